"""The catenary constants to search a stretch at, when they depend on the ruling span of the layout yet to be found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..conductor import ruling_span
from ..design import Design
from ..rules import AT_CORNER
from ..verdict import CheckedSection, Verdict
from .stretch import Stretch

WEIGHT_RULES = {"min_weight_ratio", "min_weight_span", "max_weight_span"}
STEPS = (0.002, 0.004, 0.008, 0.016, 0.03)  # how far past the true value a constant moves, the first time and later


def kindest_constants(design: Design, length: float) -> tuple[float, float]:
    """The highest hot and the lowest cold constant that any layout of a stretch could have."""
    longest = min(design.rules.max_span, length)
    spans = np.linspace(min(design.rules.min_span or 50.0, longest), longest, 8)
    hot, cold = zip(*(design.constants_at(float(span)) for span in spans))
    return max(hot), min(cold)


def with_known_spans(stretch: Stretch) -> Stretch:
    """A stretch without free sites has its ruling span from the start."""
    if len(stretch.places) < len(stretch.x):
        return stretch
    constants = stretch.job.design.constants_at(ruling_span(np.diff(stretch.x).tolist()))
    hot, cold = (np.full(len(stretch.x), constant) for constant in constants)
    return replace(stretch, hot=hot, cold=cold, slack_cold=cold)


def as_strung(stretch: Stretch, verdict: Verdict) -> Stretch:
    """The stretch at the constants of a layout's own sections."""
    starts = [section.start for section in verdict.sections]
    section = np.maximum(np.searchsorted(starts, stretch.x + AT_CORNER, "right") - 1, 0)
    section = np.minimum(section, section[-2])
    hot, cold = np.array([(s.hot, s.cold) for s in verdict.sections])[section].T
    return replace(stretch, hot=hot, cold=cold, slack_cold=cold)


def upset_sections(verdict: Verdict) -> list[tuple[CheckedSection, bool]]:
    """The sections that break a rule which depends on the tension, and whether a weight rule is among them."""
    sagging = {span.section for span in verdict.spans if span.margin < 0}
    towers = {tower.number for tower in verdict.towers if WEIGHT_RULES.intersection(tower.broken)}
    weighty = {span.section for span in verdict.spans if towers & {span.from_number, span.from_number + 1}}
    return [(s, s.number in weighty) for s in verdict.sections if s.number in sagging | weighty]


def tightened(stretch: Stretch, upset: list[tuple[CheckedSection, bool]], times_before: int) -> Stretch | None:
    """The stretch at constants that would have caught those sections' faults; None if it has them already.

    The hot constant only falls and the cold only rises, each time by a step or more, so repeating this ends. A tower
    type's own weight limits can also break at a cold constant lower than was assumed; they are then kept at both.
    """
    step = STEPS[min(times_before, len(STEPS) - 1)]
    hot, cold, slack = stretch.hot.copy(), stretch.cold.copy(), stretch.slack_cold.copy()
    for section, weighty in upset:
        inside = (stretch.x > section.start - AT_CORNER) & (stretch.x < section.end - AT_CORNER)
        inside[-1] = False
        hot[inside & (hot > section.hot)] = section.hot * (1 - step)
        if weighty:
            slack[inside & (slack > section.cold)] = section.cold * (1 - step)
        rises = inside & (cold < section.cold)
        slack[rises & (slack == cold)] = cold[rises] = section.cold * (1 + step)
    if all(map(np.array_equal, (hot, cold, slack), (stretch.hot, stretch.cold, stretch.slack_cold))):
        return None
    return replace(stretch, hot=hot, cold=cold, slack_cold=slack)
