"""The paper, the scales, and where each part of a sheet goes. Sizes are in pixels of a fifth of a millimetre."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from qgis.PyQt.QtCore import QRectF

from ...engine.errors import InputError, nearest_hint
from ...engine.units import METRE, Unit, plain

PAGES = {  # landscape, in millimetres
    "A4": (297.0, 210.0),
    "A3": (420.0, 297.0),
    "A2": (594.0, 420.0),
    "A1": (841.0, 594.0),
    "A0": (1189.0, 841.0),
    "Letter": (279.4, 215.9),
    "Tabloid": (431.8, 279.4),
    "ANSI D": (863.6, 558.8),
}
MIN_ALONG, MIN_UP, MAX_SCALE = 100, 10, 1_000_000
PER_MM = 5
TEXT, SMALL, TINY = 13, 11, 10
MARGIN, BANNER, FOOT, BAND, HEADINGS = 50, 26, 140, 15, 112
BANDS = 10
PLAN_SHARE, MIN_PLAN = 0.16, 150  # of the height inside the border
PROPOSED_SPAN = 40.0  # millimetres of paper that a usual span should have
METRIC_SCALES = (500, 1000, 2000, 2500, 5000, 10_000)
IMPERIAL_SCALES = (600, 1200, 2400, 4800, 6000, 12_000)  # 1 in = 50, 100, 200, 400, 500 and 1,000 ft


@dataclass(frozen=True)
class SheetFormat:
    """The paper and the scales. `along` and `up` are the scales' denominators."""

    page: str = "A3"
    along: float = 2000
    up: float = 200

    def __post_init__(self) -> None:
        if self.page not in PAGES:
            raise InputError(f"The page size '{self.page}' is unknown; {nearest_hint(self.page, PAGES)}")
        for name, scale, finest in (("horizontal", self.along, MIN_ALONG), ("vertical", self.up, MIN_UP)):
            if not finest <= scale <= MAX_SCALE:
                raise InputError(
                    f"The {name} scale is {scale:g}; give the number after '1:', from {finest} to {MAX_SCALE:,}."
                )


def propose_format(length: float, usual_span: float, unit: Unit) -> SheetFormat:
    """Returns the usual scales that take the fewest sheets for a line while its spans keep room for their labels.

    A short line gets the finest at which it fits on one sheet. The vertical scale is ten times the horizontal.
    """
    page, scales = ("A3", METRIC_SCALES) if unit == METRE else ("Tabloid", IMPERIAL_SCALES)
    legible = [scale for scale in scales if 1000 * usual_span / scale >= PROPOSED_SPAN] or [scales[0]]
    width = 0.9 * areas_of(page, has_banner=False).profile.width()
    along = next((scale for scale in legible if length * pixels_per_metre(scale) <= width), legible[-1])
    return SheetFormat(page, along, along // 10)


def scales_from(asked: float, unit: Unit) -> Iterator[float]:
    """Yields the scale that was asked for, and then each coarser one that a scale rule in this unit has."""
    yield asked
    steps = (1, 1.5, 2, 2.5, 3, 4, 5, 7.5) if unit == METRE else (1.2, 2.4, 3.6, 4.8, 6, 7.2, 9.6)
    for power in count(1):
        yield from (scale for step in steps if (scale := round(step * 10**power)) > asked)


class Areas(NamedTuple):
    """A sheet's parts, from top to bottom. The profile, bands and plan leave a column on the left for headings."""

    border: QRectF
    banner: QRectF
    profile: QRectF
    bands: QRectF
    plan: QRectF
    foot: QRectF  # the key, the notes and the title block

    @property
    def body(self) -> QRectF:
        """Returns all that lies between the banner and the foot."""
        return QRectF(self.banner.bottomLeft(), self.foot.topRight())


def areas_of(page: str, has_banner: bool) -> Areas:
    width, height = (side * PER_MM - 2 * MARGIN for side in PAGES[page])
    border = QRectF(MARGIN, MARGIN, width, height)
    heights = [BANNER if has_banner else 0, 0.0, BANDS * BAND, max(round(PLAN_SHARE * height), MIN_PLAN), FOOT]
    heights[1] = height - sum(heights)
    rows, top = [], border.top()
    for indent, tall in zip((0, HEADINGS, HEADINGS, HEADINGS, 0), heights):
        rows.append(QRectF(MARGIN + indent, top, width - indent, tall))
        top += tall
    return Areas(border, *rows)


def pixels_per_metre(scale: float) -> float:
    return 1000 * PER_MM / scale


def scale_text(scale: float) -> str:
    return f"1:{plain(scale, 2).replace(',', '')}"
