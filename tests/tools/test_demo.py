import subprocess
import sys
from pathlib import Path

import pytest
from qgis.core import QgsProject, QgsVectorLayer


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """What the demo printed, and its folder, since moved."""
    folder = tmp_path_factory.mktemp("demo") / "first place"
    script = "import pathlib, sys; from tower_spotter.tools.demo import main; main(pathlib.Path(sys.argv[1]))"
    printed = subprocess.check_output([sys.executable, "-c", script, folder], text=True)
    return printed, folder.rename(folder.with_name("second place"))


def test_sample_route_is_solved_and_every_tower_printed(demo):
    printed, folder = demo
    (summary,) = QgsVectorLayer(str(folder / "summary.gpkg")).getFeatures()
    assert (summary["route"], summary["status"]) == ("Westfield to Eastmoor", "ok")
    _header, *rows = printed.partition("\nTowers\n")[2].partition("\n\n")[0].splitlines()
    assert [int(row.split()[0]) for row in rows] == list(range(1, summary["towers"] + 1))


def test_moved_project_opens_on_the_route_with_all_its_layers(demo):
    _, folder = demo
    project = QgsProject()
    assert project.read(str(folder / "demo.qgz"))
    layers = {Path(layer.source().partition("|")[0]): layer for layer in project.mapLayers().values()}
    assert all(layer.isValid() for layer in layers.values())
    assert {folder / "towers.gpkg", folder / "spans.gpkg", folder / "sample" / "dem.tif"} <= set(layers)
    assert project.viewSettings().defaultViewExtent().contains(layers[folder / "towers.gpkg"].extent())
