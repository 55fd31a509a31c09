"""Each span's tightest point, and its height there over the clearance line or the blow-out line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPolygonF

from ...engine.design import Design
from ...engine.span_geometry import conductor_levels
from ...engine.units import Unit
from ...engine.verdict import CheckedSpan
from .labels import Labels
from .theme import Theme
from .towers_and_spans import HEAD, is_detailed, paint_cross, signed_margin
from .viewport import Window

BREACHES = 60.0  # pixels within which only the worst breach of clearance is marked, where spans are crowded


class Tightest(NamedTuple):
    span: CheckedSpan
    chainage: float
    margin: float
    is_short: bool
    side: str  # left or right where blow-out governs, or else empty

    def text(self, unit: Unit) -> str:
        return f"{signed_margin(self.margin, self.is_short, unit)} {self.side}".rstrip()


def tightest_of(span: CheckedSpan) -> Tightest:
    """Returns where a span has least to spare, in still air or under blow-out."""
    if span.side_margin is not None and span.side_at is not None and span.side_margin < span.margin:
        is_short = "side_clearance" in span.broken or "clearance" in span.broken
        return Tightest(span, span.side_at, span.side_margin, is_short, span.side)
    return Tightest(span, span.margin_at, span.margin, "clearance" in span.broken, "")


def paint_tightest(painter: QPainter, at: QPointF, theme: Theme) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(theme.hot))
    painter.drawPolygon(QPolygonF([at, at + QPointF(-3.5, -7), at + QPointF(3.5, -7)]))


def paint_margins(labels: Labels, window: Window, spans: Sequence[CheckedSpan], design: Design) -> None:
    """Marks each span's tightest point, and gives its margin."""
    painter, theme = labels.painter, labels.theme
    wanted = (s for s in spans if math.isfinite(s.margin) and (s.broken or is_detailed(s, window)))
    tightest_last = sorted(map(tightest_of, wanted), key=lambda tightest: -tightest.margin)
    worst = {window.x(t.chainage) // BREACHES: t.span.from_number for t in tightest_last if t.is_short}
    worst_numbers = set(worst.values())
    for tightest in reversed(tightest_last):
        span, chainage, _, short, _ = tightest
        if span.from_number not in worst_numbers and not is_detailed(span, window):
            continue
        level, ahead = conductor_levels(span, design, chainage + np.array([0.0, 1.0])).tolist()
        at = window.point(chainage, level)
        if short:  # a conductor that hangs far below the ground is marked at the window's edge
            at.setY(min(at.y(), window.rect.bottom() - labels.line - 6))
        if not window.rect.contains(at):
            continue
        paint_mark = paint_cross if short else paint_tightest
        paint_mark(painter, at, theme)
        text = tightest.text(design.unit)
        half = labels.width(text, short) / 2
        left, right = window.x(span.start) + HEAD + half + 0.1, window.x(span.end) - HEAD - half - 0.1
        if short or left < right:
            # Towards the side on which the conductor falls away, and between the masts.
            slope = (ahead - level) * window.exaggeration
            x = min(max(at.x() - half * min(max(1.5 * slope, -1), 1), left), right) if left < right else at.x()
            tops = (at.y() - 8 - labels.line, at.y() + 4, at.y() - 8 - 2 * labels.line)
            colour = theme.blowout if tightest.side else theme.hot
            labels.place([text], x, tops, theme.error if short else colour, short)
