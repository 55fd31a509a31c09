"""One stretch of a chain, and what is kept of its search from one sweep to the next."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple, Optional

import numpy as np

from ..progress import Progress
from .bound import Bound, LastCosts, PlainPass, no_bound
from .clearance import lowest_offers
from .effort import Effort
from .junction import FirstSpans, LastSpans
from .labels import COST, NODE, SQUARES, TERMS, find_unbeaten
from .stretch import Stretch
from .sweep import NO_CEILING, Arrivals, HastySweep, Sweep, Sweep1967
from .weight_bound import WeightPass

MIN_SHARE = 0.01  # of the headroom, which is kept however many labels there are
SMALL_CHANGE = 0.015  # of a catenary constant: up to this, a stretch is first searched again with the bound that it had
HASTY_GUESS = 1000  # a guess's price in towers after a hasty sweep: it wins only if nothing else can
MAX_BEYOND = 5  # towers' costs: the most that one way of ending a stretch is priced over another
GUESSED = -1e30  # a guess's sum of squares, so that it wins a tie

Outside = Optional[tuple[float, float]]
"""The length and carried weight of the span beyond a chain's end: zeros at the route's end, None if it is unknown."""


class EndLabels(NamedTuple):
    """The labels at a stretch's far end: the arrivals, then the guesses. Costs count from the cheapest at its start."""

    labels: np.ndarray
    arrivals: Arrivals


class Stage:
    """A stretch, and what has been worked out about it, for the next time that the chain is solved.

    The first effort uses the plain bound, and later ones the closer bound that weighs the towers. What lies beyond the
    stretch is priced by the offer at its last site; or, if it `looks_ahead`, by its last span. Any finite prices are
    right. The nearer they are to what the next stretch will cost, the fewer guesses win.
    """

    def __init__(self, stretch: Stretch, effort: Effort, looks_ahead: bool = False) -> None:
        self.stretch, self.effort, self.looks_ahead = stretch, effort, looks_ahead
        self.is_exact = stretch.job.options.method == "exact"
        self.after: Outside = None  # the span beyond its end, if it ends the chain
        self.lowest: np.ndarray | None = None
        self.bound: Bound | None = None
        self._has_earlier_bound = False  # one for constants a little more favourable
        self.from_start: np.ndarray | None = None
        self._beyond = np.zeros(stretch.level.shape[1])  # [offer]
        self._next_spans: FirstSpans | None = None
        self._first_spans: FirstSpans | None = None
        self._guesses = np.zeros((0, 0))  # their costs count from the ceiling
        self._solved: dict[bytes, EndLabels] = {}

    def like(self, stretch: Stretch, is_fine: bool) -> Stage:
        """Returns a stage for a stretch that is much like this one, which starts with what this one needed."""
        return Stage(stretch, self.effort.start_on(stretch, is_fine), self.looks_ahead)

    def tightened(self, stretch: Stretch) -> Stage:
        """Returns a stage for this stretch at less favourable constants.

        If they hardly differ, its first sweep has this stage's bound and ceiling. That can pass over only a layout
        which breaks a rule at the earlier constants.
        """
        is_plain = self.stretch.closed is None and not (self.looks_ahead or self.effort.hasty_crowd)
        if stretch.job.keeps_old_ties or not is_plain or stretch.change_from(self.stretch) > SMALL_CHANGE:
            stage = self.like(stretch, self.effort.is_fine)
        else:
            stage = copy(self)
            stage.stretch, stage.effort, stage._has_earlier_bound = stretch, copy(self.effort), self.bound is not None
            stage._first_spans, stage._solved = None, {}
        is_all_open = stretch.closed is None and self.stretch.closed is None
        stage.lowest = self.lowest if is_all_open and np.array_equal(stretch.hot, self.stretch.hot) else None
        return stage

    def end_with(self, after: Outside) -> None:
        """Sets the span beyond the stretch, and forgets what was worked out for another."""
        if after != self.after:
            self.after, self.bound, self.from_start = after, None, None
            self._solved.clear()

    def try_harder(self, for_the_next: bool) -> None:
        """Prepares to look at what a guess stood for. It won here, or `for_the_next` stretch's sake."""
        self._solved.clear()
        may_look_ahead = not self.stretch.job.keeps_old_ties and np.isfinite(self.stretch.limits[:, -1]).any()
        was_weighed = self.effort.is_weighed
        if self._has_earlier_bound:
            self._has_earlier_bound, self.bound = False, None
            self.effort = self.effort.start_on(self.stretch, self.effort.is_fine)
        elif for_the_next and may_look_ahead and not (self.looks_ahead or self.effort.hasty_crowd):
            self.looks_ahead, self.bound = True, None
        else:
            self.effort.rise(for_the_next)
            if self.effort.is_weighed and not was_weighed:
                self.bound = None

    def prepare(self, following: Stage | None, progress: Progress) -> tuple[np.ndarray, Bound]:
        """Returns the lowest offers and the bound, working them out if need be."""
        stretch = self.stretch
        if self.lowest is None:
            self.lowest = lowest_offers(stretch, progress)
        if self.bound is None and not self.is_exact:
            self.bound = no_bound(stretch, self.lowest)
        if self.bound is None:
            last_costs = self._price_beyond(self.lowest, following)
            kind = WeightPass if self.effort.is_weighed and len(stretch.limits) > 1 else PlainPass
            backward = kind(stretch, self.lowest, self._beyond)
            if isinstance(backward, WeightPass) and self.after is not None:
                backward.end_with(outside_terms(stretch, self.after))
            self.bound = backward.run(progress, last_costs)
            self._first_spans = None
        self.from_start = self.bound.from_start
        return self.lowest, self.bound

    def first_spans(self) -> FirstSpans | None:
        if self._first_spans is None and self.lowest is not None and self.bound is not None:
            self._first_spans = FirstSpans.of(self.stretch, self.lowest, self.bound)
        return self._first_spans

    def price_beyond(self, labels: np.ndarray) -> np.ndarray:
        """Returns [label]: what is added to the cost of each label at the last site, for the stretches beyond."""
        by_offer = self._beyond[labels[NODE].astype(int)]
        if self._next_spans is None:
            return by_offer
        more = self._next_spans.costs_from(labels) - self._next_spans.to_go.min()
        return np.maximum(by_offer, np.minimum(more, MAX_BEYOND * self.stretch.job.tower_cost))

    def _price_beyond(self, lowest: np.ndarray, following: Stage | None) -> LastCosts | None:
        """Sets the prices of what lies beyond, and the guesses that go with them."""
        stretch, offers = self.stretch, int(self.stretch.offer_count[-1])
        self._next_spans = None
        if following is not None and following.from_start is not None and np.isfinite(following.from_start).any():
            onward = following.from_start[:offers]
            self._beyond[:offers] = np.minimum(onward - onward.min(), MAX_BEYOND * stretch.job.tower_cost)
            if self.looks_ahead and (spans := following.first_spans()) is not None and len(spans.offer):
                self._next_spans = spans
        if self._next_spans is None:
            last, guesses = None, np.full((TERMS + len(stretch.limits), offers), -np.inf)
            guesses[NODE] = np.arange(offers)
        else:
            last = LastSpans.of(stretch, lowest)
            guesses = self._next_spans.without_idle_terms(last.labels)
        prices = self.price_beyond(guesses)
        guesses[COST], guesses[SQUARES] = -prices, GUESSED
        self._guesses = guesses[:, _unbeaten(guesses)]
        return None if last is None else last.for_bound(stretch, prices)

    def solve(self, entry: np.ndarray, following: Stage | None, progress: Progress) -> EndLabels:
        """Returns the labels at the last site that grow from those at the first."""
        entry = entry.copy()
        # Counting from a guess rounds the squares away, so that equal costs go by order and not by evenness.
        real = entry if self.stretch.job.keeps_old_ties else entry[:, entry[SQUARES] > GUESSED / 2]
        if real.size:
            entry[[COST, SQUARES]] -= real[[COST, SQUARES], real[COST].argmin()][:, None]
        entry[SQUARES] = entry[SQUARES].round(6)
        key = entry[[NODE, COST, SQUARES]].tobytes() + entry[TERMS:].tobytes()
        if key not in self._solved:
            self._solved[key] = self._sweep(entry, *self.prepare(following, progress), progress)
        return self._solved[key]

    def _sweep(self, entry: np.ndarray, lowest: np.ndarray, bound: Bound, progress: Progress) -> EndLabels:
        to_go = bound.from_start[entry[NODE].astype(int)]
        by_span = np.isfinite(entry[TERMS:, entry[SQUARES] < GUESSED / 2]).any()  # the stretch before looks ahead
        if by_span and (spans := self.first_spans()) is not None:
            to_go = spans.costs_from(entry)
        least = (entry[COST] + to_go).min()
        if not self.effort.has_ceiling or not np.isfinite(least):
            unbounded = (Sweep if self.is_exact else Sweep1967)(self.stretch, lowest, bound, NO_CEILING)
            arrivals = unbounded.run(entry, progress)
            return EndLabels(arrivals.labels, arrivals)
        headroom, hasty_crowd = self.effort.headroom, self.effort.hasty_crowd
        sweep = Sweep(self.stretch, lowest, bound, least + headroom, least + MIN_SHARE * headroom, self.effort.crowd)
        if hasty_crowd:
            ceiling = least + HASTY_GUESS * self.stretch.job.tower_cost
            sweep = HastySweep(self.stretch, lowest, bound, ceiling, crowd=hasty_crowd)
        arrivals = sweep.run(entry, progress)
        if hasty_crowd and self.stretch.job.may_miss:
            return EndLabels(arrivals.labels, arrivals)
        self.effort.note_sweep(arrivals.trail.shape[1], was_crowded=sweep.ceiling < least + headroom)
        guesses = self._guesses.copy()
        guesses[COST] = np.floor(guesses[COST] + sweep.ceiling)
        labels = np.concatenate([arrivals.labels, guesses], axis=1)
        return EndLabels(labels[:, np.union1d(np.arange(len(arrivals)), _unbeaten(labels))], arrivals)


def _unbeaten(labels: np.ndarray) -> np.ndarray:
    order = np.lexsort((labels[SQUARES], labels[COST], labels[NODE]))
    return order[find_unbeaten(labels[NODE, order], labels[TERMS:, order])]


def outside_terms(stretch: Stretch, outside: Outside) -> np.ndarray:
    """Returns [rule, 1]: the terms of the span beyond a chain's end; minus infinity if that is unknown."""
    if outside is None:
        return np.full((len(stretch.limits), 1), -np.inf)
    # A chain ends at a tension tower, which has no swing, so the cold weight will do for every state.
    length, weight, terms = np.array([outside[0]]), np.array([outside[1]]), stretch.job.terms
    return terms.of_spans(length, {state: [weight] for state in terms.states})
