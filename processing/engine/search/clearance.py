"""Which spans clear the floor: for each node and each site ahead, the lowest offer there that a span can reach.

Curves from one node are ordered by steepness. So the lowest curve that clears every elevation point so far is a
running maximum along the profile, and any attachment on or above that curve gives a span that clears.
"""

from __future__ import annotations

import numpy as np

from ..arrays import running
from ..profile import SAME_PLACE
from ..progress import Progress
from .blowout import BlowoutPass
from .stretch import Stretch

ALLOWANCE = 0.01  # metres: the most by which the floor is raised to cover the conductor's dip between two points
CHUNK = 60_000  # array elements at a time, to stay in the processor's cache


def elevation_points(stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
    """Returns chainages, the sites among them, and a floor at each such that clearing these clears all between."""
    job, start, end = stretch.job, stretch.x[0], stretch.x[-1]
    part = job.profile.between(start, end)
    chainage, floor = job.profile.chainage[part], job.floor[part]
    x = np.unique(np.concatenate([chainage[(chainage > start) & (chainage < end)], job.grid(start, end), stretch.x]))
    pieces = np.maximum(np.ceil(np.sqrt(_dip(x, np.interp(x, chainage, floor), stretch) / ALLOWANCE)), 1)
    x = np.interp(np.arange(pieces.sum() + 1), np.concatenate([[0], np.cumsum(pieces)]), x)
    floor = np.interp(x, chainage, floor)
    dip = np.concatenate([[0], _dip(x, floor, stretch), [0]])
    return x, floor + np.maximum(dip[:-1], dip[1:])


def _dip(x: np.ndarray, floor: np.ndarray, stretch: Stretch) -> np.ndarray:
    """Returns a bound on the sag between neighbouring points, of a conductor that runs parallel to the floor."""
    run = np.diff(x)
    return 1.02 * run * np.hypot(run, np.diff(floor)) / (8 * stretch.hot.min())


def lowest_offers(stretch: Stretch, progress: Progress) -> np.ndarray:
    """Returns [site, step, offer]: the lowest offer at the span's far end that clears; past the last if none does."""
    x, floor = elevation_points(stretch)
    sites, offers = stretch.level.shape
    point = np.searchsorted(x, stretch.x)
    exists = np.arange(stretch.width) < stretch.count[:, None]
    passed = np.where(exists, point[stretch.ahead] - point[:, None] - 1, 0)  # the far end, among the points ahead
    lowest = np.full((sites, stretch.width, offers), offers, np.uint8)
    chunk = max(CHUNK // (offers * (int(passed.max()) + 1)), 8)
    for start in range(0, sites, chunk):
        progress.report()
        rows = slice(start, start + chunk)
        points = np.minimum(point[rows] + 1 + np.arange(passed[rows].max() + 1)[:, None], len(x) - 1)
        needed = _needed_levels(stretch, rows, x[points], floor[points], passed[rows])
        too_low = np.zeros(needed.shape, np.uint8)
        for level in stretch.level.T:
            too_low += (level.take(stretch.ahead[rows]) < needed).view(np.uint8)
        lowest[rows, :, : len(needed)] = too_low.transpose(1, 2, 0)
    lowest[~exists] = offers
    if stretch.closed is not None:
        lowest[stretch.closed[:, None] | stretch.closed[stretch.ahead]] = offers
    lowest.transpose(0, 2, 1)[np.isinf(stretch.cost)] = offers
    lowest.transpose(0, 2, 1)[stretch.level < floor[point][:, None]] = offers
    if stretch.too_long is not None:
        lowest[(stretch.x[stretch.ahead] - stretch.x[:, None])[:, :, None] > stretch.longest_span[:, None]] = offers
    if table := stretch.job.side_floors:
        BlowoutPass(stretch, table, lowest).run(progress)
    return lowest


def _needed_levels(stretch: Stretch, rows: slice, x: np.ndarray, floor: np.ndarray, passed: np.ndarray) -> np.ndarray:
    """Returns [offer, site, step]: the lowest level at the far end. `x` and `floor` are [point ahead, site]."""
    curve, hot = stretch.job.curve, stretch.hot[rows]
    level = np.ascontiguousarray(stretch.level[rows, : stretch.offer_count[rows].max()].T)
    run = np.maximum(x - stretch.x[rows], SAME_PLACE)
    steepness = running(np.maximum, curve.steepness(hot, run[:, None], floor[:, None] - level))
    site = np.arange(len(hot))[:, None]
    steepest = steepness.take(passed * level.size + site + np.arange(0, level.size, len(hot))[:, None, None])
    return level[:, :, None] + curve.rise(hot[:, None], run[passed, site], steepest)
