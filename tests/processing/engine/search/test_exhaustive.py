"""The search against trying every layout, with each rule alone and with all together."""

from dataclasses import replace

import pytest

from support.exhaustive import FEATURES, Case, optimum, random_case
from support.ground import CATALOGUE, design, hills
from support.haste import set_headroom
from tower_spotter.processing.engine import Options
from tower_spotter.processing.engine.check import check
from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.engine.search import blowout, clearance, labels, sweep, weight_bound
from tower_spotter.processing.engine.search.planner import Surroundings, grid_slots, plan
from tower_spotter.processing.engine.search.sites import fixed_places
from tower_spotter.processing.engine.search.stretch import Job

ALLOWANCE = 0.011
MIXES = [
    (),
    *((feature,) for feature in FEATURES),
    ("angles", "families"),
    ("angles", "even_costs"),
    ("pins", "max_section"),
    ("angles", "land", "pins", "families", "extra_tension"),
    ("swing", "small_angles"),
    ("blowout", "parabola"),
    ("blowout", "angles", "land", "pins", "families", "extra_tension"),
    ("small_angles", "max_section"),
    ("type_spans", "families"),
    ("angles", "land", "pins", "families", "extra_tension", "max_section", "parabola"),
    FEATURES[:-3],
]


def searched(case, **options):
    """(cost, sum of squared spans), or None. Stops short of saying why, which is tested elsewhere."""
    job = Job(case.profile, case.design, replace(case.options, **options))
    slots = grid_slots(job, fixed_places(case.profile, case.design, job.options, case.pins))
    verdict = check(case.profile, case.design, plan(job, slots, Surroundings(), SILENT))
    assert verdict.status == "ok" or any(slot.stage is None for slot in slots)
    assert not any(part.broken for part in (*verdict.towers, *verdict.spans))
    return (verdict.cost, sum(span.length**2 for span in verdict.spans)) if verdict.status == "ok" else None


def compare(features, seeds):
    solved = 0
    for seed in seeds:
        case = random_case(seed, features)
        found, best = searched(case), optimum(case)
        if found != (best and pytest.approx(best, abs=1e-6)):
            # The search may pass over a layout that has less than its allowance to spare.
            careful = optimum(case, ALLOWANCE)
            assert careful != best, seed
            assert (best or (1e99,)) <= (found or (1e99,)) <= (careful or (1e99,)), seed
        solved += found is not None
    assert solved >= len(seeds) / 4


@pytest.mark.parametrize("features", MIXES, ids=lambda features: "+".join(features) or "plain")
def test_finds_the_cheapest_layout_and_of_equals_the_most_even(features):
    compare(features, range(30))


@pytest.mark.parametrize("feature", ["blowout", "swing", "small_angles", "type_spans"])
def test_each_rule_decides_some_of_the_cases_that_it_is_compared_on(feature):
    def without(case):
        types = [replace(t, max_swing=None, max_span=None) for t in case.design.catalogue]
        types = [t if t.is_tension else replace(t, max_angle=None) for t in types]
        plain = replace(case.design, catalogue=tuple(types))
        return replace(case, design=plain, profile=replace(case.profile, side_floors=None))

    cases = [random_case(seed, (feature,)) for seed in range(30)]
    assert sum(searched(case) != searched(without(case)) for case in cases) >= 8


@pytest.mark.parametrize("headroom", [(0.0, 0.0, 0.01), (0.0, 50.0), ()], ids=["low", "high", "none"])
def test_the_ceilings_change_nothing_but_the_time(headroom, monkeypatch):
    set_headroom(monkeypatch, headroom)
    compare(("angles", "families"), range(100, 125))
    compare(("angles", "max_section"), range(100, 110))
    compare(("blowout", "swing", "angles"), range(100, 115))


def test_working_in_smaller_pieces_changes_nothing(monkeypatch):
    set_headroom(monkeypatch, (0.0, 0.01, 1.0))
    for module, name in (
        (weight_bound, "MAX_BUNDLES"),
        (sweep, "MAX_PAIRS"),
        (labels, "FEW_PAIRS"),
        (labels, "MANY_LABELS"),
        (clearance, "CHUNK"),
        (blowout, "CHUNK"),
    ):
        monkeypatch.setattr(module, name, 2)
    compare(("families",), range(200, 220))
    compare(("max_section",), range(200, 205))
    compare(("blowout", "swing", "small_angles"), range(200, 210))


@pytest.mark.parametrize("seed", range(4))
def test_on_steep_ground_the_bounds_hide_nothing_that_a_sweep_without_them_finds(seed, monkeypatch):
    limited = [replace(t, max_weight_span=700, min_weight_span=None if t.is_tension else 120) for t in CATALOGUE]
    options = Options(site_step=25, extra_tension="cheaper")
    case = Case(hills(seed, 3500, 55, leg=1700), design(limited, max_section=1200), options)
    bounded = searched(case)
    set_headroom(monkeypatch, ())
    assert bounded is not None
    assert searched(case) == pytest.approx(bounded)


def test_the_1967_method_is_sound_but_sometimes_dearer_and_sometimes_finds_nothing():
    dearer = missed = same = 0
    for seed in range(200):
        case = random_case(seed)
        old, best = searched(case, method="1967"), optimum(case)
        if old:
            assert old[0] >= best[0]
            dearer, same = dearer + (old[0] > best[0]), same + (old[0] == best[0])
        missed += bool(best and not old)
    assert dearer > 0
    assert missed > 0
    assert same > dearer + missed


def test_the_1967_method_is_exact_without_the_three_tower_rules():
    for seed in range(30):
        case = random_case(seed, ("angles",))
        rules = replace(case.design.rules, max_double_span=None, min_weight_ratio=None)
        case = replace(case, design=replace(case.design, rules=rules))
        assert (searched(case, method="1967") or [None])[0] == (searched(case) or [None])[0]


@pytest.mark.parametrize(
    "eased",
    [{"clearance": 6}, {"max_span": 560}, {"min_span": 60}, {"max_double_span": 900}, {"min_weight_ratio": 0.1}],
    ids=lambda eased: next(iter(eased)),
)
def test_a_relaxed_rule_never_costs_more(eased):
    compared = 0
    for seed in range(25):
        case = random_case(seed, ("angles", "land"))
        strict = searched(case, site_step=20)
        if strict and getattr(case.design.rules, next(iter(eased))) is not None:
            assert searched(replace(case, design=case.design.with_values(eased)), site_step=20)[0] <= strict[0]
            compared += 1
    assert compared >= 8


def test_extra_tension_towers_are_needed_only_where_nothing_else_will_do():
    rescued = spared = 0
    for seed in range(120):
        case = random_case(seed, ("extra_tension",))
        without = optimum(replace(case, options=replace(case.options, extra_tension="never")), ALLOWANCE)
        found, best = searched(case, extra_tension="needed"), without or optimum(case, ALLOWANCE)
        assert (found and found[0]) == (best and best[0]), seed
        rescued += bool(best and not without)
        spared += bool(without and optimum(case)[0] < without[0])
    assert rescued > 0
    assert spared > 0
