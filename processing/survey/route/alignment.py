"""A route's straight legs, and the way between chainages and places on the map."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsGeometry

from ...engine.profile import AnglePoint
from ..crs.coordinates import as_points, distances_along
from ..crs.frame import Frame, frame_for
from .simplify import straighten


@dataclass(frozen=True, eq=False)
class Alignment:
    """Coordinates are the frame's true metres unless a CRS is named. Safe to use from any thread."""

    frame: Frame
    corners: np.ndarray  # (n, 2): the ends and the angle points

    @classmethod
    def along(
        cls,
        vertices: Any,
        crs: QgsCoordinateReferenceSystem,
        tolerance: float = 1.0,
        context: QgsCoordinateTransformContext | None = None,
    ) -> Alignment:
        """Returns the legs of a line whose vertices are in `crs`, straightened to `tolerance` metres."""
        frame = frame_for(as_points(vertices), crs, context or QgsCoordinateTransformContext())
        return cls(frame, straighten(frame.from_crs(vertices), tolerance))

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """Returns the route layer's CRS."""
        return self.frame.crs

    @cached_property
    def chainages(self) -> np.ndarray:
        return distances_along(self.corners)

    @property
    def length(self) -> float:
        return float(self.chainages[-1])

    @cached_property
    def directions(self) -> np.ndarray:
        """Returns a unit vector along each leg."""
        return np.diff(self.corners, axis=0) / np.diff(self.chainages)[:, None]

    @cached_property
    def angle_points(self) -> tuple[AnglePoint, ...]:
        (x0, y0), (x1, y1) = self.directions[:-1].T, self.directions[1:].T
        to_the_right = np.degrees(np.arctan2(y0 * x1 - x0 * y1, x0 * x1 + y0 * y1))
        return tuple(map(AnglePoint, self.chainages[1:-1].tolist(), to_the_right.tolist()))

    def xy(self, chainage: Any, offset: Any = 0.0) -> np.ndarray:
        """Returns the (n, 2) places at these chainages, `offset` to the right. An angle point is on the leg ahead."""
        at = np.asarray(chainage, float).reshape(-1)
        leg = np.searchsorted(self.chainages[1:-1], at, "right")
        ahead = self.directions[leg]
        right = ahead[:, ::-1] * (1, -1)
        return self.corners[leg] + (at - self.chainages[leg])[:, None] * ahead + np.reshape(offset, (-1, 1)) * right

    def locate(self, xy: Any) -> tuple[np.ndarray, np.ndarray]:
        """Returns the chainage of the nearest place on the route to each point, and the distance to it.

        Where the route passes a place twice, the first time counts. A NaN point is infinitely far away.
        """
        points = as_points(xy)
        chainage, distance = np.zeros(len(points)), np.full(len(points), np.inf)
        for leg in range(len(self.directions)):
            at, away = self.locate_on_leg(points, leg)
            nearer = away < distance - 1e-6
            chainage[nearer], distance[nearer] = at[nearer], away[nearer]
        return chainage, distance

    def locate_on_leg(self, points: np.ndarray, leg: int) -> tuple[np.ndarray, np.ndarray]:
        (x, y), (east, north) = (points - self.corners[leg]).T, self.directions[leg]
        start, end = self.chainages[leg : leg + 2]
        at = np.clip(start + x * east + y * north, start, end)
        return at, np.hypot(x - (at - start) * east, y - (at - start) * north)

    def to_crs(self, xy: Any, crs: QgsCoordinateReferenceSystem | None = None) -> np.ndarray:
        """Returns frame points in `crs`, by default the route layer's; NaN for one that has no place there."""
        return self.frame.to_crs(xy, crs)

    def from_crs(self, xy: Any, crs: QgsCoordinateReferenceSystem | None = None) -> np.ndarray:
        return self.frame.from_crs(xy, crs)

    def geometry_to_frame(self, geometry: QgsGeometry, crs: QgsCoordinateReferenceSystem | None = None) -> QgsGeometry:
        """Returns a copy in frame metres, with curves as straight segments."""
        return self.frame.geometry_from_crs(geometry, crs)

    def to_json(self) -> dict[str, Any]:
        return {**self.frame.to_json(), "corners": self.corners.tolist()}

    @classmethod
    def from_json(cls, data: dict[str, Any], transform_context: QgsCoordinateTransformContext) -> Alignment:
        corners = as_points(data["corners"])
        return cls(Frame.from_json(data, transform_context, corners[0]), corners)
