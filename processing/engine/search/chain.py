"""The cheapest layout over a chain of stretches, each of which shares a tension tower with the next.

A sweep is quick under a low ceiling, but then says nothing of dearer ways across, one of which the next stretch may
need. So each offer at its far end also gets a *guess*: a label that costs as much as the ceiling and is bound by no
rule, which stands for all that was not looked at. Whenever the best label rests on a guess, that guess's stretch is
swept again under a higher ceiling. A best label that rests on none is the optimum, unless a stage is unproved.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..layout import Tower
from ..progress import SILENT, Progress
from .clearance import lowest_offers
from .labels import COST, NODE, SQUARES, TERMS, sort_labels
from .stage import EndLabels, Outside, Stage, outside_terms
from .stretch import Stretch
from .weight_bound import find_dead_end

KEPT_SPANS = 10_000_000  # how much of the tables ahead and behind is held in memory


class NoLayout(Exception):
    """No layout leads across a stretch, after those before it in the chain."""

    def __init__(self, index: int) -> None:
        self.index = index


def solve_chain(stages: Sequence[Stage], before: Outside, after: Outside, progress: Progress = SILENT) -> list[Tower]:
    """Returns the cheapest towers across the stages, in order. Raises `NoLayout` if there are none."""
    for stage in stages:
        stage.end_with(after if stage is stages[-1] else None)
    ends: list[EndLabels] = []
    looked_at: set[tuple[int, int]] = set()
    start = first_labels(stages[0].stretch, before)
    while True:
        index = len(ends)
        stage, here = stages[index], progress.part(index / len(stages), (index + 1) / len(stages))
        if stage.from_start is None:
            _prepare_ahead(stages, index, here)
        is_last = index == len(stages) - 1
        entry = ends[-1].labels if ends else start
        ends.append(stage.solve(entry, None if is_last else stages[index + 1], here))
        labels = ends[-1].labels
        onward = _last_costs(stage.stretch, labels, after) if is_last else stage.price_beyond(labels)
        if not np.isfinite(onward).any():
            raise NoLayout(index)
        towers, guessed = _trace(ends, int(np.lexsort((labels[SQUARES], labels[COST] + onward))[0]), is_last)
        if guessed is not None:
            if stages[guessed].effort.is_struggling and (guessed, index) not in looked_at:
                looked_at.add((guessed, index))
                first = max(guessed - 1, 0)
                outside = None if first else before, after if is_last else None
                if not _may_be_crossed(stages[first : index + 1], *outside, here):
                    raise NoLayout(index)
            stages[guessed].try_harder(for_the_next=guessed < index)
            del ends[guessed:]
        elif is_last:
            return towers


def _may_be_crossed(stages: Sequence[Stage], before: Outside, after: Outside, progress: Progress) -> bool:
    """Returns False if the towers at the stages' ends leave no way across. Sweeps would take long to prove that."""
    stretch = stages[0].stretch
    if len(stretch.limits) == 1 or (len(stages) == 1 and stages[0].effort.is_weighed):
        return True  # the bounds have said all that there is to say
    tables = [(s.stretch, lowest_offers(s.stretch, progress) if s.lowest is None else s.lowest) for s in stages]
    return find_dead_end(tables, outside_terms(stretch, before), outside_terms(stretch, after), progress) is None


def first_labels(stretch: Stretch, before: Outside) -> np.ndarray:
    offers = len(stretch.offers[0])
    labels = np.zeros((TERMS + len(stretch.limits), offers))
    labels[NODE], labels[COST] = np.arange(offers), stretch.cost[0, :offers]
    labels[TERMS:] = outside_terms(stretch, before) - stretch.limits[:, 0, :offers]
    return sort_labels(labels)


def _last_costs(stretch: Stretch, labels: np.ndarray, after: Outside) -> np.ndarray:
    """Returns, by label, zero if it keeps the last tower's own limits and infinity if not."""
    return np.where((labels[TERMS:] + outside_terms(stretch, after) <= 0).all(axis=0), 0.0, np.inf)


def _trace(ends: list[EndLabels], label: int, to_start: bool) -> tuple[list[Tower], int | None]:
    """Returns the towers up to a label (the last few, unless `to_start`), or the stretch whose guess it needs."""
    towers: list[Tower] = []
    for index in reversed(range(0 if to_start else max(len(ends) - 4, 0), len(ends))):
        arrivals = ends[index].arrivals
        if label >= len(arrivals):
            return [], index
        more, label = arrivals.trace(label)
        towers += more[bool(towers) :]
    return towers[::-1], None


def _prepare_ahead(stages: Sequence[Stage], index: int, progress: Progress) -> None:
    """Works out bounds backwards, from as far ahead as memory allows, and lets go of those well behind."""
    held = 0
    for stage in reversed(stages[:index]):
        if (held := held + stage.stretch.size) > KEPT_SPANS:
            stage.lowest = stage.bound = None
    end, held = index + 1, stages[index].stretch.size
    while end < len(stages) and stages[end].from_start is None and held < KEPT_SPANS:
        end, held = end + 1, held + stages[end].stretch.size
    for k in reversed(range(index, end)):
        stages[k].prepare(stages[k + 1] if k + 1 < len(stages) else None, progress)
