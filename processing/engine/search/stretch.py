"""One stretch between fixed tension towers as arrays: its sites, the towers on offer at each, and the spans allowed.

A *node* is a site and one of its offers. Arrays are indexed [site, offer]; a span is [site, step], and ends at the
site `first[site] + step`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..check import check
from ..curves import CURVES, Curve
from ..design import SUSPENSION, Design, TowerType
from ..errors import RouteError
from ..layout import Layout, Options, Tower
from ..profile import Profile
from ..rule_table import COLD, WIND
from ..rules import AT_CORNER
from ..side_floors import SideFloors
from ..verdict import Verdict
from .sites import Offers, Place, free_offers, site_grid
from .three_tower_rules import EPSILON, SumRule, Terms, or_infinite

MAX_SPANS = 80_000_000  # sites x spans from each x offers, in one stretch: nine bytes each
MAX_SPANS_FROM_A_SITE = 5_000_000  # counting every offer at both ends
BLOCK_SPANS = 1_000_000  # likewise
COARSE = 3
VERDICTS_KEPT = 4


@dataclass(frozen=True, eq=False)
class Job:
    """What all the stretches of one route share."""

    profile: Profile
    design: Design
    options: Options
    is_trial: bool = False  # of a remedy: a span may swing wider than was surveyed
    easy: tuple[tuple[float, float], ...] = ()  # ranges of chainage in which a trial needs only every COARSE-th site
    _checked: list[tuple[Layout, Verdict]] = field(default_factory=list, init=False, repr=False)

    @cached_property
    def floor(self) -> np.ndarray:
        return self.profile.floor(self.design.rules)

    def check(self, layout: Layout) -> Verdict:
        """Returns the checker's verdict. The last few are kept, because a search asks for each more than once."""
        verdict = next((verdict for known, verdict in self._checked if known == layout), None)
        if verdict is None:
            verdict = check(self.profile, self.design, layout)
            self._checked[:] = [(layout, verdict), *self._checked[: VERDICTS_KEPT - 1]]
        return verdict

    @property
    def keeps_old_ties(self) -> bool:
        """Whether the design may be one of version 0.1, and so must choose among equal costs as that version did."""
        return not self.design.rules.has_blowout

    @property
    def may_miss(self) -> bool:
        """Whether a hasty sweep has the last word. With ruling spans, no search proves that a trial has no layout."""
        return self.is_trial and self.design.conductor is not None

    @property
    def side_floors(self) -> SideFloors | None:
        return self.profile.side_floors if self.design.rules.has_blowout else None

    @cached_property
    def side_chainage(self) -> np.ndarray:
        """[row]: the chainage of each row of the side floors."""
        return self.profile.chainage[self.side_floors.points if self.side_floors else []]

    @cached_property
    def terms(self) -> Terms:
        return Terms.of(self.design)

    @property
    def curve(self) -> Curve:
        return CURVES[self.design.curve]

    @cached_property
    def cost_scale(self) -> float:
        """Costs are integers in the search, of eight digits or more, so that equal sums are exactly equal."""
        least = min((tower.cost for tower in self.design.catalogue if tower.cost > 0), default=1.0)
        return 10.0 ** (7 - math.floor(math.log10(least)))

    @cached_property
    def tower_cost(self) -> float:
        """The cost of a typical tower in the search: the measure of what is a little dearer, and what a lot."""
        return max(float(np.median([t.cost for t in self.design.towers_of(SUSPENSION)])) * self.cost_scale, 1e7)

    @cached_property
    def free_offers(self) -> dict[bool, Offers]:
        """The offers at a free site, without and with tension towers."""
        return {extra: free_offers(self.design, self.options, extra) for extra in (False, True)}

    def grid(self, start: float, end: float) -> np.ndarray:
        sites = site_grid(self.profile, self.options.site_step, start, end)
        if not self.easy:
            return sites
        coarse = site_grid(self.profile, COARSE * self.options.site_step, start, end)
        return sites[~self.is_easy(sites) | np.isin(sites.round(3), coarse.round(3))]

    def is_easy(self, chainage: np.ndarray) -> np.ndarray:
        return np.any([(chainage >= low) & (chainage < high) for low, high in self.easy], axis=0)


@dataclass(frozen=True, eq=False)
class Stretch:
    job: Job
    x: np.ndarray  # [site]: chainage
    places: dict[int, Place]  # the sites where a tower must stand
    offers: list[Offers]
    level: np.ndarray  # [site, offer]: of the attachment, ascending at each site
    cost: np.ndarray  # [site, offer]: infinite where a site has fewer offers than the others
    is_tension: np.ndarray  # [site, offer]
    offer_count: np.ndarray  # [site]
    longest_span: np.ndarray  # [site, offer]: the type's own max_span
    type_limits: np.ndarray  # [rule, site, offer]: as on a straight line
    first: np.ndarray  # [site]: the nearest site that a span from it may reach
    count: np.ndarray  # [site]: how many spans leave it
    hot: np.ndarray  # [site]: the constants of the spans that start there
    tight: dict[str, np.ndarray]  # by state, [site]: the same, cold and in the wind
    slack: dict[str, np.ndarray]  # likewise: the least that each may turn out to be
    closed: np.ndarray | None = None  # [site]: where no tower is to be tried for now

    @property
    def width(self) -> int:
        return max(int(self.count.max()), 1)

    @property
    def size(self) -> int:
        return self.level.size * self.width

    @cached_property
    def limits(self) -> np.ndarray:
        """[rule, site, offer]: the types' limits, less what the conductor's pull at an angle point takes."""
        angles, pull = dict(self.job.profile.angle_points), np.zeros(len(self.x))
        for site, place in self.places.items():
            pull[site] = 2 * math.sin(math.radians(abs(angles.get(place.chainage, 0.0))) / 2) * self.tight[WIND][site]
        return self.type_limits - np.multiply.outer([rule.per_pull for rule in self.job.terms.rules], pull)[:, :, None]

    @cached_property
    def too_long(self) -> np.ndarray | None:
        """[site, step, far offer]: whether the span is over that type's max_span; None if no span is."""
        if self.longest_span.min() >= self.job.design.rules.max_span:
            return None
        return (self.x[self.ahead] - self.x[:, None])[:, :, None] > self.longest_span[self.ahead]

    @cached_property
    def ahead(self) -> np.ndarray:
        """[site, step]: the site at which each span ends; past a site's last span, any site."""
        return np.minimum(self.first[:, None] + np.arange(self.width), len(self.x) - 1)

    @cached_property
    def blocks(self) -> list[slice]:
        """Runs of sites that no span joins, so that each is one array operation. The last site is in none."""
        most = max(BLOCK_SPANS // (self.width * self.level.shape[1] ** 2), 1)
        first, ends = self.first.tolist(), [0]
        while ends[-1] < len(first) - 1:
            ends.append(min(first[ends[-1]], ends[-1] + most))
        return [slice(a, b) for a, b in zip(ends, ends[1:])]

    @cached_property
    def longest_section(self) -> float | None:
        """`max_section`, if the stretch is longer."""
        limit = self.job.design.rules.max_section
        return limit + EPSILON if limit is not None and self.x[-1] - self.x[0] > limit + EPSILON else None

    def terms_of(self, near: np.ndarray, length: np.ndarray, rise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the terms [rule, span] at the near and the far end of spans from these sites."""
        low_point, terms = self.job.curve.low_point, self.job.terms
        lows = {state: [low_point(c[near], length, rise) for c in some] for state, some in self._weighed_at.items()}
        rests = {state: [length - low for low in some] for state, some in lows.items()}
        return terms.of_spans(length, lows), terms.of_spans(length, rests)

    def constants_of(self, rule: SumRule) -> list[np.ndarray]:
        """Returns the one or two constants [site] at which a rule on weight must hold."""
        return self._weighed_at[rule.state][: 1 if rule.worst_when_tight else 2]

    @cached_property
    def _weighed_at(self) -> dict[str, list[np.ndarray]]:
        pairs = {state: [self.tight[state], self.slack[state]] for state in self.job.terms.states}
        return {state: both[:1] if np.array_equal(both[0], both[1]) else both for state, both in pairs.items()}

    def at_constants(self, constants: Sequence[Any]) -> Stretch:
        """Returns this stretch at the hot, cold and wind constants, each one for all sites or one for each."""
        hot, cold, wind = (np.full(len(self.x), constant, float) for constant in constants)
        return replace(self, hot=hot, tight={COLD: cold, WIND: wind}, slack={COLD: cold, WIND: wind})

    def change_from(self, other: Stretch) -> float:
        """Returns the greatest share by which a constant differs from that of the same stretch at other constants."""
        own, others = ([s.hot, *s.tight.values(), *s.slack.values()] for s in (self, other))
        return float(np.abs(np.divide(own, others) - 1).max())

    def tower(self, site: int, offer: int) -> Tower:
        tower, place = Tower(float(self.x[site]), self.offers[site][offer]), self.places.get(site)
        return replace(tower, pinned=place.pinned, place_pinned=place.place_pinned) if place else tower


def may_clear(lowest: np.ndarray) -> np.ndarray:
    """Returns [site, step]: whether some pair of offers clears the floor, given the lowest offers."""
    return lowest.transpose(2, 0, 1).copy().min(axis=0) < lowest.shape[2]  # a short last axis is slow to reduce


class Sites(NamedTuple):
    """Chainages to try, in order; at each, the offers `menus[menu]`."""

    x: np.ndarray
    menu: np.ndarray
    menus: list[Offers]


def build_stretch(job: Job, places: Sequence[Place], sites: Sites, constants: Sequence[float]) -> Stretch:
    """Builds the arrays of a stretch, leaving out the sites where no tower may stand."""
    profile, fixed_at = job.profile, np.array([place.chainage for place in places])
    usable = _usable(job, fixed_at, sites.x)
    used, menu = np.unique(sites.menu[usable], return_inverse=True)
    menus = [*(sites.menus[m] for m in used), *(place.offers for place in places)]
    before = np.searchsorted(sites.x[usable], fixed_at)
    x, menu = np.insert(sites.x[usable], before, fixed_at), np.insert(menu, before, len(used) + np.arange(len(places)))
    must = before + np.arange(len(places))
    first, count = _spans(job, x, must, places)
    most = max(map(len, menus))
    if (spans := int(count.max()) * most) * len(x) > MAX_SPANS or spans * most > MAX_SPANS_FROM_A_SITE:
        raise RouteError(
            f"The section from {job.design.unit.interval(x[0], x[-1])} has too many possible spans to search; "
            "raise SITE_STEP, or split it with a fixed tension tower."
        )

    padded = [[*types, *[types[-1]] * (most - len(types))] for types in menus]
    table = np.array([[_row_of(tower, job) for tower in types] for types in padded])
    for row, types in zip(table, menus):
        row[len(types) :, 1] = np.inf
    height, price, is_tension, longest_span, *limits = table.transpose(2, 0, 1)[:, menu]
    cost = np.round((price + profile.extra_cost[profile.nearest(x)][:, None]) * job.cost_scale)
    if cost.min() < 0:
        raise RouteError("A cost zone takes a tower's cost below zero; make its extra cost less negative.")
    hot, cold, wind = (np.full(len(x), float(constant)) for constant in constants)
    return Stretch(
        job=job,
        x=x,
        places=dict(zip(must.tolist(), places)),
        offers=[menus[m] for m in menu.tolist()],
        level=np.ascontiguousarray(profile.ground_at(x)[:, None] + height),
        cost=np.ascontiguousarray(cost),
        is_tension=np.ascontiguousarray(is_tension > 0),
        offer_count=np.array([len(types) for types in menus])[menu],
        longest_span=longest_span,
        type_limits=np.array(limits),
        first=first,
        count=count,
        hot=hot,
        tight={COLD: cold, WIND: wind},
        slack={COLD: cold, WIND: wind},
    )


def _row_of(tower: TowerType, job: Job) -> tuple[float, ...]:
    longest = or_infinite(tower.max_span) + EPSILON
    return (tower.height, tower.cost, tower.is_tension, longest, *job.terms.limits(tower))


def _usable(job: Job, fixed_at: np.ndarray, sites: np.ndarray) -> np.ndarray:
    after = np.clip(np.searchsorted(fixed_at, sites), 1, len(fixed_at) - 1)
    room = np.minimum(fixed_at[after] - sites, sites - fixed_at[after - 1])
    shortest = max((job.design.rules.min_span or 0.0) - EPSILON, AT_CORNER)
    return (room >= shortest) & ~job.profile.no_tower[job.profile.nearest(sites)]


def _spans(job: Job, x: np.ndarray, must: np.ndarray, places: Sequence[Place]) -> tuple[np.ndarray, np.ndarray]:
    """Returns, by site, the first site that a span may reach, and how many. No span passes a fixed tower."""
    rules, site = job.design.rules, np.arange(len(x))
    next_must = must[np.minimum(np.searchsorted(must, site, "right"), len(must) - 1)]
    first = np.maximum(np.searchsorted(x, x + (rules.min_span or 0.0) - EPSILON), site + 1)
    for at, next_at, place, next_place in zip(must, must[1:], places, places[1:]):
        if place.fixed and next_place.fixed:
            first[at] = min(first[at], next_at)
    longest = min(rules.max_span, rules.max_section or math.inf) + EPSILON
    last = np.minimum(np.searchsorted(x, x + longest, "right") - 1, next_must)
    return np.minimum(first, next_must), np.maximum(last + 1 - first, 0)
