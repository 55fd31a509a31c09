"""Raises each span's lowest offer to what blow-out asks.

The floor for a swung conductor depends on its depth below the chord, and so on the span. At a row of the side floors,

    level = near level + share * rise - growth * sag,    depth = growth * sag + (along / length - share) * rise

where `share` and `sag` do not depend on the towers' heights, and `growth` does only a little; see `Curve.parts`. So one
look-up at the greatest depth that any heights give finds offers that surely clear. The few lower ones that might
clear too are then tried one by one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import ranges, run_starts
from ..profile import SAME_PLACE
from ..progress import Progress
from ..side_floors import SideFloors
from .stretch import Stretch

CHUNK = 150_000  # pairs of a span and a row at a time, to stay in the processor's cache
SLACK = 0.01  # metres given away in the first, rough look, to cover single precision


class SpanSet(NamedTuple):
    """Spans that some pair of offers can clear the ordinary floor with. Arrays are [span]."""

    near: np.ndarray
    step: np.ndarray
    far: np.ndarray
    length: np.ndarray
    hot: np.ndarray
    rises: np.ndarray  # [2, span]: the least and the greatest, over the offers
    growths: np.ndarray  # [2, span]: likewise

    def part(self, index: slice | np.ndarray) -> SpanSet:
        return SpanSet(*(values[..., index] for values in self))


class Passes(NamedTuple):
    """Where a span passes a row that may govern it, in order of span. Arrays are [pass]."""

    span: np.ndarray
    row: np.ndarray
    share: np.ndarray
    sag: np.ndarray
    lean: np.ndarray  # along / length - share


class BlowoutPass:
    """Changes `lowest` [site, step, offer] in place."""

    def __init__(self, stretch: Stretch, table: SideFloors, lowest: np.ndarray) -> None:
        self.stretch, self.table, self.lowest = stretch, table, lowest
        self.curve, self.offers = stretch.job.curve, lowest.shape[2]
        self.insulator = stretch.job.design.rules.insulator_length or 0.0
        self.x = stretch.job.side_chainage
        self.first_row = np.searchsorted(self.x, stretch.x + SAME_PLACE)
        self.end_row = np.searchsorted(self.x, stretch.x - SAME_PLACE)

    def run(self, progress: Progress) -> None:
        self._clear_clamps()
        spans = self._within_reach(self._spans())
        count = np.maximum(self.end_row[spans.far] - self.first_row[spans.near], 0)
        spans, count = spans.part(count > 0), count[count > 0]
        starts = np.flatnonzero(run_starts(count.cumsum() // CHUNK)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(count)]):
            progress.report()
            some = spans.part(slice(start, stop))
            if len((passes := self._passes(some, count[start:stop])).span):
                self._raise_offers(some, passes)

    def _clear_clamps(self) -> None:
        """Bars the offers whose own clamp is too low, at both ends of a span."""
        stretch = self.stretch
        floor, _ = self.table.at_towers(stretch.job.profile.chainage, stretch.x, self.insulator)
        on_row = np.flatnonzero(self.first_row > self.end_row)
        floor[on_row] = np.fmax(floor[on_row], self.table.at(self.end_row[on_row], self.insulator))
        too_low = stretch.level < floor[:, None]
        if too_low.any():
            np.maximum(self.lowest, too_low.sum(axis=1, dtype=np.uint8)[stretch.ahead, None], out=self.lowest)
            self.lowest.transpose(0, 2, 1)[too_low] = self.offers

    def _spans(self) -> SpanSet:
        stretch, level = self.stretch, self.stretch.level
        near, step = np.nonzero(self.lowest.min(axis=2) < self.offers)
        far = stretch.first[near] + step
        length, hot = stretch.x[far] - stretch.x[near], stretch.hot[near]
        rises = np.array([level[far, 0] - level[near, -1], level[far, -1] - level[near, 0]])
        gentlest, steepest = np.clip(0, *rises), np.abs(rises).max(axis=0)
        growths = np.array([self.curve.growth(hot, length, rise) for rise in (gentlest, steepest)])
        return SpanSet(near, step, far, length, hot, rises, growths)

    def _within_reach(self, spans: SpanSet) -> SpanSet:
        """Bars the spans that may swing wider than was surveyed, and returns the others."""
        sag = self.curve.sag(spans.hot, spans.length, np.abs(spans.rises).max(axis=0))
        too_wide = sag + self.insulator > self.table.reach
        self.lowest[spans.near[too_wide], spans.step[too_wide]] = self.offers
        return spans.part(~too_wide)

    def _passes(self, spans: SpanSet, count: np.ndarray) -> Passes:
        """Returns the rows that even the lowest offers, hanging as deep as any could, might not clear."""
        stretch, table = self.stretch, self.table
        span, row = ranges(self.first_row[spans.near], count)

        def each(values: np.ndarray) -> np.ndarray:
            return np.repeat(values.astype(np.float32), count)

        along = self.x.take(row) - np.repeat(stretch.x[spans.near], count)
        rough = along.astype(np.float32)
        steepest = np.abs(spans.rises).max(axis=0) / spans.length + spans.length / spans.hot
        depth = rough * (each(spans.length) - rough) * each(np.hypot(1, steepest) / (2 * spans.hot))
        column = np.minimum((depth + np.float32(self.insulator)) / np.float32(table.step) + 1, len(table.radii) - 1)
        floor = stretch.job.governing_side_floors.take(row * len(table.radii) + column.astype(np.intp))
        low = stretch.level[spans.near, 0]
        chord = each(low - SLACK) + rough * each((stretch.level[spans.far, 0] - low) / spans.length)
        kept = np.flatnonzero(floor + depth > chord)
        span, along = span.take(kept), along.take(kept)
        length = spans.length.take(span)
        share, sag = self.curve.parts(spans.hot.take(span), length, along)
        return Passes(span, row.take(kept), share, sag, along / length - share)

    def _raise_offers(self, spans: SpanSet, passes: Passes) -> None:
        is_first = run_starts(passes.span)
        starts, owner = np.flatnonzero(is_first), is_first.cumsum() - 1
        spans = spans.part(passes.span[starts])
        leans = passes.lean * spans.rises.take(owner, axis=1)
        least, most = passes.sag * spans.growths.take(owner, axis=1)
        # The chord must pass above these, whatever the heights; above the second, it surely clears.
        may = self.table.at(passes.row, least + leans.min(axis=0) + self.insulator) + least
        must = self.table.at(passes.row, most + leans.max(axis=0) + self.insulator) + most
        doubt = np.maximum.reduceat((must - may) / passes.share, starts)

        level, lever = self.stretch.level, 1 / passes.share - 1
        near_level = level[spans.near, : self.stretch.offer_count[spans.near].max()].T
        above_lowest = (must - near_level[0].take(owner)) / passes.share
        needed = np.array(
            [
                np.maximum.reduceat(above_lowest - (row - near_level[0]).take(owner) * lever, starts)
                for row in near_level
            ]
        )
        needed += near_level[0]  # [near offer, span]: the far level that surely clears
        sure = np.zeros(needed.shape, np.uint8)
        for far_level in level[spans.far].T:
            sure += (far_level < needed).view(np.uint8)
        before = self.lowest[spans.near, spans.step, : len(needed)].T

        offer, span = np.nonzero(sure > before)
        count = np.diff(starts, append=len(owner))
        while len(span):
            far_level = level[spans.far[span], sure[offer, span] - 1]
            worth = far_level >= needed[offer, span] - doubt[span]
            offer, span, far_level = offer[worth], span[worth], far_level[worth]
            clears = self._clears(
                spans.part(span), near_level[offer, span], far_level, passes, starts[span], count[span]
            )
            offer, span = offer[clears], span[clears]
            sure[offer, span] -= 1
            goes_on = sure[offer, span] > before[offer, span]
            offer, span = offer[goes_on], span[goes_on]
        self.lowest[spans.near, spans.step, : len(needed)] = np.maximum(sure, before).T

    def _clears(
        self, spans: SpanSet, near: np.ndarray, far: np.ndarray, passes: Passes, first: np.ndarray, count: np.ndarray
    ) -> np.ndarray:
        """Returns whether each span clears all its passes, hung from these near and far levels."""
        if not len(near):
            return np.zeros(0, bool)
        trial, index = ranges(first, count)
        rise = (far - near).take(trial)
        sag = self.curve.growth(spans.hot, spans.length, far - near).take(trial) * passes.sag.take(index)
        floor = self.table.at(passes.row.take(index), sag + passes.lean.take(index) * rise + self.insulator)
        margin = near.take(trial) + passes.share.take(index) * rise - sag - floor
        return np.minimum.reduceat(margin, count.cumsum() - count) >= 0
