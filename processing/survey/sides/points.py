"""A profile at other chainages than its own."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...engine.design import Rules
from ...engine.profile import COSTS, FLAGS, LEVELS, Profile

IN_STEPS = ("crossing", *FLAGS, *COSTS)


def add_points(profile: Profile, chainage: np.ndarray) -> Profile:
    """Returns the same profile with elevation points at these chainages too."""
    x = np.union1d(profile.chainage, chainage)
    return replace(profile, chainage=x, **_values_at(profile, x, (*LEVELS, *FLAGS, *COSTS)))


def floor_at(profile: Profile, chainage: np.ndarray, rules: Rules) -> np.ndarray:
    """Returns the ordinary floor that elevation points at these chainages would have."""
    return Profile(chainage, **_values_at(profile, chainage, ("ground", "highest", "top", "crossing"))).floor(rules)


def _values_at(profile: Profile, x: np.ndarray, names: tuple[str, ...]) -> dict[str, Any]:
    nearest = profile.nearest(x)
    return {
        name: getattr(profile, name)[nearest]
        if name in IN_STEPS
        else np.interp(x, profile.chainage, getattr(profile, name))
        for name in names
    }
