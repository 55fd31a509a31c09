"""Writes the PDF, a page at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Sized
from pathlib import Path
from typing import NamedTuple

from qgis.PyQt.QtCore import QFile, QFileDevice, QIODevice, QMarginsF, QSizeF
from qgis.PyQt.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.progress import SILENT, Progress
from ...route_result import RouteResult
from ..drawing.labels import document_font
from ..maps.background import BLANK, Background
from .page import PAGES, PER_MM, TEXT, SheetFormat
from .sheet import Commission, SheetSet
from .title import TitleBlock

DEFAULT_FORMAT, UNTITLED = SheetFormat(), TitleBlock()


class WrittenSheets(NamedTuple):
    pages: int
    flattened: dict[str, float]  # the vertical scale of each route that did not fit the one asked for


def write_sheets(
    path: Path | str,
    results: Iterable[RouteResult],
    design: Design,
    sheet_format: SheetFormat = DEFAULT_FORMAT,
    progress: Progress = SILENT,
    routes: int | None = None,
    warnings: Sequence[str] = (),
    block: TitleBlock = UNTITLED,
    background: Background = BLANK,
) -> WrittenSheets:
    """Writes a set of sheets for each route, numbered from 1.

    `routes` is the number of results, for those that cannot tell their own. `warnings` concern the entire run, and go
    on each first sheet.
    """
    routes = routes or (len(results) if isinstance(results, Sized) else 1)
    commission = Commission(design, sheet_format, block, background, warnings, routes == 1)
    file = QFile(str(path))
    if not file.open(QIODevice.OpenModeFlag.WriteOnly):
        raise OSError(file.errorString())
    pdf, painter, pages, flattened = _pdf(file, sheet_format.page, block), QPainter(), 0, {}
    painter.begin(pdf)
    try:
        painter.setFont(document_font(TEXT))
        for done, result in enumerate(results):
            share = progress.part(min(done / routes, 1.0), min((done + 1) / routes, 1.0))
            sheets = SheetSet(painter, result, commission, share.part(0, 0))
            for k in range(sheets.count):
                share.report(k / sheets.count)
                if pages:
                    pdf.newPage()
                pages += 1
                sheets.paint(k + 1, share.part(k / sheets.count, k / sheets.count))
            if sheets.sheets and sheets.sheets[0].up != sheet_format.up:
                flattened[result.name] = sheets.sheets[0].up
    finally:
        painter.end()
        failure = None if file.flush() and file.error() == QFileDevice.FileError.NoError else file.errorString()
        file.close()
    if failure:
        raise OSError(failure)
    if not pages:
        raise InputError("The result has no route to draw; choose the layers of a finished run.")
    return WrittenSheets(pages, flattened)


def _pdf(file: QFile, page: str, block: TitleBlock) -> QPdfWriter:
    pdf = QPdfWriter(file)
    pdf.setTitle(": ".join(filter(None, [block.project, "Plan and profile"])))
    pdf.setCreator("Tower Spotter")
    pdf.setResolution(round(25.4 * PER_MM))
    size = QPageSize(QSizeF(*PAGES[page]).transposed(), QPageSize.Unit.Millimeter)
    pdf.setPageLayout(QPageLayout(size, QPageLayout.Orientation.Landscape, QMarginsF()))
    return pdf
