"""Turns closed lines into the areas that they enclose: a drawing has no other way to give a building or a zone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsLineString, QgsPolygon, QgsWkbTypes

from ..crs.coordinates import distances_along
from ..route.merge_lines import METRES_PER_DEGREE, TOUCH, join_parts, line_parts

POINTS = QgsWkbTypes.GeometryType.PointGeometry
LINES, AREAS = QgsWkbTypes.GeometryType.LineGeometry, QgsWkbTypes.GeometryType.PolygonGeometry
MAX_GAP, MAX_GAP_SHARE = 1.0, 0.01  # between the ends of an outline that was closed by eye: metres, and of its length


def find_enclosed(geometry: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> list[QgsGeometry]:
    """Returns a polygon for each closed line in a geometry, also for one in several parts."""
    if geometry.type() == AREAS or not (parts := list(line_parts(geometry.constGet()))):
        return []
    metre = 1 / METRES_PER_DEGREE if crs.isGeographic() else 1.0  # a foot will do for one
    rings = [part for part in parts if _is_closed(part, metre)]
    if len(parts) > 1 and all(np.isfinite(part).all() for part in parts):
        pieces = [part for part in parts if not _is_closed(part, metre)]
        rings += [line for line in join_parts(pieces, TOUCH * metre) if _is_closed(line, metre)]
    return [_polygon(ring) for ring in rings]


def join_edges(lines: Sequence[QgsGeometry]) -> list[tuple[QgsGeometry, list[int]]]:
    """Returns each area that lines enclose by meeting at their ends, with the indexes of the lines round it."""
    starting = defaultdict(list)
    for index, line in enumerate(lines):
        for part in line_parts(line.constGet()):
            starting[tuple(part[0])].append((index, tuple(part[-1])))
    areas = []
    for polygon in QgsGeometry.polygonize(list(lines)).asGeometryCollection() if lines else ():
        corners = {(vertex.x(), vertex.y()) for vertex in polygon.vertices()}
        if sides := sorted(index for corner in corners for index, end in starting[corner] if end in corners):
            areas.append((polygon, sides))
    return areas


def _is_closed(line: np.ndarray, metre: float) -> bool:
    gap = np.hypot(*(line[-1] - line[0]))
    return bool(len(line) > 3 and gap <= MAX_GAP * metre and gap < MAX_GAP_SHARE * distances_along(line)[-1])


def _polygon(ring: np.ndarray) -> QgsGeometry:
    polygon = QgsPolygon()
    polygon.setExteriorRing(QgsLineString(*ring.T.tolist()))  # this closes it
    return QgsGeometry(polygon)
