"""Entire runs on inputs that are easy to misread. Each gives the right line, or tells the user what is in doubt."""

import numpy as np
import processing
import pytest
from qgis.core import QgsProcessingException

from support import files, land
from support.lines import ORIGIN, UTM, reprojected
from support.results import spotted

pytestmark = pytest.mark.usefixtures("provider")
ROUTE = ((0, 0), (1000, 0))
RING = "300 -60, 700 -60, 700 60, 300 60, 300 -60"


@pytest.fixture
def run(tmp_path):
    def run(algorithm="spot", route=ROUTE, **given):
        given = {"ROUTE": files.routes({"A": route}), "DEM": files.dem(tmp_path, files.level), **given}
        return spotted(tmp_path, algorithm=f"towerspotter:{algorithm}", **given)

    return run


def towers_of(done):
    return [(round(row["chainage"]), row["tower"]) for row in done.rows()]


def told(done):
    return "\n".join([*done.log.warnings, *(row["message"] for row in done.rows("PROBLEMS"))])


def points(values, field):
    return land.layer(*((f"Point({x} 0)", value) for x, value in values.items()), field=field)


def kml(path, *folders):
    """Each folder is a list of shapes: one place for a pin, or more for a polygon."""

    def placemark(xy):
        text = " ".join(f"{x:.9f},{y:.9f}" for x, y in reprojected(ORIGIN + np.array(xy), UTM, "EPSG:4326"))
        tags = ["Placemark", *(["Point"] if len(xy) == 1 else ["Polygon", "outerBoundaryIs", "LinearRing"])]
        for tag in reversed([*tags, "coordinates"]):
            text = f"<{tag}>{text}</{tag}>"
        return text

    body = "".join(f"<Folder><name>F{n}</name>{''.join(map(placemark, f))}</Folder>" for n, f in enumerate(folders))
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>')
    return str(path)


def test_a_height_in_a_field_named_for_feet(run):
    done = run("check", TOWERS=points({0: 30, 330: 30, 660: 30, 1000: 30}, "height_ft"), TOWER_HEIGHT_FIELD="height_ft")
    assert [row["height"] for row in done.rows()] == pytest.approx([9.144] * 4)
    assert done.rows("SUMMARY")[0]["status"] == "violations"


def test_a_closed_line_has_an_inside(run):
    ring = RING.replace("700", "550")
    outline, polygon = (run(OBSTACLES=[land.layer((wkt, 9))]) for wkt in (f"LineString({ring})", f"Polygon(({ring}))"))
    assert towers_of(outline) == towers_of(polygon) != towers_of(run())


def test_every_folder_of_a_kml_file_counts(run, tmp_path):
    done = run(FIXED_TOWERS=kml(tmp_path / "a.kml", [[(230, 0)]], [[(810, 0)]]))
    assert {230, 810} <= set(dict(towers_of(done)))


def test_a_label_before_a_zone_does_not_hide_it(run, tmp_path):
    zone = [(300, -60), (600, -60), (600, 60), (300, 60), (300, -60)]
    done = run(NO_TOWER_ZONES=kml(tmp_path / "a.kml", [[(450, 0)], zone]))
    assert done.rows("SUMMARY")[0]["status"] == "ok"
    assert not [at for at, _ in towers_of(done) if 300 < at < 600]


def test_a_surface_on_another_datum(run, tmp_path):
    surface = files.dem(tmp_path, lambda x, y: 92 + 18.0 * (abs(x - 500) < 100), "surface.tif")
    assert "lies 8 m below the DEM" in told(run(SURFACE=surface))


def test_a_label_of_feet_that_a_warp_may_have_left(run, tmp_path):
    dem = land.terrain(tmp_path / "warped.tif", UnitType="US survey foot")
    assert "reprojecting a raster can turn its heights into metres" in told(run(DEM=dem))


def test_undeclared_zeros_in_a_plain(run, tmp_path):
    dem = land.terrain(tmp_path / "zeros.tif", lambda x, y: 40.0 * (abs(x - 500) > 90))
    assert "exactly 0" in told(run(DEM=dem))


def test_the_steps_of_a_least_cost_path(run):
    steps = [(45 * k + dx, 5 * k) for k in range(20) for dx in (0, 40)]
    assert "set STRAIGHT_TOLERANCE to 5" in told(run(route=steps))
    assert len(run(route=steps, STRAIGHT_TOLERANCE=5).rows()) == 4


def test_a_catalogue_with_both_heights(run, tmp_path):
    rows = ["name,kind,Tower height,Attachment height,cost,max_angle", "S,suspension,38,20,1,0", "A,tension,36,20,2,90"]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    assert {row["height"] for row in run(CATALOGUE=str(tmp_path / "a.csv")).rows()} == {20}


def test_catalogues_and_layers_have_the_same_words_for_kinds(run, tmp_path):
    words = {0: "Dead-end", 250: "Tangent", 500: "Strain", 750: "Angle", 1000: "Dead-end"}
    rows = [f"T{x},{word},24,1,30" for x, word in words.items()]
    (tmp_path / "a.csv").write_text("\n".join(["name,kind,height,cost,max_angle", *rows]))
    done = run("check", TOWERS=points(words, "kind"), TOWER_HEIGHT=24, CATALOGUE=str(tmp_path / "a.csv"))
    assert [row["kind"] for row in done.rows()] == ["terminal", "suspension", "tension", "tension", "terminal"]


def test_fixed_towers_that_are_a_hand_apart(run):
    done = run(FIXED_TOWERS=land.layer("Point(500 0)", "Point(500.3 0)"))
    assert [at for at, _ in towers_of(done)].count(500) == 1
    assert "taken as one tower" in told(done)


def test_more_area_than_the_diameter_holds(tmp_path):
    sheet = {"area_mm2": "4.845", "diameter_mm": 28.62, "mass_kg_per_km": 1621, "rated_strength_kn": 131.9}
    sheet |= {"modulus_gpa": 69, "expansion_per_k": 19.3e-6, "everyday_temperature_c": 5, "everyday_tension_pct": 20}
    sheet |= {"hot_temperature_c": 75, "cold_temperature_c": -6, "ruling_span": 300}
    path = files.design_file(tmp_path, catenary=None, catenary_cold=None)
    with (tmp_path / "design.ini").open("a") as file:
        file.writelines(f"\n{key} = {value}" for key, value in sheet.items())
    with pytest.raises(QgsProcessingException, match=r"4,845 mm², more than the 643\.3 mm²"):
        processing.run("towerspotter:sagtable", {"DESIGN_FILE": path, "OUTPUT": "TEMPORARY_OUTPUT"})


def test_a_roofs_level_given_as_its_height(run):
    done = run(OBSTACLES=[land.layer((f"Polygon(({RING.replace('700', '330')}))", 110), name="halls")])
    assert "'110' (feature 1 of 'halls') looks like a level" in told(done)


def test_a_table_of_coordinates_is_no_layer_of_points(run, tmp_path):
    (tmp_path / "a.csv").write_text("x,y,height\n500000,5500000,24\n501000,5500000,24\n")
    with pytest.raises(QgsProcessingException, match=r"without points.*Add Delimited Text Layer"):
        run("check", TOWERS=str(tmp_path / "a.csv"))
