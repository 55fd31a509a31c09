"""Finds cheaper routes round a drawn one: the rough search proposes them, and the exact search judges them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..engine.errors import InputError
from ..engine.layout import Options, Pin, Problem
from ..engine.progress import Progress
from ..engine.rules import AT_CORNER
from ..survey.crs.coordinates import distances_along, line_through
from ..survey.land.shapes import shapes_near
from ..survey.route.alignment import Alignment
from ..survey.route.routes import Route
from ..survey.surveyor import Surveyor
from .barriers import Barriers
from .blockage import explain_blockage, explain_faults, require_free_anchors
from .cheapest_path import FREE
from .corridor import Corridor
from .rough_land import RoughLand
from .rough_search import Fault, RoughSearch
from .scatter import Blocked
from .trials import Trial, Trials

MAX_ALTERNATIVES = 10
MAX_OBSTACLE_DISTANCE = 2000.0
PREPARED, ROUGHED = 0.05, 0.75  # of the progress: of a route's, and of one search's
SAME_COST = 1e-9  # as a share: for less, the drawn route stays
POLISHES = (0.08, 0.04, 0.02)  # how far angle points move in the last rounds, in spans
REPAIRS = (0.1, 0.2, 0.4, 0.8)  # likewise, in further rounds while the path is not sound
APART, SHARE_APART = (
    0.25,
    0.25,
)  # an alternative is this share of MAX_SHIFT from each other, for this share of its length
DETERRENTS = (0.1, 0.5)  # the extra cost of running near a better route, as a share of that route's cost per km


@dataclass(frozen=True)
class Limits:
    """What is asked of the new routes. Lengths are in metres."""

    max_shift: float = 100.0
    obstacle_distance: float | None = None
    alternatives: int = 1

    def __post_init__(self) -> None:
        if not self.max_shift >= 1:
            raise InputError("MAX_SHIFT leaves the route no room to move; make it 1 m (3.3 ft) or more.")
        if self.obstacle_distance is not None and not 0 <= self.obstacle_distance <= MAX_OBSTACLE_DISTANCE:
            raise InputError("OBSTACLE_DISTANCE is out of range; give a distance from 0 to 2 km, or leave it empty.")
        if self.alternatives not in range(1, MAX_ALTERNATIVES + 1):
            raise InputError(
                f"ALTERNATIVES is {self.alternatives:g}; give a whole number from 1 to {MAX_ALTERNATIVES}."
            )


class Choice(NamedTuple):
    """A route to spot, with the fixed towers at their new chainages. If it is not sound, its notes say so."""

    route: Route
    pins: tuple[Pin, ...]


class Optimiser:
    """Works on one drawn route. Its trials count in the surveyor's warnings, so give it a surveyor of its own."""

    def __init__(self, route: Route, surveyor: Surveyor, options: Options, pins: Sequence[Pin], limits: Limits) -> None:
        if route.alignment is None:
            raise ValueError("The route has no alignment.")
        self._route, self._alignment, self._surveyor, self._limits = route, route.alignment, surveyor, limits
        self._options, self._design = options, surveyor.design
        self._trials = Trials(route, route.alignment, surveyor, options, pins)

    def choose_routes(self, progress: Progress) -> list[Choice]:
        """Returns the routes found, the cheapest first. Raises `NoWay` if no route can keep clear of the barriers."""
        drawn = self._trials.spot(self._trials.drawn_path, progress.part(0, 0))
        corridor, land, barriers = self._read_corridor(progress.part(0, PREPARED))
        require_free_anchors(drawn, corridor, barriers, self._design)
        search = RoughSearch(corridor, barriers, self._design, self._options, self._trials.anchors)
        bounds = np.linspace(PREPARED, 1, self._limits.alternatives + 1).tolist()
        parts = [progress.part(start, end) for start, end in zip(bounds, bounds[1:])]
        ceiling = drawn.total if barriers.drawn_keeps_distance else math.inf
        try:
            best = self._best_trial(search, land, parts[0])
        except Blocked as blocked:
            if ceiling == math.inf:
                raise explain_blockage(blocked.reached, corridor, barriers, self._design) from None
            return [self._choice(drawn, ())]
        if ceiling < best.total * (1 + SAME_COST):
            best = drawn
        if best.faults:
            return [self._choice(best, [explain_faults(best, corridor, self._design)])]
        chosen = [best]
        for part in parts[1:]:
            if (other := self._alternative(search, land, chosen, part)) is None or other.total > ceiling:
                break
            chosen.append(other)
        return [self._choice(trial, ()) for trial in sorted(chosen, key=lambda trial: trial.total)]

    def _read_corridor(self, progress: Progress) -> tuple[Corridor, RoughLand, Barriers]:
        surveyor, drawn, rules = self._surveyor, self._alignment, self._design.rules
        width, distance = self._limits.max_shift, self._limits.obstacle_distance
        reach = max(rules.corridor or 0.0, rules.setback or 0.0, distance or 0.0) + rules.max_span / 10
        shapes = shapes_near(surveyor.land_inputs, drawn, width + reach, progress.part(0, 0.4))
        corridor = Corridor(drawn, width, shapes, reach, progress.part(0.4, 0.5))
        surface = partial(surveyor.surface.levels_at, drawn) if surveyor.surface else None
        land = RoughLand(
            corridor, self._design, partial(surveyor.dem.levels_at, drawn), surface, progress.part(0.5, 0.9)
        )
        path = self._trials.drawn_path
        anchors = path.points[path.anchor != FREE]
        return corridor, land, Barriers(corridor, land, self._design, distance, anchors, progress.part(0.9, 1))

    def _best_trial(self, search: RoughSearch, land: RoughLand, progress: Progress) -> Trial:
        """Returns the best of the paths that a search ends with, each spotted exactly."""
        path = search.find_path(land, self._trials.drawn_path, progress.part(0, ROUGHED))
        trials = [self._trials.spot(path, progress.part(ROUGHED, ROUGHED))]
        for number, spans in enumerate((*POLISHES, *REPAIRS)):
            if number >= len(POLISHES) and any(not trial.faults for trial in trials):
                break
            start, end = (ROUGHED + (1 - ROUGHED) * min(k / len(POLISHES), 1) for k in (number, number + 1))
            search.faults += _faulty_legs(trials[-1], spans * self._design.rules.max_span / 2)
            path = search.polish(land, path, spans, progress.part(start, end))
            trials.append(self._trials.spot(path, progress.part(end, end)))
        return min(trials, key=lambda trial: trial.merit)

    def _alternative(
        self, search: RoughSearch, land: RoughLand, chosen: Sequence[Trial], progress: Progress
    ) -> Trial | None:
        """Returns a sound route that really differs from those chosen, by making the land near them dearer."""
        apart = APART * self._limits.max_shift
        near = [line_through(trial.path.points).buffer(1.2 * apart, 4) for trial in chosen]
        per_km = 1000 * chosen[0].total / chosen[0].alignment.length
        for number, share in enumerate(DETERRENTS):
            part = progress.part(number / len(DETERRENTS), (number + 1) / len(DETERRENTS))
            with suppress(Blocked):
                trial = self._best_trial(search, land.with_km_cost(near, share * per_km), part)
                if not trial.faults and all(are_different(trial.alignment, other.alignment, apart) for other in chosen):
                    return trial
        return None

    def _choice(self, trial: Trial, more_notes: Sequence[Problem]) -> Choice:
        """Moves the drawn route's notes onto a new route, less the advice on how it was drawn."""
        notes, move = self._route.notes, partial(self._trials.move_chainage, path=trial.path)
        if trial.path is not self._trials.drawn_path:
            kept = (note for note in notes if not note.remedy.startswith("STRAIGHT_TOLERANCE"))
            notes = tuple(replace(note, start=move(note.start), end=move(note.end)) for note in kept)
        return Choice(replace(self._route, alignment=trial.alignment, notes=(*notes, *more_notes)), trial.pins)


def are_different(one: Alignment, other: Alignment, apart: float) -> bool:
    """Returns whether enough of each route is further than `apart` from the other."""
    return all(
        np.mean(b.locate(a.xy(np.linspace(0, a.length, 500)))[1] > apart) >= SHARE_APART
        for a, b in ((one, other), (other, one))
    )


def _faulty_legs(trial: Trial, radius: float) -> list[Fault]:
    points, chainages = trial.path.points, distances_along(trial.path.points)
    at_fault = np.zeros(len(points) - 1, bool)
    for start, end in trial.faults:
        margin = AT_CORNER if end - start > 2 * AT_CORNER else -AT_CORNER  # a fault at a corner is both its legs'
        at_fault |= (chainages[:-1] < end - margin) & (chainages[1:] > start + margin)
    return [Fault(points[leg], points[leg + 1], radius) for leg in np.flatnonzero(at_fault)]
