"""Each crossing's name and clearances, written upright in a row under the ground."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QFontMetricsF, QPainter, QPolygonF

from ...engine.design import Design
from ...engine.profile import Profile
from ..crossing_clearances import CrossingClearance
from ..drawing.labels import Labels
from ..drawing.painting import pen
from ..drawing.theme import LIGHT, tint
from ..drawing.viewport import Window
from .page import TINY
from .text import font_of, spread, wrap, write_lines

FLOOR = 20.0  # pixels left under the row, for the angles and the datum
SLANT = 16.0  # pixels over the row, in which a leader goes from its label to its chainage
MAX_LENGTH, NAME_LINES, GAP = 150.0, 3, 3.0


class CrossingLabels:
    """The labels of one route's crossings. `room` is how many pixels they need under the lowest ground."""

    def __init__(self, painter: QPainter, crossings: Sequence[CrossingClearance], design: Design) -> None:
        metrics = QFontMetricsF(font_of(TINY), painter.device())
        self._line = float(metrics.height())
        self._labels = [
            (crossing, [*wrap(crossing.name, metrics, MAX_LENGTH, NAME_LINES), crossing.words(design)])
            for crossing in sorted(crossings, key=lambda crossing: crossing.middle)
        ]
        widths = [metrics.horizontalAdvance(line) for _, lines in self._labels for line in lines]
        self._length = max(widths, default=0.0) + 4
        self.room = self._length + SLANT + 4 if crossings else 0.0

    def place(self, labels: Labels, window: Window, profile: Profile) -> list[CrossingClearance]:
        """Adds the labels of a panel, and returns the crossings for which it has no room: those with most to spare."""
        shown = [label for label in self._labels if window.start <= label[0].middle <= window.end]
        left_out, rect = [], window.rect
        while True:
            widths = [len(lines) * self._line + GAP for _, lines in shown]
            middles = spread([window.x(c.middle) for c, _ in shown], widths, rect.left() + 2, rect.right() - 2)
            if middles is not None:
                break
            spare = max(shown, key=lambda label: label[0].achieved - label[0].needed)
            shown.remove(spare)
            left_out.append(spare[0])
        for (crossing, lines), x, width in zip(shown, middles, widths):
            box = QRectF(x - (width - GAP) / 2, rect.bottom() - FLOOR - self._length, width - GAP, self._length)
            ground = window.y(profile.ground_at(crossing.middle))
            leader = [QPointF(x, box.top()), QPointF(window.x(crossing.middle), box.top() - SLANT)]
            if ground < box.top() - SLANT:
                leader.append(QPointF(window.x(crossing.middle), ground))
            colour = LIGHT.error if crossing.is_short else LIGHT.ink
            labels.add_symbol(box, partial(_paint_label, box=box, lines=lines, leader=leader, colour=colour))
        return left_out


def _paint_label(painter: QPainter, box: QRectF, lines: list[str], leader: list[QPointF], colour: str) -> None:
    painter.save()
    painter.setPen(pen(LIGHT.crossing, 0.8))
    painter.drawPolyline(QPolygonF(leader))
    painter.fillRect(box, tint(LIGHT.paper, 0.85))
    painter.translate(box.bottomLeft())
    painter.rotate(-90)
    painter.setFont(font_of(TINY))
    write_lines(painter, QPointF(2, 0), lines, colour)
    painter.restore()
