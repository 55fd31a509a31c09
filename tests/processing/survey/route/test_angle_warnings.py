"""A route with more angle points than its author meant says which tolerance would do."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateTransformContext

from support.lines import line, routes_in, scratch
from tower_spotter.processing.engine.units import FOOT
from tower_spotter.processing.survey.route.routes import read_routes

pytestmark = pytest.mark.usefixtures("qgis_app")


def stairs(cell):
    """A raster path that goes eight cells east and one north-east, twenty times."""
    return scratch(line(*np.cumsum([(0, 0), *[(8 * cell, 0), (cell, cell)] * 20], axis=0)))


@pytest.mark.parametrize(("cell", "tolerance"), [(5, 5), (30, 30)])
def test_a_raster_path(cell, tolerance):
    """Its vertices lie at most 8 / sqrt(82) of a cell from the chord."""
    (note,) = routes_in(stairs(cell))[0].notes
    assert (note.severity, note.remedy) == ("warning", f"STRAIGHT_TOLERANCE={tolerance}")
    assert "has 39 angle points" in note.message
    (route,) = routes_in(stairs(cell), tolerance=tolerance)
    assert (route.alignment.angle_points, route.notes) == ((), ())


def test_the_tolerance_is_named_in_the_designs_unit():
    (route,) = read_routes(stairs(5), None, 1.0, QgsCoordinateTransformContext(), FOOT)
    assert route.notes[0].remedy == "STRAIGHT_TOLERANCE=15"


def test_a_line_through_mapped_towers_keeps_its_real_angle():
    wobbling = [(300 * k, 3.5 * (k % 2)) for k in range(11)]
    (note,) = routes_in(scratch(line(*wobbling, (4000, 900))))[0].notes
    assert "has 10 angle points" in note.message
    assert "within 5 m of the drawn line, 1 would be left" in note.message


def test_real_angles_get_no_warning():
    assert routes_in(scratch(line(*((300 * k, 40 * (k % 2)) for k in range(12)))))[0].notes == ()


def test_a_corner_that_was_clicked_twice():
    (note,) = routes_in(scratch(line((0, 0), (500, 0), (503, 3), (503, 500))))[0].notes
    assert "this leg is only 4.2 m long" in note.message
