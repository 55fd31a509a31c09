"""The plan strip. The route is drawn straight, so that every tower lies under its place in the profile."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsDistanceArea, QgsPointXY
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPolygonF

from ...engine.profile import AnglePoint, Profile
from ...route_result import RouteResult
from ..drawing.labels import Labels
from ..drawing.painting import pen
from ..drawing.problem_marks import angle_text, bands
from ..drawing.profile import spans_between, towers_between
from ..drawing.theme import LIGHT, tint
from ..drawing.towers_and_spans import paint_tower
from ..drawing.viewport import Window

ARM = 38.0  # pixels of the arrow that shows where the route really goes from an angle point
NEEDLE = 9.0


def paint_plan(painter: QPainter, area: QRectF, window: Window, result: RouteResult, matches: dict[float, str]) -> None:
    """Paints the plan under a panel. `matches` names the sheet that carries on at a chainage."""
    profile = result.profile
    if profile is None:
        return
    rect = QRectF(window.rect.left(), area.top(), window.rect.width(), area.height())
    y, labels = rect.center().y(), Labels(painter, rect, LIGHT)
    painter.save()
    painter.setClipRect(rect)
    _paint_land(painter, window, profile, y)
    painter.setPen(pen(LIGHT.faint, 0.8, (12, 3, 2, 3)))
    painter.drawLine(QLineF(window.x(max(profile.start, window.start)), y, window.x(min(profile.end, window.end)), y))
    for span in spans_between(result.verdict, window.start, window.end):
        painter.setPen(pen(LIGHT.error, 2.8) if span.broken else pen(LIGHT.hot, 1.5))
        painter.drawLine(QLineF(window.x(span.start), y, window.x(span.end), y))
    turns = [point for point in profile.angle_points if window.start <= point.chainage <= window.end]
    for point in turns:
        _paint_turn(labels, QPointF(window.x(point.chainage), y), point)
    for tower in towers_between(result.verdict, window.start, window.end):
        x, near = window.x(tower.chainage), [y - 8 - labels.line, y + 8]
        paint_tower(painter, QLineF(x, y, x, y), tower.type.kind, LIGHT)
        colour = LIGHT.error if tower.broken else LIGHT.ink
        labels.place([str(tower.number)], x, near[::-1] if tower.angle < 0 else near, colour, bold=True)
    for at, text in matches.items():
        if window.start <= at <= window.end:
            labels.place([text], window.x(at), [rect.bottom() - labels.line - 1, rect.top() + 1], LIGHT.faint)
    for x, bearing in _bearings(window, result, profile):
        text = f"Bearing {bearing:05.1f}°"
        if labels.place([text], x, [rect.top() + 13], LIGHT.faint):
            _paint_north(labels, QPointF(x + labels.width(text) / 2 + 2.8 * NEEDLE, rect.top() + 2.5 * NEEDLE), bearing)
    labels.paint()
    painter.restore()


def _paint_land(painter: QPainter, window: Window, profile: Profile, y: float) -> None:
    """Marks the land at its chainages: a result does not record how far to the side a thing lies."""
    for flags, half, colour in (
        (np.isfinite(profile.crossing), 15, tint(LIGHT.crossing, 0.4)),
        (np.isfinite(profile.top) & profile.is_surface, 10, LIGHT.surface),
        (np.isfinite(profile.top) & ~profile.is_surface, 10, LIGHT.obstacle),
        (profile.no_tower, 3.5, LIGHT.no_tower),
    ):
        for band in bands(window, profile.runs(flags), 1):
            painter.fillRect(QRectF(band.left(), y - half, band.width(), 2 * half), QColor(colour))


def _paint_turn(labels: Labels, at: QPointF, point: AnglePoint) -> None:
    painter, radius = labels.painter, 0.6 * ARM
    painter.setPen(pen(LIGHT.ink, 0.8))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawArc(QRectF(at.x() - radius, at.y() - radius, 2 * radius, 2 * radius), 0, round(-16 * point.angle))
    tip = _paint_arrow(painter, at, point.angle, ARM)
    text, aside = angle_text(point.angle), min(max(abs(tip.y() - at.y()), 14), ARM - 4)
    top = at.y() + math.copysign(aside, point.angle) - labels.line / 2
    x = max(tip.x(), at.x() + radius) + 3 + labels.width(text, True) / 2
    if x + labels.width(text, True) / 2 > labels.bounds.right():
        x = min(tip.x(), at.x()) - 8 - labels.width(text, True) / 2
    labels.place([text], x, [top, labels.bounds.top(), labels.bounds.bottom() - labels.line], LIGHT.ink, bold=True)


def _paint_north(labels: Labels, at: QPointF, bearing: float) -> None:
    towards = QPointF(math.cos(math.radians(bearing)), -math.sin(math.radians(bearing)))
    _paint_arrow(labels.painter, at - towards * (1.6 * NEEDLE), -bearing, 2.2 * NEEDLE)
    letter = at + towards * (1.5 * NEEDLE)
    labels.place(["N"], letter.x(), [letter.y() - labels.line / 2], LIGHT.ink)


def _paint_arrow(painter: QPainter, start: QPointF, clockwise: float, length: float) -> QPointF:
    """Paints an arrow, and returns its tip."""
    ahead = QPointF(math.cos(math.radians(clockwise)), math.sin(math.radians(clockwise)))
    tip, side = start + ahead * length, QPointF(-ahead.y(), ahead.x()) * 2.2
    painter.setPen(pen(LIGHT.ink, 0.8))
    painter.setBrush(QColor(LIGHT.ink))
    painter.drawLine(start, tip)
    painter.drawPolygon(QPolygonF([tip, tip - ahead * 7 + side, tip - ahead * 7 - side]))
    return tip


def _bearings(window: Window, result: RouteResult, profile: Profile) -> Iterator[tuple[float, float]]:
    """Yields the middle of each leg that has room in the window, in pixels, and its bearing from true north."""
    if result.alignment is None:
        return
    earth = QgsDistanceArea()
    earth.setEllipsoid("EPSG:7030")
    corners = np.clip(profile.corners, window.start, window.end).tolist()
    for start, end in zip(corners, corners[1:]):
        if (end - start) * window.along > 260:
            middle = (start + end) / 2
            places = result.alignment.xy([middle, middle + (end - start) / 4])
            degrees = result.alignment.to_crs(places, QgsCoordinateReferenceSystem("EPSG:4326"))
            if np.isfinite(degrees).all():
                bearing = math.degrees(earth.bearing(*(QgsPointXY(*place) for place in degrees.tolist())))
                yield window.x(middle), round(bearing, 1) % 360
