"""Finds the path through a lattice of legs whose rough cost is least, with each corner's tower priced by its angle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..engine.progress import Progress
from .leg_pricing import Starts, Ways, price_legs
from .rough_design import MAX_CORNER_OFFERS, RoughDesign
from .rough_land import RoughLand

FREE = -1  # in place of an anchor's number
STRAIGHT = 1e-6  # degrees
PENALTY = 30  # towers: for a turn that no tower takes, and for each span's length of a leg that has no layout
MAX_PAIRS = 200_000  # of an arriving and a leaving leg, at a time


class Path(NamedTuple):
    """A route in the frame's metres. Its anchors are the corners that stay: the ends and the fixed towers."""

    points: np.ndarray  # [corner, 2]
    anchor: np.ndarray  # the number of the anchor at each corner, or FREE


class Lattice(NamedTuple):
    """Points, from the route's start to its end, and the legs that may join them, each leading to a later point."""

    points: np.ndarray
    anchor: np.ndarray
    legs: np.ndarray  # [leg, 2], in order of the first point


class PathSearch:
    """A dynamic programme over legs and the height of the tower at their end.

    A leg without a layout and a turn that is too sharp are dear, not barred, so that a search can start from them.
    An angle point nearer than `least_offset` to the line between its neighbours would be straightened away, so it
    counts as too sharp.
    """

    def __init__(self, land: RoughLand, rough: RoughDesign, lattice: Lattice, least_offset: float) -> None:
        self.land, self.rough, self.lattice, self.least_offset = land, rough, lattice, least_offset
        self.start, self.end = lattice.legs.T
        east, north = (lattice.points[self.end] - lattice.points[self.start]).T
        self.length, self.heading = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        self.heights, self.height_of = np.unique(rough.corners.height, return_inverse=True)
        self.height_of = self.height_of.ravel()
        shape = len(self.heights), len(self.start) + 1  # the last leg is a dummy, which has no way
        self.ways = Ways(np.full(shape, np.inf), np.zeros(shape, np.float32), np.zeros(shape, np.float32))
        self.leg_before, self.height_before = np.zeros(shape, np.int32), np.zeros(shape, np.int16)
        self.by_end = np.argsort(self.end, kind="stable")
        self.first_arriving = np.searchsorted(self.end[self.by_end], np.arange(len(lattice.points) + 1))

    def run(self, surcharge: np.ndarray, progress: Progress) -> tuple[float, Path]:
        """Returns the least cost and its path, with each leg dearer by its `surcharge`. A path must exist."""
        points, anchor, _ = self.lattice
        for legs in self._batches():
            part = progress.part(legs[0] / len(self.start), legs[0] / len(self.start))
            part.report()
            self._price(legs, part)
            self.ways.cost[:, legs] += surcharge[legs]
        last = np.flatnonzero(self.end == len(points) - 1)
        offers = np.flatnonzero(self.rough.allowed[anchor[-1]])
        totals = self.ways.cost[self.height_of[offers][:, None], last] + self.rough.corners.cost[offers]
        offer, leg = np.unravel_index(totals.argmin(), totals.shape)
        height, leg, corners = self.height_of[offers[offer]], last[leg], [len(points) - 1]
        while corners[-1]:
            corners.append(self.start[leg])
            height, leg = self.height_before[height, leg], self.leg_before[height, leg]
        return float(totals.min()), Path(points[corners[::-1]], anchor[corners[::-1]])

    def _batches(self) -> Iterator[np.ndarray]:
        """Yields runs of the legs that can be reached, such that no leg of a run follows another of it."""
        count = len(self.lattice.points)
        first_leaving = np.searchsorted(self.start, np.arange(count + 1))
        latest, reached = np.zeros(count, int), np.arange(count) == 0
        np.maximum.at(latest, self.end, self.start)
        first = 0
        for point in range(1, count):
            if latest[point] >= first or point == count - 1:
                legs = np.arange(first_leaving[first], first_leaving[point])
                legs, first = legs[reached[self.start[legs]]], point
                reached[self.end[legs]] = True
                if len(legs):
                    yield legs

    def _price(self, legs: np.ndarray, progress: Progress) -> None:
        rough, start = self.rough, self.start[legs]
        allowed = rough.allowed[self.lattice.anchor[start]].T  # [offer, leg]
        used = np.flatnonzero(allowed.any(axis=1))[:MAX_CORNER_OFFERS]
        if start[0] == 0:
            cost, before, angle = np.zeros((3, len(used), len(legs)))
        else:
            size = max(MAX_PAIRS // int(np.diff(self.first_arriving)[start].max()), 1)
            parts = [self._arrivals(legs[k : k + size], used) for k in range(0, len(legs), size)]
            cost, before, angle = np.concatenate(parts, axis=2)
        before, height, offers = before.astype(int), self.height_of[used][:, None], rough.corners.rows(used)
        a, b = self.lattice.points[start], self.lattice.points[self.end[legs]]
        cost = np.where(allowed[used], cost + offers.cost + self.land.corner_cost(a), np.inf)
        behind = Ways(cost, self.ways.span[height, before], self.ways.weight[height, before])
        starts = Starts(offers, behind, np.sin(np.radians(angle / 2)).astype(np.float32))
        (found, span, weight), offer = price_legs(self.land, rough, a, b, starts, self.heights, progress)

        spans = 1 + self.length[legs] / rough.design.rules.max_span
        has_way = np.isfinite(found)
        self.ways.cost[:, legs] = np.where(has_way, found, cost.min(axis=0) + PENALTY * rough.tower_cost * spans)
        self.ways.span[:, legs], self.ways.weight[:, legs] = span * has_way, weight * has_way
        offer = np.where(has_way, offer, cost.argmin(axis=0))
        self.leg_before[:, legs] = np.take_along_axis(before, offer, axis=0)
        self.height_before[:, legs] = self.height_of[used[offer]]

    def _arrivals(self, legs: np.ndarray, offers: np.ndarray) -> np.ndarray:
        """Returns, as [offer, leg], the least cost of arriving at each leg's start, by which leg, and at what angle."""
        start = self.start[legs]
        first, count = self.first_arriving[start], np.diff(self.first_arriving)[start]
        place = np.arange(count.max())
        arriving = self.by_end.take(first[:, None] + place, mode="clip")  # [leg, arriving leg]
        angle = np.abs((self.heading[arriving] - self.heading[legs, None] + 180) % 360 - 180)
        behind, ahead = self.length[arriving], self.length[legs, None]
        is_slight = np.radians(angle) * behind * ahead < self.least_offset * (behind + ahead)
        is_slight &= (angle > STRAIGHT) | (self.lattice.anchor[start] == FREE)[:, None]
        arriving = np.where(place < count[:, None], arriving, -1)

        found, row = np.empty((3, len(offers), len(legs))), np.arange(len(legs))
        limits, costs = self.rough.corners.max_angle[offers, 0], self.ways.cost[:, arriving]
        for limit in np.unique(limits):
            alike = np.flatnonzero(limits == limit)
            penalty = PENALTY * self.rough.tower_cost * (is_slight | (angle > limit + STRAIGHT))
            cost = costs[self.height_of[offers[alike]]] + penalty
            best = cost.argmin(axis=2)
            found[:, alike] = (
                np.take_along_axis(cost, best[..., None], 2)[..., 0],
                arriving[row, best],
                angle[row, best],
            )
        return found
