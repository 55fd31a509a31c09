"""The rows of figures under a panel: each tower's place and loads, the spans and the sections."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF
from qgis.PyQt.QtGui import QPainter

from ...engine.design import Design
from ...engine.units import Unit
from ...engine.verdict import CheckedTower
from ...route_result import RouteResult
from ..coordinates import grid_of, grid_places, grid_unit
from ..drawing.axes import ticks
from ..drawing.labels import Labels
from ..drawing.painting import pen
from ..drawing.problem_marks import bands, open_gaps
from ..drawing.profile import spans_between, towers_between
from ..drawing.theme import LIGHT
from ..drawing.viewport import Window
from ..wording import has_both_spans
from .page import BAND, BANDS, SMALL
from .text import font_of, spread

STATIONS = 90.0  # least pixels between the chainages at which the ground's level is given
BOLD_ROWS = 3  # a tower's number, level and chainage stand out from the stations' in the same rows


def headings(result: RouteResult, unit: Unit) -> list[str]:
    grid = grid_unit(grid_of(result.alignment)) if result.alignment else unit.name
    return [
        "Tower",
        *(f"{name} ({unit.name})" for name in ("Ground", "Chainage")),
        *(f"{name} ({grid})" for name in ("Easting", "Northing")),
        *(f"{name} ({unit.name})" for name in ("Wind span", "Weight span")),
        "Swing (°)",
        f"Span ({unit.name})",
        "Section",
    ]


def stations(window: Window, result: RouteResult, unit: Unit) -> list[float]:
    start, end = (result.profile.start, result.profile.end) if result.profile else (0.0, 0.0)
    return ticks(max(window.start, start), min(window.end, end), STATIONS / window.along, unit)


def paint_bands(
    painter: QPainter, area: QRectF, window: Window, result: RouteResult, design: Design
) -> list[CheckedTower]:
    """Paints the rows under a panel, and returns the towers that are too crowded to have their figures there."""
    painter.save()
    painter.setFont(font_of(SMALL))
    rects = [QRectF(window.rect.left(), area.top() + k * BAND, window.rect.width(), BAND) for k in range(BANDS)]
    *tower_rows, span, section = rows = [Band(painter, rect, window) for rect in rects]
    unit, verdict, (_, level, chainage, *_) = design.unit, result.verdict, rows
    left_out = _write_towers(tower_rows, window, result, unit)
    for at in stations(window, result, unit):
        figures = [(chainage, unit.number(at, 2))]
        if result.profile:
            figures.append((level, _figure(result.profile.ground_at(at), unit)))
        if all(row.has_room(window.x(at), text) for row, text in figures):
            for row, text in figures:
                row.write(window.x(at), text, LIGHT.faint)
    for s in spans_between(verdict, window.start, window.end):
        length = _figure(s.length, unit)
        words = [f"{length}  (sag {_figure(s.sag, unit)})"] if math.isfinite(s.sag) else []
        span.measure(s.start, s.end, [*words, length], LIGHT.error if s.broken else LIGHT.ink)
    for part in verdict.sections:
        if part.end > window.start and part.start < window.end:
            brief, ruling = f"Section {part.number}", f"ruling span {unit.show(part.ruling_span)}"
            words = [f"{brief}: {unit.show(part.end - part.start)}, {ruling}", f"{part.number}: {ruling}", brief]
            section.measure(part.start, part.end, words, LIGHT.ink)
    for gap in bands(window, open_gaps(result.layout)):
        span.measure(window.chainage(gap.left()), window.chainage(gap.right()), ["no layout"], LIGHT.error, ends=False)
    for row in rows:
        row.labels.paint()
    painter.restore()
    return left_out


def _figure(length: float, unit: Unit, decimals: int = 2) -> str:
    return "unknown" if math.isnan(length) else f"{round(length / unit.metres, decimals) + 0.0:,.{decimals}f}"


def _write_towers(rows: list[Band], window: Window, result: RouteResult, unit: Unit) -> list[CheckedTower]:
    """Writes a column for each tower, moved aside where they crowd. Returns the towers that have none."""
    towers, labels = towers_between(result.verdict, window.start, window.end), rows[0].labels
    chainages = [tower.chainage for tower in towers]
    places = grid_places(result.alignment, chainages).tolist() if result.alignment else [(math.nan,) * 2] * len(towers)
    columns = []
    for tower, place in zip(towers, places):
        loads = [_figure(load, unit, 1) for load in (tower.wind_span, tower.weight_span)]
        columns.append(
            [
                *(str(tower.number), _figure(tower.ground, unit), _figure(tower.chainage, unit)),
                *("–" if math.isnan(value) else f"{value:,.2f}" for value in place),
                *(loads if has_both_spans(tower, result.verdict) else ("–", "–")),
                "–" if tower.swing is None or math.isnan(tower.swing) else f"{tower.swing:.1f}",
            ]
        )
    widths = [max(labels.width(text, k < BOLD_ROWS) for k, text in enumerate(column)) + 1 for column in columns]
    true = [window.x(at) for at in chainages]
    left_out = []
    for tower, column, x in zip(towers, columns, spread(true, widths, window.rect.left(), window.rect.right()) or true):
        cells = [(row, text, k < BOLD_ROWS) for k, (row, text) in enumerate(zip(rows, column))]
        if all(row.has_room(x, text, bold) for row, text, bold in cells):
            for row, text, bold in cells:
                row.write(x, text, LIGHT.error if tower.broken else LIGHT.ink, bold)
        else:
            left_out.append(tower)
    return left_out


class Band:
    def __init__(self, painter: QPainter, rect: QRectF, window: Window) -> None:
        self.painter, self.rect, self.window = painter, rect, window
        self.labels = Labels(painter, rect.adjusted(0, -BAND, 0, BAND), LIGHT, backing=0.0)
        self.top = rect.center().y() - self.labels.line / 2 + 0.5

    def has_room(self, x: float, text: str, bold: bool = False) -> bool:
        return self.labels.has_room(self.labels.box([text], x, self.top, bold))

    def write(self, x: float, text: str, colour: str, bold: bool = False) -> None:
        self.labels.place([text], x, [self.top], colour, bold)

    def measure(self, start: float, end: float, choices: list[str], colour: str, ends: bool = True) -> None:
        """Draws a dimension line, broken for the first of the texts that fits."""
        window, y = self.window, self.rect.center().y()
        left, right = window.x(max(start, window.start)), window.x(min(end, window.end))
        middle, half = (left + right) / 2, 0.0
        for text in choices:
            if self.labels.width(text) < right - left:
                half = min(self.labels.width(text) + 6, right - left) / 2
                self.write(middle, text, colour)
                break
        if ends:
            self.painter.setPen(pen(colour, 0.6))
            self.painter.drawLine(QLineF(left, y, middle - half, y))
            self.painter.drawLine(QLineF(middle + half, y, right, y))
            self.painter.setPen(pen(colour, 1.2))
            for x in (window.x(at) for at in (start, end) if window.start <= at <= window.end):
                self.painter.drawLine(QPointF(x, self.rect.top()), QPointF(x, self.rect.bottom()))
