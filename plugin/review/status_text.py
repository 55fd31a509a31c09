"""Words what the dock says about a route, as plain text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...processing.documents.dialog_words import in_dialog_words
from ...processing.documents.drawing.land import land_of
from ...processing.documents.drawing.towers_and_spans import margin_text
from ...processing.engine.design import Design
from ...processing.engine.layout import ERROR, WARNING, Problem
from ...processing.engine.money import cost_difference, format_money
from ...processing.engine.rule_table import RULES
from ...processing.engine.span_geometry import blowout_floor, conductor_levels
from ...processing.engine.units import Unit
from ...processing.engine.updating import Carried
from ...processing.engine.verdict import FAILED, INCOMPLETE, OK, VIOLATIONS, CheckedSpan, Verdict
from ...processing.results.inputs.staleness import Staleness
from ...processing.results.saved_result import SavedResult
from ...processing.results.schema import ALL_LAYERS, PROFILE
from ...processing.storage.layer_source import FileSource, short_name
from .state import ReviewState
from .sync.versions import ResultVersion

STATUS = {OK: "✓ Sound", VIOLATIONS: "× Breaks rules", INCOMPLETE: "× Incomplete", FAILED: "× Not checked"}
STALE = "! Out of date"
INPUT_NAMES = {
    **dict.fromkeys(("DEM", "MORE_DEMS"), "terrain"),
    **dict.fromkeys(("DESIGN", "DESIGN_FILE"), "design"),
}
SURVEYED_DEM = re.compile(r"ground-[0-9a-f]{8}\.tif")  # as the setup page names those that it makes
SURVEYED = (
    "The ground was made from a survey, and a later change to that would go unnoticed. After one, click “Apply to the "
    "result on screen” on the setup page."
)
HINT = "Drag a tower to move it. Double-click to add one. Scroll to zoom, and drag the ground to pan."
FREE_HINT = "← → nudge it, ↑ ↓ change its height, P pins it, Shift+P its place alone, R re-spots, Delete removes it."
CORNER_HINT = "its place is fixed. ↑ ↓ change its height, P pins its type, R re-spots its section."


def format_count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def name_route(name: str) -> str:
    return f"Route {name}" if name[:1].isdigit() else name


def heading(verdict: Verdict, is_stale: bool = False) -> tuple[str, str]:
    """Returns the status and its severity. A pinned tower on a road is only a warning, which must not pass unseen."""
    if is_stale:
        return STALE, WARNING
    if verdict.status != OK:
        return STATUS[verdict.status], ERROR
    if verdict.problems:
        return f"{STATUS[OK]}, with {format_count(len(verdict.problems), 'warning')}", WARNING
    return STATUS[OK], ""


def figures(verdict: Verdict, design: Design, optimum: float | None, as_drawn: float | None = None) -> str:
    """Returns a route's figures. `as_drawn` is the total of the route that an optimised one started from."""
    parts = [format_count(len(verdict.towers), "tower")]
    if verdict.cost is not None:
        parts.append(format_money(verdict.cost, design))
        if optimum is not None:
            parts.append(_compare_with_optimum(verdict.cost, optimum, design))
        if verdict.line_cost and verdict.total is not None:
            parts.append(f"with the line {format_money(verdict.total, design)}")
        if as_drawn is not None and verdict.total is not None:
            parts.append(_compare_with_drawn(verdict.total, as_drawn, design))
    if spans := [span for span in verdict.spans if math.isfinite(span.margin)]:
        margin, side = describe_margin(min(spans, key=_least_margin), design.unit)
        parts.append(f"least margin {margin}" + (f", swung {side}" if side else ""))
    return "  ·  ".join(parts)


def describe_margin(span: CheckedSpan, unit: Unit) -> tuple[str, str]:
    """Returns the lesser of a span's margins, below it and under blow-out; and for the latter, its side."""
    if _least_margin(span) == span.margin:
        return margin_text(span, unit), ""
    broken = ("clearance",) if "side_clearance" in span.broken and _least_margin(span) < 0 else ()
    return margin_text(replace(span, margin=_least_margin(span), broken=broken), unit), span.side


def _least_margin(span: CheckedSpan) -> float:
    return span.margin if span.side_margin is None else min(span.margin, span.side_margin)


def _compare_with_optimum(cost: float, optimum: float, design: Design) -> str:
    if cost_difference(cost, optimum, design) == 0:
        return "the same as the optimum"
    share = f" ({abs(cost / optimum - 1):.2%})" if optimum else ""
    return f"{format_money(abs(cost - optimum), design)}{share} {'over' if cost > optimum else 'under'} the optimum"


def _compare_with_drawn(total: float, as_drawn: float, design: Design) -> str:
    if cost_difference(total, as_drawn, design) == 0:
        return "no saving on the drawn route"
    return f"{describe_cost_change(total, as_drawn, design)} than drawn"


def problem_text(problem: Problem) -> str:
    return f"{'×' if problem.severity == ERROR else '!'} {in_dialog_words(problem.message)}"


def name_rules(keys: Iterable[str]) -> str:
    """Returns the titles of rules, each once."""
    return ", ".join(dict.fromkeys(RULES[key].title if key in RULES else key for key in keys))


def describe_cost_change(cost: float, before: float, design: Design) -> str:
    change = cost_difference(cost, before, design)
    if not change:
        return "the same cost"
    return f"{format_money(abs(change), design)} {'cheaper' if change < 0 else 'dearer'}"


def describe_changes(staleness: Staleness) -> str:
    """Returns the sentence that says why a result is out of date."""
    names = ", ".join(dict.fromkeys(name_input(key) for key in staleness.changed))
    return f"Changed since this result was made: {names}."


def describe_update(old: ResultVersion, new: ResultVersion, carried: Sequence[Carried]) -> str:
    """Returns what an update did to the cost, the sections and the pins."""
    before, after = ([route.verdict.total for route in version.routes] for version in (old, new))
    design = new.record.design
    if None in after:
        cost = "the line is incomplete, so it has no cost"
    elif None in before or design.currency != old.record.design.currency:
        cost = f"it now costs {format_money(sum(filter(None, after)), design)}"
    else:
        cost = describe_cost_change(sum(filter(None, after)), sum(filter(None, before)), design)
    parts = [f"Updated: {cost}."]
    if kept := sum(each.kept_sections for each in carried):
        parts.append(f"{format_count(kept, 'untouched section')} stayed.")
    if moved := sum(each.pins_moved for each in carried):
        parts.append(f"{format_count(moved, 'pinned tower')} moved with the route.")
    if lost := sum(each.pins_lost for each in carried):
        parts.append(f"{format_count(lost, 'pin')} had no place on the new line; Undo brings the old line back.")
    return " ".join(parts)


def describe_missing(stored: SavedResult, staleness: Staleness) -> list[str]:
    """Returns a sentence for the result's own layers that are gone, and one for its inputs."""
    sentences = []
    for role in ALL_LAYERS:
        written = stored.record.outputs.get(role.key)
        if role.key not in stored.layers and isinstance(written, FileSource):
            loss = "the towers cannot be checked or edited here" if role is PROFILE else "it will not follow edits"
            sentences.append(f"The {role.title} layer is missing ({written}), so {loss}; add it to the project again.")
    if gone := [f"{name_input(key)} ({source})" for key, source in staleness.missing if isinstance(source, FileSource)]:
        sentences.append(f"Missing: {', '.join(gone)}. You can review and edit, but relink before you update.")
    return sentences


def list_caveats(stored: SavedResult, staleness: Staleness) -> list[str]:
    """Returns what qualifies the verdict: the inputs that cannot be compared, and the run's own warnings."""
    gone = [
        f"The {name_input(key)} layer '{source}' is not in the project, so a change to it would go unnoticed."
        for key, source in staleness.missing
        if not isinstance(source, FileSource)
    ]
    dems = (short_name(source) for source in stored.record.inputs.get("DEM", ()))
    surveyed = [SURVEYED] if any(SURVEYED_DEM.fullmatch(name) for name in dems) else []
    return [*staleness.caveats, *gone, *surveyed, *stored.warnings]


def name_input(key: str) -> str:
    """Returns the dialog's word for an input parameter."""
    return INPUT_NAMES.get(key) or in_dialog_words(key).strip("“”").lower()


def remark(state: ReviewState) -> tuple[str, str]:
    """Returns the bottom line and its severity: the answer to the last action, the nearest problem, or a hint."""
    if state.notice or state.result is None:
        return state.notice, ERROR if state.refused else ""
    verdict, towers = state.result.verdict, state.selected_towers
    if problem := state.find_problem_to_show():
        count = f" ({len(verdict.errors) - 1} more)" if len(verdict.errors) > 1 else ""
        if state.problem is not None:
            count = f" ({verdict.problems.index(problem) + 1} of {len(verdict.problems)})"
        return problem_text(problem) + count, problem.severity
    if len(towers) == 1:
        place = state.design.unit.show(towers[0].chainage, 1)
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
            chainages, floors = blowout_floor(span, profile, design)
            swung = level - float(np.interp(at, chainages, floors, math.nan, math.nan)) if len(floors) else math.nan
            if swung < margin:
                parts.append(f"swung {unit.show(swung, 2)}")
    return "  ·  ".join(parts)


def instead_of_profile(state: ReviewState) -> str:
    if state.result is None:
        return (
            state.notice
            or "There is no result yet. Set up a line and click Spot, or add a result's towers layer to the project."
        )
    reasons = (in_dialog_words(problem.message) for problem in state.result.verdict.problems[:3])
    return " ".join(["This route has no profile.", *reasons])
