"""Parameters that take a table: a layer, or a file that we read ourselves."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any, Callable

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterVectorLayer,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ...engine.errors import InputError
from ...engine.files.catalogue import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from ...engine.files.table import MAX_ROWS, Row, Table
from ...survey.vector.attributes import is_null
from ..base import Algorithm, Parameters


class TableParameter(QgsProcessingParameterVectorLayer):
    """A table layer, or a file that OGR may not open, such as a CSV file that starts with a title."""

    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        return (isinstance(value, (str, os.PathLike)) and _is_file(value)) or super().checkValueIsAcceptable(
            value, context
        )

    def clone(self) -> TableParameter:
        return TableParameter(self)


def _is_file(source: Any) -> bool:
    return os.path.isfile(str(source).partition("|layername=")[0])  # noqa: PTH113 (Path raises for an overlong source)


def is_spreadsheet(source: Any) -> bool:
    path = str(source).partition("|layername=")[0] if isinstance(source, (str, os.PathLike)) else ""
    return path.lower().endswith(TEXT_SUFFIXES + WORKBOOK_SUFFIXES) and _is_file(path)


def table_of(layer: QgsVectorLayer, max_rows: int = MAX_ROWS) -> Table:
    def rows() -> Iterator[Row]:
        yield 0, layer.fields().names()
        for number, feature in enumerate(layer.getFeatures(), 1):
            yield number, [None if is_null(value) else value for value in feature.attributes()]

    return Table.of(layer.name() or "The table", rows(), max_rows=max_rows)


def find_table(
    algorithm: Algorithm,
    parameters: Parameters,
    name: str,
    context: QgsProcessingContext,
    is_own_file: Callable[[Any], bool] = is_spreadsheet,
) -> Any:
    """Returns a layer, None, or the path of a file that we read ourselves: OGR would take a title for the header."""
    given, unopened = parameters.get(name), f"{name} cannot be opened as a table; check its path, or save it as CSV."
    if is_own_file(given):
        return str(given)
    is_layer = isinstance(given, QgsVectorLayer)
    layer = given if is_layer else algorithm.parameterAsVectorLayer(parameters, name, context)
    if layer is None:
        if algorithm.parameterAsString(parameters, name, context).strip():
            raise InputError(unopened)
        return None
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = parts.get("path") or ""
    is_as_saved = not (layer.subsetString() or layer.isModified()) and all(
        layer.fields().fieldOrigin(i) == layer.fields().fieldOrigin(0) for i in range(layer.fields().count())
    )
    if is_as_saved and is_own_file(path):
        sheet = parts.get("layerName") if path.lower().endswith(WORKBOOK_SUFFIXES) else None
        return f"{path}|layername={sheet}" if sheet else path
    if not layer.isValid():
        raise InputError(unopened)
    return layer
