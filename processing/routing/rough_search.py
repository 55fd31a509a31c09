"""The rounds of the rough search: scatter, draw clouds in round the best paths, mix those, and look ever closer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry

from ..engine.design import Design
from ..engine.layout import Options, Pin
from ..engine.progress import Progress
from ..survey.crs.coordinates import line_through
from ..survey.route.routes import STRAIGHT_TOLERANCE
from .barriers import Barriers
from .cheapest_path import PENALTY, Lattice, Path, PathSearch
from .clouds import Crowd, lattice_around, lattice_of_paths
from .corridor import Corridor
from .rough_design import Detail, RoughDesign
from .rough_land import RoughLand
from .scatter import Blocked, Scatter

SEED = 1967
COARSE, MEDIUM, FINE = Detail(12, 6), Detail(20, 7), Detail(32, 8)
CROWDS = {COARSE: Crowd(48, 0.06, 1200), MEDIUM: Crowd(28, 0.12, 500), FINE: Crowd(18, 0.05, 200)}
DETERRENT = 0.15  # the share by which land near earlier starts' paths is dearer
DENSITIES = (1.0, 4.0)  # of the scattered points; the second only if the first finds no way
USUAL_SPAN = 500.0  # shorter spans mean more sites on each leg, so fewer legs are tried
WIDE = 1.0  # spans: a corridor that reaches further has room for many different routes
LEAST_OFFSET = 1.5 * STRAIGHT_TOLERANCE  # so that every angle point is still one when the route is read again


class Round(NamedTuple):
    radius: float
    detail: Detail


class Fault(NamedTuple):
    """A leg that failed the exact rules. Legs whose ends are both within `radius` of its ends are avoided."""

    start: np.ndarray
    end: np.ndarray
    radius: float


class RoughSearch:
    """Finds cheap paths through one corridor. Its random numbers are seeded, so it always finds the same ones."""

    def __init__(
        self, corridor: Corridor, barriers: Barriers, design: Design, options: Options, anchors: Sequence[Pin]
    ) -> None:
        self.width, self.span, self.barriers = corridor.width, design.rules.max_span, barriers
        self.effort, self.is_wide = min(self.span / USUAL_SPAN, 1.0), self.width > WIDE * self.span
        # Only legs that do not follow one another are priced together, so short legs make for many small batches.
        self.shortest = max(self.span, USUAL_SPAN) / 3
        self.longest = max(10 * self.span, 3 * self.width)
        self.rough = {
            detail: RoughDesign.of(design, options, anchors, detail.thinned(self.effort ** (1 / 3)))
            for detail in (COARSE, MEDIUM, FINE)
        }
        self.scatter = Scatter(corridor, barriers, self.shortest, self.longest, self.effort)
        self.rng = np.random.default_rng(SEED)
        self.faults: list[Fault] = []

    def find_path(self, land: RoughLand, drawn: Path, progress: Progress) -> Path:
        """Returns a path that is cheap by the rough prices. Raises `Blocked` if there is no way."""
        starts = math.ceil((6 if self.is_wide else 2) * math.sqrt(self.effort))
        paths = self._start_often(land, drawn, starts, progress.part(0, 0.75))
        lattice = lattice_of_paths(paths[::-1], self.shortest, self.longest, self.barriers)
        mixed = self._solve(land, lattice, MEDIUM, progress.part(0.75, 0.78))
        radii = np.geomspace(max(self.width / 8, self.span / 9), self.span / 18, 5 if self.is_wide else 3)
        return self.improve(land, mixed, [Round(r, MEDIUM) for r in radii], progress.part(0.78, 1))[-1]

    def polish(self, land: RoughLand, path: Path, spans: float, progress: Progress) -> Path:
        """Returns the best path, by the finest prices, whose angle points are within about this many spans of these."""
        return self.improve(land, path, [Round(spans * self.span, FINE)], progress)[0]

    def improve(self, land: RoughLand, path: Path, rounds: Sequence[Round], progress: Progress) -> list[Path]:
        """Returns the path after each round."""
        paths = [path]
        for number, (radius, detail) in enumerate(rounds):
            crowd = CROWDS[detail].thinned(self.effort**0.7)
            lattice = lattice_around(paths[-1], min(radius, self.width), crowd, self.span, self.barriers, self.rng)
            part = progress.part(number / len(rounds), (number + 1) / len(rounds))
            paths.append(self._solve(land, lattice, detail, part))
        return paths[1:]

    def _start_often(self, land: RoughLand, drawn: Path, starts: int, progress: Progress) -> list[Path]:
        """Returns the path after each round of each start. In a wide corridor, two starts share a scatter."""
        widest, narrowest = max(self.width / 2, self.span / 6), max(self.width / 16, self.span / 10)
        radii = np.geomspace(widest, narrowest, 4 if self.is_wide else 2)
        first, *later = (Round(r, COARSE if r > self.span else MEDIUM) for r in radii)
        paths: list[Path] = []
        found: list[Path] = []
        for start in range(starts):
            part = progress.part(start / starts, (start + 1) / starts)
            if start % 2 == 0 or not self.is_wide:
                fresh = self._dearer_near(land, found) if self.is_wide and found else land
                scattered = self._solve(fresh, self._scatter(drawn, part.part(0, 0.1)), COARSE, part.part(0.1, 0.5))
            paths += self.improve(fresh, scattered, [first], part.part(0.5, 0.65))
            paths += self.improve(land, paths[-1], later, part.part(0.65, 1))
            found.append(paths[-1])
        return paths

    def _dearer_near(self, land: RoughLand, paths: Sequence[Path]) -> RoughLand:
        """Returns land that turns a start away from these paths, to try the other side of a hill or a town."""
        rough = self.rough[COARSE]
        per_km = rough.design.cost_per_km + 1000 * rough.tower_cost / self.span
        near = QgsGeometry.unaryUnion([line_through(path.points).buffer(self.width / 8, 2) for path in paths])
        return land.with_km_cost([near], DETERRENT * per_km)

    def _scatter(self, drawn: Path, progress: Progress) -> Lattice:
        for density in DENSITIES[:-1]:
            with suppress(Blocked):
                return self.scatter.lattice(drawn, density, self.rng, progress)
        return self.scatter.lattice(drawn, DENSITIES[-1], self.rng, progress)

    def _solve(self, land: RoughLand, lattice: Lattice, detail: Detail, progress: Progress) -> Path:
        rough, (a, b) = self.rough[detail], lattice.points[lattice.legs.T]
        is_faulty = np.zeros(len(a), bool)
        for start, end, radius in self.faults:
            is_faulty |= (np.hypot(*(a - start).T) <= radius) & (np.hypot(*(b - end).T) <= radius)
        return PathSearch(land, rough, lattice, LEAST_OFFSET).run(is_faulty * PENALTY * rough.tower_cost, progress)[1]
