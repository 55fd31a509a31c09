"""The catenary constants to search a stretch at, when they depend on the ruling span of the layout yet to be found."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..conductor import ruling_span
from ..design import Design
from ..rule_table import COLD, HOT, RULES, WIND
from ..rules import AT_CORNER
from ..verdict import CheckedSection, Verdict
from .stretch import Stretch

STEPS = (0.002, 0.004, 0.008, 0.016, 0.03)  # how far past the true value a constant moves, the first time and later


def constants_at(design: Design, span: float | None = None) -> tuple[float, float, float]:
    """Returns the hot, cold and wind constants at a ruling span. Without a swing case, no rule reads the last."""
    hot, cold = design.constants_at(span)
    case = design.swing_case_at(span)
    return hot, cold, case.catenary if case else cold


def most_favourable_constants(design: Design, length: float) -> tuple[float, float, float]:
    """Returns the highest hot constant, and the lowest others, that any layout of a stretch could have."""
    longest = min(design.rules.max_span, length)
    spans = np.linspace(min(design.rules.min_span or 50.0, longest), longest, 8)
    hot, cold, wind = zip(*(constants_at(design, float(span)) for span in spans))
    return max(hot), min(cold), min(wind)


def with_known_spans(stretch: Stretch) -> Stretch:
    """Returns the stretch at its true constants if it has no free sites, and so a known ruling span."""
    if len(stretch.places) < len(stretch.x):
        return stretch
    return stretch.at_constants(constants_at(stretch.job.design, ruling_span(np.diff(stretch.x).tolist())))


def with_true_constants(stretch: Stretch, verdict: Verdict) -> Stretch:
    """Returns the stretch at the constants of a layout's own sections."""
    starts = [section.start for section in verdict.sections]
    section = np.maximum(np.searchsorted(starts, stretch.x + AT_CORNER, "right") - 1, 0)
    section = np.minimum(section, section[-2])
    constants = np.array([constants_at(stretch.job.design, s.ruling_span) for s in verdict.sections])
    return stretch.at_constants(list(constants[section].T))


def broken_sections(verdict: Verdict) -> list[tuple[CheckedSection, set[str]]]:
    """Returns the sections that break a rule which depends on the tension, each with those rules' states."""
    states: dict[int, set[str]] = defaultdict(set)
    for span in verdict.spans:
        ends = verdict.towers[span.from_number - 1 : span.from_number + 1]
        states[span.section].update(RULES[key].state for key in (*span.broken, *ends[0].broken, *ends[1].broken))
        if min(span.margin, span.side_margin or 0.0) < 0:  # also by less than the checker forgives
            states[span.section].add(HOT)
    return [(section, found) for section in verdict.sections if (found := states[section.number] - {""})]


def tighten_constants(
    stretch: Stretch, broken: list[tuple[CheckedSection, set[str]]], times_before: int
) -> Stretch | None:
    """Returns the stretch at constants that would have caught those sections' faults; None if it has them.

    The hot constant only falls and the others only rise, each time by a step or more, so repeating this ends. A limit
    on weight or swing can also break at a constant lower than was assumed; it is then kept at both.
    """
    step = STEPS[min(times_before, len(STEPS) - 1)]
    hot = stretch.hot.copy()
    tight, slack = ({state: c.copy() for state, c in side.items()} for side in (stretch.tight, stretch.slack))
    for section, states in broken:
        inside = (stretch.x > section.start - AT_CORNER) & (stretch.x < section.end - AT_CORNER)
        inside[-1] = False
        hot[inside & (hot > section.hot)] = section.hot * (1 - step)
        for state, true in zip((COLD, WIND), constants_at(stretch.job.design, section.ruling_span)[1:]):
            high, low = tight[state], slack[state]
            if state in states:
                low[inside & (low > true)] = true * (1 - step)
            rises = inside & (high < true)
            low[rises & (low == high)] = high[rises] = true * (1 + step)
    before = stretch.hot, *stretch.tight.values(), *stretch.slack.values()
    if all(map(np.array_equal, (hot, *tight.values(), *slack.values()), before)):
        return None
    return replace(stretch, hot=hot, tight=tight, slack=slack)
