"""The one judge of every layout, whether the search or a person made it. It shares no logic with the search."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from . import rules
from .conductor import ruling_span
from .curves import CURVES
from .design import Design
from .errors import InputError
from .layout import ERROR, WARNING, Gap, Layout, Problem, Tower
from .profile import SOURCES, Profile
from .rules import AT_CORNER, TOLERANCE, Finding
from .span_geometry import Spans, carried, least_margins
from .verdict import INCOMPLETE, OK, VIOLATIONS, CheckedSection, CheckedSpan, CheckedTower, Verdict


def check(profile: Profile, design: Design, layout: Layout, notes: Sequence[Problem] = ()) -> Verdict:
    """Measures a layout, at each section's own ruling span, and lists the rules it breaks.

    `notes` are problems found before, in reading the inputs; an error among them counts like any other.

    >>> profile, design = Profile([0, 800], [100, 100]), preset("uk-132kv")
    >>> end = design.towers_of("terminal")[0]
    >>> verdict = check(profile, design, Layout((Tower(0, end), Tower(800, end))))
    >>> verdict.status, "max_span" in verdict.spans[0].broken
    ('violations', True)
    """
    towers, unit = layout.towers, design.unit
    at = [tower.chainage for tower in towers]
    if not all(profile.start - AT_CORNER <= chainage <= profile.end + AT_CORNER for chainage in at):
        raise InputError(
            f"Every tower must stand on the profile, which runs from {unit.interval(*profile.corners[[0, -1]])}."
        )
    gaps = open_gaps(layout)
    numbers = _section_numbers(profile, towers, gaps)
    skipped = {bisect_right(at, gap.start + AT_CORNER) - 1 for gap in gaps}
    doubled = [i for i in range(len(at) - 1) if at[i + 1] - at[i] < TOLERANCE]
    linked = sorted(set(range(len(at) - 1)) - skipped - set(doubled))

    sections = _sections(design, at, linked, numbers)
    ground = profile.ground_at(at)
    with np.errstate(over="ignore", invalid="ignore"):  # a span of many kilometres is an answer, not an accident
        spans, ahead, behind = _spans(profile, design, towers, ground, linked, numbers, sections)
    checked = _towers(profile, towers, ground, numbers, spans, ahead, behind)

    problems = [*notes, *(reason for gap in gaps for reason in gap.reasons)]

    def record(start: float, end: float, findings: Iterator[Finding]) -> tuple[str, ...]:
        broken = []
        for severity, rule, words in findings:
            problems.append(Problem(start, end, severity, rule, f"{unit.interval(start, end)}: {words}."))
            if severity == ERROR:
                broken.append(rule)
        return tuple(broken)

    too_long = {s.number: record(s.start, s.end, rules.of_section(s, design)) for s in sections}
    corners = profile.corners.tolist()
    for k, span in enumerate(spans):
        ends = checked[span.from_number - 1], checked[span.from_number]
        cuts_corner = bisect_right(corners, span.start + AT_CORNER) < bisect_left(corners, span.end - AT_CORNER)
        broken = record(span.start, span.end, rules.of_span(span, ends, design)) + too_long[span.section]
        if cuts_corner:
            broken += ("angle_point",)
        if broken:
            spans[k] = replace(span, broken=broken)
    barred = profile.no_tower[profile.nearest(np.array(at))]
    has_span = set(linked)
    for i, tower in enumerate(checked):
        has_both_spans = (i in has_span) + (i - 1 in has_span) == (1 if tower.fixed == "end" else 2)
        findings = rules.of_tower(tower, design, bool(barred[i]), has_both_spans, i in doubled or i - 1 in doubled)
        if broken := record(tower.chainage, tower.chainage, findings):
            checked[i] = replace(tower, broken=broken)

    missing = list(_missing(profile, design, at, gaps))
    for chainage, finding in missing:
        record(chainage, chainage, iter([finding]))
    if design.lacks_cold_constant:
        problems.append(Problem(profile.start, profile.end, WARNING, "catenary_cold", rules.NO_COLD_CONSTANT))

    incomplete = (
        gaps
        or any(finding.rule != "angle_point" for _, finding in missing)
        or any(math.isnan(span.margin) for span in spans)
        or any("max_angle" in tower.broken and rules.is_beyond_all(tower.angle, design) for tower in checked)
    )
    status = INCOMPLETE if incomplete else VIOLATIONS if any(p.severity == ERROR for p in problems) else OK
    problems.sort(key=lambda problem: (problem.start, problem.end))
    return Verdict(status, tuple(checked), tuple(spans), tuple(sections), tuple(problems))


def open_gaps(layout: Layout) -> list[Gap]:
    """Returns the layout's gaps, less those that someone has since put a tower in."""
    at = [tower.chainage for tower in layout.towers]
    return [
        gap for gap in layout.gaps if bisect_right(at, gap.start + AT_CORNER) >= bisect_left(at, gap.end - AT_CORNER)
    ]


def _section_numbers(profile: Profile, towers: Sequence[Tower], gaps: Sequence[Gap]) -> list[int]:
    """Returns the number of the section ahead of each tower. Sections without a layout are counted too."""
    starts = [tower.chainage for tower in towers if tower.type.is_tension] + [gap.start for gap in gaps]
    distinct = [profile.start]
    for start in sorted(starts):
        if distinct[-1] + AT_CORNER < start < profile.end - AT_CORNER:
            distinct.append(start)
    return [max(bisect_right(distinct, tower.chainage + AT_CORNER), 1) for tower in towers]


def _sections(design: Design, at: list[float], linked: list[int], numbers: list[int]) -> list[CheckedSection]:
    sections = []
    for number, group in groupby(linked, numbers.__getitem__):
        firsts = list(group)
        ruling = ruling_span([at[i + 1] - at[i] for i in firsts])
        start, end = at[firsts[0]], at[firsts[-1] + 1]
        sections.append(CheckedSection(number, start, end, len(firsts), ruling, *design.constants_at(ruling)))
    return sections


def _spans(
    profile: Profile,
    design: Design,
    towers: Sequence[Tower],
    ground: np.ndarray,
    linked: list[int],
    numbers: list[int],
    sections: list[CheckedSection],
) -> tuple[list[CheckedSpan], np.ndarray, np.ndarray]:
    """Returns the measured spans, and the length of each that its first and its second tower carry."""
    if not linked:
        return [], np.zeros(0), np.zeros(0)
    curve, first = CURVES[design.curve], np.array(linked)
    at = np.array([tower.chainage for tower in towers], float)
    level = ground + [tower.type.height for tower in towers]
    hot, cold = np.repeat([(s.hot, s.cold) for s in sections], [s.spans for s in sections], axis=0).astype(float).T
    spans = Spans(at[first], at[first + 1], level[first], level[first + 1], hot, cold)
    margin, margin_at = least_margins(spans, profile.chainage, profile.floor(design.rules), curve)
    governs = profile.source(design.rules)[profile.nearest(margin_at)]
    sag, length = curve.sag(hot, spans.run, spans.rise), curve.length(hot, spans.run, spans.rise)
    rows = np.column_stack([*spans, sag, length, margin, margin_at]).tolist()
    checked = [
        CheckedSpan(numbers[i], i + 1, *row, governs=SOURCES[source], broken=())  # type: ignore[misc]
        for i, row, source in zip(linked, rows, governs)
    ]
    return (checked, *carried(spans, curve))


def _towers(
    profile: Profile,
    towers: Sequence[Tower],
    ground: np.ndarray,
    numbers: list[int],
    spans: list[CheckedSpan],
    ahead: np.ndarray,
    behind: np.ndarray,
) -> list[CheckedTower]:
    at = np.array([tower.chainage for tower in towers], float)
    first = np.array([span.from_number - 1 for span in spans], int)
    span_ahead, weight = np.zeros((2, len(at)))
    span_ahead[first] = [span.length for span in spans]
    both = span_ahead + np.roll(span_ahead, 1)
    weight[first] += ahead
    weight[first + 1] += behind
    corners, angles = profile.corners, [0.0, *(point.angle for point in profile.angle_points), 0.0]
    corner = np.minimum(np.searchsorted(corners, at - AT_CORNER), len(corners) - 1)
    corner = np.where(np.abs(corners[corner] - at) <= AT_CORNER, corner, -1)
    extra = profile.extra_cost[profile.nearest(at)]
    checked = []
    columns = (a.tolist() for a in (ground, corner, extra, span_ahead, both, weight))
    for i, (tower, level, k, more, next_span, two_spans, carries) in enumerate(zip(towers, *columns)):
        fixed = "end" if k in (0, len(corners) - 1) else "angle" if k > 0 else "pinned" if tower.pinned else ""
        checked.append(
            CheckedTower(
                number=i + 1,
                section=numbers[i],
                chainage=tower.chainage,
                type=tower.type,
                ground=level,
                angle=angles[k],
                cost=tower.type.cost + more,
                fixed=fixed,
                pinned=tower.pinned,
                span_ahead=next_span or None,
                wind_span=two_spans / 2,
                weight_span=carries,
                weight_ratio=carries / two_spans if two_spans else None,
                broken=(),
            )
        )
    return checked


def _missing(profile: Profile, design: Design, at: list[float], gaps: list[Gap]) -> Iterator[tuple[float, Finding]]:
    """Yields the ends and angle points that have no tower, other than those that a gap already explains."""
    for chainage, angle in ((profile.start, None), *profile.angle_points, (profile.end, None)):
        if bisect_left(at, chainage - AT_CORNER) < bisect_right(at, chainage + AT_CORNER):
            continue
        if angle is not None and rules.is_beyond_all(angle, design):
            yield chainage, rules.angle_beyond_all(angle, design)
        elif any(gap.start - AT_CORNER <= chainage <= gap.end + AT_CORNER for gap in gaps):
            continue
        elif angle is None:
            yield chainage, Finding(ERROR, "terminal", "no tower stands at this end of the route")
        else:
            yield chainage, Finding(ERROR, "angle_point", f"no tower stands at this angle point of {abs(angle):.1f}°")
