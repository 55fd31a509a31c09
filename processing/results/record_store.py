"""Where the run record is kept: with the towers layer in the project, and in or beside its file or table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from osgeo import gdal
from qgis.core import QgsFeatureRequest, QgsMapLayer, QgsVectorLayer

from ..engine.errors import InputError
from ..storage.atomic_write import atomic_write, writing
from ..storage.geopackage import checkpoint, is_geopackage, open_dataset
from ..storage.layer_source import FileSource, file_of, is_database, server_table_of, sidecar_path
from ..storage.server_table import ServerTable
from ..storage.table_notes import read_note, write_note
from .record import Record
from .schema import TOWERS, ResultLayer

RECORD_PROPERTY, RUN_PROPERTY, LAYER_PROPERTY = "towerspotter/record", "towerspotter/run", "towerspotter/layer"
METADATA_DOMAIN, METADATA_KEY = "TOWERSPOTTER", "RECORD"


def record_of(towers: QgsVectorLayer, others: Iterable[QgsMapLayer] = ()) -> Record:
    """Returns the record that these towers were made with; the file's, if the project's is not the same.

    A copy, which QGIS makes without the record, takes that of its original among the `others`.
    """
    lost = TOWERS.missing_from(towers.fields(), 1)
    if lost and {"stamp", "tower"}.isdisjoint(lost):
        raise InputError(
            f"'{towers.name()}' has lost the result's fields {', '.join(lost)}; add them again, empty if need be, or "
            "run Check towers on it."
        )
    if lost:
        raise InputError(
            f"'{towers.name()}' is not the towers layer of a result; choose the Towers output of Spot towers or "
            "Check towers."
        )
    if not towers.isSpatial():
        raise InputError(f"'{towers.name()}' is a table without points; run again with the towers in a GeoPackage.")
    file = file_of(towers.source())
    texts = [
        text for text in (_read_record(file or server_table_of(towers)), towers.customProperty(RECORD_PROPERTY)) if text
    ]
    stamps, refusals = stamps_of(towers), []
    for text in texts:
        try:
            record = Record.from_text(text, file.path.parent if file else None)
        except InputError as error:
            refusals.append(error)
            continue
        # Towers may have been deleted, or pasted from elsewhere.
        own = {route.summary.stamp for route in record.routes}
        placed = {route.summary.stamp for route in record.routes if route.summary.towers}
        if stamps <= own or (placed and placed <= stamps):
            return record
    for other in others if stamps else ():
        if other.customProperty(LAYER_PROPERTY) == TOWERS.key:
            with suppress(InputError):
                record = record_of(other)
                if stamps <= {route.summary.stamp for route in record.routes}:
                    return record
    if refusals:
        raise refusals[0]
    cause = "The run record of '{}' belongs to another run" if texts else "'{}' has no run record"
    where = "use the original"
    if file and not is_geopackage(file.path):
        where = f"put its {sidecar_path(file).name} back beside it"
    raise InputError(f"{cause.format(towers.name())}; {where}, or run Check towers on the layer to make a new result.")


def stamps_of(layer: QgsVectorLayer, limit: int = -1) -> set[str]:
    """Returns the stamps on the saved features, or on the first few, whatever is being edited."""
    provider = layer.dataProvider()
    index = provider.fields().lookupField("stamp") if provider else -1
    if index < 0:
        return set()
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setSubsetOfAttributes([index])
    request.setLimit(limit)
    return {stamp for feature in provider.getFeatures(request) if isinstance(stamp := feature[index], str) and stamp}


def tag_layer(layer: QgsVectorLayer, role: ResultLayer, record: Record) -> None:
    """Marks a layer as part of a result, in properties that are saved with the project."""
    layer.setCustomProperty(RUN_PROPERTY, record.run)
    layer.setCustomProperty(LAYER_PROPERTY, role.key)
    if role is TOWERS:
        file = file_of(layer.source())
        layer.setCustomProperty(RECORD_PROPERTY, record.to_text(file.path.parent if file else None))


def store_record(towers: QgsVectorLayer, record: Record) -> None:
    """Rewrites the record in both its places, or in neither."""
    if file := file_of(towers.source()):
        write_record(file, record.to_text(file.path.parent))
        checkpoint(file.path)
    elif table := server_table_of(towers):
        write_record(table, record.to_text(None))
    tag_layer(towers, TOWERS, record)


def write_record(file: FileSource | ServerTable, text: str) -> None:
    if isinstance(file, ServerTable) or _is_in_sqlite(file):
        with writing(f"The run record of {file}"):
            write_note(file, text)
        return
    if not is_geopackage(file.path):
        with atomic_write(sidecar_path(file)) as draft:
            draft.write_text(text, encoding="utf-8")
        return
    with _open_table(file, gdal.OF_UPDATE) as table:
        if table is not None:
            table.SetMetadataItem(METADATA_KEY, text, METADATA_DOMAIN)
    if _read_record(file) != text:
        raise InputError(f"The run record cannot be written to {file.path}; close any program that has it open.")


def has_all_features(file: FileSource, features: int, field: str) -> bool:
    """Returns whether a file has so many features, the last with a value in any `field`, past QGIS's caches."""
    with _open_table(file, gdal.OF_READONLY) as table, suppress(RuntimeError, KeyError):
        if table is None or table.GetFeatureCount() != features:
            return False
        if not (features and field):
            return True
        table.SetNextByIndex(features - 1)
        last = table.GetNextFeature()
        return last is not None and bool(last.GetField(field))
    return False


def _is_in_sqlite(file: FileSource) -> bool:
    """Returns whether the record belongs in a SpatiaLite file, which other results may share."""
    is_sqlite = bool(file.table) and is_database(file.path) and not is_geopackage(file.path)
    return is_sqlite and not (sidecar_path(file).exists() and file.table.lower() == file.path.stem.lower())


def _read_record(file: FileSource | ServerTable | None) -> str | None:
    if file is None:
        return None
    if isinstance(file, ServerTable):
        return read_note(file)
    if _is_in_sqlite(file) and (text := read_note(file)):
        return text
    if is_geopackage(file.path):
        with _open_table(file, gdal.OF_READONLY) as table:
            return None if table is None else table.GetMetadataItem(METADATA_KEY, METADATA_DOMAIN)
    try:
        return sidecar_path(file).read_text(encoding="utf-8-sig", errors="replace")
    except OSError:
        return None


@contextmanager
def _open_table(file: FileSource, mode: int) -> Iterator[Any]:
    with open_dataset(file.path, mode) as dataset:
        table = None
        with suppress(RuntimeError):
            if dataset is not None:
                table = dataset.GetLayerByName(file.table) if file.table else dataset.GetLayer(0)
        yield table
