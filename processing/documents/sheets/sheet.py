"""Puts a route's set of sheets together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QFontMetricsF, QPainter

from ...engine.design import Design
from ...engine.layout import ERROR
from ...engine.progress import Progress
from ...engine.verdict import OK
from ...route_result import RouteResult
from ..crossing_clearances import crossing_clearances
from ..drawing import axes, towers_and_spans
from ..drawing.labels import Labels
from ..drawing.legend import paint_legend
from ..drawing.painting import pen
from ..drawing.profile import annotate, level_range, paint_land_and_conductors, towers_between
from ..drawing.theme import LIGHT
from ..drawing.viewport import Window
from ..easements import easements_of
from ..maps.background import Background
from ..maps.land_map import LandMap
from ..maps.overview import paint_overview
from ..wording import design_notes, for_client, route_title, status_words
from . import bands, first_sheet, title
from .columns import SetEntry, paint_entries, set_parts
from .crossing_labels import CrossingLabels
from .page import BAND, BANDS, HEADINGS, SMALL, TEXT, TINY, SheetFormat, areas_of, pixels_per_metre, scale_text
from .paging import Sheet, sheets_of
from .plan import Plan
from .text import INSET, font_of, wrap, write, write_lines

HOW_TO_READ = (
    "Tower heights are to the lowest conductor's clamp. Margins are over the clearance line; one that names a side "
    "is over the blow-out line, below which the conductor would swing too near to something on that side. Left and "
    "right are as seen along rising chainage. The plan is turned anew at each angle point, where an arrow shows the "
    "turn."
)
Note = tuple[str, str]  # text and colour


class Commission(NamedTuple):
    """What the sheets of all routes share. `warnings` concern the entire run."""

    design: Design
    asked: SheetFormat
    block: title.TitleBlock
    background: Background
    warnings: Sequence[str]
    has_one_route: bool


class SheetSet:
    """One route's sheets, laid out: the first sheet, what does not fit on it, and then the plan and profile."""

    def __init__(self, painter: QPainter, result: RouteResult, commission: Commission, progress: Progress) -> None:
        self._painter, self._commission, self._design = painter, commission, commission.design
        self._result, self._entire = _without_general_warnings(result), result
        self._areas = areas = areas_of(commission.asked.page, result.verdict.status != OK)
        self._crossings = crossing_clearances(result, self._design)
        self._crossing_labels = CrossingLabels(painter, self._crossings, self._design)
        kept = self._crossing_labels.room
        self.sheets = list(sheets_of(result, self._design, areas.profile, commission.asked, kept, progress))
        chosen, land = commission.background.chosen, None
        if self.sheets and result.alignment is not None and not chosen and commission.background.land:
            reach = areas.plan.height() / pixels_per_metre(max(sheet.along for sheet in self.sheets))
            land = LandMap(commission.background.land, result.alignment, reach, progress)
        self._plan = Plan(result, self._design, easements_of(result, self._design), chosen, land)
        self._first_pages = self._set_first_sheet(2)[-1].page + 1  # the index's numbers do not change its height
        self._entries = self._set_first_sheet(self._first_pages + 1)
        self.count = self._first_pages + len(self.sheets)

    def paint(self, number: int, progress: Progress) -> None:
        """Paints one sheet, counted from 1."""
        painter, areas, verdict = self._painter, self._areas, self._result.verdict
        sheet = self.sheets[number - self._first_pages - 1] if number > self._first_pages else None
        if sheet is None:
            self._paint_first_sheet(number - 1, progress)
            self._paint_foot([(HOW_TO_READ, LIGHT.ink)] if self.sheets else [], [])
        else:
            left_out = self._paint_drawing(sheet, number)
            problems = [p for p in verdict.problems if p.end >= sheet.start and p.start <= sheet.end]
            notes = [(f"{subject}: {words}.", LIGHT.ink) for subject, words in design_notes(self._design)]
            listed = [
                (
                    f"{p.severity.capitalize()}: {for_client(p.message)}",
                    LIGHT.error if p.severity == ERROR else LIGHT.warning,
                )
                for p in sorted(problems, key=lambda problem: problem.severity != ERROR)
            ]
            self._paint_foot([*notes, ("Read with the caveats on sheet 1.", LIGHT.ink), *left_out], listed)
        if verdict.status != OK:
            title.paint_banner(painter, areas.banner, status_words(verdict))
        title.paint_title(painter, self._title_area, self._commission.block, self._facts(sheet, number))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(pen(LIGHT.ink, 2.0))
        painter.drawRect(areas.border)
        painter.drawRect(areas.foot)

    def _set_first_sheet(self, first_number: int) -> list[SetEntry]:
        result, design, body = self._entire, self._design, self._areas.body
        beside_map = first_sheet.text_columns(body)
        parts = [
            *first_sheet.totals(result, design, self._crossings, list(self._plan.easements.values())),
            first_sheet.notes(result, design),
            *first_sheet.caveats(result, design, self._commission.warnings, beside_map - 1),
            first_sheet.index(result, design, self.sheets, first_number, beside_map),
        ]
        return set_parts(self._painter, parts, first_sheet.columns_of(body))

    def _paint_first_sheet(self, page: int, progress: Progress) -> None:
        painter, area = self._painter, first_sheet.key_map_area(self._areas.body)
        paint_entries(painter, (entry for entry in self._entries if entry.page == page))
        if page == 0 and self._result.alignment is not None:
            numbered = [(n, sheet.start, sheet.end) for n, sheet in enumerate(self.sheets, self._first_pages + 1)]
            heading, background = QRectF(area.left(), area.top(), area.width(), 28), self._commission.background
            inside = area.adjusted(0, heading.height(), 0, 0)
            paint_overview(painter, inside, self._result, self._design.unit, background, numbered, progress)
            write(painter, heading, "Key map, with the numbers of the sheets", TEXT + 3, bold=True)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(pen(LIGHT.ink, 0.8))
            painter.drawRects([heading, inside])

    def _paint_drawing(self, sheet: Sheet, number: int) -> list[Note]:
        """Paints the profile, the bands and the plan. Returns a note on the labels that had no room, if any."""
        painter, areas = self._painter, self._areas
        matches = {sheet.start: f"from sheet {number - 1}"} if sheet is not self.sheets[0] else {}
        if sheet is not self.sheets[-1]:
            matches[sheet.end] = f"to sheet {number + 1}"
        is_complete = True
        for window in sheet.windows:
            is_complete &= self._paint_panel(sheet, window)
            is_complete &= not bands.paint_bands(painter, areas.bands, window, self._result, self._design)
            self._plan.paint(painter, areas.plan, window, matches)
        self._paint_rules(sheet)
        crowded = "Some towers or crossings are too close for their figures at this scale. The schedule has all."
        return [] if is_complete else [(crowded, LIGHT.warning)]

    def _paint_panel(self, sheet: Sheet, window: Window) -> bool:
        """Paints one panel of the profile, and returns whether every crossing in it has its label."""
        painter, result, design, rect = self._painter, self._result, self._design, window.rect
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
        left_out = self._crossing_labels.place(labels, window, result.profile) if result.profile else []
        towers_and_spans.label_towers(labels, window, towers, (), unit)
        annotate(labels, window, result, design)
        remarks = [(f"Datum {unit.show(window.low, 2)}", False)] if has_levels else []
        if is_first and sheet.along != self._commission.asked.along:
            remarks.append((f"Horizontal scale {scale_text(sheet.along)} on this sheet", True))
        for text, bold in remarks:
            _place_along_bottom(labels, text, bold)
        labels.paint()
        painter.restore()
        return not left_out

    def _paint_rules(self, sheet: Sheet) -> None:
        """Paints the lines between the panels, the bands and the plan, and the headings on their left."""
        painter, areas, border = self._painter, self._areas, self._areas.border
        for k, heading in enumerate([*bands.headings(self._result, self._design.unit), "Plan"]):
            y = areas.bands.top() + k * BAND
            painter.setPen(pen(LIGHT.ink, 0.8) if k in (0, BANDS - 2, BANDS) else pen(LIGHT.faint, 0.3))
            painter.drawLine(QLineF(border.left(), y, border.right(), y))
            write(
                painter, QRectF(border.left(), y, HEADINGS, BAND if k < BANDS else areas.plan.height()), heading, SMALL
            )
        painter.setPen(pen(LIGHT.ink, 0.8))
        for window in sheet.windows:
            for x in (window.rect.left(), window.rect.right()):
                painter.drawLine(QLineF(x, window.rect.top(), x, areas.plan.bottom()))

    def _paint_foot(self, notes: Sequence[Note], problems: Sequence[Note]) -> None:
        """Paints the key, and beside it the notes and as many of the problems as fit."""
        painter, foot, title_area = self._painter, self._areas.foot, self._title_area
        key = QRectF(foot.left(), foot.top(), min(0.45 * (title_area.left() - foot.left()), 440), foot.height())
        painter.save()
        painter.setFont(font_of(SMALL if key.width() > 400 else TINY - 1))
        inside = key.adjusted(INSET, INSET, -INSET, 0)
        paint_legend(painter, inside, self._result, self._design, LIGHT, self._plan.key())
        _write_notes(painter, QRectF(key.topRight(), title_area.bottomLeft()), notes, problems)
        painter.setPen(pen(LIGHT.ink, 0.8))
        painter.drawLine(QLineF(key.topRight(), key.bottomRight()))
        painter.restore()

    @property
    def _title_area(self) -> QRectF:
        foot = self._areas.foot
        return foot.adjusted(foot.width() - self._commission.block.width, 0, 0, 0)

    def _facts(self, sheet: Sheet | None, number: int) -> title.SheetFacts:
        """Returns what the title block says of a sheet; on a first sheet, of the entire set."""
        commission, covered = self._commission, [sheet] if sheet else self.sheets
        return title.SheetFacts(
            f"{'Plan and profile' if sheet else 'Overview'}, preliminary design",
            route_title(self._result.name, commission.block.line, commission.has_one_route),
            f"{number} of {self.count}",
            self._design.unit.interval(covered[0].start, covered[-1].end) if covered else "–",
            scale_text(min(sheet.along for sheet in covered)) if covered else "–",
            scale_text(covered[0].up) if covered else "–",
            commission.asked.page,
        )


def _without_general_warnings(result: RouteResult) -> RouteResult:
    """Leaves out the warnings about the entire route, which the first sheet gives once."""
    start, end = (result.profile.start, result.profile.end) if result.profile else (0.0, 0.0)
    local = [p for p in result.verdict.problems if p.severity == ERROR or p.start > start or p.end < end]
    return replace(result, verdict=replace(result.verdict, problems=tuple(local)))


def _place_along_bottom(labels: Labels, text: str, bold: bool) -> None:
    """Places a remark at the first free place along a panel's lower edge, or else as low as it can."""
    rect, half = labels.bounds, labels.width(text, bold) / 2
    for row in range(1, round(rect.height() / labels.line)):
        for left in range(round(rect.left()) + 4, round(rect.right()), 16):
            if labels.place([text], left + half, [rect.bottom() - 2 - row * labels.line], LIGHT.ink, bold):
                return


def _write_notes(painter: QPainter, area: QRectF, notes: Sequence[Note], problems: Sequence[Note]) -> None:
    """Writes the notes, then as many problems as fit, and a count of the others."""
    rect, metrics = area.adjusted(INSET, INSET, -INSET, -2), QFontMetricsF(painter.font(), painter.device())
    room, row = int(rect.height() / metrics.height()), 0
    for k, (text, colour) in enumerate([*notes, *problems]):
        lines, left = wrap(text, metrics, rect.width(), 8), min(len(notes) + len(problems) - k, len(problems))
        fits = row + len(lines) + (k + 1 < len(notes) + len(problems)) <= room
        if not fits:
            lines = [f"Problems not listed here: {left}. See sheet 1." if left else "See sheet 1."]
        write_lines(painter, rect.topLeft() + QPointF(0, row * metrics.height()), lines, colour)
        row += len(lines)
        if not fits:
            break
