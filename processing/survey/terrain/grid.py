"""A grid of levels as a surface in metres, read a tile at a time so that its size does not matter."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCoordinateTransformContext

from ...engine.errors import InputError
from ..crs.coordinates import transform_points
from ..route.alignment import Alignment

TILE = 128
TILES_KEPT = 256  # 34 MB
MIN_CELL = 0.01
ALIGNED = 0.01  # of a cell: places that are nearer are the same
RIM = 1e-6  # of a cell: a route that was snapped to the raster's edge is inside it


class Grid:
    """Places in it are (n, 2) fractional rows and columns, whose integers are the cells' centres.

    A subclass writes `_read`. `geotransform` is in GDAL's order.
    """

    def __init__(
        self, title: str, crs: QgsCoordinateReferenceSystem, geotransform: tuple[float, ...], shape: tuple[int, int]
    ) -> None:
        self.title, self.crs, self.geotransform, self.shape = title, crs, geotransform, shape
        left, a, b, _, c, d = geotransform
        if not a * d - b * c:
            raise InputError(f"{title} has cells of no size; mend its georeferencing.")
        self._to_grid = invert(np.array([[b, d], [a, c]]))
        self._middle_longitude = left + (a * shape[1] + b * shape[0]) / 2 if crs.isGeographic() else None
        self._tiles: dict[tuple[int, int], np.ndarray] = {}  # the one used last comes last

    def close(self) -> None:
        self._tiles.clear()

    def places(self, alignment: Alignment, xy: np.ndarray) -> np.ndarray:
        """Returns where points of an alignment's frame lie in the grid."""
        points = alignment.to_crs(xy, self.crs)
        if self._middle_longitude is not None:  # some grids count longitude from 0 to 360
            points[:, 0] -= 360 * np.rint((points[:, 0] - self._middle_longitude) / 360)
        return self.places_of(points)

    def places_of(self, points: np.ndarray) -> np.ndarray:
        """Returns where points in the grid's own CRS lie in it."""
        (left, _, _, top, _, _), (by_x, by_y) = self.geotransform, self._to_grid
        return (points[:, :1] - left) * by_x + (points[:, 1:] - top) * by_y - 0.5

    def has_crs(self, crs: QgsCoordinateReferenceSystem) -> bool:
        """Tells whether its coordinates are the same in `crs`: two files may spell one CRS so that QGIS sees two."""
        if crs == self.crs:
            return True
        (left, a, b, top, c, d), (rows, columns) = self.geotransform, self.shape
        corners = np.array([[left, top], [left + a * columns + b * rows, top + c * columns + d * rows]])
        transform = QgsCoordinateTransform(self.crs, crs, QgsCoordinateTransformContext())
        if not (crs.isValid() and transform.isValid()):
            return False
        moved = self.places_of(transform_points(corners, [transform])) - self.places_of(corners)
        return bool(np.abs(moved).max() < ALIGNED)

    def cell_size(self, alignment: Alignment) -> np.ndarray:
        """Returns the two sides of a cell in metres, where the route starts; NaN if the CRS does not reach there."""
        places = self.places(alignment, alignment.corners[0] + np.array([[0, 0], [1, 0], [0, 1]]))
        sides = np.hypot(*invert(places[1:] - places[0]).T)
        if sides.min() < MIN_CELL:
            raise InputError(
                f"{self.title} has cells of {sides.min():.2g} m, as if degrees were labelled as metres; "
                "assign it the right CRS."
            )
        return sides

    def levels_at(self, alignment: Alignment, xy: np.ndarray) -> np.ndarray:
        """Returns the levels at points of an alignment's frame; NaN where there is no data."""
        return self.levels(self.places(alignment, xy))

    def levels(self, places: np.ndarray) -> np.ndarray:
        """Returns the levels, bilinear between centres. Cells without data give up their weight; over one it is NaN."""
        rows, columns = self.shape
        row, column = places.T
        inside = (np.abs(row - (rows - 1) / 2) <= rows / 2 + RIM) & (
            np.abs(column - (columns - 1) / 2) <= columns / 2 + RIM
        )
        row, column = np.clip(row[inside], -0.5, rows - 0.5 - RIM), np.clip(column[inside], -0.5, columns - 0.5 - RIM)
        top, left = np.floor(row), np.floor(column)
        down, right = row - top, column - left
        cells = self._blocks(top.astype(np.int64), left.astype(np.int64))
        weights = np.array([(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right])
        if (unknown := np.isnan(cells)).any():
            over_hole = unknown[2 * (down >= 0.5) + (right >= 0.5), np.arange(len(row))]
            cells[unknown] = weights[unknown] = 0
            weights /= np.where(over_hole, np.nan, weights.sum(axis=0))
        levels = np.full(len(places), np.nan)
        levels[inside] = (cells * weights).sum(axis=0)
        return levels

    def window(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        """Returns the levels of a rectangle of cells, which may reach beyond the raster."""
        cells = np.full((rows, columns), np.nan)
        top, left = max(row, 0), max(column, 0)
        bottom, right = np.minimum((row + rows, column + columns), self.shape).tolist()
        if top < bottom and left < right:
            inside = self._read(top, left, bottom - top, right - left)
            cells[top - row : bottom - row, left - column : right - column] = inside
        return cells

    def _blocks(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Returns the levels (4, n) of the two-by-two blocks of cells that start at these rows and columns."""
        down, across = (row + 1) // TILE, (column + 1) // TILE
        index = (row + 1 - down * TILE) * (TILE + 1) + column + 1 - across * TILE
        index = index + np.array([[0], [1], [TILE + 1], [TILE + 2]])
        tile = down * (self.shape[1] // TILE + 2) + across
        order = np.argsort(tile, kind="stable")  # quick for points along lines, which are nearly in order already
        blocks = np.empty(index.shape)
        for some in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1) if len(row) else ():
            blocks[:, some] = self._tile(int(down[some[0]]), int(across[some[0]])).take(index[:, some])
        return blocks

    def _tile(self, row: int, column: int) -> np.ndarray:
        """Returns a tile's levels. Tiles overlap by a cell, so that a point's four cells are always in one."""
        tile = self._tiles.pop((row, column), None)
        if tile is None:
            tile = self.window(row * TILE - 1, column * TILE - 1, TILE + 1, TILE + 1).ravel()
        if len(self._tiles) >= TILES_KEPT:
            del self._tiles[next(iter(self._tiles))]
        self._tiles[row, column] = tile
        return tile

    def _read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        """Returns the levels of a rectangle of cells inside the grid."""
        raise NotImplementedError


def invert(matrix: np.ndarray) -> np.ndarray:
    """Inverts a 2 x 2 matrix; NaN if it has no inverse. numpy's own wakes threads that spin longer than a survey."""
    (a, b), (c, d) = matrix.tolist()
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c or np.nan)
