"""Chooses some of an edited layout's towers anew, and decides whether the answer is worth taking."""

from __future__ import annotations

from typing import NamedTuple

from .check import check
from .design import Design
from .errors import InputError
from .layout import Gap, Layout, Options
from .money import cost_difference
from .profile import Profile
from .progress import Progress
from .rules import AT_CORNER
from .spot import respot


class RespotRequest(NamedTuple):
    profile: Profile
    design: Design
    options: Options
    layout: Layout
    start: float
    end: float


def find_better_layout(request: RespotRequest, progress: Progress) -> Layout | None:
    """Returns a better layout, or None if the search has none. Raises `InputError` if it finds no layout at all."""
    found = respot(*request, progress)
    gaps = [gap for gap in found.gaps if gap.end > request.start + AT_CORNER and gap.start < request.end - AT_CORNER]
    # A route may be re-spotted around a section that never had a layout, but no section may lose its towers.
    failed = [gap for gap in gaps if not _was_open(gap, request.layout)]
    improved = not failed and _improves(request, found)
    if gaps and not improved:
        gap = (failed or gaps)[0]
        where = request.design.unit.interval(gap.start, gap.end)
        why = " ".join(reason.message for reason in gap.reasons[:2])
        raise InputError(f"Nothing changed: no layout was found for {where}. {why}")
    return found if improved else None


def _was_open(gap: Gap, layout: Layout) -> bool:
    known = any(old.start <= gap.start + AT_CORNER and gap.end - AT_CORNER <= old.end for old in layout.gaps)
    return known and not any(gap.start + AT_CORNER < t.chainage < gap.end - AT_CORNER for t in layout.towers)


def _improves(request: RespotRequest, found: Layout) -> bool:
    """Tells whether `found` mends an error, or is different and no dearer. A person's site may beat the search's."""
    before, after = (check(request.profile, request.design, layout) for layout in (request.layout, found))
    if len(after.errors) < len(before.errors):
        return True
    no_dearer = cost_difference(after.towers_cost, before.towers_cost, request.design) <= 0
    return no_dearer and len(after.errors) == len(before.errors) and not _are_alike(found, request.layout)


def _are_alike(one: Layout, other: Layout) -> bool:
    return len(one.towers) == len(other.towers) and all(
        a.type == b.type and abs(a.chainage - b.chainage) <= AT_CORNER for a, b in zip(one.towers, other.towers)
    )
