"""Cuts a route into sheets, and a sheet into panels that each have their own datum.

All of a route's sheets have one vertical scale: the finest, from the one asked for, at which each span fits. A sheet
holds as many entire spans as fit, with steps of the datum at towers, and begins where the one before it ended.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QRectF

from ...engine.design import Design
from ...engine.profile import Profile
from ...engine.progress import Progress
from ...engine.verdict import Verdict
from ...route_result import RouteResult
from ..drawing.axes import round_step
from ..drawing.profile import level_range
from ..drawing.viewport import Window
from .page import SheetFormat, pixels_per_metre, scales_from

OVERHANG = 40.0  # pixels shown beyond a panel's first and last tower
STEP = 56.0  # pixels between panels, for the second one's levels
BELOW, ABOVE = 24.0, 66.0  # pixels under the lowest ground and over the highest clamp, for labels


class Piece(NamedTuple):
    """A part of the route that is never divided. Its levels are NaN where all the ground is unknown."""

    start: float
    end: float
    low: float
    high: float

    def join(self, later: Piece) -> Piece:
        return Piece(self.start, later.end, float(np.fmin(self.low, later.low)), float(np.fmax(self.high, later.high)))


class Sheet(NamedTuple):
    """One page. It answers for the chainages `start` to `end`; its windows reach farther, into the next sheet's."""

    start: float
    end: float
    along: float
    up: float
    windows: list[Window]


def sheets_of(
    result: RouteResult, design: Design, room: QRectF, asked: SheetFormat, kept_below: float, progress: Progress
) -> Iterator[Sheet]:
    """Yields a route's sheets, whose profiles fill `room` but for `kept_below` more pixels under the ground."""
    if result.profile is None:
        return

    def piece(start: float, end: float) -> Piece:
        progress.report()
        return Piece(start, end, *(level_range(result, design, start, end) or (math.nan, math.nan)))

    stops = _stops(result.profile, result.verdict, _reach(room, asked.along))
    pieces, below, unit = list(map(piece, stops, stops[1:])), BELOW + kept_below, design.unit
    height = room.height() - below - ABOVE
    up = next(s for s in scales_from(asked.up, unit) if all(_fits(p, height / pixels_per_metre(s)) for p in pieces))
    relief, taken = height / pixels_per_metre(up), 0
    while taken < len(pieces):
        start, panels = pieces[taken].start, [pieces[taken]]
        along = next(s for s in scales_from(asked.along, unit) if panels[0].end - start <= _reach(room, s) + 1e-6)
        taken += 1
        while taken < len(pieces):
            joined = panels[-1].join(pieces[taken])
            longer = [*panels[:-1], joined] if _fits(joined, relief) else [*panels, pieces[taken]]
            if joined.end - start > _reach(room, along, len(longer)) + 1e-6:
                break
            panels, taken = longer, taken + 1
        end = panels[-1].end

        # What is left of the page's width shows the line ahead, as far as that fits at the same datum.
        ahead = min(_reach(room, along, len(panels)) - (end - start), stops[-1] - end)
        for share in np.linspace(1, 0.05, 20).tolist() if ahead > 1 else ():
            if _fits(joined := panels[-1].join(piece(end, end + share * ahead)), relief):
                panels[-1] = joined
                break
        yield Sheet(start, end, along, up, list(_windows(panels, room, along, up, below, unit.metres)))


def _stops(profile: Profile, verdict: Verdict, reach: float) -> list[float]:
    """Returns where a sheet or a panel may end: at towers, and at intervals where there is no span."""
    spans = {span.start for span in verdict.spans}
    fixed = sorted({profile.start, profile.end, *(tower.chainage for tower in verdict.towers)})
    stops = fixed[:1]
    for start, end in zip(fixed, fixed[1:]):
        pieces = 1 if start in spans else math.ceil(4 * (end - start) / reach)
        stops += np.linspace(start, end, pieces + 1)[1:].tolist()
    return stops


def _reach(room: QRectF, along: float, panels: int = 1) -> float:
    """Returns the metres of route that a sheet of so many panels can hold."""
    return float(room.width() - 2 * OVERHANG * panels - STEP * (panels - 1)) / pixels_per_metre(along)


def _fits(piece: Piece, relief: float) -> bool:
    return not piece.high - piece.low > relief


def _windows(panels: list[Piece], room: QRectF, along: float, up: float, below: float, unit: float) -> Iterator[Window]:
    across, upward, left = pixels_per_metre(along), pixels_per_metre(up), room.left()
    height = room.height() / upward
    for panel in panels:
        start, end = panel.start - OVERHANG / across, panel.end + OVERHANG / across
        rect = QRectF(left, room.top(), (end - start) * across, room.height())
        lowest, highest = panel.high + ABOVE / upward - height, panel.low - below / upward
        datum = 0.0 if math.isnan(panel.low) else _datum(lowest, highest, upward, unit)
        yield Window(rect, start, end, datum, datum + height)
        left = rect.right() + STEP


def _datum(lowest: float, highest: float, upward: float, unit: float) -> float:
    """Returns the roundest level for the lower edge between the two that leave the panel room for its labels."""
    wanted = highest - (highest - lowest) / 4
    for pixels in (100, 50, 20, 8, 2):
        step = round_step(pixels / upward / unit) * unit
        if (datum := math.floor(wanted / step) * step) >= lowest:
            return datum
    return datum + step
