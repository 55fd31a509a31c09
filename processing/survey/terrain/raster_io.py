"""Two ways to read a window of a raster's cells, with the same results: rasterio, or QGIS's provider."""

from __future__ import annotations

import uuid
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from osgeo import gdal
from qgis.core import Qgis, QgsRasterBlockFeedback, QgsRasterLayer, QgsRectangle
from qgis.PyQt import sip

NUMBER_TYPES = {
    getattr(Qgis.DataType, name): np.dtype(name.lower().replace("byte", "uint8"))
    for name in ("Byte", "Int8", "UInt16", "Int16", "UInt32", "Int32", "Float32", "Float64")
    if hasattr(Qgis.DataType, name)
}


class Reader(Protocol):
    """Reads a raster's cells. Made in the main thread, it may then be used in one other."""

    name: str
    shape: tuple[int, int]  # rows, columns
    geotransform: tuple[float, ...]  # in GDAL's order

    def read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        """Returns the stored numbers as floats, before scale and offset; NaN for no data. Raises OSError."""

    def close(self) -> None: ...


def gdal_dataset(layer: QgsRasterLayer) -> Any:
    """Opens the layer's file, for what the provider does not tell; returns None if GDAL cannot open it."""
    if layer.providerType() != "gdal":
        return None
    path, *options = layer.source().split("|option:")
    try:
        return gdal.OpenEx(path, gdal.OF_RASTER, open_options=options)
    except RuntimeError:
        return None


def open_reader(layer: QgsRasterLayer, band: int, dataset: Any) -> Reader:
    if not dataset or band > dataset.RasterCount or not dataset.GetGeoTransform(can_return_null=True):
        return ProviderReader(layer, band, None)
    if _system_has_rasterio():
        with suppress(ImportError, OSError, ValueError):  # QGIS has opened it, so its provider can read it
            return RasterioReader(layer, band, dataset)
    return ProviderReader(layer, band, dataset)


def _system_has_rasterio() -> bool:
    """Returns whether the system provides rasterio. A wheel does not count: its second GDAL can crash QGIS."""
    spec = find_spec("rasterio")
    if spec is None or spec.origin is None:
        return False
    folder = Path(spec.origin).parent
    return not ((folder / ".dylibs").exists() or folder.with_name("rasterio.libs").exists())


class RasterioReader:
    name = "rasterio"

    def __init__(self, layer: QgsRasterLayer, band: int, dataset: Any) -> None:
        import rasterio

        self._open, self._band = partial(rasterio.open, layer.source()), band
        with self._open() as file:
            self.shape, self.geotransform = file.shape, dataset.GetGeoTransform()
        self._file: Any = None  # opened when first read, so that a run which is refused before then holds no file
        self._nodata = dataset.GetRasterBand(band).GetNoDataValue() if _uses_nodata(layer, band) else None
        self._alpha, self._has_mask = _alpha_band(dataset), _has_mask(dataset, band)

    def read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        window = (row, row + rows), (column, column + columns)
        self._file = self._file or self._open()
        cells = _mask_nodata(self._file.read(self._band, window=window), self._nodata)
        if self._alpha:
            cells[self._file.read(self._alpha, window=window) == 0] = np.nan
        elif self._has_mask:
            cells[self._file.read_masks(self._band, window=window) == 0] = np.nan
        return cells

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


class ProviderReader:
    name = "QGIS"

    def __init__(self, layer: QgsRasterLayer, band: int, dataset: Any) -> None:
        self._band, self._view, self._uses_nodata = band, "", _uses_nodata(layer, band)
        if dataset:
            self._band, self._view = 1, _plain_view(dataset, band)
            layer = QgsRasterLayer(self._view, "", "gdal", QgsRasterLayer.LayerOptions(False))
        self._provider = provider = layer.dataProvider().clone()
        sip.transferback(provider)  # or it would never be deleted, and would keep the file open
        provider.enableProviderResampling(False)
        self._has_mask = bool(dataset) and provider.bandCount() > 1
        self.shape, extent = (provider.ySize(), provider.xSize()), provider.extent()
        self._corner = left, top = extent.xMinimum(), extent.yMaximum()
        self._cell = width, height = extent.width() / self.shape[1], extent.height() / self.shape[0]
        self.geotransform = dataset.GetGeoTransform() if dataset else (left, width, 0, top, 0, -height)

    def read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        (left, top), (width, height) = self._corner, self._cell
        left, top = left + column * width, top - row * height
        window = QgsRectangle(left, top - rows * height, left + columns * width, top), columns, rows
        stored, nodata = self._block(self._band, window)
        cells = _mask_nodata(stored, nodata if self._uses_nodata else None)
        if self._has_mask:
            cells[self._block(2, window)[0] == 0] = np.nan
        return (cells - self._provider.bandOffset(self._band)) / self._provider.bandScale(self._band)

    def _block(self, band: int, window: tuple[QgsRectangle, int, int]) -> tuple[np.ndarray, float | None]:
        feedback = QgsRasterBlockFeedback()
        block = self._provider.block(band, *window, feedback)
        if feedback.errors() or not block.isValid() or not block.error().isEmpty():
            raise OSError(" ".join(feedback.errors()))
        stored = np.frombuffer(bytes(block.data()), NUMBER_TYPES[block.dataType()]).reshape(window[2], window[1])
        return stored, block.noDataValue() if block.hasNoDataValue() else None

    def close(self) -> None:
        self._provider = None
        if self._view:
            gdal.Unlink(self._view)
            self._view = ""


def _plain_view(dataset: Any, band: int) -> str:
    """Makes a virtual raster of one band, as stored and north up, with its mask, if any, as a second band.

    Given the file itself, the provider would resample a rotated or south-up grid, and scale in single precision.
    """
    path = f"/vsimem/tower_spotter_{uuid.uuid4().hex}.vrt"
    mask = _alpha_band(dataset) or (f"mask,{band}" if _has_mask(dataset, band) else None)
    bands = f"-b {band} -b {mask}" if mask else f"-b {band}"
    view = gdal.Translate(path, dataset, options=f"-of VRT {bands} -mask none -a_scale 1 -a_offset 0")
    view.SetGeoTransform((0, 1, 0, dataset.RasterYSize, 0, -1))
    view.FlushCache()
    return path


def _uses_nodata(layer: QgsRasterLayer, band: int) -> bool:
    """Returns False where the user has unticked the file's no-data value."""
    return not layer.dataProvider().sourceHasNoDataValue(band) or layer.dataProvider().useSourceNoDataValue(band)


def _alpha_band(dataset: Any) -> int | None:
    """Returns the alpha band, if any. GDAL's own mask overlooks one of floats, which is what warping a DEM gives."""
    last = dataset.RasterCount
    return last if dataset.GetRasterBand(last).GetColorInterpretation() == gdal.GCI_AlphaBand else None


def _has_mask(dataset: Any, band: int) -> bool:
    return not dataset.GetRasterBand(band).GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA)


def _mask_nodata(stored: np.ndarray, nodata: float | None) -> np.ndarray:
    cells = stored.astype(float)
    if nodata is not None:
        with np.errstate(over="ignore"):
            cells[stored == (np.float32(nodata) if stored.dtype == np.float32 else nodata)] = np.nan
    return cells
