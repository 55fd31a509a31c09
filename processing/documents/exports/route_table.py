"""A worksheet whose every row starts with its route's name and ends with its status, so it stays true when sorted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...engine.units import Unit
from ...route_result import RouteResult
from .xlsx_writer import PLAIN, Heading, Worksheet


def route_table(name: str, *headings: Any, footer: str = "") -> Worksheet:
    """Returns an empty table. Each heading is a `Heading`, or just the text of one without decimals."""
    every = ("Route", *headings, "Route status")
    return Worksheet(name, [Heading(heading) if isinstance(heading, str) else heading for heading in every], footer)


def add_row(sheet: Worksheet, result: RouteResult, values: Sequence[Any], font: str = PLAIN) -> None:
    blanks = [None] * (len(sheet.headings) - 2 - len(values))
    sheet.add([result.name, *values, *blanks, result.verdict.status], font)


def length_headings(unit: Unit, *texts: str) -> list[Heading]:
    return [Heading(f"{text} ({unit.name})", 2) for text in texts]


def in_unit(unit: Unit, *lengths: float | None) -> list[float | None]:
    return [None if length is None else length / unit.metres for length in lengths]
