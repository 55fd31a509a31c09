"""Keeps track of a project's results. Each is watched from its first edit on, whether or not the dock is open."""

from __future__ import annotations

from contextlib import suppress

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ....processing.engine.errors import InputError
from ....processing.results.find_layers import is_result
from ....processing.results.record_store import LAYER_PROPERTY
from ....processing.results.schema import PROFILE, TOWERS
from .edit_session import EditedResult


class Results(QObject):
    listed = pyqtSignal()  # after layers have come, gone, or been renamed or repaired
    closing = pyqtSignal(object)  # an EditedResult, while its layers still exist
    failed = pyqtSignal(str)
    layerEdited = pyqtSignal()  # any vector layer, which may be a result's input

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self.project = project
        self._open: dict[str, EditedResult] = {}
        self._watched: dict[str, QgsVectorLayer] = {}
        # A layer is named, tagged and grouped only after it was added.
        self._timer = QTimer(self, singleShot=True, timeout=self.listed)
        project.layersAdded.connect(self._on_added)
        project.layersWillBeRemoved.connect(self._on_leaving)
        project.layerTreeRoot().nameChanged.connect(self._list_later)
        self._on_added(list(project.mapLayers().values()))

    def close(self) -> None:
        """Stops watching. Unsaved edits stay in their layers, for the user to save or discard."""
        self.project.layersAdded.disconnect(self._on_added)
        self.project.layersWillBeRemoved.disconnect(self._on_leaving)
        self.project.layerTreeRoot().nameChanged.disconnect(self._list_later)
        for edited in self._open.values():
            edited.settle()
        for layer_id in list(self._watched):
            self._forget(layer_id, discard=False)
        self._timer.stop()

    def layers(self) -> list[QgsVectorLayer]:
        """Returns the towers layers, topmost first, those whose file is missing included."""
        order = {layer_id: i for i, layer_id in enumerate(self.project.layerTreeRoot().findLayerIds())}
        found = [
            layer
            for layer in self._watched.values()
            if is_result(layer) or layer.customProperty(LAYER_PROPERTY) == TOWERS.key
        ]
        return sorted(found, key=lambda layer: order.get(layer.id(), len(order)))

    def title(self, layer: QgsVectorLayer) -> str:
        node = self.project.layerTreeRoot().findLayer(layer)
        group = node.parent().name() if node else ""
        return group if group and layer.name() == TOWERS.title else " / ".join(filter(None, (group, layer.name())))

    def open(self, layer: QgsVectorLayer) -> EditedResult:
        if not layer.isValid():
            raise InputError(
                f"The file of '{layer.name()}' is missing; right-click the layer and choose Repair Data Source."
            )
        if layer.id() not in self._open:
            self._open[layer.id()] = edited = EditedResult(layer, self.project)
            edited.failed.connect(self.failed)
            edited.replaced.connect(self._on_new_source)
        return self._open[layer.id()]

    def _links(self, layer: QgsVectorLayer) -> list[tuple[pyqtSignal, object]]:
        return [
            (layer.undoStack().indexChanged, self._on_step),
            (layer.editingStarted, self._on_editing),
            (layer.dataSourceChanged, self._on_new_source),
            (layer.subsetStringChanged, self._on_filtered),
            (layer.afterCommitChanges, self._on_edits_ended),
            (layer.afterRollBack, self._on_edits_ended),
        ]

    def _on_added(self, layers: list[QgsMapLayer]) -> None:
        for layer in layers:
            if isinstance(layer, QgsVectorLayer):
                self._watched[layer.id()] = layer
                for signal, slot in self._links(layer):
                    signal.connect(slot)
                self._watch_edits(layer)
        self._relink(layers)

    def _on_leaving(self, layer_ids: list[str]) -> None:
        leaving = [self._watched[layer_id] for layer_id in layer_ids if layer_id in self._watched]
        for layer in leaving:
            self._forget(layer.id(), discard=True)
        self._relink(leaving, frozenset(layer_ids))

    def _forget(self, layer_id: str, discard: bool) -> None:
        self._close(layer_id, discard)
        for signal, slot in self._links(self._watched.pop(layer_id)):
            signal.disconnect(slot)

    def _close(self, layer_id: str, discard: bool) -> None:
        if edited := self._open.pop(layer_id, None):
            self.closing.emit(edited)
            edited.close(discard)

    def _on_step(self, _: int) -> None:
        self.layerEdited.emit()

    def _on_editing(self) -> None:
        self._watch_edits(self.sender())

    def _watch_edits(self, layer: QgsVectorLayer) -> None:
        if layer.isEditable() and is_result(layer):
            with suppress(InputError):  # a copy without its record is an ordinary layer
                self.open(layer)

    def _on_new_source(self) -> None:
        """Starts afresh with a layer that has another source, or that another run was written over."""
        layer = getattr(self.sender(), "layer", self.sender())
        self._close(layer.id(), discard=False)
        self._watch_edits(layer)
        self._relink([layer])

    def _on_filtered(self) -> None:
        self._relink([self.sender()])

    def _on_edits_ended(self) -> None:
        if PROFILE.describes(self.sender().fields()):  # the ground may have been corrected
            self._relink([self.sender()])

    def _relink(self, layers: list[QgsMapLayer], leaving: frozenset[str] = frozenset()) -> None:
        """Has every open result look for its layers anew, unless these layers cannot belong to one."""
        vectors = [layer for layer in layers if isinstance(layer, QgsVectorLayer)]
        if any(layer.fields().lookupField("stamp") >= 0 or layer.customProperty(LAYER_PROPERTY) for layer in vectors):
            for edited in self._open.values():
                edited.relink(leaving)
        self._list_later()

    def _list_later(self, *_: object) -> None:
        self._timer.start(0)
