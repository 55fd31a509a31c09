"""Small random problems, and their optimum by trying every layout. Shares no formula with the engine."""

import math
import random
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tower_spotter.processing.engine.conductor import Constants, SwingCase
from tower_spotter.processing.engine.design import Design, Rules, TowerType
from tower_spotter.processing.engine.layout import Options, Pin
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.side_floors import SideFloors

FEATURES = (
    "angles",
    "land",
    "pins",
    "families",
    "extra_tension",
    "max_section",
    "blowout",
    "swing",
    "small_angles",
    "type_spans",
    "parabola",
    "even_costs",
    "no_min_span",
)


class InSteadyWind(Design):
    """Has one swing case at every ruling span, as it has one hot and one cold constant."""

    def swing_case_at(self, ruling_span=None):
        return SwingCase(tension=30_000, weight=16, wind=14, string_weight=1000)


@dataclass(frozen=True)
class Case:
    profile: Profile
    design: Design
    options: Options
    pins: tuple = ()


def random_case(seed, features=()):
    rng = random.Random(f"{seed} {features}")
    step = 100.0 if "no_min_span" in features or "extra_tension" in features or "max_section" in features else 70.0
    length = round(step * rng.uniform(9, 13))
    has_angles = {"angles", "small_angles"} & set(features)
    corners = sorted(rng.sample(range(130, length - 130, 97), rng.choice([1, 2]))) if has_angles else []
    x = np.union1d(np.arange(0, length, 8.75 if "blowout" in features else 35.0), [*corners, length])
    relief = 0 if "even_costs" in features and seed % 2 else rng.choice([2, 5, 9])
    ground = 300 + sum(relief * rng.random() * np.sin(x / rng.uniform(50, 250) + rng.uniform(0, 7)) for _ in range(3))
    land = _land(rng, x, ground) if "land" in features else {}
    angles = [-1, 2.5, -4, 25] if "small_angles" in features else [-8, 25]
    profile = Profile(x, ground, tuple((at, rng.choice(angles)) for at in corners), **land)
    rules = Rules(
        clearance=7,
        obstacle_clearance=4,
        max_span=rng.choice([350, 420, 500]),
        min_span=None if "no_min_span" in features else rng.choice([120, 140, 200]),
        max_double_span=rng.choice([None, 560, 630, 700]),
        min_weight_ratio=rng.choice([None, 0.2, 0.35, 0.35, 0.45]),
        max_section=rng.choice([400, 500, 700]) if "max_section" in features else None,
    )
    curve = "parabola" if "parabola" in features else "catenary"
    catalogue = tuple(_with_more_limits(rng, tower, features) for tower in _catalogue(rng, features))
    design = (InSteadyWind if "swing" in features else Design)(rules, catalogue, Constants(1400, 1750), curve=curve)
    if "blowout" in features:
        design = design.with_values({"side_clearance": 6, "blowout_angle": 45, "insulator_length": 2})
        profile = replace(profile, side_floors=_side_floors(rng, profile))
    extra = "cheaper" if {"extra_tension", "max_section"} & set(features) else "never"
    pins = (_pin(rng, design, length),) if "pins" in features else ()
    return Case(profile, design, Options(site_step=step, refine=False, extra_tension=extra), pins)


def _with_more_limits(rng, tower, features):
    if "type_spans" in features:
        tower = replace(tower, max_span=rng.choice([None, 215, 285, 355]))
    if tower.kind == "suspension" and "small_angles" in features:
        tower = replace(tower, max_angle=rng.choice([None, 2, 3, 5]))
    if tower.kind == "suspension" and "swing" in features:
        tower = replace(tower, max_swing=rng.choice([36, 39, 39, 50]))
    return tower


def _side_floors(rng, profile):
    """Slopes that ask more as the radius grows, and a wall that counts from some radius on."""
    x, radii = profile.chainage, np.arange(41.0)
    slope = abs(0.3 * np.sin(x / rng.uniform(60, 200) + rng.uniform(0, 7)))
    floors = (profile.ground + 6 + 3 * slope)[:, None] + np.outer(slope, radii)
    floors[abs(x - rng.uniform(0, x[-1])) < 60] += 9 * (radii >= rng.choice([6, 9, 12]))
    return SideFloors(np.flatnonzero(slope > 0.05), radii, floors[slope > 0.05])


def _land(rng, x, ground):
    def somewhere(width):
        return abs(x - rng.uniform(0, x[-1])) < width

    return {
        "top": np.where(somewhere(30), ground + rng.uniform(4, 12), np.nan),
        "crossing": np.where(somewhere(30), 10.0, np.nan),
        "no_tower": somewhere(90),
        "extra_cost": somewhere(150) * rng.choice([5.0, 30.0]),
        "highest": ground + somewhere(100) * 1.5,
    }


def _catalogue(rng, features):
    def cost(base, height):
        return base if "even_costs" in features else base + round((height - 16) * rng.uniform(2, 5))

    towers = [TowerType(f"S{h}", "suspension", h, cost(100, h)) for h in (17, 22, 28)]
    towers += [TowerType(f"A{h}", "tension", h, cost(125, h), 10) for h in (18, 27)]
    towers += [TowerType(f"B{h}", "tension", h, cost(200, h), 60) for h in (18, 27)]
    towers += [TowerType(f"T{h}", "terminal", h, cost(300, h), 90) for h in (17, 28)]
    if "families" not in features:
        return tuple(towers)
    limited = [
        replace(
            tower,
            max_wind_span=rng.choice([None, 230, 280]),
            max_weight_span=rng.choice([None, 280, 360]),
            min_weight_span=rng.choice([None, 60, 150 if tower.kind != "terminal" else 0]),
        )
        for tower in towers
    ]
    heavy = [replace(t, name=f"H{t.name}", cost=t.cost + 25) for t in towers if t.height in (22, 27) or t.name == "T28"]
    return (*limited, *heavy)


def _pin(rng, design, length):
    at = rng.randrange(60, length - 60) + 0.5
    return rng.choice([Pin(at), Pin(at, design.tower("S22")), Pin(at, height=20), Pin(at, kind="tension")])


def _sites(case):
    """(chainage, types, is fixed) in order."""
    profile, catalogue = case.profile, case.design.catalogue

    def of(kind, angle=0):
        return [t for t in catalogue if t.kind == kind and (t.max_angle or 0) >= abs(angle)]

    kinds = [of("suspension"), of("tension")][: 2 if case.options.extra_tension == "cheaper" else 1]
    free = [tower for kind in kinds for tower in kind]
    fixed = {
        0.0: of("terminal"),
        profile.end: of("terminal"),
        **{at: of("tension", a) + of("suspension", a) for at, a in profile.angle_points},
    }
    corners = sorted(fixed)
    for pin in case.pins:
        if pin.height:
            ups = [min(t.height for t in kind if t.height >= pin.height) for kind in kinds]
            fixed[pin.chainage] = [t for kind, up in zip(kinds, ups) for t in kind if t.height == up]
        else:
            fixed[pin.chainage] = [pin.type] if pin.type else of(pin.kind) if pin.kind else free
    grid = [x for a, b in zip(corners, corners[1:]) for x in np.arange(a, b, case.options.site_step)[1:].tolist()]
    sites = [(x, free, False) for x in grid if not profile.no_tower[abs(profile.chainage - x).argmin()]]
    return sorted([*sites, *((x, types, True) for x, types in fixed.items())], key=lambda site: site[0])


def _low_point(c, x0, z0, x1, z1, parabola):
    lean = (z1 - z0) / (x1 - x0) if parabola else math.asinh((z1 - z0) / (2 * c * math.sinh((x1 - x0) / (2 * c))))
    return (x0 + x1) / 2 - c * lean


def _loads_allowed(tower, rules, both, weight):
    def within(low, value, high):
        return (low is None or value >= low - 1e-9) and (high is None or value <= high + 1e-9)

    own = within(None, both / 2, tower.max_wind_span) and within(tower.min_weight_span, weight, tower.max_weight_span)
    shared = within(None, both, rules.max_double_span) and within(rules.min_weight_ratio, weight / both, None)
    return own and (tower.kind != "suspension" or shared)


def _swing_allowed(tower, wind, angle, both, weight):
    if tower.max_swing is None:
        return True
    sideways = 2 * wind.tension * math.sin(math.radians(abs(angle)) / 2) + wind.wind * both / 2
    return math.degrees(math.atan2(sideways, wind.weight * weight + wind.string_weight / 2)) <= tower.max_swing


def _clears_sides(case, x, z):
    """Whether a conductor at levels `z` clears each row of the side floors among `x`, and their line at its clamps."""
    table, insulator = case.profile.side_floors, case.design.rules.insulator_length
    if table is None:
        return True
    rows = case.profile.chainage[table.points]
    radius = np.interp(x, x[[0, -1]], z[[0, -1]]) - z + insulator
    for k, row in zip(*np.intersect1d(x, rows, return_indices=True)[1:]):
        if z[k] < np.interp(radius[k], table.radii, table.floors[row]):
            return False
    at_rest = table.floors[:, int(insulator)]
    clamps = [(k, np.searchsorted(rows, x[k])) for k in (0, -1)]
    between = [k for k, row in clamps if 0 < row < len(rows) and rows[row] - rows[row - 1] <= 10]
    return all(z[k] >= np.interp(x[k], rows, at_rest) for k in between)


def optimum(case, spare=0.0):
    """The least (cost, sum of squared spans) of all layouts that clear the floor by `spare`; None if there is none.

    Every layout is tried. What lies beyond a given last span and section start is only worked out once.
    """
    profile, rules, parabola = case.profile, case.design.rules, case.design.curve == "parabola"
    hot, cold = case.design.constants.catenary, case.design.constants.catenary_cold
    sites, wind, angles = _sites(case), case.design.swing_case_at(), dict(profile.angle_points)
    floor = np.fmax(
        profile.highest + np.fmax(profile.crossing, rules.clearance), profile.top + rules.obstacle_clearance
    )
    ground = [float(np.interp(x, profile.chainage, profile.ground)) for x, _, _ in sites]
    extra = [float(profile.extra_cost[abs(profile.chainage - x).argmin()]) for x, _, _ in sites]

    @cache
    def span(i, height_i, j, height_j):
        """The low points when cold and in the wind, or None if the span is not allowed."""
        ends = sites[i][0], ground[i] + height_i, sites[j][0], ground[j] + height_j
        length = ends[2] - ends[0]
        if length > rules.max_span or (length < (rules.min_span or 0) and not (sites[i][2] and sites[j][2])):
            return None
        x = np.union1d(np.linspace(ends[0], ends[2], 200), profile.chainage.clip(ends[0], ends[2]))
        u = (x - _low_point(hot, *ends, parabola)) / hot
        z = hot * (u * u / 2 if parabola else np.cosh(u))
        clears = (z - z[0] + ends[1] - np.interp(x, profile.chainage, floor)).min() >= spare
        if not (clears and _clears_sides(case, x, z - z[0] + ends[1])):
            return None
        return _low_point(cold, *ends, parabola), wind and _low_point(wind.tension / wind.weight, *ends, parabola)

    @cache
    def rest(i, k, behind, low_behind, anchor):
        x, tower = sites[i][0], sites[i][1][k]
        anchor = anchor if tower.kind == "suspension" else x
        if i == len(sites) - 1:
            return (tower.cost + extra[i], 0) if _loads_allowed(tower, rules, x - behind, x - low_behind[0]) else None
        found = []
        for j in range(i + 1, len(sites)):
            for m, other in enumerate(sites[j][1]):
                low = span(i, tower.height, j, other.height)
                if low is None or sites[j][0] - anchor > (rules.max_section or math.inf):
                    continue
                both = sites[j][0] - behind
                longest = min(tower.max_span or math.inf, other.max_span or math.inf)
                hangs = not wind or _swing_allowed(tower, wind, angles.get(x, 0), both, low[1] - low_behind[1])
                if sites[j][0] - x <= longest and hangs and _loads_allowed(tower, rules, both, low[0] - low_behind[0]):
                    found += [
                        (best[0] + tower.cost + extra[i], best[1] + (sites[j][0] - x) ** 2)
                        for best in [rest(j, m, x, low, anchor if rules.max_section else 0)]
                        if best
                    ]
            if sites[j][2]:
                break
        return min(found, default=None)

    return min(filter(None, (rest(0, k, 0.0, (0.0, 0.0), 0.0) for k in range(len(sites[0][1])))), default=None)
