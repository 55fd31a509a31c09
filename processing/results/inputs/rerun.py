"""Runs a result's algorithm again on its inputs as they are now, and links those that have moved."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeatureSourceDefinition, QgsProject

from ...engine.errors import InputError
from ...storage.layer_source import FileSource, Source
from ..record import Record
from .fingerprint import FEATURES, FILE, PRESET, Fingerprint


def rerun_parameters(record: Record, project: QgsProject | None) -> dict[str, Any]:
    """Returns the parameters of `record.algorithm` for the same run today, without any outputs.

    An input is the id of its layer in the project, or else its file. Where the run took selected features only, they
    are selected again. Raises `InputError` for an input that cannot be found.
    """
    algorithm = QgsApplication.processingRegistry().algorithmById(record.algorithm)
    if algorithm is None:
        raise InputError(f"The result was made by {record.algorithm}, which is not installed; update the plugin.")
    parameters = dict(record.parameters)
    for fingerprint in _released_inputs(record) if record.fingerprints is None else record.fingerprints:
        definition = algorithm.parameterDefinition(fingerprint.key)
        if definition is None or fingerprint.kind == PRESET or not fingerprint.is_given:
            continue
        value = _value_of(fingerprint, None if fingerprint.kind == FILE else project)
        is_list = definition.type() == "multilayer"
        parameters[fingerprint.key] = [*parameters.get(fingerprint.key, []), value] if is_list else value
    return parameters


def relink(record: Record, old: FileSource, new: Path) -> Record:
    """Returns the record with an input's file in its new place, and any other missing ones that moved along with it."""
    if not new.exists():
        raise InputError(f"{new} does not exist; choose the file that was {old.path.name}.")

    def follow(source: Source) -> Source:
        if not isinstance(source, FileSource):
            return source
        if source.path == old.path:
            return replace(source, path=new.absolute())
        if source.path.exists() or source.path.anchor != old.path.anchor:
            return source
        moved = FileSource.within(new.absolute().parent, os.path.relpath(source.path, old.path.parent)).path
        return replace(source, path=moved) if moved.exists() else source

    inputs = {key: [follow(source) for source in sources] for key, sources in record.inputs.items()}
    if record.fingerprints is None:
        return replace(record, inputs=inputs)
    # The layer that was read may still be in the project, on the old file.
    fingerprints = (
        each if follow(each.source) == each.source else replace(each, source=follow(each.source), layer_id="")
        for each in record.fingerprints
    )
    return replace(record, inputs=inputs, fingerprints=tuple(fingerprints))


def _released_inputs(record: Record) -> Iterator[Fingerprint]:
    """Yields the inputs of a record of format 1, which names only their files and tables."""
    for key, sources in record.inputs.items():
        for source in sources:
            pattern = (
                f"<path>|layername={source.table}" if isinstance(source, FileSource) and source.table else "<path>"
            )
            yield Fingerprint(key, source, FILE if key == "DESIGN_FILE" else FEATURES, pattern=pattern)


def _value_of(fingerprint: Fingerprint, project: QgsProject | None) -> Any:
    key, layer = fingerprint.key, fingerprint.find_layer(project)
    if fingerprint.selected is not None:
        if layer is None:
            raise InputError(f"{key} was a selection in {fingerprint.source}; add that layer to the project again.")
        layer.selectByIds(list(fingerprint.selected))
        return QgsProcessingFeatureSourceDefinition(layer.id(), True)
    if layer is not None:
        return layer.id()
    if text := fingerprint.source_text():
        return f"{fingerprint.provider}://{text}" if fingerprint.provider else text
    cure = "link it again" if isinstance(fingerprint.source, FileSource) else "add it to the project, or run anew"
    raise InputError(f"{key} ({fingerprint.source}) cannot be found; {cure}.")
