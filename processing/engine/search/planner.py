"""Lays out a run of stretches: tries each in ever more generous forms, and repeats until the tensions are true."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from ..layout import Gap, Layout, Tower
from ..progress import Progress
from ..verdict import CheckedSection
from .chain import NoLayout, solve_chain
from .effort import WEIGHED, Effort
from .ruling_span import broken_sections, constants_at, most_favourable_constants, tighten_constants, with_known_spans
from .sites import Place, split_at_tension_towers
from .stage import Outside, Stage
from .stretch import Job, Sites, Stretch, build_stretch

LONG = 15  # longest spans: over more, the plain bound is seldom close enough to be worth trying


@dataclass(frozen=True)
class Surroundings:
    """The part of a route's layout that is not being searched, and its spans that meet the part that is."""

    layout: Layout = field(default_factory=lambda: Layout(()))
    before: Outside = (0.0, 0.0)
    after: Outside = (0.0, 0.0)


class Slot:
    """A stretch's place in the route. `stage` is the form being tried: None once all have failed."""

    def __init__(self, places: Sequence[Place], forms: Iterator[Stage], mends_locally: bool = False) -> None:
        self.places, self.forms = places, forms
        self.start, self.end = places[0].chainage, places[-1].chainage
        self.stage = next(forms, None)
        self.failed: Stretch | None = None
        self.tightenings = 0
        self.work = self.stage.stretch.size if self.stage else 0  # the size of all the stages so far
        self.mends_locally = mends_locally  # whether, in its first form, towers far from a broken section stay put

    def next_form(self) -> bool:
        """Moves on, if there is another form."""
        if stage := next(self.forms, None):
            self.stage, self.tightenings, self.mends_locally = stage, 0, False
            self.work += stage.stretch.size
        return stage is not None


def grid_slots(job: Job, places: Sequence[Place]) -> list[Slot]:
    return [Slot(own, _grid_forms(job, own)) for own in split_at_tension_towers(places)]


def _grid_forms(job: Job, places: Sequence[Place]) -> Iterator[Stage]:
    design, start, end = job.design, places[0].chainage, places[-1].chainage
    if job.profile.holes(start, end):
        return
    grid = job.grid(start, end)
    for extra_tension in {"never": [False], "needed": [False, True], "cheaper": [True]}[job.options.extra_tension]:
        sites = Sites(grid, np.zeros(len(grid), int), [job.free_offers[extra_tension]])
        own = [place.with_spare(design) for place in places] if extra_tension else places
        stretch = build_stretch(job, own, sites, constants_at(design))
        proved_hard = extra_tension and job.options.extra_tension == "needed"
        is_hard = proved_hard or end - start > LONG * design.rules.max_span
        yield Stage(with_known_spans(stretch), Effort(stretch, WEIGHED if is_hard else 0))
        if design.conductor is not None and len(stretch.places) < len(stretch.x):
            # What cannot be done at the design's ruling span may still be possible at the section's own.
            kinder = build_stretch(job, own, sites, most_favourable_constants(design, end - start))
            yield Stage(kinder, Effort(kinder, WEIGHED))


def plan(job: Job, slots: Sequence[Slot], around: Surroundings, progress: Progress) -> Layout:
    """Returns the route's layout, with a gap that gives no reasons for each slot that failed."""
    share = 1.0 if job.design.conductor is None else 0.5
    while True:
        towers = _towers(slots, around, progress.part(0, share))
        progress = progress.part(share, 1)
        gaps = [Gap(slot.start, slot.end) for slot in slots if slot.stage is None]
        layout = Layout((*around.layout.towers, *towers), (*around.layout.gaps, *gaps))
        if job.design.conductor is None or not _tighten(job, slots, layout):
            return layout


def _tighten(job: Job, slots: Sequence[Slot], layout: Layout) -> bool:
    broken, changed = broken_sections(job.check(layout)), False
    for slot in slots:
        own = [(section, states) for section, states in broken if section.start < slot.end and section.end > slot.start]
        if own and slot.stage and (stretch := tighten_constants(slot.stage.stretch, own, slot.tightenings)):
            if slot.mends_locally:
                stretch = _hold_sound_towers(stretch, layout, [section for section, _ in own])
            slot.stage = slot.stage.tightened(stretch)
            slot.tightenings += 1
            slot.work += stretch.size
            changed = True
    return changed


def _hold_sound_towers(stretch: Stretch, layout: Layout, broken: Sequence[CheckedSection]) -> Stretch:
    """Returns the stretch with only the layout's own sites open, but within two longest spans of these sections."""
    x, reach = stretch.x, 2 * stretch.job.design.rules.max_span
    is_open = np.isin(x, [tower.chainage for tower in layout.towers])
    for section in broken:
        is_open |= (x > section.start - reach) & (x < section.end + reach)
    return replace(stretch, closed=None if is_open.all() else ~is_open)


def _towers(slots: Sequence[Slot], around: Surroundings, progress: Progress) -> list[Tower]:
    while True:
        towers: list[Tower] = []
        for alive, group in groupby(range(len(slots)), lambda i: slots[i].stage is not None):
            if not alive:
                continue
            chain = list(group)
            first, end = chain[0], chain[-1] + 1
            stages = [slot.stage for slot in slots[first:end] if slot.stage]
            before, after = around.before if first == 0 else None, around.after if end == len(slots) else None
            try:
                towers += solve_chain(stages, before, after, progress.part(first / len(slots), end / len(slots)))
            except NoLayout as failure:
                _fall_back(slots[first : first + failure.index + 1], progress)
                break
        else:
            return towers


def _fall_back(chain: Sequence[Slot], progress: Progress) -> None:
    """Gives the last slot, which has no layout, its next form; or one that shares the blame; or makes it a gap."""
    stages = [slot.stage for slot in chain if slot.stage]
    for k in reversed(range(len(chain))):
        if chain[k].next_form():
            return
        if k == 0 or not _has_layout(stages[k:], progress):
            break
    chain[-1].stage, chain[-1].failed = None, stages[-1].stretch


def _has_layout(stages: Sequence[Stage], progress: Progress) -> bool:
    try:
        solve_chain(stages, None, None, progress.part(0, 0))
    except NoLayout:
        return False
    return True
