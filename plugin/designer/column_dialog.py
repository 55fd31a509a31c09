"""Asks which column is which, for a table whose headings are not all understood."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...processing.engine.design import HEIGHT_MEANING
from ...processing.engine.errors import InputError
from ...processing.engine.files.catalogue import find_towers
from ...processing.engine.files.catalogue_header import COLUMNS, REQUIRED, find_columns, header_index, is_ignored
from ...processing.engine.files.headings import split_heading
from ...processing.engine.files.parse_numbers import tidy
from ...processing.engine.files.table import Table
from ...processing.engine.tower_words import kind_of
from ..labels import Remark
from .tower_model import label_of

SAMPLES = 4
NOT_USED = "For information: "  # put before a heading that the reader would otherwise take for one of ours


def find_headings(table: Table) -> int | None:
    """Returns the place in `table.rows` of the headings: ours, or else the first row of words above some numbers."""
    if (known := header_index(table)) is not None:
        return known
    for index, (_, cells) in enumerate(table.rows):
        texts = list(filter(None, map(tidy, cells)))
        if len(texts) >= len(REQUIRED):
            has_numbers_below = any(_is_number(cell) for _, below in table.rows[index + 1 :] for cell in below)
            return index if has_numbers_below and not any(map(_is_number, texts)) else None
    return None


def pick_table(tables: Iterable[Table]) -> Table | None:
    """Returns the one of some sheets, or ways to split a text, that has most headings; None if none has any."""
    headed = [(table, index) for table in tables if (index := find_headings(table)) is not None]
    return max(headed, key=lambda pair: sum(map(bool, pair[0].rows[pair[1]][1])))[0] if headed else None


def needs_asking(table: Table) -> bool:
    """Tells whether the headings are refused, or leave out a column of numbers: that may be a limit."""
    if (index := find_headings(table)) is None:
        return False
    try:
        used = {column.at for column in find_towers(table, lambda _: None).columns.values()}
    except InputError:
        return len(table.rows) > index + 1
    unused = (at for at, cell in enumerate(table.rows[index][1]) if at not in used and tidy(cell) != "fid")
    return any(any(map(_is_number, _cells_below(table, index, at))) for at in unused)


class _KeyBox(QComboBox):
    def wheelEvent(self, event: QEvent) -> None:
        """Leaves the wheel to the table: scrolling past must not change a choice."""
        event.ignore()


class ColumnDialog(QDialog):
    def __init__(self, table: Table, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Which column is which?")
        self._table, self._index = table, find_headings(table) or 0
        self.boxes: dict[int, QComboBox] = {}  # by the column's place in the table
        self.remark, intro, view = Remark(), Remark(), QTableWidget(0, 3)
        intro.say(f"{table.name}. “Height” is {HEIGHT_MEANING}. A column that is not used is kept, and sets no limit.")
        view.setHorizontalHeaderLabels(["Column", "Holds", "First cells"])
        view.verticalHeader().hide()
        view.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        view.setWordWrap(False)
        guesses = self._guess_keys()
        for at, heading in enumerate(map(tidy, self._headings)):
            if heading or _cells_below(table, self._index, at):
                self._add_row(view, at, heading, guesses.get(at, ""))
        view.resizeColumnsToContents()
        view.horizontalHeader().setStretchLastSection(True)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (intro, view, self.remark, self.buttons):
            column.addWidget(widget)
        self.resize(720, 460)
        self._judge()

    @property
    def _headings(self) -> Sequence[Any]:
        return self._table.rows[self._index][1]

    def _guess_keys(self) -> dict[int, str]:
        """Returns the keys that the headings name, by place. The kind is the column that holds words for kinds."""
        named = find_columns(self._headings)
        counts = [
            sum(bool(kind_of(text)) for text in _cells_below(self._table, self._index, at))
            for at in range(len(self._headings))
        ]
        if max(counts) > (counts[named["kind"]] if "kind" in named else 0):
            if "kind" in named:  # then a heading such as 'Type' is the name's
                named.setdefault("name", named["kind"])
            named = {key: at for key, at in named.items() if at != counts.index(max(counts))}
            named["kind"] = counts.index(max(counts))
        return {at: key for key, at in named.items()}

    def _add_row(self, view: QTableWidget, at: int, heading: str, key: str) -> None:
        box, row = _KeyBox(), view.rowCount()
        box.setAccessibleName(heading)
        box.addItem("(not used)", "")
        for choice in COLUMNS:
            box.addItem(label_of(choice), choice)
        box.setCurrentIndex(box.findData(key))
        box.currentIndexChanged.connect(self._judge)
        self.boxes[at] = box
        view.insertRow(row)
        view.setItem(row, 0, QTableWidgetItem(heading[:60]))
        view.setCellWidget(row, 1, box)
        view.setItem(row, 2, QTableWidgetItem("  ·  ".join(_cells_below(self._table, self._index, at)[:SAMPLES])))

    def table(self) -> Table:
        """Returns the table with the chosen keys as its headings. Raises `InputError` if it is no catalogue so."""
        keys = {at: box.currentData() for at, box in self.boxes.items()}
        for key in COLUMNS:
            count = list(keys.values()).count(key)
            if count > 1 or (not count and key in REQUIRED):
                raise InputError(f"Choose {'only one' if count else 'the'} column that holds “{label_of(key)}”.")
        headings = [_rename(tidy(heading), keys.get(at, "")) for at, heading in enumerate(self._headings)]
        rows = list(self._table.rows)
        rows[self._index] = (rows[self._index][0], headings)
        table = replace(self._table, rows=tuple(rows))
        find_towers(table, lambda _: None)
        return table

    def _judge(self) -> None:
        try:
            self.table()
            self.remark.say("")
        except InputError as error:
            self.remark.say(str(error), "warning")
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(not self.remark.text())


def _rename(heading: str, key: str) -> str:
    if not key:
        return heading if is_ignored(heading) else NOT_USED + heading
    unit = split_heading(heading)[1]
    return f"{key} ({unit})" if unit else key


def _cells_below(table: Table, index: int, at: int) -> list[str]:
    """Returns a column's texts, but for those of subheadings, which stand alone in their rows."""
    rows = (cells for _, cells in table.rows[index + 1 :] if at < len(cells) and sum(map(bool, map(tidy, cells))) > 1)
    return list(filter(None, (tidy(cells[at]) for cells in rows)))


def _is_number(cell: Any) -> bool:
    return tidy(cell).lstrip("-−+£$€₹¥ ")[:1].isdigit()
