"""Finds the least change that gives a stretch a layout, by trying it again with each change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Callable

from ...rule_table import COLD, RULES, WIND
from .failure import Failure, Notches
from .relaxations import Relaxation, Switch

MODEST = (0.05, 0.25, 1.0)  # changes, as shares of the present limits; the small ones are looked among first
DRASTIC = (4.0, math.inf)
QUICK_ROUNDS = 4  # of finding changes by quick looks, before every trial is solved


def least_relaxation(failure: Failure, relaxations: Sequence[Relaxation], one_only: bool) -> Notches:
    """Returns one modest change if there is one, else several, else drastic ones. Empty if nothing helps."""
    changes = find_and_confirm(failure, partial(_find_again, relaxations, one_only))
    return _take_back(failure, changes) if failure.job.design.conductor else changes


def find_and_confirm(failure: Failure, find: Callable[[Failure, Notches], Notches]) -> Notches:
    """Returns changes that give a layout: those that `find` makes out by quick looks, if solving bears them out.

    Otherwise it is asked again, and given the changes that fell short. In the end it has every trial solved.
    """
    changes: Notches = {}
    for _ in range(QUICK_ROUNDS):
        changes = find(replace(failure, trusts_quick_look=True), changes)
        if not changes:
            return find(failure, {}) if failure.may_work(failure.as_given) else {}  # a quick look may miss the cause
        if failure.confirms(failure.relaxed(changes)):
            return changes
    return find(failure, changes)


def _find_again(relaxations: Sequence[Relaxation], one_only: bool, failure: Failure, fell_short: Notches) -> Notches:
    """Returns the changes that fell short with more of one, if that will do; otherwise the least of any kind."""
    more = single_change(replace(failure, granted=fell_short), list(fell_short), MODEST, alone=False)
    return {**fell_short, **more} if more else least_changes(failure, relaxations, one_only)


def least_changes(failure: Failure, relaxations: Sequence[Relaxation], one_only: bool) -> Notches:
    """Returns the least changes that help. They are looked for without the neighbours first, which is quicker."""
    works_alone = failure.helps(failure.as_given, alone=True)
    if works_alone and failure.helps(failure.as_given):
        return {}  # it failed only at the constants that earlier tries had led to: no limit is to blame
    for alone in (False,) if works_alone else (True, False):
        singles = _may_cure_alone(failure, relaxations, alone)
        changes = single_change(failure, singles, MODEST, alone)
        changes = changes or ({} if one_only else _together(failure, relaxations, MODEST, alone))
        changes = changes or single_change(failure, singles, DRASTIC, alone)
        changes = changes or ({} if one_only else _together(failure, relaxations, DRASTIC, alone))
        if not (changes and alone) or failure.helps(failure.relaxed(changes)):
            break
    return changes


def _take_back(failure: Failure, changes: Notches) -> Notches:
    """Returns the changes, less what the section's own ruling span makes needless, as far as there is time to try."""

    def works(relaxation: Relaxation, notches: int) -> bool:
        return not failure.is_costly and failure.works_at_all(failure.relaxed({**changes, relaxation: notches}))

    for relaxation, notches in changes.items():
        changes[relaxation] = step_down(partial(works, relaxation), -1 if len(changes) > 1 else 0, notches)
    return {relaxation: notches for relaxation, notches in changes.items() if notches}


def switches_together(failure: Failure, switches: Sequence[Switch]) -> list[Switch]:
    """Returns the switches that are needed, if all of them together give a layout."""

    def work(some: Sequence[Switch]) -> bool:
        return failure.works(reduce(lambda trial, switch: switch.flip(trial), some, failure.as_given))

    needed = list(switches) if len(switches) > 1 and work(switches) else []
    for switch in list(needed):
        if work(others := [other for other in needed if other is not switch]):
            needed = others
    return needed


def _may_cure_alone(failure: Failure, relaxations: Sequence[Relaxation], alone: bool) -> list[Relaxation]:
    """Returns the relaxations: those of weight and swing first, or not at all if together they are of no help."""
    loads = without_load_limits(relaxations)
    others = [relaxation for relaxation in relaxations if relaxation not in loads]
    return others if len(loads) > 1 and not failure.may_work(failure.relaxed(loads), alone) else [*loads, *others]


def without_load_limits(relaxations: Sequence[Relaxation]) -> Notches:
    """Returns the changes that take each limit on weight or swing as far as it goes."""
    return {relaxation: relaxation.most for relaxation in relaxations if RULES[relaxation.rule].state in (COLD, WIND)}


def _notches(relaxation: Relaxation, share: float) -> int:
    return int(min(max(share / relaxation.share, 1), relaxation.most))


def least_notches(works: Callable[[int], bool], fails: int, enough: int, tolerance: int = 1) -> int:
    """Bisects between a number of notches that is known to fail and one that is known to work."""
    while enough - fails > tolerance:
        middle = (fails + enough) // 2
        fails, enough = (fails, middle) if works(middle) else (middle, enough)
    return enough


def step_down(works: Callable[[int], bool], fails: int, enough: int, tolerance: int = 1) -> int:
    """Returns the least notches that work, which are expected to be `enough` or little fewer."""
    step = tolerance
    while enough - step > fails and works(enough - step):
        enough, step = enough - step, 2 * step
    return least_notches(works, max(enough - step, fails), enough, tolerance)


def single_change(failure: Failure, relaxations: Sequence[Relaxation], shares: Sequence[float], alone: bool) -> Notches:
    """Returns the one limit that needs the least change, as a share of its present value."""
    best: Notches = {}
    fails, least_share = {relaxation: failure.granted.get(relaxation, 0) for relaxation in relaxations}, math.inf
    for share in shares:
        # If all of them together are of no help, then none is; but large changes together take long to look at.
        everything = {relaxation: _notches(relaxation, share) for relaxation in relaxations}
        if share < MODEST[-1] and len(everything) > 2 and not failure.may_work(failure.relaxed(everything), alone):
            fails = {relaxation: max(notches, fails[relaxation]) for relaxation, notches in everything.items()}
        for relaxation in relaxations:
            works, notches = (
                partial(failure.helps_with, relaxation, {}, alone),
                _notches(relaxation, min(share, least_share)),
            )
            if notches > fails[relaxation] and works(notches):
                notches = least_notches(works, fails[relaxation], notches, failure.tolerance(relaxation))
                if notches * relaxation.share < least_share:
                    best, least_share = {relaxation: notches}, notches * relaxation.share
            else:
                fails[relaxation] = max(notches, fails[relaxation])
        if best:
            break
    return best


def _together(failure: Failure, relaxations: Sequence[Relaxation], shares: Sequence[float], alone: bool) -> Notches:
    """Relaxes every limit until there is a layout, then takes back what was not needed, the last first."""
    for share in shares:
        changes = {relaxation: _notches(relaxation, share) for relaxation in relaxations}
        if failure.helps(failure.relaxed(changes), alone):
            break
    else:
        return {}
    for relaxation in reversed(relaxations):
        if failure.helps_with(relaxation, changes, alone, 0):
            del changes[relaxation]
    for relaxation in list(changes):
        works = partial(failure.helps_with, relaxation, changes, alone)
        changes[relaxation] = least_notches(works, 0, changes[relaxation], failure.tolerance(relaxation))
    return changes
