"""Prices a path exactly, by surveying, spotting and checking it as any other route."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.layout import Options, Pin
from ..engine.profile import Profile
from ..engine.progress import Progress
from ..engine.rules import AT_CORNER
from ..engine.verdict import OK
from ..pipeline import spot_route
from ..route_result import RouteResult
from ..survey.crs.coordinates import distances_along, line_through
from ..survey.route.alignment import Alignment
from ..survey.route.routes import Route
from ..survey.surveyor import Surveyor
from .cheapest_path import FREE, STRAIGHT, Path


class Trial(NamedTuple):
    """A path as a route, spotted. `faults` are the intervals of chainage in which it breaks a rule."""

    path: Path
    alignment: Alignment
    pins: tuple[Pin, ...]
    result: RouteResult
    faults: tuple[tuple[float, float], ...]

    @property
    def total(self) -> float:
        """The cost of towers and length; infinite unless the route is sound."""
        total = self.result.verdict.total
        return math.inf if self.faults or total is None else total

    @property
    def merit(self) -> tuple[float, int, float]:
        """What trials are sorted by: sound ones by cost, and then the others by how much of them is at fault."""
        return self.total, len(self.faults), sum(end - start for start, end in self.faults)


class Trials:
    """Spots paths that start as a drawn route does, and keep its ends and its fixed towers: their anchors."""

    def __init__(
        self, route: Route, drawn: Alignment, surveyor: Surveyor, options: Options, pins: Sequence[Pin]
    ) -> None:
        self._route, self._drawn, self._surveyor, self._options, self._pins = route, drawn, surveyor, options, pins
        places = {0.0: Pin(0.0), drawn.length: Pin(drawn.length)}
        for pin in pins:
            known = np.r_[drawn.chainages, list(places)]
            nearest = float(known[np.abs(known - pin.chainage).argmin()])
            chainage = nearest if abs(nearest - pin.chainage) <= AT_CORNER else pin.chainage
            places[chainage] = replace(pin, chainage=chainage)
        self.anchors = [places[chainage] for chainage in sorted(places)]
        self._anchored = np.array(sorted(places))
        chainages = np.union1d(drawn.chainages, self._anchored)
        points = drawn.xy(chainages)
        points[np.isin(chainages, drawn.chainages)] = drawn.corners
        anchor = np.where(np.isin(chainages, self._anchored), np.searchsorted(self._anchored, chainages), FREE)
        self.drawn_path = Path(points, anchor)
        self._done: dict[bytes, Trial] = {}

    def spot(self, path: Path, progress: Progress) -> Trial:
        """Returns a path's trial; one that was spotted before is not spotted again."""
        key = path.points.tobytes()
        if key not in self._done:
            alignment = self._alignment(path)
            pins = tuple(replace(pin, chainage=self.move_chainage(pin.chainage, path)) for pin in self._pins)
            route = replace(self._route, alignment=alignment, notes=())
            result = spot_route(route, self._surveyor, self._options, pins, progress, explain=False)
            self._done[key] = Trial(path, alignment, pins, result, _faults(path, result))
        return self._done[key]

    def move_chainage(self, chainage: float, path: Path) -> float:
        """Returns the chainage on a path that answers to one on the drawn route; exactly so at an anchor."""
        return float(np.interp(chainage, self._anchored, distances_along(path.points)[path.anchor != FREE]))

    def _alignment(self, path: Path) -> Alignment:
        angles = [point.angle for point in Alignment(self._drawn.frame, path.points).angle_points]
        return Alignment(self._drawn.frame, path.points[np.r_[True, np.abs(angles) > STRAIGHT, True]])


def _faults(path: Path, result: RouteResult) -> tuple[tuple[float, float], ...]:
    faults = [(problem.start, problem.end) for problem in result.verdict.errors]
    if result.profile is not None:
        faults += [(chainage, chainage) for chainage in barred_angles(path, result.profile)]
    if (crossing := self_crossing(path)) is not None:
        faults.append((crossing, crossing))
    if result.verdict.status != OK and not faults:
        faults.append((0.0, result.length or 0.0))
    return tuple(faults)


def barred_angles(path: Path, profile: Profile) -> list[float]:
    """Returns the chainages of the angle points that could move, yet are in a no-tower zone or a setback."""
    free = distances_along(path.points)[path.anchor == FREE]
    return list(free[profile.no_tower[profile.nearest(free)]].tolist())


def self_crossing(path: Path) -> float | None:
    """Returns the middle chainage of the first leg that meets an earlier one; None if the path does not meet itself."""
    if line_through(path.points).isSimple():
        return None
    end = next(end for end in range(2, len(path.points) + 1) if not line_through(path.points[:end]).isSimple())
    return float(distances_along(path.points)[end - 2 : end].mean())
