"""The one judge of every layout, whether the search or a person made it. It shares no logic with the search."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from . import rules
from .design import Design
from .errors import InputError
from .layout import ERROR, WARNING, Gap, Layout, Problem
from .measure import measure
from .profile import Profile
from .rules import AT_CORNER, TOLERANCE, Finding
from .verdict import INCOMPLETE, OK, VIOLATIONS, Verdict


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
    skipped = {bisect_right(at, gap.start + AT_CORNER) - 1 for gap in gaps}
    doubled = [i for i in range(len(at) - 1) if at[i + 1] - at[i] < TOLERANCE]
    linked = set(range(len(at) - 1)) - skipped - set(doubled)
    checked, spans, sections = measure(profile, design, towers, gaps, sorted(linked))

    problems = [*notes, *(reason for gap in gaps for reason in gap.reasons), *rules.of_route(profile, design)]

    def record(start: float, end: float, findings: Iterable[Finding]) -> dict[str, tuple[str, ...]]:
        """Adds the findings to the problems, and returns their rules by severity."""
        keys: dict[str, tuple[str, ...]] = {ERROR: (), WARNING: ()}
        for severity, rule, words in findings:
            problems.append(Problem(start, end, severity, rule, f"{unit.interval(start, end)}: {words}."))
            keys[severity] = tuple(dict.fromkeys((*keys[severity], rule)))
        return keys

    too_long = {s.number: record(s.start, s.end, rules.of_section(s, design))[ERROR] for s in sections}
    corners, barred_parts = profile.corners.tolist(), profile.runs(profile.no_line)
    for k, span in enumerate(spans):
        ends = checked[span.from_number - 1], checked[span.from_number]
        broken = record(span.start, span.end, rules.of_span(span, ends, profile, design))[ERROR]
        broken += too_long[span.section]
        if bisect_right(corners, span.start + AT_CORNER) < bisect_left(corners, span.end - AT_CORNER):
            broken += ("angle_point",)
        if any(start < span.end and end > span.start for start, end in barred_parts):
            broken += ("no_line",)
        if broken:
            spans[k] = replace(span, broken=broken)
    barred = profile.no_tower[profile.nearest(np.array(at))]
    for i, tower in enumerate(checked):
        findings = list(rules.of_site(tower, profile, design, bool(barred[i]), i in doubled or i - 1 in doubled))
        # Beside a gap or a missing end, one of the tower's spans is not known yet.
        if (i in linked) + (i - 1 in linked) == (1 if tower.fixed == "end" else 2):
            findings += rules.of_loads(tower, design)
        if findings:
            keys = record(tower.chainage, tower.chainage, findings)
            checked[i] = replace(tower, broken=keys[ERROR], warned=keys[WARNING])

    missing = list(_missing(profile, design, at, gaps))
    for chainage, finding in missing:
        record(chainage, chainage, [finding])

    incomplete = (
        gaps
        or any(finding.rule != "angle_point" for _, finding in missing)
        or any(math.isnan(span.margin) for span in spans)
        or any("max_angle" in tower.broken and rules.is_beyond_all(tower.angle, design) for tower in checked)
    )
    status = INCOMPLETE if incomplete else VIOLATIONS if any(p.severity == ERROR for p in problems) else OK
    problems.sort(key=lambda problem: (problem.start, problem.end))
    line_cost = profile.line_cost(design.cost_per_km)
    return Verdict(status, tuple(checked), tuple(spans), tuple(sections), tuple(problems), line_cost)


def open_gaps(layout: Layout) -> list[Gap]:
    """Returns the layout's gaps, less those that someone has since put a tower in."""
    at = [tower.chainage for tower in layout.towers]
    return [
        gap for gap in layout.gaps if bisect_right(at, gap.start + AT_CORNER) >= bisect_left(at, gap.end - AT_CORNER)
    ]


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
