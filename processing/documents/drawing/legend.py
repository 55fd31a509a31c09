"""The key to the profile's lines and symbols."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QPainter, QPen

from ...engine.design import KINDS, SUSPENSION, Design
from ...route_result import RouteResult
from . import problem_marks, towers_and_spans
from .land import FLOOR_DASHES, land_of
from .painting import pen
from .theme import Theme, tint

SWATCH = 20.0
Swatch = Callable[[QRectF], None]


def paint_legend(painter: QPainter, rect: QRectF, result: RouteResult, design: Design, theme: Theme) -> float:
    """Paints the key to what this route has, in as many rows as the rectangle holds. Returns the height used."""
    metrics = QFontMetricsF(painter.font(), painter.device())
    x, y, row = rect.left(), rect.top(), metrics.height() + 3
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for text, swatch in _entries(painter, result, design, theme):
        width = SWATCH + 4 + metrics.horizontalAdvance(text)
        if x + width > rect.right() and x > rect.left():
            if y + 2 * row > rect.bottom():
                break
            x, y = rect.left(), y + row
        swatch(QRectF(x, y + 2, SWATCH, row - 4))
        painter.setPen(QColor(theme.ink))
        painter.drawText(QPointF(x + SWATCH + 4, y + 1.5 + metrics.ascent()), text)
        x += width + 12
    painter.restore()
    return float(y + row - rect.top())


def _entries(painter: QPainter, result: RouteResult, design: Design, theme: Theme) -> Iterator[tuple[str, Swatch]]:
    if result.profile is None:
        return
    land, verdict = land_of(result.profile, design.rules), result.verdict

    def stroke(with_pen: QPen) -> Swatch:
        def swatch(box: QRectF) -> None:
            painter.setPen(with_pen)
            painter.drawLine(QLineF(box.left(), box.center().y(), box.right(), box.center().y()))

        return swatch

    def area(colour: str | QColor, top: float = 0.0) -> Swatch:
        return lambda box: painter.fillRect(box.adjusted(4, top * box.height(), -4, 0), QColor(colour))

    def tower(kind: str, pinned: bool = False) -> Swatch:
        def swatch(box: QRectF) -> None:
            x, head = box.center().x(), box.bottom() if pinned else box.top() + towers_and_spans.HEAD
            towers_and_spans.paint_tower(painter, QLineF(x, box.bottom(), x, head), kind, theme, pinned=pinned)

        return swatch

    kinds = {tower.type.kind for tower in verdict.towers}
    entries: list[tuple[object, str, Swatch]] = [
        (True, "Ground", stroke(pen(theme.ground, 1.4))),
        (True, "Clearance line", stroke(pen(theme.floor, 1.0, FLOOR_DASHES))),
        (verdict.spans, "Hot conductor", stroke(pen(theme.hot, 1.5))),
        (
            any(s.cold != s.hot for s in verdict.spans),
            "Cold conductor",
            stroke(pen(theme.cold, 1.0, towers_and_spans.COLD_DASHES)),
        ),
        (
            verdict.spans,
            "Least margin",
            lambda box: towers_and_spans.paint_tightest(painter, box.center() + QPointF(0, 3), theme),
        ),
        *((kind in kinds, kind.capitalize(), tower(kind)) for kind in KINDS),
        (any(t.pinned for t in verdict.towers), "Pinned", tower(SUSPENSION, pinned=True)),
        (land.obstacle is not None, "Obstacle", area(theme.obstacle)),
        (land.surface is not None, "Surface", area(theme.surface)),
        (land.crossing is not None, "Crossing", area(tint(theme.crossing, 0.4))),
        (land.no_tower is not None, "No towers", area(theme.no_tower, 0.5)),
        (land.holes, "Ground unknown", lambda box: problem_marks.paint_unknown(painter, box, theme)),
        (verdict.errors, "Error", lambda box: problem_marks.paint_error(painter, box, theme)),
    ]
    yield from ((text, swatch) for present, text, swatch in entries if present)
