"""Sets a layout that someone made beside what the search would have been asked for, and what it would find."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from .check import check
from .design import Design
from .errors import RouteError
from .layout import ERROR, Layout, Options, Pin, Problem
from .money import cost_difference, format_money
from .profile import Profile
from .progress import Progress
from .spot import spot
from .units import Unit
from .verdict import OK, Verdict

ON_PIN = 1.0  # metres


def with_pins(layout: Layout, pins: Sequence[Pin], unit: Unit) -> tuple[Layout, list[Problem]]:
    """Marks the tower at each pin as pinned, and returns that layout with an error for each pin that has none."""
    towers, unmet = list(layout.towers), []
    for pin in pins:
        distance, k = min(((abs(t.chainage - pin.chainage), k) for k, t in enumerate(towers)), default=(2 * ON_PIN, 0))
        if distance <= ON_PIN:
            towers[k] = replace(towers[k], pinned=True)
        else:
            words = f"{unit.show(pin.chainage)}: no tower stands at this place of FIXED_TOWERS."
            unmet.append(Problem(pin.chainage, pin.chainage, ERROR, "fixed_tower", words))
    return replace(layout, towers=tuple(towers)), unmet


def find_optimum(
    profile: Profile, design: Design, options: Options, pins: Sequence[Pin], progress: Progress
) -> tuple[float, list[Problem]]:
    """Returns the cost of the cheapest sound layout, and the search's warnings about it.

    Raises `RouteError`, with the first reason, if there is none.
    """
    layout = spot(profile, design, options, pins, progress)
    verdict = check(profile, design, layout)
    if verdict.status != OK or verdict.cost is None:
        raise RouteError(next((problem.message for problem in verdict.errors), ""))
    return verdict.cost, [
        replace(note, message=f"In the search to compare with, {note.message}") for note in layout.notes
    ]


def saving_words(verdict: Verdict, optimum: float, design: Design) -> str:
    """Says what the optimum would save against these towers."""
    money = partial(format_money, design=design)
    start = f"the optimum costs {money(optimum)}"
    if verdict.cost is None:
        return f"{start}; these towers are no whole line, so they have no cost to compare."
    saving = cost_difference(verdict.cost, optimum, design)
    if saving > 0:
        return f"{start}, which would save {money(saving)} ({100 * saving / verdict.cost:.1f} %)."
    if saving == 0:
        return f"{start}, the same as these towers."
    why = "use places or types that the search was not offered" if verdict.status == OK else "break rules"
    return f"{start}, which is {money(-saving)} more than these towers; they {why}."
