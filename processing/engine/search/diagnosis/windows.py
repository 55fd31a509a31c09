"""Diagnoses a long stretch in short, overlapping windows, because a cure takes dozens of trials to find.

A window ends at tension towers whose outer spans are unknown, on open, high ground, where they seldom hinder.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ...rule_table import RULES
from ..planner import Slot, Surroundings
from ..stretch import COARSE
from .failure import Failure, Notches, join_changes
from .least_relaxation import MODEST, least_notches, least_relaxation, single_change
from .relaxations import Relaxation, Trial

PIECE = 2.0  # longest spans between two cuts; a window is two pieces
MIN_PIECES = 4  # a shorter stretch is diagnosed in one
MARGINS = (0.01, 0.04, 0.12)  # shares of the limits that depend on the tension, which differs in a window


class Windows:
    """A failure's slot, cut into pieces. `blocked` are the windows that have no layout as the design stands."""

    def __init__(self, failure: Failure) -> None:
        job = failure.job
        if job.options.extra_tension == "needed":  # this finds a layout whenever that does, in fewer tries
            failure = replace(failure, job=replace(job, options=replace(job.options, extra_tension="cheaper")))
        self.failure, self.cuts = failure, _cuts(failure)
        self.is_long = len(self.cuts) > MIN_PIECES
        self.blocked: list[Failure] = []
        self.governing: dict[Relaxation, tuple[Failure, Notches]] = {}  # the window that needs each most, and its cure
        self._is_easy = [True] * (len(self.cuts) - 1)  # by piece: whether its windows need only the coarse sites
        self.hopeless: Failure | None = None  # a window that no change helps

    def find_changes(self, relaxations: Sequence[Relaxation]) -> Notches:
        """Returns changes that give every window a layout; none if one is hopeless."""
        changes = self._longest_section(relaxations)
        relaxations = [relaxation for relaxation in relaxations if relaxation.rule != "max_section"]
        for first in range(len(self.cuts) - 2):
            window, wider = self._window(first, first + 2, changes), self._window(first - 1, first + 3, changes)
            if window.works(_coarsely(window.as_given)):
                continue
            self._is_easy[first : first + 2] = False, False
            if window.works(window.as_given) or wider.works(wider.as_given):
                continue
            self.blocked.append(replace(window, granted={}))
            made = [relaxation for relaxation in relaxations if relaxation in changes]
            more = single_change(window, made, MODEST, alone=True) or least_relaxation(window, relaxations, False)
            if not more:
                self.hopeless = window
                return {}
            for relaxation, notches in more.items():
                # It may be the window's own ends that ask for so much.
                works = partial(wider.works_with, relaxation, more, True)
                more[relaxation] = _step_down(works, changes.get(relaxation, 0), notches)
                part = window if more[relaxation] == notches else wider
                self.governing[relaxation] = part, dict(more)
            changes = join_changes(changes, more)
        return changes

    def whole(self) -> Failure:
        """Returns the failure, to be solved on coarse sites wherever the windows have shown those to be enough."""
        easy = tuple((a, b) for a, b, is_easy in zip(self.cuts, self.cuts[1:], self._is_easy) if is_easy)
        return replace(self.failure, job=replace(self.failure.job, easy=easy))

    def _longest_section(self, relaxations: Sequence[Relaxation]) -> Notches:
        """Returns the change that a stretch needs if it may not be split. No window would show it."""
        failure = self.failure
        length = failure.slot.end - failure.slot.start

        def is_enough(relaxation: Relaxation, notches: int) -> bool:
            return (relaxation.relax(failure.job.design, notches).rules.max_section or math.inf) >= length

        if failure.job.options.extra_tension != "never" or length <= (failure.job.design.rules.max_section or math.inf):
            return {}
        return {r: least_notches(partial(is_enough, r), 0, r.most) for r in relaxations if r.rule == "max_section"}

    def _window(self, first: int, last: int, granted: Notches) -> Failure:
        """Returns the failure between two cuts, with changes granted."""
        failure, whole = self.failure, self.failure.scope
        start, end = self.cuts[max(first, 0)], self.cuts[min(last, len(self.cuts) - 1)]
        before = whole.around.before if start == whole.start else None
        after = whole.around.after if end == whole.end else None
        scope = replace(whole, start=start, end=end, around=Surroundings(before=before, after=after))
        slot = Slot(scope.places(failure.job), iter(()))
        return Failure(failure.job, scope, slot, start, end, failure.progress, granted)


def with_margin(failure: Failure, changes: Notches) -> Notches:
    """Returns the changes with enough margin to cure the stretch as a whole; none if no margin is enough."""
    for margin in MARGINS if changes else ():
        raised = {
            relaxation: min(notches + math.ceil(margin / relaxation.share), relaxation.most)
            for relaxation, notches in changes.items()
            if RULES[relaxation.rule].state or margin > MARGINS[0]
        }
        if failure.works(failure.relaxed({**changes, **raised})):
            return {**changes, **raised}
    return {}


def _coarsely(trial: Trial) -> Trial:
    return trial._replace(options=replace(trial.options, site_step=COARSE * trial.options.site_step))


def _step_down(works: Callable[[int], bool], fails: int, enough: int) -> int:
    """Returns the least notches that work, which are expected to be `enough` or little fewer."""
    step = 1
    while enough - step > fails and works(enough - step):
        enough, step = enough - step, 2 * step
    return least_notches(works, max(enough - step, fails), enough)


def _cuts(failure: Failure) -> list[float]:
    """Returns the slot's ends, and a site about every piece between them: the most open, and of those the highest."""
    job, slot = failure.job, failure.slot
    profile, span = job.profile, job.design.rules.max_span
    sites = job.grid(slot.start, slot.end)
    is_taken = profile.no_tower | ~np.isnan(profile.top) | ~np.isnan(profile.crossing)
    taken = np.union1d(profile.chainage[is_taken], [place.chainage for place in slot.places])
    after = np.clip(np.searchsorted(taken, sites), 1, len(taken) - 1)
    room = np.minimum(np.minimum(taken[after] - sites, sites - taken[after - 1]), span / 2)
    usable = ~profile.no_tower[profile.nearest(sites)] & (room >= min(job.design.rules.min_span or 1.0, span / 2))
    sites, room = sites[usable], room[usable]
    ground, cuts = profile.ground_at(sites), [slot.start]
    while (first := int(np.searchsorted(sites, cuts[-1] + (PIECE - 0.5) * span))) < len(sites):
        among = slice(first, int(np.searchsorted(sites, sites[first] + span)))
        cuts.append(float(sites[among][np.lexsort((ground[among], room[among]))[-1]]))
    return [*(cut for cut in cuts if cut == slot.start or cut < slot.end - span), slot.end]
