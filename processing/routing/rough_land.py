"""The land within a corridor as a few grids, from which the rough pricing reads thousands of legs at a time."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import QgsGeometry

from ..engine.design import Design
from ..engine.progress import Progress
from ..survey.land.shapes import COST, CROSSING, NO_TOWER, OBSTACLE
from .areas import rings_of
from .corridor import Corridor, Feature
from .grid import SIDE, Grid

MAX_NODES = 10e6
FINEST_CELL = 2.5
NODES_AT_ONCE = 100_000
SHAPES_AT_ONCE = 200
WIDEST_SEARCH = 8  # cells, for the highest point of a surface model
Levels = Callable[[np.ndarray], np.ndarray]  # of points [n, 2] in the frame; NaN where unknown


class Along(NamedTuple):
    """The land at sites, as arrays [site, leg]."""

    ground: np.ndarray
    floor: np.ndarray  # the lowest level that the conductor may have
    tower_cost: np.ndarray  # extra; infinite where no tower may stand
    km_cost: np.ndarray


class RoughLand:
    """Holds the ground, the height that the conductor keeps over it, and the extra costs of towers and of length."""

    def __init__(
        self, corridor: Corridor, design: Design, ground: Levels, surface: Levels | None, progress: Progress
    ) -> None:
        self._rules, self._progress = design.rules, progress
        cell = max(design.rules.max_span / 100, corridor.width / 200, math.sqrt(corridor.area / MAX_NODES), FINEST_CELL)
        self.grid = Grid(corridor.drawn, corridor.width + 2 * cell, cell)
        self._swing_radius = _usual_swing_radius(design)
        self._ground = self._sample(ground, 0, progress.part(0, 0.5))
        self.edge_of_unknown = self._fill_edges()
        self._headroom, self._tower_cost = self.grid.full(design.rules.clearance), self.grid.full(0.0)
        self._km_cost = self.grid.full(design.cost_per_km)
        if surface:
            margin = min(round((design.rules.corridor or 0.0) / cell), WIDEST_SEARCH)
            top = self._sample(surface, margin, progress.part(0.5, 0.8))
            np.fmax(self._headroom, top - self._ground + (design.rules.obstacle_clearance or 0.0), out=self._headroom)
        self._paint_features(corridor.features)

    def along(self, a: np.ndarray, b: np.ndarray, share: np.ndarray) -> Along:
        """Returns the land at these shares [site, leg] of the way from `a` to `b`."""
        (east, north), grid = (b - a).T, self.grid
        x, y = a[:, 0] + share * east, a[:, 1] + share * north
        node, right, up = grid.locate(x, y)
        south_west, north_west = self._ground.take(node), self._ground.take(node + SIDE)
        south_rise, north_rise = (
            self._ground.take(node + 1) - south_west,
            self._ground.take(node + SIDE + 1) - north_west,
        )
        south = south_west + right * south_rise
        rise_north = north_west + right * north_rise - south
        ground = south + up * rise_north
        nearest = grid.nearest(x, y)
        headroom = self._headroom.take(nearest)
        if self._rules.side_offset or self._rules.side_clearance:
            scale = 1 / (grid.cell * np.hypot(east, north))
            cross_slope = np.abs(south_rise * (north * scale) - rise_north * (east * scale)).astype(np.float32)
            headroom = np.maximum(headroom, self._headroom_on_slope(cross_slope))
        unknown = np.isnan(ground)
        ground[unknown] = 0.0
        floor = np.where(unknown, np.float32(1e4), ground + headroom)
        return Along(ground, floor, self._tower_cost.take(nearest), self._km_cost.take(nearest))

    def corner_cost(self, points: np.ndarray) -> np.ndarray:
        """Returns the extra cost of a tower at each point. Whether one may stand there is the barriers' matter."""
        return np.nan_to_num(self._tower_cost.take(self.grid.nearest(*points.T)), posinf=0.0)

    def with_km_cost(self, areas: Sequence[QgsGeometry], cost: float) -> RoughLand:
        """Returns the same land, with each kilometre in these areas dearer."""
        land = copy.copy(self)
        land._km_cost = self._km_cost.copy()
        for area in areas:
            land._km_cost.ravel()[self.grid.inside([rings_of(area)])[1]] += cost
        return land

    def _headroom_on_slope(self, cross_slope: np.ndarray) -> np.ndarray:
        """Returns the height over the centre line that clears a plane slope, at rest and swung square to it."""
        rules, radius = self._rules, self._swing_radius
        height = rules.clearance
        if rules.side_clearance:
            height = np.maximum(height, (rules.side_clearance + radius) * np.sqrt(1 + cross_slope**2) - radius)
        return height + (rules.side_offset or 0.0) * cross_slope

    def _sample(self, levels: Levels, margin: int, progress: Progress) -> np.ndarray:
        """Returns, at each node, the highest of the levels within `margin` nodes."""
        values, count = self.grid.full(np.nan), max(NODES_AT_ONCE // (SIDE + 2 * margin) ** 2, 1)
        for first in range(1, self.grid.tiles, count):
            progress.report(first / self.grid.tiles)
            nodes = self.grid.nodes(slice(first, first + count), margin)
            values[first : first + count] = _highest_around(
                levels(nodes.reshape(-1, 2)).reshape(nodes.shape[:3]), margin
            )
        return values

    def _fill_edges(self) -> np.ndarray:
        """Gives a level to each unknown node beside a known one, so that known ground reads well; returns them."""
        edges = [np.zeros((0, 2))]
        unknown = np.isnan(self._ground)
        for tile in np.flatnonzero(unknown.any(axis=(1, 2)) & ~unknown.all(axis=(1, 2))):
            self._progress.report()
            around = _highest_around(np.pad(self._ground[tile], 1, constant_values=np.nan)[None], 1)[0]
            self._ground[tile][unknown[tile]] = around[unknown[tile]]
            edges.append(self.grid.nodes(slice(tile, tile + 1))[0][unknown[tile] & ~np.isnan(around)])
        return np.unique(np.vstack(edges), axis=0)

    def _paint_features(self, features: Sequence[Feature]) -> None:
        rules, setback = self._rules, self._rules.setback or 0.0
        headroom, tower_cost = self._headroom.ravel(), self._tower_cost.ravel()
        for first in range(0, len(features), SHAPES_AT_ONCE):
            self._progress.report()
            some = features[first : first + SHAPES_AT_ONCE]
            obstacles = [feature for feature in some if feature.land.kind == OBSTACLE]
            tops = np.array([(f.land.top, f.land.height) for f in obstacles]).reshape(-1, 2)
            for reach, above in self._obstacle_bands():
                owner, node = self._nodes_within(obstacles, reach)
                top, height = tops[owner].T
                np.fmax.at(headroom, node, np.fmax(top - self._ground.take(node), height) + above)
            crossings = [feature for feature in some if feature.land.kind == CROSSING]
            owner, node = self._nodes_within(crossings, max(rules.side_offset or 0.0, rules.max_span / 100))
            np.fmax.at(headroom, node, np.array([f.land.clearance for f in crossings])[owner])
            tower_cost[self._nodes_within(obstacles + crossings, setback)[1]] = np.inf
        for zone in features:
            if zone.land.kind in (NO_TOWER, COST):
                node = self._nodes_within([zone], 0.0)[1]
                tower_cost[node] += np.inf if zone.land.kind == NO_TOWER else zone.land.cost
            if zone.land.cost_km:  # a little too wide, or the search would learn to cut corners between the sites
                self._km_cost.ravel()[self._nodes_within([zone], 0.75 * self.grid.cell)[1]] += zone.land.cost_km

    def _obstacle_bands(self) -> list[tuple[float, float]]:
        """Returns how far to the side an obstacle counts, each with how far above its top the conductor then hangs."""
        rules, clearance = self._rules, self._rules.obstacle_clearance or 0.0
        reach = max(rules.corridor or 0.0, self.grid.cell)
        if not rules.side_clearance:
            return [(reach, clearance)]
        angle = math.radians(rules.blowout_angle or 0.0)
        swung = (rules.side_offset or 0.0) + self._swing_radius * math.sin(angle)
        # At the end of its reach a swung conductor has risen, and need only be level with the top.
        outer = swung + clearance + self.grid.cell / 2, -self._swing_radius * (1 - math.cos(angle))
        return [(max(reach, swung + clearance / 2), clearance), outer]

    def _nodes_within(self, features: Sequence[Feature], distance: float) -> tuple[np.ndarray, np.ndarray]:
        self._progress.report()
        reaches = ((feature.geometry, distance + feature.land.half_width) for feature in features)
        return self.grid.inside([rings_of(shape.buffer(reach, 3) if reach else shape) for shape, reach in reaches])


def _usual_swing_radius(design: Design) -> float:
    span = min(0.75 * design.rules.max_span, (design.rules.max_double_span or math.inf) / 2)
    return span**2 / (8 * design.constants_at()[0]) + (design.rules.insulator_length or 0.0)


def _highest_around(levels: np.ndarray, margin: int) -> np.ndarray:
    """Returns the highest known level within `margin` nodes, for tiles that come with such a margin."""
    for _ in range(2):
        levels = np.fmax.reduce([levels[:, k : k + SIDE] for k in range(2 * margin + 1)]).transpose(0, 2, 1)
    return levels
