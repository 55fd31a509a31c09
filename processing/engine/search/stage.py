"""One stretch of a chain, swept with ever more effort: under higher ceilings, and with a closer bound.

A stretch that stays crowded under every ceiling that can be afforded is swept in haste, and marked as unproved.
"""

from __future__ import annotations

from typing import NamedTuple, Optional

import numpy as np

from ..progress import Progress
from .bound import Bound, LastCosts, PlainPass, no_bound
from .clearance import lowest_offers
from .junction import FirstSpans, LastSpans
from .labels import COST, NODE, SQUARES, TERMS, find_unbeaten
from .stretch import Stretch
from .sweep import NO_CEILING, Arrivals, HastySweep, Sweep, Sweep1967
from .weight_bound import WeightPass

# The ceiling's height over the bound at each effort, in towers' costs. After the last, there is no ceiling.
HEADROOM = (0.06, 0.02, 0.12, 0.4, 1.0, 3.0, 3.0, 5.0)
# The labels that a block may make at each effort before the ceiling comes down. A ceiling that is a little too high
# can cost a hundred times the work, so it is the work that rises in steps.
CROWD = (20_000, 20_000, 20_000, 20_000, 20_000, 30_000, 100_000, 300_000)
MIN_SHARE = 0.01  # of the headroom, which is kept however many labels there are
WEIGHED = 1  # the effort from which the bound weighs the towers
STRUGGLING = 5  # the effort from which it pays to ask whether there is any way at all
LAST_CROWDED = 6  # the effort after which a stretch that is still crowded is swept in haste; a proof could take hours
LAST_IN_A_TRIAL = 2  # likewise for the trial of a remedy, crowded or not
TRIAL_CROWD, UNPROVED_CROWD = 2000, 20_000  # labels to a block in a hasty sweep: for any layout, and for a good one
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

    def __init__(self, stretch: Stretch, effort: int = 0, looks_ahead: bool = False) -> None:
        self.stretch, self.looks_ahead = stretch, looks_ahead
        self.is_exact = stretch.job.options.method == "exact"
        self.effort = effort if self.is_exact else len(HEADROOM)
        self.hasty_crowd = self._trial_crowd if self.is_exact and stretch.job.easy else 0  # 0 for an exact sweep
        self._is_crowded = False
        self.after: Outside = None  # the span beyond its end, if it ends the chain
        self.lowest: np.ndarray | None = None
        self.bound: Bound | None = None
        self.from_start: np.ndarray | None = None
        self._beyond = np.zeros(stretch.level.shape[1])  # [offer]
        self._next_spans: FirstSpans | None = None
        self._first_spans: FirstSpans | None = None
        self._guesses = np.zeros((0, 0))  # their costs count from the ceiling
        self._solved: dict[bytes, EndLabels] = {}

    def like(self, stretch: Stretch) -> Stage:
        """Returns a stage for a stretch that is much like this one, which starts with what this one needed."""
        stage = Stage(stretch, min(self.effort, WEIGHED), self.looks_ahead)
        stage.hasty_crowd = max(stage.hasty_crowd, self.hasty_crowd)
        return stage

    @property
    def is_unproved(self) -> bool:
        """Whether the stretch had too many ways across to look at them all, so that the cheapest may be missed."""
        return self.hasty_crowd == UNPROVED_CROWD

    @property
    def is_struggling(self) -> bool:
        """Whether trying harder would be slow, and there may well be no way across."""
        return self.effort >= STRUGGLING or bool(self.hasty_crowd)

    @property
    def _trial_crowd(self) -> int:
        """The labels to a block in a trial's hasty sweep: fewer where the sites are far apart."""
        return min(max(self.stretch.width**2, TRIAL_CROWD // 10), TRIAL_CROWD)

    def end_with(self, after: Outside) -> None:
        """Sets the span beyond the stretch, and forgets what was worked out for another."""
        if after != self.after:
            self.after, self.bound, self.from_start = after, None, None
            self._solved.clear()

    def try_harder(self, for_the_next: bool) -> None:
        """Prepares to look at what a guess stood for. It won here, or `for_the_next` stretch's sake."""
        self._solved.clear()
        if self.hasty_crowd:
            self.hasty_crowd = 0
            return
        may_look_ahead = not self.stretch.job.keeps_old_ties and np.isfinite(self.stretch.limits[:, -1]).any()
        if for_the_next and may_look_ahead and not self.looks_ahead:
            self.looks_ahead, self.bound = True, None
            return
        if self.effort == LAST_CROWDED and self._is_crowded:
            self.hasty_crowd = UNPROVED_CROWD
        elif self.effort == LAST_IN_A_TRIAL and self.stretch.job.is_trial:
            self.hasty_crowd = self._trial_crowd
        self.effort += 1
        if self.effort == WEIGHED:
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
            kind = WeightPass if self.effort >= WEIGHED and len(stretch.limits) > 1 else PlainPass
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
        if self.effort >= len(HEADROOM) or not np.isfinite(least):
            unbounded = (Sweep if self.is_exact else Sweep1967)(self.stretch, lowest, bound, NO_CEILING)
            arrivals = unbounded.run(entry, progress)
            return EndLabels(arrivals.labels, arrivals)
        headroom = HEADROOM[self.effort] * self.stretch.job.tower_cost
        sweep = Sweep(self.stretch, lowest, bound, least + headroom, least + MIN_SHARE * headroom, CROWD[self.effort])
        if self.hasty_crowd:
            ceiling = least + HASTY_GUESS * self.stretch.job.tower_cost
            sweep = HastySweep(self.stretch, lowest, bound, ceiling, crowd=self.hasty_crowd)
        arrivals = sweep.run(entry, progress)
        if self.hasty_crowd and self.stretch.job.may_miss:
            return EndLabels(arrivals.labels, arrivals)
        self._is_crowded = sweep.ceiling < least + headroom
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
