"""Says why a stretch has no layout. Every suggestion is one that was tried, by solving with it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..check import check
from ..errors import InputError
from ..layout import ERROR, Gap, Layout, Pin, Problem
from ..progress import Progress
from ..rulebook import AT_CORNER
from ..verdict import CheckedTower
from .bound import no_bound
from .chain import first_labels
from .levers import Lever, Switch, Trial, levers, switches
from .places import Place
from .planner import Slot, Surroundings, grid_slots, plan
from .reach import lowest_offers
from .stretch import Job, Stretch
from .sweep import NO_CEILING, Sweep

PlacesFor = Callable[[Job, Sequence[Pin]], list[Place]]
Easing = dict[Lever, int]
SHARES = (0.05, 0.25, 1.0, math.inf)  # changes are looked for among the small ones first


def explained(
    job: Job,
    slots: Sequence[Slot],
    pins: Sequence[Pin],
    places_for: PlacesFor,
    around: Surroundings,
    progress: Progress,
) -> list[Gap]:
    """A gap, with its reasons, for each slot that has no layout."""
    gaps, unit = [], job.design.unit
    for i, slot in enumerate(slots):
        if slot.stage is not None:
            continue
        section = f"the section from {unit.stretch(slot.start, slot.end)}"
        if slot.failed is None:
            words = f"the ground is unknown, so {section} has no layout; extend the DEM or fill its holes."
            holes = job.profile.holes(slot.start, slot.end)
            holes = holes if len(holes) <= 10 else [*holes[:9], (holes[9][0], holes[-1][1])]
            reasons = [Problem(a, b, ERROR, "ground", f"{unit.stretch(a, b)}: {words}") for a, b in holes]
        else:
            # A cure must also suit the stretches on either side, which share its end towers.
            near = [k for k in (i - 1, i, i + 1) if k == i or (0 <= k < len(slots) and slots[k].stage)]
            before, after = (
                around.before if near[0] == 0 else None,
                around.after if near[-1] == len(slots) - 1 else None,
            )
            here = progress.part(i / len(slots), i / len(slots))
            case = Case(job, slot, slots[near[0]].start, slots[near[-1]].end, before, after, places_for, here)
            reasons = _reasons(case, Trial(job.design, job.options, tuple(pins)), section)
        gaps.append(Gap(slot.start, slot.end, tuple(reasons)))
    return gaps


@dataclass
class Case:
    """A slot without a layout, within the part of the route that is solved again to try a change."""

    job: Job
    slot: Slot
    start: float
    end: float
    before: tuple[float, float] | None
    after: tuple[float, float] | None
    places_for: PlacesFor
    progress: Progress

    def solve(self, trial: Trial, alone: bool = False) -> Layout | Stretch | None:
        """The layout, or else the stretch that failed. `alone` leaves out the neighbours, which is quicker."""
        start, end = (self.slot.start, self.slot.end) if alone else (self.start, self.end)
        profile, job = self.job.profile, Job(self.job.profile, trial.design, trial.options)
        unseen = tuple(Gap(a, b) for a, b in ((profile.start, start), (end, profile.end)) if a < b)
        before, after = self.before if start == self.start else None, self.after if end == self.end else None
        try:
            places = self.places_for(job, trial.pins)
            at = [place.chainage for place in places if place.is_tension]
            start = max((a for a in at if a <= start + AT_CORNER), default=start)  # a freed pin joins two stretches
            end = min((a for a in at if a >= end - AT_CORNER), default=end)
            slots = grid_slots(job, [place for place in places if start <= place.chainage <= end])
            layout = plan(job, slots, Surroundings(Layout((), unseen), before, after), self.progress)
        except InputError:
            return None
        return next((slot.failed for slot in slots if slot.stage is None), layout)

    def works(self, trial: Trial, alone: bool = False) -> bool:
        return isinstance(self.solve(trial, alone), Layout)


def _reasons(case: Case, trial: Trial, section: str) -> list[Problem]:
    unit, slot = trial.design.unit, case.slot
    others = [s for s in switches(trial, slot.start, slot.end) if case.works(s.trial, True) and case.works(s.trial)]
    if others and others[0].rule == "method":
        return [
            _problem(slot.start, slot.end, others[0], "the 1967 method finds no layout here, though one exists", case)
        ]
    options = levers(trial.design, case.end - case.start)
    easing = _least_single(case, trial, options) or ({} if others else _least_together(case, trial, options))
    if not easing:
        start, end = _around(case, _furthest(case, slot.failed))
        if others:
            return [_problem(start, end, others[0], f"no layout gets past here, so {section} has none", case)]
        words = f"no layout gets past here, even with longer spans and taller towers, so {section} has none"
        return [Problem(start, end, ERROR, "no_layout", f"{unit.stretch(start, end)}: {words}; move the route.")]

    reasons = []
    remedy = " ".join(filter(None, (lever.remedy(notches) for lever, notches in easing.items())))
    for lever, notches in easing.items():
        start, end = _where(case, trial, easing, lever)
        words = f"{unit.stretch(start, end)}: {_cause(case, lever, start, end)} needs {lever.needs(notches)}."
        if len(easing) > 1:
            words += f" It takes {len(easing)} changes together to give {section} a layout."
        else:
            words += f" {section[0].upper()}{section[1:]} has no layout without that"
            words += f", unless you {', or '.join(s.words for s in others)}." if others else "."
        reasons.append(Problem(start, end, ERROR, lever.rule, words, remedy))
    return reasons


def _problem(start: float, end: float, switch: Switch, words: str, case: Case) -> Problem:
    message = f"{case.job.design.unit.stretch(start, end)}: {words}; {switch.words}."
    return Problem(start, end, ERROR, switch.rule, message, switch.remedy)


def _eased(trial: Trial, easing: Easing) -> Trial:
    design = trial.design
    for lever, notches in easing.items():
        design = lever.ease(design, notches) if notches else design
    return trial._replace(design=design)


def _notches(lever: Lever, share: float) -> int:
    return int(min(max(share / lever.share, 1), lever.most))


def _least(works: Callable[[int], bool], fails: int, enough: int) -> int:
    """Bisects between a number of notches that is known to fail and one that is known to work."""
    while enough - fails > 1:
        middle = (fails + enough) // 2
        fails, enough = (fails, middle) if works(middle) else (middle, enough)
    return enough


def _least_single(case: Case, trial: Trial, options: list[Lever]) -> Easing:
    """The one limit that needs the least change, as a share of its present value."""
    for alone in (True, False):
        best: Easing = {}
        fails, least_share = dict.fromkeys(options, 0), math.inf
        for share in SHARES:
            for lever in options:

                def works(notches: int, lever: Lever = lever, alone: bool = alone) -> bool:
                    return case.works(_eased(trial, {lever: notches}), alone)

                notches = _notches(lever, min(share, least_share))
                if notches > fails[lever] and works(notches):
                    notches = _least(works, fails[lever], notches)
                    if notches * lever.share < least_share:
                        best, least_share = {lever: notches}, notches * lever.share
                else:
                    fails[lever] = notches
            if best:
                break
        if not best or not alone or (not case.works(trial, True) and case.works(_eased(trial, best))):
            break
    return best


def _least_together(case: Case, trial: Trial, options: list[Lever]) -> Easing:
    """Eases every limit until there is a layout, then takes back what was not needed, taller towers first."""
    for share in SHARES:
        easing = {lever: _notches(lever, share) for lever in options}
        easing.update(
            {lever: notches // 2 for lever, notches in easing.items() if lever.rule == "min_span" and share >= 1}
        )
        if case.works(_eased(trial, easing)):
            break
    else:
        return {}
    for lever in reversed(options):
        if case.works(_eased(trial, {**easing, lever: 0})):
            del easing[lever]
    for lever in list(easing):
        easing[lever] = _least(lambda n, lever=lever: case.works(_eased(trial, {**easing, lever: n})), 0, easing[lever])  # type: ignore[misc]
    return easing


def _where(case: Case, trial: Trial, easing: Easing, lever: Lever) -> tuple[float, float]:
    """The spans of the eased layout that need the last notch; of several, those nearest to where the search stops."""
    short = _eased(trial, {**easing, lever: easing[lever] - 1})
    layout, failed = case.solve(_eased(trial, easing)), case.solve(short)
    stop = _furthest(case, failed if isinstance(failed, Stretch) else case.slot.failed)
    if not isinstance(layout, Layout):
        return _around(case, stop)
    verdict = check(case.job.profile, short.design, layout)
    at = [tower.chainage for tower in verdict.towers]
    known = {tower.name for tower in trial.design.catalogue}
    ranges = [(p.start, p.end) for p in verdict.problems if p.rule == lever.rule and p.start < p.end]
    for i, tower in enumerate(verdict.towers):
        is_taller = lever.rule == "clearance" and tower.type.name not in known
        if is_taller or lever.rule in tower.broken or _over_own_limit(tower, short, lever):
            ranges.append((at[max(i - 1, 0)], at[min(i + 1, len(at) - 1)]))
    return min(ranges, key=lambda r: (max(r[0] - stop, stop - r[1], 0), -r[1]), default=_around(case, stop))


def _over_own_limit(tower: CheckedTower, short: Trial, lever: Lever) -> bool:
    """A layout's towers carry the eased limits with them, so the checker cannot tell."""
    if not hasattr(tower.type, lever.rule) or (limit := getattr(tower.type, lever.rule)) is None:
        return False
    value = tower.wind_span if lever.rule == "max_wind_span" else tower.weight_span
    return abs(limit - value) < short.design.unit.metres


def _furthest(case: Case, stretch: Stretch | None) -> float:
    """The last chainage at which a tower can stand with every rule kept behind it."""
    if stretch is None:
        return case.slot.start
    stretch = replace(stretch, cost=np.where(np.isfinite(stretch.cost), 0.0, np.inf))
    lowest = lowest_offers(stretch, case.progress)
    sweep = Sweep(stretch, lowest, no_bound(stretch, lowest), NO_CEILING)
    return sweep.run(first_labels(stretch, None), case.progress).furthest


def _around(case: Case, stop: float) -> tuple[float, float]:
    longest, slot = case.job.design.rules.max_span, case.slot
    start = max(min(stop, slot.end - longest), slot.start)
    return start, min(start + longest, slot.end)


def _cause(case: Case, lever: Lever, start: float, end: float) -> str:
    profile = case.job.profile
    part = profile.between(start, end)
    barred = sum(max(min(b, end) - max(a, start), 0) for a, b in profile.runs(profile.no_tower))
    if lever.rule in ("max_span", "max_double_span", "max_wind_span", "min_span") and barred > (end - start) / 2:
        built_up = not (np.isnan(profile.top[part]) & np.isnan(profile.crossing[part])).all()
        return "the ground where no tower may stand" if built_up else "the no-tower zone"
    return "the dip" if lever.rule in ("min_weight_ratio", "min_weight_span") else "the line"
