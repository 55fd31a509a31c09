"""A design as the rough pricing sees it: few heights, parabolas, and every limit as a straight line."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine.design import SUSPENSION, TENSION, TERMINAL, Design, TowerType, at_least
from ..engine.layout import Options, Pin
from ..engine.search.sites import offers

NO_LIMIT = 1e5  # metres; finite, so that sums of limits stay numbers
CORNER_HEIGHTS = 8
FEWEST_SITES = 6  # in the longest span
MAX_SITE_OFFERS, MAX_CORNER_OFFERS = 56, 200  # at one place; the pricing numbers them all in one byte


class Detail(NamedTuple):
    """How closely legs are priced. The time grows with the square of each."""

    sites_per_span: int  # in the longest span; at most 60
    heights: int

    def thinned(self, share: float) -> Detail:
        """Returns the same with about this share of the sites."""
        return self._replace(sites_per_span=max(round(share * self.sites_per_span), FEWEST_SITES))


class Offers(NamedTuple):
    """Tower types as columns [offer, 1]. With `both` the sum of a tower's two spans, its cold weight span is at least
    `least_weight`, `ratio * both`, and `swing_slope * both + swing_base + swing_turn * sin(angle / 2)`.
    """

    height: np.ndarray
    cost: np.ndarray
    max_angle: np.ndarray
    max_span: np.ndarray
    max_both: np.ndarray
    ratio: np.ndarray
    least_weight: np.ndarray
    most_weight: np.ndarray
    swing_slope: np.ndarray
    swing_base: np.ndarray
    swing_turn: np.ndarray

    def rows(self, chosen: np.ndarray) -> Offers:
        return Offers(*(column[chosen] for column in self))


@dataclass(frozen=True, eq=False)
class RoughDesign:
    design: Design
    step: float  # the greatest distance between sites
    sites: Offers  # between corners
    corners: Offers
    allowed: np.ndarray  # [anchor, corner offer]; the last row is for a free angle point
    tower_cost: float  # of a typical suspension tower
    anchoring_cost: float  # what a tension tower costs more

    @classmethod
    def of(cls, design: Design, options: Options, anchors: Sequence[Pin], detail: Detail) -> RoughDesign:
        """Returns the design for a route that keeps these places, of which the first and last are its ends."""
        suspension = _thin_heights(offers(design, options, SUSPENSION), detail.heights)[:MAX_SITE_OFFERS]
        angles = sorted({tower.max_angle or 0.0 for tower in design.catalogue})
        tension = [t for angle in angles for t in offers(design, options, TENSION, angle) if t.is_tension]
        tension = _thin_heights(tension, CORNER_HEIGHTS)
        usual = {TERMINAL: list(offers(design, options, TERMINAL)), TENSION: tension, SUSPENSION: suspension}
        menus = [_types_at(pin, number in (0, len(anchors) - 1), usual, design) for number, pin in enumerate(anchors)]
        menus.append(tension + [tower for tower in suspension if tower.max_angle])
        corners = list(dict.fromkeys(tower for menu in menus for tower in menu))
        cheapest = min(tower.cost for tower in suspension)
        return cls(
            design=design,
            step=design.rules.max_span / detail.sites_per_span,
            sites=_columns(suspension, design),
            corners=_columns(corners, design),
            allowed=np.array([[tower in menu for tower in corners] for menu in map(set, menus)]),
            tower_cost=float(np.median([tower.cost for tower in suspension])) or 1.0,
            anchoring_cost=max(min(tower.cost for tower in tension) - cheapest, 0.0),
        )


def _types_at(pin: Pin, is_end: bool, usual: dict[str, list[TowerType]], design: Design) -> list[TowerType]:
    if pin.type:
        return [pin.type]
    kinds = [pin.kind] if pin.kind else [TERMINAL] if is_end else [SUSPENSION, TENSION]
    if pin.height is None:
        return [tower for kind in kinds for tower in usual[kind]]
    families = {(tower.kind, tower.max_angle): None for kind in kinds for tower in usual[kind]}
    members = ([t for t in design.catalogue if (t.kind, t.max_angle) == family] for family in families)
    return [tower for types in members for tower in at_least(types, pin.height)]


def _thin_heights(types: Iterable[TowerType], count: int) -> list[TowerType]:
    """Keeps the types of `count` heights: the lowest, the tallest, and more of the low ones, which are used most."""
    types = list(dict.fromkeys(types))
    heights = sorted({tower.height for tower in types})
    spare = max(len(heights) - count, 0)
    kept = {heights[min(k + round(spare * (k / (count - 1)) ** 2), len(heights) - 1)] for k in range(count)}
    return [tower for tower in types if tower.height in kept]


def _columns(types: Sequence[TowerType], design: Design) -> Offers:
    rules, rows = design.rules, []
    for tower in types:
        hangs = not tower.is_tension
        max_span = min(tower.max_span or NO_LIMIT, rules.max_span)
        max_both = min(2 * (tower.max_wind_span or NO_LIMIT), (hangs and rules.max_double_span) or NO_LIMIT)
        ratio = rules.min_weight_ratio if hangs and rules.min_weight_ratio is not None else -1e3
        least = -NO_LIMIT if tower.min_weight_span is None else tower.min_weight_span
        most = NO_LIMIT if tower.max_weight_span is None else tower.max_weight_span
        swing = _swing_line(tower, design)
        rows.append((tower.height, tower.cost, tower.max_angle or 0.0, max_span, max_both, ratio, least, most, *swing))
    return Offers(*np.array(rows, np.float32).T[:, :, None])


def _swing_line(tower: TowerType, design: Design) -> tuple[float, float, float]:
    """Returns the least cold weight span that keeps a tower's swing, as in `Offers`.

    On parabolas, a weight span differs from the wind span in proportion to the catenary constant.
    """
    case = design.swing_case_at()
    if case is None or tower.is_tension or tower.max_swing is None or not 0 < tower.max_swing < 90:
        return 0.0, -NO_LIMIT, 0.0
    scale = design.constants_at()[1] / case.catenary
    per_force = scale / (case.weight * math.tan(math.radians(tower.max_swing)))
    return (
        (1 - scale + case.wind * per_force) / 2,
        -scale * case.string_weight / (2 * case.weight),
        2 * case.tension * per_force,
    )
