"""The land that a span needs: all that lies within obstacle_clearance, in plan, of its swung conductors."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .curves import CURVES
from .design import Design
from .span_geometry import conductor_levels
from .verdict import CheckedSpan

SIDE_SEGMENTS = 32
CORNER_SEGMENTS = 8


class Easement(NamedTuple):
    """A closed ring round a span, in metres. It reaches past both towers, so neighbours overlap there."""

    along: np.ndarray  # from the span's first tower
    offset: np.ndarray  # to the right

    @property
    def width(self) -> float:
        """The greatest width, from edge to edge; 0 if the design gives the line neither breadth nor clearance."""
        return float(np.ptp(self.offset))

    @property
    def area(self) -> float:
        return abs(float(self.along[:-1] @ self.offset[1:] - self.along[1:] @ self.offset[:-1])) / 2

    def outline(self, start: Any, end: Any) -> np.ndarray:
        """Returns the ring as (n, 2) points, anticlockwise, for towers at these places in a plane of true metres."""
        ahead = np.subtract(end, start) / math.dist(start, end)
        return start + np.outer(self.along, ahead) + np.outer(self.offset, (ahead[1], -ahead[0]))


def easement_of(span: CheckedSpan, design: Design) -> Easement:
    """Returns the easement of a span whose hot conductors swing by blowout_angle. A rule that is left off counts 0."""
    rules, curve, rise = design.rules, CURVES[design.curve], span.end_level - span.start_level
    deepest = curve.where_slope(span.hot, curve.low_point(span.hot, span.length, rise), rise / span.length)
    half = np.linspace(0, 1, SIDE_SEGMENTS // 2 + 1)
    along = np.r_[deepest * half, deepest + (span.length - deepest) * half[1:]]
    depth = span.start_level + rise * along / span.length - conductor_levels(span, design, span.start + along)
    radius = depth + (rules.insulator_length or 0.0)
    offset = (rules.side_offset or 0.0) + radius * math.sin(math.radians(rules.blowout_angle or 0.0))

    # The right-hand edge moves outwards along its normal, which turns to point along the line at each tower.
    normal = np.arctan(-np.gradient(offset, along))
    normal[SIDE_SEGMENTS // 2] = 0.0
    turn = np.linspace(0, 1, CORNER_SEGMENTS, endpoint=False)
    normal = np.r_[
        -np.pi / 2 + turn * (normal[0] + np.pi / 2), normal, np.pi / 2 + turn[::-1] * (normal[-1] - np.pi / 2)
    ]
    clearance = rules.obstacle_clearance or 0.0
    along = np.pad(along, CORNER_SEGMENTS, "edge") + clearance * np.sin(normal)
    offset = np.pad(offset, CORNER_SEGMENTS, "edge") + clearance * np.cos(normal)
    return Easement(np.r_[along, along[::-1], along[0]], np.r_[offset, -offset[::-1], offset[0]])
