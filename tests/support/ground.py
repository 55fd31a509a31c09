"""Profiles and designs for the engine, without any map."""

import numpy as np

from tower_spotter.processing.engine import Constants, Design, Profile, Rules, TowerType

CATALOGUE = (
    *(TowerType(f"S{h}", "suspension", h, 1000 + 40 * (h - 16)) for h in range(16, 34, 3)),
    *(TowerType(f"A{h}", "tension", h, 1800 + 70 * (h - 16), 60) for h in (16, 22, 31)),
    *(TowerType(f"T{h}", "terminal", h, 3000 + 90 * (h - 16), 90) for h in (16, 22, 31)),
)


def design(catalogue=CATALOGUE, **rules):
    usual = {"clearance": 7, "min_span": 150, "max_span": 540, "max_double_span": 900, "min_weight_ratio": 0.35}
    return Design(Rules(**{**usual, "obstacle_clearance": 4, **rules}), tuple(catalogue), Constants(1400, 1750))


def shaped(length, level=lambda x: 100 + 0 * x, angle_points=(), **land):
    """A profile with a point at every metre. `level` and the values of `land` are functions of chainage."""
    x = np.arange(length + 1.0)
    return Profile(x, level(x), angle_points, **{name: values(x) for name, values in land.items()})


def hills(seed, length, relief=25.0, leg=None):
    """Seeded ground whose slopes are about `relief` / 300, with an angle point about every `leg`."""
    rng = np.random.default_rng(seed)
    corners = [] if leg is None else np.arange(leg, length - leg / 2, leg)
    corners = np.round(corners + rng.uniform(-0.3, 0.3, len(corners)) * (leg or 0), 1)
    x = np.union1d(np.arange(0, length, 15.0), [*corners, length])
    waves = 2400 / 1.6 ** np.arange(8) * rng.uniform(0.8, 1.2, 8)
    ground = 500 + relief * (waves / 2400 * np.sin(2 * np.pi * (x[:, None] / waves + rng.random(8)))).sum(axis=1)
    return Profile(x, ground, tuple(zip(corners, rng.uniform(-40, 40, len(corners)))))
