"""Numbers as people type them: decimal points or commas, thousands separators, units and currency signs.

Only one form has two readings: one mark followed by three digits, as in 1,250 and 1.250. It is never guessed.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..units import FOOT, METRE, US_FOOT, Unit

POINT, COMMA = ".", ","
HEIGHTS = (0.0, 900.0)  # metres: nothing built is taller

LENGTH_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "mtr", "mtrs"), METRE.metres),
    **dict.fromkeys(("ft", "foot", "feet", "'"), FOOT.metres),
    **dict.fromkeys(("us-ft", "usft", "ftus"), US_FOOT.metres),
    "mm": 0.001,
    "cm": 0.01,
    "km": 1000.0,
}
DEGREES = ("°", "º", "deg", "degs", "degree", "degrees")
INCH, INCHES = 0.0254, ("in", "inch", "inches", '"')
_SIGNS = str.maketrans("−–’′´”″٫٬．，－", "--'''\"\".,.,-")
_POWER_OF_TEN = re.compile(r"(?<=\d) ?[x×*·] ?10(?:\^ ?([-+]?\d+)|([-⁻][\d⁰¹²³⁴-⁹]+|[⁰¹²³⁴-⁹]+))", re.IGNORECASE)
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_PARTS = re.compile(r"(.*?)([-+]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?)(?:[.,](?=\s|$))?(.*)", re.DOTALL)
_GROUPED = r"[1-9]\d{0,2}(?:(?:%(mark)s\d{3})+|(?:%(mark)s\d\d)+%(mark)s\d{3})"  # in threes, or India's 12,50,000
_FEET_AND_INCHES = re.compile(r"(\d+) ?(?:'|ft\.?) ?-? ?(\d\d?(?:\.\d+)?) ?(?:\"|''|in\.?)", re.IGNORECASE)
_CURRENCY_WORDS = {
    *("eur", "euro", "euros", "usd", "gbp", "inr", "chf", "cad", "aud"),
    *("rs", "kr", "zł", "kč", "fr", "sfr", "lei", "r", "rp", "rm", "руб", "元", "円"),
}
_NOT_CURRENCY_CODES = {"MIO", "MLN", "MIL", "MRD", "TSD", "THS", "LAC", "MAX", "MIN", "TBC", "TBD"}
_INVISIBLE = re.compile(r"[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff\ufffe\uffff]")
_MAX_TEXT = 100


class AmbiguousNumber(ValueError):
    """A number such as 1,250, whose mark nothing explains."""


class Typed(NamedTuple):
    """A cell taken apart: its value under each decimal mark that can explain it, and the words around it."""

    text: str
    readings: dict[str, float]
    affix: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    def scaled(self, factor: float) -> Typed:
        return self._replace(readings={mark: value * factor for mark, value in self.readings.items()}, affix="")

    def within(self, low: float, high: float) -> Typed:
        """Drops a reading that is impossible, where the other is possible."""
        possible = {mark: value for mark, value in self.readings.items() if low <= value <= high}
        return self._replace(readings=possible or self.readings)

    def value(self, decimal: str | None = None) -> float:
        if not self.is_ambiguous:
            return next(iter(self.readings.values()))
        if decimal:
            return self.readings[decimal]
        left, right = re.findall(r"\d+", self.text)[:2]
        cure = f"write {left}{right} or {left}.{right}0"
        raise AmbiguousNumber(f"'{self.text}' may mean {left}{right} or a number with decimals; {cure}")


def parse_number(cell: Any, decimal: str | None = None) -> float:
    """Reads a number, perhaps with a currency. `decimal` is the mark that its neighbours use: see `decimal_mark`.

    Like all here, raises a ValueError whose text is a clause for the user.
    """
    return as_money(take_apart(cell)).value(decimal)


def parse_length(cell: Any, bare: Unit, within: tuple[float, float] = HEIGHTS) -> float:
    """Returns a length in metres, from '12,5', '12 m', '40 ft' or 40' 6". A number alone is in the unit `bare`.

    `within` only settles a number with two readings: 12.500 is no height of 12,500.
    """
    return as_length(take_apart(cell), bare.metres).within(*within).value()


def format_number(value: float) -> str:
    """Returns a number as text that has only one reading: 1.125 gains a zero, or it might be 1125."""
    text = f"{value + 0.0:.15g}"
    return f"{text}0" if take_apart(text).is_ambiguous else re.sub(r"e-0", "e-", text)


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """Returns the decimal mark that these cells prove; None if they prove none, or both."""
    numbers = []
    for cell in cells:
        try:
            numbers.append(take_apart(cell))
        except ValueError:
            continue
    return proven_mark(numbers)


def proven_mark(numbers: Iterable[Typed]) -> str | None:
    marks = {mark for number in numbers if len(number.readings) == 1 for mark in number.readings}
    return marks.pop() if len(marks) == 1 else None


def take_apart(cell: Any) -> Typed:
    if isinstance(cell, (int, float)) and not isinstance(cell, bool) and math.isfinite(cell):
        return Typed(f"{cell:g}", dict.fromkeys((POINT, COMMA), float(cell)))
    shown = tidy(cell)[:_MAX_TEXT]
    text = _POWER_OF_TEN.sub(lambda power: f"e{(power[1] or power[2]).translate(_RAISED)}", shown.translate(_SIGNS))
    if match := _FEET_AND_INCHES.fullmatch(text):
        return Typed(shown, dict.fromkeys((POINT, COMMA), int(match[1]) + float(match[2]) / 12), "ft")
    # Rs. 500 is not .500, and 500,- and 500/- are ways to say that there are no cents.
    text = re.sub(r"(?<=[^\W\d])\.(?=\d)", ". ", re.sub(r"(?<=\d)[.,/]--?(?!\d)", "", text.lstrip("'")))
    if match := _PARTS.fullmatch(text):
        before, digits, after = (part.strip() for part in match.groups())
        if before.startswith("-"):
            before, digits = before[1:], f"-{digits}"
        readings = {mark: value for mark in (POINT, COMMA) if (value := _read(digits, mark)) is not None}
        if readings and not (before and after):
            return Typed(shown, readings, before or after)
    raise ValueError(f"'{shown}' is not a number")


def as_length(number: Typed, bare: float) -> Typed:
    """Converts to metres; `bare` is the metres in a number that has no unit."""
    word = number.affix.casefold().rstrip(".")
    if word in INCHES:
        return number.scaled(INCH)
    if number.affix and word not in LENGTH_UNITS:
        raise ValueError(f"'{number.text}' is not a length; write a number, with m or ft if you like")
    return number.scaled(LENGTH_UNITS.get(word, bare))


def as_money(number: Typed) -> Typed:
    if number.affix and not is_currency(number.affix):
        raise ValueError(f"'{number.text}' is not a number; write it out in full")
    if number.is_ambiguous and number.affix in ("£", "$", "€", "₹", "¥"):  # none of these is priced to three decimals
        mark = max(number.readings, key=lambda mark: abs(number.readings[mark]))
        return number._replace(readings={mark: number.readings[mark]})
    return number


def is_currency(word: str) -> bool:
    """Tells whether a word is a sign (£, US$), a code (EUR) or a short form (Rs). k£ and M€ scale, and are not."""
    if len(word) == 1 and unicodedata.category(word) == "Sc":
        return True
    if re.fullmatch(r"[A-Z]{3}|(?:[A-Z]{2}|[ACRS])\$", word):
        return word not in _NOT_CURRENCY_CODES
    return word == "Ft" or word.casefold().rstrip(".") in _CURRENCY_WORDS


def tidy(cell: Any) -> str:
    """Returns a cell as text, without invisible characters, and with every run of blanks as one plain space."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = _INVISIBLE.sub("", "" if cell is None else str(cell))
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _read(digits: str, decimal: str) -> float | None:
    """Returns the value if `decimal` is the decimal mark, or None if the digits then make no sense."""
    mantissa, _, exponent = digits.lower().partition("e")
    sign = mantissa[0] if mantissa[0] in "+-" else ""
    integer, _, fraction = mantissa[len(sign) :].partition(decimal)
    marks = [" ", "'", re.escape(COMMA if decimal == POINT else POINT)]
    grouped = not exponent and any(re.fullmatch(_GROUPED % {"mark": mark}, integer) for mark in marks)
    if not (grouped or re.fullmatch(r"\d*", integer)) or not re.fullmatch(r"\d*", fraction):
        return None
    value = float(f"{sign}{''.join(filter(str.isdigit, integer))}.{fraction}0e{exponent or 0}")
    return value if math.isfinite(value) else None
