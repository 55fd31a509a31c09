"""The rules that tie three towers together, in the one form that the search knows.

Each is a limit on a sum over a tower's two spans:

    term(span behind) + term(span ahead) <= limit,    term = per_length * length + per_weight * weight

where `weight` is the length of the cold span that the tower carries. So a way of reaching a tower needs to remember
one number for each rule, and nothing else about the towers behind it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..design import Design, TowerType

EPSILON = 1e-7  # metres: a limit that is met exactly must not fail by rounding


class SumRule(NamedTuple):
    per_length: float
    per_weight: float
    limit: Callable[[TowerType], float]
    worst_when_tight: bool = False  # a higher cold constant can only make it harder to keep


@dataclass(frozen=True)
class Terms:
    """A design's three-tower rules. The first is always the one on length alone."""

    rules: tuple[SumRule, ...]

    @classmethod
    def of(cls, design: Design) -> Terms:
        double, ratio = _or_infinite(design.rules.max_double_span), design.rules.min_weight_ratio
        rules = [SumRule(1, 0, lambda t: min(2 * _or_infinite(t.max_wind_span), math.inf if t.is_tension else double))]
        if ratio is not None:
            rules.append(SumRule(ratio, -1, lambda t: math.inf if t.is_tension else 0, worst_when_tight=ratio <= 0.5))
        if any(t.min_weight_span is not None for t in design.catalogue):
            rules.append(SumRule(0, -1, lambda t: math.inf if t.min_weight_span is None else -t.min_weight_span))
        if any(t.max_weight_span is not None for t in design.catalogue):
            rules.append(SumRule(0, 1, lambda t: _or_infinite(t.max_weight_span)))
        return cls(tuple(rules))

    def limits(self, tower: TowerType) -> list[float]:
        return [rule.limit(tower) + EPSILON for rule in self.rules]

    def of_spans(self, length: np.ndarray, weight: np.ndarray, slack_weight: np.ndarray | None = None) -> np.ndarray:
        """Returns the terms [rule, span]. Given the weight at a slacker cold constant too, the worse counts."""
        rows = np.empty((len(self.rules), *np.shape(weight)))
        for row, rule in zip(rows, self.rules):
            carried = rule.per_weight * weight
            if slack_weight is not None and not rule.worst_when_tight:
                carried = np.maximum(carried, rule.per_weight * slack_weight)
            np.add(rule.per_length * length, carried, out=row)
        return rows


def _or_infinite(limit: float | None) -> float:
    """Returns the limit, or infinity for none."""
    return math.inf if limit is None else limit
