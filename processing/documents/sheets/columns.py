"""Sets headings, paragraphs and rows of tables in columns, over as many pages as they need."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF
from qgis.PyQt.QtGui import QFontMetricsF, QPainter

from ..drawing.painting import pen
from ..drawing.theme import LIGHT
from .page import TEXT
from .text import INSET, font_of, wrap, write_lines

PADDING, BEFORE_HEADING = 2.5, 16.0


class Entry(NamedTuple):
    """A row of cells, each with its share of the column's width; or a paragraph, which is one cell."""

    cells: Sequence[str]
    shares: Sequence[float] = (1.0,)
    colour: str = LIGHT.ink
    bold: bool = False
    size: int = TEXT


class Part(NamedTuple):
    """Entries under a heading. It starts no earlier than the column `first_column`, counted from the first page's."""

    heading: str
    entries: Sequence[Entry]
    first_column: int = 0
    header: Entry | None = None  # a table's, which each of its columns repeats


class Column(NamedTuple):
    page: int
    rect: QRectF


class SetEntry(NamedTuple):
    page: int
    rect: QRectF
    entry: Entry
    lines: list[list[str]]  # of each cell


def set_parts(painter: QPainter, parts: Iterable[Part], columns: Iterator[Column]) -> list[SetEntry]:
    """Returns where each entry goes. A heading stays with its first entry, and is repeated in a new column."""
    done: list[SetEntry] = []
    number, column = 0, next(columns)
    top = column.rect.top()
    for part in (part for part in parts if part.entries):
        heads = [Entry([part.heading], bold=True, size=TEXT + 3), *([part.header] if part.header else [])]
        for k, entry in enumerate(part.entries):
            if k == 0 and top > column.rect.top():
                top += BEFORE_HEADING
            block = _stack(painter, [entry] if k else [*heads, entry], column, top)
            while number < part.first_column or (
                block[-1].rect.bottom() > column.rect.bottom() and _is_used(column, top)
            ):
                number, column = number + 1, next(columns)
                top = column.rect.top()
                block = _stack(painter, [*heads, entry], column, top)
            done += block
            top = block[-1].rect.bottom()
    return done


def paint_entries(painter: QPainter, entries: Iterable[SetEntry]) -> None:
    painter.save()
    for _, rect, entry, cells in entries:
        painter.setFont(font_of(entry.size, entry.bold))
        left = rect.left()
        for lines, share in zip(cells, entry.shares):
            write_lines(painter, QPointF(left, rect.top() + PADDING), lines, entry.colour)
            left += share * rect.width()
        if entry.bold or len(cells) > 1:
            painter.setPen(pen(LIGHT.ink, 1.0) if entry.size > TEXT else pen(LIGHT.grid, 0.8))
            painter.drawLine(QLineF(rect.bottomLeft(), rect.bottomRight()))
    painter.restore()


def _is_used(column: Column, top: float) -> bool:
    return bool(top > column.rect.top())


def _stack(painter: QPainter, entries: Sequence[Entry], column: Column, top: float) -> list[SetEntry]:
    stacked, width = [], column.rect.width()
    for entry in entries:
        metrics = QFontMetricsF(font_of(entry.size, entry.bold), painter.device())
        lines = [wrap(cell, metrics, share * width - INSET, 12) for cell, share in zip(entry.cells, entry.shares)]
        height = max(map(len, lines)) * metrics.height() + 2 * PADDING
        stacked.append(SetEntry(column.page, QRectF(column.rect.left(), top, width, height), entry, lines))
        top += height
    return stacked
