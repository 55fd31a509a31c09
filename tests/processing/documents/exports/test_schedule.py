import csv
import math
from dataclasses import replace

import openpyxl
import pytest
from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem

from support.drawn import DESIGN, END, S
from support.exported import IN_FEET, NAME, failed, incomplete, level, northwards, too_low
from tower_spotter.processing.documents.exports.schedule import write_schedule
from tower_spotter.processing.engine.layout import Layout, Tower
from tower_spotter.processing.survey.route.alignment import Alignment

METRES_IN_A_DEGREE = 110_574.3 * 0.9996  # of latitude at the equator, on UTM's central meridian


@pytest.fixture
def book(tmp_path):
    def book(*results, design=DESIGN):
        write_schedule(tmp_path / "s.xlsx", results, design, ["The DEM is coarse."])
        sheets = openpyxl.load_workbook(tmp_path / "s.xlsx")
        assert all(cell.data_type != "f" for sheet in sheets for row in sheet for cell in row)
        return {s.title: [dict(zip(next(s.values), row)) for row in list(s.values)[1:]] for s in sheets}

    return book


def test_the_staking_table_comes_first(book):
    sheets = book(level())
    assert list(sheets) == ["Staking", "Sections", "Quantities", "Problems", "Notes"]
    assert sheets["Staking"][1] == {
        "Route": NAME,
        "Number": 2,
        "Type": "S24",
        "Kind": "suspension",
        "Chainage (m)": 300,
        "Easting (m)": 500_000,
        "Northing (m)": 300,
        "Grid": "EPSG:32632",
        "Latitude (°)": pytest.approx(300 / METRES_IN_A_DEGREE, abs=1e-7),
        "Longitude (°)": 9,
        "Ground level (m)": 100,
        "Height (m)": 24,
        "Angle (°)": 0,
        "Span back (m)": 300,
        "Span ahead (m)": 400,
        "Wind span (m)": 350,
        "Weight span (m)": pytest.approx(350 + 2300 * 3 / 300 + 2300 * 3 / 400, abs=0.1),
        "Section": 1,
        "Cost (EUR)": 100,
        "Status": "ok",
        "Route status": "ok",
    }


@pytest.mark.parametrize(("design", "metres"), [(DESIGN, 1), (IN_FEET, 0.3048)])
def test_sections_and_quantities(book, design, metres):
    sheets, unit = book(level(), design=design), design.unit.name
    (section,), (*towers, wire) = sheets["Sections"], sheets["Quantities"]
    assert section[f"Ruling span ({unit})"] * metres == pytest.approx(math.sqrt((300**3 + 400**3) / 700), abs=0.01)
    assert [(r["Item"], r["Quantity"], r["Cost (EUR)"]) for r in towers] == [
        ("S24", 1, 100),
        ("End21", 2, 600),
        ("All towers", 3, 700),
    ]
    length = sum(span + span**3 / (24 * 1600**2) + 3**2 / (2 * span) for span in (300, 400))
    assert section[f"Conductor length ({unit})"] * metres == pytest.approx(length, abs=0.01)
    assert (wire["Quantity"], wire["Unit"]) == (math.ceil(length / metres), unit)
    assert sheets["Staking"][1][f"Height ({unit})"] * metres == pytest.approx(24, abs=0.01)
    assert sheets["Staking"][1]["Northing (m)"] == 300


def test_costs_in_millions_keep_their_decimals(book):
    cheap, end = replace(S, cost=0.104), replace(END, cost=0.312)
    design = replace(DESIGN, catalogue=(cheap, end))
    result = level().with_layout(Layout((Tower(0, end), Tower(300, cheap), Tower(700, end))), design)
    assert [row["Cost (EUR)"] for row in book(result, design=design)["Staking"]] == [0.312, 0.104, 0.312]


def test_an_unsound_route_says_so_on_every_row_of_every_table(book):
    sheets = book(failed(), too_low(), incomplete())
    for name in ("Staking", "Sections", "Quantities", "Problems"):
        found = {(row["Route"], row["Route status"]) for row in sheets[name]}
        assert found == {("Empty", "error"), ("Low", "violations"), ("Holed", "incomplete")}
    assert [row["Note"][:6] for row in sheets["Notes"][:4]] == ["FAILED", "VIOLAT", "INCOMP", "The DE"]
    assert sheets["Staking"][2]["Status"] == "clearance ahead"


def test_nothing_partial_passes_for_whole(book):
    sheets = book(incomplete())
    beside_gap = [row for row in sheets["Staking"] if "gap" in row["Status"]]
    assert [(row["Number"], row["Weight span (m)"]) for row in beside_gap] == [(21, None), (22, None)]
    assert [sheets["Quantities"][-2][key] for key in ("Item", "Cost (EUR)")] == ["Towers placed so far", None]


def test_a_route_in_degrees_is_staked_in_utm(book):
    alignment = Alignment.along([(9, 0), (9, -0.01)], QgsCoordinateReferenceSystem("EPSG:4326"))
    first = book(level((0, 300, alignment.length), alignment=alignment))["Staking"][0]
    assert (first["Easting (m)"], first["Northing (m)"], first["Grid"]) == (500_000, 10_000_000, "EPSG:32732")


def test_coordinates_keep_their_grids_unit_and_order(book):
    alignment = Alignment.along([(984_250, 200_000), (984_250, 202_000)], QgsCoordinateReferenceSystem("EPSG:2263"))
    first = book(level((0, 300, alignment.length), alignment=alignment))["Staking"][0]
    assert (first["Easting (ft)"], first["Northing (ft)"]) == (984_250, 200_000)
    assert first["Longitude (°)"] == pytest.approx(-74, abs=1e-4)


def test_a_site_grid_has_no_latitude(book):
    first = book(level(alignment=northwards(700, 'WKT:LOCAL_CS["Site",UNIT["metre",1]]')))["Staking"][0]
    assert (first["Easting (m)"], first["Latitude (°)"]) == (500_000, None)


def test_ogr_reads_the_workbook_too(book, tmp_path):
    book(level(name="a\x07b & c"))
    source = ogr.Open(str(tmp_path / "s.xlsx"))
    assert [(row["Route"], row["Chainage (m)"]) for row in source[0]] == [("a b & c", at) for at in (0, 300, 700)]


def test_csv_holds_the_staking_table_and_no_formula(tmp_path):
    write_schedule(tmp_path / "s.csv", [level(), too_low(), failed()], DESIGN)
    with (tmp_path / "s.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["Route"], row["Route status"]) for row in rows[::3]] == [
        (f"'{NAME}", "ok"),
        ("Low", "violations"),
        ("Empty", "error"),
    ]
    assert [float(row["Chainage (m)"]) for row in rows[:3]] == [0, 300, 700]
