"""Puts other routes into the layers of an open result, so that it keeps its place, name, styles and files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsVectorDataProvider,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...engine.errors import InputError
from ...route_result import RouteResult
from ...storage.geopackage import checkpoint
from ...storage.layer_source import file_of
from ..appearance import colour_of
from ..record import Record
from ..saved_result import SavedResult
from ..schema import ALL_LAYERS, FORMAT, SUMMARY, TOWERS, ResultLayer
from ..styles import apply_style
from ..to_features import route_features, route_line, summary_features
from .sink import SHAPEFILE_TEXT

SAME_PLACE = 0.05  # metres: a tower that stands this near its old place keeps the values of the user's own fields
NEEDED = (QgsVectorDataProvider.Capability.AddFeatures, QgsVectorDataProvider.Capability.DeleteFeatures)


def rewrite_result(saved: SavedResult, results: Sequence[RouteResult], record: Record) -> None:
    """Replaces every feature of a result, and its record, all or none. The old routes and record undo it.

    The result keeps its own run id, name, colour and outputs. Unsaved edits are dropped, so save them first. Layers of
    an older format gain today's fields. Raises `InputError`.
    """
    old, layers = saved.record, {role: saved.layers[role.key] for role in ALL_LAYERS if role.key in saved.layers}
    record = replace(record, run=old.run, title=old.title, colour=old.colour, outputs=old.outputs, layer_format=FORMAT)
    record = record.after_edit(results)
    for layer in layers.values():
        _require_rewritable(layer, results)
    for layer in layers.values():
        if layer.isEditable():
            layer.rollBack()
    with ExitStack() as files:
        for layer in layers.values():
            layer.dataProvider().enterUpdateMode()
            files.callback(layer.dataProvider().leaveUpdateMode)
        _replace_features(saved, layers, results, record)
    for path in {file.path for layer in layers.values() if (file := file_of(layer.source()))}:
        checkpoint(path)
    is_restyled = (record.design.unit, record.design.currency, FORMAT) != (
        old.design.unit,
        old.design.currency,
        old.layer_format,
    )
    for role, layer in layers.items():
        if is_restyled or (role is SUMMARY and any(route.drawn for route in (*old.routes, *record.routes))):
            apply_style(layer, role, record, colour_of(layers[TOWERS]))
        layer.updateExtents()
        layer.triggerRepaint()


def _replace_features(
    saved: SavedResult, layers: Mapping[ResultLayer, QgsVectorLayer], results: Sequence[RouteResult], record: Record
) -> None:
    outdated = {role: layer.allFeatureIds() for role, layer in layers.items()}
    try:
        # The new features go in first, so that a failure leaves the old ones.
        for role, layer in layers.items():
            _add_fields(layer, role)
            features = _fit(_features_of(role, results, record), layer, role)
            if role is TOWERS:
                _carry_users_values(layer, features)
            if features and not layer.dataProvider().addFeatures(features)[0]:
                raise _refusal(layer)
        saved.replace_record(record, results)
    except BaseException:
        for role, layer in layers.items():
            layer.dataProvider().deleteFeatures(list(set(layer.allFeatureIds()).difference(outdated[role])))
        raise
    for role, layer in layers.items():
        if outdated[role] and not layer.dataProvider().deleteFeatures(outdated[role]):
            raise _refusal(layer)


def _require_rewritable(layer: QgsVectorLayer, results: Sequence[RouteResult]) -> None:
    if layer.subsetString():
        raise InputError(f"'{layer.name()}' has a filter, so it cannot be updated; clear it.")
    if layer.readOnly() or not all(layer.dataProvider().capabilities() & needed for needed in NEEDED):
        raise _refusal(layer)
    crs = next((result.alignment.crs for result in results if result.alignment), QgsCoordinateReferenceSystem())
    if layer.isSpatial() and layer.featureCount() and crs.isValid() and not _is_same_crs(layer.crs(), crs):
        raise InputError(f"The route is no longer in the CRS of '{layer.name()}'; spot it anew.")


def _is_same_crs(one: QgsCoordinateReferenceSystem, other: QgsCoordinateReferenceSystem) -> bool:
    return bool(one == other or one.toProj() == other.toProj())  # a file may not keep the name


def _refusal(layer: QgsVectorLayer) -> InputError:
    return InputError(f"'{layer.name()}' cannot be changed; save the result as a GeoPackage that you may write to.")


def _add_fields(layer: QgsVectorLayer, role: ResultLayer) -> None:
    file = file_of(layer.source())
    fields = role.fields(SHAPEFILE_TEXT if file and file.path.suffix.lower() == ".shp" else 0)
    if missing := role.missing_from(layer.fields(), FORMAT):
        if not layer.dataProvider().addAttributes([fields.field(name) for name in missing]):
            raise _refusal(layer)
        layer.updateFields()


def _features_of(role: ResultLayer, results: Sequence[RouteResult], record: Record) -> Iterator[QgsFeature]:
    if role is SUMMARY:
        lines = {result.name: route_line(result.alignment) for result in results}
        summaries = [route.summary for route in record.routes]
        return summary_features(summaries, [lines[summary.name] for summary in summaries], record.design)
    return (feature for result in results for feature in route_features(result, record.design)[role])


def _fit(features: Iterable[QgsFeature], layer: QgsVectorLayer, role: ResultLayer) -> list[QgsFeature]:
    """Returns the features with the layer's own order of fields, and its type of geometry."""
    fields, fitted = layer.dataProvider().fields(), list(features)
    if [name.lower() for name in fields.names()] != [column.name for column in role.columns]:
        places = {column.name: place for place, column in enumerate(role.columns)}
        order = [places.get(name.lower(), -1) for name in fields.names()]
        for feature in fitted:
            cells = [*feature.attributes(), None]
            feature.setFields(fields)
            feature.setAttributes([cells[place] for place in order])
    for feature in fitted if QgsWkbTypes.isMultiType(layer.wkbType()) else ():
        geometry = feature.geometry()
        geometry.convertToMultiType()
        feature.setGeometry(geometry)
    return fitted


def _carry_users_values(layer: QgsVectorLayer, features: Sequence[QgsFeature]) -> None:
    provider, known = layer.dataProvider(), {"fid", *(column.name for column in TOWERS.columns)}
    keys = provider.pkAttributeIndexes()
    own = [i for i, name in enumerate(provider.fields().names()) if name.lower() not in known and i not in keys]
    if not own:
        return
    near = SAME_PLACE / (111_000 if layer.crs().isGeographic() else 1)
    for feature in features:
        box = feature.geometry().boundingBox().buffered(near)
        before: list[Any] = list(provider.getFeatures(QgsFeatureRequest(box)))
        for old in sorted(before, key=lambda old: old["route"] != feature["route"])[:1]:
            for index in own:
                feature.setAttribute(index, old[index])
