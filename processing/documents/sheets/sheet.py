"""Puts the parts of a sheet together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qgis.PyQt.QtCore import QDate, QLineF, QRectF, Qt
from qgis.PyQt.QtGui import QPainter

from ...engine.design import Design
from ...engine.layout import WARNING, Problem
from ...engine.verdict import OK
from ...route_result import RouteResult
from ..drawing import axes, towers_and_spans
from ..drawing.labels import Labels, document_font
from ..drawing.legend import paint_legend
from ..drawing.painting import pen
from ..drawing.problem_marks import status_words
from ..drawing.profile import annotate, level_range, paint_land_and_conductors, towers_between
from ..drawing.theme import LIGHT
from ..drawing.viewport import Window
from . import bands, title
from .page import BAND, HEADINGS, TEXT, Areas, SheetFormat, scale_text
from .paging import Sheet
from .plan import paint_plan
from .title import INSET, Cell

TITLE_WIDTH = 600.0
NOTES = (
    "Tower heights are to the lowest conductor's clamp. Margins are over the clearance line. "
    "The plan is drawn straight; arrows show its turns."
)


@dataclass(frozen=True)
class Drawing:
    """What all of one route's sheets share. `sheets` is how many there are."""

    painter: QPainter
    areas: Areas
    result: RouteResult
    design: Design
    asked: SheetFormat
    warnings: Sequence[str]
    sheets: int

    def paint(self, sheet: Sheet | None, number: int) -> None:
        """Paints one sheet. A route without a profile has no `sheet`, and gets a page of its problems."""
        painter, areas, verdict = self.painter, self.areas, self.result.verdict
        if sheet is None:
            title.paint_notes(painter, areas.profile.adjusted(0, 40, -HEADINGS, 0), verdict.problems)
        else:
            matches = {sheet.start: f"from sheet {number - 1}"} if number > 1 else {}
            matches.update({sheet.end: f"to sheet {number + 1}"} if number < self.sheets else {})
            for window in sheet.windows:
                self._paint_panel(sheet, window)
                bands.paint_bands(painter, areas.bands, window, self.result, self.design)
                paint_plan(painter, areas.plan, window, self.result, matches)
            self._paint_rules(sheet)
            self._paint_key_and_notes(sheet)
        if verdict.status != OK:
            title.paint_banner(painter, areas.banner, status_words(verdict))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        title.paint_title(painter, self._title_area, self._title(sheet, number))
        painter.setPen(pen(LIGHT.ink, 2.0))
        painter.drawRect(areas.border)
        painter.drawRect(areas.title_block)

    def _paint_panel(self, sheet: Sheet, window: Window) -> None:
        painter, result, design, rect = self.painter, self.result, self.design, window.rect
        unit, is_first = design.unit, window is sheet.windows[0]
        has_levels = level_range(result, design, window.start, window.end) is not None
        edge = TEXT / window.up
        levels = axes.ticks(window.low + edge, window.high - edge, 56 / window.up, unit) if has_levels else []
        painter.save()
        axes.paint_grid(painter, window, bands.stations(window, result, unit), levels, LIGHT)
        axes.paint_levels(painter, window, levels, unit, LIGHT, titled=is_first)
        painter.setClipRect(rect)
        labels, towers = Labels(painter, rect, LIGHT), towers_between(result.verdict, window.start, window.end)
        paint_land_and_conductors(labels, window, result, design)
        painter.setPen(pen(LIGHT.faint, 0.6, (1.5, 3)))
        for foot in (towers_and_spans.mast(window, tower).p1() for tower in towers if not tower.angle):
            painter.drawLine(QLineF(foot.x(), foot.y(), foot.x(), rect.bottom()))
        towers_and_spans.paint_towers(painter, window, towers, (), LIGHT)
        towers_and_spans.label_towers(labels, window, towers, (), unit)
        annotate(labels, window, result, design)
        remarks = [(f"Datum {unit.show(window.low, 2)}", False)] if has_levels else []
        for name, used, asked in self._scales(sheet) if is_first else ():
            if used != asked:
                remarks.append((f"{name} scale {scale_text(used)} on this sheet", True))
        left, tops = rect.left() + 84, [rect.bottom() - 3 - row * labels.line for row in (1, 2, 3)]
        for text, bold in remarks:
            labels.place([text], left + labels.width(text, bold) / 2, tops, LIGHT.ink, bold)
            left += labels.width(text, bold) + 20
        labels.paint()
        painter.restore()

    def _paint_rules(self, sheet: Sheet) -> None:
        """Paints the lines between the panels, the bands and the plan, and the headings on their left."""
        painter, areas, border = self.painter, self.areas, self.areas.border
        painter.setPen(pen(LIGHT.ink, 0.8))
        for k, heading in enumerate([*bands.headings(self.design.unit), "Plan"]):
            y = areas.bands.top() + k * BAND
            painter.drawLine(QLineF(border.left(), y, border.right(), y))
            height = areas.plan.height() if y >= areas.plan.top() else BAND
            title.write(painter, QRectF(border.left(), y, HEADINGS, height), heading)
        for window in sheet.windows:
            for x in (window.rect.left(), window.rect.right()):
                painter.drawLine(QLineF(x, window.rect.top(), x, areas.plan.bottom()))

    def _paint_key_and_notes(self, sheet: Sheet) -> None:
        painter, block, title_area = self.painter, self.areas.title_block, self._title_area
        key = QRectF(block.left(), block.top(), min(0.45 * (title_area.left() - block.left()), 420), block.height())
        notes = QRectF(key.topRight(), title_area.bottomLeft()).adjusted(INSET, INSET, -INSET, -2)
        problems = [p for p in self.result.verdict.problems if p.end >= sheet.start and p.start <= sheet.end]
        problems += [Problem(sheet.start, sheet.end, WARNING, "", warning) for warning in self.warnings]
        painter.save()
        painter.setFont(document_font(title.SMALL))
        paint_legend(painter, key.adjusted(INSET, INSET, -INSET, 0), self.result, self.design, LIGHT)
        title.paint_notes(painter, notes, problems, NOTES)
        painter.setPen(pen(LIGHT.ink, 0.8))
        painter.drawLine(QLineF(key.topRight(), key.bottomRight()))
        painter.restore()

    @property
    def _title_area(self) -> QRectF:
        block = self.areas.title_block
        return block.adjusted(block.width() - TITLE_WIDTH, 0, 0, 0)

    def _title(self, sheet: Sheet | None, number: int) -> list[list[Cell]]:
        scales = [
            Cell(f"{name} scale", scale_text(used))
            if used == asked
            else Cell(f"{name} scale, changed to fit", f"{scale_text(used)} on this sheet", bold=True)
            for name, used, asked in self._scales(sheet)
        ]
        return [
            [
                Cell("Plan and profile, preliminary design", f"Route {self.result.name}", bold=True, columns=2),
                Cell("Sheet", f"{number} of {self.sheets}", bold=True),
            ],
            [
                Cell("Design", self.design.name or "–"),
                Cell("Chainage", self.design.unit.interval(sheet.start, sheet.end) if sheet else "–"),
                Cell("Drawn by Tower Spotter", QDate.currentDate().toString(Qt.DateFormat.ISODate)),
            ],
            [*scales, Cell("True to scale on", self.asked.page)],
        ]

    def _scales(self, sheet: Sheet | None) -> list[tuple[str, float, float]]:
        """Returns each scale's name, the one used and the one asked for."""
        used = sheet or self.asked
        return [("Horizontal", used.along, self.asked.along), ("Vertical", used.up, self.asked.up)]
