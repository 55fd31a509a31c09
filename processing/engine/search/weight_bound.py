"""A closer lower bound, for hilly ground: the backward pass with the weight rules in it.

Two things are added to the plain pass. A span is dropped if no span beyond it leaves its far tower enough weight, or
little enough; so a stretch without a layout is nearly always known as such at once. And the cost beyond a span is that
of the cheapest next span which would suit it if each of the two outer towers had its kindest height. This takes
several times as long as the plain pass, and is seldom below the true cost.
"""

from __future__ import annotations

import numpy as np

from ..arrays import running
from .bound import BackwardPass
from .stretch import Stretch

BARRED = np.float32(1e20)  # added in place of a branch, which is slow
FAR = 1e6  # metres: beyond any term
SLACK = 0.002  # metres of level, and of weight span, given away to cover single precision
MAX_BUNDLES = 48  # of next spans; each counts with the least cost and the least terms of those in it


class WeightPass(BackwardPass):
    """Arrays of one block are [offer, span] or [near offer, far offer, span], so that the long axis is the last."""

    def __init__(self, stretch: Stretch, lowest: np.ndarray, beyond: np.ndarray) -> None:
        super().__init__(stretch, lowest)
        sites, width, offers = lowest.shape
        self.rules = stretch.job.terms.rules[1:]
        self.bundle = -(-width // MAX_BUNDLES)
        bundles = -(-width // self.bundle)
        # By [n, rule, site, offer]: the least term at a node of its first n spans.
        self.least_term = np.full((width + 1, len(self.rules), sites, offers), FAR, np.float32)
        # By [bundle, rule or layer, site, offer]: the least term at a node, and the least cost from it on.
        self.bundle_term = np.full((bundles, len(self.rules), sites, offers), FAR, np.float32)
        self.bundle_cost = np.full((bundles, self.layers, sites, offers), np.inf, np.float32)
        self.limits = stretch.limits[1:].transpose(0, 2, 1).copy()  # [rule, offer, site]
        self.may_clear = lowest.min(axis=2) < offers  # [site, step]
        self.leads_on = np.arange(sites) == sites - 1  # [site]: whether the far end may be reached from it
        self.least_term[1:, :, -1] = self.bundle_term[:, :, -1] = -FAR
        self.bundle_cost[:, :, -1] = stretch.cost[-1] + beyond

    def step(self, rows: slice, allowed: np.ndarray) -> None:
        stretch = self.stretch
        row, step = np.nonzero(self.leads_on.take(stretch.ahead[rows]) & self.may_clear[rows])
        if not len(row):
            return
        near = row + rows.start
        far = stretch.first[near] + step
        # Most sites have fewer offers than the arrays have room for.
        near_offers, offers = int(stretch.offer_count[rows].max()), int(stretch.offer_count[far].max())
        allowed = allowed[row, step, :offers]
        length = stretch.x[far] - stretch.x[near]
        constant = {state: stretch.tight[state][near] for state in stretch.job.terms.states}
        limits = self.limits[:, :offers].take(far, axis=2)
        base = stretch.level[near, :1]
        near_level = (stretch.level[near, :near_offers] - base).T.astype(np.float32, order="C")
        far_level = (stretch.level[far, :offers] - base).T.astype(np.float32, order="C")
        rise = far_level - near_level[:, None]

        barred = np.arange(offers, dtype=np.uint8)[:, None] < self.lowest[near, step, :near_offers].T.copy()[:, None]
        onward = self.least_term[allowed, :, far[:, None], np.arange(offers)].T
        for rule, room in zip(self.rules, limits - onward):
            # The far tower carries the span from its low point on, and a greater rise moves the low point away.
            low = length - (room - rule.per_length * length) / rule.per_weight
            c = constant[rule.state]
            edge = stretch.job.curve.height(c, np.minimum(np.maximum(low, -20 * c), 20 * c), length)
            edge = np.where(onward[0] < FAR, edge + SLACK * rule.per_weight, -FAR * rule.per_weight).astype(np.float32)
            barred |= rise < edge if rule.per_weight < 0 else rise > edge
        penalty = barred * BARRED
        least, most = rise + penalty, rise - penalty

        def terms(at_far_end: bool) -> np.ndarray:
            """Returns [rule, offer, span]: the least term at one end, over the heights that the other may have."""
            axis, weights = 0 if at_far_end else 1, {}
            for state, sign in {(rule.state, rule.per_weight) for rule in self.rules}:
                kindest = most.max(axis) + SLACK if (sign < 0) == at_far_end else least.min(axis) - SLACK
                low = stretch.job.curve.low_point(constant[state], length, kindest.astype(float))
                weights[state, sign] = sign * (length - low if at_far_end else low) - SLACK
            return np.array([rule.per_length * length + weights[rule.state, rule.per_weight] for rule in self.rules])

        onward = self._onward(far, allowed, limits - terms(at_far_end=True))
        for layer, arrive in enumerate(self.arrivals(near, far, onward)):
            self.arrive[near, layer, step, :offers] = arrive
            cost = (arrive.T.copy() + penalty).min(axis=1)
            self.leave[near, layer, step, :near_offers] = np.where(cost < BARRED / 2, cost, np.inf).T
        self.add_last_costs(rows)
        term = np.where(np.isfinite(self.leave[near, 0, step, :near_offers]).T, terms(at_far_end=False), FAR)
        self.least_term[step + 1, :, near, :near_offers] = term.transpose(2, 0, 1)
        self._bundle_up(rows)
        self.leads_on[rows] = (self.least_term[-1, 0, rows] < FAR).any(axis=1)

    def _onward(self, far: np.ndarray, allowed: np.ndarray, rooms: np.ndarray) -> np.ndarray:
        """Returns [layer, span, far offer]: the cost from the far tower on, by a next span that fits these rooms."""
        first_steps = np.arange(len(self.bundle_cost), dtype=np.int16) * self.bundle
        barred = first_steps[:, None, None] >= allowed.astype(np.int16)
        offers, low, high = allowed.shape[1], far.min(), far.max() + 1
        terms = self.bundle_term[:, :, low:high, :offers].take(far - low, axis=2)
        for rule, room in enumerate(rooms):
            barred |= terms[:, rule] > room.T.astype(np.float32, order="C")
        cost = self.bundle_cost[:, :, low:high, :offers].take(far - low, axis=2)
        cost += (barred * BARRED)[:, None]
        least = cost.min(axis=0)
        return np.where(least < BARRED / 2, least, np.inf)

    def _bundle_up(self, rows: slice) -> None:
        cost = (self.leave[rows] + self.cost[rows, None, None]).transpose(2, 1, 0, 3)
        for by_step, bundles in ((self.least_term[1:, :, rows], self.bundle_term), (cost, self.bundle_cost)):
            for offset in range(self.bundle):
                members = by_step[offset :: self.bundle]
                least = bundles[: len(members), :, rows]
                np.minimum(least, members, out=least)
        running(np.minimum, self.least_term[:, :, rows])
