"""What a sheet says in words: the title block, the problems, and the banner of a route that is not sound."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter

from ...engine.layout import ERROR, Problem
from ..drawing.painting import pen
from ..drawing.theme import LIGHT
from .page import TEXT

INSET = 6.0
SMALL, LARGE = TEXT - 2, TEXT + 4
COLUMNS = (0.0, 0.38, 0.74, 1.0)


class Cell(NamedTuple):
    heading: str
    value: str
    bold: bool = False
    columns: int = 1


def write(
    painter: QPainter, rect: QRectF, text: str, size: int = TEXT, colour: str = LIGHT.ink, bold: bool = False
) -> None:
    """Writes one line, centred in the rectangle's height. If it is too long it shrinks, and then loses its end."""
    font, text = QFont(painter.font()), " ".join(text.split())
    font.setBold(bold)
    for pixels in range(size, SMALL - 2, -1):
        font.setPixelSize(pixels)
        metrics = QFontMetricsF(font, painter.device())
        if metrics.horizontalAdvance(text) <= rect.width() - 2 * INSET:
            break
    painter.save()
    painter.setFont(font)
    painter.setPen(QColor(colour))
    text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, rect.width() - 2 * INSET + 1)
    painter.drawText(QPointF(rect.left() + INSET, rect.center().y() + metrics.capHeight() / 2), text)
    painter.restore()


def paint_banner(painter: QPainter, rect: QRectF, words: str) -> None:
    painter.fillRect(rect, QColor(LIGHT.error))
    write(painter, rect, words, TEXT + 2, LIGHT.paper, bold=True)


def paint_title(painter: QPainter, rect: QRectF, rows: list[list[Cell]]) -> None:
    """Paints the title block's three rows of three columns."""
    top = rect.top()
    for row, share, size in zip(rows, (0.38, 0.31, 0.31), (LARGE, TEXT, TEXT)):
        column = 0
        for cell in row:
            left, right = (rect.left() + rect.width() * COLUMNS[k] for k in (column, column + cell.columns))
            box = QRectF(left, top, right - left, rect.height() * share)
            painter.setPen(pen(LIGHT.ink, 0.8))
            painter.drawRect(box)
            write(painter, QRectF(left, top + 2, box.width(), 12), cell.heading, SMALL - 1, LIGHT.faint)
            write(painter, box.adjusted(0, 12, 0, 0), cell.value, size, bold=cell.bold)
            column += cell.columns
        top += rect.height() * share


def paint_notes(painter: QPainter, rect: QRectF, problems: Sequence[Problem], last: str = "") -> None:
    """Writes errors, then warnings, as many as fit and a count of the others; then `last`, if there is room."""
    metrics, rect = QFontMetricsF(painter.font(), painter.device()), QRectF(rect)
    wrapped = int(Qt.TextFlag.TextWordWrap)

    def paragraph(text: str, colour: str, keep: float = 0.0) -> bool:
        height = metrics.boundingRect(rect, wrapped, text).height()
        if fits := height + keep <= rect.height():
            painter.setPen(QColor(colour))
            painter.drawText(rect, wrapped, text)
            rect.setTop(rect.top() + height + 1)
        return bool(fits)

    for done, problem in enumerate(sorted(problems, key=lambda problem: problem.severity != ERROR)):
        left, colour = len(problems) - done, LIGHT.error if problem.severity == ERROR else LIGHT.warning
        text = f"{problem.severity.capitalize()}: {' '.join(problem.message.split())}"
        if not paragraph(text, colour, metrics.height() + 2 if left > 1 else 0):
            paragraph(f"Problems not listed here: {left}. See the report.", colour)
            break
    paragraph(last, LIGHT.faint)
