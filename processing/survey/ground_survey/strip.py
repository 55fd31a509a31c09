"""The grid of the rasters that are made from a survey: square cells, in a strip along the routes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from ...engine.errors import InputError
from ...engine.units import plain
from ..crs.coordinates import crs_text
from ..crs.datum import metres_per_unit
from ..route.alignment import Alignment
from ..terrain.polyline import merge_chainages

BLOCK = 256  # cells each way that are worked on at once
MAX_GAP = 500.0  # no wider gap is ever bridged, so no point further than this from the strip counts
MAX_CELLS = 25_000_000
MAX_SIDE = 500_000  # cells
FINE_AREA = 2e6  # m²: a larger strip has cells of 2 m by default, not of 1 m
PIECE = 500.0  # over this length a leg is straight in the grid
TRUE_ENOUGH = 0.01


class Block(NamedTuple):
    """A rectangle of cells."""

    column: int
    row: int
    columns: int
    rows: int

    def widen(self, margin: int) -> Block:
        return Block(self.column - margin, self.row - margin, self.columns + 2 * margin, self.rows + 2 * margin)

    def contains(self, places: np.ndarray) -> np.ndarray:
        column, row = places[:, 0] - self.column + 0.5, places[:, 1] - self.row + 0.5
        return (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)


class Strip:
    """Places in it are (n, 2) fractional columns and rows, whose integers are the cells' centres.

    `width` and `cell` are in metres. The grid is in `source_crs` if that is true to scale, or else the route's plane.
    """

    def __init__(
        self,
        alignments: Sequence[Alignment],
        source_crs: QgsCoordinateReferenceSystem,
        width: float,
        cell: float | None,
    ) -> None:
        area = sum(alignment.length + width for alignment in alignments) * width
        self.cell = cell or (1.0 if area <= FINE_AREA else 2.0)
        self._alignment = first = alignments[0]
        self.crs = source_crs if _is_true_to_scale(first, source_crs) else first.frame.plane
        self._size = size = self.cell / metres_per_unit(crs_text(self.crs))
        self._half_width = width / 2 / self.cell
        knots = (merge_chainages(a.chainages, np.arange(0, a.length, PIECE)) for a in alignments)
        lines = [a.to_crs(a.xy(x), self.crs) for a, x in zip(alignments, knots)]
        every, spare = np.vstack(lines), self._half_width + 1
        if not np.isfinite(every).all():
            raise InputError("The routes lie too far apart for one raster; run each region by itself.")
        low, high = np.floor(every.min(axis=0) / size - spare), np.ceil(every.max(axis=0) / size + spare)
        self.geotransform = low[0] * size, size, 0.0, high[1] * size, 0.0, -size
        self.extent = Block(0, 0, *(high - low).astype(int).tolist())
        if (too_fine := max(math.sqrt(area / MAX_CELLS), max(self.extent) * self.cell / MAX_SIDE)) > self.cell:
            raise InputError(
                f"The strip is too large for cells of {plain(self.cell, 2)} m; set CELL_SIZE to "
                f"{plain(math.ceil(too_fine * 10) / 10, 1)} or more, lower WIDTH, or give a part of the route."
            )
        places = [self.places(line, self.crs) for line in lines]
        self._pieces = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in places])

    def places(self, xy: np.ndarray, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
        """Returns where points in `crs` lie in the grid; NaN for those that have no place there."""
        if crs != self.crs:
            xy = self._alignment.to_crs(self._alignment.from_crs(xy, crs), self.crs)
        return (xy - self.geotransform[::3]) / (self._size, -self._size) - 0.5

    def coordinates(self, places: np.ndarray, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
        xy = (places + 0.5) * (self._size, -self._size) + self.geotransform[::3]
        return xy if crs == self.crs else self._alignment.to_crs(self._alignment.from_crs(xy, self.crs), crs)

    def bounds(self, block: Block, crs: QgsCoordinateReferenceSystem) -> QgsRectangle:
        """Returns the rectangle in `crs` that holds a block; a null one if the CRS does not reach there."""
        shares = np.stack(np.meshgrid(*[np.linspace(0, 1, 9)] * 2), axis=-1).reshape(-1, 2)
        xy = self.coordinates(shares * block[2:] + block[:2] - 0.5, crs)
        xy = xy[np.isfinite(xy).all(axis=1)]
        return QgsRectangle(*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist()) if len(xy) else QgsRectangle()

    def in_cells(self, metres: float) -> int:
        return math.ceil(metres / self.cell)

    def blocks(self) -> Iterator[Block]:
        """Yields blocks that together cover the strip."""
        for column, row in (Tiles(self, BLOCK, 0).corners).tolist():
            columns, rows = min(BLOCK, self.extent.columns - column), min(BLOCK, self.extent.rows - row)
            if min(column, row) >= 0 and min(columns, rows) > 0:
                yield Block(column, row, columns, rows)

    def mask(self, block: Block) -> np.ndarray:
        """Returns which cells (rows, columns) of a block are in the strip."""
        column, row = block.column + np.arange(block.columns), block.row + np.arange(block.rows)[:, None]
        inside = np.zeros((block.rows, block.columns), bool)
        (x, y), reach = np.add(block[:2], BLOCK / 2), self._half_width + BLOCK
        starts, ends = self._pieces.transpose(1, 2, 0)
        for start, end in self._pieces[_distance(x, y, starts, ends) <= reach]:
            inside |= _distance(column, row, start, end) <= self._half_width + 0.5
        return inside

    def squares_near(self, side: int, margin: float) -> np.ndarray:
        """Returns the (n, 2) columns and rows, counted in squares of `side` cells, of those within `margin` metres."""
        reach, found = self._half_width + margin / self.cell + side * math.sqrt(0.5) + 1, []
        for piece in self._pieces:
            low, high = (piece.min(axis=0) - reach) // side, (piece.max(axis=0) + reach) // side
            column, row = np.meshgrid(*(np.arange(int(a), int(b) + 1) for a, b in zip(low, high)))
            near = _distance((column + 0.5) * side, (row + 0.5) * side, *piece) <= reach
            found.append(np.column_stack([column[near], row[near]]))
        return np.unique(np.vstack(found), axis=0)


class Tiles:
    """The squares of `side` cells that lie within `margin` metres of a strip, numbered from 0."""

    def __init__(self, strip: Strip, side: int, margin: float) -> None:
        squares = strip.squares_near(side, margin)
        self.side, self.corners, self._first = side, squares * side, squares.min(axis=0) - 1
        self._numbers = np.zeros(squares.max(axis=0) - self._first + 2, np.int32)  # with a rim of squares that are not
        self._numbers[tuple((squares - self._first).T)] = np.arange(len(squares)) + 1

    def find(self, places: np.ndarray) -> np.ndarray:
        """Returns the number of the tile at each place, or -1."""
        square = np.nan_to_num((places + 0.5) / self.side - self._first)
        column, row = (np.clip(square[:, k], 0, self._numbers.shape[k] - 1).astype(np.int32) for k in (0, 1))
        return self._numbers[column, row] - 1


def _distance(x: np.ndarray, y: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Returns the distances from points to straight pieces."""
    x, y, (dx, dy) = x - start[0], y - start[1], end - start
    share = np.clip((x * dx + y * dy) / (dx * dx + dy * dy), 0, 1)
    return np.hypot(x - share * dx, y - share * dy)


def _is_true_to_scale(alignment: Alignment, crs: QgsCoordinateReferenceSystem) -> bool:
    if crs.isGeographic():
        return False
    xy = alignment.to_crs(alignment.corners[0] + np.array([[0, 0], [1, 0], [0, 1]]), crs)
    (a, b), (c, d) = (xy[1:] - xy[0]) * metres_per_unit(crs_text(crs))
    return bool(max(abs(math.hypot(a, b) - 1), abs(math.hypot(c, d) - 1)) < TRUE_ENOUGH)
