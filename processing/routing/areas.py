"""Shapes on the map, against which many points and legs are tested exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPoint, QgsWkbTypes

from ..engine.progress import Progress
from ..survey.crs.coordinates import vertices_of

GROUP = 200  # shapes that are merged at a time: few enough for a cancel to be heard
BETWEEN_REPORTS = 2000  # tests


class _Group(NamedTuple):
    geometry: QgsGeometry  # the engine needs it to stay alive
    engine: Any
    middle: np.ndarray  # of its box
    half: np.ndarray


class Areas:
    """Any number of shapes, merged in groups of neighbours. Touching a shape's edge counts as meeting it."""

    def __init__(self, shapes: Sequence[QgsGeometry], progress: Progress) -> None:
        self._progress, self._groups = progress, []  # the progress only hears a cancel
        shapes = [shape for shape in shapes if not shape.isEmpty()]
        centres = np.array([tuple(shape.boundingBox().center()) for shape in shapes])
        for members in _neighbourhoods(centres, np.arange(len(shapes))) if shapes else ():
            progress.report()
            merged = QgsGeometry.unaryUnion([shapes[k] for k in members])
            engine, box = QgsGeometry.createGeometryEngine(merged.constGet()), merged.boundingBox()
            engine.prepareGeometry()
            half = np.array([box.width(), box.height()]) / 2
            self._groups.append(_Group(merged, engine, np.array(tuple(box.center())), half))

    @property
    def shapes(self) -> list[QgsGeometry]:
        return [group.geometry for group in self._groups]

    def hold(self, points: np.ndarray) -> np.ndarray:
        """Returns whether each point is in a shape."""
        held = np.zeros(len(points), bool)
        for group in self._groups:
            near = np.flatnonzero(~held & (np.abs(points - group.middle) <= group.half).all(axis=1))
            held[near] = [group.engine.intersects(QgsPoint(x, y)) for x, y in self._rows(points[near])]
        return held

    def meet(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Returns whether each straight leg, from `a` to `b`, meets a shape."""
        met, middle, half = np.zeros(len(a), bool), (a + b) / 2, (b - a) / 2
        for group in self._groups:
            self._progress.report()
            near = np.flatnonzero(~met & (np.abs(middle - group.middle) <= group.half + np.abs(half)).all(axis=1))
            (x, y), (east, north) = (middle[near] - group.middle).T, half[near].T
            near = near[np.abs(x * north - y * east) <= group.half[0] * np.abs(north) + group.half[1] * np.abs(east)]
            ends = self._rows(np.hstack([a[near], b[near]]))
            met[near] = [group.engine.intersects(QgsLineString([x0, x1], [y0, y1])) for x0, y0, x1, y1 in ends]
        return met

    def _rows(self, values: np.ndarray) -> Iterator[list[float]]:
        for start in range(0, len(values), BETWEEN_REPORTS):
            self._progress.report()
            yield from values[start : start + BETWEEN_REPORTS].tolist()


def grow(shape: QgsGeometry, distance: float, segments: int = 4) -> QgsGeometry:
    """Returns a polygon that holds all within `distance` of a shape: its arcs' chords stay outside the true arcs."""
    return shape.buffer(distance / math.cos(1.5 * math.pi / 4 / segments), segments)  # a chord may be 1.5 times as long


def rings_of(shape: QgsGeometry) -> list[np.ndarray]:
    """Returns the vertices of every ring of a shape's polygons."""
    polygons = (part for part in shape.constParts() if QgsWkbTypes.flatType(part.wkbType()) == QgsWkbTypes.Type.Polygon)
    return [
        vertices_of(ring)
        for polygon in polygons
        if not polygon.isEmpty()
        for ring in (polygon.exteriorRing(), *map(polygon.interiorRing, range(polygon.numInteriorRings())))
    ]


def _neighbourhoods(centres: np.ndarray, members: np.ndarray) -> Iterator[np.ndarray]:
    if len(members) <= GROUP:
        yield members
        return
    axis = np.ptp(centres[members], axis=0).argmax()
    for half in np.array_split(members[np.argsort(centres[members, axis], kind="stable")], 2):
        yield from _neighbourhoods(centres, half)
