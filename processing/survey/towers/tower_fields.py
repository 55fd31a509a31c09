"""Finds the fields of a user's tower layer that hold heights and kinds, by the words that catalogues use too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import QgsFeatureSource

from ...engine.errors import InputError
from ...engine.files.headings import split_heading
from ...engine.tower_words import ATTACHMENT_HEIGHTS, DOUBTFUL_HEIGHTS, KIND_HEADINGS, OVERALL_HEIGHTS, kind_of
from ...engine.units import Unit
from ..vector.attributes import required_field, text_of
from ..vector.field_names import metres_in
from .tower_point import find_columns

PEAK_HEIGHTS = (*DOUBTFUL_HEIGHTS, *OVERALL_HEIGHTS)
MAX_KIND_WORDS = 100


class Heights(NamedTuple):
    """The values of TOWER_HEIGHT_FIELD, TOWER_HEIGHT and TOWER_HEIGHT_OFFSET."""

    field: str = ""
    default: float | None = None
    offset: float = 0.0


class TowerFields(NamedTuple):
    columns: dict[str, int | None]
    height_unit: Unit  # of bare numbers
    warnings: list[str]


def find_tower_fields(source: QgsFeatureSource, parameter: str, unit: Unit, heights: Heights | None) -> TowerFields:
    """Returns where a layer has each cell of a tower. With `heights`, every tower needs a type or a height."""
    names, columns, warnings = source.fields().names(), find_columns(source.fields()), []
    if heights and heights.field:
        column: int | None = required_field(source.fields(), heights.field, "TOWER_HEIGHT_FIELD")
        if _find_heading([heights.field], PEAK_HEIGHTS) is not None and not heights.offset:
            warnings.append(
                f"The field '{heights.field}' of {parameter} is taken as the lowest conductor's height; if it is the "
                "peak's, clearances are much less than shown: set TOWER_HEIGHT_OFFSET."
            )
    else:
        column = _find_heading(names, ATTACHMENT_HEIGHTS)
        if column is not None and columns["height"] is not None:
            warnings.append(f"{parameter}: the field '{names[column]}' is read, and not '{names[columns['height']]}'.")
        if column is None:
            column = _find_heading(names, ["height"]) if columns["height"] is None else columns["height"]
    columns["height"] = column
    peak = _find_heading(names, PEAK_HEIGHTS) if column is None else None
    if heights and heights.default is None and columns["tower"] is None and column is None:
        hint = "" if peak is None else f" If '{names[peak]}' is measured to the peak, set TOWER_HEIGHT_OFFSET too."
        raise InputError(
            f"{parameter} has no field called tower or height; set TOWER_HEIGHT_FIELD or TOWER_HEIGHT.{hint}"
        )
    if peak is not None and columns["tower"] is None:
        warnings.append(
            f"{parameter}: the field '{names[peak]}' is not read, since it may be the peak's height; if it is the "
            "lowest conductor's, call it height."
        )
    if columns["kind"] is None:
        columns["kind"] = _find_kinds(source, names)
    metres = None if column is None else metres_in(names[column])
    return TowerFields(columns, Unit("", metres) if metres else unit, warnings)


def _find_heading(names: list[str], headings: Sequence[str]) -> int | None:
    letters = [split_heading(name)[0] for name in names]
    return next((letters.index(heading) for heading in headings if heading in letters), None)


def _find_kinds(source: QgsFeatureSource, names: list[str]) -> int | None:
    """Returns a field such as type, if it holds nothing but kinds of tower: it may as well say lattice or steel."""
    for heading in KIND_HEADINGS:
        if (column := _find_heading(names, [heading])) is not None:
            words = {text_of(cell) for cell in source.uniqueValues(column, MAX_KIND_WORDS)} - {""}
            if words and all(map(kind_of, words)):
                return column
    return None
