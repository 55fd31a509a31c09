"""Prices many straight legs at once, by a rough form of the tower search.

It hangs parabolas, reads the land only at the sites, and keeps one way to each site and height: the cheapest. Arrays
end in the axis [leg], so that each step along the legs is one array operation. Inside, lengths are in centimetres.

A way is one unsigned integer, so that a plain minimum finds the cheapest and remembers its last span:

    cost << 14 | sites passed by the last span << 8 | the offer that the span came from
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..engine.arrays import running
from ..engine.progress import Progress
from .rough_design import NO_LIMIT, Offers, RoughDesign
from .rough_land import RoughLand

CM = 100
STEP_SHIFT, COST_SHIFT = 8, 14
DEAD = 1 << 17  # a cost that sets a way's top bit, as a negative number does
WIDEST_RANGE = 1 << 19  # of the levels that one span may reach; every way is greater
LEAST_COST = WIDEST_RANGE >> COST_SHIFT
NO_WAY = 1 << 31
MAX_SITES, MAX_LEGS = 300_000, 768  # at a time: the first bounds the memory, the second fits the processor's cache


class Ways(NamedTuple):
    """The cheapest way to each of some towers, as arrays [tower, leg]. The cost is infinite where there is none."""

    cost: np.ndarray
    span: np.ndarray  # the length of the span behind
    weight: np.ndarray  # the part of it that the tower carries in the cold


class Starts(NamedTuple):
    """The towers that each leg may start from."""

    offers: Offers
    ways: Ways  # the costs include these towers
    half_turn: np.ndarray  # [offer, leg]: the sine of half the angle there


class Ends(NamedTuple):
    ways: Ways  # [height, leg]; the costs leave out the last tower, and include the length
    start_offer: np.ndarray


def price_legs(
    land: RoughLand,
    rough: RoughDesign,
    a: np.ndarray,
    b: np.ndarray,
    starts: Starts,
    heights: np.ndarray,
    progress: Progress,
) -> Ends:
    """Returns the cheapest way along each leg, from `a` to `b`, to a tower of each of these heights."""
    length = np.hypot(*(b - a).T)
    order, done = np.argsort(-length, kind="stable"), 0
    found = np.empty((4, len(heights), len(a)))
    while done < len(a):
        legs = order[done : done + int(np.clip(MAX_SITES * rough.step / length[order[done]], 1, MAX_LEGS))]
        own = Starts(starts.offers, Ways(*(part[:, legs] for part in starts.ways)), starts.half_turn[:, legs])
        ways, start_offer = _Batch(land, rough, a[legs], b[legs], heights).run(own, progress)
        found[:, :, legs] = (*ways, start_offer)
        done += len(legs)
    return Ends(Ways(*found[:3]), found[3].astype(int))


class _Limits(NamedTuple):
    """What towers ask of the span ahead, given the span behind. Arrays are [offer, leg] or [offer, 1]."""

    longest: np.ndarray
    least_weight: list[
        tuple[np.ndarray | float, np.ndarray]
    ]  # lines: so much for each centimetre of span, plus so much
    most_weight: np.ndarray | None


class _Batch:
    """Legs in order of falling length, each divided into equal steps."""

    def __init__(self, land: RoughLand, rough: RoughDesign, a: np.ndarray, b: np.ndarray, heights: np.ndarray) -> None:
        self.rough, rules = rough, rough.design.rules
        length = np.hypot(*(b - a).T)
        self.steps = np.ceil(length / rough.step).astype(int)
        self.reach = int(rules.max_span / rough.step) + 1  # in steps
        self.shortest = max(int(np.ceil((rules.min_span or 0.0) / rough.step)), 1)
        self.step = (CM * length / self.steps).astype(np.float32)
        self.run_to = np.arange(1, self.reach + 1, dtype=np.float32)[:, None, None] * self.step  # [step, 1, leg]
        self.too_short = np.where(self.run_to < CM * (rules.min_span or 0.0), NO_WAY, 0).astype(np.uint32)
        self.cost_unit = rough.tower_cost * (100 + 10 * length[0] / rules.max_span) / DEAD

        share = np.minimum(np.arange(self.steps[0] + self.reach + 1)[:, None] / self.steps, 1.0)
        along = land.along(a, b, share)
        self.ground, self.floor = CM * (along.ground - along.ground[0]), CM * (along.floor - along.ground[0])
        self.extra_cost = np.minimum(along.tower_cost / self.cost_unit, DEAD).astype(np.uint32)
        mean_km_cost = np.where(share < 1, along.km_cost, 0.0).sum(axis=0) / self.steps
        self.length_cost = length / 1000 * mean_km_cost
        self.length_cost += rough.anchoring_cost * np.floor(length / (rules.max_section or np.inf))

        hot, self.cold = (CM * constant for constant in rough.design.constants_at())
        # On a slope, a catenary sags more than the parabola does, by the secant of the slope.
        ahead = self.reach * 2 // 3
        slope = (self.ground[ahead:] - self.ground[:-ahead]) / (ahead * self.step)
        self.bend = np.sqrt(1.006 + slope * slope) / np.float32(2 * hot)
        self.level = self.ground[:, None] + CM * rough.sites.height  # [site, offer, leg]
        self.end_level = self.ground[-1] + CM * heights[:, None]

    def run(self, starts: Starts, progress: Progress) -> Ends:
        sites, legs = self.rough.sites, np.arange(len(self.step))
        offers = len(sites.height)
        self.heights = CM * np.concatenate([sites.height, starts.offers.height])[:, 0]
        self.whole_level = self.level.astype(np.int32)
        self.ways = np.full(self.level.shape, NO_WAY, np.uint32)
        self.end_ways = np.full(self.end_level.shape, NO_WAY, np.uint32)

        least = starts.ways.cost.min(axis=0)
        cost = np.minimum(np.rint((starts.ways.cost - least) / self.cost_unit) + LEAST_COST, DEAD).astype(np.uint32)
        limits = self._limits(starts.offers, CM * starts.ways.span, CM * starts.ways.weight, starts.half_turn)
        level = np.repeat(CM * starts.offers.height, len(legs), axis=1)
        self._hang_spans(0, level, cost << COST_SHIFT | _numbers(offers, len(cost)), limits)

        price, numbers = np.minimum(np.rint(sites.cost / self.cost_unit), DEAD).astype(np.uint32), _numbers(0, offers)
        for site in range(self.shortest, self.steps[0] - self.shortest + 1):
            progress.report()
            going = np.count_nonzero(self.steps >= site + self.shortest)
            ways, level = self.ways[site, :, :going], self.level[site, :, :going]
            cost = np.minimum((ways >> COST_SHIFT) + price + self.extra_cost[site, :going], DEAD)
            limits = self._limits(sites, *self._span_behind(ways, site, level))
            self._hang_spans(site, level, cost << COST_SHIFT | numbers, limits)

        span, weight = self._span_behind(self.end_ways, self.steps, self.end_level)
        cost = ((self.end_ways >> COST_SHIFT) - float(LEAST_COST)) * self.cost_unit + least + self.length_cost
        return Ends(Ways(np.where(self.end_ways < NO_WAY, cost, np.inf), span / CM, weight / CM), self._start_offers())

    def _span_behind(
        self, ways: np.ndarray, site: np.ndarray | int, level: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the length of each way's last span, and the part of it that the tower at `level` carries."""
        going = ways.shape[1]
        passed, offer = _last_span(ways)
        span = passed.astype(np.float32) * self.step[:going]
        ground = self.ground.take((site - passed) * len(self.step) + np.arange(going), mode="clip")
        return span, span / 2 + self.cold * (level - ground - self.heights.take(offer, mode="clip")) / span

    def _limits(
        self, offers: Offers, span: np.ndarray, weight: np.ndarray, half_turn: np.ndarray | float = 0.0
    ) -> _Limits:
        longest = np.minimum(CM * offers.max_both - span, CM * offers.max_span)
        longest[span > CM * offers.max_span] = 0
        lines: list[tuple[np.ndarray | float, np.ndarray]] = [(offers.ratio, offers.ratio * span - weight)]
        if offers.least_weight.max() > -NO_LIMIT:
            lines.append((0.0, CM * offers.least_weight - weight))
        if offers.swing_base.max() > -NO_LIMIT:
            base = CM * (offers.swing_base + offers.swing_turn * half_turn)
            lines.append((offers.swing_slope, offers.swing_slope * span + base - weight))
        return _Limits(
            longest, lines, CM * offers.most_weight - weight if offers.most_weight.min() < NO_LIMIT else None
        )

    def _hang_spans(self, site: int, level: np.ndarray, ways: np.ndarray, limits: _Limits) -> None:
        """Offers every span that leaves the towers of one site to the sites ahead, and to the leg's end."""
        going, first = level.shape[1], 0 if site == 0 else self.shortest - 1
        ahead, run = slice(site + 1, site + 1 + self.reach), self.run_to[:, :, :going]
        sag = self.bend[site, :going] * run * run
        # The least slope at the tower that clears every site so far gives the lowest level that a span can end at.
        slope = running(np.maximum, (self.floor[ahead, None, :going] - sag - level) / run)[first:]
        run, sag = run[first:], sag[first:]
        lowest = slope * run + sag + level
        # The tower carries run / 2 - cold * rise / run, so its least weight span gives the highest.
        weight = reduce(np.maximum, (per_length * run + base for per_length, base in limits.least_weight))
        per_weight = run / self.cold
        highest = (run / 2 - weight) * per_weight + level
        if limits.most_weight is not None:
            np.maximum(lowest, (run / 2 - limits.most_weight) * per_weight + level, out=lowest)
        np.minimum(highest, lowest + (WIDEST_RANGE - 2), out=highest)
        low, high = lowest.astype(np.int32), highest.astype(np.int32)
        passed = np.arange(first + 1, self.reach + 1, dtype=np.uint32)[:, None, None] << STEP_SHIFT
        ways = (
            ways | passed | (limits.longest - run).view(np.uint32) & np.uint32(NO_WAY)
        )  # a float's sign is its top bit

        ending = np.arange(np.count_nonzero(self.steps > site + self.reach), going)
        if len(ending):
            step = self.steps[ending] - site - 1 - first
            last = [part[step, :, ending].T[None] for part in (ways, low, high)]
            if site:  # between two corners, a span may be shorter than min_span
                last[0] = last[0] | self.too_short[step + first, 0, ending]
            own = slice(ending[0], going)
            _keep_cheapest(self.end_ways[None, :, own], self.end_level[None, :, own].astype(np.int32), *last)
        usable, targets = slice(self.shortest - 1 - first, None), slice(site + self.shortest, ahead.stop)
        ways = ways[usable] | self.too_short[self.shortest - 1 :, :, :going]
        _keep_cheapest(
            self.ways[targets, :, :going], self.whole_level[targets, :, :going], ways, low[usable], high[usable]
        )

    def _start_offers(self) -> np.ndarray:
        """Follows each way at a leg's end back to the offer that it started from."""
        offers, legs = self.ways.shape[1], np.arange(len(self.step))
        ways, site = self.end_ways, self.steps
        while True:
            passed, offer = _last_span(ways)
            under_way = (ways < NO_WAY) & (offer < offers)
            if not under_way.any():
                return np.where(ways < NO_WAY, offer - offers, 0)
            site = site - passed * under_way
            ways = np.where(under_way, self.ways[site, offer * under_way, legs], ways)


def _numbers(first: int, count: int) -> np.ndarray:
    return np.arange(first, first + count, dtype=np.uint32)[:, None]


def _last_span(ways: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns how many sites each way's last span passes, and the offer that it came from."""
    signed = ways.view(np.int32)
    return np.maximum(signed >> STEP_SHIFT & 63, 1), signed & 255


def _keep_cheapest(best: np.ndarray, level: np.ndarray, ways: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """Lowers `best` [step, far offer, leg] to each of `ways` [step, near offer, leg] whose range holds that `level`.

    A level out of range makes a difference negative, which as an unsigned number is greater than any way.
    """
    if not best.size:
        return
    level, cheapest = np.ascontiguousarray(level), np.array(best)
    above, below = np.empty_like(level), np.empty_like(level)
    candidate = above.view(np.uint32)
    for near in range(ways.shape[1]):
        np.subtract(level, low[:, near, None], out=above)
        np.subtract(high[:, near, None], level, out=below)
        np.bitwise_or(above, below, out=above)
        np.maximum(candidate, ways[:, near, None], out=candidate)
        np.minimum(cheapest, candidate, out=cheapest)
    best[...] = cheapest
