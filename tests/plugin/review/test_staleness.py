"""Changes that bypass the towers' edit buffer never leave an old verdict, or an old layer, on show."""

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from support.desk import idle


def reloaded(desk):
    elsewhere = QgsVectorLayer(desk.layer().source())
    assert elsewhere.dataProvider().deleteFeatures([desk.feature(2).id()])
    desk.layer().reload()


def written_with_the_dock_closed(desk):
    second = desk.feature(2).id()
    desk.dock.hide()
    assert desk.layer().dataProvider().deleteFeatures([second])
    desk.open()


def given_another_crs(desk):
    desk.layer().setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))


def ground_corrected(desk):
    profile = desk.layer("Profile")
    profile.startEditing()
    for point in list(profile.getFeatures("chainage > 100 AND chainage < 200")):
        for name in ("ground", "high_gnd"):
            profile.changeAttributeValue(point.id(), profile.fields().indexOf(name), point[name] + 30)
    assert profile.commitChanges()


@pytest.mark.parametrize("change", [reloaded, written_with_the_dock_closed, given_another_crs, ground_corrected])
def test_a_layout_that_was_spoilt_behind_the_docks_back_is_not_called_sound(desk, change):
    assert desk.spot("gpkg").dock.verdict.heading == "✓ Sound"
    change(desk)
    idle()
    assert desk.dock.verdict.heading in ("× Breaks rules", "× Incomplete")
    assert not desk.layer().isEditable()


@pytest.mark.parametrize("title", ["Spans", "Problems", "Summary"])
@pytest.mark.parametrize("back", [QgsVectorLayer.rollBack, lambda layer: layer.undoStack().undo()], ids=["all", "one"])
def test_a_layer_that_is_taken_back_alone_follows_the_towers_again(desk, title, back):
    sound = desk.spot().everything()
    desk.remove(2)
    spoilt = desk.everything()
    back(desk.layer(title))
    idle()
    assert desk.everything() == spoilt
    desk.layer().rollBack()
    idle()
    assert desk.everything() == sound
    assert not desk.layer(title).isEditable()


@pytest.mark.parametrize("saved", [False, True])
def test_spans_catch_up_when_their_filter_is_cleared(desk, saved):
    spans = desk.spot("gpkg").layer("Spans")
    before = spans.featureCount()
    spans.setSubsetString("length > 0")
    desk.remove(2)
    assert "filter" in desk.said
    if saved:
        desk.press("save")
    spans.setSubsetString("")
    idle()
    assert len(desk.rows("Spans")) == before - 1
    assert QgsVectorLayer(spans.source()).featureCount() == before - saved
