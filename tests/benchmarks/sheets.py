"""Times the export of a 100 km route with its land, and the report of 1,000 routes of 10 km."""

import re
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import processing
from harness import peak_megabytes, print_table, start_qgis
from size import Listener

from support import files, land
from support.drawn import DESIGN, busy
from support.exported import northwards
from tower_spotter.processing.documents.report import ReportWriter

BUILDINGS, ROADS = 20_000, 300
ROUTE = [(4000 * k, 150 * (k % 2)) for k in range(26)]
CASES = ("Sheets, with the run's land", "Sheets, with chosen layers", "Schedule, both DXF files and KML")


def spot(folder):
    """Rolling ground, with buildings within 1 km of the line, and a road across it every third of a kilometre."""
    random = np.random.default_rng(1)
    dem = land.terrain(folder / "dem.tif", files.rolling, (40, 4040), land.grid(25))
    x, y = random.uniform(0, 100_000, BUILDINGS), random.choice([-1, 1], BUILDINGS) * random.uniform(20, 900, BUILDINGS)
    y += np.interp(x, *np.transpose(ROUTE))
    buildings = land.layer(*(land.box(a, b, a + 12, b + 9) for a, b in zip(x, y)))
    at = np.linspace(170, 99_800, ROADS)
    roads = land.layer(*((files.line([(a - 80, -900), (a + 80, 900)]), f"Lane {a:.0f}") for a in at), field="name")
    parameters = {
        "ROUTE": files.routes({"North": ROUTE}),
        "DEM": dem,
        "RESULT": str(folder / "line.gpkg"),
        "OBSTACLES": [files.saved(buildings, folder / "buildings.gpkg")],
        "CROSSINGS": [files.saved(roads, folder / "roads.gpkg")],
    }
    processing.run("towerspotter:spot", {**parameters, "OUTPUT": "memory:"})


def export(folder, case):
    """Prints one row of the table, with a tab between its cells."""
    sheets = {"SHEETS": "line.pdf"}
    targets = (sheets, sheets, {"SCHEDULE": "s.xlsx", "DXF": "p.dxf", "PLAN_DXF": "m.dxf", "KML": "e.kmz"})[case]
    parameters = {key: str(folder / name) for key, name in targets.items()}
    if case == 1:
        parameters["MAP_LAYERS"] = [str(folder / "buildings.gpkg"), str(folder / "roads.gpkg")]
    listener, began, cpu = Listener(), time.perf_counter(), time.process_time()
    towers = f"{folder / 'line.gpkg'}|layername=towers"
    processing.run("towerspotter:export", {"TOWERS": towers, **parameters}, feedback=listener)
    times = f"{time.perf_counter() - began:.1f}", f"{time.process_time() - cpu:.1f}"
    made = f"{sum((folder / name).stat().st_size for name in targets.values()) / 1e6:.1f} MB"
    if "SHEETS" in targets:
        made += f", {len(re.findall(rb'/Type /Page[^s]', (folder / 'line.pdf').read_bytes()))} sheets"
    print(CASES[case], *times, f"{peak_megabytes():.0f}", f"{listener.longest:.2f}", made, sep="\t")


def time_report(path):
    short, began = replace(busy(30), alignment=northwards(10_000)), time.perf_counter()
    with ReportWriter(path, DESIGN) as report:
        for number in range(1000):
            report.add(replace(short, name=str(number)))
        report.finish()
    print(f"\nReport of 1,000 routes of 10 km: {time.perf_counter() - began:.1f} s, {path.stat().st_size / 1e6:.0f} MB")


def main():
    _provider = start_qgis()
    if len(sys.argv) == 3:  # each case has a process of its own, for its peak memory
        export(Path(sys.argv[1]), int(sys.argv[2]))
        return
    with tempfile.TemporaryDirectory() as folder:
        spot(Path(folder))
        commands = ([sys.executable, __file__, folder, str(case)] for case in range(len(CASES)))
        rows = [subprocess.check_output(command, text=True).strip().split("\t") for command in commands]
        title = f"Export of 100 km at the default scales, with {BUILDINGS:,} buildings and {ROADS} roads"
        print_table(title, ("Files", "Seconds", "Of CPU", "Peak MB", "Longest wait to cancel (s)", "Result"), rows)
        time_report(Path(folder, "report.html"))


if __name__ == "__main__":
    main()
