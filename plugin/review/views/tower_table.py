"""Shows a route's towers in a table, in which their chainage, type, height and pin can be typed or picked."""

from __future__ import annotations

from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, QModelIndex, QTimer
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from ....processing.engine import editing
from ....processing.engine.design import TowerType
from ....processing.engine.files.parse_numbers import parse_length
from ....processing.engine.money import format_money
from ..commands import Review
from .keys import Keys
from .tower_model import CHAINAGE, MARGIN, NUMBER, SPAN, STATUS, SWING, TYPE, WEIGHT, TowerModel


class TowerEditors(QStyledItemDelegate):
    def __init__(self, review: Review, parent: QWidget) -> None:
        super().__init__(parent)
        self.review = review
        self._choices: list[TowerType] = []

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: QModelIndex) -> QWidget:
        tower, design = index.model().towers[index.row()], self.review.design
        if index.column() == CHAINAGE:
            editor = QLineEdit(f"{tower.chainage / design.unit.metres:.1f}", parent)
            editor.selectAll()
            return editor
        choices = list(design.catalogue) if index.column() == TYPE else editing.heights_for(design, tower.type)
        self._choices = choices if tower.type in choices else [tower.type, *choices]
        box = QComboBox(parent)
        for choice in self._choices:
            names = [choice.name, design.unit.show(choice.height, 2)][:: 1 if index.column() == TYPE else -1]
            kind = f"{choice.kind} to {choice.max_angle:g}°" if choice.max_angle else choice.kind
            box.addItem(f"{names[0]}  ·  {names[1]}  ·  {kind}  ·  {format_money(choice.cost, design)}")
        box.setCurrentIndex(self._choices.index(tower.type))
        box.setMaxVisibleItems(16)
        box.setStyleSheet("QComboBox { combobox-popup: 0 }")  # or some styles fill the screen's height
        # The list's own hint is too small under a style sheet, and a cost that is cut short reads as another cost.
        widest = max(box.fontMetrics().horizontalAdvance(box.itemText(row)) for row in range(box.count()))
        box.view().setMinimumWidth(widest + 3 * box.fontMetrics().height())
        box.activated.connect(self._picked)
        QTimer(box, singleShot=True, timeout=box.showPopup).start(0)
        return box

    def _picked(self) -> None:
        box = self.sender()
        self.commitData.emit(box)
        self.closeEditor.emit(box)

    def setEditorData(self, editor: QWidget, index: QModelIndex) -> None:
        """Does nothing: the editor was filled when it was made."""

    def setModelData(self, editor: QWidget, model: TowerModel, index: QModelIndex) -> None:
        if isinstance(editor, QComboBox):
            self.review.retype(index.row(), self._choices[editor.currentIndex()])
        elif editor.isModified():
            editor.setModified(False)  # Qt commits again when the editor loses the focus
            try:
                chainage = parse_length(editor.text(), self.review.design.unit)
            except ValueError:
                self.review.refuse(f"'{editor.text()}' cannot be read as a chainage; write it like 1250.5.")
            else:
                self.review.move(index.row(), chainage)


class TowerTable(QTableView):
    def __init__(self, review: Review, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.review = review
        self._following = False
        self.setModel(TowerModel(review, self))
        self.setItemDelegate(TowerEditors(review, self))
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked | QAbstractItemView.EditTrigger.EditKeyPressed)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setAccessibleName("Towers")
        self.verticalHeader().hide()
        self.horizontalHeader().setResizeContentsPrecision(0)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(self.fontMetrics().height())
        self.installEventFilter(Keys(review, self, arrows=False))
        self.selectionModel().selectionChanged.connect(self._select_towers)
        self.doubleClicked.connect(self._zoom)
        review.opened.connect(self._on_open)
        review.changed.connect(self._refresh)
        review.inputs.compared.connect(self._refresh)
        review.selected.connect(self._select_rows)
        self._on_open()

    def _on_open(self) -> None:
        self._refresh()
        self._fit_columns()

    def _fit_columns(self) -> None:
        self.verticalHeader().setMinimumSectionSize(0)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        types = self.review.design.catalogue if self.review.result else ()
        metrics, header = self.fontMetrics(), self.horizontalHeader()
        longest = max((tower.name for tower in types), key=metrics.horizontalAdvance, default="")[:16]
        header.setStretchLastSection(False)
        self.showColumn(SWING)  # a hidden column has no size of its own
        for column, sample in enumerate(
            ("000", "000,000.0", longest, "00.0", "", "0,000.0", "−00.00 R", "−0,000", "00.0", "ok")
        ):
            self.setColumnWidth(column, max(metrics.horizontalAdvance(sample) + 10, header.sectionSizeHint(column)))
        header.setStretchLastSection(True)
        self._show_swing()

    def _show_swing(self) -> None:
        self.setColumnHidden(SWING, all(tower.swing is None for tower in self.model().towers))

    def width_wanted(self) -> int:
        columns = sum(self.columnWidth(column) for column in range(STATUS)) + 2 * self.frameWidth()
        status = self.fontMetrics().horizontalAdvance("× Side clearance  ")
        return int(columns + status + self.verticalScrollBar().sizeHint().width())

    def _refresh(self) -> None:
        # An open editor would otherwise write to whichever tower has its row by then.
        if self.state() == QAbstractItemView.State.EditingState and (editor := self.indexWidget(self.currentIndex())):
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)
        self.model().refresh()
        self._show_swing()
        self._select_rows()

    def _rows(self) -> list[int]:
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def _select_towers(self) -> None:
        if not self._following:
            self.review.select(self._rows())

    def _select_rows(self) -> None:
        rows, model = self.review.selection, self.model()
        if rows == self._rows():
            return
        selection, flag = QItemSelection(), QItemSelectionModel.SelectionFlag
        for row in rows:
            selection.select(model.index(row, 0), model.index(row, STATUS))
        self._following = True
        self.selectionModel().select(selection, flag.ClearAndSelect)
        if rows:
            current = model.index(rows[0], max(self.currentIndex().column(), 0))
            self.setAutoScroll(False)
            self.selectionModel().setCurrentIndex(current, flag.NoUpdate)
            self.setAutoScroll(True)
            if not self.viewport().rect().contains(self.visualRect(model.index(rows[0], 0))):
                self.scrollTo(current, QAbstractItemView.ScrollHint.PositionAtCenter)
        self._following = False

    def _zoom(self, index: QModelIndex) -> None:
        if index.column() in (NUMBER, SPAN, MARGIN, WEIGHT, SWING, STATUS):
            self.review.zoom_to(index.row())
