"""Labels: the ways of reaching nodes that are worth keeping. A set of labels is one array, [row, label].

A label beats another at the same node if it is no dearer and leaves at least as much room under every rule.
"""

from __future__ import annotations

import numpy as np

from ..arrays import ranges, run_starts

NODE, COST, SQUARES, PARENT, OVERDUE, TERMS = range(6)
"""The rows. SQUARES, the sum of squared spans, decides between equal costs. OVERDUE is minus the site by which
the next tension tower is due. From TERMS on, a row for each rule holds its term less its limit. Less is better."""

MANY_LABELS, FEW_PAIRS = 400, 4000


def sort_labels(labels: np.ndarray) -> np.ndarray:
    """Sorts labels by node, with the best first at each."""
    if labels.shape[1] > MANY_LABELS:
        node, cost = labels[NODE] - labels[NODE].min(), labels[COST] - labels[COST].min()
        key = node * (cost.max() + 1) + cost
        if key.max() < 2**53:  # so that it is exact. Complex numbers sort by their real parts first, in half the time
            return labels.take(np.argsort(key + 1j * labels[SQUARES], kind="stable"), axis=1)
    return labels.take(np.lexsort((labels[SQUARES], labels[COST], labels[NODE])), axis=1)


def find_unbeaten(node: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Returns the indexes of the sorted labels whose terms [rule, label] no earlier one at their node matches."""
    kept = np.zeros(len(node), bool)
    left = np.arange(len(node))
    while len(left):
        position = np.arange(len(left))
        leader = np.maximum.accumulate(position * run_starts(node[left]))
        rank = position - leader
        if rank.sum() <= FEW_PAIRS:
            later, earlier = ranges(leader, rank)
            kept[left] = True
            kept[left[later[(terms.take(earlier, axis=1) <= terms.take(later, axis=1)).all(axis=0)]]] = False
            break
        # Too many to compare in pairs: each node's first is kept, and takes most of the others out.
        kept[left[rank == 0]] = True
        survives = (terms < terms.take(leader, axis=1)).any(axis=0)
        left, terms = left[survives], terms.compress(survives, axis=1)
    return np.flatnonzero(kept)
