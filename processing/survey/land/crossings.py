"""Roads, rail and water: the clearance that they ask for, and where towers may not stand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...engine.design import DEFAULT_CROSSING_WIDTH, Design
from ...engine.files.parse_numbers import HEIGHTS
from ...engine.layout import WARNING, Problem
from ...engine.profile import Landmark
from ...engine.progress import Progress
from ..vector.outlines import find_enclosed
from .constraints import Constraints, merge_intervals
from .footprints import FLAT, Interval, Legs
from .near_route import Feature, Layer
from .numeric_field import NumericField, Tally, length_parser, quote_cell
from .shapes import CROSSING, LandShape

MAX_CLEARANCE = 200.0


class Crossings:
    """The crossing layers. With `fills_outlines` None, closed lines are areas in a layer that has no open ones."""

    def __init__(
        self, layers: Sequence[Layer], design: Design, field: str, name_field: str, fills_outlines: bool | None
    ) -> None:
        self.layers, self._unit, self._rules, self._name_field = layers, design.unit, design.rules, name_field
        width, default = self._rules.crossing_width, self._rules.crossing_clearance
        self._half_width = (DEFAULT_CROSSING_WIDTH if width is None else width) / 2
        self._default = self._rules.clearance if default is None else default
        self.clearances = NumericField(
            layers, field, lambda _, name: length_parser(name, design.unit, HEIGHTS), is_length=True
        )
        self._is_guessing = fills_outlines is None
        for layer in layers:
            layer.use_field(name_field)
            layer.fills_outlines = not layer.has_open_lines() if fills_outlines is None else fills_outlines
        self._seen, self._defaulted, self._unreadable, self._outlines, self._loops = (Tally() for _ in range(5))

    def shapes(self, layer: Layer, legs: Legs, reach: float, progress: Progress) -> Iterator[LandShape]:
        for feature in layer.near(legs.alignment, reach + self._half_width, progress):
            name, clearance = self._name(layer, feature), self._read_clearance(layer, feature) or self._default
            for shape, near in legs.footprints(feature.geometry, layer.crs, reach + self._half_width):
                half_width = 0.0 if shape.area else self._half_width
                yield LandShape(CROSSING, shape, near, name, half_width=half_width, clearance=clearance)

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        setback, side = self._rules.setback or 0.0, self._rules.side_offset or 0.0
        reach = self._half_width + max(setback, side)
        for feature in layer.near(legs.alignment, reach, progress):
            under, barred = [], []
            for shape, near in legs.footprints(feature.geometry, layer.crs, reach):
                half_width = 0.0 if shape.area else self._half_width
                for leg in near:
                    barred += legs.within(shape, leg, half_width + setback)
                    under += legs.beside(legs.grow(shape, leg, half_width, side), leg, side, FLAT)
            marks.barred += barred
            if under:
                self._mark_clearance(layer, feature, merge_intervals(under), marks)
                self._count_closed_line(layer, feature, legs, self._half_width + setback)
            else:  # it only keeps towers away
                name = f"beside {self._name(layer, feature)}"
                marks.landmarks += [Landmark(*interval, "zone", name) for interval in merge_intervals(barred)]

    def warnings(self) -> list[str]:
        found, default = [], self._unit.show(self._default, 2)
        share = f"{len(self._defaulted):,} of {len(self._seen):,} crossings have no clearance of their own"
        if self._defaulted and self._rules.crossing_clearance is None:
            found.append(
                f"{share} and the design has no crossing_clearance, so they took the ground's {default}; "
                "set CROSSING_CLEARANCE."
            )
        elif self._defaulted and self.clearances.names:
            found.append(f"{share}, and took the default of {default} (CROSSING_CLEARANCE).")
        if self._unreadable:
            found.append(f"These crossing clearances could not be read: {self._unreadable}.")
        if self._outlines:
            found.append(
                f"These closed lines are taken as the outlines of areas, such as lakes: {self._outlines}; if they are "
                "ring roads, set CLOSED_LINES to lines."
            )
        if self._loops:
            found.append(
                f"These closed lines are taken as ring roads, so towers may stand inside: {self._loops}; if they are "
                "the outlines of lakes or other areas, set CLOSED_LINES to areas."
            )
        return found

    def _name(self, layer: Layer, feature: Feature) -> str:
        return layer.text(feature, self._name_field) or layer.name

    def _read_clearance(self, layer: Layer, feature: Feature) -> float | None:
        own = self.clearances.read(layer, feature)
        return own if own is not None and 0 <= own <= MAX_CLEARANCE else None

    def _mark_clearance(self, layer: Layer, feature: Feature, intervals: list[Interval], marks: Constraints) -> None:
        own = self._read_clearance(layer, feature)
        marks.crossings += [(*interval, own or self._default) for interval in intervals]
        marks.landmarks += [Landmark(*i, CROSSING, self._name(layer, feature), own or self._default) for i in intervals]
        self._seen.add(layer, feature)
        if not own:
            self._defaulted.add(layer, feature)
        if own is None and not self.clearances.is_empty(layer, feature):
            quoted = quote_cell(self.clearances.cell(layer, feature), layer, feature)
            self._unreadable.add(layer, feature, quoted)
            words = f"the clearance {quoted} cannot be read, so {self._unit.show(self._default, 2)} was taken."
            marks.problems += [
                Problem(*i, WARNING, "crossing", f"{self._unit.interval(*i)}: {words}") for i in intervals
            ]

    def _count_closed_line(self, layer: Layer, feature: Feature, legs: Legs, margin: float) -> None:
        """Notes a guess that matters: a roundabout has no room for a tower, whichever way it is read."""
        if not self._is_guessing:
            return
        areas = [feature.geometry] if feature.is_outline else find_enclosed(feature.geometry, layer.crs)
        if any(end - start > 2 * margin for area in areas for start, end in legs.inside(area, layer.crs)):
            tally = self._outlines if feature.is_outline else self._loops
            tally.add(layer, feature, f"feature {feature.id} of '{layer.name}'")
