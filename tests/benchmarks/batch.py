"""Time and peak memory of one run over many routes of 10 km, with every output written to a file."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import processing
from harness import peak_megabytes, start_qgis
from qgis.core import QgsProcessingFeedback

from support import files, land
from support.results import KEYS

LEGS = (3000, 4000, 3000)
CELL, CELLS = 30.0, 1200


class Gauge(QgsProcessingFeedback):
    """Notes the peak memory as each route is done."""

    def __init__(self):
        super().__init__()
        self.peaks = []

    def pushInfo(self, text):
        if text.startswith("Route "):
            self.peaks.append(peak_megabytes())


def rolling(x, y):
    return 300 + 30 * np.sin(x / 900) * np.cos(y / 1300) + 9 * np.sin((x + 2 * y) / 410) + 3 * np.cos((2 * x - y) / 170)


def candidates(count):
    """Each starts in the middle of the DEM and bends twice."""
    random = np.random.default_rng(1967)
    for number in range(count):
        heading = random.uniform(0, 2 * np.pi) + random.uniform(-0.5, 0.5, len(LEGS)).cumsum()
        legs = np.column_stack([np.cos(heading), np.sin(heading)]) * np.array(LEGS)[:, None]
        yield str(number), np.vstack([random.uniform(11_000, 25_000, 2), legs]).cumsum(axis=0).tolist()


def main(count=1000):
    _provider, gauge = start_qgis(), Gauge()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parameters = {
            "ROUTE": files.saved(files.routes(dict(candidates(count))), folder / "routes.gpkg"),
            "DEM": land.terrain(folder / "dem.tif", rolling, (CELLS, CELLS), land.grid(CELL, 0, CELL * CELLS)),
            "REPORT": str(folder / "report.html"),
            **{key: str(folder / f"{key}.gpkg") for key in KEYS},
        }
        began = time.perf_counter()
        result = processing.run("towerspotter:spot", parameters, feedback=gauge)
        print(
            f"{count:,} routes of 10 km: {time.perf_counter() - began:.0f} s, {result['TOWER_COUNT']:,} towers, "
            f"{result['FAILED_ROUTES']} routes failed"
        )
    print(
        f"Peak memory: {gauge.peaks[count // 10]:.0f} MB after a tenth of the routes, "
        f"{gauge.peaks[count // 2]:.0f} MB after half, {peak_megabytes():.0f} MB at the end"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
