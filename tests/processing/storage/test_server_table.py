"""Names only: nothing here connects to anything."""

import pytest

from tower_spotter.processing.storage.layer_source import source_of
from tower_spotter.processing.storage.server_table import ServerTable

ROUTE = "dbname='grid' host=db.invalid password='hunter2' table=\"plan\".\"route\" (geom)"


@pytest.mark.parametrize(
    ("output", "source", "is_same"),
    [
        (f"postgres://{ROUTE}", ROUTE, True),
        (f"mssql://{ROUTE}", ROUTE.replace("route", "Route"), True),
        (f"oracle:{ROUTE}", ROUTE.replace("db.invalid", "alias.invalid"), True),
        (f"hana://{ROUTE}", "service='work' table=\"route\" (geom)", True),
        (f"postgres://{ROUTE}", "PG:dbname='grid' host=db.invalid|layername=plan.route", True),
        (f"ogr:PG:{ROUTE}", ROUTE, True),
        (f"postgres://{ROUTE}", ROUTE.replace("grid", "other"), False),
        (f"postgres://{ROUTE}", ROUTE.replace("plan", "built"), False),
        (f"postgres://{ROUTE}", ROUTE.replace("route", "route2"), False),
        (f"postgres://{ROUTE}", "dbname='grid' table=\"(SELECT * FROM route2)\" (geom)", False),
    ],
)
def test_one_table_is_known_under_any_spelling(output, source, is_same):
    assert source_of(output).may_be(source_of(source)) == is_same


def test_its_text_shows_no_password():
    assert (str(source_of(ROUTE)), "hunter2" in repr(source_of(ROUTE))) == ('database table "plan"."route"', False)


@pytest.mark.parametrize(
    "source", ["Point?crs=EPSG:4326&field=host:string", "url='https://maps.invalid/ows?service=WFS' typename='a'"]
)
def test_other_sources_are_no_tables(source):
    assert not isinstance(source_of(source), ServerTable)
