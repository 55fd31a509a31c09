"""Layers, projects and the plugin itself going away at the worst moment."""

import pytest
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext
from qgis.PyQt import sip
from qgis.PyQt.QtTest import QTest

import tower_spotter
from support import results
from support.desk import LEFT, SHIFT, Key, drag, idle, move
from tower_spotter.plugin.review.views.tower_model import CHAINAGE, STATUS
from tower_spotter.processing.results.project import add_result


def drag_on_map(desk):
    desk.press("on_map")
    drag(desk.canvas.viewport(), desk.on_map(desk.towers[1].chainage, 0), desk.on_map(250, 0), release=False)
    assert desk.review.moving


MOMENTS = {
    "profile drag": lambda desk: desk.drag(2, -50, release=False),
    "map drag": drag_on_map,
    "nudge": lambda desk: QTest.keyPress(desk.profile, Key.Key_Left),
    "typing": lambda desk: QTest.keyClicks(desk.edit_cell(2, CHAINAGE), "250"),
    "task": lambda desk: desk.key(Key.Key_R, SHIFT),
}
EXITS = {
    "towers removed": lambda desk: desk.project.removeMapLayer(desk.layer().id()),
    "profile removed": lambda desk: desk.project.removeMapLayer(desk.layer("Profile").id()),
    "project closed": lambda desk: desk.project.clear(),
    "dock closed": lambda desk: desk.dock.close(),
    "plugin unloaded": lambda desk: desk.unload(),
}


@pytest.mark.parametrize("leave", EXITS)
@pytest.mark.parametrize("moment", MOMENTS)
def test_leaving_at_any_moment_leaves_no_error_and_no_map_item(desk, moment, leave):
    desk.spot().click(2)
    desk.key(Key.Key_Up)
    edited = desk.rows()
    MOMENTS[moment](desk)
    EXITS[leave](desk)
    idle()
    for widget in (desk.profile, desk.canvas.viewport()):
        if not sip.isdeleted(widget):
            move(widget, widget.rect().topLeft(), LEFT)
            QTest.mouseRelease(widget, LEFT)
            QTest.keyRelease(widget, Key.Key_Left)
    desk.wait()
    assert desk.map_items() == desk.bare_items
    if leave == "towers removed":
        assert not desk.layer("Spans").isEditable()
    elif leave != "project closed":
        assert desk.rows()[1]["chainage"] == edited[1]["chainage"] or moment == "typing"
        assert desk.rows()[1]["tower"] == edited[1]["tower"]


def test_without_its_profile_a_result_shows_its_towers_and_says_what_to_relink(desk):
    count = desk.spot("gpkg", show=False).layer().featureCount()
    desk.project.removeMapLayer(desk.layer("Profile").id())
    (desk.folder / "profile.gpkg").rename(desk.folder / "away.gpkg")
    desk.open()
    assert "profile.gpkg" in desk.dock.banner.text()
    assert desk.dock.verdict.heading == "× Not checked"
    assert [desk.table.model().index(row, STATUS).data() for row in range(count)] == ["unchecked"] * count
    desk.drag(2, 50)
    assert "cannot be edited" in desk.said
    desk.project.addMapLayer(type(desk.layer())(str(desk.folder / "away.gpkg")))
    idle()
    assert (desk.dock.verdict.heading, desk.dock.banner.text()) == ("✓ Sound", "")


def test_a_towers_file_that_has_gone_is_named_and_can_be_repaired(desk):
    desk.spot("gpkg").project.write(str(desk.folder / "line.qgs"))
    desk.project.clear()
    (desk.folder / "output.gpkg").rename(desk.folder / "away.gpkg")
    desk.project.read(str(desk.folder / "line.qgs"))
    idle()
    assert "Repair Data Source" in desk.said
    desk.layer().setDataSource(str(desk.folder / "away.gpkg"), "Towers", "ogr")
    idle()
    assert desk.dock.verdict.heading == "✓ Sound"


def test_a_filter_on_the_towers_suspends_the_verdict(desk):
    desk.spot("gpkg").layer().setSubsetString("number < 3")
    idle()
    assert desk.dock.verdict.heading == "× Not checked"
    assert "filter" in desk.said
    desk.layer().setSubsetString("")
    idle()
    assert desk.dock.verdict.heading == "✓ Sound"


def test_a_result_in_temporary_layers_says_why_it_is_empty_in_a_reopened_project(desk):
    assert desk.spot().project.write(str(desk.folder / "line.qgz"))
    assert desk.project.read(str(desk.folder / "line.qgz"))
    idle()
    assert desk.dock.verdict.heading == "× Not checked"
    assert "Temporary layers" in desk.said


def test_a_layer_that_cannot_be_edited_says_so(desk):
    before = desk.spot().towers
    desk.layer().setReadOnly(True)
    desk.drag(2, 40)
    assert "cannot be edited" in desk.said
    assert desk.towers == before


def test_the_plugin_unloads_all_that_it_loaded(desk, provider):
    towers = desk.spot("gpkg").layer().source()
    desk.unload()
    plugin = tower_spotter.classFactory(desk.iface)
    plugin.provider = provider  # the tests' own is registered already
    plugin.initGui()
    assert plugin.desktop.review in desk.iface.menu
    dock, toolbar, plugin.provider = plugin.desktop.dock, plugin.desktop.toolbar, None
    plugin.unload()
    add_result(desk.project, towers).startEditing()
    idle()
    assert (desk.iface.menu, sip.isdeleted(dock), sip.isdeleted(toolbar)) == ([], True, True)
    assert QgsApplication.taskManager().countActiveTasks() == 0


@pytest.mark.parametrize("started", [False, True])
def test_unloading_ends_a_run_before_its_provider_goes(desk, provider, started):
    context, log, ended = QgsProcessingContext(), results.Log(), []
    parameters = results.parameters(desk.folder, "gpkg", SITE_STEP=0.5)
    task = QgsProcessingAlgRunnerTask(provider.algorithm("spot"), parameters, context, log)
    task.executed.connect(lambda ok, _: ended.append(ok))
    QgsApplication.taskManager().addTask(task)
    while started and not (log.progress() or ended):
        QTest.qWait(1)
    desktop, desk.desktop = desk.desktop, None
    desktop.remove()
    assert (ended, QgsApplication.taskManager().countActiveTasks()) == ([False], 0)
    assert not (desk.folder / "output.gpkg").exists()
