"""Where a new route may run, and where its angle towers may stand. These tests are exact, unlike the prices."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsGeometry, QgsRectangle

from ..engine.design import Design
from ..engine.progress import Progress
from ..survey.crs.coordinates import line_through
from ..survey.land.shapes import CROSSING, NO_LINE, NO_TOWER, OBSTACLE
from .areas import Areas, grow, rings_of
from .corridor import Corridor, Feature
from .rough_land import RoughLand

HAIR = 0.02  # metres kept in hand, so that a route that is saved and read back still keeps clear
UNKNOWN = "unknown"


class Barriers:
    """`distance` is what the centre line keeps from obstacles. If it is None, the line keeps the design's corridor
    from those that the drawn route does not have there.
    """

    def __init__(
        self,
        corridor: Corridor,
        land: RoughLand,
        design: Design,
        distance: float | None,
        anchors: np.ndarray,
        progress: Progress,
    ) -> None:
        self._corridor, self._progress = corridor, progress
        self.distance, self.drawn_keeps_distance = distance, True
        self._inside = Areas([corridor.outline], progress)
        zones = [grow(zone.geometry, HAIR) for zone in self._features(NO_LINE)]
        self.walls = {
            NO_LINE: Areas(zones, progress),
            UNKNOWN: Areas(_round_unknown_ground(land, design, anchors), progress),
            OBSTACLE: Areas(list(self._round_obstacles(distance, design)), progress),
        }
        self._edge = Areas([line_through(ring) for ring in rings_of(corridor.outline)], progress)
        setback = design.rules.setback or 0.0
        barred = [grow(zone.geometry, HAIR) for zone in self._features(NO_TOWER)]
        barred += [grow(f.geometry, f.land.half_width + setback + HAIR) for f in self._features(OBSTACLE, CROSSING)]
        self._no_tower = Areas(barred, progress)

    def allow_corners(self, points: np.ndarray) -> np.ndarray:
        """Returns whether an angle tower may stand at each point."""
        allowed = self._inside.hold(points)
        for areas in (*self.walls.values(), self._no_tower):
            allowed[allowed] = ~areas.hold(points[allowed])
        return allowed

    def allow_legs(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Returns whether the line may run straight from each of `a` to each of `b`, which are in the corridor."""
        allowed = np.ones(len(a), bool)
        for areas in (self._edge, *self.walls.values()):
            allowed[allowed] = ~areas.meet(a[allowed], b[allowed])
        return allowed

    def turning_points(self, gap: float) -> np.ndarray:
        """Returns points `gap` from the corners round which a shortest route would turn."""
        shapes = [shape for areas in self.walls.values() for shape in areas.shapes]
        points = [np.zeros((0, 2))]
        for shape in shapes:
            self._progress.report()
            points += [ring[:-1] for ring in rings_of(shape.simplify(gap / 2).buffer(gap, 1))]
        points += [
            ring[:-1] for ring in rings_of(self._corridor.outline.buffer(-gap, 1).simplify(self._corridor.width / 10))
        ]
        return np.vstack(points)

    def _features(self, *kinds: str) -> Iterator[Feature]:
        for feature in self._corridor.features:
            if feature.land.kind in kinds:
                self._progress.report()
                yield feature

    def _round_obstacles(self, distance: float | None, design: Design) -> Iterator[QgsGeometry]:
        keep = (design.rules.corridor or 0.0) if distance is None else distance
        for obstacle in self._features(OBSTACLE) if distance != 0 else ():
            away = obstacle.geometry.distance(self._corridor.line)
            if away <= keep and distance is None:
                continue
            self.drawn_keeps_distance &= away >= keep
            # Beside the drawn route the arcs are truer, so that they do not close a way that it has found.
            yield grow(obstacle.geometry, keep + HAIR, 32 if keep <= away < 1.1 * keep else 6)


def _round_unknown_ground(land: RoughLand, design: Design, anchors: np.ndarray) -> list[QgsGeometry]:
    """Returns squares along the edge of the known ground, but for those that would wall in an anchor."""
    points, half = land.edge_of_unknown, land.grid.cell + (design.rules.side_offset or 0.0)
    for anchor in anchors:
        points = points[np.abs(points - anchor).max(axis=1, initial=0) > half + HAIR]
    return [QgsGeometry.fromRect(QgsRectangle(x - half, y - half, x + half, y + half)) for x, y in points.tolist()]
