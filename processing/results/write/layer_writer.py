"""Writes a run's layers as its routes come, where nobody sees them until the run is over."""

from __future__ import annotations

import uuid
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...engine.errors import InputError
from ...engine.progress import SILENT, Progress
from ...storage.atomic_write import Drafts, writing
from ...storage.geopackage import drop_tables, is_geopackage, swap_tables
from ...storage.layer_source import FileSource, file_of, public_name
from ..record_store import has_all_features
from ..schema import LAYERS, PROFILE, ResultLayer
from .destinations import MEMORY, Destination, table_uri

COUNTED = (".gpkg", ".shp", ".geojson")  # formats that can be read back even with no features
SHAPEFILE_TEXT = 254
CHUNK = 2000  # features between two looks at the Cancel button


class LayerWriter:
    """Writes a file as a draft. A table is drafted in a temporary GeoPackage, and copied from there at the end."""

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
        self._staged: dict[Path, dict[str, str]] = {}  # each GeoPackage's drafted tables, and the names they will take
        self._new_files: set[Path] = set()
        self._started_tables: list[str] = []  # in other databases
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
                if draft.suffix == ".dbf":  # QGIS writes one as a shapefile without shapes
                    draft = draft.with_suffix(".shp")
                uri = str(draft if destination.is_own_file else draft.parents[1] / "table.gpkg")
            self._open(role, uri)

    def wants(self, role: ResultLayer) -> bool:
        return role in self._destinations

    def add(self, role: ResultLayer, features: Iterable[QgsFeature], progress: Progress) -> None:
        stream, sink = iter(features), self._sinks[role]
        while chunk := list(islice(stream, CHUNK)):
            progress.report()
            if not sink.addFeatures(chunk, QgsFeatureSink.Flag.FastInsert):
                raise self._write_error(role, sink.lastError())
            self._counts[role] += len(chunk)

    def finish(self, progress: Progress) -> dict[ResultLayer, FileSource]:
        """Completes the drafts, and returns those that are in files. After this, the run is past cancelling."""
        drafts, in_databases = {}, []
        for role, destination in self._destinations.items():
            self._close(role)
            file = destination.file
            if file and destination.is_own_file:
                drafts[role] = self._rename_draft(role, file.path)
            elif file and self._is_staged(role):
                drafts[role] = self._stage(role, file, progress)
            elif not destination.uri.startswith(MEMORY):
                in_databases.append(destination)
        progress.report()
        for destination in reversed(in_databases):  # the towers last
            self._fill_table(destination.role, destination.uri, SILENT)
            if destination.file:
                drafts[destination.role] = destination.file
        return drafts

    def publish(self) -> dict[str, str]:
        """Puts the layers in their places, and returns their ids by parameter name."""
        with self.drafts.published():
            for path, new_names in self._staged.items():
                with writing(path):
                    swap_tables(path, new_names)
        self._is_published = True
        for role, destination in self._destinations.items():
            if (file := destination.file) and (destination.is_own_file or self._is_staged(role)):
                self._ids[role] = str(file)
            if (project := destination.project) is not None:
                details = QgsProcessingContext.LayerDetails(destination.name or role.title, project, role.key)
                self._context.addLayerToLoadOnCompletion(self._ids[role], details)
        return {role.key: identifier for role, identifier in self._ids.items()}

    def close(self) -> None:
        """Closes the drafts, and removes all that was written unless it was published."""
        for role in list(self._sinks):
            sip.delete(self._sinks.pop(role))
        self.drafts.close()
        if self._is_published:
            return
        for path, new_names in self._staged.items():
            if path in self._new_files:
                path.unlink(missing_ok=True)
            else:
                drop_tables(path, new_names)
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
                role.fields(SHAPEFILE_TEXT if uri.lower().endswith(".shp") else 0),
                role.geometry,
                self._crs,
                createOptions={"fileEncoding": "UTF-8"},
                layerOptions=options,
            )
        except QgsProcessingException as error:
            raise self._write_error(role, str(error).rpartition(f"{uri}: ")[2]) from None

    def _close(self, role: ResultLayer) -> None:
        if not self._sinks[role].flushBuffer():
            raise self._write_error(role, self._sinks[role].lastError())
        sip.delete(self._sinks.pop(role))  # only this finishes its file

    def _require_complete(self, role: ResultLayer, file: FileSource | None) -> None:
        """Reads the file back, since nothing reports a failure in finishing it, as on a full disk."""
        count, field = self._counts[role], "stamp" if role in LAYERS else role.columns[0].name  # one that is never NULL
        if file and (count or file.path.suffix.lower() in COUNTED) and not has_all_features(file, count, field):
            raise self._write_error(role, "it cannot be read back whole, as when the disk is full")

    def _rename_draft(self, role: ResultLayer, target: Path) -> FileSource:
        """Gives a draft its target's name: QGIS makes towers.json.geojson of towers.json, and table.shp of a .dbf."""
        written = Path(self._ids[role].partition("|")[0])
        draft = written.with_name(target.resolve().name)
        if written.exists():
            written.replace(draft)
        self._require_complete(role, FileSource(draft))
        return FileSource(draft)

    def _is_staged(self, role: ResultLayer) -> bool:
        file = self._destinations[role].file
        return file is not None and bool(file.table) and is_geopackage(file.path)

    def _stage(self, role: ResultLayer, file: FileSource, progress: Progress) -> FileSource:
        """Copies the draft into the GeoPackage, under a name of its own."""
        staged = FileSource(file.path, f"writing_{uuid.uuid4().hex[:12]}")
        if not file.path.exists():
            self._new_files.add(file.path)
        self._staged.setdefault(file.path, {})[staged.table] = file.table
        self._fill_table(role, table_uri(staged), progress)
        return staged

    def _fill_table(self, role: ResultLayer, uri: str, progress: Progress) -> None:
        self._require_complete(role, file_of(self._ids[role]))
        draft = QgsVectorLayer(self._ids[role], "", "ogr")
        try:
            self._open(role, uri)
            if not self._is_staged(role):
                self._started_tables.append(self._ids[role])
            self.add(role, map(_drop_fid, draft.getFeatures()), progress)
            self._close(role)
            self._require_complete(role, file_of(self._ids[role]))
        finally:
            sip.delete(draft)

    def _write_error(self, role: ResultLayer, reason: str) -> InputError:
        place = self._destinations[role].file or public_name(self._destinations[role].uri)
        return InputError(
            f"{role.key} cannot be written to {place} ({' '.join(reason.split()).rstrip('.')}); "
            "choose another place or format."
        )


def _drop_fid(feature: QgsFeature) -> QgsFeature:
    feature.deleteAttribute(0)
    return feature
