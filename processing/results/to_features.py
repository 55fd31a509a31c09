"""A route's features in each of the five layers, in the route's CRS and the design's unit."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry

from ..engine.curves import CURVES
from ..engine.design import Design
from ..engine.profile import SOURCES
from ..engine.verdict import CheckedSpan, status_text
from ..route_result import RouteResult
from ..survey.crs.coordinates import line_through
from ..survey.route.alignment import Alignment
from .schema import PROBLEMS, PROFILE, SPANS, SUMMARY, TOWERS, ResultLayer
from .summary import RouteSummary

SPAN_SEGMENTS = 32  # the chords then lie above the curve by a thousandth of its sag
MIN_DRAWN_LENGTH = 10.0  # metres: a problem at one chainage is drawn this long, since a line needs a length
NO_LEVEL = -9999.0  # the Z over unknown ground, since a shapefile refuses NaN
_POINT_Z, _LINE_Z = 1001, 1002  # in well-known binary

Row = tuple[QgsGeometry, Sequence[Any]]


def tower_features(result: RouteResult, design: Design) -> Iterator[QgsFeature]:
    """In the order of the verdict's towers."""
    towers, unit = result.verdict.towers, design.unit
    if result.alignment is None or not towers:
        return iter(())
    places = _points(result.alignment, [t.chainage for t in towers], np.array([t.ground for t in towers]) / unit.metres)
    values = (
        (
            *(result.name, t.section, t.number, t.chainage / unit.metres),
            *(t.type.kind, t.type.name, unit.from_metres(t.type.height), t.ground / unit.metres, t.angle, t.cost),
            t.fixed,
            *_lengths(design, t.span_ahead, t.wind_span, t.weight_span),
            *(t.weight_ratio, status_text(t.broken), int(t.pinned), result.stamp),
        )
        for t in towers
    )
    return _features(TOWERS, zip(places, values))


def span_features(result: RouteResult, design: Design) -> Iterator[QgsFeature]:
    spans = result.verdict.spans
    if result.alignment is None or not spans:
        return iter(())
    values = (
        (
            *(result.name, s.section, s.from_number, s.from_number + 1),
            *_lengths(design, s.length, s.sag, s.hot, s.cold, s.margin, s.margin_at),
            *(s.governs, status_text(s.broken), result.stamp),
        )
        for s in spans
    )
    return _features(SPANS, zip(_conductors(result.alignment, spans, design), values))


def profile_features(result: RouteResult, design: Design) -> Iterator[QgsFeature]:
    profile, metres = result.profile, design.unit.metres
    if result.alignment is None or profile is None:
        return iter(())
    floor = profile.floor(design.rules)
    source = np.array([*SOURCES, None], object)[np.where(np.isnan(floor), -1, profile.source(design.rules))]
    columns = (
        *(profile.chainage / metres, profile.ground / metres, floor / metres, source),
        *(profile.top / metres, profile.crossing / metres, profile.no_tower.astype(int)),
        *(profile.highest / metres, profile.is_surface.astype(int), profile.extra_cost),
    )
    values = ((result.name, *row, result.stamp) for row in zip(*(column.tolist() for column in columns)))
    places = _points(result.alignment, profile.chainage, profile.ground / metres)
    return _features(PROFILE, zip(places, values))


def problem_features(result: RouteResult, design: Design, drawn: QgsGeometry | None = None) -> Iterator[QgsFeature]:
    """A route that could not be measured has no chainages, and its problems take its line as `drawn`."""
    alignment = result.alignment
    rows = (
        (
            line_between(alignment, p.start, p.end) if alignment else route_line(None, drawn),
            (
                result.name,
                *(_lengths(design, p.start, p.end) if alignment else (None, None)),
                *(p.severity, p.rule, p.message, p.remedy, result.stamp),
            ),
        )
        for p in result.verdict.problems
    )
    return _features(PROBLEMS, rows)


def summary_feature(summary: RouteSummary, rank: int | None, line: QgsGeometry, design: Design) -> QgsFeature:
    length, margin = _lengths(design, summary.length, summary.min_margin)
    values = (summary.name, summary.status, length, summary.towers, summary.cost, summary.cost_km, margin, rank)
    return next(_features(SUMMARY, [(line, (*values, summary.stamp))]))


def route_line(alignment: Alignment | None, drawn: QgsGeometry | None = None) -> QgsGeometry:
    """The straight legs; without them, the line as drawn, if it has one."""
    if alignment is not None:
        return line_between(alignment, 0.0, alignment.length)
    if drawn is None or drawn.isEmpty():
        return QgsGeometry()
    xy = np.array([(vertex.x(), vertex.y()) for vertex in drawn.vertices()])
    return line_through(xy) if len(xy) > 1 and np.isfinite(xy).all() else QgsGeometry()


def line_between(alignment: Alignment, start: float, end: float) -> QgsGeometry:
    pad = max(MIN_DRAWN_LENGTH - (end - start), 0.0) / 2
    start, end = max(start - pad, 0.0), min(end + pad, alignment.length)
    corners = alignment.chainages
    return line_through(alignment.to_crs(alignment.xy([start, *corners[(corners > start) & (corners < end)], end])))


def _lengths(design: Design, *lengths: float | None) -> list[float | None]:
    return [None if length is None else length / design.unit.metres for length in lengths]


def _points(alignment: Alignment, chainage: Any, z: np.ndarray) -> Iterator[QgsGeometry]:
    for point in np.column_stack([alignment.to_crs(alignment.xy(chainage)), _known(z)]).tolist():
        yield _geometry(struct.pack("<BIddd", 1, _POINT_Z, *point))


def _conductors(alignment: Alignment, spans: Sequence[CheckedSpan], design: Design) -> Iterator[QgsGeometry]:
    curve = CURVES[design.curve]
    start, run, level, end_level, hot = np.array(
        [(s.start, s.length, s.start_level, s.end_level, s.hot) for s in spans]
    ).T[:, :, None]
    along = run * np.linspace(0, 1, SPAN_SEGMENTS + 1)
    with np.errstate(over="ignore", invalid="ignore"):  # a hand-made span may be many kilometres long
        z = level + curve.height(hot, curve.low_point(hot, run, end_level - level), along)
    xy = alignment.to_crs(alignment.xy(start + along))
    lines = np.column_stack([xy, _known(z.ravel() / design.unit.metres)]).astype("<f8").reshape(len(spans), -1)
    for line in lines:
        yield _geometry(struct.pack("<BII", 1, _LINE_Z, SPAN_SEGMENTS + 1) + line.tobytes())


def _known(z: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(z), z, NO_LEVEL)


def _geometry(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def _features(layer: ResultLayer, rows: Iterable[Row]) -> Iterator[QgsFeature]:
    fields = layer.fields()
    for geometry, values in rows:
        feature = QgsFeature(fields)
        feature.setAttributes([None if isinstance(v, float) and not math.isfinite(v) else v for v in values])
        feature.setGeometry(geometry)
        yield feature
