"""The catenary constants to search a stretch at, when they depend on the ruling span of the layout yet to be found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..conductor import ruling_span
from ..design import Design
from ..rule_table import COLD, RULES
from ..rules import AT_CORNER
from ..verdict import CheckedSection, Verdict
from .stretch import Stretch

STEPS = (0.002, 0.004, 0.008, 0.016, 0.03)  # how far past the true value a constant moves, the first time and later


def most_favourable_constants(design: Design, length: float) -> tuple[float, float]:
    """Returns the highest hot and the lowest cold constant that any layout of a stretch could have."""
    longest = min(design.rules.max_span, length)
    spans = np.linspace(min(design.rules.min_span or 50.0, longest), longest, 8)
    hot, cold = zip(*(design.constants_at(float(span)) for span in spans))
    return max(hot), min(cold)


def with_known_spans(stretch: Stretch) -> Stretch:
    """Returns the stretch at its true constants if it has no free sites, and so a known ruling span."""
    if len(stretch.places) < len(stretch.x):
        return stretch
    constants = stretch.job.design.constants_at(ruling_span(np.diff(stretch.x).tolist()))
    hot, cold = (np.full(len(stretch.x), constant) for constant in constants)
    return replace(stretch, hot=hot, cold=cold, slack_cold=cold)


def with_true_constants(stretch: Stretch, verdict: Verdict) -> Stretch:
    """Returns the stretch at the constants of a layout's own sections."""
    starts = [section.start for section in verdict.sections]
    section = np.maximum(np.searchsorted(starts, stretch.x + AT_CORNER, "right") - 1, 0)
    section = np.minimum(section, section[-2])
    hot, cold = np.array([(s.hot, s.cold) for s in verdict.sections])[section].T
    return replace(stretch, hot=hot, cold=cold, slack_cold=cold)


def broken_sections(verdict: Verdict) -> list[tuple[CheckedSection, bool]]:
    """Returns the sections that break a rule which depends on the tension, and whether a weight rule is one."""
    sagging = {span.section for span in verdict.spans if span.margin < 0}
    towers = {tower.number for tower in verdict.towers if any(RULES[key].state == COLD for key in tower.broken)}
    by_weight = {span.section for span in verdict.spans if towers & {span.from_number, span.from_number + 1}}
    return [(s, s.number in by_weight) for s in verdict.sections if s.number in sagging | by_weight]


def tighten_constants(stretch: Stretch, broken: list[tuple[CheckedSection, bool]], times_before: int) -> Stretch | None:
    """Returns the stretch at constants that would have caught those sections' faults; None if it has them.

    The hot constant only falls and the cold only rises, each time by a step or more, so repeating this ends. A tower
    type's own weight limits can also break at a cold constant lower than was assumed; they are then kept at both.
    """
    step = STEPS[min(times_before, len(STEPS) - 1)]
    hot, cold, slack = stretch.hot.copy(), stretch.cold.copy(), stretch.slack_cold.copy()
    for section, by_weight in broken:
        inside = (stretch.x > section.start - AT_CORNER) & (stretch.x < section.end - AT_CORNER)
        inside[-1] = False
        hot[inside & (hot > section.hot)] = section.hot * (1 - step)
        if by_weight:
            slack[inside & (slack > section.cold)] = section.cold * (1 - step)
        rises = inside & (cold < section.cold)
        slack[rises & (slack == cold)] = cold[rises] = section.cold * (1 + step)
    if all(map(np.array_equal, (hot, cold, slack), (stretch.hot, stretch.cold, stretch.slack_cold))):
        return None
    return replace(stretch, hot=hot, cold=cold, slack_cold=slack)
