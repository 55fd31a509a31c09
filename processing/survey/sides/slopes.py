"""The floors that a continuous surface asks for: the ground, or the canopy inside a wood."""

from __future__ import annotations

import math

import numpy as np

from .strip import NOTHING, Demand, Strip, crop, dilate, sweep, underside_of

STEEPEST = 2.0  # rise over run. The allowances for the grid hold up to here; what is steeper is also taken as a wall
CREASE = 0.5  # a bound on what `_cover_creases` adds, for deciding what cannot matter
UNCOVERED = 0.5  # the share of the grid's worst error that is left to the rows' margin


def grid_step(cell: float, keep: float) -> float:
    """Returns the spacing of a grid that follows cells of this size and a ball of radius `keep`."""
    if keep < 2.5:
        return 0.25
    return 0.5 if keep < 5 or cell < 2 else 1.0


class Slopes:
    """Keeps a swinging conductor `keep` from surfaces that are given on a strip's grid of spacing `step`."""

    def __init__(self, strip: Strip, keep: float, step: float) -> None:
        self.strip, self.step, self._spare = strip, step, int(keep / step) + 1
        self.stations, self.offsets = strip.stations(step, self._spare), strip.offsets(step, keep)
        swing, across = strip.swing, self.offsets[len(self.offsets) // 2 :]
        self._dome = _dome(keep, step, self._spare)
        # The conductor's nearest place may lie between two offsets, where its arc is below their chord.
        radii = swing.radii[:, None].clip(step)
        lifts = swing.lift(swing.radii[:, None], across)
        self._lifts = (lifts - step**2 / (8 * radii * (1 - lifts / radii).clip(0.5) ** 3)).clip(0)
        self._underside = underside_of(swing.lift(swing.radii[-1], (across - step).clip(0)), self._dome[0])
        # A place matters if it can raise the floor at any station within `keep` of it.
        least = np.pad(strip.least_floor(self.stations), self._spare, "edge")[None].astype(np.float32)
        self.least = -dilate(-least, self._dome[:, :1] - keep)[0] - np.float32(CREASE)

    def demand(self, levels: np.ndarray, source: str) -> Demand | None:
        """Returns the floors over these levels, which are NOTHING where unknown; None if they ask nothing new."""
        counts = crop(levels, self._underside, self.least)
        if counts is None:
            return None
        middle = len(levels) // 2
        levels = _cover_creases(levels[middle - counts[0] : middle + counts[1] + 1], (0, 1))
        lowest = dilate(levels, self._dome_for(levels))
        left, right = self._floors(lowest[counts[0] :: -1]), self._floors(lowest[counts[0] :])
        return Demand(source, self.stations[self._spare : -self._spare], left, right, is_wall=False)

    def cliffs(self, levels: np.ndarray) -> np.ndarray:
        """Returns the chainages at which ground that is steeper than STEEPEST could raise a floor."""
        offset, station = np.nonzero(steep_places(levels, self.step, self.step))
        underside = self._underside[(np.abs(offset - len(levels) // 2) - 1).clip(0)]
        return self.stations[station[levels[offset, station] + underside + STEEPEST > self.least[station]]]

    def _dome_for(self, levels: np.ndarray) -> np.ndarray:
        """Returns the dome without the parts that are steeper than any of these levels, and so cannot touch them."""
        across, along = (np.abs(np.diff(levels, axis=axis)).max() for axis in (0, 1))
        dome = self._dome.copy()
        dome[1:][-np.diff(self._dome, axis=0) > along] = np.nan
        dome[:, 1:][-np.diff(self._dome, axis=1) > across] = np.nan
        return dome

    def _floors(self, lowest: np.ndarray) -> np.ndarray:
        swing = self.strip.swing
        floors = sweep(lowest, self._lifts)
        # The end of a swing lies between two offsets.
        place = swing.furthest(swing.radii) / self.step
        inner = place[place < len(lowest) - 1].astype(int)
        count = len(inner)
        share = (place[:count] - inner).astype(np.float32)[:, None]
        ends = lowest[inner] + share * (lowest[inner + 1] - lowest[inner])
        ends -= (swing.radii[:count] * (1 - math.cos(swing.angle))).astype(np.float32)[:, None]
        np.maximum(floors[:count], ends, out=floors[:count])
        return _cover_creases(floors, (0,)) if swing.step > 1.1 * self.step else floors


def steep_places(levels: np.ndarray, along: float, across: float) -> np.ndarray:
    """Returns where a grid with these spacings is steeper than STEEPEST between known levels."""
    is_steep = np.zeros(levels.shape, bool)
    for values, flags, step in ((levels, is_steep, across), (levels.T, is_steep.T, along)):
        rise = np.abs(values[1:] - values[:-1])
        if rise.max() > STEEPEST * step:
            found = (rise > STEEPEST * step) & (rise < -NOTHING / 2)
            flags[1:] |= found
            flags[:-1] |= found
    return is_steep


def _dome(keep: float, step: float, count: int) -> np.ndarray:
    """Returns a ball's depth at each distance on a grid, with an allowance for touching between the grid's points."""
    distance = step * np.arange(count + 1)
    room = keep**2 - distance[:, None] ** 2 - distance**2
    depth = np.sqrt(np.where(room >= 0, room, np.nan))
    cosine = (depth / keep).clip(1 / math.hypot(1, STEEPEST))
    return depth + (1 - UNCOVERED) * step**2 / (8 * keep) * (1 / cosine**3 + 1 / cosine - 2)


def _cover_creases(levels: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """Returns the levels raised where a sharp ridge runs between two of them, by as much as it stands above them."""
    cover = np.zeros_like(levels)
    for axis in axes:
        values, covered = (levels.T, cover.T) if axis else (levels, cover)
        bend = 2 * values[1:-1] - values[2:] - values[:-2]
        ridge = np.minimum(bend[1:], bend[:-1])  # such a ridge bends the surface at both
        np.maximum(covered[1:-2], ridge, out=covered[1:-2])
        np.maximum(covered[2:-1], ridge, out=covered[2:-1])
    cover[cover > -NOTHING / 2] = 0  # the edge of what is known is no ridge
    return levels + cover / 2
