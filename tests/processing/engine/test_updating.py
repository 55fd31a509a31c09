"""Carrying pins and edits over to a changed route. Routes are polylines on level ground."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from shapely.geometry import LineString, Point

from support.lines import design_with
from tower_spotter.processing.engine import editing
from tower_spotter.processing.engine.check import check
from tower_spotter.processing.engine.layout import Options
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.engine.spot import spot
from tower_spotter.processing.engine.updating import Change, Version, carry_over

DESIGN, OPTIONS = design_with(), Options(site_step=20, refine=False)
ROUTE = [(0, 0), (1000, 0), (1960, 280), (2960, 280)]  # three legs of 1,000 m


def spotted(route, design=DESIGN, barred=None):
    steps = np.diff(np.array(route, float), axis=0)
    corners = np.r_[0, np.cumsum(np.hypot(*steps.T))]
    angles = -np.degrees(np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))))
    x = np.union1d(corners, np.arange(5, corners[-1], 10))
    no_tower = (x > barred[0]) & (x < barred[1]) if barred else False
    profile = Profile(x, np.full(len(x), 100.0), tuple(zip(corners[1:-1], angles)), no_tower=no_tower)
    return Version(profile, design, spot(profile, design, OPTIONS, explain=False))


def carry(old, route, new=None, **more):
    def locate(chainages):
        points = [LineString(ROUTE).interpolate(at) for at in chainages]
        return tuple(np.array([measure(LineString(route), point) for point in points]) for measure in MEASURES)

    new = new or spotted(route)
    carried = carry_over(Change(old, new, locate, OPTIONS, **more), SILENT)
    return carried, check(new.profile, new.design, carried.layout)


MEASURES = (LineString.project, LineString.distance)


def edited(index, name="S25", **pins):
    old = spotted(ROUTE)
    towers = list(editing.set_tower_type(old.layout, index, DESIGN.tower(name)).towers)
    towers[index] = replace(towers[index], **pins)
    return old._replace(layout=replace(old.layout, towers=tuple(towers)))


def test_an_unchanged_route_keeps_every_tower():
    old = edited(1)
    carried, _ = carry(old, ROUTE)
    assert [(pytest.approx(t.chainage), t.type) for t in carried.layout.towers] == [
        (t.chainage, t.type) for t in old.layout.towers
    ]
    assert carried[1:] == (3, 0, 0)


def test_an_untouched_section_keeps_its_edit_at_its_new_chainage():
    old = edited(-2)
    carried, verdict = carry(old, [(-200, 0), *ROUTE[1:]])
    assert (verdict.towers[-2].chainage, verdict.towers[-2].type.name) == (
        pytest.approx(old.layout.towers[-2].chainage + 200),
        "S25",
    )
    assert (verdict.status, carried.kept_sections) == ("ok", 2)


def test_the_tower_between_a_kept_and_a_moved_leg_takes_the_new_angle():
    _, verdict = carry(edited(1), [*ROUTE[:3], (2360, 1080)])  # the last angle grows from 16° to 47°
    assert (verdict.status, [t.type.name[:3] for t in verdict.towers if t.fixed == "angle"]) == ("ok", ["A30", "A90"])


def test_a_pin_moves_with_its_leg_to_the_nearest_place():
    old, route = edited(1, pinned=True), [(0, 100), *ROUTE[1:]]
    carried, verdict = carry(old, route)
    nearest = LineString(route).project(Point(old.layout.towers[1].chainage, 0))
    assert [(t.chainage, t.type.name) for t in verdict.towers if t.pinned] == [(pytest.approx(nearest), "S25")]
    assert (verdict.status, carried.pins_moved) == ("ok", 1)


@pytest.mark.parametrize(("north", "kept"), [(60, True), (-330, False)])
def test_a_pinned_angle_tower_goes_with_its_angle_point_unless_it_cannot_take_the_angle(north, kept):
    index = next(i for i, tower in enumerate(spotted(ROUTE).layout.towers) if tower.chainage == 1000)
    carried, verdict = carry(edited(index, "A30-25", pinned=True), [ROUTE[0], (1000, north), *ROUTE[2:]])
    assert [(t.fixed, t.type.name) for t in verdict.towers if t.pinned] == ([("angle", "A30-25")] if kept else [])
    assert (verdict.status, carried.pins_lost) == ("ok", 0 if kept else 1)


def test_a_section_is_touched_by_land_that_was_freed_too():
    old = spotted(ROUTE, barred=(290, 710))
    carried, verdict = carry(old, ROUTE)
    assert (carried.kept_sections, verdict.cost) == (2, check(*spotted(ROUTE)).cost)
    assert verdict.cost < check(*old).cost


def test_pins_that_leave_no_layout_stay_and_the_line_is_not_called_sound():
    old = edited(1, "S20", pinned=True)
    at = old.layout.towers[1].chainage
    carried, verdict = carry(old, ROUTE, spotted(ROUTE, barred=(at + 5, at + 450)))
    assert [t.chainage for t in carried.layout.towers if t.pinned] == [pytest.approx(at)]
    assert verdict.status != "ok"
    assert (verdict.towers[0].chainage, verdict.towers[-1].chainage) == (0, 3000)


@pytest.mark.parametrize("index", [0, 1])
def test_a_pin_survives_a_section_that_has_no_layout_now(index):
    old = spotted(ROUTE)
    old = old._replace(layout=editing.set_pinned(old.layout, [index], True))
    carried, verdict = carry(old, ROUTE, spotted(ROUTE, barred=(10, 990)))
    assert (sum(t.pinned for t in carried.layout.towers), verdict.status != "ok") == (1, True)


@pytest.mark.parametrize("seed", range(8))
def test_after_any_move_of_a_corner_the_line_is_sound_and_has_its_pins(seed):
    random, old, route = Random(seed), spotted(ROUTE), list(ROUTE)
    free = [i for i, tower in enumerate(old.layout.towers) if not tower.type.is_tension]
    old = old._replace(layout=editing.set_pinned(old.layout, random.sample(free, 2), True, place_only=True))
    k = random.randrange(len(route))
    route[k] = (route[k][0] + random.uniform(-150, 150), route[k][1] + random.uniform(-150, 150))
    _, verdict = carry(old, route)
    assert (verdict.status, sum(t.place_pinned for t in verdict.towers)) == ("ok", 2)
    assert sum(t.pinned for t in verdict.towers) == 0
