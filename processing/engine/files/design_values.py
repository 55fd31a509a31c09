"""From the values of a design as they were typed, in a file or in the editor, to a `Design`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..conductor import Conductor, Constants
from ..conductor_library import DATA_SHEET_KEYS, LIBRARY, data_sheet
from ..design import Design, Rules, TowerType
from ..design_fields import MONEY, settings_of
from ..errors import InputError
from ..units import Unit, plain
from .parse_numbers import Typed, as_length, as_money, proven_mark, take_apart
from .sheet_units import as_fixed_unit

SETTINGS = {**settings_of(Design), **settings_of(Rules), **settings_of(Constants), **settings_of(Conductor)}
CONSTANT_KEYS = tuple(settings_of(Constants))
DATA_KEYS = ("type", *settings_of(Conductor))
# Wide enough for every metal, and for covered conductors: only a slip of the decimal mark or the unit gets past them.
DENSITIES = (0.5, 23.0)  # kg/km for each mm²
MAX_STRESS = 3.0  # kN/mm²
MAX_FILL = 1.02  # of the circle: a solid wire's figures are rounded


def read_numbers(texts: Mapping[str, str], unit: Unit) -> tuple[dict[str, float], dict[str, str]]:
    """Returns the numbers in the engine's units, and the fault of each text that gives none, both by key.

    A number such as 1,400 is settled by its key's range, or else by the decimal mark of the others.
    """
    typed, numbers, faults = {}, {}, {}

    def note(key: str, error: ValueError) -> None:
        faults[key] = f"{error}." if ";" in str(error) else f"{error}; correct {key}, or leave it empty."

    for key, text in texts.items():
        try:
            typed[key] = _convert(key, take_apart(text), unit).within(SETTINGS[key].low, SETTINGS[key].high)
        except ValueError as error:
            note(key, error)
    mark = proven_mark(typed.values())
    for key, number in typed.items():
        try:
            value = number.value(mark)
        except ValueError as error:
            note(key, error)
            continue
        if complaint := SETTINGS[key].complaint(key, value, unit):
            faults[key] = complaint
        else:
            numbers[key] = value
    return numbers, faults


def _convert(key: str, number: Typed, unit: Unit) -> Typed:
    if SETTINGS[key].is_length:
        return as_length(number, unit.metres)
    if SETTINGS[key].unit == MONEY:
        return as_money(number)
    if key == "min_weight_ratio" and number.affix == "%":
        return number._replace(readings={mark: value / 100 for mark, value in number.readings.items()})
    return as_fixed_unit(number, SETTINGS[key].unit)


def build_design(
    words: Mapping[str, str],
    numbers: Mapping[str, float],
    towers: Sequence[TowerType],
    unit: Unit,
    curve: str = "catenary",
) -> Design:
    """Builds the design, with the library's figures where its conductor lacks its own. Raises `InputError`."""
    return Design(
        rules=Rules(**pick_values(numbers, Rules)),
        catalogue=tuple(towers),
        constants=Constants(**pick_values(numbers, Constants)),
        conductor=_build_conductor(words.get("type", ""), pick_values(numbers, Conductor)),
        name=words.get("name", ""),
        unit=unit,
        currency=words.get("currency", ""),
        curve=curve,
        **pick_values(numbers, Design),
    )


def pick_values(numbers: Mapping[str, float], group: type) -> dict[str, Any]:
    return {key: numbers[key] for key in settings_of(group) if key in numbers}


def _build_conductor(name: str, data: dict[str, Any]) -> Conductor | None:
    if not (name or data):
        return None
    if name and not all(key in data for key in DATA_SHEET_KEYS):
        data = {**data_sheet(name), **data}
    for fault in impossible_data(data).values():
        raise InputError(fault)
    return Conductor(type=_as_spelt(name), **data)


def _as_spelt(name: str) -> str:
    """Returns 'Zebra' for 'zebra', and any other name as it is."""
    return name.capitalize() if name.capitalize() in LIBRARY else name


def impossible_data(data: Mapping[str, float]) -> dict[str, str]:
    """Returns, by key, each figure of a data sheet that the others rule out."""
    area, faults = data.get("area_mm2"), {}
    if area is None:
        return {}
    circle = math.pi / 4 * data.get("diameter_mm", math.inf) ** 2
    if area > MAX_FILL * circle:
        return {
            "area_mm2": f"area_mm2 is {plain(area, 2)} mm², more than the {plain(circle, 1)} mm² that a diameter_mm of "
            f"{plain(data['diameter_mm'], 2)} mm holds; give both for one conductor, and check the decimal marks."
        }
    mass, strength = data.get("mass_kg_per_km"), data.get("rated_strength_kn", 0.0)
    if mass is not None and not DENSITIES[0] <= mass / area <= DENSITIES[1]:
        faults["mass_kg_per_km"] = (
            f"mass_kg_per_km is {plain(mass, 1)} kg/km, which no conductor of {plain(area, 2)} mm² weighs (aluminium "
            f"would weigh {plain(2.7 * area)}); check it, and area_mm2."
        )
    if strength > MAX_STRESS * area:
        faults["rated_strength_kn"] = (
            f"rated_strength_kn is {plain(strength, 2)} kN, more than any wire of {plain(area, 2)} mm² bears; "
            "check its unit, and area_mm2."
        )
    return faults
