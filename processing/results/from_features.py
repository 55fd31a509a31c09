"""From a result's features back to the engine's profile and layout."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature

from ..engine.design import Design
from ..engine.errors import InputError
from ..engine.layout import ERROR, WARNING, Problem, Tower
from ..engine.profile import Profile
from ..engine.side_floors import SPOILT, SideFloors
from ..survey.route.alignment import Alignment
from ..survey.towers.match_type import tower_type
from ..survey.towers.snapping import snap
from ..survey.towers.tower_layer import NOTICEABLE_MOVE, SNAP_DISTANCE
from ..survey.towers.tower_point import TowerPoint
from ..survey.vector.attributes import number_of, text_of
from .record import RouteRecord
from .schema import PROFILE

UNMOVED = 0.002  # metres: what a round trip through another CRS or a text format may shift a point
# A Profile's arrays, each with its column. An empty length is unknown, and any other empty cell is zero.
LENGTHS = {name: name for name in ("chainage", "ground", "top", "crossing")}
LENGTHS.update(highest="high_gnd", left="left_gnd", right="right_gnd")
OTHERS = {"is_surface": "surface", **{name: name for name in ("no_tower", "extra_cost", "no_line", "cost_km")}}


class Placed(NamedTuple):
    """The `towers` in order of chainage, with their ids in `features` and errors' rules in `faults`."""

    towers: list[Tower]
    features: list[int]
    faults: dict[int, str]
    notes: list[Problem]


def profile_from(
    features: Sequence[QgsFeature], recorded: RouteRecord, alignment: Alignment, design: Design
) -> Profile | None:
    """Returns a route's profile, or None unless it has as many points as recorded, each with its own chainage."""
    if len(features) != recorded.points:
        return None
    cells = PROFILE.read_columns(sorted(features, key=lambda feature: number_of(feature["chainage"])))
    values: dict[str, Any] = {name: _numbers(cells[column]) * design.unit.metres for name, column in LENGTHS.items()}
    values.update({name: np.nan_to_num(_numbers(cells[column])) for name, column in OTHERS.items()})
    if not (np.diff(values["chainage"]) > 0).all():
        return None
    if (size := recorded.side_floors) is not None:
        texts = [cell if isinstance(cell, str) else None for cell in cells["side_floor"]]
        values["side_floors"] = floors = SideFloors.from_texts(size.reach, size.radii, texts)
        if len(floors.points) != size.rows:  # a row that was emptied would leave its hillside unchecked
            raise InputError(SPOILT)
    return Profile(angle_points=alignment.angle_points, landmarks=recorded.landmarks, **values)


def _numbers(cells: Sequence[Any]) -> np.ndarray:
    return np.array([cell if type(cell) is float else number_of(cell) for cell in cells], float)


def place_towers(
    rows: Sequence[TowerPoint],
    crs: QgsCoordinateReferenceSystem | None,
    alignment: Alignment,
    profile: Profile,
    design: Design,
) -> Placed:
    """Places each tower where its point is, whatever its `chainage` says."""
    placed, unit = Placed([], [], {}, []), design.unit
    angles = [0.0, *(point.angle for point in alignment.angle_points), 0.0]
    names = {"", *(tower.name.casefold() for tower in design.catalogue)}

    def note(row: TowerPoint, at: float, severity: str, rule: str, words: str) -> None:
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
        angle, at_end = (angles[corner], corner in (0, len(angles) - 1)) if at_corner else (0.0, False)
        try:
            chosen, remarks = tower_type(design, row.describe(design, profile), angle, at_end)
        except InputError as error:
            note(row, at, ERROR, "tower", f"the tower is left out. {error}")
            continue
        is_known = text_of(row.cells[0]).casefold() in names
        for remark in remarks:
            note(row, at, WARNING if is_known else ERROR, "tower", f"{remark}.")
        if away > NOTICEABLE_MOVE:
            words = f"the tower is {unit.show(away, 1)} off the route, and its figures are those on it; put it back."
            note(row, at, ERROR, "off_route", words)
        placed.towers.append(Tower(at, chosen, row.pinned, row.place_pinned))
        placed.features.append(row.feature)
    return placed


def _positions(
    rows: Sequence[TowerPoint], crs: QgsCoordinateReferenceSystem | None, alignment: Alignment, design: Design
) -> Iterator[tuple[TowerPoint, float, float]]:
    """Yields each row, its chainage, and how far from there it is drawn. An unmoved tower's field is exact."""
    xy = alignment.from_crs([(row.x, row.y) for row in rows], crs)
    hints = np.array([row.chainage for row in rows]) * design.unit.metres
    at = np.clip(np.nan_to_num(hints), 0, alignment.length)
    away = np.nan_to_num(np.hypot(*(alignment.xy(at) - xy).T), nan=np.inf, posinf=np.inf)
    moved = np.flatnonzero((away > UNMOVED) & np.isfinite(away))
    for i, chainage, _ in snap(alignment, xy[moved], hints[moved], NOTICEABLE_MOVE):
        at[moved[i]], away[moved[i]] = chainage, math.dist(alignment.xy(chainage)[0], xy[moved[i]])
    return zip(rows, at.tolist(), away.tolist())
