"""Puts a result into a project: styled, and in one group."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import chain, count
from pathlib import Path

from qgis.core import Qgis, QgsLayerTree, QgsLayerTreeGroup, QgsMessageLog, QgsProject, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ..engine.errors import InputError
from ..storage.geopackage import field_names, is_geopackage
from ..storage.layer_source import FileSource, file_of
from .appearance import COLOUR_PROPERTY, COLOURS, colour_of, free_colour, group_of
from .default_style import save_default_style
from .find_layers import open_from_disk
from .record import Record
from .record_store import LAYER_PROPERTY, RUN_PROPERTY, record_of, tag_layer
from .saved_result import SavedResult
from .schema import ALL_LAYERS, PROFILE, TOWERS, ResultLayer
from .styles import apply_style
from .write.copy_layers import keep_with_towers


def add_result(project: QgsProject, towers_path: str | Path) -> QgsVectorLayer:
    """Loads a saved result, with those of its other layers that are still there. Returns the towers layer."""
    source = str(towers_path)
    if is_geopackage(Path(source)) and "stamp" in (field_names(Path(source), TOWERS.table) or ()):
        source = str(FileSource(Path(source), TOWERS.table))  # RESULT, where other tables may come first
    towers = QgsVectorLayer(source, TOWERS.title, "ogr")
    if not towers.isValid():
        raise InputError(f"{towers_path} cannot be opened; choose the towers file of a result.")
    record = record_of(towers)
    for role in ALL_LAYERS:
        layer = towers if role is TOWERS else open_from_disk(role, record, towers)
        if layer is not None:
            project.addMapLayer(layer, False)
            present(project, layer, role, record)
    return towers


def present(project: QgsProject, layer: QgsVectorLayer, role: ResultLayer, record: Record) -> None:
    """Styles one of the project's layers and moves it to its place in its run's group. They may come in any order."""
    earlier_run = layer.customProperty(RUN_PROPERTY)
    tag_layer(layer, role, record)
    if role is TOWERS and layer.providerType() == "memory":
        layer.dataSourceChanged.connect(partial(_follow_to_file, project, layer.id()))
    old, group = project.layerTreeRoot().findLayer(layer), group_of(project, record.run)
    if group is None:
        is_rerun = old is not None and earlier_run and old.parent().customProperty(RUN_PROPERTY) == earlier_run
        group = _add_group(project, record, old.parent() if is_rerun else None)
    colour = group.customProperty(COLOUR_PROPERTY) or COLOURS[0]
    layer.setCustomProperty(COLOUR_PROPERTY, colour)
    apply_style(layer, role, record, colour)
    above = [other.key for other in ALL_LAYERS[: ALL_LAYERS.index(role)]]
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


def set_name_and_colour(project: QgsProject, saved: SavedResult, name: str, colour: str) -> None:
    """Renames a result and draws it in another colour, in the project and in its record. Raises `InputError`."""
    if not (name.strip() and QColor(colour).isValid()):
        raise InputError("A result needs a name and a colour.")
    towers, colour = saved.layers[TOWERS.key], QColor(colour).name()
    saved.replace_record(replace(saved.record, title=name.strip(), colour=colour))
    if (group := group_of(project, saved.record.run)) is not None:
        group.setName(name.strip())
        group.setCustomProperty(COLOUR_PROPERTY, colour)
    if colour == colour_of(towers):
        return
    for role in ALL_LAYERS:
        if (layer := saved.layers.get(role.key)) is not None:
            layer.setCustomProperty(COLOUR_PROPERTY, colour)
            apply_style(layer, role, saved.record, colour)
            if (file := file_of(layer.source())) and not layer.isEditable():
                save_default_style(file, role, saved.record)


def _follow_to_file(project: QgsProject, towers_id: str) -> None:
    """Saves the rest of a result whose towers were made permanent. What cannot be saved is still in the project."""
    towers = project.mapLayer(towers_id)
    if towers is not None and towers.isValid():
        try:
            keep_with_towers(SavedResult(towers, project=project), project)
        except InputError as error:
            words = f"The rest of the result could not be saved with its towers. {error}"
            QgsMessageLog.logMessage(words, "Tower Spotter", Qgis.MessageLevel.Warning)


def _add_group(project: QgsProject, record: Record, earlier: QgsLayerTreeGroup | None) -> QgsLayerTreeGroup:
    """Adds a run's group. A run into the files of an `earlier` one takes over its colour."""
    root = project.layerTreeRoot()
    colour = free_colour(project, record.colour) if earlier is None else earlier.customProperty(COLOUR_PROPERTY)
    titles = chain([record.title], (f"{record.title} ({n})" for n in count(2)))
    group = root.insertGroup(0, next(title for title in titles if root.findGroup(title) in (None, earlier)))
    group.setCustomProperty(RUN_PROPERTY, record.run)
    group.setCustomProperty(COLOUR_PROPERTY, colour or COLOURS[0])
    return group
