import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tower_spotter.processing.engine.curves import CURVES

CATENARY, PARABOLA = CURVES["catenary"], CURVES["parabola"]
spans = given(st.sampled_from(list(CURVES.values())), st.floats(300, 5000), st.floats(5, 1000), st.floats(-400, 400))


def test_cigre_level_span():
    c = 28000 / 15.97
    assert CATENARY.sag(c, 300, 0) == pytest.approx(6.420, abs=5e-4)
    assert CATENARY.length(c, 300, 0) == pytest.approx(300.366, abs=5e-4)


@pytest.mark.parametrize(("rise", "low"), [(10, 91.60), (20, 33.27), (30, -24.93), (40, -82.95)])
def test_cigre_inclined_spans(rise, low):
    assert CATENARY.low_point(28000 / 15.96, 300, rise) == pytest.approx(low, abs=5e-3)


@pytest.mark.parametrize("rise", [0, 60, -60])
def test_the_parabolas_sag_is_the_same_on_any_slope(rise):
    assert PARABOLA.sag(1000, 400, rise) == pytest.approx(400**2 / (8 * 1000))


@spans
def test_a_curve_meets_both_attachments_and_sags_as_it_says(curve, c, run, rise):
    x = np.linspace(0, run, 20001)
    z = curve.height(c, curve.low_point(c, run, rise), x)
    assert (z[0], z[-1]) == pytest.approx((0, rise), abs=1e-6)
    assert curve.sag(c, run, rise) == pytest.approx((x * rise / run - z).max(), abs=1e-4)
    if curve is CATENARY:
        assert curve.length(c, run, rise) == pytest.approx(np.hypot(np.diff(x), np.diff(z)).sum())


@spans
def test_a_low_point_gives_back_its_rise(curve, c, run, rise):
    assert curve.rise_with(c, run, curve.low_point(c, run, rise)) == pytest.approx(rise, abs=1e-6)


@spans
def test_one_steepness_is_one_curve(curve, c, run, rise):
    steepness = curve.steepness(c, run, rise)
    x = np.linspace(run / 10, run, 10)
    assert curve.rise(c, x, steepness) == pytest.approx(curve.height(c, curve.low_point(c, run, rise), x), abs=1e-6)
    assert curve.steepness(c, run, rise + 0.01) > steepness
