"""Says where and why a stretch has no layout. Every suggestion is one that was tried."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...check import check
from ...layout import ERROR, Gap, Layout, Problem
from ...progress import Progress
from ...rule_table import RULES
from ...rules import describe_blowout
from ..planner import Slot
from ..scope import Scope
from ..stretch import Job
from .cures import Cures, find_cures
from .failure import Failure, join_changes
from .least_relaxation import switches_together, without_load_limits
from .locate import Range, locate_blockage, locate_change
from .relaxations import Relaxation, Switch, relaxations

MAX_HOLES = 10  # named one by one in a section


def explain_gaps(job: Job, scope: Scope, slots: Sequence[Slot], progress: Progress, diagnose: bool) -> list[Gap]:
    """Returns a gap for each slot that has no layout; if asked to `diagnose`, with the least change that cures it."""
    gaps = []
    for i, slot in enumerate(slots):
        if slot.stage is None and slot.failed is None:
            gaps.append(Gap(slot.start, slot.end, tuple(_unknown_ground(job, slot))))
        elif slot.stage is None and not diagnose:
            words = f"{job.design.unit.interval(slot.start, slot.end)}: this section has no layout."
            gaps.append(Gap(slot.start, slot.end, (Problem(slot.start, slot.end, ERROR, "no_layout", words),)))
        elif slot.stage is None:
            failure = _find_failure(job, scope, slots, i, progress.part(i / len(slots), i / len(slots)))
            gaps.append(Gap(slot.start, slot.end, tuple(_reasons(failure))))
    return gaps


def _find_failure(job: Job, scope: Scope, slots: Sequence[Slot], i: int, progress: Progress) -> Failure:
    """Returns a failed slot with a solved neighbour on each side, and more behind while they share the blame."""

    def solved(k: int) -> bool:
        return 0 <= k < len(slots) and slots[k].stage is not None

    first = i - solved(i - 1)
    failure = Failure(job, scope, slots[i], slots[first].start, slots[i + solved(i + 1)].end, progress)
    if failed := slots[i].failed:
        failure.findings.quick_look.learn_from(failed)
    while solved(first - 1) and first < i and failure.helps(failure.as_given):
        first -= 1
        failure = replace(failure, start=slots[first].start)
    return failure


def _unknown_ground(job: Job, slot: Slot) -> list[Problem]:
    unit, holes = job.design.unit, job.profile.holes(slot.start, slot.end)
    if len(holes) > MAX_HOLES:
        holes[MAX_HOLES - 1 :] = [(holes[MAX_HOLES - 1][0], holes[-1][1])]
    words = (
        f"the ground is unknown, so the section from {unit.interval(slot.start, slot.end)} has no layout; "
        "extend the DEM or fill its holes."
    )
    return [Problem(start, end, ERROR, "ground", f"{unit.interval(start, end)}: {words}") for start, end in holes]


def _reasons(failure: Failure) -> list[Problem]:
    if failure.job.options.method == "exact":
        return _exact_reasons(failure)
    exact = replace(failure, job=replace(failure.job, options=replace(failure.job.options, method="exact")))
    if exact.works(exact.as_given):
        words = "the 1967 method finds no layout here, though there is one; set METHOD to exact."
        return [_problem(failure, (failure.slot.start, failure.slot.end), "method", words, "METHOD=exact")]
    return [
        replace(p, message=f"{p.message} That is for METHOD=exact.", remedy=p.remedy and f"{p.remedy} METHOD=exact")
        for p in _exact_reasons(exact)
    ]


def _exact_reasons(failure: Failure) -> list[Problem]:
    cures = find_cures(failure)
    if not cures.changes:
        return [_reason_without_changes(cures)]
    failure, changes = cures.failure, cures.changes
    closing = "without that" + (f", unless you {_either(cures.switches)}" if cures.switches else "")
    if len(changes) > 1:
        closing = f"unless you change {_join_with_and([change.name for change in changes])} together"
    reasons, remedy = [], _remedy([relaxation.remedy(notches) for relaxation, notches in changes.items()])
    for relaxation, notches in changes.items():
        part, needed = cures.governing.get(relaxation, (failure, changes))
        where = locate_change(part, needed, relaxation)
        words = f"{_cause(failure, relaxation, *where)} needs {relaxation.needs(notches)}."
        rule, others = relaxation.rule, join_changes(part.granted, {**changes, relaxation: 0})
        if blowout := _blame_blowout(replace(part, granted=others), *where):
            words, rule = f"{words} {blowout}", "side_clearance" if rule == "clearance" else rule
        elif rule == "clearance" and _is_due_to_loads(replace(part, granted=others)):
            words = words.replace(RULES[rule].needs, "taller towers to keep their limits on weight and swing")
        reasons.append(
            _problem(failure, where, rule, f"{words} The {_section(failure)} has no layout {closing}.", remedy)
        )
    return reasons


def _reason_without_changes(cures: Cures) -> Problem:
    """Returns where the search stops, and the switches that help, if any do."""
    failure, part = cures.failure, cures.blocked or cures.failure
    where = locate_blockage(part)
    words, blowout = f"no layout of the {_section(failure)} gets past here", _blame_blowout(part, *where)
    if cures.switches:
        rule, words, remedy = cures.switches[0].rule, f"{words}; {_either(cures.switches)}.", cures.switches[0].remedy
    elif needed := switches_together(failure, cures.choices):
        rule, remedy = needed[0].rule, _remedy([switch.remedy for switch in needed])
        words = f"{words}; {_join_with_and([switch.words for switch in needed])}."
    else:
        rule, remedy = "side_clearance" if blowout else "no_layout", ""
        words = f"{words}, and no change that was tried helps; move the route."
    return _problem(failure, where, rule, f"{words} {blowout}".strip(), remedy)


def _blame_blowout(failure: Failure, start: float, end: float) -> str:
    """Returns a sentence on what a swung conductor comes too near there, if there is a layout in still air."""
    if failure.job.side_floors is None:
        return ""
    trial, profile = failure.as_given, failure.job.profile
    still = replace(trial.design, rules=replace(trial.design.rules, side_clearance=None))
    in_still_air = trial._replace(design=still)
    if not failure.may_work(in_still_air, alone=True):
        return ""
    if not isinstance(layout := failure.solve(in_still_air, alone=True), Layout):
        return ""
    spans = [span for span in check(profile, trial.design, layout).spans if span.start < end and span.end > start]
    worst = min(spans, key=lambda span: span.side_margin or 0.0, default=None)
    if worst is None or worst.side_at is None or (worst.side_margin or 0.0) >= 0:
        return ""
    return f"Blow-out is the cause: {describe_blowout(worst, worst.side_at, profile, trial.design)}."


def _is_due_to_loads(failure: Failure) -> bool:
    """Returns whether a quick look finds a way without the limits on weight and swing."""
    loads = without_load_limits(relaxations(failure.job.design, failure.end - failure.start))
    return bool(loads) and failure.may_work(failure.relaxed(loads))


def _section(failure: Failure) -> str:
    return f"section from {failure.job.design.unit.interval(failure.slot.start, failure.slot.end)}"


def _either(switches: Sequence[Switch]) -> str:
    return ", or ".join(switch.words for switch in switches)


def _problem(failure: Failure, where: Range, rule: str, words: str, remedy: str = "") -> Problem:
    return Problem(*where, ERROR, rule, f"{failure.job.design.unit.interval(*where)}: {words}", remedy)


def _remedy(changes: Sequence[str]) -> str:
    """Joins the changes, or returns nothing unless each is a parameter's: a part of a cure is none."""
    return " ".join(changes) if all(changes) else ""


def _join_with_and(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _cause(failure: Failure, relaxation: Relaxation, start: float, end: float) -> str:
    if RULES[relaxation.rule].lifts:
        return "the dip"
    profile = failure.job.profile
    barred = max((min(b, end) - max(a, start) for a, b in profile.runs(profile.no_tower)), default=0.0)
    if relaxation.rule == "max_section" or barred < (0.7 if relaxation.rule == "max_span" else 0.35) * (end - start):
        return "the line"
    part = profile.between(start, end)
    built_up = not (np.isnan(profile.top[part]) & np.isnan(profile.crossing[part])).all()
    return "the land where no tower may stand" if built_up else "the no-tower zone"
