"""What the checker says of a layout. Every figure that a user sees comes from here. Lengths are in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .conductor import SwingCase
from .design import TowerType
from .layout import ERROR, Problem

OK, VIOLATIONS, INCOMPLETE, FAILED = "ok", "violations", "incomplete", "error"


@dataclass(frozen=True)
class CheckedTower:
    number: int
    section: int  # the one ahead; at the far end, the last
    chainage: float
    type: TowerType
    ground: float
    angle: float
    cost: float
    fixed: str  # end, angle, pinned or empty
    pinned: bool
    span_ahead: float | None
    wind_span: float
    weight_span: float
    weight_ratio: float | None
    broken: tuple[str, ...]
    warned: tuple[str, ...] = ()  # the rules of its warnings
    swing: float | None = None  # of a suspension tower's insulators, in degrees
    place_pinned: bool = False

    @property
    def level(self) -> float:
        """The level at which the conductor is attached."""
        return self.ground + self.type.height


@dataclass(frozen=True)
class CheckedSpan:
    section: int
    from_number: int  # the other end is the next number
    start: float
    end: float
    start_level: float
    end_level: float
    hot: float
    cold: float
    sag: float
    conductor_length: float
    margin: float  # NaN over unknown ground
    margin_at: float
    governs: str
    broken: tuple[str, ...]
    side_margin: float | None = None  # the least height over what blow-out asks; None where that governs nowhere
    side_at: float | None = None
    side: str = ""  # left or right, looking along the route
    side_source: str = ""  # ground, obstacle or surface

    @property
    def length(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class CheckedSection:
    number: int
    start: float
    end: float
    spans: int
    ruling_span: float
    hot: float
    cold: float
    swing_case: SwingCase | None = None


@dataclass(frozen=True)
class Verdict:
    """A layout's figures and problems. Read its `status` first.

    >>> profile, design = Profile([0, 1000], [100, 100]), preset()
    >>> check(profile, design, spot(profile, design)).status
    'ok'
    """

    status: str
    towers: tuple[CheckedTower, ...] = ()
    spans: tuple[CheckedSpan, ...] = ()
    sections: tuple[CheckedSection, ...] = ()
    problems: tuple[Problem, ...] = ()
    line_cost: float | None = None  # of the route's length; None for a route that failed

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.severity == ERROR]

    @property
    def towers_cost(self) -> float:
        """The cost of the towers that are there, complete route or not. Their order does not change it."""
        return math.fsum(tower.cost for tower in self.towers)

    @property
    def cost(self) -> float | None:
        """The towers' cost; None for an incomplete route, so that it can never pass for the cheapest."""
        return sum(tower.cost for tower in self.towers) if self.status in (OK, VIOLATIONS) else None

    @property
    def total(self) -> float | None:
        """The cost of the towers and of the length; None for an incomplete route."""
        return None if self.cost is None else self.cost + (self.line_cost or 0.0)

    @property
    def min_margin(self) -> float | None:
        return min((span.margin for span in self.spans if span.margin == span.margin), default=None)


def status_text(broken: tuple[str, ...]) -> str:
    return ",".join(broken) or OK
