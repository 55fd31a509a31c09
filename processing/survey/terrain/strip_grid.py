"""Reads a raster on a regular grid beside one leg of a route, many times faster than point by point."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..route.alignment import Alignment
from .grid import Grid
from .tracks import KNOT_STEP

CELLS_ALONG = 256  # read at once
POINTS_AT_ONCE = 30_000  # to stay in the processor's cache
MAX_CELLS = 16_000_000


def grid_points(alignment: Alignment, leg: int, chainage: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Returns the (n, 2) places at these chainages and offsets to the right. The leg runs straight on past its ends."""
    east, north = ahead = alignment.directions[leg]
    along = chainage - alignment.chainages[leg]
    return alignment.corners[leg] + along[:, None] * ahead + offset[:, None] * np.array([north, -east])


def bilinear_grid(grid: Grid, alignment: Alignment, leg: int, chainage: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Returns the levels [offset, chainage], bilinear between centres; NaN unless all four cells have data."""
    levels = np.full((len(offsets), len(chainage)), np.nan, np.float32)
    for part, cells, row, column in _blocks(grid, alignment, leg, chainage, offsets):
        top, left = np.floor(row), np.floor(column)
        down, right, width = row - top, column - left, cells.shape[1]
        index, flat = (top * width + left).astype(np.intp), cells.ravel()
        upper, lower = flat.take(index), flat[width:].take(index)
        upper += (flat[1:].take(index) - upper) * right
        lower += (flat[width + 1 :].take(index) - lower) * right
        levels[part] = upper + (lower - upper) * down
    return levels


def nearest_grid(grid: Grid, alignment: Alignment, leg: int, chainage: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Returns the levels [offset, chainage] of the cells that these places lie in; NaN where there is no data."""
    levels = np.full((len(offsets), len(chainage)), np.nan, np.float32)
    for part, cells, row, column in _blocks(grid, alignment, leg, chainage, offsets):
        levels[part] = cells.take((np.rint(row) * cells.shape[1] + np.rint(column)).astype(np.intp))
    return levels


def _blocks(
    grid: Grid, alignment: Alignment, leg: int, chainage: np.ndarray, offsets: np.ndarray
) -> Iterator[tuple[tuple[slice, slice], np.ndarray, np.ndarray, np.ndarray]]:
    """Yields a part of the grid, a window of cells round it, and its fractional rows and columns in that window."""
    knots = np.linspace(chainage[0], chainage[-1], math.ceil((chainage[-1] - chainage[0]) / KNOT_STEP) + 1)
    edges = grid.places(alignment, grid_points(alignment, leg, np.tile(knots, 2), offsets[[0, -1]].repeat(len(knots))))
    # [first or last offset, row or column, chainage]
    edges = np.array([[np.interp(chainage, knots, axis) for axis in edge.T] for edge in edges.reshape(2, -1, 2)])
    share = ((offsets - offsets[0]) / (offsets[-1] - offsets[0] or 1.0)).astype(np.float32)[:, None]
    cells_along = np.nan_to_num(np.median(np.hypot(*np.diff(edges[0])))) * len(chainage)
    length = math.ceil(len(chainage) / (1 + cells_along // CELLS_ALONG))
    for start in range(0, len(chainage), length):
        along = slice(start, start + length)
        first = np.floor(edges[..., along].min(axis=(0, 2))) - 1
        size = np.ceil(edges[..., along].max(axis=(0, 2))) + 2 - first
        if not size.prod() <= MAX_CELLS:  # outside the raster's CRS, or across the seam of a grid of the world
            continue
        cells = grid.window(*first.astype(int).tolist(), *size.astype(int).tolist()).astype(np.float32)
        near, far = (edges[..., along] - first[:, None]).astype(np.float32)
        width = max(POINTS_AT_ONCE // near.shape[1], 1)
        for across in (slice(k, k + width) for k in range(0, len(offsets), width)):
            row, column = (a + share[across] * (b - a) for a, b in zip(near, far))
            yield (across, along), cells, row, column
