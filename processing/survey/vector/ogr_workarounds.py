"""Finds what a vector file holds that QGIS leaves out without a word."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from osgeo import ogr
from qgis.core import QgsGeometry, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes

from ...engine.progress import Progress

MIXED_FORMATS = ("KML", "LIBKML", "DXF", "DGN")


class Origin(NamedTuple):
    """The file behind a layer."""

    path: str
    layer: str | int  # its name or number there
    is_shapefile: bool
    may_lose_geometries: bool


def origin_of(layer: QgsVectorLayer | None) -> Origin | None:
    if layer is None or layer.providerType() != "ogr":
        return None
    parts, storage = QgsProviderRegistry.instance().decodeUri("ogr", layer.source()), layer.storageType()
    path = "".join(parts.get(key) or "" for key in ("vsiPrefix", "path", "vsiSuffix"))
    is_shapefile = storage == "ESRI Shapefile"
    may_lose = storage in MIXED_FORMATS or (QgsWkbTypes.hasZ(layer.wkbType()) and not is_shapefile)
    return Origin(path, parts.get("layerName") or parts.get("layerId") or 0, is_shapefile, may_lose)


def lost_geometries(origin: Origin, ids: Collection[int], progress: Progress) -> Iterator[tuple[int, QgsGeometry]]:
    """Yields the geometries that the file has for these features, which QGIS gave without one.

    QGIS 3.22 cannot read a collection with Z values, such as a KML building that comes with its placemark.
    """
    file = ogr.Open(origin.path) if ids else None
    for feature in (file and file.GetLayer(origin.layer)) or ():
        progress.report()
        shape = feature.GetGeometryRef()
        if feature.GetFID() in ids and shape and not shape.IsEmpty():
            shape.FlattenTo2D()
            yield feature.GetFID(), QgsGeometry.fromWkt(shape.ExportToIsoWkt())


def unread_layers(layer: QgsVectorLayer) -> list[str]:
    """Returns the names of the file's other layers that have shapes, if its bare path was given."""
    origin = origin_of(layer)
    if origin is None or "|layer" in layer.source() or layer.dataProvider().subLayerCount() < 2:
        return []
    file = ogr.Open(origin.path)
    others = [file.GetLayer(k) for k in range(1, file.GetLayerCount())] if file else []
    return [other.GetName() for other in others if other.GetGeomType() != ogr.wkbNone and other.GetNextFeature()]
