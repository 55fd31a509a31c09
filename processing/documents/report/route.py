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
from ..drawing.problem_marks import status_words
from .markup import Markup, figure, pair, table, tag

MAX_PROBLEMS = 200


def cost_heading(text: str, design: Design) -> str:
    """Returns the heading of a column of costs, with the currency."""
    return f"{text} ({design.currency})" if design.currency else text


def cost_cell(cost: float | None, design: Design) -> str:
    return "–" if cost is None else format_money(cost, design, with_currency=False)


def route_part(result: RouteResult, design: Design, anchor: str, picture: Markup) -> Markup:
    verdict = result.verdict
    parts = [tag("h2", tag("a", "All routes", href="#routes"), f"Route {result.name}")]
    if verdict.status != OK:
        parts.append(tag("p", status_words(verdict), kind="banner"))
    parts += [tag("p", _facts(result, design)), *_problems(verdict.problems)]
    if picture:
        parts += [tag("h3", "Profile"), picture]
    if verdict.towers:
        parts.append(pair(_quantities(verdict, design), _sections(verdict, design)))
    return tag("section", *parts, kind="route", id=anchor)


def _facts(result: RouteResult, design: Design) -> str:
    verdict, unit, facts = result.verdict, design.unit, []
    if result.profile is not None:
        facts += [f"Length {unit.show(result.profile.end - result.profile.start)}", f"towers {len(verdict.towers):,}"]
    if verdict.cost is not None:
        facts.append(f"cost {format_money(verdict.cost, design)}")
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
