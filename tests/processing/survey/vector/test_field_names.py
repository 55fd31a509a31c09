"""A unit in a field's name is obeyed in every input."""

import pytest

from support.land import box, layer, survey
from tower_spotter.processing.engine.units import FOOT
from tower_spotter.processing.survey.vector.field_names import find_field, metres_in, money_in

HOUSE = box(400, -5, 420, 5)


@pytest.mark.parametrize(
    ("name", "metres"),
    [
        *((name, 0.3048) for name in ("height_ft", "Height (ft)", "HGT_FEET", "HeightFt", "HEIGHTFT", "height_ft_agl")),
        *((name, 1) for name in ("height_m", "height [m]", "Height in metres")),
        ("height_cm", 0.01),
        *((name, None) for name in ("height", "shaft", "left", "dsm", "height_max", "height (approx)")),
    ],
)
def test_the_unit_in_a_name(name, metres):
    assert metres_in(name) == metres


@pytest.mark.parametrize(
    ("name", "scale"), [("cost", 1), ("cost_eur", 1), ("cost_max", 1), ("cost_k", 1000), ("Cost (k€)", 1000)]
)
def test_the_money_in_a_name(name, scale):
    assert money_in(name) == scale


def test_a_field_is_found_with_a_unit_added_but_its_own_name_comes_first():
    assert find_field(["height_ft", "HEIGHT"], "height", is_length=True) == "HEIGHT"
    assert find_field(["height_max", "Height_ft"], "height", is_length=True) == "Height_ft"
    assert find_field(["height_m"], "height_ft", is_length=True) is None


def test_obstacle_heights(flat):
    in_feet, in_metres = (layer((HOUSE, "40"), field=field) for field in ("height_ft", "height_m"))
    assert survey(flat, OBSTACLES=[in_feet]).at("top", 410) == pytest.approx(112.192)
    assert survey(flat, OBSTACLES=[in_metres], unit=FOOT).at("top", 410) == pytest.approx(140)


def test_the_parameter_overrules_the_name_and_says_so(flat):
    result = survey(flat, OBSTACLES=[layer((HOUSE, "40"), field="height_ft")], OBSTACLE_HEIGHT_UNITS="m")
    assert result.at("top", 410) == pytest.approx(140)
    assert "'height_ft' names another unit, but is read in m" in result.warnings


def test_crossing_clearances(flat):
    roads = layer(("LineString(400 -9,400 9)", "12"), field="clearance_m")
    assert survey(flat, CROSSINGS=[roads], unit=FOOT).at("crossing", 400) == pytest.approx(12)


def test_costs(flat):
    result = survey(flat, COST_ZONES=layer((HOUSE, "12"), field="cost_k"), COST_FIELD="cost_k")
    assert result.at("extra_cost", 410) == 12_000
    assert "is taken as 1,000 for each tower" in result.warnings


def test_a_cost_by_the_kilometre_is_no_towers_cost_in_kilometres(flat):
    assert not survey(flat, COST_ZONES=layer((HOUSE, "12"), field="cost_km")).profile.extra_cost.any()
