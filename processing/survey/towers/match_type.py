"""Decides which type of tower a user means by a name, a height, a kind, or any of them together."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from ...engine.design import SUSPENSION, TENSION, TERMINAL, Design, TowerType, at_least
from ...engine.design_fields import settings_of
from ...engine.errors import InputError
from ...engine.files.parse_numbers import parse_length
from ...engine.tower_words import read_kind
from ...engine.units import Unit
from ..vector.attributes import text_of

AS_NAMED = 0.006  # metres: a height that was rounded to two decimals is still its type's
SAME_COST = 0.006


class Described(NamedTuple):
    name: str = ""
    height: float | None = None
    kind: str = ""


def read_description(
    name: Any, height: Any, kind: Any, unit: Unit, offset: float = 0.0, bare: Unit | None = None
) -> Described:
    """Reads the `tower`, `height` and `kind` cells, taking `offset` off the height. Raises `InputError`.

    A height without a unit is in `bare`, or else in `unit`, which is that of messages.
    """
    word = read_kind(text_of(kind)) if text_of(kind) else ""
    if not text_of(height):
        return Described(text_of(name), None, word)
    try:
        metres = parse_length(height, bare or unit)
    except ValueError:
        raise InputError(f"The height '{text_of(height)}' cannot be read; write it like 24.5 or 80 ft.") from None
    return Described(text_of(name), clamp_height(metres, offset, unit), word)


def drop_stale_height(said: Described, price: float, design: Design) -> Described:
    """Drops the height of a result's tower whose name alone was edited: `price` is still that of what stood there."""
    before = [t for t in design.catalogue if abs(t.cost - price) < SAME_COST]
    named = [t for t in design.catalogue if t.name.casefold() == said.name.casefold()]
    if said.height is None or not named or any(t in before for t in named):
        return said
    return Described(said.name) if any(abs(t.height - said.height) <= AS_NAMED for t in before) else said


def clamp_height(surveyed: float, offset: float, unit: Unit) -> float:
    """Returns the height of the conductor's clamp, which is `offset` below what was surveyed."""
    allowed = settings_of(TowerType)["height"]
    if not allowed.low <= surveyed - offset <= allowed.high:
        raise InputError(
            f"The height{' less TOWER_HEIGHT_OFFSET' if offset else ''} is {unit.show(surveyed - offset, 2)}; "
            f"give one from {unit.show(allowed.low, 2)} to {unit.show(allowed.high)}."
        )
    return surveyed - offset


def tower_type(design: Design, said: Described, angle: float, at_end: bool) -> tuple[TowerType, list[str]]:
    """Returns the type, and remarks on whatever had to be assumed. `angle` is zero away from an angle point.

    A height is always taken as it is, and priced at the next one up. Raises `InputError` if too little is said.
    """
    remarks, named = [], None
    if said.name:
        try:
            named = design.tower(said.name)
        except InputError:
            if said.height is None:
                raise
            remarks.append(f"'{said.name}' is not in the catalogue, so it is taken by its height")
    if named and said.kind not in ("", named.kind):
        remarks.append(f"its kind says {said.kind}, but it is taken as {named.name}, a {named.kind} tower")
    if named and (said.height is None or abs(said.height - named.height) <= AS_NAMED):
        return named, remarks
    if said.height is None:
        raise InputError("It has no type and no height; fill in its tower or height field, or set TOWER_HEIGHT.")

    kind = said.kind or (TERMINAL if at_end else TENSION if angle else SUSPENSION)
    family = design.family_of(named) if named else design.towers_of(kind, angle)
    family = [t for t in family if t.turns(angle)] or family
    tallest = max(t.height for t in family)
    priced = min(at_least(family, min(said.height - AS_NAMED, tallest)), key=lambda t: (t != named, t.cost))
    height = design.unit.show(said.height, 2)
    if said.height > tallest + AS_NAMED:
        remarks.append(f"{height} is above every such tower in the catalogue, so it is priced as {priced.name}")
    elif named and priced != named:
        remarks.append(f"{named.name} is {design.unit.show(named.height, 2)} high, but its height of {height} is used")
    return priced if abs(priced.height - said.height) <= AS_NAMED else replace(priced, height=said.height), remarks
