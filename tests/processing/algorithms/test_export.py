import csv
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import openpyxl
import processing
import pytest
from qgis.core import (
    QgsApplication,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
)
from qgis.PyQt.QtCore import QEventLoop

from support import drawn, files, land
from support.exported import NAME, let_files_close, level
from support.results import Log, spotted
from tower_spotter.processing.documents.exports.dxf import write_dxf
from tower_spotter.processing.documents.exports.kml import write_kml
from tower_spotter.processing.documents.exports.schedule import write_schedule
from tower_spotter.processing.engine.progress import Progress

pytestmark = pytest.mark.usefixtures("provider")
SUFFIXES = {"SHEETS": "pdf", "SCHEDULE": "xlsx", "DXF": "dxf", "PLAN_DXF": "plan.dxf", "KML": "kml"}


@pytest.fixture
def run(tmp_path):
    run = spotted(tmp_path, "gpkg", ROUTE=files.routes({NAME: files.BENT}))
    yield run
    run.layers.clear()  # a file's layer crashes if it outlives QGIS, as those of the last test's fixtures would


@pytest.fixture
def targets(tmp_path):
    (tmp_path / "Pläne").mkdir()
    return {key: str(tmp_path / "Pläne" / f"line.{suffix}") for key, suffix in SUFFIXES.items()}


def export(towers, log=None, **parameters):
    return processing.run("towerspotter:export", {"TOWERS": towers, **parameters}, feedback=log)


def staking(path):
    header, *rows = openpyxl.load_workbook(path).active.values
    return [dict(zip(header, row)) for row in rows]


def words_in(targets):
    pdf = subprocess.run(["pdftotext", targets["SHEETS"], "-"], capture_output=True, text=True, check=True).stdout
    return [
        pdf,
        str([list(sheet.values) for sheet in openpyxl.load_workbook(targets["SCHEDULE"])]),
        *(
            " ".join(ezdxf.decode_dxf_unicode(text.text) for text in ezdxf.readfile(targets[key]).query("MTEXT"))
            for key in ("DXF", "PLAN_DXF")
        ),
        " ".join(ElementTree.parse(targets["KML"]).getroot().itertext()),
    ]


def test_every_file_comes_from_the_towers_layer_alone(run, tmp_path, targets):
    for name in ("dem.tif", "design.ini", "types.csv"):
        (tmp_path / name).unlink()
    assert export(run.outputs["OUTPUT"], **targets) == targets
    assert [NAME in words and "VIOLATIONS" not in words for words in words_in(targets)] == [True] * 5
    rows, towers = staking(targets["SCHEDULE"]), list(run.layers["OUTPUT"].getFeatures())
    assert len(rows) == len(towers) > 5
    for row, tower in zip(rows, towers):
        point = tower.geometry().constGet()
        found = [row[f"{key} (m)"] for key in ("Easting", "Northing", "Ground level", "Weight span")]
        assert found == pytest.approx([point.x(), point.y(), point.z(), tower["wt_span"]], abs=0.006)
    assert [row["Angle (°)"] for row in rows if row["Angle (°)"]] == [36.87]


def test_temporary_layers_and_files_in_feet(tmp_path):
    layers = spotted(tmp_path, DESIGN_FILE=files.design_file(tmp_path, "ft")).layers
    outputs = export(layers["OUTPUT"], SPANS=layers["SPANS"], PROFILE=layers["PROFILE"], SCHEDULE="TEMPORARY_OUTPUT")
    assert list(outputs) == ["SCHEDULE"]
    assert staking(outputs["SCHEDULE"])[-1]["Chainage (ft)"] == pytest.approx(2200 / 0.3048, abs=0.01)


def test_unsaved_edits_are_exported_and_judged(run, targets):
    towers, log = run.layers["OUTPUT"], Log()
    _, second, third, *_ = towers.getFeatures()
    towers.startEditing()
    towers.changeGeometry(second.id(), QgsGeometry.fromWkt(f"PointZ({land.EAST + 123} {land.NORTH} 0)"))
    towers.deleteFeature(third.id())
    export(towers, log, **targets)
    towers.rollBack()
    assert ["VIOLATIONS" in words for words in words_in(targets)] == [True] * 5
    assert staking(targets["SCHEDULE"])[1]["Chainage (m)"] == 123
    assert ["max_span" in warning for warning in log.warnings] == [True]


def test_incomplete_and_failed_routes_say_so_and_one_route_can_be_chosen(tmp_path, targets):
    routes = files.routes({"Good": files.BENT, "Off": ((0, 0), (1200, 0), (1900, 1100)), "Dot": ((5, 5), (5, 5))})
    towers = spotted(tmp_path, "gpkg", ROUTE=routes).outputs["OUTPUT"]
    export(towers, **targets)
    assert ["INCOMPLETE" in words and "FAILED" in words for words in words_in(targets)] == [True] * 5
    export(towers, ROUTE_NAME="Good", SCHEDULE=str(tmp_path / "good.CSV"))
    with (tmp_path / "good.CSV").open(encoding="utf-8-sig") as file:
        assert {row["Route"] for row in csv.DictReader(file)} == {"Good"}


def test_page_and_scales_reach_the_sheets(run, targets):
    export(run.outputs["OUTPUT"], PAGE_SIZE="A1", HORIZONTAL_SCALE=5000, VERTICAL_SCALE=500, **targets)
    info = subprocess.run(["pdfinfo", targets["SHEETS"]], capture_output=True, text=True, check=True).stdout
    assert re.search(r"Pages: +2\n.*\(A1\)", info, re.DOTALL)
    assert re.search(r"1:5000\b.*1:500\b", words_in(targets)[0], re.DOTALL)


def test_in_the_background_as_from_the_toolbox(run, provider, targets):
    context, log, loop = QgsProcessingContext(), Log(), QEventLoop()
    task = QgsProcessingAlgRunnerTask(
        provider.algorithm("export"), {"TOWERS": run.outputs["OUTPUT"], **targets}, context, log
    )
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert (log.errors, [NAME in words for words in words_in(targets)]) == ([], [True] * 5)


class Cancelling(Log):
    def __init__(self):
        super().__init__()
        self.progressChanged.connect(lambda percent: percent >= 75 and self.cancel())


@pytest.mark.parametrize("trouble", ["read-only", "Cancelled"])
def test_no_file_is_replaced_unless_all_are(run, targets, trouble):
    for path in map(Path, targets.values()):
        path.write_text("old")
    path.chmod(0o444 if trouble == "read-only" else 0o644)
    with pytest.raises(QgsProcessingException, match=trouble):
        export(run.outputs["OUTPUT"], Cancelling(), **targets)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"] * 5


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"SHEETS": None}, "nothing to write"),
        ({"SCHEDULE": "{}/s.ods"}, "ends in .xlsx or .csv"),
        ({"SCHEDULE": "{}/types.csv"}, "which is the input CATALOGUE"),
        ({"DXF": "{}/no/p.dxf"}, "does not exist"),
        ({"HORIZONTAL_SCALE": 0}, "horizontal scale is 0"),
        ({"DXF_EXAGGERATION": 0}, "DXF_EXAGGERATION is 0"),
        ({"LOGO": "{}/types.csv"}, "cannot be read as a picture"),
        ({"LOGO": "{}/gone.png"}, "gone.png' does not exist"),
        ({"MAP_LAYERS": "{}/gone.tif"}, "MAP_LAYERS"),
        ({"ROUTE_NAME": "South"}, "has no route 'South'"),
        ({"TOWERS": "{}/profile.gpkg"}, "is not the towers layer of a result"),
    ],
)
def test_refusals(run, tmp_path, parameters, words):
    given = {key: value.format(tmp_path) if isinstance(value, str) else value for key, value in parameters.items()}
    with pytest.raises(QgsProcessingException, match=words):
        export(run.outputs["OUTPUT"], **{"SHEETS": str(tmp_path / "s.pdf"), **given})
    assert not (tmp_path / "s.pdf").exists()


def test_a_result_that_was_moved_with_its_folder(run, tmp_path, tmp_path_factory):
    count, moved = len(run.rows()), tmp_path_factory.mktemp("moved") / "result"
    run.layers.clear()
    let_files_close()
    shutil.move(tmp_path, moved)
    assert len(staking(export(str(moved / "output.gpkg"), SCHEDULE=str(moved / "s"))["SCHEDULE"])) == count


@pytest.mark.parametrize(("write", "name"), [(write_schedule, "s.xlsx"), (write_dxf, "p.dxf"), (write_kml, "e.kml")])
def test_cancel_is_heard_at_every_tower_of_one_route(tmp_path, write, name):
    heard = []
    write(tmp_path / name, [level(range(0, 6001, 300))], drawn.DESIGN, progress=Progress(heard.append))
    assert len(heard) > 20
