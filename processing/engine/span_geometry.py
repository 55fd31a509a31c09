"""Measures the spans of a layout: where each hangs, and how near it comes to the floor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import ranges
from .curves import CURVES, Curve
from .design import Design
from .profile import SAME_PLACE, Profile
from .side_floors import ROW_SPACING, SideFloors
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


class SideDemand(NamedTuple):
    """What blow-out asks of some spans, at the rows of the side floors and at the clamps. Arrays are [place]."""

    span: np.ndarray  # its index
    row: np.ndarray
    chainage: np.ndarray
    level: np.ndarray  # of the hot conductor
    radius: np.ndarray
    floor: np.ndarray  # NaN where it asks no more than the vertical rules


def side_demand(spans: Spans, profile: Profile, table: SideFloors, design: Design) -> SideDemand:
    """Returns the floor that each span's own swing radius gives at the rows of the side floors."""
    curve, x = CURVES[design.curve], profile.chainage[table.points]
    insulator = design.rules.insulator_length or 0.0
    first = np.searchsorted(x, spans.start - SAME_PLACE)
    span, row = ranges(first, np.searchsorted(x, spans.end + SAME_PLACE) - first)
    along = x[row] - spans.start[span]
    height = curve.height(spans.hot[span], curve.low_point(spans.hot, spans.run, spans.rise)[span], along)
    depth = np.nan_to_num(along * (spans.rise / spans.run)[span] - height, nan=table.reach)
    radius = np.maximum(depth, 0) + insulator
    at_rows = span, row, x[row], spans.start_level[span] + height, radius, table.at(row, radius)

    ends, levels = np.r_[spans.start, spans.end], np.r_[spans.start_level, spans.end_level]
    floor, row = table.at_towers(profile.chainage, ends, insulator)
    at_clamps = np.tile(np.arange(len(first)), 2), row, ends, levels, np.full(len(ends), insulator), floor
    demand = SideDemand(*map(np.concatenate, zip(at_rows, at_clamps)))
    part = profile.between(spans.start[0], spans.end[-1])
    ordinary = np.interp(demand.chainage, profile.chainage[part], profile.floor(design.rules, part))
    demand.floor[~(demand.floor > ordinary)] = np.nan
    return demand


def blowout_floor(span: CheckedSpan, profile: Profile, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Returns chainages and the lowest level that blow-out allows a span there; NaN where it does not govern."""
    if profile.side_floors is None or span.side_margin is None:
        return np.zeros(0), np.zeros(0)
    one = Spans(*np.array([[getattr(span, name)] for name in Spans._fields]))
    demand = side_demand(one, profile, profile.side_floors, design)
    order = np.argsort(demand.chainage)
    x, floor = demand.chainage[order], demand.floor[order]
    breaks = np.flatnonzero(np.diff(x) > ROW_SPACING + SAME_PLACE) + 1
    return np.insert(x, breaks, x[breaks]), np.insert(floor, breaks, np.nan)
