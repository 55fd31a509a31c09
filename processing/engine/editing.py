"""Makes a person's edits to a route's layout. Each gives a new layout, or raises `InputError` to say why not.

Towers are named by their index along the route, which is their number less one.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from .check import check
from .design import SAME_HEIGHT, SUSPENSION, TENSION, TERMINAL, Design, TowerType
from .errors import InputError
from .layout import Layout, Tower
from .profile import Profile
from .rules import AT_CORNER

APART = 1.0  # metres: towers are never put nearer to each other than this
MAX_TRIALS = 24  # heights tried for a new tower, each at the price of one check


def _corner_at(profile: Profile, chainage: float, reach: float = AT_CORNER) -> float | None:
    nearest = min(profile.corners.tolist(), key=lambda corner: abs(corner - chainage))
    return nearest if abs(nearest - chainage) <= reach else None


def require_free(profile: Profile, towers: Sequence[Tower], index: int) -> None:
    """Raises `InputError` unless the tower may move or go: it may leave a corner only if another stays behind."""
    corner = _corner_at(profile, towers[index].chainage)
    if corner is not None and sum(abs(tower.chainage - corner) <= AT_CORNER for tower in towers) == 1:
        place = "an end of the route" if corner in (profile.start, profile.end) else "an angle point"
        raise InputError(f"Tower {index + 1} must stay: it stands at {place}. Only its type and height can change.")


def _require_room(profile: Profile, design: Design, others: Sequence[Tower], chainage: float) -> None:
    unit = design.unit
    if not profile.start - AT_CORNER <= chainage <= profile.end + AT_CORNER:
        raise InputError(f"That is off the route; give a chainage from {unit.interval(profile.start, profile.end)}.")
    if any(abs(tower.chainage - chainage) < APART - AT_CORNER for tower in others):
        raise InputError(f"A tower already stands at {unit.show(chainage, 1)}; choose another place.")


def snap_chainage(profile: Profile, design: Design, layout: Layout, chainage: float, reach: float) -> float:
    """Returns where a click means: a corner within reach that lacks its tower, or the nearest metre or foot."""
    corner = _corner_at(profile, chainage, reach)
    if corner is not None and all(abs(tower.chainage - corner) > AT_CORNER for tower in layout.towers):
        return corner
    return design.unit.to_metres(round(design.unit.from_metres(chainage)))


def within_neighbours(profile: Profile, layout: Layout, index: int, chainage: float) -> float:
    """Returns the nearest place to this chainage that a tower can slide to without passing another."""
    towers, now = layout.towers, layout.towers[index].chainage
    low = towers[index - 1].chainage + APART if index else profile.start
    high = towers[index + 1].chainage - APART if index + 1 < len(towers) else profile.end
    if low > high:
        return now
    return min(max(chainage, low), high)


def move_tower(profile: Profile, design: Design, layout: Layout, index: int, chainage: float) -> Layout:
    towers = list(layout.towers)
    require_free(profile, towers, index)
    tower = towers.pop(index)
    _require_room(profile, design, towers, chainage)
    return replace(layout, towers=(*towers, replace(tower, chainage=chainage)))


def set_tower_type(layout: Layout, index: int, tower_type: TowerType) -> Layout:
    towers = list(layout.towers)
    towers[index] = replace(towers[index], type=tower_type)
    return replace(layout, towers=tuple(towers))


def heights_for(design: Design, like: TowerType) -> list[TowerType]:
    """Returns a type for each height of this kind of tower, lowest first; of its own family if possible."""
    best: dict[float, TowerType] = {}
    for tower in sorted(design.family_of(like), key=lambda t: (t != like, t.cost)):
        best.setdefault(tower.height, tower)
    return [best[height] for height in sorted(best)]


def step_height(design: Design, layout: Layout, index: int, up: bool) -> Layout:
    """Returns the layout with one tower at the next height up or down."""
    now, sign = layout.towers[index].type, 1 if up else -1
    beyond = [t for t in heights_for(design, now)[::sign] if sign * (t.height - now.height) > SAME_HEIGHT]
    if not beyond:
        raise InputError(f"The catalogue has no {'taller' if up else 'lower'} tower of the same family as {now.name}.")
    return set_tower_type(layout, index, beyond[0])


def middle_of_span(profile: Profile, layout: Layout, index: int) -> float:
    """Returns the middle of the span ahead of a tower; at the end of the route, of the one behind it."""
    at = layout.towers[index].chainage
    places = [*profile.corners.tolist(), *(tower.chainage for tower in layout.towers)]
    ahead = [place for place in places if place > at + APART]
    return float(at + min(ahead or [p for p in places if p < at - APART] or [at], key=lambda p: abs(p - at))) / 2


def add_tower(profile: Profile, design: Design, layout: Layout, chainage: float) -> Layout:
    """Returns the layout with one more tower: the cheapest of those that leave the fewest rules broken."""
    _require_room(profile, design, layout.towers, chainage)
    corner = _corner_at(profile, chainage)
    angles = dict(profile.angle_points)
    if corner is None:
        types = design.towers_of(SUSPENSION)
    elif corner in angles:
        small_angle = [t for t in design.towers_of(SUSPENSION) if t.turns(angles[corner])]
        types = [*small_angle, *design.towers_of(TENSION, angles[corner])]
    else:
        types = design.towers_of(TERMINAL)
    types = sorted(types, key=lambda t: (t.cost, t.height))
    every = -(-len(types) // MAX_TRIALS)
    trials = [replace(layout, towers=(*layout.towers, Tower(chainage, t))) for t in types[::every]]
    return min(trials, key=lambda trial: len(check(profile, design, trial).errors))


def remove_towers(profile: Profile, layout: Layout, indexes: Collection[int]) -> Layout:
    towers = list(layout.towers)
    for index in sorted(indexes, reverse=True):
        require_free(profile, towers, index)
        del towers[index]
    return replace(layout, towers=tuple(towers))


def set_pinned(layout: Layout, indexes: Collection[int], pin: bool, place_only: bool = False) -> Layout:
    """Returns the layout with these towers unpinned, or pinned: to their places and types, or their places alone."""
    towers = list(layout.towers)
    for index in indexes:
        towers[index] = replace(towers[index], pinned=pin and not place_only, place_pinned=pin and place_only)
    return replace(layout, towers=tuple(towers))
