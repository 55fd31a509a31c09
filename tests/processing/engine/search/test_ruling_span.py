"""Layouts keep the rules at the tension to which each section would really be strung."""

import math
from dataclasses import replace

import pytest

from support.ground import hills, shaped
from tower_spotter.processing.engine import PRESETS, Constants, Options, check, preset, spot

GRID = Options(refine=False)


def at_design_span(design):
    return replace(design, conductor=None, constants=Constants(*design.constants_at()))


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize(
    "options", [GRID, Options(), Options(method="1967", site_step=20)], ids=["grid", "refined", "1967"]
)
def test_a_preset_is_sound_at_its_true_ruling_spans(name, options):
    for seed in range(3):
        profile = hills(seed, 4000, 20, leg=800)
        assert check(profile, preset(name), spot(profile, preset(name), options)).status == "ok"


def test_a_layout_that_fails_at_its_true_tension_is_spotted_again():
    design = preset("uk-275kv")
    design = replace(design, conductor=replace(design.conductor, ruling_span=550))
    caught = 0
    for seed in range(6):
        profile = hills(seed, 4000, leg=1300)
        caught += check(profile, design, spot(profile, at_design_span(design), GRID)).status == "violations"
        assert check(profile, design, spot(profile, design, GRID)).status == "ok"
    assert caught >= 3


def test_a_towers_own_weight_limits_hold_at_the_true_tension():
    design = preset("uk-275kv")
    limited = [replace(t, max_weight_span=420, min_weight_span=None if t.is_tension else 240) for t in design.catalogue]
    design = replace(design, catalogue=tuple(limited), conductor=replace(design.conductor, ruling_span=450))
    caught = 0
    for seed in range(12):
        profile = hills(seed, 4000, 30, leg=1300)
        naive = check(profile, design, spot(profile, at_design_span(design), GRID))
        caught += any(problem.rule.endswith("weight_span") for problem in naive.problems)
        assert check(profile, design, spot(profile, design)).status == "ok"
    assert caught >= 3


def test_a_long_span_that_clears_only_at_its_own_ruling_span_is_found():
    design = preset("uk-275kv")
    tallest = max(tower.height for tower in design.towers_of("terminal"))
    sags = [c * (math.cosh(250 / c) - 1) for c, _ in (design.constants_at(), design.constants_at(500))]
    design = design.with_values({"clearance": tallest - sum(sags) / 2})
    assert sags[0] > sags[1] + 0.5
    profile = shaped(500, no_tower=lambda x: x > 0)
    verdict = check(profile, design, spot(profile, design, GRID))
    assert (verdict.status, len(verdict.towers)) == ("ok", 2)
