"""Along a route that runs east on y = 0: setback 20 m, clearance 7 m, crossing clearance 8 m."""

import math

import numpy as np
import pytest
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject

from support.land import RULES, box, layer, open_surveyor, survey
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.units import FOOT

ROAD = "LineString(400 -100,400 100)"
CORNER = ((0, 0), (300, 0), (300, 300))


def crossed(result):
    return pytest.approx(result.runs(~np.isnan(result.profile.crossing)), abs=0.005)


def barred(result):
    return pytest.approx(result.runs(result.profile.no_tower), abs=0.005)


def with_crossings(dem, *rows, **parameters):
    return survey(dem, CROSSINGS=[layer(*rows, field="Clearance")], **parameters)


@pytest.mark.parametrize(
    ("wkt", "rules", "under", "no_tower"),
    [
        (ROAD, {}, [395, 405], [375, 425]),
        (ROAD, {"crossing_width": 30, "setback": None}, [385, 415], [385, 415]),
        (ROAD, {"crossing_width": 0}, [400, 400], [380, 420]),
        (box(400, -50, 480, 50), {}, [400, 480], [380, 500]),
        ("LineString(400 15,500 15)", {}, [], [380, 520]),
        (box(400, 12, 500, 50), {"side_offset": 13}, [400, 500], [384, 516]),
        ("MultiLineString((100 -9,100 9),(400 -9,400 9))", {}, [95, 105, 395, 405], [75, 125, 375, 425]),
    ],
)
def test_where_a_crossing_counts(flat, wkt, rules, under, no_tower):
    result = with_crossings(flat, wkt, rules=rules)
    assert under == crossed(result)
    assert no_tower == barred(result)


def test_a_slanting_road_is_longer_under_the_outer_conductors(flat):
    half = 5 * math.sqrt(2) + 6
    result = with_crossings(flat, "LineString(300 -100,500 100)", rules={"side_offset": 6})
    assert [400 - half, 400 + half] == crossed(result)


def test_each_crossing_has_its_own_clearance_or_the_designs(flat):
    values = ["12", "40 ft", None, "5", "high"]
    result = with_crossings(flat, *((f"LineString({k}00 -9,{k}00 9)", v) for k, v in enumerate(values, 1)))
    floor = np.interp([100, 200, 300, 400, 500], result.profile.chainage, result.profile.floor(RULES))
    assert floor == pytest.approx([112, 112.192, 108, 107, 108])
    assert "2 of 5 crossings" in result.warnings
    assert "'high' (feature 5 of 'things')" in result.warnings
    assert [round(problem.start) for problem in result.problems] == [495]


def test_a_clearance_is_in_the_designs_unit(flat):
    assert with_crossings(flat, (ROAD, "50"), unit=FOOT).at("crossing", 400) == pytest.approx(15.24)


def test_a_design_without_a_crossing_clearance_is_warned(flat):
    result = with_crossings(flat, ROAD, rules={"crossing_clearance": None})
    assert result.at("crossing", 400) == 7
    assert "the design has no crossing_clearance" in result.warnings


def test_a_named_clearance_field_must_exist(flat):
    with pytest.raises(InputError, match="CROSSING_CLEARANCE_FIELD is 'clear', but 'things' has no field"):
        with_crossings(flat, ROAD, CROSSING_CLEARANCE_FIELD="clear")


@pytest.mark.parametrize(
    ("wkt", "expected"),
    [
        (box(400, -50, 500, 50), [400, 500]),
        (box(400, 0, 500, 50), [400, 500]),
        (box(400, 1, 500, 50), []),
        (box(-100, -50, 2000, 50), [0, 1000]),
        ("Polygon((100 -50,900 -50,900 50,100 50,100 -50),(300 -9,600 -9,600 9,300 9,300 -9))", [100, 300, 600, 900]),
        ("Polygon((400 -40,500 60,500 -40,400 60,400 -40))", [400, 440, 460, 500]),
        ("CurvePolygon(CircularString(300 0,400 100,500 0,400 -100,300 0))", [300, 500]),
    ],
)
def test_no_tower_zones_have_no_setback_and_leave_the_floor(flat, wkt, expected):
    result = survey(flat, NO_TOWER_ZONES=layer(wkt))
    assert expected == barred(result)
    assert result.profile.floor(RULES) == pytest.approx(107)


def test_only_the_selected_zones(flat):
    zones = QgsProject.instance().addMapLayer(layer(box(100, -9, 200, 9), box(400, -9, 500, 9)))
    zones.selectByIds([2])
    selected, source = QgsProcessingFeatureSourceDefinition(zones.id(), True), zones.source()
    try:
        assert barred(survey(flat, NO_TOWER_ZONES=selected)) == [400, 500]
        assert open_surveyor(flat, NO_TOWER_ZONES=selected).inputs == {"DEM": [flat], "NO_TOWER_ZONES": [source]}
    finally:
        QgsProject.instance().removeMapLayer(zones)


def test_zones_must_be_polygons(flat):
    with pytest.raises(InputError, match="NO_TOWER_ZONES needs polygons"):
        survey(flat, NO_TOWER_ZONES=layer(ROAD))


def costs_at(dem, chainages, *rows, **parameters):
    profile = survey(dem, COST_ZONES=layer(*rows, field="Cost"), **parameters).profile
    return profile.extra_cost[profile.nearest(np.array(chainages))].tolist()


def test_overlapping_costs_add_but_neighbours_do_not(flat):
    rows = (box(100, -9, 300, 9), "10"), (box(200, -9, 400, 9), "5"), (box(400, -9, 500, 9), "7")
    assert costs_at(flat, [99.99, 100, 250, 350, 400, 500, 500.01], *rows) == [0, 10, 15, 5, 7, 7, 0]


def test_a_zone_around_a_corner_costs_once(flat):
    assert costs_at(flat, [290, 300, 310], (box(250, -50, 350, 50), "10"), route=CORNER) == [10, 10, 10]


def test_costs_as_typed(flat):
    rows = (box(100, -9, 200, 9), "12,000"), (box(300, -9, 400, 9), "£1,250,000"), (box(500, -9, 600, 9), "")
    assert costs_at(flat, [150, 350, 550], *rows) == [12_000, 1_250_000, 0]


@pytest.mark.parametrize("typed", ["dear", "-5", "12,000"])
def test_a_cost_is_never_guessed(flat, typed):
    with pytest.raises(InputError, match=f"The cost '{typed}' .feature 1 of 'things'."):
        costs_at(flat, [150], (box(100, -9, 200, 9), typed))


def test_cost_zones_need_a_cost_field(flat):
    with pytest.raises(InputError, match="COST_FIELD is 'cost', but 'things' has no field"):
        survey(flat, COST_ZONES=layer(box(100, -9, 200, 9), field="price"))


def test_a_no_line_zone_bars_the_line_where_it_is_entered(flat):
    result = survey(flat, NO_LINE_ZONES=layer(box(400, -50, 500, 50), box(700, 1, 800, 50)))
    assert result.runs(result.profile.no_line) == pytest.approx([400, 500], abs=0.005)


@pytest.mark.parametrize(
    ("field", "cell", "per_km"),
    [("cost_km", "5000", 5000), ("k_eur", "5", 5), ("cost_k_km", "5", 5000), ("usd_per_mile", "1609.344", 1000)],
)
def test_a_zone_costs_by_the_kilometre_inside_it(flat, field, cell, per_km):
    zones = layer((box(100, -9, 400, 9), cell), (box(300, -9, 500, 9), cell), field=field)
    named = {} if field == "cost_km" else {"COST_KM_FIELD": field}
    result = survey(flat, COST_ZONES=zones, unit=FOOT, **named)
    assert result.profile.line_cost(0) == pytest.approx(0.5 * per_km, rel=1e-4)
    assert not result.profile.extra_cost.any()
    assert "no cost" not in result.warnings


def test_a_named_field_of_costs_by_the_kilometre_must_exist(flat):
    with pytest.raises(InputError, match="COST_KM_FIELD is 'perkm', but"):
        survey(flat, COST_ZONES=layer(box(100, -9, 200, 9), field="cost"), COST_KM_FIELD="perkm")
