"""A sketch of a line, from the side and from the end, that shows what each clearance and span means."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ..labels import theme_of

WIDTH, HEIGHT = 480, 420  # of the sketch, which is scaled to fit
GROUND, SAG = 200, 30  # of the view from the side
END_GROUND, ARM, RADIUS, SWING = 385, 280, 62, math.radians(40)  # of the view from the end
CLAMPS = ((20, 126), (240, 90), (460, 126))  # the middle one is higher, so that its weight span is not its wind span
_SWUNG = (250 + RADIUS * math.sin(SWING), ARM + RADIUS * math.cos(SWING))
# The keys that it explains, its words, its two ends, and the middle of its words.
DIMENSIONS = (
    (("max_section",), "section, between tension towers", (20, 22, 460, 22), (240, 12)),
    (("max_double_span",), "double span", (20, 46, 460, 46), (240, 36)),
    (("max_span", "min_span"), "span", (20, 66, 240, 66), (75, 56)),
    (("max_wind_span",), "wind span: mid-span to mid-span", (130, 77, 350, 77), (352, 65)),
    (("min_weight_ratio",), "weight span: between low points", (97, 104, 383, 104), (362, 93)),
    (("clearance",), "ground\nclearance", (97, 141, 97, GROUND), (62, 172)),
    (("crossing_clearance",), "crossing\nclearance", (165, 129, 165, GROUND), (200, 168)),
    (("crossing_width",), "crossing width", (145, 210, 185, 210), (165, 222)),
    (("obstacle_clearance",), "obstacle\nclearance", (350, 138, 350, 174), (388, 160)),
    (("setback",), "setback", (240, 210, 325, 210), (283, 222)),
    (("side_offset",), "side offset", (190, 268, 250, 268), (226, 256)),
    (("insulator_length",), "insulator", (120, ARM, 120, ARM + 20), (88, ARM + 10)),
    (("side_clearance",), "side clearance", (*_SWUNG, 313, 362), (340, 310)),
    (("corridor",), "corridor", (60, 395, 190, 395), (125, 407)),
)


class RuleDiagram(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.key = ""
        self.setAccessibleName("What the clearances and spans mean")
        self.setMinimumSize(320, 280)

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, HEIGHT)

    def point_out(self, key: str) -> None:
        self.key = key
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, scale = theme_of(self), min(self.width() / WIDTH, self.height() / HEIGHT)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.paper))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate((self.width() - scale * WIDTH) / 2, (self.height() - scale * HEIGHT) / 2)
            painter.scale(scale, scale)
            self._draw_side(painter)
            self._draw_end(painter)
            for keys, words, ends, middle in DIMENSIONS:
                self._take_pen(painter, self.key in keys)
                _draw_dimension(painter, QLineF(*ends))
                _write(painter, words, *middle)
            self._take_pen(painter, self.key == "blowout_angle")
            painter.drawArc(QRectF(250 - 36, ARM - 36, 72, 72), -90 * 16, round(math.degrees(SWING)) * 16)
            _write(painter, "blow-out angle", 312, ARM + 4)

    def _take_pen(self, painter: QPainter, is_chosen: bool) -> None:
        theme, font = theme_of(self), self.font()
        font.setPixelSize(12)
        font.setBold(is_chosen)
        painter.setFont(font)
        painter.setPen(QPen(QColor(theme.warning), 2.5) if is_chosen else QPen(QColor(theme.faint), 1))

    def _draw_side(self, painter: QPainter) -> None:
        theme = theme_of(self)
        self._draw_ground(painter, [(0, GROUND), (WIDTH, GROUND)], GROUND + 32)
        painter.fillRect(QRectF(145, GROUND - 2, 40, 5), QColor(theme.crossing))
        painter.fillRect(QRectF(325, 174, 50, GROUND - 174), QColor(theme.obstacle))
        painter.setPen(QPen(QColor(theme.ink), 2.5))
        for x, y in CLAMPS:
            painter.drawLine(x, GROUND, x, y - 6)
        painter.setPen(QPen(QColor(theme.hot), 2))
        clamps = [QPointF(*clamp) for clamp in CLAMPS]
        for start, end in zip(clamps, clamps[1:]):
            shares = (step / 20 for step in range(21))
            points = [start + (end - start) * t + QPointF(0, 4 * SAG * t * (1 - t)) for t in shares]
            painter.drawPolyline(QPolygonF(points))
        painter.setPen(QPen(QColor(theme.faint), 1, Qt.PenStyle.DotLine))
        for x in (97, 383):
            painter.drawLine(x, 104, x, 141)

    def _draw_end(self, painter: QPainter) -> None:
        theme = theme_of(self)
        self._draw_ground(painter, [(0, END_GROUND), (280, END_GROUND), (345, 340), (WIDTH, 326)], HEIGHT)
        painter.fillRect(QRectF(30, END_GROUND - 26, 40, 26), QColor(theme.obstacle))
        painter.setPen(QPen(QColor(theme.ink), 2.5))
        painter.drawLines([QLineF(190, END_GROUND, 190, ARM - 22), QLineF(130, ARM, 250, ARM)])
        painter.setPen(QPen(QColor(theme.faint), 3))
        painter.drawLine(130, ARM + 2, 130, ARM + 20)
        painter.setBrush(QColor(theme.hot))
        for top, bottom in (
            ((130, ARM + 20), (130, ARM + RADIUS)),
            ((250, ARM), (250, ARM + RADIUS)),
            ((250, ARM), _SWUNG),
        ):
            painter.setPen(QPen(QColor(theme.hot), 1, Qt.PenStyle.DashLine))
            painter.drawLine(QPointF(*top), QPointF(*bottom))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.drawEllipse(QPointF(*bottom), 3.5, 3.5)

    def _draw_ground(self, painter: QPainter, surface: list[tuple[int, int]], bottom: int) -> None:
        theme, points = theme_of(self), [QPointF(*point) for point in surface]
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.earth))
        painter.drawPolygon(QPolygonF([*points, QPointF(WIDTH, bottom), QPointF(0, bottom)]))
        painter.setPen(QPen(QColor(theme.ground), 1.5))
        painter.drawPolyline(QPolygonF(points))


def _draw_dimension(painter: QPainter, line: QLineF) -> None:
    normal = line.normalVector().unitVector()
    tick = QPointF(normal.dx(), normal.dy()) * 3.5
    painter.drawLines([line, *(QLineF(end - tick, end + tick) for end in (line.p1(), line.p2()))])


def _write(painter: QPainter, words: str, x: float, y: float) -> None:
    painter.drawText(QRectF(x - 150, y - 20, 300, 40), Qt.AlignmentFlag.AlignCenter, words)
