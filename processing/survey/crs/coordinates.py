"""Coordinates as (n, 2) arrays: out of QGIS geometries, into them, and from one CRS to another in one call."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsLineString,
)

from ...engine.errors import InputError

ASSIGN_CRS = "assign the layer the CRS that it was made in, under Layer Properties > Source"
_LINE_HEADER = struct.Struct("<BII")  # well-known binary: little-endian, LineString, the number of vertices


def as_points(xy: Any) -> np.ndarray:
    return np.asarray(xy, float).reshape(-1, 2)


def vertices_of(line: QgsLineString) -> np.ndarray:
    """Returns the x and y of a line's vertices, without their Z and M."""
    values = np.frombuffer(bytes(line.asWkb()), "<f8", offset=_LINE_HEADER.size)
    return values.reshape(-1, 2 + line.is3D() + line.isMeasure())[:, :2].copy()


def line_through(xy: np.ndarray) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(_LINE_HEADER.pack(1, 2, len(xy)) + xy.astype("<f8").tobytes())
    return geometry


def distances_along(xy: np.ndarray) -> np.ndarray:
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(xy, axis=0).T))])


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """Returns a definition that QGIS reads back on any computer, which a USER: code is not."""
    if crs.authid().startswith("EPSG:"):
        return str(crs.authid())
    return wkt_text(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def wkt_text(wkt: str) -> str:
    """Returns well-known text as QGIS takes it: on one line, though a remark in PROJ's database may have several."""
    return "WKT:" + " ".join(wkt.splitlines())


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.authid() or crs.description() or "a custom CRS")


def transform_between(
    source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> list[QgsCoordinateTransform]:
    """Returns one transform, or none between equals. Refuses an invalid one, which would leave points unmoved."""
    if source == target:
        return []
    transform = QgsCoordinateTransform(source, target, context)
    if not transform.isValid():
        raise InputError(f"QGIS cannot transform from {crs_name(source)} to {crs_name(target)}; {ASSIGN_CRS}.")
    return [transform]


def transform_points(xy: np.ndarray, steps: list[QgsCoordinateTransform]) -> np.ndarray:
    """Returns the points after each transform in turn; NaN for those that have no place in one of the systems."""
    if not steps or not len(xy):
        return xy
    line = line_through(xy)
    try:
        for step in steps:
            line.transform(step)
    except QgsCsException:  # one such point may fail the entire batch
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([transform_points(half, steps) for half in np.array_split(xy, 2)])
    moved = vertices_of(line.constGet())
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved
