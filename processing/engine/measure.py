"""Measures a layout's sections, spans and towers for the checker. It judges nothing."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .arrays import run_starts
from .conductor import SwingCase, ruling_span
from .curves import CURVES
from .design import Design
from .layout import Gap, Tower
from .profile import SOURCES, Profile
from .rules import AT_CORNER
from .span_geometry import Spans, carried, least_margins, side_demand
from .verdict import CheckedSection, CheckedSpan, CheckedTower


class Measurements(NamedTuple):
    towers: list[CheckedTower]
    spans: list[CheckedSpan]
    sections: list[CheckedSection]


def measure(
    profile: Profile, design: Design, towers: Sequence[Tower], gaps: Sequence[Gap], linked: list[int]
) -> Measurements:
    """Returns every figure of a layout. `linked` are the indexes of the towers that have a span ahead."""
    at = [tower.chainage for tower in towers]
    numbers, ground = _section_numbers(profile, towers, gaps), profile.ground_at(at)
    sections = _sections(design, at, linked, numbers)
    with np.errstate(over="ignore", invalid="ignore"):  # a span of many kilometres is an answer, not an accident
        spans, ahead, behind = _spans(profile, design, towers, ground, linked, numbers, sections)
        checked = _towers(profile, towers, ground, numbers, spans, ahead, behind, _winds(spans, sections, design))
    return Measurements(checked, spans, sections)


def swing_angle(case: SwingCase, deviation: float, wind_span: float, weight_span: float) -> float:
    """Returns how far a suspension string swings from the vertical, in degrees. `weight_span` is that in the wind."""
    sideways = 2 * case.tension * math.sin(math.radians(abs(deviation)) / 2) + case.wind * wind_span
    return math.degrees(math.atan2(sideways, case.weight * weight_span + case.string_weight / 2))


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
        hot, cold = design.constants_at(ruling)
        sections.append(
            CheckedSection(number, start, end, len(firsts), ruling, hot, cold, design.swing_case_at(ruling))
        )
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
    sides = _side_figures(spans, profile, design)
    checked = [
        CheckedSpan(numbers[i], i + 1, *row, governs=SOURCES[source], broken=(), **sides.get(k, {}))  # type: ignore[misc]
        for k, (i, row, source) in enumerate(zip(linked, rows, governs))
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
    winds: dict[int, tuple[SwingCase, float]],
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
        is_pinned = tower.pinned or tower.place_pinned
        fixed = "end" if k in (0, len(corners) - 1) else "angle" if k > 0 else "pinned" if is_pinned else ""
        swing = math.nan
        if i in winds and not tower.type.is_tension:
            case, weight_in_wind = winds[i]
            swing = swing_angle(case, angles[k], two_spans / 2, weight_in_wind)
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
                place_pinned=tower.place_pinned,
                span_ahead=next_span or None,
                wind_span=two_spans / 2,
                weight_span=carries,
                weight_ratio=carries / two_spans if two_spans else None,
                broken=(),
                swing=None if math.isnan(swing) else swing,
            )
        )
    return checked


def _side_figures(spans: Spans, profile: Profile, design: Design) -> dict[int, dict[str, Any]]:
    """Returns, by index, the fields on blow-out of each span in which it governs somewhere."""
    table = profile.side_floors
    if table is None or not design.rules.has_blowout:
        return {}
    demand = side_demand(spans, profile, table, design)
    margin = demand.level - demand.floor
    order = np.argsort(demand.span, kind="stable")  # every span has its two clamps among the places
    least = np.fmin.reduceat(margin[order], np.flatnonzero(run_starts(demand.span[order])))
    tightest = np.flatnonzero(margin == least[demand.span])[::-1]  # so that the first of equals is written last
    causes = table.causes_at(demand.row[tightest], demand.radius[tightest])
    columns = (values[tightest].tolist() for values in (demand.span, margin, demand.chainage))
    return {
        span: {"side_margin": spare, "side_at": at, "side": side, "side_source": source}
        for span, spare, at, (side, source) in zip(*columns, causes)
    }


def _winds(
    spans: list[CheckedSpan], sections: list[CheckedSection], design: Design
) -> dict[int, tuple[SwingCase, float]]:
    """Returns, by index, the swing case and the weight span in its wind of each tower that has both its spans."""
    cases = {section.number: section.swing_case for section in sections if section.swing_case}
    if not cases:
        return {}
    rows = [(cases[span.section].catenary, span.length, span.end_level - span.start_level) for span in spans]
    low = CURVES[design.curve].low_point(*np.array(rows).T).tolist()
    return {
        behind.from_number: (cases[ahead.section], behind.length - low[k] + low[k + 1])
        for k, (behind, ahead) in enumerate(zip(spans, spans[1:]))
        if ahead.from_number == behind.from_number + 1
    }
