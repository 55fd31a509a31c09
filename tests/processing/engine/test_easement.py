"""The land that a span needs."""

import math

import numpy as np
import pytest
from shapely.geometry import Polygon

from tower_spotter.processing.engine import check, spot
from tower_spotter.processing.engine.conductor import Constants
from tower_spotter.processing.engine.design import Design, Rules, TowerType
from tower_spotter.processing.engine.easement import easement_of
from tower_spotter.processing.engine.profile import Profile

TOWERS = (TowerType("S", "suspension", 30, 10), TowerType("T", "tension", 30, 30, 90))
CHILE = {"side_offset": 6.4, "insulator_length": 2.7, "blowout_angle": 40, "obstacle_clearance": 4.44}


def one_span(rules, rise=0.0, curve="parabola"):
    """The easement of a span of 400 m, which sags 11.8 m if it is a parabola."""
    design = Design(Rules(7, 500, **rules), TOWERS, Constants(400**2 / (8 * 11.8)), curve=curve)
    profile = Profile([1000, 1400], [0, rise])
    (span,) = check(profile, design, spot(profile, design)).spans
    return easement_of(span, design), span


def test_the_chilean_line_needs_its_published_width():
    assert one_span(CHILE)[0].width == pytest.approx(40.32, abs=0.005)


def test_an_inclined_catenary_is_widest_at_its_greatest_sag():
    easement, span = one_span(CHILE, 150, "catenary")
    assert easement.width == pytest.approx(2 * (6.4 + (span.sag + 2.7) * math.sin(math.radians(40)) + 4.44))


def test_the_outline_is_the_swung_conductors_grown_by_the_clearance():
    easement, _ = one_span(CHILE)
    x = np.linspace(0, 400, 401)
    y = 6.4 + (2.7 + 11.8 * x * (400 - x) / 200**2) * math.sin(math.radians(40))
    # The line runs due north from (10, 20).
    expected = Polygon(np.c_[10 + np.r_[y, -y[::-1]], 20 + np.r_[x, x[::-1]]]).buffer(4.44, 64)
    outline = Polygon(easement.outline(np.array([10, 20]), np.array([10, 420])))
    assert outline.is_valid
    assert outline.exterior.is_ccw
    assert outline.buffer(0.03).contains(expected)
    assert expected.buffer(0.03).contains(outline)
    assert easement.area == pytest.approx(expected.area, rel=1e-3)


@pytest.mark.parametrize(("rules", "width"), [({}, 0), ({"side_offset": 5}, 10), ({"obstacle_clearance": 4}, 8)])
def test_a_rule_that_is_left_off_counts_for_nothing(rules, width):
    assert one_span(rules)[0].width == pytest.approx(width)
