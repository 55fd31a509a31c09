"""Finds all the faults of a draft at once, and the field of each. The tests are the design file's own."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cache

from ...processing.engine.conductor import Conductor
from ...processing.engine.conductor_library import DATA_SHEET_KEYS, data_sheet
from ...processing.engine.design import Design, Rules, TowerType, require_sound_tower
from ...processing.engine.design_fields import values_of
from ...processing.engine.errors import InputError
from ...processing.engine.files.catalogue_header import COLUMNS
from ...processing.engine.files.design_file import preset
from ...processing.engine.files.design_values import (
    CONSTANT_KEYS,
    DATA_KEYS,
    SETTINGS,
    build_design,
    impossible_data,
    read_numbers,
)
from ...processing.engine.files.parse_numbers import tidy
from ...processing.engine.units import METRE
from .draft import DesignDraft

TOWERS = "towers"  # the place of a fault of the catalogue as a whole
REQUIRED_KEYS = {
    "name",
    "catenary",
    *(f.name for group in (Rules, Conductor) for f in fields(group) if f.default is None and "None" not in str(f.type)),
}
_STAND_IN_TOWERS = (TowerType("S", "suspension", 20, 1), TowerType("T", "terminal", 20, 1))


@dataclass
class Findings:
    faults: dict[str, str] = field(default_factory=dict)  # by key, or `TOWERS`
    cell_faults: dict[tuple[int, str], str] = field(default_factory=dict)  # by row, from 1, and column
    design: Design | None = None  # only if there is no fault
    preview: Design | None = None  # has the user's conductor, once that is sound, whatever else is not

    @property
    def count(self) -> int:
        return len(self.faults) + len(self.cell_faults)


def find_faults(draft: DesignDraft) -> Findings:
    texts, found = draft.counted_texts(), Findings()
    words = {key: tidy(text) for key, text in texts.items() if key not in SETTINGS}
    numbers, found.faults = read_numbers({key: text for key, text in texts.items() if key in SETTINGS}, draft.unit)
    if "type" in texts and not all(key in texts for key in DATA_SHEET_KEYS):
        try:
            numbers = {**{k: v for k, v in data_sheet(texts["type"]).items() if k not in texts}, **numbers}
        except InputError as error:
            found.faults["type"] = str(error)
    found.faults.update(impossible_data(numbers))
    required = REQUIRED_KEYS - set(DATA_KEYS if draft.uses_constants else CONSTANT_KEYS)
    for key in required - {*texts, *numbers}:
        found.faults[key] = "Fill this in."
    _find_contradictions(draft, words, numbers, _find_tower_faults(draft, found), required, found)
    return found


def _find_tower_faults(draft: DesignDraft, found: Findings) -> list[TowerType]:
    """Notes the faults of single cells, and returns the towers if they have none."""
    reading = draft.towers.read(draft.unit, lambda _: None)
    found.cell_faults = reading.faults
    for row, tower in reading.towers.items():
        try:
            require_sound_tower(tower, draft.unit, "")
        except InputError as error:
            found.cell_faults[row, next(iter(_named_keys(str(error), COLUMNS)), "name")] = str(error)
    return list(_STAND_IN_TOWERS if found.cell_faults else reading.towers.values())


def _find_contradictions(
    draft: DesignDraft,
    words: dict[str, str],
    numbers: dict[str, float],
    towers: list[TowerType],
    required: set[str],
    found: Findings,
) -> None:
    """Builds the design until it stands. Each refusal is noted at the first key that it names, which is then set aside.

    A preset's value stands in for a required one. A refusal that names a key that was set aside is not the user's.
    """
    aside = set(found.faults)
    for _ in range(len(SETTINGS) + 2):
        if aside & {"type", *DATA_SHEET_KEYS}:
            aside.update(DATA_SHEET_KEYS)
        trial = {key: value for key, value in numbers.items() if key not in aside}
        trial.update({key: value for key, value in _stand_ins().items() if key in aside & required})
        try:
            design = build_design(words, trial, towers, draft.unit)
        except InputError as error:
            message = str(error)
        else:
            found.design = None if found.count else design
            found.preview = None if aside & {*DATA_KEYS, *CONSTANT_KEYS} else design
            return
        named = _named_keys(message, SETTINGS)
        is_of_towers = message.startswith(("The catalogue", "Tower ")) or not named
        if is_of_towers or not aside.intersection(named):
            found.faults.setdefault(TOWERS if is_of_towers else named[0], message)
        if is_of_towers:
            towers = list(_STAND_IN_TOWERS)
        else:
            aside.update([key for key in named if key not in aside][:1])


def _named_keys(message: str, keys: Iterable[str]) -> list[str]:
    known = set(keys)
    return [word for word in re.findall(r"\w+", message) if word in known]


@cache
def _stand_ins() -> dict[str, float]:
    design = preset()
    return {**values_of(design.rules, METRE), **values_of(design.conductor, METRE), "catenary": 50.0}
