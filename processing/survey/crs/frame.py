"""The plane in which a route is measured: true metres, and not mirrored, so that the right is on the right."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)
from qgis.PyQt.QtGui import QTransform

from ...engine.errors import RouteError
from .coordinates import as_points, crs_name, crs_text, distances_along, transform_between, transform_points
from .datum import Datum, datum_of, metres_per_unit
from .datum_shifts import on_earth, shift_error, steps_along, way_between

TRUE_ENOUGH = 0.001
PROBES = 17  # places along a route at which the scale is measured; it changes over hundreds of kilometres
PROBE_STEP = 10.0


@dataclass(frozen=True, eq=False)
class Frame:
    """The coordinates of `plane`, times `scale`. `crs` is the route layer's; often `plane` is the same."""

    crs: QgsCoordinateReferenceSystem
    plane: QgsCoordinateReferenceSystem
    scale: tuple[float, float]  # metres per unit; negative in x where the plane is mirrored
    context: QgsCoordinateTransformContext
    near: np.ndarray | None = None  # a point of the route, at which datum shifts are judged
    distortion: float = 0.0  # the greatest error of scale along the route
    _known_steps: dict[tuple[str, bool], list[QgsCoordinateTransform]] = field(default_factory=dict, repr=False)

    def to_crs(self, xy: Any, crs: QgsCoordinateReferenceSystem | None = None) -> np.ndarray:
        return transform_points(as_points(xy) / self.scale, self._steps(crs, inward=False))

    def from_crs(self, xy: Any, crs: QgsCoordinateReferenceSystem | None = None) -> np.ndarray:
        return transform_points(as_points(xy), self._steps(crs, inward=True)) * self.scale

    def geometry_from_crs(self, geometry: QgsGeometry, crs: QgsCoordinateReferenceSystem | None) -> QgsGeometry:
        moved = QgsGeometry(geometry)
        moved.convertToStraightSegment()  # an arc in one system is no arc in another
        try:
            for step in self._steps(crs, inward=True):
                moved.transform(step)
        except QgsCsException:
            raise RouteError(
                f"A feature cannot be transformed from {crs_name(crs or self.crs)} to the route; check its layer's CRS."
            ) from None
        moved.transform(QTransform.fromScale(*self.scale))
        return moved

    @cached_property
    def as_drawn(self) -> Frame:
        """The same frame with QGIS's own datum shifts, right or wrong: for drawing over its map."""
        return replace(self, near=None, _known_steps={})

    def datum_error(self, crs: QgsCoordinateReferenceSystem, xy: np.ndarray) -> float:
        """Returns how far `to_crs` puts a point from where a known datum shift does; 0 if the user has chosen one."""
        return shift_error(self.to_crs(xy), self.crs, self.to_crs(xy, crs), crs, self.context)

    def _steps(self, crs: QgsCoordinateReferenceSystem | None, inward: bool) -> list[QgsCoordinateTransform]:
        """Returns the transforms to or from a CRS, by way of the route's: the user may have chosen that shift."""
        key = ("" if crs is None else crs_text(crs), inward)
        if key not in self._known_steps:
            way = [self.plane, self.crs]
            if crs is not None:
                way += [crs] if self.near is None else way_between(self.to_crs(self.near), self.crs, crs, self.context)
            self._known_steps[key] = steps_along(way[::-1] if inward else way, self.context)
        return self._known_steps[key]

    def to_json(self) -> dict[str, Any]:
        return {"crs": crs_text(self.crs), "plane": crs_text(self.plane), "scale": list(self.scale)}

    @classmethod
    def from_json(cls, data: dict[str, Any], context: QgsCoordinateTransformContext, near: np.ndarray) -> Frame:
        crs, plane = (QgsCoordinateReferenceSystem(data[key]) for key in ("crs", "plane"))
        return cls(crs, plane, (float(data["scale"][0]), float(data["scale"][1])), context, near)


def frame_for(vertices: np.ndarray, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> Frame:
    """Returns the first frame that is true to 0.1 % all along these vertices in `crs`, or else the truest."""
    datum = datum_of(crs_text(crs))
    if datum is None:  # a site grid, which has no earth to be untrue to
        unit = metres_per_unit(crs_text(crs))
        return Frame(crs, crs, (unit, unit), context)
    tried = []
    for plane in _candidate_planes(vertices, crs, datum, context):
        unit = metres_per_unit(crs_text(plane))
        points = transform_points(vertices, transform_between(crs, plane, context))
        distortion, handedness = _measure_distortion(points, plane, unit, datum, context)
        scale = unit * handedness, unit
        tried.append(Frame(crs, plane, scale, context, points[0] * scale, distortion))
        if distortion <= TRUE_ENOUGH:
            break
    return min(tried, key=lambda frame: frame.distortion)


def _candidate_planes(
    vertices: np.ndarray, crs: QgsCoordinateReferenceSystem, datum: Datum, context: QgsCoordinateTransformContext
) -> Iterator[QgsCoordinateReferenceSystem]:
    if not crs.isGeographic():
        yield crs
    for definition in datum.conformal_projections(on_earth(vertices, crs, datum, context)):
        yield QgsCoordinateReferenceSystem(definition)


def _measure_distortion(
    points: np.ndarray,
    plane: QgsCoordinateReferenceSystem,
    unit: float,
    datum: Datum,
    context: QgsCoordinateTransformContext,
) -> tuple[float, float]:
    """Returns the greatest error of scale along a line, in any direction, and -1 for a mirrored plane or else 1."""
    along = distances_along(points)
    at = np.linspace(0, along[-1], PROBES)
    probes = np.column_stack([np.interp(at, along, axis) for axis in points.T])
    probes = np.vstack([probes, points[points.argmin(axis=0)], points[points.argmax(axis=0)]])
    steps = np.array([[0, 0], [1, 0], [0, 1]]) * (PROBE_STEP / unit)
    earth = on_earth(as_points(probes[:, None] + steps), plane, datum, context).reshape(-1, 3, 3)
    if not np.isfinite(earth).all():
        return math.inf, 1.0
    x, y = (earth[:, 1] - earth[:, 0]) / PROBE_STEP, (earth[:, 2] - earth[:, 0]) / PROBE_STEP
    # The axes of Tissot's indicatrix, from the first fundamental form: the greatest and the least scale.
    e, f, g = (x * x).sum(axis=1), (x * y).sum(axis=1), (y * y).sum(axis=1)
    spread = np.hypot(e - g, 2 * f)
    axes = np.sqrt(np.abs([e + g + spread, e + g - spread]) / 2)
    return float(np.abs(axes - 1).max()), math.copysign(1.0, (np.cross(x[0], y[0]) * earth[0, 0]).sum())
