"""Tower catalogues, from CSV files, workbooks and any other table."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..design import KINDS, TowerType
from ..errors import InputError
from ..tower_words import kind_of
from ..units import Unit
from .catalogue_header import REQUIRED, Columns, header_index, other_unit, read_header
from .encodings import Warn, decode, read_bytes
from .parse_numbers import COMMA, tidy
from .table import Row, Table
from .tower_cells import read_cells
from .workbook import choose_sheet, read_workbook

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods")
_TOWER_IN_A_CELL = re.compile(rf"\b({'|'.join(KINDS)})\W+\d[\d.,]*[,;\s|]+\S*\d", re.IGNORECASE)


class NoHeader(InputError):
    """No row names a catalogue's columns. `tables` are the sheets, or the ways to split the text, that were tried."""

    def __init__(self, name: str, tables: Iterable[Table]) -> None:
        super().__init__(
            f"{name} has no header; add a row with name, kind, height, cost and max_angle above the towers."
        )
        self.tables = list(tables)


class Catalogue(NamedTuple):
    towers: tuple[TowerType, ...]
    currency: str


class TableParts(NamedTuple):
    header: int  # its place in the table's rows
    columns: Columns
    body: Sequence[Row]  # all below the header and its units
    towers: Sequence[Row]


def read_table(source: str, warn: Warn) -> Table:
    """Reads a CSV file or a workbook. As in QGIS, `towers.xlsx|layername=Sheet2` names a sheet."""
    file, _, sheet = source.partition("|layername=")
    path = Path(file)
    data = read_bytes(path, "catalogue")
    if data.startswith(b"PK\x03\x04"):
        sheets = read_workbook(data, path.name)
        table = choose_sheet(sheets, sheet, path.name, lambda t: header_index(t) is not None)
        if table is None:
            raise NoHeader(path.name, sheets.values())
        return table
    return split_table(decode(data, path.name, warn), path.name)


def split_table(text: str, name: str) -> Table:
    """Splits a text into cells, at the delimiter that gives it a header."""
    tables, refusals = [], []
    for delimiter in ",;\t|":
        try:
            tables.append(Table.of(name, _csv_rows(text, delimiter, name), delimiter))
        except InputError as error:  # at the wrong delimiter, sound quotation marks make no sense either
            refusals.append(error)
            continue
        if header_index(tables[-1]) is not None:
            return tables[-1]
    raise refusals[0] if refusals else NoHeader(name, tables)


def read_catalogue(table: Table, unit: Unit, warn: Warn) -> Catalogue:
    """Returns the towers of a table. A length is in `unit` unless its cell or its heading names another."""
    index, columns, _, rows = find_towers(table, warn)
    reading = read_cells(table, columns, rows, unit, other_unit(table, index, columns, unit), warn)
    for (row, key), words in reading.faults.items():
        if key not in columns:
            raise InputError(f"{table.name} has no column '{key}', which tension towers need; add it.")
        raise InputError(f"{table.place(row, columns[key].at, columns[key].heading)}: {words}")
    return Catalogue(tuple(reading.towers.values()), reading.currency)


def find_towers(table: Table, warn: Warn) -> TableParts:
    """Finds a table's header, its columns and its rows of towers."""
    table.require_small()
    index = header_index(table)
    if index is None:
        raise NoHeader(table.name, [table])
    header, body = table.rows[index][1], table.rows[index + 1 :]
    has_units = bool(body) and _is_units(body[0][1])
    columns = read_header(table, index, body[0][1] if has_units else (), warn)
    body = body[1:] if has_units else body
    rows = tuple(_tower_rows(table, header, body, columns, warn))
    if not rows:
        raise InputError(f"{table.name} has no towers under its header; add a row for each.")
    _require_unshifted(table, header, rows, columns)
    return TableParts(index, columns, body, rows)


def _csv_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    row = 0
    try:
        for row, cells in enumerate(reader, 1):
            if any(_TOWER_IN_A_CELL.search(cell.partition("\n")[2]) for cell in cells):
                raise csv.Error
            yield row, cells
    except csv.Error:
        raise InputError(f"{name} has a quotation mark near row {row} that is never closed; remove it.") from None


def _is_units(cells: Sequence[Any]) -> bool:
    words = [tidy(cell).casefold() for cell in cells]
    return not any(re.search(r"\d", word) or kind_of(word) for word in words) and sum(map(bool, words)) > 1


def _tower_rows(
    table: Table, header: Sequence[Any], rows: Sequence[Row], columns: Columns, warn: Warn
) -> Iterator[Row]:
    """Yields all rows but repeated headers, comments, subheadings and totals."""
    headings = list(filter(None, map(tidy, header)))
    for row, cells in rows:
        filled = list(filter(None, map(tidy, cells)))
        has_kind = bool(tidy(columns["kind"].cell(cells)))
        is_total = not has_kind and re.match(r"(grand |sub-?)?total|sum\b", filled[0], re.IGNORECASE)
        is_note = len(filled) == 1 and not _TOWER_IN_A_CELL.search(filled[0])
        if re.match(r"#(?!\d)", filled[0]) or is_total or is_note:
            warn(f"{table.name}, row {row} ('{filled[0][:40]}') is not a tower and was passed over.")
        elif filled != headings:
            yield row, cells


def _require_unshifted(table: Table, header: Sequence[Any], rows: Sequence[Row], columns: Columns) -> None:
    """Refuses a row that an unquoted 17,5 or 100,000 between commas has pushed into the wrong columns."""
    if table.delimiter != COMMA:
        return
    usual = max(len(header), min(len(cells) for _, cells in rows))  # every row may end in a comma
    last = max(at for at, cell in enumerate(header) if tidy(cell))
    for row, cells in rows:
        beyond = any(re.match(r"-?\d", tidy(cell)) for cell in cells[last + 1 :])
        split = any(re.fullmatch(r"0\d\d", tidy(columns[key].cell(cells))) for key in columns if key not in REQUIRED)
        if beyond or split or len(cells) > usual:
            raise InputError(
                f"{table.name}, row {row} has more cells than the header, as if a number held a comma; "
                'remove the extra comma (17.5, 100000), or put the number in "quotes".'
            )
