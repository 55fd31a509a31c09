"""The ellipsoid under a CRS, and local conformal projections of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from osgeo import osr

from .coordinates import wkt_text


@dataclass(frozen=True)
class Datum:
    geographic: str  # the definition of its geographic CRS
    radians: float  # per unit of that CRS, which may be the grad
    semi_major: float
    semi_minor: float

    def to_geocentric(self, lon_lat: np.ndarray) -> np.ndarray:
        lon, lat = lon_lat.T * self.radians
        a, b, cos, sin = self.semi_major, self.semi_minor, np.cos(lat), np.sin(lat)
        normal = a * a / np.hypot(a * cos, b * sin)
        return (normal * np.array([cos * np.cos(lon), cos * np.sin(lon), (b / a) ** 2 * sin])).T

    def shift_to(self, lon_lat: np.ndarray, target: Datum) -> np.ndarray:
        """Returns the same places on another datum, by the shift that GDAL finds best there; NaN if it has none."""
        ends = _read_reference(self.geographic), _read_reference(target.geographic)
        for end in ends:
            end.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        try:
            moved = np.array(osr.CoordinateTransformation(*ends).TransformPoints(lon_lat.tolist()))[:, :2]
        except (RuntimeError, TypeError):
            return np.full(lon_lat.shape, np.nan)
        return np.where(np.isfinite(moved), moved, np.nan)

    def conformal_projections(self, earth: np.ndarray) -> Iterator[str]:
        """Yields definitions of planes around these geocentric points, the usual one first."""
        centre = (earth.min(axis=0) + earth.max(axis=0)) / 2
        # On a round degree, true to 0.004 %: neighbours then share one CRS, which QGIS is slow to make and never frees.
        yield _define_projection(self.geographic, "SetTM", 0.0, float(round(_lat_lon(centre)[1])), 1.0)
        # That is true for 280 km to either side. A route that is wider gets a Mercator along its own axis.
        middle, axis = np.linalg.svd(earth, full_matrices=False)[2][:2]
        middle *= np.sign(middle @ centre)
        east = np.cross([0, 0, 1], middle)
        azimuth = math.degrees(math.atan2(axis @ east, axis @ np.cross(middle, east)))
        azimuth = min(max((azimuth + 90) % 180 - 90, -89.9), 89.9)  # the projection is undefined at 90 degrees
        yield _define_projection(self.geographic, "SetHOM", *_lat_lon(middle), azimuth, azimuth, 0.9995)


@lru_cache(maxsize=64)
def datum_of(definition: str) -> Datum | None:
    """Returns the datum of a CRS, or None if it is not tied to the earth."""
    reference = _read_reference(definition)
    if not (reference.IsGeographic() or reference.IsProjected()):
        return None
    base = reference.CloneGeogCS()
    return Datum(_write_definition(base), base.GetAngularUnits(), base.GetSemiMajor(), base.GetSemiMinor())


@lru_cache(maxsize=64)
def metres_per_unit(definition: str) -> float:
    """Returns the unit of a CRS's x and y. Of a compound CRS, GDAL 3.3 would give that of its heights."""
    return float(_read_reference(horizontal_part(definition)).GetLinearUnits())


def horizontal_part(definition: str) -> str:
    """Returns the definition of a compound CRS without its heights, and any other as it is."""
    reference = _read_reference(definition)
    if not reference.IsCompound():
        return definition
    reference.DemoteTo2D(None)  # StripVertical needs GDAL 3.6
    return _write_definition(reference)


@lru_cache(maxsize=64)
def _define_projection(geographic: str, method: str, *parameters: float) -> str:
    reference = _read_reference(geographic)
    getattr(reference, method)(*parameters, 0.0, 0.0)
    reference.SetLinearUnits("metre", 1.0)
    return _write_definition(reference)


def _lat_lon(point: np.ndarray) -> tuple[float, float]:
    x, y, z = point
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def _read_reference(definition: str) -> osr.SpatialReference:
    """Reads a CRS. Of a compound one, GDAL gives the horizontal part's kind and datum."""
    reference = osr.SpatialReference()
    reference.SetFromUserInput(definition.removeprefix("WKT:"))
    return reference


def _write_definition(reference: osr.SpatialReference) -> str:
    return wkt_text(reference.ExportToWkt(["FORMAT=WKT2_2018"]))
