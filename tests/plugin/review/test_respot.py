from dataclasses import replace

import pytest
from qgis.PyQt.QtTest import QTest

from support import files, land
from support.desk import LEFT, SHIFT, Key, idle
from support.haste import search_in_haste
from tower_spotter.processing.engine.layout import Tower

LOWEST = ((0, "E18"), (300, "S18"), (600, "S18"), (900, "S18"), (1200, "T18"))


def spoil(desk):
    """Makes the second tower the tallest, and so dearer than it need be."""
    desk.review.retype(1, desk.review.design.tower("S30"))
    desk.click(2)


def test_re_spotting_the_route_finds_the_optimum_again_in_one_step(desk):
    optimum = desk.spot().review.result.verdict.cost
    spoil(desk)
    spoilt, dearer = desk.everything(), desk.review.result.verdict.cost
    desk.press("respot_route")
    desk.wait()
    assert (desk.rows("Summary")[0]["cost"], desk.steps) == (optimum, 2)
    assert f"{dearer - optimum:g} EUR cheaper" in desk.said
    desk.press("undo")
    assert desk.everything() == spoilt


def test_a_pinned_tower_and_the_other_section_stay(desk):
    beyond = [(t.chainage, t.type) for t in desk.spot().towers if t.chainage > 1199]
    desk.review.move(1, 130.0)
    desk.click(2)
    desk.key(Key.Key_P)
    pinned = desk.towers[1].type
    assert desk.review.result.verdict.status == "violations"
    desk.key(Key.Key_R)
    desk.wait()
    assert desk.rows("Summary")[0]["status"] == "ok"
    assert (desk.towers[1].chainage, desk.towers[1].type, desk.towers[1].pinned) == (pytest.approx(130), pinned, True)
    assert [(t.chainage, t.type) for t in desk.towers if t.chainage > 1199] == beyond


def test_the_optimum_is_left_alone(desk):
    desk.spot().key(Key.Key_R, SHIFT)
    desk.wait()
    assert "nothing better" in desk.said
    assert not desk.layer().isEditable()


def test_where_a_pinned_height_leaves_no_layout_the_whole_advice_shows_and_can_be_applied(desk):
    desk.spot().review.move(1, 20.0)  # a low tower this near leaves a span over it that cannot be met
    desk.review.retype(1, desk.review.design.tower("S18"))
    desk.review.retype(0, desk.review.design.tower("E24"))
    desk.review.pin([0, 1], True)
    before, steps = desk.everything(), desk.steps
    desk.click(2)
    desk.press("respot_section")
    desk.wait()
    assert desk.said.startswith("Nothing changed: no layout")
    assert "2 pinned towers keep their type and height" in desk.said
    assert (desk.everything(), desk.steps) == (before, steps)
    desk.iface.window.resize(800, 900)
    idle()
    advice = desk.dock.remark.paragraph
    assert desk.said in advice.text()
    assert advice.height() >= advice.heightForWidth(advice.width()) > 1.5 * advice.fontMetrics().height()
    QTest.mouseClick(desk.dock.remark.apply, LEFT)
    assert (desk.rows("Summary")[0]["status"], desk.steps) == ("ok", steps + 1)
    assert [(row["chainage"], row["pinned"]) for row in desk.rows() if row["place_pin"]] == [
        (0, 0),
        (pytest.approx(20), 0),
    ]


def test_where_there_is_no_layout_nothing_changes_and_the_reason_is_given_in_words(desk):
    desk.spot(NO_TOWER_ZONES=land.layer(land.box(1300, -700, 1900, 100)), EXTRA_TENSION="never")
    before = desk.everything()
    desk.press("next_problem")
    desk.press("respot_section")
    desk.wait()
    assert desk.said.startswith("Nothing changed: no layout was found for 1,200 to 2,200 m")
    assert "_" not in desk.said
    assert desk.everything() == before


def test_a_tower_pinned_to_its_place_alone_gets_the_height_that_it_needs(desk):
    spoil(desk.spot())
    place = desk.towers[1].chainage
    desk.key(Key.Key_P, SHIFT)
    assert (desk.dock.commands.pin_place.isChecked(), desk.dock.commands.pin.isChecked()) == (True, False)
    desk.key(Key.Key_R)
    desk.wait()
    assert (desk.towers[1].chainage, desk.towers[1].place_pinned) == (pytest.approx(place), True)
    assert desk.towers[1].type.name != "S30"


def test_the_section_of_a_removed_tower_can_be_re_spotted_at_once(desk):
    desk.spot().remove(2)
    desk.press("respot_section")
    desk.wait()
    assert desk.said.startswith("Re-spotted 0 to 1,200 m")
    assert desk.dock.verdict.heading == "✓ Sound"


def test_a_route_is_re_spotted_around_a_section_that_never_had_a_layout(desk):
    desk.spot(NO_TOWER_ZONES=land.layer(land.box(1300, -700, 1900, 100)), EXTRA_TENSION="never")
    first = desk.towers
    spoil(desk)
    desk.press("respot_route")
    desk.wait()
    assert sum(t.cost for t in desk.towers) == sum(t.cost for t in first)
    assert desk.dock.verdict.heading == "× Incomplete"


def test_a_cheaper_site_than_the_search_tries_is_kept_beside_a_section_without_a_layout(desk):
    zone, flat = land.layer(land.box(1300, -700, 1900, 100)), files.dem(desk.folder, files.level)
    desk.spot(DEM=flat, NO_TOWER_ZONES=zone, EXTRA_TENSION="never", SITE_STEP=200, REFINE=False)
    found = sum(tower.cost for tower in desk.towers)
    # Four spans of 300 m sag 300² / (8 × 1400) = 8.04 m, so the lowest towers, of 18 m, keep the 7 m clearance.
    lowest = [Tower(at, desk.review.design.tower(name)) for at, name in LOWEST]
    layout = desk.review.result.layout
    beyond = [tower for tower in layout.towers if tower.chainage > 1201]
    desk.review.edited.apply("North", replace(layout, towers=(*lowest, *beyond)), "By hand")
    by_hand = desk.towers
    assert sum(tower.cost for tower in by_hand) < found
    desk.press("respot_route")
    desk.wait()
    assert desk.towers == by_hand


@pytest.mark.parametrize("by", ["dock", "qgis", "stop"])
def test_an_answer_that_was_overtaken_is_dropped(desk, by):
    spoil(desk.spot())
    desk.key(Key.Key_R)
    if by == "dock":
        desk.key(Key.Key_Left)
    elif by == "qgis":
        desk.layer().translateFeature(desk.feature(3).id(), -1, 0)
    else:
        desk.press("stop")
    desk.wait()
    assert desk.feature(2)["tower"] == "S30"
    assert ("dropped" in desk.said) == (by != "stop")
    assert desk.dock.commands.respot_route.isEnabled()


def test_a_design_in_feet_is_re_spotted_without_its_files(desk):
    optimum = desk.spot(DESIGN_FILE=files.design_file(desk.folder, "ft"), show=False).rows("Summary")[0]["cost"]
    for name in ("dem.tif", "design.ini", "types.csv"):
        (desk.folder / name).unlink()
    desk.open()
    assert all(word in desk.dock.banner.text() for word in ("terrain", "dem.tif", "design.ini", "relink"))
    QTest.mouseClick(desk.dock.banner.dismiss, LEFT)
    assert not desk.dock.banner.isVisible()
    spoil(desk)
    desk.key(Key.Key_R, SHIFT)
    desk.wait()
    idle()
    assert desk.rows("Summary")[0]["cost"] == optimum
    assert "Re-spotted 0 to 7,218 ft" in desk.said


def test_a_pinned_angle_tower_keeps_its_type_and_its_pin(desk):
    index = next(tower.number - 1 for tower in desk.spot().towers if tower.fixed == "angle")
    other = next(t for t in desk.review.design.towers_of("tension") if t != desk.towers[index].type)
    desk.review.retype(index, other)
    desk.review.pin([index], True)
    spoil(desk)
    desk.press("respot_route")
    desk.wait()
    assert desk.said.startswith("Re-spotted")
    assert [(row["tower"], row["pinned"]) for row in desk.rows() if row["fixed"] == "angle"] == [(other.name, 1)]


def test_towers_that_were_only_checked_have_no_optimum_and_can_be_re_spotted(desk):
    places = ["Point(0 0)", "Point(500 0)", "Point(1200 0)", "Point(2000 -600)"]
    desk.spot(algorithm="towerspotter:check", TOWERS=land.layer(*((place, "22.5") for place in places)))
    assert (desk.dock.verdict.heading, "optimum" in desk.dock.verdict.text) == ("× Breaks rules", False)
    desk.press("respot_route")
    desk.wait()
    assert "now sound" in desk.said


def test_costs_in_millions_are_compared_at_their_own_precision(desk):
    in_millions = [(name, kind, height, cost / 1000, angle) for name, kind, height, cost, angle in files.CATALOGUE]
    before = desk.spot(DESIGN_FILE=files.design_file(desk.folder, catalogue=in_millions)).towers[1].type.cost
    spoil(desk)
    extra = f"{0.16 - before:g} EUR"
    assert extra in desk.dock.verdict.text
    assert "over the optimum" in desk.dock.verdict.text
    desk.press("respot_route")
    desk.wait()
    assert f"{extra} cheaper" in desk.said


def test_a_re_spot_that_is_not_a_proof_says_so(desk, monkeypatch):
    spoil(desk.spot())
    search_in_haste(monkeypatch)
    desk.press("respot_route")
    desk.wait()
    assert desk.said.startswith("Re-spotted")
    assert "a slightly cheaper one may exist" in desk.said
