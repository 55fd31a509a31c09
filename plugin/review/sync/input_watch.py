"""Notices when the route, land or design of the result in view changes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from qgis.core import QgsMapLayer, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QFileSystemWatcher, QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication

from ....processing.results.inputs.staleness import Staleness, compare_inputs, input_layers
from ....processing.storage.layer_source import FileSource
from .edit_session import EditedResult


class InputWatch(QObject):
    """Keeps `staleness` up to date, from the signals of the inputs' layers and files."""

    compared = pyqtSignal()  # `staleness` is different
    edited = pyqtSignal()  # an input's layer was edited, and the result does not match it

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.staleness = Staleness()
        self._result: EditedResult | None = None
        self._fingerprints: object = None  # those that were compared last
        self._layers: list[QgsMapLayer] = []
        self.is_followed = False  # whether each edit of an input starts an update
        self._was_edited = self._is_current = False
        self._timer = QTimer(self, singleShot=True, timeout=self.compare)
        self._files = QFileSystemWatcher(self, fileChanged=self.compare_later)
        QApplication.instance().applicationStateChanged.connect(self._on_return)

    def watch(self, result: EditedResult | None) -> None:
        """Turns to another result, or to none, and compares it without a signal."""
        if result is not self._result:
            self._result, self._was_edited = result, False
            self._read()
        self.follow_record()

    def follow_record(self) -> None:
        """Compares at once, without a signal, if the result has other inputs than it had, as after an update."""
        if self._result is not None and self._result.stored.record.fingerprints != self._fingerprints:
            self._read()

    def compare(self) -> None:
        before, was_edited, self._was_edited = self.staleness, self._was_edited, False
        if not (was_edited and self._notice_edited_route()):
            self._read()
        if self.staleness != before:
            self.compared.emit()
        if was_edited and self.staleness.is_stale:
            self._is_current = True
            self.edited.emit()
            self._is_current = False

    def compare_unless_current(self) -> None:
        """Compares, but for those who are being told of a comparison."""
        if not self._is_current:
            self._was_edited = False
            self.compare()

    def compare_later(self, *_: object) -> None:
        if self._result is not None:
            self._timer.start(0)

    def _notice_edited_route(self) -> bool:
        """Compares the route alone, before an update that follows its edit: the land is slow to read."""
        if self._result is None or not self.is_followed or self.staleness.is_stale:
            return False
        if changed := compare_inputs(self._result.stored.record, self._result.project, ["ROUTE"]).changed:
            self.staleness = replace(self.staleness, changed=changed)
            self._timer.stop()
        return bool(changed)

    def _read(self) -> None:
        self._timer.stop()
        self._let_go()
        self.staleness = Staleness()
        if self._result is None:
            return
        record, project = self._result.stored.record, self._result.project
        self.staleness, self._fingerprints = compare_inputs(record, project), record.fingerprints
        self._layers = list(
            {layer.id(): layer for some in input_layers(record, project).values() for layer in some}.values()
        )
        for layer in self._layers:
            for signal, slot in self._links(layer):
                signal.connect(slot)
        # A file that is replaced drops out of the watcher, so they are all added anew each time.
        sources = (source for sources in record.inputs.values() for source in sources)
        if paths := {str(each.path) for each in sources if isinstance(each, FileSource) and each.path.exists()}:
            self._files.addPaths(paths)

    def _let_go(self) -> None:
        for layer in self._layers:
            for signal, slot in [] if sip.isdeleted(layer) else self._links(layer):
                with suppress(TypeError):
                    signal.disconnect(slot)
        self._layers = []
        if self._files.files():
            self._files.removePaths(self._files.files())

    def _links(self, layer: QgsMapLayer) -> list[tuple[Any, Any]]:
        signals = [layer.dataChanged, layer.dataSourceChanged, layer.crsChanged, layer.destroyed]
        if not isinstance(layer, QgsVectorLayer):
            return [(signal, self.compare_later) for signal in signals]
        signals += [layer.subsetStringChanged, layer.afterCommitChanges]
        edits = [layer.undoStack().indexChanged, layer.afterRollBack]
        return [*((signal, self.compare_later) for signal in signals), *((signal, self._on_edit) for signal in edits)]

    def _on_edit(self, *_: object) -> None:
        self._was_edited = True
        self.compare_later()

    def _on_return(self, state: Qt.ApplicationState) -> None:
        """Compares when the user comes back from another program: a file on a network sends no signal."""
        if state == Qt.ApplicationState.ApplicationActive:
            self.compare_later()
