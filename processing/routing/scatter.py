"""The first lattice of a search: points scattered over the corridor, and legs between those that see each other."""

from __future__ import annotations

import heapq
import math

import numpy as np

from ..engine.progress import Progress
from ..survey.route.alignment import Alignment
from .barriers import Barriers
from .cheapest_path import FREE, Lattice, Path
from .corridor import Corridor

POINTS_PER_KM = 40
FEWEST_POINTS = 60
NEAREST = 12  # neighbours that a point is joined to, whichever way they lie
FURTHER = 56  # points ahead that it is joined to as well, mostly those that lie along the corridor


class Blocked(Exception):
    """No way was found. `reached` is the point furthest along the corridor that can be reached."""

    def __init__(self, reached: np.ndarray) -> None:
        super().__init__()
        self.reached = reached


class Scatter:
    """Scatters points round a drawn route. Legs are from `shortest` to `longest`, unless the drawn route or the
    shortest way needs others. An `effort` below 1 tries fewer of them.
    """

    def __init__(self, corridor: Corridor, barriers: Barriers, shortest: float, longest: float, effort: float) -> None:
        self.drawn, self.width, self.barriers = corridor.drawn, corridor.width, barriers
        self.shortest, self.longest, self.further = shortest, longest, math.ceil(FURTHER * effort)
        self.turning_points = barriers.turning_points(min(2.0, self.width / 20))

    def lattice(self, path: Path, density: float, rng: np.random.Generator, progress: Progress) -> Lattice:
        """Returns a lattice that holds the drawn `path` and passes its anchors. Raises `Blocked` if it has no way."""
        anchors = np.flatnonzero(path.anchor != FREE)
        points, anchor, legs = [path.points[:1]], [0], []
        for number, (first, last) in enumerate(zip(anchors, anchors[1:])):
            part = Alignment(self.drawn.frame, path.points[first : last + 1])
            share = progress.part(number / (len(anchors) - 1), (number + 1) / (len(anchors) - 1))
            own_points, own_legs = self._between_anchors(part, density, rng, share)
            legs.append(own_legs + len(anchor) - 1)
            points.append(own_points[1:])
            anchor += [FREE] * (len(own_points) - 2) + [number + 1]
        return Lattice(np.vstack(points), np.array(anchor), np.vstack(legs))

    def _between_anchors(
        self, part: Alignment, density: float, rng: np.random.Generator, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns points in order of their distance from the start, round all barriers, and the legs between them."""
        width = min(self.width, density**2 * part.length)
        free = np.vstack([part.corners[1:-1], self._points(part, width, density, rng)])
        allowed = self.barriers.allow_corners(free)
        points = np.vstack([part.corners[:1], free[allowed], part.corners[-1:]])
        drawn = np.r_[: 1 + allowed[: len(part.corners) - 2].sum(), len(points) - 1]
        chainage = part.locate(points)[0]
        chainage[-1] = part.length
        drawn_legs = np.column_stack([drawn[:-1], drawn[1:]])
        pairs = np.vstack(
            [self._pairs(points, chainage, density, rng, progress.part(0, 0.2)), drawn_legs, drawn[[0, -1]]]
        )
        pairs = np.column_stack(np.divmod(np.unique(np.sort(pairs) @ [len(points), 1]), len(points)))
        pairs = pairs[(points[pairs[:, 0]] != points[pairs[:, 1]]).any(axis=1)]
        pairs = pairs[self.barriers.allow_legs(points[pairs[:, 0]], points[pairs[:, 1]])]

        distance, before = _shortest_ways(points, pairs, progress.part(0.9, 1))
        reached = np.flatnonzero(np.isfinite(distance))
        if np.isinf(distance[-1]):
            raise Blocked(points[reached[chainage[reached].argmax()]])
        distance[-1] = np.inf  # the end comes last, though other points are further
        pairs = pairs[np.isin(pairs[:, 0], reached)]
        start, end = np.where((distance[pairs[:, 0]] <= distance[pairs[:, 1]])[:, None], pairs, pairs[:, ::-1]).T
        is_drawn = np.isin(start, drawn) & np.isin(end, drawn)
        useful = (distance[end] - distance[start] >= self.shortest) | (before[end] == start) | is_drawn
        order = reached[np.argsort(distance[reached], kind="stable")]
        rank = np.zeros(len(points), int)
        rank[order] = np.arange(len(order))
        legs = rank[np.column_stack([start, end])[useful]]
        return points[order], legs[np.lexsort(legs.T[::-1])]

    def _points(self, part: Alignment, width: float, density: float, rng: np.random.Generator) -> np.ndarray:
        """Returns points all over the corridor, on the drawn legs, and beside the corners of barriers."""
        count = math.ceil(density * max(POINTS_PER_KM * (part.length + width) / 1000, FEWEST_POINTS))
        chainage = part.length * (np.arange(count) + rng.random(count)) / count
        turn, radius = rng.uniform(0, 2 * np.pi, count), width * rng.random(count) ** 0.35
        radius[::10] = 0
        scattered = part.xy(chainage) + radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])

        spacing = math.sqrt(2 * width * (part.length + width) / count)
        low, high = part.corners.min(axis=0) - width, part.corners.max(axis=0) + width
        turning = self.turning_points[((self.turning_points >= low) & (self.turning_points <= high)).all(axis=1)]
        turning = rng.permutation(turning[part.locate(turning)[1] <= width])
        turning = turning[self.barriers.allow_corners(turning)]
        while len(turning) > count // 2:  # one in each square, so that a town does not crowd out a lone gap
            turning = turning[np.sort(np.unique(turning // (spacing / 8), axis=0, return_index=True)[1])]
            spacing *= 1.3
        return np.vstack([scattered, turning])

    def _pairs(
        self, points: np.ndarray, chainage: np.ndarray, density: float, rng: np.random.Generator, progress: Progress
    ) -> np.ndarray:
        """Returns the pairs of points that are worth a leg."""
        pairs, by_chainage = [], np.argsort(chainage, kind="stable")
        first, last = np.searchsorted(chainage[by_chainage], chainage + np.array([[-1], [3]]) * self.longest)
        for point, place in enumerate(points):
            progress.report(point / len(points))
            others = by_chainage[first[point] : last[point]]
            length = np.hypot(*(points[others] - place).T)
            nearest = others[np.argsort(length, kind="stable")[: round(NEAREST * max(density, 1)) + 1]]
            ahead = (chainage[others] > chainage[point]) & (length > 0) & (length < self.longest)
            detour = 1.03 - np.minimum((chainage[others[ahead]] - chainage[point]) / length[ahead], 1)
            further = others[ahead][np.argsort(detour * rng.random(len(detour)), kind="stable")[: self.further]]
            pairs.append(np.column_stack([np.full(len(nearest) + len(further), point), np.r_[nearest, further]]))
        return np.vstack(pairs)


def _shortest_ways(points: np.ndarray, pairs: np.ndarray, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Returns each point's distance from the first by Dijkstra's method, and the point before it on that way."""
    start, end = np.vstack([pairs, pairs[:, ::-1]]).T
    order = np.argsort(start, kind="stable")
    first, end = np.searchsorted(start[order], np.arange(len(points) + 1)), end[order]
    distance, before = np.full(len(points), np.inf), np.full(len(points), -1)
    distance[0], queue = 0.0, [(0.0, 0)]
    while queue:
        so_far, point = heapq.heappop(queue)
        if so_far == distance[point] and point < len(points) - 1:
            progress.report()
            others = end[first[point] : first[point + 1]]
            through = so_far + np.hypot(*(points[others] - points[point]).T)
            shorter = through < distance[others]
            distance[others[shorter]], before[others[shorter]] = through[shorter], point
            for entry in zip(through[shorter].tolist(), others[shorter].tolist()):
                heapq.heappush(queue, entry)
    return distance, before
