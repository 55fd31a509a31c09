"""Works out the changes to the towers layer that follow from a new layout, or from checking what the layer holds."""

from __future__ import annotations

from collections.abc import Collection

from qgis.core import QgsFeature, QgsFeatureRequest, QgsVectorLayer

from ....processing.engine.design import Design
from ....processing.engine.errors import InputError
from ....processing.engine.layout import Layout
from ....processing.engine.verdict import FAILED, status_text
from ....processing.results.saved_result import Reading
from ....processing.results.schema import TOWERS
from ....processing.results.to_features import tower_features
from .feature_diff import Changes, pair_up, values_of

UNCHECKED = "unchecked"
TYPE_FIELDS = ("tower", "height", "kind", "cost")
MEASURED_FIELDS = ("section", "number", "span_ahead", "wind_span", "wt_span", "wt_ratio", "swing", "warnings")


def _features(layer: QgsVectorLayer, ids: Collection[int]) -> dict[int, QgsFeature]:
    return {f.id(): f for f in layer.getFeatures(QgsFeatureRequest().setFilterFids(list(ids)))}


def add_pin_field(layer: QgsVectorLayer, layout: Layout) -> None:
    """Gives a layer of the first format the field for a pinned place, once one is needed. Call it in an `edit_step`."""
    is_needed = layer.fields().lookupField("place_pin") < 0 and any(tower.place_pinned for tower in layout.towers)
    if is_needed and not layer.addAttribute(TOWERS.fields().field("place_pin")):
        raise InputError(f"'{layer.name()}' cannot take the field for a pinned place; save the result as one file.")


def to_layout(layer: QgsVectorLayer, reading: Reading, layout: Layout, design: Design) -> Changes:
    """Returns the changes to what defines the towers; `to_verdict` adds the rest. A tower keeps its feature."""
    changes, features = Changes(layer), _features(layer, reading.features)
    old = reading.result.layout.towers if reading.result.layout else ()
    pairs = pair_up(old, layout.towers, lambda tower: tower, lambda tower: round(tower.chainage, 2))
    wanted = tower_features(reading.result.with_layout(layout, design), design)
    for tower, new, index in zip(layout.towers, wanted, pairs):
        if index is None:
            changes.added.append(new)
            continue
        if tower == old[index]:
            continue
        feature, values = features[reading.features[index]], values_of(new)
        moves, retyped = tower.chainage != old[index].chainage, tower.type != old[index].type
        names = ["pinned", "place_pin", *(["chainage"] if moves else ()), *(TYPE_FIELDS if retyped else ())]
        changes.set(feature, {name: values[name] for name in names})
        if moves:
            changes.shapes[feature.id()] = new.geometry()
    changes.deleted += [reading.features[index] for index in set(range(len(old))) - set(pairs)]
    return changes


def to_verdict(changes: Changes, reading: Reading, design: Design, edited: Collection[int]) -> None:
    """Adds the checker's figures. A tower off the route, or of an unknown type, stays as put, and so an error."""
    verdict = reading.result.verdict
    features = _features(changes.layer, {*reading.features, *reading.faults, *edited})
    if verdict.status == FAILED:
        for fid in features.keys() & set(edited):
            changes.set(features[fid], {"status": UNCHECKED})
        return
    for fid, tower, new in zip(reading.features, verdict.towers, tower_features(reading.result, design)):
        if fid in reading.faults:
            values = {**values_of(new), "status": status_text((reading.faults[fid], *tower.broken))}
            changes.set(features[fid], values, keep=TYPE_FIELDS if reading.faults[fid] == "tower" else ())
        else:
            changes.update(features[fid], new)
    for fid in reading.faults.keys() - set(reading.features):
        changes.set(features[fid], {**dict.fromkeys(MEASURED_FIELDS), "status": reading.faults[fid]})
