"""Puts the parts of each sheet together, a page at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from pathlib import Path

from qgis.PyQt.QtCore import QFile, QFileDevice, QIODevice, QLineF, QMarginsF, QRectF, QSizeF, Qt
from qgis.PyQt.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.progress import SILENT, Progress
from ...engine.verdict import OK
from ..drawing import axes, line
from ..drawing.labels import Labels, document_font
from ..drawing.profile import annotate, level_range, paint_stretch, towers_between
from ..drawing.remarks import status_words
from ..drawing.shapes import pen
from ..drawing.theme import LIGHT
from ..drawing.window import Window
from ..result import RouteResult
from . import bands, title
from .page import BAND, HEADINGS, PAGES, PER_MM, TEXT, Areas, SheetFormat, areas_of, scale_text
from .paging import Sheet, lay_out, stretches
from .plan import paint_plan

DEFAULT_FORMAT = SheetFormat()


def write_sheets(
    path: Path | str,
    results: Iterable[RouteResult],
    design: Design,
    sheet_format: SheetFormat = DEFAULT_FORMAT,
    progress: Progress = SILENT,
    routes: int | None = None,
) -> int:
    """Writes each route's sheets, numbered from 1, and returns how many there are in all.

    `routes` is the number of results, for the progress of those that cannot tell their own.
    """
    routes = routes or (len(results) if isinstance(results, Sized) else 1)
    file = QFile(str(path))
    if not file.open(QIODevice.OpenModeFlag.WriteOnly):
        raise OSError(file.errorString())
    pdf, painter, pages = _pdf(file, sheet_format.page), QPainter(), 0
    painter.begin(pdf)
    try:
        painter.setFont(document_font(TEXT))
        for done, result in enumerate(results):
            areas = areas_of(sheet_format.page, result.verdict.status != OK)
            parts = stretches(result, areas.profile, sheet_format.along)
            for k, stops in enumerate(parts or [[]]):
                progress.report(min((done + k / max(len(parts), 1)) / routes, 1.0))
                if pages:
                    pdf.newPage()
                pages += 1
                sheet = lay_out(stops, result, design, areas.profile, sheet_format) if stops else None
                _paint_sheet(painter, areas, result, design, sheet_format, sheet, k + 1, max(len(parts), 1))
    finally:
        painter.end()
        failure = None if file.flush() and file.error() == QFileDevice.FileError.NoError else file.errorString()
        file.close()
    if failure:
        raise OSError(failure)
    if not pages:
        raise InputError("The result has no route to draw; choose the layers of a finished run.")
    return pages


def _pdf(file: QFile, page: str) -> QPdfWriter:
    pdf = QPdfWriter(file)
    pdf.setTitle("Plan and profile")
    pdf.setCreator("Tower Spotter")
    pdf.setResolution(round(25.4 * PER_MM))
    size = QPageSize(QSizeF(*PAGES[page]).transposed(), QPageSize.Unit.Millimeter)
    pdf.setPageLayout(QPageLayout(size, QPageLayout.Orientation.Landscape, QMarginsF()))
    return pdf


def _paint_sheet(
    painter: QPainter,
    areas: Areas,
    result: RouteResult,
    design: Design,
    asked: SheetFormat,
    sheet: Sheet | None,
    number: int,
    of: int,
) -> None:
    """A route without a profile has no `sheet`, and gets a page of its problems."""
    if sheet is None:
        title.paint_notes(painter, areas.profile.adjusted(0, 40, -HEADINGS, 0), result.verdict.problems)
    else:
        matches = {sheet.start: f"from sheet {number - 1}"} if number > 1 else {}
        matches.update({sheet.end: f"to sheet {number + 1}"} if number < of else {})
        for window in sheet.windows:
            remarks = [f"Datum {design.unit.show(window.low, 2)}"]
            if window is sheet.windows[0]:
                remarks += [f"Horizontal scale {scale_text(sheet.along)} on this sheet"] * (sheet.along != asked.along)
                remarks += [f"Vertical scale {scale_text(sheet.up)} on this sheet"] * (sheet.up != asked.up)
            _paint_panel(painter, window, result, design, remarks, window is sheet.windows[0])
            bands.paint_bands(painter, areas.bands, window, result, design)
            paint_plan(painter, areas.plan, window, result, design, matches)
        _paint_rules(painter, areas, sheet.windows, [*bands.headings(design.unit), "Plan"])
    if result.verdict.status != OK:
        title.paint_banner(painter, areas.banner, status_words(result.verdict))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    title.paint_title_block(painter, areas.title_block, result, design, asked, sheet, f"{number} of {of}")
    painter.setPen(pen(LIGHT.ink, 2.0))
    painter.drawRect(areas.border)
    painter.drawRect(areas.title_block)


def _paint_panel(
    painter: QPainter, window: Window, result: RouteResult, design: Design, remarks: list[str], first: bool
) -> None:
    unit, rect = design.unit, window.rect
    known = level_range(result, design, window.start, window.end) is not None
    levels = axes.ticks(window.low + TEXT / window.up, window.high - TEXT / window.up, 56 / window.up, unit) * known
    painter.save()
    axes.paint_grid(painter, window, bands.stations(window, result, unit), levels, LIGHT)
    axes.paint_levels(painter, window, levels, unit, LIGHT, titled=first)
    painter.setClipRect(rect)
    labels, towers = Labels(painter, rect, LIGHT), towers_between(result.verdict, window.start, window.end)
    paint_stretch(labels, window, result, design)
    painter.setPen(pen(LIGHT.faint, 0.4))
    for foot in (line.mast(window, tower).p1() for tower in towers):
        painter.drawLine(QLineF(foot.x(), foot.y(), foot.x(), rect.bottom()))
    line.paint_towers(painter, window, towers, (), LIGHT)
    line.label_towers(labels, window, towers, (), unit)
    annotate(labels, window, result, design)
    left = rect.left() + 84
    for k, text in enumerate(remarks):
        if known or k:
            tops = [rect.bottom() - 3 - row * labels.line for row in (1, 2, 3)]
            labels.place([text], left + labels.width(text, bool(k)) / 2, tops, LIGHT.ink, bold=bool(k))
        left += labels.width(text, bool(k)) + 20
    labels.paint()
    painter.restore()


def _paint_rules(painter: QPainter, areas: Areas, windows: list[Window], headings: list[str]) -> None:
    """The lines between the panels, the bands and the plan, and the headings on their left."""
    border, top = areas.border, areas.bands.top()
    painter.setPen(pen(LIGHT.ink, 0.8))
    for k, heading in enumerate(headings):
        y = top + k * BAND
        painter.drawLine(QLineF(border.left(), y, border.right(), y))
        height = areas.plan.height() if y >= areas.plan.top() else BAND
        title.write(painter, QRectF(border.left(), y, HEADINGS, height), heading)
    for window in windows:
        for x in (window.rect.left(), window.rect.right()):
            painter.drawLine(QLineF(x, window.rect.top(), x, areas.plan.bottom()))
