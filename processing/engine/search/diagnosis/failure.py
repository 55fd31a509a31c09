"""A part of a route that has no layout, and the means to solve it again with changes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ...errors import InputError
from ...layout import Gap, Layout
from ...progress import Progress
from ...rules import AT_CORNER
from ..planner import Slot, Surroundings, grid_slots, plan
from ..scope import Scope
from ..stretch import Job, Stretch
from .relaxations import Relaxation, Trial

Notches = dict[Relaxation, int]


@dataclass(frozen=True)
class Failure:
    """A slot without a layout. A cure must also suit the stretches on either side, which share its end towers."""

    job: Job
    scope: Scope
    slot: Slot
    start: float  # of those neighbours
    end: float
    progress: Progress
    granted: Notches = field(default_factory=dict)  # changes that every trial has, because another place needs them
    _solved: dict[tuple[Trial, float, float], Layout] = field(default_factory=dict, init=False, repr=False)

    @property
    def as_given(self) -> Trial:
        return self.relaxed({})

    def relaxed(self, changes: Notches) -> Trial:
        design = self.job.design
        for relaxation, notches in join_changes(self.granted, changes).items():
            design = relaxation.relax(design, notches)
        given = set(self.job.design.catalogue)
        changed = {tower.name: tower for tower in design.catalogue if tower not in given}
        pins = [
            replace(pin, type=replace(changed[pin.type.name], height=pin.type.height))
            if pin.type and pin.type.name in changed
            else pin
            for pin in self.scope.pins
        ]
        return Trial(design, self.job.options, tuple(pins))

    def solve(self, trial: Trial, alone: bool = False) -> Layout | Stretch | None:
        """Returns the layout, or else the stretch that failed. `alone` is a quick look, without the neighbours."""
        start, end = (self.slot.start, self.slot.end) if alone else (self.start, self.end)
        if alone and trial.options.extra_tension == "needed":
            trial = trial._replace(options=replace(trial.options, extra_tension="cheaper"))
        outcome = self._solved.get((trial, start, end)) or self._solve(trial, start, end)
        if isinstance(outcome, Layout):  # a stretch is too large to keep
            self._solved[trial, start, end] = outcome
        return outcome

    def works(self, trial: Trial, alone: bool = False) -> bool:
        return isinstance(self.solve(trial, alone), Layout)

    def works_with(self, relaxation: Relaxation, others: Notches, alone: bool, notches: int) -> bool:
        return self.works(self.relaxed({**others, relaxation: notches}), alone)

    def _solve(self, trial: Trial, start: float, end: float) -> Layout | Stretch | None:
        profile, scope = self.job.profile, replace(self.scope, pins=trial.pins)
        job = replace(self.job, design=trial.design, options=trial.options, is_trial=True)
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


def join_changes(first: Notches, second: Notches) -> Notches:
    """Returns each relaxation that either makes, by the greater of their notches."""
    joined = {
        relaxation: max(first.get(relaxation, 0), second.get(relaxation, 0)) for relaxation in {**first, **second}
    }
    return {relaxation: notches for relaxation, notches in joined.items() if notches}
