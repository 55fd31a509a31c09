"""Lays a table of levels along the routes that it belongs to, with the obstacles and crossings in its rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.files.encodings import Warn
from ...engine.units import METRE
from ..land.crossings import Crossings
from ..land.near_route import Layer
from ..land.obstacle_heights import HeightSettings
from ..land.obstacles import Obstacles
from ..route.alignment import Alignment
from ..route.routes import Route
from ..surveyor import Surveyor
from ..terrain.levelled_profile import LevelledProfile
from .profile_table import ProfilePoint

MAX_NAMED = 10


class GroundProfile:
    """The rows of GROUND_PROFILE, by route. `start` is the table's chainage at a route's first vertex, in metres."""

    def __init__(self, name: str, points: Sequence[ProfilePoint], start: float, design: Design) -> None:
        self._name, self._start, self._design = name, start, design
        self._by_route: dict[str, list[ProfilePoint]] = {}
        for point in points:
            self._by_route.setdefault(point.route.casefold(), []).append(
                point._replace(chainage=point.chainage - start)
            )
        if "" in self._by_route and len(self._by_route) > 1:
            raise InputError(f"{name}, row {self._by_route[''][0].row} names no route, though others do; fill it in.")
        for rows in self._by_route.values():
            self._require_forwards(_on_centre_line(rows), rows[0])

    def lay_along(self, routes: Sequence[Route], surveyor: Surveyor) -> None:
        """Has the surveyor take the ground from the table, and count what stands on it. Call it before any survey."""
        matched = self._match([route for route in routes if route.alignment], surveyor.cautions.append)
        title = f"The ground profile '{self._name}'"
        for alignment, rows in matched.items():
            x, level = np.array([(point.chainage, point.level) for point in _on_centre_line(rows)]).T
            sides = np.array([(p.chainage, p.offset, p.level) for p in rows if p.offset and not math.isnan(p.level)])
            surveyor.dem.profiles[alignment] = LevelledProfile(title, x, level, sides.reshape(-1, 3), alignment.length)
        tables = surveyor.dem.profiles
        if all(table.start >= alignment.length or table.end <= 0 for alignment, table in tables.items()):
            first, unit = next(iter(tables.values())), self._design.unit
            raise InputError(
                f"{self._name} reaches from {unit.interval(*(first.chainage[[0, -1]] + self._start))}, which misses "
                "the route; set PROFILE_START to its chainage at the route's first vertex."
            )
        land = list(surveyor.land_inputs)
        if obstacles := self._make_layer(matched, lambda point: point.height):
            land.append(Obstacles([obstacles], surveyor.dem, self._design, HeightSettings("value", "", METRE), False))
        # Where a row has both, as for another line that crosses, its clearance counts from the top.
        if crossings := self._make_layer(
            matched, lambda p: p.clearance + np.nan_to_num(p.height) if p.clearance else 0
        ):
            land.append(Crossings([crossings], self._design, "value", "name", False))
        surveyor.land_inputs = land

    def _require_forwards(self, centre: Sequence[ProfilePoint], first: ProfilePoint) -> None:
        if len({point.chainage for point in centre}) < 2:
            which = f" for the route '{first.route}'" if first.route else ""
            raise InputError(f"{self._name} needs levels at two or more chainages on the centre line{which}; add them.")
        falls = [(a, b) for a, b in zip(centre, centre[1:]) if b.chainage < a.chainage]
        if falls:
            before, after = (self._design.unit.show(point.chainage + self._start, 2) for point in falls[0])
            cure = (
                "sort the table so that its chainages grow along the route, or reverse the route"
                if len(falls) > len(centre) / 2
                else "correct it, or give each route's rows their name in a column 'route'"
            )
            raise InputError(
                f"{self._name} runs backwards in row {falls[0][1].row}, from chainage {before} to {after}; {cure}."
            )

    def _match(self, routes: Sequence[Route], warn: Warn) -> dict[Alignment, list[ProfilePoint]]:
        """Returns each route's rows: those with its name, or all where there is one route and they name one or none."""
        names = {key: rows[0].route for key, rows in self._by_route.items()}
        if "" in names and len(routes) > 1:
            raise InputError(
                f"{self._name} has the levels of one route, but ROUTE has {len(routes):,}; select one, or add a "
                "column 'route' with each row's route name."
            )
        keys = [route.name.casefold() for route in routes]
        if len(routes) == len(names) == 1 and not set(keys) & set(names):
            keys = list(names)
            if keys != [""]:
                warn(
                    f"{self._name} names the route '{names[keys[0]]}', and is used for the only one, {routes[0].name}."
                )
        known = ", ".join(f"'{name}'" for name in list(names.values())[:MAX_NAMED])
        if lacking := [route.name for route, key in zip(routes, keys) if key not in names]:
            words = (
                f"{self._name} has no rows for the route {', '.join(lacking[:MAX_NAMED])}, only for {known}; "
                "set ROUTE_ID to the field that holds those names."
            )
            if len(lacking) == len(routes):
                raise InputError(words)
            warn(words)
        return {
            route.alignment: self._by_route[key] for route, key in zip(routes, keys) if route.alignment and key in names
        }

    def _make_layer(
        self, matched: dict[Alignment, list[ProfilePoint]], value_of: Callable[[ProfilePoint], float]
    ) -> Layer | None:
        """Returns the rows whose value is above 0 as a layer of points, to be surveyed like any other; or None."""
        layer, features = QgsVectorLayer("Point?field=name:string&field=value:string", self._name, "memory"), []
        for alignment, rows in matched.items():
            layer.setCrs(alignment.crs)
            for point in (point for point in rows if value_of(point) > 0):
                feature, xy = QgsFeature(layer.fields()), alignment.to_crs(alignment.xy(point.chainage, point.offset))
                feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*xy[0].tolist())))
                feature.setAttributes([point.name or f"{self._name}, row {point.row}", f"{value_of(point):.4f} m"])
                features.append(feature)
        layer.dataProvider().addFeatures(features)
        layer.updateExtents()
        return Layer(layer) if features else None


def _on_centre_line(rows: Sequence[ProfilePoint]) -> list[ProfilePoint]:
    return [point for point in rows if not point.offset and not math.isnan(point.level)]
