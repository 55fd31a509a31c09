"""Says where and why a stretch has no layout. Every suggestion is one that was tried."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...check import check
from ...layout import ERROR, Gap, Layout, Problem
from ...progress import Progress
from ..bound import no_bound
from ..chain import first_labels
from ..clearance import lowest_offers
from ..planner import Slot
from ..scope import Scope
from ..stretch import Job, Stretch
from ..sweep import NO_CEILING, Sweep
from .least_relaxation import Case, Easing, least_easing, switches_together
from .relaxations import Lever, levers, switches

MAX_HOLES = 10  # named one by one in a section
LIFTING = ("min_weight_ratio", "min_weight_span")
Range = tuple[float, float]


def explain_gaps(job: Job, scope: Scope, slots: Sequence[Slot], progress: Progress, diagnose: bool) -> list[Gap]:
    """A gap, with its reasons, for each slot that has no layout."""
    gaps = []
    for i, slot in enumerate(slots):
        if slot.stage is None and slot.failed is None:
            gaps.append(Gap(slot.start, slot.end, tuple(_unknown_ground(job, slot))))
        elif slot.stage is None and not diagnose:
            words = f"{job.design.unit.interval(slot.start, slot.end)}: this section has no layout."
            gaps.append(Gap(slot.start, slot.end, (Problem(slot.start, slot.end, ERROR, "no_layout", words),)))
        elif slot.stage is None:
            case = _case(job, scope, slots, i, progress.part(i / len(slots), i / len(slots)))
            gaps.append(Gap(slot.start, slot.end, tuple(_reasons(case))))
    return gaps


def _case(job: Job, scope: Scope, slots: Sequence[Slot], i: int, progress: Progress) -> Case:
    """Takes in a solved neighbour on each side, and more behind while they share the blame."""

    def solved(k: int) -> bool:
        return 0 <= k < len(slots) and slots[k].stage is not None

    first = i - solved(i - 1)
    case = Case(job, scope, slots[i], slots[first].start, slots[i + solved(i + 1)].end, progress)
    while solved(first - 1) and first < i and case.works(case.as_given):
        first -= 1
        case = replace(case, start=slots[first].start)
    return case


def _unknown_ground(job: Job, slot: Slot) -> list[Problem]:
    unit, holes = job.design.unit, job.profile.holes(slot.start, slot.end)
    if len(holes) > MAX_HOLES:
        holes[MAX_HOLES - 1 :] = [(holes[MAX_HOLES - 1][0], holes[-1][1])]
    words = (
        f"the ground is unknown, so the section from {unit.interval(slot.start, slot.end)} has no layout; "
        "extend the DEM or fill its holes."
    )
    return [Problem(start, end, ERROR, "ground", f"{unit.interval(start, end)}: {words}") for start, end in holes]


def _reasons(case: Case) -> list[Problem]:
    if case.job.options.method == "exact":
        return _exact_reasons(case)
    exact = replace(case, job=replace(case.job, options=replace(case.job.options, method="exact")))
    if exact.works(exact.as_given):
        words = "the 1967 method finds no layout here, though there is one; set METHOD to exact."
        return [_problem(case, (case.slot.start, case.slot.end), "method", words, "METHOD=exact")]
    return [
        replace(p, message=f"{p.message} That is for METHOD=exact.", remedy=p.remedy and f"{p.remedy} METHOD=exact")
        for p in _exact_reasons(exact)
    ]


def _exact_reasons(case: Case) -> list[Problem]:
    slot, given = case.slot, case.as_given
    section = f"section from {case.job.design.unit.interval(slot.start, slot.end)}"
    choices = list(switches(given, slot.start, slot.end))
    cures = [s for s in choices if case.works(s.flip(given), alone=True) and case.works(s.flip(given))]
    otherwise = ", or ".join(cure.words for cure in cures)

    easing = least_easing(case, levers(given.design, case.end - case.start), one_only=bool(cures))
    if not easing:
        where, words = _span_from(case, _furthest(case, slot.failed)), f"no layout of the {section} gets past here"
        if cures:
            return [_problem(case, where, cures[0].rule, f"{words}; {otherwise}.", cures[0].remedy)]
        if needed := switches_together(case, choices):
            remedy = _remedy([switch.remedy for switch in needed])
            return [_problem(case, where, needed[0].rule, f"{words}; {_listed([s.words for s in needed])}.", remedy)]
        return [_problem(case, where, "no_layout", f"{words}, and no change that was tried helps; move the route.")]

    closing = f"without that{f', unless you {otherwise}' if cures else ''}"
    if len(easing) > 1:
        closing = f"unless you change {_listed([e.rule.replace('clearance', 'the heights') for e in easing])} together"
    reasons, remedy = [], _remedy([lever.remedy(notches) for lever, notches in easing.items()])
    for lever, notches in easing.items():
        where = _where(case, easing, lever)
        words = f"{_cause(case, lever, *where)} needs {lever.needs(notches)}. The {section} has no layout {closing}."
        reasons.append(_problem(case, where, lever.rule, words, remedy))
    return reasons


def _problem(case: Case, where: Range, rule: str, words: str, remedy: str = "") -> Problem:
    return Problem(*where, ERROR, rule, f"{case.job.design.unit.interval(*where)}: {words}", remedy)


def _remedy(changes: Sequence[str]) -> str:
    """Nothing unless every change is a parameter's: a part of a cure is none."""
    return " ".join(changes) if all(changes) else ""


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _where(case: Case, easing: Easing, lever: Lever) -> Range:
    """The spans of the eased layout that need the last notch; of several, those nearest to where the search stops."""
    slot, short = case.slot, {**easing, lever: easing[lever] - 1}
    layout, failed = case.solve(case.eased(easing)), case.solve(case.eased(short))
    ranges = _breaches(case, layout, short, lever)
    ranges = [(a, b) for a, b in ranges if a < slot.end and b > slot.start] or ranges
    if len(ranges) == 1:
        start, end = ranges[0]
    else:
        stop = _furthest(case, failed if isinstance(failed, Stretch) else slot.failed)
        start, end = min(
            ranges, key=lambda r: (max(r[0] - stop, stop - r[1], 0), -r[1]), default=_span_from(case, stop)
        )
    if lever.rule in LIFTING:  # the tower that lifts may be the one after the dip's own
        start = min([start, *(a for a, b in _breaches(case, layout, {**easing, lever: 0}, lever) if a < start < b)])
    return (max(start, slot.start), min(end, slot.end)) if start < slot.end and end > slot.start else (start, end)


def _breaches(case: Case, layout: Layout | Stretch | None, easing: Easing, lever: Lever) -> list[Range]:
    """Where a layout breaks the lever's rule as eased so far: a span, a section, or a tower's two spans."""
    if not isinstance(layout, Layout):
        return []
    design = case.eased(easing).design
    types = {tower.name: tower for tower in design.catalogue}
    towers = tuple(replace(tower, type=types.get(tower.type.name, tower.type)) for tower in layout.towers)
    verdict = check(case.job.profile, design, replace(layout, towers=towers))
    if ranges := [(p.start, p.end) for p in verdict.problems if p.rule == lever.rule and p.start < p.end]:
        return ranges
    given = {tower.name for tower in case.job.design.catalogue}
    return [
        (towers[max(i - 1, 0)].chainage, towers[min(i + 1, len(towers) - 1)].chainage)
        for i, tower in enumerate(verdict.towers)
        if lever.rule in tower.broken or (lever.rule == "clearance" and tower.type.name not in given)
    ]


def _furthest(case: Case, stretch: Stretch | None) -> float:
    """The last chainage at which a tower can stand with every rule kept behind it."""
    if stretch is None:
        return case.slot.start
    stretch = replace(stretch, cost=np.where(np.isfinite(stretch.cost), 0.0, np.inf))
    lowest = lowest_offers(stretch, case.progress)
    sweep = Sweep(stretch, lowest, no_bound(stretch, lowest), NO_CEILING)
    return sweep.run(first_labels(stretch, None), case.progress).furthest


def _span_from(case: Case, stop: float) -> Range:
    longest, slot = case.job.design.rules.max_span, case.slot
    start = max(min(stop, slot.end - longest), slot.start)
    return start, min(start + longest, slot.end)


def _cause(case: Case, lever: Lever, start: float, end: float) -> str:
    if lever.rule in LIFTING:
        return "the dip"
    profile = case.job.profile
    barred = max((min(b, end) - max(a, start) for a, b in profile.runs(profile.no_tower)), default=0.0)
    if lever.rule == "max_section" or barred < (0.7 if lever.rule == "max_span" else 0.35) * (end - start):
        return "the line"
    part = profile.between(start, end)
    built_up = not (np.isnan(profile.top[part]) & np.isnan(profile.crossing[part])).all()
    return "the land where no tower may stand" if built_up else "the no-tower zone"
