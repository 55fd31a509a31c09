"""The title block, and the banner of a route that is not sound."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qgis.PyQt.QtCore import QDate, QRectF, QSize, QSizeF, Qt
from qgis.PyQt.QtGui import QColor, QImage, QImageReader, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer

from ...engine.errors import InputError
from ..drawing.painting import pen
from ..drawing.theme import LIGHT
from .page import TEXT, TINY
from .text import INSET, write

WIDTH, LOGO_WIDTH, LARGE = 600.0, 140.0, TEXT + 3
LOGO_PIXELS = 800  # at most, each way: some 700 to the inch


@dataclass(frozen=True)
class TitleBlock:
    """What the user says of a set of drawings. `line` names a route that has only its feature's number."""

    project: str = ""
    client: str = ""
    drawing_number: str = ""
    revision: str = ""
    drawn_by: str = ""
    checked_by: str = ""
    logo: QImage | None = None
    line: str = ""

    @property
    def width(self) -> float:
        return WIDTH if self.logo is None else WIDTH + LOGO_WIDTH

    def entries(self) -> list[tuple[str, str]]:
        """Returns the heading and the value of each part that says which job this is, and is filled in."""
        headings = "Project", "Client", "Line", "Drawing number", "Revision"
        values = self.project, self.client, self.line, self.drawing_number, self.revision
        return [(heading, value) for heading, value in zip(headings, values) if value]


class SheetFacts(NamedTuple):
    """What the title block says of one sheet."""

    subject: str
    route: str
    number: str
    chainages: str
    along: str
    up: str
    page: str


def read_logo(path: Path) -> QImage:
    """Returns a PNG, JPEG or SVG file as an image no larger than print needs."""
    size, keep_shape = QSize(LOGO_PIXELS, LOGO_PIXELS), Qt.AspectRatioMode.KeepAspectRatio
    if not path.is_file():
        raise InputError(f"LOGO '{path}' does not exist; choose the picture again, or leave it empty.")
    if path.suffix.lower() == ".svg":
        svg = QSvgRenderer(str(path))
        image = QImage(svg.defaultSize().scaled(size, keep_shape), QImage.Format.Format_ARGB32)
        if svg.isValid() and not svg.defaultSize().isEmpty():
            image.fill(Qt.GlobalColor.transparent)
            painter = QPainter(image)
            svg.render(painter)
            painter.end()
            return image
    reader = QImageReader(str(path))
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)
    image = reader.read()
    if image.isNull():
        raise InputError(f"LOGO '{path.name}' cannot be read as a picture; choose a PNG, JPEG or SVG file.")
    if max(image.width(), image.height()) <= LOGO_PIXELS:
        return image
    return image.scaled(size, keep_shape, Qt.TransformationMode.SmoothTransformation)


def paint_banner(painter: QPainter, rect: QRectF, words: str) -> None:
    painter.fillRect(rect, QColor(LIGHT.error))
    write(painter, rect, words, TEXT + 2, LIGHT.paper, bold=True)


def paint_title(painter: QPainter, rect: QRectF, block: TitleBlock, sheet: SheetFacts) -> None:
    """Paints the title block. A cell that was not filled in stays empty, for a pen."""
    today = QDate.currentDate().toString(Qt.DateFormat.ISODate)
    rows = [  # heading, value and share of the width
        [("Project", block.project, 0.6), ("Client", block.client, 0.4)],
        [(sheet.subject, sheet.route, 0.8), ("Sheet", sheet.number, 0.2)],
        [
            *(("Chainage", sheet.chainages, 0.4), ("Horizontal scale", sheet.along, 0.2)),
            *(("Vertical scale", sheet.up, 0.2), ("True to scale on", sheet.page, 0.2)),
        ],
        [
            *(("Drawing number", block.drawing_number, 0.29), ("Revision", block.revision, 0.11)),
            *(("Drawn by", block.drawn_by, 0.22), ("Checked by", block.checked_by, 0.22), ("Date", today, 0.16)),
        ],
    ]
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(pen(LIGHT.ink, 0.8))
    top = rect.top()
    for row, share, is_large in zip(rows, (0.27, 0.27, 0.23, 0.23), (True, True, False, False)):
        left = rect.right() - WIDTH
        for heading, value, width in row:
            box = QRectF(left, top, width * WIDTH, rect.height() * share)
            painter.drawRect(box)
            write(painter, QRectF(left, top + 2, box.width(), 12), heading, TINY, LIGHT.faint)
            write(painter, box.adjusted(0, 12, 0, 0), value, LARGE if is_large else TEXT, bold=is_large)
            left = box.right()
        top += rect.height() * share
    if block.logo is not None:
        _paint_logo(painter, QRectF(rect.left(), rect.top(), LOGO_WIDTH, rect.height()), block.logo)


def _paint_logo(painter: QPainter, cell: QRectF, logo: QImage) -> None:
    painter.drawRect(cell)
    box = cell.adjusted(2 * INSET, 2 * INSET, -2 * INSET, -2 * INSET)
    box.setSize(QSizeF(logo.size()).scaled(box.size(), Qt.AspectRatioMode.KeepAspectRatio))
    box.moveCenter(cell.center())
    painter.drawImage(box, logo)
