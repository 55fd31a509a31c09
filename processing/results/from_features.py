"""From a result's features back to the engine's profile and layout."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature

from ..engine.design import Design, TowerType
from ..engine.errors import InputError
from ..engine.layout import ERROR, WARNING, Problem, Tower
from ..engine.profile import Profile
from ..survey.route.alignment import Alignment
from ..survey.towers.match_type import as_edited, described, tower_type
from ..survey.towers.snapping import snap
from ..survey.towers.tower_layer import NOTICEABLE_MOVE, SNAP_DISTANCE
from ..survey.vector.attributes import text_of

UNMOVED = 0.002  # metres: what a round trip through another CRS or a text format may shift a point
PROFILE_CELLS = ("chainage", "ground", "high_gnd", "top", "crossing", "surface", "no_tower", "extra_cost")


class TowerRow(NamedTuple):
    """A feature of the towers layer, in the layer's CRS and the design's unit. A missing number is NaN."""

    feature: int
    x: float
    y: float
    route: str
    stamp: str
    chainage: float
    cost: float
    pinned: bool
    cells: tuple[Any, Any, Any]  # tower, height, kind

    @classmethod
    def of(cls, feature: QgsFeature) -> TowerRow:
        point = feature.geometry().vertexAt(0)
        return cls(
            feature.id(),
            point.x(),
            point.y(),
            text_of(feature["route"]),
            text_of(feature["stamp"]),
            _number(feature["chainage"]),
            _number(feature["cost"]),
            _number(feature["pinned"]) > 0,
            (feature["tower"], feature["height"], feature["kind"]),
        )


class Placed(NamedTuple):
    """`towers` are in order of chainage, and `features` are their ids. `faults` are the errors' rules, by id."""

    towers: list[Tower]
    features: list[int]
    faults: dict[int, str]
    notes: list[Problem]


def profile_from(features: Iterable[QgsFeature], points: int, alignment: Alignment, design: Design) -> Profile | None:
    """None unless there are just so many points, each with its own chainage."""
    table = np.array([[_number(feature[name]) for name in PROFILE_CELLS] for feature in features], float)
    if len(table) != points:
        return None
    table = table[np.argsort(table[:, 0])].T
    chainage, ground, highest, top, crossing = table[:5] * design.unit.metres
    is_surface, no_tower, extra_cost = np.nan_to_num(table[5:])
    if not (np.diff(chainage) > 0).all():
        return None
    return Profile(chainage, ground, alignment.angle_points, highest, top, is_surface, crossing, no_tower, extra_cost)


def place_towers(
    rows: Sequence[TowerRow],
    crs: QgsCoordinateReferenceSystem | None,
    alignment: Alignment,
    profile: Profile,
    design: Design,
) -> Placed:
    """A tower stands where its point is, whatever its `chainage` says."""
    placed, unit = Placed([], [], {}, []), design.unit
    angles = [0.0, *(point.angle for point in alignment.angle_points), 0.0]

    names = {"", *(tower.name.casefold() for tower in design.catalogue)}

    def note(row: TowerRow, at: float, severity: str, rule: str, words: str) -> None:
        placed.notes.append(Problem(at, at, severity, rule, f"{unit.show(at)}, feature {row.feature}: {words}"))
        if severity == ERROR:
            placed.faults.setdefault(row.feature, rule)

    for row, at, away in sorted(_positions(rows, crs, alignment, design), key=lambda position: position[1]):
        if away > SNAP_DISTANCE:
            where = f"is {unit.show(away)} off the route" if math.isfinite(away) else "has no place on the map"
            note(row, at, ERROR, "off_route", f"the tower {where}, so it is left out; put it back or delete it.")
            continue
        corner = int(np.argmin(np.abs(alignment.chainages - at)))
        at_corner = abs(alignment.chainages[corner] - at) <= UNMOVED
        try:
            chosen, remarks = _type(
                row, angles[corner] * at_corner, at_corner and corner in (0, len(angles) - 1), profile, design
            )
        except InputError as error:
            note(row, at, ERROR, "tower", f"the tower is left out. {error}")
            continue
        is_known = text_of(row.cells[0]).casefold() in names
        for remark in remarks:
            note(row, at, WARNING if is_known else ERROR, "tower", f"{remark}.")
        if away > NOTICEABLE_MOVE:
            words = f"the tower is {unit.show(away, 1)} off the route, and its figures are those on it; put it back."
            note(row, at, ERROR, "off_route", words)
        placed.towers.append(Tower(at, chosen, row.pinned))
        placed.features.append(row.feature)
    return placed


def _positions(
    rows: Sequence[TowerRow], crs: QgsCoordinateReferenceSystem | None, alignment: Alignment, design: Design
) -> Iterator[tuple[TowerRow, float, float]]:
    """Each row's chainage, and how far from there it is drawn. The field is exact for a tower that was not moved."""
    xy = alignment.from_crs([(row.x, row.y) for row in rows], crs)
    hints = np.array([row.chainage for row in rows]) * design.unit.metres
    at = np.clip(np.nan_to_num(hints), 0, alignment.length)
    away = np.nan_to_num(np.hypot(*(alignment.xy(at) - xy).T), nan=np.inf, posinf=np.inf)
    moved = np.flatnonzero((away > UNMOVED) & np.isfinite(away))
    for i, chainage, _ in snap(alignment, xy[moved], hints[moved], NOTICEABLE_MOVE):
        at[moved[i]], away[moved[i]] = chainage, math.dist(alignment.xy(chainage)[0], xy[moved[i]])
    return zip(rows, at.tolist(), away.tolist())


def _type(row: TowerRow, angle: float, at_end: bool, profile: Profile, design: Design) -> tuple[TowerType, list[str]]:
    said = described(*row.cells, design.unit)
    if math.isfinite(row.chainage):
        zone_cost = profile.extra_cost[profile.nearest(design.unit.to_metres(row.chainage))]
        said = as_edited(said, row.cost - zone_cost, design)
    return tower_type(design, said, angle, at_end)


def _number(cell: Any) -> float:
    """Formats that keep no field types may give a number back as text."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return math.nan
