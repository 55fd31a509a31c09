"""What optimising a route saves and takes, by MAX_SHIFT, beside a least-cost raster path; and how its time grows.

Arguments choose among the parts: saving and length, which are the default, and presets.
"""

import heapq
import math
import sys
import tempfile
import time
from itertools import product

import numpy as np
import processing
import terrains
from harness import peak_megabytes, print_table, start_qgis
from qgis.core import QgsProcessingFeedback

from support import files, land
from tower_spotter.processing.engine import PRESETS
from tower_spotter.processing.survey.route.simplify import straighten

SHIFTS = (100, 300, 2000)
SLOPE_WEIGHTS = (0.5, 2.0)  # a step of the raster path costs its length times 1 + this times the slope
RASTER_CELL = 30.0  # coarser terrain is divided, so that a narrow corridor is several cells wide
ROOM = 0.8  # the share of MAX_SHIFT that the raster path may use; the rest is for straightening it
TOLERANCES = (0.1, 0.4, 0.8, 1.2)  # shares of MAX_SHIFT, to which it is straightened


class Stopwatch(QgsProcessingFeedback):
    """Notes the longest time for which a run did not ask whether it was cancelled."""

    def __init__(self):
        super().__init__()
        self.asked, self.longest_wait = time.process_time(), 0.0

    def isCanceled(self):
        now = time.process_time()
        self.asked, self.longest_wait = now, max(self.longest_wait, now - self.asked)
        return False


def winding(length, start, row=math.inf):
    """A route with legs of 2 km that bend at random. After each `row` it steps aside and turns back."""
    random, vertices, heading, run = np.random.default_rng(1967), [np.array(start, float)], 0.0, 0
    for _ in range(length // 2000):
        run += 1
        if run > row / 2000 + 4:
            run, heading = 1, math.pi - heading
        direction = math.pi / 2 if run > row / 2000 else heading
        if run in (row / 2000, 1) and len(vertices) > 1:
            direction = (direction + math.pi / 2) / 2
        direction += random.uniform(-0.35, 0.35)
        vertices.append(vertices[-1] + 2000 * np.array([math.cos(direction), math.sin(direction)]))
    return np.array(vertices)


def run(algorithm, dem, vertices, **given):
    """Returns the total (infinite unless the route is sound), the processor's time, and the longest wait."""
    parameters = {"ROUTE": files.routes({"Route": vertices.tolist()}), "DEM": dem, **given}
    began, watch = time.process_time(), Stopwatch()
    outputs = processing.run(f"towerspotter:{algorithm}", parameters, feedback=watch)
    total = math.inf if outputs["FAILED_ROUTES"] else outputs["GRAND_TOTAL"]
    return total, time.process_time() - began, watch.longest_wait


def raster_path(terrain, vertices, shift, slope_weight):
    """The least-cost path between a route's ends, from cell to cell in eight directions, within `shift` of it."""
    parts, slope = round(terrain.cell / RASTER_CELL), np.hypot(*np.gradient(terrain.levels, terrain.cell))
    slope = slope.repeat(parts, axis=0).repeat(parts, axis=1)
    centres = (np.indices(slope.shape)[::-1].reshape(2, -1).T + 0.5) * (terrain.cell / parts)
    boxed = ((centres > vertices.min(axis=0) - shift) & (centres < vertices.max(axis=0) + shift)).all(axis=1)
    inside = np.zeros(len(centres), bool)
    inside[boxed] = land.alignment(vertices).locate(centres[boxed] + (land.EAST, land.NORTH))[1] <= shift
    cost, width = 1 + slope_weight * slope.ravel(), slope.shape[1]
    start, end = (int(np.hypot(*(centres - vertex).T).argmin()) for vertex in vertices[[0, -1]])
    steps = [(down * width + right, math.hypot(down, right)) for down, right in product((-1, 0, 1), repeat=2)]
    before, queue = {}, [(0.0, start, start)]
    while end not in before:
        so_far, cell, last = heapq.heappop(queue)
        if cell not in before:
            before[cell] = last
            for other, length in ((cell + step, length) for step, length in steps):
                if inside[other] and other not in before:
                    heapq.heappush(queue, (so_far + length * (cost[cell] + cost[other]) / 2, other, cell))
    cells = [end]
    while cells[-1] != start:
        cells.append(before[cells[-1]])
    return np.vstack([vertices[0], centres[cells[-2:0:-1]], vertices[-1]])


def baseline(terrain, dem, vertices, shift):
    """The least total among the raster paths, straightened in several ways, that stay in the corridor."""
    drawn, totals = land.alignment(vertices), [math.inf]
    for path in (raster_path(terrain, vertices, ROOM * shift, weight) for weight in SLOPE_WEIGHTS):
        for corners in (straighten(path, share * shift) for share in TOLERANCES):
            route = land.alignment(corners)
            if drawn.locate(route.xy(np.arange(0, route.length, 10.0)))[1].max() <= shift:
                totals.append(run("spot", dem, corners)[0])
    return min(totals)


def saved(total, drawn):
    if math.isinf(total) or math.isinf(drawn):
        return "not sound" if math.isinf(total) else "sound, unlike the drawn"
    return f"{100 * (1 - total / drawn):.1f} %"


def saving(folder):
    rows, vertices = [], winding(20_000, (4000, 12_000))
    for terrain in (terrains.rolling(), terrains.jacksboro()):
        dem = terrain.write(folder)
        drawn = run("spot", dem, vertices)[0]
        for shift in SHIFTS:
            total, seconds, wait = run("align", dem, vertices, MAX_SHIFT=shift)
            savings = saved(total, drawn), saved(baseline(terrain, dem, vertices, shift), drawn)
            rows.append([terrain.name, f"{shift:,} m", *savings, f"{seconds:.0f} s", f"{wait:.2f} s"])
    header = ["Terrain", "MAX_SHIFT", "Saving", "Saving of a raster path", "Time", "Longest wait to cancel"]
    print_table("Optimising 20 km with the default preset", header, rows)


def presets(folder):
    rows, vertices, dem = [], winding(20_000, (4000, 12_000)), terrains.rolling().write(folder)
    for name in PRESETS:
        total, seconds, _ = run("align", dem, vertices, DESIGN=name)
        rows.append([name, saved(total, run("spot", dem, vertices, DESIGN=name)[0]), f"{seconds:.0f} s"])
    print_table("Optimising 20 km of rolling ground within 100 m", ["Preset", "Saving", "Time"], rows)


def length(folder):
    rows, times, dem = [], [], terrains.rolling().write(folder)
    for metres in (6_000, 60_000):
        vertices = winding(metres, (8000, 8000), row=40_000)
        total, seconds, wait = run("align", dem, vertices)
        gain = saved(total, run("spot", dem, vertices)[0])
        times.append(seconds)
        rows.append([f"{metres // 1000} km", gain, f"{seconds:.1f} s", f"{seconds / times[0]:.1f}", f"{wait:.2f} s"])
    header = ["Length", "Saving", "Time", "Times as long", "Longest wait to cancel"]
    print_table("Optimising on rolling ground within 100 m", header, rows)


def main(names):
    _provider, parts = start_qgis(), {"saving": saving, "presets": presets, "length": length}
    with tempfile.TemporaryDirectory() as folder:
        for name in names or ["saving", "length"]:
            parts[name](folder)
            print(f"\nPeak memory so far: {peak_megabytes():.0f} MB\n")


if __name__ == "__main__":
    main(sys.argv[1:])
