"""What an engineer does with a sag template: span by span, the least cost per metre, backing up when stuck.

It has the same sites, towers and rules as the search. A tension tower has to be bought anyway, so only what it costs
over the cheapest that may stand there counts against the span that reaches it.
"""

import numpy as np

from tower_spotter.processing.engine import Layout
from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.engine.search.clearance import lowest_offers
from tower_spotter.processing.engine.search.planner import grid_slots
from tower_spotter.processing.engine.search.sites import fixed_places
from tower_spotter.processing.engine.search.stretch import Job

PATIENCE = 5000  # spans tried on one route


def template_layout(profile, design, options):
    """The first layout found, or None."""
    job = Job(profile, design, options)
    stretches = [slot.stage.stretch for slot in grid_slots(job, fixed_places(profile, design, options, ()))]
    lowest = [lowest_offers(stretch, SILENT) for stretch in stretches]

    def choices(k, site, offer, terms, premium=0.0):
        """(cost per metre, stretch, far site, far offer, its terms) for each span that keeps the rules."""
        stretch = stretches[k]
        step, far_offer = np.nonzero(np.arange(stretch.level.shape[1]) >= lowest[k][site, :, offer, None])
        far = stretch.first[site] + step
        length = stretch.x[far] - stretch.x[site]
        rise = stretch.level[far, far_offer] - stretch.level[site, offer]
        leaving, arriving = stretch.terms_of(np.full(len(far), site), length, rise)
        cost = stretch.cost[far, far_offer] - np.where(far == len(stretch.x) - 1, stretch.cost[-1].min(), 0) + premium
        fits = np.isfinite(cost) & (terms[:, None] + leaving <= 0).all(axis=0)
        behind = arriving - stretch.limits[:, far, far_offer]
        return [(cost[i] / length[i], k, far[i], far_offer[i], behind[:, i]) for i in np.flatnonzero(fits)]

    def best_first(found):
        return iter(sorted(found, key=lambda choice: choice[0]))

    first = stretches[0]
    starts = {
        offer: choices(0, 0, offer, -first.limits[:, 0, offer], first.cost[0, offer] - first.cost[0].min())
        for offer in range(len(first.offers[0]))
    }
    path, tried = [], set()
    stack = [best_first((*choice, offer) for offer, found in starts.items() for choice in found)]
    while stack and len(tried) < PATIENCE:
        choice = next(stack[-1], None)
        if choice is None:
            stack.pop()
            del path[-1:]
            continue
        _, k, site, offer, terms, *start = choice
        path = [first.tower(0, start[0])] if start else path
        if (span := (path[-1].chainage, path[-1].type.name, k, site, offer)) in tried:
            continue
        tried.add(span)
        path.append(stretches[k].tower(site, offer))
        if site == len(stretches[k].x) - 1:
            if k == len(stretches) - 1:
                return Layout(tuple(path))
            k, site = k + 1, 0
        stack.append(best_first(choices(k, site, offer, terms)))
    return None
