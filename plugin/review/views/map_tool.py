"""Selects towers on the map, and slides them along the route."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsRectangle
from qgis.gui import QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtWidgets import QApplication

from .keys import CONTROL, SHIFT, Keys
from .map_link import MapLink

REACH = 10.0  # pixels within which the mouse takes hold of a tower


class TowerTool(QgsMapTool):
    """Drags towers, or pans the map if the drag starts away from any."""

    def __init__(self, link: MapLink) -> None:
        super().__init__(link.canvas)
        self.link, self.review = link, link.review
        self._keys = Keys(self.review, self)
        self._press: tuple[QPoint, int | None] | None = None
        self._moved = False
        self._grip = 0.0
        self.setCursor(Qt.CursorShape.ArrowCursor)

    def activate(self) -> None:
        super().activate()
        # The canvas would take the arrows for panning before a tool saw them.
        self.canvas().installEventFilter(self._keys)

    def deactivate(self) -> None:
        self.canvas().removeEventFilter(self._keys)
        self._press = None
        self.review.abandon()
        super().deactivate()

    def _tower_at(self, event: QgsMapMouseEvent) -> int | None:
        result, point = self.review.result, event.mapPoint()
        if result is None or not result.verdict.towers:
            return None
        places = self.link.places([tower.chainage for tower in result.verdict.towers])
        pixels = np.hypot(*(places - (point.x(), point.y())).T) / self.canvas().mapUnitsPerPixel()
        nearest = int(np.argmin(np.nan_to_num(pixels, nan=np.inf)))
        return nearest if pixels[nearest] <= REACH else None

    def _open_route_at(self, event: QgsMapMouseEvent) -> None:
        """Selects the tower of another route, which makes the review turn to that route."""
        layer, point, reach = self.review.layer, event.mapPoint(), REACH * self.canvas().mapUnitsPerPixel()
        if layer is not None:
            box = QgsRectangle(point.x() - reach, point.y() - reach, point.x() + reach, point.y() + reach)
            found = [feature.id() for feature in layer.getFeatures(self.toLayerCoordinates(layer, box))]
            layer.selectByIds(found[:1])

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            self.review.abandon()
            return
        index = self._tower_at(event)
        if index is not None and event.modifiers() & (SHIFT | CONTROL):
            self.review.select(set(self.review.selection) ^ {index})
            return
        self._press, self._moved = (event.pos(), index), False
        if index is not None:
            self.review.select([index])
            self._grip = self.review.selected_towers[0].chainage

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._press is None:
            over = self._tower_at(event) is not None
            self.canvas().setCursor(Qt.CursorShape.SizeAllCursor if over else Qt.CursorShape.ArrowCursor)
            return
        start, index = self._press
        if not self._moved:
            if (event.pos() - start).manhattanLength() < QApplication.startDragDistance() / 2:
                return
            self._moved = True
            if index is not None:
                self.review.pick_up(index)
        if index is None:
            self.canvas().panAction(event)
        elif found := self.link.locate(event.mapPoint(), self._grip):
            self.review.drag_by(found[0] - self._grip, REACH * found[1])

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        press, self._press = self._press, None
        if press is None:
            return
        if press[1] is not None:
            self.review.drop()
        elif self._moved:
            self.canvas().panActionEnd(event.pos())
        else:
            self._open_route_at(event)

    def canvasDoubleClickEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if (index := self._tower_at(event)) is not None:
            self.review.zoom_to(index)
        elif found := self.link.locate(event.mapPoint()):
            self.review.add(found[0], REACH * found[1])
