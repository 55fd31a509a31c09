"""The table of design keys. Each is a dataclass field; its file key, parameter, unit, help and range follow from it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .errors import InputError
from .units import Unit, plain

LENGTH, MONEY = "length", "money"  # units that follow the design's own


@dataclass(frozen=True)
class Setting:
    label: str
    help: str
    low: float
    high: float
    unit: str  # LENGTH, MONEY, a fixed unit such as "°C", or empty for a pure number

    @property
    def is_length(self) -> bool:
        return self.unit == LENGTH

    def to_engine(self, value: float, unit: Unit) -> float:
        return unit.to_metres(value) if self.is_length else value

    def to_user(self, value: float, unit: Unit) -> float:
        return unit.from_metres(value) if self.is_length else value

    def show(self, value: float, unit: Unit) -> str:
        return unit.show(value, 2) if self.is_length else plain(value, 7)

    def complaint(self, key: str, value: float, unit: Unit) -> str:
        """Says what is wrong with a value; returns an empty text if it is in range."""
        if math.isfinite(value) and self.low <= value <= self.high:
            return ""
        low, high = self.show(self.low, unit), self.show(self.high, unit)
        return f"{key} is {self.show(value, unit)}; give a value from {low} to {high}."


def length(label: str, help: str, low: float, high: float) -> Any:  # noqa: A002
    """Declares a key for a length, absent by default. Its range is in metres."""
    return field(default=None, metadata={"setting": Setting(label, help, low, high, LENGTH)})


def number(label: str, help: str, low: float, high: float, unit: str = "", default: float | None = None) -> Any:  # noqa: A002
    """Declares a key whose value is the same in metres and in feet, absent unless it has a default."""
    return field(default=default, metadata={"setting": Setting(label, help, low, high, unit)})


def settings_of(group: Any) -> dict[str, Setting]:
    """Returns the settings of a dataclass or of its instance, by key."""
    return {f.name: f.metadata["setting"] for f in fields(group) if "setting" in f.metadata}


def values_of(group: Any, unit: Unit) -> dict[str, float]:
    """Returns the values that are set, as the user would type them."""
    return {k: s.to_user(v, unit) for k, s in settings_of(group).items() if (v := getattr(group, k)) is not None}


def in_metres(group: Any, values: Mapping[str, float], unit: Unit) -> dict[str, Any]:
    """Returns those of the user's values that belong to the group, as the engine holds them."""
    return {key: s.to_engine(values[key], unit) for key, s in settings_of(group).items() if key in values}


def require_in_range(group: Any, unit: Unit, where: str = "") -> None:
    for key, setting in settings_of(group).items():
        value = getattr(group, key)
        if value is not None and (complaint := setting.complaint(key, value, unit)):
            raise InputError(where + complaint)
