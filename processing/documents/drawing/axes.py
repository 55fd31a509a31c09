"""The grid and the labelled axes around a window."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QPainter

from ...engine.units import Unit
from .labels import Labels
from .painting import pen
from .theme import Theme
from .viewport import Window

TICK = 4.0


def round_step(least: float) -> float:
    """Returns the first of 1, 2, 5, 10, 20 ... (or 0.1, 0.2 ...) that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * times for times in (1, 2, 5, 10) if power * times >= least * (1 - 1e-9))


def ticks(first: float, last: float, least: float, unit: Unit) -> list[float]:
    """Returns lengths that are round in the unit, and at least `least` apart. All are in metres."""
    step = round_step(least / unit.metres) * unit.metres
    return [k * step for k in range(math.ceil(first / step - 1e-9), math.floor(last / step + 1e-9) + 1)]


def plot_area(rect: QRectF, metrics: QFontMetricsF) -> QRectF:
    """Returns what is left of a rectangle for the window, once the axes have their room."""
    line = metrics.height()
    left = line + metrics.horizontalAdvance("00,000") + 2 * TICK
    return rect.adjusted(round(left), TICK, -2 * TICK, -round(2 * line + TICK))


def paint_axes(painter: QPainter, window: Window, unit: Unit, theme: Theme) -> None:
    """Paints the grid, and the axes in the room that `plot_area` leaves. Call it before painting the profile."""
    rect, metrics = window.rect, QFontMetricsF(painter.font(), painter.device())
    line = metrics.height()
    widest = max(metrics.horizontalAdvance(f"{unit.number(at)}.00") for at in (window.start, window.end))
    chainages = ticks(window.start, window.end, (widest + 2 * line) / window.along, unit)
    levels = ticks(window.low, window.high, 2.2 * line / window.up, unit)
    painter.save()
    paint_grid(painter, window, chainages, levels, theme)
    paint_levels(painter, window, levels, unit, theme)
    below = Labels(
        painter, QRectF(rect.left() - line, rect.bottom(), rect.width() + line + 2 * TICK, 3 * line), theme, 0.0
    )
    for chainage in chainages:
        x = window.x(chainage)
        painter.drawLine(QLineF(x, rect.bottom(), x, rect.bottom() + TICK))
        below.place([unit.number(chainage, 2)], x, [rect.bottom() + TICK], theme.faint)
    below.place([f"Chainage ({unit.name})"], rect.center().x(), [rect.bottom() + TICK + line], theme.ink)
    below.paint()
    painter.setPen(pen(theme.faint))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(rect)
    painter.restore()


def paint_grid(painter: QPainter, window: Window, chainages: list[float], levels: list[float], theme: Theme) -> None:
    rect, colour = window.rect, QColor(theme.grid)
    for chainage in chainages:
        painter.fillRect(QRectF(window.x(chainage) - 0.5, rect.top(), 1, rect.height()), colour)
    for level in levels:
        painter.fillRect(QRectF(rect.left(), window.y(level) - 0.5, rect.width(), 1), colour)


def paint_levels(
    painter: QPainter, window: Window, levels: list[float], unit: Unit, theme: Theme, titled: bool = True
) -> None:
    """Paints the level axis, left of the window."""
    rect, metrics = window.rect, QFontMetricsF(painter.font(), painter.device())
    title = f"Level ({unit.name})" if titled else ""
    painter.save()
    painter.setPen(QColor(theme.ink))
    painter.translate(rect.left() - plot_area(QRectF(), metrics).left() + metrics.ascent(), rect.center().y())
    painter.rotate(-90)
    painter.drawText(QPointF(-metrics.horizontalAdvance(title) / 2, 0), title)
    painter.restore()
    painter.setPen(pen(theme.faint))
    for level in levels:
        y, text = window.y(level), unit.number(level, 2)
        painter.drawLine(QLineF(rect.left() - TICK, y, rect.left(), y))
        baseline = max(y + metrics.capHeight() / 2, rect.top() + metrics.capHeight())
        painter.drawText(QPointF(rect.left() - TICK - 2 - metrics.horizontalAdvance(text), baseline), text)
