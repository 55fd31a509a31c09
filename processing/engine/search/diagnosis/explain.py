"""Says where and why a stretch has no layout. Every suggestion is one that was tried."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...check import check
from ...layout import ERROR, Gap, Layout, Problem
from ...progress import Progress
from ...rule_table import RULES
from ..bound import no_bound
from ..chain import first_labels
from ..clearance import lowest_offers
from ..planner import Slot
from ..scope import Scope
from ..stretch import Job, Stretch
from ..sweep import NO_CEILING, Sweep
from .least_relaxation import Failure, Notches, least_relaxation, switches_together
from .relaxations import Relaxation, relaxations, switches

MAX_HOLES = 10  # named one by one in a section
Range = tuple[float, float]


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
    while solved(first - 1) and first < i and failure.works(failure.as_given):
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
    slot, given = failure.slot, failure.as_given
    section = f"section from {failure.job.design.unit.interval(slot.start, slot.end)}"
    choices = list(switches(given, slot.start, slot.end))
    cures = [s for s in choices if failure.works(s.flip(given), alone=True) and failure.works(s.flip(given))]
    otherwise = ", or ".join(cure.words for cure in cures)

    changes = least_relaxation(failure, relaxations(given.design, failure.end - failure.start), one_only=bool(cures))
    if not changes:
        where, words = (
            _span_from(failure, _furthest(failure, slot.failed)),
            f"no layout of the {section} gets past here",
        )
        if cures:
            return [_problem(failure, where, cures[0].rule, f"{words}; {otherwise}.", cures[0].remedy)]
        if needed := switches_together(failure, choices):
            remedy = _remedy([switch.remedy for switch in needed])
            return [
                _problem(
                    failure, where, needed[0].rule, f"{words}; {_join_with_and([s.words for s in needed])}.", remedy
                )
            ]
        return [_problem(failure, where, "no_layout", f"{words}, and no change that was tried helps; move the route.")]

    closing = f"without that{f', unless you {otherwise}' if cures else ''}"
    if len(changes) > 1:
        names = [change.rule.replace("clearance", "the heights") for change in changes]
        closing = f"unless you change {_join_with_and(names)} together"
    reasons, remedy = [], _remedy([relaxation.remedy(notches) for relaxation, notches in changes.items()])
    for relaxation, notches in changes.items():
        where = _where(failure, changes, relaxation)
        cause = _cause(failure, relaxation, *where)
        words = f"{cause} needs {relaxation.needs(notches)}. The {section} has no layout {closing}."
        reasons.append(_problem(failure, where, relaxation.rule, words, remedy))
    return reasons


def _problem(failure: Failure, where: Range, rule: str, words: str, remedy: str = "") -> Problem:
    return Problem(*where, ERROR, rule, f"{failure.job.design.unit.interval(*where)}: {words}", remedy)


def _remedy(changes: Sequence[str]) -> str:
    """Joins the changes, or returns nothing unless each is a parameter's: a part of a cure is none."""
    return " ".join(changes) if all(changes) else ""


def _join_with_and(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _where(failure: Failure, changes: Notches, relaxation: Relaxation) -> Range:
    """Returns the spans that need the last notch; of several, those nearest to where the search stops."""
    slot, short = failure.slot, {**changes, relaxation: changes[relaxation] - 1}
    layout, failed = failure.solve(failure.relaxed(changes)), failure.solve(failure.relaxed(short))
    ranges = _breaches(failure, layout, short, relaxation)
    ranges = [(a, b) for a, b in ranges if a < slot.end and b > slot.start] or ranges
    if len(ranges) == 1:
        start, end = ranges[0]
    else:
        stop = _furthest(failure, failed if isinstance(failed, Stretch) else slot.failed)
        start, end = min(
            ranges, key=lambda r: (max(r[0] - stop, stop - r[1], 0), -r[1]), default=_span_from(failure, stop)
        )
    if RULES[relaxation.rule].lifts:  # the tower that lifts may be the one after the dip's own
        start = min(
            [
                start,
                *(a for a, b in _breaches(failure, layout, {**changes, relaxation: 0}, relaxation) if a < start < b),
            ]
        )
    return (max(start, slot.start), min(end, slot.end)) if start < slot.end and end > slot.start else (start, end)


def _breaches(
    failure: Failure, layout: Layout | Stretch | None, changes: Notches, relaxation: Relaxation
) -> list[Range]:
    """Returns where a layout breaks the rule as relaxed so far: a span, a section, or a tower's two spans."""
    if not isinstance(layout, Layout):
        return []
    design = failure.relaxed(changes).design
    types = {tower.name: tower for tower in design.catalogue}
    towers = tuple(replace(tower, type=types.get(tower.type.name, tower.type)) for tower in layout.towers)
    verdict = check(failure.job.profile, design, replace(layout, towers=towers))
    if ranges := [(p.start, p.end) for p in verdict.problems if p.rule == relaxation.rule and p.start < p.end]:
        return ranges
    given = {tower.name for tower in failure.job.design.catalogue}
    return [
        (towers[max(i - 1, 0)].chainage, towers[min(i + 1, len(towers) - 1)].chainage)
        for i, tower in enumerate(verdict.towers)
        if relaxation.rule in tower.broken or (relaxation.rule == "clearance" and tower.type.name not in given)
    ]


def _furthest(failure: Failure, stretch: Stretch | None) -> float:
    """Returns the last chainage at which a tower can stand with every rule kept behind it."""
    if stretch is None:
        return failure.slot.start
    stretch = replace(stretch, cost=np.where(np.isfinite(stretch.cost), 0.0, np.inf))
    lowest = lowest_offers(stretch, failure.progress)
    sweep = Sweep(stretch, lowest, no_bound(stretch, lowest), NO_CEILING)
    return sweep.run(first_labels(stretch, None), failure.progress).furthest


def _span_from(failure: Failure, stop: float) -> Range:
    longest, slot = failure.job.design.rules.max_span, failure.slot
    start = max(min(stop, slot.end - longest), slot.start)
    return start, min(start + longest, slot.end)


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
