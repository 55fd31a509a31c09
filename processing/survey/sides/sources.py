"""Reads the ground, the obstacles and the surface model of each strip, and notes where they are unknown."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...engine.design import Design
from ...engine.layout import WARNING, Problem
from ..land.shapes import LandShape
from ..route.alignment import Alignment
from ..terrain.raster import Raster
from ..terrain.strip_grid import grid_points, nearest_grid
from ..terrain.terrain import Terrain
from .slopes import Slopes, grid_step, steep_places
from .strip import NOTHING, Demand, Strip
from .walls import CELLS_ALONG, Outlines, cell_demand, inside

ONE_GAP = 100.0  # unknown places that are nearer together than this are reported as one
UNKNOWN = {
    "ground": "the ground is unknown {where}, where a swinging conductor could reach it, so blow-out was not checked "
    "against it; give terrain that reaches {reach} to either side.",
    "surface": "the surface model has no data {where}, where a swinging conductor could reach, so trees and buildings "
    "there may be missed; give one that reaches {reach} to either side.",
}


class Sources:
    """All that a swinging conductor must keep clear of along one route."""

    def __init__(
        self,
        design: Design,
        alignment: Alignment,
        terrain: Terrain,
        surface: Raster | None,
        obstacles: Sequence[LandShape],
    ) -> None:
        self._design, self._terrain, self._surface = design, terrain, surface
        self._from_ground = design.rules.side_clearance or 0.0
        self._from_obstacles = design.rules.obstacle_clearance or 0.0
        self._cell = float(terrain.cell_size(alignment).min())
        self._surface_cell = float(surface.cell_size(alignment).min()) if surface else math.nan
        self._obstacles: dict[int, list[LandShape]] = defaultdict(list)
        for obstacle in obstacles:
            for leg in obstacle.legs:
                self._obstacles[leg].append(obstacle)
        self._outlines: tuple[int, list[tuple[LandShape, list[np.ndarray], bool, float, float]]] = (-1, [])
        # By source and side: (n, 2) chainages, and how far from the centre line the unknown begins at each.
        self._unknown: dict[tuple[str, str], list[np.ndarray]] = defaultdict(list)
        self._reach: dict[str, float] = {}

    def demands(self, strip: Strip) -> list[Demand]:
        """Returns what each source asks of a strip, if that may be more than the ordinary floor."""
        return [demand for demand in (*self._ground(strip), *self._solids(strip), self._cells(strip)) if demand]

    def warnings(self) -> list[Problem]:
        """Returns a warning for each part of the route beside which something is unknown."""
        unit, found = self._design.unit, []
        for (source, side), parts in self._unknown.items():
            places = np.vstack(parts)
            for run in np.split(places, np.flatnonzero(np.diff(places[:, 0]) > ONE_GAP) + 1):
                start, end = run[[0, -1], 0].tolist()
                where = f"from {unit.show(run[:, 1].min())} to the {side}"
                words = UNKNOWN[source].format(where=where, reach=unit.show(math.ceil(self._reach[source])))
                found.append(Problem(start, end, WARNING, "side_clearance", f"{unit.interval(start, end)}: {words}"))
        return found

    def _ground(self, strip: Strip) -> Iterator[Demand | None]:
        slopes = Slopes(strip, self._from_ground, grid_step(self._cell, self._from_ground))
        levels = self._ground_levels(strip, slopes.stations, slopes.offsets)
        if np.isnan(levels).any():
            self._note_unknown("ground", strip, slopes.stations, slopes.offsets, levels)
            levels[np.isnan(levels)] = NOTHING
        yield slopes.demand(levels, "ground")

        cliffs, spare = np.sort(slopes.cliffs(levels)), self._from_ground + 4 * CELLS_ALONG
        for run in np.split(cliffs, np.flatnonzero(np.diff(cliffs) > 4 * spare) + 1) if len(cliffs) else ():
            start = strip.start + CELLS_ALONG * max((run[0] - spare - strip.start) // CELLS_ALONG, 0)
            part = replace(strip, start=start, end=min(run[-1] + spare, strip.end))
            if part.end > part.start:
                yield cell_demand(part, "ground", self._from_ground, math.inf, lambda x, y: self._cliffs(strip, x, y))

    def _ground_levels(self, strip: Strip, stations: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return np.asarray(self._terrain.strip(strip.alignment, strip.leg, stations, offsets), np.float32)

    def _cliffs(self, strip: Strip, stations: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        levels = np.nan_to_num(self._ground_levels(strip, stations, offsets), nan=NOTHING)
        return np.where(steep_places(levels, stations[1] - stations[0], offsets[1] - offsets[0]), levels, NOTHING)

    def _solids(self, strip: Strip) -> Iterator[Demand | None]:
        keep = self._from_obstacles
        pieces = [
            (obstacle, outlines, is_area)
            for obstacle, outlines, is_area, first, last in self._outlines_beside(strip)
            if first - keep <= strip.end + 1 and last + keep >= strip.start - 1
        ]
        if not pieces:
            return
        walls, woods = Outlines(strip, keep), []
        for obstacle, outlines, is_area in pieces:
            strip.progress.report()
            if not math.isnan(obstacle.top):
                walls.add_level_top(outlines, is_area, obstacle.top)
            if not math.isnan(obstacle.height):
                walls.add_rim(outlines, lambda points: self._ground_under(strip, points), obstacle.height)
                if is_area:
                    woods.append((outlines, obstacle.height))
        yield walls.demand()
        if woods:
            slopes = Slopes(strip, keep, grid_step(self._cell, keep))
            ground = self._ground_levels(strip, slopes.stations, slopes.offsets)
            ground = np.where(np.isnan(ground), strip.ground_at(slopes.stations), ground)
            canopy = np.full(ground.shape, NOTHING, np.float32)
            for rings, height in woods:
                np.fmax(canopy, ground + height, out=canopy, where=inside(rings, slopes.stations, slopes.offsets))
            yield slopes.demand(canopy, "obstacle")

    def _outlines_beside(self, strip: Strip) -> list[tuple[LandShape, list[np.ndarray], bool, float, float]]:
        """Returns each piece of an obstacle near the strip's leg, as chainages and offsets, and its extent along."""
        if self._outlines[0] != strip.leg:
            pieces = []
            for obstacle in self._obstacles[strip.leg]:
                for outlines, is_area in obstacle.outlines():
                    moved = [strip.to_grid(outline) for outline in outlines]
                    pieces.append((obstacle, moved, is_area, moved[0][:, 0].min(), moved[0][:, 0].max()))
            self._outlines = strip.leg, pieces
        return self._outlines[1]

    def _ground_under(self, strip: Strip, points: np.ndarray) -> np.ndarray:
        """Returns the ground at chainages and offsets; where it is unknown, that under the conductors."""
        levels = self._terrain.levels_at(strip.alignment, grid_points(strip.alignment, strip.leg, *points.T))
        return np.where(np.isnan(levels), strip.ground_at(points[:, 0]), levels)

    def _cells(self, strip: Strip) -> Demand | None:
        surface = self._surface
        if surface is None or math.isnan(self._surface_cell):
            return None

        def read(stations: np.ndarray, offsets: np.ndarray) -> np.ndarray:
            levels = nearest_grid(surface, strip.alignment, strip.leg, stations, offsets)
            if np.isnan(levels).any():
                self._note_unknown("surface", strip, stations, offsets, levels)
            return levels

        return cell_demand(strip, "surface", self._from_obstacles, self._surface_cell, read)

    def _note_unknown(
        self, source: str, strip: Strip, stations: np.ndarray, offsets: np.ndarray, levels: np.ndarray
    ) -> None:
        """Notes what is unknown to the sides, where it is not also unknown under the line and reported as that."""
        keep = self._from_ground if source == "ground" else self._from_obstacles
        reach = self._reach[source] = float(strip.swing.furthest(strip.swing.radii[-1])) + keep
        is_unknown = np.isnan(levels)
        counts = (stations >= strip.start) & (stations <= strip.end) & ~np.isnan(strip.ground_at(stations))
        if source == "surface":
            corridor = self._design.rules.corridor or 0.0
            counts &= ~is_unknown[np.abs(offsets) <= max(corridor, np.abs(offsets).min())].any(axis=0)
        for side, away in (("left", -offsets), ("right", offsets)):
            is_near = (away > 0) & (away <= reach)
            nearest = np.where(is_unknown[is_near], away[is_near, None], np.inf).min(axis=0, initial=np.inf)
            if (found := counts & (nearest < np.inf)).any():
                self._unknown[source, side].append(np.c_[stations[found], nearest[found]])
