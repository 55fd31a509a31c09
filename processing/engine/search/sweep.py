"""The forward pass over one stretch: carries labels from block to block, under every rule and a ceiling on cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import ranges, run_starts
from ..layout import Tower
from ..progress import Progress
from .bound import Bound, zones
from .labels import COST, NODE, OVERDUE, PARENT, SQUARES, TERMS, find_unbeaten, sort_labels
from .stretch import Stretch

NO_CEILING = 1e37  # finite, so that a span which leads nowhere, and costs infinity, is still over it
MAX_PAIRS = 500_000  # of a label and a span, at a time
LEAST_HEADROOM, HASTY_HEADROOM = 0.1, 3.0  # towers' costs over a block's most promising label
WIDENING = 1.5  # of that headroom, from one block to the next


@dataclass(frozen=True)
class Arrivals:
    """The labels at a stretch's last site, NODE being the offer there, and the way that each came."""

    labels: np.ndarray
    furthest: float  # the chainage of the last site that any label reached
    stretch: Stretch
    trail: np.ndarray  # [3, label]: the site, offer and parent of each label that was kept on the way

    def __len__(self) -> int:
        return self.labels.shape[1]

    def trace(self, label: int) -> tuple[list[Tower], int]:
        """Returns the towers that lead to a label, the last first, and the entry label that it grew from."""
        towers = [self.stretch.tower(len(self.stretch.x) - 1, int(self.labels[NODE, label]))]
        parent = int(self.labels[PARENT, label])
        while parent >= 0:
            site, offer, parent = self.trail[:, parent].tolist()
            towers.append(self.stretch.tower(site, offer))
        return towers, -1 - parent


class BlockSpans(NamedTuple):
    """Spans that leave the nodes of one block, in order of node. Arrays are [span], the last two [rule, span]."""

    origin: np.ndarray  # counts the block's nodes
    site: np.ndarray  # at the far end
    offer: np.ndarray
    node: np.ndarray
    to_go: np.ndarray
    length: np.ndarray
    leaving: np.ndarray  # the terms at the near end
    arriving: np.ndarray  # those at the far end, less its limits


class Sweep:
    """The exact search: finds every way across the stretch that is not beaten and costs at most `ceiling`.

    A block that would make over `crowd` labels lowers the ceiling until it does not, but never below `least_ceiling`.
    """

    def __init__(
        self,
        stretch: Stretch,
        lowest: np.ndarray,
        bound: Bound,
        ceiling: float,
        least_ceiling: float = 0.0,
        crowd: float = np.inf,
    ) -> None:
        self.stretch, self.lowest, self.bound, self.ceiling = stretch, lowest, bound, ceiling
        self.least_ceiling, self.crowd = least_ceiling, crowd
        self.anchorages = np.flatnonzero(stretch.is_tension.any(axis=1))
        self.overdue = self._overdue(stretch.x)
        self.layers, self.offers = bound.leave.shape[1], lowest.shape[2]
        self.limits = stretch.limits.reshape(len(stretch.limits), -1)  # [rule, site and offer]
        self.zone = zones(stretch) if self.layers > 1 else None

    def run(self, entry: np.ndarray, progress: Progress) -> Arrivals:
        """Carries the labels `entry` [row, label] from the first site to the last."""
        stretch, per_site = self.stretch, self.layers * self.offers
        waiting = entry.copy()
        waiting[PARENT] = -1 - np.arange(entry.shape[1])
        waiting[OVERDUE] = self.overdue[0]
        trail, count, furthest = [], 0, 0
        for block in stretch.blocks:
            due = waiting[NODE] < block.stop * per_site
            if not due.any():
                continue
            labels = sort_labels(waiting.compress(due, axis=1))
            furthest = int(labels[NODE, -1]) // per_site
            parents, children = self._advance(labels, progress)
            children[PARENT] += count
            count += parents.shape[1]
            trail.append(parents[[NODE, PARENT]])
            waiting = np.concatenate([waiting.compress(~due, axis=1), children], axis=1)
        waiting = sort_labels(waiting)
        arrived = waiting[:, self._keep(waiting, waiting[TERMS:])]
        arrived[NODE] %= self.offers
        node, parent = np.concatenate(trail, axis=1).astype(np.int32)
        kept = np.array([node // per_site, node % self.offers, parent])
        return Arrivals(arrived, float(stretch.x[-1 if arrived.size else furthest]), stretch, kept)

    def _advance(self, labels: np.ndarray, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Returns the labels of one block that are worth keeping, and those that they lead to."""
        is_first = run_starts(labels[NODE])
        spans = self._spans(labels[NODE, is_first].astype(int), labels[COST, is_first])
        origin = is_first.cumsum() - 1

        # Room that no span from a node can use is no advantage, so it must not keep a dearer label alive.
        starts = np.flatnonzero(run_starts(spans.origin))
        enough = np.full((len(spans.leaving), origin[-1] + 1), np.inf)
        enough[:, spans.origin[starts]] = -np.maximum.reduceat(spans.leaving, starts, axis=1)
        terms = np.maximum(labels[TERMS:], enough.take(origin, axis=1))
        kept = self._keep(labels, np.concatenate([labels[OVERDUE:TERMS], terms]))
        labels = labels.take(kept, axis=1)

        first, count = self._affordable(labels[COST], origin[kept], spans)
        chunk, pairs = max(MAX_PAIRS // int(count.max(initial=1)), 1), [np.zeros((2, 0), int)]
        for start in range(0, len(count), chunk):
            progress.report()
            span, parent = ranges(first[start : start + chunk], count[start : start + chunk])
            span += start
            taken = self._best_parents(labels, parent, spans, span)
            pairs.append(np.array([parent[taken], span[taken]]))
        parent, span = np.concatenate(pairs, axis=1)
        if len(span) > self.crowd:
            left = self._thin_crowd(labels[COST, parent], spans.to_go[span])
            parent, span = parent[left], span[left]
        return labels, self._children(labels, parent, spans, span)

    def _affordable(self, cost: np.ndarray, origin: np.ndarray, spans: BlockSpans) -> tuple[np.ndarray, np.ndarray]:
        """Returns by span the first label at its node, and how many from there on are cheap enough to try."""
        budget, count = self._budget(cost), np.bincount(origin)
        first = (count.cumsum() - count)[spans.origin]
        # Complex numbers are ordered by their real parts first.
        return first, np.searchsorted(origin - 1j * budget, spans.origin - 1j * spans.to_go, "right") - first

    def _thin_crowd(self, cost: np.ndarray, to_go: np.ndarray) -> np.ndarray:
        """Lowers the ceiling, and returns the indexes of the new labels that are still under it."""
        estimates = np.partition(cost + to_go, int(self.crowd))
        self.ceiling = min(self.ceiling, max(estimates[int(self.crowd)], self.least_ceiling))
        return np.flatnonzero(to_go <= self._budget(cost))

    def _best_parents(self, labels: np.ndarray, parent: np.ndarray, spans: BlockSpans, span: np.ndarray) -> np.ndarray:
        """Returns, of these pairs of a label and a span from its node, the best for each span that keep every rule."""
        fits = (labels[TERMS:].take(parent, axis=1) + spans.leaving.take(span, axis=1) <= 0).all(axis=0)
        if self.stretch.longest_section is None:
            taken = np.flatnonzero(fits)
            return taken[run_starts(span[taken])]
        taken = np.flatnonzero(fits & (spans.site[span] + labels[OVERDUE].take(parent) <= 0))
        # A dearer label is worth keeping if its tension tower is due later than that of every cheaper one.
        overdue = labels[OVERDUE].take(parent[taken]) - span[taken] * len(self.stretch.x)
        return taken[run_starts(np.minimum.accumulate(overdue))]

    def _spans(self, node: np.ndarray, least_cost: np.ndarray) -> BlockSpans:
        """Returns the spans that clear the floor and that the cheapest label at their node can afford."""
        stretch, budget = self.stretch, self._budget(least_cost)[:, None]
        _, width, offers = self.lowest.shape
        site, offer = np.divmod(node, offers)
        site, layer = np.divmod(site, self.layers)
        # Flat indexes and `take` are several times quicker than an index for each axis.
        origin, step = np.divmod(np.flatnonzero(self.bound.leave[site, layer, :, offer] <= budget), width)
        near = site[origin]
        to_go = self.bound.arrive.reshape(-1, offers).take((near * self.layers + layer[origin]) * width + step, axis=0)
        lowest = self.lowest.take((near * width + step) * offers + offer[origin])
        chosen = np.flatnonzero((np.arange(offers, dtype=np.uint8) >= lowest[:, None]) & (to_go <= budget[origin]))
        pair = chosen // offers
        origin, near, far_offer = origin[pair], near[pair], chosen - pair * offers
        far = stretch.first[near] + step[pair]
        far_tower = far * offers + far_offer

        length = stretch.x[far] - stretch.x[near]
        rise = stretch.level.take(far_tower) - stretch.level[site, offer][origin]
        leaving, arriving = stretch.terms_of(near, length, rise)
        arriving -= self.limits.take(far_tower, axis=1)

        far_node = far_tower  # as long as a site has one layer
        if self.zone is not None:
            owes = (layer[origin] == 1) | (self.zone[far] != self.zone[near])
            far_node = far_tower + (far + (owes & ~stretch.is_tension.take(far_tower))) * offers
        return BlockSpans(origin, far, far_offer, far_node, to_go.take(chosen), length, leaving, arriving)

    def _children(self, labels: np.ndarray, parent: np.ndarray, spans: BlockSpans, span: np.ndarray) -> np.ndarray:
        stretch, site, offer = self.stretch, spans.site[span], spans.offer[span]
        children = labels.take(parent, axis=1)
        children[NODE] = spans.node[span]
        children[COST] += stretch.cost[site, offer]
        children[SQUARES] = self._squares(children[SQUARES], spans.length[span])
        children[PARENT] = parent
        if stretch.longest_section is not None:
            anchored = stretch.is_tension[site, offer]
            children[OVERDUE, anchored] = self.overdue[site[anchored]]
        children[TERMS:] = spans.arriving.take(span, axis=1)
        return children

    def _budget(self, cost: np.ndarray) -> np.ndarray:
        return (self.ceiling - cost) * self.bound.rounding

    def _overdue(self, anchored_at: np.ndarray) -> np.ndarray:
        """Returns minus the last site by which the next tension tower can stand. Room beyond it is no advantage."""
        due = anchored_at + (self.stretch.longest_section or np.inf)
        return -self.anchorages[np.searchsorted(self.stretch.x[self.anchorages], due, "right") - 1]

    def _keep(self, labels: np.ndarray, terms: np.ndarray) -> np.ndarray:
        return find_unbeaten(labels[NODE], terms)

    def _squares(self, so_far: np.ndarray, length: np.ndarray) -> np.ndarray:
        return so_far + length * length


class HastySweep(Sweep):
    """Looks for a good way across: each block keeps its `crowd` most promising labels, so the best way may be lost."""

    _headroom = HASTY_HEADROOM  # it narrows while the blocks are crowded, so that few labels are made in vain

    def _advance(self, labels: np.ndarray, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        nodes = labels.compress(run_starts(labels[NODE]), axis=1)
        site, offer = np.divmod(nodes[NODE].astype(int), self.offers)
        to_go = self.bound.leave[site // self.layers, site % self.layers, :, offer].min(axis=1)
        self._best = float((nodes[COST] + to_go).min())
        self._headroom = min(WIDENING * self._headroom, HASTY_HEADROOM)
        self._block_ceiling = min(self._best + self._headroom * self.stretch.job.tower_cost, self.ceiling)
        return super()._advance(labels, progress)

    def _budget(self, cost: np.ndarray) -> np.ndarray:
        return (self._block_ceiling - cost) * self.bound.rounding

    def _thin_crowd(self, cost: np.ndarray, to_go: np.ndarray) -> np.ndarray:
        estimates, crowd = cost + to_go, int(self.crowd)
        worst = np.partition(estimates, crowd)[crowd]
        self._headroom = max((worst - self._best) / self.stretch.job.tower_cost, LEAST_HEADROOM)
        is_kept = estimates < worst
        is_kept[np.flatnonzero(estimates == worst)[: crowd - np.count_nonzero(is_kept)]] = True
        return np.flatnonzero(is_kept)


class Sweep1967(Sweep):
    """The paper's Fig. 1: one link for each site and height, the cheapest, and of equals the shortest."""

    def _keep(self, labels: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Keeps one label a node. As box B3 does, drops a height that costs no less to reach than a higher one."""
        best = np.flatnonzero(run_starts(labels[NODE]))
        site, offer = np.divmod(labels[NODE, best].astype(int), self.offers)
        sites, row = np.unique(site, return_inverse=True)
        cost = np.full((len(sites), self.offers), np.inf)
        cost[row, offer] = labels[COST, best]
        level, is_tension = self.stretch.level, self.stretch.is_tension
        rival = (level[site] > level[site, offer, None]) & (is_tension[site] == is_tension[site, offer, None])
        return best[~(rival & (cost[row] <= labels[COST, best, None])).any(axis=1)]

    def _squares(self, so_far: np.ndarray, length: np.ndarray) -> np.ndarray:
        return length * length
