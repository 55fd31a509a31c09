"""Array operations that the passes share."""

from __future__ import annotations

import numpy as np


def running(extreme: np.ufunc, values: np.ndarray) -> np.ndarray:
    """Takes the running minimum or maximum along the first axis, in place. Far quicker than `accumulate`."""
    before = values[0]
    for row in values[1:]:
        before = extreme(before, row, out=row)
    return values


def run_starts(values: np.ndarray) -> np.ndarray:
    """Returns whether each element differs from the one before."""
    starts = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts


def ranges(start: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns every (i, j) with j among the `count[i]` numbers from `start[i]`."""
    i = np.repeat(np.arange(len(count)), count)
    return i, np.arange(len(i)) + (start + count - count.cumsum())[i]
