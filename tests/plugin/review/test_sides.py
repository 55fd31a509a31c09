"""Blow-out, insulator swing and small angles in the dock."""

import numpy as np
import pytest
from qgis.PyQt.QtCore import Qt

from support import files, land
from support.desk import idle
from tower_spotter.plugin.review.views.tower_model import MARGIN, STATUS, SWING, WEIGHT

STRAIGHT = {"North": ((0, 0), (1200, 0))}
BLOWOUT = {"side_offset": 5, "side_clearance": 6, "insulator_length": 2}


def cell(desk, number, column, role=Qt.ItemDataRole.DisplayRole):
    return desk.table.model().index(number - 1, column).data(role)


def test_blowout_is_judged_while_a_tower_is_dragged_without_the_dem(desk):
    """The ground rises by 1 in 1 to the left, so the swung conductor always governs."""
    dem = files.dem(desk.folder, lambda x, y: 1100 + y)
    design = files.design_file(desk.folder, blowout_angle=45, **BLOWOUT)
    desk.spot(show=False, ROUTE=files.routes(STRAIGHT), DEM=dem, DESIGN_FILE=design)
    (desk.folder / "dem.tif").unlink()
    desk.open()
    assert desk.dock.verdict.heading == "✓ Sound"
    assert (cell(desk, 2, MARGIN)[:3], "swung left" in desk.dock.verdict.text) == ("L +", True)
    desk.drag(2, -60, release=False)
    assert (desk.review.moving, desk.dock.verdict.heading) == (True, "× Breaks rules")
    assert (cell(desk, 2, MARGIN)[:3], "Side clearance" in cell(desk, 2, STATUS)) == ("L −", True)


def test_the_table_has_the_weight_span_and_where_it_is_known_the_swing(desk):
    level = files.dem(desk.folder, files.level)
    desk.spot(ROUTE=files.routes(STRAIGHT), DEM=level)
    for index in (1, 2, 3):
        desk.review.retype(index, desk.review.design.tower("S24"))
    before, _, after = (tower.chainage for tower in desk.towers[1:4])
    assert float(cell(desk, 3, WEIGHT)) == pytest.approx((after - before) / 2, abs=0.5)  # between level spans
    assert desk.table.isColumnHidden(SWING)
    desk.spot(ROUTE=files.routes(STRAIGHT), DEM=level, DESIGN="uk-275kv")
    assert not desk.table.isColumnHidden(SWING)
    assert (cell(desk, 1, SWING), cell(desk, 2, SWING)) == ("", f"{desk.towers[1].swing:.1f}")


def test_the_easement_follows_a_moved_tower(desk):
    design = files.design_file(desk.folder, blowout_angle=45, **BLOWOUT)
    desk.spot(ROUTE=files.routes(STRAIGHT), DESIGN_FILE=design, EASEMENT="TEMPORARY_OUTPUT")
    desk.review.move(1, 150.0)
    idle()
    first = next(desk.layer("Easement").getFeatures("from_no = 1")).geometry()
    assert 150 <= first.boundingBox().xMaximum() - land.EAST <= 150 + files.RULES["obstacle_clearance"]


def test_a_tower_with_a_warning_says_so_and_names_the_road(desk):
    road = land.layer(("LineString(1190 -50, 1190 50)", "Mill Lane"), field="name", name="Roads")
    angle = next(tower for tower in desk.spot(CROSSINGS=[road]).towers if tower.fixed == "angle")
    assert cell(desk, angle.number, STATUS) == "! No tower here"
    desk.click(angle.number)
    assert f"angle tower {angle.number}" in desk.said
    assert "Mill Lane" in desk.said


def test_insulator_swing_is_judged_while_a_tower_is_dragged_into_a_valley(desk):
    dem = files.dem(desk.folder, lambda x, y: 100 - 40 * np.exp(-(((x - 600) / 90) ** 2)))
    desk.spot(ROUTE=files.routes(STRAIGHT), DEM=dem, DESIGN="uk-275kv")
    tower = min((t for t in desk.towers if t.swing is not None), key=lambda t: abs(t.chainage - 600))
    assert float(cell(desk, tower.number, SWING)) <= tower.type.max_swing
    desk.drag(tower.number, 600 - tower.chainage, release=False)
    assert float(cell(desk, tower.number, SWING)) > tower.type.max_swing  # its neighbours lift the conductor off it
    assert (desk.review.moving, "swing" in cell(desk, tower.number, STATUS).lower()) == (True, True)
