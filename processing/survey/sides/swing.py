"""Where a swinging conductor can be, and how wide a swing a survey must cover."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...engine.curves import CURVES
from ...engine.design import Design
from ...engine.side_floors import MAX_RADII

GROUND_STEP = 1.0  # metres between radii
WALL_STEP = 0.35  # how far sideways one step may take a conductor where there are walls: up to two are kept in hand
MIN_STEPS = 24
BINS = 8  # in the longest span, for measuring the terrain's relief
SPARE_HEIGHT = 30.0  # over the catalogue's tallest tower, for the towers of a line that is being checked


@dataclass(frozen=True, eq=False)
class Swing:
    """An outer conductor hangs `offset` from the centre line, and swings outwards by up to `angle` radians."""

    offset: float
    angle: float
    insulator: float  # its length, which is the radius at a tower
    lowest_clamp: float  # the height of the lowest tower
    radii: np.ndarray
    catenary: float  # the slackest hot constant

    @classmethod
    def of(cls, design: Design, reach: float, catenary: float, has_walls: bool) -> Swing:
        """Returns a design's swing on radii out to `reach`, in the steps that the land calls for."""
        angle = math.radians(design.rules.blowout_angle or 0.0)
        step = min(GROUND_STEP, reach / MIN_STEPS)
        if has_walls and angle:
            step = min(step, WALL_STEP / math.sin(angle))
        radii = np.linspace(0, reach, min(math.ceil(reach / step) + 1, MAX_RADII))
        rules, lowest = design.rules, min(tower.height for tower in design.catalogue)
        return cls(rules.side_offset or 0.0, angle, rules.insulator_length or 0.0, lowest, radii, catenary)

    @property
    def step(self) -> float:
        return float(self.radii[1])

    @property
    def deepening(self) -> np.ndarray:
        """[radius] the most by which it changes in a metre of a span: sqrt(2 (sag - depth) / c)."""
        return np.sqrt(2 * (self.radii[-1] - self.radii) / self.catenary)

    def furthest(self, radius: np.ndarray) -> np.ndarray:
        """Returns how far from the centre line a conductor gets on each radius."""
        return self.offset + radius * math.sin(self.angle)

    def lift(self, radius: np.ndarray, across: np.ndarray) -> np.ndarray:
        """Returns how far a conductor has risen at a distance from the centre line; infinite beyond its swing."""
        swung = np.maximum(across - self.offset, 0)
        lift = radius - np.sqrt(np.maximum(radius**2 - swung**2, 0))
        return np.where(across <= self.furthest(radius) + 1e-9, lift, np.inf)


def slackest_catenary(design: Design, route_length: float) -> float:
    """Returns the least hot constant of a section that holds the longest span, however short its other spans."""
    rules = design.rules
    longest = min(rules.max_span, route_length)
    others = min(max(rules.min_span or 0.0, longest / 4), longest)
    section = max(min(rules.max_section or route_length, route_length), longest)
    shortest_ruling = math.sqrt((longest**3 + (section - longest) * others**2) / section)
    ruling_spans = [None, *np.linspace(shortest_ruling, longest, 4).tolist()]
    return min(design.constants_at(span)[0] for span in ruling_spans)


def widest_radius(design: Design, chainage: np.ndarray, ground: np.ndarray, catenary: float) -> float:
    """Returns a radius, in entire metres, beyond the swing of any span that max_span allows over this ground."""
    longest = min(design.rules.max_span, chainage[-1] - chainage[0])
    tallest = max(tower.height for tower in design.catalogue) + SPARE_HEIGHT
    rise = _relief(chainage, ground, longest) + tallest
    with np.errstate(over="ignore", invalid="ignore"):
        sag = CURVES[design.curve].sag(catenary, longest, rise)
    # A conductor that hangs deeper than `rise` is under the ground.
    return float(math.ceil(np.fmin(sag, rise) + (design.rules.insulator_length or 0.0) + 1))


def _relief(chainage: np.ndarray, ground: np.ndarray, length: float) -> float:
    """Returns a bound on the greatest difference of level between two places at most `length` apart."""
    edges = np.arange(chainage[0], chainage[-1], length / BINS)
    x = np.union1d(chainage, edges)
    levels, starts = np.interp(x, chainage, ground), np.searchsorted(x, edges)
    highest, lowest = (
        extreme.reduce(
            sliding_window_view(np.pad(extreme.reduceat(levels, starts), (0, BINS + 1), "edge"), BINS + 2), axis=1
        )
        for extreme in (np.fmax, np.fmin)
    )
    return float(np.fmax.reduce(highest - lowest, initial=0.0))
