"""The land inputs as shapes in a route's frame, for those who look beside the route: blow-out, and route choice."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...engine.progress import SILENT, Progress
from ..route.alignment import Alignment
from .footprints import Legs, all_vertices, outlines_of
from .near_route import Layer

OBSTACLE, CROSSING, NO_TOWER, NO_LINE, COST = "obstacle", "crossing", "no_tower", "no_line", "cost"


class LandShape(NamedTuple):
    """One part of a feature. Lengths are in metres; what does not apply to its kind is NaN or 0.

    An obstacle is solid up to the level `top`, and up to `height` above the ground wherever it stands.
    """

    kind: str
    shape: Any  # a valid shapely geometry
    legs: list[int]  # those that it comes within reach of
    name: str
    top: float = math.nan
    height: float = math.nan
    half_width: float = 0.0  # of a crossing that is drawn as a line or a point
    clearance: float = math.nan
    cost: float = 0.0
    cost_km: float = 0.0

    @property
    def vertices(self) -> np.ndarray:
        return all_vertices(self.shape)

    def outlines(self) -> Iterator[tuple[list[np.ndarray], bool]]:
        """Yields the vertices of each piece, and whether they are the rings of an area."""
        return outlines_of(self.shape)


class HasShapes(Protocol):
    @property
    def layers(self) -> Sequence[Layer]: ...

    def shapes(self, layer: Layer, legs: Legs, reach: float, progress: Progress) -> Iterable[LandShape]:
        """Returns the parts of one of its layers that are within reach of a route, and counts no warnings."""


def shapes_near(
    inputs: Sequence[HasShapes], alignment: Alignment, reach: float, progress: Progress = SILENT
) -> list[LandShape]:
    """Returns the shapes of all the land inputs that are within `reach` of a route."""
    layers = [(land_input, layer) for land_input in inputs for layer in land_input.layers]
    found: list[LandShape] = []
    for k, (land_input, layer) in enumerate(layers):
        part = progress.part(k / len(layers), (k + 1) / len(layers))
        found += land_input.shapes(layer, Legs(alignment, part), reach, part)
    return found
