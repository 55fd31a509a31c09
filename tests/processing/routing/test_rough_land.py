import math

import numpy as np
import pytest
from shapely import wkt
from shapely.affinity import translate

from support import land
from tower_spotter.processing.engine import Constants, Design, Rules, TowerType
from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.routing.corridor import Corridor
from tower_spotter.processing.routing.rough_land import RoughLand
from tower_spotter.processing.survey.land.shapes import OBSTACLE, LandShape

pytestmark = pytest.mark.usefixtures("qgis_app")

ORIGIN = np.array([land.EAST, land.NORTH])
CATALOGUE = (TowerType("S", "suspension", 27, 100), TowerType("T", "tension", 27, 300, 60))
BLOWOUT = {"side_offset": 5, "side_clearance": 7, "blowout_angle": 60, "insulator_length": 2.5}


@pytest.mark.parametrize(
    ("blowout", "aside", "floor"),
    [
        ({}, 4, 42),
        ({}, 14, 7),
        (BLOWOUT, 14, 42),
        (BLOWOUT, 23.5, 30 - 10 * (1 - math.cos(math.pi / 3))),
        (BLOWOUT, 32, 7),
    ],
)
def test_a_tall_obstacle_counts_as_far_as_the_conductor_reaches(blowout, aside, floor):
    """A span of 300 m sags 7.5 m, so it swings at a radius of 10 m: out to 13.7 m, and with the clearance to 25.7 m."""
    rules = Rules(clearance=7, max_span=400, obstacle_clearance=12, corridor=8, **blowout)
    design = Design(rules, CATALOGUE, Constants(1500, 1750))
    shape = translate(wkt.loads(land.box(400, aside, 600, 80)), *ORIGIN)
    building = LandShape(OBSTACLE, shape, [0], "building", height=30)
    corridor = Corridor(land.alignment(((0, 0), (1000, 0))), 100.0, [building], 50.0, SILENT)
    rough = RoughLand(corridor, design, lambda xy: np.zeros(len(xy)), None, SILENT)
    along = rough.along(ORIGIN[None], ORIGIN[None] + (1000, 0), np.array([[0.2], [0.5]]))
    assert along.floor[:, 0] == pytest.approx([7, floor])
