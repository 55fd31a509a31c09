"""Tracks which towers and routes of a result have been edited, and writes the checker's findings to them."""

from __future__ import annotations

from collections.abc import Iterable

from . import tower_diff
from .feature_diff import Changes, edit_step
from .route_cache import RouteCache

RECHECK = "Recheck the towers"


class TowerEdits:
    def __init__(self, readings: RouteCache) -> None:
        self._readings, self._homes = readings, readings.homes()
        self.features: set[int] = set()  # edited since they were last rechecked
        self.unsaved: set[str] = set()  # routes, since the last save
        self._to_recheck = set(readings.stored.route_names if readings.layer.isModified() else ())

    def find_route(self, features: Iterable[int]) -> str | None:
        """Returns the route of the first of these features that is on one."""
        return next((self._homes[fid] for fid in features if fid in self._homes), None)

    def read_homes(self) -> None:
        """Reads anew which route each feature is on."""
        self._homes = self._readings.homes()

    def recheck_unsaved(self) -> None:
        """Has the next `take_routes` return every route with unsaved edits."""
        self._to_recheck |= self.unsaved

    def take_routes(self) -> set[str]:
        """Returns the routes that an edited tower was on, or is on now, and counts them as unsaved."""
        routes, self._to_recheck = self._to_recheck, set()
        if self.features:
            before, self._homes = self._homes, self._readings.homes()
            routes |= {homes[fid] for homes in (before, self._homes) for fid in self.features & homes.keys()}
        routes &= set(self._readings.stored.route_names)
        self.unsaved |= routes
        return routes

    def recheck(self, routes: set[str]) -> Changes:
        """Returns what brings the fields of these routes' towers into line with the checker's verdict."""
        readings, changes = self._readings, Changes(self._readings.layer)
        readings.forget(routes)
        for name in routes:
            edited = [fid for fid in self.features if self._homes.get(fid) == name]
            tower_diff.to_verdict(changes, readings.of(name), readings.stored.design, edited)
        return changes

    def write_recheck(self, routes: set[str]) -> None:
        """Writes the recheck as an undo step of its own, if it changes anything."""
        if changes := self.recheck(routes):
            with edit_step(self._readings.layer, RECHECK):
                changes.write()
            self._readings.forget(routes)
