"""Finds the continuous lines in a feature's geometry."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
from qgis.core import QgsAbstractGeometry, QgsCurve, QgsGeometryCollection

from ..crs.coordinates import vertices_of

TOUCH = 0.01  # metres between the ends of parts that are one line
METRES_PER_DEGREE = 111_320.0


def line_parts(geometry: QgsAbstractGeometry | None) -> Iterator[np.ndarray]:
    """Yields the vertices of each part that is a line, with curves as straight segments."""
    if isinstance(geometry, QgsGeometryCollection):
        for index in range(geometry.numGeometries()):
            yield from line_parts(geometry.geometryN(index))
    elif isinstance(geometry, QgsCurve) and geometry.numPoints() > 1:
        yield vertices_of(geometry.curveToLine())


def join_parts(parts: list[np.ndarray], touch: float) -> list[np.ndarray]:
    """Joins parts whose ends lie within `touch`, whatever their order and direction.

    Each line runs as its first part does. Where three ends meet, the way on is anyone's guess, so none is joined.
    """
    parts = [part for part in parts if np.ptp(part, axis=0).max() > touch]
    partner = _pair_ends([end for part in parts for end in (part[0], part[-1])], touch)
    used: set[int] = set()

    def follow(end: int) -> Iterator[np.ndarray]:
        """Yields the parts that follow on from an end. Part k has the ends 2k and 2k + 1."""
        while end in partner and partner[end] // 2 not in used:
            index, is_last = divmod(partner[end], 2)
            used.add(index)
            yield parts[index][::-1][1:] if is_last else parts[index][1:]
            end = partner[end] ^ 1

    lines = []
    for index, part in enumerate(parts):
        if index not in used:
            used.add(index)
            ahead, behind = list(follow(2 * index + 1)), list(follow(2 * index))
            lines.append(np.vstack([*(piece[::-1] for piece in behind[::-1]), part, *ahead]))
    return lines


def _pair_ends(ends: list[np.ndarray], touch: float) -> dict[int, int]:
    """Returns the other end, for each end that touches exactly one."""
    cells = [(int(x // touch), int(y // touch)) for x, y in ends]
    grid = defaultdict(list)
    for end, cell in enumerate(cells):
        grid[cell].append(end)
    only = {}
    for end, (column, row) in enumerate(cells):
        around = (other for i, j in product((-1, 0, 1), repeat=2) for other in grid.get((column + i, row + j), ()))
        touching = [other for other in around if other != end and np.hypot(*(ends[other] - ends[end])) <= touch]
        if len(touching) == 1:
            only[end] = touching[0]
    return {end: other for end, other in only.items() if only.get(other) == end}
