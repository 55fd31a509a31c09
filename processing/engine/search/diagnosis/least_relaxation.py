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
from .relaxations import Relaxation, Switch, Trial

Notches = dict[Relaxation, int]
MODEST = (0.05, 0.25, 1.0)  # changes, as shares of the present limits; the small ones are looked among first


@dataclass(frozen=True)
class Failure:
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

    def relaxed(self, changes: Notches) -> Trial:
        design = self.job.design
        for relaxation, notches in changes.items():
            design = relaxation.relax(design, notches) if notches else design
        return self.as_given._replace(design=design)

    def solve(self, trial: Trial, alone: bool = False) -> Layout | Stretch | None:
        """Returns the layout, or else the stretch that failed. `alone` is a quick look, without the neighbours."""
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

    def works_with(self, relaxation: Relaxation, others: Notches, alone: bool, notches: int) -> bool:
        return self.works(self.relaxed({**others, relaxation: notches}), alone)


def least_relaxation(failure: Failure, relaxations: Sequence[Relaxation], one_only: bool) -> Notches:
    """Returns one modest change if there is one, else several, else drastic ones. Empty if nothing helps."""
    works_alone = failure.works(failure.as_given, alone=True)
    if works_alone and failure.works(failure.as_given):
        return {}  # it failed only at the constants that earlier tries had led to: no limit is to blame
    for alone in (False,) if works_alone else (True, False):
        changes = _single(failure, relaxations, MODEST, alone)
        changes = changes or ({} if one_only else _together(failure, relaxations, MODEST, alone))
        changes = changes or _single(failure, relaxations, [4.0, math.inf], alone)
        changes = changes or ({} if one_only else _together(failure, relaxations, [4.0, math.inf], alone))
        if not (changes and alone) or failure.works(failure.relaxed(changes)):
            break
    return changes


def switches_together(failure: Failure, switches: Sequence[Switch]) -> list[Switch]:
    """Returns the switches that are needed, if all of them together give a layout."""

    def work(some: Sequence[Switch]) -> bool:
        return failure.works(reduce(lambda trial, switch: switch.flip(trial), some, failure.as_given))

    needed = list(switches) if len(switches) > 1 and work(switches) else []
    for switch in list(needed):
        if work(others := [other for other in needed if other is not switch]):
            needed = others
    return needed


def _notches(relaxation: Relaxation, share: float) -> int:
    return int(min(max(share / relaxation.share, 1), relaxation.most))


def _least(works: Callable[[int], bool], fails: int, enough: int) -> int:
    """Bisects between a number of notches that is known to fail and one that is known to work."""
    while enough - fails > 1:
        middle = (fails + enough) // 2
        fails, enough = (fails, middle) if works(middle) else (middle, enough)
    return enough


def _single(failure: Failure, relaxations: Sequence[Relaxation], shares: Sequence[float], alone: bool) -> Notches:
    """Returns the one limit that needs the least change, as a share of its present value."""
    best: Notches = {}
    fails, least_share = dict.fromkeys(relaxations, 0), math.inf
    for share in shares:
        for relaxation in relaxations:
            works, notches = (
                partial(failure.works_with, relaxation, {}, alone),
                _notches(relaxation, min(share, least_share)),
            )
            if notches > fails[relaxation] and works(notches):
                notches = _least(works, fails[relaxation], notches)
                if notches * relaxation.share < least_share:
                    best, least_share = {relaxation: notches}, notches * relaxation.share
            else:
                fails[relaxation] = notches
        if best:
            break
    return best


def _together(failure: Failure, relaxations: Sequence[Relaxation], shares: Sequence[float], alone: bool) -> Notches:
    """Relaxes every limit until there is a layout, then takes back what was not needed, the last first."""
    for share in shares:
        changes = {relaxation: _notches(relaxation, share) for relaxation in relaxations}
        if failure.works(failure.relaxed(changes), alone):
            break
    else:
        return {}
    for relaxation in reversed(relaxations):
        if failure.works_with(relaxation, changes, alone, 0):
            del changes[relaxation]
    for relaxation in list(changes):
        changes[relaxation] = _least(partial(failure.works_with, relaxation, changes, alone), 0, changes[relaxation])
    return changes
