"""The paths of the centre line and the outer conductors through the terrain's grids, over one part of a route."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...engine.profile import EDGE
from ..route.alignment import Alignment
from .mosaic import Mosaic
from .polyline import interpolate_curves, merge_chainages, spread

KNOT_STEP = 100.0  # over this length a leg is straight in any raster's grid, to within a millimetre


class Step(NamedTuple):
    """A jump of the ground where two sources meet."""

    chainage: float
    rise: float
    before: str  # the sources' titles
    after: str


class Tracks:
    """The first of `offsets` is 0; with others, `bounds` lie on one leg. Results have a row for each offset."""

    def __init__(
        self, mosaics: Sequence[Mosaic], alignment: Alignment, bounds: np.ndarray, offsets: tuple[float, ...]
    ) -> None:
        knots = merge_chainages(bounds, np.arange(bounds[0], bounds[-1], KNOT_STEP))
        east, north = alignment.directions[np.searchsorted(alignment.chainages, bounds[0], "right") - 1]
        xy = alignment.xy(knots) + np.multiply.outer(offsets, (north, -east))[:, None]
        self.offsets, self._grids = offsets, [_GridTracks(mosaic, alignment, knots, xy) for mosaic in mosaics]
        edges = np.sort(self.grid_lines(0.5))
        self._edges = edges + np.array([[-EDGE / 2], [EDGE / 2]])  # just before and just after each cell's edge
        self._edge_levels, self._edge_grids = (
            found.reshape(len(offsets), *self._edges.shape) for found in self._read(self._edges.ravel())
        )

    def levels(self, x: np.ndarray) -> np.ndarray:
        return self._read(x)[0]

    def grid_lines(self, shift: float) -> np.ndarray:
        """Returns the chainages where a track crosses a line through cell centres (shift 0) or edges (0.5)."""
        return np.concatenate([[], *(found for grid in self._grids for found in grid.lines(shift))])

    def breaks(self) -> np.ndarray:
        """Returns a chainage just before and just after each place where a track enters a hole or another grid."""
        return self._edges[:, (self._edge_grids[:, 0] != self._edge_grids[:, 1]).any(axis=0)].ravel()

    def mosaics_at(self, x: np.ndarray) -> list[Mosaic]:
        """Returns the mosaics that give any of the ground at these chainages."""
        return [self._grids[index].mosaic for index in np.unique(self._read(x)[1]) if index >= 0]

    def filled_cells(self) -> np.ndarray:
        """Returns the chainages at which a track enters or leaves a cell that was filled."""
        found = np.zeros(self._edges.size, bool)
        for index, grid in enumerate(self._grids):
            if grid.mosaic.has_filled and len(found):
                is_hole = grid.mosaic.sources(grid.places(self._edges.ravel()).reshape(-1, 2)) < 0
                found |= (is_hole & (self._edge_grids.ravel() == index)).reshape(-1, len(found)).any(axis=0)
        return self._edges.ravel()[found]

    def steps(self) -> Iterator[Step]:
        """Yields each place where the centre line passes from one raster to another, however small the jump."""
        (x, _), (before, after), rise = self._edges, self._edge_grids[0], np.diff(self._edge_levels[0], axis=0)[0]
        for k in np.flatnonzero((before != after) & ~np.isnan(rise)):
            titles = (self._grids[index].title_at(at) for index, at in zip((before[k], after[k]), self._edges[:, k]))
            yield Step(float(x[k]), float(rise[k]), *titles)
        for index, grid in enumerate(self._grids):
            if len(grid.mosaic.rasters) > 1 and (inside := (before == index) & (after == index)).any():
                yield from grid.seams(self._edges[:, inside])

    def _read(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the levels in the first grid that has data, and the index of that grid or -1."""
        levels, source = np.full((len(self.offsets), len(x)), np.nan), np.full((len(self.offsets), len(x)), -1)
        for index, grid in enumerate(self._grids):
            if (wanted := source < 0).any():
                levels[wanted] = grid.mosaic.levels(grid.places(x)[wanted])
                source[wanted & ~np.isnan(levels)] = index
        return levels, source


class _GridTracks:
    """The tracks in one grid."""

    def __init__(self, mosaic: Mosaic, alignment: Alignment, knots: np.ndarray, xy: np.ndarray) -> None:
        self.mosaic, self._knots = mosaic, knots
        places = mosaic.places(alignment, xy.reshape(-1, 2)).reshape(xy.shape)
        self._indices = places.transpose(0, 2, 1).reshape(-1, len(knots))  # each track's rows, then its columns
        # Across the 180th meridian, a grid of the whole world jumps from its last column to its first.
        jump = 10 * KNOT_STEP / mosaic.cell_size(alignment).min()
        self._indices[:, 1:][np.abs(np.diff(self._indices)) > jump] = np.nan

    def places(self, x: np.ndarray) -> np.ndarray:
        """Returns the places (tracks, chainages, 2) in the grid."""
        indices = interpolate_curves(x, self._knots, self._indices)
        return indices.reshape(len(indices) // 2, 2, len(x)).transpose(0, 2, 1)

    def lines(self, shift: float) -> Iterator[np.ndarray]:
        for k, index in enumerate(self._indices + shift):
            cell = np.floor(np.clip(index, -1, self.mosaic.shape[k % 2]))
            piece, step = spread(np.nan_to_num(np.abs(np.diff(cell))).astype(int))
            line = np.minimum(cell[piece], cell[piece + 1]) + 1 + step
            share = (line - index[piece]) / np.diff(index)[piece]
            yield self._knots[piece] + share * np.diff(self._knots)[piece]

    def title_at(self, chainage: float) -> str:
        return self.mosaic.rasters[max(self.mosaic.sources(self.places(np.array([chainage]))[0])[0], 0)].title

    def seams(self, edges: np.ndarray) -> Iterator[Step]:
        """Yields the steps between the mosaic's own rasters. `edges` are the chainages before and after cell edges."""
        before, after = (self.places(x)[0] for x in edges)
        first, second = self.mosaic.sources(np.vstack([before, after])).reshape(2, -1)
        for k in np.flatnonzero((first != second) & (first >= 0) & (second >= 0)):
            titles = (self.mosaic.rasters[index].title for index in (first[k], second[k]))
            yield Step(float(edges[0, k]), self.mosaic.measure_step(before[k], after[k]), *titles)
