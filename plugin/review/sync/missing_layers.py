"""Finds what can still be shown when part of a result has gone."""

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
from ....processing.results.schema import TOWERS
from ....processing.route_result import RouteResult
from ....processing.survey.route.alignment import Alignment


def read_unchecked(stored: SavedResult, name: str, why: str, project: QgsProject) -> Reading:
    """Returns a route that cannot be checked: its towers, over unknown ground, with no verdict or layout."""
    if all(layer.providerType() == "memory" and not layer.featureCount() for layer in stored.layers.values()):
        why = "Temporary layers are emptied when their project closes; click Update to fill them again, and then Save."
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
