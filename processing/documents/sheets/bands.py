"""The rows of figures under a panel: level, chainage, span and section."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF
from qgis.PyQt.QtGui import QPainter

from ...engine.design import Design
from ...engine.units import Unit
from ...route_result import RouteResult
from ..drawing.axes import ticks
from ..drawing.labels import Labels
from ..drawing.painting import pen
from ..drawing.problem_marks import bands, open_gaps
from ..drawing.profile import spans_between, towers_between
from ..drawing.theme import LIGHT
from ..drawing.viewport import Window
from .page import BAND, BANDS

STATIONS = 90.0  # least pixels between the chainages at which the ground's level is given


def headings(unit: Unit) -> list[str]:
    return [f"Ground ({unit.name})", f"Chainage ({unit.name})", f"Span ({unit.name})", "Section"]


def stations(window: Window, result: RouteResult, unit: Unit) -> list[float]:
    start, end = (result.profile.start, result.profile.end) if result.profile else (0.0, 0.0)
    return ticks(max(window.start, start), min(window.end, end), STATIONS / window.along, unit)


def paint_bands(painter: QPainter, area: QRectF, window: Window, result: RouteResult, design: Design) -> None:
    rows = [QRectF(window.rect.left(), area.top() + k * BAND, window.rect.width(), BAND) for k in range(BANDS)]
    level, chainage, span, section = (Band(painter, rect, window) for rect in rows)
    unit, verdict = design.unit, result.verdict

    def figure(length: float) -> str:
        return "unknown" if math.isnan(length) else f"{round(length / unit.metres, 2) + 0.0:,.2f}"

    for tower in towers_between(verdict, window.start, window.end):
        level.mark(tower.chainage, figure(tower.ground), bold=True)
        chainage.mark(tower.chainage, figure(tower.chainage), bold=True)
    for at in stations(window, result, unit):
        if chainage.mark(at, unit.number(at, 2)) and result.profile:
            level.mark(at, figure(result.profile.ground_at(at)))
    for s in spans_between(verdict, window.start, window.end):
        words = [f"{figure(s.length)}  (sag {figure(s.sag)})"] if math.isfinite(s.sag) else []
        span.measure(s.start, s.end, [*words, figure(s.length)], LIGHT.error if s.broken else LIGHT.ink)
    for part in verdict.sections:
        if part.end > window.start and part.start < window.end:
            brief = f"Section {part.number}"
            words = [f"{brief}: {unit.show(part.end - part.start)}, ruling span {unit.show(part.ruling_span)}", brief]
            section.measure(part.start, part.end, words, LIGHT.ink)
    for gap in bands(window, open_gaps(result.layout)):
        span.measure(window.chainage(gap.left()), window.chainage(gap.right()), ["no layout"], LIGHT.error, ends=False)
    for row in (level, chainage, span, section):
        row.labels.paint()


class Band:
    def __init__(self, painter: QPainter, rect: QRectF, window: Window) -> None:
        self.painter, self.rect, self.window = painter, rect, window
        self.labels = Labels(painter, rect, LIGHT, backing=0.0)
        self.tops = [rect.center().y() - self.labels.line / 2 + 1]

    def mark(self, chainage: float, text: str, bold: bool = False) -> bool:
        x, colour = self.window.x(chainage), LIGHT.ink if bold else LIGHT.faint
        if placed := self.labels.place([text], x, self.tops, colour, bold):
            self.painter.setPen(pen(colour, 0.8))
            self.painter.drawLine(QLineF(x, self.rect.top(), x, self.rect.top() + 3.5))
        return placed

    def measure(self, start: float, end: float, choices: list[str], colour: str, ends: bool = True) -> None:
        """Draws a dimension line, broken for the first of the texts that fits."""
        window, y = self.window, self.rect.center().y()
        left, right = window.x(max(start, window.start)), window.x(min(end, window.end))
        middle, half = (left + right) / 2, 0.0
        for text in choices:
            if self.labels.width(text) < right - left:
                half = min(self.labels.width(text) + 6, right - left) / 2
                self.labels.place([text], middle, self.tops, colour)
                break
        if ends:
            self.painter.setPen(pen(colour, 0.6))
            self.painter.drawLine(QLineF(left, y, middle - half, y))
            self.painter.drawLine(QLineF(middle + half, y, right, y))
            self.painter.setPen(pen(colour, 1.2))
            for x in (window.x(at) for at in (start, end) if window.start <= at <= window.end):
                self.painter.drawLine(QPointF(x, self.rect.top()), QPointF(x, self.rect.bottom()))
