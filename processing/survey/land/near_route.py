"""Finds the features of a layer that lie near a route, in a time that follows the route's length."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsGeometry,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...engine.errors import InputError, RouteError
from ...engine.progress import SILENT, Progress
from ..crs.coordinates import ASSIGN_CRS
from ..route.alignment import Alignment
from ..terrain.polyline import spread
from ..vector.attributes import features_of, text_of
from ..vector.field_names import find_field
from ..vector.ogr_workarounds import Origin, lost_geometries
from ..vector.outlines import AREAS, LINES, find_enclosed, join_edges

PIECE = 1000.0
MAX_HELD = 100_000  # features of a layer without an index that are kept in memory; the others are read again
QUICK_SCAN = 50_000
SAMPLE = 1000
HALF_THE_WORLD = 1e7  # or a little less, in a projection's units
FAR, FAR_IN_DEGREES = 50_000.0, 0.5


class Feature(NamedTuple):
    id: int
    geometry: QgsGeometry
    cells: dict[str, Any]  # of the fields that are used
    original: QgsGeometry | None = None  # what the layer has, where `geometry` was made from that
    is_outline: bool = False  # it is the area inside a closed line

    @property
    def drawn(self) -> QgsGeometry:
        return self.geometry if self.original is None else self.original


class Layer:
    """A vector layer or source, of which a few fields are read. Make it in the main thread; use it in any."""

    def __init__(self, source: Any, origin: Origin | None = None) -> None:
        self.name, self.crs = source.sourceName() or "unnamed", QgsCoordinateReferenceSystem(source.sourceCrs())
        self._count = source.featureCount()
        if self._count and not self.crs.isValid():
            raise InputError(f"The layer '{self.name}' has no CRS; {ASSIGN_CRS}.")
        self._type, self.field_names = QgsWkbTypes.geometryType(source.wkbType()), source.fields().names()
        self._used: dict[str, str] = {}  # the fields' own names, by those that they were asked for by
        self._columns: dict[str, int] = {}
        self.fills_outlines = False  # whether closed lines are given as the areas inside them
        self._is_indexed = source.hasSpatialIndex() == QgsFeatureSource.SpatialIndexPresence.SpatialIndexPresent
        # While a provider passes over features outside a rectangle, nothing can cancel it; most must parse each.
        self._skips_quickly = bool(origin and origin.is_shapefile) or self._count <= QUICK_SCAN
        self._source = QgsVectorLayerFeatureSource(source) if isinstance(source, QgsVectorLayer) else source
        self._extent, self._scan = QgsRectangle(source.sourceExtent()), _Scan(QgsRectangle())
        self._origin = origin if origin and origin.may_lose_geometries else None
        self._lost: list[Feature] | None = None
        self._is_drawing = bool(origin and origin.is_drawing)
        self._joined: tuple[list[Feature], set[int]] | None = None
        self.met_a_route = False

    @property
    def is_empty(self) -> bool:
        return self._count == 0

    def use_field(self, name: str, is_length: bool = False) -> str | None:
        """Has a field read from now on, and returns its own name, as `find_field` does."""
        if found := find_field(self.field_names, name, is_length) if name else None:
            self._used[name], self._columns[found] = found, self.field_names.index(found)
        return found

    def text(self, feature: Feature, name: str) -> str:
        """Returns a feature's text in a field that `use_field` was given; empty if the layer has no such field."""
        return text_of(feature.cells[self._used[name]]) if name in self._used else ""

    def sample(self, count: int = SAMPLE) -> Iterator[Feature]:
        """Returns the first features, to show how the layer is written."""
        return islice(self._features(self._request(QgsRectangle()), SILENT), count)

    def has_open_lines(self) -> bool:
        shapes = (feature.geometry for feature in self.sample())
        return any(shape.type() == LINES and not find_enclosed(shape, self.crs) for shape in shapes)

    def may_have_areas(self) -> bool:
        """Tells by the features: QGIS gives a file of mixed geometries the type of its first."""
        if self._type == AREAS or self.is_empty or self._join_edges(SILENT)[0]:
            return True
        shapes = (feature.geometry for feature in self.sample(10 * SAMPLE))
        return any(shape.area() > 0 or find_enclosed(shape, self.crs) for shape in shapes)

    def near(self, alignment: Alignment, reach: float, progress: Progress) -> Iterator[Feature]:
        """Yields each feature within `reach` of the route once, with some that are further, in the layer's CRS."""
        strips = np.zeros((0, 4, 2)) if self.is_empty else _strips(alignment, reach, self.crs)
        if not len(strips):
            return
        if np.ptp(strips[..., 0], axis=1).max() > (180 if self.crs.isGeographic() else HALF_THE_WORLD):
            raise RouteError(
                f"The route crosses the 180th meridian, where the CRS of '{self.name}' ends; "
                "reproject that layer to a local CRS."
            )
        area = _rectangle(strips.reshape(-1, 2))
        self.met_a_route |= area.intersects(self._extent)
        find = self._look_up if self._is_indexed else self._search
        found = chain(find(strips, area, progress), self._lost_in(area, progress))
        far = FAR_IN_DEGREES if self.crs.isGeographic() else FAR
        region = area.buffered(far)
        for feature in self._fill_outlines(found, area, progress) if self.fills_outlines else found:
            self.met_a_route = True
            yield feature if region.contains(feature.geometry.boundingBox()) else _cut_down(feature, region, far / 100)

    def _fill_outlines(self, found: Iterator[Feature], area: QgsRectangle, progress: Progress) -> Iterator[Feature]:
        """Yields the areas inside closed lines in place of those lines, and all else as it is."""
        joined, edges = self._join_edges(progress)
        for feature in found:
            polygons = find_enclosed(feature.geometry, self.crs)
            if polygons:
                filled = QgsGeometry.collectGeometry(polygons)
                yield feature._replace(geometry=filled, original=feature.geometry, is_outline=True)
            has_more = feature.geometry.type() != LINES or feature.geometry.length() > 1.000001 * sum(
                polygon.length() for polygon in polygons
            )
            if (has_more or not polygons) and feature.id not in edges:
                yield feature
        yield from (feature for feature in joined if area.intersects(feature.geometry.boundingBox()))

    def _join_edges(self, progress: Progress) -> tuple[list[Feature], set[int]]:
        """Returns the areas that a CAD drawing's separate lines enclose, and the ids of the lines that they replace."""
        if self._joined is None:
            features = self._features(self._request(QgsRectangle()), progress) if self._is_drawing else iter(())
            lines = [f for f in features if f.geometry.type() == LINES and not find_enclosed(f.geometry, self.crs)]
            areas = join_edges([line.geometry for line in lines])
            self._joined = (
                [lines[sides[0]]._replace(geometry=polygon, is_outline=True) for polygon, sides in areas],
                {
                    lines[side].id
                    for _, sides in areas
                    for side in sides
                    if lines[side].geometry.constGet().partCount() == 1
                },
            )
        return self._joined

    def _with_way_out(self, area: QgsRectangle) -> QgsRectangle:
        """Returns an area drawn out eastwards past the layer, if an outline may surround it without touching it."""
        if not self.fills_outlines or (self._type != LINES and not self._origin):
            return area
        return QgsRectangle(
            area.xMinimum(), area.yMinimum(), max(area.xMaximum(), self._extent.xMaximum()), area.yMaximum()
        )

    def _lost_in(self, area: QgsRectangle, progress: Progress) -> Iterator[Feature]:
        if self._origin and self._lost is None:
            request = self._request(QgsRectangle()).setFilterExpression("$geometry IS NULL")
            values = {feature.id(): self._cells(feature) for feature in features_of(self._source, request)}
            found = lost_geometries(self._origin, values.keys(), progress)
            self._lost = [Feature(fid, geometry, values[fid]) for fid, geometry in found]
        return (feature for feature in self._lost or () if area.intersects(feature.geometry.boundingBox()))

    def _look_up(self, strips: np.ndarray, area: QgsRectangle, progress: Progress) -> Iterator[Feature]:
        seen: set[int] = set()
        for k, strip in enumerate(strips):
            part = progress.part(k / len(strips), k / len(strips))
            part.report()
            found = [f for f in self._features(self._request(_rectangle(strip)), part) if f.id not in seen]
            boxes = np.array([_box(feature.geometry) for feature in found]).reshape(-1, 4)
            for index in np.flatnonzero(_touching(strip, boxes)):
                part.report()
                seen.add(found[index].id)
                yield found[index]
        start = _rectangle(strips[0])
        if (way_out := self._with_way_out(start)) != start:
            for feature in self._features(self._request(way_out), progress):
                if feature.id not in seen and feature.geometry.boundingBox().contains(start):
                    yield feature

    def _search(self, strips: np.ndarray, area: QgsRectangle, progress: Progress) -> Iterator[Feature]:
        """Finds features without an index: scans around the first route, then everything if a later one leaves that."""
        area = self._with_way_out(area)
        if not self._scan.covers(area):
            is_first = not self._scan.is_done
            self._scan = scan = _Scan(area if is_first and self._skips_quickly else QgsRectangle())
            for feature in self._features(self._request(scan.area), progress):
                scan.add(feature)
            scan.is_done = True
        ids = self._scan.touching(strips, progress)
        unheld = [fid for fid in ids if fid not in self._scan.held]
        found = [self._scan.held[fid] for fid in ids if fid in self._scan.held]
        if unheld:
            found += self._features(self._request(QgsRectangle()).setFilterFids(unheld), progress)
        for k, feature in enumerate(found):
            progress.report(k / len(found))
            yield feature

    def _request(self, area: QgsRectangle) -> QgsFeatureRequest:
        request = QgsFeatureRequest().setSubsetOfAttributes(list(self._columns.values()))
        return request if area.isEmpty() else request.setFilterRect(area)

    def _features(self, request: QgsFeatureRequest, progress: Progress) -> Iterator[Feature]:
        for count, feature in enumerate(features_of(self._source, request)):
            if count % 500 == 0:
                progress.report()
            geometry = feature.geometry()
            if not geometry.isEmpty():
                yield Feature(feature.id(), geometry, self._cells(feature))

    def _cells(self, feature: QgsFeature) -> dict[str, Any]:
        return {name: feature.attribute(column) for name, column in self._columns.items()}


class _Scan:
    """The bounding boxes of the features in an area; an empty one stands for the whole layer."""

    def __init__(self, area: QgsRectangle) -> None:
        self.area, self.is_done = area, False
        self.held: dict[int, Feature] = {}
        self._ids, self._boxes = array("q"), array("d")

    def covers(self, area: QgsRectangle) -> bool:
        return self.is_done and (self.area.isEmpty() or self.area.contains(area))

    def add(self, feature: Feature) -> None:
        self._ids.append(feature.id)
        self._boxes.extend(_box(feature.geometry))
        if len(self.held) < MAX_HELD:
            self.held[feature.id] = feature

    def touching(self, strips: np.ndarray, progress: Progress) -> list[int]:
        ids, boxes = np.asarray(self._ids), np.asarray(self._boxes).reshape(-1, 4)
        around = np.flatnonzero(_overlapping(strips.reshape(-1, 2), boxes))
        ids, boxes, near = ids[around], boxes[around], np.zeros(len(around), bool)
        for strip in strips:
            progress.report()
            close = np.flatnonzero(_overlapping(strip, boxes))
            near[close[_touching(strip, boxes[close])]] = True
        return ids[near].tolist()


def _cut_down(feature: Feature, region: QgsRectangle, step: float) -> Feature:
    """Cuts a feature to a region: the route's frame cannot hold the far side of the world, and bends long edges."""
    part = feature.geometry.makeValid().intersection(QgsGeometry.fromRect(region))
    return feature if part.isNull() else feature._replace(geometry=part.densifyByDistance(step), original=feature.drawn)


def _strips(alignment: Alignment, reach: float, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
    """Returns the four corners, in `crs`, of each of a row of rectangles that hold all within reach of the route."""
    lengths = np.diff(alignment.chainages)
    counts = np.ceil(lengths / PIECE).astype(int)
    leg, step = spread(counts)
    margin = reach + 5.0  # straight edges bend a little from one CRS to another
    ahead, piece = alignment.directions[leg], (lengths / counts)[leg, None]
    start = alignment.corners[leg] + ahead * (step[:, None] * piece - margin)
    end, side = start + ahead * (piece + 2 * margin), ahead[:, ::-1] * (margin, -margin)
    corners = np.stack([start - side, end - side, end + side, start + side], axis=1)
    strips = alignment.to_crs(corners.reshape(-1, 2), crs).reshape(-1, 4, 2)
    return strips[np.isfinite(strips).all(axis=(1, 2))]


def _overlapping(points: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    return (boxes[:, 0] <= right) & (boxes[:, 1] <= top) & (boxes[:, 2] >= left) & (boxes[:, 3] >= bottom)


def _touching(strip: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Tells which boxes are neither wholly to one side of a strip nor wholly beyond an end."""
    normals = (strip[1:3] - strip[:2])[:, ::-1].T * np.array([[1], [-1]])
    sides, middle = strip @ normals, (boxes[:, :2] + boxes[:, 2:]) @ normals / 2
    half = (boxes[:, 2:] - boxes[:, :2]) @ np.abs(normals) / 2
    return ((middle + half >= sides.min(axis=0)) & (middle - half <= sides.max(axis=0))).all(axis=1)


def _rectangle(points: np.ndarray) -> QgsRectangle:
    return QgsRectangle(*points.min(axis=0).tolist(), *points.max(axis=0).tolist())


def _box(geometry: QgsGeometry) -> tuple[float, float, float, float]:
    box = geometry.boundingBox()
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
