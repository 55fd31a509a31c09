"""What every map has: the line itself, arrows, north and a scale bar."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF

from ...engine.units import METRE, Unit
from ...engine.verdict import CheckedSpan, CheckedTower
from ...survey.route.alignment import Alignment
from ..drawing.axes import round_step
from ..drawing.labels import Labels
from ..drawing.painting import pen, polygon
from ..drawing.theme import LIGHT, tint
from ..drawing.towers_and_spans import HEAD, paint_tower
from .view import MapView

CENTRE_LINE_DASHES = (12.0, 3.0, 2.0, 3.0)
NORTH = 22.0  # pixels from the middle of a north arrow to the far side of its letter


def route_between(alignment: Alignment, start: float, end: float) -> np.ndarray:
    """Returns the places of two chainages and of the angle points between them."""
    corners = alignment.chainages
    return alignment.xy([start, *corners[(corners > start) & (corners < end)], end])


def halo(width: float) -> QPen:
    """Returns a pen of paper, to go under a line so that it shows on dark imagery."""
    return pen(tint(LIGHT.paper, 0.8), width)


def paint_line(painter: QPainter, view: MapView, alignment: Alignment, spans: Iterable[CheckedSpan]) -> None:
    """Paints the centre line, and over it these spans: thick and red where they break a rule."""
    for with_pen in (halo(3.5), pen(LIGHT.faint, 0.8, CENTRE_LINE_DASHES)):
        painter.setPen(with_pen)
        painter.drawPolyline(polygon(*view.pixels(alignment.corners).T))
    for span in spans:
        painter.setPen(pen(LIGHT.error, 2.8) if span.broken else pen(LIGHT.hot, 1.5))
        painter.drawPolyline(polygon(*view.pixels(route_between(alignment, span.start, span.end)).T))


def paint_tower_from_above(painter: QPainter, at: QPointF, tower: CheckedTower) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(halo(1).color())
    painter.drawEllipse(at, HEAD + 2.5, HEAD + 2.5)
    paint_tower(painter, QLineF(at, at), tower.type.kind, LIGHT, bool(tower.broken))


def paint_arrow(painter: QPainter, start: QPointF, clockwise: float, length: float) -> QPointF:
    """Paints an arrow, so many degrees clockwise from the page's right, and returns its tip."""
    ahead = QPointF(math.cos(math.radians(clockwise)), math.sin(math.radians(clockwise)))
    tip, side = start + ahead * length, QPointF(-ahead.y(), ahead.x()) * 2.2
    painter.setBrush(QColor(LIGHT.ink))
    for with_pen in (halo(2.6), pen(LIGHT.ink, 0.8)):
        painter.setPen(with_pen)
        painter.drawLine(start, tip)
        painter.drawPolygon(QPolygonF([tip, tip - ahead * 7 + side, tip - ahead * 7 - side]))
    return tip


def place_north(labels: Labels, at: QPointF, clockwise: float) -> bool:
    """Adds a north arrow about a point, and returns whether there was room for it."""
    room = QRectF(at.x() - NORTH, at.y() - NORTH, 2 * NORTH, 2 * NORTH)
    if not labels.has_room(room):
        return False
    towards = QPointF(math.cos(math.radians(clockwise)), math.sin(math.radians(clockwise)))
    letter = at + towards * (NORTH - 9)
    labels.place(["N"], letter.x(), [letter.y() - labels.line / 2], LIGHT.ink)

    def paint(painter: QPainter) -> None:
        painter.setPen(pen(LIGHT.faint, 0.4))
        painter.setBrush(tint(LIGHT.paper, 0.8))
        painter.drawEllipse(room)
        paint_arrow(painter, at - towards * (NORTH - 5), clockwise, NORTH)

    labels.add_symbol(room, paint)
    return True


def place_scale_bar(labels: Labels, view: MapView, unit: Unit) -> None:
    """Adds a bar of a round length in the view's lower left corner."""
    length = round_step(70 / view.pixels_per_metre / unit.metres) * unit.metres
    left, y, width = view.rect.left() + 14, view.rect.bottom() - 12, length * view.pixels_per_metre
    text = f"{length / 1000:g} km" if unit == METRE and length >= 1000 else unit.show(length, 2)
    labels.place([text], left + width / 2, [y - 5 - labels.line], LIGHT.ink)

    def paint(painter: QPainter) -> None:
        painter.fillRect(QRectF(left - 4, y - 6, width + 8, 12), halo(1).color())
        painter.setPen(pen(LIGHT.ink, 1.2))
        painter.drawLine(QLineF(left, y, left + width, y))
        for x in (left, left + width):
            painter.drawLine(QLineF(x, y - 4, x, y + 4))

    labels.add_symbol(QRectF(left, y - 4, width, 8), paint)
