"""Obstacles beside a route that runs east along y = 0: corridor 15 m, obstacle clearance 5 m, setback 20 m."""

import math
import sys

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from support.land import EAST, NORTH, UTM, box, layer, survey, terrain
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.units import FOOT

HOUSE = box(400, -5, 420, 5)


def with_obstacles(dem, *rows, **parameters):
    return survey(dem, OBSTACLES=[layer(*rows)], **parameters)


def roofs(result):
    return result.runs(~np.isnan(result.profile.top))


def barred(result):
    return result.runs(result.profile.no_tower)


def near(bounds):
    return pytest.approx(bounds, abs=0.005)


def test_a_house_on_a_slope(tmp_path):
    result = with_obstacles(terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.1 * x + 0.2 * y), (HOUSE, "12"))
    assert roofs(result) == near([395, 425])
    assert result.at("top", [395.001, 424.999]) == pytest.approx(100 + 42 + 1 + 12)
    assert barred(result) == near([380, 440])
    outside = result.profile.chainage[np.isnan(result.profile.top)]
    assert np.abs(outside - 395).min() == pytest.approx(0.001, abs=1e-5)
    assert not result.warnings


@pytest.mark.parametrize(
    ("wkt", "expected"),
    [
        ("Point(400 10)", [395, 405]),
        ("PointZM(400 10 3 4)", [395, 405]),
        ("Point(400 15)", [395, 405]),
        ("Point(400 15.1)", []),
        ("LineString(380 -30, 440 30)", [390, 430]),
        ("MultiPoint((100 0),(900 0))", [95, 105, 895, 905]),
        ("MultiPolygon(((100 0,110 0,110 9,100 0)),((200 0,210 0,210 9,200 0)))", [95, 115, 195, 215]),
        ("CurvePolygon(CircularString(390 0,400 10,410 0,400 -10,390 0))", [385, 415]),
        ("Polygon((400 -5,420 5,420 -5,400 5,400 -5))", [395, 425]),  # a bow tie
        ("Polygon((400 0,420 0,400 0,400 0))", [395, 425]),  # no area
        ("Polygon((400 0,420 0,400 0))", [395, 425]),  # too few vertices
        ("Polygon((400 0,420 0,420 9,400 9))", [395, 425]),  # not closed
        ("TriangleZ((400 0 1,420 0 1,420 9 5,400 0 1))", [395, 425]),
        ("PolygonZ((400 0 0,420 0 0,420 0 9,400 0 9,400 0 0))", [395, 425]),  # a wall
        ("LineString(400 0,400 0)", [395, 405]),
        ("Polygon((400 10,460 70,400 70,400 10))", [395, 410]),  # only its tip is in the corridor
    ],
)
def test_any_geometry(flat, wkt, expected):
    assert roofs(with_obstacles(flat, wkt)) == near(expected)


def test_a_file_of_mixed_types_and_3d_models(tmp_path, flat):
    def face(x):
        return ",".join(f"{EAST + x + east} {NORTH + north} 5" for east, north in ((0, 0), (20, 0), (20, 9), (0, 0)))

    shapes = [
        f"POLYGON Z (({face(100)}))",
        f"LINESTRING Z ({face(200)})",
        f"POLYHEDRALSURFACE Z ((({face(300)})))",
        f"TIN Z ((({face(400)})))",
    ]
    (tmp_path / "mixed.csv").write_text("WKT,height\n" + "".join(f'"{shape}",9\n' for shape in shapes))
    mixed = QgsVectorLayer(str(tmp_path / "mixed.csv"))
    mixed.setCrs(QgsCoordinateReferenceSystem(UTM))
    assert roofs(survey(flat, OBSTACLES=[mixed])) == near([x + end for x in range(100, 500, 100) for end in (-5, 25)])


def test_setback_is_a_distance_in_plan_also_beyond_the_corridor(flat):
    result = with_obstacles(flat, "Point(400 16)")
    assert (roofs(result), barred(result)) == ([], near([388, 412]))


def test_without_a_setback_no_tower_stands_inside(flat):
    assert barred(with_obstacles(flat, HOUSE, rules={"setback": None})) == near([400, 420])


def test_near_a_corner_an_obstacle_counts_for_both_legs(flat):
    result = with_obstacles(flat, "Point(290 12)", route=((0, 0), (300, 0), (300, 300)))
    assert roofs(result) == near([285, 295, 307, 317])
    assert barred(result) == near([274, 312 + math.sqrt(300)])


def test_the_corridor_has_round_ends(flat):
    assert roofs(with_obstacles(flat, "Point(1003 14)")) == near([998, 1000])
    assert roofs(with_obstacles(flat, "Point(1004 14.9)")) == []


def test_the_taller_of_two_counts(flat):
    result = with_obstacles(flat, (HOUSE, "10"), (box(410, 0, 450, 5), "20"))
    assert result.at("top", [400, 404, 406, 450]) == pytest.approx([110, 110, 120, 120])


def test_a_wood_follows_the_ground_and_counts_only_where_it_is(tmp_path):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.1 * x)
    horseshoe = "Polygon((100 -50,200 -50,200 100,700 100,700 -50,800 -50,800 200,100 200,100 -50))"
    result = with_obstacles(dem, (horseshoe, "20"))
    assert roofs(result) == near([95, 205, 695, 805])
    assert result.at("top", [100, 200, 750]) == pytest.approx([130, 140, 195])


@pytest.mark.parametrize(
    ("wkt", "offset"),
    [
        (box(100, -80, 600, 80), 15),
        (box(100, 8, 600, 12), 12),
        (box(100, -80, 600, -8), 0),  # downhill, so the route's own ground is the higher
        ("LineString(100 9,600 9)", 9),
        ("Polygon((100 -80,600 -80,600 80,100 80,100 -80),(200 4,500 4,500 40,200 40,200 4))", 4),
    ],
)
def test_on_a_side_slope_a_wood_stands_on_its_own_ground(tmp_path, wkt, offset):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.1 * x + 0.4 * y)
    x = np.arange(206, 494, 7.3)
    assert with_obstacles(dem, (wkt, "20")).at("top", x) == near(100 + 0.1 * x + 0.4 * offset + 20)


def test_a_ridge_inside_a_wood_counts(tmp_path):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 - 0.5 * np.abs(y - 5))
    assert with_obstacles(dem, (box(100, -80, 600, 80), "20")).at("top", [100, 333, 600]) == near([120] * 3)


def test_downhill_of_another_line_its_top_still_holds_for_the_obstacle_clearance(tmp_path):
    result = with_obstacles(terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.3 * x), "LineString(400 -300,400 300)")
    assert roofs(result) == near([395, 405])
    assert result.at("top", [395.001, 400]) == near([100 + 120 + 8] * 2)


def test_a_line_that_crosses_a_side_slope_almost_squarely_counts_by_its_uphill_end(tmp_path):
    result = with_obstacles(terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.4 * y), "LineString(390 -300,410 300)")
    assert result.at("top", [395, 400, 405]) == near([100 + 6 + 8] * 3)


def test_a_courtyard_has_vertices_too(tmp_path):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 - 0.1 * np.abs(x - 405))
    house = "Polygon((365 -9,445 -9,445 9,365 9,365 -9),(405 -2,409 -2,409 2,405 -2))"
    assert with_obstacles(dem, house).at("top", 370) == pytest.approx(108)


@pytest.mark.parametrize(("side", "top"), [(141, 100 + 24.1 + 8), (142, 100 + 10 + 8)])
def test_across_is_measured_in_any_direction(tmp_path, side, top):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.1 * x)
    assert with_obstacles(dem, box(100, 0, 100 + side, side)).at("top", 100) == pytest.approx(top)


@pytest.mark.parametrize("wkt", [box(400, 11, 420, 14), box(400, 0, 420, 14), box(400, 11, 420, 300)])
def test_an_obstacle_on_unknown_ground_is_kept_and_pointed_out(tmp_path, wkt):
    result = with_obstacles(terrain(tmp_path / "dem.tif", lambda x, y: np.where(y > 10, np.nan, 100)), wkt)
    assert result.at("top", 410) == pytest.approx(108)
    assert {type(bound) for problem in result.problems for bound in (problem.start, problem.end)} == {float}
    assert [problem.message.split(",")[0] for problem in result.problems] == [
        "395 to 425 m: the DEM has no data under some or all of an obstacle"
    ]


def test_a_hole_under_a_wood_is_named_by_its_own_chainages(tmp_path):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: np.where((y > 10) & (x == 505), np.nan, 100))
    (problem,) = with_obstacles(dem, box(100, -50, 900, 50)).problems
    assert (problem.start, problem.end) == pytest.approx((495, 515), abs=1.01)


@pytest.mark.parametrize(
    ("typed", "metres"),
    [("12", 12), ("12,5", 12.5), ("12 m", 12), ("40 ft", 12.192), ("40'", 12.192), ("", 8), (" ", 8), (None, 8)],
)
def test_heights_as_typed(flat, typed, metres):
    result = with_obstacles(flat, (HOUSE, typed))
    assert result.at("top", 410) == pytest.approx(100 + metres)
    assert ("1 of 1 obstacles in the corridor took the default height of 8 m" in result.warnings) == (metres == 8)


def test_unreadable_heights_are_named(flat):
    rows = [("Point(100 0)", "tall"), ("Point(200 0)", "-9999"), ("Point(300 0)", "9"), ("Point(400 0)", "0")]
    result = with_obstacles(flat, *rows, ("Point(500 0)", None), OBSTACLE_HEIGHT=15)
    assert result.at("top", [100, 200, 300, 400, 500]) == pytest.approx([115, 115, 109, 100, 115])
    assert "3 of 5 obstacles" in result.warnings
    assert "'tall' (feature 1 of 'things'), '-9999' (feature 2 of 'things')" in result.warnings
    assert "1 of 5 obstacles in the corridor have a height of 0" in result.warnings
    assert [round(problem.start) for problem in result.problems] == [95, 195]


@pytest.mark.parametrize(
    ("parameters", "bare", "default"),
    [
        ({"unit": FOOT}, 12.192, 8),
        ({"unit": FOOT, "OBSTACLE_HEIGHT_UNITS": "m", "OBSTACLE_HEIGHT": 50}, 40, 15.24),
        ({"OBSTACLE_HEIGHT_UNITS": "ft", "OBSTACLE_HEIGHT": 50}, 12.192, 50),
    ],
)
def test_units(flat, parameters, bare, default):
    houses = layer(("Point(100 0)", 40), ("Point(200 0)", None), field="HEIGHT", kind="double")
    result = survey(flat, OBSTACLES=[houses], **parameters)
    assert result.at("top", [100, 200]) == pytest.approx([100 + bare, 100 + default])
    assert f"without a unit are taken in {'m' if bare == 40 else 'ft'}" in result.log


def test_a_named_field_must_be_in_one_of_the_layers(flat):
    layers = [layer((HOUSE, "30"), field="Hoehe"), layer(("Point(100 0)", "30"))]
    assert survey(flat, OBSTACLES=layers, OBSTACLE_HEIGHT_FIELD="hoehe").at("top", [100, 410]) == near([108, 130])
    with pytest.raises(InputError, match=r"OBSTACLE_HEIGHT_FIELD is 'Hohe', but none .* did you mean 'Hoehe'"):
        survey(flat, OBSTACLES=layers, OBSTACLE_HEIGHT_FIELD="Hohe")


@pytest.mark.parametrize("key", ["corridor", "obstacle_clearance"])
def test_obstacles_need_their_rules(flat, key):
    with pytest.raises(InputError, match=f"the design needs {key}"):
        with_obstacles(flat, HOUSE, rules={key: None})


def test_bad_layers_and_values_are_refused(flat, tmp_path):
    nowhere = layer(HOUSE)
    nowhere.setCrs(QgsCoordinateReferenceSystem())
    with pytest.raises(InputError, match="'things' has no CRS"):
        survey(flat, OBSTACLES=[nowhere])
    for other in (str(tmp_path / "lost.shp"), flat):
        with pytest.raises(InputError, match="One of OBSTACLES cannot be opened"):
            survey(flat, OBSTACLES=[layer(HOUSE), other])
    with pytest.raises(InputError, match="OBSTACLE_HEIGHT is -1 m"):
        with_obstacles(flat, HOUSE, OBSTACLE_HEIGHT=-1)


def test_without_shapely_only_layers_are_refused(flat, monkeypatch):
    for name in ("shapely", "shapely.geometry", "shapely.wkb"):
        monkeypatch.setitem(sys.modules, name, None)
    assert survey(flat).profile.ground == pytest.approx(100)
    with pytest.raises(InputError, match="need the Python package shapely"):
        with_obstacles(flat, HOUSE)
