"""The editor's page for the towers: a table that takes typing, a paste, a file or a family."""

from __future__ import annotations

import copy
import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QAbstractItemDelegate,
    QAction,
    QApplication,
    QFileDialog,
    QHBoxLayout,
    QHeaderView,
    QInputDialog,
    QMessageBox,
    QPushButton,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from ...processing.algorithms.parameters.design import open_catalogue
from ...processing.documents.dialog_words import in_dialog_words
from ...processing.engine.design import HEIGHT_MEANING
from ...processing.engine.errors import InputError
from ...processing.engine.files.catalogue import NoHeader, split_table
from ...processing.engine.files.catalogue_header import COLUMNS
from ...processing.engine.files.table import Table
from ...processing.engine.files.workbook import SeveralSheets
from ...processing.engine.units import Unit
from ..labels import Remark
from .column_dialog import ColumnDialog, needs_asking, pick_table
from .draft import DesignDraft
from .family_dialog import FamilyDialog
from .faults import TOWERS, Findings
from .tower_grid import TowerGrid, spreadsheet_cell
from .tower_model import FAULTS, KindDelegate, TowerModel

HELP = f"“Height” is {HEIGHT_MEANING}. An angle may be a range, such as 2-15. An empty limit is off."
FILES = "Tables (*.csv *.tsv *.txt *.xlsx *.xlsm *.ods *.dbf *.gpkg);;All files (*)"


class TowersPage(QWidget):
    TITLE = "Towers"
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.draft = DesignDraft({}, TowerGrid())
        self.view, self.fault, self.notice, self.help = QTableView(), Remark(), Remark(), Remark()
        self.model = TowerModel(self.view)
        self.model.typed.connect(self._on_typed)
        self._undo: list[tuple[TowerGrid, Unit]] = []
        self._warnings: list[str] = []
        self._faulty: set[int] = set()
        self._shown: object = None
        self.view.setModel(self.model)
        self.view.setAccessibleName("Towers")
        self.view.setItemDelegateForColumn(COLUMNS.index("kind"), KindDelegate(self.view))
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.view.horizontalHeader().setResizeContentsPrecision(0)
        self.view.horizontalHeader().setMinimumSectionSize(8 * self.fontMetrics().averageCharWidth())
        self.view.setWordWrap(False)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.buttons: dict[str, QPushButton] = {}
        bar, column = QHBoxLayout(), QVBoxLayout(self)
        for title, slot in (
            ("Add family…", self.add_family),
            ("Paste", self.paste),
            ("Import…", self.import_file),
            ("Remove rows", self.remove_rows),
            ("Undo", self.undo),
        ):
            button = self.buttons[title] = QPushButton(title)
            button.setAutoDefault(False)
            button.clicked.connect(slot)
            bar.addWidget(button)
        bar.addStretch()
        keys = QKeySequence.StandardKey
        self._add_action("Copy", keys.Copy, self.copy)
        self._add_action("Paste", keys.Paste, self.paste)
        self._add_action("Empty cells", keys.Delete, self.empty_cells)
        self._add_action("Undo", keys.Undo, self.undo)
        column.addLayout(bar)
        for widget in (self.fault, self.notice, self.view, self.help):
            column.addWidget(widget)

    def _add_action(self, title: str, keys: QKeySequence.StandardKey, slot: Callable[[], None]) -> None:
        action = QAction(title, self.view)
        action.setShortcuts(keys)
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(slot)
        self.view.addAction(action)

    def show_draft(self, draft: DesignDraft, found: Findings) -> int:
        """Shows the draft, and returns how many of its faults are on this page."""
        is_other = draft is not self.draft
        if draft.towers is not self.draft.towers or (self._undo and self._undo[-1][1] != draft.unit):
            self._undo.clear()
            self.notice.say("")
        self.draft = draft
        shown = (draft.towers, draft.unit, draft.texts.get("currency"))
        if is_other or shown != self._shown:  # measuring the columns would slow the typing on the other pages
            self._shown = copy.deepcopy(shown)
            self.model.show_draft(draft, found.cell_faults)
            self._faulty = {row - 1 for row, _ in found.cell_faults}
            self._place_faults()
            self._fit_rows()
        general = found.faults.get(TOWERS)
        self.fault.say(f"× {in_dialog_words(general)}" if general else "", "error")
        self.help.say(HELP)
        self.buttons["Undo"].setEnabled(bool(self._undo))
        return len(found.cell_faults) + bool(general)

    def _place_faults(self) -> None:
        """Brings any faults before the columns of the user's own, behind which they would be out of sight."""
        header, last = self.view.horizontalHeader(), self.model.columnCount() - 1
        header.setStretchLastSection(not self._faulty)  # faults are never cut short
        for column in range(len(COLUMNS), last + 1):  # Qt keeps the last table's order
            header.moveSection(header.visualIndex(column), column)
        if self._faulty:
            header.moveSection(last, len(COLUMNS))

    def _fit_rows(self) -> None:
        """Makes each row with a fault tall enough for its words."""
        rows = self.view.verticalHeader()
        for row in range(self.model.rowCount()):
            lines = (
                self.model.index(row, self.model.columnCount() - 1).data().count("\n") + 1 if row in self._faulty else 1
            )
            rows.resizeSection(row, rows.defaultSectionSize() + (lines - 1) * self.fontMetrics().lineSpacing())

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Makes what the block does one step to undo, and shows its refusal or its warnings."""
        before, self._warnings = copy.deepcopy(self.draft.towers), []
        try:
            yield
        except InputError as error:
            self.notice.say(in_dialog_words(str(error)), "error")
            return
        towers = self.draft.towers
        if towers.currency not in ("", before.currency, self.draft.texts.get("currency")):
            self.draft.set_text("currency", towers.currency)
            self._warnings.append(f"The design's currency is now {towers.currency}, as these costs are.")
        if towers != before:
            self._undo.append((before, self.draft.unit))
        self.notice.say(in_dialog_words(" ".join(dict.fromkeys(self._warnings))), "warning")
        self.edited.emit()

    def end_typing(self) -> None:
        """Takes in the text of a cell that is still open."""
        if (typed := self.view.indexWidget(self.view.currentIndex())) is not None:
            self.view.commitData(typed)
            self.view.closeEditor(typed, QAbstractItemDelegate.EndEditHint.NoHint)

    def _on_typed(self, row: int, column: int, text: str) -> None:
        with self._changing():
            self.draft.towers.put(row, column, [[text]], self.draft.unit, self._warnings.append)

    def paste(self) -> None:
        """Takes a table with headings as a file is taken, and puts bare cells in from the selected one on."""
        text = QApplication.clipboard().text().replace("\r\n", "\n").replace("\r", "\n")
        with self._changing():
            try:
                table: Table | None = split_table(text, "The pasted table")
            except NoHeader as error:
                table = pick_table(error.tables)
            if table is not None:
                self._take_table(table)
                return
            try:
                block = list(csv.reader(io.StringIO(text), delimiter="\t"))
            except csv.Error:
                block = []
            if not block:
                raise InputError("There are no cells to paste; copy some in your spreadsheet first.")
            cells = self._selected()
            top, left = min(cells, default=(len(self.draft.towers.rows), 0))
            if len(block) == len(block[0]) == 1 and cells:  # as in a spreadsheet, one value fills the selection
                block = [block[0] * (max(cells)[1] - left + 1)] * (max(cells)[0] - top + 1)
                block = block if len(block) * len(block[0]) == len(cells) else [block[0][:1]]
            self.draft.towers.put(top, left, block, self.draft.unit, self._warnings.append)

    def import_file(self) -> None:
        source, _ = QFileDialog.getOpenFileName(self, "Import towers", "", FILES)
        if source:
            with self._changing():
                try:
                    table = open_catalogue(source, self._warnings.append)
                except SeveralSheets as error:
                    sheet, is_chosen = QInputDialog.getItem(self, "Import towers", "Sheet", error.sheets, 0, False)
                    if not is_chosen:
                        return
                    table = open_catalogue(f"{source}|layername={sheet}", self._warnings.append)
                except NoHeader as error:
                    if (likeliest := pick_table(error.tables)) is None:
                        raise
                    table = likeliest
                self._take_table(table)

    def _take_table(self, table: Table) -> None:
        if needs_asking(table):
            dialog = ColumnDialog(table, self)
            is_answered = dialog.exec()
            dialog.deleteLater()
            if not is_answered:
                return
            table = dialog.table()
        new, towers = TowerGrid.of_table(table, self.draft.unit, self._warnings.append), self.draft.towers
        answer = self._ask_to_replace(sum(row.is_tower for row in new.rows)) if towers.rows else "Replace"
        if answer == "Replace":
            towers.rows, towers.order, towers.titles = [], new.order, new.titles
        if answer in ("Replace", "Add"):
            towers.extend(new)

    def _ask_to_replace(self, count: int) -> str:
        question = f"Should these {count:,} towers replace those in the table, or be added to them?"
        box = QMessageBox(QMessageBox.Icon.Question, "Towers", question, QMessageBox.StandardButton.Cancel, self)
        answers = {box.addButton(word, QMessageBox.ButtonRole.AcceptRole): word for word in ("Replace", "Add")}
        box.exec()
        return answers.get(box.clickedButton(), "")

    def add_family(self) -> None:
        dialog = FamilyDialog(self.draft, self)
        if dialog.exec():
            with self._changing():
                self.draft.towers.add_family(dialog.family())
                self.draft.towers.put(0, 0, [], self.draft.unit, self._warnings.append)
            self.view.scrollToBottom()
        dialog.deleteLater()

    def remove_rows(self) -> None:
        rows, towers = {row for row, _ in self._selected()}, self.draft.towers
        with self._changing():
            if not rows:
                raise InputError("Select a cell in each row that is to go, or all of them with the table's corner.")
            towers.rows = [row for at, row in enumerate(towers.rows) if at not in rows]

    def empty_cells(self) -> None:
        rows = self.draft.towers.rows
        with self._changing():
            for row, column in self._selected():
                if row < len(rows):
                    rows[row].cells[self.model.columns[column]] = ""
                    rows[row].doubts.pop(self.model.columns[column], None)

    def copy(self) -> None:
        cells, text = self._selected(), io.StringIO()
        rows, columns = (sorted({cell[axis] for cell in cells}) for axis in (0, 1))
        block = ([spreadsheet_cell(self.model.index(row, column).data()) for column in columns] for row in rows)
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(block)
        QApplication.clipboard().setText(text.getvalue())

    def undo(self) -> None:
        if self._undo:
            self.draft.towers = self._undo.pop()[0]
            self.notice.say("")
            self.edited.emit()

    def _selected(self) -> list[tuple[int, int]]:
        indexes = self.view.selectionModel().selectedIndexes()
        return [(index.row(), index.column()) for index in indexes if self.model.columns[index.column()] != FAULTS]
