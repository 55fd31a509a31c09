"""A square grid that covers only a corridor, so that its size follows the corridor's area whichever way it runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..engine.arrays import ranges
from ..survey.route.alignment import Alignment

SHIFT = 5
TILE = 1 << SHIFT  # cells along a tile's side
SIDE = TILE + 1  # nodes along it: tiles share their edges, so that the four nodes round a point are in one tile


class Grid:
    """Nodes `cell` apart, in tiles. Values are arrays [tile, row, column]; tile 0 stands for all that is outside."""

    def __init__(self, alignment: Alignment, reach: float, cell: float) -> None:
        self.cell, size = cell, cell * TILE
        self.origin = alignment.corners.min(axis=0) - reach - 3 * size
        columns, rows = ((alignment.corners.max(axis=0) + reach - self.origin) // size + 4).astype(int)
        self._tile_at = np.zeros((rows, columns), np.int32)
        steps = np.arange(-int(reach / size) - 2, int(reach / size) + 3)
        around = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        around = around[np.hypot(*np.maximum(np.abs(around) - 1.25, 0).T) * size <= reach]
        on_route = (alignment.xy(np.r_[0 : alignment.length : size / 2, alignment.length]) - self.origin) // size
        column, row = (np.unique(on_route.astype(int), axis=0)[:, None] + around).reshape(-1, 2).T
        used = np.unique(row * columns + column)
        self._tile_at.ravel()[used] = np.arange(1, len(used) + 1)
        self._corners = self.origin + size * np.column_stack([np.r_[0, used % columns], np.r_[0, used // columns]])
        self.tiles = len(used) + 1

    def full(self, value: float) -> np.ndarray:
        """Returns new values, the same at every node."""
        return np.full((self.tiles, SIDE, SIDE), value, np.float32)

    def nodes(self, tiles: slice, margin: int = 0) -> np.ndarray:
        """Returns the places [tile, row, column, 2] of some tiles' nodes, with `margin` more nodes on every side."""
        steps = self.cell * np.arange(-margin, SIDE + margin)
        return self._corners[tiles, None, None] + np.stack(np.meshgrid(steps, steps), axis=-1)

    def locate(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the flat index of the node south-west of each point, and the cells east and north from it."""
        east, north = (x - self.origin[0]) / self.cell, (y - self.origin[1]) / self.cell
        column, row = east.astype(np.int32), north.astype(np.int32)
        return self._index(row, column), (east - column).astype(np.float32), (north - row).astype(np.float32)

    def nearest(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Returns the flat index of the node nearest to each point. Painted values must be read here."""
        return self.locate(x + self.cell / 2, y + self.cell / 2)[0]

    def inside(self, areas: Sequence[Sequence[np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
        """Returns (area, flat index) for every node inside each area. An area is a list of closed rings."""
        rings = [(ring - self.origin) / self.cell for area in areas for ring in area]
        if not rings:
            return np.zeros(0, int), np.zeros(0, int)
        owners = [number for number, area in enumerate(areas) for _ in area]
        owner = np.repeat(owners, [len(ring) - 1 for ring in rings])
        (x0, y0), (x1, y1) = np.vstack([ring[:-1] for ring in rings]).T, np.vstack([ring[1:] for ring in rings]).T
        rows, columns = np.multiply(self._tile_at.shape, TILE)
        first, beyond = np.clip(np.ceil([np.minimum(y0, y1), np.maximum(y0, y1)]), 0, rows).astype(int)
        edge, row = ranges(first, beyond - first)
        crossing = x0[edge] + (row - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
        order = np.lexsort((crossing, row, owner[edge]))
        start, stop = np.clip(np.ceil(crossing[order]), 0, columns).astype(int).reshape(-1, 2).T
        run, column = ranges(start, stop - start)
        return owner[edge[order[::2]]][run], self._index(row[order[::2]][run], column)

    def _index(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        tile = self._tile_at.take((row >> SHIFT) * self._tile_at.shape[1] + (column >> SHIFT), mode="clip")
        return (tile * SIDE + (row & (TILE - 1))) * SIDE + (column & (TILE - 1))
