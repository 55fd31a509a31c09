import processing
import pytest
from qgis.core import NULL, QgsProcessingException, QgsVectorLayer

from support import files
from tower_spotter.processing.engine.files.design_file import preset_path

pytestmark = pytest.mark.usefixtures("provider")


def table(**parameters):
    layer = processing.run("towerspotter:sagtable", {"OUTPUT": "memory:", **parameters})["OUTPUT"]
    return list(layer.getFeatures())


def design_file(folder, conductor):
    catalogue = preset_path("uk-132kv").with_suffix(".csv")
    path = folder / "design.ini"
    path.write_text(f"[design]\ncatalogue={catalogue}\n[rules]\nclearance=7\nmax_span=500\n[conductor]\n{conductor}")
    return str(path)


def test_published_tensions(tmp_path):
    data = (
        "area_mm2=243 diameter_mm=20 mass_kg_per_km=987 modulus_gpa=75.5112 expansion_per_k=18.9e-6 ruling_span=200 "
        "rated_strength_kn=69.12 everyday_temperature_c=27 everyday_tension_pct=25 hot_temperature_c=80 "
        "cold_temperature_c=10"
    )
    rows = table(DESIGN_FILE=design_file(tmp_path, data.replace(" ", "\n")), RULING_SPAN=350, CURVE="parabola")
    kgf = {(row["case"], row["temp_c"]): row["tension_kn"] / 0.00980665 for row in rows}
    found = [kgf["everyday", 27], kgf["hot", 80], kgf["cold", 10], kgf["stringing", 10]]
    assert found == pytest.approx([1762.07, 1431.5, 1911.9, 1911.9], rel=2e-4)
    assert rows[1]["sag"] == pytest.approx(0.987 * 350**2 / (8 * 1431.5), rel=2e-4)


def test_a_design_in_feet_gives_feet():
    rows = table(DESIGN="us-138kv", RULING_SPAN=1000)
    assert [row["case"] for row in rows[:5]] == ["everyday", "hot", "cold", "loaded", "stringing"]
    catenary = 28000 / (1.628 * 9.80665) / 0.3048
    assert (rows[0]["catenary"], rows[0]["sag"]) == pytest.approx((catenary, 1000**2 / 8 / catenary), rel=1e-3)


def test_constants_alone_have_no_tension(tmp_path):
    path = design_file(tmp_path, f"catenary={28000 / 15.97}\ncatenary_cold=2000")
    hot, cold = table(DESIGN_FILE=path, RULING_SPAN=300)
    assert (hot["case"], hot["temp_c"], hot["tension_kn"], hot["sag"]) == ("hot", NULL, NULL, 6.42)
    assert (cold["case"], cold["catenary"]) == ("cold", 2000)
    with pytest.raises(QgsProcessingException, match="set RULING_SPAN"):
        table(DESIGN_FILE=path)


def test_an_overridden_constant_is_the_one_shown():
    everyday, hot, cold, *_ = table(CATENARY=1000)
    assert (hot["catenary"], hot["tension_kn"]) == (1000, NULL)
    assert cold["tension_kn"] > everyday["tension_kn"] == pytest.approx(0.2 * 131.92)


@pytest.mark.parametrize("span", [0, -300, 1e9])
def test_an_impossible_span_is_refused(span):
    with pytest.raises(QgsProcessingException, match=r"RULING_SPAN is .* from 10 m to 3,000 m"):
        table(RULING_SPAN=span)


def test_the_catalogue_is_never_written_over(tmp_path):
    path, catalogue = files.design_file(tmp_path), tmp_path / "types.csv"
    before = catalogue.read_text()
    with pytest.raises(QgsProcessingException, match="which is the input CATALOGUE"):
        table(DESIGN_FILE=path, RULING_SPAN=300, OUTPUT=str(catalogue))
    assert catalogue.read_text() == before


@pytest.mark.parametrize("name", ["sags.csv", "sags.xlsx", "sags.shp", "sags.gpkg", "line.gpkg|layername=sags"])
def test_output_names_a_file_that_holds_the_table(tmp_path, name):
    for span in (250, 300):
        path = processing.run("towerspotter:sagtable", {"RULING_SPAN": span, "OUTPUT": str(tmp_path / name)})["OUTPUT"]
    assert [float(row["sag"]) for row in QgsVectorLayer(path).getFeatures()] == [
        r["sag"] for r in table(RULING_SPAN=300)
    ]


def test_without_an_output_the_table_is_temporary_and_has_units():
    layer = processing.run("towerspotter:sagtable", {"DESIGN": "us-138kv"})["OUTPUT"]
    assert layer.attributeAliases()["sag"] == "Sag (ft)"
