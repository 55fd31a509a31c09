import csv
import math
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem

from support.drawn import DESIGN, END, S, checked
from support.exported import (
    IN_FEET,
    NAME,
    SIDEWAYS,
    STRUNG,
    ZEBRA,
    beside_a_wall,
    crossed,
    failed,
    incomplete,
    level,
    northwards,
    too_low,
)
from tower_spotter.processing.documents.exports.schedule import write_schedule
from tower_spotter.processing.engine.conductor import Constants
from tower_spotter.processing.engine.files.design_file import preset
from tower_spotter.processing.engine.layout import Layout, Tower
from tower_spotter.processing.engine.profile import Profile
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
    assert list(sheets) == ["Staking", "Sections", "Quantities", "Problems", "Notes", "Crossings", "Stringing", "Sides"]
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
    assert [row["Note"][:6] for row in sheets["Notes"][:4]] == ["FAILED", "VIOLAT", "INCOMP", "The te"]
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


@pytest.mark.parametrize("separator", ";\t")
def test_no_part_of_a_name_is_a_formula_where_csv_is_split_otherwise(tmp_path, separator):
    name = f"A{separator}=1+1{separator}B"
    odd = replace(S, name=name)
    result = level(name=name).with_layout(Layout((Tower(0, END), Tower(300, odd), Tower(700, END))), DESIGN)
    write_schedule(tmp_path / "s.csv", [result], DESIGN)
    lines = (tmp_path / "s.csv").read_text(encoding="utf-8-sig").splitlines()
    assert not [cell for line in lines for cell in line.split(separator) if cell.startswith("=")]  # as LibreOffice
    assert [row["Route"] for row in csv.DictReader(lines)] == [name.replace("=", "'=")] * 3


def test_a_name_that_looks_like_an_escape_comes_back(book, tmp_path):
    assert book(level(name="_x0041_"))["Staking"][0]["Route"] == "_x0041_"
    with zipfile.ZipFile(tmp_path / "s.xlsx") as archive:
        assert any(b">_x005F_x0041_<" in archive.read(part) for part in archive.namelist())


def test_crossings_have_their_clearances(book):
    lane, canal = book(crossed(("Lane", 50, 60, 8), ("Canal", 290, 310, 24)))["Crossings"]
    assert (lane["Name"], lane["From (m)"], lane["To tower"], lane["Status"]) == ("Lane", 50, 2, "ok")
    achieved = 21 + 0.6 - 60 * 240 / 3200
    found = [lane[f"{key} (m)"] for key in ("Clearance needed", "Clearance achieved", "Margin")]
    assert found == pytest.approx([8, achieved, achieved - 8], abs=0.011)
    assert (canal["From tower"], canal["To tower"], canal["Status"]) == (1, 3, "clearance")


def test_stringing_follows_the_change_of_state_at_the_ruling_span(book):
    result = checked(Profile([0, 700], [100, 100]), [0, 300, 700], STRUNG, alignment=northwards(700))
    rows = book(result, design=STRUNG)["Stringing"]
    assert [(row["Span (m)"], row["Temperature (°C)"]) for row in rows] == [
        (span, temperature) for span in (300, 400) for temperature in range(-10, 41, 5)
    ]
    weight, stiffness, everyday = ZEBRA.mass_kg_per_km * 9.80665e-3, 67.3e3 * 484.5, 0.2 * 131_920
    ruling_squared = (300**3 + 400**3) / 700
    for row in rows:
        tension = 1000 * row["Tension (kN)"]
        longer = weight**2 * ruling_squared / 24 * (1 / tension**2 - 1 / everyday**2)
        warmer = (longer - (tension - everyday) / stiffness) / 19.3e-6
        assert warmer == pytest.approx(row["Temperature (°C)"] - 5, abs=0.1)
        assert row["Sag (m)"] == pytest.approx(weight * row["Span (m)"] ** 2 / (8 * tension), rel=0.003)


@pytest.mark.parametrize(
    ("design", "words"),
    [(DESIGN, "needs the conductor's data"), (replace(STRUNG, constants=Constants(1600)), "Do not")],
)
def test_stringing_says_when_it_is_not_what_was_checked(book, design, words):
    rows = book(level(), design=design)["Stringing"]
    assert rows
    assert all(words in row["Note"] for row in rows)


def test_a_presets_costs_are_called_illustrative_on_screen_and_in_print(book, tmp_path):
    assert "illustrative" not in str(book(level()))
    sheets = book(level(), design=preset("uk-275kv"))
    assert ["illustrative" in str(sheets[name]) for name in ("Quantities", "Notes")] == [True, True]
    assert "illustrative" in openpyxl.load_workbook(tmp_path / "s.xlsx")["Staking"].oddFooter.center.text


def test_the_workbook_names_its_job_and_gives_the_client_no_advice(tmp_path):
    warning, title = "The unit is a guess; set DEM_UNITS to be sure.", [("Client", "A&B"), ("Revision", "C")]
    write_schedule(tmp_path / "s.xlsx", [level()], DESIGN, [warning], title=title)
    sheets = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert {("Warning", "The unit is a guess."), *title} <= set(sheets["Notes"].values)
    assert {sheet.oddHeader.left.text for sheet in sheets} == {"Client: A&&B; Revision: C"}  # && prints as &


def test_every_table_prints_at_a_legible_size_with_its_headings(book, tmp_path):
    book(incomplete(), design=STRUNG)
    for sheet in openpyxl.load_workbook(tmp_path / "s.xlsx"):
        points_wide = 5.25 * sum(column.width for column in sheet.column_dimensions.values())
        assert 11 * sheet.page_setup.fitToWidth * 784 / points_wide > 8  # the font's size on A4, at most 11
        assert sheet.print_title_rows.replace("$", "") == "1:1"
        for cell in (cell for row in sheet.iter_rows(max_row=30) for cell in row if isinstance(cell.value, str)):
            lines = len(cell.value) / sheet.column_dimensions[cell.column_letter].width
            assert sheet.row_dimensions[cell.row].height >= 15 * math.ceil(lines)


def test_the_cost_of_length_is_among_the_quantities(book):
    design = replace(DESIGN, cost_per_km=1000)
    *_, length, total = book(level().with_layout(level().layout, design), design=design)["Quantities"]
    assert (length["Quantity"], length["Cost (EUR)"], total["Cost (EUR)"]) == (700, 700, 1400)


def test_the_sides_have_a_sheet_of_their_own(book):
    result = beside_a_wall(117)
    first, second, _ = book(result, design=SIDEWAYS)["Sides"]
    assert (first["Side"], first["Set by"], first["Status"]) == ("right", "obstacle", "side_clearance ahead")
    assert first["Blow-out margin (m)"] == pytest.approx(121 - 5.62 - 117, abs=0.011)
    assert first["Easement width (m)"] == pytest.approx(2 * (5 + (7.04 + 2) * math.sqrt(0.5) + 4), abs=0.02)
    assert (second["Blow-out margin (m)"], second["Swing (°)"]) == (None, round(result.verdict.towers[1].swing, 1))
