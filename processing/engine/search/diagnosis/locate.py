"""Finds where along a failed stretch the trouble lies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ...check import check
from ...layout import Layout, Tower
from ...rule_table import RULES
from ..bound import no_bound
from ..chain import first_labels
from ..clearance import lowest_offers
from ..planner import Surroundings
from ..stretch import Stretch
from ..sweep import NO_CEILING, Sweep
from .failure import Failure, Notches
from .quick_look import look_at
from .relaxations import Relaxation

Range = tuple[float, float]


def locate_blockage(failure: Failure) -> Range:
    """Returns one longest span from where the search stops."""
    given = failure.as_given
    dead_end = None if failure.slot.failed else failure.rule_out(given, alone=True)
    failed = dead_end.stretch if dead_end else failure.slot.failed or failure.solve(given, alone=True)
    return _span_from(failure, _furthest(failure, failed if isinstance(failed, Stretch) else None))


def locate_change(failure: Failure, changes: Notches, relaxation: Relaxation) -> Range:
    """Returns the spans that need the last notch; of several, those nearest to where the search stops without it."""
    slot, layout = failure.slot, failure.solve(failure.relaxed(changes))
    breaches = _breaches_by_notch(failure, layout, changes, relaxation)
    ranges, is_backwards = next(breaches, []), False
    # With ruling spans a change may be more than the least, and then the cheapest layout uses it in other places too.
    if len(ranges) == 1 and failure.job.design.conductor is None:
        start, end = ranges[0]
    else:
        stop, is_backwards = _stop_without(failure, changes, relaxation, may_run_backwards=bool(ranges))

        def distance(where: Range) -> float:
            return max(where[0] - stop, stop - where[1], 0)

        by_notch, reaches = [ranges, *breaches], (0.0, failure.job.design.rules.max_span)
        near = (some for reach in reaches for some in by_notch if any(distance(where) <= reach for where in some))
        ranges = next(near, ranges)
        furthest_first = sorted(ranges, key=lambda where: where[0] if is_backwards else -where[1])
        start, end = min(furthest_first, key=distance, default=_span_from(failure, stop))
    if RULES[relaxation.rule].lifts:  # the tower that lifts may be the one after the dip's own
        as_given = _breaches(failure, layout, {**changes, relaxation: 0}, relaxation)
        if is_backwards:
            end = max([end, *(b for a, b in as_given if a < end < b)])
        else:
            start = min([start, *(a for a, b in as_given if a < start < b)])
    return (max(start, slot.start), min(end, slot.end)) if start < slot.end and end > slot.start else (start, end)


def _stop_without(
    failure: Failure, changes: Notches, relaxation: Relaxation, may_run_backwards: bool
) -> tuple[float, bool]:
    """Returns where the search stops without a change's last notch; if that is not needed, without the change.

    It also returns whether that search ran backwards. A quick look does, and so saves a slow sweep forwards.
    """
    short, none = (failure.relaxed({**changes, relaxation: notches}) for notches in (changes[relaxation] - 1, 0))
    dead_end = None if failure.findings.quick_look.has_spread else failure.rule_out(short)
    has_ruling_spans = failure.job.design.conductor is not None
    if dead_end is None and has_ruling_spans:
        dead_end = failure.rule_out(none, kindest=True)
    if dead_end:
        failed: Stretch | None = dead_end.stretch
    else:
        trial = none if has_ruling_spans else short
        outcome = None if failure.slot.failed and trial == failure.as_given else failure.solve(trial)
        failed = outcome if isinstance(outcome, Stretch) else failure.slot.failed
    if may_run_backwards and failed and not dead_end:
        unknown = Surroundings(before=None, after=None)
        dead_end = look_at(failed, lowest_offers(failed, failure.progress), unknown, failure.progress)
    return (dead_end.chainage, True) if may_run_backwards and dead_end else (_furthest(failure, failed), False)


def _breaches_by_notch(
    failure: Failure, layout: Layout | Stretch | None, changes: Notches, relaxation: Relaxation
) -> Iterator[list[Range]]:
    """Yields a layout's breaches as ever more notches are taken away, and at last the spans of any added types."""
    slot, notches, step = failure.slot, changes[relaxation], 1

    def own(ranges: list[Range]) -> list[Range]:
        return [(start, end) for start, end in ranges if start < slot.end and end > slot.start] or ranges

    while notches > 0:
        notches, step = max(notches - step, 0), 2 * step
        if ranges := _breaches(failure, layout, {**changes, relaxation: notches}, relaxation):
            yield own(ranges)
    if relaxation.rule == "clearance" and isinstance(layout, Layout):
        given = {tower.name for tower in failure.job.design.catalogue}
        yield own([_spans_at(layout.towers, i) for i, t in enumerate(layout.towers) if t.type.name not in given])


def _breaches(
    failure: Failure, layout: Layout | Stretch | None, changes: Notches, relaxation: Relaxation
) -> list[Range]:
    """Returns where a layout breaks the rule as relaxed so far: a span, a section, or a tower's two spans."""
    if not isinstance(layout, Layout):
        return []
    design = failure.relaxed(changes).design
    types = {tower.name: tower for tower in design.catalogue}
    towers = tuple(replace(tower, type=types.get(tower.type.name, tower.type)) for tower in layout.towers)
    verdict = check(failure.job.profile, design, replace(layout, towers=towers))
    if ranges := [(p.start, p.end) for p in verdict.problems if p.rule == relaxation.rule and p.start < p.end]:
        return ranges
    if relaxation.rule == "clearance":  # taller towers cure blow-out too, which may be in both of a tower's spans
        runs = groupby(verdict.spans, lambda span: "side_clearance" in span.broken)
        return [(run[0].start, run[-1].end) for run in (list(spans) for is_broken, spans in runs if is_broken)]
    return [_spans_at(towers, i) for i, tower in enumerate(verdict.towers) if relaxation.rule in tower.broken]


def _spans_at(towers: Sequence[Tower], i: int) -> Range:
    return towers[max(i - 1, 0)].chainage, towers[min(i + 1, len(towers) - 1)].chainage


def _furthest(failure: Failure, stretch: Stretch | None) -> float:
    """Returns the last chainage at which a tower can stand with every rule kept behind it."""
    if stretch is None:
        return failure.slot.start
    stretch = replace(stretch, cost=np.where(np.isfinite(stretch.cost), 0.0, np.inf))
    lowest = lowest_offers(stretch, failure.progress)
    sweep = Sweep(stretch, lowest, no_bound(stretch, lowest), NO_CEILING)
    return sweep.run(first_labels(stretch, None), failure.progress).furthest


def _span_from(failure: Failure, stop: float) -> Range:
    longest, slot = failure.job.design.rules.max_span, failure.slot
    start = max(min(stop, slot.end - longest), slot.start)
    return start, min(start + longest, slot.end)
