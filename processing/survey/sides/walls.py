"""The floors that sheer things ask for: obstacles, the cells of a surface model, and cliffs.

Beside a wall the floor jumps, so each station and radius takes the worst as far as the next one.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ...engine.arrays import ranges
from .strip import CLOSE, NOTHING, Demand, Strip, crop, dilate, sweep, underside_of

ALONG, ACROSS = 0.5, 0.2  # the grid on which outlines are measured
CELLS_ALONG, CELLS_ACROSS = 1.0, 0.25  # the one on which rasters are
SAME_TOP = 0.15  # a part of an outline that follows the ground is level to within this
LONGEST_EDGE = 20.0


class Outlines:
    """Gathers the lowest level that a conductor may have, `keep` from solids that are given by their outlines.

    Outlines are (n, 2) chainages and offsets.
    """

    def __init__(self, strip: Strip, keep: float) -> None:
        self.strip, self.keep = strip, keep
        self.stations, self.offsets = strip.stations(ALONG, 1), strip.offsets(ACROSS, 0.0)
        self._lowest = np.full((len(self.offsets), len(self.stations)), NOTHING, np.float32)

    def add_level_top(self, outlines: list[np.ndarray], is_area: bool, top: float) -> None:
        for start, end in zip(*self._near_edges(outlines)):
            self._add_edge(start, end, top)
        if is_area:
            part = self._window(np.vstack(outlines))
            lowest = self._lowest[part]
            is_inside = inside(outlines, self.stations[part[1]], self.offsets[part[0]])
            lowest[is_inside] = np.maximum(lowest[is_inside], top + self.keep)

    def add_rim(self, outlines: list[np.ndarray], ground_at: Callable[[np.ndarray], np.ndarray], height: float) -> None:
        """Adds the outlines alone of a solid whose top follows the ground."""
        starts, ends = self._near_edges(outlines)
        if not len(starts):
            return
        counts = np.ceil(np.hypot(*(ends - starts).T) / ALONG).astype(int).clip(1)
        edge, step = ranges(np.zeros_like(counts), counts + 1)
        points = starts[edge] + (ends - starts)[edge] * (step / counts[edge])[:, None]
        tops = np.nan_to_num(ground_at(points) + height, nan=NOTHING)
        is_cut = (step == 0) | (step == counts[edge]) | (np.diff(np.floor(tops / SAME_TOP), prepend=0) != 0)
        cuts = np.flatnonzero(is_cut).tolist()
        for first, last in zip(cuts, cuts[1:]):
            if edge[first] == edge[last]:
                self._add_edge(points[first], points[last], float(tops[first : last + 1].max()))

    def demand(self) -> Demand | None:
        lowest = np.maximum(np.maximum(self._lowest[:, :-2], self._lowest[:, 2:]), self._lowest[:, 1:-1])
        return _sweep_outwards(self.strip, "obstacle", self.stations[1:-1], lowest, len(lowest) // 2, ACROSS)

    def _near_edges(self, outlines: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Returns the starts and ends of the edges near the grid, cut short so that each needs a small window."""
        starts, ends = _edges(outlines)
        is_near = self._reaches(starts, ends)
        starts, runs = starts[is_near], (ends - starts)[is_near]
        counts = np.ceil(np.hypot(*runs.T) / LONGEST_EDGE).astype(int).clip(1)
        edge, step = ranges(np.zeros_like(counts), counts)
        runs = (runs / counts[:, None])[edge]
        starts = starts[edge] + runs * step[:, None]
        is_near = self._reaches(starts, starts + runs)
        return starts[is_near], (starts + runs)[is_near]

    def _reaches(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        low, high = np.array([self.stations[[0, -1]], self.offsets[[0, -1]]]).T
        return ((np.maximum(starts, ends) >= low - self.keep) & (np.minimum(starts, ends) <= high + self.keep)).all(
            axis=1
        )

    def _window(self, points: np.ndarray) -> tuple[slice, slice]:
        along, across = np.array([points.min(axis=0) - self.keep, points.max(axis=0) + self.keep]).T
        return slice(*self.offsets.searchsorted(across)), slice(*self.stations.searchsorted(along))

    def _add_edge(self, start: np.ndarray, end: np.ndarray, top: float) -> None:
        part = self._window(np.array([start, end]))
        x, y = (
            (self.stations[part[1]] - start[0]).astype(np.float32),
            (self.offsets[part[0], None] - start[1]).astype(np.float32),
        )
        run, drift = (end - start).tolist()
        share = ((x * run + y * drift) / (run**2 + drift**2 or 1.0)).clip(0, 1)
        room = self.keep**2 - (x - share * run) ** 2 - (y - share * drift) ** 2
        lowest = self._lowest[part]
        np.maximum(lowest, top + np.sqrt(np.abs(room)), out=lowest, where=room >= 0)


def cell_demand(
    strip: Strip, source: str, keep: float, cell: float, levels_on: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> Demand | None:
    """Returns the floors over cells of this size, whose levels `levels_on` gives for chainages and offsets."""
    spare = math.ceil(keep / CELLS_ALONG) + 2
    stations, offsets = strip.stations(CELLS_ALONG, spare), strip.offsets(CELLS_ACROSS, keep)
    # Each point of the grid takes the highest of so many samples round it that no cell is missed.
    along, across = max(math.ceil(1.5 * CELLS_ALONG / cell), 3), max(math.ceil(1.5 * CELLS_ACROSS / cell), 1)
    x, y = (
        (centres[:, None] + step * ((np.arange(count) + 0.5) / count - 0.5)).ravel()
        for centres, step, count in ((stations, CELLS_ALONG, along), (offsets, CELLS_ACROSS, across))
    )
    samples, levels = levels_on(x, y), np.full((len(offsets), len(stations)), NOTHING, np.float32)
    for row in range(across):
        for column in range(along):
            np.fmax(levels, samples[row::across, column::along], out=levels)

    # A station answers for the land as far as the next, and a sample for that as far as the next sample.
    ahead = (CELLS_ALONG * (np.arange(spare + 1) - 1.5 - 0.5 / along)).clip(0)
    aside = (CELLS_ACROSS * (np.arange(keep / CELLS_ACROSS + 2) - 1)).clip(0)
    room = keep**2 - ahead[:, None] ** 2 - aside**2
    dome = np.sqrt(np.where(room >= 0, room, np.nan))
    middle = len(offsets) // 2
    least = -dilate(-np.pad(strip.least_floor(stations), spare, "edge")[None].astype(np.float32), dome[:, :1] - keep)[0]
    counts = crop(levels, underside_of(_outward_lifts(strip, middle + 1, CELLS_ACROSS)[-1], dome[0]), least)
    if counts is None:
        return None
    lowest = dilate(levels[middle - counts[0] : middle + counts[1] + 1], dome)
    return _sweep_outwards(strip, source, stations[spare:-spare], lowest, counts[0], CELLS_ACROSS)


def inside(rings: list[np.ndarray], stations: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Returns which points [offset, station] lie within closed rings, by the number of edges to their left."""
    starts, ends = _edges(rings)
    first, last = np.searchsorted(stations, np.sort([starts[:, 0], ends[:, 0]], axis=0))
    edge, station = ranges(first, last - first)
    start, run = starts[edge], (ends - starts)[edge]
    crossing = start[:, 1] + (stations[station] - start[:, 0]) * run[:, 1] / run[:, 0]
    flips = np.zeros((len(offsets) + 1, len(stations)), bool)
    np.logical_xor.at(flips, (np.searchsorted(offsets, crossing), station), True)
    return np.logical_xor.accumulate(flips[:-1], axis=0)


def _edges(outlines: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the starts and ends of all edges. A point is an edge of no length."""
    lines = [line if len(line) > 1 else line.repeat(2, axis=0) for line in outlines]
    return np.vstack([line[:-1] for line in lines]), np.vstack([line[1:] for line in lines])


def _outward_lifts(strip: Strip, count: int, step: float) -> np.ndarray:
    """Returns the lifts [radius, distance] of the widest radius that a column answers for, at the distance before."""
    swing = strip.swing
    # Between two rows the radius may be wider than at the nearer one, by half of what it grows from one to the other.
    radii = swing.radii + swing.step + swing.deepening * CLOSE / 2
    return swing.lift(radii[:, None], (step * np.arange(-1, count - 1)).clip(0))


def _sweep_outwards(
    strip: Strip, source: str, stations: np.ndarray, lowest: np.ndarray, middle: int, step: float
) -> Demand | None:
    """Returns the floors for the lowest levels [offset, station], whose row `middle` is the centre line."""
    lifts, least = _outward_lifts(strip, len(lowest), step), strip.least_floor(stations)
    floors = np.full((2, len(lifts), len(stations)), NOTHING, np.float32)
    for table, side in zip(floors, (lowest[middle::-1], lowest[middle:])):
        strip.progress.report()
        matters = sweep(side, lifts[-1:])[0] > least
        if matters.any():
            table[:, matters] = sweep(np.ascontiguousarray(side[:, matters]), lifts)
    return Demand(source, stations, floors[0], floors[1], is_wall=True) if (floors[:, -1] > NOTHING).any() else None
