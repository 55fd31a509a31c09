"""Areas in which a tower may not stand, which the line may not enter, or in which either costs more."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

from ...engine.errors import InputError
from ...engine.files.parse_numbers import decimal_mark, parse_number
from ...engine.profile import Landmark
from ...engine.progress import Progress
from ..vector.field_names import money_in, money_per_km_in
from ..vector.outlines import AREAS, LINES
from .constraints import Constraints, merge_intervals
from .footprints import Interval, Legs
from .near_route import Feature, Layer
from .numeric_field import NumericField, Parser, Tally, quote_cell
from .shapes import COST, NO_LINE, LandShape

MAX_COST = 1e13


class Zones:
    """Layers of polygons or outlines. The pins that label them, as in a KML file, are no zones."""

    def __init__(self, layers: Sequence[Layer], parameter: str) -> None:
        self.layers, self._parameter, self._open_lines = layers, parameter, Tally()
        for layer in layers:
            layer.fills_outlines = True
            layer.use_field("name")
        if not any(layer.may_have_areas() for layer in layers):
            raise InputError(
                f"{parameter} needs polygons, but '{layers[0].name}' has only points or open lines; buffer them, or "
                "join them with QGIS's Polygonize."
            )

    def warnings(self) -> list[str]:
        words = (
            f"These lines of {self._parameter} cross a route but enclose nothing, so they are no zones: "
            f"{self._open_lines}; close or buffer them."
        )
        return [words] if self._open_lines else []

    def _find_areas(
        self, layer: Layer, legs: Legs, reach: float, progress: Progress
    ) -> Iterator[tuple[Feature, LandShape]]:
        for feature in layer.near(legs.alignment, reach, progress):
            for shape, near in legs.footprints(feature.geometry, layer.crs, reach):
                if shape.area or feature.geometry.type() == AREAS:
                    yield feature, LandShape("", shape, near, _name(layer, feature))

    def _find_crossed(self, layer: Layer, legs: Legs, progress: Progress) -> Iterator[tuple[Feature, list[Interval]]]:
        for feature in layer.near(legs.alignment, 0.0, progress):
            if not (intervals := merge_intervals(legs.inside(feature.geometry, layer.crs))):
                continue
            if feature.geometry.type() == AREAS or feature.geometry.area() > 0:
                yield feature, intervals
            elif feature.geometry.type() == LINES:
                self._open_lines.add(layer, feature, f"feature {feature.id} of '{layer.name}'")


class BarredZones(Zones):
    """Zones of the kind NO_TOWER or NO_LINE."""

    def __init__(self, layers: Sequence[Layer], parameter: str, kind: str) -> None:
        super().__init__(layers, parameter)
        self._kind = kind

    def shapes(self, layer: Layer, legs: Legs, reach: float, progress: Progress) -> Iterator[LandShape]:
        return (area._replace(kind=self._kind) for _, area in self._find_areas(layer, legs, reach, progress))

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        barred = marks.no_line if self._kind == NO_LINE else marks.barred
        for feature, intervals in self._find_crossed(layer, legs, progress):
            barred += intervals
            marks.landmarks += [Landmark(*interval, "zone", _name(layer, feature)) for interval in intervals]


class CostZones(Zones):
    def __init__(self, layers: Sequence[Layer], field: str, km_field: str) -> None:
        super().__init__(layers, "COST_ZONES")
        self._fields = (
            NumericField(layers, field, _cost_parser(money_in)),
            NumericField(layers, km_field, _cost_parser(money_per_km_in)),
        )
        self._seen, self._free = Tally(), Tally()

    def shapes(self, layer: Layer, legs: Legs, reach: float, progress: Progress) -> Iterator[LandShape]:
        for feature, area in self._find_areas(layer, legs, reach, progress):
            cost, cost_km = (_read_cost(field, layer, feature) for field in self._fields)
            yield area._replace(kind=COST, cost=cost, cost_km=cost_km)

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        for feature, intervals in self._find_crossed(layer, legs, progress):
            self._seen.add(layer, feature)
            if all(field.is_empty(layer, feature) for field in self._fields):
                self._free.add(layer, feature)
            for field, costs in zip(self._fields, (marks.costs, marks.km_costs)):
                if cost := _read_cost(field, layer, feature):
                    costs += [(start, end, cost) for start, end in intervals]

    def warnings(self) -> list[str]:
        words = f"{len(self._free):,} of {len(self._seen):,} cost zones on the route have no cost, and add nothing."
        return [*super().warnings(), *([words] if self._free else [])]


def _name(layer: Layer, feature: Feature) -> str:
    return layer.text(feature, "name") or layer.name


def _cost_parser(scale_of: Callable[[str], float]) -> Callable[[Layer, str], Parser]:
    def make_parser(layer: Layer, field: str) -> Parser:
        cells = (feature.cells[field] for feature in layer.sample())
        decimal, scale = decimal_mark(cell for cell in cells if isinstance(cell, str)), scale_of(field)
        return lambda cell: scale * parse_number(cell, decimal)

    return make_parser


def _read_cost(field: NumericField, layer: Layer, feature: Feature) -> float:
    cost = 0.0 if field.is_empty(layer, feature) else field.read(layer, feature)
    if cost is None or not 0 <= cost <= MAX_COST:
        quoted = quote_cell(field.cell(layer, feature), layer, feature)
        raise InputError(f"The cost {quoted} is unclear or negative; write a plain number, such as 12000.")
    return cost
