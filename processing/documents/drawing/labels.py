"""Text that never overlaps: a label that finds no free place is left out, so the important ones go first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Callable

from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter

from .theme import Theme, tint

COLUMN = 64  # pixels; only labels that share a column are compared
PADDING = 2.0


class Labels:
    """Collects labels within `bounds`, in the painter's font, for `paint` to draw over everything else.

    `backing` is the opacity of the paper behind each.
    """

    def __init__(self, painter: QPainter, bounds: QRectF, theme: Theme, backing: float = 0.75) -> None:
        self.painter, self.bounds, self.theme, self._backing = painter, bounds, theme, backing
        self._fonts = {False: painter.font(), True: QFont(painter.font())}
        self._fonts[True].setBold(True)
        self._metrics = {bold: QFontMetricsF(font, painter.device()) for bold, font in self._fonts.items()}
        self.line = float(self._metrics[False].height())
        self._widths: dict[tuple[str, bool], float] = {}
        self._taken: dict[int, list[QRectF]] = defaultdict(list)
        self._placed: list[tuple[QRectF, list[str], str, bool]] = []
        self._symbols: list[tuple[QRectF, Callable[[QPainter], None]]] = []

    @property
    def rects(self) -> list[QRectF]:
        """Returns where the labels and symbols are."""
        return [*(label[0] for label in self._placed), *(rect for rect, _ in self._symbols)]

    def width(self, text: str, bold: bool = False) -> float:
        if (text, bold) not in self._widths:
            self._widths[text, bold] = self._metrics[bold].horizontalAdvance(text) + 2 * PADDING
        return self._widths[text, bold]

    def reserve(self, rect: QRectF) -> None:
        for column in _columns(rect):
            self._taken[column].append(rect)

    def add_symbol(self, rect: QRectF, paint: Callable[[QPainter], None]) -> None:
        """Reserves a rectangle for something that is painted with the labels."""
        self.reserve(rect)
        self._symbols.append((rect, paint))

    def box(self, lines: list[str], x: float, top: float, bold: bool = False) -> QRectF:
        """Returns the rectangle of lines that are centred on x, or as near as the bounds allow."""
        width = max(self.width(line, bold) for line in lines)
        left = max(min(x - width / 2, self.bounds.right() - width), self.bounds.left())
        return QRectF(left, top, width, self.line * len(lines))

    def has_room(self, rect: QRectF) -> bool:
        return bool(self.bounds.adjusted(-0.01, -0.01, 0.01, 0.01).contains(rect)) and self._is_free(rect)

    def place(self, lines: list[str], x: float, tops: Iterable[float], colour: str, bold: bool = False) -> bool:
        """Puts the lines in their `box` at the first of the `tops` that is free. Returns whether one was."""
        for top in tops:
            if self.has_room(rect := self.box(lines, x, top, bold)):
                self.reserve(rect)
                self._placed.append((rect, lines, colour, bold))
                return True
        return False

    def paint(self) -> None:
        painter, backing = self.painter, tint(self.theme.paper, self._backing)
        for _, paint_symbol in self._symbols:
            paint_symbol(painter)
        for rect, *_ in self._placed if self._backing else ():
            painter.fillRect(rect.adjusted(1, 1, -1, -1), backing)
        for rect, lines, colour, bold in sorted(self._placed, key=lambda label: label[2:]):
            painter.setFont(self._fonts[bold])
            painter.setPen(QColor(colour))
            for row, line in enumerate(lines):
                baseline = rect.top() + row * self.line + self._metrics[bold].ascent()
                painter.drawText(QPointF(rect.center().x() - self.width(line, bold) / 2 + PADDING, baseline), line)
        painter.setFont(self._fonts[False])

    def _is_free(self, rect: QRectF) -> bool:
        inner = rect.adjusted(0, 0.01, 0, -0.01)
        return not any(any(map(inner.intersects, self._taken[column])) for column in _columns(rect))


def document_font(pixels: int) -> QFont:
    """Returns the font for print: the same on every desktop, and not fitted to a screen's pixels."""
    font = QFont("Arial")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setStyleStrategy(QFont.StyleStrategy.PreferNoShaping)  # a search of the PDF would miss a word with a ligature
    font.setPixelSize(pixels)
    return font


def one_line(text: str, max_length: int) -> str:
    """Returns a user's text without line breaks, cut to `max_length` characters."""
    text = " ".join(text.split())
    return text if len(text) <= max_length else f"{text[: max_length - 1]}…"


def _columns(rect: QRectF) -> range:
    return range(int(rect.left() // COLUMN), int(rect.right() // COLUMN) + 1)
