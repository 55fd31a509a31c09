"""The coordinates in which documents give places: a grid for staking, and longitude and latitude."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsUnitTypes

from ..survey.crs.coordinates import crs_text
from ..survey.crs.datum import datum_of
from ..survey.route.alignment import Alignment


def longitude_latitude(alignment: Alignment, chainage: Any) -> np.ndarray:
    """Returns places in WGS 84; NaN for a route in a local system that has no place on the globe."""
    xy = alignment.xy(chainage)
    if datum_of(crs_text(alignment.crs)) is None:
        return np.full_like(xy, np.nan)
    return alignment.to_crs(xy, QgsCoordinateReferenceSystem("EPSG:4326"))


def grid_of(alignment: Alignment) -> QgsCoordinateReferenceSystem:
    """Returns the route's CRS; for a route in degrees, the UTM zone of its middle."""
    if not alignment.crs.isGeographic():
        return alignment.crs
    longitude, latitude = longitude_latitude(alignment, alignment.length / 2)[0]
    zone = int((longitude + 180) % 360 // 6) + 1
    return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}")


def grid_unit(grid: QgsCoordinateReferenceSystem) -> str:
    """Returns the short name of a grid's unit, such as 'm' or 'ft'."""
    return str(QgsUnitTypes.toAbbreviatedString(grid.mapUnits()))


def grid_places(alignment: Alignment, chainage: Any) -> np.ndarray:
    """Returns the (n, 2) eastings and northings at these chainages, in the grid of `grid_of`."""
    return alignment.to_crs(alignment.xy(chainage), grid_of(alignment))
