"""Finds where shapes on the map lie along a route, with shapely."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsCurvePolygon, QgsGeometry, QgsWkbTypes

from ...engine.errors import InputError
from ...engine.progress import SILENT, Progress
from ..route.alignment import Alignment

ARC = 64  # segments in a quarter circle: true to a millimetre at a radius of 13 m
ROUND, FLAT = 1, 2  # shapely's cap styles
TOUCH = 1e-6  # a shape that is this near counts as touching, whichever way rounding fell
MODEL_TYPES = ("Triangle", "TIN", "PolyhedralSurface")  # of 3D models; shapely knows none of them

Interval = tuple[float, float]


def shapely_part(name: str) -> Any:
    try:
        return importlib.import_module(f"shapely.{name}")
    except (ImportError, OSError):
        raise InputError(
            "Obstacles, crossings and zones need the Python package shapely, which this QGIS lacks; "
            "install it (python3-shapely in most package managers), or run without those layers."
        ) from None


class Footprint(NamedTuple):
    """One part of a feature, in the route's frame."""

    shape: Any  # valid
    legs: list[int]  # those that it comes near

    def is_wider_than(self, width: float) -> bool:
        left, bottom, right, top = self.shape.bounds
        if math.hypot(right - left, top - bottom) <= width or max(right - left, top - bottom) > width:
            return max(right - left, top - bottom) > width
        hull = _vertices(self.shape.convex_hull)
        return any(np.hypot(*(hull - vertex).T).max() > width for vertex in hull)


class Legs:
    """A route's legs, against which shapes are measured. Intervals are chainages, and include their bounds."""

    def __init__(self, alignment: Alignment, progress: Progress = SILENT) -> None:
        self._progress = progress  # only to hear a cancel
        self.alignment, corners = alignment, alignment.corners
        self._wkb, line = shapely_part("wkb"), shapely_part("geometry").LineString
        self._lines = [line(corners[k : k + 2]) for k in range(len(corners) - 1)]
        self._low, self._high = np.minimum(corners[:-1], corners[1:]), np.maximum(corners[:-1], corners[1:])
        self._strips: dict[tuple[int, float, int], Any] = {}

    def footprints(self, geometry: QgsGeometry, crs: QgsCoordinateReferenceSystem, reach: float) -> Iterator[Footprint]:
        """Yields the parts of a geometry of any type, valid or not, that come within reach of a leg."""
        moved = self.alignment.geometry_to_frame(geometry, crs)
        reach += TOUCH
        for part in _parts(moved):
            self._progress.report()
            box = part.boundingBox()
            low, high = (
                (box.xMinimum() - reach, box.yMinimum() - reach),
                (box.xMaximum() + reach, box.yMaximum() + reach),
            )
            legs = np.flatnonzero(((self._high >= low) & (self._low <= high)).all(axis=1)).tolist()
            shape = self._to_valid_shape(part) if legs else None
            if shape is not None and (near := [leg for leg in legs if self._lines[leg].distance(shape) <= reach]):
                yield Footprint(shape, near)

    def beside(self, shape: Any, leg: int, distance: float, cap: int = ROUND) -> list[Interval]:
        """Returns the first and last chainage of each piece of the shape that lies within a distance of the leg.

        With round caps these may lie beyond the leg's ends.
        """
        self._progress.report()
        start, ahead = self.alignment.corners[leg], self.alignment.directions[leg]
        intervals = []
        for piece in _pieces(shape.intersection(self._strip(leg, distance + TOUCH, cap))):
            along = self.alignment.chainages[leg] + (_vertices(piece) - start) @ ahead
            intervals.append((float(along.min()), float(along.max())))
        return intervals

    def outlines(self, shape: Any, leg: int, distance: float) -> Iterator[tuple[list[np.ndarray], bool]]:
        """Yields the vertices of each piece of the shape within a distance of the leg, and whether they form rings."""
        return outlines_of(shape.intersection(self._strip(leg, distance + TOUCH, ROUND)))

    def vertices_near(self, footprint: Footprint, distance: float) -> np.ndarray:
        """Returns the vertices of the part of a footprint that is within a distance of its legs."""
        pieces = (piece for leg in footprint.legs for piece, _ in self.outlines(footprint.shape, leg, distance + 1))
        return np.vstack([outline for piece in pieces for outline in piece] or [all_vertices(footprint.shape)])

    def distance(self, shape: Any, leg: int) -> float:
        return float(self._lines[leg].distance(shape))

    def abreast(self, shape: Any, leg: int) -> Interval:
        """Returns the interval of the leg that a shape stands beside."""
        along = self.alignment.locate_on_leg(all_vertices(shape), leg)[0]
        return float(along.min()), float(along.max())

    def inside(self, geometry: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> list[Interval]:
        """Returns the intervals in which the route is inside or on a geometry."""
        footprints = self.footprints(geometry, crs, 0.0)
        return [interval for shape, near in footprints for leg in near for interval in self.within(shape, leg, 0.0)]

    def grow(self, shape: Any, leg: int, distance: float, reach: float = 0.0) -> Any:
        """Returns all that lies within a distance of the shape; only right within `reach` of the leg, for speed."""
        if not distance:
            return shape
        near = shape.intersection(self._strip(leg, (distance + reach) * 1.01 + 1, ROUND))
        return near.buffer(distance + TOUCH, ARC)

    def within(self, shape: Any, leg: int, distance: float) -> list[Interval]:
        """Returns the intervals in which the leg is within a distance of the shape."""
        return self.beside(self.grow(shape, leg, distance), leg, 0.0, FLAT)

    def clip(self, leg: int, start: float, end: float) -> Interval:
        low, high = self.alignment.chainages[leg : leg + 2].tolist()
        return min(max(start, low), high), min(max(end, low), high)

    def _strip(self, leg: int, distance: float, cap: int) -> Any:
        if (leg, distance, cap) not in self._strips:
            self._strips[leg, distance, cap] = self._lines[leg].buffer(distance, ARC, cap_style=cap)
        return self._strips[leg, distance, cap]

    def _to_valid_shape(self, part: QgsGeometry) -> Any:
        part.get().dropZValue()
        part.get().dropMValue()
        if not part.isGeosValid() or _has_open_ring(part.constGet()):
            mended = part.makeValid()
            if mended.isEmpty():  # too few vertices to mend, but something stands there
                mended = QgsGeometry.collectGeometry([QgsGeometry(vertex) for vertex in part.vertices()]).convexHull()
            part = mended
        return None if part.isEmpty() else self._wkb.loads(bytes(part.asWkb()))


def outlines_of(shape: Any) -> Iterator[tuple[list[np.ndarray], bool]]:
    """Yields the vertices of each piece of a shape, and whether they form rings."""
    for piece in _pieces(shape):
        yield [_vertices(line) for line in (piece, *getattr(piece, "interiors", ()))], hasattr(piece, "exterior")


def all_vertices(shape: Any) -> np.ndarray:
    return np.vstack([outline for outlines, _ in outlines_of(shape) for outline in outlines])


def _has_open_ring(part: Any) -> bool:
    """Tells whether a polygon has an open ring, which QGIS calls valid and shapely cannot read."""
    if not isinstance(part, QgsCurvePolygon):
        return False
    return not all(
        ring.isClosed() for ring in (part.exteriorRing(), *map(part.interiorRing, range(part.numInteriorRings())))
    )


def _parts(geometry: QgsGeometry) -> Iterator[QgsGeometry]:
    if geometry.isEmpty():
        return
    if QgsWkbTypes.displayString(geometry.wkbType()).startswith(MODEL_TYPES):
        polygons = ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(bytes(geometry.asWkb())))
        geometry = QgsGeometry.fromWkt(polygons.ExportToIsoWkt())
    if QgsWkbTypes.isMultiType(geometry.wkbType()):
        for part in geometry.asGeometryCollection():
            yield from _parts(part)
    else:
        yield geometry


def _pieces(shape: Any) -> Iterator[Any]:
    if hasattr(shape, "geoms"):
        for piece in shape.geoms:
            yield from _pieces(piece)
    elif not shape.is_empty:
        yield shape


def _vertices(piece: Any) -> np.ndarray:
    return np.array(getattr(piece, "exterior", piece).coords)
