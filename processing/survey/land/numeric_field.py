"""Reads one number from each feature, as people type it, and keeps account of those that had none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

from ...engine.errors import InputError, nearest_hint
from ...engine.files.parse_numbers import parse_length
from ...engine.units import Unit
from ..vector.attributes import text_of
from ..vector.field_names import metres_in
from .near_route import Feature, Layer

MAX_NAMED = 10

Parser = Callable[[Any], float]  # raises ValueError for what it cannot read


class NumericField:
    """A field of numbers that some layers may have. `make_parser` is given each that has it, and its name there."""

    def __init__(
        self, layers: Sequence[Layer], name: str, make_parser: Callable[[Layer, str], Parser], is_length: bool = False
    ) -> None:
        self.names = {layer: found for layer in layers if (found := layer.use_field(name, is_length))}
        self._parsers = {layer: make_parser(layer, found) for layer, found in self.names.items()}

    def cell(self, layer: Layer, feature: Feature) -> Any:
        return feature.cells[self.names[layer]] if layer in self.names else None

    def is_empty(self, layer: Layer, feature: Feature) -> bool:
        return is_empty(self.cell(layer, feature))

    def read(self, layer: Layer, feature: Feature) -> float | None:
        """Returns the number; None where the field is empty, or holds none."""
        try:
            return None if self.is_empty(layer, feature) else self._parsers[layer](self.cell(layer, feature))
        except ValueError:
            return None


class Tally:
    """Counts features for a run's warnings: each once, however many routes it is near."""

    def __init__(self) -> None:
        self._words: dict[tuple[Layer, int], str] = {}

    def add(self, layer: Layer, feature: Feature, words: str = "") -> None:
        self._words[layer, feature.id] = words

    def __len__(self) -> int:
        return len(self._words)

    def __str__(self) -> str:
        more = len(self) - MAX_NAMED
        return ", ".join(list(self._words.values())[:MAX_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def length_parser(field: str, bare: Unit, within: tuple[float, float]) -> Parser:
    """Returns a parser of lengths. A bare number is in the unit that the field's name gives, or else in `bare`."""
    unit = Unit("", metres_in(field) or bare.metres)
    return lambda cell: parse_length(cell, unit, within)


def is_empty(value: Any) -> bool:
    return text_of(value) in ("", "nan")


def quote_cell(cell: Any, layer: Layer, feature: Feature) -> str:
    return f"'{text_of(cell)[:40]}' (feature {feature.id} of '{layer.name}')"


def require_field(layers: Sequence[Layer], field: str, parameter: str) -> None:
    if layers and not any(layer.use_field(field) for layer in layers):
        names = list(dict.fromkeys(name for layer in layers for name in layer.field_names))
        hint = nearest_hint(field, names) if names else "add one, for it has no fields at all."
        where = f"'{layers[0].name}' has no" if len(layers) == 1 else "none of the layers has a"
        raise InputError(f"{parameter} is '{field}', but {where} field of that name; {hint}")
