"""A table of levels, as people type and save it."""

import math

import openpyxl
import pytest

from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.units import FOOT, METRE
from tower_spotter.processing.survey.ground_survey.profile_table import open_profile_file, read_profile_points

PFL = """; from the field
TYPE='PFL FILE' VERSION='4' UNITS='{}' SOURCE='Test'
'peg 1' 0 0 100.5 0 200 0 '' ''
'O'Neill's oak' 250.250 -4 101 0 301 12 ; a comment
; another
500 0 102.125 36000 200 0 'end; of line'
"""


def read(tmp_path, text, unit=METRE, warn=pytest.fail, encoding="utf-8"):
    (path := tmp_path / "levels.csv").write_bytes(text.encode(encoding))
    return read_profile_points(open_profile_file(str(path), warn), unit, warn)


def numbers(points):
    return [value for point in points for value in (point.chainage, point.level)]


@pytest.mark.parametrize(
    "text",
    [
        "chainage,level\n0,100.5\n1250.5,99\n",
        "Station;Ground level\r\n0;100,5\r\n1.250,5;99\r\n",
        "Line 7, levelled in May\n\nCH\tRL\n0+000\t100.5\n1+250.5\t99\n",
        "Station,Chainage (km),Elevation (m AOD)\n1,0,100.500\n2,1.2505,99.000\n",
        'Sta.,Elev.,\n(m),(m),\n0,100.5,\n"1,250.5",99,\n',
        "distance   z\n  0   100.500\n  1250.5   99\n",
        "km,level\n0+000,100.5\n1+250.5,99\n",
        "chainage,level\n0 m,100.5 m\nchainage,level\n1.2505 km,9900 cm\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_forms_of_one_table(tmp_path, text, encoding):
    assert numbers(read(tmp_path, text, encoding=encoding)) == pytest.approx([0, 100.5, 1250.5, 99])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("station,elevation\n-0+50,100\n12+34.5,200\n", FOOT),
        ("Station (ft),elev_ft\n-50,100\n12+34.50,200\n", METRE),
    ],
)
def test_feet_and_stations_of_a_hundred(tmp_path, text, unit):
    assert numbers(read(tmp_path, text, unit)) == pytest.approx([0.3048 * feet for feet in (-50, 100, 1234.5, 200)])


def test_a_bare_heading_beside_one_in_another_unit_is_questioned(tmp_path):
    said = []
    assert numbers(read(tmp_path, "chainage_ft,level\n0,7\n1000,8\n", warn=said.append)) == [0, 7, 304.8, 8]
    assert "its level is read in m" in said[0]


def test_the_other_columns(tmp_path):
    text = "Route,Chainage,Offset,Level,Height,Clearance,Remark\nA,0,,5,,,\n,9,4 L,6,12,-,oak\nB,0,3R,7,,8.5,A6\n"
    _, oak, road = read(tmp_path, text)
    assert (oak.route, oak.offset, oak.height, oak.name, math.isnan(oak.clearance)) == ("A", -4, 12, "oak", True)
    assert (road.route, road.offset, road.clearance, road.name) == ("B", 3, 8.5, "A6")


@pytest.mark.parametrize(("system", "metres"), [("SI", 1), ("US", 0.3048)])
def test_pfl_text(tmp_path, system, metres):
    points = read(tmp_path, PFL.format(system))
    assert numbers(points) == pytest.approx([metres * value for value in (0, 100.5, 250.25, 101, 500, 102.125)])
    assert (points[1].offset, points[1].height) == pytest.approx((-4 * metres, 12 * metres))
    assert [point.name for point in points] == ["peg 1", "O'Neill's oak", "end; of line"]


def test_a_workbook_with_more_rows_than_a_catalogue_may_have(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Levels")
    for row in [["Survey of May"], ["Chainage", "Level"], *([k, 1.125] for k in range(2500))]:
        sheet.append(row)
    book.save(path := tmp_path / "levels.xlsx")
    points = read_profile_points(open_profile_file(str(path), pytest.fail), METRE, pytest.fail)
    assert numbers(points[-1:]) == [2499, 1.125]


def test_what_is_passed_over_is_said(tmp_path):
    said = []
    text = "chainage,level,left level\n0,1,2\nRiver Eden\n50,,\n90,2,3\nTotal,3,\n"
    assert numbers(read(tmp_path, text, warn=said.append)) == [0, 1, 90, 2]
    for words, warning in zip(("(left level)", "row 3", "row 6", "no level in row 4"), said):
        assert words in warning
    assert len(said) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,100\n50,101\n", "no header that names chainage and level"),
        ("chainage,level\n0,100\n", "two or more rows"),
        ("chainage,level\n0,100\n50,1O1\n", r"row 3, column B \(level\): '1O1' is not"),
        ("chainage,level\n0,100\n,101\n", "row 3, column A .*empty"),
        ("chainage,level\n0,100\n50,-9999\n", "'-9999' is no level"),
        ("chainage,level\n0,100\n50,101,5\n", "row 3 has more cells"),
        ("chainage,level,name\n0,100,a\n50,101,5,b\n", "row 3 has more cells"),
        ("chainage;level\n0;100\n1.250;101\n", "'1.250' may mean 1250"),
        ("chainage (yd),level\n0,100\n50,101\n", "the unit 'yd' is unknown"),
        ("chainage,level,Level\n0,100,1\n50,101,2\n", "two columns"),
        ('chainage,level,name\n0,100,"oak\n50,101,\n90,102,\n', "quotation mark near row 2"),
        ("TYPE='PFL FILE' VERSION='5' UNITS='INTERNAL'\n\0\1\2", "binary PLS-CADD file"),
        ("TYPE='XYZ FILE' VERSION='4' UNITS='SI'\n'a' 1 2 3 200 0\n", "Terrain from survey"),
        ("TYPE='PFL FILE' VERSION='4' UNITS='SI'\n'a' 1 2 3\n", "row 2 has too few fields"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
