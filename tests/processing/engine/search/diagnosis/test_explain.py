"""A section without a layout says where, why and what would do; and that is true."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from support.exhaustive import optimum, random_case
from support.ground import CATALOGUE, design, hills, shaped
from tower_spotter.processing.engine import Options, Pin, check, read_design, spot
from tower_spotter.processing.engine.units import FOOT

RELEASED = Path(__file__).parents[4] / "released" / "designs"
NEVER = Options(refine=False, extra_tension="never")


def verdict_of(profile, rules, options=NEVER, pins=()):
    return check(profile, rules, spot(profile, rules, options, pins))


def only_reason(profile, rules, options=NEVER, pins=()):
    verdict = verdict_of(profile, rules, options, pins)
    (reason,) = [problem for problem in verdict.problems if problem.severity == "error"]
    assert (verdict.status, verdict.cost) == ("incomplete", None)
    return reason


def remedied(rules, remedy):
    return rules.with_values({key.lower(): float(value) for key, value in (pair.split("=") for pair in remedy.split())})


def zone(start, end):
    return lambda x: (x > start) & (x < end)


def valley(depth, width):
    return lambda x: 200 - depth * np.maximum(1 - abs(x - 1500) / width, 0)


def test_a_zone_wider_than_the_longest_span():
    profile = shaped(6000, valley(20, 280), [(3000, 9)], no_tower=zone(1220, 1770))
    reason = only_reason(profile, design())
    assert reason.message == (
        "1,220 to 1,770 m: the no-tower zone needs a 550 m span; max_span is 540. "
        "The section from 0 to 3,000 m has no layout without that."
    )
    assert (reason.rule, reason.start, reason.end, reason.remedy) == ("max_span", 1220, 1770, "MAX_SPAN=550")
    assert verdict_of(profile, design()).sections[0].start == 3000
    assert verdict_of(profile, remedied(design(), reason.remedy)).status == "ok"


def test_the_change_is_a_round_number_in_the_designs_unit():
    profile, feet = shaped(3000, valley(20, 280), no_tower=zone(1220, 1770)), replace(design(), unit=FOOT)
    reason = only_reason(profile, feet)
    assert reason.remedy == f"MAX_SPAN={np.ceil(550 / 0.3048):.0f}"
    assert "a 1,805 ft span" in reason.message


def test_of_two_zones_the_wider_is_named():
    profile = shaped(4000, no_tower=lambda x: zone(800, 1210)(x) | zone(2500, 2920)(x))
    reason = only_reason(profile, design(max_span=400))
    assert (reason.start, reason.end, reason.remedy) == (2500, 2920, "MAX_SPAN=420")


def test_a_dip_names_the_weight_ratio_and_the_tension_tower_that_would_do():
    profile = shaped(3000, valley(200, 1000))
    reason = only_reason(profile, design())
    assert reason.rule == "min_weight_ratio"
    assert reason.start < 1500 < reason.end <= reason.start + 900 + 540
    assert "EXTRA_TENSION=needed" in reason.message
    assert verdict_of(profile, remedied(design(), reason.remedy)).status == "ok"
    extra = [t for t in verdict_of(profile, design(), Options()).towers if t.type.is_tension and not t.fixed]
    assert [abs(tower.chainage - 1500) < 300 for tower in extra] == [True]


def test_a_tall_obstacle_asks_for_taller_towers_never_for_less_clearance():
    profile = shaped(3000, top=lambda x: np.where(abs(x - 1500) < 20, 133.0, np.nan), no_tower=zone(1450, 1550))
    reason = only_reason(profile, design())
    more = float(re.search(r"add types ([\d.]+) m taller", reason.message)[1])
    assert (reason.rule, reason.remedy) == ("clearance", "")
    assert reason.start < 1500 < reason.end
    for by, status in ((more, "ok"), (more - 0.5, "incomplete")):
        taller = [replace(t, name=f"{t.name}+", height=31 + by) for t in CATALOGUE if t.height == 31]
        assert verdict_of(profile, design([*CATALOGUE, *taller])).status == status


def test_a_towers_own_limit_is_named():
    limited = design([replace(tower, max_wind_span=300) for tower in CATALOGUE])
    reason = only_reason(shaped(3000, no_tower=zone(1200, 1700)), limited)
    assert reason.rule == "max_wind_span"
    assert f"raise the catalogue's max_wind_span by {(500 + 150) // 2 - 300} m" in reason.message
    assert reason.start <= 1200 < 1700 <= reason.end


def test_max_section_without_extra_tension_towers():
    reason = only_reason(shaped(2100), design(max_section=2000))
    assert (reason.rule, reason.remedy) == ("max_section", "MAX_SECTION=2100")
    assert "EXTRA_TENSION=needed" in reason.message


def test_a_section_too_long_for_one_span_and_too_short_for_two():
    reason = only_reason(shaped(398), design(min_span=200, max_span=300))
    assert (reason.rule, reason.remedy) == ("min_span", "MIN_SPAN=198")


def test_two_rules_that_both_bar_the_way_are_both_named():
    profile, rules = shaped(3000, valley(40, 350), no_tower=zone(1150, 1850)), design(max_double_span=720)
    reasons = verdict_of(profile, rules).problems
    assert {reason.rule for reason in reasons} == {"max_span", "max_double_span"}
    assert {reason.remedy for reason in reasons} == {"MAX_SPAN=700 MAX_DOUBLE_SPAN=850"}
    assert verdict_of(profile, remedied(rules, reasons[0].remedy)).status == "ok"


def test_a_fixed_tower_that_is_to_blame_is_named():
    profile = shaped(3000, valley(35, 250))
    assert verdict_of(profile, design()).status == "ok"
    assert "free the fixed tower at 1,500 m" in only_reason(profile, design(), pins=[Pin(1500, height=16)]).message


def test_a_tension_height_that_is_to_blame_is_named():
    profile = shaped(480, no_tower=zone(0, 480))
    assert "leave TENSION_HEIGHT empty" in only_reason(profile, design(), replace(NEVER, tension_height=16)).message


def test_what_nothing_cures_is_still_located():
    profile = shaped(2000, top=lambda x: np.where(abs(x - 1200) < 5, 700.0, np.nan))
    reason = only_reason(profile, design(), replace(NEVER, site_step=50))
    assert reason.rule == "no_layout"
    assert reason.start <= 1200 <= reason.end <= reason.start + 540


@pytest.mark.parametrize("rules", [design(), read_design(RELEASED / "uk-132kv.ini")], ids=["constants", "conductor"])
def test_in_the_mountains_each_remedy_works_and_a_notch_less_does_not(rules):
    tried, options = 0, replace(NEVER, site_step=20)
    for seed in range(10):
        profile = hills(seed, 1800, 70)
        for reason in [p for p in verdict_of(profile, rules, options).problems if p.remedy][:1]:
            assert verdict_of(profile, remedied(rules, reason.remedy), options).status == "ok"
            *others, (key, value) = (pair.split("=") for pair in reason.remedy.split())
            notch = {"MIN_WEIGHT_RATIO": 0.01, "MIN_SPAN": 1}.get(key, -1)
            less = " ".join([*map("=".join, others), f"{key}={float(value) + notch:.2f}"])
            assert verdict_of(profile, remedied(rules, less), options).status == "incomplete"
            tried += 1
    assert tried >= 4


def test_sections_that_fail_only_together_get_a_remedy_that_suits_them_all():
    """The long first span needs a tall tower. The next would hang from it unless tall too, and so the one after that;
    but that one is pinned low."""
    limited = design([replace(t, min_weight_span=0) if t.is_tension else t for t in CATALOGUE if t.height != 22])
    corners = [(490, 9), (590, 9), (690, 9), (790, 9)]
    profile, pins = (
        shaped(890, angle_points=corners, no_tower=lambda x: x < 490),
        [Pin(0, height=31), Pin(790, height=16)],
    )
    assert verdict_of(profile, limited).status == "ok"
    reason = only_reason(profile, limited, pins=pins)
    assert "free the fixed tower at 790 m" in reason.message
    by = float(re.search(r"lower the catalogue's min_weight_span by (\d+) m", reason.message)[1])
    lift = 1750 * np.arcsinh(15 / (2 * 1750 * np.sinh(50 / 1750))) - 100
    assert by == np.ceil(lift)


def test_the_1967_method_says_when_it_is_itself_to_blame():
    cases = (random_case(seed) for seed in range(200))
    verdicts = ((c, verdict_of(c.profile, c.design, replace(c.options, method="1967"))) for c in cases if optimum(c))
    verdict = next(verdict for _, verdict in verdicts if verdict.status != "ok")
    assert [(problem.rule, problem.remedy) for problem in verdict.problems] == [("method", "METHOD=exact")]


def test_a_remedy_for_the_1967_method_includes_the_method_it_was_tried_with():
    profile = shaped(3000, valley(20, 280), no_tower=zone(1220, 1770))
    assert only_reason(profile, design(), replace(NEVER, method="1967")).remedy == "MAX_SPAN=550 METHOD=exact"


def test_two_fixed_towers_that_are_each_to_blame_are_both_named():
    profile = shaped(1500, top=lambda x: np.where((abs(x - 500) < 5) | (abs(x - 1000) < 5), 115.0, np.nan))
    pins = [Pin(at, design().tower("S16")) for at in (250, 500, 1000)]
    message = only_reason(profile, design(), replace(NEVER, site_step=19), pins).message
    assert message.endswith("; free the fixed tower at 500 m and free the fixed tower at 1,000 m.")
