"""Writes lines and paragraphs on a sheet."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter

from ..drawing.labels import document_font
from ..drawing.theme import LIGHT
from .page import TEXT, TINY

INSET = 6.0
_WORD_BREAK = re.compile(r" (?!(?:m|ft|°C|K|kN|%|mm²|kg/km)(?!\w))")  # a unit stays with its number


def font_of(size: int, bold: bool = False) -> QFont:
    font = document_font(size)
    font.setBold(bold)
    return font


def write(
    painter: QPainter, rect: QRectF, text: str, size: int = TEXT, colour: str = LIGHT.ink, bold: bool = False
) -> None:
    """Writes one line, centred in the rectangle's height. If it is too long it shrinks, and then loses its end."""
    text = " ".join(text.split())
    for pixels in range(size, TINY - 2, -1):
        font = font_of(pixels, bold)
        metrics = QFontMetricsF(font, painter.device())
        if metrics.horizontalAdvance(text) <= rect.width() - 2 * INSET:
            break
    painter.save()
    painter.setFont(font)
    painter.setPen(QColor(colour))
    text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, rect.width() - 2 * INSET + 1)
    painter.drawText(QPointF(rect.left() + INSET, rect.center().y() + metrics.capHeight() / 2), text)
    painter.restore()


def wrap(text: str, metrics: QFontMetricsF, width: float, max_lines: int = 30) -> list[str]:
    """Returns the text as lines of at most this width. What does not fit ends in an ellipsis."""
    lines: list[str] = []
    for word in filter(None, _WORD_BREAK.split(" ".join(text.split()))):
        if lines and (len(lines) == max_lines or metrics.horizontalAdvance(f"{lines[-1]} {word}") <= width):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [metrics.elidedText(line, Qt.TextElideMode.ElideRight, width + 1) for line in lines]


def write_lines(painter: QPainter, corner: QPointF, lines: Sequence[str], colour: str) -> None:
    """Writes lines in the painter's font, down from their top left corner."""
    metrics = QFontMetricsF(painter.font(), painter.device())
    painter.setPen(QColor(colour))
    for row, line in enumerate(lines):
        painter.drawText(corner + QPointF(0, row * metrics.height() + metrics.ascent()), line)


def spread(wanted: Sequence[float], widths: Sequence[float], left: float, right: float) -> list[float] | None:
    """Returns the middles of labels in a row, near those `wanted` (which rise) but apart; None if they cannot fit."""
    slack = right - left - sum(widths)
    if slack < 0:
        return None
    packed = left + np.cumsum(widths) - np.divide(widths, 2)
    shifts = np.subtract(wanted, packed)  # the labels are apart as long as these never fall
    pushed_right, pushed_left = np.maximum.accumulate(shifts), np.minimum.accumulate(shifts[::-1])[::-1]
    return list((packed + np.clip((pushed_right + pushed_left) / 2, 0, slack)).tolist())
