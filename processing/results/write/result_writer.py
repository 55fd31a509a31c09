"""Writes a run's result: every layer that was asked for, the record and the styles, all together or not at all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...engine.design import Design
from ...engine.progress import Progress
from ...route_result import RouteResult
from ...storage.layer_source import FileSource, reload_layer, source_of
from ...survey.vector.attributes import is_null
from ..inputs.capture import InputCapture
from ..inputs.fingerprint import is_preset_file
from ..project import present
from ..record import Record
from ..record_store import RUN_PROPERTY
from ..schema import SUMMARY, ResultLayer
from ..to_features import route_features, route_line, summary_features
from .destinations import RESULT, being_edited, destinations_of, require_not_edited
from .layer_writer import LayerWriter
from .publish import Publisher


class ResultRequest:
    """What writing a result needs from the main thread. `inputs` are the sources that the run reads, by parameter."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
        inputs: Mapping[str, Sequence[str]],
    ) -> None:
        self.parameters = parameters = {key: None if is_null(value) else value for key, value in parameters.items()}
        self.inputs = {key: [source_of(text) for text in texts] for key, texts in inputs.items()}
        self.edited = being_edited(context.project())
        self.capture = InputCapture(algorithm, parameters, context, inputs)


class ResultWriter:
    """Making one refuses any output that would lose something. Then `open`, add each route, `publish` and `close`."""

    def __init__(
        self,
        request: ResultRequest,
        context: QgsProcessingContext,
        crs: QgsCoordinateReferenceSystem,
        design: Design,
        report_path: str = "",
    ) -> None:
        self._capture, self._context, self._design = request.capture, context, design
        self._others = {"REPORT": FileSource.within(None, report_path)} if report_path else {}
        self._destinations = destinations_of(request.parameters, context, crs, request.inputs, self._others)
        require_not_edited(self._destinations, request.edited)
        self._layers = LayerWriter(context, self._destinations, crs)
        self._lines: list[QgsGeometry] = []
        self._publisher: Publisher | None = None
        self.drafts = self._layers.drafts  # of other files, which are then published with the layers
        # A preset's files move with the plugin, and nobody need ever link them again.
        self.inputs = {key: some for key, some in request.inputs.items() if not any(map(is_preset_file, some))}

    def open(self) -> None:
        self._layers.open()

    def wants(self, role: ResultLayer) -> bool:
        return self._layers.wants(role)

    def add_route(self, result: RouteResult, drawn: QgsGeometry | None, progress: Progress) -> None:
        """Writes a route's features. `drawn` is its line on the map, for a route that could not be measured."""
        for role, features in route_features(result, self._design, drawn).items():
            self._layers.add(role, features, progress)
        self._lines.append(route_line(result.alignment, drawn))

    def publish(self, record: Record, progress: Progress) -> dict[str, str]:
        """Puts the result in its place, and returns its outputs. The record's routes are those that were added."""
        summaries = [route.summary for route in record.routes]
        self._layers.add(SUMMARY, summary_features(summaries, self._lines, self._design), progress)
        fingerprints = self._capture.fingerprints(record, progress)
        record = replace(record, inputs=self.inputs, outputs=self._others, fingerprints=fingerprints)
        files = [d.file.path for d in self._destinations if d.file and d.is_in_result]
        publisher = Publisher(self._destinations, replace(record, title=files[0].stem) if files else record)
        outputs = publisher.publish(self._layers, self._context, progress)
        self._publisher = publisher
        for destination in self._destinations:
            if destination.project is not None:
                details = self._context.layerToLoadOnCompletionDetails(self._layers.ids[destination])
                presenter = _Presenter(destination.project, destination.role, publisher.record_for(destination))
                details.setPostProcessor(presenter)
        return {**outputs, RESULT: str(files[0])} if files else outputs

    def close(self) -> None:
        self._capture.close()
        self._layers.close()

    def refresh_open_layers(self, context: QgsProcessingContext) -> None:
        """Shows the new result in the layers that were open on the old one. Call it in the main thread."""
        if self._publisher is None:
            return
        project = context.project()
        for layer, destination in self._publisher.reload_replaced(context):
            if layer.customProperty(RUN_PROPERTY) and project is not None and project.mapLayer(layer.id()) is not None:
                present(project, layer, destination.role, self._publisher.record_for(destination))


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    """Styles and groups a layer, in the main thread, once Processing has loaded it."""

    # The context owns only the C++ half. Without a reference, the Python half would be gone before it is called.
    _waiting: ClassVar[set[_Presenter]] = set()

    def __init__(self, project: QgsProject, role: ResultLayer, record: Record) -> None:
        super().__init__()
        self._project, self._role, self._record = project, role, record
        self._waiting.difference_update([other for other in list(self._waiting) if sip.isdeleted(other)])
        self._waiting.add(self)

    def postProcessLayer(self, layer: QgsVectorLayer, context: QgsProcessingContext, feedback: Any) -> None:
        reload_layer(layer)
        present(self._project, layer, self._role, self._record)
