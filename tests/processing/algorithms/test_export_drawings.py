"""What the sheets take from the project and the run: the title block, the land, and what a dialog offers."""

import re
import shutil
from pathlib import Path

import ezdxf
import processing
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtGui import QColor, QImage

from support import files, land
from support.exported import let_files_close, pages, poppler
from support.results import Log, spotted
from tower_spotter.processing.algorithms.export import Export
from tower_spotter.processing.documents.report import write_report

pytestmark = pytest.mark.usefixtures("provider", "project")
RELEASED = Path(__file__).parents[2] / "released"
TITLE = {
    "PROJECT": "Sheffield <b>north</b>",
    "CLIENT": "Öl & Söhne",
    "DRAWING_NUMBER": "TS-100",
    "REVISION": "P3",
    "DRAWN_BY": "Office A",
    "CHECKED_BY": "Office B",
}


@pytest.fixture
def project():
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def roads():
    return land.layer(("LineString(500 -300, 500 300)", "Mill Lane"), field="name", name="lanes")


@pytest.fixture
def run(tmp_path):
    run = spotted(tmp_path, ROUTE_ID=None)
    yield run
    run.layers.clear()


def sheets(run, folder, log=None, **parameters):
    given = {"TOWERS": run.layers["OUTPUT"], "PROFILE": run.layers["PROFILE"], "HORIZONTAL_SCALE": 10_000}
    processing.run("towerspotter:export", {**given, "SHEETS": str(folder / "s.pdf"), **parameters}, feedback=log)
    return pages(folder / "s.pdf")


def logo(path):
    image = QImage(1600, 400, QImage.Format.Format_RGB32)
    image.fill(QColor("red"))
    image.save(str(path))
    return str(path)


def offered(provider):
    dialogs_own = QgsApplication.processingRegistry().createAlgorithmById("towerspotter:export")
    return {p.name(): (p.defaultValueForGui(), p.defaultValue()) for p in dialogs_own.parameterDefinitions()}


def test_the_title_block_is_on_every_sheet_and_the_project_remembers_it(run, tmp_path, project, provider):
    (tmp_path / "job").mkdir()
    project.setFileName(str(tmp_path / "job" / "p.qgs"))
    texts = sheets(run, tmp_path, LOGO=logo(tmp_path / "job" / "logo.png"), **TITLE)
    assert [all(value in text for value in TITLE.values()) for text in texts] == [True, True]
    assert (
        re.findall(rb"image +(\d+) +(\d+)", poppler("pdfimages", "-list", tmp_path / "s.pdf")) == [(b"800", b"200")] * 2
    )
    assert project.write()
    shutil.copytree(tmp_path / "job", tmp_path / "moved")
    assert project.read(str(tmp_path / "moved" / "p.qgs"))
    remembered = {name: value for name, (value, _) in offered(provider).items()}
    assert remembered.items() >= {**TITLE, "LOGO": str(tmp_path / "moved" / "logo.png")}.items()
    assert TITLE["CLIENT"] in sheets(run, tmp_path)[0]
    assert not project.isDirty()
    assert TITLE["CLIENT"] not in sheets(run, tmp_path, CLIENT="")[0]
    assert not offered(provider)["CLIENT"][0]


def test_a_dialog_offers_the_result_on_screen_and_its_scales_and_scripts_keep_theirs(run, provider, monkeypatch):
    saved = run.stored()
    monkeypatch.setattr(Export, "result_on_screen", staticmethod(lambda: saved))
    values = offered(provider)
    assert values["TOWERS"][0] == run.layers["OUTPUT"].id()
    assert (values["HORIZONTAL_SCALE"], values["VERTICAL_SCALE"]) == ((5000, 2000), (500, 200))


def test_a_route_without_a_name_takes_its_layers(run, tmp_path):
    assert not re.search(r"Route \d", " ".join(sheets(run, tmp_path)))
    assert f"preliminary design {files.routes().name()} Sheet" in pages(tmp_path / "s.pdf")[1]


@pytest.mark.parametrize("is_file", [True, False])
def test_the_plan_shows_the_runs_own_land_and_warns_once_that_is_gone(tmp_path, project, roads, is_file):
    given = files.saved(roads, tmp_path / "lanes.geojson") if is_file else project.addMapLayer(roads)
    run, log = spotted(tmp_path, CROSSINGS=[given]), Log()
    text = sheets(run, tmp_path, log, PLAN_DXF=str(tmp_path / "p.dxf"))[1]
    assert ("lanes" in text, "Mill Lane needs" in text, log.warnings) == (True, True, [])
    assert len(ezdxf.readfile(tmp_path / "p.dxf").query('LWPOLYLINE[layer=="CROSSINGS"]')) == 1
    if is_file:
        let_files_close()
        (tmp_path / "lanes.geojson").unlink()
    project.clear()
    text = sheets(run, tmp_path, log)[1]
    assert ("lanes" in text, "Mill Lane needs" in text) == (False, True)
    assert ["so the plan lacks it" in warning for warning in log.warnings] == [True]


def test_a_result_whose_land_has_changed_is_called_out_of_date(tmp_path, project, roads):
    run, log = spotted(tmp_path, CROSSINGS=[project.addMapLayer(roads)]), Log()
    roads.dataProvider().addFeatures(land.layer("LineString(700 -300, 700 300)", field="name").getFeatures())
    assert "OUT OF DATE" in sheets(run, tmp_path, log)[0]
    assert ["OUT OF DATE" in warning for warning in log.warnings] == [True]


def test_chosen_layers_are_drawn_in_the_background(run, tmp_path, project, provider, roads):
    context, log, loop = QgsProcessingContext(), Log(), QEventLoop()
    context.setProject(project)
    parameters = {
        "TOWERS": run.layers["OUTPUT"],
        "PROFILE": run.layers["PROFILE"],
        "HORIZONTAL_SCALE": 10_000,
        "MAP_LAYERS": [str(tmp_path / "dem.tif"), project.addMapLayer(roads).id()],
        "SHEETS": str(tmp_path / "s.pdf"),
    }
    task = QgsProcessingAlgRunnerTask(provider.algorithm("export"), parameters, context, log)
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert (log.errors, log.warnings) == ([], [])
    on_pages = re.findall(rb"(\d+) +\d+ image", poppler("pdfimages", "-list", tmp_path / "s.pdf"))
    assert (b"1" in on_pages, on_pages.count(b"2")) == (True, 2)  # the key map, and each leg
    context.temporaryLayerStore().removeAllMapLayers()
    (tmp_path / "dem.tif").unlink()  # the run's copy no longer holds it open


def test_the_report_is_written_afresh_with_the_towers_as_they_are(run, tmp_path):
    towers, path = run.layers["OUTPUT"], tmp_path / "report.html"
    write_report(path, run.stored())
    assert f"keeps every rule with {towers.featureCount()} towers" in path.read_text(encoding="utf-8")
    towers.dataProvider().deleteFeatures([feature.id() for feature in towers.getFeatures()][1:3])
    write_report(path, run.stored())
    assert "VIOLATIONS" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("folder", "source"), [("geopackage", "line.gpkg|layername=towers"), ("shapefiles_in_feet", "towers.shp")]
)
def test_a_released_result_exports_with_the_caveat_that_it_lacked(tmp_path, folder, source):
    shutil.copytree(RELEASED / folder, tmp_path / folder)
    towers = tmp_path / folder / source
    targets = {"SHEETS": "s.pdf", "SCHEDULE": "s.xlsx", "DXF": "s.dxf", "PLAN_DXF": "p.dxf", "KML": "s.kml"}
    targets = {key: str(tmp_path / name) for key, name in targets.items()}
    assert processing.run("towerspotter:export", {"TOWERS": str(towers), **targets}) == targets
    first, count = pages(targets["SHEETS"])[0], QgsVectorLayer(str(towers)).featureCount()
    assert "The design leaves out the outer conductors and blow-out" in first
    assert "DEM_UNITS" not in first
    assert len(ezdxf.readfile(targets["PLAN_DXF"]).query("POINT")) == count
