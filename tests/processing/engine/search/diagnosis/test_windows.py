"""A long section is diagnosed in windows, and gets a remedy that suits all of it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from support.ground import CATALOGUE, design, hills, shaped
from tower_spotter.processing.engine import Options, Pin, check, spot

NEVER = Options(refine=False, extra_tension="never", site_step=20)
LENGTH = 12_000


def reasons(profile, rules, options=NEVER, pins=()):
    return [reason for gap in spot(profile, rules, options, pins).gaps for reason in gap.reasons]


def is_sound(profile, rules, options=NEVER):
    return check(profile, rules, spot(profile, rules, options, explain=False)).status == "ok"


def zones(*ranges):
    return lambda x: np.any([(x > start) & (x < end) for start, end in ranges], axis=0)


@pytest.mark.parametrize("widest", [0, 2200, 6700, LENGTH - 440])
def test_the_widest_of_several_zones_is_named_wherever_it_is(widest):
    profile = shaped(LENGTH, no_tower=zones((4000, 4420), (widest, widest + 440), (9000, 9420)))
    (reason,) = reasons(profile, design(max_span=400))
    assert (reason.start, reason.end, reason.remedy) == (widest, widest + 440, "MAX_SPAN=440")


def test_two_places_that_need_different_changes_are_both_named():
    profile = shaped(LENGTH, no_tower=zones((2000, 2420)), top=lambda x: np.where(abs(x - 9000) < 20, 133.0, np.nan))
    span, height = reasons(profile, design(max_span=400))
    assert (span.rule, span.start, span.end, height.rule) == ("max_span", 2000, 2420, "clearance")
    assert height.start <= 9000 <= height.end
    by = float(re.search(r"add types ([\d.]+) m taller", height.message)[1])
    assert 6 < by <= 7.5  # from 31 m to the top's 33 m and its clearance of 4 m, with a little sag and margin
    taller = [replace(t, name=f"{t.name}+", height=31 + by) for t in CATALOGUE if t.height == 31]
    assert is_sound(profile, design([*CATALOGUE, *taller], max_span=420))


def test_a_longest_section_that_no_window_would_break_is_named():
    (reason,) = reasons(shaped(LENGTH), design(max_section=9000))
    assert (reason.rule, reason.remedy) == ("max_section", f"MAX_SECTION={LENGTH}")
    assert "EXTRA_TENSION=needed" in reason.message


def test_a_fixed_tower_that_is_to_blame_is_named_among_many():
    profile = shaped(LENGTH, lambda x: 200 - 35 * np.maximum(1 - abs(x - 10_500) / 250, 0))
    pins = [*(Pin(at) for at in range(1000, 8000, 1000)), Pin(10_500, height=16)]
    (reason,) = reasons(profile, design(), pins=pins)
    assert "free the fixed tower at 10,500 m" in reason.message


def test_what_nothing_cures_is_located():
    (reason,) = reasons(shaped(LENGTH, top=lambda x: np.where(abs(x - 7200) < 5, 700.0, np.nan)), design())
    assert reason.rule == "no_layout"
    assert reason.start <= 7200 <= reason.end <= reason.start + 540


@pytest.mark.parametrize("seed", range(4))
def test_in_the_mountains_the_remedy_cures_the_whole_section(seed):
    profile, rules, options = hills(seed, LENGTH, 55), design(), NEVER
    remedy = reasons(profile, rules)[0].remedy
    values = dict(pair.lower().split("=") for pair in remedy.split())
    options = replace(options, extra_tension=values.pop("extra_tension", "never"))
    assert is_sound(profile, rules.with_values({key: float(value) for key, value in values.items()}), options)
