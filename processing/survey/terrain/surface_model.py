"""The tops of trees and buildings along a route, from a surface model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.layout import WARNING, Problem
from ...engine.profile import EDGE
from ...engine.progress import Progress
from ...engine.units import Unit
from ..route.alignment import Alignment
from .grid import invert
from .ground import Ground
from .ground_warnings import group_nearby, lower_first
from .polyline import merge_chainages, thin_points
from .raster import Raster
from .terrain import Terrain
from .tracks import KNOT_STEP

BIN = 1.0
MAX_CELL = 200.0
CELLS_AT_ONCE = 256  # each way
WORTH_SHOWING = 2.0  # lower growth is left out of the profile, unless it sets the floor
HIGH_OFFSET = 15.0  # a surface that is nowhere nearer the ground than this may be on another datum


class Tops(NamedTuple):
    """A polyline that is nowhere below the cells that count there; NaN where none matters."""

    chainage: np.ndarray
    level: np.ndarray


def tops_along(
    surface: Raster, alignment: Alignment, ground: Ground, design: Design, progress: Progress
) -> tuple[Tops, list[Problem]]:
    """Returns the tops of the cells in the corridor, each held for obstacle_clearance both ways, and the data gaps."""
    rules, cell = design.rules, surface.cell_size(alignment)
    if cell.max() > MAX_CELL:
        raise InputError(
            f"{surface.title} has cells of {design.unit.show(cell.max())}, too coarse to show trees or buildings; "
            "check its CRS, or choose a finer one."
        )
    corridor, reach = rules.corridor or 0.0, rules.obstacle_clearance or 0.0
    legs = []
    for leg, (start, end) in enumerate(zip(alignment.chainages, alignment.chainages[1:])):
        x = np.linspace(start, end, math.ceil((end - start) / BIN) + 1)
        part = progress.part(start / alignment.length, end / alignment.length)
        legs.append([x, *_highest_cells(surface, alignment, leg, x, float(cell.min()), corridor, reach, part)])
    x, level, missing = np.hstack(legs)
    first = np.flatnonzero(np.diff(x, prepend=-1.0) > 0)
    x, level, missing = x[first], np.fmax.reduceat(level, first), np.maximum.reduceat(missing, first) > 0

    under = np.interp(x, ground.chainage, ground.highest)
    matters = level - under > min(WORTH_SHOWING, rules.clearance - reach - 1.0)
    level[~_widen(matters, 1, np.logical_or)] = np.nan
    kept = thin_points(x, level[None], np.zeros(len(x) - 1), np.zeros(len(x), bool))
    return Tops(x[kept], level[kept]), list(_warn_of_gaps(surface, x[missing], design))


def edges_of(tops: Tops) -> np.ndarray:
    """Returns the chainages that the tops need as elevation points."""
    known = ~np.isnan(tops.level)
    x = tops.chainage
    outside = np.r_[x[1:][known[1:] & ~known[:-1]] - EDGE, x[:-1][known[:-1] & ~known[1:]] + EDGE]
    return np.r_[x[known], outside]


def require_elevations(
    surface: Raster, dem: Terrain, alignment: Alignment, ground: Ground, unit: Unit
) -> list[Problem]:
    """Refuses a surface that does not lie on the ground, and returns a warning if it seems to be on another datum.

    Cleared as it is, one that lies too low would hide every tree.
    """
    x = merge_chainages(alignment.chainages, np.linspace(0, alignment.length, 200))
    level = surface.levels_at(alignment, alignment.xy(x))
    under = np.interp(x, ground.chainage, ground.centre)
    known = ~np.isnan(level + under)
    if not known.any():
        return []
    x, level, under = x[known], level[known], under[known]
    # The lowest part of the surface is bare ground, whatever stands on the rest.
    least, bare, quartile, median = np.percentile(level - under, [5, 15, 25, 50]).tolist()
    # Coarse cells smooth the ground, and radar DEMs include some of the canopy.
    cell = max(dem.cell_size(alignment).max(), surface.cell_size(alignment).max())
    bare_is_zero = np.mean((np.abs(level) < 0.25) & (under > 1)) > 0.2
    if bare_is_zero or median < -min(3 + cell / 2, 40):
        raise InputError(
            f"{surface.title} lies {unit.show(abs(bare), 1)} below the DEM, so it seems to hold heights above the "
            "ground, or to have another unit or vertical datum; give it as elevations like the DEM's, adding the DEM "
            "or that offset to it in the raster calculator."
        )
    if np.min(level - under) > 120:
        raise InputError(
            f"{surface.title} lies {unit.show(bare)} or more above the DEM all along the route; "
            "give both in the same unit and on the same vertical datum."
        )
    if -bare > 0.5 + cell / 20 + 2 * (quartile - least):
        words = "below the DEM where the ground is bare, so trees and buildings may be that much higher than it shows"
    elif least > HIGH_OFFSET:
        words = "or more above the DEM all along the route, so unless that is all wood the towers are too high"
    else:
        return []
    message = (
        f"{unit.interval(x[0], x[-1])}: {lower_first(surface.title)} lies {unit.show(abs(bare), 1)} {words}; "
        "check that both have the same vertical datum."
    )
    return [Problem(float(x[0]), float(x[-1]), WARNING, "surface", message)]


def _highest_cells(
    surface: Raster,
    alignment: Alignment,
    leg: int,
    x: np.ndarray,
    cell: float,
    corridor: float,
    reach: float,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """Returns, at a leg's evenly spaced chainages, the highest cell that counts and whether any has no data."""
    if math.isnan(cell):
        return np.full(len(x), np.nan), np.ones(len(x))
    length, step = x[-1] - x[0], x[1] - x[0]
    ahead = alignment.directions[leg]
    axes = np.array([ahead, (ahead[1], -ahead[0])])
    spare = math.ceil((reach + 2 * cell) / step) + 2 if length > BIN else 0  # bins beyond each end of the leg
    level, missing = np.full(len(x) + 2 * spare, -np.inf), np.zeros(len(x) + 2 * spare, bool)
    side, half_length = min(CELLS_AT_ONCE * cell, KNOT_STEP), 0.0
    for low, high in _patches(length, corridor, side):
        progress.report(max(low[0], 0) / (length + corridor))
        box = np.array([low, (high[0], low[1]), (low[0], high[1]), high])
        places = surface.places(alignment, alignment.corners[leg] + box @ axes)
        if not np.isfinite(places).all():
            missing[:] = True
            continue
        per_cell = invert((places[1:3] - places[0]) / (high - low)[:, None])  # metres along and across
        half_length, half_width = np.abs(per_cell).sum(axis=0) / 2
        first, last = np.rint(places.min(axis=0)).astype(int), np.rint(places.max(axis=0)).astype(int)
        cells = surface.window(*first.tolist(), *(last - first + 1).tolist())
        rows, columns = (np.arange(a, b + 1) - origin for a, b, origin in zip(first, last, places[0]))
        along, across = (low[k] + np.add.outer(rows * per_cell[0, k], columns * per_cell[1, k]) for k in (0, 1))
        beyond = np.maximum(np.abs(along - length / 2) - length / 2 - half_length, 0)
        counts = np.hypot(beyond, np.maximum(np.abs(across) - half_width, 0)) <= corridor
        counts &= (along >= low[0] - half_length) & (along <= high[0] + half_length)
        bins, cells = np.clip(np.rint(along[counts] / step) + spare, 0, len(level) - 1).astype(int), cells[counts]
        missing[bins[np.isnan(cells) & (beyond[counts] == 0)]] = True
        np.fmax.at(level, bins, cells)
    # Half a bin for rounding, and one so that the straight piece between two bins' points stays above the cell too.
    level = _widen(level, min(int((reach + half_length) / step + 1.5), len(level)), np.maximum)
    missing = _widen(missing, min(int(half_length / step + 0.5), len(level)), np.logical_or)
    inside = slice(spare, spare + len(x))
    return np.where(np.isinf(level[inside]), np.nan, level[inside]), missing[inside]


def _patches(length: float, corridor: float, side: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields rectangles, as their least and greatest (along, across), that together cover a leg's corridor."""
    half = max(corridor, EDGE)
    along = np.linspace(-half, length + half, math.ceil((length + 2 * half) / side) + 1)
    across = np.linspace(-half, half, math.ceil(2 * half / side) + 1)
    for start, end in zip(along, along[1:]):
        for left, right in zip(across, across[1:]):
            yield np.array([start, left]), np.array([end, right])


def _widen(values: np.ndarray, bins: int, greater: np.ufunc) -> np.ndarray:
    """Returns, for each bin, the greatest value within so many bins of it."""
    widened = values.copy()
    for shift in range(1, bins + 1):
        greater(widened[shift:], values[:-shift], out=widened[shift:])
        greater(widened[:-shift], values[shift:], out=widened[:-shift])
    return widened


def _warn_of_gaps(surface: Raster, missing: np.ndarray, design: Design) -> Iterator[Problem]:
    for run in group_nearby(missing):
        start, end = float(missing[run[0]]), float(missing[run[-1]])
        message = (
            f"{design.unit.interval(start, end)}: the surface model has no data for some or all of the corridor, "
            "so trees and buildings there may be missed."
        )
        yield Problem(start, end, WARNING, "surface", message)
