"""Shows the cursor and the moving tower on the map, and converts between map points and chainages."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsPointXY, QgsRectangle, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QColor

from ....processing.documents.drawing.theme import LIGHT
from ....processing.survey.crs.coordinates import line_through
from ..commands import Review

CURSOR_REACH = 30.0  # pixels from the route within which the mouse points at it


class MapLink(QObject):
    """Makes each map item when there is something to show and removes it after, so that none can be left over."""

    def __init__(self, review: Review, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self.review, self.canvas = review, canvas
        self._items: list[QgsMapCanvasItem] = []
        for signal in (review.opened, review.changed, review.cursorMoved, canvas.destinationCrsChanged):
            signal.connect(self._mark)
        review.focused.connect(self._zoom)
        review.revealed.connect(self._pan)
        canvas.xyCoordinates.connect(self._follow_mouse)
        canvas.installEventFilter(self)

    def close(self) -> None:
        self.canvas.xyCoordinates.disconnect(self._follow_mouse)
        self.canvas.destinationCrsChanged.disconnect(self._mark)
        self.canvas.removeEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.review.point_at(None)
        return False

    def places(self, chainages: Sequence[float]) -> np.ndarray:
        """Returns the map's coordinates at these chainages; NaN where its projection has no such place."""
        result = self.review.result
        if result is None or result.alignment is None:
            return np.full((len(chainages), 2), np.nan)
        crs = self.canvas.mapSettings().destinationCrs()
        return result.alignment.frame.as_drawn.to_crs(result.alignment.xy(chainages), crs if crs.isValid() else None)

    def locate(self, point: QgsPointXY, near: float | None = None) -> tuple[float, float] | None:
        """Returns the chainage beside a map point, and the metres that a pixel covers there.

        With `near`, the place is sought on that chainage's leg, however far off; without, within reach of the route.
        """
        result = self.review.result
        if result is None or result.alignment is None or result.profile is None:
            return None
        alignment, crs = result.alignment, self.canvas.mapSettings().destinationCrs()
        beside = [(point.x(), point.y()), (point.x() + self.canvas.mapUnitsPerPixel(), point.y())]
        xy = alignment.frame.as_drawn.from_crs(beside, crs if crs.isValid() else None)
        pixel = float(np.hypot(*(xy[1] - xy[0])))
        if near is not None:
            at, _ = alignment.locate_on_leg(xy[:1], int(np.searchsorted(alignment.chainages[1:-1], near)))
            return (float(at[0]), pixel) if np.isfinite(pixel) else None
        at, distance = alignment.locate(xy[:1])
        return (float(at[0]), pixel) if distance[0] <= CURSOR_REACH * pixel else None

    def _follow_mouse(self, point: QgsPointXY) -> None:
        if not self.review.moving:
            found = self.locate(point)
            self.review.point_at(found[0] if found else None)

    def _pan(self, chainage: float) -> None:
        (place,) = self.places([chainage])
        if np.isfinite(place).all() and not self.canvas.mapSettings().visiblePolygon().containsPoint(
            QgsPointXY(*place).toQPointF(), Qt.FillRule.OddEvenFill
        ):
            self.canvas.setCenter(QgsPointXY(*place))
            self.canvas.refresh()

    def show_route(self) -> None:
        if self.review.result is not None and (length := self.review.result.length):
            self._zoom(-0.05 * length, 1.05 * length)

    def _zoom(self, start: float, end: float) -> None:
        places = self.places(np.linspace(start, end, 65).tolist())
        if np.isfinite(places).all():
            self.canvas.setExtent(QgsRectangle(*places.min(axis=0), *places.max(axis=0)))
            self.canvas.refresh()

    def _mark(self) -> None:
        self._clear()
        review = self.review
        if review.moving and review.result is not None:
            (tower,) = review.selected_towers
            for span in review.result.verdict.spans:
                if tower.number in (span.from_number, span.from_number + 1):
                    self._add_line(span.start, span.end, bool(span.broken))
            icon = QgsVertexMarker.IconType.ICON_X if tower.broken else QgsVertexMarker.IconType.ICON_BOX
            self._add_marker(tower.chainage, icon, LIGHT.error if tower.broken else LIGHT.hot)
        elif review.cursor is not None:
            self._add_marker(review.cursor, QgsVertexMarker.IconType.ICON_CIRCLE, LIGHT.ink)

    def _add_line(self, start: float, end: float, broken: bool) -> None:
        if np.isfinite(places := self.places([start, end])).all():
            band = QgsRubberBand(self.canvas, QgsWkbTypes.GeometryType.LineGeometry)
            band.setToGeometry(line_through(places), None)
            band.setStrokeColor(QColor(LIGHT.error if broken else LIGHT.hot))
            band.setSecondaryStrokeColor(QColor(LIGHT.paper))
            band.setLineStyle(Qt.PenStyle.DashLine if broken else Qt.PenStyle.SolidLine)
            band.setWidth(3)
            self._items.append(band)

    def _add_marker(self, chainage: float, icon: QgsVertexMarker.IconType, colour: str) -> None:
        (place,) = self.places([chainage])
        if np.isfinite(place).all():
            for shade, width in ((LIGHT.paper, 5), (colour, 2)):  # the white rim shows on any map
                marker = QgsVertexMarker(self.canvas)
                marker.setCenter(QgsPointXY(*place))
                marker.setIconType(icon)
                marker.setIconSize(14)
                marker.setColor(QColor(shade))
                marker.setPenWidth(width)
                self._items.append(marker)

    def _clear(self) -> None:
        while self._items:
            self.canvas.scene().removeItem(self._items.pop())
