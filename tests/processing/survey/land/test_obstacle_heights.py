"""Heights as they come. The ground is level at 100 m, and the default height is 8 m."""

import pytest

from support.land import box, layer, survey, terrain
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.units import FOOT

HOUSE = box(400, -5, 420, 5)


def with_house(dem, field, cell, wkt=HOUSE, **parameters):
    return survey(dem, OBSTACLES=[layer((wkt, cell), field=field)], **parameters)


@pytest.mark.parametrize(
    ("field", "cell", "height"),
    [
        ("other_tags", '"building:levels"=>"2","height"=>"60"', 60),
        ("other_tags", '"min_height"=>"30","height"=>"40 ft"', 12.192),
        ("other_tags", '"roof:height"=>"3","height"=>"4.5"', 4.5),
        ("other_tags", '"roof:height"=>"30"', 8),
        ("other_tags", '"building:levels"=>"5"', 18),
        ("other_tags", '"building:levels"=>"1"', 8),
        ("other_tags", '"height"=>"tall","building:levels"=>"4"', 15),
        ("building:levels", "3;6", 21),
        ("building_levels", "many", 8),
        ("Storeys", "2.5", 10.5),
    ],
)
def test_openstreetmap_is_in_metres_and_storeys_only_raise_the_default(flat, field, cell, height):
    assert with_house(flat, field, cell, unit=FOOT).at("top", 410) == pytest.approx(100 + height)


@pytest.mark.parametrize("wkt", [HOUSE, box(100, -50, 900, 50)])
@pytest.mark.parametrize(("field", "cell"), [("roof", "152.4"), ("roof_ft", "500")])
def test_a_top_is_a_level_whatever_the_ground(tmp_path, field, cell, wkt):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.03 * x)
    result = with_house(dem, field, cell, wkt, OBSTACLE_TOP_FIELD=field)
    assert result.at("top", [400, 420]) == pytest.approx(152.4)
    assert not result.warnings


def test_z_is_the_highest_of_the_shape(flat):
    gable = "PolygonZ((400 -5 110,420 -5 110,420 5 116.5,400 5 116.5,400 -5 110))"
    assert with_house(flat, "height", "3", gable, OBSTACLE_TOP_FIELD="$z").at("top", 410) == pytest.approx(116.5)
    assert with_house(flat, "height", "3", OBSTACLE_TOP_FIELD="$z").at("top", 410) == pytest.approx(103)


@pytest.mark.parametrize("cell", ["12", "0", "100.2", "-9999", "5000", "high"])
def test_a_top_that_is_no_level_above_the_ground_gives_way_to_the_height(flat, cell):
    result = with_house(flat, "roof", cell, OBSTACLE_TOP_FIELD="roof")
    assert result.at("top", 410) == pytest.approx(108)
    assert f"the top '{cell}' (feature 1 of 'things') is no level above the ground" in result.problems[0].message


def test_a_named_top_field_must_exist(flat):
    with pytest.raises(InputError, match=r"OBSTACLE_TOP_FIELD is 'rof'.*did you mean 'roof'"):
        with_house(flat, "roof", "120", OBSTACLE_TOP_FIELD="rof")


@pytest.mark.parametrize(("ground", "top"), [(300, 616), (1500, 1516)])
def test_a_level_given_as_a_height_is_named_and_never_taken_too_low(tmp_path, ground, top):
    result = with_house(terrain(tmp_path / "dem.tif", lambda x, y: ground + 0 * x), "height", str(ground + 16))
    assert result.at("top", 410) == pytest.approx(top)
    assert any(f"'{ground + 16}' (feature 1 of 'things') looks like a level" in p.message for p in result.problems)


def test_a_tall_mast_on_low_ground_is_no_level(tmp_path):
    assert not with_house(terrain(tmp_path / "dem.tif", lambda x, y: 12 + 0 * x), "height", "60").problems
