"""A layer of towers, shared out among routes: as the pins of a search, or as a layout to be checked."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeatureSource

from ...engine.design import SUSPENSION, Design, TowerType
from ...engine.errors import InputError, RouteError
from ...engine.layout import ERROR, WARNING, Gap, Layout, Pin, Problem, Tower
from ...engine.profile import Profile
from ..crs.coordinates import ASSIGN_CRS
from ..route.routes import Route
from ..vector.attributes import features_of, required_field, text_of
from .assign_to_routes import Share, share_out
from .match_type import Described, clamp_height, tower_type
from .snapping import snap
from .tower_point import TowerPoint, find_columns, read_points

SNAP_DISTANCE = 20.0
MAX_SNAP_DISTANCE = 1000.0
NOTICEABLE_MOVE = 1.0
MAX_POINTS = 1_000_000
MAX_NAMED = 10


class Heights(NamedTuple):
    """The values of TOWER_HEIGHT_FIELD, TOWER_HEIGHT and TOWER_HEIGHT_OFFSET."""

    field: str = ""
    default: float | None = None
    offset: float = 0.0


class _SnappedPoint(NamedTuple):
    point: TowerPoint
    chainage: float
    angle: float
    at_end: bool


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
        self.columns = find_columns(source.fields())
        if self.heights.field:
            self.columns["height"] = required_field(source.fields(), self.heights.field, "TOWER_HEIGHT_FIELD")
        if heights and heights.default is None and self.columns["tower"] is None and self.columns["height"] is None:
            raise InputError(
                f"{parameter} has no field called tower or height; set TOWER_HEIGHT_FIELD or TOWER_HEIGHT."
            )
        default = self.heights.default
        self.default_height = None if default is None else clamp_height(default, self.heights.offset, self.unit)
        self._points: list[TowerPoint] = []
        self._shares: dict[str, Share] = {}
        self._warnings: list[str] = []

    def assign(self, routes: Sequence[Route]) -> None:
        self._points = points = [p for feature in features_of(self.source) for p in read_points(feature, self.columns)]
        names = [point.route for point in points]
        self._warnings = []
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
        return list(self._warnings)

    def pins(self, route: Route, profile: Profile | None = None) -> tuple[list[Pin], list[Problem]]:
        """Returns a route's pins, and notes. Raises `RouteError` for a point that cannot be understood or obeyed."""
        placed, notes = self._place(route)
        pins = []
        for place in placed:
            try:
                pins.append(self._pin(place, place.point.describe(self.design, profile, self.heights.offset), notes))
            except InputError as error:
                raise RouteError(self._about(place.point, place.chainage, str(error))) from None
        return list(dict.fromkeys(pins)), notes

    def layout(self, route: Route, profile: Profile | None = None) -> tuple[Layout, list[Problem]]:
        """Returns a route's towers, and notes. One that cannot be understood leaves a gap, so no span is made up."""
        placed, notes = self._place(route)
        towers, unread = [], []
        for place in placed:
            try:
                said = place.point.describe(self.design, profile, self.heights.offset)
                if not said.name and said.height is None:
                    said = said._replace(height=self.default_height)
                towers.append(Tower(place.chainage, self._type(place, said, notes), place.point.pinned))
            except InputError as error:
                unread.append(self._note(place.point, place.chainage, ERROR, "tower", str(error)))
        length = self._shares[route.name].alignment.length
        if not placed:
            words = f"No point of {self.parameter} belongs to this route; check its CRS, route field and SNAP_DISTANCE."
            unread.append(Problem(0.0, length, ERROR, "tower", words))
        bounds, reasons = np.unique([0.0, *(tower.chainage for tower in towers), length]).tolist(), defaultdict(list)
        for problem in unread:
            reasons[int(np.searchsorted(bounds[1:-1], problem.start))].append(problem)
        return Layout(tuple(towers), tuple(Gap(bounds[i], bounds[i + 1], tuple(r)) for i, r in reasons.items())), notes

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
        chosen = self._type(place, said, notes) if said.name else None
        if (place.at_end or place.angle) and (chosen.kind if chosen else said.kind) == SUSPENSION:
            where = "an end of the route" if place.at_end else "an angle point"
            raise InputError(f"It is a suspension tower at {where}; make it a tension tower, or move it.")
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
