import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog

from support import files, land, point_clouds
from support.desk import LEFT, idle
from tower_spotter.plugin.setup.design_chooser import choose_design
from tower_spotter.plugin.setup.sample import SAMPLE, copy_sample
from tower_spotter.processing.engine.files.design_file import preset_path

SHORT = {"North": ((0, 0), (300, 0))}
HALL = "Polygon((140 -20, 160 -20, 160 20, 140 20, 140 -20))"


class Hands:
    def __init__(self, desk, monkeypatch):
        self.desk, self.page, self.setup, self.monkeypatch = desk, desk.desktop.page, desk.desktop.setup, monkeypatch
        desk.dock.show_setup()
        idle()

    def offered(self, key):
        menu = self.page.pickers[key].menu()
        menu.aboutToShow.emit()
        return {action.text(): action for action in menu.actions()}

    def tick(self, key, layer):
        self.desk.project.addMapLayer(layer)
        self.offered(key)[layer.name()].trigger()

    def pick_files(self, key, *paths):
        self.monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path) for path in paths], ""))
        self.monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(paths[0]), ""))
        next(action for text, action in self.offered(key).items() if text.endswith("…")).trigger()

    def files(self, key):
        value, project = self.setup.values()[key], self.desk.project
        sources = value if isinstance(value, list) else [value]
        return [project.mapLayer(source).source() if project.mapLayer(source) else source for source in sources]

    def press(self, button):
        QTest.mouseClick(button, LEFT)
        while self.page.run_bar.run:
            self.desk.wait()
        idle()
        return self.page.run_bar.remark.text()

    def spot(self):
        return self.press(self.page.run_bar.spot)


@pytest.fixture
def hands(desk, monkeypatch):
    return Hands(desk, monkeypatch)


@pytest.fixture
def line(hands):
    hands.tick("ROUTE", QgsVectorLayer(files.saved(files.routes(SHORT), hands.desk.folder / "route.gpkg"), "Route"))
    return hands


def test_a_route_and_a_dem_and_spot_show_the_profile(desk, line):
    line.tick("TERRAIN", QgsRasterLayer(files.dem(desk.folder), "Ground"))
    assert line.spot().startswith("Done.")
    assert (desk.dock.verdict.heading, desk.review.result.name) == ("✓ Sound", "North")
    assert "Spans" not in line.offered("ROUTE")
    assert "Route" not in line.offered("TERRAIN")


def test_what_is_missing_or_wrong_is_said_in_words(desk, hands):
    assert "Choose the line's route" in hands.spot()
    hands.tick("ROUTE", files.routes(SHORT))
    assert "Choose the line's terrain" in hands.spot()
    hands.pick_files("TERRAIN", files.dem(desk.folder))
    hands.setup.update({}, {"MIN_SPAN": 2000})
    assert hands.spot().startswith("“Shortest span” (2,000 m) is over “Longest span”")
    assert hands.page.also.text() == "Also set: Shortest span 2,000 m."
    QTest.mouseClick(hands.page.reset, LEFT)
    assert hands.spot().startswith("Done.")


def test_the_setup_is_saved_with_the_project_and_moves_with_its_folder(desk, line, tmp_path_factory):
    line.pick_files("TERRAIN", files.dem(desk.folder))
    line.tick("OBSTACLES", QgsVectorLayer(files.saved(land.layer((HALL, 19)), desk.folder / "hall.gpkg"), "Hall"))
    choose_design(line.setup, Path(files.design_file(desk.folder)))
    assert desk.project.write(str(desk.folder / "line.qgz"))
    desk.project.clear()
    assert (line.setup.values(), line.page.pickers["ROUTE"].text()) == ({}, "Choose…")

    moved = shutil.copytree(desk.folder, tmp_path_factory.mktemp("elsewhere") / "line")
    assert desk.project.read(str(moved / "line.qgz"))
    idle()
    assert not desk.project.isDirty()
    assert [line.files(key)[0] for key in ("DEM", "DESIGN_FILE")] == [str(moved / n) for n in ("dem.tif", "design.ini")]
    assert (line.page.pickers["OBSTACLES"].text(), line.page.design.currentText()) == ("Hall", "Test line")
    line.spot()
    assert "obstacle" in {landmark.kind for landmark in desk.review.result.profile.landmarks}


def test_a_source_that_may_hold_a_password_is_not_kept(hands):
    hands.setup.update({"OBSTACLES": ["postgres://dbname='x' password='secret' table=\"t\""]})
    assert hands.setup.values() == {}


def test_lengths_follow_a_design_in_another_unit(hands):
    hands.setup.update({}, {"OBSTACLE_HEIGHT": 30.48, "BLOWOUT_ANGLE": 30})
    choose_design(hands.setup, preset_path("us-138kv"))
    assert hands.setup.values() == {"OBSTACLE_HEIGHT": 100, "BLOWOUT_ANGLE": 30, "DESIGN": "us-138kv"}
    assert hands.page.run_bar.shift.text() == "±328 ft"


def at_level_90(folder, kind):
    """Returns a file that gives level ground at 90 m along the short route."""
    if kind == "a ground profile":
        (path := folder / "levels.csv").write_text("Chainage (m),Ground level (m)\n0,90\n150,90\n300,90\n")
    elif kind == "point clouds":
        point_clouds.las(path := folder / "strip.las", point_clouds.scatter(lambda x, y: 90 + 0 * x, 0.5))
    elif kind == "survey points":
        places = [(x, y) for x in range(-40, 350, 10) for y in range(-60, 70, 10)]
        rows = [f"{n},{land.EAST + x},{land.NORTH + y},90.00,GND" for n, (x, y) in enumerate(places, 1)]
        (path := folder / "points.txt").write_text("\n".join(rows))
    else:
        contours = [(files.line([(-50, y), (350, y)]), 90 + y / 100) for y in range(-60, 70, 20)]
        files.saved(land.layer(*contours, field="level"), path := folder / "contours.gpkg")
    return path


@pytest.mark.parametrize("kind", ["a ground profile", "point clouds", "survey points", "contours"])
def test_every_kind_of_terrain_is_taken(desk, line, kind):
    desk.project.setFileName(str(desk.folder / "line.qgz"))
    line.pick_files("TERRAIN", at_level_90(desk.folder, kind))
    assert line.page.terrain_remark.text() == f"Read as {kind}."
    if kind == "survey points":
        assert "CRS of the survey" in line.spot()
        line.page.crs.crsChanged.emit(desk.layer("Route").crs())
    if kind == "contours":
        line.page.level_field.setEditText("level")
    said = line.spot()
    assert desk.review.result, said
    assert np.allclose(desk.review.result.profile.ground, 90, atol=0.01)


def test_the_finest_of_several_rasters_comes_first(desk, line):
    fine = land.terrain(desk.folder / "fine.tif", lambda x, y: 101 + 0 * x, (40, 40), land.grid(5.0, -50.0, 100.0))
    line.pick_files("TERRAIN", coarse := files.dem(desk.folder, files.level), fine)
    assert (line.files("DEM"), line.files("MORE_DEMS")) == ([fine], [coarse])
    line.spot()
    assert desk.review.result.profile.ground[[0, -1]] == pytest.approx([101, 100])


def test_a_file_that_is_no_terrain_is_refused_and_changes_nothing(desk, line):
    (desk.folder / "notes.docx").write_text("no")
    before = line.setup.values()
    line.pick_files("TERRAIN", desk.folder / "notes.docx")
    assert "'notes.docx' is no raster" in line.page.run_bar.remark.text()
    assert line.setup.values() == before


def test_optimise_route_moves_the_route_within_the_distance(desk, hands):
    hands.tick("ROUTE", files.routes({"North": ((0, 0), (300, 40), (600, 0))}))
    hands.pick_files("TERRAIN", files.dem(desk.folder, files.level))
    hands.page.run_bar.shift.setValue(50)
    hands.press(hands.page.run_bar.align)
    assert desk.review.result.alignment.length == pytest.approx(600, abs=0.5)
    assert " cheaper than drawn" in desk.dock.verdict.text


def test_picked_files_come_onto_the_map_once_unless_a_layer_would_show_only_a_part(desk, hands):
    hands.pick_files("TERRAIN", dem := files.dem(desk.folder))
    hands.pick_files("ROUTE", files.saved(files.routes(SHORT), desk.folder / "route.gpkg"))
    hands.pick_files("OBSTACLES", kml := files.saved(land.layer((HALL, 19)), desk.folder / "hall.kml"))
    hands.pick_files("TERRAIN", dem)
    assert [node.name() for node in desk.project.layerTreeRoot().children()] == ["route", "dem"]
    assert (hands.setup.values()["OBSTACLES"], hands.files("DEM"), hands.spot()[:5]) == ([kml], [dem], "Done.")
    assert not hands.page.apply_bar.isVisible()


def test_land_that_is_added_to_the_setup_is_named_and_applied_to_the_result_with_its_pins(desk, hands):
    hands.tick("ROUTE", files.routes({"North": ((0, 0), (1200, 0))}))
    hands.pick_files("TERRAIN", files.dem(desk.folder, files.level))
    hands.spot()
    desk.review.pin([len(desk.towers) - 2], True, place_only=True)
    pinned, bar = desk.towers[-2].chainage, hands.page.apply_bar
    assert not bar.isVisible()
    hands.tick("OBSTACLES", land.layer((HALL, 9)))
    choose_design(hands.setup, preset_path("uk-132kv"))
    assert (bar.isVisible(), bar.remark.text()) == (True, "Not as in the result on screen: obstacles, design.")
    hands.press(bar.button)
    desk.wait()
    assert (desk.dock.verdict.heading, bar.isVisible(), len(desk.desktop.results.layers())) == ("✓ Sound", False, 1)
    assert [tower.chainage for tower in desk.towers if tower.place_pinned] == [pytest.approx(pinned)]
    assert "132" in desk.review.design.name
    assert "obstacle" in {landmark.kind for landmark in desk.review.result.profile.landmarks}
    desk.press("undo")
    assert ("275" in desk.review.design.name, bar.isVisible()) == (True, True)


def test_a_survey_that_has_changed_is_applied_to_the_result(desk, line):
    line.pick_files("TERRAIN", cloud := at_level_90(desk.folder, "point clouds"))
    line.spot()
    assert "would go unnoticed" in desk.dock.caveats.item(0).text()
    point_clouds.las(cloud, point_clouds.scatter(lambda x, y: 95 + 0 * x, 0.5))
    line.press(line.page.apply_bar.button)
    desk.wait()
    assert (np.allclose(desk.review.result.profile.ground, 95, atol=0.01), desk.said[:7]) == (True, "Updated")


LEAVING = {
    "stop": lambda desk: desk.desktop.page.run_bar.stop.click(),
    "route removed": lambda desk: desk.project.removeMapLayer(desk.layer("Route").id()),
    "project closed": lambda desk: desk.project.clear(),
    "plugin unloaded": lambda desk: desk.unload(),
}


@pytest.mark.parametrize("leave", LEAVING)
def test_a_run_that_is_left_adds_nothing(desk, line, leave):
    line.pick_files("TERRAIN", files.dem(desk.folder))
    line.page.run_bar.spot.click()
    LEAVING[leave](desk)
    desk.wait()
    assert not desk.project.mapLayersByName("Towers")


def test_the_sample_is_spotted_in_two_clicks(desk):
    desk.desktop.menu[0].trigger()
    QTest.mouseClick(desk.desktop.page.sample, LEFT)
    desk.wait()
    assert (desk.dock.verdict.heading, desk.review.result.name) == ("✓ Sound", "Westfield to Eastmoor")
    assert desk.profile.isVisible()
    assert SAMPLE not in Path(desk.layer("Route").source()).parents


def test_an_edited_sample_is_left_alone(qgis_app):
    first = copy_sample()
    assert copy_sample() == first
    (first / "route.geojson").write_text("edited")
    assert (copy_sample() / "route.geojson").read_bytes() == (SAMPLE / "route.geojson").read_bytes()
    assert (first / "route.geojson").read_text() == "edited"
