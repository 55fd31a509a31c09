"""The rules as the checker applies them to measured sections, spans and towers, with the words for each breach."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from .design import TENSION, Design
from .layout import ERROR, WARNING
from .units import plain
from .verdict import CheckedSection, CheckedSpan, CheckedTower

TOLERANCE = 0.002  # metres: towers that were saved in another CRS come back a hair away
AT_CORNER = 0.01  # a tower this near an end or an angle point stands at it
NO_COLD_CONSTANT = (
    "The design has no catenary_cold, so weight spans are judged on the hot curve and uplift in the cold "
    "would be missed; add catenary_cold."
)
UNDER = {"ground": "the ground", "obstacle": "an obstacle", "crossing": "a crossing", "surface": "the surface"}


class Finding(NamedTuple):
    severity: str
    rule: str
    words: str


def of_section(section: CheckedSection, design: Design) -> Iterator[Finding]:
    yield from _limit("max_section", design.rules.max_section, section.end - section.start, "the section", design)


def of_span(span: CheckedSpan, ends: tuple[CheckedTower, CheckedTower], design: Design) -> Iterator[Finding]:
    rules, unit = design.rules, design.unit
    if math.isnan(span.margin):
        words = f"the ground is unknown from {unit.show(span.margin_at)}, so clearance cannot be checked"
        yield Finding(ERROR, "ground", words)
    elif span.margin < -TOLERANCE:
        short = unit.show(-span.margin, 2 if span.margin < -0.005 else 3) if span.margin > -1000 else "far"
        words = (
            f"the conductor is {short} short of its clearance over {UNDER[span.governs]} at {unit.show(span.margin_at)}"
        )
        yield Finding(ERROR, "clearance", words)
    yield from _limit("max_span", rules.max_span, span.length, "the span", design)
    if not (ends[0].fixed and ends[1].fixed):
        yield from _limit("min_span", rules.min_span, span.length, "the span", design)


def of_tower(
    tower: CheckedTower, design: Design, barred: bool, has_both_spans: bool, doubled: bool
) -> Iterator[Finding]:
    """Yields what a tower breaks. Its loads are not judged beside a gap or a missing end, where a span is unknown."""
    name = f"tower {tower.number}"
    if doubled:
        yield Finding(ERROR, "duplicate", f"{name} stands in the same place as another; remove one")
    if barred:
        where = "in a no-tower zone or within the setback of an obstacle or crossing"
        severity, subject = (WARNING, f"fixed {name}") if tower.fixed else (ERROR, name)
        yield Finding(severity, "no_tower", f"{subject} stands {where}")
    if tower.fixed == "end" and not tower.type.is_tension:
        yield Finding(ERROR, "terminal", f"{name} ends the route, but {tower.type.name} is a suspension tower")
    if not tower.type.turns(tower.angle):
        if not is_beyond_all(tower.angle, design):
            words = f"the route turns {abs(tower.angle):.1f}° at {name}, but {tower.type.name} takes only"
            yield Finding(ERROR, "max_angle", f"{words} {tower.type.max_angle or 0:g}°")
        else:
            yield angle_beyond_all(tower.angle, design)
    if has_both_spans:
        yield from _of_loads(tower, design, name)


def is_beyond_all(angle: float, design: Design) -> bool:
    return not design.towers_of(TENSION, angle)[0].turns(angle)


def angle_beyond_all(angle: float, design: Design) -> Finding:
    widest = design.towers_of(TENSION, angle)[0].max_angle or 0
    turn = "doubles back on itself" if abs(angle) > 179 else f"turns {abs(angle):.1f}°"
    words = (
        f"the route {turn}, but no tension tower has a max_angle over {widest:g}°; ease the angle or add a wider type"
    )
    return Finding(ERROR, "max_angle", words)


def _of_loads(tower: CheckedTower, design: Design, name: str) -> Iterator[Finding]:
    rules, own, both = design.rules, tower.type, 2 * tower.wind_span
    if not own.is_tension and tower.fixed != "end":
        yield from _limit("max_double_span", rules.max_double_span, both, f"the double span at {name}", design)
        least = rules.min_weight_ratio
        if least is not None and tower.weight_span < least * both - TOLERANCE:
            words = f"the weight ratio at {name} is {plain(tower.weight_span / both, 4)}; min_weight_ratio is {least:g}"
            yield Finding(ERROR, "min_weight_ratio", words)
        if tower.weight_span < 0:
            words = (
                f"suspension {name} is in uplift, with a cold weight span of {design.unit.show(tower.weight_span, 1)}"
            )
            yield Finding(WARNING, "uplift", words)
    name = f"{name} ({own.name})"
    yield from _limit("max_wind_span", own.max_wind_span, tower.wind_span, f"the wind span of {name}", design)
    yield from _limit("max_weight_span", own.max_weight_span, tower.weight_span, f"the weight span of {name}", design)
    yield from _limit("min_weight_span", own.min_weight_span, tower.weight_span, f"the weight span of {name}", design)


def _limit(rule: str, limit: float | None, value: float, subject: str, design: Design) -> Iterator[Finding]:
    if limit is not None and (value - limit if rule.startswith("max") else limit - value) > TOLERANCE:
        decimals = 1 if abs(value - limit) > 0.1 else 3
        yield Finding(
            ERROR, rule, f"{subject} is {design.unit.show(value, decimals)}; {rule} is {design.unit.number(limit, 2)}"
        )
