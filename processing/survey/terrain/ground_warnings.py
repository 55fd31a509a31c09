"""What the user should know about the ground of a route: filled holes, steps, zeros, and a table that does not fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...engine.layout import WARNING, Problem
from ...engine.profile import Profile
from ...engine.units import FOOT, Unit
from .ground import Ground
from .levelled_profile import LevelledProfile
from .tracks import Step

ONE_PLACE = 100.0  # findings that are nearer together than this are reported as one
MIN_STEP = 0.5
SHEER_FALLS = 2.0, 50.0  # a smaller fall to zero is never sheer, and a greater one always
UNIT_SLIPS = {
    FOOT.metres: "metres read as feet",
    1 / FOOT.metres: "feet read as metres",
    0.001: "kilometres read as metres",
    FOOT.metres / 1000: "kilometres read as feet",
}


def group_nearby(chainages: np.ndarray) -> list[np.ndarray]:
    """Returns the indices of increasing chainages, in runs whose neighbours are within ONE_PLACE."""
    return np.split(np.arange(len(chainages)), np.flatnonzero(np.diff(chainages) > ONE_PLACE) + 1)[: len(chainages)]


def lower_first(title: str) -> str:
    """Returns a title such as "The DEM 'hills'" for use inside a sentence."""
    return title[:1].lower() + title[1:]


def warn_of_fills(chainages: np.ndarray, width: float, unit: Unit) -> Iterator[Problem]:
    x = np.sort(chainages)
    words = (
        f"the DEM has a hole no wider than {unit.show(width, 1)} (FILL_GAPS), which was filled with the highest "
        "ground round it"
    )
    return (_warning(x[run[0]], x[run[-1]], words, unit) for run in group_nearby(x))


def warn_of_steps(steps: Sequence[Step], unit: Unit) -> Iterator[Problem]:
    steps = sorted(step for step in steps if abs(step.rise) > MIN_STEP)
    for run in group_nearby(np.array([step.chainage for step in steps])):
        worst = max((steps[k] for k in run), key=lambda step: abs(step.rise))
        words = (
            f"the ground steps {'up' if worst.rise > 0 else 'down'} by {unit.show(abs(worst.rise), 1)} where "
            f"{lower_first(worst.before)} meets {lower_first(worst.after)}; check that both have the same vertical "
            "datum and unit"
        )
        yield _warning(steps[run[0]].chainage, steps[run[-1]].chainage, words, unit)


def warn_of_zeros(ground: Ground, from_dem: np.ndarray, cell: float, unit: Unit) -> Iterator[Problem]:
    """Warns where the DEM falls sheer to exactly 0, as it does at a hole or a border that was filled with zeros.

    A fall is sheer if it is far greater than the ground's own change just beyond it, as that of a shore is not.
    """
    x, is_zero = ground.chainage, from_dem & (np.abs(ground.centre) < 1e-6)
    for start, end in Profile(x, ground.centre).runs(is_zero) if is_zero.any() else ():
        beside, beyond = (np.interp([start - k * cell, end + k * cell], x, ground.centre) for k in (2, 4))
        if (np.abs(beside) > np.fmin(SHEER_FALLS[0] + 3 * np.abs(beyond - beside), SHEER_FALLS[1])).any():
            words = (
                "the DEM falls sheer to exactly 0; unless that is the sea, "
                "add 0 as a no-data value under Layer Properties > Transparency"
            )
            yield _warning(start, end, words, unit)


def warn_of_length(table: LevelledProfile, length: float, has_dem: bool, unit: Unit) -> Iterator[Problem]:
    """Warns where the table is too short for the route, or is as long as a wrong unit would make it."""
    name, covered = lower_first(table.title), table.chainage[-1] - table.chainage[0]
    slip = next((words for ratio, words in UNIT_SLIPS.items() if abs(covered / length / ratio - 1) < 0.02), "")
    cure = f"its chainages look like {slip}, so put their unit in the heading" if slip else ""
    bounds = (0.0, min(table.start, length)), (max(table.end, 0.0), length)
    short = [(start, end) for start, end in bounds if start < end]
    for start, end in short:
        words = (
            f"{name} is too short: it reaches from {unit.number(table.start, 1)} to {unit.show(table.end, 1)} of a "
            f"route of {unit.show(length, 1)}, so the ground here is {'taken from the DEM' if has_dem else 'unknown'}; "
            f"{cure or 'extend it, or check PROFILE_START and the unit of its chainages'}"
        )
        yield _warning(start, end, words, unit)
    if slip and not short:
        yield _warning(0.0, length, f"{name} is {covered / length:.2f} times as long as the route; {cure}", unit)


def warn_of_misfit(
    table: LevelledProfile, x: np.ndarray, dem: np.ndarray, cell: float, unit: Unit
) -> Iterator[Problem]:
    """Warns where the table disagrees with the DEM, whose levels are known at the chainages `x`."""
    if not len(x):
        return
    offset, scatter = _median_and_scatter(table.centre(x) - dem)
    _, reversed_scatter = _median_and_scatter(table.centre(x[0] + x[-1] - x) - dem)
    slack = 1 + cell / 20  # coarse cells smooth the ground
    if scatter > slack and reversed_scatter < scatter / 3:
        words = "runs backwards: it fits the DEM far better from the route's other end; reverse the route"
    elif abs(offset) > max(slack, 3 * scatter):
        words = (
            f"lies at a steady offset of {unit.show(abs(offset), 1)} {'above' if offset > 0 else 'below'} the DEM; "
            "check that both have the same vertical datum"
        )
    elif scatter > 3 * slack:
        words = (
            f"does not follow the DEM, from which it differs by {unit.show(abs(offset) + scatter, 1)} or so; "
            "check PROFILE_START, and the units of its chainages and levels"
        )
    else:
        return
    yield _warning(x[0], x[-1], f"{lower_first(table.title)} {words}", unit)


def warn_of_level_sides(table: LevelledProfile, x: np.ndarray, unit: Unit) -> Iterator[Problem]:
    """Warns that nothing gives the side ground at the increasing chainages `x`."""
    words = (
        f"{lower_first(table.title)} lacks rows with an offset on one side or both, and no DEM gives the cross slope, "
        "so the ground to the side is taken to be level; on a hillside the outer conductor may be too low"
    )
    return (_warning(x[run[0]], x[run[-1]], words, unit) for run in group_nearby(x))


def _median_and_scatter(values: np.ndarray) -> tuple[float, float]:
    median = float(np.median(values))
    return median, float(np.median(np.abs(values - median)))


def _warning(start: float, end: float, words: str, unit: Unit) -> Problem:
    return Problem(float(start), float(end), WARNING, "ground", f"{unit.interval(start, end)}: {words}.")
