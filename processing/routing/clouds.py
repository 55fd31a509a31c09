"""The later lattices of a search: clouds of points round a path's corners and along its legs, or paths mixed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..survey.crs.coordinates import distances_along
from .barriers import Barriers
from .cheapest_path import FREE, Lattice, Path

STRETCHED = 4.0  # how much further a point may slide along a leg than it may move aside
SPANS_PER_CLOUD = 5  # along a leg
CLOUDS_AHEAD = 4  # that a cloud on a leg is joined to


class Crowd(NamedTuple):
    """How much is tried round a path. Clouds at neighbouring corners are joined in every way that `legs` allows."""

    points: int  # in a cloud
    side_share: float  # that is tried of the legs that add a corner or leave one out
    legs: float  # the most that run abreast on average, which bounds the time for each kilometre

    def thinned(self, share: float) -> Crowd:
        """Returns the same with this share of the points and legs."""
        return Crowd(math.ceil(share * self.points), self.side_share, share * self.legs)


class _Cloud(NamedTuple):
    points: np.ndarray  # at a corner of the path, the corner comes first
    anchor: int
    passed: int  # how many of the path's corners lie behind
    is_corner: bool


def lattice_around(
    path: Path, radius: float, crowd: Crowd, span: float, barriers: Barriers, rng: np.random.Generator
) -> Lattice:
    """Returns a lattice that holds the path, in which its angle points move by about `radius`, come and go."""
    clouds = _clouds(path, radius, crowd.points, span, barriers, rng)
    first = np.cumsum([0, *(len(cloud.points) for cloud in clouds)])
    legs, own = [], []
    for near, cloud in enumerate(clouds):
        for far in range(near + 1, len(clouds)):
            other = clouds[far]
            skipped = other.passed - cloud.passed - cloud.is_corner
            if skipped > 1:
                break
            both_corners = cloud.is_corner and other.is_corner
            on_one_leg = not cloud.is_corner and not other.is_corner and not skipped
            if both_corners or (far - near <= CLOUDS_AHEAD and not on_one_leg):
                fewest = min(len(cloud.points), len(other.points))
                share = 1.0 if both_corners and not skipped else max(crowd.side_share, 1 / max(fewest, 1))
                chosen = rng.random((len(cloud.points), len(other.points))) < share
                if both_corners:
                    chosen[0, 0] = bool(skipped)
                    own += [] if skipped else [(first[near], first[far])]
                legs.append(np.argwhere(chosen) + first[[near, far]])
            if other.anchor != FREE:
                break
    anchor = np.repeat([cloud.anchor for cloud in clouds], np.diff(first))
    points = np.vstack([cloud.points for cloud in clouds])
    tried = rng.permutation(_allowed_legs(points, np.vstack(legs), barriers))
    so_far = np.hypot(*(points[tried[:, 1]] - points[tried[:, 0]]).T).cumsum()
    tried = tried[so_far <= crowd.legs * distances_along(path.points)[-1]]
    return Lattice(points, anchor, np.unique(np.vstack([own, tried]), axis=0))


def _allowed_legs(points: np.ndarray, legs: np.ndarray, barriers: Barriers) -> np.ndarray:
    a, b = points[legs[:, 0]], points[legs[:, 1]]
    return legs[barriers.allow_legs(a, b) & (np.hypot(*(b - a).T) > 1.0)]


def _clouds(
    path: Path, radius: float, size: int, span: float, barriers: Barriers, rng: np.random.Generator
) -> list[_Cloud]:
    legs = np.diff(path.points, axis=0)
    lengths = np.hypot(*legs.T)
    directions = legs / lengths[:, None]

    def scatter(centres: np.ndarray, along: np.ndarray, count: int) -> np.ndarray:
        """Returns up to `count` allowed points, some near their centre and some far, half of them slid along a leg."""
        tries = len(centres)
        turn, scale = rng.uniform(0, 2 * np.pi, tries), radius * rng.uniform(0.1, 1, tries)
        slide = scale * np.cos(turn) * rng.choice([1.0, STRETCHED], tries)
        points = centres + slide[:, None] * along + (scale * np.sin(turn))[:, None] * along[:, ::-1] * (1, -1)
        return points[barriers.allow_corners(points)][:count]

    clouds, corner_points = [], path.points[:1]
    for corner, (point, anchor) in enumerate(zip(path.points, path.anchor.tolist())):
        points = point[None]
        if anchor == FREE:
            along = directions[corner - rng.integers(2, size=3 * size)]
            points = np.vstack([points, scatter(np.tile(point, (3 * size, 1)), along, size - 1)])
            if corner > 1 and path.anchor[corner - 1] != FREE:
                points = np.vstack(
                    [points, _straight_on(corner_points[:size], path.points[corner - 1], point, barriers)]
                )
        if anchor == FREE or path.anchor[min(corner + 1, len(legs))] != FREE or not corner:
            corner_points = points
        clouds.append(_Cloud(points, anchor, corner, True))
        parts = math.ceil(lengths[corner] / (SPANS_PER_CLOUD * span)) if corner < len(legs) else 0
        for part in range(parts):
            centres = point + ((part + rng.random(2 * size)) / parts)[:, None] * legs[corner]
            points = scatter(centres, np.tile(directions[corner], (2 * size, 1)), size)
            clouds.append(_Cloud(points, FREE, corner + 1, False))
    return clouds


def _straight_on(behind: np.ndarray, anchor: np.ndarray, ahead: np.ndarray, barriers: Barriers) -> np.ndarray:
    """Returns points near `ahead` in line with an anchor and each point behind it, so that it need not be an angle."""
    legs = anchor - behind
    points = anchor + legs * (math.dist(anchor, ahead) / np.maximum(np.hypot(*legs.T), 1.0))[:, None]
    return points[barriers.allow_corners(points)]


def lattice_of_paths(paths: Sequence[Path], shortest: float, longest: float, barriers: Barriers) -> Lattice:
    """Returns a lattice that holds all these paths, and legs of `shortest` to `longest` from each to the others."""
    places: dict[tuple[float, float, int], float] = {}  # how far along: the last anchor's number, plus a fraction
    known: list[tuple[Any, Any]] = []
    for path in paths:
        chainage, is_anchor = distances_along(path.points), path.anchor != FREE
        along = np.interp(chainage, chainage[is_anchor], path.anchor[is_anchor])
        keys = list(zip(*path.points.T.tolist(), path.anchor.tolist()))
        places = {**dict(zip(keys, along.tolist())), **places}
        known += zip(keys, keys[1:])
    ordered = sorted(places, key=places.__getitem__)
    number = {key: k for k, key in enumerate(ordered)}
    points, anchor = np.array(ordered)[:, :2], np.array([key[2] for key in ordered])
    next_anchor = np.flatnonzero(anchor != FREE)[np.cumsum(anchor != FREE)[:-1]]
    tried = [
        (near, near + 1 + far)
        for near, last in enumerate(next_anchor)
        for far, length in enumerate(np.hypot(*(points[near + 1 : last + 1] - points[near]).T).tolist())
        if shortest <= length < longest
    ]
    legs = np.array([(number[a], number[b]) for a, b in known])
    allowed = _allowed_legs(points, np.array(tried, int).reshape(-1, 2), barriers)
    return Lattice(points, anchor, np.unique(np.vstack([legs[legs[:, 0] < legs[:, 1]], allowed]), axis=0))
