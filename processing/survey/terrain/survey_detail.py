"""How coarse the survey behind a raster was. Small cells would hide that, so the raster carries it to the result."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...engine.units import Unit

KEYS = ("TOWER_SPOTTER_CONTOUR_INTERVAL_M", "TOWER_SPOTTER_POINT_SPACING_M")  # in the raster's metadata
SPARSE = 10.0  # metres between a cloud's ground points


class SurveyDetail(NamedTuple):
    """In metres; 0 where the survey had no contours, or no cloud."""

    contour_interval: float = 0.0
    point_spacing: float = 0.0

    @classmethod
    def from_dataset(cls, dataset: Any) -> SurveyDetail:
        """Returns what a GDAL dataset says of its survey. Most say nothing."""
        try:
            values = [float(dataset.GetMetadataItem(key) or 0) for key in KEYS] if dataset else []
        except ValueError:
            return cls()
        return cls(*(value if 0 < value < math.inf else 0.0 for value in values))

    def metadata(self) -> dict[str, str]:
        return {key: f"{value:.6g}" for key, value in zip(KEYS, self) if value}

    def warnings(self, title: str, unit: Unit) -> Iterator[str]:
        """Yields what the ground of the raster called `title` may hide."""
        if self.contour_interval:
            yield (
                f"{title} was made from contours that are {unit.show(self.contour_interval, 2)} apart in height. "
                "Hilltops and spurs come out flat, so the real ground may be up to that much higher; add spot heights "
                "to the survey."
            )
        if self.point_spacing > SPARSE:
            yield (
                f"{title} was made from ground points that are about {unit.show(self.point_spacing)} apart, which "
                "hide ridges and banks, so real clearances may be much less than those shown; use a denser survey "
                "before building."
            )
