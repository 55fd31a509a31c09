"""Reads one number from each feature, as people type it, and keeps account of those that had none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

from ...engine.errors import InputError, nearest_hint
from ..vector.attributes import text_of
from .near_route import Feature, Layer

MAX_NAMED = 10


class NumericField:
    """A field of numbers; `parse` raises ValueError for what it cannot read. A feature near many routes counts once."""

    def __init__(self, parse: Callable[[Any], float], highest: float) -> None:
        self._parse, self._highest = parse, highest
        self._seen: set[tuple[int, int]] = set()
        self.unreadable: list[str] = []
        self.empty = self.zeros = 0

    @property
    def count(self) -> int:
        return len(self._seen)

    def read(self, layer: Layer, feature: Feature) -> float | None:
        """Returns the number; None where the field is empty, or holds no number from zero to the highest."""
        key = id(layer), feature.id
        is_new = key not in self._seen
        self._seen.add(key)
        if is_empty(feature.value):
            self.empty += is_new
            return None
        try:
            value = self._parse(feature.value)
        except ValueError:
            value = -1.0
        if 0 <= value <= self._highest:
            self.zeros += is_new and value == 0
            return value
        if is_new:
            self.unreadable.append(quote_value(layer, feature))
        return None

    def name_unreadable(self) -> str:
        more = len(self.unreadable) - MAX_NAMED
        return ", ".join(self.unreadable[:MAX_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def is_empty(value: Any) -> bool:
    return text_of(value) in ("", "nan")


def quote_value(layer: Layer, feature: Feature) -> str:
    return f"'{text_of(feature.value)[:40]}' (feature {feature.id} of '{layer.name}')"


def require_field(layers: Sequence[Layer], field: str, parameter: str) -> None:
    if layers and not any(layer.has_field for layer in layers):
        names = list(dict.fromkeys(name for layer in layers for name in layer.field_names))
        hint = nearest_hint(field, names) if names else "add one, for it has no fields at all."
        where = f"'{layers[0].name}' has no" if len(layers) == 1 else "none of the layers has a"
        raise InputError(f"{parameter} is '{field}', but {where} field of that name; {hint}")
