"""A route's features in each layer, in the route's CRS and the design's unit."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry

from ..engine.design import Design
from ..engine.easement import easement_of
from ..engine.profile import SOURCES
from ..engine.span_geometry import sample_conductor
from ..engine.verdict import CheckedSpan, status_text
from ..route_result import RouteResult
from ..survey.crs.coordinates import line_through
from ..survey.route.alignment import Alignment
from .schema import ALL_LAYERS, EASEMENT, PROBLEMS, PROFILE, SPANS, SUMMARY, TOWERS, ResultLayer
from .summary import RouteSummary, ranks

SPAN_SEGMENTS = 32  # the chords then lie above the curve by a thousandth of its sag
MIN_DRAWN_LENGTH = 10.0  # metres: a problem at one chainage is drawn this long, since a line needs a length
NO_LEVEL = -9999.0  # the Z over unknown ground, since a shapefile refuses NaN
_POLYGON, _POINT_Z, _LINE_Z = 3, 1001, 1002  # in well-known binary
_FIELDS = {layer.key: layer.fields() for layer in ALL_LAYERS}


def route_features(
    result: RouteResult, design: Design, drawn: QgsGeometry | None = None
) -> dict[ResultLayer, Iterator[QgsFeature]]:
    """Returns a route's features in every layer but the summary. None is made until it is asked for."""
    return {
        TOWERS: tower_features(result, design),
        SPANS: span_features(result, design),
        PROFILE: profile_features(result, design),
        PROBLEMS: problem_features(result, design, drawn),
        EASEMENT: easement_features(result, design),
    }


def tower_features(result: RouteResult, design: Design) -> Iterator[QgsFeature]:
    """Yields the towers, in the order of the verdict's."""
    towers, unit = result.verdict.towers, design.unit
    if result.alignment is None or not towers:
        return
    places = _points(result.alignment, [t.chainage for t in towers], np.array([t.ground for t in towers]) / unit.metres)
    for t, place in zip(towers, places):
        values = _in_unit(design, chainage=t.chainage, ground=t.ground, span_ahead=t.span_ahead)
        values.update(section=t.section, number=t.number, kind=t.type.kind, tower=t.type.name, angle=t.angle)
        values.update(height=unit.from_metres(t.type.height), cost=t.cost, fixed=t.fixed, pinned=int(t.pinned))
        values.update(_in_unit(design, wind_span=t.wind_span, wt_span=t.weight_span), wt_ratio=t.weight_ratio)
        values.update(swing=t.swing, warnings=",".join(t.warned), place_pin=int(t.place_pinned))
        yield _feature(TOWERS, place, result, status=status_text(t.broken), **values)


def span_features(result: RouteResult, design: Design) -> Iterator[QgsFeature]:
    spans = result.verdict.spans
    if result.alignment is None or not spans:
        return
    for s, line in zip(spans, _conductors(result.alignment, spans, design)):
        values = _in_unit(design, length=s.length, sag=s.sag, c_hot=s.hot, c_cold=s.cold)
        values.update(_in_unit(design, margin=s.margin, margin_at=s.margin_at), governs=s.governs)
        values.update(_in_unit(design, side_marg=s.side_margin, side_at=s.side_at))
        values.update(section=s.section, from_no=s.from_number, to_no=s.from_number + 1)
        yield _feature(SPANS, line, result, status=status_text(s.broken), **values)


def profile_features(result: RouteResult, design: Design) -> Iterator[QgsFeature]:
    profile = result.profile
    if result.alignment is None or profile is None:
        return
    floor = profile.floor(design.rules)
    source = np.array([*SOURCES, None], object)[np.where(np.isnan(floor), -1, profile.source(design.rules))]
    columns = _in_unit(design, chainage=profile.chainage, ground=profile.ground, floor=floor, top=profile.top)
    columns.update(_in_unit(design, crossing=profile.crossing, high_gnd=profile.highest), source=source)
    columns.update(no_tower=profile.no_tower.astype(int), surface=profile.is_surface.astype(int))
    columns.update(extra_cost=profile.extra_cost, no_line=profile.no_line.astype(int), cost_km=profile.cost_km)
    columns.update(_in_unit(design, left_gnd=profile.left, right_gnd=profile.right))
    count, floors = len(profile.chainage), profile.side_floors
    columns.update(side_floor=np.array([None] * count if floors is None else floors.to_texts(count), object))
    places = _points(result.alignment, profile.chainage, columns["ground"])
    cells = {name: np.where(column == column, column, np.array(None)).tolist() for name, column in columns.items()}
    cells.update(route=[result.name] * count, stamp=[result.stamp] * count)
    # By whole columns, since there may be a million points.
    for place, *row in zip(places, *(cells[column.name] for column in PROFILE.columns)):
        yield _build(PROFILE, place, row)


def problem_features(result: RouteResult, design: Design, drawn: QgsGeometry | None = None) -> Iterator[QgsFeature]:
    """Yields the problems. Those of a route that could not be measured have no chainages, and its line as `drawn`."""
    alignment = result.alignment
    for p in result.verdict.problems:
        line = line_between(alignment, p.start, p.end) if alignment else route_line(None, drawn)
        values = _in_unit(design, from_ch=p.start if alignment else None, to_ch=p.end if alignment else None)
        values.update(severity=p.severity, rule=p.rule, message=p.message, remedy=p.remedy)
        yield _feature(PROBLEMS, line, result, **values)


def easement_features(result: RouteResult, design: Design) -> Iterator[QgsFeature]:
    """Yields for each span the land within `obstacle_clearance` of its swung conductors."""
    if (alignment := result.alignment) is None:
        return
    for s in result.verdict.spans:
        easement = easement_of(s, design)
        ring = alignment.to_crs(easement.outline(*alignment.xy([s.start, s.end]))).astype("<f8")
        is_area = np.isfinite(ring).all() and easement.width > 0
        shape = (
            _geometry(struct.pack("<BIII", 1, _POLYGON, 1, len(ring)) + ring.tobytes()) if is_area else QgsGeometry()
        )
        values = _in_unit(design, width=easement.width, area=easement.area / design.unit.metres)
        values.update(section=s.section, from_no=s.from_number, to_no=s.from_number + 1)
        yield _feature(EASEMENT, shape, result, **values)


def summary_features(
    summaries: Sequence[RouteSummary], lines: Sequence[QgsGeometry], design: Design
) -> Iterator[QgsFeature]:
    """Yields the routes, ranked among each other."""
    for summary, line, rank, total_rank in zip(summaries, lines, ranks(summaries), ranks(summaries, by_total=True)):
        yield summary_feature(summary, rank, line, design, total_rank)


def summary_feature(
    summary: RouteSummary, rank: int | None, line: QgsGeometry, design: Design, total_rank: int | None = None
) -> QgsFeature:
    values = _in_unit(design, length=summary.length, min_margin=summary.min_margin)
    values.update(status=summary.status, towers=summary.towers, cost=summary.cost, cost_km=summary.cost_km, rank=rank)
    values.update(line_cost=summary.line_cost, total=summary.total, total_rank=total_rank, saving=summary.saving)
    return _feature(SUMMARY, line, summary, **values)


def route_line(alignment: Alignment | None, drawn: QgsGeometry | None = None) -> QgsGeometry:
    """Returns the straight legs; without them, the line as drawn, if it has one."""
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


def _in_unit(design: Design, **lengths: Any) -> dict[str, Any]:
    return {name: None if length is None else length / design.unit.metres for name, length in lengths.items()}


def _points(alignment: Alignment, chainage: Any, z: np.ndarray) -> Iterator[QgsGeometry]:
    for point in np.column_stack([alignment.to_crs(alignment.xy(chainage)), _fill_unknown(z)]).tolist():
        yield _geometry(struct.pack("<BIddd", 1, _POINT_Z, *point))


def _conductors(alignment: Alignment, spans: Sequence[CheckedSpan], design: Design) -> Iterator[QgsGeometry]:
    chainage, z = sample_conductor(spans, design, SPAN_SEGMENTS)
    xy = alignment.to_crs(alignment.xy(chainage))
    lines = np.column_stack([xy, _fill_unknown(z.ravel() / design.unit.metres)]).astype("<f8").reshape(len(spans), -1)
    for line in lines:
        yield _geometry(struct.pack("<BII", 1, _LINE_Z, SPAN_SEGMENTS + 1) + line.tobytes())


def _fill_unknown(z: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(z), z, NO_LEVEL)


def _geometry(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def _feature(layer: ResultLayer, shape: QgsGeometry, of: RouteResult | RouteSummary, **values: Any) -> QgsFeature:
    """Builds a route's feature from a value for each column, by name."""
    values.update(route=of.name, stamp=of.stamp)
    cells = (values[column.name] for column in layer.columns)
    return _build(layer, shape, [None if isinstance(c, float) and not math.isfinite(c) else c for c in cells])


def _build(layer: ResultLayer, shape: QgsGeometry, cells: list[Any]) -> QgsFeature:
    feature = QgsFeature(_FIELDS[layer.key])
    feature.setAttributes(cells)
    feature.setGeometry(shape)
    return feature
