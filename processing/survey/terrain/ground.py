"""The ground along a route: as few elevation points as keep their polyline within 0.01 m of the terrain's surface."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...engine.profile import EDGE
from ..route.alignment import Alignment
from .levelled_profile import LevelledProfile
from .polyline import APART, TOLERANCE, interpolate_curves, measure_departures, merge_chainages, subdivide, thin_points
from .tracks import Tracks

CELLS_AT_ONCE = 5000  # bounds the memory, and the time until a cancel is heard
SIDE_TOLERANCE = 0.25  # `left` and `right` are only drawn, so they earn fewer elevation points


class Ground(NamedTuple):
    chainage: np.ndarray
    centre: np.ndarray
    highest: np.ndarray  # under any conductor
    left: np.ndarray  # under the outer conductors; NaN without a side_offset
    right: np.ndarray


def split_route(alignment: Alignment, cell: float, by_leg: bool) -> Iterator[np.ndarray]:
    """Yields the route in parts to be worked on at once, each as the chainages of its ends and the corners between."""
    longest = float(np.fmin(CELLS_AT_ONCE * cell, 100_000.0))
    cuts = np.linspace(0, alignment.length, int(alignment.length // longest) + 2)
    bounds = merge_chainages(alignment.chainages, cuts)
    starts = np.arange(len(bounds) - 1) if by_leg else np.searchsorted(bounds, cuts[:-1] - APART)
    for first, last in zip(starts, [*starts[1:], len(bounds) - 1]):
        yield bounds[first : last + 1]


def follow_ground(tracks: Tracks, bounds: np.ndarray, table: LevelledProfile | None) -> Ground:
    """Returns the ground of one part of the route. The offsets of `tracks` are 0, or 0, left and right."""

    def read(x: np.ndarray) -> np.ndarray:
        dem = tracks.levels(x)
        return table.overlay(x, np.array(tracks.offsets)[:, None], dem, dem[0]) if table else dem

    fixed = merge_chainages(bounds, table.points()) if table else bounds
    x = merge_chainages(merge_chainages(fixed, tracks.breaks()), tracks.grid_lines(0.0))
    x, levels, error = subdivide(read, x)
    if len(levels) == 1:
        kept = thin_points(x, levels, error, np.isin(x, fixed))
        return Ground(x[kept], levels[0, kept], levels[0, kept], *np.full((2, len(kept)), np.nan))
    fixed = merge_chainages(fixed, np.array([bounds[0] + EDGE, bounds[-1] - EDGE]))
    finer = merge_chainages(merge_chainages(x, fixed), _find_overtakings(x, levels))
    x, levels = finer, interpolate_curves(finer, x, levels)
    judged = _centre_and_highest(levels)
    error = measure_departures(lambda x: _centre_and_highest(read(x)), x[:-1], x[1:], judged[:, :-1], judged[:, 1:])
    kept = thin_points(x, np.vstack([judged, levels[1:] * TOLERANCE / SIDE_TOLERANCE]), error, np.isin(x, fixed))
    return Ground(x[kept], *judged[:, kept], *levels[1:, kept])


def join_parts(parts: Sequence[Ground]) -> Ground:
    x, centre, *sides = (np.concatenate(column) for column in zip(*parts))
    # Where two parts meet the point is doubled, and at a corner the outer conductors pass on both legs' sides.
    first = np.flatnonzero(np.diff(x, prepend=-1.0) > 0)
    return Ground(x[first], centre[first], *(np.maximum.reduceat(levels, first) for levels in sides))


def _centre_and_highest(levels: np.ndarray) -> np.ndarray:
    return np.array([levels[0], levels.max(axis=0)])


def _find_overtakings(x: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Returns the chainages where one track rises above another, so that the highest may have a kink."""
    lead = levels - np.roll(levels, 1, axis=0)
    pair, piece = np.nonzero(lead[:, :-1] * lead[:, 1:] < 0)
    return x[piece] + np.diff(x)[piece] * lead[pair, piece] / (lead[pair, piece] - lead[pair, piece + 1])
