"""What a sheet says in words: the title block, the problems, and the banner of a route that is not sound."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import QDate, QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter

from ...engine.design import Design
from ...engine.layout import ERROR, Problem
from ..drawing.legend import paint_legend
from ..drawing.shapes import pen
from ..drawing.theme import LIGHT
from ..result import RouteResult
from .page import TEXT, SheetFormat, scale_text
from .paging import Sheet

INSET = 6.0
SMALL, LARGE = TEXT - 2, TEXT + 4
NOTES = (
    "Tower heights are those of the lowest conductor at its clamp. Margins are over the clearance line. "
    "The plan is drawn straight; arrows show its turns. Preliminary design."
)


def write(
    painter: QPainter, rect: QRectF, text: str, size: int = TEXT, colour: str = LIGHT.ink, bold: bool = False
) -> None:
    """One line, centred in the rectangle's height. If it is too long it shrinks, and then loses its end."""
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


def paint_title_block(
    painter: QPainter,
    rect: QRectF,
    result: RouteResult,
    design: Design,
    asked: SheetFormat,
    sheet: Sheet | None,
    number: str,
) -> None:
    """The key, then the sheet's problems and notes, then the title."""
    title = QRectF(rect.right() - 620, rect.top(), 620, rect.height())
    key = QRectF(rect.left(), rect.top(), min(0.48 * (title.left() - rect.left()), 480), rect.height())
    notes = QRectF(key.topRight(), title.bottomLeft())
    painter.save()
    small = QFont(painter.font())
    small.setPixelSize(SMALL)
    painter.setFont(small)
    paint_legend(painter, key.adjusted(INSET, INSET, -INSET, 0), result, design, LIGHT)
    if sheet is not None:
        here = [p for p in result.verdict.problems if p.end >= sheet.start and p.start <= sheet.end]
        paint_notes(painter, notes.adjusted(INSET, INSET, -INSET, -2), here, NOTES)
    painter.restore()

    rows = [
        [(1.0, "Route: plan and profile", result.name, False), (0.42, "Sheet", number, False)],
        [
            (1.0, "Design", design.name or "–", False),
            (0.85, "Chainage", design.unit.stretch(sheet.start, sheet.end) if sheet else "–", False),
            (0.78, "Drawn by Tower Spotter", QDate.currentDate().toString(Qt.DateFormat.ISODate), False),
        ],
        [
            (1.0, *_scale("Horizontal", sheet.along if sheet else asked.along, asked.along, "the span")),
            (0.85, *_scale("Vertical", sheet.up if sheet else asked.up, asked.up, "the relief")),
            (0.78, "True to scale on", asked.page, False),
        ],
    ]
    top = title.top()
    for row, height, size in zip(rows, (40, 32, 32), (LARGE, TEXT, TEXT)):
        left = title.left()
        for share, heading, value, differs in row:
            cell = QRectF(left, top, title.width() * share / sum(cell[0] for cell in row), height)
            painter.setPen(pen(LIGHT.ink, 0.8))
            painter.drawRect(cell)
            write(painter, QRectF(left, top + 2, cell.width(), 12), heading, SMALL - 1, LIGHT.faint)
            write(painter, cell.adjusted(0, 12, 0, 0), value, size, bold=differs or size == LARGE)
            left = cell.right()
        top += height
    painter.setPen(pen(LIGHT.ink, 0.8))
    painter.drawLine(QLineF(key.topRight(), key.bottomRight()))


def _scale(name: str, used: float, asked: float, cause: str) -> tuple[str, str, bool]:
    if used == asked:
        return f"{name} scale", scale_text(used), False
    return f"{name} scale, to fit {cause}", f"{scale_text(used)} on this sheet", True


def paint_notes(painter: QPainter, rect: QRectF, problems: Sequence[Problem], last: str = "") -> None:
    """Errors, then warnings, as many as fit and a count of the others; then `last`, if there is room."""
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
        if not paragraph(text, colour, (metrics.height() + 2) * (left > 1)):
            paragraph(f"Problems not listed here: {left}. See the report.", colour)
            break
    paragraph(last, LIGHT.faint)
