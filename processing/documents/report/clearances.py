"""The report's parts on one route's crossings, and on what happens beside its centre line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ...engine.design import Design
from ...route_result import RouteResult
from ..crossing_clearances import crossing_clearances
from ..drawing.towers_and_spans import signed_margin
from ..easements import area_words, easement_name, easements_of, merge_easements
from .markup import Markup, figure, table, tag

MAX_ROWS = 200


def crossings_part(result: RouteResult, design: Design) -> Iterator[Markup]:
    unit, rows = design.unit, []
    for crossing in crossing_clearances(result, design):
        achieved = figure(crossing.achieved_in(design), 2) if math.isfinite(crossing.achieved) else "not checked"
        lengths = unit.number(crossing.middle), figure(crossing.needed, 2, unit.metres)
        rows.append([crossing.name, *lengths, tag("span", achieved, kind="error") if crossing.is_short else achieved])
    if rows:
        yield tag("h3", "Crossings")
        yield from _long_table(["Name", *(f">{name} ({unit.name})" for name in ("At", "Needs", "Has"))], rows)


def sides_part(result: RouteResult, design: Design) -> Iterator[Markup]:
    """Yields the greatest swing, the easement, and the spans in which blow-out asks more than still air."""
    verdict, unit, facts, rows = result.verdict, design.unit, [], []
    swings = [(t.swing, t) for t in verdict.towers if t.swing is not None and math.isfinite(t.swing)]
    if swings:
        swing, tower = max(swings, key=lambda pair: pair[0])
        limit = "" if tower.type.max_swing is None else f", where {tower.type.max_swing:g}° is allowed"
        facts.append(f"The insulators swing most at tower {tower.number}: {swing:.1f}°{limit}.")
    if easements := easements_of(result, design).values():
        widest, area = max(e.width for e in easements), merge_easements(easements).area()
        facts.append(f"{easement_name(design)}: up to {unit.show(widest, 1)} wide, about {area_words(area, unit)}.")
    for span in sorted(verdict.spans, key=lambda span: span.side_margin or 0.0):
        if span.side_margin is not None and span.side_at is not None:
            is_short = "side_clearance" in span.broken
            margin = tag("span", signed_margin(span.side_margin, is_short, unit), kind="error" if is_short else "")
            name = f"{span.from_number}–{span.from_number + 1}"
            rows.append([name, unit.number(span.side_at), span.side, span.side_source, margin])
    if rows:
        facts.append("In these spans blow-out asks more than still air does. The tightest comes first.")
    elif verdict.spans and design.rules.has_blowout and result.profile and result.profile.side_floors is not None:
        facts.append("Blow-out asks no more than still air in any span.")
    if facts:
        yield tag("h3", "Beside the line")
        yield tag("p", " ".join(facts))
    if rows:
        yield from _long_table(["Span", f">At ({unit.name})", "Side", "Set by", ">Margin"], rows)


def _long_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[Markup]:
    yield tag("div", table(headings, rows[:MAX_ROWS]), kind="scroll")
    if len(rows) > MAX_ROWS:
        yield tag("p", f"Not listed here: {len(rows) - MAX_ROWS:,}. The exported schedule has all.", kind="note")
