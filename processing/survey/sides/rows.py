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
from .strip import CLOSE, NOTHING, Demand, Strip

MARGIN = 0.05  # added to every row, for the errors of the grids
MAX_RAISE = 0.17  # two rows are raised by up to this, rather than adding one between them
UNSEEN = 0.02  # a floor that is no more than this above the ordinary one needs no row
DIP = 0.02  # the most by which a conductor sags between two rows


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
    kept, raises = _refine(strip, x, is_point, floors, ordinary)
    # Elsewhere a conductor that clears the ordinary floor is clear.
    holds_raised = np.logical_or.reduceat(is_raised[:-1] | is_raised[1:], kept[:-1])
    kept = kept[(np.r_[holds_raised, False] | np.r_[False, holds_raised]) & ~np.isnan(ordinary[kept])]
    return Rows(x[kept], floors[kept] + (raises[kept, None] + MARGIN), _causes(demands, x[kept]))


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
    strip: Strip, x: np.ndarray, is_point: np.ndarray, floors: np.ndarray, ordinary: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the stations to keep, and how much to raise each station so that straight lines cover those between.

    A piece between two stations is halved while that would take more than MAX_RAISE.
    """
    swing = strip.swing
    needed = np.where(floors > ordinary[:, None] + np.float32(UNSEEN), floors, NOTHING)
    needed[:, : int(swing.insulator / swing.step)] = NOTHING  # no conductor swings on less
    # A tower's clamp is judged on the straight line itself, so at that radius it must not be much too high either.
    clamp = min(math.ceil(swing.insulator / swing.step), floors.shape[1] - 1)
    enough = np.fmax(
        np.fmax(floors[:, clamp], ordinary), strip.profile.ground_at(x) + swing.lowest_clamp - 2 * MAX_RAISE
    )
    hole_edges = np.flatnonzero(np.diff(np.isnan(ordinary)))
    spacing = min(ROW_SPACING, math.sqrt(8 * swing.catenary * DIP))
    kept = [np.union1d(_evenly(x, is_point, spacing), np.r_[hole_edges, hole_edges + 1])]
    first, last, raises = kept[0][:-1], kept[0][1:], np.zeros(len(x), np.float32)
    while len(first):
        start, end, length = floors[first], floors[last], x[last] - x[first]
        piece, station = ranges(first, last - first + 1)
        share = ((x[station] - x[first][piece]) / length[piece]).astype(np.float32)
        chord = (end - start).take(piece, axis=0)
        chord *= share[:, None]
        chord += (start - _drift_error(strip, start, end, length)).take(piece, axis=0)
        starts = np.flatnonzero(share == 0)
        excess = np.maximum.reduceat(np.nan_to_num(chord[:, clamp] - enough[station]), starts)
        shortfall = np.maximum.reduceat((needed.take(station, axis=0) - chord).max(axis=1), starts)
        is_halved = (np.maximum(shortfall, excess) > MAX_RAISE) & (last - first > 1)
        for ends in (first, last):
            raises[ends[~is_halved]] = np.maximum(raises[ends], shortfall)[~is_halved]
        # The station nearest the middle, or an elevation point in the middle half.
        distance = np.abs(share - 0.5)
        distance[is_point[station] & (distance < 0.25)] -= 1
        middle = station[np.lexsort((distance, piece))[starts[is_halved]]]
        kept.append(middle)
        first, last = np.r_[first[is_halved], middle], np.r_[middle, last[is_halved]]
    return np.sort(np.concatenate(kept)), raises


def _drift_error(strip: Strip, first: np.ndarray, last: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Returns how much higher [piece, radius] the floor can be between two rows because the radius changes too."""
    rate = strip.swing.deepening / strip.swing.step
    # How many radii the middle of a piece may be from its ends.
    drift = np.outer(np.where(length > CLOSE + EDGE, length / 2, 0).astype(np.float32), rate.astype(np.float32))
    total, error = first + last, np.zeros_like(drift)
    for shift in (1, 2):
        inner, outer, middle = slice(None, -2 * shift), slice(2 * shift, None), slice(shift, -shift)
        lowest = np.minimum(first[:, inner] + last[:, outer], first[:, outer] + last[:, inner])
        # Up to a shift the error grows in a straight line, as the floors do; beyond the last, as a parabola.
        share = drift[:, middle] / shift
        share = np.minimum(share, 1) if shift == 1 else np.where(share > 0.5, share * np.maximum(share, 1), 0)
        np.maximum(error[:, middle], share * (total[:, middle] - lowest) / 2, out=error[:, middle])
    return error


def _evenly(x: np.ndarray, is_point: np.ndarray, spacing: float) -> np.ndarray:
    """Returns stations from the first to the last at most `spacing` apart, preferring elevation points."""
    chainages = x.tolist()
    last_point = np.maximum.accumulate(np.where(is_point, np.arange(len(x)), 0)).tolist()
    kept = [0]
    while (here := kept[-1]) < len(x) - 1:
        furthest = max(bisect.bisect_right(chainages, chainages[here] + spacing) - 1, here + 1)
        point = last_point[furthest]
        is_worth_it = furthest < len(x) - 1 and chainages[point] - chainages[here] > 0.7 * spacing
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
