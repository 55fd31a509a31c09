"""A catalogue's header: which column is which, and in what unit."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..design import HEIGHT_MEANING, TowerType
from ..design_fields import MONEY, settings_of
from ..errors import InputError
from ..tower_words import DOUBTFUL_HEIGHTS, HEIGHT_HEADINGS, KIND_HEADINGS, OVERALL_HEIGHTS
from ..units import METRE, Unit
from .encodings import Warn
from .headings import COST_HEADINGS, letters_of, money_unit, split_heading
from .parse_numbers import DEGREES, LENGTH_UNITS, tidy
from .table import Table

NUMBERS = settings_of(TowerType)
COLUMNS = ("name", "kind", *NUMBERS)
REQUIRED = ("name", "kind", "height", "cost")
DBF_NAME = 10
# Each stands in only where the column's own name is absent, and only once: 'type' may be either kind or name.
_ALIASES = {
    "kind": KIND_HEADINGS,
    "name": ("towername", "tower", "type", "towertype"),
    "cost": COST_HEADINGS,
    "max_angle": ("angle", "maxdeviation", "anglerange", "deviation", "deviationangle", "angleofdeviation"),
    "max_wind_span": ("windspan",),
    "max_weight_span": ("weightspan",),
}
_LABELS = {letters_of(setting.label): key for key, setting in NUMBERS.items()}  # as the design editor heads them


class HeaderColumn(NamedTuple):
    at: int
    heading: str
    scale: float | None = None  # the metres, or the money, in a 1 of this column
    currency: str = ""

    def cell(self, cells: Sequence[Any]) -> Any:
        return cells[self.at] if self.at < len(cells) else None


Columns = dict[str, HeaderColumn]


def header_index(table: Table) -> int | None:
    """Returns the place in `table.rows` of the row that names most columns, if any names two."""
    named = [len(find_columns(cells)) for _, cells in table.rows]
    return named.index(max(named)) if max(named, default=0) >= 2 else None


def read_header(table: Table, index: int, units: Sequence[Any], warn: Warn) -> Columns:
    """Returns the columns by key. `units` is a row of units under the header, or empty."""
    row, cells = table.rows[index]
    named = find_columns(cells)
    _require_attachment_height(table, row, cells, named, warn)
    height_word = split_heading(cells[named["height"]])[0] if "height" in named else ""
    for at, cell in enumerate(cells):
        if at not in named.values() and (word := split_heading(cell)[0]):
            _report_unused(word, named, height_word, table.place(row, at, tidy(cell)), warn)
    if missing := [key for key in REQUIRED if key not in named]:
        found = ", ".join(filter(None, map(tidy, cells)))
        raise InputError(f"{table.name} has no column '{missing[0]}' among {found[:200]}; add it, or rename one.")
    columns = {}
    for key, at in named.items():
        heading = tidy(cells[at])
        unit = split_heading(heading)[1] or (tidy(units[at]).strip("()[]-") if at < len(units) else "")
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


def is_ignored(heading: str) -> bool:
    """Tells whether a column of this heading is passed over in any table: neither read nor refused."""
    word = split_heading(heading)[0]
    return not (find_columns([heading]) or word in OVERALL_HEIGHTS or _find_alike(word, [*map(letters_of, COLUMNS)]))


def find_columns(cells: Sequence[Any]) -> dict[str, int]:
    """Returns the place of each key that these headings name."""
    words = [split_heading(cell)[0] for cell in cells]
    named = {key: words.index(letters_of(key)) for key in COLUMNS if letters_of(key) in words}
    for heading in reversed(HEIGHT_HEADINGS):  # the best is taken last
        if heading in words:
            named["height"] = words.index(heading)
    for key in COLUMNS:  # a shapefile's table cuts its field names short
        if key not in named and key[:DBF_NAME] in cells:
            named[key] = cells.index(key[:DBF_NAME])
    for label, key in _LABELS.items():
        if key not in named and label in words:
            named[key] = words.index(label)
    for key, aliases in _ALIASES.items():
        for alias in aliases:
            if key not in named and alias in words and words.index(alias) not in named.values():
                named[key] = words.index(alias)
    return named


def _require_attachment_height(table: Table, row: int, cells: Sequence[Any], named: dict[str, int], warn: Warn) -> None:
    """Questions a height that may be the peak's: taken for the clamp's, it would lift every conductor by metres."""
    for at, cell in enumerate(cells):
        word, place = split_heading(cell)[0], table.place(row, at, tidy(cell))
        if word in DOUBTFUL_HEIGHTS and at == named.get("height"):
            warn(f"{place} is taken as {HEIGHT_MEANING}. If it is, name it 'Attachment height'; if not, add that.")
        if word in OVERALL_HEIGHTS and "height" not in named:
            raise InputError(f"{place} is the whole tower's; add a column 'height', with {HEIGHT_MEANING}.")


def _report_unused(word: str, named: dict[str, int], height_word: str, place: str, warn: Warn) -> None:
    """Warns of an unknown column, and refuses one like ours: to pass over a misspelt limit would switch it off."""
    keys = {letters_of(key): key for key in COLUMNS}
    if word in HEIGHT_HEADINGS and word != height_word:
        warn(f"{place} was passed over, as another column gives the height of the conductor's attachment.")
        return
    if word in keys or word == height_word:
        raise InputError(f"{place}: there are two columns for {keys.get(word, 'height')}; remove one.")
    if close := _find_alike(word, [letters for letters, key in keys.items() if key not in named]):
        raise InputError(f"{place}: this column is unknown; did you mean '{keys[close[0]]}'? Rename or remove it.")
    if word not in ("fid", "id"):
        warn(f"{place} is not a catalogue column and was passed over.")


def _find_alike(word: str, keys: Sequence[str]) -> list[str]:
    close = [near for near in difflib.get_close_matches(word, keys, 3, 0.75) if _is_slip(word, near)]
    return close or [letters for letters in keys if word.startswith(letters)]


def _is_slip(word: str, letters: str) -> bool:
    """Tells whether a word is a misspelt key. A short key needs a closer likeness: 'max sag' is no 'max_span'."""
    return letters not in ("maxspan", "maxswing") or difflib.SequenceMatcher(None, word, letters).ratio() >= 0.85


def _read_unit(key: str, unit: str) -> tuple[float | None, str]:
    word = unit.casefold().rstrip(".")
    if not unit or key not in NUMBERS:
        return None, ""
    if NUMBERS[key].unit == MONEY:
        return money_unit(unit)
    if not NUMBERS[key].is_length:
        if word not in (DEGREES if NUMBERS[key].unit == "°" else [NUMBERS[key].unit.casefold()]):
            raise ValueError("give angles in degrees" if NUMBERS[key].unit == "°" else "leave it out")
        return None, ""
    if word not in LENGTH_UNITS:
        raise ValueError("write (m) or (ft)")
    return LENGTH_UNITS[word], ""
