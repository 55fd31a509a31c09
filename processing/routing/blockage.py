"""Says where a search for a route is blocked, and by what."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY

from ..engine.design import Design
from ..engine.layout import ERROR, WARNING, Problem
from ..engine.rules import AT_CORNER
from ..survey.crs.coordinates import distances_along
from ..survey.land.shapes import NO_LINE, OBSTACLE
from ..survey.route.alignment import Alignment
from .barriers import UNKNOWN, Barriers
from .cheapest_path import FREE
from .corridor import Corridor
from .trials import Trial, barred_angles, self_crossing

BLOCKED = "blocked"  # the rule key
REMEDIES = {NO_LINE: "open a way in NO_LINE_ZONES", OBSTACLE: "lower OBSTACLE_DISTANCE", UNKNOWN: "give more terrain"}
SHORTEST_CHORD = 1.0  # between the ends of a route that has nothing else to keep to


class NoWay(Exception):
    """No route keeps clear of the barriers. The problem lies along the drawn route."""

    def __init__(self, start: float, end: float, message: str) -> None:
        super().__init__(message)
        self.problem = Problem(start, end, ERROR, BLOCKED, message)


def require_free_anchors(drawn: Trial, corridor: Corridor, barriers: Barriers, design: Design) -> None:
    """Raises `NoWay` if an end or a fixed tower, which cannot move, is where the line may not be."""
    is_anchor, profile = drawn.path.anchor != FREE, drawn.result.profile
    points, chainages = drawn.path.points[is_anchor], distances_along(drawn.path.points)[is_anchor].tolist()
    if len(points) == 2 and math.dist(*points) < SHORTEST_CHORD:
        words = "The route ends where it starts, so nothing holds it open; give FIXED_TOWERS that it must pass."
        raise NoWay(0.0, chainages[-1], words)
    if barriers.drawn_keeps_distance and not drawn.faults:
        return
    held = {kind: barriers.walls[kind].hold(points) for kind in (NO_LINE, OBSTACLE)}
    held[UNKNOWN] = np.isnan(profile.ground_at(chainages)) if profile else np.zeros(len(points), bool)
    for kind, flags in held.items():
        for k in np.flatnonzero(flags).tolist():
            at = chainages[k]
            what = _name_anchor(k, len(points), at, design)
            barrier = _name_barrier(kind, points[k], corridor, barriers, design)
            raise NoWay(at, at, f"{what} cannot move, and is blocked by {barrier}; move it, or {REMEDIES[kind]}.")


def explain_blockage(reached: np.ndarray, corridor: Corridor, barriers: Barriers, design: Design) -> NoWay:
    """Returns the error for a search that got no further than a point."""
    drawn, unit = corridor.drawn, design.unit
    start = float(drawn.locate(reached)[0][0])
    for distance in design.rules.max_span * np.array([0.1, 0.3, 1.0, 3.0]):
        end = min(start + float(distance), drawn.length)
        ahead = drawn.xy([end]), reached + drawn.xy([end]) - drawn.xy([start])
        kinds = [kind for kind, areas in barriers.walls.items() if any(areas.meet(reached[None], b) for b in ahead)]
        if kinds:
            break
    names = " and ".join(_name_barrier(kind, reached, corridor, barriers, design) for kind in kinds)
    remedies = "".join(f", or {REMEDIES[kind]}" for kind in kinds)
    return NoWay(
        start,
        end,
        f"No way was found within {unit.show(corridor.width)} of the drawn route: beyond {unit.show(start)} it is "
        f"blocked by {names or 'land on which no angle tower may stand'}; raise MAX_SHIFT{remedies}.",
    )


def explain_faults(best: Trial, corridor: Corridor, design: Design) -> Problem:
    """Returns the note for a best route that has no sound layout. Raises `NoWay` if it must not be shown at all."""
    unit, profile = design.unit, best.result.profile
    nowhere = f"No route with a sound layout was found within {unit.show(corridor.width)} of the drawn one"
    crossing = self_crossing(best.path)
    forbidden = [] if crossing is None else [((crossing, crossing), "cross itself; raise MAX_SHIFT")]
    if profile is None:
        reason = best.result.notes[-1].message.rstrip(".")
        forbidden.append(((0.0, best.alignment.length), f"fail ({reason}); raise MAX_SHIFT"))
    else:
        holes = profile.holes(profile.start, profile.end)
        _require_ground_at_anchors(best, holes, corridor, design)
        barred = [(at, at) for at in barred_angles(best.path, profile)]
        for intervals, words in (
            (holes, f"cross unknown ground; raise MAX_SHIFT, or {REMEDIES[UNKNOWN]}"),
            (profile.runs(profile.no_line), f"enter a no-line zone; raise MAX_SHIFT, or {REMEDIES[NO_LINE]}"),
            (barred, "turn where no tower may stand; raise MAX_SHIFT"),
        ):
            forbidden += [(interval, words) for interval in intervals]
    for interval, words in forbidden:
        start, end = _on_drawn(interval, best.alignment, corridor.drawn)
        raise NoWay(start, end, f"{nowhere}: at {unit.show(start)} the best would {words}.")
    start, end = min(best.faults)
    words = f"{nowhere}. This is the best, and it is blocked from {unit.interval(start, end)}; raise MAX_SHIFT."
    return Problem(start, end, WARNING, BLOCKED, words)  # the checker's own errors are the ones that an edit can mend


def _require_ground_at_anchors(
    best: Trial, holes: Sequence[tuple[float, float]], corridor: Corridor, design: Design
) -> None:
    """Raises `NoWay` if an outer conductor is over unknown ground at an anchor, where a wider corridor is no help."""
    chainages = distances_along(best.path.points)[best.path.anchor != FREE].tolist()
    for number, chainage in enumerate(chainages):
        if any(start - AT_CORNER <= chainage <= end + AT_CORNER for start, end in holes):
            at = _on_drawn((chainage, chainage), best.alignment, corridor.drawn)[0]
            what = _name_anchor(number, len(chainages), at, design)
            words = f"{what} cannot move, and has unknown ground under a conductor; move it, or {REMEDIES[UNKNOWN]}."
            raise NoWay(at, at, words)


def _name_anchor(number: int, count: int, chainage: float, design: Design) -> str:
    return {0: "The start", count - 1: "The end"}.get(number, f"The fixed tower at {design.unit.show(chainage)}")


def _on_drawn(interval: tuple[float, float], alignment: Alignment, drawn: Alignment) -> list[float]:
    return sorted(drawn.locate(alignment.xy(interval))[0].tolist())


def _name_barrier(kind: str, near: np.ndarray, corridor: Corridor, barriers: Barriers, design: Design) -> str:
    if kind == UNKNOWN:
        return "unknown ground"
    place = QgsGeometry.fromPointXY(QgsPointXY(*near))
    features = (feature for feature in corridor.features if feature.land.kind == kind)
    name = min(features, key=lambda feature: feature.geometry.distance(place)).land.name
    if kind == NO_LINE:
        return f"a no-line zone ({name})"
    distance = (design.rules.corridor or 0.0) if barriers.distance is None else barriers.distance
    return f"the {design.unit.show(distance)} to be kept from obstacles ({name})"
