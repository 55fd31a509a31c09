"""What may stand at angle points and at pins."""

from dataclasses import replace

import numpy as np
import pytest

from support.ground import CATALOGUE, design, shaped
from tower_spotter.processing.engine import InputError, Options, Pin, check, spot
from tower_spotter.processing.engine.spot import respot

TURNING = design([t if t.is_tension else replace(t, max_angle=2) for t in CATALOGUE])
ON_GRID = Options(refine=False)


def at(layout, chainage):
    return next(tower for tower in layout.towers if tower.chainage == chainage)


def test_a_suspension_tower_takes_a_small_angle_and_sites_count_from_it():
    profile = shaped(3000, angle_points=[(1003, -1.5), (2007, 2.5)])
    layout = spot(profile, TURNING, ON_GRID)
    verdict = check(profile, TURNING, layout)
    assert [at(layout, chainage).type.kind for chainage in (1003, 2007)] == ["suspension", "tension"]
    assert (verdict.status, len(verdict.sections)) == ("ok", 2)
    assert {tower.chainage % 10 for tower in layout.towers if 1003 <= tower.chainage < 2007} == {3}


def test_a_gap_stays_within_its_leg_though_its_angles_are_small():
    profile = shaped(3000, lambda x: np.where(abs(x - 1500) < 20, np.nan, 100), [(1000, 1), (2000, 1)])
    layout = spot(profile, TURNING, ON_GRID)
    assert [(gap.start, gap.end) for gap in layout.gaps] == [(1000, 2000)]
    assert [at(layout, chainage).type.kind for chainage in (1000, 2000)] == ["tension", "tension"]


@pytest.mark.parametrize("pin", [Pin(1000, kind="suspension"), Pin(1000, TURNING.tower("S22"))])
def test_a_suspension_tower_may_be_pinned_at_an_angle_that_it_turns(pin):
    assert at(spot(shaped(2000, angle_points=[(1000, 2)]), TURNING, pins=[pin]), 1000).type.kind == "suspension"
    with pytest.raises(InputError, match="suspension tower at an angle point"):
        spot(shaped(2000, angle_points=[(1000, 2.1)]), TURNING, pins=[pin])


@pytest.mark.parametrize(("how", "keeps_type"), [("pinned", True), ("place_pinned", False)])
def test_a_pin_keeps_the_place_and_only_a_full_pin_the_type(how, keeps_type):
    profile, tall = shaped(600), TURNING.tower("S31")
    layout = spot(profile, TURNING, ON_GRID, [Pin(303, tall)])
    towers = [replace(t, **{"pinned": False, how: True}) if t.pinned else t for t in layout.towers]
    tower = at(respot(profile, TURNING, ON_GRID, replace(layout, towers=tuple(towers)), 0, 600), 303)
    assert (tower.type == tall, tower.pinned, tower.place_pinned) == (keeps_type, keeps_type, not keeps_type)
