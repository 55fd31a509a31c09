"""Writes a run's layers as its routes come, where nobody sees them until the run is over."""

from __future__ import annotations

import uuid
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..engine.errors import InputError
from ..engine.progress import Progress
from ..outputs.fields import PROFILE, TOWERS, ResultLayer
from ..outputs.keeping import is_whole, tag, write_record
from ..outputs.project import present
from ..outputs.record import Record
from ..outputs.sources import FileSource, Source, file_of, public_name
from .destinations import MEMORY, Destination
from .drafts import Drafts

COUNTED = (".gpkg", ".shp", ".geojson")  # formats that give back just the features they were given
SHAPEFILE_TEXT = 254
CHUNK = 2000  # features between two looks at the Cancel button


class Sinks:
    """A file is written as a draft. A table, which has no draft, is filled at the end from a temporary GeoPackage."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        context: QgsProcessingContext,
        destinations: Sequence[Destination],
        crs: QgsCoordinateReferenceSystem,
    ) -> None:
        self._algorithm, self._context, self._crs = algorithm, context, crs
        self._destinations = {destination.role: destination for destination in destinations}
        self._sinks: dict[ResultLayer, QgsFeatureSink] = {}
        self._ids: dict[ResultLayer, str] = {}
        self._counts: Counter[ResultLayer] = Counter()
        self._started_tables: list[str] = []
        self._is_published = False
        self.drafts = Drafts()

    def open(self) -> None:
        for role, destination in self._destinations.items():
            uri = destination.uri
            if not uri.startswith(MEMORY):
                # The draft of a table lies beside its file too, which proves early that the place can be written.
                file = destination.file
                target = file.path if file else Path(QgsProcessingUtils.tempFolder(), uuid.uuid4().hex)
                draft = self.drafts.draft(target)
                uri = str(draft if destination.is_whole_file else draft.parents[1] / "table.gpkg")
            self._open(role, uri)

    def wants(self, role: ResultLayer) -> bool:
        return role in self._destinations

    def add(self, role: ResultLayer, features: Iterable[QgsFeature], progress: Progress) -> None:
        stream, sink = iter(features), self._sinks[role]
        while chunk := list(islice(stream, CHUNK)):
            progress.report()
            if not sink.addFeatures(chunk, QgsFeatureSink.Flag.FastInsert):
                raise self._unwritable(role, sink.lastError())
            self._counts[role] += len(chunk)

    def publish(self, record: Record, progress: Progress) -> dict[str, str]:
        """Puts the layers and the record in their places, and returns the layers' ids by parameter name."""
        for role in list(self._sinks):
            self._close(role)
            if (destination := self._destinations[role]).is_whole_file:
                # QGIS makes towers.json.geojson of towers.json.
                draft = Path(self._ids[role])
                self._ids[role] = str(draft.replace(draft.with_name(Path(destination.uri).resolve().name)))
        outputs: dict[str, Source] = {r.key: d.file or public_name(d.uri) for r, d in self._destinations.items()}
        record = replace(record, outputs={**record.outputs, **outputs})
        towers = self._destinations[TOWERS]
        text = record.to_text(towers.file.path.parent) if towers.file else ""
        if towers.is_whole_file:
            write_record(FileSource(Path(self._ids[TOWERS])), text)
        for role, destination in reversed(self._destinations.items()):  # the towers last
            if not destination.is_whole_file and not destination.uri.startswith(MEMORY):
                self._fill_table(role, progress)
        progress.report()
        if towers.file and not towers.is_whole_file:
            write_record(towers.file, text)
        self.drafts.publish()
        self._is_published = True
        for role, destination in self._destinations.items():
            self._hand_over(role, destination, record)
        return {role.key: identifier for role, identifier in self._ids.items()}

    def close(self) -> None:
        """Unless the run was published, this leaves nothing of it."""
        for role in list(self._sinks):
            sip.delete(self._sinks.pop(role))
        self.drafts.close()
        if not self._is_published:
            for identifier in self._started_tables:
                table = QgsProcessingUtils.mapLayerFromString(identifier, self._context)
                if table is not None:
                    table.dataProvider().truncate()
            for identifier in self._ids.values():
                self._context.temporaryLayerStore().removeMapLayer(identifier)

    def _open(self, role: ResultLayer, uri: str) -> None:
        # Building the index of a million profile points could not be cancelled, and nothing searches them by place.
        options = ["SPATIAL_INDEX=NO"] if role is PROFILE and uri.endswith(".gpkg") else []
        self._counts[role] = 0
        try:
            self._sinks[role], self._ids[role] = self._algorithm.parameterAsSink(
                {role.key: uri},
                role.key,
                self._context,
                role.fields(SHAPEFILE_TEXT if uri.lower().endswith((".shp", ".dbf")) else 0),
                role.geometry,
                self._crs,
                createOptions={"fileEncoding": "UTF-8"},
                layerOptions=options,
            )
        except QgsProcessingException as error:
            raise self._unwritable(role, str(error).rpartition(f"{uri}: ")[2]) from None

    def _close(self, role: ResultLayer) -> None:
        if not self._sinks[role].flushBuffer():
            raise self._unwritable(role, self._sinks[role].lastError())
        sip.delete(self._sinks.pop(role))  # only this finishes its file
        # Nothing reports a failure in that last step, as on a full disk.
        file = file_of(self._ids[role])
        if file and file.path.suffix.lower() in COUNTED and not is_whole(file, self._counts[role]):
            raise self._unwritable(role, "it is not whole; the disk may be full")

    def _fill_table(self, role: ResultLayer, progress: Progress) -> None:
        draft = QgsVectorLayer(self._ids[role], "", "ogr")
        try:
            progress.report()
            self._open(role, self._destinations[role].uri)
            self._started_tables.append(self._ids[role])
            self.add(role, map(_without_fid, draft.getFeatures()), progress)
            self._close(role)
        finally:
            sip.delete(draft)

    def _hand_over(self, role: ResultLayer, destination: Destination, record: Record) -> None:
        if destination.is_whole_file:
            self._ids[role] = destination.uri
        identifier = self._ids[role]
        if (layer := self._context.temporaryLayerStore().mapLayer(identifier)) is not None:
            tag(layer, role, record)
        if destination.project is not None:
            details = QgsProcessingContext.LayerDetails(destination.name or role.title, destination.project, role.key)
            details.setPostProcessor(_Presenter(destination.project, role, record))
            self._context.addLayerToLoadOnCompletion(identifier, details)

    def _unwritable(self, role: ResultLayer, reason: str) -> InputError:
        place = self._destinations[role].file or public_name(self._destinations[role].uri)
        return InputError(
            f"{role.key} cannot be written to {place} ({' '.join(reason.split()).rstrip('.')}); "
            "choose another place or format."
        )


def _without_fid(feature: QgsFeature) -> QgsFeature:
    feature.deleteAttribute(0)
    return feature


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    """Called in the main thread, once Processing has loaded the layer."""

    # The context owns only the C++ half. Without a reference, the Python half would be gone before it is called.
    _waiting: ClassVar[set[_Presenter]] = set()

    def __init__(self, project: QgsProject, role: ResultLayer, record: Record) -> None:
        super().__init__()
        self._project, self._role, self._record = project, role, record
        self._waiting.difference_update([other for other in list(self._waiting) if sip.isdeleted(other)])
        self._waiting.add(self)

    def postProcessLayer(self, layer: QgsVectorLayer, context: QgsProcessingContext, feedback: Any) -> None:
        layer.reload()  # QGIS may still hold the file that this run has replaced
        present(self._project, layer, self._role, self._record)
