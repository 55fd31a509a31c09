"""Finds the lines in a file that holds several layers, as every GPX file does."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes

from ...engine.errors import InputError
from .attributes import features_of

LINES = QgsWkbTypes.GeometryType.LineGeometry


def lines_in(value: Any, parameter: str) -> Any:
    """Returns, for a bare path, its first layer if that has lines, or else the one that has; any other value as it is.

    Processing would open the first layer, which in a GPX file is the waypoints.
    """
    if not isinstance(value, str) or Path(value).suffix.lower() not in (".gpx", ".kml", ".kmz", ".dxf", ".gpkg"):
        return value
    found = QgsProviderRegistry.instance().querySublayers(value, Qgis.SublayerQueryFlag.ResolveGeometryType)
    layers = [layer for layer in found if layer.providerKey() == "ogr"]
    if len(layers) < 2:
        return value
    uris = [layer.uri() for layer in layers if QgsWkbTypes.geometryType(layer.wkbType()) == LINES]
    filled = [uri for uri in uris if _has_features(uri)]
    if len(filled) > 1 and filled[0] != layers[0].uri():
        raise InputError(f"{parameter} has {len(filled)} layers of lines; name one, as in {filled[0]}.")
    return filled[0] if filled else value


def _has_features(uri: str) -> bool:
    layer = QgsVectorLayer(uri, "", "ogr")
    return next(features_of(layer), None) is not None
