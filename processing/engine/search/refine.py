"""Lets the towers leave the site grid: searches again on a fine grid around each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..design import TowerType
from ..layout import Layout
from ..progress import Progress
from ..rules import AT_CORNER
from ..verdict import Verdict
from .planner import Slot, Surroundings, plan
from .ruling_span import STEPS, constants_at, with_true_constants
from .sites import Offers, drop_beaten_types
from .stage import Stage
from .stretch import Job, Sites, Stretch, build_stretch

FINE_STEP = 1.0
REACH = 12.0  # metres to either side, or a little over one site step if that is more
MAX_REACH = 40.0
NEIGHBOURS = 6  # types tried at each tower


def refine_layout(job: Job, slots: Sequence[Slot], layout: Layout, around: Surroundings, progress: Progress) -> Layout:
    """Returns the refined layout if the checker finds it no dearer and no worse; otherwise the one given."""
    if job.options.site_step <= FINE_STEP or not layout.towers:
        return layout
    before = job.check(layout)
    fine_slots = [Slot(slot.places, _fine_forms(job, slot, before), not job.keeps_old_ties) for slot in slots]
    finer = plan(job, fine_slots, around, progress)
    after = job.check(finer)
    no_worse = len(finer.gaps) == len(layout.gaps) and len(after.errors) <= len(before.errors)
    return finer if no_worse and after.towers_cost <= before.towers_cost else layout


def _fine_forms(job: Job, slot: Slot, verdict: Verdict) -> Iterator[Stage]:
    """Yields a stage in which towers may shift and change height; then, should that fail, the one on the grid."""
    if slot.stage is None:
        return
    places = list(slot.stage.stretch.places.values())
    towers = [tower for tower in verdict.towers if slot.start <= tower.chainage <= slot.end]
    at = np.array([tower.chainage for tower in towers])
    halfway = (at[1:] + at[:-1]) / 2
    free = np.flatnonzero(~np.isin(at, [place.chainage for place in places]))
    reach = round(min(max(REACH, 1.2 * job.options.site_step), MAX_REACH) / FINE_STEP)
    shifts = FINE_STEP * np.arange(-reach, reach + 1)
    x, owner = np.add.outer(at[free], shifts).ravel(), np.repeat(free, len(shifts))
    own = (x > halfway[owner - 1] + AT_CORNER) & (x <= halfway[owner])
    types = list(dict.fromkeys(towers[i].type for i in free))
    menu = np.array([types.index(towers[i].type) for i in owner[own]], int)
    sites = Sites(x[own], menu, [_neighbours(job, tower) for tower in types])
    stretch = with_true_constants(build_stretch(job, places, sites, constants_at(job.design)), verdict)
    if job.design.conductor is not None and not job.keeps_old_ties:
        # Moving the towers changes the ruling span a little. Allowing for that now saves a second search.
        stretch = replace(stretch, hot=stretch.hot * (1 - STEPS[0]))
    yield slot.stage.like(_tower_to_tower(stretch, np.searchsorted(halfway, stretch.x)), is_fine=True)
    yield slot.stage


def _tower_to_tower(stretch: Stretch, owner: np.ndarray) -> Stretch:
    """Keeps only the spans from one tower's sites to the next one's."""
    start, stop = np.searchsorted(owner, [owner + 1, owner + 2])
    first = np.minimum(np.maximum(stretch.first, start), len(owner) - 1)
    return replace(stretch, first=first, count=np.maximum(np.minimum(stretch.first + stretch.count, stop) - first, 0))


def _neighbours(job: Job, tower: TowerType) -> Offers:
    """Returns the types of a tower's kind nearest in height, the lower first; for a tension tower, others too."""
    others = job.free_offers[False][-2:] if tower.is_tension else ()
    same = [t for t in job.free_offers[tower.is_tension] if t.is_tension == tower.is_tension]
    same.sort(key=lambda t: (t != tower, abs(t.height - tower.height + 0.01), t.cost))
    return drop_beaten_types([*same[: NEIGHBOURS - len(others)], *others], job.design)
