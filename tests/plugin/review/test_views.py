"""Looking at a result: the profile's window, and the links between profile, table and map."""

import gc

import pytest
from qgis.core import QgsRectangle
from qgis.gui import QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QPoint
from qgis.PyQt.QtGui import QColor, QPalette
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from support import files, land
from support.desk import CONTROL, LEFT, PLAIN, SHIFT, Key, drag, idle, move, scroll
from tower_spotter.plugin.review.views.tower_model import NUMBER, STATUS, TYPE
from tower_spotter.processing.documents.dialog_words import in_dialog_words
from tower_spotter.processing.documents.drawing.theme import DARK, LIGHT

TWO_ROUTES = {"North": files.BENT, "=1+1 <b>Öl'berg</b>": ((0, -500), (900, -500))}


def selected_everywhere(desk):
    rows = [index.row() + 1 for index in desk.table.selectionModel().selectedRows()]
    return [t.number for t in desk.review.selected_towers], rows, [f["number"] for f in desk.layer().selectedFeatures()]


def test_the_dock_waits_for_its_button_and_says_when_there_is_nothing_to_review(desk):
    assert not desk.dock.isVisible()
    assert desk.desktop.review in desk.iface.menu
    QTest.mouseClick(desk.desktop.toolbar.widgetForAction(desk.desktop.review), LEFT)
    idle()
    assert desk.dock.isVisible()
    enabled = {action.text() for action in desk.dock.toolbar.actions() if action.text() and action.isEnabled()}
    assert enabled <= {"Set up"}
    desk.spot(show=False)
    idle()
    assert desk.dock.verdict.heading == "✓ Sound"
    assert desk.table.model().rowCount() == desk.layer().featureCount()


def test_a_tower_selected_anywhere_is_selected_everywhere(desk):
    desk.spot().click(2)
    assert selected_everywhere(desk) == ([2],) * 3
    QTest.mouseClick(desk.table.viewport(), LEFT, PLAIN, desk.cell(3, NUMBER))
    assert selected_everywhere(desk) == ([3],) * 3
    desk.layer().selectByIds([desk.feature(4).id()])
    assert selected_everywhere(desk) == ([4],) * 3
    desk.key(Key.Key_PageDown)
    assert selected_everywhere(desk) == ([5],) * 3
    QTest.mouseClick(desk.profile, LEFT, PLAIN, desk.over(150))
    assert selected_everywhere(desk) == ([],) * 3


def test_a_selected_tower_is_brought_into_both_views(desk):
    last = desk.spot().towers[-1]
    desk.profile.show_interval(0, 300)
    desk.canvas.setExtent(QgsRectangle(land.EAST, land.NORTH, land.EAST + 100, land.NORTH + 100))
    QTest.mouseClick(desk.table.viewport(), LEFT, PLAIN, desk.cell(last.number, NUMBER))
    assert desk.profile.view.start < 2200 < desk.profile.view.end
    assert desk.canvas.extent().contains(desk.feature(last.number).geometry().asPoint())


def test_the_cursor_on_the_profile_shows_on_the_map(desk):
    move(desk.spot().profile, desk.over(1700))
    centre = next(item for item in desk.canvas.scene().items() if isinstance(item, QgsVertexMarker)).center()
    assert (centre.x() - land.EAST, centre.y() - land.NORTH) == pytest.approx((1600, -300), abs=3)
    QApplication.sendEvent(desk.profile, QEvent(QEvent.Type.Leave))
    assert desk.map_items() == desk.bare_items


def test_the_cursor_on_the_map_shows_on_the_profile(desk):
    before = desk.spot().profile.grab().toImage()
    move(desk.canvas.viewport(), desk.on_map(1600, -300))
    assert desk.review.cursor == pytest.approx(1700, abs=3)
    assert desk.profile.grab().toImage() != before
    move(desk.canvas.viewport(), desk.on_map(300, -600))
    assert desk.profile.grab().toImage() == before


def test_zoom_keeps_the_place_under_the_mouse_and_pan_follows_it(desk):
    profile, at = desk.spot().profile, desk.over(800)
    whole, under = profile.view, profile.view.chainage(at.x())
    scroll(profile, at, 4)
    assert profile.view.along == pytest.approx(whole.along * 1.3**4)
    assert profile.view.chainage(at.x()) == pytest.approx(under)
    drag(profile, at, at - QPoint(90, 0))
    assert profile.view.chainage(at.x() - 90) == pytest.approx(under)
    QTest.mouseClick(desk.dock.view_bar.whole, LEFT)
    assert profile.view == whole


def test_the_exaggeration_is_typed_and_then_survives_zooming(desk):
    profile, bar = desk.spot().profile, desk.dock.view_bar
    bar.times.selectAll()
    QTest.keyClicks(bar.times, "5\r")
    scroll(profile, desk.over(800), 2)
    assert (profile.view.up / profile.view.along, bar.fit.isChecked()) == (pytest.approx(5), False)
    scroll(profile, desk.over(800), 1, CONTROL)
    assert bar.times.value() == 6.5


@pytest.mark.parametrize(("window", "theme"), [("#efefef", LIGHT), ("#303030", DARK)])
def test_the_profile_follows_the_theme(desk, window, theme):
    desk.spot().profile.grab()
    desk.dock.setPalette(QPalette(QColor(window)))
    assert desk.profile.grab().toImage().pixelColor(1, 1).name() == theme.paper


def test_routes_are_switched_by_the_chooser_and_by_selecting_a_tower(desk):
    desk.spot(ROUTE=files.routes(TWO_ROUTES))
    desk.key(Key.Key_Down, widget=desk.dock.route_box)
    assert (desk.review.result.name, desk.towers[-1].chainage) == (list(TWO_ROUTES)[1], pytest.approx(900))
    desk.layer().selectByExpression("route = 'North' AND number = 3")
    assert (desk.dock.route_box.currentText(), desk.review.selection) == ("North", [2])


def test_next_problem_steps_through_every_route_and_comes_round(desk):
    desk.spot(ROUTE=files.routes(TWO_ROUTES)).press("next_problem")
    assert "no problem" in desk.said
    expected = []
    for name in TWO_ROUTES:
        desk.review.open(desk.review.edited, name)
        desk.click(2)
        desk.key(Key.Key_Delete)
        expected += [(name, problem) for problem in desk.review.result.verdict.problems]
    desk.review.open(desk.review.edited, "North")
    for name, problem in [*expected, expected[0]]:
        desk.press("next_problem")
        assert (desk.review.result.name, desk.review.problem) == (name, problem)
        assert in_dialog_words(problem.message) in desk.said
        assert in_dialog_words(problem.message) in desk.dock.problems.currentItem().text()
        assert desk.profile.view.start <= problem.start <= problem.end <= desk.profile.view.end
    desk.key(Key.Key_N, SHIFT)
    assert (desk.review.result.name, desk.review.problem) == expected[-1]


def test_a_route_that_failed_says_why_and_cannot_be_edited(desk):
    desk.spot(ROUTE=files.routes({"Nothing": ((5, 5), (5, 5)), "North": files.BENT}))
    (problem,) = desk.review.result.verdict.problems
    assert problem.message in desk.said
    for key in (Key.Key_N, Key.Key_PageDown, Key.Key_Insert, Key.Key_R):
        desk.key(key)
    assert "cannot be edited" in desk.said


def test_a_new_result_is_shown_and_the_active_layer_chooses_between_two(desk):
    first = desk.spot().layer()
    desk.spot(ROUTE=files.routes({"Other": ((0, 0), (900, 0))}))
    assert (desk.dock.result_box.count(), desk.review.result.name) == (2, "Other")
    desk.iface.setActiveLayer(first)
    assert desk.review.result.name == "North"


def test_the_chooser_follows_a_group_that_is_renamed(desk):
    desk.spot("gpkg").project.layerTreeRoot().findGroups()[0].setName("Option A")
    idle()
    assert desk.dock.result_box.currentText() == "Option A"


def test_a_pin_does_not_hide_that_a_tower_stands_where_none_may(desk):
    desk.spot(DEM=files.dem(desk.folder, files.level), NO_TOWER_ZONES=land.layer(land.box(140, -20, 160, 20)))
    desk.review.add(150.0)
    assert desk.dock.verdict.heading == "× Breaks rules"
    desk.press("pin")
    assert desk.dock.verdict.heading == "✓ Sound, with 1 warning"


def test_the_runs_own_warnings_are_listed(desk):
    coarse = land.terrain(desk.folder / "coarse.tif", files.level, (20, 30), land.grid(100.0, -300.0, 1000.0))
    caveats, tabs = desk.spot(DEM=coarse).dock.caveats, desk.dock.tabs
    assert any("cells of 100 m" in caveats.item(row).text() for row in range(caveats.count()))
    assert tabs.tabText(tabs.indexOf(caveats)) == f"Caveats ({caveats.count()})"


def test_the_status_column_gives_way_before_the_table_scrolls_sideways(desk):
    table = desk.spot().table
    spare = table.columnWidth(STATUS) - table.horizontalHeader().sectionSizeHint(STATUS)
    left, right = desk.dock.splitter.sizes()
    desk.dock.splitter.setSizes([left + spare, right - spare])
    idle()
    assert (spare > 0, table.horizontalScrollBar().maximum()) == (True, 0)


def test_the_list_of_types_is_wide_enough_for_their_costs(desk):
    desk.spot().iface.window.setStyleSheet("* { font-size: 11pt }")  # the desktop QGIS always has one
    box = desk.edit_cell(2, TYPE)
    widths = [box.view().fontMetrics().horizontalAdvance(box.itemText(row)) for row in range(box.count())]
    assert box.view().viewport().width() > max(widths)


def test_a_dragged_tower_leaves_no_trace_on_the_profile(desk):
    desk.spot().drag(2, 60, release=False)
    move(desk.profile, desk.on_profile(2, -90), LEFT)
    in_passing = desk.profile.grab().toImage()
    desk.profile._backdrop_of = ()
    assert desk.profile.grab().toImage() == in_passing


def test_a_menu_entry_opens_its_dialog_and_returns(desk, qgis_iface, monkeypatch):
    monkeypatch.setattr(qgis_iface, "browserModel", lambda: None)  # pytest-qgis has none
    monkeypatch.setattr(qgis_iface, "mainWindow", lambda: None)  # a parent held by Python would keep the dialog
    next(action for action in desk.iface.menu if action.text() == "Spot towers…").trigger()
    gc.collect()
    (dialog,) = [w for w in QApplication.topLevelWidgets() if w.windowTitle() == "Spot towers" and w.isVisible()]
    assert dialog.algorithm().id() == "towerspotter:spot"
    desk.unload()
    assert sip.isdeleted(dialog)
