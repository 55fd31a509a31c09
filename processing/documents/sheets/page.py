"""The paper, the scales, and where each part of a sheet goes. Sizes are in pixels of a fifth of a millimetre."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from qgis.PyQt.QtCore import QRectF

from ...engine.errors import InputError, nearest_hint
from ...engine.units import plain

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
TEXT = 13
MARGIN, BANNER, TITLE_BLOCK, PLAN, BAND, HEADINGS = 50, 26, 104, 96, 22, 112
BANDS = 4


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


class Areas(NamedTuple):
    """A sheet's parts, from top to bottom. The profile, bands and plan leave a column on the left for headings."""

    border: QRectF
    banner: QRectF
    profile: QRectF
    bands: QRectF
    plan: QRectF
    title_block: QRectF


def areas_of(page: str, has_banner: bool) -> Areas:
    width, height = (side * PER_MM - 2 * MARGIN for side in PAGES[page])
    border = QRectF(MARGIN, MARGIN, width, height)
    heights = [BANNER if has_banner else 0, 0.0, BANDS * BAND, PLAN, TITLE_BLOCK]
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
