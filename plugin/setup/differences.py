"""Finds the inputs in which the setup differs from what a result was made from."""

from __future__ import annotations

from qgis.core import QgsProject

from ...processing.algorithms.base import Parameters
from ...processing.engine.files.design_file import DEFAULT_PRESET
from ...processing.results.inputs.fingerprint import PRESET, Fingerprint
from ...processing.results.record import Record
from ...processing.storage.layer_source import FileSource, source_of
from ..algorithm_run import find_algorithm
from .parameter_groups import SOURCE_TYPES
from .terrain_sources import SURVEY_KEYS, terrain_in

SEARCHES = ("towerspotter:spot", "towerspotter:align")
MADE_FROM_SURVEY = ("DEM", "MORE_DEMS", "SURFACE")


def can_apply(values: Parameters, record: Record) -> bool:
    """Tells whether the setup is a whole line, and the result one that a setup makes."""
    is_comparable = record.algorithm in SEARCHES and record.fingerprints is not None
    return is_comparable and "ROUTE" in values and bool(terrain_in(values))


def find_differences(values: Parameters, record: Record, project: QgsProject) -> list[str]:
    """Returns the names of the parameters for which the setup has other layers or files, or another preset."""
    definitions = find_algorithm(record.algorithm).parameterDefinitions()
    keys = [d.name() for d in definitions if d.type() in SOURCE_TYPES and not d.isDestination()]
    if values.keys() & set(SURVEY_KEYS):
        keys = [key for key in keys if key not in MADE_FROM_SURVEY]
    given = [each for each in record.fingerprints or () if each.is_given and each.kind != PRESET]
    differences = []
    for key in keys:
        chosen = values.get(key, [])
        now = {_identify(source, project) for source in (chosen if isinstance(chosen, list) else [chosen])}
        if now != {_identify_recorded(each, project) for each in given if each.key == key}:
            differences.append(key)
    preset = None if "DESIGN_FILE" in values else values.get("DESIGN", DEFAULT_PRESET)
    return differences if preset == record.parameters.get("DESIGN") else [*differences, "DESIGN"]


def _identify(source: str, project: QgsProject) -> str:
    """Returns the same text for a file and for a layer on it."""
    layer = project.mapLayer(source)
    file = source_of(source if layer is None else layer.source())
    return str(file) if isinstance(file, FileSource) else source


def _identify_recorded(fingerprint: Fingerprint, project: QgsProject) -> str:
    layer = project.mapLayer(fingerprint.layer_id)
    return str(fingerprint.source) if layer is None else _identify(layer.id(), project)
