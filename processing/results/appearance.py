"""A result's own name and colour, by which variants of a line are told apart."""

from __future__ import annotations

from qgis.core import QgsLayerTreeGroup, QgsProject, QgsVectorLayer

from .record_store import RUN_PROPERTY

COLOUR_PROPERTY = "towerspotter/colour"
# None is red or amber, which mark problems.
COLOURS = ("#1f5fa8", "#1b8a5a", "#8e44ad", "#0f9bb3", "#8a5a2b", "#c2549c", "#6b7d1f", "#3d3f8f")


def group_of(project: QgsProject, run: str) -> QgsLayerTreeGroup | None:
    """Returns the group of a run's layers, wherever the user has put it."""
    return next(
        (group for group in _groups(project.layerTreeRoot()) if group.customProperty(RUN_PROPERTY) == run), None
    )


def name_of(project: QgsProject, towers: QgsVectorLayer) -> str:
    """Returns a result's name, which is that of its group; nothing for towers that were loaded without one."""
    run = towers.customProperty(RUN_PROPERTY)
    group = group_of(project, run) if run else None
    return "" if group is None else str(group.name())


def colour_of(towers: QgsVectorLayer) -> str:
    """Returns the colour in which a result is drawn, as #rrggbb."""
    return str(towers.customProperty(COLOUR_PROPERTY) or COLOURS[0])


def free_colour(project: QgsProject, wanted: str = "") -> str:
    """Returns the wanted colour if no result in the project has it, and otherwise the one that is used least."""
    groups = [group for group in _groups(project.layerTreeRoot()) if group.customProperty(RUN_PROPERTY)]
    used = [group.customProperty(COLOUR_PROPERTY) or COLOURS[0] for group in groups if group.children()]
    return wanted if wanted and wanted not in used else min(COLOURS, key=used.count)


def _groups(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    return [group for child in parent.findGroups() for group in (child, *_groups(child))]
