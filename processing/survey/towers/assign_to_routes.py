"""Decides which points belong to which route: by the name they give, or else by being near."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...engine.rules import AT_CORNER
from ..crs.coordinates import crs_text
from ..route.alignment import Alignment
from ..route.routes import Route

MAX_STRAYS = 20  # reported on one route, of the points that name none: a layer may hold a whole country's towers


class Stray(NamedTuple):
    distance: float
    point: int
    chainage: float
    is_named: bool  # it claims to belong to this route


class Share(NamedTuple):
    alignment: Alignment
    members: np.ndarray  # indexes of the points
    xy: np.ndarray  # their places in the route's frame
    strays: list[Stray]  # points that belong to no route, and are nearest to this one


def share_out(
    xy: np.ndarray, crs: QgsCoordinateReferenceSystem, names: Sequence[str], routes: Sequence[Route], reach: float
) -> tuple[dict[str, Share], list[int]]:
    """Returns the share of each usable route, by its name, and the indexes of the points that are in no share."""
    reach, by_name = max(reach, AT_CORNER), defaultdict(list)
    for index, name in enumerate(names):
        by_name[name].append(index)
    unnamed = np.array(by_name.pop("", []), int)
    planes: dict[str, np.ndarray] = {}
    shares, named, free = {}, {}, np.ones(len(xy), bool)
    for route in routes:
        if (alignment := route.alignment) is None:
            continue
        own = named[route.name] = np.array([i for n in {route.name, route.label} for i in by_name.get(n, ())], int)
        if (plane := crs_text(alignment.frame.plane)) not in planes:  # routes that follow each other mostly share one
            planes = {plane: alignment.from_crs(xy[unnamed], crs)}
        low, high = alignment.corners.min(axis=0) - reach, alignment.corners.max(axis=0) + reach
        inside = ((planes[plane] >= low) & (planes[plane] <= high)).all(axis=1)
        candidates = np.sort(np.concatenate([own, unnamed[inside]]))
        places = alignment.from_crs(xy[candidates], crs)
        near = alignment.locate(places)[1] <= reach
        shares[route.name] = Share(alignment, candidates[near], places[near], [])
        free[candidates[near]] = False
    if free.any():
        _add_strays(xy, crs, shares, {name: own[free[own]] for name, own in named.items()}, unnamed[free[unnamed]])
    return shares, np.flatnonzero(free).tolist()


def _add_strays(
    xy: np.ndarray,
    crs: QgsCoordinateReferenceSystem,
    shares: dict[str, Share],
    named: dict[str, np.ndarray],
    unnamed: np.ndarray,
) -> None:
    """Adds each stray to the share of the nearest route that it could have belonged to."""
    least, at, nearest = np.full(len(xy), np.nan), np.zeros(len(xy)), np.full(len(xy), -1)
    for number, (name, share) in enumerate(shares.items()):
        strays = np.concatenate([named[name], unnamed])
        chainage, distance = share.alignment.locate(share.alignment.from_crs(xy[strays], crs))
        nearer = ~(distance >= least[strays])
        least[strays[nearer]], at[strays[nearer]], nearest[strays[nearer]] = distance[nearer], chainage[nearer], number
    for number, (name, share) in enumerate(shares.items()):
        others = unnamed[(nearest[unnamed] == number) & np.isfinite(least[unnamed])]
        for strays, is_named in (
            (named[name][nearest[named[name]] == number], True),
            (others[np.argsort(least[others])][:MAX_STRAYS], False),
        ):
            share.strays.extend(Stray(float(least[i]), int(i), float(at[i]), is_named) for i in strays)
