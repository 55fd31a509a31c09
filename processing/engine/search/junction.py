"""What the tower between two stretches asks of both. Its own limits tie the last span of one to the first of the next.

An angle tower in a valley may allow none of the cheap ways to it. The first stretch's bound must know that, or every
way that is a whole tower dearer has to be swept before the right one is found.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .bound import Bound, LastCosts
from .labels import COST, NODE, TERMS, find_unbeaten
from .stretch import Stretch


class FirstSpans(NamedTuple):
    """The spans that leave a stretch's first site, less those that are both dearer and harder on it than another."""

    offer: np.ndarray  # [span]: at the first site
    terms: np.ndarray  # [rule, span]
    to_go: np.ndarray  # [span]: ascending for each offer

    @classmethod
    def of(cls, stretch: Stretch, lowest: np.ndarray, bound: Bound) -> FirstSpans:
        to_go = np.maximum(bound.leave[0, 0][:, :, None], bound.arrive[0, 0][:, None, :])
        clears = np.arange(lowest.shape[2]) >= lowest[0][:, :, None]
        step, offer, far_offer = np.nonzero(clears & np.isfinite(to_go) & np.isfinite(stretch.cost[0])[:, None])
        far, cost = stretch.first[0] + step, to_go[step, offer, far_offer].astype(float)
        rise = stretch.level[far, far_offer] - stretch.level[0, offer]
        terms, _ = stretch.terms_of(np.zeros(len(far), int), stretch.x[far] - stretch.x[0], rise)
        order = np.lexsort((cost, offer))
        kept = order[find_unbeaten(offer[order], terms[:, order])]
        return cls(offer[kept], terms[:, kept], cost[kept])

    def without_idle_terms(self, labels: np.ndarray) -> np.ndarray:
        """Returns the labels with minus infinity for each term that none of these spans takes over its limit."""
        worst = np.full((len(self.terms), int(max(labels[NODE].max(initial=0), self.offer.max())) + 1), -np.inf)
        np.maximum.at(worst.T, self.offer, self.terms.T)
        eased = labels.copy()
        eased[TERMS:][labels[TERMS:] + worst[:, labels[NODE].astype(int)] <= 0] = -np.inf
        return eased

    def costs_from(self, labels: np.ndarray) -> np.ndarray:
        """Returns [label]: the bound on the stretch's cost after each label at its first site; infinite for no way."""
        costs = np.full(labels.shape[1], np.inf)
        for offer in np.unique(self.offer):
            own, spans = np.flatnonzero(labels[NODE] == offer), self.offer == offer
            fits = np.ones((len(own), spans.sum()), bool)
            for held, term in zip(labels[TERMS:, own], self.terms[:, spans]):
                if held.max(initial=-np.inf) + term.max() > 0:
                    fits &= term <= -held[:, None]
            costs[own] = np.where(fits.any(axis=1), self.to_go[spans][fits.argmax(axis=1)], np.inf)
        return costs


class LastSpans(NamedTuple):
    """The spans that reach a stretch's last site, and the label that each makes there, with no cost yet."""

    site: np.ndarray  # [span]: at the near end
    offer: np.ndarray
    labels: np.ndarray  # [row, span]

    @classmethod
    def of(cls, stretch: Stretch, lowest: np.ndarray) -> LastSpans:
        last = len(stretch.x) - 1
        sites = np.flatnonzero((stretch.first + stretch.count > last) & (stretch.count > 0))
        clears = np.arange(stretch.offer_count[last]) >= lowest[sites, last - stretch.first[sites]][:, :, None]
        index, offer, far_offer = np.nonzero(clears & np.isfinite(stretch.cost[sites])[:, :, None])
        near, labels = sites[index], np.full((TERMS + len(stretch.limits), len(index)), -np.inf)
        rise = stretch.level[last, far_offer] - stretch.level[near, offer]
        _, terms = stretch.terms_of(near, stretch.x[last] - stretch.x[near], rise)
        labels[NODE], labels[COST], labels[TERMS:] = far_offer, 0, terms - stretch.limits[:, last, far_offer]
        return cls(near, offer, labels)

    def for_bound(self, stretch: Stretch, beyond: np.ndarray) -> LastCosts:
        """Returns what a backward pass needs to add `beyond` [span] to the cost of each of these spans."""
        far_offer = self.labels[NODE].astype(int)
        cost = (stretch.cost[-1, far_offer] + beyond).astype(np.float32)
        leave, arrive = np.full((2, *stretch.level.shape), np.inf, np.float32)
        np.minimum.at(leave, (self.site, self.offer), cost)
        np.minimum.at(arrive, (self.site, far_offer), cost)
        return LastCosts(leave, arrive)
