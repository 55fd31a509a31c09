"""Gaps that blow-out, insulator swing or a type's own longest span cause."""

import math
from dataclasses import replace

import numpy as np

from support import land
from support.ground import CATALOGUE, design, shaped
from tower_spotter.processing.engine import Design, Options, Pin, Profile, Rules, TowerType, preset, spot
from tower_spotter.processing.engine.side_floors import CAUSES, Cause, SideFloors

NEVER = Options(refine=False, extra_tension="never")


def reasons(profile, rules, pins=()):
    return [reason for gap in spot(profile, rules, NEVER, pins).gaps for reason in gap.reasons]


def test_a_types_longest_span_is_named_as_the_catalogues():
    limited = design([replace(tower, max_span=400) for tower in CATALOGUE])
    (reason,) = reasons(shaped(2000, no_tower=lambda x: (x > 800) & (x < 1230)), limited)
    assert (reason.rule, reason.start, reason.end, reason.remedy) == ("max_span", 800, 1230, "")
    assert "raise the catalogue's max_span by 30 m" in reason.message


def test_insulator_swing_asks_for_the_degrees_that_the_formula_gives():
    towers = TowerType("S", "suspension", 30, 1, max_swing=20), TowerType("T", "tension", 30, 2, max_angle=90)
    rules = Design(Rules(clearance=7, min_span=295, max_span=305), towers, conductor=preset("uk-275kv").conductor)
    (reason,) = reasons(shaped(600), rules, [Pin(300, towers[0])])
    wind = rules.swing_case_at(300)
    swing = math.degrees(math.atan2(wind.wind * 300, wind.weight * 300 + wind.string_weight / 2))
    assert reason.rule == "max_swing"
    assert f"raise the catalogue's max_swing by {math.ceil(swing - 20)}°" in reason.message


def test_blowout_is_named_with_its_side_and_its_source():
    x = np.arange(0, 1501.0, 5)
    beside = np.flatnonzero(abs(x - 750) <= 20)
    table = SideFloors(beside, [0, 40], np.full((len(beside), 2), 135.0), CAUSES.index(Cause("left", "obstacle")))
    profile = Profile(x, 100 + 0 * x, side_floors=table)
    (reason,) = reasons(profile, design(side_clearance=6, blowout_angle=45))
    assert reason.rule == "side_clearance"
    assert reason.start < 750 < reason.end
    assert "Blow-out is the cause: swung to the left, the conductor comes too near an obstacle at 7" in reason.message
    more = 35 + 20 * (150 - 20) / (2 * 1400) - 31  # a tower in the middle, and the shortest spans' sag 20 m from it
    assert f"add types {math.ceil(2 * more) / 2:g} m taller" in reason.message


def test_a_remedy_with_longer_spans_heeds_what_only_they_could_swing_into(tmp_path):
    """A 400 m span swings at most 10 m aside; the 600 m one over the gorge swings 22 m, into a wall 20 m away."""
    dem = land.terrain(tmp_path / "dem.tif", lambda x, y: np.where(abs(x - 500) < 280, 40.0, 100.0) + 0 * y)
    rules = design(max_span=400, max_double_span=None, min_weight_ratio=None, side_clearance=6, blowout_angle=45)
    rules = rules.with_values({"corridor": 5, "setback": 5})
    zones = land.layer(land.box(201, -50, 799, 50))
    for wall, names in (
        ([], {"max_span"}),
        ([land.layer((land.box(480, 20, 520, 30), "80"))], {"max_span", "side_clearance"}),
    ):
        surveyor = land.open_surveyor(dem, design=rules, NO_TOWER_ZONES=zones, OBSTACLES=wall)
        profile = surveyor.survey(land.alignment())[0]
        found = reasons(profile, rules)
        surveyor.close()
        assert {reason.rule for reason in found} == names
