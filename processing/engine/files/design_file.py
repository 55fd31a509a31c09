"""Design files: an INI file of rules and conductor data, which names a catalogue. The presets are such files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Callable
from warnings import warn as python_warning

from ..conductor import Conductor, Constants
from ..design import OVERRIDES, Design, Rules, require_overrides
from ..design_fields import in_metres, settings_of
from ..errors import InputError, nearest_hint
from ..units import DESIGN_UNITS, METRE, Unit
from .catalogue import read_catalogue, read_table
from .encodings import Warn, decode, read_bytes
from .ini import Entry, read_ini
from .parse_numbers import LENGTH_UNITS, Typed, as_fixed_unit, as_length, proven_mark, take_apart, tidy
from .table import Table

PRESETS = ("uk-132kv", "uk-275kv", "uk-400kv", "in-220kv", "us-138kv")
DEFAULT_PRESET = "uk-275kv"
SETTINGS = {**OVERRIDES, **settings_of(Conductor)}
SECTIONS = {
    "design": ("format", "name", "units", "catalogue", "currency"),
    "rules": tuple(settings_of(Rules)),
    "conductor": (*settings_of(Constants), *settings_of(Conductor)),
}


def preset_path(name: str) -> Path:
    if name not in PRESETS:
        raise InputError(f"The preset '{name}' is unknown; {nearest_hint(name, PRESETS)}")
    return Path(__file__).resolve().parents[3] / "resources" / "designs" / f"{name}.ini"


def preset(name: str = DEFAULT_PRESET) -> Design:
    """Returns one of the `PRESETS`.

    >>> preset("us-138kv").unit.name
    'ft'
    """
    return read_design(preset_path(name))


def read_design(
    path: str | Path,
    values: Mapping[str, float] | None = None,
    catalogue: Table | str | Path | None = None,
    curve: str = "catenary",
    warn: Warn = python_warning,
    open_table: Callable[[str, Warn], Table] = read_table,
) -> Design:
    """Reads a design file and its catalogue.

    `values` (rules and constants, in the design's unit) and `catalogue` replace the file's before it is judged.
    `open_table` reads a catalogue's file; the default reads CSV, XLSX and ODS.

    >>> from tower_spotter.processing.engine.files.design_file import preset_path
    >>> read_design(preset_path("uk-132kv"), {"max_span": 400}).rules.max_span
    400.0
    """
    path, values = Path(path), values or {}
    require_overrides(values)
    text = decode(read_bytes(path, "design file"), path.name, warn)
    if not re.search(r"^\W*\[.*\]", text, re.MULTILINE):
        raise InputError(f"{path.name} is not a design file, having no [design] or [rules]; choose an INI file.")
    entries = read_ini(text, path.name, SECTIONS, ("name", "catalogue", "currency"))
    words = {key: tidy(entries[key].value) for key in ("name", "currency") if key in entries}
    unit = _read_unit(entries.get("units"), path.name, warn)
    numbers = _parse_numbers(
        {key: entry for key, entry in entries.items() if key in SETTINGS and key not in values}, unit
    )
    numbers.update({**in_metres(Rules, values, unit), **in_metres(Constants, values, unit)})

    constants, data = ([key for key in settings_of(group) if key in entries] for group in (Constants, Conductor))
    if constants and data:
        raise InputError(
            f"{entries[constants[0]].place}: {constants[0]} stands beside conductor data ({data[0]}); "
            "keep either the constants or the data."
        )

    source = catalogue or _own_catalogue(entries.get("catalogue"), path)
    towers, currency = read_catalogue(
        source if isinstance(source, Table) else open_table(str(source), warn), unit, warn
    )
    return Design(
        rules=Rules(**_pick(numbers, Rules)),
        catalogue=towers,
        constants=Constants(**_pick(numbers, Constants)),
        conductor=Conductor(**_pick(numbers, Conductor)) if data else None,
        name=words.get("name", path.stem),
        unit=unit,
        currency=currency if catalogue and currency else words.get("currency", currency),
        curve=curve,
    )


def _pick(numbers: Mapping[str, float], group: type) -> dict[str, float]:
    return {key: numbers[key] for key in settings_of(group) if key in numbers}


def _read_unit(entry: Entry | None, name: str, warn: Warn) -> Unit:
    if entry is None:
        warn(f"{name} gives no units, so its lengths were taken as metres; add units = m or ft under [design].")
        return METRE
    for unit in DESIGN_UNITS.values():
        if LENGTH_UNITS.get(tidy(entry.value).casefold()) == unit.metres:
            return unit
    raise InputError(f"{entry.place}: the units '{entry.value}' are unknown; write m or ft.")


def _own_catalogue(entry: Entry | None, design_file: Path) -> Path:
    if entry is None:
        raise InputError(f"{design_file.name} names no catalogue; add catalogue under [design], or set CATALOGUE.")
    return design_file.parent / entry.value.replace("\\", "/")


def _parse_numbers(entries: Mapping[str, Entry], unit: Unit) -> dict[str, float]:
    """Returns numbers in the engine's units. One such as 1,400 is settled by its range, or by the file's others."""
    key = ""
    try:
        typed = {}
        for key, entry in entries.items():
            typed[key] = _convert(key, take_apart(entry.value), unit).within(SETTINGS[key].low, SETTINGS[key].high)
        mark, numbers = proven_mark(typed.values()), {}
        for key, number in typed.items():
            numbers[key] = number.value(mark)
    except ValueError as error:
        cure = "" if ";" in str(error) else f"; correct {key}, or leave it empty"
        raise InputError(f"{entries[key].place} ({key}): {error}{cure}.") from None
    for key, value in numbers.items():
        if complaint := SETTINGS[key].complaint(key, value, unit):
            raise InputError(f"{entries[key].place}: {complaint}")
    return numbers


def _convert(key: str, number: Typed, unit: Unit) -> Typed:
    if SETTINGS[key].is_length:
        return as_length(number, unit.metres)
    if key == "min_weight_ratio" and number.affix == "%":
        return number._replace(readings={mark: value / 100 for mark, value in number.readings.items()})
    return as_fixed_unit(number, SETTINGS[key].unit)
