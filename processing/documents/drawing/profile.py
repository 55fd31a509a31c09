"""Paints one route's long profile into a window."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFontMetricsF, QPainter

from ...engine.design import Design
from ...engine.rules import AT_CORNER
from ...engine.span_geometry import sample_conductor
from ...engine.verdict import CheckedSpan, CheckedTower, Verdict
from ...route_result import RouteResult
from . import problem_marks, towers_and_spans
from .labels import Labels
from .land import ZONE_DEPTH, land_of, paint_land
from .margins import paint_margins
from .theme import Theme
from .viewport import Window


def towers_between(verdict: Verdict, start: float, end: float) -> list[CheckedTower]:
    return [tower for tower in verdict.towers if start - AT_CORNER <= tower.chainage <= end + AT_CORNER]


def spans_between(verdict: Verdict, start: float, end: float) -> list[CheckedSpan]:
    return [span for span in verdict.spans if span.end > start + AT_CORNER and span.start < end - AT_CORNER]


def level_range(result: RouteResult, design: Design, start: float, end: float) -> tuple[float, float] | None:
    """Returns the lowest and highest level drawn between two chainages; None if no level is known there."""
    profile = result.profile
    if profile is None:
        return None
    part = profile.between(start, end)
    at = np.clip(profile.chainage[part], start, end)
    land = land_of(profile, design.rules)
    levels = [np.interp(at, profile.chainage, line) for line in (profile.ground, land.floor, *land.sides.values())]
    levels.append(np.array([tower.level for tower in towers_between(result.verdict, start, end)]))
    lowest = np.fmin.reduce(np.concatenate(levels), initial=np.nan)
    if spans := spans_between(result.verdict, start, end):
        levels.append(sample_conductor(spans, design, 2, cold=True, within=(start, end))[1].ravel())
    return None if np.isnan(lowest) else (float(lowest), float(np.nanmax(np.concatenate(levels))))


def fitted_window(
    rect: QRectF, result: RouteResult, design: Design, start: float, end: float, metrics: QFontMetricsF
) -> Window:
    """Returns the window on these chainages whose levels hold everything there, labels included."""
    low, high = level_range(result, design, start, end) or (0.0, 50.0)
    text = metrics.height()
    return Window(rect, start, end, 0, 1).fitted(low, high, text + ZONE_DEPTH + 4, 3 * text + towers_and_spans.PIN + 12)


def paint_profile(
    painter: QPainter,
    window: Window,
    result: RouteResult,
    design: Design,
    theme: Theme,
    selected: Collection[int] = (),
    land: bool = True,
) -> None:
    """Paints the profile in the window's rectangle, in the painter's font. `selected` holds tower numbers.

    Without `land`, it paints over what `paint_land` has left there.
    """
    if window.rect.isEmpty():
        return
    painter.save()
    painter.setClipRect(window.rect, Qt.ClipOperation.IntersectClip)
    labels = Labels(painter, window.rect, theme)
    paint_land_and_conductors(labels, window, result, design, land)
    overhang = 8 / window.along
    towers = towers_between(result.verdict, window.start - overhang, window.end + overhang)
    towers_and_spans.paint_towers(painter, window, towers, selected, theme)
    towers_and_spans.label_towers(labels, window, towers, selected, None)
    annotate(labels, window, result, design)
    labels.paint()
    painter.restore()


def paint_land_and_conductors(
    labels: Labels, window: Window, result: RouteResult, design: Design, land: bool = True
) -> None:
    """Paints everything but towers and text."""
    painter, theme, profile = labels.painter, labels.theme, result.profile
    if profile is None:
        return
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    if land:
        paint_land(painter, window, profile, design.rules, theme)
    for band in problem_marks.bands(window, land_of(profile, design.rules).holes):
        problem_marks.paint_unknown(painter, band, theme)
    for band in problem_marks.bands(window, problem_marks.open_gaps(result.layout)):
        problem_marks.paint_gap(painter, band, theme)
    problem_marks.paint_problems(painter, window, result.verdict.problems, theme)
    problem_marks.paint_angles(
        painter, window, [p for p in profile.angle_points if window.start <= p[0] <= window.end], theme
    )
    spans = spans_between(result.verdict, window.start, window.end)
    towers_and_spans.paint_blowout(painter, window, spans, profile, design, theme)
    towers_and_spans.paint_conductors(painter, window, spans, design, theme)


def annotate(labels: Labels, window: Window, result: RouteResult, design: Design) -> None:
    """Labels margins, problems and angles, in the room that the towers' labels have left."""
    theme, profile = labels.theme, result.profile
    if profile is None:
        return
    start, end = window.start + AT_CORNER, window.end - AT_CORNER
    paint_margins(labels, window, spans_between(result.verdict, start, end), design)
    problem_marks.label_problems(labels, window, result.verdict.problems)
    problem_marks.label_bands(
        labels, problem_marks.bands(window, problem_marks.open_gaps(result.layout)), "no layout", theme.error
    )
    holes = problem_marks.bands(window, land_of(profile, design.rules).holes)
    problem_marks.label_bands(labels, holes, "ground unknown", theme.faint)
    problem_marks.label_angles(labels, window, [p for p in profile.angle_points if window.start <= p[0] <= window.end])
