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
from .stretch import Stretch, may_clear

CHUNK = 60_000  # pairs of a span and a row at a time, to stay in the processor's cache
SLACK = 0.005  # metres given away to cover single precision
MAX_LENGTH = 1.5  # of a span, in catenary constants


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
        if isinstance(index, slice):
            return SpanSet(*(values[..., index] for values in self))
        return SpanSet(*(values.take(index, axis=-1) for values in self))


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
        self.levels = np.column_stack([stretch.level, np.full(len(stretch.x), np.inf)])  # infinite past the last offer
        self.first_row = np.searchsorted(self.x, stretch.x + SAME_PLACE)
        self.end_row = np.searchsorted(self.x, stretch.x - SAME_PLACE)
        # [row of the stretch, radius]: the side floors, and minus infinity where they ask no more than the floor.
        rows = slice(self.first_row[0], self.end_row[-1])
        floors, ordinary = table.floors[rows], stretch.job.floor[table.points[rows], None]
        self.governing = np.where(floors > ordinary, floors, -np.inf).astype(np.float32)

    def run(self, progress: Progress) -> None:
        self._clear_clamps()
        spans = self._within_reach(self._spans())
        count = np.maximum(self.end_row[spans.far] - self.first_row[spans.near], 0)
        order = np.argsort(count, kind="stable")[np.count_nonzero(count == 0) :]  # so that little is padding
        spans, count = spans.part(order), count[order]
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
        near, step = np.nonzero(may_clear(self.lowest))
        far = stretch.first[near] + step
        length, hot = stretch.x[far] - stretch.x[near], stretch.hot[near]
        rises = np.array([level[far, 0] - level[near, -1], level[far, -1] - level[near, 0]])
        gentlest, steepest = np.clip(0, *rises), np.abs(rises).max(axis=0)
        growths = np.array([self.curve.growth(hot, length, rise) for rise in (gentlest, steepest)])
        return SpanSet(near, step, far, length, hot, rises, growths)

    def _within_reach(self, spans: SpanSet) -> SpanSet:
        """Bars the spans that may swing wider than was surveyed, and returns the others."""
        sag = self.curve.sag(spans.hot, spans.length, np.abs(spans.rises).max(axis=0))
        # In a far longer span, raising the far end could lower the middle, and nothing here would hold.
        too_wide = spans.length > MAX_LENGTH * spans.hot
        if not self.stretch.job.is_trial:
            too_wide |= sag + self.insulator > self.table.reach
        self.lowest[spans.near[too_wide], spans.step[too_wide]] = self.offers
        return spans.part(np.flatnonzero(~too_wide)) if too_wide.any() else spans

    def _passes(self, spans: SpanSet, count: np.ndarray) -> Passes:
        """Returns the rows that some offers, hanging as deep as any could, might not clear."""
        stretch, table, ahead = self.stretch, self.table, np.arange(count.max())[:, None]
        first = self.first_row[spans.near]
        row = first - self.first_row[0] + ahead  # [row ahead, span], so that the long axis is the last
        along = self.x[self.first_row[0] :].take(row, mode="clip")
        along -= stretch.x[spans.near]
        steepest = np.abs(spans.rises).max(axis=0) / spans.length + spans.length / spans.hot
        start, middle, end = self._lowest_chords(spans)
        per_length, deepest, base, rise, bend = np.array(
            [
                1 / spans.length,
                spans.length**2 * np.sqrt(1 + steepest**2) / (2 * spans.hot),
                start - SLACK,
                end - start,
                2 * middle - start - end,
            ],
            np.float32,
        )

        part = along.astype(np.float32) * per_length
        rest = 1 - part
        depth = part * rest * deepest
        column = depth * np.float32(1 / table.step) + np.float32(self.insulator / table.step + 1)
        row *= len(table.radii)
        row += np.minimum(column, np.float32(len(table.radii) - 1), out=column).astype(np.int32)
        depth += self.governing.take(row, mode="clip")
        depth -= np.multiply(np.minimum(part, rest, out=rest), bend, out=rest)  # in place, for these are large
        depth -= np.multiply(part, rise, out=part)
        may_touch = depth > base
        shortest = count.min()
        may_touch[shortest:] &= ahead[shortest:] < count

        touching = np.flatnonzero(may_touch.T)
        span = touching // len(ahead)
        passed = touching - span * len(ahead)  # quicker than divmod
        along, length = along.take(passed * len(count) + span), spans.length.take(span)
        share, sag = self.curve.parts(spans.hot.take(span), length, along)
        return Passes(span, first.take(span) + passed, share, sag, along / length - share)

    def _lowest_chords(self, spans: SpanSet) -> list[np.ndarray]:
        """Returns the least level of any chord that clears the ordinary floor: at the start, middle and end."""
        offers, by_span = self.stretch.offer_count[spans.near].max(), self.lowest.reshape(-1, self.offers)
        lowest = by_span.take(spans.near * self.lowest.shape[1] + spans.step, axis=0).T[:offers].copy()
        far = self.levels.take(spans.far * (self.offers + 1) + lowest)
        near = self.levels.T[:offers].take(spans.near, axis=1)
        return [np.where(far < np.inf, near, np.inf).min(axis=0), (near + far).min(axis=0) / 2, far.min(axis=0)]

    def _raise_offers(self, spans: SpanSet, passes: Passes) -> None:
        is_first = run_starts(passes.span)
        starts = np.flatnonzero(is_first)
        spans, count = spans.part(passes.span[starts]), np.diff(starts, append=len(is_first))
        level = self.stretch.level
        near_level = level.T[: self.stretch.offer_count[spans.near].max()].take(spans.near, axis=1)
        needed, doubt = self._needed_levels(spans, passes, near_level, starts, count)
        sure = np.zeros(needed.shape, np.uint8)
        for far_level in level.T.take(spans.far, axis=1):
            sure += (far_level < needed).view(np.uint8)
        before = self.lowest[spans.near, spans.step, : len(needed)].T

        offer, span = np.nonzero(sure > before)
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

    def _needed_levels(
        self, spans: SpanSet, passes: Passes, near_level: np.ndarray, starts: np.ndarray, count: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns [near offer, span]: a far level that surely clears; and [span]: how far below it one still may."""
        owner = np.repeat(np.arange(len(count)), count)

        def each(values: np.ndarray) -> np.ndarray:
            return values.take(owner, axis=-1)

        # Growth is convex in the rise: under the line between its ends, and within twice its middle's distance of it.
        low, high = spans.rises
        at_low, at_middle, at_high = (
            self.curve.growth(spans.hot, spans.length, r) for r in (low, (low + high) / 2, high)
        )
        slope = (at_high - at_low) / np.maximum(high - low, SAME_PLACE)
        leans = passes.lean * each(spans.rises)
        radii = passes.sag * each(spans.growths) + self.insulator
        least = self.table.at(passes.row, radii[0] + np.minimum(*leans))
        most = self.table.at(passes.row, radii[1] + np.maximum(*leans))
        per_rise = passes.share - each(slope) * passes.sag
        doubt = (most - least + passes.sag * each(at_low + at_high - 2 * at_middle)) / per_rise

        rise = ((most + passes.sag * each(at_low - slope * low) - each(near_level[0])) / per_rise).astype(np.float32)
        lever, higher = (1 / per_rise).astype(np.float32), (near_level - near_level[0]).astype(np.float32)
        rises = np.array([np.maximum.reduceat(rise - each(more) * lever, starts) for more in higher])
        return near_level + rises + SLACK, np.maximum.reduceat(doubt, starts) + 2 * SLACK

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
