"""Decides how high an obstacle is: by the level of its top, its height, OpenStreetMap's tags, or the default."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...engine.errors import InputError
from ...engine.files.parse_numbers import HEIGHTS, parse_length, parse_number
from ...engine.units import METRE, Unit
from ..vector.attributes import text_of
from ..vector.field_names import metres_in
from .near_route import Feature, Layer
from .numeric_field import NumericField, Parser, Tally, length_parser, quote_cell

DEFAULT_HEIGHT = 8.0
MAX_HEIGHT = 1000.0
LEVELS = (-900.0, 9000.0)
HIGHEST_Z = "$z"
MIN_RISE = 1.0  # a top that is nearer its ground is a footprint's level, or no level at all
STOREY, ROOF, MAX_STOREYS = 3.0, 3.0, 200
STOREY_FIELDS = ("building:levels", "building_levels", "storeys")
MIN_LEVEL, MAX_BUILDING = 40.0, 60.0  # a height over the one that is the ground's level plus at most the other is odd


class HeightSettings(NamedTuple):
    """The values of OBSTACLE_HEIGHT_FIELD, OBSTACLE_TOP_FIELD, OBSTACLE_HEIGHT_UNITS and OBSTACLE_HEIGHT (metres)."""

    field: str = "height"
    top_field: str = ""
    unit: Unit | None = None  # None leaves it to each field's name, and then to the design
    default: float = DEFAULT_HEIGHT


class Size(NamedTuple):
    """An obstacle reaches the level `top`, and `height` above its ground; either may be NaN."""

    top: float
    height: float
    doubts: list[str]  # clauses for the user


class ObstacleHeights:
    def __init__(self, layers: Sequence[Layer], settings: HeightSettings, unit: Unit) -> None:
        if not 0 <= settings.default <= MAX_HEIGHT:
            shown = unit.show(settings.default, 2)
            raise InputError(f"OBSTACLE_HEIGHT is {shown}; give a value from 0 to {unit.show(MAX_HEIGHT)}.")
        self._settings, self._unit = settings, unit
        self._overruled: list[str] = []  # warnings
        self._uses_z = settings.top_field.casefold() == HIGHEST_Z
        self.heights = NumericField(
            layers, settings.field, lambda _, field: self._parser(field, HEIGHTS), is_length=True
        )
        self.tops = NumericField(layers, settings.top_field, lambda _, field: self._parser(field, LEVELS))
        for layer in layers:
            for field in ("other_tags", "altitudeMode", *STOREY_FIELDS):
                layer.use_field(field)
        self._seen, self._defaulted, self._raised, self._unreadable, self._zeros, self._bad_tops, self._levels = (
            Tally() for _ in range(7)
        )

    def measure(self, layer: Layer, feature: Feature, ground: float, is_counted: bool = True) -> Size:
        """Returns an obstacle's size. `ground` is the highest that is known under it, or NaN."""
        doubts: list[str] = []

        def note(tally: Tally, words: str = "") -> str:
            if is_counted:
                tally.add(layer, feature, words)
            return words

        note(self._seen)
        top, cell = self._read_top(layer, feature, ground)
        if cell and not LEVELS[0] <= top <= min(LEVELS[1], ground + MAX_HEIGHT):
            top = math.nan
        if top >= ground + MIN_RISE or (math.isnan(ground) and top > 0):
            return Size(top, math.nan, doubts)
        if cell:
            quoted = note(self._bad_tops, quote_cell(cell, layer, feature))
            doubts.append(f"the top {quoted} is no level above the ground there, so its height was taken")
        height, cell = self._read_height(layer, feature)
        quoted = quote_cell(cell, layer, feature)
        is_level = height is not None and looks_like_level(height, ground)
        if is_level:
            doubts.append(
                f"the height {note(self._levels, quoted)} looks like a level, since the ground there is at "
                f"{self._unit.show(ground)}; if it is, name that field in OBSTACLE_TOP_FIELD"
            )
        if height is not None and 0 <= height <= MAX_HEIGHT:
            if height == 0:
                note(self._zeros)
            return Size(top, height, doubts)
        by_storeys = _height_by_storeys(layer, feature)
        taken = max(self._settings.default, by_storeys, height - ground if height and is_level else 0.0)
        note(self._raised if by_storeys > self._settings.default else self._defaulted)
        if cell:
            note(self._unreadable, quoted)
            doubts.append(f"the height {quoted} cannot be read, so {self._unit.show(taken, 2)} was taken")
        return Size(top, taken, doubts)

    def warnings(self, where: str) -> list[str]:
        """Returns what was assumed of the obstacles that were counted, which are `where`."""
        found, all_seen = list(dict.fromkeys(self._overruled)), f"of {len(self._seen):,} obstacles {where}"
        if self._defaulted:
            found.append(
                f"{len(self._defaulted):,} {all_seen} took the default height of "
                f"{self._unit.show(self._settings.default, 2)} (OBSTACLE_HEIGHT), having none of their own."
            )
        if self._raised:
            found.append(
                f"{len(self._raised):,} {all_seen} have storeys but no height, and took {self._unit.show(STOREY)} "
                f"for each and {self._unit.show(ROOF)} for the roof."
            )
        if self._unreadable:
            found.append(f"These obstacle heights could not be read: {self._unreadable}.")
        if self._levels:
            found.append(
                f"These obstacle heights look like levels: {self._levels}; if they are, set OBSTACLE_TOP_FIELD."
            )
        if self._bad_tops:
            found.append(
                f"These values of OBSTACLE_TOP_FIELD are no levels above the ground: {self._bad_tops}; check their "
                "unit and datum, or if they are heights, set OBSTACLE_HEIGHT_FIELD."
            )
        if self._zeros:
            found.append(f"{len(self._zeros):,} {all_seen} have a height of 0; if that means unknown, empty the field.")
        return found

    def _parser(self, field: str, within: tuple[float, float]) -> Parser:
        chosen, named = self._settings.unit, metres_in(field)
        if chosen and named and not math.isclose(named, chosen.metres, rel_tol=1e-4):
            self._overruled.append(
                f"The field '{field}' names another unit, but is read in {chosen.name}, as OBSTACLE_HEIGHT_UNITS says."
            )
        return length_parser("" if chosen else field, chosen or self._unit, within)

    def _read_top(self, layer: Layer, feature: Feature, ground: float) -> tuple[float, str]:
        """Returns the level of the top, or NaN, and what was written, which is empty if nothing was."""
        if not self._uses_z:
            top = self.tops.read(layer, feature)
            is_empty = self.tops.is_empty(layer, feature)
            return math.nan if top is None else top, "" if is_empty else text_of(self.tops.cell(layer, feature))
        z = max((vertex.z() for vertex in feature.drawn.vertices() if math.isfinite(vertex.z())), default=math.nan)
        if math.isnan(z):
            return z, ""
        if layer.crs.isGeographic() and not self._settings.unit:  # as in KML and GPX
            return z + ground if layer.text(feature, "altitudeMode") == "relativeToGround" else z, f"{z:g}"
        return (self._settings.unit or self._unit).to_metres(z), f"{z:g}"

    def _read_height(self, layer: Layer, feature: Feature) -> tuple[float | None, str]:
        """Returns the height, or None, and what was written, which is empty if nothing was."""
        if not self.heights.is_empty(layer, feature):
            return self.heights.read(layer, feature), text_of(self.heights.cell(layer, feature))
        tag = _read_tag(layer, feature, "height")
        try:
            return parse_length(tag, METRE) if tag else None, tag  # OpenStreetMap's unit, whatever the design's
        except ValueError:
            return None, tag


def looks_like_level(height: float, ground: float) -> bool:
    """Tells whether a height is more likely the level of a top that stands on this ground."""
    return height > MIN_LEVEL and 0 < height - ground < min(MAX_BUILDING, ground)


def _read_tag(layer: Layer, feature: Feature, key: str) -> str:
    """Returns a value out of other_tags, where GDAL puts the OpenStreetMap tags that have no field."""
    match = re.search(rf'(?:^|[,{{]) ?"{key}" ?(?:=>|:) ?"([^"]*)"', layer.text(feature, "other_tags"))
    return match[1].strip() if match else ""


def _height_by_storeys(layer: Layer, feature: Feature) -> float:
    """Returns 0 if no number of storeys is given. Of several, as in 3;5, the greatest counts."""
    cells = [*(layer.text(feature, field) for field in STOREY_FIELDS), _read_tag(layer, feature, "building:levels")]
    counts = []
    for word in filter(None, re.split(r";|(?<=\d)-", ";".join(cells))):
        try:
            counts.append(parse_number(word, "."))
        except ValueError:
            continue
    return max((STOREY * count + ROOF for count in counts if 0 < count <= MAX_STOREYS), default=0.0)
