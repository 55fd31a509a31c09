"""Keeps a result's routes as they were last read from its layers."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsProject, QgsVectorLayer

from ....processing.engine.errors import InputError
from ....processing.results.record_store import stamps_of
from ....processing.results.saved_result import Reading, SavedResult
from ....processing.survey.towers.tower_point import TowerPoint
from .missing_layers import read_unchecked

MAX_CACHED = 8


class RouteCache:
    """Reads routes, and never raises once it is made: one that cannot be read is unchecked, with the reason."""

    def __init__(self, layer: QgsVectorLayer, project: QgsProject) -> None:
        self.layer, self._project = layer, project
        self.stored = SavedResult(layer, project=project)
        self._rows: dict[str, list[TowerPoint]] | None = None
        self._read: dict[str, Reading] = {}
        self._unreadable = ""
        self.replaced = False  # whether another run has been written over the layer's file

    def find_layers(self) -> bool:
        """Looks for the result's other layers anew. False if it cannot."""
        self.forget()
        try:
            stored = SavedResult(self.layer, project=self._project)
        except InputError as error:  # the towers have lost a field, or their record
            self._unreadable = str(error)
            return False
        if stored.record.run != self.stored.record.run:
            self.replaced, self._unreadable = True, "Another run has been written over this result."
            return False
        self.stored, self._unreadable = stored, ""
        return True

    def looks_replaced(self) -> bool:
        return not stamps_of(self.layer, 1) <= {route.summary.stamp for route in self.stored.record.routes}

    def forget(self, names: Iterable[str] | None = None) -> None:
        """Drops these routes, by default all, so that they are read again; the others stay as read."""
        self._rows = None
        for name in list(self._read) if names is None else names:
            self._read.pop(name, None)

    def _tower_rows(self) -> dict[str, list[TowerPoint]]:
        if self._rows is None:
            self._rows = self.stored.tower_rows()
        return self._rows

    def of(self, name: str) -> Reading:
        if name not in self._read:
            try:
                if self._unreadable:
                    raise InputError(self._unreadable)
                reading = self.stored.read(name, self._tower_rows())
            except InputError as error:
                reading = read_unchecked(self.stored, name, str(error), self._project)
            self._read = {**dict(list(self._read.items())[1 - MAX_CACHED :]), name: reading}
        return self._read[name]

    def homes(self) -> dict[int, str]:
        """Returns the route of each feature."""
        try:
            return {row.feature: name for name, rows in self._tower_rows().items() for row in rows}
        except InputError:
            index = self.layer.fields().lookupField("route")
            return {feature.id(): str(feature[index]) for feature in self.layer.getFeatures()} if index >= 0 else {}
