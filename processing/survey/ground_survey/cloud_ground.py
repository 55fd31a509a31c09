"""The ground and the surface from point clouds. Memory follows the strip's cells, however many points there are."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..terrain.raster import MAX_LEVEL, MIN_LEVEL
from .las import WITHHELD
from .strip import MAX_GAP, Block, Strip, Tiles
from .triangles import Outlier, Triangles

GROUND_CLASSES = (2, 8, 9, 10, 11, 20)  # ground, key points, water, rail, road surface, ignored ground
NOISE_CLASSES = (7, 18, WITHHELD)
LINE_CLASSES = (13, 14, 15, 16)  # earth wires, conductors, towers, insulators
UNCLASSIFIED = (0, 1)
TILE = 64
BRIDGE = 100.0  # the ground is carried this far under roofs and trees, or further in a sparse cloud
MIN_GAP = 10.0
SPACINGS_IN_GAP = 6
SMOOTH = 0.15  # metres: the root mean square by which nine cells may stray from one plane
SPIKE, STRAY = 30.0, 100.0  # a lone return this far above all near it is reported; or this far, left out as well
GROUND, COLUMN, ROW, LEVEL, OTHERS, TOP = range(6)  # per cell: a count and three sums; a count and a height


class CloudGround:
    """Add all the points, then read blocks. `max_gap` is in metres; None takes it from the spacing of the points."""

    def __init__(self, strip: Strip, max_gap: float | None) -> None:
        self._strip, self._tiles, self._max_gap = strip, Tiles(strip, TILE, BRIDGE), max_gap
        self._cells = np.zeros((len(self._tiles.corners), TILE, TILE, 6), np.float32)
        self.extent = strip.extent.widen(strip.in_cells(BRIDGE))  # no point outside it counts
        self.counts = np.zeros(256, int)  # of the points near the strip, by class
        self.outliers: list[Outlier] = []

    def areas(self) -> Iterator[Block]:
        """Yields the squares in which points count."""
        return (Block(column, row, TILE, TILE) for column, row in self._tiles.corners.tolist())

    def add(self, places: np.ndarray, levels: np.ndarray, classes: np.ndarray) -> int:
        """Takes in some points, and returns how many of them are near the strip."""
        tile = self._tiles.find(places)
        near = tile >= 0
        classes = np.where((levels < MIN_LEVEL) | (levels > MAX_LEVEL), NOISE_CLASSES[0], classes)
        self.counts += np.bincount(classes[near], minlength=256)
        is_ground, is_left_out = (
            np.isin(np.arange(256), some)[classes] for some in (GROUND_CLASSES, NOISE_CLASSES + LINE_CLASSES)
        )
        cells = self._cells.reshape(-1, 6)
        for first, some in ((GROUND, near & is_ground), (OTHERS, near & ~is_ground & ~is_left_out)):
            if not some.any():
                continue
            within = places[some] - self._tiles.corners[tile[some]]
            cell = np.floor(within + 0.5).clip(0, TILE - 1).astype(int)
            index = (tile[some].astype(int) * TILE + cell[:, 1]) * TILE + cell[:, 0]
            order = np.argsort(index)
            starts = np.flatnonzero(np.diff(index[order], prepend=-1))
            index, z = index[order[starts]], levels[some][order]
            cells[index, first] += np.diff(starts, append=len(order))
            if first == GROUND:
                cells[index, COLUMN : LEVEL + 1] += np.add.reduceat(
                    np.column_stack([(within - cell)[order], z]), starts
                )
            else:  # above the lowest level, so that the 0 of an empty cell is below any point
                cells[index, TOP] = np.maximum(cells[index, TOP], np.maximum.reduceat(z, starts) - MIN_LEVEL)
        return int(near.sum())

    @cached_property
    def max_gap(self) -> float:
        """The side of the smallest square without any return that is a gap in the survey."""
        return self._max_gap or min(max(MIN_GAP, SPACINGS_IN_GAP * self._spacing(GROUND, OTHERS)), MAX_GAP)

    @cached_property
    def ground_spacing(self) -> float:
        """The usual distance between the points on the ground, in metres; 0 without any."""
        return self._spacing(GROUND)

    def read(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """Returns the ground and the surface (rows, columns) of a block; NaN in a gap."""
        margin = self._strip.in_cells(self._bridge)
        wide, inner = block.widen(margin), np.s_[margin:-margin, margin:-margin]
        cells = self._window(wide)
        count, has_ground = cells[GROUND].clip(1), cells[GROUND] > 0
        x, y, z = cells[COLUMN : LEVEL + 1] / count
        ground = _fit_planes(x, y, z, has_ground)
        reach = max(round(self.max_gap / self._strip.cell / 2), 1)
        is_surveyed = ~_grow(~_grow(has_ground | (cells[OTHERS] > 0), reach), reach)[inner]
        if (wanted := np.isnan(ground[inner]) & is_surveyed).any():
            rows, columns = np.nonzero(rim := has_ground & _grow(np.isnan(ground), 2))
            points = np.column_stack([wide.column + columns + x[rim], wide.row + rows + y[rim], z[rim]])
            triangles = Triangles(points, self._strip.cell)
            ground[inner][wanted] = triangles.read(block, triangles.longest <= self._bridge)[wanted]
            self.outliers += [found for found in triangles.outliers if block.contains(np.array([found[:2]]))]
        surface = np.fmax(ground, np.where(cells[OTHERS] > 0, cells[TOP] + MIN_LEVEL, np.nan))
        for row, column, excess in self._find_spikes(np.fmax(surface, np.where(has_ground, z, np.nan)), ground, margin):
            is_kept = excess < STRAY or cells[OTHERS, row, column] > 1
            surface[row, column] = surface[row, column] if is_kept else ground[row, column]
            self.outliers.append(Outlier(wide.column + column, wide.row + row, excess, is_kept, is_ground=False))
        return ground[inner], surface[inner]

    @cached_property
    def _bridge(self) -> float:
        return min(max(BRIDGE, self.max_gap * 1.5, 10 * self.ground_spacing), MAX_GAP)

    def _spacing(self, *kinds: int) -> float:
        """Returns the usual distance between points, in metres."""
        counts = sum(self._cells[..., kind].sum(axis=(1, 2), dtype=float) for kind in kinds)
        counts = np.extract(counts, counts)
        return TILE * self._strip.cell / math.sqrt(np.percentile(counts, 75)) if len(counts) else 0.0

    def _window(self, block: Block) -> np.ndarray:
        """Returns what is known of a block's cells, as (6, rows, columns)."""
        left, top = block.column // TILE * TILE, block.row // TILE * TILE
        columns, rows = (
            range(a, b, TILE) for a, b in ((left, block.column + block.columns), (top, block.row + block.rows))
        )
        tile = self._tiles.find(np.array([(column, row) for row in rows for column in columns]))
        tiles = np.where((tile >= 0)[:, None, None, None], self._cells[tile], 0)
        cells = tiles.reshape(len(rows), len(columns), TILE, TILE, 6).transpose(4, 0, 2, 1, 3)
        cells = cells.reshape(6, len(rows) * TILE, -1)[:, block.row - top :, block.column - left :]
        return cells[:, : block.rows, : block.columns].astype(float)

    def _find_spikes(self, surface: np.ndarray, ground: np.ndarray, margin: int) -> Iterator[tuple[int, int, float]]:
        """Yields the row, column and excess of each cell inside the margin that is far above all near it."""
        reach, inner = min(self._strip.in_cells(self.max_gap / 2), margin), np.s_[margin:-margin, margin:-margin]
        for row, column in (np.argwhere(surface[inner] - ground[inner] > SPIKE) + margin).tolist():
            near = surface[row - reach : row + reach + 1, column - reach : column + reach + 1].copy()
            near[reach, reach] = ground[row, column]
            if (excess := float(surface[row, column] - np.nanmax(near))) > SPIKE:
                yield row, column, excess


def _fit_planes(x: np.ndarray, y: np.ndarray, z: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Returns the level at each cell's centre where the ground is dense and smooth, and NaN where it takes triangles.

    Each `known` cell has one point, at `x` and `y` from its centre. The slope is that of the plane through the points
    of the nine cells round a cell, and the level is its own point's, so that a crest is not rounded off.
    """
    row, column = np.indices(z.shape)
    u, v = (column + x) * known, (row + y) * known
    count = _sum_of_nine(known.astype(float))
    with np.errstate(divide="ignore", invalid="ignore"):
        means = [_sum_of_nine(values) / count for values in (u, v, z)]
        uu, uv, vv, uz, vz, zz = (
            _sum_of_nine((u, v, z)[a] * (u, v, z)[b]) / count - means[a] * means[b]
            for a, b in ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2))
        )
        spread = uu * vv - uv * uv
        by_x, by_y = (uz * vv - vz * uv) / spread, (vz * uu - uz * uv) / spread
        off_x, off_y = means[0] - column, means[1] - row
        is_good = (
            (count >= 4) & (spread > 0.1) & (np.hypot(off_x, off_y) < 0.6) & (zz - by_x * uz - by_y * vz < SMOOTH**2)
        )
        levels = np.where(known, z - by_x * x - by_y * y, means[2] - by_x * off_x - by_y * off_y)
    return np.where(is_good, levels, np.nan)


def _sum_of_nine(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, 1)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]


def _grow(flags: np.ndarray, reach: int) -> np.ndarray:
    """Returns which cells have a flagged one within so many rows and columns."""
    for _ in range(2):
        totals = np.pad(flags, ((reach + 1, reach), (0, 0))).cumsum(axis=0, dtype=np.int32)
        flags = (totals[2 * reach + 1 :] > totals[: -2 * reach - 1]).T
    return flags
