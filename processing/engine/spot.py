"""Finds the cheapest layout for a route, or for a part of one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from .design import TENSION, TERMINAL, Design
from .errors import InputError, RouteError
from .layout import WARNING, Layout, Options, Pin, Problem
from .profile import Profile
from .progress import SILENT, Progress
from .search.diagnosis.explain import explain_gaps
from .search.planner import Slot, grid_slots, plan
from .search.refine import refine_layout
from .search.scope import Scope, scope_within
from .search.sites import free_offers, offers
from .search.stretch import Job

MAX_SITES_PER_SPAN = 1000
MIN_SITE_STEP = 0.1
MAX_OFFERS = 250
DEFAULT_OPTIONS = Options()


def require_searchable(design: Design, options: Options) -> None:
    """Raises `InputError` if no route could be searched with these, before anything large is allocated."""
    unit, least = design.unit, max(design.rules.max_span / MAX_SITES_PER_SPAN, MIN_SITE_STEP)
    if options.site_step < least:
        raise InputError(
            f"SITE_STEP is {unit.show(options.site_step, 6)}, which gives too many sites to search with spans of up to "
            f"{unit.show(design.rules.max_span)}; make it {unit.show(least + 0.0049 * unit.metres, 2)} or more."
        )
    try:
        menus = [offers(design, options, TERMINAL), free_offers(design, options, extra_tension=True)]
    except RouteError as error:
        raise InputError(str(error)) from None
    angles = {tower.max_angle or 0.0 for tower in design.catalogue}
    menus += [offers(design, DEFAULT_OPTIONS, TENSION, angle) for angle in angles]
    if (most := max(map(len, menus))) > MAX_OFFERS:
        raise InputError(f"The catalogue offers {most} different towers for one site; keep it to {MAX_OFFERS}.")


def spot(
    profile: Profile,
    design: Design,
    options: Options = DEFAULT_OPTIONS,
    pins: Sequence[Pin] = (),
    progress: Progress = SILENT,
    explain: bool = True,
) -> Layout:
    """Returns the cheapest layout; `check` gives its figures.

    A section that has none is a gap. Working out why takes far longer than the search, and `explain=False` skips it.

    >>> profile, design = Profile([0, 1000], [100, 100]), preset("uk-132kv")
    >>> layout = spot(profile, design)
    >>> layout.towers[0].type.kind, layout.gaps
    ('terminal', ())
    """
    require_searchable(design, options)
    return _search(Job(profile, design, options), Scope(profile.start, profile.end, tuple(pins)), progress, explain)


def respot(
    profile: Profile,
    design: Design,
    options: Options,
    layout: Layout,
    start: float,
    end: float,
    progress: Progress = SILENT,
    explain: bool = True,
) -> Layout:
    """Chooses anew the towers between two chainages, but for the pinned ones.

    The range grows outwards to the nearest tension towers. Those stay as they are if a span beyond hangs on them.
    Towers that are sound as they stand, and cheaper than any that the search finds, are left alone.
    """
    return respot_job(Job(profile, design, options), layout, start, end, progress, explain)


def respot_job(job: Job, layout: Layout, start: float, end: float, progress: Progress, explain: bool) -> Layout:
    """Does as `respot`, for a caller that goes on to ask the job for its verdicts."""
    require_searchable(job.design, job.options)
    scope = scope_within(job, layout, start, end)
    found = _search(job, scope, progress, explain)
    before, after = (scope.cost_if_sound(job.check(towers)) for towers in (layout, found))
    return layout if before < after else found


def _search(job: Job, scope: Scope, progress: Progress, explain: bool = True) -> Layout:
    slots = grid_slots(job, scope.places(job))
    layout = plan(job, slots, scope.around, progress.part(0, 0.65))
    failed = [place for slot in slots if slot.stage is None for place in slot.places]
    if anchors := frozenset(p.chainage for p in failed if not p.is_tension and p.tension_only().is_tension):
        # Tension towers at its small angle points confine a gap to the legs that have no layout.
        scope = replace(scope, anchors=anchors)
        slots = grid_slots(job, scope.places(job))
        layout = plan(job, slots, scope.around, progress.part(0.65, 0.65))
    if job.options.refine and job.options.method == "exact":
        layout = refine_layout(job, slots, layout, scope.around, progress.part(0.65, 0.9))
    gaps = [*scope.around.layout.gaps, *explain_gaps(job, scope, slots, progress.part(0.9, 1), explain)]
    placed = {tower.chainage for tower in layout.towers}
    beside_gaps = [tower for tower in scope.kept if tower.chainage not in placed]
    progress.report(1)
    notes = tuple(_unproved(job, slot) for slot in slots if slot.stage and slot.stage.effort.is_unproved)
    return Layout((*layout.towers, *beside_gaps), tuple(sorted(gaps, key=lambda gap: gap.start)), notes)


def _unproved(job: Job, slot: Slot) -> Problem:
    words = (
        "this straight has too many possible layouts to compare them all, so a slightly cheaper one may exist; "
        "to have each part searched in full, split it with a fixed tension tower."
    )
    where = job.design.unit.interval(slot.start, slot.end)
    return Problem(slot.start, slot.end, WARNING, "unproved", f"{where}: {words}")
