"""Surveys the sides of a route, a strip at a time, and adds the table of floors to its profile."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np

from ...engine.design import Design
from ...engine.layout import Problem
from ...engine.profile import Profile
from ...engine.progress import Progress
from ...engine.side_floors import SideFloors, round_up
from ..land.shapes import LandShape
from ..route.alignment import Alignment
from ..terrain.ground import Ground
from ..terrain.raster import Raster
from ..terrain.terrain import Terrain
from .points import add_points
from .rows import Rows, choose_rows
from .sources import Sources
from .strip import Strip
from .swing import Swing, slackest_catenary, widest_radius

# Square metres worked on at once, which bound the memory and the time until a cancel is heard.
STRIP_AREA, STRIP_AREA_WITH_WALLS = 400_000.0, 100_000.0
SHORTEST_STRIP = 100.0


@dataclass(frozen=True)
class SideSurvey:
    """The sides of one route, for a design that has blow-out."""

    design: Design
    alignment: Alignment
    terrain: Terrain
    surface: Raster | None

    def widest_radius(self, ground: Ground) -> float:
        """Returns a radius beyond the swing of any span that the design allows over this ground."""
        return widest_radius(self.design, ground.chainage, ground.centre, self._catenary)

    def plan_reach(self, radius: float) -> float:
        """Returns how far from the centre line an obstacle can matter to a conductor that swings on this radius."""
        swing = self._swing(radius, has_walls=True)
        return float(swing.furthest(swing.radii[-1])) + (self.design.rules.obstacle_clearance or 0.0)

    def add_floors(
        self,
        profile: Profile,
        radius: float,
        obstacles: Sequence[LandShape],
        progress: Progress,
        widen: Callable[[float], Profile],
    ) -> tuple[Profile, list[Problem]]:
        """Returns the profile with side floors out to this radius, and warnings of what is unknown beside it."""
        has_walls = bool(obstacles or self.surface)
        swing = self._swing(radius, has_walls)
        sources, parts = Sources(self.design, self.alignment, self.terrain, self.surface, obstacles), []
        for strip in self._strips(profile, swing, STRIP_AREA_WITH_WALLS if has_walls else STRIP_AREA, progress):
            strip.progress.report()
            if demands := sources.demands(strip):
                parts.append(choose_rows(strip, demands, self.design.rules))
        rows = _join([part for part in parts if part], len(swing.radii))
        profile = add_points(profile, rows.chainage)
        points = np.searchsorted(profile.chainage, rows.chainage)
        table = SideFloors(points, swing.radii, round_up(rows.floors.astype(float)), rows.causes, widen)
        return replace(profile, side_floors=table), sources.warnings()

    @cached_property
    def _catenary(self) -> float:
        return slackest_catenary(self.design, self.alignment.length)

    def _swing(self, radius: float, has_walls: bool) -> Swing:
        return Swing.of(self.design, radius, self._catenary, has_walls)

    def _strips(self, profile: Profile, swing: Swing, area: float, progress: Progress) -> Iterator[Strip]:
        rules, corners = self.design.rules, self.alignment.chainages
        width = 2 * (float(swing.furthest(swing.radii[-1])) + (rules.side_clearance or 0.0))
        longest = max(area / width, SHORTEST_STRIP)
        for leg, (first, last) in enumerate(zip(corners, corners[1:])):
            cuts = np.linspace(first, last, math.ceil((last - first) / longest) + 1)
            # A cut that is nearly at an elevation point is made there, so that no two points almost coincide.
            nearest = profile.chainage[profile.nearest(cuts)]
            bounds = np.where(np.abs(nearest - cuts) < SHORTEST_STRIP / 10, nearest, cuts).tolist()
            for start, end in zip(bounds, bounds[1:]):
                part = progress.part(start / corners[-1], end / corners[-1])
                yield Strip(self.alignment, leg, start, end, swing, profile, rules.clearance, part)


def _join(parts: list[Rows], radius_count: int) -> Rows:
    """Returns the rows of all strips as one. Where two strips meet, as at an angle point, the higher floor counts."""
    none = Rows(np.empty(0), np.empty((0, radius_count), np.float32), np.empty((0, radius_count), np.uint8))
    chainage, floors, causes = (np.concatenate(arrays) for arrays in zip(none, *parts))
    twice = np.flatnonzero(np.diff(chainage) == 0)
    causes[twice + 1] = np.where(floors[twice] > floors[twice + 1], causes[twice], causes[twice + 1])
    floors[twice + 1] = np.maximum(floors[twice], floors[twice + 1])
    return Rows(*(np.delete(values, twice, axis=0) for values in (chainage, floors, causes)))
