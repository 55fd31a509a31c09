"""Reads the unit in a field's name, such as height_ft or cost_k, for every vector input."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ...engine.files.headings import money_unit, split_heading
from ...engine.files.parse_numbers import LENGTH_UNITS

MILE = 1609.344
PER_LENGTH = {**LENGTH_UNITS, "mi": MILE, "mile": MILE}


def find_field(names: Iterable[str], wanted: str, is_length: bool = False) -> str | None:
    """Returns the field of this name in any letter case; or, for a length, one that only adds a unit; or None."""
    names, letters = list(names), split_heading(wanted)
    for matches in (
        lambda name: name == wanted,
        lambda name: name.casefold() == wanted.casefold(),
        lambda name: is_length and letters == (split_heading(name)[0], "") and metres_in(name) is not None,
    ):
        for name in filter(matches, names):
            return name
    return None


def metres_in(name: str) -> float | None:
    """Returns the metres in the unit of length that a field's name gives; None if it gives none."""
    return LENGTH_UNITS.get(split_heading(name)[1].casefold().rstrip("."))


def money_in(name: str) -> float:
    """Returns the money in a 1 of a field: 1,000 for cost_k or 'Cost (k€)', and otherwise mostly 1."""
    for word in _words(name)[1:]:
        try:
            if (scale := money_unit(word)[0]) != 1:
                return scale
        except ValueError:
            continue
    return 1.0


def money_per_km_in(name: str) -> float:
    """Returns the cost of a kilometre for a 1 in a field, which is per kilometre unless it says cost_mile or so."""
    *before, last = _words(name) or [""]
    if before and last.casefold() in PER_LENGTH:
        return money_in("_".join(before)) * 1000 / PER_LENGTH[last.casefold()]
    return money_in(name)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\s_/,()\[\]-]+", name)
