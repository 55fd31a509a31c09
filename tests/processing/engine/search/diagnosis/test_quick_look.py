"""A quick look rules out only what has no layout, and what it suggests is borne out by the search."""

from dataclasses import replace

import numpy as np
import pytest

from support.exhaustive import FEATURES, optimum, random_case
from support.ground import CATALOGUE, design, hills, shaped
from support.remedies import with_remedy
from tower_spotter.processing.engine import Options, check, preset, spot
from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.engine.search.diagnosis import failure
from tower_spotter.processing.engine.search.diagnosis.quick_look import QuickLook
from tower_spotter.processing.engine.search.planner import Surroundings
from tower_spotter.processing.engine.search.sites import fixed_places
from tower_spotter.processing.engine.search.stretch import Job

OPTIONS = Options(refine=False, site_step=20)
BY_CONDUCTOR = preset("uk-275kv")


def is_ruled_out(profile, rules, options, pins=()):
    job, places = Job(profile, rules, options), fixed_places(profile, rules, options, pins)
    return QuickLook().rule_out(job, places, Surroundings(), SILENT, kindest=False) is not None


def is_sound(profile, rules, options):
    return check(profile, rules, spot(profile, rules, options, explain=False)).status == "ok"


@pytest.mark.parametrize(
    "features",
    [("families",), ("angles", "pins", "extra_tension"), ("swing", "small_angles", "blowout"), FEATURES[:-3]],
    ids="+".join,
)
def test_it_rules_out_most_cases_that_have_no_layout_and_no_others(features):
    caught = missed = 0
    for seed in range(60):
        case = random_case(seed, features)
        ruled_out = is_ruled_out(case.profile, case.design, case.options, case.pins)
        if optimum(case, 0.011):
            assert not ruled_out, seed
        else:
            caught, missed = caught + ruled_out, missed + (not ruled_out)
    assert caught > 3 * missed


@pytest.mark.parametrize("sign", [1, -1], ids=["uphill", "downhill"])
def test_it_knows_the_limits_of_the_end_towers(sign):
    # The one span rises 40 m, so the lower tower carries 100 - 1750 asinh(40 / (3500 sinh(200 / 3500))) = -247.5 m.
    profile = shaped(200, lambda x: 100 + sign * x / 5)
    for least, expected in ((-247, True), (-248, False)):
        ends = [replace(t, min_weight_span=least) for t in CATALOGUE if t.name in ("S16", "T16")]
        assert is_ruled_out(profile, design(ends), OPTIONS) is expected


@pytest.mark.parametrize("length", [2000, 16_000], ids=["short", "long"])
def test_with_ruling_spans_the_remedy_for_a_wide_zone_cures_the_section(length):
    profile = shaped(length, no_tower=lambda x: (x > 700) & (x < 1300))
    (gap,) = spot(profile, BY_CONDUCTOR, OPTIONS).gaps
    assert (gap.reasons[0].rule, gap.reasons[0].start, gap.reasons[0].end) == ("max_span", 700, 1300)
    assert is_sound(profile, with_remedy(BY_CONDUCTOR, gap.reasons), OPTIONS)


@pytest.mark.parametrize("max_work", [0, failure.MAX_WORK], ids=["generous", "least"])
@pytest.mark.parametrize(("seed", "length"), [(0, 2500), (1, 2500), (2, 15_000)])
def test_with_ruling_spans_the_remedy_for_uplift_cures_the_section(seed, length, max_work, monkeypatch):
    monkeypatch.setattr(failure, "MAX_WORK", max_work)
    rules = replace(BY_CONDUCTOR, catalogue=tuple(replace(t, min_weight_span=150) for t in BY_CONDUCTOR.catalogue))
    profile = hills(seed, length, 70)
    (gap,) = spot(profile, rules, OPTIONS).gaps
    assert is_sound(profile, with_remedy(rules, gap.reasons), OPTIONS)


def test_an_angle_tower_that_lifts_between_two_long_legs_is_found():
    # Each leg has a layout on its own. Only the tower that they share, in a valley, has none.
    profile = shaped(8000, lambda x: 200 - 60 * np.maximum(1 - abs(x - 4000) / 400, 0), [(4000, 20)])
    rules = design([replace(t, min_weight_span=200) if t.kind == "tension" else t for t in CATALOGUE])
    options = replace(OPTIONS, extra_tension="never")
    (gap,) = spot(profile, rules, options).gaps
    assert all(3400 <= reason.start < reason.end <= 4600 for reason in gap.reasons)
    assert is_sound(profile, with_remedy(rules, gap.reasons), options)


@pytest.mark.parametrize("min_weight_ratio", [None, 0.35], ids=["plain", "weighed"])
def test_one_look_after_another_finds_the_far_edge_of_a_zone_that_no_span_crosses(min_weight_ratio):
    profile, look = shaped(2000, no_tower=lambda x: (x > 700) & (x < 1200)), QuickLook()
    for min_span, max_span in ((100, 560), (150, 499), (120, 500), (200, 480), (60, 520), (150, 400), (150, 580)):
        rules = design(min_span=min_span, max_span=max_span, min_weight_ratio=min_weight_ratio)
        job, places = Job(profile, rules, OPTIONS), fixed_places(profile, rules, OPTIONS, ())
        dead_end = look.rule_out(job, places, Surroundings(), SILENT, kindest=False)
        assert (dead_end and dead_end.chainage) == (1200 if max_span < 500 else None)


def test_a_change_that_is_sought_roughly_is_enough_and_within_three_per_cent(monkeypatch):
    monkeypatch.setattr(failure, "MAX_WORK", -1)
    profile = shaped(2000, no_tower=lambda x: (x > 700) & (x < 1280))
    (gap,) = spot(profile, BY_CONDUCTOR, OPTIONS).gaps
    cured = with_remedy(BY_CONDUCTOR, gap.reasons)
    assert 580 <= cured.rules.max_span <= 580 + 0.03 * 550
    assert is_sound(profile, cured, OPTIONS)


def test_taller_towers_that_are_needed_against_uplift_are_not_said_to_be_for_clearance():
    # The tower in the 12 m dip carries about 300 - 1750 * 2 * 12 / 300 = 160 m. Each metre of height adds 11.7 m.
    profile = shaped(600, lambda x: 88 + abs(x - 300) / 25, no_tower=lambda x: abs(x - 300) > 5)
    types = [replace(t, min_weight_span=180) if t.name == "S31" else t for t in CATALOGUE if t.name in ("S31", "T31")]
    (gap,) = spot(profile, design(types, min_weight_ratio=None), replace(OPTIONS, extra_tension="never")).gaps
    assert "taller towers to keep their limits on weight and swing; add types 2 m taller" in gap.reasons[0].message
