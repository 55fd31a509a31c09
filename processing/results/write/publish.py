"""Makes a finished run a result: with its record and styles, and in place of the old one wherever that was open."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsProject, QgsVectorLayer
from qgis.PyQt import sip

from ...engine.progress import Progress
from ...storage.layer_source import Source, file_of, public_name, reload_layer
from ..default_style import save_default_style
from ..project import present
from ..record import Record
from ..record_store import RUN_PROPERTY, tag_layer, write_record
from ..schema import TOWERS, ResultLayer
from .destinations import Destination
from .layer_writer import LayerWriter


class Publisher:
    def __init__(self, destinations: Sequence[Destination], record: Record) -> None:
        self._destinations = destinations
        outputs: dict[str, Source] = {d.role.key: d.file or public_name(d.uri) for d in destinations}
        self._record = replace(record, outputs={**record.outputs, **outputs})

    def publish(self, sinks: LayerWriter, context: QgsProcessingContext, progress: Progress) -> dict[str, str]:
        """Publishes the layers, and returns their ids by parameter name."""
        record, drafts = self._record, sinks.finish(progress)
        if file := next(d.file for d in self._destinations if d.role is TOWERS):
            write_record(drafts[TOWERS], record.to_text(file.path.parent))
        outputs = sinks.publish()
        for destination in self._destinations:
            role, identifier = destination.role, outputs[destination.role.key]
            if destination.file:
                save_default_style(destination.file, role, record.design)
            elif (layer := context.temporaryLayerStore().mapLayer(identifier)) is not None:
                tag_layer(layer, role, record)
            if destination.project is not None:
                details = context.layerToLoadOnCompletionDetails(identifier)
                details.setPostProcessor(_Presenter(destination.project, role, record))
        return outputs

    def refresh_open_layers(self, context: QgsProcessingContext) -> None:
        """Reloads the layers that are open on a replaced file, which would go on showing the old result."""
        project = context.project()
        for layer, role in self._find_replaced(context):
            is_shown = layer.customProperty(RUN_PROPERTY) and project is not None and project.mapLayer(layer.id())
            if reload_layer(layer) and is_shown:
                present(project, layer, role, self._record)

    def _find_replaced(self, context: QgsProcessingContext) -> Iterator[tuple[QgsVectorLayer, ResultLayer]]:
        stores = [store for store in (context.temporaryLayerStore(), context.project()) if store is not None]
        for layer in [layer for store in stores for layer in store.mapLayers().values()]:
            file = file_of(layer.source()) if isinstance(layer, QgsVectorLayer) else None
            for destination in self._destinations:
                is_same = file and destination.file and destination.file.same_table(file)
                # A source that names no table is the first of a shared GeoPackage, which may be anything.
                if file and is_same and (file.table or destination.is_own_file):
                    yield layer, destination.role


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
