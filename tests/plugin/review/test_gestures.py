"""Editing by mouse and keyboard. The first leg runs due east from (0, 0), so x is the chainage."""

import pytest
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import QEvent, QPoint
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from support import files, land
from support.desk import CONTROL, LEFT, PLAIN, SHIFT, Key, drag, idle
from tower_spotter.plugin.review.views.tower_model import CHAINAGE, HEIGHT, PIN, TYPE

COSTS = {name: cost for name, _, _, cost, _ in files.CATALOGUE}


def easting(desk, number):
    return desk.feature(number).geometry().constGet().x() - land.EAST


def corner(desk):
    return next(tower.number for tower in desk.towers if tower.fixed == "angle")


def type_chainage(desk, number, text):
    editor = desk.edit_cell(number, CHAINAGE)
    QTest.keyClicks(editor, text)
    desk.key(Key.Key_Return, widget=editor)
    idle()


def pick(desk, number, column, start):
    box = desk.edit_cell(number, column)
    view = box.view()
    view.setCurrentIndex(
        view.model().index(next(i for i in range(box.count()) if box.itemText(i).startswith(start)), 0)
    )
    desk.key(Key.Key_Return, widget=view)
    idle()


def keyed(key, modifiers=PLAIN):
    return lambda desk: (desk.click(2), desk.key(key, modifiers))


GESTURES = {
    "drag": lambda desk: desk.drag(2, 150),
    "nudge": keyed(Key.Key_Right, SHIFT),
    "type a chainage": lambda desk: type_chainage(desk, 2, "1100"),
    "retype": lambda desk: pick(desk, 2, TYPE, "T24"),
    "add": lambda desk: QTest.mouseDClick(desk.profile, LEFT, PLAIN, desk.over(150)),
    "remove": keyed(Key.Key_Delete),
    "pin": keyed(Key.Key_P),
}


@pytest.mark.parametrize("gesture", GESTURES)
def test_a_gesture_is_one_step_and_every_layer_follows_it_back_and_forth(desk, gesture):
    before = desk.spot().everything()
    GESTURES[gesture](desk)
    after = desk.everything()
    assert desk.steps == 1
    assert after != before
    at = [row["chainage"] for row in after["Towers"]]
    assert [row["number"] for row in after["Towers"]] == list(range(1, len(at) + 1))
    lengths = pytest.approx([b - a for a, b in zip(at, at[1:])])
    assert [row["length"] for row in after["Spans"]] == lengths
    assert [row["span_ahead"] for row in after["Towers"][:-1]] == lengths
    (summary,) = after["Summary"]
    assert (summary["towers"], summary["cost"]) == (len(at), sum(COSTS[row["tower"]] for row in after["Towers"]))
    assert (summary["status"] == "ok") == all(row["severity"] != "error" for row in after["Problems"])

    desk.key(Key.Key_Z, CONTROL)
    assert desk.everything() == before
    assert not any(desk.layer(title).isModified() for title in before)
    desk.press("redo")
    assert desk.everything() == after


def test_a_drag_is_judged_live_and_reaches_the_layer_only_when_dropped(desk):
    before = desk.spot().everything()
    start = desk.towers[1].chainage
    desk.drag(2, 450 - start, release=False)
    assert desk.towers[1].chainage == pytest.approx(450, abs=3)
    assert desk.dock.verdict.heading == "× Breaks rules"
    assert desk.said.startswith("× 0 to 4")
    assert desk.everything() == before
    assert desk.map_items() > desk.bare_items
    QTest.mouseRelease(desk.profile, LEFT)
    assert easting(desk, 2) == pytest.approx(desk.towers[1].chainage)
    assert "max_span" in desk.rows("Spans")[0]["status"]
    assert desk.map_items() == desk.bare_items


def test_escape_puts_a_dragged_tower_back(desk):
    before = desk.spot().towers
    desk.drag(2, 80, release=False)
    desk.key(Key.Key_Escape)
    QTest.mouseRelease(desk.profile, LEFT)
    assert desk.towers == before
    assert not desk.layer().isEditable()


def test_a_tower_cannot_be_dragged_past_its_neighbour(desk):
    desk.spot().drag(2, 900)
    assert desk.towers[2].chainage - desk.towers[1].chainage == pytest.approx(1)


@pytest.mark.parametrize("which", ["first", "angle", "last"])
def test_towers_at_corners_stay(desk, which):
    before = desk.spot().towers
    number = {"first": 1, "angle": corner(desk), "last": len(before)}[which]
    for attempt in (
        lambda: desk.drag(number, -30 if which == "last" else 30),
        lambda: desk.key(Key.Key_Left),
        lambda: desk.key(Key.Key_Delete),
        lambda: type_chainage(desk, number, "50"),
    ):
        desk.review.say("")
        attempt()
        assert f"Tower {number} must stay" in desk.said
    assert (desk.towers, desk.steps) == (before, 0)


@pytest.mark.parametrize("units", ["m", "ft"])
@pytest.mark.parametrize(("modifiers", "step"), [(PLAIN, 1), (SHIFT, 10), (CONTROL, 0.1)])
def test_a_nudge_is_in_the_designs_unit(desk, units, modifiers, step):
    desk.spot(DESIGN_FILE=files.design_file(desk.folder, units))
    chainage, x = desk.feature(2)["chainage"], easting(desk, 2)
    desk.click(2)
    desk.key(Key.Key_Left, modifiers)
    assert desk.feature(2)["chainage"] == pytest.approx(chainage - step)
    assert easting(desk, 2) == pytest.approx(x - step * (0.3048 if units == "ft" else 1))


def test_a_key_that_is_held_down_is_one_step(desk):
    start = desk.spot().towers[1].chainage
    desk.click(2)
    QTest.keyPress(desk.profile, Key.Key_Left)
    for kind in [QEvent.Type.KeyRelease, QEvent.Type.KeyPress] * 4:
        QApplication.sendEvent(desk.profile, QKeyEvent(kind, Key.Key_Left, PLAIN, "", True))
    QTest.keyRelease(desk.profile, Key.Key_Left)
    assert (easting(desk, 2), desk.steps) == (pytest.approx(start - 5), 1)


@pytest.mark.parametrize(("text", "metres"), [("1000", 304.8), ("310 m", 310), ("1000,5", 304.9524)])
def test_a_chainage_is_typed_in_feet_for_a_design_in_feet(desk, text, metres):
    desk.spot(DESIGN_FILE=files.design_file(desk.folder, "ft"))
    type_chainage(desk, 2, text)
    assert easting(desk, 2) == pytest.approx(metres)
    assert desk.table.model().index(1, CHAINAGE).data() == f"{metres / 0.3048:,.1f}"


@pytest.mark.parametrize(
    ("text", "answer"), [("far", "cannot be read"), ("9000", "off the route"), ("1200", "already")]
)
def test_a_wrong_chainage_is_refused(desk, text, answer):
    type_chainage(desk.spot(), 2, text)
    assert answer in desk.said
    assert desk.steps == 0


def test_a_tower_keeps_its_feature_and_the_selection_when_it_passes_another(desk):
    fid = desk.spot().feature(2).id()
    type_chainage(desk, 2, "1150")
    assert desk.feature(corner(desk) - 1).id() == fid
    assert desk.review.selection == [corner(desk) - 2]


def test_heights_step_through_the_family_and_the_cost_is_set_against_the_optimum(desk):
    first = desk.spot().towers[1].type.name
    assert "the same as the optimum" in desk.dock.verdict.text
    pick(desk, 2, HEIGHT, "24 m")
    desk.key(Key.Key_Up)
    assert (desk.feature(2)["tower"], desk.feature(2)["height"]) == ("S30", 30)
    assert f"{160 - COSTS[first]} EUR (" in desk.dock.verdict.text
    assert "over the optimum" in desk.dock.verdict.text
    desk.key(Key.Key_Up)
    assert "no taller tower" in desk.said
    desk.key(Key.Key_Down)
    assert desk.feature(2)["tower"] == "S24"


def test_a_new_tower_is_the_cheapest_that_mends_the_span(desk):
    gone = desk.spot().towers[1]
    desk.click(2)
    desk.press("remove")
    assert desk.review.result.verdict.status == "violations"
    desk.review.add(gone.chainage)
    assert desk.review.result.verdict.status == "ok"
    assert desk.review.selected_towers[0].type == gone.type  # the optimum's, so no cheaper one would do


def test_the_add_button_halves_the_span_after_the_selected_tower(desk):
    first, second = desk.spot().towers[:2]
    desk.click(1)
    desk.press("add")
    assert easting(desk, 2) == pytest.approx((first.chainage + second.chainage) / 2, abs=0.5)


def test_several_towers_are_pinned_at_once_and_an_angle_tower_keeps_its_pin(desk):
    desk.spot().click(2)
    desk.click(corner(desk), CONTROL)
    desk.press("pin")
    assert [(r["number"], r["fixed"]) for r in desk.rows() if r["pinned"]] == [(2, "pinned"), (corner(desk), "angle")]
    desk.table.setCurrentIndex(desk.table.model().index(1, PIN))
    desk.key(Key.Key_Space, widget=desk.table)
    assert ([row["number"] for row in desk.rows() if row["pinned"]], desk.steps) == ([corner(desk)], 2)


@pytest.mark.parametrize("crs", [land.UTM, "EPSG:4326", "EPSG:3857"])
def test_a_tower_dragged_on_the_map_slides_along_the_route(desk, crs):
    start = desk.spot().towers[1].chainage
    desk.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    desk.press("on_map")
    drag(desk.canvas.viewport(), desk.on_map(start, 0), desk.on_map(start - 60, -90))
    point = desk.feature(2).geometry().constGet()
    assert (point.x() - land.EAST, point.y() - land.NORTH) == (
        pytest.approx(start - 60, abs=4),
        pytest.approx(0, abs=1e-6),
    )
    assert point.z() == pytest.approx(files.rolling(point.x() - land.EAST, 0), abs=0.02)
    assert desk.steps == 1


def test_the_map_tool_takes_keys_adds_towers_pans_and_leaves_corners_alone(desk):
    start, count, canvas = desk.spot().towers[1].chainage, len(desk.towers), desk.canvas
    desk.press("on_map")
    drag(canvas.viewport(), desk.on_map(1200, 0), desk.on_map(1100, 0))
    assert "must stay" in desk.said
    QTest.mouseClick(canvas.viewport(), LEFT, PLAIN, desk.on_map(start, 0))
    centre = canvas.center()
    desk.key(Key.Key_Left, widget=canvas)
    assert (easting(desk, 2), canvas.center()) == (pytest.approx(start - 1), centre)
    QTest.mouseDClick(canvas.viewport(), LEFT, PLAIN, desk.on_map(150, 10))
    assert (len(desk.towers), easting(desk, 2)) == (count + 1, pytest.approx(150, abs=3))
    drag(canvas.viewport(), desk.on_map(300, -400), desk.on_map(300, -400) + QPoint(100, 0))
    assert canvas.center().x() == pytest.approx(centre.x() - 100 * canvas.mapUnitsPerPixel(), abs=3)
