"""A raster of heights as a surface in metres, read a tile at a time so that its size does not matter."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer

from ...engine.errors import InputError
from ...engine.units import FOOT, Unit, plain
from ..crs.coordinates import ASSIGN_CRS
from ..route.alignment import Alignment
from .height_units import HeightUnit, guess_unit, height_unit, looks_like_hillshade, require_grid_of_numbers
from .raster_io import gdal_dataset, open_reader

TILE = 128
TILES_KEPT = 256  # 34 MB
MIN_LEVEL, MAX_LEVEL = -900.0, 9000.0
EVEREST = 8850.0
SENTINELS = (-32768, -32767, 32767, 65535)  # the ends of the 16-bit ranges
NINES = (-9999, -999, 9999)
AMONG_PEERS = (-999, 9999)  # in feet or decimetres, real ground may be stored so
PEER = 30
MAX_CELLS_VETTED = 2_000_000  # cells: few enough to look through for heights that cannot be metres
MIN_CELL = 0.01
RIM = 1e-6  # of a cell: a route that was snapped to the raster's edge is inside it


class Raster:
    """Places in it are (n, 2) fractional rows and columns, whose integers are the cells' centres.

    Make it in the main thread; it may then be used in one other. `unit` overrules what the raster declares, and
    `like` lends its unit where it declares none.
    """

    def __init__(
        self, layer: QgsRasterLayer, role: str, band: int = 1, unit: Unit | None = None, like: Raster | None = None
    ) -> None:
        self.title = title = f"The {role} '{layer.name()}'" if layer.name() else f"The {role}"
        require_grid_of_numbers(layer, band, title)
        self.crs = QgsCoordinateReferenceSystem(layer.crs())
        if not self.crs.isValid():
            raise InputError(f"{title} has no CRS; {ASSIGN_CRS}.")
        provider, dataset = layer.dataProvider(), gdal_dataset(layer)
        lent = like and HeightUnit(like.heights.unit, "like the DEM's, since it names no unit")
        self.heights: HeightUnit = height_unit(layer, band, dataset, title, unit) or lent or guess_unit(self.crs)
        if self.heights.is_guess and looks_like_hillshade(provider, band):
            raise InputError(
                f"{title} holds only whole numbers from 0 to 255, like a hillshade or other picture; "
                "choose a raster of elevations, or set DEM_UNITS if this is one."
            )
        self._scale, self._offset = provider.bandScale(band), provider.bandOffset(band)
        self._user_nodata = [(r.min(), r.max()) for r in provider.userNoDataValues(band)]
        has_nodata = provider.sourceHasNoDataValue(band)
        # Before a scale is applied, -9999 may be an ordinary height; a file that declares its holes is believed.
        self._sentinels = SENTINELS if has_nodata and self._scale != 1 else SENTINELS + NINES
        self._mosaic = None if has_nodata else _mosaic_of(dataset, band)
        self.reader = open_reader(layer, band, dataset)
        left, a, b, top, c, d = self.reader.geotransform
        if not a * d - b * c:
            raise InputError(f"{title} has cells of no size; mend its georeferencing.")
        self._origin, self._to_grid = (left, top), invert(np.array([[b, d], [a, c]]))
        self._middle_longitude = layer.extent().center().x() if self.crs.isGeographic() else None
        self._tiles: dict[tuple[int, int], np.ndarray] = {}  # the one used last comes last
        self._is_vetted = not self.heights.is_guess or self.reader.shape[0] * self.reader.shape[1] > MAX_CELLS_VETTED

    def close(self) -> None:
        self._tiles.clear()
        self.reader.close()

    def places(self, alignment: Alignment, xy: np.ndarray) -> np.ndarray:
        """Returns where points of an alignment's frame lie in the grid."""
        points = alignment.to_crs(xy, self.crs)
        if self._middle_longitude is not None:  # some grids count longitude from 0 to 360
            points[:, 0] -= 360 * np.rint((points[:, 0] - self._middle_longitude) / 360)
        return (points - self._origin) @ self._to_grid - 0.5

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

    def levels(self, places: np.ndarray) -> np.ndarray:
        """Returns the levels, bilinear between centres. Cells without data give up their weight; over one it is NaN."""
        rows, columns = self.reader.shape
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
        bottom, right = np.minimum((row + rows, column + columns), self.reader.shape).tolist()
        if top < bottom and left < right:
            inside = self._read(top, left, bottom - top, right - left)
            cells[top - row : bottom - row, left - column : right - column] = inside
        return cells

    def _blocks(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Returns the levels (4, n) of the two-by-two blocks of cells that start at these rows and columns."""
        if not self._is_vetted:
            self._read(0, 0, *self.reader.shape)
            self._is_vetted = True
        down, across = (row + 1) // TILE, (column + 1) // TILE
        index = (row + 1 - down * TILE) * (TILE + 1) + column + 1 - across * TILE
        index = index + np.array([[0], [1], [TILE + 1], [TILE + 2]])
        # Points come in order along lines, so those in one tile are mostly together.
        changes = np.flatnonzero((down[1:] != down[:-1]) | (across[1:] != across[:-1])) + 1
        bounds = [0, *changes.tolist(), len(row)] if len(row) else []
        blocks = np.empty(index.shape)
        for start, end in zip(bounds, bounds[1:]):
            blocks[:, start:end] = self._tile(int(down[start]), int(across[start])).take(index[:, start:end])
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
        try:
            stored = self.reader.read(row, column, rows, columns)
        except OSError:
            raise InputError(
                f"{self.title} cannot be read along the route; check that its file, and each that it refers to, "
                "is there and complete."
            ) from None
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored * self._scale + self._offset
        holes = np.isin(stored, self._sentinels)
        for value in AMONG_PEERS:
            if (equal := stored == value).any() and (np.abs(stored[~equal] - value) <= PEER).any():
                holes[equal] = False
        for low, high in self._user_nodata:
            # A range is open at an end that is NaN; one that was typed may have lost a single-precision cell's digits.
            holes |= ~(values < low - 1e-7 * abs(low)) & ~(values > high + 1e-7 * abs(high))
        if self._mosaic is not None:
            holes |= (stored == 0) & ~_find_covered(self._mosaic, row, column, rows, columns)
        values[holes] = np.nan
        levels = values * self.heights.unit.metres
        if self.heights.is_guess and (too_high := levels[(levels > EVEREST) & (levels < EVEREST / FOOT.metres)]).size:
            raise InputError(
                f"{self.title} names no unit, and its heights reach {plain(too_high.max())}, which cannot be metres; "
                "set DEM_UNITS to ft or us-ft (or to m, if such values are holes)."
            )
        levels[(levels < MIN_LEVEL) | (levels > MAX_LEVEL)] = np.nan
        return levels


def invert(matrix: np.ndarray) -> np.ndarray:
    """Inverts a 2 x 2 matrix; NaN if it has no inverse. numpy's own wakes threads that spin longer than a survey."""
    (a, b), (c, d) = matrix.tolist()
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c or np.nan)


def _mosaic_of(dataset: Any, band: int) -> np.ndarray | None:
    """Returns the column, row, width and height of each piece of a VRT. Between them GDAL gives zeros for ground."""
    if not dataset or dataset.GetDriver().ShortName != "VRT" or band > dataset.RasterCount:
        return None
    sources = (dataset.GetRasterBand(band).GetMetadata("vrt_sources") or {}).values()
    pattern = re.compile(r'<DstRect xOff="(\S+)" yOff="(\S+)" xSize="(\S+)" ySize="(\S+)"')
    pieces = [match.groups() for match in map(pattern.search, sources) if match]
    return np.array(pieces, float) if pieces and len(pieces) == len(sources) else None


def _find_covered(mosaic: np.ndarray, row: int, column: int, rows: int, columns: int) -> np.ndarray:
    starts = mosaic[:, :2] - (column, row)
    bounds = np.clip(np.rint(np.hstack([starts, starts + mosaic[:, 2:]])), 0, (columns, rows) * 2).astype(int)
    covered = np.zeros((rows, columns), bool)
    for left, top, right, bottom in bounds[(bounds[:, :2] < bounds[:, 2:]).all(axis=1)]:
        covered[top:bottom, left:right] = True
    return covered
