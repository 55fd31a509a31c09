"""Points out angle points that a route's author is unlikely to have meant: each one costs an angle tower."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...engine.layout import WARNING, Problem
from ...engine.units import METRE, Unit
from .alignment import Alignment
from .simplify import straighten

TOLERANCES, TOLERANCES_IN_FEET = (2, 3, 5, 8, 10, 20, 30, 50), (5, 10, 15, 25, 30, 60, 100, 150)
WOBBLE = 10.0  # metres that a traced line may stray, however long its legs
MAX_STEP = 50.0  # and that the steps of a least-cost raster path may
MIN_SAVED = 4  # angle points, which must also be a third of them all
SHORTEST_LEG = 5.0  # towers that are nearer than this stand in each other's feet


def find_needless_angles(alignment: Alignment, drawn: np.ndarray, tolerance: float, unit: Unit) -> Iterator[Problem]:
    """Yields a warning if a wider tolerance would do with far fewer angle points, or else one for each tiny leg.

    `drawn` are the line's vertices in its own CRS.
    """
    count = len(alignment.angle_points)
    if count >= MIN_SAVED and (better := _find_tolerance(alignment, drawn, tolerance, unit)):
        wider, left = better
        words = (
            f"The route has {count:,} angle points, and each takes a tower; within {unit.show(wider)} of the drawn "
            f"line, {left or 'none'} would be left. If the line was traced, or follows a raster's cells, set "
            f"STRAIGHT_TOLERANCE to {unit.number(wider)}."
        )
        yield Problem(0.0, alignment.length, WARNING, "route", words, f"STRAIGHT_TOLERANCE={unit.number(wider)}")
        return
    for start, end in zip(alignment.chainages.tolist(), alignment.chainages[1:].tolist()):
        if count and end - start < SHORTEST_LEG:
            words = (
                f"{unit.interval(start, end)}: this leg is only {unit.show(end - start, 1)} long, and has a tower at "
                "each end; if one corner was meant, delete a vertex."
            )
            yield Problem(start, end, WARNING, "route", words)


def _find_tolerance(alignment: Alignment, drawn: np.ndarray, tolerance: float, unit: Unit) -> tuple[float, int] | None:
    """Returns the least round tolerance that saves nearly all that can be saved, and the angle points left."""
    count, points = len(alignment.angle_points), alignment.from_crs(drawn)
    widest = MAX_STEP if _is_stepped(alignment) else WOBBLE
    steps = map(unit.to_metres, TOLERANCES if unit == METRE else TOLERANCES_IN_FEET)
    tried: list[tuple[float, int]] = []
    for wider in sorted((step for step in steps if tolerance < step <= widest), reverse=True):
        left = len(straighten(points, wider)) - 2
        fewest = tried[0][1] if tried else left
        if count - left < max(MIN_SAVED, count / 3) or left - fewest > 0.05 * (count - fewest):
            break
        tried.append((wider, left))
    return tried[-1] if tried else None


def _is_stepped(alignment: Alignment) -> bool:
    """Tells whether nearly all the angles are those between a raster's cells: 45 or 90 degrees."""
    angles = np.abs([point.angle for point in alignment.angle_points])
    return bool(np.mean((np.abs(angles - 45) < 20) | (np.abs(angles - 90) < 3)) > 0.8)
