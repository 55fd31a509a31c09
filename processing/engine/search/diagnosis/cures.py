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
from .windows import Windows, with_margin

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
    if wider.works(wider.relaxed(cures.changes)):
        return cures._replace(failure=wider)
    wider = replace(wider, job=replace(wider.job, easy=()))
    return _cures_in_windows(wider) or _cures_in_one(wider)


def _cures_in_one(failure: Failure) -> Cures:
    given = failure.as_given
    choices = list(switches(given, failure.slot.start, failure.slot.end))
    enough = _that_cure(failure, choices, [failure])
    changes = least_relaxation(failure, relaxations(given.design, failure.end - failure.start), one_only=bool(enough))
    return Cures(failure, changes, {}, choices, enough)


def _cures_in_windows(failure: Failure) -> Cures | None:
    """Returns the cures of a long stretch; None if it is short, or if its windows do not tell."""
    windows = Windows(failure)
    if not windows.is_long:
        return None
    changes = windows.find_changes(relaxations(failure.job.design, failure.end - failure.start))
    whole = windows.whole()
    blocked = windows.hopeless or next(iter(windows.blocked), whole)
    choices = list(switches(whole.as_given, blocked.slot.start, blocked.slot.end))
    enough = _that_cure(whole, choices, windows.blocked)
    if windows.hopeless or (enough and len(changes) > 1):
        return Cures(whole, {}, {}, choices, enough, blocked)
    changes = with_margin(whole, changes)
    return Cures(whole, changes, windows.governing, choices, enough) if changes else None


def _that_cure(failure: Failure, choices: Sequence[Switch], parts: Sequence[Failure]) -> list[Switch]:
    """Returns the switches that give a layout, after a quick look at some parts of the failure."""
    return [
        switch
        for switch in choices
        if all(part.works(switch.flip(part.as_given), alone=True) for part in parts)
        and failure.works(switch.flip(failure.as_given))
    ]


def _surveyed_for(cures: Cures) -> Failure | None:
    """Returns the failure on a wider survey, if the cured layout swings beyond this one and there can be another."""
    failure, table = cures.failure, cures.failure.job.side_floors
    if table is None or table.widen is None or not cures.changes:
        return None
    trial = failure.relaxed(cures.changes)
    if not isinstance(layout := failure.solve(trial), Layout):
        return None
    sag = max((span.sag for span in check(failure.job.profile, trial.design, layout).spans), default=0.0)
    radius = sag + (trial.design.rules.insulator_length or 0.0)
    if radius <= table.reach:
        return None
    return replace(failure, job=replace(failure.job, profile=table.widen(SPARE_RADIUS * radius)))
