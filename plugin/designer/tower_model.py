"""The editor's table of towers as Qt sees it: the grid's cells, a column of faults, and an empty row to type in."""

from __future__ import annotations

import textwrap
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFont
from qgis.PyQt.QtWidgets import QComboBox, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from ...processing.documents.drawing.theme import tint
from ...processing.engine.design import KINDS
from ...processing.engine.files.catalogue_header import NUMBERS
from ..labels import theme_of, tooltip
from .draft import DesignDraft
from .fields import explain, unit_of, word_fault
from .tower_grid import OWN, GridRow, TowerGrid

FAULTS, FAULT_WIDTH = "faults", 32  # the id of the last column, and the letters in one of its lines
OWN_WIDTH = 18  # letters in a line of the heading of a user's own column
_ROOT = QModelIndex()


def label_of(column: str) -> str:
    if column in NUMBERS:
        return NUMBERS[column].label
    return column.removeprefix(OWN).strip() if column.startswith(OWN) else column.capitalize()


class TowerModel(QAbstractTableModel):
    typed = pyqtSignal(int, int, str)

    def __init__(self, view: QWidget) -> None:
        super().__init__(view)
        self.columns: list[str] = []
        self._view, self._draft, self._rows = view, DesignDraft({}, TowerGrid()), [GridRow()]
        self._faults: dict[tuple[int, str], str] = {}

    def show_draft(self, draft: DesignDraft, faults: dict[tuple[int, str], str]) -> None:
        """Keeps the view's place, and its open editor, where rows were only changed or added."""
        columns, rows = [*draft.towers.columns, FAULTS], [*draft.towers.rows, GridRow()]
        self._draft, self._faults = draft, faults
        if columns != self.columns or len(rows) < len(self._rows):
            self.beginResetModel()
            self.columns, self._rows = columns, rows
            self.endResetModel()
        elif len(rows) > len(self._rows):
            self.beginInsertRows(_ROOT, len(self._rows), len(rows) - 1)
            self._rows = rows
            self.endInsertRows()
        self._rows = rows
        self.dataChanged.emit(self.index(0, 0), self.index(len(rows) - 1, len(columns) - 1))
        self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(columns) - 1)

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def flags(self, index: QModelIndex) -> Any:
        if self.columns[index.column()] == FAULTS:
            return Qt.ItemFlag.ItemIsEnabled
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return super().headerData(section, orientation, role)
        column = self.columns[section]
        if role == Qt.ItemDataRole.ToolTipRole and column in NUMBERS:
            return tooltip(explain(NUMBERS[column], self._draft))
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        if column.startswith(OWN):
            return f"{textwrap.fill(label_of(column), OWN_WIDTH)}\n(not used)"
        if column not in NUMBERS:
            return "" if column == FAULTS and not self._faults else label_of(column)
        unit = unit_of(NUMBERS[column], self._draft)
        return "\n".join([*label_of(column).split(" ", 1), *([f"({unit})"] if unit else [])])

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        row, column = self._rows[index.row()], self.columns[index.column()]
        if role in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole):
            return self._fault_text(index) if column == FAULTS else row.cells.get(column, "")
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(self._fault_text(index) or ("This row is a note, and no tower." if row.is_note else ""))
        if role == Qt.ItemDataRole.BackgroundRole and (index.row() + 1, column) in self._faults:
            return tint(theme_of(self._view).error, 0.35)
        if role == Qt.ItemDataRole.ForegroundRole and column == FAULTS:
            return QColor(theme_of(self._view).error)
        if role == Qt.ItemDataRole.FontRole and row.is_note:
            font = QFont(self._view.font())
            font.setItalic(True)
            return font
        if role == Qt.ItemDataRole.TextAlignmentRole and column in NUMBERS:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return None

    def setData(self, index: QModelIndex, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        if str(value) != index.data() or self.columns[index.column()] in self._rows[index.row()].doubts:
            self.typed.emit(index.row(), index.column(), str(value))
        return True

    def _fault_text(self, index: QModelIndex) -> str:
        """Returns the cell's fault; in the last column, all those of its row."""
        column, row = self.columns[index.column()], index.row() + 1
        keys = [key for key in (self.columns if column == FAULTS else [column]) if (row, key) in self._faults]
        faults = ((label_of(key), word_fault(self._faults[row, key], key, label_of(key))) for key in keys)
        texts = (f"× {text}" if label.casefold() in text.casefold() else f"× {label}: {text}" for label, text in faults)
        return "\n".join(textwrap.fill(text, FAULT_WIDTH) for text in texts)


class KindDelegate(QStyledItemDelegate):
    """Offers the kinds of tower in a list."""

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: QModelIndex) -> QWidget:
        box = QComboBox(parent)
        box.setEditable(True)
        box.addItems(KINDS)
        return box

    def setEditorData(self, editor: QComboBox, index: QModelIndex) -> None:
        editor.setEditText(index.data())
        editor.lineEdit().selectAll()
