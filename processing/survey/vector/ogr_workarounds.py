"""Finds what a vector file holds that QGIS leaves out without a word."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from osgeo import ogr
from qgis.core import QgsGeometry, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes

from ...engine.progress import Progress

DRAWING_FORMATS = ("DXF", "DGN", "CAD")
MIXED_FORMATS = ("KML", "LIBKML", *DRAWING_FORMATS)


class Origin(NamedTuple):
    """The file behind a layer."""

    path: str
    layer: str | int  # its name or number there
    is_shapefile: bool
    may_lose_geometries: bool
    is_drawing: bool


def origin_of(layer: QgsVectorLayer | None) -> Origin | None:
    if layer is None or layer.providerType() != "ogr":
        return None
    parts, storage = QgsProviderRegistry.instance().decodeUri("ogr", layer.source()), layer.storageType()
    path = "".join(parts.get(key) or "" for key in ("vsiPrefix", "path", "vsiSuffix"))
    is_shapefile = storage == "ESRI Shapefile"
    may_lose = storage in MIXED_FORMATS or (QgsWkbTypes.hasZ(layer.wkbType()) and not is_shapefile)
    which = parts.get("layerName") or parts.get("layerId") or 0
    return Origin(path, which, is_shapefile, may_lose, storage in DRAWING_FORMATS)


def lost_geometries(origin: Origin, ids: Collection[int], progress: Progress) -> Iterator[tuple[int, QgsGeometry]]:
    """Yields the geometries that the file has for these features, which QGIS gave without one.

    QGIS 3.22 cannot read a collection with Z values, such as a KML building that comes with its placemark. Every
    vertex is given the highest Z.
    """
    file = ogr.Open(origin.path) if ids else None
    for feature in (file and file.GetLayer(origin.layer)) or ():
        progress.report()
        shape = feature.GetGeometryRef()
        if feature.GetFID() in ids and shape and not shape.IsEmpty():
            highest = shape.GetEnvelope3D()[5]
            shape.FlattenTo2D()
            geometry = QgsGeometry.fromWkt(shape.ExportToIsoWkt())
            if not geometry.isNull():
                geometry.get().addZValue(highest)
            yield feature.GetFID(), geometry
