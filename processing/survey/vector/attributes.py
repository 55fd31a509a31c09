"""Reads features and their cells in the same way from any source, in any version of QGIS."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from qgis.core import QgsFeature, QgsFeatureRequest, QgsFeatureSource, QgsFields, QgsProcessingFeatureSource
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...engine.errors import InputError, nearest_hint


def features_of(source: QgsFeatureSource, request: QgsFeatureRequest | None = None) -> Iterator[QgsFeature]:
    """Returns the features, with invalid geometries too: Processing would stop at the first, or leave it out."""
    request = request or QgsFeatureRequest()
    if isinstance(source, QgsProcessingFeatureSource):
        return source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    return source.getFeatures(request)


def field_index(fields: QgsFields, name: str) -> int | None:
    """Returns the index of the field of this name, in any letter case; None if there is none."""
    index = fields.lookupField(name)
    return index if index >= 0 else None


def required_field(fields: QgsFields, name: str, parameter: str) -> int:
    index = field_index(fields, name)
    if index is None:
        hint = nearest_hint(name, fields.names()) if len(fields) else "leave it empty."
        raise InputError(f"{parameter} is '{name}', but the layer has no such field; {hint}")
    return index


def is_null(cell: Any) -> bool:
    return cell is None or (hasattr(cell, "isNull") and bool(cell.isNull()))


def number_of(cell: Any) -> float:
    """Returns a cell as a number, or NaN. Formats that keep no field types may give a number back as text."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return math.nan


def text_of(cell: Any) -> str:
    """Returns a cell as one line of text, empty for NULL. The number 7.0 reads '7', as in the attribute table."""
    if is_null(cell):
        return ""
    if isinstance(cell, (QDate, QDateTime, QTime)):
        return str(cell.toString(Qt.DateFormat.ISODate))
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else " ".join(str(cell).split())
