from dataclasses import replace

import numpy as np
import pytest

from support.lines import CATALOGUE, ORIGIN, UTM, design_with, line, point, reprojected, routes_in, scratch
from tower_spotter.processing.engine.design import TowerType
from tower_spotter.processing.engine.errors import InputError, RouteError
from tower_spotter.processing.engine.layout import Pin
from tower_spotter.processing.engine.units import FOOT
from tower_spotter.processing.survey.towers.match_type import Described, tower_type
from tower_spotter.processing.survey.towers.tower_fields import Heights
from tower_spotter.processing.survey.towers.tower_layer import TowerPoints

DESIGN = design_with()
ELBOW = line((0, 0), (600, 0), (600, 600))
RING = line((0, 0), (0, 400), (400, 400), (400, 0), (0, 0))
ALL_20 = Heights(default=20)
pytestmark = pytest.mark.usefixtures("qgis_app")


def shared(rows, fields=(), lines=(ELBOW,), heights=ALL_20, design=DESIGN, **layer):
    routes = routes_in(scratch(*lines, fields=["name:string"]), "name")
    towers = TowerPoints(scratch(*rows, **{"kind": "Point", **layer}, fields=fields), design, "TOWERS", 20, heights)
    towers.assign(routes)
    return towers, *routes


def laid_out(*arguments, **keywords):
    towers, route = shared(*arguments, **keywords)
    layout, notes = towers.layout(route)
    return [(round(tower.chainage, 3), tower.type.name) for tower in layout.towers], notes


def test_towers_come_in_any_order_and_take_their_kind_from_their_place():
    towers, notes = laid_out([point(600, 300), point(600, 600), point(0, 0), point(600, 0), point(250, 0.9)])
    assert towers == [(0, "T20"), (250, "S20"), (600, "A90-20"), (900, "S20"), (1200, "T20")]
    assert notes == []


def test_towers_in_another_crs_and_as_one_multipoint():
    degrees = reprojected(ORIGIN + np.array([(0, 0), (250, 0)]), UTM, "EPSG:4326")
    wkt = f"MultiPoint({','.join(f'({x} {y})' for x, y in degrees)})"
    assert laid_out([wkt], kind="MultiPoint", crs="EPSG:4326") == ([(0, "T20"), (250, "S20")], [])


def test_a_corner_takes_only_the_nearest_point_and_says_that_it_moved():
    towers, (note,) = laid_out([point(585, 0), point(600, 6), point(21, 0)])
    assert towers == [(21, "S20"), (585, "S20"), (600, "A90-20")]
    assert (note.severity, note.start) == ("warning", 600)
    assert "feature 2 of TOWERS: it is taken to stand on the angle point, 6 m from" in note.message


def test_a_second_point_at_an_end_is_a_duplicate_but_one_beyond_it_is_left_out():
    towers, (note,) = laid_out([point(-15, 3), point(0, 0), point(-0.5, 0)])
    assert towers == [(0, "T20"), (0, "S20")]
    assert (note.severity, note.rule) == ("warning", "off_route")


@pytest.mark.parametrize(
    ("name", "height", "meant"),
    [pytest.param("S20", 25, "S20", id="name edited"), pytest.param("S25", 20, "S20", id="height edited")],
)
def test_the_cost_of_a_results_tower_tells_which_cell_was_edited(name, height, meant):
    rows, fields = [(point(300, 0), name, height, 130)], ["tower:string", "height:double", "cost:double"]
    towers, route = shared(rows, fields)
    assert towers.layout(route)[0].towers[0].type == DESIGN.tower(meant)


def test_a_point_serves_only_the_nearer_of_two_corners():
    towers, _ = laid_out([point(600, 9)], lines=[line((0, 0), (600, 0), (600, 15), (900, 15))])
    assert towers == [(615, "A90-20")]


def test_one_point_closes_a_ring():
    assert laid_out([point(0, 0), point(15, 0)], lines=[RING])[0] == [(0, "T20"), (1585, "S20"), (1600, "T20")]


def test_the_chainage_field_tells_a_rings_ends_apart():
    rows = [(point(0, 0), 1600, "T25"), (point(0, 0), 0, "T20")]
    assert laid_out(rows, ["chainage:double", "tower:string"], [RING])[0] == [(0, "T20"), (1600, "T25")]


def test_the_chainage_field_tells_the_way_out_from_the_way_back_but_never_moves_a_tower():
    rows = [(point(700, 0), 1300), (point(700, 0), 700), (point(100, 0), 1300)]
    towers, _ = laid_out(rows, ["chainage:double"], [line((0, 0), (1000, 0), (400, 0))])
    assert [chainage for chainage, _ in towers] == [100, 700, 1300]


TWINS = [(line((0, 0), (600, 0)), "A"), (line((0, 10), (600, 10)), "B")]


def chainages(towers, route):
    return [pin.chainage for pin in towers.pins(route)[0]]


def test_a_point_belongs_to_the_route_it_names_or_else_to_all_that_are_near():
    rows = [(point(100, 0), "B"), (point(200, 5), None), (point(300, -15), ""), (point(400, 0), "C")]
    towers, a, b = shared(rows, ["Route:string"], TWINS, None)
    assert (chainages(towers, a), chainages(towers, b)) == ([200, 300], [100, 200])
    assert "left out 1 of 4 points, which belong to no route (feature 4)" in towers.warnings()[0]


def test_a_repeated_name_means_each_of_its_routes_that_is_near():
    lines = [(line((0, 0), (600, 0)), "A"), (line((0, 99), (600, 99)), "A")]
    towers, first, second = shared([(point(100, 0), "A"), (point(200, 99), "A")], ["route:string"], lines, None)
    assert [towers.pins(route) for route in (first, second)] == [([Pin(100)], []), ([Pin(200)], [])]


def test_names_from_another_run_are_set_aside_with_a_warning():
    towers, route = shared([(point(100, 0), "elsewhere")], ["route:string"], heights=None)
    assert chainages(towers, route) == [100]
    assert "set ROUTE_ID" in towers.warnings()[0]


@pytest.mark.parametrize(("name", "severity"), [("B", "error"), (None, "warning")])
def test_a_point_far_off_is_reported_on_the_nearest_route(name, severity):
    towers, a, b = shared([(point(250, 5010), name), ("", None)], ["route:string"], TWINS, None)
    pins, (note,) = towers.pins(b)
    assert (pins, towers.pins(a)) == ([], ([], []))
    assert (note.start, note.severity, note.rule) == (250, severity, "off_route")
    assert "5,000 m off the route" in note.message
    assert "(features 1, 2)" in towers.warnings()[0]


FIELDS = ["Tower:string", "HEIGHT:string", "kind:string"]


@pytest.mark.parametrize(
    ("cells", "pin"),
    [
        ((None, None, None), Pin(300)),
        (("s25", None, None), Pin(300, DESIGN.tower("S25"))),
        ((None, "22,5", "Tension"), Pin(300, None, 22.5, "tension")),
        ((None, "100 ft", None), Pin(300, None, 30.48)),
    ],
)
def test_a_pin_says_only_what_its_cells_say(cells, pin):
    towers, route = shared([(point(300, 0), *cells)] * 2, FIELDS, heights=None)
    assert towers.pins(route) == ([pin], [])


@pytest.mark.parametrize(
    ("x", "cells", "words"),
    [
        (590, (None, None, "suspension"), "suspension tower at an angle point"),
        (600, ("S20", None, None), "suspension tower at an angle point"),
        (0, ("S20", None, None), "suspension tower at an end"),
        (300, ("S52", None, None), "'S52' is not in the catalogue"),
        (300, (None, "tall", None), "'tall' cannot be read"),
        (300, (None, "0", None), "height is 0 m"),
        (300, (None, None, "tention"), "did you mean 'tension'"),
    ],
)
def test_a_pin_that_cannot_be_obeyed_is_its_routes_error(x, cells, words):
    towers, route = shared([(point(x, 0), *cells)], FIELDS, heights=None)
    with pytest.raises(RouteError, match=f"feature 1 of TOWERS: .*{words}"):
        towers.pins(route)


def test_an_unreadable_tower_leaves_a_gap_and_not_a_longer_span():
    rows = [(point(0, 0), "T20"), (point(200, 0), "S20"), (point(400, 0), None), (point(600, 0), "A90-20")]
    towers, route = shared(rows, ["tower:string"], heights=Heights())
    (gap,) = towers.layout(route)[0].gaps
    assert (gap.start, gap.end) == (200, 600)
    assert "no type and no height" in gap.reasons[0].message


def test_heights_are_in_the_designs_unit_less_the_offset():
    rows = [(point(100, 0), 100.0, None), (point(200, 0), None, None), (point(300, 0), None, "S25")]
    heights = Heights("peak", default=27, offset=5)
    towers, route = shared(rows, ["peak:double", "tower:string"], heights=heights, design=design_with(unit=FOOT))
    assert [tower.type.height for tower in towers.layout(route)[0].towers] == pytest.approx([25.48, 22, 25])
    assert "TOWER_HEIGHT is used for 1 of 3" in towers.warnings()[0]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"heights": Heights()}, "set TOWER_HEIGHT_FIELD or TOWER_HEIGHT"),
        ({"heights": Heights("h")}, "TOWER_HEIGHT_FIELD is 'h'"),
        ({"heights": Heights(default=5, offset=6)}, "less TOWER_HEIGHT_OFFSET is -1 m"),
        ({"crs": ""}, "TOWERS has no CRS"),
    ],
)
def test_a_layer_that_is_wrong_as_a_whole(keywords, words):
    with pytest.raises(InputError, match=words):
        shared([point(0, 0)], **keywords)


@pytest.mark.parametrize(
    ("said", "angle", "name", "height", "remark"),
    [
        (Described("", 20), 0, "S20", 20, ""),
        (Described("", 20.1), 0, "S25", 20.1, ""),
        (Described("", 12), 0, "S20", 12, ""),
        (Described("", 40), 0, "S25", 40, "above every"),
        (Described("", 21), -30, "A30-25", 21, ""),
        (Described("", 21), 31, "A90-25", 21, ""),
        (Described("", 20, "suspension"), 31, "S20", 20, ""),
        (Described("", 20, "tension"), 0, "A30-20", 20, ""),
        (Described("S25", 25.004), 0, "S25", 25, ""),
        (Described("S25", 22), 0, "S25", 22, ""),
        (Described("A90-20", 22), 5, "A90-25", 22, "A90-20 is 20 m high, but its height of 22 m is used"),
        (Described("A30-20", None, "suspension"), 0, "A30-20", 20, "its kind says suspension"),
        (Described("lattice", 25), 0, "S25", 25, "not in the catalogue"),
    ],
)
def test_a_height_is_taken_as_it_is_and_priced_at_the_next_one_up(said, angle, name, height, remark):
    chosen, remarks = tower_type(DESIGN, said, angle, at_end=False)
    assert chosen == replace(DESIGN.tower(name), height=height)
    assert [remark in words for words in remarks] == [True] * bool(remark)


def test_a_named_tower_keeps_its_family_at_another_height():
    heavy = [TowerType(f"H{height}", "suspension", height, 10 * height, max_wind_span=500) for height in (20, 25)]
    assert tower_type(design_with((*CATALOGUE, *heavy)), Described("H20", 23), 0, False)[0].name == "H25"
