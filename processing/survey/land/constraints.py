"""Gathers what the features along a route ask of each interval of it, and lays that over the ground as a profile."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...engine.layout import Problem
from ...engine.profile import EDGE, Landmark, Profile
from ..route.alignment import Alignment
from ..terrain.ground import Ground
from ..terrain.polyline import APART, merge_chainages
from ..terrain.surface_model import Tops, edges_of
from .footprints import Interval
from .shapes import LandShape
from .wide_obstacles import Slope

Mark = tuple[float, float, float]  # an interval, bounds included, and a value that holds over it


@dataclass
class Constraints:
    side_reach: float = 0.0  # obstacles this far from the centre line are listed among the solids
    roofs: list[Mark] = field(default_factory=list)  # the level of an obstacle's top
    canopies: list[Mark] = field(default_factory=list)  # the height of one that follows the route's ground
    slopes: list[Slope] = field(default_factory=list)
    crossings: list[Mark] = field(default_factory=list)
    costs: list[Mark] = field(default_factory=list)
    barred: list[Interval] = field(default_factory=list)
    km_costs: list[Mark] = field(default_factory=list)
    no_line: list[Interval] = field(default_factory=list)
    landmarks: list[Landmark] = field(default_factory=list)
    solids: list[LandShape] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def merge_intervals(intervals: list[Interval]) -> list[Interval]:
    """Returns the same chainages as intervals that neither overlap nor touch."""
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1] + APART:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def profile_of(alignment: Alignment, ground: Ground, marks: Constraints, surface: Tops | None) -> Profile:
    barred = [(start, end, 1.0) for start, end in merge_intervals(marks.barred)]
    no_line = [(start, end, 1.0) for start, end in merge_intervals(marks.no_line)]
    slopes = [slope.tops(ground) for slope in marks.slopes]
    every = [*marks.roofs, *marks.canopies, *marks.slopes, *marks.crossings, *marks.costs, *barred]
    every += [*marks.km_costs, *no_line]
    bounds = np.array([mark[:2] for mark in every]).reshape(-1, 2)
    x = merge_chainages(merge_chainages(ground.chainage, bounds.ravel()), (bounds + np.array([-EDGE, EDGE])).ravel())
    x = merge_chainages(x, np.concatenate([[], *(slope.chainage for slope in slopes)]))
    if surface:
        x = merge_chainages(x, edges_of(surface))
    highest = np.interp(x, ground.chainage, ground.highest)
    top = np.fmax(_greatest(x, marks.roofs), highest + _greatest(x, marks.canopies))
    for slope in slopes:
        points = _points(x, slope.chainage[0], slope.chainage[-1])
        top[points] = np.fmax(top[points], np.interp(x[points], *slope))
    over = np.interp(x, *surface) if surface else np.full(len(x), np.nan)
    return Profile(
        x,
        np.interp(x, ground.chainage, ground.centre),
        alignment.angle_points,
        highest=highest,
        top=np.fmax(top, over),
        is_surface=~np.isnan(over) & ~(top >= over),
        crossing=_greatest(x, marks.crossings),
        no_tower=_greatest(x, barred) > 0,
        extra_cost=_total(x, marks.costs),
        left=np.interp(x, ground.chainage, ground.left),
        right=np.interp(x, ground.chainage, ground.right),
        no_line=_greatest(x, no_line) > 0,
        cost_km=_total(x, marks.km_costs),
        landmarks=tuple(sorted(marks.landmarks, key=lambda landmark: landmark[:4])),
    )


def _points(x: np.ndarray, start: float, end: float) -> slice:
    return slice(np.searchsorted(x, start - 2 * APART), np.searchsorted(x, end + 2 * APART))


def _greatest(x: np.ndarray, marks: list[Mark]) -> np.ndarray:
    values = np.full(len(x), np.nan)
    for start, end, value in marks:
        points = _points(x, start, end)
        values[points] = np.fmax(values[points], value)
    return values


def _total(x: np.ndarray, marks: list[Mark]) -> np.ndarray:
    """Returns the sum of the marks at each point. Where two zones merely meet, only the dearer side counts."""
    behind, ahead = np.zeros((2, len(x)))
    for start, end, value in marks:
        points = _points(x, start, end)
        is_point = points.stop - points.start == 1
        behind[points.start + (not is_point) : points.stop] += value
        ahead[points.start : points.stop - (not is_point)] += value
    return np.maximum(behind, ahead)
