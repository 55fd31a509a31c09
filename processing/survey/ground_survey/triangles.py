"""Joins surveyed points into triangles, finds the lone outliers among them, and reads the triangles at cells."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry

from ...engine.errors import InputError
from ..terrain.polyline import spread
from .strip import Block

SAME_PLACE = 0.01  # of a cell
MIN_OUTLIER = 3.0  # metres beyond every neighbour
OUTLIER_SLOPES = 0.25, 1.0  # the least fall to its neighbours: of a point among others, and of one at the edge
_TRIANGLE = np.dtype([("header", "V13"), ("corners", "<f8", (4, 3))])  # well-known binary: a polygon with Z


class Outlier(NamedTuple):
    column: float
    row: float
    excess: float  # metres above its highest neighbour, or if negative below its lowest
    is_kept: bool
    is_ground: bool = True


class Triangles:
    """The Delaunay triangles of points whose first columns are a place in a strip's grid and a level.

    Of points in one place the highest counts. A lone point far below its neighbours is left out; one far above them
    is kept, as it may be a real knoll. Both are listed in `outliers`.
    """

    def __init__(self, points: np.ndarray, cell: float) -> None:
        self.points = _drop_repeats(points)
        self.corners = _triangulate(self.points)  # (triangles, 3) indices into the points
        excess = self._measure_outliers(cell)
        found = np.column_stack([self.points[:, :2], excess])[excess != 0].tolist()
        self.outliers = [Outlier(column, row, rise, is_kept=rise > 0) for column, row, rise in found]
        if (excess < 0).any():
            self.points = self.points[excess >= 0]
            self.corners = _triangulate(self.points)
        self.longest = self._measure_edges().max(axis=1, initial=0.0) * cell  # each triangle's longest edge, in metres

    def read(self, block: Block, chosen: np.ndarray) -> np.ndarray:
        """Returns the levels (rows, columns) at a block's cells, in the `chosen` triangles; NaN elsewhere."""
        corners = self.points[:, :3][self.corners[chosen]] - (block.column, block.row, 0)
        (x, y, z), (dx, dy, dz) = corners.T, (np.roll(corners, -1, axis=1) - corners).T  # each (3, triangles)
        first, last = np.ceil(y.min(axis=0) - 1e-9).clip(0), np.floor(y.max(axis=0) + 1e-9).clip(max=block.rows - 1)
        area = dx[0] * dy[1] - dy[0] * dx[1]
        counts = (np.abs(area) > 1e-9) & (x.max(axis=0) > -1) & (x.min(axis=0) < block.columns)
        triangle, step = spread(np.where(counts, (last - first + 1).clip(0), 0).astype(int))
        row = first[triangle] + step
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (row - y[:, triangle]) / dy[:, triangle]
            cuts = np.where(np.abs(share - 0.5) <= 0.5 + 1e-6, x[:, triangle] + share * dx[:, triangle], np.nan)
            by_x, by_y = (dz[0] * dy[1] - dy[0] * dz[1]) / area, (dx[0] * dz[1] - dz[0] * dx[1]) / area
        left = np.ceil(np.fmin.reduce(cuts) - 1e-9).clip(0)
        right = np.floor(np.fmax.reduce(cuts) + 1e-9).clip(max=block.columns - 1)
        line, step = spread(np.nan_to_num(right - left + 1).clip(0).astype(int))
        k, row, column = triangle[line], row[line], left[line] + step
        levels = np.full((block.rows, block.columns), np.nan)
        levels[row.astype(int), column.astype(int)] = z[0, k] + by_x[k] * (column - x[0, k]) + by_y[k] * (row - y[0, k])
        return levels

    def is_sliver(self) -> np.ndarray:
        """Returns which triangles have no breadth. Some versions of GEOS make many along a straight row of points."""
        first, second, third = self.points[:, :2][self.corners].transpose(1, 0, 2)
        (a, b), (c, d) = (second - first).T, (third - first).T
        return np.abs(a * d - b * c) < SAME_PLACE * self._measure_edges().max(axis=1, initial=0.0)

    def _measure_edges(self) -> np.ndarray:
        """Returns the length, in cells, from each corner to the next."""
        x, y = self.points[:, 0][self.corners], self.points[:, 1][self.corners]
        return np.hypot(np.roll(x, -1, axis=1) - x, np.roll(y, -1, axis=1) - y)

    def _measure_outliers(self, cell: float) -> np.ndarray:
        """Returns how far each point lies beyond all its neighbours, if that is more than they explain, or else 0."""
        z, point = self.points[:, 2], self.corners.ravel()
        excess, lengths = np.zeros(len(z)), self._measure_edges().ravel() * cell
        after, before = (np.roll(self.corners, shift, axis=1).ravel() for shift in (-1, 1))
        high, low = np.maximum(z[after], z[before]), np.minimum(z[after], z[before])
        agreeing = np.bincount(point, (z[point] <= high + MIN_OUTLIER) & (z[point] >= low - MIN_OUTLIER), len(z))
        for k in np.unique(point[agreeing[point] == 0]):
            own = np.flatnonzero(point == k)
            highest, lowest = high[own].max(), low[own].min()
            beyond = max(z[k] - highest, lowest - z[k])
            is_at_edge = set(after[own]) != set(before[own])
            if beyond > max(MIN_OUTLIER, highest - lowest, OUTLIER_SLOPES[is_at_edge] * np.median(lengths[own])):
                excess[k] = beyond if z[k] > highest else -beyond
        return excess


def _drop_repeats(points: np.ndarray) -> np.ndarray:
    place = np.rint(points[:, :2] / SAME_PLACE)
    order = np.lexsort((-points[:, 2], place[:, 1], place[:, 0]))
    return points[order[np.r_[True, np.diff(place[order], axis=0).any(axis=1)][: len(order)]]]


def _triangulate(points: np.ndarray) -> np.ndarray:
    """Returns the indices of each triangle's corners. GEOS carries them through as Z values."""
    if len(points) < 3:
        return np.zeros((0, 3), int)
    # Points in rows and columns lie four to a circle, on which GEOS may fail; a nudge far below a cell parts them.
    nudge = np.random.default_rng(0).uniform(-1e-5, 1e-5, (len(points), 2))
    vertices = np.column_stack([points[:, :2] - points[0, :2] + nudge, np.arange(len(points))])
    line = QgsGeometry()
    line.fromWkb(struct.pack("<BII", 1, 1002, len(points)) + vertices.astype("<f8").tobytes())
    triangles = line.delaunayTriangulation()
    if error := triangles.lastError():
        raise InputError(f"The surveyed points cannot be joined into triangles ({error}); try another CELL_SIZE.")
    return np.frombuffer(bytes(triangles.asWkb())[9:], _TRIANGLE)["corners"][:, :3, 2].astype(int)
