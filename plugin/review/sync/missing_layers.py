"""Finds what can still be shown, and what to relink, when part of a result or of its inputs has gone."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from qgis.core import QgsProject

from ....processing.engine.check import check
from ....processing.engine.errors import InputError
from ....processing.engine.layout import ERROR, Layout, Problem
from ....processing.engine.profile import Profile
from ....processing.results.from_features import place_towers
from ....processing.results.saved_result import Reading, SavedResult
from ....processing.results.schema import LAYERS, PROFILE, TOWERS
from ....processing.route_result import RouteResult
from ....processing.storage.layer_source import FileSource, file_of
from ....processing.survey.route.alignment import Alignment


def read_unchecked(stored: SavedResult, name: str, why: str, project: QgsProject) -> Reading:
    """Returns a route that cannot be checked: its towers, over unknown ground, with no verdict or layout."""
    if all(layer.providerType() == "memory" and not layer.featureCount() for layer in stored.layers.values()):
        why = "Temporary layers are emptied when their project closes; run again, and give each output a file."
    recorded = stored.recorded(name)
    alignment = Alignment.from_json(recorded.alignment, project.transformContext()) if recorded.alignment else None
    problem = Problem(0.0, alignment.length if alignment else 0.0, ERROR, "unchecked", why)
    result = replace(RouteResult.failed(name, alignment, [problem]), stamp=recorded.summary.stamp)
    with suppress(InputError):
        if alignment is not None:
            profile = Profile(np.array([0.0, alignment.length]), np.full(2, math.nan), alignment.angle_points)
            rows, crs = stored.tower_rows().get(name, []), stored.layers[TOWERS.key].crs()
            placed = place_towers(rows, crs if crs.isValid() else None, alignment, profile, stored.design)
            towers = check(profile, stored.design, Layout(tuple(placed.towers))).towers
            verdict = replace(result.verdict, towers=tuple(replace(tower, broken=()) for tower in towers))
            return Reading(replace(result, profile=profile, verdict=verdict), placed.features, {})
    return Reading(result, [], {})


def describe_missing(stored: SavedResult, project: QgsProject) -> list[str]:
    """Returns a sentence for the result's own layers that are gone, and one for its inputs."""
    sentences = []
    for role in LAYERS:
        written = stored.record.outputs.get(role.key)
        if role.key not in stored.layers and isinstance(written, FileSource):
            loss = "the towers cannot be checked or edited here" if role is PROFILE else "it will not follow edits"
            sentences.append(f"The {role.title} layer is missing ({written}), so {loss}; add it to the project again.")
    loaded = (file_of(layer.source()) for layer in project.mapLayers().values() if layer.isValid())
    relinked = {file.path.name for file in loaded if file}
    gone = [
        f"{key} ({file.path})"
        for key, files in stored.missing_inputs().items()
        for file in files
        if file.path.name not in relinked
    ]
    if gone:
        sentences.append(f"Missing: {', '.join(gone)}. You can review and edit, but relink before you run again.")
    return sentences
