"""Survey points in a text file: PENZD, PNEZD, plain XYZ, any table with headings, or the XYZ text of PLS-CADD."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...engine.errors import InputError
from ...engine.files.encodings import Warn, read_bytes
from ...engine.files.headings import split_heading
from ...engine.files.parse_numbers import COMMA, POINT, take_apart, tidy
from ...engine.files.table import Row
from ...engine.progress import Progress
from ..crs.coordinates import crs_text
from ..crs.datum import metres_per_unit
from ..terrain.height_units import same_unit
from ..terrain.raster import MAX_LEVEL, MIN_LEVEL
from ..vector.field_names import metres_in
from .point_ground import PointGround
from .profile_table import LEVEL_HEADINGS
from .source import Source, unit_of
from .strip import Strip
from .text_rows import DELIMITERS, decode_survey, split_pls, split_rows

MAX_BYTES = 100_000_000
PLS_HEIGHT = 5  # the column of an obstacle's height in the XYZ text of PLS-CADD
SAMPLE = 200  # rows
# The columns of the easting, the northing and the level.
ORDERS = {"PENZD": (1, 2, 3), "PNEZD": (2, 1, 3), "ENZ": (0, 1, 2), "NEZ": (1, 0, 2)}
EASTINGS = ("easting", "eastings", "east", "e", "longitude", "lon", "long")
NORTHINGS = ("northing", "northings", "north", "n", "latitude", "lat")


class PointText(Source):
    """`order` is a key of ORDERS; if empty, the headings tell it, or else the only order that reaches the route."""

    def __init__(self, path: Path, level_field: str, order: str, warn: Warn) -> None:
        super().__init__(path.name, QgsCoordinateReferenceSystem())
        self._text = decode_survey(read_bytes(path, "file of points", MAX_BYTES), self.name, warn)
        self._warn, self._delimiter, self._plan_unit = warn, "", None
        if pls := split_pls(self._text, "XYZ", self.name):
            self.own_unit = self._plan_unit = pls[0]
            self._orders = {"PENZD": ORDERS["PENZD"]}
            return
        self._delimiter = self._find_delimiter()
        self._orders = self._read_header(level_field) or ORDERS
        if order and len(self._orders) > 1:
            self._orders = {order: ORDERS[order]}

    def add_to(self, ground: PointGround, strip: Strip, progress: Progress) -> int:
        """Adds the points to `ground`, and returns how many lie near the strip."""
        rows, numbers = self._read_numbers(progress)
        plan = unit_of(metres_per_unit(crs_text(self.crs)))
        scale = self._plan_unit.metres / plan.metres if self._plan_unit and not same_unit(self._plan_unit, plan) else 1
        readings = {}
        for order, (east, north, level) in self._orders.items():
            places = strip.places(numbers[:, [east, north]] * scale, self.crs)
            levels = numbers[:, level] * self.unit.metres
            if ground.count_near(places[(levels >= MIN_LEVEL) & (levels <= MAX_LEVEL)]):
                readings[order] = places, levels
        if len(readings) > 1:
            raise InputError(
                f"{self.name} reaches the route when read as {' or as '.join(readings)}; set POINT_ORDER, or head "
                "its columns easting, northing and level."
            )
        if not readings:
            return 0
        ((places, levels),) = readings.values()
        is_point = ~np.isnan(places.sum(axis=1)) & (levels >= MIN_LEVEL) & (levels <= MAX_LEVEL)
        if len(spoilt := rows[~is_point & ((rows > rows[is_point][0]) | (np.isfinite(numbers).sum(axis=1) > 1))]):
            self._warn(
                f"{self.name}: row {', '.join(map(str, spoilt[:10]))}{' and others' if len(spoilt) > 10 else ''} "
                "lacks an easting, a northing or a level, and was passed over."
            )
        if not self._delimiter and (obstacles := int((numbers[:, PLS_HEIGHT] > 0).sum())):
            self._warn(
                f"{self.name} gives the height of an obstacle in {obstacles:,} of its rows, but only their ground is "
                "used here; load those points as a layer, and give it as OBSTACLES when spotting."
            )
        return ground.add_points(places[is_point], levels[is_point], self._namer(rows[is_point]))

    def _rows(self) -> Iterator[Row]:
        pls = None if self._delimiter else split_pls(self._text, "XYZ", self.name)
        return pls[1] if pls else split_rows(self._text, self._delimiter, self.name)

    def _find_delimiter(self) -> str:
        """Returns the first delimiter that parts most of the first rows into three or more numbers."""
        for delimiter in DELIMITERS:
            rows = [cells for _, cells in islice(split_rows(self._text, delimiter, self.name), SAMPLE)]
            numbered = [cells for cells in rows if any(letter.isdigit() for cell in cells for letter in cell)]
            if sum(_is_point(cells, delimiter) for cells in numbered) > len(numbered) / 3:
                return delimiter
        raise InputError(
            f"{self.name} holds no rows of points; give each a line with its number, easting, northing and level."
        )

    def _read_header(self, level_field: str) -> dict[str, tuple[int, int, int]]:
        """Returns the orders that the headings allow. Where surveyors head them X and Y, X may be the northing."""
        for _, cells in islice(self._rows(), SAMPLE):
            if _is_point(cells, self._delimiter):
                break
            words = [split_heading(cell)[0] for cell in cells]
            levels = split_heading(level_field or "level")[0], *LEVEL_HEADINGS, "height", "h"
            east, north, level = (
                next((words.index(word) for word in usual if word in words), None)
                for usual in ((*EASTINGS, "x"), (*NORTHINGS, "y"), levels)
            )
            if east is None or north is None:
                continue
            if level is None:
                raise InputError(f"{self.name} has no heading for the levels; set LEVEL_FIELD, or head them 'level'.")
            if metres := metres_in(tidy(cells[level])):
                self.own_unit = unit_of(metres)
            swapped = {"PNEZD": (north, east, level)} if words[east] == "x" else {}
            return {"PENZD": (east, north, level), **swapped}
        return {}

    def _read_numbers(self, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Returns each row's number in the file, and the numbers in its first cells; NaN for a cell without one."""
        width = max(map(max, self._orders.values())) + 1 if self._delimiter else PLS_HEIGHT + 1
        lines = self._text.count("\n") + 1
        rows, numbers, padding = array("q"), array("d"), [""] * width
        for row, cells in self._rows():
            if row % 5000 == 0:
                progress.report(row / lines)
            if not cells[0].lstrip().startswith("#"):
                rows.append(row)
                numbers.extend([_read_number(cell, self._delimiter) for cell in [*cells, *padding][:width]])
        return np.asarray(rows), np.asarray(numbers).reshape(-1, width)

    def _namer(self, rows: np.ndarray) -> Callable[[int], str]:
        def name(index: int) -> str:
            cells = next(cells for row, cells in self._rows() if row == rows[index])
            return f"{self.name}, row {rows[index]} ({tidy(' '.join(cells))[:70]})"

        return name


def _is_point(cells: Sequence[str], delimiter: str) -> bool:
    return sum(not math.isnan(_read_number(cell, delimiter)) for cell in cells) >= 3


def _read_number(cell: str, delimiter: str) -> float:
    """Returns NaN for what is no number. A lone mark is the decimal mark, as coordinates are seldom grouped."""
    try:
        value = float(cell if delimiter == COMMA else cell.replace(COMMA, POINT))
    except ValueError:
        try:
            number = take_apart(cell) if cell[-1:].isdigit() or not cell.isascii() or cell[-1:].isspace() else None
            value = math.nan if number is None or number.affix else number.value(POINT)
        except ValueError:
            return math.nan
    return value if math.isfinite(value) else math.nan
