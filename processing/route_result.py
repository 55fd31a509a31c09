"""One route with all that is known of it: what every layer, drawing and table is made from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .engine.check import check
from .engine.design import Design
from .engine.layout import Layout, Problem
from .engine.profile import Profile
from .engine.verdict import FAILED, Verdict

if TYPE_CHECKING:
    from .survey.route.alignment import Alignment


@dataclass(frozen=True, eq=False)
class RouteResult:
    """Holds a route, its land, its towers and the checker's verdict. A failed route has no profile or layout.

    `notes` are the problems that the checker cannot find by itself, and `warnings` concern the inputs, not a place.
    `stamp` goes on each of the route's features and into the run record, so that each can be told from another run's.
    """

    name: str
    alignment: Alignment | None
    profile: Profile | None
    layout: Layout | None
    notes: tuple[Problem, ...]
    verdict: Verdict
    stamp: str = ""
    warnings: tuple[str, ...] = ()

    @classmethod
    def failed(cls, name: str, alignment: Alignment | None, notes: Sequence[Problem]) -> RouteResult:
        return cls(name, alignment, None, None, tuple(notes), Verdict(FAILED, problems=tuple(notes)))

    def with_layout(self, layout: Layout, design: Design) -> RouteResult:
        """Returns the same route with other towers, checked afresh."""
        if self.profile is None:
            return self
        return replace(self, layout=layout, verdict=check(self.profile, design, layout, self.notes))

    @property
    def length(self) -> float | None:
        return None if self.alignment is None else float(self.alignment.length)
