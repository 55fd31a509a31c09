"""Measures the spans of a layout: where each hangs, and how near it comes to the floor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .curves import CURVES, Curve
from .design import Design
from .profile import SAME_PLACE
from .verdict import CheckedSpan


class Spans(NamedTuple):
    """An array of each, with an element for each span, in order of chainage."""

    start: np.ndarray
    end: np.ndarray
    start_level: np.ndarray
    end_level: np.ndarray
    hot: np.ndarray
    cold: np.ndarray

    @property
    def run(self) -> np.ndarray:
        return self.end - self.start

    @property
    def rise(self) -> np.ndarray:
        return self.end_level - self.start_level


def least_margins(spans: Spans, x: np.ndarray, floor: np.ndarray, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Returns each span's least height above the floor, and its chainage. The height is NaN over unknown ground.

    Exact between elevation points too: over a straight piece of floor, the conductor comes nearest where it has
    the same slope.
    """
    first = np.clip(np.searchsorted(x, spans.start + SAME_PLACE, "right") - 1, 0, len(x) - 2)
    count = np.maximum(np.minimum(np.searchsorted(x, spans.end - SAME_PLACE), len(x) - 1) - first, 1)
    offset = np.cumsum(count) - count
    span = np.repeat(np.arange(len(count)), count)
    piece = np.arange(len(span)) + (first - offset)[span]

    low = curve.low_point(spans.hot, spans.run, spans.rise)[span]
    c, start = spans.hot[span], spans.start[span]
    slope = (floor[piece + 1] - floor[piece]) / (x[piece + 1] - x[piece])
    at = start + curve.where_slope(c, low, slope)
    at = np.clip(at, np.maximum(x[piece], start), np.minimum(x[piece + 1], spans.end[span]))
    margin = spans.start_level[span] + curve.height(c, low, at - start) - floor[piece] - slope * (at - x[piece])

    least = np.minimum.reduceat(margin, offset)
    candidates = np.flatnonzero((margin == least[span]) | np.isnan(margin))
    tightest = candidates[np.searchsorted(candidates, offset)]
    return least, np.where(np.isnan(least), np.maximum(x[piece[tightest]], spans.start), at[tightest])


def conductor_levels(span: CheckedSpan, design: Design, chainage: np.ndarray, cold: bool = False) -> np.ndarray:
    """Returns the level of the hot or cold conductor at chainages within the span."""
    return _levels([span], design, np.reshape(chainage, (1, -1)), cold).reshape(np.shape(chainage))


def sample_conductor(
    spans: Sequence[CheckedSpan],
    design: Design,
    segments: int,
    cold: bool = False,
    within: tuple[float, float] = (-np.inf, np.inf),
) -> tuple[np.ndarray, np.ndarray]:
    """Returns chainages at equal steps along each span's part `within`, and the levels there, as [span, point]."""
    start, end = np.clip([[span.start for span in spans], [span.end for span in spans]], *within)
    chainage = np.linspace(start, end, segments + 1, axis=1)
    return chainage, _levels(spans, design, chainage, cold)


def _levels(spans: Sequence[CheckedSpan], design: Design, chainage: np.ndarray, cold: bool) -> np.ndarray:
    rows = [(s.start, s.length, s.start_level, s.end_level, s.cold if cold else s.hot) for s in spans]
    curve, (start, run, level, end_level, c) = CURVES[design.curve], np.reshape(rows, (-1, 5)).T[:, :, None]
    with np.errstate(over="ignore", invalid="ignore"):  # a hand-made span may be many kilometres long
        return level + curve.height(c, curve.low_point(c, run, end_level - level), chainage - start)


def carried(spans: Spans, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Returns the part of each cold span that its first tower carries, and the part that its second does."""
    low = curve.low_point(spans.cold, spans.run, spans.rise)
    return low, spans.run - low
