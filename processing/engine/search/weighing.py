"""A closer lower bound, for hilly ground: the backward pass with the weight rules in it.

Two things are added to the plain pass. A span is dropped if no span beyond it leaves its far tower enough weight, or
little enough; for the weight ratio that is exact, so a stretch without a layout is known as such at once. And the cost
beyond a span is that of the cheapest next span which would suit it if each of the two outer towers had its kindest
height. It takes about three times as long as the plain pass, and is seldom below the true cost.
"""

from __future__ import annotations

import numpy as np

from .bound import BackwardPass
from .stretch import Stretch

BARRED = np.float32(1e20)  # added in place of a branch, which is slow
FAR = 1e6  # metres: beyond any term
SLACK = 0.002  # metres of level, and of weight span, given away to cover single precision


class WeighingPass(BackwardPass):
    """Arrays of one block are [offer, span] or [near offer, far offer, span], so that the long axis is the last."""

    def __init__(self, stretch: Stretch, lowest: np.ndarray, beyond: np.ndarray) -> None:
        super().__init__(stretch, lowest, beyond)
        sites, width, offers = lowest.shape
        self.rules = stretch.job.terms.rules[1:]
        # By [rule, step, site, offer]: a span's least term at its near end, and the least of the first n spans'.
        self.term = np.full((len(self.rules), width, sites, offers), FAR, np.float32)
        self.least_term = np.full((len(self.rules), width + 1, sites, offers), FAR, np.float32)
        self.term[:, :, -1] = self.least_term[:, :, -1] = -FAR
        self.by_step = np.full((self.layers, width, sites, offers), np.inf, np.float32)
        self.by_step[:, :, -1] = self.within[-1, 0, 0]

    def step(self, rows: slice, allowed: np.ndarray) -> None:
        stretch, (count, width, offers) = self.stretch, allowed.shape
        far, near = stretch.ahead[rows].ravel(), np.repeat(np.arange(rows.start, rows.stop), width)
        allowed = allowed.reshape(-1, offers)
        length, cold = np.clip(stretch.x[far] - stretch.x[near], 1e-3, 1e4), stretch.cold[near]
        limits = stretch.limits[1:, far].transpose(0, 2, 1)
        near_level, far_level = (
            np.ascontiguousarray((stretch.level[at] - stretch.level[near, :1]).T) for at in (near, far)
        )
        rise = far_level.astype(np.float32) - near_level.astype(np.float32)[:, None]

        barred = np.arange(offers, dtype=np.uint8)[:, None] < self.lowest[rows].reshape(-1, offers).T.copy()[:, None]
        onward = self.least_term[:, allowed, far[:, None], np.arange(offers)].transpose(0, 2, 1)
        barred |= onward[0] >= FAR
        for rule, room in zip(self.rules, limits - onward):
            # The far tower carries length - low point, and a greater rise moves the low point away from it.
            low = length - (room - rule.per_length * length) / rule.per_weight
            edge = stretch.job.curve.height(cold, np.clip(low, -20 * cold, 20 * cold), length).astype(np.float32)
            barred |= rise < edge - SLACK if rule.per_weight < 0 else rise > edge + SLACK
        penalty = barred * BARRED
        up, down = rise + penalty, rise - penalty

        def low_point(rises: np.ndarray) -> np.ndarray:
            return stretch.job.curve.low_point(cold, length, np.clip(rises, -FAR, FAR).astype(float))

        signs = {rule.per_weight for rule in self.rules}
        kindest = {sign: low_point(down.max(axis=0) + SLACK if sign < 0 else up.min(axis=0) - SLACK) for sign in signs}
        terms = [
            rule.per_length * length + rule.per_weight * (length - kindest[rule.per_weight]) for rule in self.rules
        ]
        self.set_arrivals(rows, self._onward(far, allowed, limits - terms).reshape(-1, count, width, offers))

        for layer in range(self.layers):
            cost = (self.arrive[rows, layer].reshape(-1, offers).T.copy() + penalty).min(axis=1)
            self.leave[rows, layer] = np.where(cost < BARRED / 2, cost, np.inf).T.reshape(count, width, offers)
        self.by_step[:, :, rows] = (self.leave[rows] + self.cost[rows, None, None]).transpose(1, 2, 0, 3)

        leads_on = np.isfinite(self.by_step[0, :, rows])
        kindest = {sign: low_point(up.min(axis=1) - SLACK if sign < 0 else down.max(axis=1) + SLACK) for sign in signs}
        for rule, term, least in zip(self.rules, self.term, self.least_term):
            value = rule.per_length * length + rule.per_weight * kindest[rule.per_weight] - SLACK
            term[:, rows] = np.where(leads_on, value.reshape(offers, count, width).T, FAR)
            least[1:, rows] = np.minimum.accumulate(term[:, rows])

    def _onward(self, far: np.ndarray, allowed: np.ndarray, rooms: np.ndarray) -> np.ndarray:
        """[layer, span, far offer] -> the cost from the far tower on, by a next span whose terms fit these rooms."""
        steps = np.arange(self.term.shape[1], dtype=np.int16)[:, None, None]
        barred = steps >= allowed.astype(np.int16)
        for term, room in zip(self.term, rooms):
            barred |= term.take(far, axis=1) > room.T.astype(np.float32, order="C")
        cost = self.by_step.take(far, axis=2)
        cost += barred * BARRED
        least = cost.min(axis=1)
        return np.where(least < BARRED / 2, least, np.inf)
