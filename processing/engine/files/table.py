"""A table as its user sees it: cells under their row numbers and column letters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..design import MAX_TOWER_TYPES
from ..errors import InputError
from .parse_numbers import tidy

MAX_ROWS = 2 * MAX_TOWER_TYPES
MAX_COLUMNS = 256
Row = tuple[int, Sequence[Any]]


@dataclass(frozen=True)
class Table:
    """A table's rows that have anything in them. A cell is text, a number or None.

    A layer's field names are row 0, and its columns have no letters.
    """

    name: str
    rows: tuple[Row, ...]
    delimiter: str = ""

    @classmethod
    def of(cls, name: str, rows: Iterable[Row], delimiter: str = "", max_rows: int = MAX_ROWS) -> Table:
        """Builds a table, and stops reading at the first row that is one too many."""
        kept: list[Row] = []
        for number, cells in rows:
            if any(cell and tidy(cell) for cell in cells[:MAX_COLUMNS]):
                kept.append((number, cells[:MAX_COLUMNS]))
            if len(kept) > max_rows:
                break
        return cls(name, tuple(kept), delimiter)

    def require_small(self) -> None:
        if len(self.rows) > MAX_ROWS:
            raise InputError(f"{self.name} has over {MAX_ROWS:,} rows; keep a catalogue to {MAX_TOWER_TYPES:,}.")

    def place(self, row: int, column: int, heading: str = "") -> str:
        """Names a cell: 'towers.csv, row 7, column D (Cost)'."""
        if self.rows[0][0] == 0:
            return f"{self.name}, {f'row {row}, ' if row else ''}column '{tidy(self.rows[0][1][column])}'"
        return f"{self.name}, row {row}, column {column_letters(column)}{f' ({heading})' if heading else ''}"


def unguard_text(text: str) -> str:
    """Takes out the apostrophes that keep a spreadsheet from running a text, such as the name '+3', as a formula."""
    return re.sub(r"""(?:^|(?<=[;\t\r\n]))'(?=[\s"]*[-+=@])""", "", text)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
