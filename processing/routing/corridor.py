"""The strip of land round a drawn route within which a new one is sought, and the features in it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from qgis.core import QgsGeometry

from ..engine.errors import InputError
from ..engine.progress import Progress
from ..engine.units import Unit
from ..survey.crs.coordinates import line_through
from ..survey.land.shapes import LandShape
from ..survey.route.alignment import Alignment

MAX_WIDTH = 5000.0
MAX_AREA = 1000e6  # square metres
TRUE_BUFFER = 0.99  # GEOS may smooth a line by a hundredth of the distance before it buffers it


class Feature(NamedTuple):
    land: LandShape
    geometry: QgsGeometry  # its shape, in the frame


class Corridor:
    """All that lies within `width` of the drawn route. Features are cut off beyond `reach` of that."""

    def __init__(
        self, drawn: Alignment, width: float, shapes: Iterable[LandShape], reach: float, progress: Progress
    ) -> None:
        self.drawn, self.width, self.area = drawn, width, area_within(drawn.length, width)
        self.line = line_through(drawn.corners)
        self.outline = self.line.buffer(TRUE_BUFFER * width, 16)
        surroundings, self.features = self.line.buffer(1.05 * (width + reach), 4), []
        engine = QgsGeometry.createGeometryEngine(surroundings.constGet())
        engine.prepareGeometry()
        for land in shapes:
            progress.report()
            geometry = QgsGeometry()
            geometry.fromWkb(land.shape.wkb)
            if not engine.contains(geometry.constGet()):
                geometry = geometry.intersection(surroundings)
            if not geometry.isEmpty():
                self.features.append(Feature(land, geometry))


def area_within(length: float, width: float) -> float:
    """Returns the most area that can lie within `width` of a line of this length."""
    return 2 * width * length + math.pi * width**2


def require_searchable_width(name: str, length: float, width: float, unit: Unit) -> None:
    """Raises `InputError`, with the width that would do, if a route's corridor is too large to search."""
    widest = min((math.sqrt(length**2 + math.pi * MAX_AREA) - length) / math.pi, MAX_WIDTH)
    if width > widest:
        raise InputError(
            f"MAX_SHIFT is {unit.show(width)}, but the corridor of route {name} may reach only {unit.show(MAX_WIDTH)} "
            f"to each side, and cover only {MAX_AREA / 1e6:,.0f} km²; make it "
            f"{unit.show(math.floor(widest / unit.metres) * unit.metres, 0)} or less."
        )
