"""Many routes at once, by every way in. The examples are read from docs/batch.md."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import processing
import pytest
from qgis.core import QgsProcessingModelAlgorithm, QgsProject, QgsVectorLayer

import tower_spotter
from support import files
from support.lines import line, multiline, point, scratch
from support.results import Log, rows, spotted

pytestmark = pytest.mark.usefixtures("provider")
ROOT = Path(tower_spotter.__file__).resolve().parent
PAGE = (ROOT / "docs" / "batch.md").read_text(encoding="utf-8")
# On level ground, a route that is 1 km longer needs more towers, whatever the design.
CANDIDATES = {"South": ((0, -500), (2000, -500)), "Abroad": ((0, 9000), (900, 9000)), "North": ((0, 500), (900, 500))}
RANKED = [("South", "ok", 2), ("Abroad", "incomplete", None), ("North", "ok", 1)]


def section(title):
    return PAGE.split(f"\n## {title}\n")[1].split("\n## ")[0]


def example(title):
    return re.search(r"```\w+\n(.*?)```", section(title), re.DOTALL)[1]


def ranking(table):
    return [(row["route"], row["status"], row["rank"]) for row in table]


def rows_in(path):
    return rows(QgsVectorLayer(str(path)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    files.dem(tmp_path, files.level)
    files.saved(files.routes(CANDIDATES), tmp_path / "candidates.gpkg")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    QgsProject.instance().clear()


def test_routes_are_ranked_and_those_that_fail_leave_the_rest(tmp_path):
    """On level ground the lowest towers span 350 m: a route costs 800 for its ends and 100 for each tower between."""
    layer = scratch(
        ("", "Empty"),
        (multiline([(0, 0), (1000, 0)]), "Twin"),
        (multiline([(0, 100), (1000, 100)]), "Twin"),
        (multiline([(0, 200), (50, 200)], [(0, 300), (600, 300)]), None),
        (multiline([(0, 400), (900, 400), (500, 400)]), "Doubles back"),
        (multiline([(0, 500), (600, 500), (600, 5000)]), "Leaves the DEM"),
        (multiline([(0, -500), (600, -500), (1200, -600)]), "Bad pin"),
        (multiline([(0, -900), (0, -900)]), "No length"),
        kind="MultiLineString",
        fields=["name:string"],
    )
    pins = scratch((point(600, -500), "suspension"), kind="Point", fields=["kind:string"])
    run = spotted(tmp_path, ROUTE=layer, DEM=files.dem(tmp_path, files.level), FIXED_TOWERS=pins)
    assert [(row["route"], row["status"], row["cost"], row["rank"]) for row in run.rows("SUMMARY")] == [
        ("Empty", "error", None, None),
        ("Twin (2)", "ok", 1000, 3),
        ("Twin (3)", "ok", 1000, 3),
        ("4 part 1", "ok", 800, 1),
        ("4 part 2", "ok", 900, 2),
        ("Doubles back", "incomplete", None, None),
        ("Leaves the DEM", "incomplete", None, None),
        ("Bad pin", "error", None, None),
        ("No length", "error", None, None),
    ]
    assert (run.outputs["TOTAL_COST"], run.outputs["FAILED_ROUTES"]) == (3700, 5)
    failed = {row["route"] for row in run.rows("SUMMARY") if row["status"] != "ok"}
    assert {row["route"] for row in run.rows("PROBLEMS") if row["severity"] == "error"} == failed
    assert {error.split(":")[0] for error in run.log.errors} == {f"Route {name}" for name in failed}
    assert [row["length"] for row in run.rows("SPANS") if row["route"].startswith("4")] == [50, 300, 300]


def test_progress_covers_the_whole_job(tmp_path):
    log, seen = Log(), []
    log.progressChanged.connect(lambda percent: seen.append((percent, sum(": ok;" in words for words in log.infos))))
    spotted(tmp_path, log=log, ROUTE=scratch(*(line((0, y), (900, y)) for y in range(0, 400, 100))), ROUTE_ID=None)
    percent, done = np.array(seen).T
    assert (np.diff(percent) >= 0).all()
    assert percent[-1] == 100
    assert [percent[done == routes][0] for routes in (1, 2, 3)] == pytest.approx([25, 50, 75], abs=7)


def test_from_python(folder, capsys):
    exec(example("From Python"), {})
    assert ranking(rows_in(folder / "summary.gpkg")) == RANKED
    assert "1 North ok" in capsys.readouterr().out
    assert {row["route"] for row in rows_in(folder / "towers.gpkg")} == {"North", "South"}


def test_from_the_command_line(folder):
    plugins = folder / "config" / "profiles" / "default" / "python" / "plugins"
    plugins.mkdir(parents=True)
    (plugins / "tower_spotter").symlink_to(ROOT)
    program = shutil.which("qgis_process.bin") or "qgis_process"
    # As for a user: the plugin is found through the profile, by QGIS's own Python.
    environment = {
        **os.environ,
        "PYTHONPATH": "",
        "PATH": os.defpath,
        "QGIS_CUSTOM_CONFIG_PATH": str(folder / "config"),
    }
    script = example("From the command line").replace("qgis_process", program)
    done = subprocess.run(["sh", "-ec", script], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"FAILED_ROUTES:\s+1\n", done.stdout)
    with (folder / "summary.csv").open(encoding="utf-8-sig") as file:
        assert ranking(csv.DictReader(file)) == [(name, status, str(rank or "")) for name, status, rank in RANKED]
    assert "Abroad" in (folder / "report.html").read_text(encoding="utf-8")


def test_in_the_batch_dialog(folder):
    for name in ("North", "South"):
        files.saved(files.routes({name: CANDIDATES[name]}), folder / f"{name.lower()}.gpkg")
    lines = [text for text in section("Many layers, in the batch dialog").splitlines() if text.startswith("| ")]
    labels, north, south = ([cell.strip(" `") for cell in text.strip("|").split("|")] for text in lines)
    table = [{label: str(folder / cell) for label, cell in zip(labels, cells)} for cells in (north, south)]
    command = [sys.executable, "-m", "support.batch_dialog", json.dumps(table)]
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(folder / "config")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    summaries = [rows_in(folder / f"{name}_summary.gpkg") for name in ("north", "south")]
    assert [(row["status"], row["length"]) for (row,) in summaries] == [("ok", 900), ("ok", 2000)]
    assert [rows_in(folder / cells[2])[-1]["chainage"] for cells in (north, south)] == [900, 2000]
    loaded = {Path(source.split("|")[0]).name for source in done.stdout.splitlines()}
    assert loaded >= {*north[2:], *south[2:]}


def test_in_a_model(folder):
    shutil.copy(ROOT / "docs" / "cheapest-route.model3", folder)
    exec(example("In a model"), {})
    assert ranking(rows_in(folder / "cheapest.gpkg")) == [("North", "ok", 1)]


def test_the_model_designers_form_keeps_what_is_set_and_leaves_the_rest_empty(folder, qgis_iface):
    """A form that turned an empty clearance into 0 would silently override the design."""
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "docs" / "cheapest-route.model3"))
    assert model.validate() == (True, [])
    inputs = {"routes": "candidates.gpkg", "name": "name", "dem": "dem.tif", "best:Cheapest": "TEMPORARY_OUTPUT"}
    before = rows(processing.run(model, inputs)["best:Cheapest"])
    form = ModelerParametersDialog(model.childAlgorithm("spot").algorithm(), model, "spot")
    model.setChildAlgorithm(form.createAlgorithm())
    form.close()
    assert len(model.childAlgorithm("spot").parameterSources()) > 30
    assert rows(processing.run(model, inputs)["best:Cheapest"]) == before
    assert ranking(before) == [("North", "ok", 1)]
