"""A closer lower bound, for hilly ground: the backward pass with the weight rules in it.

Two things are added to the plain pass. A span is dropped if no span beyond it leaves its far tower enough weight, or
little enough; so a stretch without a layout is nearly always known as such at once. And the cost beyond a span is that
of the cheapest next span which would suit it if each of the two outer towers had its kindest height. This takes
several times as long as the plain pass, and is seldom below the true cost.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import running
from ..progress import Progress
from .bound import BackwardPass
from .stretch import Stretch, may_clear

BARRED = np.float32(1e20)  # added in place of a branch, which is slow
FAR = np.float32(1e6)  # metres: beyond any term
SLACK = 0.002  # metres given away to cover single precision: of level, and of weight span for each km of a constant
MAX_BUNDLES = 48  # of next spans; each counts with the least cost and the least terms of those in it
TICKS, MAX_TICKS = 16, 32_000  # to a metre: a bundle's terms are rounded down to short integers, which compare quickly


class WeightPass(BackwardPass):
    """Arrays of one block are [rule, offer, span] or [near offer, far offer, span]: the long axis is the last."""

    def __init__(self, stretch: Stretch, lowest: np.ndarray, beyond: np.ndarray) -> None:
        super().__init__(stretch, lowest)
        sites, width, offers = lowest.shape
        # A rule that must hold at two constants counts as two rules. `rule_index` says which each is, among the job's.
        weighed = [
            (k, rule, c) for k, rule in enumerate(stretch.job.terms.rules) if k for c in stretch.constants_of(rule)
        ]
        self.rule_index, rules = [k for k, _, _ in weighed], [rule for _, rule, _ in weighed]
        self.per_length, self.per_weight = np.array([rule[:2] for rule in rules], np.float32).T[:, :, None, None]
        self.lifts = np.array([rule.per_weight < 0 for rule in rules], np.intp)  # [rule]: 1 if it asks for weight
        self.constant = np.array([c for _, _, c in weighed], np.float32)[:, None]
        self.slack = SLACK * max(float(self.constant.max()) / 1000, 1)
        self.bundle = -(-width // MAX_BUNDLES)
        bundles = -(-width // self.bundle)
        # By [n, rule, site, offer]: the least term at a node of its first n spans.
        self.least_term = np.full((width + 1, len(rules), sites, offers), FAR, np.float32)
        # By [bundle, rule or layer, site, offer]: the least term at a node, and the least cost from it on.
        self.bundle_term = np.full((bundles, len(rules), sites, offers), MAX_TICKS, np.int16)
        self.bundle_cost = np.full((bundles, self.layers, sites, offers), np.inf, np.float32)
        self.limits = (
            np.minimum(stretch.limits[self.rule_index], FAR / 2).transpose(0, 2, 1).astype(np.float32, order="C")
        )
        self.may_clear = may_clear(lowest)  # [site, step]
        self.leads_on = np.arange(sites) == sites - 1  # [site]: whether the far end may be reached from it
        self.least_term[1:, :, -1], self.bundle_term[:, :, -1] = -FAR, -MAX_TICKS
        self.bundle_cost[:, :, -1] = stretch.cost[-1] + beyond

    def end_with(self, beyond: np.ndarray) -> None:
        """Has the pass weigh the last tower too, given the least terms [rule, offer] of the span beyond it."""
        offers = self.stretch.offer_count[-1]
        self.least_term[1:, :, -1, :offers] = beyond[self.rule_index, :offers].clip(-FAR, FAR)

    def least_first_terms(self) -> np.ndarray:
        """Returns [rule, offer], after the pass: the least terms of a first span; infinite where no way leads on."""
        least = np.full((len(self.stretch.limits), self.cost.shape[1]), -np.inf)
        np.maximum.at(least, self.rule_index, self.least_term[-1, :, 0])
        return np.where((least < FAR).all(axis=0), least, np.inf)

    def step(self, rows: slice, allowed: np.ndarray) -> None:
        stretch, curve = self.stretch, self.stretch.job.curve
        row, step = np.nonzero(self.leads_on.take(stretch.ahead[rows]) & self.may_clear[rows])
        if not len(row):
            return
        near = row + rows.start
        far = stretch.first[near] + step
        # Most sites have fewer offers than the arrays have room for.
        near_offers, offers = int(stretch.offer_count[rows].max()), int(stretch.offer_count[far].max())
        allowed = allowed[row, step, :offers]
        length = (stretch.x[far] - stretch.x[near]).astype(np.float32)
        constant, length_term = self.constant.take(near, axis=2), self.per_length * length - self.slack
        limits = self.limits[:, :offers].take(far, axis=2)
        base = stretch.level[near, :1]
        near_level = (stretch.level[near, :near_offers] - base).T.astype(np.float32, order="C")
        far_level = (stretch.level[far, :offers] - base).T.astype(np.float32, order="C")
        rise = far_level - near_level[:, None]

        # The far tower carries the span from its low point on, and a greater rise moves the low point away.
        onward = self._least_terms(far, allowed)
        low = length - (limits - onward - length_term) * self.per_weight
        edges = curve.rise_with(constant, length, np.minimum(np.maximum(low, -20 * constant), 20 * constant))
        barred = np.arange(offers, dtype=np.uint8)[:, None] < self.lowest[near, step, :near_offers].T.copy()[:, None]
        barred |= onward[0] >= FAR
        if self.lifts.any():
            barred |= rise < edges[self.lifts > 0].max(axis=0) - SLACK
        if not self.lifts.all():
            barred |= rise > edges[self.lifts == 0].min(axis=0) + SLACK
        penalty = barred * BARRED
        least, most = rise + penalty, rise - penalty

        def low_points(axis: int, of_most: np.ndarray) -> np.ndarray:
            """Returns [rule, offer, span]: at the least rise over the other end's heights or, by rule, the most."""
            rises = np.array([least.min(axis) - SLACK, most.max(axis) + SLACK])
            return curve.low_point(constant, length, np.minimum(np.maximum(rises, -FAR), FAR).take(of_most, axis=0))

        arriving = length_term + self.per_weight * (length - low_points(0, self.lifts))
        for layer, arrive in enumerate(self.arrivals(near, far, self._onward(far, allowed, limits - arriving))):
            self.arrive[near, layer, step, :offers] = arrive
            cost = (arrive.T.copy() + penalty).min(axis=1)
            self.leave[near, layer, step, :near_offers] = np.where(cost < BARRED / 2, cost, np.inf).T
        self.add_last_costs(rows)
        leaving = length_term + self.per_weight * low_points(1, 1 - self.lifts)
        leaving = np.where(np.isfinite(self.leave[near, 0, step, :near_offers]).T, leaving, FAR)
        self.least_term[step + 1, :, near, :near_offers] = leaving.transpose(2, 0, 1)
        self._bundle_up(rows)
        self.leads_on[rows] = (self.least_term[-1, 0, rows] < FAR).any(axis=1)

    def _least_terms(self, far: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """Returns [rule, far offer, span]: the least term at the far tower of the next spans that are allowed."""
        _, rules, sites, offers = self.least_term.shape
        node = (allowed * (rules * sites) + far[:, None]).T * offers + np.arange(allowed.shape[1])[:, None]
        return self.least_term.take(np.ascontiguousarray(node) + np.arange(rules)[:, None, None] * (sites * offers))

    def _onward(self, far: np.ndarray, allowed: np.ndarray, rooms: np.ndarray) -> np.ndarray:
        """Returns [layer, span, far offer]: the cost from the far tower on, by a next span that fits these rooms."""
        first_steps = np.arange(len(self.bundle_cost), dtype=np.int16) * self.bundle
        barred = first_steps[:, None, None] >= allowed.astype(np.int16)
        offers, low, high = allowed.shape[1], far.min(), far.max() + 1
        terms = self.bundle_term[:, :, low:high, :offers].take(far - low, axis=2)
        for rule, room in enumerate(_in_ticks(rooms).transpose(0, 2, 1).copy()):
            barred |= terms[:, rule] > room
        cost = self.bundle_cost[:, :, low:high, :offers].take(far - low, axis=2)
        cost += (barred * BARRED)[:, None]
        least = cost.min(axis=0)
        return np.where(least < BARRED / 2, least, np.inf)

    def _bundle_up(self, rows: slice) -> None:
        terms = self.least_term[:, :, rows].copy()
        cost = (self.leave[rows] + self.cost[rows, None, None]).transpose(2, 1, 0, 3)
        for by_step, bundles in ((_in_ticks(terms[1:]), self.bundle_term), (cost, self.bundle_cost)):
            least = by_step[:: self.bundle]
            for offset in range(1, self.bundle):
                members = by_step[offset :: self.bundle]
                np.minimum(least[: len(members)], members, out=least[: len(members)])
            bundles[:, :, rows] = least
        self.least_term[:, :, rows] = running(np.minimum, terms)


def find_dead_end(
    stretches: Sequence[tuple[Stretch, np.ndarray]], before: np.ndarray, after: np.ndarray, progress: Progress
) -> float | None:
    """Returns None if a way may lead across these stretches in a row, each with its lowest offers.

    Otherwise it returns the first chainage from which one may lead to their far end. Unlike the bound of one stretch,
    it weighs the towers at their ends. `before` and `after` [rule, 1] are the terms of the spans beyond.
    """
    terms = after
    for stretch, lowest in reversed(stretches):
        backward = WeightPass(stretch, lowest, np.zeros(lowest.shape[2]))
        backward.end_with(terms)
        backward.run(progress)
        if not backward.leads_on[0]:
            return float(stretch.x[backward.leads_on.argmax()])
        terms = backward.least_first_terms()
    first = stretches[0][0]
    fits = (terms < np.inf) & (terms <= first.limits[:, 0] - before)
    return None if fits.all(axis=0).any() else float(first.x[0])


def _in_ticks(metres: np.ndarray) -> np.ndarray:
    """Returns lengths as short integers. Of two lengths, the shorter never has more ticks."""
    return np.minimum(np.maximum(metres * TICKS, -MAX_TICKS), MAX_TICKS).astype(np.int16)
