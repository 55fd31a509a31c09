"""A lower bound on the cost still to come, from a backward pass over an easier problem.

The easier problem keeps clearance, the span limits and the double span, and drops the weight rules. `max_section`
becomes: cut the stretch into zones of that length, from its far end, and put a tension tower in each. A node then has
two *layers*: 0 if its zone has had its tension tower, 1 if that is still owed.
"""

from __future__ import annotations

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


def cost_to_go(stretch: Stretch, lowest: np.ndarray, beyond: np.ndarray, progress: Progress) -> Bound:
    """`beyond` is added for each offer at the last site."""
    sites, width, offers = lowest.shape
    zone = zones(stretch)
    layers = 1 if zone is None else 2
    leave, arrive = np.full((2, sites, layers, width, offers), np.inf, np.float32)
    # [site, layer, n, offer]: the least cost from a node on, its own included, by one of its first n spans
    within = np.full((sites, layers, width + 1, offers), np.inf, np.float32)
    cost = stretch.cost.astype(np.float32)
    within[-1] = stretch.cost[-1] + beyond
    limits, limit_of = np.unique(stretch.limits[0], return_inverse=True)
    limit_of = limit_of.reshape(sites, offers)
    too_far = np.searchsorted(stretch.x, stretch.x[:, None] + limits, "right")  # for the tower after next
    offer = np.arange(offers)

    for rows in reversed(stretch.blocks):
        progress.report()
        ahead = stretch.ahead[rows]
        allowed = np.clip(too_far[rows, None, :] - stretch.first[ahead][:, :, None], 0, width)
        where = (allowed + ahead[:, :, None] * (layers * (width + 1))) * offers
        where = np.take_along_axis(where, limit_of[ahead], axis=2) + offer
        if zone is None:
            arrive[rows, 0] = within.take(where)
        else:
            paid, owing = within.take(where), within.take(where + ~stretch.is_tension[ahead] * ((width + 1) * offers))
            new_zone = (zone[ahead] != zone[rows, None])[:, :, None]
            arrive[rows, 0], arrive[rows, 1] = np.where(new_zone, owing, paid), np.where(new_zone, np.inf, owing)
        or_higher = np.full((*arrive[rows].shape[:3], offers + 1), np.inf, np.float32)
        np.minimum.accumulate(arrive[rows, :, :, ::-1], axis=3, out=or_higher[..., offers - 1 :: -1])
        leave[rows] = np.take_along_axis(or_higher, lowest[rows, None], axis=3)
        within[rows, :, 1:] = np.minimum.accumulate(leave[rows], axis=2) + cost[rows, None, None]
    return Bound(leave, arrive, 1 + (len(stretch.blocks) + 2) * 2.0**-22)
