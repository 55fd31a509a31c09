"""What lies under the line: ground, clearance line, obstacles, crossings and no-tower zones."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from qgis.PyQt.QtGui import QPainter

from ...engine.design import Rules
from ...engine.profile import Profile
from .painting import fill, peaks, pen, stroke, unsmoothed
from .theme import Theme, tint
from .viewport import Window

ZONE_DEPTH = 7.0  # pixels of the strip under the ground that marks a no-tower zone
MIN_ALONG_FOR_SIDES = 0.08  # pixels to a metre, below which the ground to the sides would only blur the line
FLOOR_DASHES = (6.0, 3.0)
SIDE_DASHES = {"left": (1.5, 2.0), "right": (7.0, 2.0, 1.5, 2.0), "higher": (1.5, 2.0)}


class Land(NamedTuple):
    """A level at each elevation point, NaN where there is no such thing; None where there is none on the route."""

    rules: Rules
    floor: np.ndarray
    obstacle: np.ndarray | None
    surface: np.ndarray | None
    crossing: np.ndarray | None
    no_tower: np.ndarray | None
    holes: list[tuple[float, float]]
    sides: dict[str, np.ndarray]  # the ground under the outer conductors, by a key of SIDE_DASHES


_lands: WeakKeyDictionary[Profile, Land] = WeakKeyDictionary()


def land_of(profile: Profile, rules: Rules) -> Land:
    """Returns the levels to draw, worked out once and kept for as long as the profile lives."""
    land = _lands.get(profile)
    if land is None or land.rules != rules:

        def only(where: np.ndarray, levels: np.ndarray) -> np.ndarray | None:
            levels = np.where(where, levels, np.nan)
            return None if np.isnan(levels).all() else levels

        floor = profile.floor(rules)
        land = _lands[profile] = Land(
            rules,
            floor,
            obstacle=only(~profile.is_surface, profile.top),
            surface=only(profile.is_surface, np.maximum(profile.top, profile.ground)),
            crossing=only(
                np.isfinite(profile.crossing), profile.ground + np.maximum(profile.crossing, rules.clearance)
            ),
            no_tower=only(profile.no_tower, profile.ground),
            holes=_holes(profile, floor),
            sides=side_ground(profile),
        )
    return land


def side_ground(profile: Profile) -> dict[str, np.ndarray]:
    """Returns the ground to the left and right; of an older result, which lacks those, that of the higher side."""
    sides = {side: at for side, at in (("left", profile.left), ("right", profile.right)) if np.isfinite(at).any()}
    return {"higher": profile.highest} if not sides and (profile.highest > profile.ground).any() else sides


def paint_land(painter: QPainter, window: Window, profile: Profile, rules: Rules, theme: Theme) -> None:
    part = profile.between(window.start, window.end)
    chainage = profile.chainage[part]
    if len(chainage) < 2:
        return
    land, within = land_of(profile, rules), np.clip(chainage, window.start, window.end)
    pixels, crowded = window.x(within), len(chainage) > window.rect.width() / 2
    is_far_out = window.along < MIN_ALONG_FOR_SIDES

    def visible(levels: np.ndarray) -> np.ndarray:
        cut = levels[part].copy()
        cut[[0, -1]] = np.interp(within[[0, -1]], chainage, cut)
        return cut

    ground = visible(profile.ground)

    def trace(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the x and y of a line, and the y of the ground under it."""
        cut = visible(levels)
        keep = peaks(pixels, cut) if crowded else slice(None)
        return pixels[keep], window.y(cut[keep]), window.y(ground[keep])

    with unsmoothed(painter):
        for levels, colour in (
            (land.surface, theme.surface),
            (land.crossing, tint(theme.crossing, 0.4)),
            (land.obstacle, theme.obstacle),
        ):
            if levels is not None:
                fill(painter, *trace(levels), colour)
        x, y, _ = trace(profile.ground)
        fill(painter, x, y, np.maximum(y, window.rect.bottom()), theme.earth)
        if land.no_tower is not None:
            zone_x, zone_y, _ = trace(land.no_tower)
            fill(painter, zone_x, zone_y, zone_y + ZONE_DEPTH, theme.no_tower)
    for side, levels in () if is_far_out else land.sides.items():
        stroke(painter, *trace(levels)[:2], pen(theme.ground, 0.9, SIDE_DASHES[side]))
    stroke(painter, x, y, pen(theme.ground, 1.4))
    stroke(painter, *trace(land.floor)[:2], pen(theme.floor, 1.0, FLOOR_DASHES))


def _holes(profile: Profile, floor: np.ndarray) -> list[tuple[float, float]]:
    """Returns each hole, from the last known point before it to the first after it, since no line joins those."""
    unknown = np.isnan(floor)
    return profile.runs(unknown | np.r_[unknown[1:], False] | np.r_[False, unknown[:-1]])
