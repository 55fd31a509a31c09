"""Buildings, trees and other lines: how high the conductor must stay over them, and where towers may not stand."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.files.parse_numbers import parse_length
from ...engine.layout import WARNING, Problem
from ...engine.progress import Progress
from ...engine.units import Unit
from ..terrain.raster import Raster
from .constraints import Constraints, merge_intervals
from .footprints import Footprint, Interval, Legs
from .near_route import Feature, Layer
from .numeric_field import NumericField, is_empty, quote_value
from .wide_obstacles import Slope, highest_under

DEFAULT_HEIGHT = 8.0
MAX_HEIGHT = 1000.0
MAX_LEVEL_WIDTH = 200.0  # an obstacle that is further across than this follows the ground
NO_GROUND = "the DEM has no data under some or all of an obstacle, so it is taken to stand on the route's ground"


class Obstacles:
    """The obstacle layers. `unit` is that of bare numbers in their height field; `default` is in metres."""

    def __init__(self, layers: Sequence[Layer], dem: Raster, design: Design, unit: Unit, default: float) -> None:
        if not 0 <= default <= MAX_HEIGHT:
            show = design.unit.show
            raise InputError(f"OBSTACLE_HEIGHT is {show(default, 2)}; give a value from 0 to {show(MAX_HEIGHT)}.")
        self.layers, self._dem, self._unit, self._default = layers, dem, design.unit, default
        self._clearance = design.require("obstacle_clearance", "There are obstacles")
        self._corridor = design.require("corridor", "There are obstacles")
        self._setback = design.rules.setback or 0.0
        self._heights = NumericField(lambda cell: parse_length(cell, unit), MAX_HEIGHT)

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        reach = max(self._corridor, self._setback)
        for feature in layer.near(legs.alignment, reach, progress):
            for footprint in legs.footprints(feature.geometry, layer.crs, reach):
                is_wide, intervals = footprint.is_wider_than(MAX_LEVEL_WIDTH), []
                for leg in footprint.legs:
                    marks.barred += legs.within(footprint.shape, leg, self._setback)
                    intervals += self._intervals(footprint, leg, legs, is_wide)
                if intervals:
                    intervals = merge_intervals(intervals)
                    height = self._height(layer, feature, intervals, marks)
                    if is_wide:
                        marks.canopies += [(start, end, height) for start, end in intervals]
                        self._mark_slopes(footprint, height, legs, marks, progress)
                    else:
                        self._mark_roof(footprint, height, intervals, legs, marks)

    def warnings(self) -> list[str]:
        heights, default, found = self._heights, self._unit.show(self._default, 2), []
        if defaulted := heights.empty + len(heights.unreadable):
            found.append(
                f"{defaulted:,} of {heights.count:,} obstacles in the corridor took the default height of {default} "
                "(OBSTACLE_HEIGHT), having none of their own."
            )
        if heights.unreadable:
            found.append(f"These obstacle heights could not be read: {heights.name_unreadable()}.")
        if heights.zeros:
            found.append(
                f"{heights.zeros:,} of {heights.count:,} obstacles in the corridor have a height of 0; "
                "if that means unknown, empty the field."
            )
        return found

    def _intervals(self, footprint: Footprint, leg: int, legs: Legs, is_wide: bool) -> list[Interval]:
        """Returns where an obstacle must be cleared: piece by piece for a wide one, which may come back far on."""
        pieces = legs.beside(footprint.shape, leg, self._corridor)
        if pieces and not is_wide:
            pieces = [(min(start for start, _ in pieces), max(end for _, end in pieces))]
        return [legs.clip(leg, start - self._clearance, end + self._clearance) for start, end in pieces]

    def _height(self, layer: Layer, feature: Feature, intervals: list[Interval], marks: Constraints) -> float:
        height = self._heights.read(layer, feature)
        if height is None and not is_empty(feature.value):
            default = self._unit.show(self._default, 2)
            self._warn(
                intervals, f"the height {quote_value(layer, feature)} cannot be read, so {default} was taken", marks
            )
        return self._default if height is None else height

    def _mark_roof(
        self, footprint: Footprint, height: float, intervals: list[Interval], legs: Legs, marks: Constraints
    ) -> None:
        ground = self._dem.levels(self._dem.places(legs.alignment, footprint.vertices))
        if not np.isnan(ground).all():
            marks.roofs += [(start, end, float(np.nanmax(ground)) + height) for start, end in intervals]
        if np.isnan(ground).any():
            marks.canopies += [(start, end, height) for start, end in intervals]
            self._warn(intervals, NO_GROUND, marks)

    def _mark_slopes(
        self, footprint: Footprint, height: float, legs: Legs, marks: Constraints, progress: Progress
    ) -> None:
        unknown = []
        for leg in footprint.legs:
            for outlines, is_area in legs.outlines(footprint.shape, leg, self._corridor):
                x, ground, holes = highest_under(outlines, is_area, self._dem, legs.alignment, leg, progress)
                if len(holes):
                    unknown.append(self._around(holes, legs, leg))
                if len(x):
                    bounds = self._around(np.r_[x, holes], legs, leg)
                    marks.slopes.append(Slope(*bounds, height, self._clearance, x, ground))
        self._warn(merge_intervals(unknown), NO_GROUND, marks)

    def _around(self, chainages: np.ndarray, legs: Legs, leg: int) -> Interval:
        return legs.clip(leg, float(chainages.min()) - self._clearance, float(chainages.max()) + self._clearance)

    def _warn(self, intervals: list[Interval], words: str, marks: Constraints) -> None:
        for start, end in intervals:
            message = f"{self._unit.interval(start, end)}: {words}."
            marks.problems.append(Problem(start, end, WARNING, "obstacle", message))
