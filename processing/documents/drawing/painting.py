"""Lines and areas from numpy arrays of pixels, in which NaN lifts the pen."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from qgis.core import QgsGeometry, QgsLineString
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPaintEngine, QPainter, QPen, QPolygonF

UNSEEN = 0.2  # pixels
FAR = 1e5  # Qt's rasteriser wraps around at pixels much farther off than this


def pen(colour: str | QColor, width: float = 1.0, dashes: Sequence[float] = ()) -> QPen:
    made = QPen(QColor(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.BevelJoin)
    if dashes:
        made.setDashPattern([dash / width for dash in dashes])
    return made


def polygon(x: np.ndarray, y: np.ndarray) -> QPolygonF:
    points = QPolygonF()
    if len(x):
        points.fill(QPointF(), len(x))
        memory = points.data()
        memory.setsize(16 * len(x))
        pairs = np.frombuffer(memory, np.float64).reshape(-1, 2)
        pairs[:, 0], pairs[:, 1] = np.clip(x, -FAR, FAR), np.clip(y, -FAR, FAR)
    return points


def runs(flags: np.ndarray) -> list[list[int]]:
    """Returns the first index of each run of flags, and the index after its last."""
    return np.flatnonzero(np.diff(np.concatenate([[False], flags, [False]]))).reshape(-1, 2).tolist()


def peaks(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns the indexes of the highest value in each column of pixels, and of those beside an empty column."""
    column = np.floor(x)
    step = np.diff(column)
    first = np.r_[0, np.flatnonzero(step) + 1]
    known = np.nan_to_num(values, nan=-np.inf)
    highest = np.repeat(np.maximum.reduceat(known, first), np.diff(np.r_[first, len(x)]))
    candidates = np.flatnonzero(known == highest)
    keep = np.r_[True, step > 1] | np.r_[step > 1, True]
    keep[candidates[np.searchsorted(candidates, first)]] = True
    return np.flatnonzero(keep)


def stroke(painter: QPainter, x: np.ndarray, y: np.ndarray, with_pen: QPen) -> None:
    points = polygon(x, y)
    pieces = [_thin(painter, points.mid(first, after - first)) for first, after in runs(np.isfinite(y))]
    with_pen, shifts = _as_hairlines(painter, with_pen)
    painter.setPen(with_pen)
    for shift in shifts:
        for piece in pieces:
            painter.drawPolyline(piece.translated(shift))


def _on_screen(painter: QPainter) -> bool:
    return bool(painter.paintEngine().type() == QPaintEngine.Type.Raster)


def _thin(painter: QPainter, points: QPolygonF) -> QPolygonF:
    """Drops the points that make no visible difference, when painting into a file."""
    if len(points) < 8 or _on_screen(painter):
        return points
    return QgsGeometry(QgsLineString.fromQPolygonF(points)).simplify(UNSEEN).asQPolygonF()


def _as_hairlines(painter: QPainter, with_pen: QPen) -> tuple[QPen, list[QPointF]]:
    """Returns a pen one screen pixel wide, and the shifts with which it adds up to this pen.

    Qt rasterises a long smooth line of that width some twenty times faster than a wider one.
    """
    scale = painter.deviceTransform().m11()
    width = with_pen.widthF() * scale
    if not _on_screen(painter) or width <= 1:
        return with_pen, [QPointF()]
    hairline = pen(with_pen.color(), 1.0, [dash * width for dash in with_pen.dashPattern()])
    hairline.setCosmetic(True)
    shifts = []
    for across in np.arange(width, 1, -2).tolist():  # ring within ring, or a thick line would be hollow
        count, radius = max(math.ceil(across * 1.5), 3), (across - 1) / 2 / scale
        turns = [2 * math.pi * k / count + 0.3 for k in range(count)]
        shifts += [QPointF(radius * math.cos(turn), radius * math.sin(turn)) for turn in turns]
    return hairline, shifts


def fill(painter: QPainter, x: np.ndarray, upper: np.ndarray, lower: np.ndarray, colour: str | QColor) -> None:
    """Fills between two lines. Each piece is at least a pixel wide, so that none vanishes on zooming out."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    forth, back = polygon(x, upper), polygon(x[::-1], lower[::-1])
    for first, after in runs(np.isfinite(upper + lower)):
        if x[after - 1] - x[first] < 1:
            top = max(min(upper[first:after].tolist()), -FAR)
            painter.drawRect(QRectF(x[first] - 0.5, top, 1, min(lower[first], FAR) - top))
        else:
            piece = forth.mid(first, after - first)
            piece += back.mid(len(x) - after, after - first)
            painter.drawPolygon(_thin(painter, piece))


@contextmanager
def unsmoothed(painter: QPainter) -> Iterator[None]:
    """Turns antialiasing off, for what is upright or gets an outline: it would only blur that, and slowly."""
    smooth = painter.testRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    yield
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)


def hatch(painter: QPainter, rect: QRectF, colour: QColor, spacing: float = 9.0) -> None:
    """Hatches a rectangle with real lines, since a brush's pattern becomes a bitmap in a PDF."""
    painter.setPen(pen(colour, min(1.0, 1 / painter.device().devicePixelRatioF())))
    for foot in np.arange(rect.left() - rect.height() + 1, rect.right() - 0.5, spacing).tolist():
        left, right = max(foot, rect.left()), min(foot + rect.height(), rect.right())
        painter.drawLine(QLineF(left, rect.bottom() - (left - foot), right, rect.bottom() - (right - foot)))
