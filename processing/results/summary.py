"""A route in one row, and the ranking of routes."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from ..engine.verdict import OK
from ..route_result import RouteResult

SAME_COST = 6  # decimals: the same towers summed in another order must tie


@dataclass(frozen=True)
class RouteSummary:
    name: str
    status: str
    length: float | None
    towers: int
    cost: float | None
    min_margin: float | None
    stamp: str = ""

    @property
    def cost_km(self) -> float | None:
        """Returns the cost per kilometre, whatever the design's unit."""
        return None if self.cost is None or not self.length else 1000 * self.cost / self.length


def summary_of(result: RouteResult) -> RouteSummary:
    verdict = result.verdict
    return RouteSummary(
        result.name, verdict.status, result.length, len(verdict.towers), verdict.cost, verdict.min_margin, result.stamp
    )


def ranks(summaries: Sequence[RouteSummary]) -> list[int | None]:
    """Returns each route's rank: 1 is the cheapest, equal costs share one, and a route that is not sound has none."""
    costs = [round(s.cost, SAME_COST) if s.status == OK and s.cost is not None else None for s in summaries]
    ordered = sorted(cost for cost in costs if cost is not None)
    return [None if cost is None else bisect_left(ordered, cost) + 1 for cost in costs]
