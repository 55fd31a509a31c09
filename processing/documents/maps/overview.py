"""A map of an entire route: the sheets' key map, and the report's map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter

from ...engine.progress import SILENT, Progress
from ...engine.units import Unit
from ...route_result import RouteResult
from ...survey.route.alignment import Alignment
from ..drawing.labels import Labels
from ..drawing.painting import pen, polygon
from ..drawing.theme import LIGHT, tint
from ..drawing.towers_and_spans import HEAD
from .background import BLANK, Background
from .land_map import OBSTACLES, LandMap
from .symbols import NORTH, paint_line, paint_tower_from_above, place_north, place_scale_bar, route_between
from .view import MapView, true_north

MARGIN = 44.0  # pixels around the route
MIN_NORTH_UP = 0.6  # of the scale that turning the map would give; below it, the map is turned
LAND_REACH = 1000.0
MAX_OBSTACLE_PIXEL = 25.0  # metres to a pixel, beyond which buildings are too small to be worth reading
SHEET_BAND = 9.0  # pixels
DRAWN_DASHES = (5.0, 4.0)


def paint_overview(
    painter: QPainter,
    rect: QRectF,
    result: RouteResult,
    unit: Unit,
    background: Background = BLANK,
    sheets: Sequence[tuple[int, float, float]] = (),
    progress: Progress = SILENT,
) -> None:
    """Paints the route with its towers, and the route as it was drawn if that was optimised.

    Given each sheet's number and chainages, it shows and numbers the sheets; otherwise it numbers the towers.
    """
    alignment = result.alignment
    if alignment is None:
        return
    drawn = drawn_route(result)
    north = true_north(alignment, alignment.length / 2)
    view = _view_of(rect, np.vstack([alignment.corners, drawn]), alignment, north)
    labels = Labels(painter, rect, LIGHT)
    place_scale_bar(labels, view, unit)
    if north is not None:
        place_north(labels, rect.topRight() + QPointF(-NORTH - 6, NORTH + 6), view.heading(north))
    _place_numbers(labels, view, result, alignment, sheets)

    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setClipRect(rect, Qt.ClipOperation.IntersectClip)
    if background.chosen:
        background.chosen.paint(painter, view, alignment.frame, labels.rects)
    else:
        shows_buildings = 1 / view.pixels_per_metre <= MAX_OBSTACLE_PIXEL
        layers = [layer for layer in background.land if shows_buildings or layer.kind != OBSTACLES]
        LandMap(layers, alignment, LAND_REACH, progress).paint(painter, view, 0.6)
    for number, start, end in sheets:
        painter.setPen(pen(tint(LIGHT.selection if number % 2 else LIGHT.cold, 0.55), SHEET_BAND))
        painter.drawPolyline(polygon(*view.pixels(route_between(alignment, start, end)).T))
    painter.setPen(pen(LIGHT.ink, 1.0, DRAWN_DASHES))
    painter.drawPolyline(polygon(*view.pixels(drawn).T))
    paint_line(painter, view, alignment, result.verdict.spans)
    _paint_towers(painter, view, result, alignment)
    labels.paint()
    painter.restore()


def drawn_route(result: RouteResult) -> np.ndarray:
    """Returns the vertices of the route as it was drawn, in the frame of the optimised one; none for other results."""
    if result.drawn is None or result.alignment is None:
        return np.zeros((0, 2))
    return result.alignment.from_crs(result.drawn.line)


def _view_of(rect: QRectF, places: np.ndarray, alignment: Alignment, north: np.ndarray | None) -> MapView:
    """Returns the view that holds all the places: with north up, unless turning it shows them much larger."""

    def fit(rightward: np.ndarray) -> MapView:
        axes = np.array([rightward, (-rightward[1], rightward[0])])
        turned = places @ axes.T
        room = np.array([rect.width(), rect.height()]) - 2 * MARGIN
        scale = float((room / np.maximum(np.ptp(turned, axis=0), 1.0)).min())
        return MapView(rect, (turned.min(axis=0) + turned.max(axis=0)) / 2 @ axes, rightward, scale)

    away = alignment.corners - alignment.corners[0]
    farthest = away[np.hypot(*away.T).argmax()]
    upright = fit(np.array([1.0, 0.0]) if north is None else np.array([north[1], -north[0]]))
    lengthwise = fit(farthest / np.hypot(*farthest))
    return upright if upright.pixels_per_metre >= MIN_NORTH_UP * lengthwise.pixels_per_metre else lengthwise


def _place_numbers(
    labels: Labels,
    view: MapView,
    result: RouteResult,
    alignment: Alignment,
    sheets: Sequence[tuple[int, float, float]],
) -> None:
    """Numbers the sheets, or else the towers, beside the line. The first and last, and tension towers, go first."""
    for x, y in view.pixels(alignment.xy(np.arange(0, alignment.length, 6 / view.pixels_per_metre))).tolist():
        labels.reserve(QRectF(x - HEAD, y - HEAD, 2 * HEAD, 2 * HEAD))
    if sheets:
        numbered = [(number, (start + end) / 2) for number, start, end in (sheets[0], sheets[-1], *sheets[1:-1])]
    else:
        towers = sorted(result.verdict.towers, key=lambda t: (t.fixed != "end", not t.broken, not t.type.is_tension))
        numbered = [(tower.number, tower.chainage) for tower in towers]
    for number, chainage in dict(numbered).items():
        on_line, beside = view.pixels(alignment.xy([chainage, chainage], [0.0, -1.0]))
        text, left = str(number), (beside - on_line) / view.pixels_per_metre
        away = 2.2 * HEAD + np.abs(left) @ (labels.width(text, bool(sheets)) / 2, labels.line / 2)
        for x, y in (on_line + side * away * left for side in (1, -1)):
            if labels.place([text], float(x), [float(y) - labels.line / 2], LIGHT.ink, bool(sheets)):
                break


def _paint_towers(painter: QPainter, view: MapView, result: RouteResult, alignment: Alignment) -> None:
    """Paints each tower's symbol; where they would touch, a dot for each tension tower and each faulty one."""
    towers = result.verdict.towers
    has_room = alignment.length * view.pixels_per_metre >= 3 * HEAD * len(towers)
    for tower, (x, y) in zip(towers, view.pixels(alignment.xy([tower.chainage for tower in towers])).tolist()):
        if has_room:
            paint_tower_from_above(painter, QPointF(x, y), tower)
        elif tower.type.is_tension or tower.broken:
            painter.fillRect(QRectF(x - 1.5, y - 1.5, 3, 3), QColor(LIGHT.error if tower.broken else LIGHT.ink))
