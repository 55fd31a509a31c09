"""The part of a route that one search lays out: all of it, or a range within a layout that otherwise stays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..design import TENSION
from ..layout import Layout, Pin, Tower, pins_of
from ..profile import Profile
from ..rules import AT_CORNER
from ..verdict import Verdict
from .planner import Surroundings
from .sites import Place, fixed_places, offers
from .stage import Outside
from .stretch import Job


@dataclass(frozen=True)
class Scope:
    start: float
    end: float
    pins: tuple[Pin, ...]
    kept: tuple[Tower, ...] = ()  # those at its ends on which a span beyond it hangs
    around: Surroundings = field(default_factory=Surroundings)
    anchors: frozenset[float] = frozenset()  # small angle points that take tension towers, to keep a gap short

    def places(self, job: Job) -> list[Place]:
        places = fixed_places(job.profile, job.design, job.options, self.pins)
        inner = [
            place.tension_only() if place.chainage in self.anchors else place
            for place in places
            if self.start + AT_CORNER < place.chainage < self.end - AT_CORNER
        ]
        return [self._end_place(job, places, self.start), *inner, self._end_place(job, places, self.end)]

    def cost_if_sound(self, verdict: Verdict) -> float:
        """Returns the cost of all the towers; infinity if a rule is broken, or a layout lacking, within the scope."""
        for problem in verdict.errors:
            reach = AT_CORNER if problem.start == problem.end else -AT_CORNER
            if problem.start < self.end + reach and problem.end > self.start - reach:
                return math.inf
        return verdict.towers_cost

    def _end_place(self, job: Job, places: Sequence[Place], at: float) -> Place:
        there = [replace(place, chainage=at) for place in places if abs(place.chainage - at) <= AT_CORNER]
        place = there[0].tension_only() if there else Place(at, offers(job.design, job.options, TENSION), fixed=False)
        return next((replace(place, offers=(tower.type,)) for tower in self.kept if tower.chainage == at), place)


def section_bounds(profile: Profile, layout: Layout, start: float, end: float) -> tuple[float, float]:
    """Returns the bounds of the sections that hold a range. A tension tower alone belongs to the section ahead."""
    anchors = [tower.chainage for tower in layout.towers if tower.type.is_tension]
    anchors += [edge for gap in layout.gaps for edge in (gap.start, gap.end)]
    anchors = [at for at in anchors if profile.start + AT_CORNER < at < profile.end - AT_CORNER]
    start = max((at for at in anchors if at <= start + AT_CORNER), default=profile.start)
    end = min((at for at in anchors if at >= end - AT_CORNER and at > start + AT_CORNER), default=profile.end)
    return start, end


def scope_within(job: Job, layout: Layout, start: float, end: float) -> Scope:
    """Returns the scope of a range, grown outwards to the nearest tension towers. Its pinned towers stay."""
    profile = job.profile
    start, end = section_bounds(profile, layout, start, end)

    def within(tower: Tower) -> bool:
        return start - AT_CORNER <= tower.chainage <= end + AT_CORNER

    outside = Layout(
        tuple(tower for tower in layout.towers if not within(tower)),
        tuple(gap for gap in layout.gaps if gap.end <= start + AT_CORNER or gap.start >= end - AT_CORNER),
    )
    verdict = job.check(layout)
    before, first = ((0.0, 0.0), ()) if start == profile.start else _beyond(job, layout, verdict, start, ahead=False)
    after, last = ((0.0, 0.0), ()) if end == profile.end else _beyond(job, layout, verdict, end, ahead=True)
    pins = pins_of(filter(within, layout.towers))
    return Scope(start, end, pins, (*first, *last), Surroundings(outside, before, after))


def _beyond(job: Job, layout: Layout, verdict: Verdict, at: float, ahead: bool) -> tuple[Outside, tuple[Tower, ...]]:
    """Returns the span outside one end of the range, and the tower that must stay for its sake."""
    for span in verdict.spans:
        if abs((span.start if ahead else span.end) - at) <= AT_CORNER:
            low = float(job.curve.low_point(span.cold, span.length, span.end_level - span.start_level))
            tower = layout.towers[span.from_number - 1 if ahead else span.from_number]
            return (span.length, low if ahead else span.length - low), (replace(tower, chainage=at),)
    return None, ()
