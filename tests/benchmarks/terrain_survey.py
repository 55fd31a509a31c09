"""Times Terrain from survey on LAS files of 20 million points, and measures its ground against the true one."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import laspy
import numpy as np
import processing
from harness import peak_megabytes, print_table, start_qgis
from osgeo import gdal

from support import files
from support.land import EAST, NORTH
from support.point_clouds import GROUND, TREE, las_header, las_points

POINTS, AT_ONCE, WIDTH = 20_000_000, 500_000, 200
AHEAD, RIGHT = np.array([0.8, 0.6]), np.array([0.6, -0.8])
CASES = ((2_000, None), (20_000, None), (20_000, 1), (100_000, None))  # the strip's length, and CELL_SIZE


def ground(x, y):
    return 300 + 40 * np.sin(x / 400) * np.cos(y / 310) + 2 * np.sin(x / 23 + y / 31)


def write_cloud(path, length):
    """A slanting strip, in no order. Four points in ten are ground, with 0.03 m of noise; the others are trees."""
    header, rng = las_header(), np.random.default_rng(1)
    with laspy.open(path, "w", header=header) as writer:
        for _ in range(POINTS // AT_ONCE):
            along, across = rng.uniform((-20, -WIDTH / 2), (length + 20, WIDTH / 2), (AT_ONCE, 2)).T
            x, y = (np.outer(along, AHEAD) + np.outer(across, RIGHT)).T
            is_ground = rng.random(AT_ONCE) < 0.4
            z = ground(x, y) + np.where(is_ground, rng.normal(0, 0.03, AT_ONCE), rng.uniform(1, 20, AT_ONCE))
            writer.write_points(las_points(header, np.column_stack([x, y, z, np.where(is_ground, GROUND, TREE)])))


def measure(path, length, cell):
    """Prints one row of the table. It runs in a process of its own, so that the peak memory is the run's."""
    _provider = start_qgis()
    dem, surface = (str(Path(path).with_name(name)) for name in ("dem.tif", "surface.tif"))
    given = {"ROUTE": files.routes({"A": ((0, 0), AHEAD * length)}), "POINT_CLOUDS": [path], "CELL_SIZE": cell or None}
    began, began_cpu = time.perf_counter(), time.process_time()
    processing.run("towerspotter:terrain", {**given, "DEM": dem, "SURFACE": surface})
    figures = f"{time.perf_counter() - began:.1f}", f"{time.process_time() - began_cpu:.1f}", f"{peak_megabytes():.0f}"
    file, errors = gdal.Open(dem), []
    left, size, _, top, _, _ = file.GetGeoTransform()
    for x, y in np.outer(np.linspace(0, length, 1000), AHEAD):
        column, row = int((EAST + x - left) / size), int((top - NORTH - y) / size)
        true = ground(left + (column + 0.5) * size - EAST, top - (row + 0.5) * size - NORTH)
        errors.append(abs(file.ReadAsArray(column, row, 1, 1)[0, 0] - true))
    print(f"{length / 1000:g}", f"{size:g}", *figures, f"{np.median(errors):.3f}", f"{max(errors):.2f}")


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "cloud.las"))
        for length, cell in CASES:
            write_cloud(path, length)
            command = [sys.executable, __file__, path, str(length), str(cell or 0)]
            rows.append(subprocess.check_output(command, text=True).split())
    header = ["Strip, km", "Cell, m", "Seconds", "CPU seconds", "Peak MB", "Median error, m", "Worst, m"]
    print_table(f"Terrain from a LAS file of {POINTS:,} points, {WIDTH} m wide", header, rows)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1], *map(float, sys.argv[2:]))
    else:
        main()
