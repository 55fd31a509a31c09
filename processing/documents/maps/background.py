"""What a map shows under the line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .chosen_layers import ChosenLayers
from .land_map import LandLayer


class Background(NamedTuple):
    """The layers that the user chose, if any; or else the run's own land."""

    land: Sequence[LandLayer] = ()
    chosen: ChosenLayers | None = None


BLANK = Background()
