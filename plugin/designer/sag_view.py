"""A conductor's curves and its sag table, in one level span."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from ...processing.engine.curves import CURVES
from ...processing.engine.sagtable import SagRow
from ...processing.engine.units import METRE, Unit
from ..labels import theme_of, tooltip

DRAWN = {  # each case's colour and line
    "cold": ("cold", Qt.PenStyle.DashLine),
    "everyday": ("faint", Qt.PenStyle.DotLine),
    "hot": ("hot", Qt.PenStyle.SolidLine),
}


class SagCurves(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[SagRow] = []
        self._span, self._unit = 0.0, METRE
        self.setMinimumSize(300, 130)
        self.setAccessibleName("The conductor's curves")

    def show_rows(self, rows: Sequence[SagRow], span: float, unit: Unit) -> None:
        self.rows = sorted((row for row in rows if row.case in DRAWN), key=lambda row: row.sag)
        self._span, self._unit = span, unit
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, line = theme_of(self), self.fontMetrics().height()
        area = QRectF(self.rect()).adjusted(16, line + 10, -16, -line - 16)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.paper))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.faint))
            if not self.rows:
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, "The curves show once the conductor has no fault.")
                return
            title = f"A level span of {self._unit.show(self._span, 1)}, with heights exaggerated"
            painter.drawText(QRectF(0, 4, self.width(), line), Qt.AlignmentFlag.AlignCenter, title)
            x, curve = np.linspace(0, self._span, 41), CURVES["catenary"]
            for place, row in enumerate(self.rows):
                colour, style = DRAWN[row.case]
                painter.setPen(QPen(QColor(getattr(theme, colour)), 2, style))
                depth = -curve.height(row.catenary, self._span / 2, x) / self.rows[-1].sag
                points = zip(area.left() + x / self._span * area.width(), area.top() + depth * area.height())
                painter.drawPolyline(QPolygonF([QPointF(*point) for point in points]))
                key = QPointF(area.left() + place * area.width() / len(self.rows), self.height() - line / 2 - 5)
                painter.drawLine(key, key + QPointF(22, 0))
                painter.setPen(QColor(theme.ink))
                painter.drawText(key + QPointF(28, line / 4), f"{row.case} {self._unit.show(row.sag, 2)}")
            painter.setPen(QPen(QColor(theme.ink), 2.5))
            for side in (area.left(), area.right()):
                painter.drawLine(QPointF(side, area.top() - 4), QPointF(side, area.bottom()))


class SagTableView(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, 5)
        self.setAccessibleName("Sag and tension table")
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    def show_rows(self, rows: Sequence[SagRow], unit: Unit) -> None:
        self.setHorizontalHeaderLabels(["Case", "°C", "Tension (kN)", f"Catenary ({unit.name})", f"Sag ({unit.name})"])
        self.setRowCount(len(rows))
        for at, row in enumerate(rows):
            state = ["", ""] if row.tension is None else [f"{row.temperature:.4g}", f"{row.tension / 1000:.2f}"]
            for column, text in enumerate(
                [row.case, *state, unit.number(row.catenary), f"{row.sag / unit.metres:.2f}"]
            ):
                item = QTableWidgetItem(text)
                item.setToolTip(tooltip(row.note))
                if column:
                    item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                self.setItem(at, column, item)
