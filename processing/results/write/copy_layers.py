"""Copies the layers of an open result into a GeoPackage, and points them at their copies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsDataProvider, QgsFeature, QgsFields, QgsProcessingContext, QgsProject, QgsVectorLayer

from ...engine.errors import InputError
from ...engine.progress import SILENT
from ...storage.geopackage import is_geopackage
from ...storage.layer_source import Source, file_of, source_of
from ..record import Record
from ..record_store import tag_layer
from ..saved_result import SavedResult
from ..schema import ALL_LAYERS, SUMMARY, TOWERS, Column, ResultLayer
from ..to_features import route_features, route_line, summary_features
from .destinations import Destination, being_edited, require_not_edited, require_safe, result_table
from .layer_writer import LayerWriter
from .publish import Publisher

COMPUTED = (QgsFields.FieldOrigin.OriginJoin, QgsFields.FieldOrigin.OriginExpression)


def copy_layers(
    saved: SavedResult, record: Record, roles: Sequence[ResultLayer], path: Path, project: QgsProject, prefix: str = ""
) -> Record:
    """Writes these layers as tables, all or none, and returns the record with their new places.

    A layer is copied as it is now, with its unsaved edits and the user's own fields. One that the result lacks is made.
    """
    layers = {role: saved.layers.get(role.key) for role in roles}
    tables = {role: _table_for(role, layer, path, prefix) for role, layer in layers.items()}
    own = {key: [source_of(layer.source())] for key, layer in saved.layers.items()}
    if any(table.source in sources for table in tables.values() for sources in own.values()):
        raise InputError(f"The result is in {path} already; choose another name for a copy.")
    crs, context = saved.layers[TOWERS.key].crs(), QgsProcessingContext()
    inputs: dict[str, Sequence[Source]] = {**own, **record.inputs}
    require_safe(list(tables.values()), crs, inputs, {})
    require_not_edited(list(tables.values()), being_edited(project))
    context.setProject(project)
    publisher = Publisher(list(tables.values()), record)
    with closing(LayerWriter(context, list(tables.values()), crs)) as writer:
        writer.open()
        for role, table in tables.items():
            layer = layers[role]
            made = _make(saved, record, role) if layer is None else _copy(layer, table.role)
            writer.add(table.role, made, SILENT)
        publisher.publish(writer, context, SILENT)
    publisher.reload_replaced(context)
    record = replace(record, outputs={**record.outputs, **{role.key: table.source for role, table in tables.items()}})
    # The towers last: whoever watches them then finds the others in place.
    for role in sorted(roles, key=lambda role: role is TOWERS):
        if (layer := layers[role]) is not None and project.mapLayer(layer.id()) is not None:
            _point_at(layer, role, tables[role], record)
    return record


def keep_with_towers(saved: SavedResult, project: QgsProject) -> None:
    """Stores the record with towers that were saved alone, and the other temporary layers in or beside their file."""
    record, file = saved.record, file_of(saved.layers[TOWERS.key].source())
    if file is not None:
        record = replace(record, outputs={**record.outputs, TOWERS.key: file})
    saved.replace_record(record)
    roles = [
        role for role in ALL_LAYERS if role.key in saved.layers and saved.layers[role.key].providerType() == "memory"
    ]
    if file is not None and roles:
        path = file.path if is_geopackage(file.path) else file.path.with_name(f"{file.path.stem}_result.gpkg")
        saved.replace_record(copy_layers(saved, record, roles, path, project, f"{file.table or file.path.stem}_"))


def _table_for(role: ResultLayer, layer: QgsVectorLayer | None, path: Path, prefix: str) -> Destination:
    table = result_table(role, path, prefix)
    if layer is None or not layer.fields().count():  # an empty GeoJSON file has no fields
        return table
    if layer.subsetString():
        raise InputError(f"'{layer.name()}' has a filter, so only a part of it would be saved; clear it.")
    fields, known = layer.fields(), {column.name: column for column in role.columns}
    columns = tuple(
        known.get(field.name().lower()) or Column(field.name(), field.type(), field.name())
        for index, field in enumerate(fields)
        if fields.fieldOrigin(index) not in COMPUTED
        and index not in layer.primaryKeyAttributes()
        and field.name().lower() != "fid"
    )
    return replace(table, role=replace(role, columns=columns))


def _copy(layer: QgsVectorLayer, role: ResultLayer) -> Iterator[QgsFeature]:
    fields, indexes = role.fields(), [layer.fields().lookupField(column.name) for column in role.columns]
    for original in layer.getFeatures():
        feature, cells = QgsFeature(fields), original.attributes()
        feature.setAttributes([cells[index] for index in indexes])
        if original.hasGeometry():
            feature.setGeometry(original.geometry().coerceToType(role.geometry)[0])  # a shapefile's lines are multiple
        yield feature


def _make(saved: SavedResult, record: Record, role: ResultLayer) -> Iterator[QgsFeature]:
    if role is SUMMARY:
        lines = [route_line(result.alignment) for result in saved.routes()]
        yield from summary_features([route.summary for route in record.routes], lines, saved.design)
        return
    for result in saved.routes():
        yield from route_features(result, saved.design)[role]


def _point_at(layer: QgsVectorLayer, role: ResultLayer, table: Destination, record: Record) -> None:
    if layer.isEditable():
        layer.rollBack()  # its edits are in the copy, and the original stays as it was saved
    layer.setDataSource(str(table.source), layer.name(), "ogr", QgsDataProvider.ProviderOptions())
    tag_layer(layer, role, record)
