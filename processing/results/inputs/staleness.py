"""Tells whether a result still describes its route, land and design."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, replace

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from ...storage.layer_source import FileSource, Source, file_of, short_name
from ..record import Record
from .digests import Digester, Features
from .fingerprint import FEATURES, PRESET, Fingerprint, pattern_of

UNRECORDED = (
    "This result was made by an earlier version, which kept no note of its inputs, so a change to the route, land "
    "or design would go unnoticed; update it to be sure."
)
PRESET_UPDATED = (
    "The preset has been updated since this result was made. The result is judged by the values that it was made "
    "with; update it to use today's."
)


@dataclass(frozen=True)
class Staleness:
    changed: tuple[str, ...] = ()  # parameter names
    missing: tuple[tuple[str, Source], ...] = ()  # each with its parameter's name
    caveats: tuple[str, ...] = ()  # sentences on what could not be compared, besides the missing inputs

    @property
    def is_stale(self) -> bool:
        return bool(self.changed)


def compare_inputs(record: Record, project: QgsProject | None, only: Collection[str] | None = None) -> Staleness:
    """Compares a result's inputs, or `only` these parameters, with what they are now. Call it in the main thread.

    An input that is a layer of the project counts as it is there, with its filter and its unsaved edits.
    """
    if record.fingerprints is None:
        gone = [(key, file) for key, files in record.missing_inputs().items() for file in files]
        return Staleness((), tuple(each for each in gone if only is None or each[0] in only), (UNRECORDED,))
    digester, changed, missing, caveats = Digester(record), [], [], []
    for old in record.fingerprints:
        if only is not None and old.key not in only:
            continue
        layer = old.find_layer(project)
        if old.kind == PRESET:
            if digester.digest(old) != old.digest:
                caveats.append(PRESET_UPDATED)
        elif layer is None and not old.source_text():
            missing.append((old.key, old.source))
        elif not (old.digest and (now := _digest_now(digester, old, layer))):
            caveats.append(
                f"A change to {old.key} ({short_name(old.source)}) would go unnoticed: it cannot be compared."
            )
        elif now != old.digest:
            changed.append(old.key)
    return Staleness(tuple(dict.fromkeys(changed)), tuple(missing), tuple(dict.fromkeys(caveats)))


def input_layers(record: Record, project: QgsProject) -> dict[str, list[QgsMapLayer]]:
    """Returns the project's layers that a result was made from, by parameter name: those to watch for changes."""
    layers: dict[str, list[QgsMapLayer]] = {}
    for fingerprint in record.fingerprints or ():
        if (layer := fingerprint.find_layer(project)) is not None:
            layers.setdefault(fingerprint.key, []).append(layer)
    return layers


def _digest_now(digester: Digester, old: Fingerprint, layer: QgsMapLayer | None) -> str:
    if isinstance(layer, QgsVectorLayer) and old.kind == FEATURES:
        with closing(Features(layer)) as features:
            return digester.digest(old, features)
    file: FileSource | None = None if layer is None else file_of(layer.source())
    if layer is not None and file is not None:  # the layer may have been pointed at another file
        old = replace(old, source=file, pattern=pattern_of(layer.source(), file))
    return digester.digest(old)
