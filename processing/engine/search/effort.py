"""How hard a stretch is searched: with which bound, under how high a ceiling, and whether in haste.

The effort rises in levels. It decides the time that a search takes; only haste can change what it finds.
"""

from __future__ import annotations

from .stretch import Stretch

# The ceiling's height over the bound at each level, in towers' costs. After the last, there is no ceiling.
HEADROOM = (0.06, 0.08, 0.3, 0.6, 1.2, 3.0, 3.0, 5.0)
FINE_HEADROOM = (0.03, 0.04, 0.14, 0.27, 0.8, 3.0, 3.0, 5.0)  # the close sites of a refinement make far more labels
OLD_HEADROOM = (0.06, 0.02, 0.12, 0.4, 1.0, 3.0, 3.0, 5.0)  # see `Job.keeps_old_ties`
# The labels that a block may make at each level before the ceiling comes down. A ceiling that is a little too high
# can cost a hundred times the work, so it is the work that rises in steps.
CROWD = (20_000, 20_000, 20_000, 20_000, 20_000, 30_000, 100_000, 300_000)
# The closer bound takes as long as ten sweeps that keep few labels. So while a sweep keeps under FEW_LABELS to a
# block, the plain bound is tried again, with the ceiling higher by LIFT towers' costs.
FEW_LABELS, LIFT, MAX_LIFTS = 20, 0.3, 3
WEIGHED = 1  # the level from which the bound weighs the towers
STRUGGLING = 5  # the level from which it pays to ask whether there is any way at all
LAST_CROWDED = 6  # the level after which a stretch that is still crowded is swept in haste; a proof could take hours
LAST_IN_A_TRIAL = 2  # likewise for the trial of a remedy, crowded or not
TRIAL_CROWD, UNPROVED_CROWD = 2000, 20_000  # labels to a block in a hasty sweep: for any layout, and for a good one


class Effort:
    def __init__(self, stretch: Stretch, level: int = 0, is_fine: bool = False) -> None:
        self._job, self.is_fine = stretch.job, is_fine
        self._headrooms = OLD_HEADROOM if self._job.keeps_old_ties else FINE_HEADROOM if is_fine else HEADROOM
        self._blocks = len(stretch.blocks)
        self._trial_crowd = min(max(stretch.width**2, TRIAL_CROWD // 10), TRIAL_CROWD)  # fewer for sites far apart
        is_exact = self._job.options.method == "exact"
        self.level = level if is_exact else len(self._headrooms)
        self.hasty_crowd = self._trial_crowd if is_exact and self._job.easy else 0  # 0 for an exact sweep
        self._lifts = 0
        self._was_crowded = self._was_light = False

    def start_on(self, stretch: Stretch, is_fine: bool) -> Effort:
        """Returns the effort to start with on a stretch that is much like this one's."""
        effort = Effort(stretch, min(self.level, WEIGHED), is_fine)
        effort.hasty_crowd = max(effort.hasty_crowd, self.hasty_crowd)
        return effort

    @property
    def is_weighed(self) -> bool:
        """Whether the bound is the closer one, which weighs the towers."""
        return self.level >= WEIGHED

    @property
    def has_ceiling(self) -> bool:
        return self.level < len(self._headrooms)

    @property
    def headroom(self) -> float:
        """The ceiling's height over the bound, as a cost in the search."""
        return (self._headrooms[self.level] + self._lifts * LIFT) * self._job.tower_cost

    @property
    def crowd(self) -> int:
        return CROWD[self.level]

    @property
    def is_unproved(self) -> bool:
        """Whether the stretch had too many ways across to look at them all, so that the cheapest may be missed."""
        return self.hasty_crowd == UNPROVED_CROWD

    @property
    def is_struggling(self) -> bool:
        """Whether trying harder would be slow, and there may well be no way across."""
        return self.level >= STRUGGLING or bool(self.hasty_crowd)

    def note_sweep(self, labels: int, was_crowded: bool) -> None:
        """Records how many labels the last sweep kept, and whether they lowered its ceiling."""
        self._was_crowded, self._was_light = was_crowded, labels < FEW_LABELS * self._blocks

    def rise(self, for_the_next: bool) -> None:
        """Takes the next step up. A stretch that falls short only `for_the_next` one's sake takes a whole level."""
        if self.hasty_crowd:
            self.hasty_crowd = 0
            return
        may_lift = not (self.is_weighed or self.is_fine or for_the_next or self._job.keeps_old_ties)
        if may_lift and self._was_light and self._lifts < MAX_LIFTS:
            self._lifts += 1
            return
        if self.level == STRUGGLING and not self._was_crowded:
            self.level += 1  # that level differs only in its crowd, so its sweep would be the same
        if self.level == LAST_CROWDED and self._was_crowded:
            self.hasty_crowd = UNPROVED_CROWD
        elif self.level == LAST_IN_A_TRIAL and self._job.is_trial:
            self.hasty_crowd = self._trial_crowd
        self.level, self._lifts = self.level + 1, 0
