"""Buildings, trees and other lines: how high the conductor must stay over them, and where towers may not stand."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...engine.design import Design
from ...engine.layout import WARNING, Problem
from ...engine.profile import Landmark
from ...engine.progress import Progress
from ..terrain.terrain import Terrain
from .constraints import Constraints, merge_intervals
from .footprints import TOUCH, Footprint, Interval, Legs, all_vertices
from .near_route import Feature, Layer
from .numeric_field import Tally
from .obstacle_heights import HeightSettings, ObstacleHeights
from .shapes import OBSTACLE, LandShape
from .wide_obstacles import Slope, highest_under

MAX_LEVEL_WIDTH = 200.0  # an obstacle that is further across than this follows the ground
AT_ONCE = 200  # obstacles whose ground is read in one call
NO_GROUND = "the DEM has no data under some or all of an obstacle, so it is taken to stand on the route's ground"


class _Part(NamedTuple):
    feature: Feature
    footprint: Footprint
    is_wide: bool
    ground: float  # the highest under its vertices; NaN if none is known
    lacks_ground: bool  # under any of them


class Obstacles:
    def __init__(
        self, layers: Sequence[Layer], dem: Terrain, design: Design, settings: HeightSettings, fills_outlines: bool
    ) -> None:
        self.layers, self._dem, self._unit = layers, dem, design.unit
        self.sizes = ObstacleHeights(layers, settings, design.unit)
        self._clearance = design.require("obstacle_clearance", "There are obstacles")
        self._corridor = design.require("corridor", "There are obstacles")
        self._setback = design.rules.setback or 0.0
        self._outlines, self._where = Tally(), "in the corridor"
        for layer in layers:
            layer.fills_outlines = fills_outlines
            layer.use_field("name")

    def shapes(self, layer: Layer, legs: Legs, reach: float, progress: Progress) -> Iterator[LandShape]:
        for part in self._find_parts(layer, legs, reach, progress):
            size = self.sizes.measure(layer, part.feature, part.ground, is_counted=False)
            yield _to_solid(layer, part, size.top, size.height)

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        for part in self._find_parts(layer, legs, max(self._corridor, self._setback, marks.side_reach), progress):
            shape, near = part.footprint
            away = [legs.distance(shape, leg) - TOUCH for leg in near]
            barred, under = [], []
            for leg, distance in zip(near, away):
                if distance <= self._setback:
                    barred += legs.within(shape, leg, self._setback)
                if distance <= self._corridor:
                    under += self._find_under(part, leg, legs)
            under = merge_intervals(under)
            marks.barred += barred
            counts = bool(under) or (marks.side_reach > 0 and min(away) <= marks.side_reach)
            if not (counts or barred):
                continue
            places = under or merge_intervals(barred) or [legs.abreast(shape, near[int(np.argmin(away))])]
            marks.landmarks += [Landmark(*place, OBSTACLE, _name(layer, part.feature)) for place in places]
            if part.feature.is_outline:
                self._outlines.add(layer, part.feature, f"feature {part.feature.id} of '{layer.name}'")
            if not counts:
                continue
            top, height, doubts = self.sizes.measure(layer, part.feature, part.ground)
            for words in doubts:
                self._warn(places, words, marks)
            solid = _to_solid(layer, part, top, height)
            marks.solids.append(solid)
            if under:
                self._mark_top(solid, part, under, legs, marks, progress)
            else:
                self._where = "near the route"

    def warnings(self) -> list[str]:
        found = self.sizes.warnings(self._where)
        if self._outlines:
            found.append(
                f"These closed lines are taken as the outlines of solid obstacles: {self._outlines}; if they are "
                "fences or other lines, set CLOSED_LINES to lines."
            )
        return found

    def _find_parts(self, layer: Layer, legs: Legs, reach: float, progress: Progress) -> Iterator[_Part]:
        found = (
            (feature, footprint)
            for feature in layer.near(legs.alignment, reach, progress)
            for footprint in legs.footprints(feature.geometry, layer.crs, reach)
        )
        while batch := list(islice(found, AT_ONCE)):
            is_wide = [footprint.is_wider_than(MAX_LEVEL_WIDTH) for _, footprint in batch]
            corners = [
                legs.vertices_near(footprint, reach) if wide else all_vertices(footprint.shape)
                for (_, footprint), wide in zip(batch, is_wide)
            ]
            levels = self._dem.levels_at(legs.alignment, np.vstack(corners))
            starts = np.cumsum([0, *map(len, corners[:-1])])
            highest, lacks = np.fmax.reduceat(levels, starts), np.logical_or.reduceat(np.isnan(levels), starts)
            for pair, *rest in zip(batch, is_wide, highest.tolist(), lacks.tolist()):
                yield _Part(*pair, *rest)

    def _find_under(self, part: _Part, leg: int, legs: Legs) -> list[Interval]:
        """Returns where an obstacle must be cleared: piece by piece for a wide one, which may come back far on."""
        pieces = legs.beside(part.footprint.shape, leg, self._corridor)
        if pieces and not part.is_wide:
            pieces = [(min(start for start, _ in pieces), max(end for _, end in pieces))]
        return [legs.clip(leg, start - self._clearance, end + self._clearance) for start, end in pieces]

    def _mark_top(
        self, solid: LandShape, part: _Part, under: list[Interval], legs: Legs, marks: Constraints, progress: Progress
    ) -> None:
        if not math.isnan(solid.top):
            marks.roofs += [(start, end, solid.top) for start, end in under]
        if math.isnan(solid.height):
            return
        marks.canopies += [(start, end, solid.height) for start, end in under]
        if not part.is_wide:
            self._warn(under, NO_GROUND, marks)
            return
        unknown = []
        for leg in solid.legs:
            for outlines, is_area in legs.outlines(solid.shape, leg, self._corridor):
                x, ground, holes = highest_under(outlines, is_area, self._dem, legs.alignment, leg, progress)
                if len(holes):
                    unknown.append(self._around(holes, legs, leg))
                if len(x):
                    bounds = self._around(np.r_[x, holes], legs, leg)
                    marks.slopes.append(Slope(*bounds, solid.height, self._clearance, x, ground))
        self._warn(merge_intervals(unknown), NO_GROUND, marks)

    def _around(self, chainages: np.ndarray, legs: Legs, leg: int) -> Interval:
        return legs.clip(leg, float(chainages.min()) - self._clearance, float(chainages.max()) + self._clearance)

    def _warn(self, intervals: list[Interval], words: str, marks: Constraints) -> None:
        for start, end in intervals:
            message = f"{self._unit.interval(start, end)}: {words}."
            marks.problems.append(Problem(start, end, WARNING, "obstacle", message))


def _to_solid(layer: Layer, part: _Part, top: float, height: float) -> LandShape:
    """Gives a small obstacle on known ground a level top; any other follows the ground."""
    if not part.is_wide:
        top = float(np.fmax(top, part.ground + height))
        height = height if part.lacks_ground else math.nan
    return LandShape(OBSTACLE, *part.footprint, _name(layer, part.feature), top, height)


def _name(layer: Layer, feature: Feature) -> str:
    return layer.text(feature, "name") or f"{layer.name} {feature.id}"
