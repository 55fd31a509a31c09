import json
import shutil
from dataclasses import astuple
from pathlib import Path

import numpy as np
import processing
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsProject, QgsVectorLayer

from support import files, land
from support.results import KEYS, rows, spotted
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.results import to_features
from tower_spotter.processing.results.record_store import RECORD_PROPERTY
from tower_spotter.processing.results.saved_result import SavedResult
from tower_spotter.processing.results.schema import FORMAT, LAYERS

pytestmark = pytest.mark.usefixtures("provider")

ODD_NAME = "=1+1 <b>Öl'berg</b> " + "é" * 130  # longer than a shapefile's text
FORMAT_1 = Path(__file__).with_name("format1")
SOUTH = {"North": ((0, -300), (900, -300))}


def busy_run(folder, suffix, crs, units):
    """Something of every kind: three routes, of which one runs off the DEM and one has no length."""
    routes = files.routes({ODD_NAME: files.BENT, "2024-05-01": ((0, 500), (900, 500), (2700, 800)), "0": ((0, 0),) * 2})
    routes = processing.run("native:reprojectlayer", {"INPUT": routes, "TARGET_CRS": crs, "OUTPUT": "memory:"})[
        "OUTPUT"
    ]
    return spotted(
        folder,
        suffix,
        ROUTE=routes,
        DESIGN_FILE=files.design_file(folder, units, side_offset=8),
        OBSTACLES=[land.layer((land.box(500, -5, 520, 5), "6 m"))],
        CROSSINGS=[land.layer("LineString(800 -50, 820 50)")],
        COST_ZONES=land.layer((land.box(-50, -50, 450, 50), 12.5), field="cost", kind="double"),
        FIXED_TOWERS=land.layer(("Point(0 0)", "E24"), ("Point(300 0)", "S30"), field="tower"),
    )


def assert_same_rows(made, written):
    assert len(made) == len(written)
    for feature, row in zip(made, written):
        own = {
            name: feature[name] or None
            for name in feature.fields().names()
            if name in row.keys() - {"route", "message"}
        }
        assert own == pytest.approx({name: row[name] or None for name in own}, abs=1e-6)


@pytest.mark.parametrize(
    ("suffix", "crs", "units"),
    [
        (None, land.UTM, "m"),
        ("gpkg", "EPSG:4326", "ft"),
        ("shp", "EPSG:4326", "m"),
        ("shp", "EPSG:3857", "ft"),
        ("geojson", "EPSG:4326", "m"),
        ("geojson", land.UTM, "ft"),
    ],
)
def test_every_figure_comes_back_without_the_dem_or_the_design(tmp_path, suffix, crs, units):
    run = busy_run(tmp_path, suffix, crs, units)
    for name in ("dem.tif", "design.ini", "types.csv"):
        (tmp_path / name).unlink()
    stored = run.stored()
    results = list(stored.routes())
    assert stored.route_names == [ODD_NAME, "2024-05-01", "0"]
    assert [result.verdict.status for result in results] == ["ok", "incomplete", "error"]
    makers = (
        to_features.tower_features,
        to_features.problem_features,
        to_features.span_features,
        to_features.profile_features,
    )
    for key, maker in zip(KEYS, makers):
        assert_same_rows([f for result in results for f in maker(result, stored.design)], run.rows(key))
    assert {"DEM", "DESIGN_FILE"} <= set(stored.missing_inputs())


@pytest.fixture
def run(tmp_path):
    """Four towers on level ground, being edited: E18, S18, S18 and E18, at about 0, 333, 667 and 1,000 m."""
    made = spotted(tmp_path, ROUTE=files.routes({"North": ((0, 0), (1000, 0))}), DEM=files.dem(tmp_path, files.level))
    made.layers["OUTPUT"].startEditing()
    return made


def point(x, y=0):
    return QgsGeometry(QgsPoint(land.EAST + x, land.NORTH + y, 0))


def edit(run, **values):
    layer = run.layers["OUTPUT"]
    for name, value in values.items():
        layer.changeAttributeValue(2, layer.fields().indexOf(name), value)
    return run.stored().route("North").verdict


def test_tower_stands_where_it_was_dragged(run):
    run.layers["OUTPUT"].changeGeometry(2, point(420, 0.2))
    verdict = run.stored().route("North").verdict
    assert verdict.towers[1].chainage == pytest.approx(420)
    assert verdict.spans[0].broken == ("clearance", "max_span")


@pytest.mark.parametrize(
    ("geometry", "checked"), [(point(333, 5), [1, 2, 3, 4]), (point(333, 50), [1, 3, 4]), (QgsGeometry(), [1, 3, 4])]
)
def test_tower_off_the_route_is_never_sound(run, geometry, checked):
    run.layers["OUTPUT"].changeGeometry(2, geometry)
    result, ids, faults = run.stored().read("North")
    assert (result.verdict.status, ids, faults) == ("violations", checked, {2: "off_route"})


@pytest.mark.parametrize(
    ("values", "name", "height"),
    [
        ({"tower": "S24"}, "S24", 24),
        ({"tower": "T18"}, "T18", 18),
        ({"height": 24.0}, "S24", 24),
        ({"height": 19.0}, "S21", 19),
        ({"tower": "s30", "height": None}, "S30", 30),
        ({"tower": None, "height": 21.0}, "S21", 21),
    ],
)
def test_whichever_of_type_and_height_was_edited_counts(run, values, name, height):
    assert astuple(edit(run, **values).towers[1].type)[:3:2] == (name, height)


@pytest.mark.parametrize("height", [None, 18.0])
def test_tower_of_unknown_type_is_an_error(run, height):
    verdict = edit(run, tower="S42", height=height)
    assert verdict.status == "violations"
    assert any(p.rule == "tower" and "'S42' is not in the catalogue" in p.message for p in verdict.problems)


def test_tower_drawn_with_only_a_type_joins_the_nearest_route(tmp_path):
    made = spotted(tmp_path, ROUTE=files.routes({"A": ((0, 0), (900, 0)), "B": ((0, 30), (900, 30))}))
    layer = made.layers["OUTPUT"]
    feature = QgsFeature(layer.fields())
    feature.setGeometry(point(123, 30))
    feature["tower"] = "S30"
    layer.startEditing()
    layer.addFeature(feature)
    assert [any(t.chainage == pytest.approx(123) for t in r.verdict.towers) for r in made.stored().routes()] == [0, 1]


def test_snapshot_keeps_unsaved_edits_and_ignores_later_ones(run):
    run.layers["OUTPUT"].deleteFeature(2)
    snapshot = run.stored().snapshot()
    run.layers["OUTPUT"].rollBack()
    assert len(snapshot.route("North").verdict.towers) == 3


def test_ring_keeps_a_tower_at_each_end(tmp_path):
    ring = [(1000 + 400 * np.cos(a), 400 * np.sin(a)) for a in np.arange(8) * np.pi / 4]
    verdict = spotted(tmp_path, "shp", ROUTE=files.routes({"O": [*ring, ring[0]]})).stored().route("O").verdict
    assert (verdict.status, verdict.towers[0].fixed, verdict.towers[-1].fixed) == ("ok", "end", "end")


@pytest.mark.parametrize("key", ["OUTPUT", "PROFILE"])
def test_filtered_layer_is_refused(tmp_path, key):
    made = spotted(tmp_path)
    made.layers[key].setSubsetString('"chainage" < 900')
    with pytest.raises(InputError, match="filter"):
        made.stored().route("North")


def test_profile_in_another_order_is_still_read(run):
    given = {"INPUT": run.layers["PROFILE"], "EXPRESSION": "-chainage", "OUTPUT": "memory:"}
    backwards = processing.run("native:orderbyexpression", given)["OUTPUT"]
    assert SavedResult(run.layers["OUTPUT"], None, backwards).route("North").verdict.status == "ok"


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_moved_folder_opens_from_the_towers_file_alone(tmp_path, suffix):
    (tmp_path / "first").mkdir()
    spotted(tmp_path / "first", suffix)
    folder = (tmp_path / "first").rename(tmp_path / "second")
    stored = SavedResult(QgsVectorLayer(str(folder / f"output.{suffix}")))
    assert (set(stored.layers), stored.missing_inputs()) == (set(KEYS), {})
    assert stored.record.inputs["DEM"][0].path == folder / "dem.tif"
    assert stored.route("North").verdict.status == "ok"


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_saved_edit_updates_the_record_and_keeps_the_optimum(tmp_path, suffix):
    made = spotted(tmp_path, suffix)
    stored, layer = made.stored(), made.layers["OUTPUT"]
    layer.startEditing()
    layer.deleteFeature(2)
    assert layer.commitChanges()
    stored.save_record(list(stored.routes()))
    recorded = SavedResult(QgsVectorLayer(layer.source())).recorded("North")
    assert (recorded.summary.status, recorded.optimum_cost) == ("violations", made.outputs["TOTAL_COST"])


def test_projects_stale_record_gives_way_to_the_files(tmp_path):
    old = spotted(tmp_path).layers["OUTPUT"].customProperty(RECORD_PROPERTY)
    new = spotted(tmp_path, "gpkg", CLEARANCE=9)
    new.layers["OUTPUT"].setCustomProperty(RECORD_PROPERTY, old)
    assert new.stored().design.rules.clearance == 9


def test_stale_record_beside_a_file_is_never_taken(tmp_path):
    spotted(tmp_path, "shp")
    towers = QgsVectorLayer(files.saved(spotted(tmp_path, CLEARANCE=9).layers["OUTPUT"], tmp_path / "output.shp"))
    with pytest.raises(InputError, match="belongs to another run"):
        SavedResult(towers)


def test_profile_of_a_later_run_is_never_taken(tmp_path):
    first = spotted(tmp_path, "gpkg")
    later = spotted(tmp_path, PROFILE=first.outputs["PROFILE"], ROUTE=files.routes(SOUTH))
    with pytest.raises(InputError, match="missing or replaced"):
        SavedResult(first.layers["OUTPUT"]).route("North")
    with pytest.raises(InputError, match="choose layers of one run"):
        SavedResult(first.layers["OUTPUT"], None, later.layers["PROFILE"])


def test_temporary_layers_find_their_own_run_in_the_project(tmp_path):
    project, runs = QgsProject(), [spotted(tmp_path), spotted(tmp_path)]
    project.addMapLayers([layer for made in runs for layer in made.layers.values()])
    assert all(SavedResult(made.layers["OUTPUT"], project=project).layers == made.layers for made in runs)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: json.dumps({"format": FORMAT + 1}), "newer Tower Spotter"),
        (lambda text: text[:500], "damaged"),
        (lambda text: text.replace('"routes"', '"roots"'), "damaged"),
        (lambda text: "", "no run record"),
    ],
)
def test_unusable_record_is_refused_clearly(run, change, words):
    layer = run.layers["OUTPUT"]
    layer.setCustomProperty(RECORD_PROPERTY, change(layer.customProperty(RECORD_PROPERTY)))
    with pytest.raises(InputError, match=words):
        run.stored()


def test_towers_in_a_spreadsheet_cannot_be_read_back(tmp_path):
    with pytest.raises(InputError, match="without points"):
        spotted(tmp_path, "csv").stored()


def test_checked_tower_of_an_odd_height_comes_back_as_it_was(tmp_path):
    towers = land.layer(("Point(0 0)", "18"), ("Point(300 0)", "19.25"), ("Point(600 0)", "18"))
    route = files.routes({"North": ((0, 0), (600, 0))})
    made = spotted(tmp_path, "shp", algorithm="towerspotter:check", ROUTE=route, TOWERS=towers)
    result = made.stored().route("North")
    assert [(t.type.name, t.type.height) for t in result.verdict.towers] == [("E18", 18), ("S21", 19.25), ("E18", 18)]
    assert [problem.message for problem in result.verdict.problems] == [row["message"] for row in made.rows("PROBLEMS")]


def test_other_layer_is_no_result():
    with pytest.raises(InputError, match="not the towers layer"):
        SavedResult(files.routes())


def test_result_saved_by_the_first_release_still_opens(tmp_path):
    """These files must never be regenerated."""
    folder = shutil.copytree(FORMAT_1, tmp_path / "format1")
    stored = SavedResult(QgsVectorLayer(str(folder / "output.geojson")))
    assert set(stored.layers) == {layer.key for layer in LAYERS}
    result = stored.route("North")
    assert (result.verdict.status, result.verdict.cost) == ("ok", rows(stored.layers["SUMMARY"])[0]["cost"])
    assert_same_rows(list(to_features.span_features(result, stored.design)), rows(stored.layers["SPANS"]))
