"""What a route is built of. Lengths are in metres."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ..engine.design import KINDS, TowerType
from ..engine.verdict import Verdict

CONDUCTOR_MEANING = "one conductor along its hot curve, without jumpers or waste"


class TowerCount(NamedTuple):
    type: TowerType
    number: int

    @property
    def cost(self) -> float:
        """Returns what they cost at the catalogue's price."""
        return self.number * self.type.cost


@dataclass(frozen=True)
class Quantities:
    """The towers and spans that are there, so only a part of the line if the route is incomplete."""

    towers: tuple[TowerCount, ...]
    zone_cost: float  # what cost zones add to the catalogue's prices
    conductor_length: float  # see CONDUCTOR_MEANING

    @property
    def tower_count(self) -> int:
        return sum(row.number for row in self.towers)

    @property
    def cost(self) -> float:
        return sum(row.cost for row in self.towers) + self.zone_cost


def quantities_of(verdict: Verdict) -> Quantities:
    counts = Counter(tower.type for tower in verdict.towers)
    types = sorted(counts, key=lambda t: (KINDS.index(t.kind), t.max_angle or 0, t.height, t.name))
    return Quantities(
        towers=tuple(TowerCount(tower_type, counts[tower_type]) for tower_type in types),
        zone_cost=sum(tower.cost - tower.type.cost for tower in verdict.towers),
        conductor_length=sum(span.conductor_length for span in verdict.spans),
    )
