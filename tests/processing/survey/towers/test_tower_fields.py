"""The ways in which people describe their towers."""

import pytest

from support.lines import CATALOGUE, design_with, line, point, routes_in, scratch
from tower_spotter.processing.engine.design import TowerType
from tower_spotter.processing.engine.errors import InputError, RouteError
from tower_spotter.processing.engine.layout import Pin
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.survey.towers.tower_fields import Heights
from tower_spotter.processing.survey.towers.tower_layer import TowerPoints

RUNNING = TowerType("R20", "suspension", 20, 150, 5)
DESIGN = design_with((*CATALOGUE, RUNNING))
BENT = line((0, 0), (600, 0), (1200, 30), (1200, 600))  # it turns 2.9 degrees, and then 87.1
UNSAID = Heights()
pytestmark = pytest.mark.usefixtures("qgis_app")


def read(rows, *fields, heights=UNSAID):
    (route,) = routes_in(scratch(BENT))
    towers = TowerPoints(scratch(*rows, kind="Point", fields=fields), DESIGN, "TOWERS", 20, heights)
    towers.assign([route])
    return towers, route


def types(towers, route):
    return [tower.type for tower in towers.layout(route)[0].towers]


@pytest.mark.parametrize(
    ("field", "named"), [("height_ft", ""), ("HGT_FT", "hgt_ft"), ("Attachment height (ft)", ""), ("HeightFt", "")]
)
def test_a_unit_in_the_height_fields_name(field, named):
    (tower,) = types(*read([(point(300, 0), 30.0)], f"{field}:double", heights=Heights(named)))
    assert tower.height == pytest.approx(9.144)


def test_a_fixed_towers_height_in_feet():
    towers, route = read([(point(300, 0), 50.0)], "height_ft:double", heights=None)
    assert towers.pins(route)[0] == [Pin(300, None, pytest.approx(15.24))]


def test_the_attachment_height_comes_before_any_other():
    towers, route = read([(point(300, 0), 41.0, 20.0)], "height:double", "attachment_height:double")
    assert types(towers, route)[0].height == 20
    assert "'attachment_height' is read, and not 'height'" in towers.warnings()[0]


def test_a_height_that_may_be_the_peaks_is_never_taken_without_a_word():
    rows, field = [(point(300, 0), 41.0)], "tower_height:double"
    with pytest.raises(InputError, match="If 'tower_height' is measured to the peak"):
        read(rows, field)
    assert "set TOWER_HEIGHT_OFFSET" in read(rows, field, heights=Heights("tower_height"))[0].warnings()[0]
    assert not read(rows, field, heights=Heights("tower_height", offset=16))[0].warnings()


@pytest.mark.parametrize(
    ("field", "word", "kind"),
    [
        ("kind", "Tangent", "suspension"),
        ("kind", "strain", "tension"),
        ("kind", "Dead-end tower", "terminal"),
        ("tower_type", "anchor", "tension"),
        ("type", "lattice", "suspension"),
    ],
)
def test_the_words_for_kinds(field, word, kind):
    assert types(*read([(point(300, 0), word)], f"{field}:string", heights=Heights(default=20)))[0].kind == kind


@pytest.mark.parametrize("zero", ["0", "0,0", "0 m"])
def test_a_height_of_0_is_unknown(zero):
    rows = [(point(200, 0), zero), (point(400, 0), "20")]
    towers, route = read(rows, "height:string", heights=Heights(default=25))
    assert [tower.height for tower in types(towers, route)] == [25, 20]
    assert "TOWER_HEIGHT is used for 1 of 2" in towers.warnings()[0]
    towers, route = read(rows, "height:string")
    assert "set TOWER_HEIGHT" in towers.layout(route)[0].gaps[0].reasons[0].message


def test_a_level_is_no_height():
    towers, route = read([(point(300, 0), 324.0)], "height:double")
    layout, _ = towers.layout(route, Profile([0, 2000], [300, 300]))
    assert "the height of 324 m looks like a level" in layout.gaps[0].reasons[0].message


@pytest.mark.parametrize(("heights", "errors"), [((64, 64, 65, 64), 4), ((20, 64, 64, 20), 0)])
def test_in_the_lowlands_levels_show_by_being_the_rule(heights, errors):
    towers, route = read([(point(100 * k, 0), height) for k, height in enumerate(heights, 1)], "height:integer")
    layout, _ = towers.layout(route, Profile([0, 2000], [40, 40]))
    assert sum(len(gap.reasons) for gap in layout.gaps) == errors


def test_a_suspension_tower_may_be_fixed_at_an_angle_that_it_turns():
    def pins(place, name, kind):
        towers, route = read([(point(*place), name, kind)], "tower:string", "kind:string", heights=None)
        return towers.pins(route)[0]

    assert pins((600, 0), "R20", None) == [Pin(600, RUNNING)]
    assert pins((600, 0), None, "tangent") == [Pin(600, kind="suspension")]
    for arguments in (((600, 0), "S20", None), ((1200, 30), None, "suspension")):
        with pytest.raises(RouteError, match="over its max_angle"):
            pins(*arguments)


def test_a_tower_at_a_small_angle_hangs_if_it_says_so():
    towers, route = read([(point(600, 0), "suspension")], "kind:string", heights=Heights(default=20))
    assert (types(towers, route), towers.warnings()) == ([RUNNING], [])
    towers, route = read([point(600, 0)], heights=Heights(default=20))
    assert types(towers, route)[0].name == "A30-20"
    assert "though a suspension type turns that much" in towers.warnings()[0]


def test_a_place_pin_of_a_result_holds_no_type():
    fields = "tower:string", "fixed:string", "pinned:integer", "place_pin:integer"
    towers, route = read([(point(300, 0), "S25", "pinned", 0, 1)], *fields)
    (tower,) = towers.layout(route)[0].towers
    assert (tower.pinned, tower.place_pinned) == (False, True)
    assert towers.pins(route)[0] == [Pin(300, place_only=True)]


@pytest.mark.parametrize(("first", "second", "at"), [(300, 300.3, 300), (599.5, 600, 600)])
def test_fixed_towers_that_nearly_coincide_are_one(first, second, at):
    towers, route = read([(point(first, 0), None), (point(second, 0), "tension")], "kind:string", heights=None)
    pins, (note,) = towers.pins(route)
    assert pins == [Pin(pytest.approx(at), kind="tension")]
    assert (note.severity, "so the two are taken as one tower" in note.message) == ("warning", True)


def test_unless_they_ask_for_different_towers():
    towers, route = read([(point(300, 0), "S20"), (point(300.3, 0), "S25")], "tower:string", heights=None)
    with pytest.raises(RouteError, match="asks for a different tower"):
        towers.pins(route)


def test_checked_towers_that_nearly_coincide_are_an_error():
    towers, route = read([point(300, 0), point(300.3, 0)], heights=Heights(default=20))
    (note,) = towers.layout(route)[1]
    assert (note.severity, note.rule) == ("error", "duplicate")
