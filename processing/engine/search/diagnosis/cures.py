"""Finds all that cures a failure: the least change to the limits, and the switches that do as well."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...check import check
from ...layout import Layout
from .failure import Failure, Notches
from .least_relaxation import least_relaxation
from .relaxations import Relaxation, Switch, relaxations, switches
from .windows import MARGINS, Windows, is_enough, needs_windows, with_margin

SPARE_RADIUS = 1.25  # how much wider than a cure's spans swing the sides are surveyed


class Cures(NamedTuple):
    failure: Failure  # with its sides surveyed more widely, if the changes needed that
    changes: Notches
    governing: dict[Relaxation, tuple[Failure, Notches]]  # in a long stretch: where each is needed, and the cure there
    choices: list[Switch]
    switches: list[Switch]  # those of the choices that are enough on their own
    blocked: Failure | None = None  # in a long stretch, if there are no changes: a part that has no layout


def find_cures(failure: Failure) -> Cures:
    """Returns the cures. Longer spans swing further, so one that needs them is found again on a wider survey."""
    cures = _cures_in_windows(failure) or _cures_in_one(failure)
    if (wider := _surveyed_for(cures)) is None:
        return cures
    if wider.helps(wider.relaxed(cures.changes)):
        return cures._replace(failure=wider)
    wider = replace(wider, job=replace(wider.job, easy=()), trusts_quick_look=False)
    return _cures_in_windows(wider) or _cures_in_one(wider)


def _cures_in_one(failure: Failure) -> Cures:
    given = failure.as_given
    choices = list(switches(given, failure.slot.start, failure.slot.end))
    enough = _that_cure(failure, choices, failure)
    changes = least_relaxation(failure, relaxations(given.design, failure.end - failure.start), one_only=bool(enough))
    return Cures(failure, changes, {}, choices, enough)


def _cures_in_windows(failure: Failure) -> Cures | None:
    """Returns the cures of a long stretch; None if it is short, or if its windows do not tell."""
    if not needs_windows(failure):
        return None
    windows, possible = Windows(failure), relaxations(failure.job.design, failure.end - failure.start)
    changes = windows.longest_section(possible)
    blocked = windows.scan(changes)
    whole = windows.whole(changes)
    first = blocked or whole
    choices = list(switches(whole.as_given, first.slot.start, first.slot.end))
    enough = _that_cure(whole, choices, first)
    if failure.job.design.conductor is not None and not whole.trusts_quick_look:
        # The whole is short enough to solve, so most of its windows need no solving unless quick looks fall short.
        likely = windows.find_likely_changes(possible, changes, one_only=bool(enough))
        whole = replace(whole, job=replace(whole.job, easy=()))
        if cure := with_margin(whole, likely, MARGINS[:1]):
            return Cures(whole, cure, windows.governing, choices, enough)
        windows.governing.clear()
    changes = windows.find_changes(possible, changes, one_only=bool(enough))
    if windows.hopeless:
        return Cures(whole, {}, {}, choices, enough, first if enough else windows.hopeless)
    whole = windows.whole(changes) if whole.trusts_quick_look else whole
    changes = with_margin(whole, changes)
    return Cures(whole, changes, windows.governing, choices, enough) if changes else None


def _that_cure(failure: Failure, choices: Sequence[Switch], part: Failure) -> list[Switch]:
    """Returns the switches that give a layout, first to this part of the failure and then to all of it."""
    return [
        switch
        for switch in choices
        if part.works_at_all(switch.flip(part.as_given), alone=True)
        and is_enough(failure, switch.flip(failure.as_given))
    ]


def _surveyed_for(cures: Cures) -> Failure | None:
    """Returns the failure on a wider survey, if the cured layout swings beyond this one and there can be another."""
    failure, table = cures.failure, cures.failure.job.side_floors
    if table is None or table.widen is None or not cures.changes:
        return None
    sag = 0.0
    for part, changes in cures.governing.values() if failure.trusts_quick_look else [(failure, cures.changes)]:
        trial = part.relaxed(changes)
        if isinstance(layout := part.solve(trial), Layout):
            sag = max([sag, *(span.sag for span in check(failure.job.profile, trial.design, layout).spans)])
    radius = sag + (failure.job.design.rules.insulator_length or 0.0)
    if radius <= table.reach:
        return None
    return replace(failure, job=replace(failure.job, profile=table.widen(SPARE_RADIUS * radius)))
