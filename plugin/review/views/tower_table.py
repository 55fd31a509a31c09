"""Shows a route's towers in a table, in which their chainage, type, height and pin can be typed or picked."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, QModelIndex, Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from ....processing.documents.drawing.theme import theme_for
from ....processing.documents.drawing.towers_and_spans import margin_text
from ....processing.engine import editing
from ....processing.engine.design import HEIGHT_MEANING, TowerType
from ....processing.engine.files.parse_numbers import parse_length
from ....processing.engine.money import format_money
from ....processing.engine.verdict import FAILED, CheckedSpan, CheckedTower
from .. import status_text
from ..commands import Review
from ..sync.tower_diff import UNCHECKED
from .keys import Keys

NUMBER, CHAINAGE, TYPE, HEIGHT, PIN, SPAN, MARGIN, STATUS = range(8)
COLUMNS = (
    ("No.", "The tower's number along the route."),
    ("Chainage\n({})", "Double-click to type another. Towers at the ends and angle points cannot move."),
    ("Type", "Double-click to choose another."),
    ("Height\n({})", f"Is {HEIGHT_MEANING}. Double-click to choose another."),
    ("Pin", "A pinned tower keeps its place and type when the others are re-spotted."),
    ("Span\n({})", "To the next tower."),
    ("Margin\n({})", "The hot conductor's least height over the clearance line, in the span to the next tower."),
    ("Status", "The rules broken by the tower, or by the span to the next."),
)
Role = Qt.ItemDataRole


class TowerModel(QAbstractTableModel):
    def __init__(self, review: Review, parent: QWidget) -> None:
        super().__init__(parent)
        self.review, self._widget = review, parent
        self.towers: tuple[CheckedTower, ...] = ()
        self._spans: dict[int, CheckedSpan] = {}
        self._cells: dict[int, list[dict[int, Any]]] = {}
        self._faults: dict[int, tuple[str]] = {}
        self._unit, self._checked = "", False

    def refresh(self) -> None:
        result = self.review.result
        towers = result.verdict.towers if result else ()
        unit = self.review.design.unit.name if result else "m"
        reset = len(towers) != len(self.towers) or unit != self._unit
        if reset:
            self.beginResetModel()
        self.towers, self._unit, self._cells = towers, unit, {}
        self._spans = {span.from_number: span for span in result.verdict.spans} if result else {}
        self._faults, self._checked = {}, result is not None and result.verdict.status != FAILED
        if result is not None and (edited := self.review.edited) is not None:
            _, ids, faults = edited.reading(result.name)
            self._faults = {i + 1: (faults[fid],) for i, fid in enumerate(ids) if fid in faults}
        if reset:
            self.endResetModel()
        self._widget.viewport().update()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.towers)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role in (Role.DisplayRole, Role.ToolTipRole):
            return COLUMNS[section][role == Role.ToolTipRole].format(self._unit)
        return None

    def flags(self, index: QModelIndex) -> Any:
        flags, column = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable, index.column()
        if column == PIN:
            return flags | Qt.ItemFlag.ItemIsUserCheckable
        return flags | Qt.ItemFlag.ItemIsEditable if column in (CHAINAGE, TYPE, HEIGHT) else flags

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        row = index.row()
        if row not in self._cells:
            self._cells[row] = self._row(self.towers[row])
        return self._cells[row][index.column()].get(role)

    def _row(self, tower: CheckedTower) -> list[dict[int, Any]]:
        """Returns each cell's values by role. They are kept: Qt asks hundreds of times at every step of a drag."""
        broken, right = self._broken(tower), Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        colour = QColor(theme_for(self._widget.palette()).error) if broken else None
        cells = [
            {
                Role.DisplayRole: self._text(tower, column),
                Role.ForegroundRole: colour,
                Role.TextAlignmentRole: Qt.AlignmentFlag.AlignCenter if column in (TYPE, STATUS) else right,
            }
            for column in range(len(COLUMNS))
        ]
        cells[PIN][Role.CheckStateRole] = Qt.CheckState.Checked if tower.pinned else Qt.CheckState.Unchecked
        cells[STATUS][Role.ToolTipRole] = status_text.tip(", ".join(broken))
        return cells

    def _broken(self, tower: CheckedTower) -> tuple[str, ...]:
        span = self._spans.get(tower.number)
        return (*self._faults.get(tower.number, ()), *tower.broken, *(span.broken if span else ()))

    def _text(self, tower: CheckedTower, column: int) -> str:
        unit, span = self.review.design.unit, self._spans.get(tower.number)
        if column == STATUS and not self._checked:
            return UNCHECKED
        if column == STATUS:
            return f"× {', '.join(broken)}" if (broken := self._broken(tower)) else "ok"
        if column == MARGIN:
            return margin_text(span, unit).split()[0] if span and math.isfinite(span.margin) else ""
        if column in (CHAINAGE, SPAN):
            length = tower.chainage if column == CHAINAGE else tower.span_ahead
            return "" if length is None else f"{length / unit.metres:,.1f}"
        return {NUMBER: str(tower.number), TYPE: tower.type.name, HEIGHT: unit.number(tower.type.height, 2)}.get(
            column, ""
        )

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        if role == Role.CheckStateRole:
            self.review.pin([index.row()], not self.towers[index.row()].pinned)
        return role == Role.CheckStateRole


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
        for column, sample in enumerate(("000", "000,000.0", longest, "00.0", "", "0,000.0", "−00.00", "ok")):
            self.setColumnWidth(column, max(metrics.horizontalAdvance(sample) + 10, header.sectionSizeHint(column)))
        header.setStretchLastSection(True)

    def width_wanted(self) -> int:
        columns = sum(self.columnWidth(column) for column in range(STATUS)) + 2 * self.frameWidth()
        status = self.fontMetrics().horizontalAdvance("× min_weight_ratio  ")
        return int(columns + status + self.verticalScrollBar().sizeHint().width())

    def _refresh(self) -> None:
        # An open editor would otherwise write to whichever tower has its row by then.
        if self.state() == QAbstractItemView.State.EditingState and (editor := self.indexWidget(self.currentIndex())):
            self.closeEditor(editor, QStyledItemDelegate.EndEditHint.NoHint)
        self.model().refresh()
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
        if index.column() in (NUMBER, SPAN, MARGIN, STATUS):
            self.review.zoom_to(index.row())
