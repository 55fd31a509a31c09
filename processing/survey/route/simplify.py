"""Finds a line's angle points by Douglas-Peucker.

GEOS's version will not do: it drops the turns of a line that doubles back on itself, and may move the start of a ring.
"""

from __future__ import annotations

import numpy as np

from ...engine.rules import AT_CORNER

COLLINEAR = 3 * AT_CORNER  # the least tolerance, so that no tower can stand at two corners at once


def straighten(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Returns the first and last of the (n, 2) points, and the angle points between them."""
    tolerance = max(tolerance, COLLINEAR)
    kept, ahead = [0], [len(points) - 1]
    while ahead:
        split = _split(points[kept[-1] : ahead[-1] + 1], tolerance)
        if split:
            ahead.append(kept[-1] + split)
            continue
        kept.append(ahead.pop())
        # All the vertices of a densified leg that is parallel to a chord are equally far from it, so rounding may
        # have picked one that is no corner.
        three = kept[-3:]
        if len(three) == 3 and not (
            _split(points[three], COLLINEAR) or _split(points[three[0] : three[2] + 1], tolerance)
        ):
            del kept[-2]
    return points[kept]


def _split(points: np.ndarray, tolerance: float) -> int:
    """Returns the index of the vertex to keep, or 0 if the points follow their chord."""
    if len(points) < 3:
        return 0
    x, y = (points - points[0]).T
    length = np.hypot(x[-1], y[-1])
    east, north = (x[-1] / length, y[-1] / length) if length else (0.0, 0.0)
    along = np.clip(x * east + y * north, 0, length)
    aside, back = np.hypot(x - along * east, y - along * north), np.maximum.accumulate(along) - along
    for departure in (aside, back):
        if departure.max() > tolerance:
            return int(departure.argmax())
    return 0
