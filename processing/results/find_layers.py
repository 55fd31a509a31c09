"""Finds the other layers of the result that a towers layer belongs to."""

from __future__ import annotations

from qgis.core import QgsMapLayerStore, QgsProject, QgsVectorLayer

from ..storage.layer_source import FileSource, file_of, server_table_of
from .record import Record
from .record_store import LAYER_PROPERTY, RUN_PROPERTY, stamps_of
from .schema import TOWERS, ResultLayer


def is_result(layer: object) -> bool:
    """Returns whether this looks like a result's towers layer. Quick, for it reads no file."""
    return (
        isinstance(layer, QgsVectorLayer) and layer.isValid() and layer.isSpatial() and TOWERS.describes(layer.fields())
    )


def belongs(layer: QgsVectorLayer, role: ResultLayer, record: Record) -> bool:
    """Returns whether a layer is of this kind, and was written by this run and by no later one."""
    if not layer.isValid():
        return False
    if not role.describes(layer.fields()):
        return not layer.fields().count() and not layer.featureCount()  # an empty GeoJSON file has no fields
    return stamps_of(layer, 1) <= {route.summary.stamp for route in record.routes}


def find_in_project(project: QgsProject | QgsMapLayerStore, role: ResultLayer, record: Record) -> QgsVectorLayer | None:
    """Returns the layer that was loaded with this run, or else one that the user loaded from its file or a copy."""
    written = record.outputs.get(role.key)
    layers = [layer for layer in project.mapLayers().values() if isinstance(layer, QgsVectorLayer)]

    def is_tagged(layer: QgsVectorLayer) -> bool:
        return (layer.customProperty(RUN_PROPERTY), layer.customProperty(LAYER_PROPERTY)) == (record.run, role.key)

    def is_its_file(layer: QgsVectorLayer) -> bool:
        file = file_of(layer.source())
        return isinstance(written, FileSource) and file is not None and file.same_table(written)

    def is_a_copy(layer: QgsVectorLayer) -> bool:
        return not layer.customProperty(RUN_PROPERTY) and role.describes(layer.fields()) and bool(stamps_of(layer, 1))

    found = (layer for test in (is_tagged, is_its_file, is_a_copy) for layer in layers if test(layer))
    return next((layer for layer in found if belongs(layer, role, record)), None)


def open_from_disk(role: ResultLayer, record: Record, towers: QgsVectorLayer) -> QgsVectorLayer | None:
    """Returns a new layer on the file that the run wrote, or on its table in the towers' database."""
    written = record.outputs.get(role.key)
    if isinstance(written, str) and (table := server_table_of(towers)):
        layer = table.open_sibling(written, role.title)
        return layer if layer is not None and belongs(layer, role, record) else None
    if not isinstance(written, FileSource):
        return None
    places, own, first = [written], file_of(towers.source()), record.outputs.get(TOWERS.key)
    if own and isinstance(first, FileSource) and first.path == written.path:
        places.insert(0, FileSource(own.path, written.table))  # one GeoPackage, which may have been renamed since
    layers = (QgsVectorLayer(str(place), role.title, "ogr") for place in places if place.path.exists())
    return next((layer for layer in layers if belongs(layer, role, record)), None)
