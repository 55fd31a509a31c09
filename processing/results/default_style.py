"""Saves a result layer's style where QGIS looks for a default, so that the file opens styled in any project."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from qgis.core import QgsMemoryProviderUtils, QgsVectorFileWriter
from qgis.PyQt.QtXml import QDomDocument

from ..storage.geopackage import is_geopackage, set_default_style
from ..storage.layer_source import SHAPEFILE_PARTS, FileSource
from .appearance import COLOURS
from .record import Record
from .schema import ResultLayer
from .styles import apply_style

MARK = "<!-- Tower Spotter's own style, which each run replaces. -->"  # QGIS drops it when the user saves theirs
STYLED = (".gpkg", ".shp", ".geojson", ".fgb", ".gml")


def save_default_style(file: FileSource, role: ResultLayer, record: Record) -> None:
    """Saves the style, unless the user has one there. The result needs none, so a failure is passed over."""
    if file.table:
        if is_geopackage(file.path):
            set_default_style(file.path, file.table, _qml(role, record), MARK)
    elif file.path.suffix.lower() in STYLED:
        path = file.path.with_suffix(".qml")
        with suppress(OSError):
            if MARK.encode() in path.read_bytes() if path.exists() else not _has_namesake(file.path):
                path.write_text(_qml(role, record), encoding="utf-8")


def _has_namesake(path: Path) -> bool:
    """Returns whether another file would share the style: line.qml serves line.shp as well as line.gpkg."""
    own = SHAPEFILE_PARTS if path.suffix == ".shp" else (path.suffix,)
    suffixes = {".tif", *(f".{extension}" for extension in QgsVectorFileWriter.supportedFormatExtensions())}
    return any(path.with_suffix(suffix).exists() for suffix in suffixes.difference(own))


def _qml(role: ResultLayer, record: Record) -> str:
    layer, document = QgsMemoryProviderUtils.createMemoryLayer(role.title, role.fields(), role.geometry), QDomDocument()
    apply_style(layer, role, record, record.colour or COLOURS[0])
    layer.exportNamedStyle(document)
    return f"{document.toString()}{MARK}\n"
