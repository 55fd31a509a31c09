"""Routes with towers placed by hand, for the tests and benchmarks of the drawings."""

import numpy as np

from tower_spotter.processing.engine.check import check
from tower_spotter.processing.engine.conductor import Constants
from tower_spotter.processing.engine.design import Design, Rules, TowerType
from tower_spotter.processing.engine.layout import Gap, Layout, Problem, Tower
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.route_result import RouteResult

S, T, END = (
    TowerType("S24", "suspension", 24, 100),
    TowerType("T60-21", "tension", 21, 250, max_angle=60),
    TowerType("End21", "terminal", 21, 300),
)
DESIGN = Design(
    Rules(clearance=7, max_span=3000, obstacle_clearance=4),
    (S, T, END),
    Constants(1600, 2300),
    name="Test design",
    currency="EUR",
)


def checked(profile, chainages, design=DESIGN, gaps=(), pinned=(), name="A", alignment=None):
    """Terminal towers at the ends, tension towers at angle points, and suspension towers elsewhere."""
    types = {profile.start: END, profile.end: END, **{point.chainage: T for point in profile.angle_points}}
    layout = Layout(tuple(Tower(at, types.get(at, S), at in pinned) for at in map(float, chainages)), tuple(gaps))
    return RouteResult(name, alignment, profile, layout, (), check(profile, design, layout))


def sloping(chainages, slope=0.0, **keywords):
    x = np.linspace(0, chainages[-1], 200)
    return checked(Profile(x, 100 + slope * x), chainages, **keywords)


def busy(spans=30, relief=12.0, design=DESIGN, name="A"):
    """Spans of 333 m and 100 elevation points, with some of everything: a gap over a hole, and broken rules too."""
    at = np.arange(spans + 1) * 1000 / 3
    x = np.linspace(0, at[-1], spans * 100 + 1)
    random = np.random.default_rng(1)
    ground = 400 + relief * (np.sin(x / 410) + 4 * np.sin(x / 2900)) + random.normal(0, 0.1, len(x))
    ground[(x > at[20] + 300) & (x < at[20] + 600)] = np.nan
    house, road = (x % 1370 > 560) & (x % 1370 < 590), (x % 2100 > 1150) & (x % 2100 < 1175)
    profile = Profile(
        x,
        ground,
        tuple((at[k], 25.0 * (-1) ** (k // 4)) for k in sorted({20, 24, *range(4, spans, 12)})),
        top=np.where(house, ground + 6, np.nan),
        crossing=np.where(road, 9, np.nan),
        no_tower=house | road,
    )
    reason = Problem(at[20] + 300, at[20] + 600, "error", "ground", "6,967 to 7,267 m: the ground is unknown.")
    gap = Gap(at[20], at[24], (reason,))
    return checked(profile, np.delete(at, [21, 22, 23]), design, [gap], pinned=[at[2]], name=name)
