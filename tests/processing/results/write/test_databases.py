"""Results in PostGIS and SpatiaLite."""

import csv

import processing
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer

from support import files
from support.postgis import PASSWORD, PORT, running_server
from support.results import KEYS, Log, parameters, rows, spotted
from tower_spotter.processing.results.saved_result import SavedResult
from tower_spotter.processing.results.write.layer_writer import LayerWriter

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")
TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1"


@pytest.fixture(scope="module")
def cluster():
    with running_server() as server:
        yield server


@pytest.fixture
def server(cluster):
    cluster.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return cluster


def outputs(server):
    return {key: server.output(key.lower()) for key in KEYS}


@pytest.mark.parametrize(
    "spelling",
    [
        'postgres://{c} table="public"."route" (geom)',
        'postgis:{c} table="route" (geom)',
        "postgres://dbname='postgres' host={folder}/. port={port} user='tester' table=\"public\".\"route\" (geom)",
    ],
)
def test_output_over_the_routes_own_table_is_refused(tmp_path, server, spelling):
    route = server.add(files.routes(), "route")
    output = spelling.format(c=server.connection, folder=server.folder, port=PORT)
    with pytest.raises(QgsProcessingException, match=r"SPANS would overwrite .*route.* the input ROUTE") as refusal:
        spotted(tmp_path, ROUTE=route, SPANS=output)
    assert PASSWORD not in str(refusal.value)
    assert server.sql("SELECT name FROM route") == ["North"]


def test_table_under_a_query_or_a_view_is_never_lost(tmp_path, server):
    server.add(files.routes(), "route")
    server.sql("CREATE VIEW planned AS SELECT * FROM route")
    for table, words in (('"(SELECT * FROM route)"', "the input ROUTE"), ('"public"."planned"', "depend on it")):
        route = QgsVectorLayer(f"{server.connection} key='id' table={table} (geom)", "route", "postgres")
        with pytest.raises(QgsProcessingException, match=words):
            spotted(tmp_path, ROUTE=route, OUTPUT=server.output("route"))
    assert (server.sql("SELECT name FROM route"), server.sql(TABLES)) == (["North"], ["route"])


def test_two_outputs_in_one_table_are_refused(tmp_path, server):
    with pytest.raises(QgsProcessingException, match="OUTPUT and SPANS would both be"):
        spotted(tmp_path, OUTPUT=server.output("a"), SPANS=server.output("a"))


def test_bare_table_exports_and_keeps_a_saved_edit(tmp_path, server):
    route = server.add(files.routes({"O'Neil \\ Öl": files.BENT}), "route")
    for clearance in (7, 9):
        run = spotted(tmp_path, ROUTE=route, CLEARANCE=clearance, **outputs(server))
    towers, schedule = server.layer("output"), tmp_path / "schedule.csv"
    processing.run("towerspotter:export", {"TOWERS": towers, "SCHEDULE": str(schedule)})
    with schedule.open(encoding="utf-8-sig") as file:
        assert [row["Route status"] for row in csv.DictReader(file)] == ["ok"] * run.outputs["TOWER_COUNT"]
    assert PASSWORD not in "".join(server.sql("SELECT record FROM towerspotter_records"))

    saved = SavedResult(towers)
    assert (saved.design.rules.clearance, set(saved.layers)) == (9, set(KEYS))
    server.sql("DELETE FROM output WHERE number = 2")
    saved.save_record(list(saved.routes()))
    assert SavedResult(server.layer("output")).record.routes[0].summary.status == "violations"


def test_cancelling_while_tables_are_copied_keeps_the_old_ones(tmp_path, server, monkeypatch):
    spotted(tmp_path, **outputs(server))
    before, log, fill = (server.sql(TABLES), server.sql("TABLE summary")), Log(), LayerWriter._fill_table
    monkeypatch.setattr(LayerWriter, "_fill_table", lambda *arguments: (fill(*arguments), log.cancel()))
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        spotted(tmp_path, log=log, CLEARANCE=9, **outputs(server))
    assert (server.sql(TABLES), server.sql("TABLE summary")) == before


def test_loaded_table_follows_a_rerun_unless_it_is_being_edited(tmp_path, server):
    processing.runAndLoadResults("towerspotter:spot", parameters(tmp_path, **outputs(server)))
    (towers,) = QgsProject.instance().mapLayersByName("Towers")
    spotted(tmp_path, ROUTE=files.routes({"South": ((0, -300), (900, -300))}), **outputs(server))
    assert SavedResult(towers, project=QgsProject.instance()).route("South").verdict.status == "ok"
    towers.startEditing()
    with pytest.raises(QgsProcessingException, match="being edited"):
        spotted(tmp_path, **outputs(server))
    towers.rollBack()


@pytest.mark.parametrize("prefix", ["spatialite://", "spatialite:", "ogr:"])
def test_two_results_share_a_spatialite_file(tmp_path, prefix):
    path = tmp_path / "lines.sqlite"
    ogr.GetDriverByName("SQLite").CreateDataSource(str(path), ["SPATIALITE=YES", "INIT_WITH_EPSG=NO"])
    for name, clearance in (("a", 7), ("b", 9)):
        tables = {key: f"{prefix}dbname='{path}' table=\"{name}_{key.lower()}\" (geom)" for key in KEYS}
        spotted(tmp_path, CLEARANCE=clearance, **tables)
    for name, clearance in (("a", 7), ("b", 9)):
        own = QgsVectorLayer(f"dbname='{path}' table=\"{name}_output\" (geom)", "", "spatialite")
        saved = SavedResult(QgsVectorLayer(f"{path}|layername={name}_output") if prefix == "ogr:" else own)
        assert saved.design.rules.clearance == clearance
        assert saved.route("North").verdict.cost == rows(saved.layers["SUMMARY"])[0]["cost"]
