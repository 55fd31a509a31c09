import math
from dataclasses import replace

import numpy as np
import pytest

from support.drawn import DESIGN, checked
from support.exported import crossed
from tower_spotter.processing.documents.crossing_clearances import crossing_clearances
from tower_spotter.processing.engine.layout import Gap
from tower_spotter.processing.engine.profile import Landmark, Profile


def catenary(at, start, end, first, last, c=1600):
    half = (end - start) / 2
    low = start + half - c * np.arcsinh((last - first) / (2 * c * np.sinh(half / c)))
    return first + c * (np.cosh((at - low) / c) - np.cosh((start - low) / c))


@pytest.mark.parametrize("seed", range(10))
def test_the_clearance_achieved_is_the_least_over_the_crossing(seed):
    random = np.random.default_rng(seed)
    x = np.arange(0.0, 701, 50)
    ground = 100 + random.normal(0, 2, len(x))
    highest, (start, end) = ground + random.uniform(0, 1, len(x)), np.sort(random.uniform(0, 700, 2))
    profile = Profile(x, ground, highest=highest, landmarks=(Landmark(start, end, "crossing", "Lane", 5),))
    (found,) = crossing_clearances(checked(profile, [0, 300, 700]), DESIGN)
    at, (a, b, c) = np.linspace(start, end, 200_001), ground[[0, 6, 14]] + (21, 24, 21)
    conductor = np.where(at < 300, catenary(at, 0, 300, a, b), catenary(at, 300, 700, b, c))
    assert found.achieved == pytest.approx((conductor - np.interp(at, x, highest)).min(), abs=0.001)
    assert found.needed == 7  # never less than over open ground


def test_a_crossing_of_no_width_has_the_height_at_its_place():
    profile = Profile([0, 700], [100, 100], landmarks=(Landmark(150, 150, "crossing", "Wire", 9),))
    (found,) = crossing_clearances(checked(profile, [0, 300, 700]), DESIGN)
    assert found.achieved == pytest.approx(catenary(150, 0, 300, 21, 24), abs=0.001)


def test_a_crossing_that_reaches_into_a_gap_is_not_checked():
    (found,) = crossing_clearances(crossed(("Lane", 290, 320, 8), gaps=[Gap(300, 700)]), DESIGN)
    assert math.isnan(found.achieved)
    assert found.words(DESIGN) == "needs 8 m, not checked"


def test_a_breach_of_millimetres_is_not_rounded_away():
    needed = float(catenary(100, 0, 300, 21, 24)) + 0.004
    result = crossed(("Lane", 90, 100, needed))
    (found,) = crossing_clearances(result, DESIGN)
    assert result.verdict.status == "violations"
    assert found.is_short
    assert found.achieved_in(DESIGN) < round(needed, 2)


def test_a_profile_without_names_has_a_crossing_for_each_run():
    result = crossed(("A", 90, 100, 8), ("B", 400, 420, 9))
    found = crossing_clearances(replace(result, profile=replace(result.profile, landmarks=())), DESIGN)
    assert [crossing[:4] for crossing in found] == [("Crossing", 90, 100, 8), ("Crossing", 400, 420, 9)]
