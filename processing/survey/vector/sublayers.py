"""Chooses what to read in a file that holds several layers. QGIS would open the first, and say nothing."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable, NamedTuple

from osgeo import ogr
from qgis.core import (
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...engine.errors import InputError
from .attributes import features_of, text_of
from .ogr_workarounds import origin_of

FOLDER_FORMATS = ("KML", "LIBKML")  # their layers are the folders of one drawing, and not separate data sets
GPX_VERTICES = ("route_points", "track_points")  # the routes and tracks over again
MAX_NAMED = 10


class Shapes(NamedTuple):
    """What an input is made of. The best of its dimensions that a file has, such as 0 for points, is read."""

    words: str
    dimensions: tuple[tuple[int, ...], ...]


POINTS = Shapes("points", ((0,), (2,)))  # or else the towers' footprints
LINES = Shapes("lines", ((1,),))
AREAS = Shapes("polygons", ((2,), (1,)))  # or else outlines
ANY_SHAPES = Shapes("points, lines or polygons", ((0, 1, 2),))


class _Sublayer(NamedTuple):
    number: int
    name: str
    dimensions: set[int]


def choose_layers(
    layer: QgsVectorLayer, is_path: bool, parameter: str, shapes: Shapes, warn: Callable[[str], None]
) -> list[QgsVectorLayer]:
    """Returns the layers to read for one that QGIS has opened, and warns of those that are left unread.

    Of a bare path, these are all the folders of a KML file, or else the first layer if it has the right shapes, or
    else the only one that has. Any other layer is the user's own choice.
    """
    origin = origin_of(layer)
    if origin is None or "|layer" in layer.source() or layer.dataProvider().subLayerCount() < 2:
        return [layer]
    sublayers, file = _list_sublayers(origin.path), Path(origin.path).name
    if is_path and layer.storageType() in FOLDER_FORMATS:
        wanted = {dimension for group in shapes.dimensions for dimension in group}
        return [_open(layer, origin.path, s) for s in sublayers if s.dimensions & wanted] or [layer]
    groups = ([s for s in sublayers if s.dimensions.intersection(group)] for group in shapes.dimensions)
    suitable = next(filter(None, groups), [])
    others = [sublayer for sublayer in suitable if sublayer.number]
    if not others:
        return [layer]
    names, example = ", ".join(other.name for other in others[:MAX_NAMED]), f"{file}|layername={others[0].name}"
    if not is_path or suitable[0].number == 0:
        warn(
            f"{parameter}: only the first layer of '{layer.name()}' is read, and not {names}; "
            f"name each layer that counts, as in {example}."
        )
        return [layer]
    if len(others) > 1:
        raise InputError(f"{parameter} has {len(others)} layers of {shapes.words}; name one, as in {example}.")
    return [_open(layer, origin.path, others[0])]


def merge_layers(layers: Sequence[QgsVectorLayer], name: str, shapes: Shapes) -> QgsVectorLayer:
    """Returns the best shapes of a file's folders as one scratch layer, with the fields of them all as text."""
    features = [feature for layer in layers for feature in features_of(layer)]
    found = {feature.geometry().constGet().dimension() for feature in features if feature.hasGeometry()}
    dimension = next((group[0] for group in shapes.dimensions if group[0] in found), shapes.dimensions[0][0])
    merged = QgsVectorLayer(("MultiPoint", "MultiLineString", "MultiPolygon")[dimension], name, "memory")
    merged.setCrs(layers[0].crs())
    names = list(dict.fromkeys(field for layer in layers for field in layer.fields().names()))
    merged.dataProvider().addAttributes([QgsField(field, QVariant.String) for field in names])
    merged.updateFields()
    for feature in features:
        geometry = QgsGeometry(feature.geometry())
        geometry.convertGeometryCollectionToSubclass(merged.geometryType())
        if geometry.isNull() or (geometry.type() == merged.geometryType() and not geometry.isEmpty()):
            copy, cells = QgsFeature(merged.fields()), dict(zip(feature.fields().names(), feature.attributes()))
            copy.setAttributes([_as_text(cells.get(field)) for field in merged.fields().names()])
            copy.setGeometry(geometry)
            if not merged.dataProvider().addFeature(copy):
                raise InputError(f"The folders of '{name}' cannot be read as one; save them as one layer.")
    return merged


def require_geometry(source: Any, parameter: str, shapes: Shapes) -> None:
    """Raises `InputError` for a plain table, such as a CSV file that QGIS has opened by its path."""
    if source.wkbType() != QgsWkbTypes.Type.NoGeometry:
        return
    words = (
        f"{parameter} is a table without {shapes.words}. If '{source.sourceName()}' has columns of x and y, load it "
        "with Layer > Add Layer > Add Delimited Text Layer, and choose them and their CRS there; write them without "
        "thousands separators."
    )
    if 0 not in shapes.dimensions[0]:
        words += " Then join the points with QGIS's Points to path."
    raise InputError(words)


def _as_text(cell: Any) -> str:
    """Writes a fraction with an exponent, since 1.250 could also be read as 1,250."""
    return f"{cell:.15e}" if isinstance(cell, float) and not cell.is_integer() else text_of(cell)


def _open(first: QgsVectorLayer, path: str, sublayer: _Sublayer) -> QgsVectorLayer:
    is_folder = first.storageType() in FOLDER_FORMATS  # two folders may have one name
    which = f"layerid={sublayer.number}" if is_folder else f"layername={sublayer.name}"
    layer = QgsVectorLayer(f"{path}|{which}", sublayer.name, "ogr")
    if not layer.isValid():
        raise InputError(f"The layer '{sublayer.name}' of {Path(path).name} cannot be opened; check the file.")
    return layer


def _list_sublayers(path: str) -> list[_Sublayer]:
    file = ogr.Open(path)
    layers = [file.GetLayer(number) for number in range(file.GetLayerCount())] if file else []
    is_gpx = bool(file) and file.GetDriver().GetName() == "GPX"
    return [
        _Sublayer(number, layer.GetName(), _find_dimensions(layer))
        for number, layer in enumerate(layers)
        if layer.GetGeomType() != ogr.wkbNone and not (is_gpx and layer.GetName() in GPX_VERTICES)
    ]


def _find_dimensions(layer: ogr.Layer) -> set[int]:
    is_mixed, found = ogr.GT_Flatten(layer.GetGeomType()) == ogr.wkbUnknown, set()
    for feature in layer:
        if (shape := feature.GetGeometryRef()) and not shape.IsEmpty():
            found.add(shape.GetDimension())
            if not is_mixed:
                break
    return found
