"""The key to the profile's lines and symbols."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Callable

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QPainter, QPen

from ...engine.design import KINDS, SUSPENSION, Design
from ...route_result import RouteResult
from . import problem_marks, towers_and_spans
from .land import FLOOR_DASHES, SIDE_DASHES, land_of
from .margins import paint_tightest
from .painting import pen
from .theme import Theme, tint

SWATCH = 20.0
Swatch = Callable[[QPainter, QRectF], None]


def line_swatch(with_pen: QPen) -> Swatch:
    def swatch(painter: QPainter, box: QRectF) -> None:
        painter.setPen(with_pen)
        painter.drawLine(QLineF(box.left(), box.center().y(), box.right(), box.center().y()))

    return swatch


def area_swatch(colour: str | QColor, top: float = 0.0) -> Swatch:
    return lambda painter, box: painter.fillRect(box.adjusted(4, top * box.height(), -4, 0), QColor(colour))


def paint_legend(
    painter: QPainter,
    rect: QRectF,
    result: RouteResult,
    design: Design,
    theme: Theme,
    more: Sequence[tuple[str, Swatch]] = (),
) -> float:
    """Paints the key to what this route has, and `more`, in as many rows as fit. Returns the height used."""
    entries = dict(_entries(result, design, theme))
    for text, swatch in more:
        entries.setdefault(text, swatch)
    metrics = QFontMetricsF(painter.font(), painter.device())
    x, y, row = rect.left(), rect.top(), metrics.height() + 3
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for text, swatch in entries.items():
        width = SWATCH + 4 + metrics.horizontalAdvance(text)
        if x + width > rect.right() and x > rect.left():
            if y + 2 * row > rect.bottom():
                break
            x, y = rect.left(), y + row
        swatch(painter, QRectF(x, y + 2, SWATCH, row - 4))
        painter.setPen(QColor(theme.ink))
        painter.drawText(QPointF(x + SWATCH + 4, y + 1.5 + metrics.ascent()), text)
        x += width + 12
    painter.restore()
    return float(y + row - rect.top())


def _entries(result: RouteResult, design: Design, theme: Theme) -> Iterator[tuple[str, Swatch]]:
    if result.profile is None:
        return
    land, verdict = land_of(result.profile, design.rules), result.verdict

    def tower(kind: str, pin: str = "") -> Swatch:
        def swatch(painter: QPainter, box: QRectF) -> None:
            x, head = box.center().x(), box.bottom() if pin else box.top() + towers_and_spans.HEAD
            towers_and_spans.paint_tower(painter, QLineF(x, box.bottom(), x, head), kind, theme, pin=pin)

        return swatch

    def tightest(painter: QPainter, box: QRectF) -> None:
        paint_tightest(painter, box.center() + QPointF(0, 3), theme)

    kinds, pins = {tower.type.kind for tower in verdict.towers}, set(map(towers_and_spans.pin_of, verdict.towers))
    cold = line_swatch(pen(theme.cold, 1.0, towers_and_spans.COLD_DASHES))
    blowout = line_swatch(pen(theme.blowout, 1.4, towers_and_spans.BLOWOUT_DASHES))
    entries: list[tuple[object, str, Swatch]] = [
        (True, "Ground", line_swatch(pen(theme.ground, 1.4))),
        *(
            (True, f"{side.capitalize()} side", line_swatch(pen(theme.ground, 0.9, SIDE_DASHES[side])))
            for side in land.sides
        ),
        (True, "Clearance line", line_swatch(pen(theme.floor, 1.0, FLOOR_DASHES))),
        (any(s.side_margin is not None for s in verdict.spans), "Blow-out line", blowout),
        (verdict.spans, "Hot conductor", line_swatch(pen(theme.hot, 1.5))),
        (any(s.cold != s.hot for s in verdict.spans), "Cold conductor", cold),
        (verdict.spans, "Least margin", tightest),
        *((kind in kinds, kind.capitalize(), tower(kind)) for kind in KINDS),
        (towers_and_spans.PINNED in pins, "Pinned", tower(SUSPENSION, towers_and_spans.PINNED)),
        (towers_and_spans.PLACE_PINNED in pins, "Place pinned", tower(SUSPENSION, towers_and_spans.PLACE_PINNED)),
        (land.obstacle is not None, "Obstacle", area_swatch(theme.obstacle)),
        (land.surface is not None, "Surface", area_swatch(theme.surface)),
        (land.crossing is not None, "Crossing", area_swatch(tint(theme.crossing, 0.4))),
        (land.no_tower is not None, "No towers", area_swatch(theme.no_tower, 0.5)),
        (land.holes, "Ground unknown", partial(problem_marks.paint_unknown, theme=theme)),
        (verdict.errors, "Error", partial(problem_marks.paint_error, theme=theme)),
    ]
    yield from ((text, swatch) for present, text, swatch in entries if present)
