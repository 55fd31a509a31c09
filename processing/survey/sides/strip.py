"""A part of one leg with the land to either side, and the array operations on its grids.

Grids are [offset, station] in single precision: offsets run from left to right with the centre line in the middle,
and stations count from the strip's start.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...engine.profile import Profile
from ...engine.progress import Progress
from ..route.alignment import Alignment
from .swing import Swing

CLOSE = 1.0  # between rows as near as this, the change of radius is allowed for in the floors themselves
NOTHING = -1e4  # the level where nothing stands, or nothing is known


class Demand(NamedTuple):
    """The floors that one source asks for, at evenly spaced stations."""

    source: str
    chainage: np.ndarray
    left: np.ndarray  # [radius, station]
    right: np.ndarray
    is_wall: bool  # each station's floors then hold as far as the stations before and after it


@dataclass(frozen=True, eq=False)
class Strip:
    alignment: Alignment
    leg: int
    start: float
    end: float
    swing: Swing
    profile: Profile
    clearance: float  # the ordinary one, over the ground under the conductors
    progress: Progress

    def stations(self, step: float, spare: int = 0) -> np.ndarray:
        """Returns chainages from the start to the end or just beyond, and `spare` more at either end."""
        return self.start + step * np.arange(-spare, math.ceil((self.end - self.start) / step) + spare + 1)

    def offsets(self, step: float, keep: float) -> np.ndarray:
        """Returns offsets out to where nothing can come within `keep` of a conductor."""
        count = math.ceil((self.swing.furthest(self.swing.radii[-1] + self.swing.step) + keep) / step) + 2
        return step * np.arange(-count, count + 1)

    def ground_at(self, chainage: np.ndarray) -> np.ndarray:
        """Returns the highest ground under the conductors."""
        return np.interp(np.clip(chainage, self.start, self.end), self.profile.chainage, self.profile.highest)

    def least_floor(self, chainage: np.ndarray) -> np.ndarray:
        """Returns a level that the ordinary floor is not below; infinite where the ground is unknown."""
        return np.nan_to_num(self.ground_at(chainage) + self.clearance, nan=np.inf)

    def to_grid(self, xy: np.ndarray) -> np.ndarray:
        """Returns the chainage and the offset, (n, 2), of points in the route's frame."""
        east, north = self.alignment.directions[self.leg]
        x, y = (xy - self.alignment.corners[self.leg]).T
        return np.c_[self.alignment.chainages[self.leg] + x * east + y * north, x * north - y * east]


def dilate(levels: np.ndarray, dome: np.ndarray) -> np.ndarray:
    """Returns the lowest level at which the centre of a ball clears every point of a grid.

    `dome` [stations away, offsets away] is the ball's depth, NaN beyond its rim. The result lacks as many stations at
    either end as the dome reaches.
    """
    spare, (width, length) = len(dome) - 1, levels.shape
    lowest = np.full((width, length - 2 * spare), NOTHING, np.float32)
    for along, depths in enumerate(dome.astype(np.float32)):
        if np.isnan(depths).all():
            continue
        pair = np.maximum(
            levels[:, spare - along : length - spare - along], levels[:, spare + along :][:, : lowest.shape[1]]
        )
        for across in np.flatnonzero(~np.isnan(depths[:width])).tolist():
            raised = pair + depths[across]
            np.maximum(lowest[across:], raised[: width - across], out=lowest[across:])
            if across:
                np.maximum(lowest[:-across], raised[across:], out=lowest[:-across])
    return lowest


def sweep(lowest: np.ndarray, lifts: np.ndarray) -> np.ndarray:
    """Returns the floors in still air, [radius, station], on one side.

    `lowest` [distance from the centre line, station] is the lowest level that a conductor may have, and `lifts`
    [radius, distance] how far it has risen there.
    """
    floors = np.empty((len(lifts), lowest.shape[1]), np.float32)
    counts = np.isfinite(lifts[:, : len(lowest)]).sum(axis=1).tolist()
    for row, lift, count in zip(floors, lifts.astype(np.float32)[:, :, None], counts):
        np.maximum.reduce(lowest[:count] - lift[:count], axis=0, out=row)
    return floors


def crop(levels: np.ndarray, underside: np.ndarray, least: np.ndarray) -> tuple[int, int] | None:
    """Returns how many offsets to the left and to the right can set a floor above `least`; None if none can.

    `underside` is how far below the conductor's level in still air its clearance reaches on the widest radius, by
    distance from the centre line. A smaller swing never touches further out than the widest does.
    """
    middle, counts = len(levels) // 2, []
    for side in (levels[middle::-1], levels[middle:]):
        floors = side + underside.astype(np.float32)[:, None]
        highest = floors.max(axis=0)
        touching = (floors >= np.where(highest > least, highest, np.float32(np.inf))).any(axis=1)
        counts.append(int(np.flatnonzero(touching).max(initial=-1)))
    if max(counts) < 0:
        return None
    return min(counts[0] + 3, middle), min(counts[1] + 3, middle)


def underside_of(lift: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Returns the `underside` that `crop` takes, from the widest radius's lifts and the ball's depths across."""
    return dilate(np.maximum(-lift, NOTHING).astype(np.float32)[:, None], depths[None])[:, 0]
