"""Chooses the few stations of a strip at which the floors are kept, so that clearing those clears all between."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engine.arrays import ranges
from ...engine.design import Rules
from ...engine.profile import EDGE
from ...engine.side_floors import CAUSES, ROW_SPACING, Cause
from .points import floor_at
from .strip import NOTHING, Demand, Strip

MARGIN = 0.12  # added to every row, so that fewer will do
UNSEEN = 0.02  # a floor that is no more than this above the ordinary one needs no row
DIP = 0.01  # the most by which a conductor sags between two rows
SPENT = 0.08  # of the margin, by the straight line between rows; the rest covers the errors of the grids
CLOSE = 1.0  # between rows as near as this, the change of radius is allowed for in the floors themselves


class Rows(NamedTuple):
    chainage: np.ndarray
    floors: np.ndarray  # [row, radius]
    causes: np.ndarray


def choose_rows(strip: Strip, demands: Sequence[Demand], rules: Rules) -> Rows | None:
    """Returns the rows of a strip, at the profile's own elevation points where those will do; None if it needs none."""
    x, is_point = _stations(strip, demands)
    ordinary = floor_at(strip.profile, x, rules).astype(np.float32)
    # Nothing is lower than this, which stands in where a source asks nothing.
    base = np.nan_to_num(strip.ground_at(x) + rules.side_clearance, nan=NOTHING).astype(np.float32)
    floors = np.broadcast_to(base[:, None], (len(x), len(strip.swing.radii)))
    for demand in demands:
        floors = np.maximum(floors, _read(demand, np.maximum(demand.left, demand.right).T.copy(), x))
    is_raised = floors[:, -1] > ordinary + UNSEEN
    if not is_raised.any():
        return None
    # A conductor that clears the profile is at least this high at a station, if that has a row wherever it is raised.
    ceiling = np.where(is_raised, np.inf, np.nan_to_num(ordinary, nan=NOTHING)).astype(np.float32)[:, None]
    kept = _refine(strip, x, is_point, floors, ordinary, ceiling)
    holds_raised = np.logical_or.reduceat(is_raised[:-1] | is_raised[1:], kept[:-1])
    kept = kept[(np.r_[holds_raised, False] | np.r_[False, holds_raised]) & ~np.isnan(ordinary[kept])]
    return Rows(x[kept], np.minimum(floors[kept] + MARGIN, ceiling[kept]), _causes(demands, x[kept]))


def _stations(strip: Strip, demands: Sequence[Demand]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the chainages at which the floors are compared, and which of them are elevation points already."""
    chainage = strip.profile.chainage
    points = chainage[chainage.searchsorted(strip.start) : chainage.searchsorted(strip.end, "right")]
    grid = strip.stations(min(demand.chainage[1] - demand.chainage[0] for demand in demands))
    grid = np.r_[grid[grid < strip.end - EDGE], strip.end]
    x = np.union1d(points, grid[np.abs(chainage[strip.profile.nearest(grid)] - grid) > EDGE / 10])
    return x, np.isin(x, points)


def _read(demand: Demand, table: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Returns the floors [chainage, radius] from a table [station, radius] on a demand's stations."""
    stations = demand.chainage
    place = (x - stations[0]) / (stations[1] - stations[0])
    nearest = np.rint(place).clip(0, len(stations) - 1)
    floors = table[nearest.astype(np.intp)]
    if demand.is_wall:
        floors[np.abs(place - nearest) > 0.5] = NOTHING
    between = np.flatnonzero((np.abs(place - nearest) > EDGE) & (place > 0) & (place < len(stations) - 1))
    before = place[between].astype(np.intp)
    first, second, share = table[before], table[before + 1], (place[between] - before).astype(np.float32)[:, None]
    floors[between] = np.minimum(first, second) if demand.is_wall else first + share * (second - first)
    return floors


def _refine(
    strip: Strip, x: np.ndarray, is_point: np.ndarray, floors: np.ndarray, ordinary: np.ndarray, ceiling: np.ndarray
) -> np.ndarray:
    """Returns the stations to keep, halving each piece over which the straight line between two rows is too low."""
    needed = np.where(floors > ordinary[:, None] + np.float32(UNSEEN), floors + np.float32(MARGIN - SPENT), NOTHING)
    # A tower's clamp is judged on the straight line itself, so at that radius it must not be much too high either.
    clamp = min(math.ceil(strip.swing.insulator / strip.swing.step), floors.shape[1] - 1)
    enough = np.fmax(floors[:, clamp], ordinary) + 2 * MARGIN
    spacing = min(ROW_SPACING, math.sqrt(8 * strip.swing.catenary * DIP))
    kept = [_evenly(x, is_point, spacing)]
    first, last = kept[0][:-1], kept[0][1:]
    while (is_divisible := last - first > 1).any():
        first, last = first[is_divisible], last[is_divisible]
        length = x[last] - x[first]
        start, end = (np.minimum(floors[ends] + np.float32(MARGIN), ceiling[ends]) for ends in (first, last))
        rise = end - start
        start -= _drift_error(strip, floors[first], floors[last], length)
        piece, station = ranges(first + 1, last - first - 1)
        share = ((x[station] - x[first][piece]) / length[piece]).astype(np.float32)
        chord = rise.take(piece, axis=0)
        chord *= share[:, None]
        chord += start.take(piece, axis=0)
        is_wrong = (needed.take(station, axis=0) > chord).any(axis=1) | (chord[:, clamp] > enough[station])
        is_halved = np.bincount(piece[is_wrong], minlength=len(first)) > 0
        # The station nearest the middle, or an elevation point in the middle half.
        distance = np.abs(share - 0.5)
        order = np.lexsort((distance - (is_point[station] & (distance < 0.25)), piece))
        middle = station[order[np.searchsorted(piece, np.flatnonzero(is_halved))]]
        kept.append(middle)
        first, last = np.r_[first[is_halved], middle], np.r_[middle, last[is_halved]]
    return np.sort(np.concatenate(kept))


def _drift_error(strip: Strip, first: np.ndarray, last: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Returns how much higher [piece, radius] the floor can be between two rows because the radius changes too.

    At depth f, a span whose sag is s deepens by sqrt(2 (s - f) / c) in a metre.
    """
    swing = strip.swing
    rate = np.sqrt(2 * (swing.radii[-1] - swing.radii[1:-1]) / swing.catenary) / swing.step
    steps = np.outer(np.where(length > CLOSE + EDGE, length / 2, 0).astype(np.float32), rate.astype(np.float32))
    change, total = last - first, last + first
    twist = np.abs(change[:, 2:] - change[:, :-2])
    bend = np.maximum(2 * total[:, 1:-1] - total[:, 2:] - total[:, :-2], 0)
    error = steps * (twist + np.maximum(steps, 1) * bend) / 4
    return np.hstack([error[:, :1], error, error[:, -1:]])


def _evenly(x: np.ndarray, is_point: np.ndarray, spacing: float) -> np.ndarray:
    """Returns stations from the first to the last at most `spacing` apart, preferring elevation points."""
    chainages = x.tolist()
    last_point = np.maximum.accumulate(np.where(is_point, np.arange(len(x)), 0)).tolist()
    kept = [0]
    while (here := kept[-1]) < len(x) - 1:
        furthest = max(bisect.bisect_right(chainages, chainages[here] + spacing) - 1, here + 1)
        point = last_point[furthest]
        is_worth_it = furthest < len(x) - 1 and chainages[point] - chainages[here] > spacing / 2
        kept.append(point if is_worth_it else furthest)
    return np.array(kept)


def _causes(demands: Sequence[Demand], x: np.ndarray) -> np.ndarray:
    """Returns the index into CAUSES of what asks most, [chainage, radius]."""
    highest = np.full((len(x), len(demands[0].left)), -np.inf, np.float32)
    causes = np.zeros(highest.shape, np.uint8)
    for demand in demands:
        for side, table in (("left", demand.left), ("right", demand.right)):
            floors = _read(demand, table.T, x)
            causes[floors > highest] = CAUSES.index(Cause(side, demand.source))
            np.maximum(highest, floors, out=highest)
    return causes
