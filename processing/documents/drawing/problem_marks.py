"""Marks on parts of a route: problems, missing layouts, unknown ground and angle points."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qgis.PyQt.QtCore import QLineF, QRectF
from qgis.PyQt.QtGui import QColor, QPainter

from ...engine.check import open_gaps as unfilled_gaps
from ...engine.layout import ERROR, Layout, Problem
from ...engine.profile import AnglePoint
from ..wording import rule_title
from .labels import Labels
from .painting import hatch, pen, unsmoothed
from .theme import Theme, tint
from .viewport import Window

BAR = 4.0  # pixels of the bar along the top that shows how far a problem reaches
ANGLE_DASHES = (8.0, 3.0, 2.0, 3.0)
Interval = tuple[float, float]


def open_gaps(layout: Layout | None) -> list[Interval]:
    return [(gap.start, gap.end) for gap in unfilled_gaps(layout)] if layout else []


def bands(window: Window, intervals: Iterable[Interval], least: float = 3.0) -> list[QRectF]:
    """Returns the visible intervals as rectangles of the window's height, joined where they overlap."""
    joined: list[list[float]] = []
    origin, along = window.x(0.0), window.along
    for start, end in sorted(intervals):
        if end < window.start or start > window.end:
            continue
        left, right = origin + max(start, window.start) * along, origin + min(end, window.end) * along
        wider = max(least - (right - left), 0.0) / 2
        if joined and left - wider < joined[-1][1] - 0.01:
            joined[-1][1] = max(joined[-1][1], right + wider)
        else:
            joined.append([left - wider, right + wider])
    return [QRectF(left, window.rect.top(), right - left, window.rect.height()) for left, right in joined]


def paint_problems(painter: QPainter, window: Window, problems: Sequence[Problem], theme: Theme) -> None:
    """Tints each error's interval under a thick bar, and gives each warning a thin bar."""
    for band in bands(window, ((p.start, p.end) for p in problems if p.severity != ERROR), 7):
        painter.fillRect(QRectF(band.left(), band.top(), band.width(), BAR / 2), QColor(theme.warning))
    for band in bands(window, ((p.start, p.end) for p in problems if p.severity == ERROR), 7):
        paint_error(painter, band, theme)


def paint_error(painter: QPainter, band: QRectF, theme: Theme) -> None:
    with unsmoothed(painter):
        painter.fillRect(band, tint(theme.error, 0.1))
    painter.fillRect(QRectF(band.left(), band.top(), band.width(), BAR), QColor(theme.error))


def paint_unknown(painter: QPainter, band: QRectF, theme: Theme) -> None:
    if band.width() > 8:
        hatch(painter, band, tint(theme.faint, 0.45))
    else:
        painter.fillRect(band, tint(theme.faint, 0.3))


def paint_gap(painter: QPainter, band: QRectF, theme: Theme) -> None:
    painter.fillRect(band, tint(theme.error, 0.05))
    painter.setPen(pen(theme.error, 1.0, (4, 3)))
    painter.drawLine(QLineF(band.topLeft(), band.bottomLeft()))
    painter.drawLine(QLineF(band.topRight(), band.bottomRight()))


def label_bands(labels: Labels, found: Iterable[QRectF], text: str, colour: str) -> None:
    for band in found:
        if band.width() > labels.width(text) / 3:
            tops = [band.top() + BAR + 1 + row * labels.line for row in (2, 3, 1, 4)]
            labels.place([text], band.center().x(), tops, colour, bold=True)


def label_problems(labels: Labels, window: Window, problems: Sequence[Problem]) -> None:
    """Labels each problem with its rule, after × for an error and ! for a warning."""
    tops = [window.rect.top() + BAR + 1 + row * labels.line for row in range(2)]
    for severity, rule in sorted({(p.severity != ERROR, p.rule) for p in problems}):
        intervals = ((p.start, p.end) for p in problems if (p.severity != ERROR, p.rule) == (severity, rule))
        sign, colour = ("!", labels.theme.warning) if severity else ("×", labels.theme.error)
        text = f"{sign} {rule_title(rule)}"
        for band in bands(window, intervals, labels.width(text)):
            labels.place([text], band.center().x(), tops, colour, bold=not severity)


def paint_angles(painter: QPainter, window: Window, points: Sequence[AnglePoint], theme: Theme) -> None:
    crowded = len(points) * 40 > window.rect.width()
    painter.setPen(pen(tint(theme.faint, 0.6), 1.0, () if crowded else ANGLE_DASHES))
    for point in points:
        x, bottom = window.x(point.chainage), window.rect.bottom()
        with unsmoothed(painter):
            painter.drawLine(QLineF(x, bottom - 8 if crowded else window.rect.top(), x, bottom))


def label_angles(labels: Labels, window: Window, points: Sequence[AnglePoint]) -> None:
    top = window.rect.bottom() - labels.line - 1
    for point in sorted(points, key=lambda point: -abs(point.angle)):
        labels.place([angle_text(point.angle)], window.x(point.chainage), [top], labels.theme.faint)


def angle_text(angle: float) -> str:
    return f"{abs(angle):.1f}° {'R' if angle > 0 else 'L'}"
