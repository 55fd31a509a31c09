"""A design file of the first release gives the towers that it gave then, also where several layouts cost the same."""

import json
from pathlib import Path

import pytest

from support.ground import hills
from tower_spotter.processing.engine import read_design, spot

RELEASED = Path(__file__).parents[3] / "released"
CASES = json.loads((RELEASED / "layouts.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['design']}-{case['seed']}")
def test_a_released_design_gives_the_same_towers(case):
    design = read_design(RELEASED / "designs" / f"{case['design']}.ini")
    layout = spot(hills(case["seed"], 6000, case["relief"], leg=1800), design)
    assert [[round(tower.chainage, 3), tower.type.name] for tower in layout.towers] == case["towers"]
