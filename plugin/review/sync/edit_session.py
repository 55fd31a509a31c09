"""Rechecks a result whenever its towers layer is edited, by the dock or by any tool of QGIS."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ....processing.engine.design import Design
from ....processing.engine.errors import InputError
from ....processing.engine.layout import Layout
from ....processing.results.saved_result import Reading, SavedResult
from ....processing.results.schema import TOWERS
from ....processing.results.summary import RouteSummary, summary_of
from ....processing.results.write.rewrite import rewrite_result
from ....processing.route_result import RouteResult
from . import tower_diff
from .derived_layers import Followers
from .feature_diff import edit_step
from .report_refresh import ReportRefresher
from .route_cache import MAX_CACHED, RouteCache
from .tower_edits import RECHECK, TowerEdits
from .versions import ResultVersion, Versions

OWN_FIELDS = frozenset(column.name for column in TOWERS.columns)


class EditedResult(QObject):
    """Watches a result's towers layer, and keeps the verdict and the other layers in step with it.

    QGIS crashes if a layer is edited from within its own edit or undo signals, so they only call for `settle`.
    The dock's edits hold their consequences in the same undo step. Those of another tool's edit need a step of their
    own, RECHECK, which is undone and redone together with the one before it.
    """

    changed = pyqtSignal()
    selected = pyqtSignal()
    failed = pyqtSignal(str)
    replaced = pyqtSignal()

    def __init__(self, layer: QgsVectorLayer, project: QgsProject) -> None:
        super().__init__()
        self.layer, self.project, self._readings = layer, project, RouteCache(layer, project)
        self.versions = Versions()
        self._followers = Followers(self.stored)
        self._edits = TowerEdits(self._readings)
        self._owed: set[str] = set()  # routes whose saved edits one of the other layers could not take
        self._step = layer.undoStack().index()
        self._started = self._busy = self._lost = self._outdated = self._astray = self._is_rewriting = False
        self._timer = QTimer(self, singleShot=True, timeout=self.settle)
        self._report = ReportRefresher(self._readings, self)
        self._links = [
            *((s, self._on_feature) for s in (layer.featureAdded, layer.featureDeleted, layer.geometryChanged)),
            *(
                (s, self._settle_later)
                for s in (layer.editCommandEnded, layer.editCommandDestroyed, layer.editingStopped)
            ),
            *((s, self._on_schema) for s in (layer.attributeDeleted, layer.attributeAdded, layer.crsChanged)),
            (layer.attributeValueChanged, self._on_value),
            (layer.undoStack().indexChanged, self._settle_later),
            (layer.editingStarted, self._on_editing),
            (layer.beforeCommitChanges, self._before_save),
            (layer.afterCommitChanges, self._after_save),
            (layer.afterRollBack, self._after_discard),
            (layer.selectionChanged, self._on_selection),
            (layer.dataChanged, self._on_reload),
            (self._followers.stepped, self._on_follower),
            (self._report.failed, self.failed),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._settle_later()

    @property
    def stored(self) -> SavedResult:
        return self._readings.stored

    @property
    def design(self) -> Design:
        return self.stored.design

    @property
    def route_names(self) -> list[str]:
        return self.stored.route_names

    def close(self, discard: bool) -> None:
        """Stops watching. With `discard`, the towers' unsaved edits are about to be lost, and the others' go too."""
        self._timer.stop()
        self._report.close()
        for signal, slot in self._links:
            signal.disconnect(slot)
        if discard:
            with self._reporting():
                self._followers.discard(list)
        # A layer that is not in the project would keep its file open until Python collects this.
        self._followers.drop([layer.id() for layer in self.stored.layers.values()])
        self.stored.layers.clear()

    def relink(self, leaving: frozenset[str] = frozenset()) -> None:
        """Looks for the other layers anew at the next `settle`. Those with these ids are leaving the project."""
        self._followers.drop(leaving)
        self._lost = self._astray = True
        self._settle_later()

    def reading(self, name: str) -> Reading:
        self._find_layers()
        return self._readings.of(name)

    def route(self, name: str) -> RouteResult:
        return self.reading(name).result

    def has_problems(self, name: str) -> bool:
        return bool((self.route(name).verdict if name in self._edits.unsaved else self.stored.recorded(name)).problems)

    def summarise(self) -> list[RouteSummary]:
        """Returns each route in one row. Of many routes, only the edited ones are checked afresh."""
        checked = self.route_names if len(self.route_names) <= MAX_CACHED else self._edits.unsaved
        return [
            summary_of(self.route(name)) if name in checked else self.stored.recorded(name).summary
            for name in self.route_names
        ]

    def route_of_selection(self) -> str | None:
        return self._edits.find_route(self.layer.selectedFeatureIds())

    def prepare(self) -> None:
        """Reads the layer afresh, before showing or editing it: until editing starts, anything may write its file."""
        if not self.layer.isEditable():
            self._reread()
        self.settle()

    def apply(self, name: str, layout: Layout, step: str) -> None:
        reading = self.reading(name)
        self._started |= not self.layer.isEditable()
        with edit_step(self.layer, step):
            tower_diff.add_pin_field(self.layer, layout)
            tower_diff.to_layout(self.layer, reading, layout, self.design).write()
            self._edits.recheck({name}).write()
        self.settle(checked=frozenset([name]))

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
        self.settle()

    def read_version(self) -> ResultVersion:
        """Returns the result as it is now. Raises `InputError` if it has towers that cannot be read."""
        routes = [self.route(name) for name in self.route_names]
        for route in routes:
            if route.layout is None and self.stored.recorded(route.name).points and self.layer.featureCount():
                why = " ".join(problem.message for problem in route.verdict.problems[:1])
                raise InputError(f"An update would lose the towers, which cannot be read now. {why}")
        return ResultVersion(routes, self.stored.record)

    def rewrite(self, version: ResultVersion) -> None:
        """Puts another version into the layers and their files. The edits are saved first, in case that fails."""
        try:
            self._is_rewriting = True
            self.save()
            self._busy = True
            self.layer.removeSelection()
            rewrite_result(self.stored, *version)
        finally:
            self._busy = self._is_rewriting = False
            self._owed = set()
            self._reread()
            self.settle()
        self._report.refresh_later()

    def settle(self, checked: frozenset[str] = frozenset()) -> None:
        """Takes in all that has happened to the layers. Skips rechecking the routes named in `checked`."""
        if self._busy or self.layer.isEditCommandActive():
            return
        with self._reporting():
            stack = self.layer.undoStack()
            if stack.canRedo() and stack.text(stack.index()) == RECHECK:
                stack.setIndex(stack.index() + (-1 if stack.index() < self._step else 1))
            routes = self._touched_routes()
            self._readings.forget(routes - checked)
            news, self._outdated = self._outdated or bool(routes), False
            if news and not routes:
                self._reread()
                self._find_layers()
            if self._readings.replaced:
                self.replaced.emit()
                return
            try:
                if routes and self.layer.isModified():
                    if not stack.canRedo():  # a new step would throw away what can be redone
                        self._edits.write_recheck(routes - checked)
                    self.versions.later.clear()
                    self._followers.follow([self.route(name) for name in routes])
                elif routes:
                    self._followers.discard(self._unsaved_routes)
                self._catch_up()
            finally:
                self._step, self._edits.features, self._outdated = stack.index(), set(), False
                self._started &= self.layer.isEditable()
                self._timer.stop()
                if news:
                    self.changed.emit()

    def _catch_up(self) -> None:
        """Updates a layer that was undone or rolled back alone, or that a filter had kept from following."""
        astray, self._astray = self._astray, False
        if astray and self.layer.isModified():
            self._followers.follow(self._unsaved_routes())
        elif astray and self._owed:
            self._save_followers()

    def _save_followers(self) -> None:
        self._followers.save([self.route(name) for name in self._owed])
        self._owed = set()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        self._busy = True
        try:
            yield
        except InputError as error:
            self.failed.emit(str(error))
        finally:
            self._busy = False

    def _reread(self) -> None:
        self._readings.forget()
        self._lost |= self._readings.looks_replaced()
        self._edits.read_homes()
        self._outdated = True

    def _find_layers(self) -> None:
        if self._lost:
            self._lost, self._outdated = False, True
            self._edits.recheck_unsaved()
            if self._readings.find_layers():
                self._followers.attach(self.stored)

    def _unsaved_routes(self) -> list[RouteResult]:
        return [self.route(name) for name in self._edits.unsaved]

    def _touched_routes(self) -> set[str]:
        """Returns the routes that an edited tower was on, or is on now."""
        self._find_layers()
        return self._edits.take_routes()

    def _settle_later(self, *_: object) -> None:
        self._timer.start(0)

    def _on_feature(self, fid: int, *_: object) -> None:
        self._edits.features.add(fid)
        self._readings.forget(())
        self._settle_later()

    def _on_value(self, fid: int, index: int, *_: object) -> None:
        if self.layer.fields().at(index).name().lower() in OWN_FIELDS:
            self._on_feature(fid)

    def _on_schema(self, *_: object) -> None:
        self.relink()

    def _on_reload(self) -> None:
        if not self._busy:
            self._outdated = True
            self._settle_later()

    def _on_follower(self) -> None:
        if not self._busy:
            self._astray = True
            self._settle_later()

    def _on_editing(self) -> None:
        if not self._started:
            self._reread()
            self._settle_later()

    def _on_selection(self, *_: object) -> None:
        if not (self._busy or self._edits.features):
            self.selected.emit()

    def _before_save(self, *_: object) -> None:
        """Rechecks the towers. This is the one signal in which the buffer can still be edited."""
        if not self._busy and not self.layer.isEditCommandActive():
            with self._reporting():
                self._touched_routes()
                if self.layer.isModified():
                    self._edits.write_recheck(self._edits.unsaved)

    def _after_save(self) -> None:
        """Saves the rest at once, for the project may be closing. A shapefile's ids change later: it is read twice."""
        with self._reporting():
            self._edits.features, self._step = set(), 0
            self._reread()
            self._settle_later()
            results = self._unsaved_routes()
            self._owed, self._edits.unsaved = self._owed | self._edits.unsaved, set()
            if results:
                try:
                    self._save_followers()
                finally:
                    self.stored.save_record(results)
                if not self._is_rewriting:
                    self.versions.clear()
                    self._report.refresh()

    def _after_discard(self) -> None:
        with self._reporting():
            self._readings.forget(self._touched_routes())
            self._edits.features, self._step, self._outdated = set(), 0, True
            self._settle_later()
            try:
                self._followers.discard(self._unsaved_routes)
            finally:
                self._edits.unsaved = set()
