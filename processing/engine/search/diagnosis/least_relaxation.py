"""Finds the least change that gives a stretch a layout, by solving it again with each change tried."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Callable

from ...rule_table import COLD, RULES, WIND
from .failure import Failure, Notches
from .relaxations import Relaxation, Switch

MODEST = (0.05, 0.25, 1.0)  # changes, as shares of the present limits; the small ones are looked among first
DRASTIC = (4.0, math.inf)


def least_relaxation(failure: Failure, relaxations: Sequence[Relaxation], one_only: bool) -> Notches:
    """Returns one modest change if there is one, else several, else drastic ones. Empty if nothing helps."""
    works_alone = failure.works(failure.as_given, alone=True)
    if works_alone and failure.works(failure.as_given):
        return {}  # it failed only at the constants that earlier tries had led to: no limit is to blame
    for alone in (False,) if works_alone else (True, False):
        singles = _may_cure_alone(failure, relaxations, alone)
        changes = single_change(failure, singles, MODEST, alone)
        changes = changes or ({} if one_only else _together(failure, relaxations, MODEST, alone))
        changes = changes or single_change(failure, singles, DRASTIC, alone)
        changes = changes or ({} if one_only else _together(failure, relaxations, DRASTIC, alone))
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


def _may_cure_alone(failure: Failure, relaxations: Sequence[Relaxation], alone: bool) -> list[Relaxation]:
    """Returns the relaxations, less those of weight and swing if all of these together are of no help."""
    loads = {relaxation: relaxation.most for relaxation in relaxations if RULES[relaxation.rule].state in (COLD, WIND)}
    if len(loads) > 1 and not failure.works(failure.relaxed(loads), alone):
        return [relaxation for relaxation in relaxations if relaxation not in loads]
    return list(relaxations)


def _notches(relaxation: Relaxation, share: float) -> int:
    return int(min(max(share / relaxation.share, 1), relaxation.most))


def least_notches(works: Callable[[int], bool], fails: int, enough: int) -> int:
    """Bisects between a number of notches that is known to fail and one that is known to work."""
    while enough - fails > 1:
        middle = (fails + enough) // 2
        fails, enough = (fails, middle) if works(middle) else (middle, enough)
    return enough


def single_change(failure: Failure, relaxations: Sequence[Relaxation], shares: Sequence[float], alone: bool) -> Notches:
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
                notches = least_notches(works, fails[relaxation], notches)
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
        changes[relaxation] = least_notches(
            partial(failure.works_with, relaxation, changes, alone), 0, changes[relaxation]
        )
    return changes
