"""The ground along a route: as few elevation points as keep their polyline within 0.01 m of the DEM's surface."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine.layout import WARNING, Problem
from ...engine.profile import EDGE, Profile
from ...engine.progress import Progress
from ...engine.units import Unit
from ..route.alignment import Alignment
from .polyline import APART, interpolate_curves, measure_departures, merge_chainages, spread, subdivide, thin_points
from .raster import Raster

KNOT_STEP = 100.0  # over this length a leg is straight in any raster's grid, to within a millimetre
CELLS_AT_ONCE = 5000  # bounds the memory, and the time until a cancel is heard
MIN_SHEER_FALL = 50.0


class Ground(NamedTuple):
    chainage: np.ndarray
    centre: np.ndarray
    highest: np.ndarray  # under any conductor


def ground_along(dem: Raster, alignment: Alignment, side_offset: float, progress: Progress) -> Ground:
    offsets = (0.0, -side_offset, side_offset) if side_offset else (0.0,)
    cell = float(dem.cell_size(alignment).min())
    longest = float(np.fmin(CELLS_AT_ONCE * cell, 100_000.0))
    parts = []
    for bounds in _split_route(alignment, longest, by_leg=bool(side_offset)):
        progress.report(bounds[0] / alignment.length)
        parts.append(_follow(_Tracks(dem, alignment, bounds, offsets, cell), bounds))
    x, centre, highest = np.hstack(parts)
    # Where two parts meet the point is doubled, and at a corner the outer conductors pass on both legs' sides.
    first = np.flatnonzero(np.diff(x, prepend=-1.0) > 0)
    return Ground(x[first], centre[first], np.maximum.reduceat(highest, first))


def suspect_zeros(ground: Ground, cell: float, unit: Unit) -> Iterator[Problem]:
    """Warns where the ground falls sheer to exactly 0, as it does at a hole or a border that was filled with zeros."""
    x = ground.chainage
    is_zero = np.abs(ground.centre) < 1e-6
    for start, end in Profile(x, ground.centre).runs(is_zero) if is_zero.any() else ():
        beside = np.interp([start - 2 * cell, end + 2 * cell], x, ground.centre)
        if (beside > MIN_SHEER_FALL).any():
            message = (
                f"{unit.interval(start, end)}: the DEM falls sheer to exactly 0; unless that is the sea, "
                "add 0 as a no-data value under Layer Properties > Transparency."
            )
            yield Problem(start, end, WARNING, "ground", message)


def _split_route(alignment: Alignment, longest: float, by_leg: bool) -> Iterator[np.ndarray]:
    """Yields the route in parts to be worked on at once, each as the chainages of its ends and the corners between."""
    cuts = np.linspace(0, alignment.length, int(alignment.length // longest) + 2)
    bounds = merge_chainages(alignment.chainages, cuts)
    starts = np.arange(len(bounds) - 1) if by_leg else np.searchsorted(bounds, cuts[:-1] - APART)
    for first, last in zip(starts, [*starts[1:], len(bounds) - 1]):
        yield bounds[first : last + 1]


class _Tracks:
    """The paths through the DEM's grid of the centre line and the outer conductors, over one part of the route."""

    def __init__(
        self, dem: Raster, alignment: Alignment, bounds: np.ndarray, offsets: tuple[float, ...], cell: float
    ) -> None:
        self.dem = dem
        self.knots = merge_chainages(bounds, np.arange(bounds[0], bounds[-1], KNOT_STEP))
        east, north = alignment.directions[np.searchsorted(alignment.chainages, bounds[0], "right") - 1]
        xy = alignment.xy(self.knots) + np.multiply.outer(offsets, (north, -east))[:, None]
        places = dem.places(alignment, xy.reshape(-1, 2)).reshape(xy.shape)
        self.indices = places.transpose(0, 2, 1).reshape(-1, len(self.knots))  # each track's rows, then its columns
        # Across the 180th meridian, a grid of the whole world jumps from its last column to its first.
        self.indices[:, 1:][np.abs(np.diff(self.indices)) > 10 * KNOT_STEP / cell] = np.nan

    def levels(self, x: np.ndarray) -> np.ndarray:
        tracks = len(self.indices) // 2
        places = interpolate_curves(x, self.knots, self.indices).reshape(tracks, 2, len(x)).transpose(0, 2, 1)
        return self.dem.levels(places.reshape(-1, 2)).reshape(tracks, len(x))

    def grid_lines(self, shift: float) -> np.ndarray:
        """Returns the chainages where a track crosses a line through cell centres (shift 0) or edges (0.5)."""
        found = []
        for k, index in enumerate(self.indices + shift):
            cell = np.floor(np.clip(index, -1, self.dem.reader.shape[k % 2]))
            piece, step = spread(np.nan_to_num(np.abs(np.diff(cell))).astype(int))
            line = np.minimum(cell[piece], cell[piece + 1]) + 1 + step
            share = (line - index[piece]) / np.diff(index)[piece]
            found.append(self.knots[piece] + share * np.diff(self.knots)[piece])
        return np.concatenate(found)

    def hole_edges(self) -> np.ndarray:
        """Returns a chainage just before and just after each place where a track's ground becomes known or unknown."""
        sides = self.grid_lines(0.5) + np.array([[-EDGE / 2], [EDGE / 2]])
        unknown = np.isnan(self.levels(sides.ravel())).reshape(len(self.indices) // 2, *sides.shape)
        return sides[:, (unknown[:, 0] != unknown[:, 1]).any(axis=0)].ravel()


def _follow(tracks: _Tracks, bounds: np.ndarray) -> np.ndarray:
    """Returns the chainages, ground and highest ground of one part of the route."""
    x, levels, error = subdivide(
        tracks.levels, merge_chainages(merge_chainages(bounds, tracks.hole_edges()), tracks.grid_lines(0.0))
    )
    fixed = bounds
    if len(levels) > 1:
        fixed = merge_chainages(bounds, np.array([bounds[0] + EDGE, bounds[-1] - EDGE]))
        finer = merge_chainages(merge_chainages(x, fixed), _find_overtakings(x, levels))
        x, levels = finer, _centre_and_highest(interpolate_curves(finer, x, levels))
        error = measure_departures(
            lambda x: _centre_and_highest(tracks.levels(x)), x[:-1], x[1:], levels[:, :-1], levels[:, 1:]
        )
    kept = thin_points(x, levels, error, np.isin(x, fixed))
    return np.array([x[kept], levels[0, kept], levels[-1, kept]])


def _centre_and_highest(levels: np.ndarray) -> np.ndarray:
    return np.array([levels[0], levels.max(axis=0)])


def _find_overtakings(x: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Returns the chainages where one track rises above another, so that the highest may have a kink."""
    lead = levels - np.roll(levels, 1, axis=0)
    pair, piece = np.nonzero(lead[:, :-1] * lead[:, 1:] < 0)
    return x[piece] + np.diff(x)[piece] * lead[pair, piece] / (lead[pair, piece] - lead[pair, piece + 1])
