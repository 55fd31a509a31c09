"""The rules as the checker applies them to measured sections, spans and towers, with the words for each breach."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from .design import DEFAULT_CROSSING_WIDTH, SUSPENSION, TENSION, Design
from .layout import ERROR, WARNING, Problem
from .profile import Profile
from .units import plain
from .verdict import CheckedSection, CheckedSpan, CheckedTower

TOLERANCE = 0.002  # metres: towers that were saved in another CRS come back a hair away
SWING_TOLERANCE = 0.005  # degrees, for the same reason
AT_CORNER = 0.01  # a tower this near an end or an angle point stands at it
NO_COLD_CONSTANT = (
    "The design has no catenary_cold, so weight spans are judged on the hot curve and uplift in the cold "
    "would be missed; add catenary_cold."
)
NO_SIDES = "The profile has no ground beside the line, so blow-out is not checked."
NO_SWING_CASE = (
    "The catalogue has a max_swing, but the design has no conductor data with swing_wind_pa, so insulator swing is "
    "not checked; add them."
)
UNDER = {"ground": "the ground", "obstacle": "an obstacle", "crossing": "a crossing", "surface": "the surface"}


class Finding(NamedTuple):
    severity: str
    rule: str
    words: str


def of_route(profile: Profile, design: Design) -> Iterator[Problem]:
    """Yields what is wrong with the route, or cannot be checked on it, wherever its towers stand."""
    for start, end in profile.runs(profile.no_line):
        words = f"{design.unit.interval(start, end)}: the route passes through a no-line zone; move it."
        yield Problem(start, end, ERROR, "no_line", words)
    if design.lacks_cold_constant:
        yield Problem(profile.start, profile.end, WARNING, "catenary_cold", NO_COLD_CONSTANT)
    if design.rules.has_blowout and profile.side_floors is None:
        yield Problem(profile.start, profile.end, WARNING, "side_clearance", NO_SIDES)
    if design.swing_case_at() is None and any(tower.max_swing for tower in design.catalogue):
        yield Problem(profile.start, profile.end, WARNING, "max_swing", NO_SWING_CASE)


def of_section(section: CheckedSection, design: Design) -> Iterator[Finding]:
    yield from _limit("max_section", design.rules.max_section, section.end - section.start, "the section", design)


def of_span(
    span: CheckedSpan, ends: tuple[CheckedTower, CheckedTower], profile: Profile, design: Design
) -> Iterator[Finding]:
    """Yields what a span breaks."""
    rules, unit = design.rules, design.unit
    if math.isnan(span.margin):
        words = f"the ground is unknown from {unit.show(span.margin_at)}, so clearance cannot be checked"
        yield Finding(ERROR, "ground", words)
    elif span.margin < -TOLERANCE:
        under = f"{_name_source(span.governs, span.margin_at, profile, design)} at {unit.show(span.margin_at)}"
        words = f"the conductor is {_shortfall(span.margin, design)} short of its clearance over {under}"
        yield Finding(ERROR, "clearance", words)
    if rules.has_blowout:
        yield from _of_blowout(span, profile, design)
    yield from _limit("max_span", rules.max_span, span.length, "the span", design)
    for tower in ends:
        if tower.type.max_span is not None and tower.type.max_span < rules.max_span:
            subject = f"the span at tower {tower.number} ({tower.type.name})"
            yield from _limit("max_span", tower.type.max_span, span.length, subject, design)
    if not (ends[0].fixed and ends[1].fixed):
        yield from _limit("min_span", rules.min_span, span.length, "the span", design)


def _of_blowout(span: CheckedSpan, profile: Profile, design: Design) -> Iterator[Finding]:
    unit, radius = design.unit, span.sag + (design.rules.insulator_length or 0.0)
    if span.side_margin is not None and span.side_at is not None and span.side_margin < -TOLERANCE:
        low = _shortfall(span.side_margin, design)
        words = f"{describe_blowout(span, span.side_at, profile, design)}; it hangs {low} too low for that"
        yield Finding(ERROR, "side_clearance", words)
    elif profile.side_floors and radius > profile.side_floors.reach + TOLERANCE:
        reach = unit.show(profile.side_floors.reach, 1)
        words = f"the conductor swings wider than the {reach} that was surveyed, so blow-out cannot be checked"
        yield Finding(ERROR, "side_clearance", f"{words}; shorten the span, or run again with a greater max_span")


def describe_blowout(span: CheckedSpan, at: float, profile: Profile, design: Design) -> str:
    """Returns the words for what a span's swung conductor comes too near at a chainage, and on which side."""
    near = _name_source(span.side_source, at, profile, design)
    return f"swung to the {span.side}, the conductor comes too near {near} at {design.unit.show(at)}"


def _shortfall(margin: float, design: Design) -> str:
    return design.unit.show(-margin, 2 if margin < -0.005 else 3) if margin > -1000 else "far"


def _name_source(source: str, chainage: float, profile: Profile, design: Design) -> str:
    """Returns the words for what sets the floor at a chainage, with its name if it has one."""
    landmark = profile.landmark_near(chainage, [source], design.rules.obstacle_clearance or 0.0)
    return f"{UNDER[source]} ({landmark.name})" if landmark and landmark.name else UNDER[source]


def _why_barred(chainage: float, profile: Profile, design: Design) -> str:
    landmark = profile.landmark_near(chainage, ["zone"])
    if landmark and landmark.name:
        return f"in a no-tower zone ({landmark.name})"
    reach = (design.rules.setback or 0.0) + (design.rules.crossing_width or DEFAULT_CROSSING_WIDTH)
    landmark = profile.landmark_near(chainage, ["crossing", "obstacle"], reach)
    if landmark and landmark.name:
        return f"within the setback of {UNDER[landmark.kind]} ({landmark.name})"
    return "in a no-tower zone or within the setback of an obstacle or crossing"


def of_site(tower: CheckedTower, profile: Profile, design: Design, barred: bool, doubled: bool) -> Iterator[Finding]:
    """Yields what a tower breaks by standing where it does."""
    name = f"tower {tower.number}"
    if doubled:
        yield Finding(ERROR, "duplicate", f"{name} stands in the same place as another; remove one")
    if barred:
        severity, subject = (WARNING, f"{tower.fixed} {name}") if tower.fixed else (ERROR, name)
        yield Finding(severity, "no_tower", f"{subject} stands {_why_barred(tower.chainage, profile, design)}")
    if tower.fixed == "end" and not tower.type.is_tension:
        yield Finding(ERROR, "terminal", f"{name} ends the route, but {tower.type.name} is a suspension tower")
    if not tower.type.turns(tower.angle):
        if not is_beyond_all(tower.angle, design):
            words = f"the route turns {abs(tower.angle):.1f}° at {name}, but {tower.type.name} takes only"
            yield Finding(ERROR, "max_angle", f"{words} {tower.type.max_angle or 0:g}°")
        else:
            yield angle_beyond_all(tower.angle, design)


def is_beyond_all(angle: float, design: Design) -> bool:
    """Returns whether no tower of the catalogue may stand at this deviation."""
    return not any(t.turns(angle) for t in (design.towers_of(TENSION, angle)[0], *design.towers_of(SUSPENSION)))


def angle_beyond_all(angle: float, design: Design) -> Finding:
    widest = design.towers_of(TENSION, angle)[0].max_angle or 0
    turn = "doubles back on itself" if abs(angle) > 179 else f"turns {abs(angle):.1f}°"
    words = (
        f"the route {turn}, but no tension tower has a max_angle over {widest:g}°; ease the angle or add a wider type"
    )
    return Finding(ERROR, "max_angle", words)


def of_loads(tower: CheckedTower, design: Design) -> Iterator[Finding]:
    """Yields what a tower breaks by the spans that it carries."""
    name = f"tower {tower.number}"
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
    if own.max_swing is not None and tower.swing is not None and tower.swing > own.max_swing + SWING_TOLERANCE:
        swing = plain(tower.swing, 1 if tower.swing > own.max_swing + 0.1 else 3)
        yield Finding(ERROR, "max_swing", f"the insulators of {name} swing {swing}°; max_swing is {own.max_swing:g}°")


def _limit(rule: str, limit: float | None, value: float, subject: str, design: Design) -> Iterator[Finding]:
    if limit is not None and (value - limit if rule.startswith("max") else limit - value) > TOLERANCE:
        decimals = 1 if abs(value - limit) > 0.1 else 3
        yield Finding(
            ERROR, rule, f"{subject} is {design.unit.show(value, decimals)}; {rule} is {design.unit.number(limit, 2)}"
        )
