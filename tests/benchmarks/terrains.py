"""The benchmarks' DEMs, routes and design."""

import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from support import files, land
from tower_spotter.processing.engine import Options, read_design, spot
from tower_spotter.processing.survey.route.alignment import Alignment

JACKSBORO = "/usr/share/matplotlib/mpl-data/sample_data/jacksboro_fault_dem.npz"
# The rules that the 1967 method knows: the 35 % rule, and nothing beside the centre line.
CENTRE_LINE_DESIGN = str(Path(__file__).resolve().parents[1] / "released" / "designs" / "uk-275kv.ini")
RULES = {"min_span": 180, "max_span": 540, "max_double_span": 800, "catenary": 1400, "catenary_cold": 1750}
OVERRIDES = {"DESIGN_FILE": CENTRE_LINE_DESIGN} | {key.upper(): value for key, value in RULES.items()}
PLAIN = {**OVERRIDES, "REFINE": False, "EXTRA_TENSION": "never"}
EXACT = Options(refine=False, extra_tension="never")
DESIGN = replace(read_design(CENTRE_LINE_DESIGN).with_values(RULES), conductor=None)


@dataclass(frozen=True)
class Terrain:
    """Levels on a square grid, row 0 the southernmost."""

    name: str
    levels: np.ndarray
    cell: float

    @property
    def extent(self):
        return np.array(self.levels.shape[::-1]) * self.cell

    def write(self, folder):
        path = Path(folder) / f"{self.name}.tif"
        return land.raster(path, self.levels[::-1], land.grid(self.cell, 0, self.extent[1]))

    def routes(self, count, legs=3, leg=(2000, 4000), seed=1967):
        """Seeded routes that lie on the terrain, as arrays of vertices."""
        random, found = np.random.default_rng(seed), []
        while len(found) < count:
            heading = random.uniform(0, 2 * np.pi) + random.uniform(-0.8, 0.8, legs).cumsum()
            steps = np.column_stack([np.cos(heading), np.sin(heading)]) * random.uniform(*leg, (legs, 1))
            vertices = np.vstack([random.random(2) * self.extent, steps]).cumsum(axis=0)
            if ((vertices > 2 * self.cell) & (vertices < self.extent - 2 * self.cell)).all():
                found.append(vertices)
        return found

    def profiles(self, routes):
        """As the plugin samples them."""
        with tempfile.TemporaryDirectory() as folder:
            surveyor, crs = (
                land.open_surveyor(self.write(folder), design=DESIGN),
                QgsCoordinateReferenceSystem(land.UTM),
            )
            for vertices in routes:
                yield surveyor.survey(Alignment.along(np.add(vertices, (land.EAST, land.NORTH)), crs))[0]
            surveyor.close()

    def solvable(self, length, **shape):
        """About this many kilometres of the routes that have a layout without extra tension towers."""
        found, routes = [], self.routes(2000, **shape)
        for vertices, profile in zip(routes, self.profiles(routes)):
            found += [] if searched(profile, EXACT).gaps else [vertices]
            if kilometres(found) >= length:
                break
        return found


def searched(profile, options):
    return spot(profile, DESIGN, options, explain=False)


def seeded(name, slope, cells=2048, cell=30.0):
    """Fractal ground with this root-mean-square slope along any line."""
    random = np.random.default_rng(1967)
    frequency = np.hypot(np.fft.fftfreq(cells, cell)[:, None], np.fft.rfftfreq(cells, cell))
    amplitude = np.hypot(frequency, 1 / 4000) ** -2.3
    levels = np.fft.irfft2(amplitude * np.exp(2j * np.pi * random.random(amplitude.shape)))
    levels *= slope / (np.diff(levels) / cell).std()
    return Terrain(name, levels - levels.min() + 100, cell)


def rolling():
    return seeded("rolling", 0.06)


def steep():
    return seeded("steep", 0.2)


def jacksboro():
    """The real DEM, of 3 arc-second cells, stretched east-west onto square ones."""
    with np.load(JACKSBORO) as data:
        levels, cell = data["elevation"][::-1].astype(float), float(data["dy"]) * 111_000
        across = math.cos(math.radians(float(data["ymin"]))) * np.arange(levels.shape[1])
    columns = np.arange(int(across[-1]))
    return Terrain("Jacksboro", np.array([np.interp(columns, across, row) for row in levels]), cell)


def route_file(folder, routes, name="routes"):
    layer = files.routes({str(i): vertices.tolist() for i, vertices in enumerate(routes)})
    return files.saved(layer, Path(folder) / f"{name}.gpkg")


def kilometres(routes):
    return sum(np.hypot(*np.diff(vertices, axis=0).T).sum() for vertices in routes) / 1000
