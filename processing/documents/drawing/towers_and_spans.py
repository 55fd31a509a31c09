"""The line itself: conductors, towers and each span's tightest point."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QPainter, QPolygonF

from ...engine.design import SUSPENSION, TERMINAL, Design
from ...engine.profile import Profile
from ...engine.span_geometry import blowout_floor, sample_conductor
from ...engine.units import Unit
from ...engine.verdict import CheckedSpan, CheckedTower
from .labels import Labels, one_line
from .painting import pen, stroke, unsmoothed
from .theme import Theme, tint
from .viewport import Window

HEAD = 3.5  # pixels from the middle of a tower's symbol to its edge
PIN = 9.0  # pixels that a pin stands over the symbol
COLD_DASHES, BLOWOUT_DASHES = (2.0, 2.0), (4.0, 2.0)
PINNED, PLACE_PINNED = "place and type", "place"
UNFOUNDED = 30.0  # pixels of height for a tower on unknown ground
DETAILED = 20.0  # pixels per span below which symbols, cold conductors and sound margins would only be clutter


def _visible_curves(spans: Sequence[CheckedSpan], design: Design, window: Window, cold: bool) -> np.ndarray:
    """Returns chainages and levels along the spans' visible parts, close enough together to look smooth."""
    sag = max(min(s.length, window.end - window.start) ** 2 / (8 * (s.cold if cold else s.hot)) for s in spans)
    # A chord of a parabola strays from it by the sag over the square of the number of chords.
    chords = min(2 * math.ceil(math.sqrt(2 * sag * window.up)) + 2, 96)
    return np.array(sample_conductor(spans, design, chords, cold, within=(window.start, window.end)))


def paint_conductors(
    painter: QPainter, window: Window, spans: Sequence[CheckedSpan], design: Design, theme: Theme
) -> None:
    for chosen, cold, with_pen in (
        ([s for s in spans if s.cold != s.hot and is_detailed(s, window)], True, pen(theme.cold, 1.0, COLD_DASHES)),
        ([s for s in spans if not s.broken], False, pen(theme.hot, 1.5)),
        ([s for s in spans if s.broken], False, pen(theme.error, 2.8)),
    ):
        if chosen:
            points = _visible_curves(chosen, design, window, cold)
            breaks = [k for k in range(1, len(chosen)) if chosen[k].start != chosen[k - 1].end]
            at, level = np.insert(points.reshape(2, -1), np.array(breaks, int) * points.shape[2], np.nan, axis=1)
            stroke(painter, window.x(at), window.y(level), with_pen)


def paint_blowout(
    painter: QPainter, window: Window, spans: Sequence[CheckedSpan], profile: Profile, design: Design, theme: Theme
) -> None:
    """Paints the lowest level that blow-out allows, where that lies over the clearance line."""
    for span in (span for span in spans if span.side_margin is not None and is_detailed(span, window)):
        at, level = blowout_floor(span, profile, design)
        stroke(painter, window.x(at), window.y(level), pen(theme.blowout, 1.4, BLOWOUT_DASHES))


def pin_of(tower: CheckedTower) -> str:
    """Returns what a tower's pin holds; empty if it has none."""
    if tower.pinned:
        return PINNED
    return PLACE_PINNED if tower.place_pinned else ""


def mast(window: Window, tower: CheckedTower) -> QLineF:
    """Returns the line from a tower's foot to its clamp, in pixels. On unknown ground it starts at the lower edge."""
    x, bottom = window.x(tower.chainage), window.rect.bottom()
    if math.isnan(tower.ground):
        return QLineF(x, bottom, x, bottom - UNFOUNDED)
    return QLineF(x, window.y(tower.ground), x, window.y(tower.level))


def paint_towers(
    painter: QPainter, window: Window, towers: Sequence[CheckedTower], selected: Collection[int], theme: Theme
) -> None:
    if len(towers) * DETAILED > window.rect.width():
        _paint_bare_masts(painter, window, towers, theme)
        notable = sorted(
            (t for t in towers if t.type.is_tension or t.broken or pin_of(t)), key=lambda t: bool(t.broken)
        )
        one_per_column = {
            window.x(tower.chainage) // (DETAILED / 2): tower for tower in notable if tower.number not in selected
        }
        towers = [*one_per_column.values(), *(tower for tower in towers if tower.number in selected)]
    for tower in towers:
        line = mast(window, tower)
        if tower.number in selected:
            halo = QRectF(line.p2(), line.p1()).adjusted(-7, -7 - _pin_height(tower), 7, 4)
            painter.setPen(pen(theme.ink))
            painter.setBrush(tint(theme.selection, 0.6))
            painter.drawRoundedRect(halo, 5, 5)
        paint_tower(painter, line, tower.type.kind, theme, bool(tower.broken), pin_of(tower))


def _paint_bare_masts(painter: QPainter, window: Window, towers: Sequence[CheckedTower], theme: Theme) -> None:
    at, ground, height = np.array([(t.chainage, t.ground, t.type.height) for t in towers]).T
    rows = np.column_stack([window.x(at) - 0.5, window.y(ground + height), np.ones(len(at)), height * window.up])
    colour = QColor(theme.faint)
    with unsmoothed(painter):
        for row in rows[np.isfinite(ground)].tolist():
            painter.fillRect(QRectF(*row), colour)


def paint_tower(painter: QPainter, line: QLineF, kind: str, theme: Theme, broken: bool = False, pin: str = "") -> None:
    """Paints a mast with a ring (suspension), square (tension) or diamond (terminal), crossed out if `broken`."""
    colour, head = QColor(theme.error if broken else theme.ink), line.p2()
    x, y, width = head.x(), head.y(), 1.4 if kind == SUSPENSION else 2.2
    painter.fillRect(QRectF(x - width / 2, y, width, -line.dy()), colour)
    painter.setPen(pen(colour, 1.2))
    painter.setBrush(colour)
    if pin:
        painter.setBrush(colour if pin == PINNED else QColor(theme.paper))
        painter.drawPolygon(QPolygonF([QPointF(x, y - HEAD), *(QPointF(x + d, y - HEAD - PIN) for d in (-4, 4))]))
        painter.setBrush(colour)
    if kind == SUSPENSION:
        painter.setBrush(QColor(theme.paper))
        painter.drawEllipse(head, HEAD - 0.5, HEAD - 0.5)
    elif kind == TERMINAL:
        reach = HEAD + 1
        painter.drawPolygon(QPolygonF([head + QPointF(*d) * reach for d in ((0, 1), (1, 0), (0, -1), (-1, 0))]))
    else:
        painter.fillRect(QRectF(x - HEAD, y - HEAD, 2 * HEAD, 2 * HEAD), colour)
    if broken:
        paint_cross(painter, line.center(), theme)


def paint_cross(painter: QPainter, at: QPointF, theme: Theme) -> None:
    painter.setPen(pen(theme.error, 2.0))
    for slant in (QPointF(4, 4), QPointF(4, -4)):
        painter.drawLine(at - slant, at + slant)


def label_towers(
    labels: Labels,
    window: Window,
    towers: Sequence[CheckedTower],
    selected: Collection[int],
    unit: Unit | None,
) -> None:
    """Labels towers with number and type; as they crowd, with only numbers, and then only some of those.

    With a unit, the height too, and they are stacked before anything is left out.
    """
    theme, rect = labels.theme, window.rect
    room = rect.width() / max(len(towers), 1)
    full = unit or room > max((labels.width(one_line(name, 24)) for name in {t.type.name for t in towers}), default=0)
    every = 1 if full else next(n for n in (1, 2, 5, 10, 20, 50, 100, math.inf) if n * room > labels.width("0000"))
    for tower in sorted(towers, key=lambda t: (t.number not in selected, not t.broken, not t.type.is_tension)):
        stands_out = tower.number in selected or bool(tower.broken)
        line = mast(window, tower) if stands_out or tower.number % every == 0 else None
        if line is None or line.y1() < rect.top() or line.y2() > rect.bottom():
            continue
        number = [str(tower.number)]
        every_line = [*number, one_line(tower.type.name, 24), *([unit.show(tower.type.height, 2)] if unit else [])]
        colour = theme.error if tower.broken else theme.ink
        for lines in (every_line, number) if full or tower.number in selected else (number,):
            height = labels.line * len(lines)
            top = max(line.y2() - HEAD - 3 - _pin_height(tower) - height, labels.bounds.top())
            rows = 3 if unit or (len(lines) == 1 and full) else 2
            if labels.place(lines, line.x1(), [top - row * height for row in range(rows)], colour, stands_out):
                break
    for line in (mast(window, tower) for tower in towers if room >= DETAILED):
        labels.reserve(QRectF(line.p2(), line.p1()).adjusted(-HEAD, -HEAD, HEAD, 0))


def margin_text(span: CheckedSpan, unit: Unit) -> str:
    """Returns a span's margin in still air."""
    return signed_margin(span.margin, "clearance" in span.broken, unit)


def signed_margin(margin: float, is_short: bool, unit: Unit) -> str:
    """Returns a margin with the checker's sign, so that rounding never hides a breach or makes one."""
    if is_short:
        return f"−{max(-margin / unit.metres, 0.01):,.2f} {unit.name}"
    return f"+{max(margin / unit.metres, 0.0):,.2f} {unit.name}"


def _pin_height(tower: CheckedTower) -> float:
    return PIN if pin_of(tower) else 0.0


def is_detailed(span: CheckedSpan, window: Window) -> bool:
    return span.length * window.along >= DETAILED
