"""A catalogue while it is edited: cells of text, with the user's own columns and comment rows among them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...processing.engine.design import TowerType
from ...processing.engine.design_fields import values_of
from ...processing.engine.errors import InputError
from ...processing.engine.files.catalogue import find_towers
from ...processing.engine.files.catalogue_header import COLUMNS, NUMBERS, REQUIRED, HeaderColumn, other_unit
from ...processing.engine.files.encodings import Warn
from ...processing.engine.files.parse_numbers import format_number, tidy
from ...processing.engine.files.table import MAX_ROWS, Table, unguard_text
from ...processing.engine.files.tower_cells import CellReading, read_cells
from ...processing.engine.tower_words import kind_of
from ...processing.engine.units import Unit
from ...processing.storage.spreadsheet_text import csv_text

OWN = ":"  # starts the id of a column of the user's own; its heading follows
_HEADER = {key: HeaderColumn(at, key) for at, key in enumerate(COLUMNS)}


@dataclass
class GridRow:
    cells: dict[str, str] = field(default_factory=dict)  # by column id
    is_note: bool = False  # a comment, a subheading or a total
    doubts: dict[str, str] = field(default_factory=dict)  # a cell's fault in its file, until it is typed again

    @property
    def is_tower(self) -> bool:
        return not self.is_note and any(self.cells.values())


class Family(NamedTuple):
    """A type with its extensions. Lengths are in the design's unit."""

    name: str
    kind: str
    height: float
    cost: float
    extensions: Sequence[float]
    cost_per_length: float
    limits: dict[str, str]


@dataclass
class TowerGrid:
    rows: list[GridRow] = field(default_factory=list)
    order: list[str] = field(default_factory=lambda: [*REQUIRED, "max_angle"])  # the file's columns
    titles: list[list[str]] = field(default_factory=list)  # the rows above its header
    currency: str = ""

    @classmethod
    def of_towers(cls, towers: Iterable[TowerType], unit: Unit) -> TowerGrid:
        numbers = [(t, {key: format_number(value) for key, value in values_of(t, unit).items()}) for t in towers]
        return cls([GridRow({"name": t.name, "kind": t.kind, **cells}) for t, cells in numbers])

    @classmethod
    def of_table(cls, table: Table, unit: Unit, warn: Warn) -> TowerGrid:
        """Takes a table's numbers into the design's unit, and all else as it is. A bad cell keeps its fault."""
        passed_over: list[str] = []
        index, columns, body, towers = find_towers(table, passed_over.append)
        for warning in passed_over:
            if "passed over" not in warning:  # here they are kept, and in sight
                warn(warning)
        reading = read_cells(table, columns, towers, unit, other_unit(table, index, columns, unit), warn)
        header, keys = table.rows[index][1], {column.at: key for key, column in columns.items()}
        width = max(at + 1 for _, cells in table.rows[index:] for at, cell in enumerate(cells) if tidy(cell))
        order: list[str] = []
        for at in range(width):
            own = OWN + (unguard_text(tidy(header[at])) if at < len(header) else "")
            while own in order:
                own += " "
            order.append(keys.get(at, own))
        grid = cls([], order, [[_text(cell) for cell in cells] for _, cells in table.rows[:index]], reading.currency)
        tower_rows = {number for number, _ in towers}
        for number, cells in body:
            if list(filter(None, map(tidy, cells))) != list(filter(None, map(tidy, header))):
                row = GridRow(dict(zip(order, map(_text, cells))), number not in tower_rows)
                unread = (key for key in NUMBERS if row.cells.get(key) and (number, key) not in reading.values)
                row.doubts = {key: reading.faults[number, key] for key in unread if (number, key) in reading.faults}
                _show_as_read(row, number, reading, unit)
                grid.rows.append(row)
        return grid

    @property
    def columns(self) -> list[str]:
        """Returns the ids of the columns on screen: all of ours, and then the user's."""
        return [*COLUMNS, *(column for column in self.order if column.startswith(OWN))]

    def read(self, unit: Unit, warn: Warn) -> CellReading:
        """Reads the cells as a catalogue's are read. Rows count from 1."""
        rows = [
            (number, [row.cells.get(key) for key in COLUMNS]) for number, row in enumerate(self.rows, 1) if row.is_tower
        ]
        reading = read_cells(Table("The towers", tuple(rows), "\t"), _HEADER, rows, unit, "", warn)
        for number, row in enumerate(self.rows, 1):
            for key, doubt in row.doubts.items():
                reading.faults[number, key] = doubt
                reading.values.pop((number, key), None)
                reading.towers.pop(number, None)
        return reading

    def put(self, top: int, left: int, block: Sequence[Sequence[str]], unit: Unit, warn: Warn) -> None:
        """Types a block of cells in, with more rows if it needs them, and rewrites each cell as it was understood."""
        if top + len(block) > MAX_ROWS:
            raise InputError(f"That makes over {MAX_ROWS:,} rows; copy only the towers.")
        if any(tidy(text) for texts in block for text in texts[len(self.columns) - left :]):
            raise InputError("That is wider than the table; copy it with its headings, or paste it further left.")
        self.rows += [GridRow() for _ in range(top + len(block) - len(self.rows))]
        for row, texts in zip(self.rows[top:], block):
            for column, text in zip(self.columns[left:], texts):
                row.cells[column] = _text(text if column.startswith(OWN) else tidy(text))
                row.doubts.pop(column, None)
            is_comment = row.cells.get("name", "").startswith("#") and not row.cells["name"][1:2].isdigit()
            row.is_note = is_comment or (row.is_note and not row.cells.get("kind"))
        reading = self.read(unit, warn)
        self.currency = reading.currency
        for number, row in enumerate(self.rows, 1):
            _show_as_read(row, number, reading, unit)

    def extend(self, other: TowerGrid) -> None:
        self.rows += other.rows
        self.order += [column for column in other.order if column not in self.order]
        self.currency = other.currency

    def add_family(self, family: Family) -> None:
        """Adds a row for the basic tower and one for each extension, named like 'A', 'A+3' and 'A-3'."""
        for extension in sorted({0.0, *family.extensions}):
            cells = {
                "name": f"{family.name}{extension:+g}" if extension else family.name,
                "kind": family.kind,
                "height": format_number(round(family.height + extension, 6)),
                "cost": format_number(round(family.cost + extension * family.cost_per_length, 6)),
            }
            self.rows.append(GridRow({**family.limits, **cells}))

    def to_csv(self, unit: Unit) -> str:
        """Returns the text of a CSV file, with the columns in the order of the file that they came from."""
        used = [key for key in COLUMNS if key not in self.order and any(row.cells.get(key) for row in self.rows)]
        order = [*self.order, *used]

        def heading(column: str) -> str:
            if column in NUMBERS and NUMBERS[column].is_length:  # a design in the other unit may share the file
                return f"{column} ({unit.name})"
            return column.removeprefix(OWN).strip()

        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        cells = ([row.cells.get(column, "") for column in order] for row in self.rows if any(row.cells.values()))
        for texts in (*self.titles, [heading(column) for column in order], *cells):
            writer.writerow(map(spreadsheet_cell, texts))
        return text.getvalue()


def spreadsheet_cell(text: str) -> str:
    """Returns a cell that a spreadsheet will not run. A negative number stays one."""
    return text if re.fullmatch(r"-[\d.]+(e-?\d+)?", text) else csv_text(text)


def _text(cell: object) -> str:
    return unguard_text(cell.strip() if isinstance(cell, str) else tidy(cell))


def _show_as_read(row: GridRow, number: int, reading: CellReading, unit: Unit) -> None:
    if row.is_tower:
        row.cells["kind"] = kind_of(row.cells.get("kind", "")) or row.cells.get("kind", "")
        for key, setting in NUMBERS.items():
            if (number, key) in reading.values:
                row.cells[key] = format_number(setting.to_user(reading.values[number, key], unit))
