"""The rough search against exhaustive search, on lattices small enough to try every path and every layout."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, product

import numpy as np
import pytest

from support import land
from tower_spotter.processing.engine import Constants, Design, Options, Pin, Profile, Rules, TowerType, check, spot
from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.routing.cheapest_path import FREE, PENALTY, Lattice, PathSearch
from tower_spotter.processing.routing.corridor import Corridor
from tower_spotter.processing.routing.rough_design import Detail, RoughDesign
from tower_spotter.processing.routing.rough_land import RoughLand

pytestmark = pytest.mark.usefixtures("qgis_app")

ORIGIN = np.array([land.EAST, land.NORTH])
HOT, PER_KM, LENGTH = 1400, 150.0, 1800.0
SUSPENSION = tuple(TowerType(f"S{h}", "suspension", h, cost) for h, cost in ((16, 100), (21, 117), (27, 143)))
TENSION = tuple(
    TowerType(f"T{angle}-{h}", "tension", h, cost * factor, angle)
    for angle, cost in ((12, 150), (70, 230))
    for h, factor in ((16, 1), (24, 1.3))
)
TERMINAL = (TowerType("E16", "terminal", 16, 300, 70), TowerType("E24", "terminal", 24, 380, 70))
PLAIN = Design(
    Rules(clearance=7, max_span=480, min_span=100),
    SUSPENSION + TENSION + TERMINAL,
    Constants(HOT, 1750),
    curve="parabola",
    cost_per_km=PER_KM,
)
WEIGHED = replace(PLAIN, rules=replace(PLAIN.rules, max_double_span=760, min_weight_ratio=0.3))


def hills(seed):
    a, b, c = np.random.default_rng(seed).uniform(0, 6, 3)
    return lambda x, y: 100 + 9 * np.sin(x / 190 + a) * np.cos(y / 130 + b) + 5 * np.sin((x + y) / 310 + c)


def small_lattice(seed, count=5):
    random = np.random.default_rng(seed)
    inner = np.column_stack([np.linspace(350, LENGTH - 350, count), random.uniform(-180, 180, count)])
    points = np.vstack([(0, 0), inner, (LENGTH, 0)])
    legs = [(a, b) for a, b in combinations(range(len(points)), 2) if b - a <= 3]
    return Lattice(points + ORIGIN, np.array([0, *[FREE] * count, 1]), np.array(legs))


def every_path(lattice):
    last, legs = len(lattice.points) - 1, set(map(tuple, lattice.legs.tolist()))
    paths = ((0, *inner, last) for size in range(last) for inner in combinations(range(1, last), size))
    return [lattice.points[list(path)] - ORIGIN for path in paths if set(zip(path, path[1:])) <= legs]


def searched(design, ground, lattice, detail, surcharge=0.0):
    corridor = Corridor(land.alignment(((0, 0), (LENGTH, 0))), 250.0, [], 0.0, SILENT)
    rough_land = RoughLand(corridor, design, lambda xy: ground(*(xy - ORIGIN).T), None, SILENT)
    rough = RoughDesign.of(design, Options(), [Pin(0.0), Pin(LENGTH)], detail)
    cost, path = PathSearch(rough_land, rough, lattice, 0.0).run(np.zeros(len(lattice.legs)) + surcharge, SILENT)
    return cost, path.points - ORIGIN


def one_leg(length):
    return Lattice(np.add(ORIGIN, [(0, 0), (length, 0)]), np.array([0, 1]), np.array([[0, 1]]))


def plain_leg_cost(ground, a, b, heights, step):
    """The least cost of the towers between two corners, by trying every next site and height."""
    length = math.dist(a, b)
    count = math.ceil(length / step)
    x, level = np.linspace(0, length, count + 1), ground(*np.linspace(a, b, count + 1).T)

    def clears(i, near, j, far):
        run, span, rise = x[i : j + 1] - x[i], x[j] - x[i], level[j] + far - level[i] - near
        curve = level[i] + near + rise * run / span - run * (span - run) / (2 * HOT)
        return (span >= 100 or j - i == count) and span <= 480 and (curve >= level[i : j + 1] + 7).all()

    @lru_cache(None)
    def onwards(i, height):
        if clears(i, height, count, heights[1]):
            return 0.0
        nexts = product(range(i + 1, count), SUSPENSION)
        return min(
            (t.cost + onwards(j, t.height) for j, t in nexts if clears(i, height, j, t.height)), default=math.inf
        )

    return onwards(0, heights[0])


def exact_total(design, ground, corners):
    route = land.alignment(corners)
    chainage = np.union1d(np.arange(0, route.length, 5.0), route.chainages)
    profile = Profile(chainage, ground(*(route.xy(chainage) - ORIGIN).T), route.angle_points)
    verdict = check(profile, design, spot(profile, design, Options(refine=False, extra_tension="never"), explain=False))
    return verdict.total if verdict.status == "ok" else math.inf


@pytest.mark.parametrize("seed", range(6))
def test_the_path_is_the_cheapest_of_all_paths_with_all_towers(seed):
    ground, lattice = hills(seed), small_lattice(seed)
    leg_cost = lru_cache(None)(lambda a, b, heights: plain_leg_cost(ground, a, b, heights, 60.0))

    def total(corners):
        route, places = land.alignment(corners), list(map(tuple, corners))
        turning = [[t for t in TENSION if t.turns(point.angle)] for point in route.angle_points]
        costs = (
            sum(t.cost for t in types)
            + sum(leg_cost(a, b, (s.height, t.height)) for a, b, s, t in zip(places, places[1:], types, types[1:]))
            for types in product(TERMINAL, *turning, TERMINAL)
        )
        return min(costs, default=math.inf) + PER_KM * route.length / 1000

    least = min(map(total, every_path(lattice)))
    cost, corners = searched(PLAIN, ground, lattice, Detail(8, 3))
    assert (cost, total(corners)) == pytest.approx(
        (least, least), abs=0.5
    )  # costs are rounded to a thousandth of a tower


@pytest.mark.parametrize("seed", range(4))
def test_under_the_weight_rules_the_path_is_within_a_percent_of_the_best_by_exact_spotting(seed):
    ground, lattice = hills(seed), small_lattice(seed, 4)
    least = min(exact_total(WEIGHED, ground, corners) for corners in every_path(lattice))
    cost, corners = searched(WEIGHED, ground, lattice, Detail(48, 3))
    assert exact_total(WEIGHED, ground, corners) <= 1.01 * least
    assert cost == pytest.approx(least, rel=0.02)


@pytest.mark.parametrize(
    ("rules", "tower", "towers"),
    [
        ({}, {}, 3),
        ({"max_span": 380}, {}, 4),
        ({}, {"max_span": 380}, 4),
        ({"max_double_span": 700}, {}, 4),
        ({}, {"max_wind_span": 350}, 4),
        ({}, {"max_weight_span": 350}, 4),
    ],
)
def test_each_limit_adds_the_tower_that_arithmetic_asks_for(rules, tower, towers):
    """On level ground, 27 m towers clear 473 m. So 1,600 m takes four spans of 400 m, or five of 320 m."""
    catalogue = (TowerType("S", "suspension", 27, 100, **tower), TowerType("T", "tension", 27, 300, 60))
    design = replace(PLAIN, rules=replace(PLAIN.rules, **rules), catalogue=catalogue, cost_per_km=0.0)
    cost, _ = searched(design, lambda x, y: 0 * x, one_leg(1600), Detail(40, 3))
    assert cost == pytest.approx(600 + 100 * towers, abs=0.5)


@pytest.mark.parametrize(("least", "is_feasible"), [(200, True), (300, False)])
def test_a_tower_in_a_valley_keeps_its_least_weight_span(least, is_feasible):
    """Between slopes of 4 %, its weight span is 400 - 2 * 1750 * 0.04 = 260 m."""
    catalogue = (TowerType("S", "suspension", 27, 100, min_weight_span=least), TowerType("T", "tension", 27, 300, 60))
    design = replace(PLAIN, rules=replace(PLAIN.rules, min_span=390), catalogue=catalogue, cost_per_km=0.0)
    cost, _ = searched(design, lambda x, y: 0.04 * np.abs(x - 400), one_leg(800), Detail(12, 3))
    assert cost == pytest.approx(700, abs=0.5) if is_feasible else cost > PENALTY * 100


@pytest.mark.parametrize(("offset", "middle"), [(6, 100), (12, 300)])
def test_a_suspension_tower_takes_a_small_angle(offset, middle):
    """The route turns by 1.7 or 3.4 degrees."""
    catalogue = (TowerType("S", "suspension", 27, 100, 2), TowerType("T", "tension", 27, 300, 60))
    points = np.add(ORIGIN, [(0, 0), (400, offset), (800, 0)])
    lattice = Lattice(points, np.array([0, FREE, 1]), np.array([[0, 1], [1, 2]]))
    cost, _ = searched(replace(PLAIN, catalogue=catalogue, cost_per_km=0.0), lambda x, y: 0 * x, lattice, Detail(12, 3))
    assert cost == pytest.approx(600 + middle, abs=0.5)


def test_a_surcharge_turns_the_path_away():
    ground, lattice = hills(0), small_lattice(0)
    first = searched(PLAIN, ground, lattice, Detail(8, 3))[1][1]
    to_it = np.isclose(lattice.points[lattice.legs[:, 1]] - ORIGIN, first).all(axis=1)
    assert not np.isclose(searched(PLAIN, ground, lattice, Detail(8, 3), 1e4 * to_it)[1], first).all(axis=1).any()
