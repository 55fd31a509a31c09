"""Saves an open result, temporary or not, as one GeoPackage."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProject, QgsVectorLayer

from ...storage.layer_source import FileSource, file_of
from ..appearance import colour_of, name_of
from ..saved_result import SavedResult
from ..schema import ALL_LAYERS, TOWERS
from .copy_layers import copy_layers
from .destinations import geopackage_path


def is_temporary(saved: SavedResult) -> bool:
    """Returns whether any of a result's layers would be lost with the session."""
    scratch = Path(QgsProcessingUtils.tempFolder())
    return any(
        layer.providerType() == "memory" or ((file := file_of(layer.source())) and scratch in file.path.parents)
        for layer in saved.layers.values()
    )


def save_as_one_file(
    saved: SavedResult, path: str | Path, project: QgsProject, report: Path | None = None
) -> QgsVectorLayer:
    """Writes the whole result as RESULT would, with its unsaved edits, and points the project's layers at the file.

    Returns the towers layer, from which the result is to be read anew. `report` becomes the result's report file.
    Raises `InputError`, and then changes nothing.
    """
    towers, file = saved.layers[TOWERS.key], geopackage_path(path)
    record = saved.record.after_edit(saved.routes())
    record = replace(record, title=name_of(project, towers) or record.title, colour=colour_of(towers))
    if report is not None:
        record = replace(record, outputs={**record.outputs, "REPORT": FileSource.within(None, str(report))})
    record = copy_layers(saved, record, ALL_LAYERS, file, project)
    if project.mapLayer(towers.id()) is None:
        return QgsVectorLayer(str(record.outputs[TOWERS.key]), TOWERS.title, "ogr")
    return towers
