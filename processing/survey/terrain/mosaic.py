"""Rasters that share a grid, joined cell by cell so that no seam lies between them, with their small holes filled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..route.alignment import Alignment
from .grid import ALIGNED, Grid
from .raster import Raster
from .small_holes import fill_small_holes, margin_for

GRID_SCALE = 1.003  # a 30 m cell of one projection may measure this much more in another
SEAM_CELLS = 50  # to each side of a place, along a seam


class Mosaic(Grid):
    """Where the rasters overlap, the first that has data counts. Holes no wider than `fill_width` metres are filled."""

    def __init__(self, rasters: Sequence[Raster], fill_width: float) -> None:
        first, self.rasters = rasters[0], tuple(rasters)
        starts = np.rint([_corners_in(first, raster)[0] for raster in rasters]).astype(int)
        row, column = starts.min(axis=0).tolist()
        self._starts = starts - (row, column)
        self._ends = self._starts + [raster.shape for raster in rasters]
        left, a, b, top, c, d = first.geotransform
        geotransform = left + a * column + b * row, a, b, top + c * column + d * row, c, d
        super().__init__(first.title, first.crs, geotransform, tuple(self._ends.max(axis=0).tolist()))
        self._fill_width, self._sides = fill_width * GRID_SCALE, np.full(2, np.nan)
        self.has_filled = False

    def close(self) -> None:
        super().close()
        for raster in self.rasters:
            raster.close()

    def places(self, alignment: Alignment, xy: np.ndarray) -> np.ndarray:
        if np.isnan(self._sides).any():  # a cell's size in metres is only known beside a route
            self._sides = self.rasters[0].cell_size(alignment)
        return super().places(alignment, xy)

    def sources(self, places: np.ndarray) -> np.ndarray:
        """Returns the index of the raster whose cell lies under each place; -1 where none has data, filled or not."""
        found = np.full(len(places), -1)
        for index in self._rasters_in(np.fmin.reduce(places) - 1, np.fmax.reduce(places) + 1)[::-1]:
            found[~np.isnan(self.rasters[index].levels(places - self._starts[index]))] = index
            Grid.close(self.rasters[index])  # or each of a thousand tiles would keep its own cells in memory
        return found

    def measure_step(self, before: np.ndarray, after: np.ndarray) -> float:
        """Returns how far the ground jumps at the seam between two places in neighbouring cells; 0 if it is unclear.

        The slope to either side is allowed for, and rough ground is told from a step by looking along the seam.
        """
        start, ahead = np.rint(before), np.rint(after) - np.rint(before)
        if ahead.all():  # through a corner
            ahead[0] = 0
        along = np.arange(-SEAM_CELLS, SEAM_CELLS + 1)[:, None] * ahead[::-1]
        a, b, c, d = (start + along + k * ahead for k in (-1, 0, 1, 2))
        jumps = 1.5 * (self.levels(c) - self.levels(b)) - 0.5 * (self.levels(d) - self.levels(a))
        jumps = jumps[~np.isnan(jumps) & (self.sources(b) != self.sources(c))]
        if not len(jumps):
            return 0.0
        step = float(np.median(jumps))
        # Over a long seam the median is sure: real hills reach their own scatter at under 2 % of places.
        scatter = np.median(np.abs(jumps - step)) * np.clip(7 / np.sqrt(len(jumps)), 1, 2)
        return step if abs(step) > scatter else 0.0

    def _read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        cells = self._join(row, column, rows, columns)
        margin = margin_for(self._sides, self._fill_width)
        if not margin or not np.isnan(cells).any():
            return cells
        wider = self._join(row - margin, column - margin, rows + 2 * margin, columns + 2 * margin)
        filled = fill_small_holes(wider, self._sides, self._fill_width)[margin:-margin, margin:-margin]
        self.has_filled |= bool((np.isnan(cells) != np.isnan(filled)).any())
        return filled

    def _join(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        cells = np.full((rows, columns), np.nan)
        for index in self._rasters_in(np.array([row, column]), np.array([row + rows, column + columns])):
            top, left = self._starts[index].tolist()
            np.copyto(cells, self.rasters[index].window(row - top, column - left, rows, columns), where=np.isnan(cells))
        return cells

    def _rasters_in(self, start: np.ndarray, end: np.ndarray) -> list[int]:
        return np.flatnonzero(((self._starts < end) & (self._ends > start)).all(axis=1)).tolist()


def join_rasters(rasters: Sequence[Raster], fill_width: float) -> list[Mosaic]:
    """Returns a mosaic for each run of rasters that share a grid, in the order given."""
    runs: list[list[Raster]] = []
    for raster in rasters:
        if runs and _shares_grid(runs[-1][0], raster):
            runs[-1].append(raster)
        else:
            runs.append([raster])
    return [Mosaic(run, fill_width) for run in runs]


def _shares_grid(first: Raster, other: Raster) -> bool:
    corners, (rows, columns) = _corners_in(first, other), other.shape
    if_shared = np.rint(corners[0]) + np.array([[0, 0], [rows, 0], [0, columns]])
    return bool(np.abs(corners - if_shared).max() < ALIGNED) and first.has_crs(other.crs)


def _corners_in(first: Raster, other: Raster) -> np.ndarray:
    """Returns the row and column in `first` at which `other` starts, ends downwards, and ends across."""
    (left, a, b, top, c, d), (rows, columns) = other.geotransform, other.shape
    corners = np.array([[left, top], [left + b * rows, top + d * rows], [left + a * columns, top + c * columns]])
    return first.places_of(corners) + 0.5
