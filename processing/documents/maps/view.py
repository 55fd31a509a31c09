"""The part of a map that a rectangle shows, and which way north is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle
from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QTransform

from ...survey.route.alignment import Alignment
from ..coordinates import longitude_latitude

NORTH_PROBE = 1e-4  # degrees of latitude


@dataclass(frozen=True, eq=False)
class MapView:
    """`centre`, in the route's frame, is in the middle of `rect`, and the unit vector `rightward` points right."""

    rect: QRectF
    centre: np.ndarray
    rightward: np.ndarray
    pixels_per_metre: float

    @property
    def _axes(self) -> np.ndarray:
        """Returns the matrix that turns metres from the centre into pixels, whose y runs down the page."""
        x, y = self.rightward
        return self.pixels_per_metre * np.array([[x, y], [y, -x]])

    def pixels(self, xy: Any) -> np.ndarray:
        """Returns the (n, 2) pixels of places in the frame."""
        middle = self.rect.center()
        return (np.reshape(xy, (-1, 2)) - self.centre) @ self._axes + (middle.x(), middle.y())

    def point(self, xy: Any) -> QPointF:
        return QPointF(*self.pixels(xy)[0].tolist())

    def transform(self) -> QTransform:
        return QTransform(*self._axes.ravel().tolist(), *self.pixels([0.0, 0.0])[0].tolist())

    def bounds(self, margin: float = 4.0) -> QgsRectangle:
        """Returns a box in the frame that holds all that is shown, and so many pixels more."""
        half = np.array([self.rect.width(), self.rect.height()]) / 2 + margin
        reach = half @ np.abs(self._axes) / self.pixels_per_metre**2
        return QgsRectangle(*(self.centre - reach).tolist(), *(self.centre + reach).tolist())

    def heading(self, direction: np.ndarray) -> float:
        """Returns how far a direction in the frame points clockwise from the page's right, in degrees."""
        x, y = direction @ self._axes
        return math.degrees(math.atan2(y, x))


def true_north(alignment: Alignment, chainage: float) -> np.ndarray | None:
    """Returns the unit vector in the frame that points to true north; None in a site grid, which has none."""
    place = longitude_latitude(alignment, chainage)
    if np.isnan(place).any():
        return None
    probes = place + np.array([[0.0, -NORTH_PROBE], [0.0, NORTH_PROBE]])
    south, north = alignment.from_crs(probes, QgsCoordinateReferenceSystem("EPSG:4326"))
    return (north - south) / np.hypot(*(north - south)) if np.isfinite([south, north]).all() else None
