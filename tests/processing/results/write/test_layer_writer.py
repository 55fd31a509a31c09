"""Where outputs go, and what a run that ends early leaves behind."""

import resource
from pathlib import Path

import processing
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSource,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProviderRegistry,
    QgsRectangle,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from support import files, land
from support.results import KEYS, Log, parameters, rows, spotted
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.results.write.layer_writer import LayerWriter
from tower_spotter.processing.storage.atomic_write import Drafts
from tower_spotter.processing.storage.geopackage import swap_tables

pytestmark = pytest.mark.usefixtures("provider")


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def tables(path):
    return {key: f"ogr:dbname='{path}' table=\"{key.lower()}\" (geom)" for key in KEYS}


def cancelling_at(percent):
    log = Log()
    log.progressChanged.connect(lambda reached: reached >= percent and log.cancel())
    return log


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
@pytest.mark.parametrize("percent", [1, 50, 96])
def test_cancelled_run_leaves_the_earlier_result_as_it_was(tmp_path, suffix, percent):
    given = parameters(tmp_path, suffix, REPORT=str(tmp_path / "report.html"))
    processing.run("towerspotter:spot", given)
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        processing.run("towerspotter:spot", {**given, "CLEARANCE": 9}, feedback=cancelling_at(percent))
    assert contents(tmp_path) == before


def test_cancelled_run_leaves_no_temporary_layer_and_no_table(tmp_path):
    context, given = QgsProcessingContext(), parameters(tmp_path, SPANS=tables(tmp_path / "all.gpkg")["SPANS"])
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        processing.run("towerspotter:spot", given, context=context, feedback=cancelling_at(90))
    assert [layer.name() for layer in context.temporaryLayerStore().mapLayers().values()] == ["dem"]
    assert contents(tmp_path) == before


def test_failed_run_writes_nothing(tmp_path):
    given = parameters(tmp_path, "gpkg", ROUTE=files.routes({"Away": ((0, 5000), (900, 5000))}))
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="no ground"):
        processing.run("towerspotter:spot", {**given, "REPORT": str(tmp_path / "report.html")})
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_second_run_replaces_files_that_are_still_open(tmp_path, suffix):
    first = spotted(tmp_path, suffix)
    assert {row["route"] for row in first.rows()} == {"North"}
    second = spotted(tmp_path, suffix, ROUTE=files.routes({"South": ((0, -300), (900, -300))}))
    assert {row["route"] for key in KEYS for row in second.rows(key)} == {"South"}
    assert second.stored().route("South").verdict.status == "ok"


def test_layers_join_the_route_in_its_geopackage(tmp_path):
    route = files.saved(files.routes(), tmp_path / "all.gpkg", "route")
    for clearance in (7, 9):
        run = spotted(tmp_path, ROUTE=route, CLEARANCE=clearance, **tables(tmp_path / "all.gpkg"))
        assert run.rows() == spotted(tmp_path, CLEARANCE=clearance).rows()
        assert run.stored().design.rules.clearance == clearance
    assert rows(QgsVectorLayer(route)) == [{"name": "North"}]


def test_table_may_be_named_as_in_a_layers_source(tmp_path):
    run = spotted(tmp_path, **{key: f"{tmp_path / 'all.gpkg'}|layername={key}" for key in KEYS})
    assert run.stored().route("North").verdict.status == "ok"
    assert [path.name for path in tmp_path.glob("all*") if path.suffix == ".gpkg"] == ["all.gpkg"]


@pytest.mark.parametrize(
    ("given", "made"), [("Ölberg", "Ölberg.gpkg"), ("a.json", "a.json"), ("A.SHP", "A.shp"), ("a.dbf", "a.shp")]
)
def test_output_names_the_file_that_was_made(tmp_path, given, made):
    run = spotted(tmp_path, OUTPUT=str(tmp_path / given))
    assert run.outputs["OUTPUT"] == str(tmp_path / made)
    assert run.stored().route("North").verdict.status == "ok"


@pytest.mark.parametrize(
    ("route", "output"),
    [
        ("route.gpkg", "{}/route.gpkg"),
        ("route.gpkg", "{}/link.gpkg"),
        ("route.gpkg", "ogr:dbname='{}/route.gpkg' table=\"Route\" (geom)"),
        ("route.shp", "{}/route.dbf"),
    ],
)
def test_output_over_the_route_is_refused(tmp_path, route, output):
    source = QgsProcessingFeatureSourceDefinition(files.saved(files.routes(), tmp_path / route))
    (tmp_path / "link.gpkg").symlink_to(tmp_path / route)
    before = (tmp_path / route).read_bytes()
    with pytest.raises(QgsProcessingException, match=r"SPANS would overwrite .* the input ROUTE"):
        spotted(tmp_path, ROUTE=source, SPANS=output.format(tmp_path))
    assert (tmp_path / route).read_bytes() == before


def test_output_over_any_other_input_is_refused(tmp_path):
    zones = files.saved(land.layer(land.box(0, 0, 9, 9)), tmp_path / "zones.gpkg")
    for given, name in (
        ({"OBSTACLES": [zones], "OUTPUT": zones}, "OBSTACLES"),
        ({"NO_TOWER_ZONES": QgsProcessingFeatureSourceDefinition(zones), "OUTPUT": zones}, "NO_TOWER_ZONES"),
        ({"OUTPUT": str(tmp_path / "types.csv")}, "CATALOGUE"),
        ({"REPORT": str(tmp_path / "design.ini")}, "DESIGN_FILE"),
    ):
        with pytest.raises(QgsProcessingException, match=f"the input {name}"):
            spotted(tmp_path, **given)


def test_output_over_a_layer_that_is_being_edited_is_refused(tmp_path, qgis_new_project):
    towers = QgsProject.instance().addMapLayer(spotted(tmp_path, "gpkg").layers["OUTPUT"])
    towers.startEditing()
    with pytest.raises(QgsProcessingException, match="being edited"):
        spotted(tmp_path, "gpkg")
    towers.rollBack()


def test_two_outputs_in_one_file_are_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match="OUTPUT and SPANS would both be"):
        spotted(tmp_path, OUTPUT=str(tmp_path / "a.gpkg"), SPANS=str(tmp_path / "a.gpkg"))


def test_missing_folder_is_named_before_any_route_is_worked_on(tmp_path):
    log = Log()
    with pytest.raises(QgsProcessingException, match="nowhere does not exist"):
        spotted(tmp_path, "gpkg", log=log, SUMMARY=str(tmp_path / "nowhere" / "summary.gpkg"))
    assert not any(line.startswith("Route") for line in log.infos)


def test_geojson_is_refused_for_a_crs_that_it_cannot_name(tmp_path):
    routes = files.routes()
    routes.setCrs(QgsCoordinateReferenceSystem.fromProj("+proj=tmerc +lon_0=9.001 +k=0.9996 +x_0=500000 +datum=WGS84"))
    with pytest.raises(QgsProcessingException, match="GeoJSON, which cannot hold"):
        spotted(tmp_path, "geojson", ROUTE=routes)


def test_one_file_that_cannot_be_replaced_keeps_all_the_old_ones(tmp_path):
    drafts = Drafts()
    (tmp_path / "a.txt").write_text("old")
    for name in ("a.txt", "b.txt"):
        drafts.draft(tmp_path / name).write_text("new")
    (tmp_path / "b.txt").mkdir()
    with pytest.raises(InputError, match=r"b\.txt cannot be written"), drafts.published():
        pass
    drafts.close()
    assert contents(tmp_path) == {"a.txt": b"old", "b.txt": False}


def test_old_shapefiles_index_goes_with_it(tmp_path):
    (tmp_path / "output.qix").write_text("stale")
    assert Path(spotted(tmp_path, "shp").outputs["OUTPUT"]).exists()
    assert not (tmp_path / "output.qix").exists()


@pytest.mark.parametrize(("suffix", "room"), [("gpkg", 110_000), ("shp", 20_000), ("geojson", 20_000)])
def test_full_disk_fails_the_run_and_leaves_nothing(tmp_path, suffix, room):
    long_route = files.routes({str(y): ((0, y), (2000, y)) for y in range(0, 400, 100)})
    given = parameters(tmp_path, ROUTE=long_route, REFINE=False, PROFILE=str(tmp_path / f"profile.{suffix}"))
    before, limits = contents(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(QgsProcessingException, match="PROFILE cannot be written"):
            processing.run("towerspotter:spot", given)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == before


def table_names(path):
    return sorted(table.name() for table in QgsProviderRegistry.instance().querySublayers(str(path)))


@pytest.mark.parametrize("copied", [0, 4])
def test_cancelling_while_tables_are_replaced_keeps_the_old_ones(tmp_path, monkeypatch, copied):
    path = tmp_path / "all.gpkg"
    before = {key: spotted(tmp_path).rows(key) for key in ("OUTPUT", "SUMMARY")}
    outputs = spotted(tmp_path, **tables(path)).outputs
    names, fill = table_names(path), LayerWriter._fill_table

    def fill_and_cancel(*arguments):
        fill(*arguments)
        started.append(True)
        if len(started) > copied:
            log.cancel()

    monkeypatch.setattr(LayerWriter, "_fill_table", fill_and_cancel)
    for target in (path, tmp_path / "new.gpkg"):
        log, started = Log(), []
        with pytest.raises(QgsProcessingException, match="Cancelled"):
            spotted(tmp_path, log=log, CLEARANCE=9, **tables(target))
    assert {key: rows(QgsVectorLayer(outputs[key])) for key in before} == before
    assert table_names(path) == names
    assert not [*tmp_path.glob(".writing*"), *tmp_path.glob("new.gpkg*")]


def test_tables_are_swapped_all_or_none(tmp_path):
    path = tmp_path / "all.gpkg"
    for table, name in (("a", "old"), ("draft", "new")):
        files.saved(files.routes({name: files.BENT}), path, table)
    with pytest.raises(OSError, match="absent"):
        swap_tables(path, {"draft": "a", "absent": "b"})
    assert rows(QgsVectorLayer(f"{path}|layername=a")) == [{"name": "old"}]


def test_tables_leave_no_drafts_behind(tmp_path):
    spotted(tmp_path, **tables(tmp_path / "all.gpkg"))
    assert not list(tmp_path.glob(".writing*"))
    assert set(table_names(tmp_path / "all.gpkg")) - {"layer_styles"} == {key.lower() for key in KEYS}


def test_geopackage_of_several_tables_is_never_replaced_whole(tmp_path):
    path = tmp_path / "mine.gpkg"
    for table in ("roads", "rivers"):
        files.saved(files.routes(), path, table)
    with pytest.raises(QgsProcessingException, match=r"with all its tables.*mine\.gpkg\|layername=towers"):
        spotted(tmp_path, OUTPUT=str(path))
    assert table_names(path) == ["rivers", "roads"]


def test_appending_is_refused_and_never_taken_for_replacing(tmp_path):
    output = QgsProcessingOutputLayerDefinition(files.saved(files.routes(), tmp_path / "mine.gpkg"))
    output.setRemappingDefinition(QgsRemappingSinkDefinition())
    with pytest.raises(QgsProcessingException, match="cannot be appended"):
        spotted(tmp_path, OUTPUT=output)
    assert rows(QgsVectorLayer(str(tmp_path / "mine.gpkg"))) == [{"name": "North"}]


def test_table_of_any_name_keeps_its_index_and_can_be_edited(tmp_path):
    for _ in range(2):
        towers = spotted(tmp_path, OUTPUT=f"{tmp_path / 'all.gpkg'}|layername=Öl'berg (1)").layers["OUTPUT"]
    assert towers.hasSpatialIndex() == QgsFeatureSource.SpatialIndexPresence.SpatialIndexPresent
    towers.startEditing()
    towers.changeGeometry(2, QgsGeometry.fromWkt("PointZ(5 5 0)"))
    assert towers.commitChanges()
    assert [feature.id() for feature in towers.getFeatures(QgsRectangle(0, 0, 9, 9))] == [2]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_second_run_keeps_the_files_open_to_the_team(tmp_path, suffix):
    given = parameters(tmp_path, OUTPUT=str(tmp_path / f"towers.{suffix}"))
    processing.run("towerspotter:spot", given)
    written = [path for path in tmp_path.glob("towers.*") if path.suffix not in (".gpkg-wal", ".gpkg-shm")]
    for path in written:
        path.chmod(0o660)
    processing.run("towerspotter:spot", given)
    assert {path.stat().st_mode & 0o777 for path in written} == {0o660}
