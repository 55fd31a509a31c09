"""Units of length. The engine works in metres; these convert what the user types and reads."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    name: str
    metres: float

    def to_metres(self, length: float) -> float:
        return length * self.metres

    def from_metres(self, length: float) -> float:
        """Converts a length to this unit, rounded so that 57 ft comes back as 57 and not 56.99999999999999."""
        return round(length / self.metres, 9)

    def number(self, length: float, decimals: int = 0) -> str:
        """Writes a length in metres as a number in this unit, without trailing zeros: '4,180', '6.7'."""
        return plain(length / self.metres, decimals)

    def show(self, length: float, decimals: int = 0) -> str:
        return f"{self.number(length, decimals)} {self.name}"

    def interval(self, start: float, end: float) -> str:
        """Writes '4,180 to 4,730 m', or one chainage where the two read the same."""
        return self.show(end) if self.number(start) == self.number(end) else f"{self.number(start)} to {self.show(end)}"


def plain(value: float, decimals: int = 0) -> str:
    """Writes a number with thousands separators and at most this many decimals."""
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


METRE = Unit("m", 1.0)
FOOT = Unit("ft", 0.3048)
US_FOOT = Unit("us-ft", 1200 / 3937)
UNITS = {unit.name: unit for unit in (METRE, FOOT, US_FOOT)}
DESIGN_UNITS = {unit.name: unit for unit in (METRE, FOOT)}
