"""The checker's rules beside the centre line, against closed forms. The curve is the parabola, with c = 1500 m hot."""

import math
from dataclasses import replace

import numpy as np
import pytest

from support.lines import CATALOGUE, design_with
from tower_spotter.processing.engine import InputError, Layout, Profile, Tower, check, preset
from tower_spotter.processing.engine.conductor import SwingCase, swing_case
from tower_spotter.processing.engine.design import Design
from tower_spotter.processing.engine.profile import Landmark
from tower_spotter.processing.engine.side_floors import CAUSES, Cause, SideFloors
from tower_spotter.processing.engine.span_geometry import blowout_floor

BLOWOUT = {"clearance": 5.0, "side_clearance": 4.0, "blowout_angle": 45.0, "insulator_length": 2.5}
X, RADII = np.arange(0, 301, 10.0), np.arange(21.0)


class InPublishedWind(Design):
    def swing_case_at(self, ruling_span=None):
        return SwingCase(tension=36_430, weight=15.895, wind=14.3, string_weight=980.665)


def judged(profile, design, towers):
    return check(profile, design, Layout(tuple(Tower(at, design.tower(name)) for at, name in towers.items())))


def with_limits(design, **limits):
    return replace(design, catalogue=tuple(replace(t, **limits) if t.name == "S20" else t for t in CATALOGUE))


def one_span(floor_by_radius, cause=("left", "ground"), **land):
    """300 m between 20 m towers on ground at 100: it sags 7.5 m to 112.5, and so swings on a radius of 10 m."""
    table = SideFloors(np.arange(len(X)), RADII, np.tile(floor_by_radius, (len(X), 1)), CAUSES.index(Cause(*cause)))
    profile = Profile(X, 100 + 0 * X, side_floors=table, **land)
    return profile, judged(profile, design_with(**BLOWOUT), {0: "T20", 300: "T20"})


@pytest.mark.parametrize(
    ("levels", "angle", "swing"), [((0, 0, 0), 0, 39.58), ((10, 0, 12), 0, 53.18), ((10, 0, 12), -2, 59.17)]
)
def test_the_published_swings(levels, angle, swing):
    design = with_limits(InPublishedWind(**vars(design_with(clearance=0))), max_angle=2, max_swing=55)
    verdict = judged(Profile([0, 300, 700], levels, [(300, angle)]), design, {0: "T20", 300: "S20", 700: "T20"})
    assert [tower.swing for tower in verdict.towers] == [None, pytest.approx(swing, abs=0.01), None]
    assert verdict.towers[1].broken == (("max_swing",) if swing > 55 else ())
    assert len(verdict.sections) == 1


def test_drake_in_a_wind_of_six_pounds_a_square_foot_swings_as_published():
    case = preset("us-138kv").swing_case_at()
    assert math.degrees(math.atan2(case.wind, case.weight)) == pytest.approx(26.9, abs=0.15)


def test_the_tension_in_the_wind_keeps_the_conductors_unstressed_length():
    conductor = replace(preset("uk-275kv").conductor, load_temperature_c=None, swing_temperature_c=-15)
    everyday, case = 0.2 * 131_920, swing_case(conductor, 400)

    def unstressed(tension, load, temperature):
        return load**2 * 400**2 / (24 * tension**2) - tension / (67.3e3 * 484.5) - 19.3e-6 * temperature

    blown = unstressed(case.tension, math.hypot(15.8946, 300 * 0.0286), -15)
    assert blown == pytest.approx(unstressed(everyday, 15.8946, 5), abs=1e-7)


def test_a_limit_on_swing_without_a_wind_is_said_to_be_unchecked():
    verdict = judged(Profile([0, 300], [0, 0]), with_limits(design_with(), max_swing=50), {0: "T20", 300: "T20"})
    assert [(problem.severity, problem.rule) for problem in verdict.problems] == [("warning", "max_swing")]


@pytest.mark.parametrize(("at_rest", "margin", "status"), [(108, 0.5, "ok"), (109, -0.5, "violations")])
def test_the_side_margin_is_taken_at_the_spans_own_radius(at_rest, margin, status):
    profile, verdict = one_span(at_rest + 0.4 * RADII)
    span = verdict.spans[0]
    assert (span.side_margin, span.side_at, verdict.status) == (pytest.approx(margin), 150, status)
    chainage, floor = blowout_floor(span, profile, design_with(**BLOWOUT))
    assert floor == pytest.approx(at_rest + 0.4 * (2.5 + chainage * (300 - chainage) / 3000))


@pytest.mark.parametrize(("from_radius", "broken"), [(10, ("side_clearance",)), (11, ())])
def test_a_wall_counts_only_if_the_conductor_swings_that_far(from_radius, broken):
    barn = Landmark(140, 160, "obstacle", "Barn")
    _, verdict = one_span(np.where(from_radius <= RADII, 118, 104), ("right", "obstacle"), landmarks=(barn,))
    assert verdict.spans[0].broken == broken
    if broken:
        assert (
            "swung to the right, the conductor comes too near an obstacle (Barn) at 150 m" in verdict.errors[0].message
        )
    else:
        assert verdict.spans[0].side_margin is None


def test_a_conductor_that_swings_wider_than_was_surveyed_is_not_passed():
    profile = Profile([0, 300], [100, 100], side_floors=SideFloors([], np.arange(10.0), []))
    verdict = judged(profile, design_with(**BLOWOUT), {0: "T20", 300: "T20"})
    assert (verdict.status, verdict.spans[0].broken) == ("violations", ("side_clearance",))


def test_a_profile_without_its_sides_says_that_blowout_is_unchecked():
    verdict = judged(Profile([0, 300], [100, 100]), design_with(**BLOWOUT), {0: "T20", 300: "T20"})
    assert [(problem.severity, problem.rule) for problem in verdict.problems] == [("warning", "side_clearance")]


@pytest.mark.parametrize(("longest", "broken"), [(400, []), (350, [1]), (250, [0, 1])])
def test_a_types_longest_span_holds_on_both_its_sides(longest, broken):
    design = with_limits(design_with(clearance=5), max_span=longest)
    verdict = judged(Profile([0, 700], [0, 0]), design, {0: "T20", 300: "S20", 700: "T20"})
    assert [k for k, span in enumerate(verdict.spans) if span.broken == ("max_span",)] == broken


@pytest.mark.parametrize(
    ("values", "side"),
    [
        ({"clearance": 7}, 6),
        ({"clearance": 7, "side_clearance": 2}, 2),
        ({"clearance": 0}, 0.01),
        ({"max_span": 500}, 4),
    ],
)
def test_overriding_the_clearance_alone_moves_the_side_clearance_and_never_switches_it_off(values, side):
    assert design_with(**BLOWOUT).with_values(values).rules.side_clearance == side


def test_a_side_clearance_needs_its_angle():
    with pytest.raises(InputError, match="blowout_angle"):
        design_with(side_clearance=5)


def test_a_no_line_zone_is_an_error_and_length_has_its_price():
    profile = Profile(X, 0 * X, no_line=(X >= 100) & (X <= 120), cost_km=np.where(X >= 200, 1000, 0))
    verdict = judged(profile, replace(design_with(), cost_per_km=2000), {0: "T20", 300: "T20"})
    assert [(problem.rule, problem.start, problem.end) for problem in verdict.errors] == [("no_line", 100, 120)]
    assert (verdict.line_cost, verdict.total) == pytest.approx((600 + 100 + 5, 800 + 705))


def test_a_design_says_what_it_leaves_unchecked():
    safe = preset()
    assert safe.caveats() == []
    assert ["blow-out" in words for words in safe.with_values({"side_clearance": 0}).caveats()] == [True]
    without_creep = replace(safe, conductor=replace(safe.conductor, creep_k=None))
    assert ["creep_k" in words for words in without_creep.caveats()] == [True]
