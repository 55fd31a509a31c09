"""The rules that tie three towers together, in the one form that the search knows.

Each is a limit on a sum over a tower's two spans:

    term(span behind) + term(span ahead) <= limit,    term = per_length * length + per_weight * weight

where `weight` is the length of the span that the tower carries, when cold or in the swing wind. So a way of reaching a
tower needs to remember one number for each rule, and nothing else about the towers behind it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..conductor import SwingCase
from ..design import Design, TowerType
from ..rule_table import COLD, WIND

EPSILON = 1e-7  # metres: a limit that is met exactly must not fail by rounding


class SumRule(NamedTuple):
    per_length: float
    per_weight: float  # 1, -1 or 0
    limit: Callable[[TowerType], float]
    worst_when_tight: bool = False  # a higher constant can only make it harder to keep
    state: str = COLD  # in which the weight is measured
    per_pull: float = 0.0  # an angle takes this times 2 c sin(deviation / 2) off the limit, c being the wind's constant


@dataclass(frozen=True)
class Terms:
    """A design's three-tower rules. The first is always the one on length alone."""

    rules: tuple[SumRule, ...]

    @classmethod
    def of(cls, design: Design) -> Terms:
        double, ratio = or_infinite(design.rules.max_double_span), design.rules.min_weight_ratio
        rules = [SumRule(1, 0, lambda t: min(2 * or_infinite(t.max_wind_span), math.inf if t.is_tension else double))]
        if ratio is not None:
            rules.append(SumRule(ratio, -1, lambda t: math.inf if t.is_tension else 0, worst_when_tight=ratio <= 0.5))
        if any(t.min_weight_span is not None for t in design.catalogue):
            rules.append(SumRule(0, -1, lambda t: math.inf if t.min_weight_span is None else -t.min_weight_span))
        if any(t.max_weight_span is not None for t in design.catalogue):
            rules.append(SumRule(0, 1, lambda t: or_infinite(t.max_weight_span)))
        if case := design.swing_case_at():
            rules += [
                _swing_rule(most, case) for most in sorted({t.max_swing for t in design.catalogue if t.max_swing})
            ]
        return cls(tuple(rules))

    @cached_property
    def states(self) -> list[str]:
        """The states of the conductor in which some rule weighs a tower."""
        return sorted({rule.state for rule in self.rules[1:]})

    def limits(self, tower: TowerType) -> list[float]:
        return [rule.limit(tower) + EPSILON for rule in self.rules]

    def of_spans(self, length: np.ndarray, weights: Mapping[str, Sequence[np.ndarray]]) -> np.ndarray:
        """Returns the terms [rule, span].

        `weights` has, by state, the weight carried; then, if the constant may turn out lower, that at the lowest.
        The worse of the two counts.
        """
        rows = np.empty((len(self.rules), *np.shape(length)))
        rows[0] = length
        for row, rule in zip(rows[1:], self.rules[1:]):
            tight, *slack = weights[rule.state]
            np.multiply(tight, rule.per_weight, out=row)
            if slack and not rule.worst_when_tight:
                np.maximum(row, rule.per_weight * slack[0], out=row)
            if rule.per_length:
                np.add(row, rule.per_length * length, out=row)
        return rows


def _swing_rule(max_swing: float, case: SwingCase) -> SumRule:
    """Returns the rule for the types with this limit: 2 H sin(θ/2) + p W <= tan(limit) (w V + m g / 2), over w tan."""
    tangent, string = math.tan(math.radians(max_swing)), case.string_weight / (2 * case.weight)
    return SumRule(
        per_length=case.wind / (2 * case.weight * tangent),
        per_weight=-1,
        limit=lambda tower: string if tower.max_swing == max_swing else math.inf,
        state=WIND,
        per_pull=1 / tangent,
    )


def or_infinite(limit: float | None) -> float:
    """Returns the limit, or infinity for none."""
    return math.inf if limit is None else limit
