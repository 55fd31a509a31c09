"""Time by stage and peak memory of whole runs of towerspotter:spot that write the towers, each in a new process."""

import importlib
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter

import numpy as np
import processing
import terrains
from harness import peak_megabytes, print_table, start_qgis
from terrains import OVERRIDES, PLAIN, kilometres

STAGES = {
    "Sample": ("survey.surveyor", "Surveyor", "survey"),
    "Search": ("engine.spot", None, "plan"),
    "Refine": ("engine.spot", None, "refine_layout"),
    "Check": ("pipeline", None, "check"),
}
HEADER = ["Case", "km", *STAGES, "Read, write", "Total", "Per 100 km", "MB"]
FOOT = 0.3048


def cases():
    """(label, terrain, routes, parameters)"""
    rolling, steep, real = terrains.rolling(), terrains.steep(), terrains.jacksboro()
    usual = {
        terrain.name: terrain.solvable(100, legs=1 if terrain is not rolling else 3)
        for terrain in (rolling, real, steep)
    }
    for terrain in (rolling, real, steep):
        yield f"{terrain.name}", terrain, usual[terrain.name], PLAIN
    yield "rolling, refined", rolling, usual["rolling"], {**PLAIN, "REFINE": True}
    for terrain in (rolling, real, steep):
        yield f"{terrain.name}, every default", terrain, usual[terrain.name], {}
    yield "rolling, one section", rolling, rolling.solvable(50, legs=1, leg=(50_000, 50_000)), PLAIN
    for sections in (3, 33, 333):
        yield f"rolling, {sections} sections", rolling, [winding(sections)], {**PLAIN, "EXTRA_TENSION": "needed"}
    paper = [np.array([(30_000, 30_000), (30_000 + 10_975 * FOOT, 30_000)])]
    yield "the paper's size", rolling, paper, {**PLAIN, "SITE_STEP": 200 * FOOT}
    yield "the same at 10 m, refined", rolling, paper, OVERRIDES


def winding(sections):
    """One route of 3 km sections, which circles the middle of the seeded terrain as it drifts."""
    turn = np.arange(sections + 1) * 0.2
    return 30_000 + 15_000 * np.column_stack([np.cos(turn) + turn / 150, np.sin(turn)])


def measure(parameters):
    """Runs in the new process. The first run pays for imports, as QGIS's start-up does, and is not counted."""
    _provider, spent = start_qgis(), Counter()
    processing.run("towerspotter:spot", {**parameters, "ROUTE": parameters.pop("WARM_UP")})

    def timed(stage, function):
        def wrapper(*args, **kwargs):
            began = time.perf_counter()
            result = function(*args, **kwargs)
            spent[stage] += time.perf_counter() - began
            return result

        return wrapper

    for stage, (module, owner, name) in STAGES.items():
        holder = importlib.import_module(f"tower_spotter.processing.{module}")
        holder = getattr(holder, owner) if owner else holder
        setattr(holder, name, timed(stage, getattr(holder, name)))
    result = timed("Total", processing.run)("towerspotter:spot", parameters)
    assert result["FAILED_ROUTES"] == 0
    print(json.dumps({**spent, "MB": peak_megabytes()}))


def row(label, terrain, routes, parameters):
    with tempfile.TemporaryDirectory() as folder:
        parameters = {
            "ROUTE": terrains.route_file(folder, routes),
            "WARM_UP": terrains.route_file(folder, [routes[0][0] + np.array([(0, 0), (40, 40)])], "warm"),
            "DEM": terrain.write(folder),
            "OUTPUT": f"{folder}/towers.gpkg",
            **parameters,
        }
        run = subprocess.run([sys.executable, __file__, json.dumps(parameters)], stdout=subprocess.PIPE, check=True)
    spent, length = Counter(json.loads(run.stdout.splitlines()[-1])), kilometres(routes)
    rest = spent["Total"] - sum(spent[stage] for stage in STAGES)
    seconds = [*(spent[stage] for stage in STAGES), rest, spent["Total"], spent["Total"] / length * 100]
    return [label, f"{length:,.1f}", *(f"{value:.2f}" for value in seconds), f"{spent['MB']:.0f}"]


def main():
    _provider = start_qgis()
    print_table(
        "Seconds, and peak memory with QGIS's own",
        HEADER,
        [row(*case) for case in cases()],
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(json.loads(sys.argv[1]))
    else:
        main()
