"""`spot` and `respot` on cases whose answer follows from a formula, and properties of what they return."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.ground import CATALOGUE, design, hills, shaped
from tower_spotter.processing.engine import InputError, Layout, Options, Pin, Profile, TowerType, check, spot
from tower_spotter.processing.engine.errors import Cancelled
from tower_spotter.processing.engine.progress import Progress
from tower_spotter.processing.engine.search import chain
from tower_spotter.processing.engine.spot import respot

GRID = Options(refine=False)
ONE_HEIGHT = [tower for tower in CATALOGUE if tower.height == 22]


def spotted(profile, rules, options=GRID, pins=()):
    return check(profile, rules, spot(profile, rules, options, pins))


@pytest.mark.parametrize("length", [400, 410, 1200, 2000, 2010, 3330])
def test_on_level_ground_the_spans_are_the_fewest_that_clear_and_even(length):
    longest = 2 * 1400 * math.acosh(1 + (22 - 7) / 1400) // 10 * 10
    verdict = spotted(shaped(length), design(ONE_HEIGHT))
    spans = [span.length for span in verdict.spans]
    assert len(spans) == math.ceil(length / longest)
    assert max(spans) - min(spans) <= 10


@pytest.mark.parametrize(
    ("curve", "sag"), [("catenary", 1400 * (math.cosh(250 / 1400) - 1)), ("parabola", 250**2 / 2800)]
)
@pytest.mark.parametrize(("spare", "towers"), [(0.011, 2), (-0.001, 3)])
def test_clearance_is_kept_to_the_millimetre_and_little_is_wasted(curve, sag, spare, towers):
    catalogue = [replace(tower, height=7 + sag + spare) for tower in ONE_HEIGHT]
    profile = Profile([0, 500], [100, 100])
    assert len(spot(profile, replace(design(catalogue), curve=curve), GRID).towers) == towers


@pytest.mark.parametrize(("over", "heights"), [(-0.02, [22, 22]), (0.002, [22, 31])])
def test_a_sharp_ridge_between_two_sites_is_cleared(over, heights):
    ridge = 22 - 7 - 1400 * (math.cosh(153 / 1400) - 1) + over
    profile = Profile([0, 152.9, 153, 153.1, 306], [0, 0, ridge, 0, 0], no_tower=True)
    rules = design([tower for tower in CATALOGUE if tower.height > 16])
    assert sorted(tower.type.height for tower in spot(profile, rules, GRID).towers) == heights


def test_sites_count_from_the_start_of_each_leg():
    verdict = spotted(shaped(2500, angle_points=[(1234.5, 20)]), design(), replace(GRID, site_step=25))
    offsets = [t.chainage - 1234.5 * (t.chainage > 1234.5) for t in verdict.towers if not t.fixed]
    assert len(offsets) >= 4
    assert all(offset % 25 == 0 for offset in offsets)


def test_a_section_shorter_than_min_span_is_one_span():
    verdict = spotted(shaped(900, angle_points=[(400, 20), (440, -20)]), design())
    assert verdict.status == "ok"
    assert 40 in [span.length for span in verdict.spans]


@pytest.mark.parametrize(("asked", "height"), [(22, 22), (17, 22), (1, 16)])
def test_tension_height_is_that_or_the_next_one_up(asked, height):
    verdict = spotted(hills(1, 3000, leg=1000), design(), replace(GRID, tension_height=asked))
    assert {tower.type.height for tower in verdict.towers if tower.type.is_tension} == {height}


def test_an_angle_beyond_every_tower_leaves_the_route_without_a_cost():
    verdict = spotted(shaped(1600, angle_points=[(800, 75)]), design())
    assert (verdict.status, verdict.cost) == ("incomplete", None)
    assert [(p.rule, p.start) for p in verdict.problems] == [("max_angle", 800)]


def test_a_hole_costs_only_its_own_section():
    profile = shaped(3000, lambda x: np.where(abs(x - 1500) <= 20, np.nan, 100), [(1000, 9), (2000, 9)])
    verdict = spotted(profile, design(), Options())
    assert [(p.rule, p.start, p.end) for p in verdict.problems] == [("ground", 1480, 1520)]
    assert [(s.start, s.end) for s in verdict.sections] == [(0, 1000), (2000, 3000)]


def test_max_section_takes_the_fewest_tension_towers():
    verdict = spotted(shaped(9100), design(max_section=3000))
    assert verdict.status == "ok"
    assert len(verdict.sections) == 4


def test_a_pin_may_stand_in_a_no_tower_zone_with_a_warning():
    verdict = spotted(shaped(1500, no_tower=lambda x: abs(x - 700) < 50), design(), Options(), [Pin(703.3, height=23)])
    assert [(t.chainage, t.type.name) for t in verdict.towers if t.pinned] == [(703.3, "S25")]
    assert (verdict.status, [p.severity for p in verdict.problems]) == ("ok", ["warning"])


@pytest.mark.parametrize(
    ("options", "pins", "words"),
    [
        (Options(site_step=0.001), [], "SITE_STEP is 0.001 m.* make it 0.54 m or more"),
        (Options(tension_height=32), [], "TENSION_HEIGHT is 32 m, but the tallest terminal tower is 31 m"),
        (GRID, [Pin(500, kind="suspension")], "at 500 m is a suspension tower at an angle point"),
        (GRID, [Pin(200, height=40)], "at 200 m is 40 m high"),
        (GRID, [Pin(1200)], "beyond the ends"),
        (GRID, [Pin(200, height=16), Pin(200, height=22)], "same place"),
        (GRID, [Pin(200, kind="tensoin")], "did you mean 'tension'"),
    ],
)
def test_what_cannot_be_searched_is_refused(options, pins, words):
    with pytest.raises(InputError, match=words):
        spot(shaped(1000, angle_points=[(500, 10)]), design(), options, pins)


def test_a_section_too_large_to_search_is_refused():
    with pytest.raises(InputError, match="raise SITE_STEP"):
        spot(Profile([0, 100_000], [0, 0]), design(), Options(site_step=0.6))


def test_a_catalogue_too_large_to_search_is_refused():
    many = [TowerType(f"X{i}", "suspension", 10 + i / 10, 500 + i) for i in range(260)]
    with pytest.raises(InputError, match="keep it to 250"):
        spot(shaped(500), design([*many, *CATALOGUE]))


@pytest.mark.parametrize("factor", [1e-6, 0.01, 1e7])
def test_the_currency_does_not_change_the_layout(factor):
    profile, scaled = hills(4, 4000, leg=1500), design([replace(t, cost=t.cost * factor) for t in CATALOGUE])
    found = [[(t.chainage, t.type.name) for t in spot(profile, d).towers] for d in (design(), scaled)]
    assert found[0] == found[1]


def test_letting_go_of_tables_changes_nothing(monkeypatch):
    profile = hills(2, 12_000, 45, leg=1200)
    held = spotted(profile, design())
    monkeypatch.setattr(chain, "KEPT_SPANS", 1)
    assert held.status == "ok"
    assert spotted(profile, design()).cost == held.cost


def test_progress_ends_at_one_and_its_listener_can_cancel():
    heard = []
    spot(hills(1, 3000), design(), progress=Progress(heard.append))
    assert len(heard) > 20
    assert (min(heard), heard[-1]) == (0, 1)

    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        spot(hills(1, 3000), design(), progress=Progress(cancel))


@given(st.integers(0, 10**6), st.sampled_from([5, 25, 40]), st.sampled_from([500, 1200]))
def test_refining_is_sound_and_never_dearer(seed, relief, leg):
    profile = hills(seed, 2500, relief, leg)
    coarse, fine = spotted(profile, design()), spotted(profile, design(), Options())
    assert coarse.status == fine.status == "ok"
    assert fine.cost <= coarse.cost


def test_refining_finds_the_cheaper_tower_that_only_fits_between_two_sites():
    longest = 2 * 1400 * math.acosh(1 + (22 - 7) / 1400)
    rules, profile = design([tower for tower in CATALOGUE if tower.height > 21]), shaped(int(longest) * 2)
    heights = [[tower.type.height for tower in spot(profile, rules, o).towers] for o in (GRID, Options())]
    assert int(longest) % 10
    assert heights == [[22, 25, 22], [22, 22, 22]]


def test_respotting_an_optimum_finds_its_cost_again():
    profile = hills(3, 6000, leg=2000)
    layout = spot(profile, design(), GRID)
    bare = Layout(
        tuple(t for t in layout.towers if t.type.is_tension or not profile.corners[1] < t.chainage < profile.corners[2])
    )
    again = respot(profile, design(), GRID, bare, 3000, 3000)
    assert check(profile, design(), bare).status == "violations"
    assert check(profile, design(), again).cost == check(profile, design(), layout).cost


def test_respotting_keeps_pins_and_all_outside_the_section():
    profile = hills(3, 6000, leg=2000)
    start, end = profile.corners[1:3]
    towers = list(spot(profile, design()).towers)
    i = next(i for i, tower in enumerate(towers) if tower.chainage > start + 600)
    towers[i] = replace(towers[i], chainage=towers[i].chainage + 111.1, pinned=True)
    again = respot(profile, design(), Options(), Layout(tuple(towers)), start, end)
    assert check(profile, design(), again).status == "ok"
    assert {t for t in towers if t.pinned or not start < t.chainage < end} <= set(again.towers)


def test_respotting_keeps_the_limits_of_the_tower_it_shares_with_the_next_section():
    rules = design([replace(t, max_wind_span=330) if t.kind == "tension" else t for t in CATALOGUE])
    profile = shaped(2000, angle_points=[(420, 10)])
    layout = spot(profile, rules, GRID, [Pin(420, rules.tower("A31")), Pin(0, rules.tower("T31"))])
    first = (layout.towers[0], next(t for t in layout.towers if t.chainage == 420))
    verdict = check(profile, rules, respot(profile, rules, GRID, Layout(first), 420, 2000))
    assert verdict.status == "ok"
    assert verdict.spans[1].length <= 2 * 330 - 420


def test_respotting_a_section_without_a_layout_says_why_and_keeps_the_rest():
    profile = shaped(3000, angle_points=[(1000, 9), (2000, 9)])
    layout = spot(profile, design(), GRID)
    barred = replace(profile, no_tower=abs(profile.chainage - 1500) < 275)
    again = respot(barred, design(max_double_span=None), GRID, layout, 1000, 2000)
    assert [(gap.start, gap.end, bool(gap.reasons)) for gap in again.gaps] == [(1000, 2000, True)]
    assert again.towers == tuple(t for t in layout.towers if not 1000 < t.chainage < 2000)


def test_respotting_never_makes_a_sound_section_dearer():
    profile = hills(5, 3000)
    fine = spot(profile, design(), Options(site_step=5))
    coarse = Options(site_step=100, refine=False)
    assert spotted(profile, design(), coarse).cost > check(profile, design(), fine).cost
    assert respot(profile, design(), coarse, fine, 0, 3000) == fine
