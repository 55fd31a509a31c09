"""The ground from survey points and contours, as triangles between them."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..terrain.polyline import spread
from ..terrain.raster import MAX_LEVEL, MIN_LEVEL
from .strip import MAX_GAP, Block, Strip, Tiles
from .triangles import SAME_PLACE, Outlier, Triangles

CONTOUR_STEP = 2.0  # cells between points on a contour: so near that no triangle cuts across it
MIN_GAP = 50.0
MARGINS = (60.0, 180.0, MAX_GAP)  # how far round a block points are joined; the next is tried if one falls short
TILE = 64


class PointGround:
    """Add all the points, then read blocks. `max_gap` is in metres; None takes it from the spacing of the points."""

    def __init__(self, strip: Strip, max_gap: float | None) -> None:
        self._strip, self._tiles, self._max_gap = strip, Tiles(strip, TILE, MAX_GAP), max_gap
        self._points = np.zeros((0, 4))  # column, row, level, and 1 on a contour that goes on to both sides
        self.extent = strip.extent.widen(strip.in_cells(MAX_GAP))  # no point outside it counts
        self._named: list[tuple[np.ndarray, Callable[[int], str]]] = []
        self._contour_levels: set[float] = set()
        self.outliers: list[Outlier] = []

    @property
    def interval(self) -> float:
        """The usual rise from one contour to the next; 0 without two of them."""
        rises = np.diff(sorted(self._contour_levels))
        return float(np.median(rises)) if len(rises) else 0.0

    def count_near(self, places: np.ndarray) -> int:
        return int((self._tiles.find(places) >= 0).sum())

    def add_points(self, places: np.ndarray, levels: np.ndarray, name: Callable[[int], str]) -> int:
        """Takes in some points, which `name` names by their index. Returns how many of them are near the strip."""
        self._named.append((places, name))
        return self._add(np.column_stack([places, levels, np.zeros(len(levels))]))

    def add_lines(self, places: np.ndarray, levels: np.ndarray, line: np.ndarray) -> int:
        """Takes in the vertices of lines, each with the number of its `line`. Returns how many points lie near."""
        vertices = np.column_stack([places, levels, np.ones(len(levels))])
        is_last = np.diff(line, append=-1) != 0
        is_first = np.roll(is_last, 1)
        ends = np.flatnonzero(is_first | is_last)
        _, place, meeting = np.unique(
            np.rint(places[ends] / SAME_PLACE), axis=0, return_inverse=True, return_counts=True
        )
        vertices[ends, 3] = meeting[place.ravel()] > 1
        is_level = (
            np.ptp([f.reduceat(levels, np.flatnonzero(is_first)) for f in (np.minimum, np.maximum)], axis=0) < 1e-3
        )
        self._contour_levels.update(levels[is_first][is_level].round(3).tolist())
        edges = np.where(is_last[:, None], 0.0, np.roll(vertices, -1, axis=0) - vertices)
        lengths = np.nan_to_num(np.hypot(edges[:, 0], edges[:, 1])).clip(max=1e5)
        counts, near = np.ceil(lengths / CONTOUR_STEP).clip(1).astype(int), []
        for some in np.array_split(np.arange(len(counts)), counts.sum() // 500_000 + 1):  # most may be far away
            vertex, step = spread(counts[some])
            points = vertices[some][vertex] + edges[some][vertex] * (step / counts[some][vertex])[:, None]
            points[step > 0, 3] = 1
            near.append(self._add(points))
        return sum(near)

    def name_at(self, column: float, row: float) -> str:
        """Returns the name of the point at exactly this place; empty for one on a contour."""
        found = ((name, np.flatnonzero((places == (column, row)).all(axis=1))) for places, name in self._named)
        return next((name(int(indices[-1])) for name, indices in found if len(indices)), "")

    def read(self, block: Block, wanted: np.ndarray) -> np.ndarray:
        """Returns the ground (rows, columns) of a block, of which only the `wanted` cells matter; NaN in a gap."""
        for margin in MARGINS:
            wide = block.widen(self._strip.in_cells(margin))
            triangles = Triangles(self._points[wide.contains(self._points)], self._strip.cell)
            sides = triangles.longest[~triangles.is_sliver()]
            usual = np.percentile(sides, 90) if len(sides) else MAX_GAP
            limit = self._max_gap or min(max(MIN_GAP, 3 * usual), MAX_GAP)
            chosen = (triangles.longest <= limit) | self._between_contours(triangles)
            levels = triangles.read(block, chosen & (triangles.longest <= margin))
            if not np.isnan(levels[wanted]).any() or (limit <= margin and not self._contour_levels):
                break
        near = block.widen(self._strip.in_cells(margin / 2))  # further out, a point lacks some of its neighbours
        self.outliers += [found for found in triangles.outliers if near.contains(np.array([found[:2]]))]
        return levels

    def _add(self, points: np.ndarray) -> int:
        is_level = (points[:, 2] >= MIN_LEVEL) & (points[:, 2] <= MAX_LEVEL)
        near = points[is_level & (self._tiles.find(points[:, :2]) >= 0)]
        self._points = np.vstack([self._points, near])
        return len(near)

    def _between_contours(self, triangles: Triangles) -> np.ndarray:
        """Returns which triangles lie between neighbouring contours, which on a plain are far apart with no gap.

        Across a gap, the contours end, or some are missing.
        """
        if self._max_gap or not self._contour_levels:
            return np.zeros(len(triangles.corners), bool)
        level, goes_on = triangles.points[:, 2:][triangles.corners].T
        return (np.ptp(level, axis=0) <= 1.5 * self.interval) & goes_on.all(axis=0)
