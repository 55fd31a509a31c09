"""A part of a route that has no layout, and the means to solve it again with changes."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from ...errors import InputError
from ...layout import Gap, Layout, Options
from ...progress import Progress
from ...rules import AT_CORNER
from ..planner import Slot, Surroundings, grid_slots, plan
from ..scope import Scope
from ..sites import Place
from ..stretch import Job, Stretch
from .quick_look import DeadEnd, QuickLook
from .relaxations import Relaxation, Trial

MAX_WORK = 2_000_000  # about a second and a half of solving
ROUGH = 0.03  # of a limit: how much more than the least a change may be, once the trials have taken long
ROUGH_MORE = 0.2  # likewise, of a change that was made already and is not enough
Notches = dict[Relaxation, int]


@dataclass
class Findings:
    """What the trials of one gap have shown so far."""

    solved: dict[Hashable, Layout | None] = field(default_factory=dict)  # a failed stretch is too large to keep
    looked_at: dict[Hashable, bool] = field(default_factory=dict)  # whether each passed
    quick_look: QuickLook = field(default_factory=QuickLook)
    work: int = 0  # the size of the stretches that were solved: a measure of time that is the same on every run
    fell_short: bool = False  # whether a change that passed a quick look has had no layout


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
    findings: Findings = field(default_factory=Findings)
    trusts_quick_look: bool = False  # so that `helps` solves nothing

    @property
    def as_given(self) -> Trial:
        return self.relaxed({})

    @property
    def is_costly(self) -> bool:
        """Whether so much has been solved for this gap that a cure which is enough will do, though not the least."""
        return self.findings.work > MAX_WORK

    def tolerance(self, relaxation: Relaxation) -> int:
        """Returns the notches to within which a change is sought: one, until the trials have taken long."""
        if self.job.design.conductor is None:  # without ruling spans, a change is always the least
            return 1
        is_slow = self.is_costly or self.findings.fell_short
        return max(int(ROUGH / relaxation.share) * is_slow, int(ROUGH_MORE * self.granted.get(relaxation, 0)), 1)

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
        """Returns the layout, or else the stretch that failed. `alone` leaves out the neighbours."""
        key, solved = self._key(trial, alone), self.findings.solved
        outcome = solved.get(key) or self._solve(*key[:3])
        solved[key] = outcome if isinstance(outcome, Layout) else None
        return outcome

    def works(self, trial: Trial, alone: bool = False) -> bool:
        """Returns whether a trial has a layout."""
        has_failed = self.findings.solved.get(self._key(trial, alone), True) is None
        return not has_failed and isinstance(self.solve(trial, alone), Layout)

    def has_solved(self, trial: Trial) -> bool:
        """Returns whether a trial is already known to have a layout."""
        return self.findings.solved.get(self._key(trial, alone=False)) is not None

    def works_at_all(self, trial: Trial, alone: bool = False) -> bool:
        """Returns whether a trial has a layout, but first takes a quick look at the kindest constants."""
        is_solved = self._key(trial, alone) in self.findings.solved
        return (is_solved or self.rule_out(trial, alone, kindest=True) is None) and self.works(trial, alone)

    def confirms(self, trial: Trial, alone: bool = False) -> bool:
        """Returns whether a trial has a layout. If not, later quick looks are at the constants where it failed."""
        if isinstance(outcome := self.solve(trial, alone), Stretch):
            self.findings.fell_short = True
            self.findings.quick_look.learn_from(outcome, spread=self.is_costly)
            self.findings.looked_at = {key: False for key, passed in self.findings.looked_at.items() if not passed}
        return isinstance(outcome, Layout)

    def may_work(self, trial: Trial, alone: bool = False) -> bool:
        """Returns whether a trial is known to have a layout, or is likely to by a quick look."""
        key, findings = self._key(trial, alone), self.findings
        if key in findings.solved:
            return findings.solved[key] is not None
        if key not in findings.looked_at:
            findings.looked_at[key] = self.rule_out(trial, alone) is None
        return findings.looked_at[key]

    def helps(self, trial: Trial, alone: bool = False) -> bool:
        """Returns whether a trial passes a quick look, and then has a layout. It may miss one that only just has."""
        return self.may_work(trial, alone) and (self.trusts_quick_look or self.works(trial, alone))

    def helps_with(self, relaxation: Relaxation, others: Notches, alone: bool, notches: int) -> bool:
        return self.helps(self.relaxed({**others, relaxation: notches}), alone)

    def rule_out(self, trial: Trial, alone: bool = False, kindest: bool = False) -> DeadEnd | None:
        """Returns the dead end that a quick look finds; None if there may be a way across."""
        try:
            return self.findings.quick_look.rule_out(*self._pose(*self._key(trial, alone)[:3]), self.progress, kindest)
        except InputError:  # several stretches in one may be too large
            return None

    def _key(self, trial: Trial, alone: bool) -> tuple[Trial, float, float, Hashable]:
        context = self.scope.start, self.scope.end, self.job.easy, id(self.job.profile)
        if not alone:
            return trial, self.start, self.end, context
        return trial._replace(options=in_one_go(trial.options)), self.slot.start, self.slot.end, context

    def _solve(self, trial: Trial, start: float, end: float) -> Layout | Stretch | None:
        try:
            job, places, around = self._pose(trial, start, end)
            slots = grid_slots(job, places)
            layout = plan(job, slots, around, self.progress)
        except InputError:  # such as a change that makes the search too large
            return None
        self.findings.work += sum(slot.work for slot in slots)
        return next((slot.failed for slot in slots if slot.stage is None), layout)

    def _pose(self, trial: Trial, start: float, end: float) -> tuple[Job, list[Place], Surroundings]:
        profile, scope = self.job.profile, replace(self.scope, pins=trial.pins)
        job = replace(self.job, design=trial.design, options=trial.options, is_trial=True)
        places = scope.places(job)
        anchors = [place.chainage for place in places if place.is_tension]  # a freed pin joins two stretches
        start = max((at for at in anchors if at <= start + AT_CORNER), default=start)
        end = min((at for at in anchors if at >= end - AT_CORNER), default=end)
        around = Surroundings(
            Layout((), tuple(Gap(a, b) for a, b in ((profile.start, start), (end, profile.end)) if a < b)),
            scope.around.before if start == scope.start else None,
            scope.around.after if end == scope.end else None,
        )
        return job, [place for place in places if start <= place.chainage <= end], around


def in_one_go(options: Options) -> Options:
    """Returns options that find a layout whenever these do, in fewer tries: tension towers are on offer at once."""
    return replace(options, extra_tension="cheaper") if options.extra_tension == "needed" else options


def join_changes(first: Notches, second: Notches) -> Notches:
    """Returns each relaxation that either makes, by the greater of their notches."""
    joined = {
        relaxation: max(first.get(relaxation, 0), second.get(relaxation, 0)) for relaxation in {**first, **second}
    }
    return {relaxation: notches for relaxation, notches in joined.items() if notches}
