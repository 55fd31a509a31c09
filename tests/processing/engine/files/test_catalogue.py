import re
import zipfile

import openpyxl
import pytest
from osgeo import gdal

from tower_spotter.processing.engine.design import TowerType
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.files.catalogue import read_catalogue, read_table
from tower_spotter.processing.engine.units import FOOT, METRE

TOWERS = {
    TowerType("Öl 16", "suspension", 16, 100000, 0),
    TowerType("S17", "suspension", 17.5, 104000, 0),
    TowerType("A", "tension", 22, 1229000, 30),
}
HEADER = "name,kind,height,cost,max_angle\n"
BODY = "Öl 16,suspension,16,100000,0\nS17,suspension,17.5,104000,0\nA,tension,22,1229000,30\n"
CLEAN = HEADER + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("1229", "1.229").replace("000;", ".000;")


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(tmp_path, warnings):
    def read(content, encoding="utf-8", unit=METRE):
        if isinstance(content, str):
            (tmp_path / "towers.csv").write_bytes(content.encode(encoding))
            content = tmp_path / "towers.csv"
        return read_catalogue(read_table(str(content), warnings.append), unit, warnings.append)

    return read


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs, and a name on two lines": CLEAN.replace(",", "\t").replace("Öl 16", '"Öl\n16"'),
    "semicolons, and a name on two lines": GERMAN.replace("Öl 16", '"Öl\n16"'),
    "semicolons, decimal commas and points for thousands": GERMAN,
    "a separator line": "sep=;\n" + GERMAN,
    "quoted thousands": re.sub(r"\d{6,}", lambda m: f'"{int(m[0]):,}"', CLEAN),
    "quoted decimal comma": CLEAN.replace("17.5", '"17,5"'),
    "currency signs": GERMAN.replace("000;", "000 €;"),
    "title and blank rows": "Towers, by cost and height\n\n,,,,\n" + CLEAN.replace("\nS17", "\n\n,,,,\nS17"),
    "headings with units": "NAME, Kind ,Height (m),Cost [£],Max. angle (°)\n" + BODY,
    "other headings": "Tower,Type,height_m,Price GBP,Maximum Angle\n" + BODY,
    "a row of units": HEADER + ",,m,£,deg\n" + BODY,
    "costs in thousands": CLEAN.replace("000,", ",").replace("cost", "Cost (k€)"),
    "rows and columns reversed": "\n".join(
        ",".join(r.split(",")[::-1]) for r in [HEADER[:-1], *BODY.split("\n")[::-1]]
    ),
    "trailing commas": HEADER + BODY.replace("\n", ",\n"),
    "a range of angles": CLEAN.replace(",30", ",15-30"),
    "a range in degrees": CLEAN.replace(",30", ",15° to 30°"),
    "other words for the kinds": CLEAN.replace("suspension", "Tangent").replace(",tension", ",Angle tower"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.replace("suspension", "SUSPENSION").replace(",tension", ", Tension "),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_towers(read, warnings, form):
    assert set(read(FORMS[form]).towers) == TOWERS
    assert warnings == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, warnings, encoding):
    catalogue = read(FORMS["currency signs"].replace("\n", "\r\n"), encoding)
    assert (set(catalogue.towers), catalogue.currency) == (TOWERS, "€")
    assert ["save it as UTF-8" in warning for warning in warnings] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize("other", ["Tower height", "Height", "Total height"])
@pytest.mark.parametrize("row", ["S,suspension,{other},{own},1", "S,suspension,{own},{other},1"])
def test_the_attachment_height_wins_over_any_other(read, warnings, other, row):
    header = (
        row.replace("S,suspension", "name,kind").replace(",1", ",cost").format(own="Attachment height", other=other)
    )
    assert read(f"{header}\n{row.format(own=20, other=38)}").towers[0].height == 20
    assert [f"({other})" in warning and "passed over" in warning for warning in warnings] == [True]


def test_a_tower_height_alone_is_taken_with_a_warning(read, warnings):
    assert set(read(CLEAN.replace("height", "Tower height")).towers) == TOWERS
    assert ["lowest conductor at its clamp" in warning for warning in warnings] == [True]


def test_a_dead_end_is_a_terminal(read):
    assert read(HEADER + "DE,Dead-end,24,1,90").towers[0].kind == "terminal"


def test_a_column_of_the_users_own_that_is_a_little_like_ours_is_passed_over(read):
    assert set(read(HEADER.replace("\n", ",max_sag\n") + BODY).towers) == TOWERS


def test_a_stray_byte_does_not_garble_the_rest(read, tmp_path):
    (tmp_path / "t.csv").write_bytes(b"Pyl\xf4nes\n" + CLEAN.encode())
    assert set(read(tmp_path / "t.csv").towers) == TOWERS


def test_what_is_passed_over_is_named(read, warnings):
    text = HEADER.replace("\n", ",Notes\n") + "Lattice towers\n" + BODY + HEADER.replace("\n", ",Notes\n")
    assert set(read(text + "#S9,suspension,9,1,0\nTotal,,,1433000\n").towers) == TOWERS
    assert [warning.split(" is not")[0] for warning in warnings] == [
        "towers.csv, row 1, column F (Notes)",
        "towers.csv, row 2 ('Lattice towers')",
        "towers.csv, row 7 ('#S9')",
        "towers.csv, row 8 ('Total')",
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "unit", "metres"),
    [
        ("Height (ft)", "50", METRE, 15.24),
        ("height", "50", FOOT, 15.24),
        ("Height in m", "50", FOOT, 50),
        ("height", "50'", METRE, 15.24),
    ],
)
def test_units(read, heading, cell, unit, metres):
    assert read(f"name,kind,{heading},cost\nS,suspension,{cell},1", unit=unit).towers[0].height == pytest.approx(metres)


@pytest.mark.parametrize(
    ("delimiter", "height", "costs", "first"),
    [
        (";", "17,5", ["1.250", "1.300"], 1250),
        (";", "17.5", ["1.250", "1.300"], 1.25),
        (";", "17.500", ["1.250", "1.300"], 1.25),
        (";", "17", ["1.250", "1.5"], 1.25),
        (";", "17", ["1.250", "950"], 1250),
        (",", "17", ['"1,250"', '"1,300"'], 1250),
        (";", "17", ["1.250", "1.300"], None),
        ("\t", "17", ["1,250", "1,300"], None),
        (";", "17.5", ["1.250", "950"], None),
    ],
)
def test_two_readings_are_settled_by_the_table_or_refused(read, delimiter, height, costs, first):
    rows = [("name", "kind", "height", "cost"), *((f"S{i}", "suspension", height, c) for i, c in enumerate(costs))]
    text = "\n".join(map(delimiter.join, rows))
    if first:
        assert read(text).towers[0].cost == first
    else:
        with pytest.raises(InputError, match=r"row 2, column D \(cost\): '1.250' may mean 1250 .*; write 1250 or"):
            read(text)


@pytest.mark.parametrize(("delimiter", "mark"), [(";", "."), ("\t", ","), (";", ",")])
def test_costs_with_thousands_separators_beside_whole_heights(read, warnings, delimiter, mark):
    text = f"name|kind|height|cost\nS|suspension|17|98{mark}000\nR|suspension|20|104{mark}500".replace("|", delimiter)
    assert [tower.cost for tower in read(text).towers] == [98000, 104500]
    assert warnings == [f"towers.csv: costs such as '98{mark}000' were read as 98000."]
    with pytest.raises(InputError, match="may mean 98000"):
        read(text.replace("cost", "cost (k€)"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Title\n\n" + CLEAN.replace("17.5", "17.5.1"), "row 5, column C (height): '17.5.1' is not a number"),
        (CLEAN.replace("17.5", ""), "row 3, column C (height): the cell is empty"),
        (CLEAN.replace("17.5", "-17.5"), "row 3, column C (height): height is -17.5 m"),
        (CLEAN.replace(",30", ","), "row 4, column E (max_angle): the cell is empty"),
        (CLEAN.replace(",30", ",30 gon"), "row 4, column E (max_angle): '30 gon' is not an angle"),
        (CLEAN.replace(",30", ",30-10"), "row 4, column E (max_angle): '30-10' runs backwards"),
        (CLEAN.replace(",30", ",15-Feb"), "'15-Feb' is not an angle"),
        (CLEAN.replace("height", "Total height"), "column C (Total height) is the whole tower's; add a column"),
        (CLEAN.replace("max_angle", "max_angle,max_spn"), "did you mean 'max_span'?"),
        (CLEAN.replace("104000", "104k"), "row 3, column D (cost): '104k' is not a number"),
        (CLEAN.replace("100000", "£100000").replace("104000", "€104000"), "give all in one currency"),
        (
            CLEAN.replace(",tension", ",tenson"),
            "row 4, column B (kind): the kind 'tenson' is unknown; did you mean 'te",
        ),
        (CLEAN.replace("S17", "A"), "row 4, column A (name): row 3 has the name 'A' too"),
        (CLEAN.replace("17.5", "17,5"), "row 3 has more cells than the header"),
        (CLEAN.replace("104000,0", "104,000"), "row 3 has more cells than the header"),
        (CLEAN.replace("104000,0", "104,500,"), "row 3 has more cells than the header"),
        (HEADER + "S,suspension,16,5,90,\nR,suspension,17,5,95,\nA,tension,22,150,30", "row 2 has more cells"),
        (CLEAN.replace("S17", '"S17'), "quotation mark near row 3"),
        (CLEAN + "S9;suspension;9;1;0", "row 5, column B (kind): the cell is empty"),
        (CLEAN.replace("height", "Height (yd)"), "column C (Height (yd)): the unit 'yd' is unknown"),
        (CLEAN.replace("max_angle", "max_angle (gon)"), "give angles in degrees"),
        (CLEAN.replace("max_angle", "max_angle,max_wieght_span"), "did you mean 'max_weight_span'?"),
        (CLEAN.replace("max_angle", "max_angle,Height (ft)"), "two columns for height"),
        (CLEAN.replace("cost", "mass"), "no column 'cost'"),
        ("All heights in feet\n" + CLEAN, "the design is in m, but the table says 'All heights in feet'"),
        ("name,kind,Height (ft),cost,max_wind_span\nS,suspension,50,1,900", "add (m) or (ft) to this column's heading"),
        (HEADER, "no towers under its header"),
        (BODY, "has no header"),
        ("", "has no header"),
        ("\0\1\2" + CLEAN, "not a text file"),
        (HEADER + BODY * 1000, "over 2,000 rows"),
    ],
    ids=lambda value: value[-40:].replace("\0", ""),
)
def test_refusals(read, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(text)


def test_a_huge_file_is_refused_unread(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(InputError, match="over 20 MB"):
        read(tmp_path / "huge.csv")


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me first"
    for title, height in sheets:
        sheet = book.create_sheet(title)
        sheet["B2"] = "Tower prices"
        rows = [
            ["Name", "Kind", "Height (m)", "Cost"],
            ["S", "suspension", height, 1.125],
            [7, "suspension", "19,5", 1.5],
        ]
        for row, cells in enumerate(rows, 4):
            for column, value in enumerate(cells, 2):
                sheet.cell(row, column, value)
    book.save(path)
    return path


def test_xlsx_numbers_stay_numbers_under_a_title(read, tmp_path):
    towers = read(workbook(tmp_path / "t.xlsx", ("Towers", 16))).towers
    assert towers == (TowerType("S", "suspension", 16, 1.125), TowerType("7", "suspension", 19.5, 1.5))


@pytest.mark.parametrize("cell", ["tall", "=8*2", True])
def test_a_bad_xlsx_cell_is_named_by_its_address(read, tmp_path, cell):
    with pytest.raises(InputError, match=re.escape("t.xlsx, sheet 'Towers', row 5, column D (Height (m)): '")):
        read(workbook(tmp_path / "t.xlsx", ("Towers", cell)))


def test_one_of_several_sheets_must_be_named(read, tmp_path):
    path = workbook(tmp_path / "t.xlsx", ("Old", 16), ("New", 18))
    with pytest.raises(InputError, match=re.escape("name one: t.xlsx|layername=Old")):
        read(path)
    assert read(tmp_path / "t.xlsx|layername=New").towers[0].height == 18


@pytest.mark.parametrize("driver", ["ODS", "XLSX"])
def test_workbooks_written_by_ogr(read, tmp_path, driver):
    read(CLEAN)
    source = gdal.OpenEx(str(tmp_path / "towers.csv"), open_options=["AUTODETECT_TYPE=YES"])
    gdal.VectorTranslate(str(tmp_path / f"t.{driver}"), source, format=driver)
    assert set(read(tmp_path / f"t.{driver}").towers) == TOWERS


def test_a_cut_off_workbook_is_refused(read, tmp_path):
    path = workbook(tmp_path / "t.xlsx", ("Towers", 16))
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="not a readable XLSX or ODS"):
        read(path)


def test_ods_counts_repeated_rows_and_columns(read, tmp_path):
    def row(*cells, repeats=1):
        texts = "".join(f"<table:table-cell><text:p>{cell}</text:p></table:table-cell>" for cell in cells)
        blank = '<table:table-cell table:number-columns-repeated="{}"/>'.format
        return (
            f'<table:table-row table:number-rows-repeated="{repeats}">{blank(2)}{texts}{blank(16000)}</table:table-row>'
        )

    rows = [row("name", "kind", "height", "cost"), row(repeats=5), row("S", "suspension", "?", 1), row(repeats=10**6)]
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="A">{"".join(rows)}</table:table>')
    with pytest.raises(InputError, match=re.escape("row 7, column E (height): '?'")):
        read(tmp_path / "t.ods")
