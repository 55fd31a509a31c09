"""Where each output is to go, and whether it may."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...engine.errors import InputError
from ...storage.geopackage import is_geopackage, table_count
from ...storage.layer_source import SHAPEFILE_PARTS, FileSource, Source, file_of, table_in
from ..schema import LAYERS, TOWERS, ResultLayer

MEMORY = "memory:"
DATABASE_FILES = (".gpkg", ".sqlite", ".db")


@dataclass(frozen=True)
class Destination:
    """Where a layer goes. `file` names a table if it joins others there, and is None for memory or a server."""

    role: ResultLayer
    uri: str  # as Processing takes it
    file: FileSource | None = None
    project: QgsProject | None = None  # into which the layer is then loaded
    name: str = ""

    @property
    def is_own_file(self) -> bool:
        return self.file is not None and not self.file.table


def destinations_of(
    parameters: Mapping[str, Any],
    context: QgsProcessingContext,
    crs: QgsCoordinateReferenceSystem,
    inputs: Mapping[str, Sequence[Source]],
    other_outputs: Mapping[str, FileSource],
    roles: Sequence[ResultLayer] = LAYERS,
) -> list[Destination]:
    """Returns where the layers that were asked for go. Raises `InputError` for one that cannot go where it is sent."""
    destinations = [found for role in roles if (found := _destination_of(role, parameters, context))]
    require_free({**{d.role.key: d.file for d in destinations if d.file}, **other_outputs}, inputs)
    for destination in destinations:
        _require_crs_kept(destination, crs)
        _require_no_tables_lost(destination)
    return destinations


def _destination_of(
    role: ResultLayer, parameters: Mapping[str, Any], context: QgsProcessingContext
) -> Destination | None:
    """Returns None for a layer that was not asked for. OUTPUT is always made."""
    value, project, name = parameters.get(role.key), None, ""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        if value.useRemapping():
            raise InputError(f"{role.key} cannot be appended to a layer; give it a file or a table of its own.")
        value, project, name = value.sink, value.destinationProject, value.destinationName
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    uri = str(value) if value else ""
    if not uri and role.key != TOWERS.key:
        return None
    if uri in ("", QgsProcessing.TEMPORARY_OUTPUT) or uri.startswith(MEMORY):
        return Destination(role, MEMORY + (uri.partition(MEMORY)[2] or role.title), None, project, name)
    if "dbname=" not in uri:
        uri = uri.removeprefix("ogr:")
    provider = re.match(r"(\w{3,}):", uri)
    if provider and provider.group(1) not in ("ogr", "spatialite"):
        return Destination(role, uri, None, project, name)
    file = table_in(uri[provider.end() :]) if provider else FileSource.within(None, uri)
    if not provider and not QgsVectorFileWriter.driverForExtension(file.path.suffix):
        file = FileSource(Path(f"{file.path}.gpkg"), file.table)
    suffix = file.path.suffix.lower()
    if suffix in (".shp", ".dbf"):  # as OGR will spell it
        file = FileSource(file.path.with_suffix(".dbf" if role.geometry == QgsWkbTypes.Type.NoGeometry else ".shp"))
    elif not provider and suffix not in DATABASE_FILES:
        file = FileSource(file.path)
    if file.table and not provider:
        uri = table_uri(file)
    return Destination(role, uri if file.table else str(file.path), file, project, name)


def table_uri(file: FileSource) -> str:
    path, table = (text.replace("\\", "\\\\") for text in (file.path.as_posix(), file.table))
    return "ogr:dbname='{}' table=\"{}\" (geom)".format(path.replace("'", "\\'"), table)


def require_free(outputs: Mapping[str, FileSource], inputs: Mapping[str, Sequence[Source]]) -> None:
    """Refuses an output that would replace an input, or another output."""
    for key, output in outputs.items():
        for name, sources in inputs.items():
            if any(isinstance(source, FileSource) and _replaces(output, source) for source in sources):
                raise InputError(f"{key} would overwrite {output}, which is the input {name}; choose another name.")
    for (key, one), (other_key, other) in combinations(outputs.items(), 2):
        if one.same_table(other):
            cure = "or a layer of its own with 'Save to GeoPackage'" if is_geopackage(one.path) else "or leave one out"
            raise InputError(f"{key} and {other_key} would both be {one}; give each a file of its own, {cure}.")


def being_edited(project: QgsProject | None) -> list[FileSource]:
    """Returns the sources of the layers in edit mode. Call it in the main thread."""
    layers = [] if project is None else project.mapLayers().values()
    return [file for layer in layers if layer.isEditable() and (file := file_of(layer.source()))]


def require_not_edited(destinations: Sequence[Destination], edited: Sequence[FileSource]) -> None:
    """Refuses to replace a layer in edit mode, whose unsaved edits would be laid over the new features."""
    for destination in destinations:
        if destination.file and any(_replaces(destination.file, file) for file in edited):
            raise InputError(
                f"{destination.role.key} would overwrite {destination.file}, which is being edited; stop editing it, "
                "or choose another name."
            )


def _replaces(output: FileSource, source: FileSource) -> bool:
    if output.table and not source.table and output.same_file(source):
        # Such an input is the file's first table, or its only raster.
        source = FileSource(source.path, _first_table(source.path) or output.table)
    if {output.path.suffix.lower(), source.path.suffix.lower()} <= set(SHAPEFILE_PARTS):
        output = FileSource(output.path.with_suffix(source.path.suffix))
    return output.same_table(source)


def _first_table(path: Path) -> str:
    tables = QgsProviderRegistry.instance().querySublayers(str(path))
    return next((table.name() for table in tables if table.providerKey() == "ogr"), "")


def _require_crs_kept(destination: Destination, crs: QgsCoordinateReferenceSystem) -> None:
    """Refuses GeoJSON in a CRS without an EPSG code, whose coordinates would be read as degrees."""
    is_geojson = destination.file is not None and destination.file.path.suffix.lower() in (".geojson", ".json")
    if is_geojson and crs.isValid() and not crs.authid().startswith(("EPSG:", "OGC:")):
        raise InputError(
            f"{destination.role.key} is GeoJSON, which cannot hold the route's CRS; choose a GeoPackage instead."
        )


def _require_no_tables_lost(destination: Destination) -> None:
    """Refuses to replace a file of several tables, which is no earlier output."""
    file = destination.file
    if file and not file.table and is_geopackage(file.path) and file.path.is_file() and table_count(file.path) > 1:
        table = FileSource(Path(file.path.name), destination.role.title.lower())
        raise InputError(
            f"{destination.role.key} would replace {file} with all its tables; choose another name, or add a table "
            f"to it, as in {table}."
        )
