"""A lower bound on the cost still to come, from a backward pass over an easier problem.

The easier problem keeps clearance, the span limits and the double span, and drops the weight rules. `max_section`
becomes: cut the stretch into zones of that length, from its far end, and put a tension tower in each. A node then has
two *layers*: 0 if its zone has had its tension tower, 1 if that is still owed.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import running
from ..progress import Progress
from .stretch import Stretch


@dataclass(frozen=True)
class Bound:
    """Costs from a span's far tower on, that tower's included, by [site, layer, step, offer]."""

    leave: np.ndarray  # by the offer at the span's near end
    arrive: np.ndarray  # by the offer at its far end
    rounding: float = 1.0  # the factor by which single precision may have overstated them

    @property
    def from_start(self) -> np.ndarray:
        """[offer]: the least cost from the first site on."""
        return self.leave[0, 0].min(axis=0).astype(float)


class LastCosts(NamedTuple):
    """The cost of the last tower and of what lies beyond it, for the span to it from each site. [site, offer]."""

    leave: np.ndarray  # by the offer at the span's near end
    arrive: np.ndarray  # by the offer at its far end


def zones(stretch: Stretch) -> np.ndarray | None:
    """Returns [site]: its zone, counted from the far end; None if `max_section` cannot bind."""
    if stretch.longest_section is None:
        return None
    return np.ceil((stretch.x[-1] - stretch.x) / stretch.longest_section)


def no_bound(stretch: Stretch, lowest: np.ndarray) -> Bound:
    """Returns a bound of zero for every span that clears the floor."""
    leave = np.where(lowest < lowest.shape[2], np.float32(0), np.float32(np.inf))
    arrive = np.where(np.isfinite(stretch.cost), np.float32(0), np.float32(np.inf))[stretch.ahead]
    if stretch.too_long is not None:
        arrive[stretch.too_long] = np.inf
    return Bound(leave[:, None], arrive[:, None])


class BackwardPass(ABC):
    """Fills in a `Bound`, block by block from the far end."""

    def __init__(self, stretch: Stretch, lowest: np.ndarray) -> None:
        sites, width, offers = lowest.shape
        self.stretch, self.lowest, self.zone = stretch, lowest, zones(stretch)
        self.layers = 1 if self.zone is None else 2
        self.cost = stretch.cost.astype(np.float32)
        self.leave, self.arrive = np.full((2, sites, self.layers, width, offers), np.inf, np.float32)
        self.last_costs: LastCosts | None = None

    def run(self, progress: Progress, last_costs: LastCosts | None = None) -> Bound:
        self.last_costs = last_costs
        stretch, width = self.stretch, self.lowest.shape[1]
        limits, limit_of = np.unique(stretch.limits[0], return_inverse=True)
        limit_of = limit_of.reshape(stretch.level.shape)
        too_far = np.searchsorted(stretch.x, stretch.x + limits[:, None], "right")  # for the tower after next
        first = np.append(stretch.first[:-1], -width)  # what lies beyond the last site is not known here
        for rows in reversed(stretch.blocks):
            progress.report()
            ahead = stretch.ahead[rows]
            allowed = np.minimum(np.maximum(too_far[:, rows, None] - first.take(ahead), 0), width)
            span = np.arange(ahead.size).reshape(*ahead.shape, 1)
            allowed = allowed.take(limit_of.take(ahead, axis=0) * ahead.size + span)
            if stretch.too_long is not None:
                allowed[stretch.too_long[rows]] = 0
            self.step(rows, allowed)
        return Bound(self.leave, self.arrive, 1 + (len(stretch.blocks) + 2) * 2.0**-22)

    @abstractmethod
    def step(self, rows: slice, allowed: np.ndarray) -> None:
        """Fills in one block. `allowed` [site, step, far offer] counts the onward spans that the double span leaves."""

    def add_last_costs(self, rows: slice) -> None:
        """Raises the costs of the block's spans to the last site to those that were given for each."""
        stretch, last = self.stretch, len(self.stretch.x) - 1
        if self.last_costs is None or (stretch.first[rows] + stretch.count[rows]).max() <= last:
            return
        sites = rows.start + np.flatnonzero(
            (stretch.first[rows] + stretch.count[rows] > last) & (stretch.count[rows] > 0)
        )
        step = last - stretch.first[sites]
        for table, given in zip((self.leave, self.arrive), self.last_costs):
            table[sites, :, step] = np.maximum(table[sites, :, step], given[sites, None])

    def arrivals(
        self, near: np.ndarray, far: np.ndarray, by_far_layer: Sequence[np.ndarray] | np.ndarray
    ) -> list[np.ndarray]:
        """Turns costs by the far tower's layer, as if it were a suspension tower, into costs by the near one's."""
        paid = by_far_layer[0]
        if self.zone is None:
            return [paid]
        owing = np.where(self.stretch.is_tension[far, : paid.shape[-1]], paid, by_far_layer[1])
        new_zone = (self.zone[far] != self.zone[near])[..., None]
        return [np.where(new_zone, owing, paid), np.where(new_zone, np.inf, owing)]


class PlainPass(BackwardPass):
    """The backward pass without the weight rules. `beyond` [offer] is the cost added at the last site."""

    def __init__(self, stretch: Stretch, lowest: np.ndarray, beyond: np.ndarray) -> None:
        super().__init__(stretch, lowest)
        sites, width, offers = lowest.shape
        # By [layer, site, n, offer]: the least cost from a node on, its own included, by one of its first n spans.
        self.within = np.full((self.layers, sites, width + 1, offers), np.inf, np.float32)
        self.within[:, -1, 1:] = stretch.cost[-1] + beyond

    def step(self, rows: slice, allowed: np.ndarray) -> None:
        count, width, offers = allowed.shape
        far, near = self.stretch.ahead[rows], np.arange(rows.start, rows.stop)[:, None]
        where = (allowed + far[:, :, None] * (width + 1)) * offers + np.arange(offers)
        lowest = self.lowest[rows].astype(int) * far.size + np.arange(far.size).reshape(count, width, 1)
        for layer, arrive in enumerate(self.arrivals(near, far, [within.take(where) for within in self.within])):
            or_higher = np.full((offers + 1, count, width), np.inf, np.float32)
            or_higher[:-1] = arrive.transpose(2, 0, 1)
            running(np.minimum, or_higher[::-1])
            self.arrive[rows, layer], self.leave[rows, layer] = arrive, or_higher.take(lowest)
        self.add_last_costs(rows)
        for layer, within in enumerate(self.within):
            within[rows, 1:] = np.minimum.accumulate(self.leave[rows, layer], axis=1) + self.cost[rows, None]
