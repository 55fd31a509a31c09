"""The heading of a column, or the name of a field: what it holds, and in which unit."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

from .parse_numbers import DEGREES, LENGTH_UNITS, is_currency, tidy

COST_HEADINGS = ("cost", "towercost", "unitcost", "price")
_SCALES = {
    **dict.fromkeys(("k", "thousand", "thousands", "000", "000s", "1000", "1000s"), 1e3),
    **dict.fromkeys(("lakh", "lakhs"), 1e5),
    **dict.fromkeys(("m", "mio", "million", "millions"), 1e6),
}
# A unit is cut from the end of a run of letters only after such a word: 'shaft' and 'left' are not in feet.
_JOINED = re.compile(
    r"(.*(?:height|hgt|clearance|elev|elevation|level|width|span|chainage|station|offset|top|agl)|ht|h|z)"
    r"(usft|ftus|ft|feet|met(?:re|er)s|km|m)"
)


@lru_cache(maxsize=1024)  # every row of a table is tried as its header
def letters_of(text: str) -> str:
    """Returns a heading's letters and digits in lower case, with 'maximum' and 'minimum' cut short."""
    return re.sub(r"^(max|min)imum", r"\1", re.sub(r"[\W_]", "", text.casefold()))


def split_heading(cell: Any) -> tuple[str, str]:
    """Splits 'Max. angle (°)' into ('maxangle', '°'), and 'height_ft' or 'HEIGHTFT' into ('height', 'ft')."""
    text = tidy(cell)[:100]
    if match := re.fullmatch(r"(.+?)[(\[](.*)[)\]]\W*", text):
        return letters_of(match[1]), match[2].strip().removeprefix("in ")
    if match := re.fullmatch(r"(?i)(.+?)[ _,/-]+(?:us[ _-]?ft|ft[ _-]?us)", text):
        return letters_of(match[1]), "us-ft"
    if match := re.fullmatch(r"(.+?)(?:[ _]in)?(?:[ _,/-]+([^ _,/-]+)|([^\w\s]))", text):
        last = match[2] or match[3]
        is_money = letters_of(match[1]) in COST_HEADINGS and is_currency(last)
        if last.casefold() in (*LENGTH_UNITS, *DEGREES) or is_money:
            return letters_of(match[1]), last
    words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", text)
    for at, word in enumerate(words):
        rest = letters_of("".join(words[:at] + words[at + 1 :]))
        if rest and word.casefold() in LENGTH_UNITS and (at or word.casefold() in ("ft", "feet")):
            return rest, word.casefold()
    if match := _JOINED.fullmatch(letters_of(text)):
        return match[1], match[2]
    return letters_of(text), ""


def money_unit(unit: str) -> tuple[float, str]:
    """Returns the scale and the currency of 'EUR', 'k£', '£000' or 'Rs lakh'. Raises `ValueError` for others."""
    text = re.sub(r"['’]| ?(/|per )(tower|each|unit)$|\beach$", "", unit).strip()
    for word, scale in {**_SCALES, "": 1.0}.items():
        for pattern in (f"{word} ?(.*)", f"(.*?) ?{word}"):
            match = None if word and is_currency(text) else re.fullmatch(pattern, text, re.IGNORECASE)
            if match and (not match[1] or is_currency(match[1])):
                return scale, match[1]
    raise ValueError("name only a currency, such as (EUR), or its thousands, such as (k€)")
