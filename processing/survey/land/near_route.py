"""Finds the features of a layer that lie near a route, in a time that follows the route's length."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from itertools import chain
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
)

from ...engine.errors import InputError, RouteError
from ...engine.progress import SILENT, Progress
from ..crs.coordinates import ASSIGN_CRS
from ..route.alignment import Alignment
from ..terrain.polyline import spread
from ..vector.attributes import features_of, field_index
from ..vector.ogr_workarounds import Origin, lost_geometries

PIECE = 1000.0
MAX_HELD = 100_000  # features of a layer without an index that are kept in memory; the others are read again
QUICK_SCAN = 50_000
HALF_THE_WORLD = 1e7  # or a little less, in a projection's units
FAR, FAR_IN_DEGREES = 50_000.0, 0.5


class Feature(NamedTuple):
    id: int
    geometry: QgsGeometry
    value: Any  # of the layer's one field of interest


class Layer:
    """A vector layer or source, of which one field is read. Make it in the main thread; it may be used in another."""

    def __init__(self, source: Any, field: str = "", origin: Origin | None = None) -> None:
        self.name, self.crs = source.sourceName() or "unnamed", QgsCoordinateReferenceSystem(source.sourceCrs())
        self._count = source.featureCount()
        if self._count and not self.crs.isValid():
            raise InputError(f"The layer '{self.name}' has no CRS; {ASSIGN_CRS}.")
        self.geometry_type, self.field_names = source.wkbType(), source.fields().names()
        self._field = field_index(source.fields(), field) if field else None
        self._is_indexed = source.hasSpatialIndex() == QgsFeatureSource.SpatialIndexPresence.SpatialIndexPresent
        # While a provider passes over features outside a rectangle, nothing can cancel it; most must parse each.
        self._skips_quickly = bool(origin and origin.is_shapefile) or self._count <= QUICK_SCAN
        self._source = QgsVectorLayerFeatureSource(source) if isinstance(source, QgsVectorLayer) else source
        self._extent, self._scan = QgsRectangle(source.sourceExtent()), _Scan(QgsRectangle())
        self._origin = origin if origin and origin.may_lose_geometries else None
        self._lost: list[Feature] | None = None
        self.met_a_route = False

    @property
    def has_field(self) -> bool:
        return self._field is not None

    @property
    def is_empty(self) -> bool:
        return self._count == 0

    def some_values(self) -> list[Any]:
        """Returns the field's values in the first features, as a sample of how they are written."""
        request = self._request(QgsRectangle()).setLimit(1000)
        return [feature.value for feature in self._features(request, SILENT)]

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
        far = FAR_IN_DEGREES if self.crs.isGeographic() else FAR
        region = area.buffered(far)
        for feature in chain(find(strips, area, progress), self._lost_in(area, progress)):
            self.met_a_route = True
            yield feature if region.contains(feature.geometry.boundingBox()) else _cut_down(feature, region, far / 100)

    def _lost_in(self, area: QgsRectangle, progress: Progress) -> Iterator[Feature]:
        if self._origin and self._lost is None:
            request = self._request(QgsRectangle()).setFilterExpression("$geometry IS NULL")
            values = {feature.id(): self._value(feature) for feature in features_of(self._source, request)}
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

    def _search(self, strips: np.ndarray, area: QgsRectangle, progress: Progress) -> Iterator[Feature]:
        """Finds features without an index: scans around the first route, then everything if a later one leaves that."""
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
        request = QgsFeatureRequest().setSubsetOfAttributes([self._field] if self.has_field else [])
        return request if area.isEmpty() else request.setFilterRect(area)

    def _features(self, request: QgsFeatureRequest, progress: Progress) -> Iterator[Feature]:
        for count, feature in enumerate(features_of(self._source, request)):
            if count % 500 == 0:
                progress.report()
            geometry = feature.geometry()
            if not geometry.isEmpty():
                yield Feature(feature.id(), geometry, self._value(feature))

    def _value(self, feature: QgsFeature) -> Any:
        return feature.attribute(self._field) if self.has_field else None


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
    return feature if part.isNull() else feature._replace(geometry=part.densifyByDistance(step))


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
