"""Lets the towers leave the site grid: searches again on a fine grid around each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..check import check
from ..layout import ERROR, Layout
from ..progress import Progress
from ..rulebook import AT_CORNER
from ..verdict import Verdict
from .chain import Stage
from .planner import Slot, Surroundings, plan
from .stretch import Job, build_stretch
from .stringing import as_strung

FINE_STEP = 1.0
REACH = 12.0  # metres to either side, or a little over one site step if that is more
MOST_REACH = 40.0


def refined(job: Job, slots: Sequence[Slot], layout: Layout, around: Surroundings, progress: Progress) -> Layout:
    """The refined layout if the checker finds it no dearer and no worse; otherwise the one given."""
    if job.options.site_step <= FINE_STEP or not layout.towers:
        return layout
    before = check(job.profile, job.design, layout)
    finer = plan(job, [Slot(slot.places, _fine_forms(job, slot, before)) for slot in slots], around, progress)
    after = check(job.profile, job.design, finer)
    better = len(finer.gaps) == len(layout.gaps) and _errors(after) <= _errors(before) and _cost(after) <= _cost(before)
    return finer if better else layout


def _fine_forms(job: Job, slot: Slot, verdict: Verdict) -> Iterator[Stage]:
    if slot.stage is None:
        return
    free = [t for t in verdict.towers if slot.start + AT_CORNER < t.chainage < slot.end - AT_CORNER]
    if free:
        reach = round(min(max(REACH, 1.2 * job.options.site_step), MOST_REACH) / FINE_STEP)
        sites = np.add.outer([t.chainage for t in free if not t.fixed], FINE_STEP * np.arange(-reach, reach + 1))
        sites = np.sort(sites, axis=None)
        sites = sites[np.diff(sites, prepend=-np.inf) > AT_CORNER]
        extra_tension = any(tower.type.is_tension for tower in free)
        stretch = build_stretch(job, slot.places, sites, extra_tension, job.design.constants_at())
        yield Stage(as_strung(stretch, verdict))
    yield slot.stage


def _errors(verdict: Verdict) -> int:
    return sum(problem.severity == ERROR for problem in verdict.problems)


def _cost(verdict: Verdict) -> float:
    """Summed in a fixed order, so that the same towers in another order cost the same."""
    return sum(sorted(tower.cost for tower in verdict.towers))
