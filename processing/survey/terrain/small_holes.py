"""Fills the narrow holes in a grid of levels with the highest ground round them."""

from __future__ import annotations

import numpy as np

DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))  # in rows and columns


def margin_for(sides: np.ndarray, width: float) -> int:
    """Returns how many cells must surround a window for its holes to be filled as in the entire grid; 0 if none is."""
    return 3 * _steps(sides, width) + 2 if width >= sides.min() else 0


def fill_small_holes(cells: np.ndarray, sides: np.ndarray, width: float) -> np.ndarray:
    """Returns a copy in which each hole no wider than `width` is filled. `sides` are the metres in a row and a column.

    A hole may be long, as a ditch is. The tips and corners of a wider hole stay unknown with it.
    """
    unknown, steps = np.isnan(cells), _steps(sides, width)
    narrow = np.zeros(cells.shape, bool)
    for down, across in DIRECTIONS:
        length = np.hypot(down * sides[0], across * sides[1])
        narrow |= unknown & (_run_lengths(unknown, down * cells.shape[1] + across) * length <= width)
    narrow[[0, -1]] = narrow[:, [0, -1]] = False
    at = np.flatnonzero(narrow)
    around = at + (np.arange(-1, 2)[:, None] * cells.shape[1] + np.arange(-1, 2)).reshape(-1, 1)
    # Levels spread inwards from the rim, and so does the infinity that marks a wide hole.
    levels = np.where(narrow, -np.inf, np.where(unknown, np.inf, cells)).ravel()
    for _ in range(steps):
        highest = levels[around].max(axis=0)
        if (highest == levels[at]).all():
            break
        levels[at] = highest
    return np.where(np.isinf(levels), np.nan, levels).reshape(cells.shape)


def _steps(sides: np.ndarray, width: float) -> int:
    return int(width / sides.min()) + 1


def _run_lengths(unknown: np.ndarray, stride: int) -> np.ndarray:
    """Returns, for each unknown cell, how many lie in a line with it, `stride` apart in the flattened grid."""
    lines = np.pad(unknown.ravel(), (0, -unknown.size % stride), constant_values=True).reshape(-1, stride)
    index, far = np.arange(len(lines), dtype=np.int32)[:, None], np.int32(unknown.size)
    before = np.maximum.accumulate(np.where(lines, -far, index))
    after = np.minimum.accumulate(np.where(lines, 2 * far, index)[::-1])[::-1]
    return (after - before - 1).ravel()[: unknown.size].reshape(unknown.shape)
