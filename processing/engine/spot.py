"""Finds the cheapest layout for a route, or for a part of one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from .check import check
from .curves import CURVES
from .design import TENSION, TERMINAL, Design
from .errors import InputError, RouteError
from .layout import Gap, Layout, Options, Pin, Tower
from .profile import Profile
from .progress import SILENT, Progress
from .rulebook import AT_CORNER
from .search.chain import Outside
from .search.diagnosis import explained
from .search.places import Place, fixed_places, offers
from .search.planner import Surroundings, grid_slots, plan
from .search.refine import refined
from .search.stretch import Job
from .verdict import Verdict

MOST_SITES_PER_SPAN = 1000
SHORTEST_STEP = 0.1
MOST_OFFERS = 250
DEFAULT_OPTIONS = Options()


def require_searchable(design: Design, options: Options) -> None:
    """Raises `InputError` if no route could be searched with these, before anything large is allocated."""
    unit, least = design.unit, max(design.rules.max_span / MOST_SITES_PER_SPAN, SHORTEST_STEP)
    if options.site_step < least:
        raise InputError(
            f"SITE_STEP is {unit.show(options.site_step, 6)}, which gives too many sites to search with spans of up to "
            f"{unit.show(design.rules.max_span)}; make it {unit.show(least + 0.0049 * unit.metres, 2)} or more."
        )
    try:
        ends = offers(design, options, TERMINAL)
        free = Job(Profile([0, 1], [0, 0]), design, options).free_offers[True]  # type: ignore[arg-type]
    except RouteError as error:
        raise InputError(str(error)) from None
    angles = [offers(design, Options(), TENSION, t.max_angle or 0.0) for t in _one_for_each_angle(design)]
    if (most := max(map(len, [ends, free, *angles]))) > MOST_OFFERS:
        raise InputError(f"The catalogue offers {most} different towers for one site; keep it to {MOST_OFFERS}.")


def _one_for_each_angle(design: Design) -> list:
    return list({tower.max_angle: tower for tower in design.catalogue if tower.is_tension}.values())


def spot(
    profile: Profile,
    design: Design,
    options: Options = DEFAULT_OPTIONS,
    pins: Sequence[Pin] = (),
    progress: Progress = SILENT,
) -> Layout:
    """The cheapest layout. A section that has none is a gap, with its reasons; `check` gives every figure."""
    require_searchable(design, options)
    return _search(Job(profile, design, options), pins, profile.start, profile.end, {}, Surroundings(), progress)


def respot(
    profile: Profile,
    design: Design,
    options: Options,
    layout: Layout,
    start: float,
    end: float,
    progress: Progress = SILENT,
) -> Layout:
    """Chooses anew the towers between two chainages, but for the pinned ones.

    The range grows outwards to the nearest tension towers. Those stay as they are if a span beyond hangs on them.
    """
    require_searchable(design, options)
    anchors = [tower.chainage for tower in layout.towers if tower.type.is_tension]
    anchors += [edge for gap in layout.gaps for edge in (gap.start, gap.end)]
    start = max((at for at in anchors if profile.start + AT_CORNER < at <= start + AT_CORNER), default=profile.start)
    end = min(
        (at for at in anchors if max(end - AT_CORNER, start + AT_CORNER) <= at < profile.end - AT_CORNER),
        default=profile.end,
    )
    inside = [tower for tower in layout.towers if start - AT_CORNER <= tower.chainage <= end + AT_CORNER]
    outside = Layout(
        tuple(tower for tower in layout.towers if not start - AT_CORNER <= tower.chainage <= end + AT_CORNER),
        tuple(gap for gap in layout.gaps if gap.end <= start + AT_CORNER or gap.start >= end - AT_CORNER),
    )
    verdict = check(profile, design, layout)
    before, first = _beyond(verdict, design, layout, start, profile.start, ahead=False)
    after, last = _beyond(verdict, design, layout, end, profile.end, ahead=True)
    kept = {at: tower for at, tower in ((start, first), (end, last)) if tower}
    pins = [Pin(tower.chainage, tower.type) for tower in inside if tower.pinned]
    found = _search(
        Job(profile, design, options), pins, start, end, kept, Surroundings(outside, before, after), progress
    )
    placed = {tower.chainage for tower in found.towers}
    return replace(found, towers=(*found.towers, *(tower for at, tower in kept.items() if at not in placed)))


def _beyond(
    verdict: Verdict, design: Design, layout: Layout, at: float, route_end: float, ahead: bool
) -> tuple[Outside, Tower | None]:
    """The span outside one end of the range, and the tower that must stay for its sake."""
    if at == route_end:
        return (0.0, 0.0), None
    for span in verdict.spans:
        if abs((span.start if ahead else span.end) - at) <= AT_CORNER:
            low = CURVES[design.curve].low_point(span.cold, span.length, span.end_level - span.start_level)
            tower = layout.towers[span.from_number - ahead]
            return (span.length, float(low if ahead else span.length - low)), replace(tower, chainage=at)
    return None, None


def _search(
    job: Job,
    pins: Sequence[Pin],
    start: float,
    end: float,
    kept: dict[float, Tower],
    around: Surroundings,
    progress: Progress,
) -> Layout:
    def places_for(job: Job, pins: Sequence[Pin]) -> list[Place]:
        places = fixed_places(job.profile, job.design, job.options, pins)
        places = [place for place in places if start - AT_CORNER <= place.chainage <= end + AT_CORNER]
        for at in (start, end):
            same = [place for place in places if abs(place.chainage - at) <= AT_CORNER]
            if at in kept or not same:
                types = (kept[at].type,) if at in kept else offers(job.design, job.options, TENSION)
                pinned = any(place.pinned for place in same)
                places = [p for p in places if p not in same] + [Place(at, types, fixed=bool(same), pinned=pinned)]
        return sorted(places, key=lambda place: place.chainage)

    slots = grid_slots(job, places_for(job, pins))
    layout = plan(job, slots, around, progress.part(0, 0.7))
    if job.options.refine and job.options.method == "exact":
        layout = refined(job, slots, layout, around, progress.part(0.7, 0.95))
    gaps: list[Gap] = explained(job, slots, pins, places_for, around, progress.part(0.95, 1))
    progress.report(1)
    return Layout(layout.towers, tuple(sorted([*around.layout.gaps, *gaps], key=lambda gap: gap.start)))
