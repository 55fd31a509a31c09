"""A layer of towers, shared out among routes: as the pins of a search, or as a layout to be checked."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFeatureSource

from ...engine.design import SUSPENSION, Design, TowerType
from ...engine.errors import InputError, RouteError
from ...engine.layout import ERROR, WARNING, Gap, Layout, Pin, Problem, Tower
from ...engine.profile import Profile
from ...engine.rules import TOLERANCE
from ..crs.coordinates import ASSIGN_CRS
from ..land.obstacle_heights import looks_like_level
from ..route.routes import Route
from ..vector.attributes import features_of, text_of
from ..vector.outlines import AREAS, LINES, POINTS, find_enclosed
from .assign_to_routes import Share, share_out
from .match_type import Described, clamp_height, tower_type
from .snapping import snap
from .tower_fields import Heights, find_tower_fields
from .tower_point import TowerPoint, read_points

SNAP_DISTANCE = 20.0
MAX_SNAP_DISTANCE = 1000.0
NOTICEABLE_MOVE = 1.0
MIN_APART = 2.0  # along the route: points that are nearer are one tower, drawn twice or pole by pole
MAX_REAL_HEIGHT = 150.0  # of a clamp, in all but a handful of the world's crossings
MAX_POINTS = 1_000_000
MAX_NAMED = 10


class _SnappedPoint(NamedTuple):
    point: TowerPoint
    chainage: float
    angle: float
    at_end: bool

    @property
    def is_corner(self) -> bool:
        return self.at_end or self.angle != 0


class TowerPoints:
    """A layer of towers, called `parameter` in messages. Call `assign` once, then `pins` or `layout` for each route."""

    def __init__(
        self,
        source: QgsFeatureSource,
        design: Design,
        parameter: str,
        snap_distance: float = SNAP_DISTANCE,
        heights: Heights | None = None,
    ) -> None:
        self.source, self.design, self.parameter, self.reach = source, design, parameter, snap_distance
        self.heights, self.unit = heights or Heights(), design.unit
        if not 0 <= snap_distance <= MAX_SNAP_DISTANCE:
            shown, widest = self.unit.show(snap_distance, 2), self.unit.show(MAX_SNAP_DISTANCE)
            raise InputError(f"SNAP_DISTANCE is {shown}; give a value from 0 to {widest}.")
        if source.featureCount() > MAX_POINTS:
            raise InputError(f"{parameter} has over {MAX_POINTS:,} features; select those along the routes.")
        self.crs = source.sourceCrs()
        if not self.crs.isValid() and source.featureCount():
            raise InputError(f"{parameter} has no CRS; {ASSIGN_CRS}.")
        self._fields, self._needs_heights = find_tower_fields(source, parameter, self.unit, heights), bool(heights)
        default = self.heights.default
        self.default_height = None if default is None else clamp_height(default, self.heights.offset, self.unit)
        self._points: list[TowerPoint] = []
        self._shares: dict[str, Share] = {}
        self._warnings: list[str] = []
        self._small_angles: set[tuple[str, int]] = set()  # routes and features

    def assign(self, routes: Sequence[Route]) -> None:
        self._warnings = list(self._fields.warnings)
        self._points = points = self._read_points()
        names = [point.route for point in points]
        if any(names) and set(names).isdisjoint(name for route in routes for name in (route.name, route.label)):
            self._warnings.append(
                f"The route field of {self.parameter} names none of these routes, so its points go to whichever are "
                "near; set ROUTE_ID if the names should match."
            )
            names = [""] * len(points)
        xy = np.array([(point.x, point.y) for point in points]).reshape(-1, 2)
        self._shares, strays = share_out(xy, self.crs, names, routes, self.reach)
        if strays:
            ids = ", ".join(str(points[i].feature) for i in strays[:MAX_NAMED])
            self._warnings.append(
                f"{self.parameter}: left out {len(strays):,} of {len(points):,} points, which belong to no route "
                f"({'features' if len(strays) > 1 else 'feature'} {ids}{', ...' if len(strays) > MAX_NAMED else ''}); "
                f"move them within SNAP_DISTANCE ({self.unit.show(self.reach, 2)}) of a route, and check their route "
                "field."
            )
        bare = sum(not any(map(text_of, point.cells[:2])) for point in points)
        if self.default_height is not None and bare < len(points):
            self._warnings.append(
                f"TOWER_HEIGHT is used for {bare:,} of {len(points):,} towers; the others have a type or a height."
            )

    def warnings(self) -> list[str]:
        """Returns the warnings that concern the entire layer."""
        found = list(self._warnings)
        if self._small_angles:
            found.append(
                f"{len(self._small_angles):,} of the towers at small angles have no kind, and are taken as tension "
                "towers, though a suspension type turns that much; if they are suspension towers, say so in a field "
                "called kind."
            )
        return found

    def pins(self, route: Route, profile: Profile | None = None) -> tuple[list[Pin], list[Problem]]:
        """Returns a route's pins, and notes. Raises `RouteError` for a point that cannot be understood or obeyed."""
        placed, notes = self._place(route)
        pins: list[Pin] = []
        on_corner = False  # whether the last pin is
        for before, place in zip([None, *placed], placed):
            try:
                pin = self._pin(place, self._describe(place.point, profile), notes)
                if before and place.chainage - pins[-1].chainage < MIN_APART and not (place.is_corner and on_corner):
                    self._note_merged(before, place, notes)
                    pins[-1] = _merge_pins(pins[-1], pin, place.chainage if place.is_corner else pins[-1].chainage)
                    on_corner |= place.is_corner
                else:
                    pins.append(pin)
                    on_corner = place.is_corner
            except InputError as error:
                raise RouteError(self._about(place.point, place.chainage, str(error))) from None
        return pins, notes

    def layout(self, route: Route, profile: Profile | None = None) -> tuple[Layout, list[Problem]]:
        """Returns a route's towers, and notes. One that cannot be understood leaves a gap, so no span is made up."""
        placed, notes = self._place(route)
        towers, unread, levels = [], [], {} if profile is None else self._find_levels(placed, profile)
        for place in placed:
            try:
                said = self._describe(place.point, profile)
                if not said.name and said.height is None:
                    said = said._replace(height=self.default_height)
                if place.chainage in levels:
                    raise InputError(levels[place.chainage])
                chosen, point = self._type(place, said, notes), place.point
                towers.append(Tower(place.chainage, chosen, point.pinned, place_pinned=point.place_pinned))
                if place.angle and not (said.name or said.kind) and self._may_be_suspension(place):
                    self._small_angles.add((route.name, point.feature))
            except InputError as error:
                unread.append(self._note(place.point, place.chainage, ERROR, "tower", str(error)))
        for before, place in zip(placed, placed[1:]):
            if TOLERANCE <= place.chainage - before.chainage < MIN_APART:  # the checker knows those in one place
                words = f"{self._nearness(before, place)}; delete one of the two."
                notes.append(self._note(place.point, place.chainage, ERROR, "duplicate", words))
        length = self._shares[route.name].alignment.length
        if not placed:
            words = f"No point of {self.parameter} belongs to this route; check its CRS, route field and SNAP_DISTANCE."
            unread.append(Problem(0.0, length, ERROR, "tower", words))
        bounds, reasons = np.unique([0.0, *(tower.chainage for tower in towers), length]).tolist(), defaultdict(list)
        for problem in unread:
            reasons[int(np.searchsorted(bounds[1:-1], problem.start))].append(problem)
        return Layout(tuple(towers), tuple(Gap(bounds[i], bounds[i + 1], tuple(r)) for i, r in reasons.items())), notes

    def _read_points(self) -> list[TowerPoint]:
        """Returns the layer's points, or its polygons' middles if it has none. A KML file may hold the route too."""
        by_type: dict[Any, list[TowerPoint]] = defaultdict(list)
        for feature in features_of(self.source):
            geometry = feature.geometry()
            is_outline = geometry.type() == LINES and find_enclosed(geometry, self.crs)
            by_type[AREAS if is_outline else geometry.type()] += read_points(feature, self._fields.columns)
        others = by_type.pop(LINES, []) + (by_type.pop(AREAS, []) if POINTS in by_type else [])
        points = sorted((point for some in by_type.values() for point in some), key=lambda point: point.feature)
        if others and not points:
            raise InputError(f"{self.parameter} holds lines, and no points; choose a layer with a point at each tower.")
        if others:
            count = len({point.feature for point in others})
            self._warnings.append(f"{self.parameter}: left out {count:,} of its features, which are lines or polygons.")
        if not any(math.isfinite(point.x) for point in points):
            self._warnings.append(
                f"{self.parameter} has no points; if it was loaded from a table, check its X and Y fields, and write "
                "them without thousands separators."
            )
        return [_without_zero(point) for point in points] if self._needs_heights else points

    def _describe(self, point: TowerPoint, profile: Profile | None) -> Described:
        return point.describe(self.design, profile, self.heights.offset, self._fields.height_unit)

    def _find_levels(self, placed: list[_SnappedPoint], profile: Profile) -> dict[float, str]:
        """Returns, by chainage, the error of each tower whose height is its clamp's level, and so clears anything.

        One tall tower on low ground may be real, as at a river; most of a line's towers cannot be.
        """
        tallest, found, heights = max(tower.height for tower in self.design.catalogue), {}, []
        for place in placed:
            with suppress(InputError):
                if height := self._describe(place.point, profile).height:
                    heights.append((place, height, float(profile.ground_at(place.chainage))))
        levels = [(place, h, ground) for place, h, ground in heights if h > tallest and looks_like_level(h, ground)]
        for place, height, ground in levels:
            if height > MAX_REAL_HEIGHT or len(levels) > max(len(heights) / 2, 2):
                found[place.chainage] = (
                    f"The height of {self.unit.show(height, 2)} looks like a level, since the ground there is at "
                    f"{self.unit.show(ground)}; give the height above the ground."
                )
        return found

    def _may_be_suspension(self, place: _SnappedPoint) -> bool:
        return not place.at_end and any(t.turns(place.angle) for t in self.design.catalogue if not t.is_tension)

    def _nearness(self, before: _SnappedPoint, place: _SnappedPoint) -> str:
        apart = self.unit.show(place.chainage - before.chainage, 2)
        return f"It is only {apart} along the route from feature {before.point.feature}"

    def _note_merged(self, before: _SnappedPoint, place: _SnappedPoint, notes: list[Problem]) -> None:
        if place.chainage - before.chainage >= TOLERANCE:
            words = f"{self._nearness(before, place)}, so the two are taken as one tower."
            notes.append(self._note(place.point, place.chainage, WARNING, "snapped", words))

    def _place(self, route: Route) -> tuple[list[_SnappedPoint], list[Problem]]:
        share, notes, placed = self._shares[route.name], [], []
        alignment, points = share.alignment, [self._points[i] for i in share.members]
        for stray in share.strays:
            away = (
                f"is {self.unit.show(stray.distance, 1)} off the route" if stray.distance < math.inf else "is nowhere"
            )
            words = f"It {away}, so it is left out; move it, or raise SNAP_DISTANCE."
            severity = ERROR if stray.is_named else WARNING
            notes.append(self._note(self._points[stray.point], stray.chainage, severity, "off_route", words))
        angles = [0.0, *(point.angle for point in alignment.angle_points), 0.0]
        snapped = snap(alignment, share.xy, np.array([p.chainage for p in points]) * self.unit.metres, self.reach)
        taken = {chainage for _, chainage, corner in snapped if corner is not None}
        for (i, chainage, corner), place in zip(snapped, alignment.xy([tower[1] for tower in snapped])):
            moved, at_end = math.dist(place, share.xy[i]), corner in (0, len(angles) - 1)
            if corner is None and chainage in taken and moved > NOTICEABLE_MOVE:  # such as the next line's terminal
                words = f"It is {self.unit.show(moved, 1)} beyond a corner that has a nearer tower, so it is left out."
                severity = ERROR if points[i].route == route.name else WARNING
                notes.append(self._note(points[i], chainage, severity, "off_route", words))
                continue
            placed.append(_SnappedPoint(points[i], chainage, 0.0 if corner is None else angles[corner], at_end))
            if moved > NOTICEABLE_MOVE:
                target = "the route" if corner is None else "the route's end" if at_end else "the angle point"
                words = f"It is taken to stand on {target}, {self.unit.show(moved, 1)} from where it is drawn."
                notes.append(self._note(points[i], chainage, WARNING, "snapped", words))
        return placed, notes

    def _pin(self, place: _SnappedPoint, said: Described, notes: list[Problem]) -> Pin:
        if place.point.place_pinned:
            return Pin(place.chainage, place_only=True)
        chosen = self._type(place, said, notes) if said.name else None
        if place.is_corner and (chosen.kind if chosen else said.kind) == SUSPENSION:
            if place.at_end:
                raise InputError("It is a suspension tower at an end of the route; make it a terminal one, or move it.")
            if not (chosen.turns(place.angle) if chosen else self._may_be_suspension(place)):
                raise InputError(
                    f"It is a suspension tower at an angle point of {abs(place.angle):.1f}°, which is over its "
                    "max_angle; make it a tension tower, or move it."
                )
        return Pin(place.chainage, chosen) if chosen else Pin(place.chainage, None, said.height, said.kind or None)

    def _type(self, place: _SnappedPoint, said: Described, notes: list[Problem]) -> TowerType:
        chosen, remarks = tower_type(self.design, said, place.angle, place.at_end)
        notes += [self._note(place.point, place.chainage, WARNING, "tower", f"{remark}.") for remark in remarks]
        return chosen

    def _note(self, point: TowerPoint, chainage: float, severity: str, rule: str, words: str) -> Problem:
        return Problem(chainage, chainage, severity, rule, self._about(point, chainage, words))

    def _about(self, point: TowerPoint, chainage: float, words: str) -> str:
        words = words[0].lower() + words[1:] if words.startswith(("It ", "The ")) else words
        return f"{self.unit.show(chainage)}, feature {point.feature} of {self.parameter}: {words}"


def _without_zero(point: TowerPoint) -> TowerPoint:
    """Empties a height of 0, which in a register of built towers means unknown."""
    name, height, kind = point.cells
    is_zero = re.fullmatch(r"0+([.,]0*)? ?[a-z']*", text_of(height))
    return point._replace(cells=(name, None, kind)) if is_zero else point


def _merge_pins(one: Pin, other: Pin, chainage: float) -> Pin:
    """Returns one pin that says all that two do. Raises `InputError` if they disagree."""
    pins = one, other
    types = {pin.type for pin in pins} - {None}
    heights = {pin.type.height if pin.type else pin.height for pin in pins} - {None}
    kinds = {pin.type.kind if pin.type else pin.kind for pin in pins} - {None}
    if max(len(types), len(heights), len(kinds)) > 1:
        raise InputError("It stands with another point that asks for a different tower; delete one of the two.")
    if types:
        return Pin(chainage, types.pop())
    return Pin(chainage, None, one.height or other.height, one.kind or other.kind)
