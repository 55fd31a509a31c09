"""The part of a profile that a rectangle shows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from qgis.PyQt.QtCore import QPointF, QRectF

from ...engine.curves import Numbers

MIN_EXTENT, MAX_EXTENT = 1.0, 1e7  # metres that zooming may show along either axis


@dataclass(frozen=True)
class Window:
    """Chainages `start` to `end` and levels `low` to `high`, in metres, fill `rect`, in the painter's pixels."""

    rect: QRectF
    start: float
    end: float
    low: float
    high: float

    @cached_property
    def along(self) -> float:
        """Returns the pixels per metre of chainage."""
        return float(max(self.rect.width(), 1.0) / (self.end - self.start))

    @cached_property
    def up(self) -> float:
        """Returns the pixels per metre of level."""
        return float(max(self.rect.height(), 1.0) / (self.high - self.low))

    @property
    def exaggeration(self) -> float:
        return self.up / self.along

    def x(self, chainage: Numbers) -> Numbers:
        return self.rect.left() + (chainage - self.start) * self.along

    def y(self, level: Numbers) -> Numbers:
        return self.rect.bottom() - (level - self.low) * self.up

    def chainage(self, x: Numbers) -> Numbers:
        return self.start + (x - self.rect.left()) / self.along

    def level(self, y: Numbers) -> Numbers:
        return self.low + (self.rect.bottom() - y) / self.up

    def point(self, chainage: float, level: float) -> QPointF:
        return QPointF(self.x(chainage), self.y(level))

    def panned(self, dx: float, dy: float) -> Window:
        """Returns the window after its content is dragged by so many pixels."""
        along, up = dx / self.along, dy / self.up
        return Window(self.rect, self.start - along, self.end - along, self.low + up, self.high + up)

    def zoomed(self, about: QPointF, along: float, up: float) -> Window:
        """Returns the window magnified by a factor on each axis, keeping what is at the pixel `about` there."""
        start, end = _zoom(self.start, self.end, self.chainage(about.x()), along)
        return Window(self.rect, start, end, *_zoom(self.low, self.high, self.level(about.y()), up))

    def exaggerated(self, times: float) -> Window:
        """Returns the window with this vertical exaggeration, about the same middle level."""
        return self.zoomed(self.rect.center(), 1.0, times / self.exaggeration)

    def fitted(self, low: float, high: float, below: float, above: float) -> Window:
        """Returns the window whose height these levels fill, but for so many pixels below and above them."""
        height = max(self.rect.height(), 1.0)
        shrink = min(1.0, 0.5 * height / max(below + above, 1.0))
        per_pixel = max(high - low, MIN_EXTENT) / (height - (below + above) * shrink)
        low -= below * shrink * per_pixel
        return replace(self, low=low, high=low + height * per_pixel)


def _zoom(first: float, last: float, about: float, factor: float) -> tuple[float, float]:
    share = min(max((last - first) / factor, MIN_EXTENT), MAX_EXTENT) / (last - first)
    return about + (first - about) * share, about + (last - about) * share
