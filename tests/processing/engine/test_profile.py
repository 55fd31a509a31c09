"""What a profile refuses."""

import numpy as np
import pytest

from tower_spotter.processing.engine import InputError, Profile


@pytest.mark.parametrize("cost", [np.nan, [0, np.nan], [np.inf, 0]])
def test_an_extra_cost_must_be_a_number(cost):
    with pytest.raises(InputError, match="extra_cost"):
        Profile([0, 100], [0, 0], extra_cost=cost)
