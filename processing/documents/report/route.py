"""The report's part on one route."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...engine.design import Design
from ...engine.layout import ERROR, Problem
from ...engine.money import format_money
from ...engine.units import plain
from ...engine.verdict import OK, Verdict
from ...results.quantities import CONDUCTOR_MEANING, quantities_of
from ...route_result import RouteResult
from ..wording import cost_heading, status_words
from .markup import Markup, cost_cell, figure, pair, table, tag

MAX_PROBLEMS = 200


def route_part(result: RouteResult, design: Design, anchor: str, pictures: Markup, details: Markup) -> Markup:
    verdict = result.verdict
    parts = [tag("h2", tag("a", "All routes", href="#routes"), f"Route {result.name}")]
    if verdict.status != OK:
        parts.append(tag("p", status_words(verdict), kind="banner"))
    parts += [tag("p", _facts(result, design)), *_problems(verdict.problems), *_saving(result, design), pictures]
    if verdict.towers:
        parts.append(pair(_quantities(verdict, design), _sections(verdict, design)))
    return tag("section", *parts, details, kind="route", id=anchor)


def _facts(result: RouteResult, design: Design) -> str:
    verdict, unit, facts = result.verdict, design.unit, []
    if result.profile is not None:
        facts += [f"Length {unit.show(result.profile.end - result.profile.start)}", f"towers {len(verdict.towers):,}"]
    if verdict.cost is not None:
        facts.append(f"cost {format_money(verdict.cost, design)}")
    if verdict.line_cost and verdict.total is not None:
        facts.append(f"with the length {format_money(verdict.total, design)}")
    if verdict.spans:
        facts.append(f"longest span {unit.show(max(span.length for span in verdict.spans))}")
    if facts and not verdict.problems:
        facts.append("every rule is kept")
    return " · ".join(facts)


def _problems(problems: Sequence[Problem]) -> Iterator[Markup]:
    if not problems:
        return
    shown = sorted(problems, key=lambda problem: problem.severity != ERROR)[:MAX_PROBLEMS]
    rows = ([tag("span", p.severity.capitalize(), kind=p.severity), p.rule, p.message, p.remedy] for p in shown)
    yield tag("h3", "Problems")
    headings = ["Severity", "Rule", "What and where", *(["Remedy"] if any(p.remedy for p in shown) else [])]
    yield tag("div", table(headings, rows), kind="scroll")
    if len(shown) < len(problems):
        yield tag("p", f"Not listed here: {len(problems) - len(shown):,}. The problems layer has all.", kind="note")


def _saving(result: RouteResult, design: Design) -> Iterator[Markup]:
    """Yields, for an optimised route, where it saves against the route that was drawn."""
    drawn, saving, verdict = result.drawn, result.saving, result.verdict
    if drawn is None:
        return
    yield tag("h3", "Against the drawn route")
    if saving is None or drawn.total is None or verdict.cost is None:
        lacking = "The drawn route has no sound layout" if drawn.total is None else "This route is incomplete"
        yield tag("p", f"{lacking}, so there is no saving to give.")
        return
    angles, show = sum(bool(tower.angle) for tower in verdict.towers), design.unit.show
    other_towers = (drawn.towers or 0) - drawn.angles, len(verdict.towers) - angles
    parts = [
        ("Length", show(drawn.length), drawn.line_cost, show(result.length or 0.0), saving.length),
        ("Towers at angles", figure(drawn.angles), drawn.angle_cost, figure(angles), saving.angles),
        ("Other towers", figure(other_towers[0]), drawn.other_cost, figure(other_towers[1]), saving.towers),
        ("Total", "", drawn.total, "", saving.total),
    ]
    rows = [
        [name, before, cost_cell(cost, design), after, *(cost_cell(x, design) for x in ((cost or 0.0) - saved, saved))]
        for name, before, cost, after, saved in parts
    ]
    cost = cost_heading(">Cost", design)
    headings = ["Part", ">As drawn", cost, ">Optimised", cost, cost_heading(">Saving", design)]
    yield table(headings, [*rows[:-1], [tag("b", cell) for cell in rows[-1]]])
    words = [
        *_share_saved(saving.total, drawn.total),
        "The search for a route proves no optimum: a cheaper one may exist.",
    ]
    yield tag("p", " ".join(words), kind="note")


def _share_saved(saved: float, total: float) -> Iterator[str]:
    percent = round(100 * saved / total, 1) if total else 0.0
    if percent > 0:
        yield f"That saves {percent:.1f} %."
    elif percent < 0:
        yield f"That is {-percent:.1f} % dearer."
        yield (
            "The search keeps a cheaper drawn route unless it comes too near an obstacle, turns where no tower may "
            "stand, or crosses itself."
        )


def _quantities(verdict: Verdict, design: Design) -> Iterator[Markup]:
    quantities, unit = quantities_of(verdict), design.unit
    rows = [
        [t.name, t.kind, unit.number(t.height, 2), figure(number), cost_cell(number * t.cost, design)]
        for t, number in quantities.towers
    ]
    if quantities.zone_cost:
        rows.append(["Cost zones", "", "", "", cost_cell(quantities.zone_cost, design)])
    total = "Total" if verdict.cost is not None else "Part only"
    sums = figure(quantities.tower_count), cost_cell(quantities.cost, design)
    rows.append([tag("b", cell) for cell in (total, "", "", *sums)])
    if verdict.line_cost and verdict.total is not None:
        rows[-1][0] = tag("b", "Towers")
        rows.append(["Length: wires and land", "", "", "", cost_cell(verdict.line_cost, design)])
        rows.append([tag("b", cell) for cell in ("Total", "", "", "", cost_cell(verdict.total, design))])
    yield tag("h3", "Quantities" + _caveat(verdict))
    yield table(["Tower", "Kind", f">Height ({unit.name})", ">Number", cost_heading(">Cost", design)], rows)
    length = f"{figure(quantities.conductor_length, 0, unit.metres)} {unit.name}"
    yield tag("p", f"Conductor length: {length} ({CONDUCTOR_MEANING}).", kind="note")


def _sections(verdict: Verdict, design: Design) -> Iterator[Markup]:
    unit = design.unit
    lengths = [f">{name} ({unit.name})" for name in ("From", "To", "Ruling span", "Hot c", "Cold c")]
    rows = (
        [plain(s.number), plain(s.spans), *map(unit.number, (s.start, s.end, s.ruling_span, s.hot, s.cold))]
        for s in verdict.sections
    )
    if verdict.sections:
        yield tag("h3", "Sections" + _caveat(verdict))
        yield tag("div", table([">No.", ">Spans", *lengths], rows), kind="scroll")
        yield tag("p", "c is the catenary constant at the section's ruling span.", kind="note")


def _caveat(verdict: Verdict) -> str:
    if verdict.status == OK:
        return ""
    return " (incomplete route)" if verdict.cost is None else " (route breaks rules)"
