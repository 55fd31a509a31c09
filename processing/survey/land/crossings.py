"""Roads, rail and water: the clearance that they ask for, and where towers may not stand."""

from __future__ import annotations

from collections.abc import Sequence

from ...engine.design import DEFAULT_CROSSING_WIDTH, Design
from ...engine.files.parse_numbers import parse_length
from ...engine.layout import WARNING, Problem
from ...engine.progress import Progress
from .constraints import Constraints, merge_intervals
from .footprints import FLAT, Legs
from .near_route import Layer
from .numeric_field import NumericField, is_empty, quote_value

MAX_CLEARANCE = 200.0


class Crossings:
    def __init__(self, layers: Sequence[Layer], design: Design) -> None:
        self.layers, self._unit, self._rules = layers, design.unit, design.rules
        width, default = self._rules.crossing_width, self._rules.crossing_clearance
        self._half_width = (DEFAULT_CROSSING_WIDTH if width is None else width) / 2
        self._default = self._rules.clearance if default is None else default
        self._clearances = NumericField(lambda cell: parse_length(cell, design.unit), MAX_CLEARANCE)

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        setback, side = self._rules.setback or 0.0, self._rules.side_offset or 0.0
        reach = self._half_width + max(setback, side)
        for feature in layer.near(legs.alignment, reach, progress):
            intervals = []
            for shape, near in legs.footprints(feature.geometry, layer.crs, reach):
                half_width = 0.0 if shape.area else self._half_width
                for leg in near:
                    marks.barred += legs.within(shape, leg, half_width + setback)
                    intervals += legs.beside(legs.grow(shape, leg, half_width, side), leg, side, FLAT)
            own = self._clearances.read(layer, feature) if intervals else None
            for start, end in merge_intervals(intervals):
                marks.crossings.append((start, end, own or self._default))
                if own is None and not is_empty(feature.value):
                    message = (
                        f"{self._unit.interval(start, end)}: the clearance {quote_value(layer, feature)} cannot be "
                        f"read, so {self._unit.show(self._default, 2)} was taken."
                    )
                    marks.problems.append(Problem(start, end, WARNING, "crossing", message))

    def warnings(self) -> list[str]:
        clearances, found = self._clearances, []
        defaulted = clearances.empty + clearances.zeros + len(clearances.unreadable)
        share = f"{defaulted:,} of {clearances.count:,} crossings have no clearance of their own"
        default = self._unit.show(self._default, 2)
        if defaulted and self._rules.crossing_clearance is None:
            found.append(
                f"{share} and the design has no crossing_clearance, so they took the ground's {default}; "
                "set CROSSING_CLEARANCE."
            )
        elif defaulted and any(layer.has_field for layer in self.layers):
            found.append(f"{share}, and took the default of {default} (CROSSING_CLEARANCE).")
        if clearances.unreadable:
            found.append(f"These crossing clearances could not be read: {clearances.name_unreadable()}.")
        return found
