"""Keeping a result in one file, opening it again, and finding its inputs."""

import shutil

import pytest
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog

from support import files
from support.desk import LEFT, idle


@pytest.fixture
def choose(monkeypatch):
    """Sets what the user picks in the next file dialogs."""

    def pick(path):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))

    return pick


def test_saving_a_temporary_result_asks_where_and_writes_all_of_it(desk, choose, tmp_path_factory):
    desk.spot().remove(2)
    towers, heading = desk.towers, desk.dock.verdict.heading
    choose(desk.folder / "line")
    desk.press("save")
    idle()
    assert desk.said == f"Saved the whole result in {desk.folder / 'line.gpkg'}."
    assert {layer.providerType() for layer in desk.project.mapLayers().values()} == {"ogr"}
    assert (desk.towers, desk.layer().isModified()) == (towers, False)
    desk.project.clear()
    idle()
    choose(shutil.move(desk.folder / "line.gpkg", tmp_path_factory.mktemp("elsewhere") / "other.gpkg"))
    desk.dock.open_result_file()
    idle()
    assert (desk.towers, desk.dock.verdict.heading) == (towers, heading)
    assert desk.layer("Spans").featureCount() == len(towers) - 1


def test_a_save_that_is_cancelled_or_fails_keeps_the_edits(desk, choose):
    desk.spot().remove(2)
    edited = desk.everything()
    (desk.folder / "file").write_text("")
    for path in ("", desk.folder / "file" / "line.gpkg"):
        choose(path)
        desk.press("save")
        idle()
        assert (desk.everything(), desk.layer().isModified(), desk.review.refused) == (edited, True, bool(path))


def test_a_save_refreshes_the_report(desk):
    report = desk.folder / "report.html"
    desk.spot("gpkg", REPORT=str(report)).remove(2)
    breach = desk.review.result.verdict.errors[0].message.split(";")[0]
    assert breach not in report.read_text()
    desk.press("save")
    assert breach in report.read_text()


def test_a_temporary_report_is_saved_beside_the_result_and_replaces_no_other_file(desk, choose):
    (desk.folder / "line_report.html").write_text("mine")
    desk.spot(REPORT="TEMPORARY_OUTPUT")
    choose(desk.folder / "line.gpkg")
    desk.press("save")
    assert (desk.folder / "line_report.html").read_text() == "mine"
    assert "North" in (desk.folder / "line_report_2.html").read_text()


def test_towers_that_are_made_permanent_alone_reopen_checked(desk):
    layer = desk.spot().layer()
    layer.setDataSource(files.saved(layer, desk.folder / "towers.gpkg"), "Towers", "ogr")  # as Make Permanent does
    idle()
    assert desk.project.write(str(desk.folder / "line.qgs"))
    assert desk.project.read(str(desk.folder / "line.qgs"))
    idle()
    assert desk.dock.verdict.heading == "✓ Sound"


def test_inputs_that_were_moved_are_relinked_together(desk, choose):
    route = files.saved(files.routes(), desk.folder / "route.gpkg")
    desk.spot("gpkg", show=False, ROUTE=route)
    (desk.folder / "data").mkdir()
    for name in ("dem.tif", "design.ini", "types.csv", "route.gpkg"):
        (desk.folder / name).rename(desk.folder / "data" / name)
    desk.open()
    desk.press("update")
    assert "cannot be found" in desk.said
    choose(desk.folder / "data" / desk.review.staleness.missing[0][1].path.name)
    QTest.mouseClick(desk.dock.banner.button, LEFT)
    assert (desk.dock.banner.isVisible(), desk.dock.verdict.heading) == (False, "✓ Sound")
    desk.press("update")
    desk.wait()
    assert desk.said.startswith("Updated: the same cost")


def test_a_temporary_result_that_a_closed_project_emptied_is_filled_again_by_update(desk):
    route = desk.project.addMapLayer(QgsVectorLayer(files.saved(files.routes(), desk.folder / "route.gpkg"), "Route"))
    towers = desk.spot(ROUTE=route).towers
    assert desk.project.write(str(desk.folder / "line.qgz"))
    assert desk.project.read(str(desk.folder / "line.qgz"))
    idle()
    desk.press("update")
    desk.wait()
    assert (desk.towers, desk.dock.commands.undo.isEnabled()) == (towers, False)


def test_a_reopened_project_shows_a_saved_result_rather_than_an_emptied_one(desk):
    towers = desk.spot("gpkg").towers
    desk.spot(MAX_SPAN=300)
    assert desk.project.write(str(desk.folder / "line.qgz"))
    assert desk.project.read(str(desk.folder / "line.qgz"))
    idle()
    assert desk.towers == towers
