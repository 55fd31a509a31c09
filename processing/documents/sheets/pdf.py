"""Writes the PDF, a page at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Sized
from pathlib import Path

from qgis.PyQt.QtCore import QFile, QFileDevice, QIODevice, QMarginsF, QSizeF
from qgis.PyQt.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.progress import SILENT, Progress
from ...engine.verdict import OK
from ...route_result import RouteResult
from ..drawing.labels import document_font
from .page import PAGES, PER_MM, TEXT, SheetFormat, areas_of
from .paging import sheets_of
from .sheet import Drawing

DEFAULT_FORMAT = SheetFormat()


def write_sheets(
    path: Path | str,
    results: Iterable[RouteResult],
    design: Design,
    sheet_format: SheetFormat = DEFAULT_FORMAT,
    progress: Progress = SILENT,
    routes: int | None = None,
    warnings: Sequence[str] = (),
) -> int:
    """Writes each route's sheets, numbered from 1, and returns how many there are in all.

    `routes` is the number of results, for the progress of those that cannot tell their own. `warnings` concern
    the whole run, and go on every sheet.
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
            share, sheets = progress.part(min(done / routes, 1.0), min((done + 1) / routes, 1.0)), []
            for planned in sheets_of(result, design, areas.profile, sheet_format):
                share.report()
                sheets.append(planned)
            drawing = Drawing(painter, areas, result, design, sheet_format, warnings, max(len(sheets), 1))
            for k in range(drawing.sheets):
                share.report(k / drawing.sheets)
                if pages:
                    pdf.newPage()
                pages += 1
                drawing.paint(sheets[k] if sheets else None, k + 1)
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
