"""Shows the dock's lines of text and its list of problems, as plain text whatever a route or a tower is called."""

from __future__ import annotations

from qgis.PyQt.QtCore import QEvent, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPalette
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QListWidget, QSizePolicy, QToolButton, QWidget

from ....processing.documents.drawing.theme import theme_for
from ....processing.engine.layout import ERROR, WARNING, Problem
from .. import status_text
from ..commands import Review
from .keys import Keys


def colour_of(severity: str, palette: QPalette) -> QColor:
    theme = theme_for(palette)
    return QColor({ERROR: theme.error, WARNING: theme.warning}.get(severity, theme.ink))


class Caption(QWidget):
    """Shows a bold heading and a text on one line. Never changes the dock's size: that would move a dragged tower."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.heading = self.text = self.severity = ""
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(100, self.fontMetrics().height() + 4)

    def show_text(self, heading: str, text: str, severity: str) -> None:
        """Sets what is shown. The severity colours the heading, or the text if there is none."""
        if (heading, text, severity) != (self.heading, self.text, self.severity):
            self.heading, self.text, self.severity = heading, " ".join(text.split("\n")), severity
            self.setToolTip(status_text.tip(f"{heading} {text}"))
            self.setAccessibleName(f"{heading} {text}")
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        room, left = self.rect().adjusted(6, 0, -6, 0), Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            painter.setPen(colour_of(self.severity, self.palette()))
            if self.heading:
                bold = self.font()
                bold.setBold(True)
                painter.setFont(bold)
                painter.drawText(room, left, self.heading)
                room.adjust(painter.fontMetrics().horizontalAdvance(self.heading) + 12, 0, 0, 0)
                painter.setFont(self.font())
                painter.setPen(colour_of("", self.palette()))
            painter.drawText(
                room, left, self.fontMetrics().elidedText(self.text, Qt.TextElideMode.ElideRight, room.width())
            )


class Banner(QFrame):
    """Shows a notice until it is dismissed, and comes back only if there is something else to say."""

    def __init__(self) -> None:
        super().__init__()
        self.label, self.dismiss = QLabel(), QToolButton()
        self.label.setTextFormat(Qt.TextFormat.PlainText)
        self.label.setWordWrap(True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.dismiss.setText("×")
        self.dismiss.setToolTip("Dismiss")
        self.dismiss.clicked.connect(self.hide)
        self.setStyleSheet("QFrame, QToolButton { background: #ffe9a8; color: #1c2228; border: none }")
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 1, 2, 1)
        row.addWidget(self.label, 1)
        row.addWidget(self.dismiss)
        self.hide()

    def text(self) -> str:
        return str(self.label.text())

    def show_text(self, text: str) -> None:
        if text != self.text():
            self.label.setText(text)
            self.setVisible(bool(text))


class SentenceList(QListWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setSpacing(2)
        self.setAlternatingRowColors(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setAccessibleName(name)

    def title(self) -> str:
        return str(self.accessibleName()) + (f" ({self.count():,})" if self.count() else "")


class ProblemList(SentenceList):
    def __init__(self, review: Review) -> None:
        super().__init__("Problems")
        self.review = review
        self._problems: tuple[Problem, ...] = ()
        self.installEventFilter(Keys(review, self, arrows=False))
        self.itemSelectionChanged.connect(self._go)
        for signal in (review.opened, review.changed, review.said):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        problems = self.review.result.verdict.problems if self.review.result else ()
        self.blockSignals(True)
        if problems != self._problems:
            self._problems = problems
            self.clear()
            self.addItems(map(status_text.problem_text, problems))
            self._colour()
        shown = self.review.problem
        if shown is None or shown not in problems:
            self.setCurrentRow(-1)
        elif self.currentRow() < 0 or problems[self.currentRow()] != shown:
            self.setCurrentRow(problems.index(shown))
        self.blockSignals(False)

    def _colour(self) -> None:
        for row, problem in enumerate(self._problems):
            self.item(row).setForeground(colour_of(problem.severity, self.window().palette()))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._colour()
        super().changeEvent(event)

    def _go(self) -> None:
        if self.selectedItems():
            self.review.show_problem(self._problems[self.row(self.selectedItems()[0])])
