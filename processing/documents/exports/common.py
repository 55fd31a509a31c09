"""What the formats share."""

from __future__ import annotations

import html
import re
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...engine.design import Design
from ...engine.span_geometry import sample_conductor
from ...engine.verdict import CheckedSpan
from ...survey.crs.coordinates import crs_text
from ...survey.crs.datum import datum_of
from ...survey.route.alignment import Alignment

SEGMENTS = 64  # the chords then lie above a conductor by a four-thousandth of its sag
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    return html.escape(_NOT_IN_XML.sub(" ", text))


def longitude_latitude(alignment: Alignment, chainage: Any) -> np.ndarray:
    """Returns places in WGS 84; NaN for a route in a local system that has no place on the globe."""
    xy = alignment.xy(chainage)
    if datum_of(crs_text(alignment.crs)) is None:
        return np.full_like(xy, np.nan)
    return alignment.to_crs(xy, QgsCoordinateReferenceSystem("EPSG:4326"))


def conductor_points(span: CheckedSpan, design: Design, cold: bool = False) -> np.ndarray:
    """Returns a span's chainages and levels, in metres; none where a tower stands on unknown ground."""
    points = np.concatenate(sample_conductor([span], design, SEGMENTS, cold)).T
    return points if np.isfinite(points).all() else points[:0]
