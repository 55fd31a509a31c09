"""Design files: an INI file of rules and conductor data, which names a catalogue. The presets are such files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Callable
from warnings import warn as python_warning

from ..conductor import Constants
from ..design import Design, Rules, require_overrides
from ..design_fields import in_metres, settings_of
from ..errors import InputError, nearest_hint
from ..units import DESIGN_UNITS, METRE, Unit
from .catalogue import read_catalogue, read_table
from .design_values import CONSTANT_KEYS, DATA_KEYS, SETTINGS, build_design, pick_values, read_numbers
from .encodings import Warn, decode, read_bytes
from .ini import Entry, read_ini
from .parse_numbers import LENGTH_UNITS, tidy
from .table import Table

PRESETS = ("uk-132kv", "uk-275kv", "uk-400kv", "in-220kv", "us-138kv", "us-230kv", "in-11kv", "in-33kv")
DEFAULT_PRESET = "uk-275kv"
SECTIONS = {
    "design": ("format", "name", "units", "catalogue", "currency", *settings_of(Design)),
    "rules": tuple(settings_of(Rules)),
    "conductor": (*CONSTANT_KEYS, *DATA_KEYS),
}
WORD_KEYS = ("name", "catalogue", "currency", "type")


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
    entries = read_entries(read_design_text(path, warn), path.name)
    words = {key: tidy(entry.value) for key, entry in entries.items() if key in WORD_KEYS}
    unit = read_unit(entries.get("units"), path.name, warn)
    texts = {key: entry.value for key, entry in entries.items() if key in SETTINGS}
    numbers, faults = read_numbers({key: text for key, text in texts.items() if key not in values}, unit)
    for key, fault in faults.items():
        place = entries[key].place
        raise InputError(f"{place}: {fault}" if fault.startswith(key) else f"{place} ({key}): {fault}")
    own_rules = Rules(**pick_values({**read_numbers(texts, unit)[0], **numbers}, Rules))
    rules = own_rules.overridden(in_metres(Rules, values, unit))
    numbers.update({key: value for key, value in asdict(rules).items() if value is not None})
    numbers.update(in_metres(Constants, values, unit))

    constants, data = ([key for key in keys if key in entries] for keys in (CONSTANT_KEYS, DATA_KEYS))
    if constants and data:
        raise InputError(
            f"{entries[constants[0]].place}: {constants[0]} stands beside conductor data ({data[0]}); "
            "keep either the constants or the data."
        )

    source = catalogue or own_catalogue(entries.get("catalogue"), path)
    towers, currency = read_catalogue(
        source if isinstance(source, Table) else open_table(str(source), warn), unit, warn
    )
    words["currency"] = currency if catalogue and currency else words.get("currency", currency)
    return build_design({"name": path.stem, **words}, numbers, towers, unit, curve)


def read_design_text(path: Path, warn: Warn) -> str:
    text = decode(read_bytes(path, "design file"), path.name, warn)
    if not re.search(r"^\W*\[.*\]", text, re.MULTILINE):
        raise InputError(f"{path.name} is not a design file, having no [design] or [rules]; choose an INI file.")
    return text


def read_entries(text: str, name: str) -> dict[str, Entry]:
    return read_ini(text, name, SECTIONS, WORD_KEYS)


def read_unit(entry: Entry | None, name: str, warn: Warn) -> Unit:
    if entry is None:
        warn(f"{name} gives no units, so its lengths were taken as metres; add units = m or ft under [design].")
        return METRE
    for unit in DESIGN_UNITS.values():
        if LENGTH_UNITS.get(tidy(entry.value).casefold()) == unit.metres:
            return unit
    raise InputError(f"{entry.place}: the units '{entry.value}' are unknown; write m or ft.")


def own_catalogue(entry: Entry | None, design_file: Path) -> Path:
    if entry is None:
        raise InputError(f"{design_file.name} names no catalogue; add catalogue under [design], or set CATALOGUE.")
    return design_file.parent / entry.value.replace("\\", "/")
