"""Where each output is to go, and whether it may."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...engine.errors import InputError
from ...storage.geopackage import field_names, is_geopackage, table_count
from ...storage.layer_source import SHAPEFILE_PARTS, FileSource, Source, is_database, source_of, table_in
from ...storage.server_table import ServerTable
from ..schema import ALL_LAYERS, EASEMENT, TOWERS, ResultLayer

MEMORY = "memory:"
RESULT = "RESULT"  # the parameter


@dataclass(frozen=True, eq=False)
class Destination:
    """Where a layer goes. `file` names a table if it joins others there, and is None for memory or a server."""

    role: ResultLayer
    uri: str  # as Processing takes it
    file: FileSource | None = None
    project: QgsProject | None = None  # into which the layer is then loaded
    name: str = ""
    is_in_result: bool = False  # whether it is a table of the file RESULT

    @property
    def is_own_file(self) -> bool:
        return self.file is not None and not self.file.table

    @property
    def is_temporary(self) -> bool:
        return self.uri.startswith(MEMORY)

    @property
    def source(self) -> Source:
        return self.file or source_of(self.uri)

    @property
    def key(self) -> str:
        """Returns its name in messages."""
        return f"{RESULT}'s {self.role.table}" if self.is_in_result else self.role.key


def destinations_of(
    parameters: Mapping[str, Any],
    context: QgsProcessingContext,
    crs: QgsCoordinateReferenceSystem,
    inputs: Mapping[str, Sequence[Source]],
    other_outputs: Mapping[str, FileSource],
    roles: Sequence[ResultLayer] = ALL_LAYERS,
) -> list[Destination]:
    """Returns where the layers that were asked for go. Raises `InputError` for one that cannot go there."""
    destinations = [found for role in roles if (found := _destination_of(role, parameters, context))]
    if path := result_path(parameters, context):
        destinations = _add_result_tables(destinations, path, parameters)
    require_safe(destinations, crs, inputs, other_outputs)
    return destinations


def require_safe(
    destinations: Sequence[Destination],
    crs: QgsCoordinateReferenceSystem,
    inputs: Mapping[str, Sequence[Source]],
    other_outputs: Mapping[str, FileSource],
) -> None:
    """Refuses destinations at which anything would be lost."""
    require_free({**{d.key: d.source for d in destinations}, **other_outputs}, inputs)
    for destination in destinations:
        _require_crs_kept(destination, crs)
        _require_no_tables_lost(destination)


def result_path(parameters: Mapping[str, Any], context: QgsProcessingContext) -> Path | None:
    """Returns the file RESULT, if it was asked for."""
    text = _unpack(RESULT, parameters, context)[0]
    if text == QgsProcessing.TEMPORARY_OUTPUT:
        text = QgsProcessingUtils.generateTempFilename("result.gpkg")
    return geopackage_path(text) if text else None


def geopackage_path(name: str | Path) -> Path:
    path = FileSource.within(None, str(name)).path
    if is_geopackage(path) and "|" not in str(name):
        return path
    if "|" in str(name) or "dbname=" in str(name) or QgsVectorFileWriter.driverForExtension(path.suffix):
        raise InputError(f"{RESULT} is one GeoPackage with tables of its own; give a file name that ends in .gpkg.")
    return path.with_name(f"{path.name}.gpkg")


def result_table(role: ResultLayer, path: Path, prefix: str = "") -> Destination:
    file = FileSource(path, prefix + role.table)
    return Destination(role, table_uri(file), file, is_in_result=True)


def _add_result_tables(asked: list[Destination], path: Path, parameters: Mapping[str, Any]) -> list[Destination]:
    """Returns the outputs and then RESULT's tables, which are loaded in place of any temporary layers."""
    project = getattr(parameters[RESULT], "destinationProject", None)
    tables = {role: replace(result_table(role, path), project=project) for role in ALL_LAYERS}
    apart = []
    for destination in asked:
        table = tables[destination.role]
        is_needless = destination.project is not None or not parameters.get(destination.role.key)
        is_that_table = destination.file and destination.file.table and replaces(destination.source, table.source)
        if (destination.is_temporary and is_needless) or is_that_table:
            project = project or destination.project
            tables[destination.role] = replace(table, project=table.project or destination.project)
        else:
            apart.append(destination)
    tables[EASEMENT] = replace(tables[EASEMENT], project=project)
    return [*apart, *tables.values()]


def _unpack(
    key: str, parameters: Mapping[str, Any], context: QgsProcessingContext
) -> tuple[str, QgsProject | None, str]:
    """Returns an output's text, and the project and the name with which it is to be loaded."""
    value, project, name = parameters.get(key), None, ""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        if value.useRemapping():
            raise InputError(f"{key} cannot be appended to a layer; give it a file or a table of its own.")
        value, project, name = value.sink, value.destinationProject, value.destinationName
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return str(value) if value else "", project, name


def _destination_of(
    role: ResultLayer, parameters: Mapping[str, Any], context: QgsProcessingContext
) -> Destination | None:
    """Returns None for a layer that was not asked for. OUTPUT is always made."""
    uri, project, name = _unpack(role.key, parameters, context)
    if not uri and role.key != TOWERS.key:
        return None
    if uri in ("", QgsProcessing.TEMPORARY_OUTPUT) or uri.startswith(MEMORY):
        return Destination(role, MEMORY + (uri.partition(MEMORY)[2] or role.title), None, project, name)
    if "dbname=" not in uri:
        uri = uri.removeprefix("ogr:")
    provider = re.match(r"(\w{3,}|PG):(?://)?(PG:)?", uri)
    if provider and (provider[2] or provider[1] not in ("ogr", "spatialite")):
        return Destination(role, uri, None, project, name)
    file = table_in(uri[provider.end() :]) if provider else FileSource.within(None, uri)
    if not provider and not QgsVectorFileWriter.driverForExtension(file.path.suffix):
        file = FileSource(Path(f"{file.path}.gpkg"), file.table)
    suffix = file.path.suffix.lower()
    if suffix in (".shp", ".dbf"):  # as OGR will spell it
        file = FileSource(file.path.with_suffix(".dbf" if role.geometry == QgsWkbTypes.Type.NoGeometry else ".shp"))
    elif not provider and not is_database(file.path):
        file = FileSource(file.path)
    if file.table and not provider:
        uri = table_uri(file)
    return Destination(role, uri if file.table else str(file.path), file, project, name)


def table_uri(file: FileSource) -> str:
    path, table = (text.replace("\\", "\\\\") for text in (file.path.as_posix(), file.table))
    return "ogr:dbname='{}' table=\"{}\" (geom)".format(path.replace("'", "\\'"), table)


def require_free(outputs: Mapping[str, Source], inputs: Mapping[str, Sequence[Source]]) -> None:
    """Refuses an output that would replace an input, or another output."""
    for key, output in outputs.items():
        for name, sources in inputs.items():
            if any(replaces(output, source) for source in sources):
                raise InputError(f"{key} would overwrite {output}, which is the input {name}; choose another name.")
    for (key, one), (other_key, other) in combinations(outputs.items(), 2):
        if isinstance(one, FileSource) and isinstance(other, FileSource) and one.same_table(other):
            cure = f"or give that file as {RESULT} alone" if is_geopackage(one.path) else "or leave one out"
            raise InputError(f"{key} and {other_key} would both be {one}; give each a file of its own, {cure}.")
        if isinstance(one, ServerTable) and replaces(one, other):
            raise InputError(f"{key} and {other_key} would both be {one}; give each a table of its own.")


def being_edited(project: QgsProject | None) -> list[Source]:
    """Returns the sources of the layers in edit mode. Call it in the main thread."""
    layers = [] if project is None else project.mapLayers().values()
    return [source_of(layer.source()) for layer in layers if layer.isEditable()]


def require_not_edited(destinations: Sequence[Destination], edited: Sequence[Source]) -> None:
    """Refuses to replace a layer in edit mode, whose unsaved edits would be laid over the new features."""
    for destination in destinations:
        if any(replaces(destination.source, source) for source in edited):
            raise InputError(
                f"{destination.key} would overwrite {destination.source}, which is being edited; stop editing it, "
                "or choose another name."
            )


def replaces(output: Source, source: Source) -> bool:
    """Returns whether writing the output would destroy what the source reads."""
    if isinstance(output, ServerTable) and isinstance(source, ServerTable):
        return output.may_be(source)
    if not (isinstance(output, FileSource) and isinstance(source, FileSource)):
        return False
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
    """Refuses to replace what is no earlier output: a file of several tables, or a user's table in RESULT."""
    file = destination.file
    if file and destination.is_in_result and file.path.is_file():
        names = field_names(file.path, file.table)
        if names and not {"route", "stamp"} <= set(names):
            raise InputError(
                f"{file.path} has a table '{file.table}' that is no part of a result, and would lose it; "
                "choose another file, or rename that table."
            )
    if file and not file.table and is_geopackage(file.path) and file.path.is_file() and table_count(file.path) > 1:
        table = FileSource(Path(file.path.name), destination.role.title.lower())
        raise InputError(
            f"{destination.role.key} would replace {file} with all its tables; choose another name, or add a table "
            f"to it, as in {table}."
        )
