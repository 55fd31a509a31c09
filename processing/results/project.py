"""Puts a result into a project: styled, and in one group."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from itertools import chain, count

from qgis.core import QgsLayerTree, QgsLayerTreeGroup, QgsProject, QgsVectorLayer

from ..engine.errors import InputError
from .find_layers import open_from_disk
from .record import Record
from .record_store import LAYER_PROPERTY, RUN_PROPERTY, record_of, store_record, tag_layer
from .schema import LAYERS, PROFILE, TOWERS, ResultLayer
from .styles import apply_style


def add_result(project: QgsProject, towers_path: str) -> QgsVectorLayer:
    """Loads a saved result, with those of its other layers that are still there. Returns the towers layer."""
    towers = QgsVectorLayer(str(towers_path), TOWERS.title, "ogr")
    if not towers.isValid():
        raise InputError(f"{towers_path} cannot be opened; choose the towers file of a result.")
    record = record_of(towers)
    for role in LAYERS:
        layer = towers if role is TOWERS else open_from_disk(role, record, towers)
        if layer is not None:
            project.addMapLayer(layer, False)
            present(project, layer, role, record)
    return towers


def present(project: QgsProject, layer: QgsVectorLayer, role: ResultLayer, record: Record) -> None:
    """Styles one of the project's layers and moves it to its place in its run's group. They may come in any order."""
    tag_layer(layer, role, record)
    apply_style(layer, role, record.design)
    if role is TOWERS and layer.providerType() == "memory":
        layer.dataSourceChanged.connect(partial(_follow_to_file, project, layer.id()))
    root = project.layerTreeRoot()
    old, group = root.findLayer(layer), _find_or_add_group(root, record)
    above = [other.key for other in LAYERS[: LAYERS.index(role)]]
    keys = [
        n.layer().customProperty(LAYER_PROPERTY) if QgsLayerTree.isLayer(n) and n.layer() else ""
        for n in group.children()
    ]
    node = group.insertLayer(max((i + 1 for i, key in enumerate(keys) if key in above), default=0), layer)
    node.setItemVisibilityChecked(role is not PROFILE)
    node.setExpanded(role is TOWERS)
    # Only now: a layer that is nowhere in the tree is removed from the project.
    if old is not None:
        parent = old.parent()
        parent.removeChildNode(old)
        if parent.customProperty(RUN_PROPERTY) and not parent.children():  # an earlier run into the same files
            parent.parent().removeChildNode(parent)


def _follow_to_file(project: QgsProject, towers_id: str) -> None:
    """Writes the record of a layer that was made permanent. If that fails, it is still in the project."""
    towers = project.mapLayer(towers_id)
    if towers is not None:
        with suppress(InputError):
            store_record(towers, record_of(towers))


def _find_or_add_group(root: QgsLayerTree, record: Record) -> QgsLayerTreeGroup:
    for group in root.findGroups():
        if group.customProperty(RUN_PROPERTY) == record.run:
            return group
    titles = chain([record.title], (f"{record.title} ({n})" for n in count(2)))
    group = root.insertGroup(0, next(title for title in titles if root.findGroup(title) is None))
    group.setCustomProperty(RUN_PROPERTY, record.run)
    return group
