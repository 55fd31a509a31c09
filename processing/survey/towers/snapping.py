"""Finds where on a route the points stand that are meant to be its towers."""

from __future__ import annotations

import numpy as np

from ...engine.rules import AT_CORNER
from ..route.alignment import Alignment

EQUALLY_NEAR = 0.05


def snap(
    alignment: Alignment, points: np.ndarray, hints: np.ndarray, reach: float
) -> list[tuple[int, float, int | None]]:
    """Returns the index, chainage and corner (or None) of each tower, in order of chainage.

    An end or angle point takes the nearest point within `reach`. Where the route passes a place twice, as a ring does,
    `hints` (chainages, or NaN) say which time is meant; a single point on such a corner serves both times.
    """
    if not len(points):
        return []
    corners = _corners_taken(alignment, points, hints, reach)
    chainage = _chainages(alignment, points, hints).tolist()
    towers: list[tuple[int, float, int | None]] = [
        (point, float(alignment.chainages[corner]), corner) for corner, point in corners.items()
    ]
    towers += [(point, chainage[point], None) for point in sorted(set(range(len(points))) - set(corners.values()))]
    return sorted(towers, key=lambda tower: tower[1])


def _chainages(alignment: Alignment, points: np.ndarray, hints: np.ndarray) -> np.ndarray:
    chainage, least = alignment.locate(points)
    if not np.isnan(hints).all():
        for leg in range(len(alignment.directions)):
            at, away = alignment.locate_on_leg(points, leg)
            # The next leg is as near to a point beside an angle point, but that is no second pass.
            again = (away <= least + EQUALLY_NEAR) & (np.abs(at - chainage) > 2 * away + 1)
            chainage = np.where(again & (np.abs(at - hints) < np.abs(chainage - hints)), at, chainage)
    return chainage


def _corners_taken(alignment: Alignment, points: np.ndarray, hints: np.ndarray, reach: float) -> dict[int, int]:
    """Returns the point that stands at each corner which has one. The closest pairs are settled first."""
    reach, nearby = max(reach, AT_CORNER), []
    for corner, place in enumerate(alignment.corners):
        distance = np.hypot(*(points - place).T)
        if close := {int(point): float(distance[point]) for point in np.flatnonzero(distance <= reach)}:
            nearby.append((min(close.values()), corner, close))
    taken: dict[int, int] = {}
    stands: dict[int, np.ndarray] = {}
    for _, corner, close in sorted(nearby):
        place = alignment.corners[corner]
        free = {p: d for p, d in close.items() if p not in stands or np.hypot(*(stands[p] - place)) <= EQUALLY_NEAR}
        if free:
            least, off = min(free.values()), np.nan_to_num(np.abs(hints - alignment.chainages[corner]))
            point = min((p in stands, off[p], d, p) for p, d in free.items() if d <= least + EQUALLY_NEAR)[-1]
            taken[corner], stands[point] = point, place
    return taken
