"""Where towers must stand, where they may, and which types are on offer there."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..design import KINDS, SUSPENSION, TENSION, TERMINAL, Design, TowerType, at_least
from ..errors import InputError, RouteError, nearest_hint
from ..layout import Options, Pin
from ..profile import Profile
from ..rules import AT_CORNER
from .three_tower_rules import Terms, or_infinite

Offers = tuple[TowerType, ...]


@dataclass(frozen=True)
class Place:
    """A chainage where a tower must stand. `spare` are the tension types it may take if its stretch needs them."""

    chainage: float
    offers: Offers
    spare: Offers = ()
    fixed: bool = True
    pinned: bool = False
    place_pinned: bool = False

    @property
    def is_tension(self) -> bool:
        """Whether a tension tower must stand here, so that it ends a stretch."""
        return all(tower.is_tension for tower in self.offers)

    def tension_only(self) -> Place:
        """Returns this place without its suspension types, unless it has no others."""
        return replace(self, offers=tuple(tower for tower in self.offers if tower.is_tension) or self.offers)

    def with_spare(self, design: Design) -> Place:
        return replace(self, offers=drop_beaten_types(self.offers + self.spare, design)) if self.spare else self


def limits_of(design: Design) -> Callable[[TowerType], list[float]]:
    """Returns a function that lists a type's limits under this design. In each, more is better."""
    terms = Terms.of(design)
    return lambda tower: [min(or_infinite(tower.max_span), design.rules.max_span), *terms.limits(tower)]


def drop_beaten_types(types: Iterable[TowerType], design: Design) -> Offers:
    """Returns the types by height, less those that another of the same height beats on cost and on every limit."""
    limits = limits_of(design)
    kept: dict[tuple[float, bool], list[tuple[TowerType, list[float]]]] = {}
    for tower in sorted(types, key=lambda t: (t.height, t.cost)):
        rivals, own = kept.setdefault((tower.height, tower.is_tension), []), limits(tower)
        if not any(all(map(operator.ge, theirs, own)) for _, theirs in rivals):
            rivals.append((tower, own))
    return tuple(tower for rivals in kept.values() for tower, _ in rivals)


def offers(design: Design, options: Options, kind: str, angle: float = 0.0) -> Offers:
    """Returns the types of a kind that may stand at a deviation, where nothing is pinned."""
    types = _that_may_stand(design, kind, angle)
    if kind != SUSPENSION and options.tension_height is not None:
        tallest = max(tower.height for tower in types)
        if not (types := at_least(types, options.tension_height)):
            raise RouteError(
                f"TENSION_HEIGHT is {design.unit.show(options.tension_height, 2)}, but the tallest {kind} tower"
                f"{f' for {abs(angle):.1f}°' if angle else ''} is {design.unit.show(tallest, 2)}; "
                "lower it or add a taller type."
            )
    return drop_beaten_types(types, design)


def _that_may_stand(design: Design, kind: str, angle: float) -> list[TowerType]:
    types = design.towers_of(kind, angle)
    return (
        [tower for tower in types if tower.max_angle and tower.turns(angle)] if kind == SUSPENSION and angle else types
    )


def _either(suspension: Offers, tension: Offers, angle: float, design: Design) -> Offers:
    """Returns the offers at an angle point. Tension types that are too narrow stand there only if nothing else can."""
    if suspension:
        tension = tuple(tower for tower in tension if tower.turns(angle))
    return drop_beaten_types(suspension + tension, design)


def free_offers(design: Design, options: Options, extra_tension: bool) -> Offers:
    kinds = (SUSPENSION, TENSION) if extra_tension else (SUSPENSION,)
    return drop_beaten_types((tower for kind in kinds for tower in offers(design, options, kind)), design)


def fixed_places(profile: Profile, design: Design, options: Options, pins: Sequence[Pin]) -> list[Place]:
    """Returns the places of the ends, the angle points and the pins, in order."""
    corners = [(profile.start, TERMINAL, 0.0), (profile.end, TERMINAL, 0.0)]
    corners += [(point.chainage, TENSION, point.angle) for point in profile.angle_points]
    left = _distinct(pins, profile, design)
    places = []
    for chainage, kind, angle in corners:
        if here := [pin for pin in left if abs(pin.chainage - chainage) <= AT_CORNER]:
            left = [pin for pin in left if pin not in here]
            places.append(_pinned(replace(here[0], chainage=chainage), kind, angle, design, options))
        elif kind == TERMINAL or not angle:
            places.append(Place(chainage, offers(design, options, kind)))
        else:
            suspension, tension = (offers(design, options, either, angle) for either in (SUSPENSION, TENSION))
            places.append(Place(chainage, _either(suspension, tension, angle, design)))
    places += [_pinned(pin, None, 0.0, design, options) for pin in left]
    return sorted(places, key=lambda place: place.chainage)


def _distinct(pins: Sequence[Pin], profile: Profile, design: Design) -> list[Pin]:
    kept: list[Pin] = []
    for pin in sorted(pins, key=lambda pin: pin.chainage):
        if not profile.start - AT_CORNER <= pin.chainage <= profile.end + AT_CORNER:
            raise RouteError(f"{_name(pin, design)} is beyond the ends of the route; move or remove it.")
        if pin.kind is not None and pin.kind not in KINDS:
            raise InputError(f"{_name(pin, design)} has the unknown kind '{pin.kind}'; {nearest_hint(pin.kind, KINDS)}")
        if not kept or pin.chainage - kept[-1].chainage > AT_CORNER:
            kept.append(pin)
        elif replace(pin, chainage=kept[-1].chainage) != kept[-1]:
            raise RouteError(f"{_name(pin, design)} stands in the same place as a different one; remove one of them.")
    return kept


def _pinned(pin: Pin, needs: str | None, angle: float, design: Design, options: Options) -> Place:
    """Returns a pin's place. `needs` is the kind that the route asks for there, at its ends and angle points."""
    kind = pin.type.kind if pin.type else pin.kind or needs
    turning = [pin.type] if pin.type else design.towers_of(SUSPENSION)
    may_hang = needs == TENSION and any(tower.max_angle and tower.turns(angle) for tower in turning)
    if needs and kind == SUSPENSION and not may_hang:
        where = "an end" if needs == TERMINAL else "an angle point"
        raise RouteError(f"{_name(pin, design)} is a suspension tower at {where}; make it a {needs} tower.")
    if pin.type:
        return Place(pin.chainage, (pin.type,), pinned=True)

    def of(kind: str) -> Offers:
        if pin.height is None:
            return offers(design, options, kind, angle)
        types = _that_may_stand(design, kind, angle)
        return drop_beaten_types(at_least([t for t in types if t.turns(angle)] or types, pin.height), design)

    first, spare = (of(kind), ()) if kind else (of(SUSPENSION), of(TENSION))
    if may_hang and angle and pin.kind is None:
        first = _either(of(SUSPENSION), first, angle, design)
    if not first and not spare:
        raise RouteError(
            f"{_name(pin, design)} is {design.unit.show(pin.height or 0, 2)} high, above every "
            f"{f'{kind} ' if kind else ''}tower that may stand there; lower it or add a taller type."
        )
    return Place(
        pin.chainage, first or spare, spare if first else (), pinned=not pin.place_only, place_pinned=pin.place_only
    )


def _name(pin: Pin, design: Design) -> str:
    return f"The fixed tower at {design.unit.show(pin.chainage)}"


def split_at_tension_towers(places: Sequence[Place]) -> list[tuple[Place, ...]]:
    """Returns the places of each stretch: two for tension towers, and any for suspension towers between them."""
    ends = [0, *(i for i, place in enumerate(places[1:-1], 1) if place.is_tension), len(places) - 1]
    return [tuple(places[a : b + 1]) for a, b in zip(ends, ends[1:])]


def site_grid(profile: Profile, step: float, start: float, end: float) -> np.ndarray:
    """Returns the chainages between two others that lie a multiple of the step from the start of their leg."""
    corners, grids = profile.corners, [np.zeros(0)]
    first = max(int(np.searchsorted(corners, start + AT_CORNER)) - 1, 0)
    for origin, next_corner in zip(corners[first:], corners[first + 1 : np.searchsorted(corners, end - AT_CORNER) + 1]):
        low, high = max(start, origin), min(end, next_corner)
        grid = origin + step * np.arange(np.floor((low - origin) / step), np.ceil((high - origin) / step) + 1)
        grids.append(grid[(grid > low + AT_CORNER) & (grid < high - AT_CORNER)])
    return np.concatenate(grids)
