"""The words that people use for the kinds of tower and for their heights, in catalogues and layers alike."""

from __future__ import annotations

import re

from .design import KINDS, SUSPENSION, TENSION, TERMINAL
from .errors import InputError, nearest_hint

# Headings are bare lower-case letters, as `split_heading` gives them, and the best comes first.
ATTACHMENT_HEIGHTS = (
    *("attachmentheight", "attachheight", "heightofattachment", "lowestattachmentheight", "clampheight"),
    *("conductorheight", "lowestconductorheight", "bottomconductorheight", "heighttolowestconductor"),
)
DOUBTFUL_HEIGHTS = ("towerheight",)  # as often the peak's as the clamp's
OVERALL_HEIGHTS = ("totalheight", "overallheight", "peakheight", "topheight", "structureheight", "poleheight")
HEIGHT_HEADINGS = (*ATTACHMENT_HEIGHTS, "height", *DOUBTFUL_HEIGHTS)
KIND_HEADINGS = ("kind", "towerkind", "type", "towertype")

_KINDS = {
    **dict.fromkeys(("suspension", "tangent", "intermediate", "straightline"), SUSPENSION),
    **dict.fromkeys(("runningangle", "anglesuspension", "suspensionangle"), SUSPENSION),
    **dict.fromkeys(("tension", "strain", "angle", "anchor", "section", "deviation"), TENSION),
    **dict.fromkeys(("angletension", "tensionangle", "anglestrain", "strainangle"), TENSION),
    **dict.fromkeys(("terminal", "termination", "deadend", "end"), TERMINAL),
}


def kind_of(word: str) -> str | None:
    """Returns the one of `KINDS` that a word such as 'Tangent' or 'Dead-end tower' means, or None."""
    letters = re.sub(r"[\W_]", "", word.casefold())
    return _KINDS.get(re.sub(r"(tower|pole|pylon|structure|support)s?$", "", letters))


def read_kind(word: str) -> str:
    """Returns the one of `KINDS` that a word means. Raises `InputError` if it means none."""
    kind = kind_of(word)
    if kind is None:
        raise InputError(f"The kind '{word}' is unknown; {nearest_hint(word.casefold(), KINDS)}")
    return kind
