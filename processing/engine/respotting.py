"""Chooses some of an edited layout's towers anew, and decides whether the answer is worth taking.

A section that has no layout as it is bounded is searched again together with its neighbours, which frees the tension
towers that it shares with them. Each neighbour then gets its own towers back, if they are sound beside the new ones.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from .design import Design
from .editing import APART
from .errors import InputError
from .layout import Gap, Layout
from .money import cost_difference
from .profile import Profile
from .progress import Progress
from .rules import AT_CORNER
from .search.scope import section_bounds
from .search.stretch import Job
from .spot import respot_job

ALONE, ENDS_FREE, NEIGHBOURS_FREE = "alone", "ends free", "neighbours free"


class RespotRequest(NamedTuple):
    """`start` and `end` are bounds of sections."""

    job: Job
    layout: Layout
    start: float
    end: float

    @property
    def profile(self) -> Profile:
        return self.job.profile

    @property
    def design(self) -> Design:
        return self.job.design

    def holds(self, chainage: float) -> bool:
        return self.start - AT_CORNER <= chainage <= self.end + AT_CORNER


class RespotAnswer(NamedTuple):
    layout: Layout
    freedom: str  # what it took: ALONE, ENDS_FREE or NEIGHBOURS_FREE
    neighbours: int = 0  # how many of them got other towers


class NoLayoutError(InputError):
    """A re-spot found no layout. What is known to cure that is a `remedy` in parameters, or a ready `layout`."""

    def __init__(self, message: str, remedy: str = "", layout: Layout | None = None) -> None:
        super().__init__(message)
        self.remedy, self.layout = remedy, layout


def find_better_layout(request: RespotRequest, progress: Progress) -> RespotAnswer | None:
    """Returns a better layout, or None if the search has none. Raises `NoLayoutError` if it finds no layout at all."""
    answer = find_any_layout(request, progress.part(0, 0.4))
    if answer is not None and _improves(request, answer.layout):
        return answer
    if answer is not None and not _gaps_within(request, answer.layout):
        return None
    raise _explain_failure(request, progress.part(0.4, 1))


def find_any_layout(request: RespotRequest, progress: Progress) -> RespotAnswer | None:
    """Returns the range re-spotted, with its neighbours if that leaves fewer errors. None if it would lose towers."""
    found = respot_keeping_pins(request, progress.part(0, 0.5))
    answer = None if find_new_gaps(request, found) else RespotAnswer(restore_reasons(found, request.layout), ALONE)
    errors = count_errors(request, answer.layout) if answer else math.inf
    wider = _with_neighbours(request)
    if not errors or (wider.start, wider.end) == (request.start, request.end):
        return answer
    found = respot_keeping_pins(wider, progress.part(0.5, 1))
    if find_new_gaps(wider, found):
        return answer
    freer = _restore_neighbours(request, wider, restore_reasons(found, request.layout))
    return freer if count_errors(request, freer.layout) < errors else answer


def respot_keeping_pins(request: RespotRequest, progress: Progress) -> Layout:
    """Returns the range re-spotted, with its gaps unexplained. A pinned tower stays even where there is no layout."""
    found = respot_job(*request, progress, explain=False)
    pinned = (tower for tower in request.layout.towers if tower.pinned or tower.place_pinned)
    lost = [pin for pin in pinned if all(abs(pin.chainage - tower.chainage) > AT_CORNER for tower in found.towers)]
    return replace(found, towers=(*found.towers, *lost))


def find_new_gaps(request: RespotRequest, found: Layout) -> list[Gap]:
    """Returns the gaps of a re-spot's answer, within its range, where the request had towers or had no gap."""
    return [gap for gap in _gaps_within(request, found) if not _was_open(gap, request.layout)]


def restore_reasons(found: Layout, before: Layout) -> Layout:
    """Returns a layout whose unexplained gaps have the reasons that were given for them before."""

    def explain(gap: Gap) -> Gap:
        return next((replace(gap, reasons=old.reasons) for old in before.gaps if _contains(old, gap)), gap)

    return replace(found, gaps=tuple(map(explain, found.gaps)))


def _restore_neighbours(request: RespotRequest, wider: RespotRequest, found: Layout) -> RespotAnswer:
    """Puts back the towers of each neighbouring section, unless they break a rule beside the new ones."""
    replaced = 0
    for start, end in ((wider.start, request.start), (request.end, wider.end)):
        if end - start > AT_CORNER:
            beyond = [tower for tower in request.layout.towers if not request.holds(tower.chainage)]
            old = [tower for tower in beyond if start - AT_CORNER <= tower.chainage <= end + AT_CORNER]
            new = [t for t in found.towers if request.holds(t.chainage) or not start - APART < t.chainage < end + APART]
            trial = replace(found, towers=(*old, *new))
            if count_errors(wider, trial) <= count_errors(wider, found):
                found = trial
            else:
                replaced += 1
    return RespotAnswer(found, NEIGHBOURS_FREE if replaced else ENDS_FREE, replaced)


def count_errors(request: RespotRequest, layout: Layout) -> int:
    """Counts the errors within the range, and those of the towers at its ends."""
    errors = request.job.check(layout).errors
    return sum(request.holds((problem.start + problem.end) / 2) for problem in errors)


def _explain_failure(request: RespotRequest, progress: Progress) -> NoLayoutError:
    unit, towers = request.design.unit, request.layout.towers
    pinned = [i for i, tower in enumerate(towers) if tower.pinned and request.holds(tower.chainage)]
    if pinned:
        eased = [replace(t, pinned=False, place_pinned=True) if i in pinned else t for i, t in enumerate(towers)]
        retry = request._replace(layout=replace(request.layout, towers=tuple(eased)))
        answer = find_any_layout(retry, progress.part(0, 0.4))
        if answer is not None and not _gaps_within(request, answer.layout):
            one = len(pinned) == 1
            subject = f"tower {pinned[0] + 1} keeps its" if one else f"{len(pinned)} pinned towers keep their"
            return NoLayoutError(
                f"Nothing changed: no layout was found for {unit.interval(request.start, request.end)} while "
                f"{subject} type and height. There is one if only {'its place is' if one else 'their places are'} "
                "pinned.",
                layout=answer.layout,
            )
    wider = _with_neighbours(request)
    found = respot_job(*wider, progress.part(0.4, 1), explain=True)
    gaps = find_new_gaps(wider, found) or _gaps_within(request, found) or [Gap(request.start, request.end)]
    reasons = gaps[0].reasons[:2]
    why = " ".join(reason.message for reason in reasons)
    return NoLayoutError(
        f"Nothing changed: no layout was found for {unit.interval(gaps[0].start, gaps[0].end)}. {why}",
        next((reason.remedy for reason in reasons if reason.remedy), ""),
    )


def _with_neighbours(request: RespotRequest) -> RespotRequest:
    """Returns the request grown by a section at each end, but not into one without a layout."""
    start, end = section_bounds(request.profile, request.layout, request.start - 1, request.end + 1)
    if any(abs(gap.end - request.start) <= AT_CORNER for gap in request.layout.gaps):
        start = request.start
    if any(abs(gap.start - request.end) <= AT_CORNER for gap in request.layout.gaps):
        end = request.end
    return request._replace(start=start, end=end)


def _gaps_within(request: RespotRequest, found: Layout) -> list[Gap]:
    return [gap for gap in found.gaps if gap.end > request.start + AT_CORNER and gap.start < request.end - AT_CORNER]


def _contains(outer: Gap, inner: Gap) -> bool:
    return outer.start <= inner.start + AT_CORNER and inner.end - AT_CORNER <= outer.end


def _was_open(gap: Gap, layout: Layout) -> bool:
    known = any(_contains(old, gap) for old in layout.gaps)
    return known and not any(gap.start + AT_CORNER < t.chainage < gap.end - AT_CORNER for t in layout.towers)


def _improves(request: RespotRequest, found: Layout) -> bool:
    """Tells whether `found` mends an error, or is different and no dearer. A person's site may beat the search's."""
    before, after = (request.job.check(layout) for layout in (request.layout, found))
    if len(after.errors) < len(before.errors):
        return True
    no_dearer = cost_difference(after.towers_cost, before.towers_cost, request.design) <= 0
    return no_dearer and len(after.errors) == len(before.errors) and not _are_alike(found, request.layout)


def _are_alike(one: Layout, other: Layout) -> bool:
    return len(one.towers) == len(other.towers) and all(
        a.type == b.type and abs(a.chainage - b.chainage) <= AT_CORNER for a, b in zip(one.towers, other.towers)
    )
