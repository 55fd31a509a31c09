"""Takes note of a run's inputs as it starts, and makes their fingerprints once its routes are known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
)

from ...engine.progress import Progress
from ...storage.layer_source import FileSource, file_of, is_database, source_of
from ...survey.vector.attributes import features_of
from ..record import Record
from .digests import Digester, Features
from .fingerprint import FEATURES, FILE, PRESET, RASTER, Fingerprint, is_preset_file, pattern_of

SEVERAL_LAYERS = (".kml", ".kmz", ".gpx", ".dxf")
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".ods", ".xls", ".pfl")  # read by us, and not always as GDAL would


class InputCapture:
    """Make it in the main thread. `inputs` are the sources that the run reads, by parameter name."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
        inputs: Mapping[str, Sequence[str]],
    ) -> None:
        self._inputs: list[tuple[Fingerprint, Features | None]] = []
        project = context.project()
        loaded = {} if project is None else {layer.source(): layer for layer in project.mapLayers().values()}
        for key, texts in inputs.items():
            value: Any = parameters.get(key)
            selected = None
            if _is_part_of_a_layer(value):
                source = algorithm.parameterAsSource(parameters, key, context)
                selected = tuple(sorted(feature.id() for feature in features_of(source)))
            chosen = [algorithm.parameterAsVectorLayer({key: value.source}, key, context)] if selected else []
            for text in texts:
                layer = chosen[0] if chosen else loaded.get(text)
                found = _fingerprint_of(key, text, algorithm.parameterDefinition(key), layer)
                if _is_read_with_all_layers(text, value):
                    found = replace(found, kind=FILE, layer_id="")
                found = replace(found, is_given=value is not None and value != "", selected=selected)
                self._inputs.append((found, Features(layer) if layer is not None and found.kind == FEATURES else None))

    def fingerprints(self, record: Record, progress: Progress) -> tuple[Fingerprint, ...]:
        digester = Digester(record, progress)
        return tuple(replace(found, digest=digester.digest(found, features)) for found, features in self._inputs)

    def close(self) -> None:
        for _, features in self._inputs:
            if features is not None:
                features.close()


def _is_part_of_a_layer(value: Any) -> bool:
    if not isinstance(value, QgsProcessingFeatureSourceDefinition):
        return False
    return bool(value.selectedFeaturesOnly or value.featureLimit != -1 or getattr(value, "filterExpression", ""))


def _is_read_with_all_layers(text: str, value: Any) -> bool:
    """Returns whether the input is a bare path to a file such as KML, of which a layer would show only a part."""
    given = [file_of(each) for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
    return text.lower().endswith(SEVERAL_LAYERS) and file_of(text) is not None and file_of(text) in given


def _fingerprint_of(key: str, text: str, definition: Any, layer: Any) -> Fingerprint:
    """Returns an input's fingerprint, still without its digest."""
    source, kind = source_of(text), "file" if definition is None else definition.type()
    if isinstance(source, FileSource) and is_preset_file(source):
        return Fingerprint(key, source.path.name, PRESET)
    if kind == "multilayer" and definition.layerType() == QgsProcessing.SourceType.TypeRaster:
        kind = "raster"
    if kind == "raster":
        found = Fingerprint(key, source, RASTER)
    elif isinstance(layer, QgsVectorLayer) or not isinstance(source, FileSource) or is_database(source.path):
        found = Fingerprint(key, source, FEATURES)
    else:
        is_file = kind == "file" or (source.path.suffix.lower() in TABLES and not text.startswith("file:"))
        found = Fingerprint(key, source, FILE if is_file else FEATURES)
    if isinstance(source, FileSource):
        provider = "delimitedtext" if text.startswith("file:") else "spatialite" if "dbname=" in text else ""
        found = replace(found, pattern=pattern_of(text, source), provider=provider)
    return found if layer is None else replace(found, layer_id=layer.id())
