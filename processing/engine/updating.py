"""Carries a person's pins and edits over to a route that was run again, after its line, land or design changed.

A section is untouched if it lies where it lay, over the same land and under the same design. It keeps its towers as
they were edited. Everything else is spotted anew around the pins.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable, NamedTuple

import numpy as np

from .check import check, open_gaps
from .design import TENSION, Design, TowerType
from .editing import APART, set_tower_type
from .layout import Gap, Layout, Options, Tower
from .profile import Profile
from .progress import Progress
from .respotting import (
    RespotRequest,
    count_errors,
    find_any_layout,
    find_new_gaps,
    respot_keeping_pins,
    restore_reasons,
)
from .rules import AT_CORNER
from .search.scope import section_bounds
from .search.stretch import Job

SAME_POSITION = 0.05  # metres, across the map and in level
Interval = tuple[float, float]


class Version(NamedTuple):
    """A route before or after the change."""

    profile: Profile
    design: Design
    layout: Layout


@dataclass(frozen=True)
class Change:
    """What leads from the `old` route, as it was edited, to the `new` one, as it was run.

    locate     gives, for old chainages, the nearest new ones and how far away those lie on the map
    options    the search's; None for towers that are only checked, which are never spotted anew
    redo       old intervals that count as touched, whatever their land
    run_pins   old chainages of the pins that came from the run's inputs, which the new run has read again
    """

    old: Version
    new: Version
    locate: Callable[[Any], tuple[np.ndarray, np.ndarray]]
    options: Options | None
    redo: Sequence[Interval] = ()
    run_pins: Sequence[float] = ()


class Carried(NamedTuple):
    layout: Layout
    kept_sections: int = 0
    pins_moved: int = 0  # with the route, to the nearest place on it
    pins_lost: int = 0


def carry_over(change: Change, progress: Progress) -> Carried:
    """Returns the new route's layout with the old one's pins, and with its towers in untouched sections."""
    new = change.new
    sections = _find_untouched(change)
    kept = {tower.chainage: tower for towers in sections for tower in towers}
    touched = _complement(new.profile, [(towers[0].chainage, towers[-1].chainage) for towers in sections])
    pins, moved, lost = _move_pins(change, list(kept))
    if not kept and not pins:
        return Carried(new.layout, pins_lost=lost)

    placed = np.array([*kept, *(pin.chainage for pin in pins)])
    fresh = [
        tower
        for tower in new.layout.towers
        if any(start - AT_CORNER <= tower.chainage <= end + AT_CORNER for start, end in touched)
        and np.abs(placed - tower.chainage).min() >= APART - AT_CORNER
    ]
    gaps = [
        replace(gap, start=max(gap.start, start), end=min(gap.end, end))
        for gap in new.layout.gaps
        for start, end in touched
        if gap.start < end - AT_CORNER and gap.end > start + AT_CORNER
    ]
    layout = Layout((*kept.values(), *pins, *fresh), tuple(gaps))
    kept_sections = len(sections)
    if change.options is None:
        return Carried(layout, kept_sections, moved, lost)
    job = Job(new.profile, new.design, change.options)
    for i, (start, end) in enumerate(touched):
        request = RespotRequest(job, layout, start, end)
        layout, neighbours = _spot_anew(request, new.layout, progress.part(i / len(touched), (i + 1) / len(touched)))
        kept_sections -= neighbours
    return Carried(layout, max(kept_sections, 0), moved, lost)


def _find_untouched(change: Change) -> list[list[Tower]]:
    """Returns the towers of each untouched section, the two at its ends included, at their new chainages."""
    old = change.old
    towers = old.layout.towers
    ends = [i for i, tower in enumerate(towers) if tower.type.is_tension or i in (0, len(towers) - 1)]
    redo = [*change.redo, *((gap.start, gap.end) for gap in open_gaps(old.layout))]
    found = []
    for first, last in zip(ends, ends[1:]):
        section = towers[first : last + 1]
        start, end = section[0].chainage, section[-1].chainage
        if not any(a < end - AT_CORNER and b > start + AT_CORNER for a, b in redo):
            moved = _move_section(change, section)
            if moved and (change.options is None or _has_same_land(change, start, end, moved[0].chainage - start)):
                found.append((section, moved))
    if change.options is not None:
        found = [(was, now) for was, now in found if _is_no_worse(change, was, now)]
    return [moved for _, moved in found]


def _move_section(change: Change, section: Sequence[Tower]) -> list[Tower] | None:
    """Returns a section's towers on the new route; None unless that runs through all of them, with the same corners."""
    at = np.array([tower.chainage for tower in section])
    new_at, distance = change.locate(at)
    if distance.max() > SAME_POSITION or np.ptp(new_at - at) > SAME_POSITION:
        return None
    corners = [
        _inside(version.profile.corners, x[0] - APART, x[-1] + APART) - x[0]
        for version, x in ((change.old, at), (change.new, new_at))
    ]
    if len(corners[0]) != len(corners[1]) or not np.allclose(corners[0], corners[1], rtol=0, atol=SAME_POSITION):
        return None
    types = [_find_type(change, tower.type) for tower in section]
    if None in types:
        return None
    places = (_snap_to_corner(change.new.profile, chainage, SAME_POSITION) for chainage in new_at.tolist())
    return [replace(tower, chainage=x, type=kind) for tower, x, kind in zip(section, places, types) if kind]


def _has_same_land(change: Change, start: float, end: float, shift: float) -> bool:
    """Compares the two profiles half way between elevation points, and so never right at an edge."""
    old, new = change.old.profile, change.new.profile
    points = np.sort(np.r_[start, _inside(old.chainage, start, end), _inside(new.chainage - shift, start, end), end])
    x = ((points[1:] + points[:-1]) / 2)[np.diff(points) > 4 * SAME_POSITION]

    def sample(profile: Profile, at: np.ndarray) -> np.ndarray:
        levels = [
            np.interp(at, profile.chainage, row) for row in (profile.ground, profile.floor(change.new.design.rules))
        ]
        return np.array([*levels, profile.no_tower[profile.nearest(at)]])

    def surcharges(profile: Profile, at: np.ndarray) -> np.ndarray:
        return profile.extra_cost[profile.nearest(at)]

    if change.new.design.rules.obstacle_clearance is None and not np.isnan(old.top).all():
        return False
    same_levels = np.allclose(sample(old, x), sample(new, x + shift), rtol=0, atol=SAME_POSITION, equal_nan=True)
    return bool(same_levels and np.allclose(surcharges(old, x), surcharges(new, x + shift)))


def _is_no_worse(change: Change, was: Sequence[Tower], now: Sequence[Tower]) -> bool:
    """Tells whether a section breaks no rule on the new route that it did not break on the old."""
    errors = _list_errors(change.new, now)
    return not errors or errors <= _list_errors(change.old, was)


def _list_errors(version: Version, section: Sequence[Tower]) -> set[tuple[int, str]]:
    """Returns the rules broken within a section, by tower. Those at its two ends depend on its neighbours too."""
    verdict = check(version.profile, version.design, Layout(tuple(section)))
    spans = {(span.from_number, rule) for span in verdict.spans for rule in span.broken}
    return spans | {(tower.number, rule) for tower in verdict.towers[1:-1] for rule in tower.broken}


def _find_type(change: Change, old: TowerType) -> TowerType | None:
    """Returns the new catalogue's type of the same name. A height that a person typed stays."""
    was, now = (next((t for t in v.design.catalogue if t.name == old.name), None) for v in (change.old, change.new))
    return replace(now, height=old.height) if now and was and was.height != old.height else now


def _move_pins(change: Change, taken: Sequence[float]) -> tuple[list[Tower], int, int]:
    """Returns a person's pinned towers on the new route, but for the kept ones; and how many moved and were lost."""
    old, new = change.old, change.new
    towers = [
        tower
        for tower in old.layout.towers
        if (tower.pinned or tower.place_pinned) and all(abs(tower.chainage - x) > AT_CORNER for x in change.run_pins)
    ]
    pins: list[Tower] = []
    moved = lost = 0
    places, distances = change.locate([tower.chainage for tower in towers]) if towers else ((), ())
    for tower, place, distance in zip(towers, places, distances):
        if distance <= SAME_POSITION and any(abs(place - x) <= SAME_POSITION for x in taken):
            continue
        # A tower at an angle point or an end goes with it.
        follows = distance > SAME_POSITION and np.abs(old.profile.corners - tower.chainage).min() <= AT_CORNER
        at = _snap_to_corner(new.profile, float(place), new.design.rules.max_span if follows else APART)
        pin = _fit_pin(change, replace(tower, chainage=at))
        has_room = all(abs(at - x) >= APART for x in (*taken, *(other.chainage for other in pins)))
        if pin is not None and has_room and distance <= new.design.rules.max_span:
            pins.append(pin)
            moved += bool(distance > SAME_POSITION)
        else:
            lost += 1
    return pins, moved, lost


def _fit_pin(change: Change, tower: Tower) -> Tower | None:
    """Returns a pinned tower with a type of the new catalogue; None if the type that it holds cannot stand there."""
    profile, design = change.new.profile, change.new.design
    kind = _find_type(change, tower.type)
    angle = dict(profile.angle_points).get(tower.chainage, 0.0)
    if kind and kind.turns(angle) and (kind.is_tension or tower.chainage not in (profile.start, profile.end)):
        return replace(tower, type=kind)
    return None if tower.pinned else replace(tower, type=design.towers_of(TENSION, angle)[0])


def _spot_anew(request: RespotRequest, fresh: Layout, progress: Progress) -> tuple[Layout, int]:
    """Returns a touched interval spotted to fit its pins and neighbours, and how many of those lost their towers."""
    for at in (request.start, request.end):
        request = request._replace(layout=_fit_shared_tower(request, at, fresh))
    own, optimum = ([t for t in layout.towers if request.holds(t.chainage)] for layout in (request.layout, fresh))
    if own == optimum and not count_errors(request, request.layout):
        return request.layout, 0
    if answer := find_any_layout(request, progress.part(0, 0.7)):
        return answer.layout, answer.neighbours
    return _fill_new_gaps(request, respot_keeping_pins(request, progress.part(0.7, 1))), 0


def _fit_shared_tower(request: RespotRequest, at: float, fresh: Layout) -> Layout:
    """Gives the tower between a kept section and a touched one a type for its new angle, which the kept one can take.

    That of the new run is best, for the touched section then needs no search.
    """
    profile, design, layout = request.profile, request.design, request.layout
    index = next((i for i, tower in enumerate(layout.towers) if tower.chainage == at), None)
    if index is None or at in (profile.start, profile.end) or layout.towers[index].pinned:
        return layout
    old, angle = layout.towers[index].type, dict(profile.angle_points).get(at, 0.0)
    wanted = [tower.type for tower in fresh.towers if tower.chainage == at and tower.type.is_tension]
    alike = sorted(design.towers_of(TENSION, angle), key=lambda t: (abs(t.height - old.height), t.cost))
    start, end = section_bounds(profile, layout, *((at - APART, at) if at == request.start else (at, at + APART)))
    neighbour = request._replace(start=start, end=end)
    trials = [set_tower_type(layout, index, t) for t in (*wanted, *([old] if old.turns(angle) else []), alike[0])]
    errors = []
    for trial in trials:
        errors.append(count_errors(neighbour, trial))
        if not errors[-1]:
            break
    return trials[errors.index(min(errors))]


def _fill_new_gaps(request: RespotRequest, found: Layout) -> Layout:
    """Puts the towers back where the pins leave no layout, for the checker to say what they break."""
    before = request.layout
    towers, gaps = list(found.towers), list(restore_reasons(found, before).gaps)
    for gap in find_new_gaps(request, found):
        places = [tower.chainage for tower in towers]
        towers += [
            tower
            for tower in before.towers
            if _touches(gap, tower) and all(abs(tower.chainage - x) > AT_CORNER for x in places)
        ]
        gaps = [other for other in gaps if (other.start, other.end) != (gap.start, gap.end)]
        gaps += [old for old in before.gaps if old.start < gap.end - AT_CORNER and old.end > gap.start + AT_CORNER]
    return Layout(tuple(towers), tuple(sorted(set(gaps), key=lambda gap: gap.start)))


def _touches(gap: Gap, tower: Tower) -> bool:
    return gap.start - AT_CORNER <= tower.chainage <= gap.end + AT_CORNER


def _complement(profile: Profile, intervals: Sequence[Interval]) -> list[Interval]:
    bounds = [profile.start, *(bound for interval in sorted(intervals) for bound in interval), profile.end]
    return [(start, end) for start, end in zip(bounds[::2], bounds[1::2]) if end - start > AT_CORNER]


def _inside(chainages: np.ndarray, start: float, end: float) -> np.ndarray:
    return chainages[(chainages > start + SAME_POSITION) & (chainages < end - SAME_POSITION)]


def _snap_to_corner(profile: Profile, chainage: float, reach: float) -> float:
    corner = float(profile.corners[np.abs(profile.corners - chainage).argmin()])
    return corner if abs(corner - chainage) <= reach else chainage
