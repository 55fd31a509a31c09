import json

import pytest

from support import files
from support.results import spotted
from tower_spotter.processing.storage.layer_source import FileSource, file_of, public_name


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("dbname='gis' host=db user='me' password='SECRET' table=\"lines\".\"route\" (geom)", '"lines"."route"'),
        ("PG:dbname=gis password=SECRET", "database table"),
        ("/vsicurl/https://me:SECRET@example.org/dem.tif", "example.org"),
        ("/vsicurl/https://SECRET:a/b@example.org/dem.tif", "not a file"),
        ("/vsicurl/https://example.org/SECRET/dem.tif?token=SECRET", "example.org"),
        ("password=SECRET&url=https%3A%2F%2Fexample.org%2Fwcs%3Fkey%3DSECRET", "example.org"),
        ("MSSQL:server=db;uid=me;pwd=SECRET", "not a file"),
        ("LineString?crs=EPSG:4326&field=name:string", "temporary layer"),
    ],
)
def test_source_that_is_no_file_is_named_without_its_secrets(source, name):
    assert file_of(source) is None
    assert name in public_name(source)
    assert "secret" not in public_name(source).lower()


@pytest.mark.parametrize(
    ("source", "table"),
    [
        ("{}", ""),
        ("{}|layername=a b|subset=\"x\" = 'y'", "a b"),
        ("file://{}?type=csv", ""),
        ("GPKG:{}:dem", "dem"),
        ('NETCDF:"{}":z', "z"),
        ("/vsizip/{}/inner/route.shp", ""),
        ("dbname='{}' table=\"t\" (geom)", "t"),
    ],
)
def test_file_behind_a_source(tmp_path, source, table):
    path = tmp_path / "Öl berg.zip"
    path.touch()
    assert file_of(source.format(path)) == FileSource(path, table)


def test_preset_is_recorded_by_name_and_not_as_a_file_to_relink(tmp_path, provider):
    record = spotted(tmp_path, DESIGN="uk-132kv").stored().record
    assert (set(record.inputs), record.parameters["DESIGN"]) == ({"ROUTE", "DEM"}, "uk-132kv")


def test_record_has_relative_paths_and_the_run_as_it_was_asked_for(tmp_path, provider):
    (tmp_path / "out").mkdir()
    design = files.design_file(tmp_path, "ft")
    spotted(tmp_path, DESIGN_FILE=design, OUTPUT=str(tmp_path / "out" / "t.shp"), SITE_STEP=50, CLEARANCE=25)
    text = (tmp_path / "out" / "t.shp.towerspotter.json").read_text()
    record = json.loads(text)
    assert str(tmp_path) not in text
    assert record["inputs"]["DEM"] == [{"path": "../dem.tif"}]
    assert record["inputs"]["ROUTE"] == [{"name": "temporary layer"}]
    assert (record["format"], record["units"], record["currency"]) == (2, "ft", "EUR")
    assert (record["options"]["site_step"], record["design"]["rules"]["clearance"]) == (50, 25)
    assert (record["parameters"]["ROUTE_ID"], record["parameters"]["CLEARANCE"]) == ("name", 25)
    assert record["routes"][0]["length"] == pytest.approx(2200 / 0.3048)
