import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tower_spotter.processing.engine.conductor import (
    Conductor,
    State,
    cases,
    change_of_state,
    derived_constants,
    ruling_span,
)

KGF = 9.80665
ZEBRA = Conductor(484.5, 28.6, 1620.8, 67.3, 19.3e-6, 131.92, 5, 20, 75, -6, 350)
ICED = replace(ZEBRA, load_temperature_c=-6, ice_mm=30, wind_pa=400, max_tension_pct=50)


def states(conductor, span=350):
    return {case.name: case.state for case in cases(conductor, span)}


@pytest.mark.parametrize(
    ("known", "temperature", "load", "span", "stiffness", "tension"),
    [
        (State(0, 10.89, 15330), 0, 15.6, 300, 23.7367e6, 20745),
        (State(0, 1.214, 2268), 0, math.hypot(1.214, 75 * 0.02345), 300, 326.1 * 8200, 3387),
        (State(27, 0.987, 1762.07), 80, 0.987, 350, 243 * 7700, 1431.5),
        (State(27, 0.987, 1762.07), 10, 0.987, 350, 243 * 7700, 1911.9),
    ],
)
def test_published_changes_of_state(known, temperature, load, span, stiffness, tension):
    found = change_of_state(known, temperature, load, span, stiffness, 18.9e-6)
    assert found.tension == pytest.approx(tension, rel=2e-4)


def test_published_values_from_a_data_sheet():
    conductor = Conductor(243, 20, 987, 7.7 * KGF, 18.9e-6, 4 * 1.76207 * KGF, 27, 25, 80, 10, 350)
    assert derived_constants(conductor, 350) == pytest.approx((1431.5 / 0.987, 1911.9 / 0.987), rel=2e-4)


@given(st.floats(0.01, 3000), st.sampled_from([ZEBRA, ICED]))
def test_every_case_has_the_same_unstretched_length(span, conductor):
    strains = [
        (span / state.catenary) ** 2 / 24 - state.tension / (67.3e3 * 484.5) - 19.3e-6 * state.temperature
        for _, state, _ in cases(conductor, span, stringing=True)
    ]
    assert strains == pytest.approx([strains[0]] * len(strains), abs=1e-10)


def test_ice_and_wind_loads():
    ice = 913 * KGF * math.pi * 0.030 * (0.0286 + 0.030)
    assert states(ICED)["loaded"].load == pytest.approx(math.hypot(1.6208 * KGF + ice, 400 * 0.0886))


def test_the_everyday_limit_governs_short_spans_and_the_loaded_one_long_spans():
    short, long = states(ICED, 80), states(ICED, 500)
    assert short["everyday"].tension == pytest.approx(0.2 * 131920)
    assert short["loaded"].tension < 0.5 * 131920
    assert long["loaded"].tension == pytest.approx(0.5 * 131920)
    assert long["everyday"].tension < 0.2 * 131920


def test_ice_may_sag_more_than_heat():
    mild = replace(ICED, hot_temperature_c=30, max_tension_pct=100)
    hot = states(mild)["hot"]
    assert (hot.temperature, hot.load) == (-6, mild.load(wind=False))
    assert hot.catenary < states(replace(ZEBRA, hot_temperature_c=30))["hot"].catenary


def test_creep_shifts_only_the_hot_curve():
    hotter = derived_constants(replace(ZEBRA, hot_temperature_c=95), 350)[0]
    assert derived_constants(replace(ZEBRA, creep_k=20), 350) == (hotter, derived_constants(ZEBRA, 350)[1])


def test_ruling_span():
    assert ruling_span([200, 400]) == pytest.approx(math.sqrt(120000))
