"""Entire runs: every vector input reads a file with several layers, mixed shapes or no shapes in one way."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from support import files, land
from support.lines import ORIGIN, UTM, point, reprojected, scratch
from support.results import spotted

pytestmark = pytest.mark.usefixtures("provider")
ROUTE = ((0, 0), (900, 0))
LISTS = ("OBSTACLES", "CROSSINGS")


def coordinates(*xy, z=0):
    degrees = reprojected(ORIGIN + np.array(xy), UTM, "EPSG:4326")
    return f"<coordinates>{' '.join(f'{x:.9f},{y:.9f},{z}' for x, y in degrees)}</coordinates>"


def pin(x):
    return f"<Point>{coordinates((x, 0))}</Point>"


def path(*xy):
    return f"<LineString>{coordinates(*xy)}</LineString>"


def area(left, right, z=0, mode=""):
    ring = coordinates((left, -30), (right, -30), (right, 30), (left, 30), (left, -30), z=z)
    return f"<Polygon>{mode}<outerBoundaryIs><LinearRing>{ring}</LinearRing></outerBoundaryIs></Polygon>"


def kml(folder, *folders):
    """Each folder is a list of shapes. They all have one name."""
    body = "".join(
        f"<Folder><name>Places</name>{''.join(f'<Placemark>{shape}</Placemark>' for shape in shapes)}</Folder>"
        for shapes in folders
    )
    (folder / "map.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>')
    return str(folder / "map.kml")


def run(folder, **given):
    given = {key: [value] if key in LISTS else value for key, value in given.items()}
    given = {"ROUTE": files.routes({"A": ROUTE}), "ROUTE_ID": None, **given}
    return spotted(folder, DEM=files.dem(folder, files.level), **given)


def profile_of(result):
    return result.stored().route(result.rows()[0]["route"]).profile


def test_fixed_towers_in_several_folders_beside_the_route(tmp_path):
    source = kml(tmp_path, [path(*ROUTE), pin(255)], [], [area(600, 640), pin(555)])
    result = run(tmp_path, ROUTE=source, FIXED_TOWERS=source)
    assert [row["status"] for row in result.rows("SUMMARY")] == ["ok"]
    assert [row["chainage"] for row in result.rows() if row["pinned"]] == pytest.approx([255, 555], abs=0.5)


def test_a_line_among_the_pins_of_one_folder_is_no_tower(tmp_path):
    result = run(tmp_path, FIXED_TOWERS=kml(tmp_path, [path(*ROUTE), area(600, 640), pin(255)]))
    assert [row["chainage"] for row in result.rows() if row["pinned"]] == pytest.approx([255], abs=0.01)
    assert any("FIXED_TOWERS: left out 2 of its features" in words for words in result.log.warnings)


def test_towers_to_check_in_several_folders(tmp_path):
    source = kml(tmp_path, [pin(0), pin(900)], [pin(300), pin(600)])
    result = run(tmp_path, algorithm="towerspotter:check", TOWERS=source, TOWER_HEIGHT=18)
    assert (result.outputs["TOWER_COUNT"], result.outputs["VIOLATIONS"]) == (4, 0)


def test_routes_in_several_folders_after_a_pin(tmp_path):
    source = kml(tmp_path, [pin(0), path(*ROUTE)], [path((0, 0), (600, 0))])
    assert [row["length"] for row in run(tmp_path, ROUTE=source).rows("SUMMARY")] == pytest.approx([900, 600], abs=0.5)


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [
        ("NO_TOWER_ZONES", [280, 320, 580, 620]),
        ("OBSTACLES", [265, 335, 565, 635]),
        ("CROSSINGS", [265, 335, 565, 635]),
    ],
)
def test_land_in_several_folders_after_a_label(tmp_path, parameter, expected):
    profile = profile_of(run(tmp_path, **{parameter: kml(tmp_path, [pin(300), area(280, 320)], [area(580, 620)])}))
    assert np.ravel(profile.runs(profile.no_tower)) == pytest.approx(expected, abs=0.01)


@land.NEEDS_LIBKML
@pytest.mark.parametrize(("mode", "z"), [("absolute", 112), ("relativeToGround", 12)])
def test_a_kml_buildings_z_is_read_by_its_altitude_mode(tmp_path, mode, z):
    source = kml(tmp_path, [area(430, 470, z, f"<altitudeMode>{mode}</altitudeMode>")])
    assert np.nanmax(profile_of(run(tmp_path, OBSTACLES=source, OBSTACLE_TOP_FIELD="$z")).top) == pytest.approx(112)


def test_a_layer_that_is_one_folder_stays_that_and_the_others_are_named(tmp_path):
    result = run(tmp_path, FIXED_TOWERS=QgsVectorLayer(kml(tmp_path, [pin(255)], [pin(555)]), "pins"))
    assert sum(row["pinned"] for row in result.rows()) == 1
    assert any("FIXED_TOWERS: only the first layer of 'pins' is read" in words for words in result.log.warnings)


def test_each_input_finds_its_own_table_in_a_geopackage(tmp_path):
    project = tmp_path / "project.gpkg"
    files.saved(land.layer(land.box(280, -9, 320, 9)), project, "a_zones")
    files.saved(files.routes({"A": ROUTE}), project, "b_route")
    files.saved(scratch(point(555, 0), kind="Point"), project, "c_fixed")
    result = run(tmp_path, **dict.fromkeys(("ROUTE", "FIXED_TOWERS", "NO_TOWER_ZONES"), str(project)))
    assert [row["chainage"] for row in result.rows() if row["pinned"]] == [555]
    assert profile_of(result).no_tower.any()
    assert not any("first layer" in words for words in result.log.warnings)
    files.saved(scratch(point(255, 0), kind="Point"), project, "d_fixed")
    with pytest.raises(QgsProcessingException, match=r"FIXED_TOWERS has 2 layers of points; name one, as in project"):
        run(tmp_path, FIXED_TOWERS=str(project))


@pytest.mark.parametrize("parameter", ["ROUTE", "FIXED_TOWERS", "OBSTACLES", "NO_TOWER_ZONES"])
def test_a_table_without_shapes_says_how_to_load_it(tmp_path, parameter):
    (tmp_path / "places.csv").write_text("x,y,height\n500300,5500000,24\n")
    with pytest.raises(QgsProcessingException, match=f"{parameter} is a table without .* Add Delimited Text Layer"):
        run(tmp_path, **{parameter: str(tmp_path / "places.csv")})


def test_lines_are_no_towers(tmp_path):
    with pytest.raises(QgsProcessingException, match="FIXED_TOWERS holds lines, and no points"):
        run(tmp_path, FIXED_TOWERS=files.routes({"A": ROUTE}))


def test_a_line_through_a_no_line_zone_is_not_sound(tmp_path):
    result = run(tmp_path, NO_LINE_ZONES=land.layer((land.box(430, -9, 470, 9), "Airfield"), field="name"))
    assert result.rows("SUMMARY")[0]["status"] != "ok"
    assert "no_line" in [row["rule"] for row in result.rows("PROBLEMS")]
