"""The spans' easements on the map."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPolygon

from ..engine.design import Design
from ..engine.easement import easement_of
from ..engine.units import FOOT, METRE, Unit, plain
from ..route_result import RouteResult

HECTARE, ACRE = 10_000.0, 43_560 * FOOT.metres**2


class EasementArea(NamedTuple):
    """In metres. `outline` is a closed ring in the route's frame."""

    outline: np.ndarray
    width: float
    area: float


def easements_of(result: RouteResult, design: Design) -> dict[int, EasementArea]:
    """Returns each span's easement by the number of its first tower. A span on unknown ground has none."""
    alignment, found = result.alignment, {}
    if alignment is None:
        return {}
    for span in result.verdict.spans:
        with np.errstate(all="ignore"):
            easement = easement_of(span, design)
        if 0 < easement.width < np.inf:
            outline = easement.outline(*alignment.xy([span.start, span.end]))
            found[span.from_number] = EasementArea(outline, easement.width, easement.area)
    return found


def merge_easements(easements: Iterable[EasementArea]) -> QgsGeometry:
    """Returns the land that any of the easements covers, in the route's frame. Neighbours overlap at their tower."""
    rings = (QgsLineString(*easement.outline.T.tolist()) for easement in easements)
    return QgsGeometry.unaryUnion([QgsGeometry(QgsPolygon(ring)).makeValid() for ring in rings])


def easement_name(design: Design) -> str:
    """Returns what to call an easement, so that one which allows for no swing does not pass for enough."""
    return "Easement" if design.rules.blowout_angle else "Easement, without blow-out"


def area_words(area: float, unit: Unit) -> str:
    """Returns square metres as hectares, or as acres for a design in feet."""
    return f"{plain(area / HECTARE, 1)} ha" if unit == METRE else f"{plain(area / ACRE, 1)} acres"
