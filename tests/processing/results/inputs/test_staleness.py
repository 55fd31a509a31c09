"""A result knows when its inputs have changed, and runs again on them."""

import shutil
from pathlib import Path

import processing
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsFeature,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from support import files, land
from support.results import spotted
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.results.inputs import digests, fingerprint
from tower_spotter.processing.results.inputs.rerun import relink, rerun_parameters
from tower_spotter.processing.results.inputs.staleness import Staleness, compare_inputs, input_layers
from tower_spotter.processing.results.saved_result import SavedResult

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")

RELEASED = Path(__file__).parents[3] / "released"
FRESH = Staleness()
HALL, FAR_HALL = land.box(500, -5, 520, 5), land.box(500, 900, 520, 910)
MOVED = {"North": ((0, 0), (1200, 30), (2000, -600))}


def compare(record):
    return compare_inputs(record, QgsProject.instance())


def added(layer):
    return QgsProject.instance().addMapLayer(layer)


def run_again(record):
    return processing.run(record.algorithm, rerun_parameters(record, QgsProject.instance()))["TOTAL_COST"]


def run_on_files(folder):
    """Returns the file RESULT, with every input in a file beside it."""
    folder.mkdir()
    route = files.saved(files.routes(), folder / "route.shp")
    halls = files.saved(land.layer((HALL, "6"), (FAR_HALL, "6")), folder / "halls.geojson")
    return Path(spotted(folder, ROUTE=route, OBSTACLES=[halls], RESULT=str(folder / "line.gpkg")).outputs["RESULT"])


def record_in(path):
    return SavedResult(QgsVectorLayer(str(path))).record


@pytest.fixture(scope="module")
def original(tmp_path_factory, provider):
    return run_on_files(tmp_path_factory.mktemp("staleness") / "first")


@pytest.fixture
def copy(original, tmp_path):
    """The folder as another day finds it: somewhere else, with new dates on its files."""
    return shutil.copytree(original.parent, tmp_path / "second", copy_function=shutil.copyfile)


def save_halls(folder, *halls):
    files.saved(land.layer(*halls), folder / "halls.geojson")


@pytest.mark.parametrize(
    ("change", "changed"),
    [
        (lambda folder: None, ()),
        (lambda folder: files.saved(files.routes(), folder / "route.shp"), ()),
        (lambda folder: save_halls(folder, (FAR_HALL, "9"), (HALL, "6")), ()),
        (lambda folder: files.saved(files.routes(MOVED), folder / "route.shp"), ("ROUTE",)),
        (lambda folder: save_halls(folder, (HALL, "7"), (FAR_HALL, "6")), ("OBSTACLES",)),
        (lambda folder: save_halls(folder, (HALL, "6"), (land.box(1600, -260, 1610, -250), "6")), ("OBSTACLES",)),
        (lambda folder: files.dem(folder, files.level), ("DEM",)),
        (lambda folder: files.design_file(folder, clearance=8), ("DESIGN_FILE",)),
        (lambda folder: files.design_file(folder, catalogue=files.CATALOGUE[1:]), ("CATALOGUE",)),
    ],
)
def test_change_while_the_project_was_closed(copy, change, changed):
    change(copy)
    assert compare(record_in(copy / "line.gpkg")) == Staleness(changed)


@pytest.mark.parametrize("suffix", [None, "gpkg", "geojson"])
def test_unsaved_edit_counts_and_saving_it_changes_nothing(tmp_path, suffix):
    route = added(QgsVectorLayer(files.saved(files.routes(), tmp_path / f"r.{suffix}")) if suffix else files.routes())
    first = spotted(tmp_path, ROUTE=route).stored().record
    assert (compare(first), input_layers(first, QgsProject.instance())) == (FRESH, {"ROUTE": [route]})
    route.startEditing()
    route.moveVertex(land.EAST + 1200 + 1 / 3, land.NORTH + 30, next(route.getFeatures()).id(), 1)
    assert compare(first).changed == ("ROUTE",)
    second = spotted(tmp_path, ROUTE=route)
    assert run_again(first) == second.outputs["TOTAL_COST"]
    assert route.commitChanges()
    assert compare(second.stored().record) == FRESH


def test_scratch_route_that_is_made_permanent_is_still_the_same(tmp_path):
    route = added(files.routes())
    record = spotted(tmp_path, ROUTE=route).stored().record
    route.setDataSource(files.saved(route, tmp_path / "r.shp"), "r", "ogr", QgsDataProvider.ProviderOptions())
    assert compare(record) == FRESH
    QgsProject.instance().removeMapLayer(route)
    assert [key for key, _ in compare(record).missing] == ["ROUTE"]


def test_only_the_selected_routes_count(tmp_path):
    route = added(files.routes({"North": files.BENT, "South": ((0, -300), (900, -300))}))
    route.selectByIds([2])
    run = spotted(tmp_path, ROUTE=QgsProcessingFeatureSourceDefinition(route.id(), True))
    record = run.stored().record
    route.removeSelection()
    route.dataProvider().deleteFeatures([1])
    route.dataProvider().addFeatures([QgsFeature(next(files.routes(MOVED).getFeatures()))])
    assert (compare(record), run_again(record)) == (FRESH, run.outputs["TOTAL_COST"])
    route.dataProvider().changeGeometryValues({2: route.getFeature(3).geometry()})
    assert compare(record).changed == ("ROUTE",)


@pytest.mark.parametrize("name", ["indexed.gpkg", "unindexed.shp"])
def test_a_large_layer_is_compared_as_a_small_one_is(tmp_path, monkeypatch, name):
    halls = files.saved(land.layer((HALL, "6"), (FAR_HALL, "6")), tmp_path / name)
    record = spotted(tmp_path, ROUTE=added(files.routes()), OBSTACLES=[halls]).stored().record
    monkeypatch.setattr(digests, "MAX_SCANNED", 0)
    assert compare(record) == FRESH
    files.saved(land.layer((HALL, "7"), (FAR_HALL, "6")), tmp_path / name)
    assert compare(record).changed == ("OBSTACLES",)


def test_change_behind_a_virtual_raster_is_seen(tmp_path):
    gdal.BuildVRT(str(tmp_path / "all.vrt"), [files.dem(tmp_path)])
    record = spotted(tmp_path, ROUTE=added(files.routes()), DEM=str(tmp_path / "all.vrt")).stored().record
    assert compare(record) == FRESH
    files.dem(tmp_path, files.level)
    assert compare(record).changed == ("DEM",)


def test_every_folder_of_a_kml_file_counts(tmp_path):
    def write(*chainages):
        places = land.alignment().to_crs(land.alignment().xy(chainages), QgsCoordinateReferenceSystem("EPSG:4326"))
        mark = "<Folder><name>{}</name><Placemark><Point><coordinates>{},{}</coordinates></Point></Placemark></Folder>"
        folders = "".join(mark.format(number, *place) for number, place in enumerate(places.tolist()))
        kml.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>')

    kml = tmp_path / "fixed.kml"
    write(300, 450)
    added(QgsVectorLayer(str(kml)))
    run = spotted(tmp_path, ROUTE=added(files.routes()), FIXED_TOWERS=str(kml))
    record = run.stored().record
    assert (compare(record), rerun_parameters(record, QgsProject.instance())["FIXED_TOWERS"]) == (FRESH, str(kml))
    write(300, 460)
    assert compare(record).changed == ("FIXED_TOWERS",)


def test_further_terrain_and_a_table_of_levels_count(tmp_path):
    levels, more = tmp_path / "levels.csv", files.dem(tmp_path, name="more.tif")
    levels.write_text("chainage,level\n0,104\n100,106\n")
    run = spotted(tmp_path, ROUTE=added(files.routes()), MORE_DEMS=[more], GROUND_PROFILE=str(levels))
    record = run.stored().record
    assert (compare(record), run_again(record)) == (FRESH, run.outputs["TOTAL_COST"])
    levels.write_text("chainage,level\n0,104\n100,107\n")
    files.dem(tmp_path, files.level, name="more.tif")
    assert set(compare(record).changed) == {"MORE_DEMS", "GROUND_PROFILE"}


def test_updated_preset_is_a_caveat(tmp_path, monkeypatch):
    record = spotted(tmp_path, ROUTE=added(files.routes()), DESIGN="uk-132kv").stored().record
    assert compare(record) == FRESH
    with_old = shutil.copytree(RELEASED / "designs", tmp_path / "designs")
    (with_old / "uk-132kv.ini").write_text("changed")
    monkeypatch.setattr(fingerprint, "presets_folder", lambda: with_old)
    staleness = compare(record)
    assert (staleness.is_stale, ["preset has been updated" in words for words in staleness.caveats]) == (False, [True])


def test_released_result_has_a_caveat_and_runs_again(tmp_path):
    folder = shutil.copytree(RELEASED / "shapefiles_in_feet", tmp_path / "old")
    record = record_in(folder / "towers.shp")
    staleness, given = compare(record), rerun_parameters(record, None)
    assert (staleness.is_stale, ["earlier version" in words for words in staleness.caveats]) == (False, [True])
    assert (given["DESIGN"], given["OBSTACLES"]) == ("us-138kv", [str(folder / "buildings.geojson")])
    assert run_again(record) > 0


def test_inputs_that_have_moved_are_linked_again_together(copy, tmp_path):
    (tmp_path / "away").mkdir()
    saved = SavedResult(QgsVectorLayer(str(shutil.copy(copy / "line.gpkg", tmp_path / "away"))))
    missing = dict(compare(saved.record).missing)
    assert set(missing) == {"ROUTE", "DEM", "OBSTACLES", "DESIGN_FILE", "CATALOGUE"}
    with pytest.raises(InputError, match="cannot be found; link it again"):
        rerun_parameters(saved.record, None)
    saved.replace_record(relink(saved.record, missing["DEM"], copy / "dem.tif"))
    record = record_in(tmp_path / "away" / "line.gpkg")
    assert (compare(record), record.missing_inputs()) == (FRESH, {})
    assert run_again(record) == record.routes[0].summary.cost
