"""Clearance between the points at which the search reads the floor."""

import math

import pytest

from tower_spotter.processing.engine import Constants, Design, Options, Profile, Rules, TowerType, spot


@pytest.mark.parametrize(("spare", "height"), [(-0.005, 30), (0.011, 20)])
def test_the_dip_between_two_sites_counts(spare, height):
    """The lowest point of a 290 m span lies midway between two sites, 5² / 2c = 0.009 m below the conductor at both."""
    sag = 1400 * (math.cosh(145 / 1400) - 1)
    types = [TowerType("S", "suspension", 40, 1000), *(TowerType(f"T{h}", "terminal", h, h) for h in (20, 30))]
    design = Design(Rules(clearance=20 - sag - spare, max_span=300), tuple(types), Constants(1400, 1750))
    layout = spot(Profile([0, 290], [0, 0]), design, Options(refine=False))
    assert max(tower.type.height for tower in layout.towers) == height
