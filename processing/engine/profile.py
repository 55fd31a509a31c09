"""The land under a route, as the engine sees it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .design import Rules
from .errors import InputError
from .side_floors import SideFloors

SOURCES = ("ground", "obstacle", "crossing", "surface")
LEVELS = ("ground", "highest", "top", "crossing", "left", "right")
FLAGS, COSTS = ("is_surface", "no_tower", "no_line"), ("extra_cost", "cost_km")
ALL = slice(None)
EDGE = 0.001  # what begins or ends abruptly has an elevation point on its bound and another this far outside
SAME_PLACE = 1e-6
MAX_ROUTE_LENGTH = 2_000_000.0


class AnglePoint(NamedTuple):
    chainage: float
    angle: float  # deviation in degrees, positive to the right


class Landmark(NamedTuple):
    """A named thing along the route, for messages and drawings. The rules read the profile's arrays, never this."""

    start: float
    end: float
    kind: str  # crossing, obstacle or zone
    name: str
    clearance: float = np.nan  # what a crossing asks for


@dataclass(frozen=True, eq=False)
class Profile:
    """Elevation points, in metres, joined by straight lines. Only `chainage` and `ground` are required.

    ground      level on the centre line; NaN where it is unknown
    highest     highest ground under any conductor
    top         level of the top of whatever stands there; NaN where nothing does
    is_surface  whether that top comes from a surface model
    crossing    the clearance that a crossing asks for; NaN where there is none
    no_tower    whether free towers are barred
    extra_cost  what a tower costs here over its catalogue price
    left, right ground under the outer conductors, for drawing; NaN where it was not surveyed
    no_line     whether the centre line is barred
    cost_km     what a kilometre of line costs here over the design's cost_per_km
    side_floors what blow-out asks; None if the sides were not surveyed

    >>> float(Profile([0, 100], [20, 30]).ground_at(25))
    22.5
    """

    chainage: np.ndarray
    ground: np.ndarray
    angle_points: tuple[AnglePoint, ...] = ()
    highest: Any = None
    top: Any = np.nan
    is_surface: Any = False
    crossing: Any = np.nan
    no_tower: Any = False
    extra_cost: Any = 0.0
    left: Any = np.nan
    right: Any = np.nan
    no_line: Any = False
    cost_km: Any = 0.0
    side_floors: SideFloors | None = None
    landmarks: tuple[Landmark, ...] = ()

    def __post_init__(self) -> None:
        x = np.asarray(self.chainage, float)
        if x.ndim != 1 or len(x) < 2 or not np.isfinite(x).all() or (np.diff(x) <= 0).any():
            raise InputError("A profile needs two or more chainages, each greater than the one before.")
        if x[-1] - x[0] > MAX_ROUTE_LENGTH:
            raise InputError(f"The profile is over {MAX_ROUTE_LENGTH / 1000:,.0f} km long; split it.")
        object.__setattr__(self, "chainage", x)
        if self.highest is None:
            object.__setattr__(self, "highest", self.ground)
        for name in (*LEVELS, *FLAGS, *COSTS):
            values = np.asarray(getattr(self, name), bool if name in FLAGS else float)
            if values.shape not in ((), x.shape) or np.isinf(values).any():
                raise InputError(f"A profile's {name} needs one finite value for each of its {len(x):,} chainages.")
            object.__setattr__(self, name, np.full(x.shape, values))
            if name in COSTS and np.isnan(values).any():
                raise InputError(f"A profile's {name} cannot be NaN; give 0 where there is nothing more to pay.")
        if self.side_floors is not None and self.side_floors.points.max(initial=0) >= len(x):
            raise InputError("A profile's side floors must belong to its own elevation points.")
        angle_points = tuple(AnglePoint(float(at), float(angle)) for at, angle in self.angle_points)
        object.__setattr__(self, "angle_points", angle_points)
        if (np.diff(self.corners) <= 0).any():
            raise InputError("A profile's angle points must lie between its ends, in order of chainage.")

    @property
    def start(self) -> float:
        return float(self.chainage[0])

    @property
    def end(self) -> float:
        return float(self.chainage[-1])

    @property
    def corners(self) -> np.ndarray:
        """The chainages of the ends and the angle points."""
        return np.array([self.start, *(point.chainage for point in self.angle_points), self.end])

    def floor(self, rules: Rules, part: slice = ALL) -> np.ndarray:
        """Returns the conductor's lowest allowed level at each elevation point; NaN where the ground is unknown."""
        over_ground = np.maximum(self.highest[part], self.ground[part]) + np.fmax(rules.clearance, self.crossing[part])
        return np.where(np.isnan(over_ground), np.nan, np.fmax(over_ground, self._over_top(rules, part)))

    def source(self, rules: Rules) -> np.ndarray:
        """Returns what sets the floor at each elevation point, as an index into SOURCES."""
        below = np.where(self.crossing >= rules.clearance, SOURCES.index("crossing"), SOURCES.index("ground"))
        above = np.where(self.is_surface, SOURCES.index("surface"), SOURCES.index("obstacle"))
        return np.where(self._over_top(rules) >= self.floor(rules), above, below)

    def _over_top(self, rules: Rules, part: slice = ALL) -> np.ndarray:
        if rules.obstacle_clearance is None and not np.isnan(self.top).all():
            raise InputError("The profile has obstacles, so the design needs obstacle_clearance.")
        return self.top[part] + (rules.obstacle_clearance or 0.0)

    def ground_at(self, chainage: Any) -> Any:
        return np.interp(chainage, self.chainage, self.ground)

    def nearest(self, chainage: Any) -> Any:
        """Returns the index of the nearest elevation point: where to read values that change in steps."""
        after = np.searchsorted(self.chainage[1:-1], chainage) + 1
        return after - (chainage - self.chainage[after - 1] <= self.chainage[after] - chainage)

    def between(self, start: float, end: float) -> slice:
        """Returns the elevation points that shape the profile between two chainages."""
        first = np.searchsorted(self.chainage, start + SAME_PLACE, "right") - 1
        return slice(max(int(first), 0), int(np.searchsorted(self.chainage, end - SAME_PLACE)) + 1)

    def runs(self, flags: np.ndarray) -> list[tuple[float, float]]:
        """Returns the first and last chainage of each run of flagged elevation points."""
        changes = np.flatnonzero(np.diff(np.r_[False, flags, False]))
        return list(zip(self.chainage[changes[::2]].tolist(), self.chainage[changes[1::2] - 1].tolist()))

    def line_cost(self, cost_per_km: float) -> float:
        """Returns what the route's length costs, at this price and that of the cost zones on the way."""
        in_zones = float(np.diff(self.chainage) @ (self.cost_km[1:] + self.cost_km[:-1])) / 2
        return (cost_per_km * (self.end - self.start) + in_zones) / 1000

    def landmark_near(self, chainage: float, kinds: Collection[str], reach: float = 0.0) -> Landmark | None:
        """Returns the nearest landmark of these kinds, if one lies within reach of a chainage."""

        def distance(landmark: Landmark) -> float:
            return max(landmark.start - chainage, chainage - landmark.end, 0.0)

        nearest = min((landmark for landmark in self.landmarks if landmark.kind in kinds), key=distance, default=None)
        return nearest if nearest and distance(nearest) <= reach + 2 * EDGE else None

    def holes(self, start: float, end: float) -> list[tuple[float, float]]:
        """Returns the intervals of unknown ground between two chainages."""
        unknown = np.zeros(len(self.chainage), bool)
        part = self.between(start, end)
        unknown[part] = np.isnan(self.ground[part] + self.highest[part])
        return [(max(a, start), min(b, end)) for a, b in self.runs(unknown)] if unknown[part].any() else []
