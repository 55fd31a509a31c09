"""A result whose towers layer may be edited, by the dock or by any tool of QGIS, and is rechecked when it is."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Callable

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...processing.engine.errors import InputError
from ...processing.engine.layout import Layout
from ...processing.outputs.result import RouteResult
from ...processing.outputs.stored import Reading, StoredResult
from . import tower_rows
from .followers import Follower, followers_of
from .missing import unchecked
from .rows import Changes, edit_step

RECHECK = "Recheck the towers"
READINGS_KEPT = 8


class EditedResult(QObject):
    """QGIS crashes if a layer is edited from within its own edit or undo signals, so they only call for `settle`.

    The dock's edits hold their consequences in the same undo step. Those of another tool's edit need a step of their
    own, RECHECK, which is undone and redone together with the one before it.
    """

    changed = pyqtSignal()
    selected = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, layer: QgsVectorLayer, project: QgsProject) -> None:
        super().__init__()
        self.layer, self._project = layer, project
        self.stored = StoredResult(layer, project=project)
        self.design, self.options, self.route_names = self.stored.design, self.stored.options, self.stored.route_names
        self._followers = followers_of(self.stored, [])
        self._readings: dict[str, Reading] = {}
        self._homes = self._find_homes()
        self._edited: set[int] = set()  # features, since the last `settle`
        self._stale = set(self.route_names if layer.isModified() else ())  # routes, likewise
        self._unsaved: set[str] = set()  # routes, since the last save
        self._step = layer.undoStack().index()
        self._started = self._busy = self._lost = self._saved = False
        self._unreadable = ""
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.settle)
        self._links = [
            *((s, self._on_feature) for s in (layer.featureAdded, layer.featureDeleted, layer.geometryChanged)),
            (layer.attributeValueChanged, self._on_feature),
            *((s, self._later) for s in (layer.editCommandEnded, layer.editCommandDestroyed, layer.editingStopped)),
            *((s, self._on_reload) for s in (layer.attributeDeleted, layer.attributeAdded)),
            (layer.undoStack().indexChanged, self._later),
            (layer.beforeCommitChanges, self._before_save),
            (layer.afterCommitChanges, self._after_save),
            (layer.editingStarted, self._after_repack),
            (layer.afterRollBack, self._after_discard),
            (layer.selectionChanged, self._on_selection),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._later()

    def close(self, discard: bool) -> None:
        """With `discard`, the towers' unsaved edits are about to be lost, and the other layers' go with them."""
        self._timer.stop()
        for signal, slot in self._links:
            signal.disconnect(slot)
        if discard:
            with self._reporting():
                for follower in self._followers:
                    follower.discard(iter(()))

    def relink(self, leaving: frozenset[str] = frozenset()) -> None:
        """Looks for the other layers anew at the next `settle`. Those with these ids are leaving the project."""
        self._followers = [follower for follower in self._followers if follower.layer.id() not in leaving]
        self._lost = True
        self._later()

    def _reading(self, name: str) -> Reading:
        if name not in self._readings:
            self._find_layers()
            try:
                if self._unreadable:
                    raise InputError(self._unreadable)
                reading = self.stored.read(name)
            except InputError as error:
                reading = unchecked(self.stored, name, str(error), self._project)
            self._readings = {**dict(list(self._readings.items())[1 - READINGS_KEPT :]), name: reading}
        return self._readings[name]

    def route(self, name: str) -> RouteResult:
        return self._reading(name).result

    def ids(self, name: str) -> list[int]:
        return self._reading(name).features

    def faults(self, name: str) -> dict[int, str]:
        return self._reading(name).faults

    def has_problems(self, name: str) -> bool:
        return bool((self.route(name).verdict if name in self._unsaved else self.stored.recorded(name)).problems)

    def route_of_selection(self) -> str | None:
        return next((self._homes[fid] for fid in self.layer.selectedFeatureIds() if fid in self._homes), None)

    def apply(self, name: str, layout: Layout, step: str) -> None:
        changes = tower_rows.to_layout(self.layer, self._reading(name), layout, self.design)
        self._started |= not self.layer.isEditable()
        with edit_step(self.layer, step):
            changes.write()
            self._recheck({name}).write()
        self.settle()

    def undo(self) -> None:
        self.settle()
        self.layer.undoStack().undo()
        self.settle()

    def redo(self) -> None:
        self.layer.undoStack().redo()
        self.settle()

    def save(self) -> None:
        if self.layer.isEditable() and not self.layer.commitChanges(self._started):
            why = " ".join(text.strip() for text in self.layer.commitErrors()[:3])
            raise InputError(f"The towers could not be saved; your edits are still in the layer. {why}")

    def settle(self) -> None:
        """Takes in all that has happened to the layers."""
        if self._busy or self.layer.isEditCommandActive():
            return
        with self._reporting():
            news = self._lost or self._saved
            self._after_repack()
            self._saved = False
            self._find_layers()
            stack = self.layer.undoStack()
            if stack.canRedo() and stack.text(stack.index()) == RECHECK:
                stack.undo() if stack.index() < self._step else stack.redo()
            routes = self._touched_routes()
            try:
                # After an undo, a new step would throw away what can be redone.
                if routes and self.layer.isModified() and not stack.canRedo():
                    self._write_recheck(routes)
                self._follow(routes)
            finally:
                self._step, self._edited = stack.index(), set()
                self._started &= self.layer.isEditable()
                if news or routes:
                    self.changed.emit()
        self._timer.stop()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        self._busy = True
        try:
            yield
        except InputError as error:
            self.failed.emit(str(error))
        finally:
            self._busy = False

    def _find_layers(self) -> None:
        if self._lost:
            self._lost, self._readings = False, {}
            self._stale |= self._unsaved
            try:
                self.stored, self._unreadable = StoredResult(self.layer, project=self._project), ""
                self._followers = followers_of(self.stored, self._followers)
            except InputError as error:  # the towers have lost a field, or their record
                self._unreadable = str(error)
            self._homes = {**self._find_homes(), **{f: self._homes[f] for f in self._edited & self._homes.keys()}}

    def _find_homes(self) -> dict[int, str]:
        try:
            return {row.feature: name for name, rows in self.stored.tower_rows().items() for row in rows}
        except InputError:
            index = self.layer.fields().lookupField("route")
            return {feature.id(): str(feature[index]) for feature in self.layer.getFeatures()} if index >= 0 else {}

    def _touched_routes(self) -> set[str]:
        """Those that an edited tower was on, or is on now."""
        routes, self._stale = self._stale, set()
        if self._edited:
            before, self._homes = self._homes, self._find_homes()
            routes |= {homes[fid] for homes in (before, self._homes) for fid in self._edited & homes.keys()}
        routes &= set(self.route_names)
        self._unsaved |= routes
        for name in routes:
            self._readings.pop(name, None)
        return routes

    def _recheck(self, routes: set[str]) -> Changes:
        changes = Changes(self.layer)
        for name in routes:
            self._readings.pop(name, None)
            edited = [fid for fid in self._edited if self._homes.get(fid) == name]
            tower_rows.to_verdict(changes, self._reading(name), self.design, edited)
        for name in routes if changes else ():
            self._readings.pop(name, None)
        return changes

    def _write_recheck(self, routes: set[str]) -> None:
        if changes := self._recheck(routes):
            with edit_step(self.layer, RECHECK):
                changes.write()

    def _follow(self, routes: set[str]) -> None:
        if routes and self.layer.isModified():
            results, others = ([self.route(name) for name in names] for names in (routes, self._unsaved - routes))
            self._each_follower(lambda follower: follower.follow(results, others))
        elif routes:
            self._each_follower(lambda follower: follower.discard(map(self.route, self._unsaved)))

    def _each_follower(self, action: Callable[[Follower], None]) -> None:
        """One that fails does not hold back the others."""
        failures = []
        for follower in self._followers:
            try:
                action(follower)
            except InputError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def _later(self, *_: object) -> None:
        self._timer.start(0)

    def _on_feature(self, fid: int, *_: object) -> None:
        self._edited.add(fid)
        self._later()

    def _on_reload(self, *_: object) -> None:
        self.relink()

    def _on_selection(self, *_: object) -> None:
        if not (self._busy or self._edited):
            self.selected.emit()

    def _before_save(self, *_: object) -> None:
        """The buffer is not being written yet, so this is the one signal in which it can still be edited."""
        if not self._busy and not self.layer.isEditCommandActive():
            with self._reporting():
                self._find_layers()
                self._touched_routes()
                if self.layer.isModified():
                    self._write_recheck(self._unsaved)

    def _after_save(self) -> None:
        """At once, not later: the project may be about to close."""
        with self._reporting():
            self._readings, self._edited, self._homes = {}, set(), self._find_homes()
            results, self._unsaved = [self.route(name) for name in self._unsaved], set()
            try:
                if results:
                    self._each_follower(lambda follower: follower.save(results))
            finally:
                if results:
                    self.stored.save_record(results)
                self._step, self._saved = 0, True
                self._later()
                self.changed.emit()

    def _after_repack(self) -> None:
        """A shapefile gives its features new ids after it has said that it is saved."""
        if self._saved:
            self._readings, self._homes = {}, self._homes if self._edited else self._find_homes()

    def _after_discard(self) -> None:
        with self._reporting():
            self._find_layers()
            self._touched_routes()
            self._edited, self._step = set(), 0
            try:
                self._each_follower(lambda follower: follower.discard(map(self.route, self._unsaved)))
            finally:
                self._unsaved = set()
                self.changed.emit()
