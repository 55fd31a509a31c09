"""Runs one of the toolbox's algorithms in the background."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..processing.algorithms.base import Algorithm
from ..processing.algorithms.worded_feedback import ask_for_words
from ..processing.results.record_store import LAYER_PROPERTY


def find_algorithm(name: str) -> Algorithm:
    """Returns the registered algorithm, by 'spot' or by 'towerspotter:spot'."""
    algorithm: Algorithm = QgsApplication.processingRegistry().algorithmById(f"towerspotter:{name.rpartition(':')[2]}")
    return algorithm


class _Log(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__(False)
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error.strip())

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)


class AlgorithmRun(QObject):
    """Connect to `finished`, and then `start`. The run then has `outputs`, or an `error`, or `was_cancelled`.

    Its temporary layers are in no project until `load_layers`, and those that were not loaded go after `finished`.
    """

    progressed = pyqtSignal(float)  # per cent
    finished = pyqtSignal()  # once, and never before `start` has returned

    running: ClassVar[set[AlgorithmRun]] = set()  # the task does not keep its context and feedback alive

    def __init__(self, name: str, parameters: Mapping[str, Any], project: QgsProject | None = None) -> None:
        super().__init__()
        self.algorithm, self._parameters = find_algorithm(name), dict(parameters)
        self.outputs: dict[str, Any] = {}
        self.error, self.was_cancelled = "", False  # the error is a sentence in the dialog's words
        self.context, self._log = QgsProcessingContext(), _Log()
        self.context.setProject(project or QgsProject.instance())
        self.context.setFeedback(self._log)
        self._task: QgsProcessingAlgRunnerTask | None = None
        self._log.progressChanged.connect(self.progressed)
        ask_for_words(self._log)

    @property
    def warnings(self) -> list[str]:
        return self._log.warnings

    @classmethod
    def stop_all(cls) -> None:
        """Cancels every run and waits, so that no thread is left in code that is about to be unloaded."""
        for run in list(cls.running):
            run.stop()

    def start(self) -> None:
        self.running.add(self)
        task = QgsProcessingAlgRunnerTask(self.algorithm, self._parameters, self.context, self._log)
        if task.isCanceled():  # it could not be prepared
            QTimer.singleShot(0, lambda: self._on_executed(False, {}))
            return
        self._task = task
        task.executed.connect(self._on_executed)
        self.context.project().layersWillBeRemoved.connect(self._on_layers_leaving)
        QgsApplication.taskManager().addTask(task)

    def cancel(self) -> None:
        self.was_cancelled = True
        if self._task is not None and not sip.isdeleted(self._task):
            self._task.cancel()

    def stop(self) -> None:
        """Cancels the run, and waits until it has ended."""
        self.cancel()
        if self._task is not None and not sip.isdeleted(self._task):
            self._task.waitForFinished()

    def layer(self, key: str) -> QgsMapLayer | None:
        """Returns an output's layer."""
        identifier = self.outputs.get(key)
        return QgsProcessingUtils.mapLayerFromString(identifier, self.context) if identifier else None

    def load_layers(self) -> list[QgsMapLayer]:
        """Adds the outputs that have a destination project to it, as the toolbox would, and returns them."""
        loaded = []
        for identifier, details in self.context.layersToLoadOnCompletion().items():
            layer = QgsProcessingUtils.mapLayerFromString(identifier, self.context)
            if layer is not None:
                layer.setName(details.name)
                details.project.addMapLayer(self.context.temporaryLayerStore().takeMapLayer(layer) or layer)
                if details.postProcessor():
                    details.postProcessor().postProcessLayer(layer, self.context, self._log)
                loaded.append(layer)
        return loaded

    def _on_layers_leaving(self, layer_ids: list[str]) -> None:
        """Stops before a layer is deleted under the thread that may be reading it. A result's layers are no input."""
        layers = map(self.context.project().mapLayer, layer_ids)
        if any(layer is not None and not layer.customProperty(LAYER_PROPERTY) for layer in layers):
            self.stop()

    def _on_executed(self, is_done: bool, outputs: dict[str, Any]) -> None:
        if self._task is not None:
            self.context.project().layersWillBeRemoved.disconnect(self._on_layers_leaving)
            self.was_cancelled = self.was_cancelled or self._log.isCanceled()
        self._task = None
        if is_done and not self.was_cancelled:
            self.outputs = outputs
        elif not self.was_cancelled:
            self.error = self._log.errors[-1] if self._log.errors else "The run failed."
        self.finished.emit()
        self.context.temporaryLayerStore().removeAllMapLayers()  # or the inputs' files stay open
        self.running.discard(self)
