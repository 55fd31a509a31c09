"""Whatever gives the ground, behind one interface: rasters in order of preference, and a levelled profile over them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...engine.design import Design
from ...engine.layout import Problem
from ...engine.profile import EDGE
from ...engine.progress import Progress
from ...engine.units import Unit
from ..route.alignment import Alignment
from . import ground_warnings
from .ground import Ground, follow_ground, join_parts, split_route
from .levelled_profile import LevelledProfile
from .mosaic import GRID_SCALE, Mosaic, join_rasters
from .polyline import merge_chainages
from .raster import Raster
from .strip_grid import bilinear_grid, grid_points
from .tracks import Step, Tracks

FILL_GAPS = 5.0
COARSE_CELL = 30.0
PROFILE_CELL = 1.0  # stands for the size of a cell where a levelled profile gives the ground
COMPARE_STEP = 10.0


class Terrain:
    """Make it in the main thread; it may then be used in one other. Levels are in metres, and NaN where unknown."""

    def __init__(self, rasters: Sequence[Raster], fill_gaps: float = FILL_GAPS) -> None:
        self.rasters, self._fill_gaps = tuple(rasters), fill_gaps
        self.profiles: dict[Alignment, LevelledProfile] = {}  # each replaces the rasters along its route
        self._mosaics = join_rasters(rasters, fill_gaps)
        self._cells_used: dict[Mosaic, float] = {}

    def close(self) -> None:
        for mosaic in self._mosaics:
            mosaic.close()

    def cell_size(self, alignment: Alignment) -> np.ndarray:
        """Returns the two sides, in metres, of the finest cell; NaN if no raster's CRS reaches the route."""
        sizes = [mosaic.cell_size(alignment) for mosaic in self._mosaics]
        if alignment in self.profiles:
            sizes.append(np.full(2, PROFILE_CELL))
        return min((sides for sides in sizes if not np.isnan(sides).any()), key=max, default=np.full(2, np.nan))

    def places(self, alignment: Alignment, xy: np.ndarray) -> np.ndarray:
        """Returns frame points as rows and columns of the first grid, on whose integers its ridges lie; else NaN."""
        return self._mosaics[0].places(alignment, xy) if self._mosaics else np.full(xy.shape, np.nan)

    def levels_at(self, alignment: Alignment, xy: np.ndarray) -> np.ndarray:
        """Returns the levels at (n, 2) points of an alignment's frame, in any order."""
        levels, table = self._raster_levels(alignment, xy), self.profiles.get(alignment)
        if table is None:
            return levels
        chainage, distance = alignment.locate(xy)
        centre = alignment.xy(chainage)
        # At an angle point, the side is judged from both legs: beyond a sharp one, either alone may get it wrong.
        right = sum(alignment.xy(chainage + shift, 1.0) - alignment.xy(chainage + shift) for shift in (-EDGE, EDGE))
        across = ((xy - centre) * right).sum(axis=1) / 2
        is_beyond = (chainage <= 0) | (chainage >= alignment.length)
        offset = np.where(is_beyond, across, np.copysign(distance, across))
        return table.overlay(chainage, offset, levels, self._raster_levels(alignment, centre))

    def strip(self, alignment: Alignment, leg: int, chainage: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Returns the levels (offsets, chainages) on a grid square to a leg, which may run straight on past its ends.

        Offsets are positive to the right.
        """
        if self._mosaics:
            levels = bilinear_grid(self._mosaics[0], alignment, leg, chainage, offsets)
        else:
            levels = np.full((len(offsets), len(chainage)), np.nan, np.float32)
        if self._mosaics and np.isnan(levels).any():
            across, along = np.nonzero(np.isnan(levels))
            xy = grid_points(alignment, leg, chainage[along], offsets[across])
            levels[across, along] = self._raster_levels(alignment, xy)
        if (table := self.profiles.get(alignment)) is None:
            return levels
        centre = self._raster_levels(alignment, grid_points(alignment, leg, chainage, np.zeros(len(chainage))))
        return table.overlay(chainage, offsets[:, None], levels, centre).astype(np.float32)

    def ground_along(self, alignment: Alignment, design: Design, progress: Progress) -> tuple[Ground, list[Problem]]:
        """Returns the ground on the centre line and under the outer conductors, and the warnings about it."""
        side, table, unit = design.rules.side_offset, self.profiles.get(alignment), design.unit
        offsets = (0.0, -side, side) if side else (0.0,)
        parts, steps, filled, cell = [], list[Step](), list[float](), 0.0
        for bounds in split_route(alignment, float(self.cell_size(alignment).min()), by_leg=bool(side)):
            progress.report(bounds[0] / alignment.length)
            tracks = Tracks(self._mosaics, alignment, bounds, offsets)
            parts.append(part := follow_ground(tracks, bounds, table))
            steps += [step for step in tracks.steps() if _is_from_rasters(table, step.chainage)]
            cells = tracks.filled_cells().clip(bounds[0], bounds[-1])
            filled += cells[_is_from_rasters(table, cells)].tolist()
            x = merge_chainages(part.chainage, tracks.breaks())
            for mosaic in tracks.mosaics_at(x[_is_from_rasters(table, x)]):
                size = float(mosaic.cell_size(alignment).max())
                self._cells_used[mosaic], cell = max(self._cells_used.get(mosaic, 0.0), size), max(cell, size)
        ground = join_parts(parts)
        return ground, [
            *ground_warnings.warn_of_zeros(ground, _is_from_rasters(table, ground.chainage), cell, unit),
            *ground_warnings.warn_of_fills(np.array(filled), self._fill_gaps, unit),
            *ground_warnings.warn_of_steps(steps, unit),
            *(self._judge_profile(alignment, table, design) if table else ()),
        ]

    def warnings(self, unit: Unit) -> list[str]:
        """Returns what concerns the whole run; complete once its routes are surveyed."""
        coarse = [
            f"{mosaic.title} has cells of {unit.show(cell)}, which hide ridges and banks, so real "
            "clearances may be much less than those shown; use a finer one before building."
            for mosaic, cell in self._cells_used.items()
            if cell > COARSE_CELL * GRID_SCALE
        ]
        titles = {raster.detail: raster.title for mosaic in self._cells_used for raster in mosaic.rasters}
        return [*coarse, *(words for detail, title in titles.items() for words in detail.warnings(title, unit))]

    def _raster_levels(self, alignment: Alignment, xy: np.ndarray) -> np.ndarray:
        levels = self._mosaics[0].levels_at(alignment, xy) if self._mosaics else np.full(len(xy), np.nan)
        for mosaic in self._mosaics[1:]:
            if (unknown := np.isnan(levels)).any():
                levels[unknown] = mosaic.levels_at(alignment, xy[unknown])
        return levels

    def _judge_profile(self, alignment: Alignment, table: LevelledProfile, design: Design) -> Iterator[Problem]:
        unit, rules, length = design.unit, design.rules, alignment.length
        yield from ground_warnings.warn_of_length(table, length, bool(self._mosaics), unit)
        start, end = max(table.start, 0.0), min(table.end, length)
        if start >= end:
            return
        x = np.linspace(start, end, int((end - start) / COMPARE_STEP) + 2)
        dem = self._raster_levels(alignment, alignment.xy(x))
        known = ~np.isnan(dem)
        if known.any():
            xy = alignment.xy(x[known])
            under = (mosaic for mosaic in self._mosaics if not np.isnan(mosaic.levels_at(alignment, xy)).all())
            cell = float(next(under).cell_size(alignment).max())
            yield from ground_warnings.warn_of_misfit(table, x[known], dem[known], cell, unit)
        rise, title = dem - table.centre(x), self.rasters[0].title if self.rasters else ""
        steps = [Step(start, -rise[0], title, table.title)] if start > 0 else []
        steps += [Step(end, rise[-1], table.title, title)] if end < length else []
        yield from ground_warnings.warn_of_steps(steps, unit)
        if rules.side_offset or rules.side_clearance:
            sides = (self._raster_levels(alignment, alignment.xy(x, k * (rules.side_offset or 0.0))) for k in (-1, 1))
            is_level = np.isnan(dem + sum(sides)) & ~table.has_sides(x)
            yield from ground_warnings.warn_of_level_sides(table, x[is_level], unit)


def _is_from_rasters(table: LevelledProfile | None, chainage: Any) -> Any:
    return np.logical_not(table.reaches(chainage)) if table else np.ones(np.shape(chainage), bool)
