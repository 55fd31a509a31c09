"""What reaches the disk and when, and edits made with QGIS's own tools."""

import shutil
from random import Random

import pytest
from qgis.core import QgsFeature, QgsField, QgsGeometry, QgsPoint, QgsVectorLayer, QgsVectorLayerUtils
from qgis.PyQt.QtCore import QVariant

from support import files, land, results
from support.desk import Key, idle
from tower_spotter.processing.results.record_store import record_of
from tower_spotter.processing.results.saved_result import SavedResult

FILES = {"Towers": "output", "Spans": "spans", "Problems": "problems", "Summary": "summary"}


def on_disk(desk, suffix="gpkg"):
    layers = {title: QgsVectorLayer(str(desk.folder / f"{name}.{suffix}")) for title, name in FILES.items()}
    found = {title: sorted(map(rounded, results.rows(layer)), key=str) for title, layer in layers.items()}
    return found, record_of(layers["Towers"]).routes


def rounded(row):
    return {name: round(value, 3) + 0.0 if isinstance(value, float) else value or None for name, value in row.items()}


def in_memory(desk):
    return {title: sorted(map(rounded, rows), key=str) for title, rows in desk.everything().items()}


def with_qgis(desk, edit):
    layer = desk.layer()
    layer.startEditing()
    layer.beginEditCommand("A tool of QGIS")
    assert edit(layer) in (True, 0)
    layer.endEditCommand()
    idle()


def shifted(fid, dx, dy):
    return lambda layer: layer.translateFeature(fid, dx, dy)


def typed(fid, name, value):
    return lambda layer: layer.changeAttributeValue(fid, layer.fields().indexOf(name), value)


def drawn(x, **values):
    def edit(layer):
        place = QgsGeometry(QgsPoint(land.EAST + x, land.NORTH, 0))
        cells = {layer.fields().indexOf(name): value for name, value in values.items()}
        return layer.addFeature(QgsVectorLayerUtils.createFeature(layer, place, cells))

    return edit


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_nothing_is_written_until_the_user_saves_and_then_everything_is(desk, suffix):
    before = on_disk(desk.spot(suffix), suffix)
    optimum = desk.review.result.verdict.cost
    desk.remove(2)
    desk.review.add(1500.0 - 170)
    idle()
    edited = in_memory(desk)
    assert on_disk(desk, suffix) == before
    desk.press("save")
    idle()
    layers, (route,) = on_disk(desk, suffix)
    assert layers == edited == in_memory(desk)
    assert (route.summary.status, route.optimum_cost) == ("violations", optimum)
    assert not any(desk.layer(title).isEditable() for title in FILES)
    desk.drag(2, -20)
    assert desk.steps == 1


def test_rolling_back_the_towers_takes_the_other_layers_along(desk):
    before, disk = desk.spot("gpkg").everything(), on_disk(desk)
    desk.remove(2)
    desk.layer().rollBack()
    assert (desk.everything(), on_disk(desk)) == (before, disk)
    assert not any(desk.layer(title).isEditable() for title in FILES)
    idle()
    assert desk.dock.verdict.heading == "✓ Sound"


def test_spans_that_were_saved_alone_are_restored_when_the_towers_are_discarded(desk):
    disk = on_disk(desk.spot("gpkg"))
    desk.remove(2)
    desk.layer("Spans").commitChanges()
    desk.layer().rollBack()
    assert on_disk(desk) == disk


def test_spans_that_were_discarded_alone_are_saved_with_the_towers(desk):
    desk.spot("gpkg").remove(2)
    edited = in_memory(desk)
    desk.layer("Spans").rollBack()
    desk.layer().commitChanges()
    assert on_disk(desk)[0] == edited


def test_layers_that_are_not_in_the_project_follow_too(desk):
    desk.spot("gpkg").project.removeMapLayer(desk.layer("Summary").id())
    desk.remove(2)
    desk.project.removeMapLayer(desk.layer("Spans").id())
    idle()
    desk.press("save")
    layers, _ = on_disk(desk)
    assert (len(layers["Spans"]), layers["Summary"][0]["towers"]) == (len(desk.towers) - 1, len(desk.towers))


def test_ranks_follow_an_edit_of_another_route(desk):
    desk.spot(ROUTE=files.routes({"A": ((0, -500), (900, -500)), "B": files.BENT}))
    assert [row["rank"] for row in desk.rows("Summary")] == [1, 2]
    desk.remove(2)
    assert [row["rank"] for row in desk.rows("Summary")] == [None, 1]


QGIS_EDITS = {
    "move": lambda fid: shifted(fid, 150, 0.2),
    "type": lambda fid: typed(fid, "tower", "T24"),
    "height": lambda fid: typed(fid, "height", 10.0),
    "delete": lambda fid: lambda layer: layer.deleteFeature(fid),
    "add": lambda fid: drawn(40, tower="S30"),
}


@pytest.mark.parametrize("edit", QGIS_EDITS)
def test_an_edit_by_qgis_is_rechecked_and_undone_in_one_step(desk, edit):
    before = desk.spot().everything()
    with_qgis(desk, QGIS_EDITS[edit](desk.feature(2).id()))
    after = desk.everything()
    second, (summary,) = after["Towers"][1], after["Summary"]
    assert [row["number"] for row in after["Towers"]] == list(range(1, summary["towers"] + 1))
    assert second["chainage"] == pytest.approx(desk.feature(2).geometry().asPoint().x() - land.EAST)
    assert after["Spans"][0]["length"] == pytest.approx(second["chainage"])
    if edit == "type":
        assert (second["kind"], second["height"], second["cost"]) == ("tension", 24, 350)
    else:
        assert (summary["status"], desk.dock.verdict.heading) == ("violations", "× Breaks rules")
    for step, expected in [("undo", before), ("redo", after)] * 2:
        getattr(desk.layer().undoStack(), step)()
        idle()
        assert desk.everything() == expected


@pytest.mark.parametrize(
    "edit",
    [
        lambda fid: shifted(fid, 0, 5),
        lambda fid: shifted(fid, 0, 500),
        lambda fid: typed(fid, "tower", "Pylon"),
        lambda fid: lambda layer: layer.changeGeometry(fid, QgsGeometry()),
    ],
    ids=["a little off", "far off", "unknown type", "no geometry"],
)
def test_a_tower_off_the_route_or_of_unknown_type_is_never_sound(desk, edit):
    fid = desk.spot("gpkg").feature(2).id()
    with_qgis(desk, edit(fid))
    desk.click(3)
    desk.key(Key.Key_P)
    desk.press("save")
    idle()
    assert desk.layer().getFeature(fid)["status"] != "ok"
    assert desk.rows("Summary")[0]["status"] != "ok"
    assert desk.dock.verdict.heading != "✓ Sound"


def test_a_point_without_a_type_and_a_pasted_copy_are_errors(desk):
    with_qgis(desk.spot(), drawn(150))
    assert [row["rule"] for row in desk.rows("Problems")] == ["tower"]
    desk.press("undo")
    copy = QgsFeature(desk.feature(2))
    with_qgis(desk, drawn(copy["chainage"], **{name: copy[name] for name in copy.fields().names() if name != "fid"}))
    assert "duplicate" in [row["rule"] for row in desk.rows("Problems")]


def test_a_status_cannot_be_typed_over(desk):
    with_qgis(desk.spot(), drawn(desk.towers[1].chainage, tower="S30"))
    with_qgis(desk, typed(desk.feature(2).id(), "status", "ok"))
    assert "duplicate" in desk.feature(2)["status"]


def test_an_angle_tower_that_qgis_moved_snaps_back_to_its_corner(desk):
    number = next(tower.number for tower in desk.spot().towers if tower.fixed == "angle")
    with_qgis(desk, shifted(desk.feature(number).id(), -80, 0))
    assert "angle_point" in [row["rule"] for row in desk.rows("Problems")]
    desk.drag(number, 74)
    assert (desk.feature(number)["fixed"], desk.rows("Summary")[0]["status"]) == ("angle", "ok")


def test_a_script_that_edits_and_saves_at_once_is_rechecked_with_the_dock_closed(desk):
    layer = desk.spot("gpkg", show=False).layer()
    layer.startEditing()
    layer.deleteFeature(next(layer.getFeatures("number = 2")).id())
    assert layer.commitChanges()
    layers, (route,) = on_disk(desk)
    assert sorted(row["number"] for row in layers["Towers"]) == list(range(1, layer.featureCount() + 1))
    assert layers["Summary"][0]["status"] == route.summary.status == "violations"


def test_a_project_is_moved_with_its_data_and_reopened(desk, tmp_path_factory):
    desk.spot("gpkg").click(2)
    desk.key(Key.Key_P)
    desk.press("save")
    towers, figures = desk.towers, desk.dock.verdict.text
    assert desk.project.write(str(desk.folder / "line.qgs"))
    desk.project.clear()
    idle()  # QGIS closes the files only then
    moved = shutil.move(desk.folder, tmp_path_factory.mktemp("elsewhere") / "Öl")
    assert desk.project.read(str(moved / "line.qgs"))
    idle()
    assert (desk.towers, desk.dock.verdict.text, desk.dock.banner.text()) == (towers, figures, "")
    desk.remove(2)
    assert desk.layer("Spans").featureCount() == len(towers) - 2


def test_a_field_that_the_user_added_stays_with_its_tower(desk):
    fid = desk.spot("gpkg").feature(3).id()
    with_qgis(desk, lambda layer: layer.addAttribute(QgsField("owner", QVariant.String)))
    with_qgis(desk, typed(fid, "owner", "Farm"))
    desk.remove(2)
    desk.press("save")
    assert [(row["number"], row["owner"]) for row in desk.rows() if row["owner"]] == [(2, "Farm")]


def test_a_result_in_one_geopackage_is_saved_whole(desk):
    desk.spot("gpkg", **{key: f"{desk.folder / 'all.gpkg'}|layername={key.lower()}" for key in results.KEYS})
    desk.remove(2)
    desk.press("save")
    assert not desk.iface.bar.items()
    saved = {name: QgsVectorLayer(f"{desk.folder / 'all.gpkg'}|layername={name}") for name in FILES.values()}
    assert saved["spans"].featureCount() == saved["output"].featureCount() - 1 == len(desk.towers) - 1
    assert record_of(saved["output"]).routes[0].summary.status == "violations"


def test_a_result_that_was_written_over_is_not_edited_on_the_old_ground(desk):
    desk.spot("gpkg")
    results.spotted(desk.folder, "gpkg", DEM=files.dem(desk.folder, files.level, "level.tif"))
    for layer in desk.project.mapLayers().values():
        layer.reload()
    desk.review.pin([1], True)
    idle()
    assert [tower.ground for tower in desk.towers] == pytest.approx([100] * len(desk.towers))
    assert desk.steps == 0


def test_a_tower_put_into_a_section_without_a_layout_is_judged(desk):
    desk.spot(NO_TOWER_ZONES=land.layer(land.box(1300, -700, 1900, 100)), EXTRA_TENSION="never")
    assert desk.rows("Summary")[0]["status"] == "incomplete"
    for chainage in (1530, 1860, 2195):
        desk.review.add(chainage, reach=10)
    assert desk.rows("Summary")[0]["status"] == "violations"
    assert [row["status"] for row in desk.rows() if row["chainage"] == pytest.approx(1530)] == ["no_tower"]


def test_the_layers_agree_with_a_fresh_check_after_any_run_of_edits(desk):
    random, review, layer = Random(4), desk.spot("gpkg").review, desk.layer()

    def any_feature():
        return random.choice(sorted(layer.allFeatureIds()))

    def any_tower():
        return random.randrange(len(desk.towers))

    actions = [
        lambda: review.move(any_tower(), random.uniform(0, 2200)),
        lambda: review.add(random.uniform(0, 2200)),
        lambda: (review.select([any_tower()]), review.remove()),
        lambda: with_qgis(desk, shifted(any_feature(), random.uniform(-60, 60), random.choice([0, 8, 100]))),
        lambda: with_qgis(desk, typed(any_feature(), "tower", random.choice(["S30", "T18", "Pylon"]))),
        *[layer.undoStack().undo, layer.undoStack().redo] * 2,
        desk.dock.files.save,
        layer.rollBack,
    ]
    for action in random.sample(actions * 3, 3 * len(actions)):
        action()
        idle()
        fresh, ids, _ = SavedResult(layer, project=desk.project).read("North")
        assert [layer.getFeature(fid)["number"] for fid in ids] == [tower.number for tower in fresh.verdict.towers]
        assert [row["margin"] for row in desk.rows("Spans")] == pytest.approx(
            [span.margin for span in fresh.verdict.spans], abs=1e-3
        )
        assert [row["message"] for row in desk.rows("Problems")] == sorted(p.message for p in fresh.verdict.problems)
        assert desk.rows("Summary")[0]["status"] == review.result.verdict.status == fresh.verdict.status
