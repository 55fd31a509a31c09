"""Diagnoses a long stretch in short, overlapping windows, because a cure takes dozens of trials to find.

A window ends at tension towers whose outer spans are unknown, on open, high ground, where they seldom hinder.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from ...rule_table import RULES
from ..planner import Slot, Surroundings
from ..stretch import COARSE
from .failure import Failure, Notches, in_one_go, join_changes
from .least_relaxation import MODEST, find_and_confirm, least_changes, least_notches, single_change, step_down
from .relaxations import Relaxation, Trial

PIECE = 2.0  # longest spans between two cuts; a window is two pieces
MIN_PIECES = 4  # a shorter stretch is diagnosed in one
MAX_PIECES_SOLVED = 12  # the ruling-span loop over more takes too long: the windows and a quick look stand for it
MARGINS = (0.01, 0.04, 0.12)  # shares of the limits that depend on the tension, which differs in a window


class Windows:
    """A failure and its neighbours, cut into pieces."""

    def __init__(self, failure: Failure) -> None:
        self.failure = replace(failure, job=replace(failure.job, options=in_one_go(failure.job.options)))
        self.cuts = _cuts(failure, failure.start, failure.end)
        self.governing: dict[Relaxation, tuple[Failure, Notches]] = {}  # the window that needs each most, and its cure
        self.hopeless: Failure | None = None  # a window that no change helps
        self._hard: dict[int, Failure] = {}  # the windows that coarse sites do not solve, by their first cuts
        self._trusts_quick_look = False

    def scan(self, granted: Notches) -> Failure | None:
        """Tries each window on coarse sites, and returns the first that has no layout on all of them either."""
        for first in range(len(self.cuts) - 2):
            window = self._window(first, first + 2, granted)
            if not window.works(_coarsely(window.as_given)):
                self._hard[first] = window
        return next((window for window in self._hard.values() if not window.helps(window.as_given)), None)

    def find_changes(self, relaxations: Sequence[Relaxation], changes: Notches, one_only: bool) -> Notches:
        """Returns these changes and more, which give every window a layout; none if there are no such."""
        relaxations = [relaxation for relaxation in relaxations if relaxation.rule != "max_section"]
        for first in self._hard:
            window, wider = self._window(first, first + 2, changes), self._window(first - 1, first + 3, changes)
            if _needs_no_more(window, one_only) or wider.helps(wider.as_given):
                continue
            find = partial(_find_more, window, relaxations, one_only)
            likely = find(replace(window, trusts_quick_look=True), {})
            # What the wider window needs beyond this one is for later windows to find, or is due to its own ends.
            part = wider if likely and wider.may_work(wider.relaxed(likely)) else window
            if not (more := find(part, {}) if self._trusts_quick_look else find_and_confirm(part, find)):
                self.hopeless = window
                return {}
            self.governing.update(dict.fromkeys(more, (part, more)))
            changes = join_changes(changes, more)
        return changes

    def find_likely_changes(self, relaxations: Sequence[Relaxation], changes: Notches, one_only: bool) -> Notches:
        """Returns what `find_changes` is likely to, or none. Only the windows that need the most are solved."""
        quick = copy(self)
        quick.governing, quick._trusts_quick_look = {}, True
        changes = quick.find_changes(relaxations, changes, one_only)
        if not changes or not all(part.confirms(part.relaxed(more)) for part, more in quick.governing.values()):
            return {}
        for relaxation, (part, more) in quick.governing.items():
            self.governing[relaxation] = replace(part, trusts_quick_look=False), more
        return changes

    def whole(self, changes: Notches) -> Failure:
        """Returns the failure, to be solved on coarse sites wherever those have been enough with these changes."""
        hard = {k for k, window in self._hard.items() if not window.has_solved(_coarsely(window.relaxed(changes)))}
        pieces = enumerate(zip(self.cuts, self.cuts[1:]))
        easy = tuple(piece for k, piece in pieces if k not in hard and k - 1 not in hard)
        takes_long = self.failure.job.design.conductor is not None and len(self.cuts) > MAX_PIECES_SOLVED
        return replace(self.failure, job=replace(self.failure.job, easy=easy), trusts_quick_look=takes_long)

    def longest_section(self, relaxations: Sequence[Relaxation]) -> Notches:
        """Returns the change that a stretch needs if it may not be split. No window would show it."""
        failure = self.failure
        length = failure.slot.end - failure.slot.start

        def is_long_enough(relaxation: Relaxation, notches: int) -> bool:
            return (relaxation.relax(failure.job.design, notches).rules.max_section or math.inf) >= length

        if failure.job.options.extra_tension != "never" or length <= (failure.job.design.rules.max_section or math.inf):
            return {}
        return {r: least_notches(partial(is_long_enough, r), 0, r.most) for r in relaxations if r.rule == "max_section"}

    def _window(self, first: int, last: int, granted: Notches) -> Failure:
        """Returns the failure between two cuts, with changes granted."""
        failure, whole = self.failure, self.failure.scope
        start, end = self.cuts[max(first, 0)], self.cuts[min(last, len(self.cuts) - 1)]
        before = whole.around.before if start == whole.start else None
        after = whole.around.after if end == whole.end else None
        scope = replace(whole, start=start, end=end, around=Surroundings(before=before, after=after))
        slot = Slot(scope.places(failure.job), iter(()))
        part = replace(failure, scope=scope, slot=slot, start=start, end=end)
        return replace(part, granted=granted, trusts_quick_look=self._trusts_quick_look)


def _needs_no_more(window: Failure, one_only: bool) -> bool:
    """Returns whether a window has a layout. With `one_only` a switch is a cure already, and a quick look may do."""
    window = replace(window, trusts_quick_look=window.trusts_quick_look or (one_only and window.is_costly))
    coarse = _coarsely(window.as_given)  # which is solved nearly as quickly as it is looked at
    return (window.may_work if window.trusts_quick_look else window.works)(coarse) or window.helps(window.as_given)


def _find_more(
    window: Failure, relaxations: Sequence[Relaxation], one_only: bool, part: Failure, fell_short: Notches
) -> Notches:
    """Returns what a part needs beyond the changes granted; if it can, more of those, or of any that fell short.

    `window` is the part, or its middle, in which the changes are quicker to choose.
    """
    so_far = join_changes(part.granted, fell_short)
    made = [relaxation for relaxation in relaxations if relaxation in so_far]
    if fell_short and (more := single_change(replace(part, granted=so_far), made, MODEST, alone=True)):
        return {**fell_short, **more}
    window = replace(window, trusts_quick_look=part.trusts_quick_look)
    more = {} if fell_short else single_change(window, made, MODEST, alone=True)
    may_choose = not (one_only and part.granted)
    more = more or (least_changes(window, relaxations, one_only) if may_choose else {})
    if not more or not part.helps(part.relaxed(more)):
        return least_changes(part, relaxations, one_only) if may_choose else {}
    for relaxation, notches in more.items():  # it may be the window's own ends that ask for so much
        helps = partial(part.helps_with, relaxation, more, True)
        more[relaxation] = step_down(helps, part.granted.get(relaxation, 0), notches, part.tolerance(relaxation))
    return more


def with_margin(failure: Failure, changes: Notches, margins: Sequence[float] = MARGINS) -> Notches:
    """Returns the changes with enough margin to cure the stretch as a whole; none if no margin is enough."""
    for margin in margins if changes else ():
        raised = {
            relaxation: min(notches + math.ceil(margin / relaxation.share), relaxation.most)
            for relaxation, notches in changes.items()
            if RULES[relaxation.rule].state or margin > MARGINS[0]
        }
        if failure.helps(failure.relaxed({**changes, **raised})):
            return {**changes, **raised}
    return {}


def is_enough(failure: Failure, trial: Trial) -> bool:
    """Returns whether a trial has a layout or, where a quick look is trusted, is likely to."""
    if failure.trusts_quick_look:
        return failure.may_work(_coarsely(trial)) or failure.may_work(trial)
    return failure.works_at_all(trial)


def _coarsely(trial: Trial) -> Trial:
    return trial._replace(options=replace(trial.options, site_step=COARSE * trial.options.site_step))


def needs_windows(failure: Failure) -> bool:
    """Returns whether what has no layout is long: the slot, or if that has one, the slot with its neighbours."""
    if len(_cuts(failure, failure.slot.start, failure.slot.end)) > MIN_PIECES:
        return True
    return len(_cuts(failure, failure.start, failure.end)) > MIN_PIECES and failure.helps(failure.as_given, alone=True)


def _cuts(failure: Failure, start: float, end: float) -> list[float]:
    """Returns two chainages, and a site about every piece between them: the most open, and of those the highest."""
    job = failure.job
    profile, span = job.profile, job.design.rules.max_span
    sites = job.grid(start, end)
    is_taken = profile.no_tower | ~np.isnan(profile.top) | ~np.isnan(profile.crossing)
    taken = np.union1d(profile.chainage[is_taken], [place.chainage for place in failure.scope.places(job)])
    after = np.clip(np.searchsorted(taken, sites), 1, len(taken) - 1)
    room = np.minimum(np.minimum(taken[after] - sites, sites - taken[after - 1]), span / 2)
    usable = ~profile.no_tower[profile.nearest(sites)] & (room >= min(job.design.rules.min_span or 1.0, span / 2))
    sites, room = sites[usable], room[usable]
    ground, cuts = profile.ground_at(sites), [start]
    while (first := int(np.searchsorted(sites, cuts[-1] + (PIECE - 0.5) * span))) < len(sites):
        among = slice(first, int(np.searchsorted(sites, sites[first] + span)))
        cuts.append(float(sites[among][np.lexsort((ground[among], room[among]))[-1]]))
    return [*(cut for cut in cuts if cut == start or cut < end - span), end]
