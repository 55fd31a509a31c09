"""Says where and why a stretch has no layout. Every suggestion is one that was tried."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..check import check
from ..layout import ERROR, Gap, Layout, Problem
from ..progress import Progress
from .bound import no_bound
from .chain import first_labels
from .levers import Lever, Switch, levers, switches
from .planner import Slot
from .reach import lowest_offers
from .scope import Scope
from .stretch import Job, Stretch
from .sweep import NO_CEILING, Sweep
from .trials import Case, Easing, least_easing

MOST_HOLES = 10  # named one by one in a section
LIFTING = ("min_weight_ratio", "min_weight_span")
Range = tuple[float, float]


def explained(job: Job, scope: Scope, slots: Sequence[Slot], progress: Progress) -> list[Gap]:
    """A gap, with its reasons, for each slot that has no layout."""
    gaps = []
    for i, slot in enumerate(slots):
        if slot.stage is None and slot.failed is None:
            gaps.append(Gap(slot.start, slot.end, tuple(_unknown_ground(job, slot))))
        elif slot.stage is None:
            near = [other for other in slots[max(i - 1, 0) : i + 2] if other.stage or other is slot]
            case = Case(job, scope, slot, near[0].start, near[-1].end, progress.part(i / len(slots), i / len(slots)))
            gaps.append(Gap(slot.start, slot.end, tuple(_reasons(case))))
    return gaps


def _unknown_ground(job: Job, slot: Slot) -> list[Problem]:
    unit, holes = job.design.unit, job.profile.holes(slot.start, slot.end)
    if len(holes) > MOST_HOLES:
        holes[MOST_HOLES - 1 :] = [(holes[MOST_HOLES - 1][0], holes[-1][1])]
    words = (
        f"the ground is unknown, so the section from {unit.stretch(slot.start, slot.end)} has no layout; "
        "extend the DEM or fill its holes."
    )
    return [Problem(start, end, ERROR, "ground", f"{unit.stretch(start, end)}: {words}") for start, end in holes]


def _reasons(case: Case) -> list[Problem]:
    unit, slot = case.job.design.unit, case.slot
    section = f"section from {unit.stretch(slot.start, slot.end)}"

    def problem(where: Range, rule: str, words: str, remedy: str = "") -> Problem:
        return Problem(*where, ERROR, rule, f"{unit.stretch(*where)}: {words}", remedy)

    cures: list[Switch] = []
    for switch in switches(case.as_given, slot.start, slot.end):
        if case.works(switch.trial, alone=True) and case.works(switch.trial):
            if switch.rule == "method":
                words = f"the 1967 method finds no layout here, though there is one; {switch.words}."
                return [problem((slot.start, slot.end), switch.rule, words, switch.remedy)]
            cures.append(switch)
    otherwise = ", or ".join(cure.words for cure in cures)

    easing = least_easing(case, levers(case.job.design, case.end - case.start), one_only=bool(cures))
    if not easing:
        where, words = _span_from(case, _furthest(case, slot.failed)), f"no layout of the {section} gets past here"
        if cures:
            return [problem(where, cures[0].rule, f"{words}; {otherwise}.", cures[0].remedy)]
        return [problem(where, "no_layout", f"{words}, even with longer spans and taller towers; move the route.")]

    remedies = [lever.remedy(notches) for lever, notches in easing.items()]
    if len(easing) > 1:
        closing = (
            f"The {section} has no layout without all {len(easing)} changes, to {', '.join(e.rule for e in easing)}."
        )
    else:
        closing = f"The {section} has no layout without that{f', unless you {otherwise}' if cures else ''}."
    reasons = []
    for lever, notches in easing.items():
        where = _where(case, easing, lever)
        words = f"{_cause(case, lever, *where)} needs {lever.needs(notches)}. {closing}"
        reasons.append(problem(where, lever.rule, words, " ".join(remedies) if all(remedies) else ""))
    return reasons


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
    if barred < (0.7 if lever.rule == "max_span" else 0.35) * (end - start):
        return "the line"
    part = profile.between(start, end)
    built_up = not (np.isnan(profile.top[part]) & np.isnan(profile.crossing[part])).all()
    return "the land where no tower may stand" if built_up else "the no-tower zone"
