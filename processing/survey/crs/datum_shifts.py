"""The way from one datum to another. Without the grid file of its preferred shift, QGIS may apply none at all."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCoordinateTransformContext

from .coordinates import crs_text, transform_between, transform_points
from .datum import Datum, datum_of

SAME_SHIFT = 15.0  # metres: published shifts between two datums may differ by nearly this much


def steps_along(
    way: Sequence[QgsCoordinateReferenceSystem], context: QgsCoordinateTransformContext
) -> list[QgsCoordinateTransform]:
    return [step for a, b in zip(way, way[1:]) for step in transform_between(a, b, context)]


def way_between(
    xy: np.ndarray,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> list[QgsCoordinateReferenceSystem]:
    """Returns the systems to pass after `source`: WGS 84 too, if that is right here and QGIS's direct way is not."""
    own, other = datum_of(crs_text(source)), datum_of(crs_text(target))
    if own is None or other is None or own == other:
        return [target]
    ways = [target], [QgsCoordinateReferenceSystem("EPSG:4326"), target]
    direct, detour = (transform_points(xy, steps_along([source, *way], context)) for way in ways)
    if not math.dist(*on_earth(np.vstack([direct, detour]), target, other, context)) > SAME_SHIFT:
        return [target]
    errors = [shift_error(xy, source, end, target, context) for end in (direct, detour)]
    return ways[1] if errors[0] > SAME_SHIFT >= errors[1] else ways[0]


def shift_error(
    xy: np.ndarray,
    source: QgsCoordinateReferenceSystem,
    moved: np.ndarray,
    target: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> float:
    """Returns how far `moved` lies from where GDAL's best shift puts `xy`; 0 without one, or if the user chose."""
    own, other = datum_of(crs_text(source)), datum_of(crs_text(target))
    if own is None or other is None or own == other or context.hasTransform(source, target):
        return 0.0
    steps = transform_between(source, QgsCoordinateReferenceSystem(own.geographic), context)
    known = other.to_geocentric(own.shift_to(transform_points(xy, steps), other))
    return float(np.nan_to_num(math.dist(known[0], on_earth(moved, target, other, context)[0])))


def on_earth(
    xy: np.ndarray, crs: QgsCoordinateReferenceSystem, datum: Datum, context: QgsCoordinateTransformContext
) -> np.ndarray:
    """Returns points as (n, 3) metres from the earth's centre, where no pole or meridian is special."""
    geographic = crs if crs.isGeographic() else QgsCoordinateReferenceSystem(datum.geographic)
    return datum.to_geocentric(transform_points(xy, transform_between(crs, geographic, context)))
