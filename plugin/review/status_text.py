"""Words what the dock says about a route, as plain text."""

from __future__ import annotations

import html
import math

import numpy as np

from ...processing.documents.drawing.land import land_of
from ...processing.documents.drawing.towers_and_spans import margin_text
from ...processing.engine.design import Design
from ...processing.engine.layout import ERROR, WARNING, Problem
from ...processing.engine.money import cost_difference, format_money
from ...processing.engine.rules import AT_CORNER
from ...processing.engine.span_geometry import conductor_levels
from ...processing.engine.verdict import FAILED, INCOMPLETE, OK, VIOLATIONS, Verdict
from .state import ReviewState

STATUS = {OK: "✓ Sound", VIOLATIONS: "× Breaks rules", INCOMPLETE: "× Incomplete", FAILED: "× Not checked"}
HINT = "Drag a tower to move it. Double-click to add one. Scroll to zoom, and drag the ground to pan."
FREE_HINT = "on the profile, ← → nudge it, ↑ ↓ change its height, P pins it, R re-spots its section, Delete removes it."
CORNER_HINT = "its place is fixed. On the profile, ↑ ↓ change its height, P pins its type, R re-spots its section."


def format_count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def name_route(name: str) -> str:
    return f"Route {name}" if name[:1].isdigit() else name


def heading(verdict: Verdict) -> tuple[str, str]:
    """Returns the status and its severity. A pinned tower on a road is only a warning, which must not pass unseen."""
    if verdict.status != OK:
        return STATUS[verdict.status], ERROR
    if verdict.problems:
        return f"{STATUS[OK]}, with {format_count(len(verdict.problems), 'warning')}", WARNING
    return STATUS[OK], ""


def figures(verdict: Verdict, design: Design, optimum: float | None) -> str:
    parts = [format_count(len(verdict.towers), "tower")]
    if verdict.cost is not None:
        parts.append(format_money(verdict.cost, design))
        if optimum is not None:
            parts.append(_compare_with_optimum(verdict.cost, optimum, design))
    if spans := [span for span in verdict.spans if math.isfinite(span.margin)]:
        parts.append(f"least margin {margin_text(min(spans, key=lambda span: span.margin), design.unit)}")
    return "  ·  ".join(parts)


def _compare_with_optimum(cost: float, optimum: float, design: Design) -> str:
    if cost_difference(cost, optimum, design) == 0:
        return "the same as the optimum"
    share = f" ({abs(cost / optimum - 1):.2%})" if optimum else ""
    return f"{format_money(abs(cost - optimum), design)}{share} {'over' if cost > optimum else 'under'} the optimum"


def problem_text(problem: Problem) -> str:
    return f"{'×' if problem.severity == ERROR else '!'} {problem.message}"


def remark(state: ReviewState) -> tuple[str, str]:
    """Returns the bottom line and its severity: the answer to the last action, the nearest problem, or a hint."""
    if state.notice or state.result is None:
        return state.notice, ERROR if state.refused else ""
    problems, towers = state.result.verdict.problems, state.selected_towers
    if state.problem is not None:
        place = f"{problems.index(state.problem) + 1} of {len(problems)}"
        return f"{problem_text(state.problem)} ({place})", state.problem.severity
    at = towers[0].chainage if towers else 0.0
    if errors := state.result.verdict.errors:
        nearest = min(errors, key=lambda problem: max(problem.start - at, at - problem.end, AT_CORNER))
        return problem_text(nearest) + (f" ({len(errors) - 1} more)" if len(errors) > 1 else ""), ERROR
    if len(towers) == 1:
        place = state.design.unit.show(at, 1)
        hint = CORNER_HINT if towers[0].fixed in ("end", "angle") else FREE_HINT
        return f"Tower {towers[0].number}, {towers[0].type.name} at {place}: {hint}", ""
    return HINT, ""


def at_cursor(state: ReviewState) -> str:
    result, at = state.result, state.cursor
    if result is None or result.profile is None or at is None:
        return ""
    design, profile = state.design, result.profile
    unit, ground = design.unit, profile.ground_at(at)
    if math.isnan(ground):
        return f"{unit.show(at)}  ·  ground unknown"
    parts = [unit.show(at), f"ground {unit.show(ground, 1)}"]
    if span := next((span for span in result.verdict.spans if span.start <= at <= span.end), None):
        level = float(conductor_levels(span, design, np.array(at)))
        margin = level - float(np.interp(at, profile.chainage, land_of(profile, design.rules).floor))
        if math.isfinite(margin):
            parts += [f"conductor {unit.show(level - ground, 1)} above it", f"margin {unit.show(margin, 2)}"]
    return "  ·  ".join(parts)


def instead_of_profile(state: ReviewState) -> str:
    if state.result is None:
        return (
            state.notice
            or "There is no result to review. Run Spot towers, or add a result's towers layer to the project."
        )
    return " ".join(["This route has no profile.", *(p.message for p in state.result.verdict.problems[:3])])


def tip(text: str) -> str:
    """Returns plain text as a tooltip. Qt takes one for HTML if it looks like it, and only wraps one that is."""
    return f"<p>{html.escape(text.strip())}</p>" if text.strip() else ""
