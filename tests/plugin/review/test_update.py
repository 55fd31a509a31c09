"""A result that no longer matches its route, land or design, and updating it."""

import gc
import shutil
from pathlib import Path

import pytest
from qgis.core import QgsFeature, QgsField, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QVariant
from qgis.PyQt.QtTest import QTest

from support import files, land, results
from support.desk import LEFT, SHIFT, Key, idle
from tower_spotter.plugin.review.views.tower_model import STATUS
from tower_spotter.processing.results.saved_result import SavedResult

THREE_LEGS = ((0, 0), (900, 0), (1500, -450), (2200, -450))  # of 900, 750 and 700 m
SOUND, STALE = "✓ Sound", "! Out of date"


@pytest.fixture
def route(desk):
    source = files.saved(files.routes({"North": THREE_LEGS}), desk.folder / "route.gpkg")
    return desk.project.addMapLayer(QgsVectorLayer(source, "Route"))


def move_vertex(route, index, x, y):
    """As QGIS's vertex tool does."""
    route.startEditing()
    route.beginEditCommand("Moved vertex")
    assert route.moveVertex(land.EAST + x, land.NORTH + y, route.allFeatureIds()[0], index)
    route.endEditCommand()
    idle()


def update(desk):
    desk.press("update")
    desk.wait()


def placed(towers, start, end):
    return [(round(t.chainage, 2), t.type.name) for t in towers if start < t.chainage < end]


def make_tallest(desk, index):
    desk.review.retype(index, desk.review.design.tower("S30"))


def test_a_moved_vertex_makes_the_result_stale_and_stops_a_re_spot_on_the_old_line(desk, route):
    towers = desk.spot(ROUTE=route).towers
    move_vertex(route, 3, 2200, -300)
    assert desk.dock.verdict.heading == STALE
    assert desk.dock.stale_banner.text() == "Changed since this result was made: route."
    assert desk.table.model().index(0, STATUS).data() == "out of date"
    assert not desk.dock.commands.respot_route.isEnabled()
    desk.key(Key.Key_R, SHIFT)
    desk.wait()
    assert ("Update it before you re-spot" in desk.said, desk.towers) == (True, towers)
    route.rollBack()
    idle()
    assert (desk.dock.verdict.heading, desk.dock.stale_banner.isVisible()) == (SOUND, False)


def test_edit_route_loads_a_route_that_was_given_as_a_file_and_watches_it(desk):
    desk.spot(ROUTE=files.saved(files.routes({"North": THREE_LEGS}), desk.folder / "line.gpkg")).press("edit_route")
    idle()
    route = desk.iface.activeLayer()
    assert (route.name(), route.isEditable(), desk.iface.vertex_action.isChecked()) == ("line", True, True)
    move_vertex(route, 1, 900, 50)
    assert desk.dock.verdict.heading == STALE


def test_edit_route_says_what_to_do_with_a_route_in_a_kml_file(desk):
    desk.spot(ROUTE=files.saved(files.routes({"North": THREE_LEGS}), desk.folder / "line.kml")).press("edit_route")
    assert ("save it as a GeoPackage" in desk.said, desk.iface.vertex_action.isChecked()) == (True, False)


def test_the_vertex_tool_is_put_away_when_an_edit_makes_the_towers_the_active_layer(desk, route):
    desk.spot(ROUTE=route).press("edit_route")
    desk.remove(2)
    assert desk.canvas.mapTool() is desk.iface.pan


def test_saving_the_result_offers_to_save_the_route_that_it_was_updated_to(desk, route):
    desk.spot("gpkg", ROUTE=route)
    move_vertex(route, 3, 2200, -300)
    update(desk)
    desk.press("save")
    assert "Your edits to 'Route' are not saved" in desk.said
    QTest.mouseClick(desk.dock.remark.apply, LEFT)
    idle()
    (saved,) = QgsVectorLayer(route.source()).getFeatures()
    assert (saved.geometry().vertexAt(3).y(), desk.dock.verdict.heading) == (land.NORTH - 300, SOUND)


def test_the_tower_beside_a_moved_leg_takes_its_new_angle_under_a_preset(desk, route):
    desk.spot(ROUTE=route, DESIGN="uk-132kv")
    desk.click(2)
    desk.key(Key.Key_Up)
    before = desk.towers
    move_vertex(route, 3, 2000, 0)  # the second angle grows from 37° to 79°
    update(desk)
    assert desk.dock.verdict.heading == SOUND
    assert placed(desk.towers, 0, 899) == placed(before, 0, 899)


def test_a_route_that_changed_while_the_project_was_closed_is_noticed(desk, route):
    source = route.source()
    assert desk.spot("gpkg", ROUTE=route).project.write(str(desk.folder / "line.qgs"))
    desk.project.clear()
    elsewhere = QgsVectorLayer(source)
    move_vertex(elsewhere, 1, 900, 60)
    assert elsewhere.commitChanges()
    assert desk.project.read(str(desk.folder / "line.qgs"))
    idle()
    assert desk.dock.verdict.heading == STALE


def test_a_design_file_that_is_written_anew_is_noticed_and_touches_every_section(desk, route):
    make_tallest(desk.spot(ROUTE=route), 1)
    files.design_file(desk.folder, clearance=8)
    desk.wait_until(lambda: desk.dock.verdict.heading == STALE)
    assert "design" in desk.dock.stale_banner.text()
    QTest.mouseClick(desk.dock.stale_banner.button, LEFT)
    desk.wait()
    fresh = results.spotted(desk.folder, ROUTE=route, DESIGN_FILE=str(desk.folder / "design.ini"))
    assert (desk.dock.verdict.heading, desk.review.design.rules.clearance) == (SOUND, 8)
    assert desk.rows("Summary")[0]["cost"] == fresh.rows("SUMMARY")[0]["cost"]


@pytest.mark.parametrize("suffix", [None, "gpkg", "shp"])
def test_update_keeps_the_edits_of_untouched_sections_and_the_pins_of_the_others(desk, route, suffix):
    desk.spot(suffix, ROUTE=route)
    make_tallest(desk, 1)
    last = len(desk.towers) - 2
    make_tallest(desk, last)
    desk.review.pin([last], True)
    before, cost, layers = desk.towers, desk.review.result.verdict.cost, set(desk.project.mapLayers())
    move_vertex(route, 3, 2300, -450)  # the last leg grows by 100 m along itself
    update(desk)
    assert (desk.dock.verdict.heading, desk.towers[-1].chainage) == (SOUND, pytest.approx(2450))
    assert placed(desk.towers, 0, 1649) == placed(before, 0, 1649)
    assert [(t.chainage, t.type.name) for t in desk.towers if t.pinned] == [
        (pytest.approx(before[last].chainage), "S30")
    ]
    change = desk.review.result.verdict.cost - cost
    words = f"{abs(change):g} EUR {'dearer' if change > 0 else 'cheaper'}" if change else "the same cost"
    assert desk.said == f"Updated: {words}. 2 untouched sections stayed."
    assert set(desk.project.mapLayers()) == layers
    assert desk.rows("Summary")[0]["length"] == pytest.approx(2450)
    assert SavedResult(desk.layer(), project=desk.project).route("North").verdict.towers == desk.towers


def test_an_update_is_undone_and_redone_with_all_its_layers(desk, route):
    make_tallest(desk.spot("gpkg", ROUTE=route), 1)
    before = placed(desk.towers, -1, 9999), desk.rows("Summary"), desk.layer("Profile").featureCount()
    move_vertex(route, 1, 900, 80)
    update(desk)
    after = placed(desk.towers, -1, 9999), desk.rows("Summary"), desk.layer("Profile").featureCount()
    assert after != before
    for button, state, heading in (("undo", before, STALE), ("redo", after, SOUND)):
        desk.press(button)
        idle()
        assert (placed(desk.towers, -1, 9999), desk.rows("Summary"), desk.layer("Profile").featureCount()) == state
        assert desk.dock.verdict.heading == heading


def test_a_new_building_touches_only_its_own_section(desk, route):
    houses = desk.project.addMapLayer(land.layer((land.box(2000, 500, 2010, 510), "8"), name="Houses"))
    desk.spot(ROUTE=route, OBSTACLES=[houses])
    last = len(desk.towers) - 2
    make_tallest(desk, last)
    before, x = desk.towers, desk.towers[1].chainage
    house = QgsFeature(houses.fields())
    house.setGeometry(
        QgsGeometry.fromWkt(land.box(land.EAST + x - 5, land.NORTH - 5, land.EAST + x + 5, land.NORTH + 5))
    )
    house.setAttributes(["8"])
    houses.startEditing()
    houses.addFeature(house)
    idle()
    assert desk.dock.stale_banner.text().endswith("obstacles.")
    update(desk)
    assert desk.dock.verdict.heading == SOUND
    assert all(abs(tower.chainage - x) >= 5 + files.RULES["setback"] for tower in desk.towers)
    assert placed(desk.towers, 901, 2350) == placed(before, 901, 2350)


def test_following_updates_after_each_move_and_leaves_the_route_active(desk, route):
    desk.spot(ROUTE=route).iface.setActiveLayer(route)
    desk.dock.commands.follow.trigger()
    for x in (2300, 2250):  # the second move overtakes the first update
        move_vertex(route, 3, x, -450)
    desk.wait()
    assert (desk.dock.verdict.heading, desk.towers[-1].chainage) == (SOUND, pytest.approx(2400))
    assert desk.iface.activeLayer() is route
    desk.press("undo")
    desk.wait()
    assert desk.dock.verdict.heading == STALE


def test_an_update_that_fails_changes_nothing_and_says_why(desk, route):
    make_tallest(desk.spot(ROUTE=route), 1)
    before = desk.everything()
    for index, (x, y) in enumerate(THREE_LEGS):
        move_vertex(route, index, x + 9000, y)
    update(desk)
    assert desk.said.startswith("Nothing was updated")
    assert (desk.everything(), desk.dock.verdict.heading) == (before, STALE)


def test_an_update_lets_go_of_the_files_that_it_read(desk, route):
    desk.spot(ROUTE=route, DEM=(dem := files.dem(desk.folder)))
    gc.collect()
    gc.disable()
    try:
        update(desk)
        Path(dem).unlink()  # which Windows refuses while it is open
    finally:
        gc.enable()
    assert desk.said.startswith("Updated")


def test_an_edit_during_an_update_wins(desk, route):
    desk.spot(ROUTE=route)
    move_vertex(route, 3, 2300, -450)
    desk.press("update")
    make_tallest(desk, 1)
    desk.wait()
    assert (desk.towers[1].type.name, desk.dock.verdict.heading) == ("S30", STALE)


@pytest.mark.parametrize("leave", [lambda desk: desk.project.clear(), lambda desk: desk.unload()])
def test_leaving_during_an_update_leaves_the_file_as_it_was(desk, route, leave):
    count = desk.spot("gpkg", ROUTE=route).layer("Profile").featureCount()
    move_vertex(route, 3, 2300, -450)
    desk.press("update")
    leave(desk)
    desk.wait()
    assert QgsVectorLayer(str(desk.folder / "profile.gpkg")).featureCount() == count


def test_a_fixed_tower_that_was_moved_leaves_no_pin_behind(desk, route):
    fixed = desk.project.addMapLayer(land.layer("Point(300 0)", field="note", name="Fixed"))
    desk.spot(ROUTE=route, FIXED_TOWERS=fixed)
    fixed.startEditing()
    fixed.translateFeature(fixed.allFeatureIds()[0], 40, 0)
    idle()
    update(desk)
    assert [tower.chainage for tower in desk.towers if tower.pinned] == [pytest.approx(340)]


def test_checked_towers_stay_where_they_are_and_are_judged_on_the_new_land(desk, route):
    spotted = results.spotted(desk.folder, ROUTE=route).layers["OUTPUT"]
    points = [(feature.geometry().asPoint(), feature["tower"]) for feature in spotted.getFeatures()]
    rows = [(f"Point({at.x() - land.EAST} {at.y() - land.NORTH})", name) for at, name in points]
    towers = desk.project.addMapLayer(land.layer(*rows, field="tower", name="Existing"))
    houses = desk.project.addMapLayer(land.layer((land.box(100, 500, 110, 510), "30"), name="Houses"))
    desk.spot(algorithm="towerspotter:check", ROUTE=route, TOWERS=towers, OBSTACLES=[houses])
    make_tallest(desk, len(desk.towers) - 2)
    before = placed(desk.towers, -1, 9999)
    houses.startEditing()
    houses.translateFeature(houses.allFeatureIds()[0], 0, -505)
    idle()
    update(desk)
    assert (placed(desk.towers, -1, 9999), desk.dock.verdict.heading) == (before, "× Breaks rules")


def test_a_gaps_remedy_is_applied_by_its_button(desk, route):
    zone = desk.project.addMapLayer(land.layer(land.box(200, -50, 620, 50), name="Zone"))
    desk.spot(ROUTE=route, NO_TOWER_ZONES=zone, DEM=files.dem(desk.folder, files.level))
    make_tallest(desk, len(desk.towers) - 2)
    before = desk.towers
    assert (desk.dock.verdict.heading, desk.dock.remark.apply.isVisible()) == ("× Incomplete", True)
    assert "MAX_SPAN" not in desk.dock.remark.paragraph.text()
    QTest.mouseClick(desk.dock.remark.apply, LEFT)
    desk.wait()
    assert (desk.dock.verdict.heading, desk.dock.remark.apply.isVisible()) == (SOUND, False)
    assert 420 <= desk.review.design.rules.max_span <= 450
    assert placed(desk.towers, 901, 2350) == placed(before, 901, 2350)


def test_a_field_of_the_users_stays_with_a_tower_that_stays(desk, route):
    layer = desk.spot("gpkg", ROUTE=route).layer()
    layer.startEditing()
    layer.addAttribute(QgsField("owner", QVariant.String))
    layer.changeAttributeValue(desk.feature(2).id(), layer.fields().indexOf("owner"), "Farm")
    move_vertex(route, 3, 2300, -450)
    update(desk)
    assert [(row["number"], row["owner"]) for row in desk.rows() if row["owner"]] == [(2, "Farm")]


def test_a_released_result_has_a_caveat_and_takes_a_place_pin_and_an_update(desk):
    folder = shutil.copytree(Path(__file__).parents[2] / "released" / "geopackage", desk.folder / "old")
    assert desk.project.read(str(folder / "project.qgz"))
    desk.open()
    assert desk.dock.verdict.heading.startswith(SOUND)
    caveats = " ".join(desk.dock.caveats.item(row).text() for row in range(desk.dock.caveats.count()))
    assert all(words in caveats for words in ("earlier version", "blow-out", "creep"))
    index = next(tower.number - 1 for tower in desk.towers if not tower.fixed)
    place = desk.towers[index].chainage
    desk.review.pin([index], True, place_only=True)
    update(desk)
    assert desk.said.startswith("Updated")
    assert [tower.chainage for tower in desk.towers if tower.place_pinned] == [pytest.approx(place)]
    assert "earlier version" not in desk.dock.caveats.item(0).text()
