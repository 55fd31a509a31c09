"""A lower bound on the cost still to come, from a backward pass over an easier problem.

The easier problem keeps clearance, the span limits and the double span, and drops the weight rules. `max_section`
becomes: cut the stretch into zones of that length, from its far end, and put a tension tower in each. A node then has
two *layers*: 0 if its zone has had its tension tower, 1 if that is still owed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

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
        """By the offer at the first site."""
        return self.leave[0, 0].min(axis=0).astype(float)


def zones(stretch: Stretch) -> np.ndarray | None:
    if stretch.longest_section is None:
        return None
    return np.ceil((stretch.x[-1] - stretch.x) / stretch.longest_section)


def no_bound(stretch: Stretch, lowest: np.ndarray) -> Bound:
    """Knows only which spans exist."""
    leave = np.where(lowest < lowest.shape[2], np.float32(0), np.float32(np.inf))
    arrive = np.where(np.isfinite(stretch.cost), np.float32(0), np.float32(np.inf))[stretch.ahead]
    return Bound(leave[:, None], arrive[:, None])


class BackwardPass:
    """Fills in a `Bound`, block by block from the far end. `beyond` is added for each offer at the last site."""

    def __init__(self, stretch: Stretch, lowest: np.ndarray, beyond: np.ndarray) -> None:
        sites, width, offers = lowest.shape
        self.stretch, self.lowest, self.zone = stretch, lowest, zones(stretch)
        self.layers = 1 if self.zone is None else 2
        self.cost = stretch.cost.astype(np.float32)
        self.leave, self.arrive = np.full((2, sites, self.layers, width, offers), np.inf, np.float32)
        # By [site, layer, n, offer]: the least cost from a node on, its own included, by one of its first n spans.
        self.within = np.full((sites, self.layers, width + 1, offers), np.inf, np.float32)
        self.within[-1] = stretch.cost[-1] + beyond

    def run(self, progress: Progress) -> Bound:
        stretch, width = self.stretch, self.lowest.shape[1]
        limits, limit_of = np.unique(stretch.limits[0], return_inverse=True)
        limit_of = limit_of.reshape(stretch.level.shape)
        too_far = np.searchsorted(stretch.x, stretch.x[:, None] + limits, "right")  # for the tower after next
        first = np.append(stretch.first[:-1], -width)  # what lies beyond the last site is not known here
        for rows in reversed(stretch.blocks):
            progress.report()
            ahead = stretch.ahead[rows]
            which = limit_of[ahead] + len(limits) * np.arange(rows.start, rows.stop)[:, None, None]
            self.step(rows, np.clip(too_far.take(which) - first[ahead][:, :, None], 0, width))
        return Bound(self.leave, self.arrive, 1 + (len(stretch.blocks) + 2) * 2.0**-22)

    def step(self, rows: slice, allowed: np.ndarray) -> None:
        """`allowed` is, by [site, step, far offer], how many of the far tower's spans the double span leaves it."""
        _, layers, steps, offers = self.within.shape
        where = (allowed + self.stretch.ahead[rows, :, None] * (layers * steps)) * offers + np.arange(offers)
        self.set_arrivals(rows, [self.within.take(where + layer * steps * offers) for layer in range(layers)])
        or_higher = np.full((*self.arrive[rows].shape[:3], offers + 1), np.inf, np.float32)
        np.minimum.accumulate(self.arrive[rows, :, :, ::-1], axis=3, out=or_higher[..., offers - 1 :: -1])
        starts = np.arange(0, or_higher.size, offers + 1).reshape(*or_higher.shape[:3], 1)
        self.leave[rows] = or_higher.take(starts + self.lowest[rows, None])
        self.within[rows, :, 1:] = np.minimum.accumulate(self.leave[rows], axis=2) + self.cost[rows, None, None]

    def set_arrivals(self, rows: slice, by_far_layer: Sequence[np.ndarray] | np.ndarray) -> None:
        """Turns costs by the far tower's layer, as if it were a suspension tower, into costs by the near tower's."""
        if self.zone is None:
            self.arrive[rows, 0] = by_far_layer[0]
            return
        ahead, paid = self.stretch.ahead[rows], by_far_layer[0]
        owing = np.where(self.stretch.is_tension[ahead], paid, by_far_layer[1])
        new_zone = (self.zone[ahead] != self.zone[rows, None])[:, :, None]
        self.arrive[rows, 0], self.arrive[rows, 1] = np.where(new_zone, owing, paid), np.where(new_zone, np.inf, owing)
