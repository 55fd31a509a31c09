"""Reads the cells of a catalogue's rows into tower types, and notes every fault on the way."""

from __future__ import annotations

import re
import statistics
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..design import TENSION, TowerType
from ..design_fields import MONEY
from ..errors import InputError
from ..tower_words import read_kind
from ..units import Unit
from .catalogue_header import NUMBERS, REQUIRED, Columns
from .encodings import Warn
from .parse_numbers import COMMA, POINT, Typed, as_length, as_money, proven_mark, take_apart, tidy
from .sheet_units import as_fixed_unit
from .table import Row, Table, unguard_text

_EMPTY = ("", "-", "–", "—", "n/a", "na", "none", "null")
_ANGLE_RANGE = re.compile(r"(\d[\d.,]*) ?[°º]? ?(?:[-–—]|to|\.\.\.?) ?(\d.*)")


class CellReading(NamedTuple):
    towers: dict[int, TowerType]  # by row, of the rows that have no fault
    values: dict[tuple[int, str], float]  # by row and key, in the engine's units
    faults: dict[tuple[int, str], str]
    currency: str


def read_cells(
    table: Table, columns: Columns, rows: Sequence[Row], unit: Unit, other_unit: str, warn: Warn
) -> CellReading:
    """Reads rows of towers. `other_unit` is a title that names another unit, so that bare lengths are in doubt."""
    return _TowerReader(table, columns, unit, other_unit, warn).read(rows)


class _TowerReader:
    def __init__(self, table: Table, columns: Columns, unit: Unit, other_unit: str, warn: Warn) -> None:
        self.table, self.columns, self.unit, self.other_unit = table, columns, unit, other_unit
        self.cell_currency, self._warn = "", warn
        self._faults: dict[tuple[int, str], str] = {}

    def read(self, rows: Sequence[Row]) -> CellReading:
        typed = {key: dict(self._parse_column(key, rows)) for key in NUMBERS if key in self.columns}
        everywhere = [number for column in typed.values() for number in column.values()]
        values = {(row, key): value for key in typed for row, value in self._settle(key, typed[key], everywhere)}
        towers, first_row = {}, dict[str, int]()
        for row, cells in rows:
            tower = self._build_tower(row, cells, {key: values[row, key] for key in typed if (row, key) in values})
            if first_row.setdefault(tower.name, row) != row:
                self._note(row, "name", f"row {first_row[tower.name]} has the name '{tower.name}' too; change one")
            if not any((row, key) in self._faults for key in (*self.columns, "max_angle")):
                towers[row] = tower
        return CellReading(towers, values, self._faults, self.columns["cost"].currency or self.cell_currency)

    def _note(self, row: int, key: str, words: str) -> None:
        self._faults.setdefault((row, key), words if words.endswith((".", "?")) else f"{words}.")

    def _parse_column(self, key: str, rows: Sequence[Row]) -> Iterator[tuple[int, Typed]]:
        for row, cells in rows:
            cell = self.columns[key].cell(cells)
            if tidy(cell).casefold() not in _EMPTY:
                try:
                    number = take_apart(_upper_end(cell) if key == "max_angle" else cell)
                    yield row, self._convert(key, number).within(NUMBERS[key].low, NUMBERS[key].high)
                except ValueError as error:
                    self._note(row, key, f"{error}{'' if ';' in str(error) else '; correct it'}")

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
                self._note(row, key, str(error))

    def _guess_price_mark(self, key: str, costs: dict[int, Typed]) -> str | None:
        """Returns the decimal mark that prices imply: 1.250 may be in thousands, but 104.250 is too close a price."""
        doubtful = [number for number in costs.values() if number.is_ambiguous]
        marks = {max(number.readings, key=number.readings.__getitem__) for number in doubtful}
        is_scaled = self.columns[key].scale not in (None, 1)
        if len(marks) != 1 or is_scaled or max(max(number.readings.values()) for number in doubtful) < 10_000:
            return None
        mark, first = marks.pop(), doubtful[0]
        self._warn(f"{self.table.name}: costs such as '{first.text}' were read as {first.value(mark):.0f}.")
        return mark

    def _build_tower(self, row: int, cells: Sequence[Any], values: dict[str, float]) -> TowerType:
        name, kind = (unguard_text(tidy(self.columns[key].cell(cells))) for key in ("name", "kind"))
        try:
            kind = kind and read_kind(kind)
        except InputError as error:
            self._note(row, "kind", str(error).replace("The", "the", 1))
        given = {"name": name or None, "kind": kind or None, **values}
        for key in (*REQUIRED, *(["max_angle"] if kind == TENSION else [])):
            if given.get(key) is None:
                self._note(row, key, "the cell is empty; fill it in")
        for key, value in values.items():
            if complaint := NUMBERS[key].complaint(key, value, self.unit):
                self._note(row, key, complaint)
        return TowerType(name, kind, **values)


def _upper_end(cell: Any) -> Any:
    """Returns the 15 of a range of angles such as '2-15', and any other cell as it is."""
    match = _ANGLE_RANGE.fullmatch(tidy(cell))
    if match is None:
        return cell
    low, high = (min(take_apart(end).readings.values()) for end in match.groups())
    if low > high:
        raise ValueError(f"'{match[0]}' runs backwards; write the smaller angle first")
    return match[2]
