"""Areas in which a tower may not stand, or costs more."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsWkbTypes

from ...engine.errors import InputError
from ...engine.files.parse_numbers import decimal_mark, parse_number
from ...engine.progress import Progress
from .constraints import Constraints, merge_intervals
from .footprints import Interval, Legs
from .near_route import Feature, Layer
from .numeric_field import NumericField, quote_value

MAX_COST = 1e13
NO_AREA = (QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.LineGeometry)


class NoTowerZones:
    def __init__(self, layer: Layer) -> None:
        _require_polygons(layer, "NO_TOWER_ZONES")
        self.layers = [layer]

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        for _, intervals in _find_crossed(layer, legs, progress):
            marks.barred += intervals

    def warnings(self) -> list[str]:
        return []


class CostZones:
    def __init__(self, layer: Layer) -> None:
        _require_polygons(layer, "COST_ZONES")
        self.layers = [layer]
        decimal = decimal_mark(value for value in layer.some_values() if isinstance(value, str))
        self._costs = NumericField(lambda cell: parse_number(cell, decimal), MAX_COST)

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        for feature, intervals in _find_crossed(layer, legs, progress):
            cost = self._costs.read(layer, feature)
            if self._costs.unreadable:
                raise InputError(
                    f"The cost {quote_value(layer, feature)} is unclear or negative; "
                    "write a plain number, such as 12000."
                )
            if cost:
                marks.costs += [(start, end, cost) for start, end in intervals]

    def warnings(self) -> list[str]:
        empty, count = self._costs.empty, self._costs.count
        return [f"{empty:,} of {count:,} cost zones on the route have no cost, and add nothing."] if empty else []


def _find_crossed(layer: Layer, legs: Legs, progress: Progress) -> Iterator[tuple[Feature, list[Interval]]]:
    for feature in layer.near(legs.alignment, 0.0, progress):
        intervals = []
        for shape, near in legs.footprints(feature.geometry, layer.crs, 0.0):
            for leg in near:
                intervals += legs.within(shape, leg, 0.0)
        if intervals:
            yield feature, merge_intervals(intervals)


def _require_polygons(layer: Layer, parameter: str) -> None:
    if QgsWkbTypes.geometryType(layer.geometry_type) in NO_AREA:
        raise InputError(f"{parameter} needs polygons, but '{layer.name}' has points or lines; buffer them first.")
