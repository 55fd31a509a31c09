"""Makes finished layers a result: gives them their record and styles, and puts them in their places."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qgis.core import QgsProcessingContext, QgsVectorLayer

from ...engine.progress import Progress
from ...storage.geopackage import checkpoint
from ...storage.layer_source import reload_layer, server_table_of, source_of
from ..default_style import save_default_style
from ..record import Record
from ..record_store import tag_layer, write_record
from ..schema import ALL_LAYERS, TOWERS, ResultLayer
from .destinations import Destination, replaces
from .layer_writer import LayerWriter


class Publisher:
    def __init__(self, destinations: Sequence[Destination], record: Record) -> None:
        self._destinations, self._record = destinations, record

    def publish(self, sinks: LayerWriter, context: QgsProcessingContext, progress: Progress) -> dict[str, str]:
        """Publishes the layers, and returns their ids by parameter name."""
        drafts = sinks.finish(progress)
        towers = [destination for destination in self._destinations if destination.role.key == TOWERS.key]
        for destination in towers:
            if file := destination.file:
                write_record(drafts[destination], self.record_for(destination).to_text(file.path.parent))
        outputs = sinks.publish()
        for destination in self._destinations:
            role, record, identifier = _role_of(destination), self.record_for(destination), sinks.ids[destination]
            if destination.file:
                save_default_style(destination.file, role, record)
            if (layer := context.temporaryLayerStore().mapLayer(identifier)) is not None:
                tag_layer(layer, role, record)
                if role is TOWERS and (table := server_table_of(layer)):
                    write_record(table, record.to_text(None))
        for path in {destination.file.path for destination in self._destinations if destination.file}:
            checkpoint(path)
        return outputs

    def record_for(self, destination: Destination) -> Record:
        """Returns the record that names this layer's own companions: those in RESULT, or those apart from it."""
        ordered = sorted(self._destinations, key=lambda other: other.is_in_result == destination.is_in_result)
        return replace(self._record, outputs={**self._record.outputs, **{d.role.key: d.source for d in ordered}})

    def reload_replaced(self, context: QgsProcessingContext) -> list[tuple[QgsVectorLayer, Destination]]:
        """Reloads the layers that are open on what was replaced, and returns them. They would show the old result."""
        stores = [store for store in (context.temporaryLayerStore(), context.project()) if store is not None]
        layers = [x for store in stores for x in store.mapLayers().values() if isinstance(x, QgsVectorLayer)]
        outputs = {destination: destination.source for destination in self._destinations}
        return [
            (layer, destination)
            for layer, source in ((layer, source_of(layer.source())) for layer in layers)
            for destination, output in outputs.items()
            if replaces(output, source) and reload_layer(layer)
        ]


def _role_of(destination: Destination) -> ResultLayer:
    """Returns the schema's own layer: a copy's has the user's fields too."""
    return next(role for role in ALL_LAYERS if role.key == destination.role.key)
