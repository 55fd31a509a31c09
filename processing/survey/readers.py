"""Two ways to read a window of a raster's cells, with the same results: rasterio, or QGIS's provider."""

from __future__ import annotations

import uuid
from typing import Any, Protocol

import numpy as np
from osgeo import gdal
from qgis.core import Qgis, QgsRaster, QgsRasterBlockFeedback, QgsRasterLayer, QgsRectangle

NUMBER_TYPES = {
    getattr(Qgis.DataType, name): np.dtype(name.lower().replace("byte", "uint8"))
    for name in ("Byte", "Int8", "UInt16", "Int16", "UInt32", "Int32", "Float32", "Float64")
    if hasattr(Qgis.DataType, name)
}


class Reader(Protocol):
    """Made in the main thread; may then be used in one other."""

    name: str
    shape: tuple[int, int]  # rows, columns
    geotransform: tuple[float, ...]  # in GDAL's order

    def read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        """The stored numbers as floats, before scale and offset; NaN where the file has no data. Raises OSError."""

    def close(self) -> None: ...


def gdal_dataset(layer: QgsRasterLayer) -> Any:
    """The layer's file, for what the provider does not tell; None if GDAL cannot open it."""
    if layer.providerType() != "gdal":
        return None
    path, *options = layer.source().split("|option:")
    try:
        return gdal.OpenEx(path, gdal.OF_RASTER, open_options=options)
    except RuntimeError:
        return None


def open_reader(layer: QgsRasterLayer, band: int, dataset: Any) -> Reader:
    geotransform = dataset.GetGeoTransform(can_return_null=True) if dataset else None
    if geotransform and band <= dataset.RasterCount:
        try:
            return RasterioReader(layer, band, geotransform)
        except (ImportError, OSError):
            pass  # QGIS has opened it, so its provider can read it
    return ProviderReader(layer, band, dataset, geotransform)


class RasterioReader:
    name = "rasterio"

    def __init__(self, layer: QgsRasterLayer, band: int, geotransform: tuple[float, ...]) -> None:
        import rasterio

        self._file, self._band = rasterio.open(layer.source()), band
        self.shape, self.geotransform = self._file.shape, geotransform
        self._nodata = self._file.nodatavals[band - 1] if layer.dataProvider().useSourceNoDataValue(band) else None
        self._has_mask = rasterio.enums.MaskFlags.per_dataset in self._file.mask_flag_enums[band - 1]

    def read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        window = (row, row + rows), (column, column + columns)
        stored = self._file.read(self._band, window=window)
        cells = _without(stored, self._nodata)
        if self._has_mask:
            cells[self._file.read_masks(self._band, window=window) == 0] = np.nan
        return cells

    def close(self) -> None:
        self._file.close()


class ProviderReader:
    name = "QGIS"

    def __init__(self, layer: QgsRasterLayer, band: int, dataset: Any, geotransform: tuple[float, ...] | None) -> None:
        uses_nodata = layer.dataProvider().useSourceNoDataValue(band)
        self._band, self._view = band, ""
        if geotransform and band <= dataset.RasterCount:
            self._view = _plain_view(dataset, band)
            self._band, layer = 1, QgsRasterLayer(self._view, "", "gdal", QgsRasterLayer.LayerOptions(False))
        self._provider = provider = layer.dataProvider().clone()
        provider.enableProviderResampling(False)
        provider.setUserNoDataValue(self._band, [])
        self._uses_nodata = uses_nodata
        self._alpha = [
            k
            for k in range(1, provider.bandCount() + 1)
            if provider.colorInterpretation(k) == QgsRaster.ColorInterpretation.AlphaBand
        ]
        self.shape, extent = (provider.ySize(), provider.xSize()), provider.extent()
        self._corner = extent.xMinimum(), extent.yMaximum()
        self._cell = extent.width() / self.shape[1], extent.height() / self.shape[0]
        self.geotransform = geotransform or (self._corner[0], self._cell[0], 0, self._corner[1], 0, -self._cell[1])

    def read(self, row: int, column: int, rows: int, columns: int) -> np.ndarray:
        (left, top), (width, height) = self._corner, self._cell
        left, top = left + column * width, top - row * height
        window = QgsRectangle(left, top - rows * height, left + columns * width, top), columns, rows
        stored, nodata = self._block(self._band, window)
        cells = _without(stored, nodata if self._uses_nodata else None)
        for band in self._alpha:
            cells[self._block(band, window)[0] == 0] = np.nan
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
    """A virtual raster of one band, as stored and north up, with its mask as an alpha band.

    Given the file itself, the provider would resample a rotated or south-up grid, and scale in single precision.
    """
    path = f"/vsimem/tower_spotter_{uuid.uuid4().hex}.vrt"
    masked = dataset.GetRasterBand(band).GetMaskFlags() & gdal.GMF_PER_DATASET
    alpha = f"-b mask,{band} -colorinterp_2 alpha" if masked else ""
    view = gdal.Translate(path, dataset, options=f"-of VRT -b {band} {alpha} -mask none -a_scale 1 -a_offset 0")
    view.SetGeoTransform((0, 1, 0, dataset.RasterYSize, 0, -1))
    view.FlushCache()
    return path


def _without(stored: np.ndarray, nodata: float | None) -> np.ndarray:
    cells = stored.astype(float)
    if nodata is not None:
        with np.errstate(over="ignore"):
            cells[stored == (np.float32(nodata) if stored.dtype == np.float32 else nodata)] = np.nan
    return cells
