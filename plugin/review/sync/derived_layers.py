"""Keeps the spans, easement, problems and summary in step with the towers: edited, saved and discarded with them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Callable

from qgis.core import QgsExpression, QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ....processing.engine.errors import InputError
from ....processing.engine.verdict import FAILED
from ....processing.results.saved_result import SavedResult
from ....processing.results.schema import EASEMENT, PROBLEMS, SPANS, SUMMARY, ResultLayer
from ....processing.results.summary import RouteSummary, summary_of
from ....processing.results.to_features import route_features, route_line, summary_features
from ....processing.route_result import RouteResult
from .feature_diff import Changes, edit_step, values_of

FOLLOWERS = (SPANS, EASEMENT, PROBLEMS, SUMMARY)
STEP = "Follow the towers"


class Follower(QObject):
    """Keeps one layer in step. It is in edit mode only while the towers have unsaved edits, or by the user's wish."""

    stepped = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer, role: ResultLayer, stored: SavedResult) -> None:
        super().__init__()
        self.layer, self.role, self.stored = layer, role, stored
        self._started = False
        self._saved_apart = False  # its file then holds edits that the towers' file does not
        layer.afterCommitChanges.connect(self._on_commit)
        layer.afterRollBack.connect(self.stepped)
        layer.undoStack().indexChanged.connect(self.stepped)

    def _on_commit(self) -> None:
        self._saved_apart = True

    def _steps(self) -> list[str]:
        stack = self.layer.undoStack()
        return [stack.text(index) for index in range(stack.index())]

    def follow(self, routes: Sequence[RouteResult], others: Mapping[str, RouteSummary] | None = None) -> None:
        """Edits the layer to match these routes. `others` have earlier unsaved edits, which count for the ranking."""
        changes = Changes(self.layer)
        if self.role is SUMMARY:
            self._summarise(changes, {**(others or {}), **{result.name: summary_of(result) for result in routes}})
        for result in routes if self.role is not SUMMARY else ():
            if result.alignment is not None and (self.role is PROBLEMS or result.verdict.status != FAILED):
                mine = QgsFeatureRequest().setFilterExpression(f'"route" = {QgsExpression.quotedString(result.name)}')
                wanted = route_features(result, self.stored.design)[self.role]
                changes.replace(list(self.layer.getFeatures(mine)), list(wanted))
        if changes:
            if self.layer.subsetString():
                raise InputError(f"'{self.layer.name()}' has a filter, so it cannot follow the towers; clear it.")
            self._started |= not self.layer.isEditable()
            with edit_step(self.layer, STEP):
                changes.write()

    def _summarise(self, changes: Changes, edited: Mapping[str, RouteSummary]) -> None:
        summaries = [edited.get(route.summary.name, route.summary) for route in self.stored.record.routes]
        features = summary_features(summaries, [route_line(None)] * len(summaries), self.stored.design)
        ranked = {summary.name: feature for summary, feature in zip(summaries, features)}
        for old in self.layer.getFeatures():
            if (name := str(old["route"])) in ranked:
                changes.set(old, values_of(ranked[name]))

    def save(self, routes: Sequence[RouteResult]) -> None:
        self.follow(routes)
        if self.layer.isEditable() and (self._started or STEP in self._steps()):
            if not self.layer.commitChanges(self._started):
                raise InputError(
                    f"'{self.layer.name()}' could not be saved with the towers; close any program that has its file "
                    f"open, and save that layer. {' '.join(self.layer.commitErrors()[:1])}"
                )
            self._started = False
        self._saved_apart = False

    def discard(self, routes: Callable[[], list[RouteResult]]) -> None:
        """Goes back to the saved towers. Edits that the user made in this layer are kept."""
        own = set(self._steps()) <= {STEP}
        if own and self.layer.isEditable():
            self.layer.rollBack(self._started)
            self._started = False
        if own and self._saved_apart:
            self.save(routes())
        elif not own:
            self.follow(routes())


class Followers(QObject):
    """Keeps in step those layers that were found. One that fails does not hold back the others."""

    stepped = pyqtSignal()  # one of them was edited, undone or rolled back, by whomever

    def __init__(self, stored: SavedResult) -> None:
        super().__init__()
        self._all: list[Follower] = []
        self._summaries: dict[str, RouteSummary] = {}  # of the routes with unsaved edits, for the ranking
        self.attach(stored)

    def attach(self, stored: SavedResult) -> None:
        known, self._all = self._all, []
        for role in FOLLOWERS:
            if (layer := stored.layers.get(role.key)) is not None:
                follower = next((old for old in known if old.layer is layer), None)
                if follower is None:
                    follower = Follower(layer, role, stored)
                    follower.stepped.connect(self.stepped)
                follower.stored = stored
                self._all.append(follower)

    def drop(self, layer_ids: Collection[str]) -> None:
        self._all = [follower for follower in self._all if follower.layer.id() not in layer_ids]

    def follow(self, routes: Sequence[RouteResult]) -> None:
        self._summaries.update((result.name, summary_of(result)) for result in routes)
        self._each(lambda follower: follower.follow(routes, self._summaries))

    def save(self, routes: Sequence[RouteResult]) -> None:
        self._summaries = {}
        self._each(lambda follower: follower.save(routes))

    def discard(self, routes: Callable[[], list[RouteResult]]) -> None:
        self._summaries = {}
        self._each(lambda follower: follower.discard(routes))

    def _each(self, action: Callable[[Follower], None]) -> None:
        failures = []
        for follower in self._all:
            try:
                action(follower)
            except InputError as error:
                failures.append(error)
        if failures:
            raise failures[0]
