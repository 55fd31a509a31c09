"""The surveyed floors against formulae, and against distances in three dimensions that are measured point by point."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem
from shapely import wkt
from shapely.geometry import Point

from support.land import (
    RULES,
    TOWERS,
    alignment,
    bilinear,
    box,
    centres,
    grid,
    layer,
    open_surveyor,
    raster,
    survey,
    terrain,
)
from tower_spotter.processing.engine import TowerType, check, spot
from tower_spotter.processing.engine.conductor import Constants
from tower_spotter.processing.engine.design import Design
from tower_spotter.processing.engine.layout import WARNING
from tower_spotter.processing.engine.side_floors import SideFloors
from tower_spotter.processing.engine.span_geometry import conductor_levels

OFFSET, KEEP, FROM_OBSTACLES, ANGLE, STRING = 5.5, 6.0, 5.0, 45.0, 3.0
BLOWN = {"side_offset": OFFSET, "side_clearance": KEEP, "blowout_angle": ANGLE, "insulator_length": STRING}
SHORT = ((0, 0), (400, 0))


def distance(solid, place, level, radius, offset=OFFSET, angle=ANGLE):
    """From a conductor anywhere in its swing to the nearest of (n, 3) points, under each of which all is solid.

    The route runs along the x axis.
    """
    x, y, z = solid[np.abs(solid[:, 0] - place) < 10].T
    swings = np.radians(np.linspace(0, angle, 91))
    across = np.r_[np.linspace(0, offset, 23), offset + radius * np.sin(swings)]
    up = level + np.r_[np.zeros(23), radius * (1 - np.cos(swings))]
    near = (np.abs(y) < across[-1] + 10) & (z > level - 10)
    x, y, z = x[near], np.abs(y[near]), z[near]
    squares = (x - place) ** 2 + (y - across[:, None]) ** 2 + (up[:, None] - z).clip(0) ** 2
    return math.sqrt(squares.min(initial=100.0))


def floor_at(profile, chainage, radius):
    """The higher of the ordinary floor and the side floor, read between the rows."""
    table, x = profile.side_floors, profile.chainage
    beside = table.at_towers(x, np.array([chainage], float), radius)[0][0]
    return float(np.fmax(beside, np.interp(chainage, x, profile.floor(replace(RULES, **BLOWN)))))


def some_rows(profile, least_radius, count=40):
    """The place, radius, level and cause of random entries of the table that ask for more than level ground at 100."""
    table, rng = profile.side_floors, np.random.default_rng(7)
    rows, radii = rng.integers(len(table.points), size=20 * count), rng.uniform(least_radius, table.reach, 20 * count)
    levels = table.at(rows, radii)
    picked = np.flatnonzero(levels > 107.5)[:count]
    assert len(picked) == count
    return [
        (profile.chainage[table.points[rows[k]]], radii[k], levels[k], *table.causes_at([rows[k]], [radii[k]]))
        for k in picked
    ]


def cross_slope(path, degrees):
    """Ground that rises to the left of an eastward route."""
    return terrain(path / "slope.tif", lambda x, y: 500 + y * math.tan(math.radians(degrees)))


@pytest.mark.parametrize(("angle", "published"), [(0, 6.06), (30, 4.39), (45, 4.39)])
def test_on_a_slope_of_30_degrees_seven_metres_under_the_outer_conductor_keep_the_published_distance(
    tmp_path, angle, published
):
    """With a radius of 12.5 m the distance is least at 30 degrees, and a swing to 45 (4.81 m) passes through it."""
    rules = {**BLOWN, "clearance": 4, "side_clearance": published, "blowout_angle": angle}
    profile = survey(cross_slope(tmp_path, 30), rules=rules).profile
    under_outer = 500 + OFFSET * math.tan(math.radians(30))
    clearance = profile.side_floors.at(np.arange(len(profile.side_floors.points)), 12.5) - under_outer
    assert clearance.min() >= 7 - 0.02
    assert clearance.max() <= 7 + 0.25


@pytest.mark.parametrize("slope", [-60, -25, 20, 45, 55])
@pytest.mark.parametrize(("keep", "angle"), [(6, 45), (3.5, 60), (2, 20)])
def test_floors_on_a_plane_follow_the_formula_at_every_radius(tmp_path, slope, keep, angle):
    rules = {**BLOWN, "clearance": keep + 0.1, "side_clearance": keep, "blowout_angle": angle}
    table = survey(cross_slope(tmp_path, slope), SHORT, rules=rules).profile.side_floors
    beta, radius = math.radians(abs(slope)), np.linspace(1, table.reach, 77)
    nearest = min(beta, math.radians(angle))
    clearance = (keep + radius * math.cos(nearest - beta)) / math.cos(beta) - radius
    spare = table.at(len(table.points) // 2, radius) - (500 + OFFSET * math.tan(beta) + clearance)
    assert spare.min() > -0.05
    assert spare.max() < 0.35
    assert table.causes_at([3], [10.0])[0] == ("left" if slope > 0 else "right", "ground")


def test_level_ground_needs_no_rows_and_no_more_points(flat):
    profile, plain = survey(flat, rules=BLOWN).profile, survey(flat, rules={"side_offset": OFFSET}).profile
    assert len(profile.side_floors.points) == 0
    assert profile.chainage.tolist() == plain.chainage.tolist()
    assert plain.side_floors is None


def test_the_sides_can_be_left_out(tmp_path):
    surveyor = open_surveyor(cross_slope(tmp_path, 30), BLOWN)
    assert surveyor.survey(alignment(), sides=False)[0].side_floors is None


def rough_ground(seed, cell, tilt=0.3):
    """Hills of every size down to a few cells, with slopes of up to about 50 degrees: cells, and points on them."""
    rng, shape, geotransform = np.random.default_rng(seed), (int(160 / cell), int(520 / cell)), grid(cell, -60, 80)
    x, y = centres(shape, geotransform)
    cells = np.full(shape, 500.0)
    for length in (400, 150, 90, 5 * cell, 3 * cell):
        bearing, phase = rng.uniform(0, 2 * np.pi, 2)
        cells += length * 0.05 * np.sin((x * np.cos(bearing) + y * np.sin(bearing)) * 2 * np.pi / length + phase)
    cells += tilt * y
    along, across = np.arange(-10, 410, 0.25), np.arange(-45, 45, 0.25)
    levels = np.array([np.interp(along, x[0], row) for row in cells])
    levels = np.array([np.interp(-across, -y[:, 0], column) for column in levels.T])
    return cells, geotransform, np.c_[along.repeat(len(across)), np.tile(across, len(along)), levels.ravel()]


def test_the_points_of_rough_ground_lie_on_the_manuals_surface():
    cells, geotransform, points = rough_ground(0, 10.0)
    some = points[::9973]
    assert bilinear(cells, geotransform, some[:, :2] + geotransform[0:4:3] + (60, -80)) == pytest.approx(some[:, 2])


@pytest.mark.parametrize(("seed", "cell"), [(1, 20.0), (2, 10.0), (3, 5.0), (4, 1.0)])
def test_over_rough_ground_a_row_keeps_the_distance_and_little_more(tmp_path, seed, cell):
    cells, geotransform, points = rough_ground(seed, cell)
    profile = survey(raster(tmp_path / "dem.tif", cells, geotransform), SHORT, rules=BLOWN).profile
    table, rng = profile.side_floors, np.random.default_rng(seed)
    ordinary, tested = profile.floor(replace(RULES, **BLOWN))[table.points], 0
    for row, radius in zip(rng.integers(len(table.points), size=25), rng.uniform(STRING, table.reach, 25)):
        level, place = table.at(row, radius), profile.chainage[table.points[row]]
        assert distance(points, place, max(level, ordinary[row]), radius) > KEEP - 0.05
        if level > ordinary[row] + 0.4:
            assert distance(points, place, level - 0.4, radius) < KEEP
            tested += 1
    assert tested >= 5


def lowest_spans(profile, count):
    """Yields the chainages, levels and radii of random parabolas, each lowered until it just clears the profile."""
    table, rng = profile.side_floors, np.random.default_rng(count)
    rows, floor = profile.chainage[table.points], profile.floor(replace(RULES, **BLOWN))
    for start, end, tilt in rng.uniform((-100, 250, -0.15), (150, 400, 0.15), (count, 3)):
        slope = tilt + (profile.ground_at(end) - profile.ground_at(start)) / (end - start)

        def hang(x, start=start, end=end, slope=slope):
            depth = (x - start) * (end - x) / (2 * 1400)
            return slope * x - depth, depth + STRING

        within, x = np.flatnonzero((rows > start) & (rows < end)), np.arange(max(start, 0) + 10, end - 10, 0.37)
        level, radius = hang(rows[within])
        short = np.r_[table.at(within, radius) - level, np.interp(x, profile.chainage, floor) - hang(x)[0]]
        tightest = np.r_[rows[within], x][short.argmax()]
        x = x[np.abs(x - tightest) < 6]
        yield x, hang(x)[0] + short.max(), hang(x)[1]


def least_distances(profile, solid, count):
    return [min(distance(solid, *place) for place in zip(*span)) for span in lowest_spans(profile, count)]


def test_a_span_that_clears_the_rows_clears_rough_ground_between_them(tmp_path):
    cells, geotransform, points = rough_ground(5, 10.0, 0.7)
    profile = survey(raster(tmp_path / "dem.tif", cells, geotransform), SHORT, rules=BLOWN).profile
    assert KEEP - 0.1 < min(least_distances(profile, points[points[:, 1] > 0][::3], 10)) < KEEP + 0.3


def points_of(shape, top):
    """Points every 0.1 m round a shape, and every 0.5 m inside it, at the level that `top` gives for x and y."""
    shape = wkt.loads(shape)
    rings = [shape.exterior, *shape.interiors] if shape.area else [shape] if shape.length else []
    xy = [ring.interpolate(at).coords[0] for ring in rings for at in np.arange(0, ring.length, 0.1)]
    left, bottom, right, upper = shape.bounds
    xy += [
        (x, y)
        for x in np.arange(left, right, 0.5)
        for y in np.arange(max(bottom, -40), min(upper, 40), 0.5)
        if shape.area and shape.contains(Point(x, y))
    ]
    x, y = np.array(xy or shape.coords).T
    return np.c_[x, y, top(x, y) + 0 * x]


OBSTACLES = {
    "hall": box(180, 18, 220, 30),
    "turned": "Polygon((200 -17,215 -27,205 -42,190 -32,200 -17))",
    "courtyard": "Polygon((170 17,230 17,230 40,170 40,170 17),(180 20,220 20,220 30,180 30,180 20))",
    "mast": "Point(200.3 19.1)",
    "fence": "LineString(170 16,230 28)",
}


@pytest.mark.parametrize("name", OBSTACLES)
def test_beside_an_obstacle_outside_the_corridor_the_floor_is_safe_and_within_a_metre_sideways(flat, name):
    profile = survey(flat, SHORT, rules=BLOWN, OBSTACLES=[layer((OBSTACLES[name], "20"))]).profile
    assert np.isnan(profile.top).all()
    solid, rng = points_of(OBSTACLES[name], lambda x, y: 120), np.random.default_rng(1)
    nearer = np.vstack([np.add(solid, (math.cos(turn), math.sin(turn), 0)) for turn in np.arange(16) * np.pi / 8])
    for place, radius in zip(rng.normal(200, 6, 40), rng.uniform(STRING, profile.side_floors.reach, 40)):
        assert distance(solid, place, floor_at(profile, place, radius), radius) > FROM_OBSTACLES - 0.05
    for place, radius, level, cause in some_rows(profile, STRING):
        assert distance(nearer[::5] if len(solid) > 9 else nearer, place, level - 0.4, radius) < FROM_OBSTACLES
        assert cause == ("right" if name == "turned" else "left", "obstacle")


def test_a_span_that_clears_the_rows_clears_a_long_wall_between_them(flat):
    wall = "Polygon((20 16,390 16.5,390 17,20 17,20 16))"
    profile = survey(flat, SHORT, rules=BLOWN, OBSTACLES=[layer((wall, "40"))]).profile
    distances = least_distances(profile, points_of(wall, lambda x, y: 140), 20)
    assert FROM_OBSTACLES - 0.1 < min(distances) < FROM_OBSTACLES + 0.5


def test_a_wood_stands_on_its_own_ground(tmp_path):
    def ground(x, y):
        return 100 + 0.5 * y + 0.1 * x

    wood = "Polygon((150 17,260 21,260 400,150 400,150 17))"
    profile = survey(terrain(tmp_path / "dem.tif", ground), SHORT, rules=BLOWN, OBSTACLES=[layer((wood, "9"))]).profile
    solid, rng = points_of(wood, lambda x, y: ground(x, y) + 9), np.random.default_rng(2)
    for place, radius in zip(rng.uniform(152, 258, 25), rng.uniform(15, profile.side_floors.reach, 25)):
        level = floor_at(profile, place, radius)
        assert distance(solid, place, level, radius) > FROM_OBSTACLES - 0.05
        assert distance(solid - [0, 1, 0], place, level - 0.4, radius) < FROM_OBSTACLES + 0.02


@pytest.mark.parametrize("cell", [0.3, 1.0, 4.0])
def test_every_cell_of_a_surface_model_is_a_solid(tmp_path, flat, cell):
    shape, geotransform = (int(100 / cell), int(440 / cell)), grid(cell, -20.1, 50.1)
    x, y = centres(shape, geotransform)
    rng = np.random.default_rng(3)
    trees = (rng.random(shape) < 0.003 * cell**1.5) & (np.abs(y) > 18)
    cells = 100 + trees * rng.uniform(10, 25, shape)
    found = survey(flat, SHORT, rules=BLOWN, SURFACE=raster(tmp_path / "dsm.tif", cells, geotransform))
    within = np.linspace(-cell / 2, cell / 2, 9)
    solid = np.vstack([np.c_[x[trees] + dx, y[trees] + dy, cells[trees]] for dx in within for dy in within])
    nearer = np.vstack([np.add(solid, (dx, 0, 0)) - [0, 1.5, 0] * np.sign(solid) for dx in (-2.5, 0, 2.5)])
    for place, radius in zip(rng.uniform(0, 400, 40), rng.uniform(10, found.profile.side_floors.reach, 40)):
        assert distance(solid, place, floor_at(found.profile, place, radius), radius) > FROM_OBSTACLES - 0.05
    for place, radius, level, cause in some_rows(found.profile, 10):
        assert distance(nearer, place, level - 0.4, radius) < FROM_OBSTACLES
        assert cause.source == "surface"
    assert not found.problems


@pytest.mark.parametrize("bearing", [0, 30, 80])
def test_a_cliff_is_kept_clear_of_like_a_wall(tmp_path, bearing):
    def ground(x, y):
        beyond = (y - 20) * math.cos(math.radians(bearing)) + (x - 200) * math.sin(math.radians(bearing))
        return 100 + 25 * np.clip(beyond / 2, 0, 1)

    geotransform = grid(0.5, -20, 60)
    dem = terrain(tmp_path / "dem.tif", ground, (240, 880), geotransform)
    profile, rng = survey(dem, SHORT, rules=BLOWN).profile, np.random.default_rng(4)
    x, y = (axis.ravel() for axis in centres((240, 880), geotransform))
    solid = np.c_[x, y, ground(x, y)]
    for place, radius in zip(rng.uniform(170, 215, 40), rng.uniform(STRING, profile.side_floors.reach, 40)):
        assert distance(solid, place, floor_at(profile, place, radius), radius) > KEEP - 0.05


def test_at_an_angle_point_each_leg_has_its_own_sides(tmp_path):
    """Northwards, straight up a slope of 20 degrees, nothing is near; eastwards, across it, the left is."""
    profile = survey(cross_slope(tmp_path, 20), ((0, -300), (0, 0), (400, 0)), rules=BLOWN).profile
    table, beta = profile.side_floors, math.radians(20)
    assert profile.chainage[table.points[[0, -1]]].tolist() == pytest.approx([300, 700])
    expected = 500 + OFFSET * math.tan(beta) + (KEEP + 20) / math.cos(beta) - 20
    assert table.at(0, 20.0) == pytest.approx(expected + 0.1, abs=0.15)


def test_unknown_ground_to_one_side_is_a_warning_that_says_where(tmp_path):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: np.where((y < -20) & (abs(x - 500) < 100), np.nan, 100.0))
    found = survey(dem, rules=BLOWN)
    (problem,) = found.problems
    assert (problem.start, problem.end) == pytest.approx((400, 600), abs=1)
    assert (problem.severity, problem.rule) == (WARNING, "side_clearance")
    assert re.search("the ground is unknown from 2[01] m to the right", problem.message)
    assert not np.isnan(found.profile.highest).any()


def test_a_hole_under_the_line_is_not_reported_again_and_leaves_the_rows_beside_it(tmp_path):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: np.where(abs(x - 500) < 100, np.nan, 500 + 0.6 * y))
    found = survey(dem, rules=BLOWN)
    rows = found.profile.chainage[found.profile.side_floors.points]
    assert not found.problems
    assert [rows[rows < 500].max(), rows[rows > 500].min()] == pytest.approx([400, 600], abs=0.01)


def test_a_surface_model_that_covers_only_the_corridor_is_a_warning(tmp_path, flat):
    surface = terrain(tmp_path / "dsm.tif", shape=(20, 600), geotransform=grid(2.0, -100, 20))
    left, right = sorted(problem.message for problem in survey(flat, rules=BLOWN, SURFACE=surface).problems)
    assert "the surface model has no data from 20 m to the left" in left
    assert "from 20 m to the right" in right


def test_the_table_reaches_the_sag_of_the_longest_span_on_the_steepest_ground(tmp_path):
    profile = survey(terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.8 * x), rules=BLOWN).profile
    sag = 500 * math.hypot(500, 400) / (8 * 1400)
    assert sag + STRING < profile.side_floors.reach < 1.25 * sag + STRING


def test_a_table_can_be_widened_to_an_obstacle_that_it_did_not_reach(flat):
    surveyor = open_surveyor(flat, BLOWN, OBSTACLES=[layer((box(480, 50, 520, 60), "60"))])
    narrow = surveyor.survey(alignment())[0].side_floors
    wide = narrow.widen(60.0).side_floors
    assert (len(narrow.points), wide.reach) == (0, 60)
    assert wide.floors[:, -1].max() > 140
    assert wide.floors[:, wide.radii < 50].max() < 107


def test_a_surveyed_table_is_saved_exactly(tmp_path):
    cells, geotransform, _ = rough_ground(6, 10.0)
    dem = raster(tmp_path / "dem.tif", cells, geotransform)
    design = Design(replace(RULES, **BLOWN), TOWERS, Constants(700, 900))
    profile = survey(dem, SHORT, design=design, OBSTACLES=[layer((box(180, -30, 220, -18), "90"))]).profile
    table = profile.side_floors
    again = SideFloors.from_texts(table.reach, len(table.radii), table.to_texts(len(profile.chainage)))
    for name in ("points", "radii", "floors", "causes"):
        assert np.array_equal(getattr(again, name), getattr(table, name))


@pytest.mark.parametrize("reach", [250.0, 600.0])
def test_a_table_for_very_long_spans_has_coarser_radii_but_keeps_the_distance(tmp_path, reach):
    cells, geotransform, points = rough_ground(8, 10.0, 0.7)
    surveyor = open_surveyor(raster(tmp_path / "dem.tif", cells, geotransform), BLOWN)
    profile, rng = surveyor.survey(alignment(SHORT))[0].side_floors.widen(reach), np.random.default_rng(8)
    assert profile.side_floors.step > 2
    for place, radius in zip(rng.uniform(0, 400, 30), rng.uniform(STRING, 40, 30)):
        assert distance(points, place, floor_at(profile, place, radius), radius) > KEEP - 0.05


def test_the_sides_of_a_slanting_leg_are_read_from_a_dem_in_degrees(tmp_path):
    route, degrees = alignment(((0, 0), (1800, 2400))), QgsCoordinateReferenceSystem("EPSG:4326")
    west, north = route.to_crs(route.corners[0] + (-500, 3000), degrees)[0]
    row, column = np.indices((130, 130)) + 0.5
    places = route.from_crs(np.c_[(west + 3e-4 * column).ravel(), (north - 3e-4 * row).ravel()], degrees)
    to_the_right = ((places - route.corners[0]) @ (0.8, -0.6)).reshape(row.shape)
    dem = raster(tmp_path / "dem.tif", 2000 + 0.75 * to_the_right, (west, 3e-4, 0, north, 0, -3e-4), "EPSG:4326")
    table = survey(dem, route, rules=BLOWN).profile.side_floors
    spare = table.at(np.arange(len(table.points)), 20.0) - (2000 + 0.75 * OFFSET + (KEEP + 20) / 0.8 - 20)
    assert 0 < spare.min() <= spare.max() < 0.3
    assert table.causes_at([0], [20.0])[0] == ("right", "ground")


def test_the_cheapest_line_past_a_building_uses_the_room_that_there_is_and_no_more(flat):
    heights = np.arange(10, 40, 0.5).tolist()
    towers = [TowerType(f"S{h}", "suspension", h, 5000 + h**2) for h in heights]
    towers += [TowerType(f"T{h}", "tension", h, 5000 + h**2, 90) for h in heights]
    design, hall = Design(replace(RULES, **BLOWN), tuple(towers), Constants(1400, 1750)), box(150, 17, 260, 30)
    profile = survey(flat, SHORT, design=design, OBSTACLES=[layer((hall, "18"))]).profile
    verdict = check(profile, design, spot(profile, design))
    (span,), solid, x = verdict.spans, points_of(hall, lambda x, y: 118), np.arange(140, 270, 2.0)
    level = conductor_levels(span, design, x)
    radius = np.interp(x, [0, 400], [span.start_level, span.end_level]) - level + STRING
    assert (verdict.status, span.side, span.side_source) == ("ok", "left", "obstacle")
    assert FROM_OBSTACLES - 0.1 < min(distance(solid, *place) for place in zip(x, level, radius)) < FROM_OBSTACLES + 1
