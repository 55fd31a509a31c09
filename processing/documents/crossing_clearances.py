"""The clearance that each crossing needs, and the clearance that it has."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.curves import CURVES
from ..engine.design import Design
from ..engine.profile import SAME_PLACE, Landmark, Profile
from ..engine.rules import TOLERANCE
from ..engine.span_geometry import Spans, least_margins, sample_conductor
from ..engine.verdict import CheckedSpan
from ..route_result import RouteResult

UNNAMED = "Crossing"


class CrossingClearance(NamedTuple):
    """In metres. `achieved` is the hot conductor's least height over the ground under any conductor.

    It is NaN where the ground is unknown, or where a part of the crossing has no span over it.
    """

    name: str
    start: float
    end: float
    needed: float
    achieved: float
    spans: tuple[CheckedSpan, ...]

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    @property
    def is_short(self) -> bool:
        return self.achieved < self.needed - TOLERANCE

    def achieved_in(self, design: Design) -> float:
        """Returns a known `achieved` to two decimals of the design's unit, never rounded across what is needed."""
        achieved, needed = (round(length / design.unit.metres, 2) for length in (self.achieved, self.needed))
        return min(achieved, round(needed - 0.01, 2)) if self.is_short else max(achieved, needed)

    def words(self, design: Design) -> str:
        """Returns both clearances, as in 'needs 7.4 m, has 9.12 m'."""
        needed, unit = f"needs {design.unit.show(self.needed, 2)}", design.unit.name
        if not math.isfinite(self.achieved):
            return f"{needed}, not checked"
        return f"{needed}, has {'only ' if self.is_short else ''}{self.achieved_in(design):,.2f} {unit}"


def crossing_clearances(result: RouteResult, design: Design) -> list[CrossingClearance]:
    """Returns a route's crossings in order of chainage."""
    profile, spans, found = result.profile, result.verdict.spans, []
    if profile is None:
        return []
    starts, ends = [span.start for span in spans], [span.end for span in spans]
    ground = np.maximum(profile.highest, profile.ground)
    for crossing in sorted(_crossings_of(profile), key=lambda mark: (mark.start, mark.end, mark.name)):
        start, end = max(crossing.start, profile.start), min(crossing.end, profile.end)
        inner = start - SAME_PLACE, end + SAME_PLACE
        if end - start > 2 * SAME_PLACE:  # a span that only touches it does not pass over it
            inner = start + SAME_PLACE, end - SAME_PLACE
        over = spans[bisect_right(ends, inner[0]) : bisect_left(starts, inner[1])]
        achieved = _least_height(over, start, end, profile.chainage, ground, design)
        needed = float(np.fmax(crossing.clearance, design.rules.clearance))
        found.append(CrossingClearance(crossing.name or UNNAMED, start, end, needed, achieved, over))
    return found


def _crossings_of(profile: Profile) -> list[Landmark]:
    """Returns the named crossings; for a profile without names, one for each run of the same clearance."""
    if named := [mark for mark in profile.landmarks if mark.kind == "crossing"]:
        return named
    clearances = np.unique(profile.crossing[np.isfinite(profile.crossing)]).tolist()
    return [
        Landmark(start, end, "crossing", UNNAMED, clearance)
        for clearance in clearances
        for start, end in profile.runs(profile.crossing == clearance)
    ]


def _least_height(
    spans: Sequence[CheckedSpan], start: float, end: float, chainage: np.ndarray, ground: np.ndarray, design: Design
) -> float:
    covered = sum(min(span.end, end) - max(span.start, start) for span in spans)
    if not spans or covered < end - start - 4 * SAME_PLACE:
        return math.nan
    # A part of a span hangs as a span of its own between two points of the curve.
    start, end = start - 2 * SAME_PLACE, end + 2 * SAME_PLACE
    at, level = sample_conductor(spans, design, 1, within=(start, end))
    hot = np.array([span.hot for span in spans])
    parts = Spans(at[:, 0], at[:, 1], level[:, 0], level[:, 1], hot, hot)
    with np.errstate(over="ignore", invalid="ignore"):
        heights, _ = least_margins(parts, chainage, ground, CURVES[design.curve])
    return float(heights.min())
