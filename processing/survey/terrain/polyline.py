"""Follows curves with few straight pieces. Values are (curves, points) arrays, NaN where unknown."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...engine.arrays import ranges
from ...engine.profile import EDGE

TOLERANCE = 0.01
APART = 1e-5  # points closer together than this are one
PROBES = np.array([[0.25], [0.5], [0.75]])

Curves = Callable[[np.ndarray], np.ndarray]


def merge_chainages(kept: np.ndarray, more: np.ndarray) -> np.ndarray:
    """Returns the increasing chainages `kept`, with those of `more` that lie between its ends and are new."""
    more = np.sort(more[(more > kept[0]) & (more < kept[-1])])
    more = more[np.diff(more, prepend=-np.inf) > APART]
    after = np.searchsorted(kept, more)
    is_new = np.minimum(kept[after] - more, more - kept[after - 1]) > APART
    return np.insert(kept, after[is_new], more[is_new])


def measure_departures(
    curves: Curves, start: np.ndarray, end: np.ndarray, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """Returns how far the curves stray from each straight piece; exact for parabolas, and 0 where nothing is known."""
    probed = curves((start + PROBES * (end - start)).ravel()).reshape(len(first), len(PROBES), -1)
    away = np.abs(probed - first[:, None] - PROBES * (last - first)[:, None])
    return np.fmax.reduce(away, axis=(0, 1), initial=0.0)


def subdivide(curves: Curves, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Adds points to `x`, between which the curves are smooth. Returns them, the values, and each piece's error."""
    values, error = curves(x), np.zeros(len(x) - 1)
    doubtful = np.arange(len(error))
    while len(doubtful):
        ahead = doubtful + 1
        error[doubtful] = measure_departures(curves, x[doubtful], x[ahead], values[:, doubtful], values[:, ahead])
        # A parabola's distance from its chord falls with the square of the chord's length.
        parts = np.where((error > TOLERANCE) & (np.diff(x) > 10 * EDGE), np.ceil(np.sqrt(error / TOLERANCE)), 1)
        parts = parts.astype(int)
        piece, step = spread(parts)
        x = np.append(x[piece] + np.diff(x)[piece] * step / parts[piece], x[-1])
        values, error = values[:, np.append(piece, -1)], error[piece]
        added = np.flatnonzero(step)
        values[:, added] = curves(x[added])
        doubtful = np.flatnonzero(parts[piece] > 1)
    return x, values, error


def thin_points(x: np.ndarray, values: np.ndarray, error: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """Returns the indices of the points to keep, so that no piece strays beyond TOLERANCE, counting its `error`.

    The ends, the `fixed` points and both sides of the edges of unknown intervals stay.
    """
    unknown = np.isnan(values)
    edges = (unknown[:, 1:] != unknown[:, :-1]).any(axis=0)
    fixed = fixed | np.append(edges, True) | np.append(True, edges)
    values = np.where(unknown, 0.0, values)
    kept, idle, turn = np.arange(len(x)), 0, 0
    while idle < 2:  # each turn tries to do without every other point
        trial = np.arange(1 + turn % 2, len(kept) - 1, 2)
        trial = trial[~fixed[kept[trial]]]
        rest = np.delete(kept, trial)
        away = np.max([np.abs(np.interp(x, x[rest], curve[rest]) - curve) for curve in values], axis=0)
        worst = np.maximum.reduceat(np.maximum(away[1:], away[:-1]) + error, rest[:-1])
        spare = trial[worst[np.searchsorted(rest, kept[trial]) - 1] <= TOLERANCE]
        idle = idle + 1 if len(spare) <= 0.02 * len(kept) else 0
        kept, turn = np.delete(kept, spare), turn + 1
    return kept


def spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Repeats each item's index `counts` times, and returns those indices and each one's number within its item."""
    return ranges(np.zeros_like(counts), counts)


def interpolate_curves(x: np.ndarray, known_x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns the values at `x` of several polylines through the same chainages."""
    return np.array([np.interp(x, known_x, curve) for curve in values])
