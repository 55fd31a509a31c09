"""A catalogue's header: which column is which, and in what unit."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..design import TowerType
from ..design_fields import MONEY, settings_of
from ..errors import InputError
from ..units import METRE, Unit
from .encodings import Warn
from .parse_numbers import DEGREES, LENGTH_UNITS, is_currency, spellings_of, tidy
from .table import Table

NUMBERS = settings_of(TowerType)
COLUMNS = ("name", "kind", *NUMBERS)
REQUIRED = ("name", "kind", "height", "cost")
DBF_NAME = 10
# Each stands in only where the column's own name is absent, and only once: 'type' may be either kind or name.
_ALIASES = {
    "kind": ("towerkind", "type", "towertype"),
    "name": ("towername", "tower", "type", "towertype"),
    "height": ("towerheight",),
    "cost": ("towercost", "unitcost", "price"),
    "max_angle": ("angle", "maxdeviation"),
}
_SCALES = {
    **dict.fromkeys(("k", "thousand", "thousands", "000", "000s", "1000", "1000s"), 1e3),
    **dict.fromkeys(("lakh", "lakhs"), 1e5),
    **dict.fromkeys(("m", "mio", "million", "millions"), 1e6),
}


class HeaderColumn(NamedTuple):
    at: int
    heading: str
    scale: float | None = None  # the metres, or the money, in a 1 of this column
    currency: str = ""


Columns = dict[str, HeaderColumn]


def header_index(table: Table) -> int | None:
    """Returns the place in `table.rows` of the row that names most columns, if any names two."""
    named = [len(_find_columns(cells)) for _, cells in table.rows]
    return named.index(max(named)) if max(named, default=0) >= 2 else None


def read_header(table: Table, index: int, units: Sequence[Any], warn: Warn) -> Columns:
    """Returns the columns by key. `units` is a row of units under the header, or empty."""
    row, cells = table.rows[index]
    named = _find_columns(cells)
    for at, cell in enumerate(cells):
        if at not in named.values() and (word := _split(cell)[0]):
            _report_unused(word, named, table.place(row, at, tidy(cell)), warn)
    if missing := [key for key in REQUIRED if key not in named]:
        found = ", ".join(filter(None, map(tidy, cells)))
        raise InputError(f"{table.name} has no column '{missing[0]}' among {found[:200]}; add it, or rename one.")
    columns = {}
    for key, at in named.items():
        heading = tidy(cells[at])
        unit = _split(heading)[1] or (tidy(units[at]).strip("()[]-") if at < len(units) else "")
        try:
            columns[key] = HeaderColumn(at, heading, *_read_unit(key, unit))
        except ValueError as error:
            raise InputError(f"{table.place(row, at, heading)}: the unit '{unit}' is unknown; {error}.") from None
    return columns


def other_unit(table: Table, index: int, columns: Columns, unit: Unit) -> str:
    """Returns a title or heading that speaks of feet in a design in metres, or the reverse; else empty text."""
    other = r"\b(ft|feet)\b" if unit == METRE else r"\b(in m|metres|meters)\b|\(m\)"
    titles = [tidy(cell) for _, cells in table.rows[:index] for cell in cells]
    headings = [
        column.heading
        for key, column in columns.items()
        if key in NUMBERS and NUMBERS[key].is_length and column.scale not in (None, unit.metres)
    ]
    return next(iter(headings + [title for title in titles if re.search(other, title, re.IGNORECASE)]), "")


def _find_columns(cells: Sequence[Any]) -> dict[str, int]:
    words = [_split(cell)[0] for cell in cells]
    named = {key: words.index(_letters(key)) for key in COLUMNS if _letters(key) in words}
    for key in COLUMNS:  # a shapefile's table cuts its field names short
        if key not in named and key[:DBF_NAME] in cells:
            named[key] = cells.index(key[:DBF_NAME])
    for key, aliases in _ALIASES.items():
        for alias in aliases:
            if key not in named and alias in words and words.index(alias) not in named.values():
                named[key] = words.index(alias)
    return named


def _report_unused(word: str, named: dict[str, int], place: str, warn: Warn) -> None:
    """Warns of an unknown column, and refuses one like ours: to pass over a misspelt limit would switch it off."""
    keys = {_letters(key): key for key in COLUMNS}
    if word in keys:
        raise InputError(f"{place}: there are two columns for {keys[word]}; remove one.")
    absent = [letters for letters, key in keys.items() if key not in named]
    close = difflib.get_close_matches(word, absent, 1, 0.75) or [a for a in absent if word.startswith(a)]
    if close:
        raise InputError(f"{place}: this column is unknown; did you mean '{keys[close[0]]}'? Rename or remove it.")
    if word not in ("fid", "id"):
        warn(f"{place} is not a catalogue column and was passed over.")


def _letters(text: str) -> str:
    letters = re.sub(r"[\W_]", "", text.casefold())
    return re.sub(r"^(max|min)imum", r"\1", letters)


def _split(cell: Any) -> tuple[str, str]:
    """Splits 'Max. angle (°)' into ('maxangle', '°'), and 'height_ft' into ('height', 'ft')."""
    text = tidy(cell)[:100]
    if match := re.fullmatch(r"(.+?)[(\[](.*)[)\]]\W*", text):
        return _letters(match[1]), match[2].strip().removeprefix("in ")
    if match := re.fullmatch(r"(.+?)(?:[ _]in)?(?:[ _,/-]+([^ _,/-]+)|([^\w\s]))", text):
        last = match[2] or match[3]
        is_money = _letters(match[1]) in ("cost", *_ALIASES["cost"]) and is_currency(last)
        if last.casefold() in (*LENGTH_UNITS, *DEGREES) or is_money:
            return _letters(match[1]), last
    return _letters(text), ""


def _read_unit(key: str, unit: str) -> tuple[float | None, str]:
    word = unit.casefold().rstrip(".")
    if not unit or key not in NUMBERS:
        return None, ""
    if NUMBERS[key].unit == MONEY:
        return _read_money_unit(unit)
    if not NUMBERS[key].is_length:
        if word not in spellings_of(NUMBERS[key].unit):
            raise ValueError("give angles in degrees" if NUMBERS[key].unit == "°" else "leave it out")
        return None, ""
    if word not in LENGTH_UNITS:
        raise ValueError("write (m) or (ft)")
    return LENGTH_UNITS[word], ""


def _read_money_unit(unit: str) -> tuple[float, str]:
    """Returns the scale and the currency of 'EUR', 'k£', '£000' or 'Rs lakh'."""
    text = re.sub(r"['’]| ?(/|per )(tower|each|unit)$|\beach$", "", unit).strip()
    for word, scale in {**_SCALES, "": 1.0}.items():
        for pattern in (f"{word} ?(.*)", f"(.*?) ?{word}"):
            match = None if word and is_currency(text) else re.fullmatch(pattern, text, re.IGNORECASE)
            if match and (not match[1] or is_currency(match[1])):
                return scale, match[1]
    raise ValueError("name only a currency, such as (EUR), or its thousands, such as (k€)")
