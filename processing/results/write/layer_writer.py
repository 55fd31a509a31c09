"""Writes a run's layers as its routes come, where nobody sees them until the run is over."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer
from qgis.PyQt import sip

from ...engine.progress import SILENT, Progress
from ...storage.atomic_write import Drafts, writing
from ...storage.geopackage import copy_table, drop_tables, is_geopackage, swap_tables
from ...storage.layer_source import FileSource, Source
from ...storage.server_table import POSTGRES, ServerTable, swap_server_tables
from ..schema import PROFILE, ResultLayer
from .destinations import Destination
from .sink import Sink

CHUNK = 2000  # features between two looks at the Cancel button


class LayerWriter:
    """Writes a file as a draft. A table is drafted in a temporary GeoPackage, and copied from there at the end."""

    def __init__(
        self, context: QgsProcessingContext, destinations: Sequence[Destination], crs: QgsCoordinateReferenceSystem
    ) -> None:
        self._context, self._destinations, self._crs = context, destinations, crs
        self._sinks: dict[Destination, Sink] = {}
        self._staged: dict[Path, dict[str, str]] = {}  # each GeoPackage's drafted tables, and the names they will take
        self._staged_on_servers: dict[str, dict[ServerTable, ServerTable]] = {}  # likewise, by connection
        self._new_files: set[Path] = set()
        self._started_tables: list[str] = []  # in other databases
        self._is_published = False
        self.drafts = Drafts()
        self.ids: dict[Destination, str] = {}  # of the published layers

    def open(self) -> None:
        for destination in self._destinations:
            uri = destination.uri
            if not destination.is_temporary:
                # The draft of a table lies beside its file too, which proves early that the place can be written.
                file = destination.file
                target = file.path if file else Path(QgsProcessingUtils.tempFolder(), uuid.uuid4().hex)
                draft = self.drafts.draft(target)
                if draft.suffix == ".dbf":  # QGIS writes one as a shapefile without shapes
                    draft = draft.with_suffix(".shp")
                uri = str(draft if destination.is_own_file else draft.parents[1] / "table.gpkg")
            self._sinks[destination] = Sink(destination, uri, self._context, self._crs)

    def wants(self, role: ResultLayer) -> bool:
        return any(destination.role is role for destination in self._destinations)

    def add(self, role: ResultLayer, features: Iterable[QgsFeature], progress: Progress) -> None:
        _add([sink for destination, sink in self._sinks.items() if destination.role is role], features, progress)

    def finish(self, progress: Progress) -> dict[Destination, FileSource]:
        """Completes the drafts, and returns those that are in files. After this, the run is past cancelling."""
        drafts, in_databases = {}, []
        for destination in self._destinations:
            self._sinks[destination].finish()
            file, source = destination.file, destination.source
            if file and destination.is_own_file:
                drafts[destination] = self._rename_draft(self._sinks[destination], file.path)
            elif file and _is_geopackage_table(source):
                drafts[destination] = self._stage_in_file(destination, file, progress)
            elif isinstance(source, ServerTable) and source.provider == POSTGRES:
                self._stage_on_server(destination, source, progress)
            elif not destination.is_temporary:
                in_databases.append(destination)
        progress.report()
        for destination in reversed(in_databases):  # the towers last
            self._fill_table(destination, destination.uri, SILENT, is_staged=False)
            if destination.file:
                drafts[destination] = destination.file
        return drafts

    def publish(self) -> dict[str, str]:
        """Puts the layers in their places, and returns their ids by parameter name."""
        with self.drafts.published():
            for tables in self._staged_on_servers.values():
                with writing(f"The {next(iter(tables.values()))}"):
                    swap_server_tables(tables)
            for path, new_names in self._staged.items():
                with writing(path):
                    swap_tables(path, new_names)
        self._is_published = True
        for destination in self._destinations:
            role = destination.role
            self.ids[destination] = identifier = self._published_id(destination)
            if (project := destination.project) is not None:
                details = QgsProcessingContext.LayerDetails(destination.name or role.title, project, role.key)
                details.forceName = destination.is_in_result  # or QGIS would give every table the file's name
                self._context.addLayerToLoadOnCompletion(identifier, details)
        return {destination.role.key: self.ids[destination] for destination in reversed(self._destinations)}

    def close(self) -> None:
        """Closes the drafts, and removes all that was written unless it was published."""
        for sink in self._sinks.values():
            sink.close()
        self.drafts.close()
        if self._is_published:
            return
        for path, new_names in self._staged.items():
            if path in self._new_files:
                path.unlink(missing_ok=True)
            else:
                drop_tables(path, new_names)
        for draft in (draft for tables in self._staged_on_servers.values() for draft in tables):
            with suppress(OSError):
                draft.execute(f"DROP TABLE IF EXISTS {draft.sql_name}")
        for identifier in self._started_tables:
            table = QgsProcessingUtils.mapLayerFromString(identifier, self._context)
            if table is not None:
                table.dataProvider().truncate()
        for sink in self._sinks.values():
            self._context.temporaryLayerStore().removeMapLayer(sink.identifier)

    def _published_id(self, destination: Destination) -> str:
        source, identifier = destination.source, self._sinks[destination].identifier
        if destination.is_own_file or _is_geopackage_table(source):
            return str(source)
        if isinstance(source, ServerTable) and source.provider == POSTGRES:
            store = self._context.temporaryLayerStore()
            store.removeMapLayer(identifier)
            layer = QgsVectorLayer(source.uri.uri(False), destination.role.title, POSTGRES)
            return str(store.addMapLayer(layer).id())
        return identifier

    def _rename_draft(self, sink: Sink, target: Path) -> FileSource:
        """Gives a draft its target's name: QGIS makes towers.json.geojson of towers.json, and table.shp of a .dbf."""
        written = Path(sink.identifier.partition("|")[0])
        draft = written.with_name(target.resolve().name)
        if written.exists() and written != draft:
            written.replace(draft)
        sink.require_complete(FileSource(draft))
        return FileSource(draft)

    def _stage_in_file(self, destination: Destination, file: FileSource, progress: Progress) -> FileSource:
        """Copies the draft into the GeoPackage, under a name of its own."""
        staged = FileSource(file.path, _draft_name())
        if not file.path.exists():
            self._new_files.add(file.path)
        self._staged.setdefault(file.path, {})[staged.table] = file.table
        self._fill_table(destination, staged, progress)
        return staged

    def _stage_on_server(self, destination: Destination, table: ServerTable, progress: Progress) -> None:
        staged = table.with_name(_draft_name())
        self._staged_on_servers.setdefault(table.uri.connectionInfo(False), {})[staged] = table
        self._fill_table(destination, f"{POSTGRES}://{staged.uri.uri(False)}", progress)

    def _fill_table(
        self, destination: Destination, table: FileSource | str, progress: Progress, is_staged: bool = True
    ) -> None:
        sink = self._sinks[destination]
        sink.require_complete()
        if isinstance(table, FileSource):
            # Not through QGIS, which may not see a new table in a file that it has open.
            with writing(table.path):
                copy_table(
                    Path(sink.identifier.partition("|")[0]), table, destination.role.key != PROFILE.key, progress
                )
            sink.require_complete(table)
            return
        draft = QgsVectorLayer(sink.identifier, "", "ogr")
        features = draft.getFeatures()
        try:
            self._sinks[destination] = sink = Sink(destination, table, self._context, self._crs)
            if not is_staged:
                self._started_tables.append(sink.identifier)
            _add([sink], map(_drop_fid, features), progress)
            sink.finish()
            sink.require_complete()
        finally:
            features.close()
            sip.delete(draft)


def _add(sinks: Sequence[Sink], features: Iterable[QgsFeature], progress: Progress) -> None:
    stream = iter(features)
    while sinks and (chunk := list(islice(stream, CHUNK))):
        progress.report()
        for sink in sinks:
            sink.add(chunk)


def _is_geopackage_table(source: Source) -> bool:
    return isinstance(source, FileSource) and bool(source.table) and is_geopackage(source.path)


def _draft_name() -> str:
    return f"writing_{uuid.uuid4().hex[:12]}"


def _drop_fid(feature: QgsFeature) -> QgsFeature:
    feature.deleteAttribute(0)
    return feature
