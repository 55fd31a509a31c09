"""GROUND_PROFILE in entire runs, along a straight route of 1,000 m unless a test says otherwise."""

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsProcessingException, QgsVectorLayer

from support import files, land
from support.results import spotted
from tower_spotter.processing.survey.terrain.levelled_profile import LevelledProfile
from tower_spotter.processing.survey.terrain.terrain import Terrain

pytestmark = pytest.mark.usefixtures("provider")

STRAIGHT = {"A": ((0, 0), (1000, 0))}
LEVEL = "chainage,level\n0,100\n1000,100\n"


def run(folder, text, routes=STRAIGHT, **given):
    (path := folder / "levels.csv").write_text(text)
    return spotted(folder, **{"ROUTE": files.routes(routes), "DEM": None, "GROUND_PROFILE": str(path), **given})


def table(x, levels):
    return "chainage,level\n" + "".join(f"{a},{b:.3f}\n" for a, b in zip(x, levels))


def along(result, field, x, route="A"):
    rows = [row for row in result.rows("PROFILE") if row["route"] == route]
    return np.interp(x, [row["chainage"] for row in rows], [np.nan if r[field] is None else r[field] for r in rows])


def said(result):
    return "\n".join(row["message"] for row in result.rows("PROBLEMS"))


def test_its_points_are_used_exactly_without_a_dem(tmp_path):
    points = [(0, 100), (333.33, 100.002), (500, 104), (500, 106), (777.7, 103.25), (1000, 101)]
    result = run(tmp_path, table(*zip(*points)))
    found = [(row["chainage"], row["ground"]) for row in result.rows("PROFILE")]
    assert np.array(found) == pytest.approx(np.array(points), abs=0.0011)
    assert result.rows("SUMMARY")[0]["status"] == "ok"
    assert not said(result)


def test_check_judges_towers_on_it(tmp_path):
    towers = land.layer(*((f"Point({x} 0)", "18") for x in (0, 300, 600)))
    given = {"algorithm": "towerspotter:check", "TOWERS": towers, "TOWER_HEIGHT_FIELD": "height"}
    result = run(tmp_path, table([0, 150, 300, 600], [100, 105, 100, 100]), {"A": ((0, 0), (600, 0))}, **given)
    sag = 1400 * (np.cosh(150 / 1400) - 1)
    assert [row["margin"] for row in result.rows("SPANS")] == pytest.approx([6 - sag, 11 - sag], abs=0.01)


def test_the_route_starts_at_profile_start_and_rows_may_lie_beyond_it(tmp_path):
    result = run(tmp_path, "chainage,level\n11+900,90\n13+900,110\n", PROFILE_START=12_000)
    assert along(result, "ground", [0, 1000]) == pytest.approx([91, 101])


def test_a_table_that_is_a_layer(tmp_path):
    layer = QgsVectorLayer("None?field=chainage:double&field=level:double", "levels", "memory")
    for row in ([0.0, 1.125], [1000.0, 2.125]):
        (feature := QgsFeature(layer.fields())).setAttributes(row)
        layer.dataProvider().addFeature(feature)
    assert along(run(tmp_path, "", GROUND_PROFILE=layer), "ground", [0, 1000]) == pytest.approx([1.125, 2.125])


def test_the_dem_takes_over_where_it_ends(tmp_path):
    result = run(tmp_path, table([200, 700], [100, 102]), DEM=files.dem(tmp_path, files.level))
    assert along(result, "ground", [100, 450, 700, 700.01, 1000]) == pytest.approx([100, 101, 102, 100, 100])
    assert "700 to 1,000 m: the ground profile 'levels.csv' is too short" in said(result)
    assert "700 m: the ground steps down by 2 m" in said(result)


def test_without_a_dem_a_short_table_leaves_unknown_ground(tmp_path):
    result = run(tmp_path, table([0, 304.8], [100, 100]))
    assert result.rows("SUMMARY")[0]["status"] != "ok"
    assert "is too short" in said(result)
    assert "metres read as feet" in said(result)
    assert not said(run(tmp_path, table([0.3, 999.6], [100, 100])))


def test_chainages_in_feet_without_a_unit_are_pointed_out(tmp_path):
    assert "feet read as metres" in said(run(tmp_path, table([0, 3281], [100, 100])))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda levels: levels, ""),
        (lambda levels: levels + 4.7, "steady offset of 4.7 m above the DEM"),
        (lambda levels: levels[::-1], "runs backwards"),
        (lambda levels: levels / 0.3048, "the DEM"),
    ],
)
def test_it_is_compared_with_the_dem(tmp_path, change, words):
    def hills(x, y):
        return 100 + x / 30 + 5 * np.sin(x / 130)

    x = np.arange(0, 1001, 20)
    found = said(run(tmp_path, table(x, change(hills(x, 0))), DEM=files.dem(tmp_path, hills)))
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table([1000, 500, 0], [1, 2, 3]), "runs backwards in row 3, .*sort the table"),
        (table([0, 500, 50, 800, 1000], [1] * 5), "runs backwards in row 4, from chainage 500 m to 50 m"),
        (table([5000, 6000], [1, 1]), "from 5,000 to 6,000 m.*PROFILE_START"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(tmp_path, text, words):
    with pytest.raises(QgsProcessingException, match=words):
        run(tmp_path, text)


def test_neither_dem_nor_table(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"DEM is empty.*GROUND_PROFILE"):
        spotted(tmp_path, DEM=None)


def test_each_route_takes_its_own_rows(tmp_path):
    routes = {**STRAIGHT, "B": ((0, 500), (400, 500))}
    result = run(tmp_path, "route,chainage,level\nb,0,7\nb,400,7\nA,0,5\nA,1000,5\n", routes)
    assert [along(result, "ground", 200, name) for name in "AB"] == [5, 7]
    with pytest.raises(QgsProcessingException, match="levels of one route, but ROUTE has 2"):
        run(tmp_path, LEVEL, routes)
    with pytest.raises(QgsProcessingException, match="no rows for the route A, B, only for 'C'"):
        run(tmp_path, "route,chainage,level\nC,0,7\nC,400,7\n", routes)


def test_rows_with_a_height_or_a_clearance_are_obstacles_and_crossings(tmp_path):
    text = "chainage,offset,level,height,clearance,name\n0,,100,,,\n300,4,101,9,,oak\n600,,,,11,A6\n1000,,100,,,\n"
    result = run(tmp_path, text)
    assert along(result, "floor", [200, 296, 304, 596, 604, 700]) == pytest.approx(
        [107, 115, 115, 111, 111, 107], abs=0.01
    )
    assert not [row for row in result.rows() if abs(row["chainage"] - 600) < 20]


@pytest.mark.parametrize(
    ("rows", "slope", "rise"),
    [
        ("".join(f"{x},-10,103\n{x},10,97\n" for x in (0, 1000)), 0.1, 1.8),
        ("", 0.1, 0.6),
        ("", None, 0),
    ],
)
def test_side_ground_comes_from_offsets_or_else_the_dem_or_else_is_level(tmp_path, rows, slope, rise):
    dem = slope and files.dem(tmp_path, lambda x, y: 100.3 + slope * y)
    design = files.design_file(tmp_path, side_offset=6)
    result = run(tmp_path, f"chainage,offset,level\n0,0,100\n1000,0,100\n{rows}", DEM=dem, DESIGN_FILE=design)
    assert along(result, "floor", [10, 500]) == pytest.approx(107 + rise, abs=0.01)
    assert ("taken to be level" in said(result)) == (slope is None)


def levelled(route, *side_points):
    terrain, ends = Terrain([]), np.array([0, route.length])
    sides = np.array(side_points, float)
    terrain.profiles[route] = LevelledProfile("Levels", ends, np.array([100.0, 100]), sides, route.length)
    return terrain


def test_a_lone_cross_section_counts_near_itself_and_goes_on_only_upwards():
    route = land.alignment()
    terrain = levelled(route, (500, -4, 101), (500, -8, 104), (500, 8, 98))
    levels = terrain.strip(route, 0, np.array([500.0, 550, 575, 600]), np.array([-16.0, -6, 0, 4, 16]))
    assert levels - 100 == pytest.approx(np.outer([8, 2.5, 0, -1, -2], [1, 1, 0.5, 0]))


def test_points_on_the_map_find_their_side_also_round_a_sharp_corner():
    route = land.alignment(((0, 0), (500, 0), (100, 100)))  # turns left
    terrain = levelled(route, *((x, offset, 100 + offset) for x in (0, 200, 500, 900) for offset in (-20, 20)))
    xy = np.add([(200, -7), (200, 7), (506, -8), (506, 8), (-5, -3)], (land.EAST, land.NORTH))
    assert terrain.levels_at(route, xy) == pytest.approx([107, 93, 110, 110, 103])
