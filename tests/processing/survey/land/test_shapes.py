"""What blow-out, route choice and the drawings are told of the land. Corridor 15 m, setback 20 m."""

import math

import pytest

from support.land import EAST, NORTH, alignment, box, layer, open_surveyor, survey, terrain
from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.survey.land.constraints import Constraints
from tower_spotter.processing.survey.land.footprints import Legs
from tower_spotter.processing.survey.land.shapes import shapes_near


def test_obstacles_beyond_the_corridor_are_solids_out_to_the_side_reach(tmp_path):
    rows = (box(100, 30, 120, 40), "12"), (box(300, 25, 700, 90), None), (box(800, 41, 820, 50), "9")
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.5 * y)
    (obstacles,), marks = open_surveyor(dem, OBSTACLES=[layer(*rows)]).land_inputs, Constraints(side_reach=40)
    obstacles.mark(obstacles.layers[0], Legs(alignment()), marks, SILENT)
    house, wood = marks.solids
    assert (house.name, house.top, wood.height) == ("things 1", pytest.approx(100 + 20 + 12), 8)
    assert math.isnan(house.height)
    assert math.isnan(wood.top)
    assert house.vertices.min(axis=0) == pytest.approx([EAST + 100, NORTH + 30])
    assert marks.roofs == marks.canopies == marks.barred == []
    assert "1 of 2 obstacles near the route took the default height" in obstacles.warnings()[0]


def test_the_shapes_of_every_input_within_a_corridor(flat):
    surveyor = open_surveyor(
        flat,
        OBSTACLES=[layer((box(100, 200, 120, 220), None), (box(100, 320, 120, 340), None))],
        CROSSINGS=[layer(("LineString(0 250,900 250)", "9"), field="clearance")],
        NO_TOWER_ZONES=layer(box(300, 100, 400, 150)),
        NO_LINE_ZONES=layer("LineString(500 100,600 100,600 150,500 100)"),
        COST_ZONES=layer((box(700, -200, 800, -100), "40"), field="cost_km"),
    )
    shapes = shapes_near(surveyor.land_inputs, alignment(), 300)
    assert [(shape.kind, round(shape.shape.area)) for shape in shapes] == [
        ("obstacle", 400),
        ("crossing", 0),
        ("no_tower", 5000),
        ("no_line", 2500),
        ("cost", 10_000),
    ]
    assert (shapes[0].top, shapes[1].half_width, shapes[1].clearance, shapes[4].cost_km) == (108, 5, 9, 40)
    assert not any(land_input.warnings() for land_input in surveyor.land_inputs)


def landmarks(dem, **parameters):
    return [(round(m.start), round(m.end), m.kind, m.name) for m in survey(dem, **parameters).profile.landmarks]


def test_a_landmark_has_its_own_name_or_its_layers(flat):
    roads = [
        ("LineString(100 -9,100 9)", "B 22"),
        ("LineString(200 -9,200 9)", None),
        ("LineString(300 20,300 90)", "Lane"),
    ]
    given = {
        "CROSSINGS": [layer(*roads, field="NAME", name="roads")],
        "OBSTACLES": [layer((box(400, 0, 420, 9), "Mill"), (box(500, 0, 520, 9), ""), field="name", name="houses")],
        "NO_TOWER_ZONES": layer((box(700, -9, 800, 9), "Moor"), field="name"),
    }
    assert landmarks(flat, **given) == [
        (95, 105, "crossing", "B 22"),
        (195, 205, "crossing", "roads"),
        (285, 315, "zone", "beside Lane"),
        (395, 425, "obstacle", "Mill"),
        (495, 525, "obstacle", "houses 2"),
        (700, 800, "zone", "Moor"),
    ]


def test_a_crossings_name_may_be_in_another_field_and_comes_with_its_clearance(flat):
    roads = layer(("LineString(100 -9,100 9)", "A9"), field="ref")
    (road,) = survey(flat, CROSSINGS=[roads], CROSSING_NAME_FIELD="ref").profile.landmarks
    assert (road.name, road.clearance) == ("A9", 8)


def test_the_ground_under_the_outer_conductors_is_passed_on(tmp_path):
    result = survey(terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.5 * y), rules={"side_offset": 6})
    assert (result.at("left", 500), result.at("right", 500)) == pytest.approx((103, 97))
