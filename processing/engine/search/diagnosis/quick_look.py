"""Says whether a trial is likely to have a layout, in a fraction of the time that solving it takes.

It runs the bound alone, with the strongest tower of each height, and at fixed constants in place of the ruling-span
loop. So for a design that gives its constants, it never rules out a trial that has a layout.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...design import Design
from ...progress import Progress
from ...rule_table import COLD, WIND
from ..bound import PlainPass
from ..clearance import lowest_offers
from ..planner import Surroundings
from ..ruling_span import constants_at, most_favourable_constants
from ..sites import Offers, Place, limits_of
from ..stage import outside_terms
from ..stretch import Job, Sites, Stretch, build_stretch
from ..weight_bound import find_dead_end


class DeadEnd(NamedTuple):
    """A stretch that no way leads across."""

    stretch: Stretch
    chainage: float  # the first from which a way may lead to its far end


class QuickLook:
    """Looks at the design's own constants, or at worse ones wherever a search has failed at those."""

    def __init__(self) -> None:
        self._failed_at: list[tuple[np.ndarray, ...]] = []  # chainages, and the hot, cold and wind constants there
        self.has_spread = False  # so that it may rule out places that a search would get past
        self._last: tuple[Stretch, np.ndarray] | None = None  # and its lowest offers

    def learn_from(self, failed: Stretch, spread: bool = False) -> None:
        """Takes on a failed stretch's constants where they are worse. With `spread`, its worst hold all along it."""
        hot, cold, wind = failed.hot, failed.tight[COLD], failed.tight[WIND]
        if spread:
            self.has_spread = True
            hot, cold, wind = (np.full(len(failed.x), worst) for worst in (hot.min(), cold.max(), wind.max()))
        self._failed_at.append((failed.x, hot, cold, wind))

    def rule_out(
        self, job: Job, places: Sequence[Place], around: Surroundings, progress: Progress, kindest: bool
    ) -> DeadEnd | None:
        """Returns a dead end if no way leads over these places, and None if one may.

        With `kindest`, it looks at the most favourable constants that any ruling span would give.
        """
        design, start, end = job.design, places[0].chainage, places[-1].chainage
        extra_tension, grid = job.options.extra_tension != "never", job.grid(start, end)
        sites = Sites(grid, np.zeros(len(grid), int), [_strongest(job.free_offers[extra_tension], design)])
        own = [replace(p, offers=_strongest(p.offers + (p.spare if extra_tension else ()), design)) for p in places]
        stretch = build_stretch(job, own, sites, most_favourable_constants(design, end - start))
        if not kindest:
            stretch = stretch.at_constants(self._constants(stretch))
        return look_at(stretch, self._lowest_offers(stretch, progress), around, progress)

    def _lowest_offers(self, stretch: Stretch, progress: Progress) -> np.ndarray:
        """Returns the lowest offers: from the last look's, if that had the same towers and all of these spans."""
        if self._last is None or not _has_all_spans(self._last[0], stretch):
            self._last = stretch, lowest_offers(stretch, progress)
        earlier, lowest = self._last
        step = np.arange(stretch.width)
        exists, site = step < stretch.count[:, None], np.arange(len(stretch.x))[:, None]
        lowest = lowest[site, np.where(exists, (stretch.first - earlier.first)[:, None] + step, 0)]
        lowest[~exists] = lowest.shape[2]
        return lowest

    def _constants(self, stretch: Stretch) -> list[np.ndarray]:
        """Returns the hot, cold and wind constants by site. The stretch's own stay where windows have had layouts."""
        job, x = stretch.job, stretch.x
        constants = [np.full(len(x), constant) for constant in constants_at(job.design)]
        for sites, *failed in self._failed_at:
            inside = (x >= sites[0]) & (x < sites[-1])
            site = np.searchsorted(sites, x[inside], "right") - 1
            for ours, theirs, sign in zip(constants, failed, (-1, 1, 1)):  # hot, a lower constant is worse
                ours[inside] = sign * np.maximum(sign * ours[inside], sign * theirs[site])
        if not job.easy:
            return constants
        own, is_easy = (stretch.hot, stretch.tight[COLD], stretch.tight[WIND]), job.is_easy(x)
        return [np.where(is_easy, kindest, ours) for kindest, ours in zip(own, constants)]


def look_at(stretch: Stretch, lowest: np.ndarray, around: Surroundings, progress: Progress) -> DeadEnd | None:
    """Returns a dead end if the bound finds no way across a stretch with these lowest offers."""
    if len(stretch.limits) == 1:
        bound = PlainPass(stretch, lowest, np.zeros(lowest.shape[2])).run(progress)
        leads_on = np.append(np.isfinite(bound.leave[:-1, 0]).any(axis=(1, 2)), True)
        return None if leads_on[0] else DeadEnd(stretch, float(stretch.x[leads_on.argmax()]))
    before, after = outside_terms(stretch, around.before), outside_terms(stretch, around.after)
    chainage = find_dead_end([(stretch, lowest)], before, after, progress)
    return None if chainage is None else DeadEnd(stretch, chainage)


def _has_all_spans(one: Stretch, other: Stretch) -> bool:
    """Returns whether every span of the other stretch is one of this one's, between the same towers and as slack."""
    same = ((getattr(one, name), getattr(other, name)) for name in ("x", "level", "offer_count", "hot", "longest_span"))
    if one.job.side_floors is not other.job.side_floors or not all(np.array_equal(*pair) for pair in same):
        return False
    is_within = (other.first >= one.first) & (other.first + other.count <= one.first + one.count)
    return bool((is_within | (other.count == 0)).all())


def _strongest(types: Offers, design: Design) -> Offers:
    """Returns the types by height, less those that can do nothing that another of their height cannot, at any price."""
    limits = limits_of(design)
    by_strength = {(tower.height, tower.is_tension, *limits(tower)): tower for tower in types}

    def is_beaten(own: tuple[float, ...]) -> bool:
        return any(other != own and other[0] == own[0] and all(map(operator.ge, other, own)) for other in by_strength)

    return tuple(by_strength[strength] for strength in sorted(by_strength) if not is_beaten(strength))
