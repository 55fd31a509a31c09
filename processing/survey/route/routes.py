"""Reads a line layer as named routes, each with its straight legs or the reason why it has none."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count, islice

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsGeometry,
    QgsWkbTypes,
)

from ...engine.errors import InputError, RouteError
from ...engine.layout import ERROR, WARNING, Problem
from ...engine.profile import MAX_ROUTE_LENGTH
from ...engine.units import Unit, plain
from ..crs.coordinates import ASSIGN_CRS, crs_name, crs_text, distances_along, line_through
from ..crs.datum import datum_of, metres_per_unit
from ..crs.datum_shifts import on_earth
from ..crs.frame import TRUE_ENOUGH
from ..vector.attributes import features_of, required_field, text_of
from .alignment import Alignment
from .angle_warnings import find_needless_angles
from .merge_lines import METRES_PER_DEGREE, TOUCH, join_parts, line_parts

STRAIGHT_TOLERANCE = 1.0
MAX_TOLERANCE = 1000.0
MIN_ROUTE_LENGTH = 0.1
MAX_LENGTH_IN_DEGREES = 20.0
MAX_BEFORE_LINES = 10_000  # features that are looked through for a line
LINE = QgsWkbTypes.GeometryType.LineGeometry
NOT_LINES = (
    QgsWkbTypes.GeometryType.PointGeometry,
    QgsWkbTypes.GeometryType.PolygonGeometry,
    QgsWkbTypes.GeometryType.NullGeometry,
)


@dataclass(frozen=True)
class Route:
    name: str  # unique in the run
    alignment: Alignment | None
    notes: tuple[Problem, ...]
    geometry: QgsGeometry  # as drawn, in the layer's CRS
    label: str = ""  # what its feature is called, which other routes may share


def read_routes(
    source: QgsFeatureSource,
    id_field: str | None,
    tolerance: float,
    transform_context: QgsCoordinateTransformContext,
    unit: Unit,
) -> Iterator[Route]:
    """Returns a route for each continuous line, read on demand. Raises `InputError` at once if none is usable."""
    if not 0 <= tolerance <= MAX_TOLERANCE:
        raise InputError(
            f"STRAIGHT_TOLERANCE is {unit.show(tolerance, 2)}; give a value from 0 to {unit.show(MAX_TOLERANCE)}."
        )
    # QGIS gives a file of mixed geometries, such as a KML route with its pins, the type of its first.
    if QgsWkbTypes.geometryType(source.wkbType()) in NOT_LINES and not any(
        feature.geometry().type() == LINE for feature in islice(features_of(source), MAX_BEFORE_LINES)
    ):
        raise InputError(
            "The route layer holds no lines; choose one that does, such as a GPX file's routes or tracks, or join "
            "points with QGIS's Points to path."
        )
    names = _Names(source, required_field(source.fields(), id_field, "ROUTE_ID") if id_field else None)
    if not names.labels:
        raise InputError("The route layer has no features; draw a line in it, or select one.")
    if not source.sourceCrs().isValid():
        raise InputError(f"The route layer has no CRS; {ASSIGN_CRS}.")
    reader = _RouteReader(source.sourceCrs(), tolerance, transform_context, unit)
    routes = (route for feature in _find_lines(source) for route in reader.routes_of(feature, names))
    first = []
    for route in routes:
        first.append(route)
        if route.alignment is not None:
            return chain(first, routes)
    if not first:
        raise InputError("The route layer holds no lines; choose one that does.")
    worst = next((route for route in first if not route.geometry.isEmpty()), first[0])
    raise InputError(f"Route {worst.name}: {worst.notes[-1].message}")


def _find_lines(source: QgsFeatureSource) -> Iterator[QgsFeature]:
    """Returns the features but for pins and polygons. One without a geometry stays, to be reported."""
    return (f for f in features_of(source) if f.geometry().isNull() or f.geometry().type() not in NOT_LINES)


class _Names:
    """Gives each route a name of its own: 'North', or 'North (7)' with the feature id, or 'North part 2'."""

    def __init__(self, source: QgsFeatureSource, field: int | None) -> None:
        self.field = field
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        # QGIS gives unsaved features negative ids, counting down through all the layers.
        unsaved = sorted((f.id() for f in features_of(source, request) if f.id() < 0), reverse=True)
        self.unsaved = {fid: f"new {number}" for number, fid in enumerate(unsaved, 1)}
        self.labels = Counter(map(self.label, _find_lines(source)))
        self.given: set[str] = set()

    def label(self, feature: QgsFeature) -> str:
        return ("" if self.field is None else text_of(feature[self.field])) or self._id(feature)

    def _id(self, feature: QgsFeature) -> str:
        return self.unsaved.get(feature.id(), str(feature.id()))

    def new(self, feature: QgsFeature, suffix: str = "") -> str:
        label = self.label(feature)
        wanted = (label if self.labels[label] == 1 else f"{label} ({self._id(feature)})") + suffix
        choices = chain([wanted], (f"{wanted} ({n})" for n in count(2)))
        name = next(name for name in choices if name == label or not (name in self.labels or name in self.given))
        self.given.add(name)
        return name


@dataclass(frozen=True)
class _RouteReader:
    crs: QgsCoordinateReferenceSystem
    tolerance: float
    context: QgsCoordinateTransformContext
    unit: Unit

    def routes_of(self, feature: QgsFeature, names: _Names) -> Iterator[Route]:
        geometry, label = feature.geometry(), names.label(feature)
        try:
            lines = self._lines(geometry)
        except RouteError as error:
            yield Route(names.new(feature), None, (_failure(error),), QgsGeometry(), label)
            return
        for number, line in enumerate(lines, 1):
            name = names.new(feature, f" part {number}" if len(lines) > 1 else "")
            try:
                alignment = self._alignment(line)
            except RouteError as error:
                yield Route(name, None, (_failure(error),), line_through(line), label)
            else:
                needless = find_needless_angles(alignment, line, self.tolerance, self.unit)
                yield Route(name, alignment, (*_warnings(alignment, len(lines)), *needless), line_through(line), label)

    def _lines(self, geometry: QgsGeometry) -> list[np.ndarray]:
        if geometry.isEmpty():
            raise RouteError("The feature has no geometry; draw its line or delete it.")
        parts = list(line_parts(geometry.constGet()))
        if not parts:
            raise RouteError("The feature is not a line; give a layer of lines, each with two or more vertices.")
        if not all((np.abs(part) < 1e12).all() for part in parts):
            raise RouteError("The line has a vertex whose coordinates are no place on earth; move or delete it.")
        per_unit = METRES_PER_DEGREE if self.crs.isGeographic() else metres_per_unit(crs_text(self.crs))
        # Degrees that are labelled as metres must get as far as being recognised.
        return join_parts(parts, TOUCH / (METRES_PER_DEGREE if self._hides_degrees(parts) else per_unit)) or parts[:1]

    def _hides_degrees(self, parts: list[np.ndarray]) -> bool:
        """Tells whether a line in a projected CRS is as near its origin, and as short, as only degrees make it."""
        if self.crs.isGeographic() or not all((np.abs(part) <= (360, 90)).all() for part in parts):
            return False
        return 0 < sum(distances_along(part)[-1] for part in parts) < MAX_LENGTH_IN_DEGREES

    def _alignment(self, line: np.ndarray) -> Alignment:
        if self._hides_degrees([line]):
            raise RouteError(self._wrong_crs_message(line[0], "look like degrees", "is not in degrees"))
        length = self._rough_length(line)
        if length > MAX_ROUTE_LENGTH:
            raise RouteError(_too_long_message(length))
        alignment = (
            Alignment.along(line, self.crs, self.tolerance, self.context) if length >= MIN_ROUTE_LENGTH else None
        )
        if alignment is None or alignment.length < MIN_ROUTE_LENGTH:
            raise RouteError("The line has no length; draw it again or delete it.")
        if alignment.length > MAX_ROUTE_LENGTH:
            raise RouteError(_too_long_message(alignment.length))
        return alignment

    def _rough_length(self, line: np.ndarray) -> float:
        """Returns the length by chords through the earth, which needs no projection."""
        datum = datum_of(crs_text(self.crs))
        if datum is None:
            return float(distances_along(line)[-1]) * metres_per_unit(crs_text(self.crs))
        if self.crs.isGeographic():
            outside = (np.abs(line) * datum.radians > (2 * math.pi, math.pi / 2)).any(axis=1)
            if outside.any():
                raise RouteError(
                    self._wrong_crs_message(line[outside][0], "are no longitude and latitude", "is in degrees")
                )
        earth = on_earth(line, self.crs, datum, self.context)
        if (outside := np.isnan(earth).any(axis=1)).any():
            raise RouteError(self._wrong_crs_message(line[outside][0], "are off the map", "does not reach there"))
        return float(np.linalg.norm(np.diff(earth, axis=0), axis=1).sum())

    def _wrong_crs_message(self, point: np.ndarray, coordinates: str, system: str) -> str:
        x, y = (plain(value, 4).replace(",", "") for value in point)
        return f"The coordinates ({x}, {y}) {coordinates}, and {crs_name(self.crs)} {system}; {ASSIGN_CRS}."


def _too_long_message(length: float) -> str:
    return (
        f"The line is at least {length / 1000:,.0f} km long, and the limit is {MAX_ROUTE_LENGTH / 1000:,.0f} km; "
        f"split it, or {ASSIGN_CRS}."
    )


def _failure(error: RouteError) -> Problem:
    return Problem(0.0, 0.0, ERROR, "route", str(error))


def _warnings(alignment: Alignment, lines: int) -> Iterator[Problem]:
    if lines > 1:
        words = (
            f"The feature has {lines} lines that branch or do not touch end to end, so each is a route of its own; "
            "snap their ends together if they are one."
        )
        yield Problem(0.0, 0.0, WARNING, "route", words)
    if alignment.frame.distortion > TRUE_ENOUGH:
        words = (
            f"The route covers so much of the earth that distances may be {alignment.frame.distortion * 100:.2f} % "
            "out; split it."
        )
        yield Problem(0.0, alignment.length, WARNING, "route", words)
