"""Shows the dock's lines of text and its list of problems, as plain text whatever a route or a tower is called."""

from __future__ import annotations

from qgis.PyQt.QtCore import QEvent, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPalette
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QListWidget, QPushButton, QSizePolicy, QToolButton, QWidget

from ....processing.documents.dialog_words import in_dialog_words
from ....processing.documents.drawing.theme import theme_for
from ....processing.engine.layout import ERROR, WARNING, Problem
from ...labels import tooltip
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
            self.setToolTip(tooltip(f"{heading} {text}".strip()))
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


class BottomLine(QWidget):
    """Shows the bottom line, with a button for its remedy. An answer to an action is wrapped, and never cut short."""

    def __init__(self, review: Review) -> None:
        super().__init__()
        self.review, self.text = review, ""
        self.line, self.paragraph, self.apply = Caption(), QLabel(), QPushButton("Apply")
        self.paragraph.setTextFormat(Qt.TextFormat.PlainText)
        self.paragraph.setWordWrap(True)
        self.paragraph.setContentsMargins(6, 2, 6, 2)
        self.paragraph.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.apply.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.apply.clicked.connect(review.apply_remedy)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (self.line, self.paragraph, self.apply):
            row.addWidget(widget, int(widget is not self.apply))

    def refresh(self) -> None:
        review = self.review
        self.text, severity = status_text.remark(review)
        self.line.show_text("", self.text, severity)
        if review.moving and self.paragraph.isHidden():  # another height would move the tower under the mouse
            return
        remedy = None if review.moving else review.find_remedy()
        is_wrapped = not review.moving and bool(review.notice or review.problem or remedy)
        self.paragraph.setText(f"{self.text} Remedy: {remedy.words}." if remedy else self.text)
        self.paragraph.setStyleSheet(f"QLabel {{ color: {colour_of(severity, self.palette()).name()} }}")
        self.paragraph.setVisible(is_wrapped)
        self.line.setVisible(not is_wrapped)
        self.apply.setVisible(remedy is not None)
        self.apply.setToolTip(tooltip(remedy.words if remedy else ""))


class Banner(QFrame):
    """Shows a notice, with a button, until it is dismissed. Comes back only if there is something else to say."""

    def __init__(self, button: str) -> None:
        super().__init__()
        self.label, self.button, self.dismiss = QLabel(), QPushButton(button), QToolButton()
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
        row.addWidget(self.button)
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
        self._sentences: list[str] = []

    def show_sentences(self, sentences: list[str]) -> None:
        if sentences != self._sentences:
            self._sentences = sentences
            self.clear()
            self.addItems(map(in_dialog_words, sentences))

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
