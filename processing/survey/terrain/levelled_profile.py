"""The ground of one route as a surveyor levelled it: points on the centre line, and some to its sides."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...engine.profile import EDGE

SLACK = 0.5  # a table that ends this near the route's end reaches it, at its last level
SECTION_REACH = 50.0  # a cross-section alone gives the side ground this far along the line, and fades over as much
MAX_OFFSET = 10_000.0


class LevelledProfile:
    """Metres, with chainages counted from the start of a route of this `length`.

    `chainage` never falls; two levels at one chainage are a wall. `side_points` are (n, 3) chainages, offsets to the
    right, and levels.
    """

    def __init__(
        self, title: str, chainage: np.ndarray, level: np.ndarray, side_points: np.ndarray, length: float
    ) -> None:
        self.title, self.chainage, self.level = title, _part_walls(chainage, level), level
        first, last = self.chainage[[0, -1]].tolist()
        self.start = min(first, 0.0) if first <= SLACK else first
        self.end = max(last, length) if last >= length - SLACK else last
        # Beside an end tower the conductors swing a little beyond the route.
        self._reach = -np.inf if self.start <= 0 else self.start, np.inf if self.end >= length else self.end
        x, offset, side_level = side_points[self.reaches(side_points[:, 0])].T
        rise = side_level - self.centre(x)
        self._sides = {
            sign: _Sections(x[some], sign * offset[some], rise[some])
            for sign in (-1, 1)
            if (some := sign * offset > 0).any()
        }

    def reaches(self, chainage: Any) -> Any:
        return (chainage >= self._reach[0]) & (chainage <= self._reach[1])

    def centre(self, chainage: Any) -> Any:
        return np.interp(chainage, self.chainage, self.level)

    def points(self) -> np.ndarray:
        """Returns the chainages that must be elevation points: its own, and one just outside each of its ends."""
        sections = (side.chainage for side in self._sides.values())
        return np.concatenate([self.chainage, [self._reach[0] - EDGE, self._reach[1] + EDGE], *sections])

    def has_sides(self, chainage: np.ndarray) -> np.ndarray:
        """Returns whether rows with an offset give the ground on both sides at each chainage."""
        if len(self._sides) < 2:
            return np.zeros(len(chainage), bool)
        return np.all([side.reaches(chainage) for side in self._sides.values()], axis=0)

    def overlay(self, chainage: Any, offset: Any, dem: np.ndarray, dem_centre: np.ndarray) -> np.ndarray:
        """Returns the levels at these places: its own where it reaches, and elsewhere those of `dem`.

        `dem_centre` is the DEM's level on the centre line, for its cross slope. The arrays are broadcast together.
        """
        chainage, offset, dem_rise = np.broadcast_arrays(chainage, offset, dem - dem_centre)
        rise = np.nan_to_num(dem_rise)
        for sign, side in self._sides.items():
            some = sign * offset > 0
            rise[some] = side.rise(chainage[some], sign * offset[some], dem_rise[some])
        return np.where(self.reaches(chainage), self.centre(chainage) + rise, dem)


class _Sections:
    """The cross-sections on one side: how far the ground rises from the centre line, by distance from it."""

    def __init__(self, chainage: np.ndarray, distance: np.ndarray, rise: np.ndarray) -> None:
        self.chainage, section = np.unique(chainage, return_inverse=True)
        self._widths = np.zeros(len(self.chainage))
        np.maximum.at(self._widths, section, distance)
        # The sections are laid end to end as one polyline, each starting with no rise on the centre line.
        keys = np.r_[np.arange(len(self.chainage)) * 2 * MAX_OFFSET, section * 2 * MAX_OFFSET + distance]
        rises = np.r_[np.zeros(len(self.chainage)), rise]
        order = np.lexsort((-rises, keys))
        self._keys, highest = np.unique(keys[order], return_index=True)
        self._rises = rises[order][highest]

    def reaches(self, chainage: np.ndarray) -> np.ndarray:
        return (chainage >= self.chainage[0] - SECTION_REACH) & (chainage <= self.chainage[-1] + SECTION_REACH)

    def rise(self, chainage: np.ndarray, distance: np.ndarray, dem_rise: np.ndarray) -> np.ndarray:
        """Returns the rise, straight from one section to the next. `dem_rise` is NaN where no DEM gives one."""
        index = np.interp(chainage, self.chainage, np.arange(len(self.chainage)))
        before, after, share = np.floor(index).astype(int), np.ceil(index).astype(int), index % 1
        rise = (1 - share) * self._in_section(before, distance, dem_rise)
        rise += share * self._in_section(after, distance, dem_rise)
        # Far from any section, the DEM or level ground takes over; between two sections, only where it is higher.
        away = np.minimum(np.abs(chainage - self.chainage[before]), np.abs(chainage - self.chainage[after]))
        other = np.nan_to_num(dem_rise)
        other = np.where(before == after, other, np.maximum(other, rise))
        return rise + np.clip(away / SECTION_REACH - 1, 0, 1) * (other - rise)

    def _in_section(self, section: np.ndarray, distance: np.ndarray, dem_rise: np.ndarray) -> np.ndarray:
        """Returns the rise in a section. Beyond its last point the DEM's slope holds, or else its own if it climbs."""
        within = np.minimum(distance, self._widths[section])
        rise = np.interp(section * 2 * MAX_OFFSET + within, self._keys, self._rises)
        slope = np.where(np.isnan(dem_rise), np.maximum(rise, 0) / within, dem_rise / distance)
        return rise + slope * (distance - within)


def _part_walls(chainage: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Returns the chainages with equal ones set a millimetre apart. The top of a wall keeps its place."""
    parted = chainage.copy()
    values, first, counts = np.unique(chainage, return_index=True, return_counts=True)
    for value, start, count in zip(values[counts > 1], first[counts > 1], counts[counts > 1]):
        parted[start : start + count] = value + (np.arange(count) - level[start : start + count].argmax()) * EDGE
    return np.maximum.accumulate(parted)
