"""Finds the least change that gives a stretch a layout, by solving it again with each change tried."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Callable

from ...errors import InputError
from ...layout import Gap, Layout
from ...progress import Progress
from ...rules import AT_CORNER
from ..planner import Slot, Surroundings, grid_slots, plan
from ..scope import Scope
from ..stretch import Job, Stretch
from .relaxations import Lever, Switch, Trial

Easing = dict[Lever, int]
MODEST = (0.05, 0.25, 1.0)  # changes, as shares of the present limits; the small ones are looked among first


@dataclass(frozen=True)
class Case:
    """A slot without a layout. A cure must also suit the stretches on either side, which share its end towers."""

    job: Job
    scope: Scope
    slot: Slot
    start: float  # of those neighbours
    end: float
    progress: Progress

    @property
    def as_given(self) -> Trial:
        return Trial(self.job.design, self.job.options, self.scope.pins)

    def eased(self, easing: Easing) -> Trial:
        design = self.job.design
        for lever, notches in easing.items():
            design = lever.ease(design, notches) if notches else design
        return self.as_given._replace(design=design)

    def solve(self, trial: Trial, alone: bool = False) -> Layout | Stretch | None:
        """The layout, or else the stretch that failed. `alone` is a quick look, without the neighbours."""
        start, end = (self.slot.start, self.slot.end) if alone else (self.start, self.end)
        options, profile, scope = trial.options, self.job.profile, replace(self.scope, pins=trial.pins)
        if alone and options.extra_tension == "needed":
            options = replace(options, extra_tension="cheaper")
        job = Job(profile, trial.design, options)
        try:
            places = scope.places(job)
            anchors = [place.chainage for place in places if place.is_tension]  # a freed pin joins two stretches
            start = max((at for at in anchors if at <= start + AT_CORNER), default=start)
            end = min((at for at in anchors if at >= end - AT_CORNER), default=end)
            around = Surroundings(
                Layout((), tuple(Gap(a, b) for a, b in ((profile.start, start), (end, profile.end)) if a < b)),
                scope.around.before if start == scope.start else None,
                scope.around.after if end == scope.end else None,
            )
            slots = grid_slots(job, [place for place in places if start <= place.chainage <= end])
            layout = plan(job, slots, around, self.progress)
        except InputError:  # such as a change that makes the search too large
            return None
        return next((slot.failed for slot in slots if slot.stage is None), layout)

    def works(self, trial: Trial, alone: bool = False) -> bool:
        return isinstance(self.solve(trial, alone), Layout)

    def works_with(self, lever: Lever, others: Easing, alone: bool, notches: int) -> bool:
        return self.works(self.eased({**others, lever: notches}), alone)


def least_easing(case: Case, levers: Sequence[Lever], one_only: bool) -> Easing:
    """One modest change if there is one, else several modest ones, else drastic ones. Empty if nothing helps."""
    works_alone = case.works(case.as_given, alone=True)
    if works_alone and case.works(case.as_given):
        return {}  # it failed only at the constants that earlier tries had led to: no limit is to blame
    for alone in (False,) if works_alone else (True, False):
        easing = _single(case, levers, MODEST, alone)
        easing = easing or ({} if one_only else _together(case, levers, MODEST, alone))
        easing = easing or _single(case, levers, [4.0, math.inf], alone)
        easing = easing or ({} if one_only else _together(case, levers, [4.0, math.inf], alone))
        if not (easing and alone) or case.works(case.eased(easing)):
            break
    return easing


def switches_together(case: Case, switches: Sequence[Switch]) -> list[Switch]:
    """Those that are needed, if all of them together give a layout."""

    def work(some: Sequence[Switch]) -> bool:
        return case.works(reduce(lambda trial, switch: switch.flip(trial), some, case.as_given))

    needed = list(switches) if len(switches) > 1 and work(switches) else []
    for switch in list(needed):
        if work(others := [other for other in needed if other is not switch]):
            needed = others
    return needed


def _notches(lever: Lever, share: float) -> int:
    return int(min(max(share / lever.share, 1), lever.most))


def _least(works: Callable[[int], bool], fails: int, enough: int) -> int:
    """Bisects between a number of notches that is known to fail and one that is known to work."""
    while enough - fails > 1:
        middle = (fails + enough) // 2
        fails, enough = (fails, middle) if works(middle) else (middle, enough)
    return enough


def _single(case: Case, levers: Sequence[Lever], shares: Sequence[float], alone: bool) -> Easing:
    """The one limit that needs the least change, as a share of its present value."""
    best: Easing = {}
    fails, least_share = dict.fromkeys(levers, 0), math.inf
    for share in shares:
        for lever in levers:
            works, notches = partial(case.works_with, lever, {}, alone), _notches(lever, min(share, least_share))
            if notches > fails[lever] and works(notches):
                notches = _least(works, fails[lever], notches)
                if notches * lever.share < least_share:
                    best, least_share = {lever: notches}, notches * lever.share
            else:
                fails[lever] = notches
        if best:
            break
    return best


def _together(case: Case, levers: Sequence[Lever], shares: Sequence[float], alone: bool) -> Easing:
    """Eases every limit until there is a layout, then takes back what was not needed, the last lever's first."""
    for share in shares:
        easing = {lever: _notches(lever, share) for lever in levers}
        if case.works(case.eased(easing), alone):
            break
    else:
        return {}
    for lever in reversed(levers):
        if case.works_with(lever, easing, alone, 0):
            del easing[lever]
    for lever in list(easing):
        easing[lever] = _least(partial(case.works_with, lever, easing, alone), 0, easing[lever])
    return easing
