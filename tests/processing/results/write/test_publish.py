"""A result as people carry it around: in a script's context, over earlier files, and opened another day."""

import csv

import processing
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from support import files, land
from support.results import KEYS, parameters, spotted

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")
SOUTH = {"South": ((0, -300), (900, -300))}


def exported(folder, towers, context=None, **given):
    """The routes in the schedule, each with its status."""
    path = folder / "schedule.csv"
    processing.run("towerspotter:export", {"TOWERS": towers, "SCHEDULE": str(path), **given}, context=context)
    with path.open(encoding="utf-8-sig") as file:
        return {(row["Route"], row["Route status"]) for row in csv.DictReader(file)}


def in_one_geopackage(folder):
    return {key: f"{folder / 'line.gpkg'}|layername={key.lower()}" for key in KEYS}


def test_temporary_profile_is_found_in_the_scripts_context(tmp_path):
    context = QgsProcessingContext()
    outputs = processing.run("towerspotter:spot", parameters(tmp_path), context=context, is_child_algorithm=True)
    assert exported(tmp_path, outputs["OUTPUT"], context) == {("North", "ok")}


def test_missing_profile_is_refused_with_the_cure_that_fits(tmp_path):
    with pytest.raises(QgsProcessingException, match="not in the project; give it as PROFILE"):
        exported(tmp_path, spotted(tmp_path).layers["OUTPUT"])
    run = spotted(tmp_path, PROFILE=None)
    assert any("cannot be edited or exported" in line for line in run.log.infos)
    with pytest.raises(QgsProcessingException, match="kept none; run it again with the output PROFILE"):
        exported(tmp_path, run.layers["OUTPUT"])


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_layers_open_in_the_project_follow_a_run_that_is_not_loaded(tmp_path, suffix):
    project = QgsProject.instance()
    processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path, suffix))
    assert all(layer.featureCount() for layer in project.mapLayersByName("Towers"))
    feet = files.design_file(tmp_path, "ft")
    given = parameters(tmp_path, suffix, ROUTE=files.routes(SOUTH), DESIGN_FILE=feet)
    outputs = processing.run("towerspotter:spot", given)
    for name in ("Towers", "Spans", "Profile", "Summary"):
        assert {feature["route"] for feature in project.mapLayersByName(name)[0].getFeatures()} == {"South"}
    assert project.mapLayersByName("Towers")[0].attributeAliases()["chainage"] == "Chainage (ft)"
    assert len(project.layerTreeRoot().children()) == 1
    assert exported(tmp_path, outputs["OUTPUT"]) == {("South", "ok")}


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_layer_object_gives_the_file_as_it_is_now(tmp_path, suffix):
    """As when another program has run again."""
    first = spotted(tmp_path, suffix)
    held = [QgsVectorLayer(first.outputs["OUTPUT"]), first.layers["OUTPUT"]]
    assert all(list(layer.getFeatures()) for layer in held)
    south = files.routes(SOUTH)
    count = spotted(tmp_path, suffix, ROUTE=south).outputs["TOWER_COUNT"]
    checked = spotted(tmp_path, algorithm="towerspotter:check", ROUTE=south, TOWERS=held[0]).outputs
    assert (checked["TOWER_COUNT"], checked["VIOLATIONS"]) == (count, 0)
    assert exported(tmp_path, held[1]) == {("South", "ok")}


def test_geopackage_of_a_result_opens_as_its_towers(tmp_path):
    for _ in range(2):
        spotted(tmp_path, **in_one_geopackage(tmp_path))
        assert exported(tmp_path, str(tmp_path / "line.gpkg")) == {("North", "ok")}


def test_shapefile_is_read_without_a_complaint_from_gdal(tmp_path):
    towers = spotted(tmp_path, "shp", ROUTE=files.routes({"North": files.BENT, **SOUTH})).outputs["OUTPUT"]
    complaints = []
    gdal.PushErrorHandler(lambda level, number, words: complaints.append(words))
    try:
        assert exported(tmp_path, towers) == {("North", "ok"), ("South", "ok")}
    finally:
        gdal.PopErrorHandler()
    assert complaints == []


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", None])
def test_file_opens_styled_in_the_last_runs_unit(tmp_path, suffix):
    for units in ("m", "ft"):
        given = {} if suffix else in_one_geopackage(tmp_path)
        layers = spotted(tmp_path, suffix, DESIGN_FILE=files.design_file(tmp_path, units), **given).layers
        assert {layers[key].renderer().type() for key in ("OUTPUT", "SPANS", "SUMMARY")} == {"RuleRenderer"}
        assert layers["OUTPUT"].labelsEnabled()
        assert layers["SPANS"].attributeAliases()["sag"] == f"Hot sag ({units})"


@pytest.mark.parametrize("suffix", ["shp", None])
def test_users_own_default_style_stays(tmp_path, suffix):
    given = {} if suffix else in_one_geopackage(tmp_path)
    towers = spotted(tmp_path, suffix, **given).layers["OUTPUT"]
    towers.setRenderer(QgsSingleSymbolRenderer.convertFromRenderer(towers.renderer()))
    if suffix:
        towers.saveNamedStyle(towers.styleURI())
    else:
        towers.saveStyleToDatabase("Mine", "", True, "")
    assert spotted(tmp_path, suffix, **given).layers["OUTPUT"].renderer().type() == "singleSymbol"


def test_style_is_not_forced_on_another_file_of_the_same_name(tmp_path):
    route = files.saved(files.routes(), tmp_path / "line.shp")
    spotted(tmp_path, ROUTE=route, SUMMARY=str(tmp_path / "line.gpkg"))
    assert QgsVectorLayer(route).renderer().type() == "singleSymbol"


def test_report_gets_its_suffix_and_a_path_that_holds_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert spotted(tmp_path, REPORT="report").outputs["REPORT"] == str(tmp_path / "report.html")
    assert "North" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_check_and_export_agree_on_a_tower_retyped_in_a_cost_zone(tmp_path):
    """The span needs the 30 m that the stale height still says."""
    given = {
        "ROUTE": files.routes({"North": ((0, 0), (760, 0))}),
        "DEM": files.dem(tmp_path, files.level),
        "COST_ZONES": land.layer((land.box(-50, -50, 800, 50), 7), field="cost", kind="double"),
    }
    run = spotted(tmp_path, FIXED_TOWERS=land.layer(("Point(380 0)", "S30"), field="tower"), **given)
    towers = run.layers["OUTPUT"]
    towers.startEditing()
    towers.changeAttributeValue(2, towers.fields().indexOf("tower"), "S18")
    checked = spotted(tmp_path, algorithm="towerspotter:check", TOWERS=towers, **given)
    assert [(row["height"], row["cost"]) for row in checked.rows()] == [(18, 407), (18, 107), (18, 407)]
    assert checked.rows("SUMMARY")[0]["status"] == "violations"
    assert exported(tmp_path, towers, PROFILE=run.layers["PROFILE"]) == {("North", "violations")}
    towers.rollBack()


def test_copy_of_the_towers_is_judged_by_its_originals_record(tmp_path):
    processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path, ROUTE=files.routes(SOUTH)))
    original = processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path))["OUTPUT"]
    lowered = {"INPUT": original, "FIELD_NAME": "height", "FORMULA": "height - 5", "OUTPUT": str(tmp_path / "a.gpkg")}
    copy = processing.run("native:fieldcalculator", lowered)["OUTPUT"]
    assert exported(tmp_path, copy) == {("North", "violations")}
    QgsProject.instance().removeMapLayer(original)
    with pytest.raises(QgsProcessingException, match="has no run record"):
        exported(tmp_path, copy)


def test_deleted_field_is_named(tmp_path):
    towers = spotted(tmp_path).layers["OUTPUT"]
    towers.dataProvider().deleteAttributes([towers.fields().indexOf("wt_ratio")])
    towers.updateFields()
    with pytest.raises(QgsProcessingException, match="has lost the result's fields wt_ratio;"):
        exported(tmp_path, towers)
