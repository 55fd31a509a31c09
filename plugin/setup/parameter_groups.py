"""How the desktop presents the algorithms' parameters: in groups, and with their units."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProcessingParameterDefinition

from ...processing.documents.dialog_words import short_label
from ...processing.engine.design import OVERRIDES
from ...processing.engine.design_fields import LENGTH, MONEY
from ...processing.engine.units import Unit

DESIGN_CHANGES = ("CATALOGUE", "COST_PER_KM", *(key.upper() for key in OVERRIDES))
OTHER = "Other options"
# The first group whose pattern matches a parameter's name has it.
GROUPS = {
    "Changes to the design": "|".join((*DESIGN_CHANGES, "CURVE")),
    "Terrain and surface": "DEM_.*|MORE_DEMS|FILL_GAPS|GROUND_PROFILE|PROFILE_.*|SURFACE.*",
    "Obstacles, crossings and zones": "OBSTACLE.*|CROSSING.*|CLOSED_LINES|COST_.*|NO_.*_ZONES",
    "Route and towers": "ROUTE.*|STRAIGHT_TOLERANCE|FIXED_TOWERS|SNAP_DISTANCE|TOWER.*",
    "Search": "TENSION_HEIGHT|EXTRA_TENSION|SITE_STEP|REFINE|METHOD|ALTERNATIVES",
}
SOURCE_TYPES = ("source", "vector", "raster", "layer", "multilayer", "file", "pointcloud")


def group_of_parameter(name: str) -> str:
    return next((title for title, pattern in GROUPS.items() if re.fullmatch(pattern, name)), OTHER)


def is_advanced(definition: QgsProcessingParameterDefinition) -> bool:
    return bool(definition.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced)


def is_length(definition: QgsProcessingParameterDefinition) -> bool:
    return bool(definition.metadata().get("unit") == LENGTH)


def unit_name(definition: QgsProcessingParameterDefinition, unit: Unit | None) -> str:
    """Returns the unit of a number, or empty text. `unit` is the design's, if that is known."""
    own = str(definition.metadata().get("unit", ""))
    if own == LENGTH:
        return unit.name if unit else "the design's unit"
    return {MONEY: "the design's currency", "°": "degrees"}.get(own, own)


def describe_value(definition: QgsProcessingParameterDefinition, value: Any, unit: Unit | None) -> str:
    """Returns a parameter's label with its value, such as 'Ground clearance 8 m'. A layer has the label alone."""
    label = short_label(definition.description())
    if definition.type() in SOURCE_TYPES:
        return label
    if isinstance(value, bool):
        return f"{label}: {'yes' if value else 'no'}"
    if isinstance(value, (int, float)):
        return f"{label} {value:,.10g} {unit.name if unit and is_length(definition) else ''}".rstrip()
    return f"{label}: {value}"
