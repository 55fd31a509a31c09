"""The table that compares a project's results."""

import pytest
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QColorDialog

from support import files
from support.desk import LEFT, PLAIN, idle
from tower_spotter.plugin.review.views.variants import COLOUR, EXTRA, NAME, STATUS, TOTAL
from tower_spotter.processing.results.appearance import colour_of


@pytest.fixture
def table(desk):
    """Of two results, the dearer and newer on top."""
    desk.spot(ROUTE=desk.project.addMapLayer(files.routes())).spot(MAX_SPAN=250, COST_PER_KM=100)
    desk.dock.tabs.setCurrentWidget(desk.dock.variants)
    idle()
    return desk.dock.variants


def column(table, index):
    return [table.item(row, index).text() for row in range(table.rowCount())]


def click(table, row, index, double=False):
    at = table.visualItemRect(table.item(row, index)).center()
    QTest.mouseClick(table.viewport(), LEFT, PLAIN, at)
    if double:
        QTest.mouseDClick(table.viewport(), LEFT, PLAIN, at)
    idle()


def test_results_are_compared_by_their_totals_and_have_their_own_names_and_colours(desk, table):
    dear, cheap = (sum(f["cost"] for f in layer.getFeatures()) for layer in desk.desktop.results.layers())
    dear += 2.2 * 100
    assert column(table, TOTAL) == [f"{dear:,g} EUR", f"{cheap:,g} EUR"]
    assert column(table, EXTRA) == [f"+{dear - cheap:,g} ({dear / cheap - 1:.1%})", "cheapest"]
    assert len(set(column(table, NAME))) == len({colour_of(layer) for layer in desk.desktop.results.layers()}) == 2


def test_a_variant_that_breaks_a_rule_or_is_stale_is_never_the_cheapest(desk, table):
    click(table, 1, TOTAL)
    assert desk.review.layer is desk.desktop.results.layers()[1]
    desk.remove(2)
    assert (column(table, STATUS), column(table, EXTRA)) == (["✓ Sound", "× Breaks rules"], ["", ""])
    desk.press("undo")
    click(table, 0, TOTAL)
    route = desk.layer("routes")
    route.startEditing()
    route.translateFeature(route.allFeatureIds()[0], 0, 30)
    idle()
    assert (column(table, STATUS), column(table, EXTRA)) == (["✓ Sound", "! Out of date"], ["", ""])


def test_a_variant_is_renamed_and_recoloured_in_the_table(desk, table, monkeypatch):
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#123456"))
    click(table, 0, NAME, double=True)
    QTest.keyClicks(table.indexWidget(table.currentIndex()), "Short <b>spans\r")
    idle()
    click(table, 0, COLOUR, double=True)
    assert desk.dock.result_box.currentText() == column(table, NAME)[0] == "Short <b>spans"
    assert colour_of(desk.review.layer) == "#123456"


def test_the_table_gets_the_room_to_show_what_it_compares(table):
    idle()
    assert table.horizontalScrollBar().maximum() == 0
