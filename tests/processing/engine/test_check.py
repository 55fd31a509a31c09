"""The checker against closed forms. Unless a test says otherwise the curve is the parabola, with c = 1500 m hot and
2000 m cold: a level span L sags L^2 / 12000, and a rise h moves its cold low point by 2000 h / L."""

import math
from dataclasses import replace

import numpy as np
import pytest

from support.lines import CATALOGUE, design_with
from tower_spotter.processing.engine.check import check
from tower_spotter.processing.engine.conductor import Conductor, Constants
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.layout import Gap, Layout, Problem, Tower
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.units import FOOT

LEVEL = Profile([0, 700], [100, 100])
DIP = Profile([0, 300, 700], [100, 88, 100])
LINE = {0: "T20", 300: "S20", 700: "T20"}
DIP_WEIGHT = 350 - 2000 * 12 / 300 - 2000 * 12 / 400  # 210 m


def judged(towers=LINE, profile=LEVEL, pinned=(), gaps=(), notes=(), **design):
    design = design.pop("design", None) or design_with(**{"clearance": 5.0, **design})
    layout = Layout(tuple(Tower(at, design.tower(name), at in pinned) for at, name in towers.items()), gaps)
    return check(profile, design, layout, notes)


def found(verdict):
    return [(problem.severity, problem.rule, problem.start, problem.end) for problem in verdict.problems]


def broken(verdict):
    return {key for part in (*verdict.towers, *verdict.spans) for key in part.broken}


def with_limits(**limits):
    return tuple(replace(tower, **limits) if tower.name == "S20" else tower for tower in CATALOGUE)


def test_the_figures_of_a_level_line():
    verdict = judged()
    assert (verdict.status, verdict.cost, verdict.problems) == ("ok", 900, ())
    assert [(t.number, t.section, t.fixed, t.level, t.span_ahead) for t in verdict.towers] == [
        (1, 1, "end", 120, 300),
        (2, 1, "", 120, 400),
        (3, 1, "end", 120, None),
    ]
    assert [(t.wind_span, t.weight_span, t.weight_ratio) for t in verdict.towers] == [
        (150, 150, 0.5),
        (350, 350, 0.5),
        (200, 200, 0.5),
    ]
    figures = np.array([(span.sag, span.margin, span.margin_at) for span in verdict.spans])
    assert figures == pytest.approx(np.array([(7.5, 7.5, 150), (40 / 3, 5 / 3, 500)]))
    assert verdict.min_margin == pytest.approx(5 / 3)
    assert verdict.sections[0].ruling_span == pytest.approx(math.sqrt((300**3 + 400**3) / 700))


def test_the_catenary_sags_by_its_cosh():
    span = judged(curve="catenary").spans[1]
    assert span.margin == pytest.approx(15 - 1500 * (math.cosh(200 / 1500) - 1))
    assert span.conductor_length == pytest.approx(3000 * math.sinh(200 / 1500))


@pytest.mark.parametrize(
    ("rule", "value", "stricter", "where"),
    [
        ("clearance", 20 - 40 / 3, 0.01, (300, 700)),
        ("max_span", 400, -0.01, (300, 700)),
        ("min_span", 300, 0.01, (0, 300)),
        ("max_double_span", 700, -0.01, (300, 300)),
        ("min_weight_ratio", DIP_WEIGHT / 700, 1e-4, (300, 300)),
        ("max_section", 700, -0.01, (0, 700)),
        ("max_wind_span", 350, -0.01, (300, 300)),
        ("max_weight_span", DIP_WEIGHT, -0.01, (300, 300)),
        ("min_weight_span", DIP_WEIGHT, 0.01, (300, 300)),
    ],
)
def test_each_rule_just_kept_and_just_broken(rule, value, stricter, where):
    def under(limit):
        own = rule.endswith(("wind_span", "weight_span"))
        return judged(profile=DIP, **({"catalogue": with_limits(**{rule: limit})} if own else {rule: limit}))

    assert (under(value).status, under(value).problems) == ("ok", ())
    verdict = under(value + stricter)
    assert (verdict.status, verdict.cost) == ("violations", 900)
    assert (found(verdict), broken(verdict)) == ([("error", rule, *where)], {rule})


@pytest.mark.parametrize(
    ("land", "rules", "governs"),
    [
        ({"top": 109.5}, {"obstacle_clearance": 3}, "obstacle"),
        ({"top": 109.5, "is_surface": True}, {"obstacle_clearance": 3}, "surface"),
        ({"crossing": 12.5}, {}, "crossing"),
        ({"highest": 107.5}, {}, "ground"),
    ],
)
@pytest.mark.parametrize("excess", [0, 0.01])
def test_whatever_raises_the_floor_at_midspan(land, rules, governs, excess):
    (name, value), *others = land.items()
    nothing = 100 if name == "highest" else np.nan
    values = [nothing, nothing, value + excess, value + excess, nothing, nothing]
    profile = Profile([0, 139.999, 140, 160, 160.001, 300], [100] * 6, **{name: values}, **dict(others))
    verdict = judged({0: "T20", 300: "T20"}, profile, **rules)
    (span,) = verdict.spans
    assert (span.margin, span.margin_at) == pytest.approx((-excess, 150), abs=1e-9)
    assert (span.governs, broken(verdict)) == (governs, {"clearance"} if excess else set())


def test_three_tower_rules_do_not_bind_at_a_tension_tower_which_starts_a_section():
    verdict = judged({**LINE, 300: "A30-20"}, DIP, max_double_span=600, min_weight_ratio=0.35, max_section=400)
    assert verdict.status == "ok"
    assert [(s.number, s.start, s.end, s.ruling_span) for s in verdict.sections] == [
        (1, 0, 300, 300),
        (2, 300, 700, 400),
    ]


def test_a_pinned_suspension_tower_may_stand_close_but_keeps_the_three_tower_rules():
    verdict = judged(profile=DIP, pinned=[300], min_span=301, min_weight_ratio=0.35)
    assert (verdict.towers[1].fixed, broken(verdict)) == ("pinned", {"min_weight_ratio"})


@pytest.mark.parametrize(("depth", "problems"), [(29.99, []), (30.01, [("warning", "uplift", 300, 300)])])
def test_uplift_is_always_a_warning(depth, problems):
    verdict = judged(profile=Profile([0, 300, 700], [100, 100 - depth, 100]))
    assert verdict.towers[1].weight_span == pytest.approx(350 - depth * (2000 / 300 + 2000 / 400))
    assert (verdict.status, found(verdict)) == ("ok", problems)


def test_a_missing_cold_constant_is_a_warning_and_the_hot_one_serves():
    verdict = judged(profile=DIP, cold=None)
    assert found(verdict) == [("warning", "catenary_cold", 0, 700)]
    assert verdict.towers[1].weight_span == pytest.approx(350 - 1500 * 12 / 300 - 1500 * 12 / 400)


def test_each_section_is_strung_to_its_own_ruling_span():
    zebra = Conductor(484.5, 28.6, 1620.8, 67.3, 19.3e-6, 131.92, 15, 20, 75, -5, 350)
    design = replace(design_with(), conductor=zebra, constants=Constants())
    weight, everyday = 1.6208 * 9.80665, 0.2 * 131_920
    for span in judged({**LINE, 300: "A30-20"}, design=design).spans:
        slack = span.length**2 / 24 * (1 / span.hot**2 - (weight / everyday) ** 2)
        assert slack == pytest.approx(19.3e-6 * 60 + (span.hot * weight - everyday) / (67.3e3 * 484.5))


@pytest.mark.parametrize(("pinned", "severity", "status"), [([], "error", "violations"), ([300], "warning", "ok")])
def test_a_no_tower_zone_and_a_cost_zone(pinned, severity, status):
    inside = np.array([0, 0, 1, 1, 0, 0])
    profile = Profile([0, 299.999, 300, 350, 350.001, 700], [100] * 6, no_tower=inside, extra_cost=55 * inside)
    verdict = judged(profile=profile, pinned=pinned)
    assert (verdict.status, verdict.cost, found(verdict)) == (status, 955, [(severity, "no_tower", 300, 300)])
    outside = judged({0: "T20", 299.99: "S20", 700: "T20"}, profile)
    assert (outside.status, outside.cost) == ("ok", 900)


@pytest.mark.parametrize(
    ("name", "angle", "status", "words"),
    [
        ("A30-20", -30, "ok", None),
        ("A30-20", -30.1, "violations", "turns 30.1° at tower 2, but A30-20 takes only 30°"),
        ("S20", 1, "violations", "S20 takes only 0°"),
        ("A90-20", 91, "incomplete", "no tension tower has a max_angle over 90°"),
        ("A90-20", 180, "incomplete", "doubles back"),
    ],
)
def test_the_tower_at_an_angle_point(name, angle, status, words):
    verdict = judged({**LINE, 300: name}, replace(LEVEL, angle_points=((300, angle),)))
    assert (verdict.status, verdict.towers[1].fixed, verdict.towers[1].angle) == (status, "angle", angle)
    assert [words in problem.message for problem in verdict.problems] == [True] * bool(words)


def test_a_terminal_tower_may_turn_what_no_tension_tower_can():
    catalogue = tuple(tower for tower in CATALOGUE if not tower.name.startswith("A90"))
    verdict = judged({**LINE, 300: "T20"}, replace(LEVEL, angle_points=((300, 80),)), catalogue=catalogue)
    assert (verdict.status, verdict.problems) == ("ok", ())


def test_an_angle_point_without_a_tower():
    verdict = judged(profile=replace(LEVEL, angle_points=((400, 20),)))
    assert (verdict.status, found(verdict)) == ("violations", [("error", "angle_point", 400, 400)])
    assert [span.broken for span in verdict.spans] == [(), ("angle_point",)]


def test_an_angle_beyond_every_tower_is_named_even_without_a_tower():
    verdict = judged(profile=replace(LEVEL, angle_points=((400, 120),)))
    assert verdict.status == "incomplete"
    assert "max_angle" in [problem.rule for problem in verdict.problems]


def test_a_suspension_tower_cannot_end_a_line():
    verdict = judged({**LINE, 700: "S20"})
    assert (verdict.status, found(verdict)) == ("violations", [("error", "terminal", 700, 700)])


@pytest.mark.parametrize(
    ("towers", "ends"), [({0: "T20", 300: "T20"}, [700]), ({300: "S20"}, [0, 700]), ({}, [0, 700])]
)
def test_a_line_that_stops_short_has_no_cost(towers, ends):
    verdict = judged(towers)
    assert (verdict.status, verdict.cost) == ("incomplete", None)
    assert found(verdict) == [("error", "terminal", end, end) for end in ends]


def test_the_loads_of_a_tower_with_a_span_missing_are_not_judged():
    verdict = judged({0: "T20", 300: "S20"}, catalogue=with_limits(min_weight_span=200))
    assert found(verdict) == [("error", "terminal", 700, 700)]


def test_two_towers_in_one_place():
    verdict = judged({**LINE, 300.001: "S25"})
    assert (verdict.status, len(verdict.spans)) == ("violations", 2)
    assert [tower.broken for tower in verdict.towers] == [(), ("duplicate",), ("duplicate",), ()]


def test_unknown_ground_is_never_passed():
    verdict = judged(profile=Profile([0, 300, 450, 460, 470, 700], [100, 100, 100, np.nan, 100, 100]))
    assert (verdict.status, verdict.cost, found(verdict)) == ("incomplete", None, [("error", "ground", 300, 700)])
    assert "unknown from 450 m" in verdict.problems[0].message
    assert verdict.min_margin == pytest.approx(7.5)


def test_no_span_crosses_a_gap_until_a_tower_is_put_in_it():
    reason = Problem(350, 600, "error", "max_span", "Too wide.")
    towers, gaps = {**LINE, 300: "A30-20"}, (Gap(300, 700, (reason,)),)
    verdict = judged(towers, gaps=gaps)
    assert (verdict.status, verdict.cost, verdict.problems, len(verdict.spans)) == ("incomplete", None, (reason,), 1)
    mended = judged({**towers, 500: "S20"}, gaps=gaps)
    assert (mended.status, mended.cost, len(mended.spans)) == ("ok", 1100, 3)


@pytest.mark.parametrize(("severity", "status"), [("warning", "ok"), ("error", "violations")])
def test_notes_count_like_any_other_problem(severity, status):
    assert judged(notes=[Problem(1, 1, severity, "off_route", "Far.")]).status == status


@pytest.mark.parametrize("chainage", [-5, 900, math.nan])
def test_a_tower_beyond_the_profile_is_refused(chainage):
    with pytest.raises(InputError, match="profile, which runs from 0 to 700 m"):
        judged({**LINE, chainage: "T20"})


def test_a_span_too_long_to_compute_is_too_low_and_not_over_unknown_ground():
    verdict = judged({0: "T20", 1.9e6: "T20"}, Profile([0, 1.9e6], [0, 0]), curve="catenary")
    assert (verdict.status, broken(verdict)) == ("violations", {"clearance", "max_span"})
    assert max(len(problem.message) for problem in verdict.problems) < 200


def test_messages_are_in_the_designs_unit():
    verdict = judged({0: "T20", 304.8: "T20"}, Profile([0, 304.8], [0, 0]), unit=FOOT, max_span=274.32)
    assert verdict.problems[0].message == "0 to 1,000 ft: the span is 1,000 ft; max_span is 900."
