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
    line_cost: float | None = None  # of its length
    saving: float | None = None  # on the route as drawn, where the route was chosen too

    @property
    def total(self) -> float | None:
        return None if self.cost is None else self.cost + (self.line_cost or 0.0)

    @property
    def cost_km(self) -> float | None:
        """Returns the cost per kilometre, whatever the design's unit."""
        return None if self.cost is None or not self.length else 1000 * self.cost / self.length


def summary_of(result: RouteResult) -> RouteSummary:
    verdict, saving = result.verdict, result.saving
    return RouteSummary(
        name=result.name,
        status=verdict.status,
        length=result.length,
        towers=len(verdict.towers),
        cost=verdict.cost,
        min_margin=verdict.min_margin,
        stamp=result.stamp,
        line_cost=None if verdict.cost is None else verdict.line_cost,
        saving=None if saving is None else saving.total,
    )


def ranks(summaries: Sequence[RouteSummary], by_total: bool = False) -> list[int | None]:
    """Returns each route's rank by the cost of its towers, or by its total.

    1 is the cheapest, equal costs share a rank, and a route that is not sound has none.
    """
    amounts = [(s.total if by_total else s.cost) if s.status == OK else None for s in summaries]
    costs = [None if amount is None else round(amount, SAME_COST) for amount in amounts]
    ordered = sorted(cost for cost in costs if cost is not None)
    return [None if cost is None else bisect_left(ordered, cost) + 1 for cost in costs]
