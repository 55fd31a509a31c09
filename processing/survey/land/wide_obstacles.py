"""Reads the ground under a wood or another line, which on a slope may be well above that under the conductors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...engine.progress import Progress
from ..route.alignment import Alignment
from ..terrain.ground import Ground
from ..terrain.polyline import merge_chainages, spread, thin_points
from ..terrain.surface_model import Tops
from ..terrain.terrain import Terrain

STEP = 1.0
POINTS_AT_ONCE = 100_000


class Slope(NamedTuple):
    """One piece of a wide obstacle, on its own ground. Before and beyond the piece, the ground at that end holds."""

    start: float
    end: float
    height: float
    clearance: float
    chainage: np.ndarray
    ground: np.ndarray

    def tops(self, route: Ground) -> Tops:
        """Returns its top: over its own ground or that under the conductors, whichever is higher."""
        x = merge_chainages(np.array([self.start, self.end]), self.chainage)
        x = merge_chainages(x, np.arange(self.start, self.end, STEP))
        under = np.interp(x, route.chainage, route.highest)
        top = np.fmax(np.interp(x, self.chainage, self._extended_ground(route)), under) + self.height
        kept = thin_points(x, top[None], np.zeros(len(x) - 1), np.zeros(len(x), bool))
        return Tops(x[kept], top[kept])

    def _extended_ground(self, route: Ground) -> np.ndarray:
        """Returns its ground, in which a part above the route counts for the clearance before and beyond itself."""
        x = self.chainage
        under = np.interp(x, route.chainage, route.highest)
        windows = np.c_[np.searchsorted(x, x - self.clearance), np.searchsorted(x, x + self.clearance, "right")]
        rise = np.fmax.reduceat(np.append(self.ground - under, np.nan), windows.ravel())[::2]
        return np.fmax(self.ground, under + rise)


def highest_under(
    outlines: list[np.ndarray], is_area: bool, dem: Terrain, alignment: Alignment, leg: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns chainages, the highest known ground across a shape at each, and the chainages where some is unknown.

    `outlines` are the shape's rings, line or point in the route's frame.
    """
    ahead, corner = alignment.directions[leg], alignment.corners[leg]
    axes = np.array([ahead, (ahead[1], -ahead[0])])
    x, station, left, right = _cross_sections([_densify((xy - corner) @ axes.T) for xy in outlines], is_area)
    highest, has_holes = np.full(len(x), np.nan), np.zeros(len(x), bool)
    points = int((right - left).sum() / STEP) + len(station)
    for part in np.array_split(np.arange(len(station)), points // POINTS_AT_ONCE + 1):
        progress.report()
        first, last = (corner + np.c_[x[station[part]], side[part]] @ axes for side in (left, right))
        item, share = _probes(dem.places(alignment, first), dem.places(alignment, last), right[part] - left[part])
        levels = dem.levels_at(alignment, first[item] + share[:, None] * (last - first)[item])
        np.fmax.at(highest, station[part][item], levels)
        has_holes[station[part][item[np.isnan(levels)]]] = True
    x, known = alignment.chainages[leg] + x, ~np.isnan(highest)
    return x[known], highest[known], x[has_holes]


def _probes(first: np.ndarray, last: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each probe's cross-section and share across it: at every step, and between cell centres for ridges."""
    steps = np.ceil(width / STEP).astype(int)
    item, step = spread(steps + 1)
    found = [(item, step / steps[item].clip(1))]
    for start, end in zip(first.T, last.T):
        low = np.floor(np.minimum(start, end))
        item, step = spread(np.nan_to_num(np.floor(np.maximum(start, end)) - low).astype(int))
        found.append((item, (low[item] + 1 + step - start[item]) / (end - start)[item]))
    return np.concatenate([item for item, _ in found]), np.concatenate([share for _, share in found])


def _densify(outline: np.ndarray) -> np.ndarray:
    """Adds a vertex at every step across, and rounds the ends of an edge that is square to the leg to one chainage."""
    edges = np.diff(outline, axis=0)
    counts = np.ceil(np.abs(edges[:, 1]) / STEP).clip(1).astype(int)
    edge, step = spread(counts)
    return np.vstack([outline[edge] + edges[edge] * (step / counts[edge])[:, None], outline[-1:]]).round(4)


def _cross_sections(outlines: list[np.ndarray], is_area: bool) -> tuple[np.ndarray, ...]:
    """Returns distances along the leg; then, for each cut across the shape, the index of one and its two offsets."""
    vertices = np.vstack(outlines)
    x = np.union1d(vertices[:, 0], np.arange(vertices[:, 0].min(), vertices[:, 0].max(), STEP).round(4))
    start, end = np.vstack([xy[:-1] for xy in outlines]), np.vstack([xy[1:] for xy in outlines])
    # An edge counts from its first chainage up to, but not at, its last, so a ring is cut an even number of times.
    first, last = np.searchsorted(x, np.sort([start[:, 0], end[:, 0]], axis=0))
    edge, step = spread(last - first)
    station, run = first[edge] + step, (end - start)[edge]
    across = start[edge, 1] + (x[station] - start[edge, 0]) * run[:, 1] / run[:, 0]
    order = np.lexsort((across, station))
    station, left, right = station[order], across[order], across[order]
    if is_area:
        station, left, right = station[::2], left[::2], right[1::2]
    on_outline = np.searchsorted(x, vertices[:, 0])
    return x, np.r_[station, on_outline], np.r_[left, vertices[:, 1]], np.r_[right, vertices[:, 1]]
