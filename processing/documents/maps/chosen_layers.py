"""Layers that the user chose for the plan, drawn by QGIS in their own styles."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import (
    Qgis,
    QgsGeometry,
    QgsLabelBlockingRegion,
    QgsLabelingEngineSettings,
    QgsMapLayer,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QRectF, QSize, Qt, QThread
from qgis.PyQt.QtGui import QColor, QPainter, QPolygonF, QTransform

from ...survey.crs.frame import Frame
from .view import MapView

DETAIL = 2  # pixels of imagery to one of the page, each way: 254 to the inch on a sheet


def _copy_layer(layer: QgsMapLayer) -> QgsMapLayer:
    """Returns a clone. QGIS's own loses a raster's early resampling, and a hillshade then shows every cell's edge."""
    copy = layer.clone()
    if isinstance(layer, QgsRasterLayer) and copy.isValid():
        own, provider = layer.dataProvider(), copy.dataProvider()
        provider.setZoomedInResamplingMethod(own.zoomedInResamplingMethod())
        provider.setZoomedOutResamplingMethod(own.zoomedOutResamplingMethod())
        copy.setResamplingStage(layer.resamplingStage())
    return copy


class ChosenLayers:
    """Copies layers in the main thread, to paint them in one other. The first is on top, but rasters lie lowest."""

    def __init__(self, layers: Sequence[QgsMapLayer]) -> None:
        self._copies = [_copy_layer(layer) for layer in sorted(layers, key=lambda x: isinstance(x, QgsRasterLayer))]
        for copy in self._copies:
            copy.moveToThread(None)  # a thread can only take an object that belongs to none
        self.failures: dict[str, str] = {}  # by the name of each layer that could not be drawn

    def paint(self, painter: QPainter, view: MapView, frame: Frame, keep_clear: Sequence[QRectF] = ()) -> None:
        """Paints the view. The layers' own labels stay out of the rectangles `keep_clear`."""
        for copy in self._copies:
            if copy.thread() is None:
                copy.moveToThread(QThread.currentThread())
        settings = self._settings(view, frame, painter.device().logicalDpiX())
        to_plane = view.transform().inverted()[0] * QTransform.fromScale(1 / frame.scale[0], 1 / frame.scale[1])
        regions = [QgsGeometry.fromQPolygonF(to_plane.map(QPolygonF(rect))) for rect in keep_clear]
        settings.setLabelBlockingRegions([QgsLabelBlockingRegion(region) for region in regions])
        painter.save()
        painter.setClipRect(view.rect, Qt.ClipOperation.IntersectClip)
        painter.translate(view.rect.center())
        painter.scale(1 / DETAIL, math.copysign(1 / DETAIL, frame.scale[0]))
        painter.translate(-settings.outputSize().width() / 2, -settings.outputSize().height() / 2)
        job = QgsMapRendererCustomPainterJob(settings, painter)
        job.renderSynchronously()
        painter.restore()
        names = {copy.id(): copy.name() for copy in self._copies}
        self.failures.update({names.get(error.layerID, ""): error.message for error in job.errors()})

    def _settings(self, view: MapView, frame: Frame, dots_per_inch: float) -> QgsMapSettings:
        """Returns the map in the frame's plane. A mirrored plane is painted flipped, and so without labels."""
        size = np.ceil(DETAIL * np.array([view.rect.width(), view.rect.height()])) + 2
        centre, half = view.centre / frame.scale, size / (2 * DETAIL * view.pixels_per_metre * frame.scale[1])
        east, north = view.rightward / frame.scale
        settings = QgsMapSettings()
        settings.setLayers(self._copies)
        settings.setDestinationCrs(frame.plane)
        settings.setTransformContext(frame.context)
        settings.setOutputSize(QSize(*map(int, size)))
        settings.setOutputDpi(DETAIL * dots_per_inch)
        settings.setExtent(QgsRectangle(*(centre - half).tolist(), *(centre + half).tolist()))
        settings.setRotation(math.degrees(math.atan2(north, east)))
        settings.setBackgroundColor(QColor("white"))
        settings.setFlag(QgsMapSettings.Flag.ForceVectorOutput, True)
        settings.setFlag(QgsMapSettings.Flag.UseAdvancedEffects, False)  # a PDF has no blend modes
        settings.setFlag(QgsMapSettings.Flag.DrawSelection, False)
        settings.setFlag(QgsMapSettings.Flag.DrawLabeling, frame.scale[0] > 0)
        labelling = settings.labelingEngineSettings()
        labelling.setFlag(QgsLabelingEngineSettings.Flag.UsePartialCandidates, False)
        settings.setLabelingEngineSettings(labelling)
        settings.setTextRenderFormat(Qgis.TextRenderFormat.AlwaysText)
        return settings
