"""Tower catalogues, from CSV files, workbooks and any other table."""

from __future__ import annotations

import csv
import io
import re
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..design import KINDS, SUSPENSION, TENSION, TowerType
from ..design_fields import MONEY
from ..errors import InputError, nearest_hint
from ..units import Unit
from .catalogue_header import NUMBERS, REQUIRED, Columns, HeaderColumn, header_index, other_unit, read_header
from .encodings import Warn, decode, read_bytes
from .parse_numbers import COMMA, POINT, Typed, as_fixed_unit, as_length, as_money, proven_mark, take_apart, tidy
from .table import Row, Table
from .workbook import read_workbook

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods")
_NO_HEADER = "has no header; add a row with name, kind, height, cost and max_angle above the towers."
_EMPTY = ("", "-", "–", "—", "n/a", "na", "none", "null")
_TOWER_IN_A_CELL = re.compile(rf"\b({'|'.join(KINDS)})\W+\d[\d.,]*[,;\s|]+\S*\d", re.IGNORECASE)
_KIND_ALIASES = {"tangent": SUSPENSION, "strain": TENSION}


class Catalogue(NamedTuple):
    towers: tuple[TowerType, ...]
    currency: str


def read_table(source: str, warn: Warn) -> Table:
    """Reads a CSV file or a workbook. As in QGIS, `towers.xlsx|layername=Sheet2` names a sheet."""
    file, _, sheet = source.partition("|layername=")
    path = Path(file)
    data = read_bytes(path, "catalogue")
    if data.startswith(b"PK\x03\x04"):
        return _choose_sheet(read_workbook(data, path.name), sheet, path.name)
    text = decode(data, path.name, warn)
    for delimiter in ",;\t|":
        table = Table.of(path.name, _csv_rows(text, delimiter, path.name), delimiter)
        if header_index(table) is not None:
            return table
    raise InputError(f"{path.name} {_NO_HEADER}")


def read_catalogue(table: Table, unit: Unit, warn: Warn) -> Catalogue:
    """Returns the towers of a table. A length is in `unit` unless its cell or its heading names another."""
    table.require_small()
    index = header_index(table)
    if index is None:
        raise InputError(f"{table.name} {_NO_HEADER}")
    header, rows = table.rows[index][1], table.rows[index + 1 :]
    has_units = bool(rows) and _is_units(rows[0][1])
    columns = read_header(table, index, rows[0][1] if has_units else (), warn)
    rows = tuple(_tower_rows(table, header, rows[has_units:], columns, warn))
    if not rows:
        raise InputError(f"{table.name} has no towers under its header; add a row for each.")
    _require_unshifted(table, header, rows, columns)
    return _TowerReader(table, columns, unit, other_unit(table, index, columns, unit), warn).read(rows)


class _TowerReader:
    def __init__(self, table: Table, columns: Columns, unit: Unit, other_unit: str, warn: Warn) -> None:
        self.table, self.columns, self.unit, self.other_unit = table, columns, unit, other_unit
        self.currency = columns["cost"].currency
        self.cell_currency, self.warn = "", warn

    def read(self, rows: Sequence[Row]) -> Catalogue:
        typed = {key: dict(self._parse_column(key, rows)) for key in NUMBERS if key in self.columns}
        everywhere = [number for column in typed.values() for number in column.values()]
        values = {key: dict(self._settle(key, column, everywhere)) for key, column in typed.items()}
        towers, first_row = [], dict[str, int]()
        for row, cells in rows:
            tower = self._build_tower(row, cells, {key: column[row] for key, column in values.items() if row in column})
            if tower.name in first_row:
                raise self._error(
                    row, "name", f"row {first_row[tower.name]} has the name '{tower.name}' too; change one"
                )
            first_row[tower.name] = row
            towers.append(tower)
        return Catalogue(tuple(towers), self.currency or self.cell_currency)

    def _error(self, row: int, key: str, words: str) -> InputError:
        column, sentence = self.columns[key], words if words.endswith((".", "?")) else f"{words}."
        return InputError(f"{self.table.place(row, column.at, column.heading)}: {sentence}")

    def _parse_column(self, key: str, rows: Sequence[Row]) -> Iterator[tuple[int, Typed]]:
        for row, cells in rows:
            cell = _cell(cells, self.columns[key])
            if tidy(cell).casefold() not in _EMPTY:
                try:
                    yield row, self._convert(key, take_apart(cell)).within(NUMBERS[key].low, NUMBERS[key].high)
                except ValueError as error:
                    raise self._error(row, key, f"{error}{'' if ';' in str(error) else '; correct it'}") from None

    def _convert(self, key: str, number: Typed) -> Typed:
        scale = self.columns[key].scale
        if NUMBERS[key].is_length:
            if self.other_unit and not (scale or number.affix):
                raise ValueError(
                    f"the design is in {self.unit.name}, but the table says '{self.other_unit[:60]}'; "
                    "add (m) or (ft) to this column's heading"
                )
            return as_length(number, scale or self.unit.metres)
        if NUMBERS[key].unit != MONEY:
            return as_fixed_unit(number, NUMBERS[key].unit)
        money = as_money(number)
        self.cell_currency = self.cell_currency or money.affix
        if money.affix not in ("", self.cell_currency):
            raise ValueError(f"'{money.text}' follows costs in {self.cell_currency}; give all in one currency")
        return money if scale in (None, 1) else number.scaled(scale or 1)

    def _settle(self, key: str, column: dict[int, Typed], everywhere: list[Typed]) -> Iterator[tuple[int, float]]:
        """Yields each row's value. One with two readings takes its column's or table's mark, if its size agrees."""
        mark = proven_mark(column.values()) or proven_mark(everywhere)
        sizes = [abs(number.value()) for number in column.values() if not number.is_ambiguous and number.value()]
        if NUMBERS[key].unit == MONEY and not (mark or sizes) and self.table.delimiter != COMMA:
            mark = self._guess_price_mark(key, column)
        for row, number in column.items():
            votes = {mark}
            if number.is_ambiguous and sizes:
                usual = statistics.median(sizes)
                votes |= {m for m, value in number.readings.items() if usual / 10 <= abs(value) <= usual * 10}
            # A program that parts cells with commas does not also write 100,000 for a hundred.
            if votes == {None} and self.table.delimiter == COMMA and COMMA in number.text:
                votes = {POINT}
            votes.discard(None)
            try:
                yield row, number.value(votes.pop() if len(votes) == 1 else None)
            except ValueError as error:
                raise self._error(row, key, str(error)) from None

    def _guess_price_mark(self, key: str, costs: dict[int, Typed]) -> str | None:
        """Returns the decimal mark that prices imply: 1.250 may be in thousands, but 104.250 is too close a price."""
        doubtful = [number for number in costs.values() if number.is_ambiguous]
        marks = {max(number.readings, key=number.readings.__getitem__) for number in doubtful}
        is_scaled = self.columns[key].scale not in (None, 1)
        if len(marks) != 1 or is_scaled or max(max(number.readings.values()) for number in doubtful) < 10_000:
            return None
        mark, first = marks.pop(), doubtful[0]
        self.warn(f"{self.table.name}: costs such as '{first.text}' were read as {first.value(mark):.0f}.")
        return mark

    def _build_tower(self, row: int, cells: Sequence[Any], values: dict[str, float]) -> TowerType:
        name, typed_kind = (tidy(_cell(cells, self.columns[key])) for key in ("name", "kind"))
        kind = typed_kind.casefold().removesuffix(" tower")
        kind = _KIND_ALIASES.get(kind, kind)
        if kind == TENSION and "max_angle" not in self.columns:
            raise InputError(f"{self.table.name} has no column 'max_angle', which tension towers need; add it.")
        given = {"name": name or None, "kind": kind or None, **values}
        for key in (*REQUIRED, *(["max_angle"] if kind == TENSION else [])):
            if given.get(key) is None:
                raise self._error(row, key, "the cell is empty; fill it in")
        if kind not in KINDS:
            raise self._error(row, "kind", f"the kind '{typed_kind}' is unknown; {nearest_hint(kind, KINDS)}")
        for key, value in values.items():
            if complaint := NUMBERS[key].complaint(key, value, self.unit):
                raise self._error(row, key, complaint)
        return TowerType(name, kind, **values)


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


def _choose_sheet(sheets: dict[str, Table], wanted: str, name: str) -> Table:
    if wanted:
        if wanted not in sheets:
            raise InputError(f"{name} has no sheet '{wanted}'; {nearest_hint(wanted, sheets)}")
        return sheets[wanted]
    found = [sheet for sheet, table in sheets.items() if header_index(table) is not None]
    if len(found) > 1:
        raise InputError(f"{name} has towers on the sheets {', '.join(found)}; name one: {name}|layername={found[0]}")
    if not found:
        raise InputError(f"{name} {_NO_HEADER}")
    return sheets[found[0]]


def _cell(cells: Sequence[Any], column: HeaderColumn) -> Any:
    return cells[column.at] if column.at < len(cells) else None


def _is_units(cells: Sequence[Any]) -> bool:
    words = [tidy(cell).casefold() for cell in cells]
    return not any(re.search(r"\d", word) or word in KINDS for word in words) and sum(map(bool, words)) > 1


def _tower_rows(
    table: Table, header: Sequence[Any], rows: Sequence[Row], columns: Columns, warn: Warn
) -> Iterator[Row]:
    """Yields all rows but repeated headers, comments, subheadings and totals."""
    headings = list(filter(None, map(tidy, header)))
    for row, cells in rows:
        filled = list(filter(None, map(tidy, cells)))
        has_kind = bool(tidy(_cell(cells, columns["kind"])))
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
        split = any(re.fullmatch(r"0\d\d", tidy(_cell(cells, columns[key]))) for key in columns if key not in REQUIRED)
        if beyond or split or len(cells) > usual:
            raise InputError(
                f"{table.name}, row {row} has more cells than the header, as if a number held a comma; "
                'remove the extra comma (17.5, 100000), or put the number in "quotes".'
            )
