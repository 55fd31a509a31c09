"""One route with all that is known of it: what every layer, drawing and table is made from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from .engine.check import check
from .engine.design import Design
from .engine.layout import Layout, Problem
from .engine.profile import Profile
from .engine.verdict import FAILED, OK, Verdict

if TYPE_CHECKING:
    from .survey.route.alignment import Alignment


@dataclass(frozen=True)
class DrawnRoute:
    """The route that an optimised one started from. Without a sound layout, it has no towers and no costs."""

    line: tuple[tuple[float, float], ...]  # in the route layer's CRS
    length: float
    angles: int
    towers: int | None = None
    line_cost: float | None = None
    angle_cost: float | None = None  # of the towers on its angle points
    other_cost: float | None = None  # of all its other towers

    @property
    def total(self) -> float | None:
        if self.line_cost is None or self.angle_cost is None or self.other_cost is None:
            return None
        return self.line_cost + self.angle_cost + self.other_cost


class Saving(NamedTuple):
    """What an optimised route saves on its length, on the towers at angle points, and on the other towers."""

    length: float
    angles: float
    towers: float

    @property
    def total(self) -> float:
        return math.fsum(self)


@dataclass(frozen=True, eq=False)
class RouteResult:
    """Holds a route, its land, its towers and the checker's verdict. A failed route has no profile or layout.

    `notes` are the problems that the checker cannot find by itself, and `warnings` concern the inputs, not a place.
    `stamp` goes on each of the route's features and into the run record, so that each can be told from another run's.
    """

    name: str
    alignment: Alignment | None
    profile: Profile | None
    layout: Layout | None
    notes: tuple[Problem, ...]
    verdict: Verdict
    stamp: str = ""
    warnings: tuple[str, ...] = ()
    drawn: DrawnRoute | None = None  # only for an optimised route

    @classmethod
    def failed(cls, name: str, alignment: Alignment | None, notes: Sequence[Problem]) -> RouteResult:
        return cls(name, alignment, None, None, tuple(notes), Verdict(FAILED, problems=tuple(notes)))

    def with_layout(self, layout: Layout, design: Design) -> RouteResult:
        """Returns the same route with other towers, checked afresh."""
        if self.profile is None:
            return self
        return replace(self, layout=layout, verdict=check(self.profile, design, layout, self.notes))

    @property
    def length(self) -> float | None:
        return None if self.alignment is None else float(self.alignment.length)

    @property
    def angle_cost(self) -> float:
        """The cost of the towers that stand on angle points."""
        return math.fsum(tower.cost for tower in self.verdict.towers if tower.angle)

    def as_drawn(self) -> DrawnRoute | None:
        """Returns the route as one for optimised routes to be compared with; None if it could not be measured."""
        alignment, verdict = self.alignment, self.verdict
        if alignment is None:
            return None
        line = tuple((x, y) for x, y in alignment.to_crs(alignment.corners).tolist())
        drawn = DrawnRoute(line, alignment.length, len(alignment.angle_points))
        if verdict.status != OK:
            return drawn
        angle_cost, other_cost = self.angle_cost, verdict.towers_cost - self.angle_cost
        return replace(
            drawn, towers=len(verdict.towers), line_cost=verdict.line_cost, angle_cost=angle_cost, other_cost=other_cost
        )

    @property
    def saving(self) -> Saving | None:
        """The saving against the drawn route; None unless both have a cost."""
        drawn, verdict = self.drawn, self.verdict
        if drawn is None or drawn.total is None or verdict.cost is None:
            return None
        line_cost, angle_cost, other_cost = drawn.line_cost or 0.0, drawn.angle_cost or 0.0, drawn.other_cost or 0.0
        return Saving(
            line_cost - (verdict.line_cost or 0.0),
            angle_cost - self.angle_cost,
            other_cost - (verdict.cost - self.angle_cost),
        )
