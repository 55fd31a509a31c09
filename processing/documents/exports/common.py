"""What the formats share."""

from __future__ import annotations

import html
import re

import numpy as np

from ...engine.design import Design
from ...engine.span_geometry import sample_conductor
from ...engine.verdict import CheckedSpan

SEGMENTS = 64  # the chords then lie above a conductor by a four-thousandth of its sag
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    return html.escape(_NOT_IN_XML.sub(" ", text))


def conductor_points(span: CheckedSpan, design: Design, cold: bool = False) -> np.ndarray:
    """Returns a span's chainages and levels, in metres; none where a tower stands on unknown ground."""
    points = np.concatenate(sample_conductor([span], design, SEGMENTS, cold)).T
    return points if np.isfinite(points).all() else points[:0]
