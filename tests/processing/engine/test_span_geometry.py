import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tower_spotter.processing.engine.curves import CURVES
from tower_spotter.processing.engine.span_geometry import Spans, carried, least_margins


def one_span(run, rise, c):
    return Spans(*np.array([[0, run, 50, 50 + rise, c, c]], float).T)


@pytest.mark.parametrize(("rise", "low"), [(10, 91.60), (20, 33.27), (30, -24.93), (40, -82.95)])
def test_low_points_are_those_of_cigre_324(rise, low):
    assert np.ravel(carried(one_span(300, rise, 28_000 / 15.96), CURVES["catenary"])) == pytest.approx(
        [low, 300 - low], abs=0.01
    )


def test_the_tightest_point_may_lie_between_elevation_points():
    """The conductor is 50 - x (300 - x) / 3000 and the floor 0.02 x, so their slopes agree at x = 180."""
    margin, at = least_margins(one_span(300, 0, 1500), np.array([0.0, 300]), np.array([0.0, 6]), CURVES["parabola"])
    assert (margin[0], at[0]) == pytest.approx((50 - 7.2 - 3.6, 180))


def catenary_through(start, end, start_level, end_level, c):
    """By bisection on the low point, so as to share no formula with the code."""
    left, right = start - 10 * c, end + 10 * c
    for _ in range(80):
        low = (left + right) / 2
        rise = c * (np.cosh((end - low) / c) - np.cosh((start - low) / c))
        left, right = (low, right) if rise > end_level - start_level else (left, low)
    return lambda x: start_level + c * (np.cosh((x - low) / c) - np.cosh((start - low) / c))


@given(st.integers(0, 10**6))
def test_margins_are_those_of_dense_sampling(seed):
    random = np.random.default_rng(seed)
    x = np.unique(np.r_[0, 1500, random.uniform(0, 1500, random.integers(0, 40))])
    floor = random.normal(0, 6, len(x)).cumsum()
    at = np.unique(np.r_[0, 1500, random.uniform(0, 1500, 3), random.choice(x, 2)])
    level, c = np.interp(at, x, floor) + random.uniform(5, 30, len(at)), random.uniform(600, 2500, len(at) - 1)
    spans = Spans(at[:-1], at[1:], level[:-1], level[1:], c, c)
    for margin, where, *span in zip(*least_margins(spans, x, floor, CURVES["catenary"]), *spans[:5]):
        conductor = catenary_through(*span)
        dense = np.r_[np.linspace(span[0], span[1], 3000), x[(x > span[0]) & (x < span[1])]]
        assert margin == pytest.approx((conductor(dense) - np.interp(dense, x, floor)).min(), abs=1e-4)
        assert margin == pytest.approx(conductor(where) - np.interp(where, x, floor), abs=1e-6)
