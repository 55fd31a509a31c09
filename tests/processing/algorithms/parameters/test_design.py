import re

import openpyxl
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject, QgsVectorLayer

from tower_spotter.processing.algorithms.parameters.design import design_from
from tower_spotter.processing.algorithms.sagtable import SagTable
from tower_spotter.processing.engine.design import TowerType
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.files.design_file import preset, preset_path

TOWERS = (TowerType("Süd", "suspension", 17.5, 104000), TowerType("A", "tension", 22, 229000, 30))
CLEAN = "name,kind,height,cost,max_angle\nSüd,suspension,17.5,104000,\nA,tension,22,229000,30\n"
AWKWARD = (
    "Masten\r\n\r\nName;Kind;Height (m);Cost;Max angle\r\nSüd;suspension;17,5;104.000 €;\r\nA;tension;22;229.000 €;30"
)


def design(**parameters):
    algorithm, context = SagTable().create(), QgsProcessingContext()
    context.setProject(QgsProject.instance())
    assert algorithm.checkParameterValues({"OUTPUT": "memory:", **parameters}, context) == (True, "")
    return design_from(algorithm, parameters, context, QgsProcessingFeedback())


@pytest.fixture
def saved_as(tmp_path):
    def save(suffix, text=CLEAN):
        (tmp_path / "source.csv").write_text(text)
        source = gdal.OpenEx(str(tmp_path / "source.csv"), open_options=["AUTODETECT_TYPE=YES"])
        options = ["ENCODING=UTF-8"] * (suffix == "dbf")
        gdal.VectorTranslate(str(tmp_path / f"towers.{suffix}"), source, layerCreationOptions=options)
        return str(tmp_path / f"towers.{suffix}")

    return save


def test_a_shapefiles_table_has_its_field_names_cut_short(saved_as):
    text = "name,kind,height,cost,max_angle,max_wind_span,max_weight_span,min_weight_span\n"
    text += "S,suspension,20,1,0,400,500,50\nT,tension,20,2,60,,,\n"
    tower = design(CATALOGUE=saved_as("dbf", text)).catalogue[0]
    assert (tower.max_wind_span, tower.max_weight_span, tower.min_weight_span) == (400, 500, 50)


def test_the_default_and_the_file_that_wins():
    assert design() == design(DESIGN_FILE="", CATALOGUE="", CLEARANCE=None) == preset("uk-275kv")
    assert design(DESIGN="uk-132kv", DESIGN_FILE=str(preset_path("in-220kv"))) == preset("in-220kv")


def test_overrides_are_in_the_designs_unit_and_zero_is_a_value():
    found = design(DESIGN="us-138kv", CLEARANCE=25, SETBACK=0, MIN_WEIGHT_RATIO=0.3, CATENARY=4000, CURVE="parabola")
    values = found.rules.clearance, found.rules.setback, found.rules.min_weight_ratio, found.constants.catenary
    assert values == pytest.approx((7.62, 0, 0.3, 1219.2))
    assert found.curve == "parabola"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", ["towers.csv", "towers.txt", "TOWERS.TSV"])
def test_a_text_file_is_read_whatever_ogr_makes_of_it(tmp_path, encoding, name):
    (tmp_path / name).write_bytes(AWKWARD.encode(encoding))
    found = design(CATALOGUE=str(tmp_path / name))
    assert (found.catalogue, found.currency) == (TOWERS, "€")


@pytest.mark.parametrize(("uri", "kind"), [("{}", "ogr"), ("file://{}?type=csv&geomType=none", "delimitedtext")])
def test_so_is_a_loaded_one(tmp_path, uri, kind):
    (tmp_path / "t.csv").write_bytes(AWKWARD.encode("cp1252"))
    assert design(CATALOGUE=QgsVectorLayer(uri.format(tmp_path / "t.csv"), "t", kind)).catalogue == TOWERS


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "gpkg", "dbf", "geojson"])
def test_any_table_serves_as_parameter_and_in_a_design_file(saved_as, tmp_path, suffix):
    assert design(CATALOGUE=saved_as(suffix)).catalogue == TOWERS
    (tmp_path / "mine.ini").write_text(preset_path("uk-132kv").read_text().replace("uk-132kv.csv", f"towers.{suffix}"))
    assert design(DESIGN_FILE=str(tmp_path / "mine.ini")).catalogue == TOWERS


def test_a_loaded_sheet_is_the_one_read(tmp_path):
    book = openpyxl.Workbook()
    for title, text in (("Old", CLEAN.replace("17.5", "9")), ("New", CLEAN)):
        sheet = book.create_sheet(title)
        for line in ["Towers", *text.split()]:
            sheet.append(line.split(","))
    book.save(tmp_path / "t.xlsx")
    assert design(CATALOGUE=QgsVectorLayer(f"{tmp_path}/t.xlsx|layername=New", "t")).catalogue == TOWERS


def test_a_layers_filter_and_unsaved_edits_count(saved_as):
    layer = QgsVectorLayer(saved_as("csv", CLEAN + "Old,suspension,9,1,\n"), "t")
    layer.startEditing()
    layer.deleteFeature(3)
    assert design(CATALOGUE=layer).catalogue == TOWERS
    layer.rollBack()
    assert layer.setSubsetString("name <> 'Old'")
    assert design(CATALOGUE=layer).catalogue == TOWERS


def test_a_layers_bad_cell_is_named_by_row_and_field(saved_as):
    with pytest.raises(InputError, match=re.escape("prices, row 2, column 'height': 'tall' is not a number")):
        design(CATALOGUE=QgsVectorLayer(saved_as("gpkg", CLEAN.replace(",22,", ",tall,")), "prices"))


def test_a_layer_that_is_broken_never_falls_back_on_the_preset(tmp_path):
    with pytest.raises(InputError, match="CATALOGUE cannot be opened"):
        design(CATALOGUE=QgsVectorLayer(str(tmp_path / "gone.gpkg"), "t"))


def test_the_cost_of_length_replaces_the_designs_and_zero_is_a_value():
    assert design(DESIGN="us-138kv", COST_PER_KM=150_000).cost_per_km == 150_000
    assert design(COST_PER_KM=0).cost_per_km == 0
    assert design(COST_PER_KM=None).cost_per_km == preset().cost_per_km
    with pytest.raises(InputError, match="cost_per_km is -1"):
        design(COST_PER_KM=-1)
