"""Reads a levelled profile from a table: CSV, a workbook, a layer, or a PFL file of PLS-CADD."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.errors import InputError
from ...engine.files.encodings import Warn, read_bytes
from ...engine.files.headings import split_heading
from ...engine.files.parse_numbers import (
    COMMA,
    HEIGHTS,
    LENGTH_UNITS,
    POINT,
    Typed,
    as_length,
    proven_mark,
    take_apart,
    tidy,
)
from ...engine.files.table import Row, Table
from ...engine.files.workbook import choose_sheet, read_workbook
from ...engine.units import METRE, Unit
from ..terrain.levelled_profile import MAX_OFFSET
from ..terrain.raster import MAX_LEVEL, MIN_LEVEL
from .text_rows import DELIMITERS, decode_survey, split_pls, split_rows

MAX_PROFILE_ROWS = 200_000
MAX_TITLE_ROWS = 50
SAMPLE_BYTES = 20_000
LEVEL_HEADINGS = (
    *("level", "groundlevel", "groundelevation", "groundelev", "elevation", "elev", "reducedlevel", "rl", "gl"),
    *("ogl", "ngl", "ground", "altitude", "z"),
)
# The first that a table has counts: beside a chainage, a station is the name of a peg.
HEADINGS = {
    "chainage": ("chainage", "ch", "cumulativedistance", "stationing", "station", "sta", "distance", "dist", "km"),
    "level": LEVEL_HEADINGS,
    "offset": ("offset",),
    "height": ("height", "obstacleheight"),
    "clearance": ("clearance", "crossingclearance"),
    "route": ("route", "routename", "routeid"),
    "name": ("name", "description", "feature", "remark", "remarks", "note", "notes", "comment"),
}
RANGES = {
    "chainage": (-1e8, 1e8),
    "level": (MIN_LEVEL, MAX_LEVEL),
    "offset": (-MAX_OFFSET, MAX_OFFSET),
    "height": HEIGHTS,
    "clearance": HEIGHTS,
}
SIDES = {"l": -1, "lt": -1, "left": -1, "r": 1, "rt": 1, "right": 1}
_EMPTY = ("", "-", "–", "—", "n/a", "na", "none", "null")
_STATION = re.compile(r"(?:ch|sta|km)?\.? ?(-?)(\d+) ?\+ ?(\d+)(?:[.,](\d+))?", re.IGNORECASE)
_NO_HEADER = "has no header that names chainage and level; add one above the numbers."


class ProfilePoint(NamedTuple):
    """One row, in metres; NaN for an empty cell."""

    row: int
    route: str
    name: str
    chainage: float
    level: float
    offset: float
    height: float  # of an obstacle that stands there
    clearance: float  # that a crossing asks for there


def open_profile_file(source: str, warn: Warn) -> Table:
    """Returns the table in a text file or workbook. As in QGIS, `survey.xlsx|layername=Sheet2` names a sheet."""
    file, _, sheet = source.partition("|layername=")
    data, name = read_bytes(Path(file), "ground profile"), Path(file).name
    if data.startswith(b"PK\x03\x04"):
        sheets = read_workbook(data, name, MAX_PROFILE_ROWS)
        table = choose_sheet(sheets, sheet, name, lambda table: _find_header(table.rows) is not None, "levels")
    else:
        table = _split_text(decode_survey(data, name, warn), name)
    if table is None:
        raise InputError(f"{name} {_NO_HEADER}")
    return table


def is_ground_profile(path: Path) -> bool:
    """Returns whether a text file or workbook holds a levelled profile, rather than survey points."""
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
    if start.startswith(b"PK\x03\x04") or b"'PFL FILE'" in start.upper():
        return True
    try:
        text = decode_survey(start, path.name, lambda _: None)
        table = _split_text(text.rpartition("\n")[0], path.name)
    except InputError:
        return False
    # Survey points may have a station, which is their name, beside their coordinates.
    words = {split_heading(cell)[0] for _, cells in table.rows[:MAX_TITLE_ROWS] for cell in cells} if table else set()
    return table is not None and ("chainage" in words or not words & {"northing", "north", "n", "y"})


def read_profile_points(table: Table, unit: Unit, warn: Warn) -> list[ProfilePoint]:
    """Returns the rows in their order. A length is in `unit` unless its cell or its heading names another."""
    if len(table.rows) > MAX_PROFILE_ROWS:
        raise InputError(f"{table.name} has over {MAX_PROFILE_ROWS:,} rows; thin it, or split it by route.")
    index = _find_header(table.rows)
    if index is None:
        raise InputError(f"{table.name} {_NO_HEADER}")
    reader = _ProfileReader(table, index, unit, warn)
    if len(points := list(reader.points())) < 2:
        raise InputError(f"{table.name} needs two or more rows with a chainage and a level under its header.")
    return points


class _ProfileReader:
    def __init__(self, table: Table, index: int, unit: Unit, warn: Warn) -> None:
        self.table, self.unit, self.warn = table, unit, warn
        (self.header_row, self.header), rows = table.rows[index], table.rows[index + 1 :]
        self.columns = _name_columns(self.header)
        has_units = bool(rows) and not any(re.search(r"\d", tidy(cell)) for cell in rows[0][1])
        has_units = has_units and _metres_in(self.text(rows[0][1], "level").strip("()[]")) is not None
        self.scales = dict(self._read_units(rows[0][1] if has_units else ()))
        self._warn_of_other_unit(table.rows[:index])
        self._check_unused_columns()
        self.rows = list(self._point_rows(rows[has_units:]))

    def text(self, cells: Sequence[Any], key: str) -> str:
        text = tidy(self._cell(cells, key))
        return "" if key in RANGES and text.casefold() in _EMPTY else text

    def points(self) -> Iterator[ProfilePoint]:
        typed = {key: self._read_column(key) for key in RANGES}
        mark = proven_mark(number for column in typed.values() for number in column.values())
        marks = {key: proven_mark(column.values()) or mark for key, column in typed.items()}
        route, unlevelled = "", []
        for row, cells in self.rows:
            values = {key: self._settle(row, key, typed[key].get(row), marks[key]) for key in RANGES}
            route = self.text(cells, "route") or route  # as under a merged cell
            point = ProfilePoint(row, route, self.text(cells, "name"), **values)
            if math.isnan(point.chainage):
                raise self._error(row, "chainage", "the cell is empty; fill it in")
            if math.isnan(point.level) and not (point.height > 0 or point.clearance > 0):
                unlevelled.append(row)
            else:
                yield point._replace(offset=0.0) if math.isnan(point.offset) else point
        if unlevelled:
            self.warn(
                f"{self.table.name} has no level in row {', '.join(map(str, unlevelled[:10]))}"
                f"{' and others' if len(unlevelled) > 10 else ''}; the ground is taken to run straight past there."
            )

    def _cell(self, cells: Sequence[Any], key: str) -> Any:
        return cells[self.columns[key]] if self.columns.get(key, len(cells)) < len(cells) else None

    def _error(self, row: int, key: str, words: str) -> InputError:
        at = self.columns[key]
        return InputError(f"{self.table.place(row, at, tidy(self.header[at]))}: {words}.")

    def _read_units(self, units: Sequence[Any]) -> Iterator[tuple[str, float]]:
        for key in RANGES.keys() & self.columns.keys():
            letters, word = split_heading(self._cell(self.header, key))
            if word := word or self.text(units, key).strip("()[]") or ("km" if letters == "km" else ""):
                metres = _metres_in(word)
                if metres is None:
                    raise self._error(self.header_row, key, f"the unit '{word}' is unknown; write (m), (ft) or (km)")
                yield key, metres

    def _warn_of_other_unit(self, titles: Sequence[Row]) -> None:
        other = r"(?<![a-z])(ft|feet)\b" if self.unit == METRE else r"\b(in m|metres|meters|km)\b|\(m\)|_k?m\b"
        texts = [tidy(cell) for cells in (*(cells for _, cells in titles), self.header) for cell in cells]
        said = next((text for text in texts if re.search(other, text, re.IGNORECASE)), "")
        if said and (bare := [key for key in RANGES if key in self.columns and key not in self.scales]):
            self.warn(
                f"{self.table.name} says '{said[:60]}', but its {' and '.join(bare)} is read in {self.unit.name}, the "
                "design's unit; add (m) or (ft) to each heading to be sure."
            )

    def _check_unused_columns(self) -> None:
        """Refuses a second column of one name, and warns of one that looks as if it were meant to count."""
        words = [split_heading(cell)[0] for cell in self.header]
        used = {words[at] for key, at in self.columns.items() if key in RANGES}
        for at, word in enumerate(words):
            if at in self.columns.values():
                continue
            place = self.table.place(self.header_row, at, tidy(self.header[at]))
            if word in used:
                raise InputError(f"{place}: there are two columns of this name; remove one.")
            close = difflib.get_close_matches(word, ("offset", "height", "clearance", "route"), 1, 0.75)
            if close or re.search("offset|height|clear|left|right|level|elev", word):
                self.warn(f"{place} was passed over; only {', '.join(HEADINGS)} are read.")

    def _point_rows(self, rows: Sequence[Row]) -> Iterator[Row]:
        """Yields all but repeated headers, comments, subheadings and totals."""
        headings = list(map(tidy, self.header))
        width = max(at for at, heading in enumerate(headings) if heading) + 1
        for row, cells in rows:
            first = next(filter(None, map(tidy, cells)))
            has_number = any(re.match(r"\W*\d", self.text(cells, key)) for key in RANGES)
            is_point = has_number or _STATION.fullmatch(self.text(cells, "chainage"))
            if list(map(tidy, cells))[:width] == headings[:width]:
                continue
            if not is_point or re.match(r"#(?![\dA-Z])|(grand |sub-?)?total\b|sum\b", first, re.IGNORECASE):
                self.warn(f"{self.table.name}, row {row} ('{first[:40]}') is not a point and was passed over.")
            elif self._is_shifted(cells, width):
                raise InputError(
                    f"{self.table.name}, row {row} has more cells than the header, as if a number held a "
                    f'{"comma" if self.table.delimiter == COMMA else "space"}; write it like 1250.5, or in "quotes".'
                )
            else:
                yield row, cells

    def _is_shifted(self, cells: Sequence[Any], width: int) -> bool:
        """Returns whether an unquoted 17,5 or 1 250 has pushed the rest of a row into the wrong columns."""
        if self.table.delimiter not in (COMMA, " ") or len(cells) <= width:
            return False
        first = width - 1 if self.columns.get("name") == width - 1 else width  # a name may hold a comma itself
        return any(re.fullmatch(r"-?[\d.]+", tidy(cell)) for cell in cells[first:])

    def _read_column(self, key: str) -> dict[int, Typed]:
        """Returns the numbers in a column, in metres, by row."""
        texts = {row: text for row, cells in self.rows if (text := self.text(cells, key))}
        stations = {
            row: found for row, text in texts.items() if key == "chainage" and (found := _STATION.fullmatch(text))
        }
        # 12+345.6 counts thousands, and 12+34.56 hundreds.
        base = 1000 if any(len(found[3]) > 2 for found in stations.values()) else 100
        scale, column = self.scales.get(key, self.unit.metres), {}
        for row, cells in self.rows:
            try:
                if row in stations:
                    column[row] = self._read_station(stations[row], base)
                elif row in texts:
                    number = take_apart(self._cell(cells, key))
                    if key == "offset" and (side := SIDES.get(number.affix.casefold())):
                        number = number.scaled(side)
                    column[row] = as_length(number, scale).within(*RANGES[key])
            except ValueError as error:
                raise self._error(row, key, f"{error}{'' if ';' in str(error) else '; correct it'}") from None
        return column

    def _read_station(self, found: re.Match[str], base: int) -> Typed:
        sign, before, after, decimals = found.groups()
        scale = self.scales.get("chainage", self.unit.metres)
        if scale == LENGTH_UNITS["km"]:
            base, scale = 1000, 1.0
        value = (int(before) * base + float(f"{after}.{decimals or 0}")) * (-scale if sign else scale)
        return Typed(found[0], dict.fromkeys((POINT, COMMA), value))

    def _settle(self, row: int, key: str, number: Typed | None, mark: str | None) -> float:
        if number is None:
            return math.nan
        # A program that parts cells with commas or spaces writes decimal points.
        if self.table.delimiter == COMMA or (self.table.delimiter == " " and COMMA not in number.text):
            mark = mark or POINT
        try:
            value = number.value(mark)
        except ValueError as error:
            raise self._error(row, key, str(error)) from None
        low, high = RANGES[key]
        if not low <= value <= high:
            raise self._error(row, key, f"'{number.text}' is no {key}; give one from {self.unit.interval(low, high)}")
        return value


def _split_text(text: str, name: str) -> Table | None:
    if pls := split_pls(text, "PFL", name):
        header = ["name", *(f"{key} ({pls[0].name})" for key in ("chainage", "offset", "level", "height"))]
        rows = ((row, [" ".join(cells[7:8]) or cells[0], *cells[1:4], cells[6]]) for row, cells in pls[1])
        return Table.of(name, [(0, header), *rows], " ", MAX_PROFILE_ROWS)
    for delimiter in DELIMITERS:
        if _find_header(list(islice(split_rows(text, delimiter, name), MAX_TITLE_ROWS))) is not None:
            return Table.of(name, split_rows(text, delimiter, name), delimiter, MAX_PROFILE_ROWS)
    return None


def _name_columns(cells: Sequence[Any]) -> dict[str, int]:
    words = [split_heading(cell)[0] for cell in cells]
    found = {key: [words.index(word) for word in usual if word in words] for key, usual in HEADINGS.items()}
    return {key: places[0] for key, places in found.items() if places}


def _find_header(rows: Sequence[Row]) -> int | None:
    headers = (
        k for k, (_, cells) in enumerate(rows[:MAX_TITLE_ROWS]) if {"chainage", "level"} <= {*_name_columns(cells)}
    )
    return next(headers, None)


def _metres_in(unit: str) -> float | None:
    """Returns the metres in 'ft', or in a unit with its datum, such as 'm AOD'."""
    return LENGTH_UNITS.get(re.sub(r"(?<=m) ?(a?od|a?m?sl)$| .*", "", unit.casefold().replace(".", "")))
