"""Reads a tower from a feature: of the user's own layer, or of a result."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from qgis.core import QgsFeature, QgsFields, QgsPoint

from ...engine.design import Design
from ...engine.profile import Profile
from ...engine.units import Unit
from ..vector.attributes import field_index, number_of, text_of
from .match_type import Described, drop_stale_height, read_description

CELLS = ("route", "stamp", "chainage", "tower", "height", "kind", "cost", "pinned", "fixed", "place_pin")


class TowerPoint(NamedTuple):
    """A tower as its layer has it: in the layer's CRS and the design's unit. A missing number is NaN."""

    feature: int
    x: float
    y: float
    route: str
    stamp: str
    chainage: float
    cost: float
    pinned: bool
    cells: tuple[Any, Any, Any]  # tower, height, kind
    place_pinned: bool = False

    @classmethod
    def of(cls, feature: QgsFeature) -> TowerPoint:
        """Returns the tower of a result's feature, whose `fixed` is derived and may lag behind an edit."""
        return next(read_points(feature, {**find_columns(feature.fields()), "fixed": None}))

    def describe(
        self, design: Design, profile: Profile | None, offset: float = 0.0, bare: Unit | None = None
    ) -> Described:
        """Returns what the cells say of the tower's type, as `read_description` reads them. Raises `InputError`."""
        price = self.cost
        if profile is not None and math.isfinite(self.chainage):  # a result's cost includes that of the zones there
            price -= profile.extra_cost[profile.nearest(design.unit.to_metres(self.chainage))]
        return drop_stale_height(read_description(*self.cells, design.unit, offset, bare), price, design)


def find_columns(fields: QgsFields) -> dict[str, int | None]:
    return {name: field_index(fields, name) for name in CELLS}


def read_points(feature: QgsFeature, columns: dict[str, int | None]) -> Iterator[TowerPoint]:
    """Yields a tower at the middle of each part of a feature; one at NaN if it has no geometry."""
    values, geometry = feature.attributes(), feature.geometry()
    route, stamp, chainage, tower, height, kind, cost, pinned, fixed, place_pin = (
        None if column is None else values[column] for column in columns.values()
    )
    is_pinned = _is_set(pinned) or (text_of(fixed) == "pinned" and not _is_set(place_pin))
    said = text_of(route), text_of(stamp), number_of(chainage), number_of(cost), is_pinned, (tower, height, kind)
    places = [part if isinstance(part, QgsPoint) else part.centroid() for part in geometry.constParts()]
    for x, y in [(place.x(), place.y()) for place in places] or [(math.nan, math.nan)]:
        yield TowerPoint(feature.id(), x, y, *said, _is_set(place_pin) and not is_pinned)


def _is_set(cell: Any) -> bool:
    return number_of(cell) > 0 or text_of(cell) == "True"
