"""A raster of heights in metres: its unit, and which of its cells have no data."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer

from ...engine.errors import InputError
from ...engine.units import FOOT, Unit, plain
from ..crs.coordinates import ASSIGN_CRS
from .grid import Grid
from .height_units import HeightUnit, guess_unit, height_unit, looks_like_hillshade, require_grid_of_numbers
from .raster_io import gdal_dataset, open_reader
from .survey_detail import SurveyDetail

MIN_LEVEL, MAX_LEVEL = -900.0, 9000.0
EVEREST = 8850.0
SENTINELS = (-32768, -32767, 32767, 65535)  # the ends of the 16-bit ranges
NINES = (-9999, -999, 9999)
AMONG_PEERS = (-999, 9999)  # in feet or decimetres, real ground may be stored so
PEER = 30
MAX_CELLS_VETTED = 2_000_000  # cells: few enough to look through for heights that cannot be metres


class Raster(Grid):
    """One band of a raster layer.

    Make it in the main thread; it may then be used in one other. `unit` overrules what the raster declares, and
    `like` lends its unit where it declares none.
    """

    def __init__(
        self, layer: QgsRasterLayer, role: str, band: int = 1, unit: Unit | None = None, like: Raster | None = None
    ) -> None:
        title = f"The {role} '{layer.name()}'" if layer.name() else f"The {role}"
        require_grid_of_numbers(layer, band, title)
        crs = QgsCoordinateReferenceSystem(layer.crs())
        if not crs.isValid():
            raise InputError(f"{title} has no CRS; {ASSIGN_CRS}.")
        provider, dataset = layer.dataProvider(), gdal_dataset(layer)
        lent = like and HeightUnit(like.heights.unit, "like the DEM's, since it names no unit")
        self.heights: HeightUnit = height_unit(layer, band, dataset, title, unit) or lent or guess_unit(crs)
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
        self._pieces = None if has_nodata else _list_pieces(dataset, band)
        self.detail = SurveyDetail.from_dataset(dataset)
        self.reader = open_reader(layer, band, dataset)
        super().__init__(title, crs, self.reader.geotransform, self.reader.shape)
        self._is_vetted = not self.heights.is_guess or self.shape[0] * self.shape[1] > MAX_CELLS_VETTED

    def close(self) -> None:
        super().close()
        self.reader.close()

    def _read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        if not self._is_vetted:
            self._is_vetted = True
            self._read(0, 0, *self.shape)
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
        if self._pieces is not None:
            holes |= (stored == 0) & ~_find_covered(self._pieces, row, column, rows, columns)
        values[holes] = np.nan
        levels = values * self.heights.unit.metres
        if self.heights.is_guess and (too_high := levels[(levels > EVEREST) & (levels < EVEREST / FOOT.metres)]).size:
            raise InputError(
                f"{self.title} names no unit, and its heights reach {plain(too_high.max())}, which cannot be metres; "
                "set DEM_UNITS to ft or us-ft (or to m, if such values are holes)."
            )
        levels[(levels < MIN_LEVEL) | (levels > MAX_LEVEL)] = np.nan
        return levels


def _list_pieces(dataset: Any, band: int) -> np.ndarray | None:
    """Returns the column, row, width and height of each piece of a VRT. Between them GDAL gives zeros for ground."""
    if not dataset or dataset.GetDriver().ShortName != "VRT" or band > dataset.RasterCount:
        return None
    sources = (dataset.GetRasterBand(band).GetMetadata("vrt_sources") or {}).values()
    pattern = re.compile(r'<DstRect xOff="(\S+)" yOff="(\S+)" xSize="(\S+)" ySize="(\S+)"')
    pieces = [match.groups() for match in map(pattern.search, sources) if match]
    return np.array(pieces, float) if pieces and len(pieces) == len(sources) else None


def _find_covered(pieces: np.ndarray, row: int, column: int, rows: int, columns: int) -> np.ndarray:
    starts = pieces[:, :2] - (column, row)
    bounds = np.clip(np.rint(np.hstack([starts, starts + pieces[:, 2:]])), 0, (columns, rows) * 2).astype(int)
    covered = np.zeros((rows, columns), bool)
    for left, top, right, bottom in bounds[(bounds[:, :2] < bounds[:, 2:]).all(axis=1)]:
        covered[top:bottom, left:right] = True
    return covered
