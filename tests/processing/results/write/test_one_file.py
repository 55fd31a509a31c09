"""A whole result in one GeoPackage: as RESULT, saved from the project, and rewritten in place."""

import shutil
import subprocess
import threading
import time
from pathlib import Path

import processing
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsField,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from support import files
from support.results import KEYS, parameters, rows, spotted
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.results.appearance import colour_of, name_of
from tower_spotter.processing.results.project import add_result, set_name_and_colour
from tower_spotter.processing.results.saved_result import SavedResult
from tower_spotter.processing.results.schema import TEXT, TOWERS
from tower_spotter.processing.results.write.destinations import result_table
from tower_spotter.processing.results.write.one_file import is_temporary, save_as_one_file
from tower_spotter.processing.results.write.rewrite import rewrite_result
from tower_spotter.processing.results.write.sink import Sink

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")

RELEASED = Path(__file__).parents[3] / "released"
TABLES = {"towers", "spans", "profile", "problems", "summary", "easement"}
ALONE = dict.fromkeys(KEYS)


def tables(path):
    return {table.name() for table in QgsProviderRegistry.instance().querySublayers(str(path))} - {"layer_styles"}


def loaded(folder, suffix=None, **given):
    """The result as the dialog leaves it in the project."""
    project, before = QgsProject.instance(), set(QgsProject.instance().mapLayers())
    processing.runAndLoadResults("towerspotter:spot", parameters(folder, suffix, **given))
    (towers,) = [layer for layer in project.mapLayersByName("Towers") if layer.id() not in before]
    return SavedResult(towers, project=project)


def opened_elsewhere(path, folder):
    """A copy of the file alone, under another name, which another program makes while QGIS has it open."""
    copy = folder / "elsewhere" / "renamed.gpkg"
    copy.parent.mkdir()
    subprocess.run(["cp", path, copy], check=True)
    QgsProject.instance().clear()
    return SavedResult(add_result(QgsProject.instance(), copy), project=QgsProject.instance())


def add_remark(towers, number):
    towers.dataProvider().addAttributes([QgsField("owner", TEXT)])
    towers.updateFields()
    feature = next(towers.getFeatures(f'"number" = {number}'))
    towers.dataProvider().changeAttributeValues({feature.id(): {towers.fields().indexOf("owner"): "Farm"}})


def test_result_opens_and_exports_alone_anywhere(tmp_path):
    outputs = processing.run("towerspotter:spot", parameters(tmp_path, RESULT=str(tmp_path / "line"), **ALONE))
    assert (outputs["RESULT"], tables(tmp_path / "line.gpkg")) == (str(tmp_path / "line.gpkg"), TABLES)
    assert outputs["OUTPUT"] == f"{tmp_path / 'line.gpkg'}|layername=towers"
    saved = opened_elsewhere(outputs["RESULT"], tmp_path)
    assert {Path(layer.source().partition("|")[0]).name for layer in saved.layers.values()} == {"renamed.gpkg"}
    assert (len(saved.layers), saved.route("North").verdict.cost) == (6, outputs["TOTAL_COST"])
    copy = tmp_path / "elsewhere" / "renamed.gpkg"
    bare = [QgsVectorLayer(f"{copy}|layername={table}") for table in TABLES]
    assert {layer.renderer().type() for layer in bare} == {"RuleRenderer"}
    processing.run("towerspotter:export", {"TOWERS": str(copy), "SCHEDULE": str(tmp_path / "a.csv")})
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 1 + outputs["TOWER_COUNT"]


def test_separate_outputs_are_written_as_well(tmp_path):
    run = spotted(tmp_path, "shp", RESULT=str(tmp_path / "line.gpkg"))
    apart, together = SavedResult(run.layers["OUTPUT"]), SavedResult(QgsVectorLayer(run.outputs["RESULT"]))
    assert apart.layers["PROFILE"].source().endswith("profile.shp")
    assert together.layers["PROFILE"].source().endswith("line.gpkg|layername=profile")
    assert apart.route("North").verdict.cost == together.route("North").verdict.cost == run.outputs["TOTAL_COST"]


def test_its_tables_are_loaded_in_place_of_temporary_layers_and_follow_a_rerun(tmp_path):
    project, path = QgsProject.instance(), str(tmp_path / "line.gpkg")
    saved = loaded(tmp_path, RESULT=path)
    towers = saved.layers["OUTPUT"]
    assert (is_temporary(saved), name_of(project, towers)) == (False, "line")
    colour = colour_of(towers)
    processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path, RESULT=path, CLEARANCE=9))
    (group,) = project.layerTreeRoot().children()
    assert [node.name() for node in group.children()] == [
        "Towers",
        "Problems",
        "Spans",
        "Profile",
        "Summary",
        "Easement",
    ]
    assert (group.name(), colour_of(towers)) == ("line", colour)
    assert SavedResult(towers, project=project).design.rules.clearance == 9


def test_users_tables_in_the_file_are_never_lost(tmp_path):
    path = tmp_path / "mine.gpkg"
    route = files.saved(files.routes(), path, "route")
    spotted(tmp_path, ROUTE=route, RESULT=str(path))
    assert tables(path) == {*TABLES, "route"}
    assert add_result(QgsProject(), path).source().endswith("layername=towers")
    survey = files.saved(files.routes(), tmp_path / "survey.gpkg", "Profile")
    with pytest.raises(QgsProcessingException, match="has a table 'profile' that is no part of a result"):
        spotted(tmp_path, RESULT=str(tmp_path / "survey.gpkg"))
    assert rows(QgsVectorLayer(survey)) == [{"name": "North"}]
    with pytest.raises(QgsProcessingException, match=r"ends in \.gpkg"):
        spotted(tmp_path, RESULT=str(tmp_path / "line.shp"))


@pytest.mark.parametrize("suffix", [None, "shp"])
def test_saving_writes_all_of_it_with_unsaved_edits_and_the_users_fields(tmp_path, suffix):
    project, saved = QgsProject.instance(), loaded(tmp_path, suffix, SPANS=None)
    assert is_temporary(saved) == (suffix is None)
    towers, count = saved.layers["OUTPUT"], saved.layers["OUTPUT"].featureCount()
    add_remark(towers, 1)
    towers.startEditing()
    towers.deleteFeature(2)
    assert save_as_one_file(saved, tmp_path / "kept.gpkg", project) is towers
    assert all("kept.gpkg|" in layer.source() for layer in project.mapLayers().values())
    again = opened_elsewhere(tmp_path / "kept.gpkg", tmp_path)
    assert [row["owner"] for row in rows(again.layers["OUTPUT"])] == ["Farm"] + [None] * (count - 2)
    assert again.recorded("North").summary.status == again.route("North").verdict.status == "violations"
    assert again.layers["SPANS"].featureCount() == count - 2
    assert again.record.inputs["DEM"][0].path.name == "dem.tif"


def test_saving_that_is_refused_changes_nothing(tmp_path):
    project, saved = QgsProject.instance(), loaded(tmp_path)
    saved.layers["SPANS"].setSubsetString('"from_no" = 1')
    for name, words in (("a.gpkg", "has a filter"), ("a.shp", "ends in .gpkg")):
        with pytest.raises(InputError, match=words):
            save_as_one_file(saved, tmp_path / name, project)
    assert ({layer.providerType() for layer in saved.layers.values()}, list(tmp_path.glob("a.*"))) == ({"memory"}, [])


def test_released_result_is_saved_in_one_file(tmp_path):
    folder = shutil.copytree(RELEASED / "shapefiles_in_feet", tmp_path / "old")
    saved = SavedResult(QgsVectorLayer(str(folder / "towers.shp")))
    name, cost = saved.route_names[0], rows(saved.layers["SUMMARY"])[0]["cost"]
    again = SavedResult(save_as_one_file(saved, folder / "line.gpkg", QgsProject.instance()))
    assert (len(again.layers), again.route(name).verdict.status, again.route(name).verdict.cost) == (6, "ok", cost)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_towers_that_are_made_permanent_alone_reopen_checked(tmp_path, suffix):
    project, towers = QgsProject.instance(), loaded(tmp_path).layers["OUTPUT"]
    path, towers_id = files.saved(towers, tmp_path / f"kept.{suffix}"), towers.id()
    towers.setDataSource(path, towers.name(), "ogr", QgsDataProvider.ProviderOptions())
    assert project.write(str(tmp_path / "line.qgz"))
    assert project.read(str(tmp_path / "line.qgz"))
    for saved in (SavedResult(project.mapLayer(towers_id), project=project), SavedResult(QgsVectorLayer(path))):
        assert (set(saved.layers), saved.route("North").verdict.status) == (set(KEYS), "ok")


def test_variants_have_their_own_names_and_colours(tmp_path):
    project, first, second = QgsProject.instance(), loaded(tmp_path), loaded(tmp_path, RESULT=str(tmp_path / "b.gpkg"))
    assert colour_of(first.layers["OUTPUT"]) != colour_of(second.layers["OUTPUT"])
    set_name_and_colour(project, second, "By the river", "#008080")
    wire = second.layers["SPANS"].renderer().rootRule().children()[0].symbol().symbolLayers()[-1]
    assert (name_of(project, second.layers["OUTPUT"]), wire.color().name()) == ("By the river", "#008080")
    towers = opened_elsewhere(tmp_path / "b.gpkg", tmp_path).layers["OUTPUT"]
    assert (name_of(project, towers), colour_of(towers)) == ("By the river", "#008080")


@pytest.mark.parametrize("suffix", [None, "gpkg", "shp"])
def test_rewriting_replaces_every_layer_and_can_be_undone(tmp_path, suffix):
    project, saved = QgsProject.instance(), loaded(tmp_path, suffix)
    towers = saved.layers["OUTPUT"]
    add_remark(towers, 1)
    before, old = {key: rows(layer) for key, layer in saved.layers.items()}, (list(saved.routes()), saved.record)
    fresh = spotted(tmp_path, ROUTE=files.routes({"North": ((0, 0), (1200, 90), (2000, -600))}))
    rewrite_result(saved, list(fresh.stored().routes()), fresh.stored().record)
    again = SavedResult(towers, project=project)
    assert (again.record.run, again.route("North").verdict.cost) == (old[1].run, fresh.outputs["TOTAL_COST"])
    assert [layer.featureCount() for layer in map(again.layers.get, KEYS)] == [len(fresh.rows(key)) for key in KEYS]
    assert [row["owner"] for row in rows(towers)][:2] == ["Farm", None]
    rewrite_result(again, *old)
    for key, layer in again.layers.items():
        assert rows(layer) == [pytest.approx(row) for row in before[key]]


def test_rewritten_file_is_complete_while_it_is_still_open(tmp_path):
    saved, fresh = loaded(tmp_path, RESULT=str(tmp_path / "line.gpkg")), spotted(tmp_path, CLEARANCE=12)
    rewrite_result(saved, list(fresh.stored().routes()), fresh.stored().record)
    again = opened_elsewhere(tmp_path / "line.gpkg", tmp_path)
    assert (again.design.rules.clearance, again.route("North").verdict.cost) == (12, fresh.outputs["TOTAL_COST"])


def test_rewriting_gives_a_released_result_todays_fields(tmp_path):
    folder = shutil.copytree(RELEASED / "shapefiles_in_feet", tmp_path / "old")
    saved = SavedResult(QgsVectorLayer(str(folder / "towers.shp")))
    cost = rows(saved.layers["SUMMARY"])[0]["cost"]
    rewrite_result(saved, list(saved.routes()), saved.record)
    again = SavedResult(QgsVectorLayer(str(folder / "towers.shp")))
    assert (again.record.layer_format, rows(again.layers["SUMMARY"])[0]["total"]) == (2, cost)
    assert [result.verdict.cost for result in again.routes()] == [cost]


def test_a_crs_that_died_with_its_thread_is_not_written_as_none(tmp_path):
    made = []
    threading.Thread(target=lambda: made.append(QgsCoordinateReferenceSystem("EPSG:5514"))).start()
    for _ in range(100):
        if made and not made[0].toWkt():
            break
        time.sleep(0.01)
    else:
        pytest.skip("This QGIS keeps the definition.")
    with pytest.raises(InputError, match="lost the definition of EPSG:5514"):
        Sink(result_table(TOWERS, tmp_path / "line.gpkg"), str(tmp_path / "draft.gpkg"), QgsProcessingContext(), *made)
