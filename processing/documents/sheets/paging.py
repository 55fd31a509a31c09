"""Cuts a route into sheets, and a sheet into panels that each have their own datum.

A sheet holds as many whole spans as fit, and begins at the tower where the one before it ended. It takes the finest
vertical scale at which those spans fit, with steps of the datum at towers if there is room for them.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QRectF

from ...engine.design import Design
from ...engine.profile import Profile
from ...engine.verdict import Verdict
from ...route_result import RouteResult
from ..drawing.axes import round_step
from ..drawing.profile import level_range
from ..drawing.viewport import Window
from .page import SheetFormat, pixels_per_metre

OVERHANG = 40.0  # pixels shown beyond a panel's first and last tower
STEP = 56.0  # pixels between panels, for the second one's levels
BELOW, ABOVE = 24.0, 66.0  # pixels under the lowest ground and over the highest clamp, for labels
MAX_FLATTENING = 1.5  # a sheet holds fewer spans rather than be drawn this much flatter than its steepest one needs


class Piece(NamedTuple):
    """A part of the route that is never divided. Its levels are NaN where all the ground is unknown."""

    start: float
    end: float
    low: float
    high: float

    def joined(self, later: Piece) -> Piece:
        return Piece(self.start, later.end, float(np.fmin(self.low, later.low)), float(np.fmax(self.high, later.high)))


class Sheet(NamedTuple):
    """One page. It answers for the chainages `start` to `end`; its windows reach farther, into the next sheet's."""

    start: float
    end: float
    along: float
    up: float
    windows: list[Window]


def sheets_of(result: RouteResult, design: Design, room: QRectF, asked: SheetFormat) -> Iterator[Sheet]:
    if result.profile is None:
        return

    def piece(start: float, end: float) -> Piece:
        return Piece(start, end, *(level_range(result, design, start, end) or (math.nan, math.nan)))

    reach = _reach(room, asked.along)
    stops, first = _stops(result.profile, result.verdict, reach), 0
    while first < len(stops) - 1:
        last = max(bisect_right(stops, stops[first] + reach) - 1, first + 1)
        pieces = list(map(piece, stops[first:last], stops[first + 1 : last + 1]))
        along = next(s for s in _scales(asked.along) if stops[last] - stops[first] <= _reach(room, s) + 1e-6)
        while (up := _finest(pieces, room, along, asked.up)) > MAX_FLATTENING * max(
            _finest([alone], room, along, asked.up) for alone in pieces
        ):
            pieces.pop()
        start, end, relief = pieces[0].start, pieces[-1].end, _relief(room, up)
        panels = _panels(pieces, relief)

        # What is left of the page's width shows the line ahead, as far as that fits at the same datum.
        ahead = min(_reach(room, along, len(panels)) - (end - start), stops[-1] - end)
        for share in np.linspace(1, 0.05, 20).tolist() if ahead > 1 else ():
            if _fits(longer := panels[-1].joined(piece(end, end + share * ahead)), relief):
                panels[-1] = longer
                break
        yield Sheet(start, end, along, up, list(_windows(panels, room, along, up, design.unit.metres)))
        first += len(pieces)


def _stops(profile: Profile, verdict: Verdict, reach: float) -> list[float]:
    """Returns where a sheet or a panel may end: at towers, and at intervals where there is no span."""
    spans = {span.start for span in verdict.spans}
    fixed = sorted({profile.start, profile.end, *(tower.chainage for tower in verdict.towers)})
    stops = fixed[:1]
    for start, end in zip(fixed, fixed[1:]):
        pieces = 1 if start in spans else math.ceil(4 * (end - start) / reach)
        stops += np.linspace(start, end, pieces + 1)[1:].tolist()
    return stops


def _finest(pieces: list[Piece], room: QRectF, along: float, asked: float) -> float:
    """Returns the finest vertical scale at which these pieces, and the steps between them, fit on one sheet."""

    def holds(relief: float) -> bool:
        panels = _panels(pieces, relief)
        has_width = pieces[-1].end - pieces[0].start <= _reach(room, along, len(panels)) + 1e-6
        return has_width and all(_fits(panel, relief) for panel in panels)

    return next(scale for scale in _scales(asked) if holds(_relief(room, scale)))


def _relief(room: QRectF, up: float) -> float:
    """Returns the metres of level that a panel can hold."""
    return float(room.height() - BELOW - ABOVE) / pixels_per_metre(up)


def _reach(room: QRectF, along: float, panels: int = 1) -> float:
    """Returns the metres of route that a sheet of so many panels can hold."""
    return float(room.width() - 2 * OVERHANG * panels - STEP * (panels - 1)) / pixels_per_metre(along)


def _scales(asked: float) -> Iterator[float]:
    """Yields the scale that was asked for, and then each coarser one that a scale rule has."""
    yield asked
    for power in count(1):
        yield from (times * 10.0**power for times in (1, 1.5, 2, 2.5, 3, 4, 5, 7.5) if times * 10.0**power > asked)


def _fits(piece: Piece, relief: float) -> bool:
    return not piece.high - piece.low > relief


def _panels(pieces: list[Piece], relief: float) -> list[Piece]:
    panels = pieces[:1]
    for piece in pieces[1:]:
        if _fits(joined := panels[-1].joined(piece), relief):
            panels[-1] = joined
        else:
            panels.append(piece)
    return panels


def _windows(panels: list[Piece], room: QRectF, along: float, up: float, unit: float) -> Iterator[Window]:
    across, upward, left = pixels_per_metre(along), pixels_per_metre(up), room.left()
    height = room.height() / upward
    for panel in panels:
        start, end = panel.start - OVERHANG / across, panel.end + OVERHANG / across
        rect = QRectF(left, room.top(), (end - start) * across, room.height())
        datum = 0.0 if math.isnan(panel.low) else _datum(panel, height, upward, unit)
        yield Window(rect, start, end, datum, datum + height)
        left = rect.right() + STEP


def _datum(panel: Piece, height: float, upward: float, unit: float) -> float:
    """Returns the roundest level for the lower edge that leaves the panel room for its labels."""
    highest, lowest = panel.low - BELOW / upward, panel.high + ABOVE / upward - height
    wanted = highest - (highest - lowest) / 4
    for pixels in (100, 50, 20, 8):
        step = round_step(pixels / upward / unit) * unit
        if (datum := math.floor(wanted / step) * step) >= lowest:
            return datum
    return datum + step
