"""Shows the long profile as a widget, and handles the mouse on it."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QEvent, QLineF, QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from qgis.PyQt.QtWidgets import QApplication, QWidget

from ....processing.documents.drawing.axes import paint_axes, plot_area
from ....processing.documents.drawing.land import paint_land
from ....processing.documents.drawing.legend import paint_legend
from ....processing.documents.drawing.painting import pen
from ....processing.documents.drawing.profile import fitted_window, paint_profile, towers_between
from ....processing.documents.drawing.theme import Theme, theme_for
from ....processing.documents.drawing.towers_and_spans import mast
from ....processing.documents.drawing.viewport import Window
from .. import status_text
from ..commands import Review
from .keys import CONTROL, SHIFT, Keys

REACH = 8.0  # pixels within which the mouse takes hold of a tower
NARROWEST = 20.0  # metres of route in view
MIN_EXAGGERATION, MAX_EXAGGERATION = 0.1, 1000.0
ZOOM_PER_NOTCH = 1.3
LEGEND_LENGTH = 88  # in heights of its text


class ProfileView(QWidget):
    """Shows the profile. `exaggeration` is None while the levels fit themselves to the interval in view."""

    viewChanged = pyqtSignal()

    def __init__(self, review: Review, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.review = review
        self.exaggeration: float | None = None
        self.view = Window(QRectF(0, 0, 1, 1), 0, 1, 0, 1)
        self._backdrop = QPixmap()  # the axes and the land, which no edit changes
        self._backdrop_of: tuple[object, ...] = ()
        self._picture: QPixmap | None = None  # all but the cursor, which moves far more often than the rest changes
        self._press: tuple[QPointF, Window, int | None] | None = None
        self._moved = False
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(300, 160)
        self.setAccessibleName("Long profile")
        self.installEventFilter(Keys(review, self))
        review.opened.connect(self.show_all)
        review.changed.connect(self._on_change)
        review.selected.connect(self._on_selection)
        review.cursorMoved.connect(self.update)
        review.focused.connect(self.show_interval)

    def sizeHint(self) -> QSize:
        return QSize(900, 300)

    def show_all(self) -> None:
        self._press = None
        self.show_interval(-math.inf, math.inf)

    def show_interval(self, start: float, end: float, middle_level: float | None = None) -> None:
        """Shows an interval, kept to the route. Without a level, the view is centred on what stands there."""
        result = self.review.result
        if result is not None and result.profile is not None:
            spare = 0.02 * (result.profile.end - result.profile.start) + NARROWEST
            first, last = result.profile.start - spare, result.profile.end + spare
            width = min(max(end - start, NARROWEST), last - first)
            start = min(max(start, first), last - width)
            view = fitted_window(self._plot(), result, self.review.design, start, start + width, self._metrics())
            if self.exaggeration is not None:
                view = view.exaggerated(self.exaggeration)
                if middle_level is not None:
                    view = view.panned(0, (middle_level - (view.low + view.high) / 2) * view.up)
            self.view = view
        self._redraw()
        self.viewChanged.emit()

    def set_exaggeration(self, times: float | None) -> None:
        self.exaggeration = None if times is None else min(max(times, MIN_EXAGGERATION), MAX_EXAGGERATION)
        self.show_interval(self.view.start, self.view.end)

    def _show(self, view: Window) -> None:
        self.show_interval(view.start, view.end, (view.low + view.high) / 2)

    def _on_change(self) -> None:
        if self.review.moving:  # the levels hold still under a moving tower
            self._redraw()
        else:
            self._show(self.view)

    def _on_selection(self) -> None:
        towers, view = self.review.selected_towers, self.view
        if towers and not self.review.moving and not any(view.start <= t.chainage <= view.end for t in towers):
            half = (view.end - view.start) / 2
            self.show_interval(towers[0].chainage - half, towers[0].chainage + half)
        self._redraw()

    def _redraw(self) -> None:
        self._picture = None
        self.update()

    def _metrics(self) -> QFontMetricsF:
        return QFontMetricsF(self.font())

    def _legend(self) -> QRectF:
        rows = min(math.ceil(LEGEND_LENGTH * self._metrics().height() / max(self.width(), 1)), 3)
        return QRectF(8, 2, self.width() - 16, rows * (self._metrics().height() + 3))

    def _plot(self) -> QRectF:
        return plot_area(QRectF(self.rect()).adjusted(2, self._legend().bottom(), 0, 0), self._metrics())

    def resizeEvent(self, event: QEvent) -> None:
        self._show(self.view)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange, QEvent.Type.StyleChange):
            self._show(self.view)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, ratio = theme_for(self.palette()), self.devicePixelRatioF()
        result = self.review.result
        scene = result and result.profile, self.view, self.size(), self.font(), theme, ratio
        if scene != self._backdrop_of:
            self._backdrop, self._backdrop_of, self._picture = QPixmap(self.size() * ratio), scene, None
            self._backdrop.setDevicePixelRatio(ratio)
            self._backdrop.fill(QColor(theme.paper))
            with QPainter(self._backdrop) as painter:
                painter.setFont(self.font())
                self._paint_backdrop(painter, theme)
        if self._picture is None:
            self._picture = QPixmap(self._backdrop)
            with QPainter(self._picture) as painter:
                painter.setFont(self.font())
                self._paint_route(painter, theme)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            self._paint_cursor(painter, theme)

    def _paint_backdrop(self, painter: QPainter, theme: Theme) -> None:
        result = self.review.result
        if result is not None and result.profile is not None and not self.view.rect.isEmpty():
            paint_axes(painter, self.view, self.review.design.unit, theme)
            painter.setClipRect(self.view.rect)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            paint_land(painter, self.view, result.profile, self.review.design.rules, theme)

    def _paint_route(self, painter: QPainter, theme: Theme) -> None:
        review, result = self.review, self.review.result
        if result is None or result.profile is None:
            painter.setPen(QColor(theme.faint))
            centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect().adjusted(40, 0, -40, 0), centred, status_text.instead_of_profile(review))
            return
        paint_legend(painter, self._legend(), result, review.design, theme)
        selected = {index + 1 for index in review.selection}
        paint_profile(painter, self.view, result, review.design, theme, selected, land=False)

    def _paint_cursor(self, painter: QPainter, theme: Theme) -> None:
        chainage, rect = self.review.cursor, self.view.rect
        if chainage is None or not self.view.start <= chainage <= self.view.end:
            return
        x = self.view.x(chainage)
        if not self.review.moving:  # the tower marks the place then
            painter.setPen(pen(theme.ink, 1.0, (1, 3)))
            painter.drawLine(QLineF(x, rect.top(), x, rect.bottom()))
        # Over the axis's title, where it hides nothing that is being looked at.
        strip = QRectF(0, self.height() - self._metrics().height(), self.width(), self._metrics().height())
        painter.fillRect(strip, QColor(theme.paper))
        text = status_text.at_cursor(self.review)
        width = self._metrics().horizontalAdvance(text) + 8
        strip = QRectF(max(min(x - width / 2, self.width() - width), 0), strip.top(), width, strip.height())
        painter.setPen(QColor(theme.ink))
        painter.drawText(strip, Qt.AlignmentFlag.AlignCenter, text)

    def tower_at(self, at: QPointF) -> int | None:
        """Returns the index of the tower whose mast or label is under a pixel."""
        result, view = self.review.result, self.view
        if result is None or result.profile is None or not view.rect.contains(at):
            return None
        label = 2 * self._metrics().height()
        near = towers_between(result.verdict, view.chainage(at.x() - REACH), view.chainage(at.x() + REACH))
        near = [t for t in near if (line := mast(view, t)).y2() - label - REACH <= at.y() <= line.y1() + REACH]
        return min(near, key=lambda t: abs(view.x(t.chainage) - at.x())).number - 1 if near else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = QPointF(event.pos())
        index = None if event.button() == Qt.MouseButton.MiddleButton else self.tower_at(at)
        if event.button() == Qt.MouseButton.RightButton:
            self.review.abandon()
            if index is not None and index not in self.review.selection:
                self.review.select([index])
        elif index is not None and event.modifiers() & (SHIFT | CONTROL):
            self.review.select(set(self.review.selection) ^ {index})
        else:
            if index is not None:
                self.review.select([index])
            self._press, self._moved = (at, self.view, index), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = QPointF(event.pos())
        if self._press is None:
            self.review.point_at(self.view.chainage(at.x()) if self.view.rect.contains(at) else None)
            self.setCursor(Qt.CursorShape.ArrowCursor if self.tower_at(at) is None else Qt.CursorShape.SizeHorCursor)
            return
        start, view, index = self._press
        shift = at - start
        if not self._moved:
            if shift.manhattanLength() < QApplication.startDragDistance() / 2:
                return
            self._moved = True
            if index is not None:
                self.review.pick_up(index)
        if index is None:
            self.setCursor(Qt.CursorShape.ClosedHandCursor)
            self._show(view.panned(shift.x(), shift.y()))
        else:
            # The wheel may have changed the view since the press.
            self.review.drag_by(self.view.chainage(at.x()) - view.chainage(start.x()), REACH / self.view.along)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press, self._press = self._press, None
        self.unsetCursor()
        if press is not None and press[2] is not None:
            self.review.drop()
        elif press is not None and not self._moved and event.button() == Qt.MouseButton.LeftButton:
            self.review.select([])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        at = QPointF(event.pos())
        if event.button() != Qt.MouseButton.LeftButton or not self.view.rect.contains(at):
            return
        if (index := self.tower_at(at)) is not None:
            self.review.zoom_to(index)
        else:
            self.review.add(self.view.chainage(at.x()), REACH / self.view.along)

    def wheelEvent(self, event: QWheelEvent) -> None:
        sideways, up, view = event.angleDelta().x() / 120, event.angleDelta().y() / 120, self.view
        factor = ZOOM_PER_NOTCH**up
        if event.modifiers() & CONTROL:
            self.set_exaggeration(view.exaggeration * factor)
        elif event.modifiers() & SHIFT or abs(sideways) > abs(up):
            self._show(view.panned(view.rect.width() / 10 * (sideways or up), 0))
        else:
            factor = min(factor, (view.end - view.start) / NARROWEST)
            self._show(view.zoomed(event.position(), factor, factor))

    def leaveEvent(self, event: QEvent) -> None:
        self.review.point_at(None)
