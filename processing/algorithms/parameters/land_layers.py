"""Opens every vector input in one way, whether it is a layer, a table, or a file with several layers."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Callable, NamedTuple

from qgis.core import QgsProcessingContext, QgsProcessingFeatureSource, QgsVectorLayer, QgsWkbTypes

from ...engine.errors import InputError
from ...survey.vector.sublayers import ANY_SHAPES, Shapes, choose_layers, merge_layers, require_geometry
from ..base import Algorithm, Parameters

Warn = Callable[[str], None]


class Opened(NamedTuple):
    layers: list[QgsVectorLayer]  # the context or the project owns them
    sources: list[Any]  # their features, or those that are selected
    inputs: list[str]  # what to note among a run's inputs: given again, it opens the same


def open_layers(
    algorithm: Algorithm, parameters: Parameters, name: str, context: QgsProcessingContext, shapes: Shapes, warn: Warn
) -> Opened:
    """Opens a parameter that lists layers."""
    given = parameters[name] if isinstance(parameters[name], list) else [parameters[name]]
    layers, inputs = [], []
    for value in given:
        found = algorithm.parameterAsLayerList({name: value if value is parameters[name] else [value]}, name, context)
        # QGIS leaves out a layer that it cannot open, without a word.
        if not found or not all(isinstance(layer, QgsVectorLayer) and layer.isValid() for layer in found):
            raise InputError(f"One of {name} cannot be opened as a layer of {shapes.words}; check each.")
        for layer in found:
            opened = _choose(layer, value, name, context, shapes, warn)
            layers += opened.layers
            inputs += opened.inputs
    return Opened(layers, layers, inputs)


def open_sources(
    algorithm: Algorithm, parameters: Parameters, name: str, context: QgsProcessingContext, shapes: Shapes, warn: Warn
) -> Opened:
    """Opens a feature source: as one, or as one for each folder of a KML file."""
    source, layer = (
        algorithm.parameterAsSource(parameters, name, context),
        algorithm.layer_of(parameters, name, context),
    )
    if source is None:
        raise InputError(f"{name} cannot be opened; check its path, or choose a layer of {shapes.words}.")
    if layer is None:
        return Opened([], [source], [])
    opened = _choose(layer, parameters[name], name, context, shapes, warn)
    if opened.layers == [layer]:
        return opened._replace(sources=[source])
    return opened._replace(sources=[QgsProcessingFeatureSource(chosen, context) for chosen in opened.layers])


def open_source(
    algorithm: Algorithm, parameters: Parameters, name: str, context: QgsProcessingContext, shapes: Shapes, warn: Warn
) -> tuple[QgsProcessingFeatureSource, list[str]]:
    """Returns a feature source with all the folders of a KML file in it, and what to note among the run's inputs."""
    opened = open_sources(algorithm, parameters, name, context, shapes, warn)
    if len(opened.sources) == 1:
        return opened.sources[0], opened.inputs
    merged = merge_layers(opened.layers, Path(opened.inputs[0]).stem, shapes)
    context.temporaryLayerStore().addMapLayer(merged)
    return QgsProcessingFeatureSource(merged, context), opened.inputs


def _choose(
    layer: QgsVectorLayer, value: Any, name: str, context: QgsProcessingContext, shapes: Shapes, warn: Warn
) -> Opened:
    is_path = isinstance(value, str) and os.path.isfile(value)  # noqa: PTH113 (Path raises for a long URI)
    layers = choose_layers(layer, is_path, name, shapes, warn)
    for chosen in layers:
        if QgsWkbTypes.flatType(chosen.wkbType()) == QgsWkbTypes.Type.GeometryCollection and shapes == ANY_SHAPES:
            raise InputError(
                f"'{chosen.name()}' of {name} holds geometry collections, which QGIS cannot show; "
                "split them with ogr2ogr -explodecollections."
            )
        require_geometry(chosen, name, shapes)
        if chosen is not layer:
            context.temporaryLayerStore().addMapLayer(chosen)
    return Opened(layers, layers, [layers[0].source() if len(layers) == 1 else layer.source()])
