"""The shape of a hanging conductor.

The frame has its origin at a span's first attachment, x along the line and z up. `run` and `rise` lead to the other
attachment. `c` is the catenary constant, horizontal tension over weight per length. Arguments broadcast.

Curves of one constant that leave one point never cross again, so one number, the *steepness*, orders them: a steeper
curve is higher everywhere. That is what lets the search find every feasible span with a running maximum.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

Numbers = Any  # a float or an array of them


class Curve(ABC):
    name: str

    @abstractmethod
    def low_point(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        """Returns the x of the curve's lowest point, which may lie outside the span."""

    @abstractmethod
    def height(self, c: Numbers, low: Numbers, x: Numbers) -> Numbers:
        """Returns the z at x of the curve whose lowest point is at `low`."""

    @abstractmethod
    def where_slope(self, c: Numbers, low: Numbers, slope: Numbers) -> Numbers:
        """Returns the x at which that curve has this slope."""

    @abstractmethod
    def steepness(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        """Returns the steepness of the curve through (run, rise)."""

    @abstractmethod
    def rise(self, c: Numbers, run: Numbers, steepness: Numbers) -> Numbers:
        """Returns the z at `run` of the curve with this steepness: the inverse of `steepness`."""

    @abstractmethod
    def parts(self, c: Numbers, run: Numbers, x: Numbers) -> tuple[Numbers, Numbers]:
        """Returns the share of the rise that is reached at x, and a level span's sag there.

        Whatever the rise, z = share * rise - growth * sag.
        """

    @abstractmethod
    def growth(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        """Returns how many times deeper a span hangs than a level one of the same run."""

    def rise_with(self, c: Numbers, run: Numbers, low: Numbers) -> Numbers:
        """Returns the rise of the span whose lowest point is at `low`: the inverse of `low_point`."""
        return self.height(c, low, run)

    def sag(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        """Returns the greatest vertical distance below the chord."""
        low = self.low_point(c, run, rise)
        x = self.where_slope(c, low, rise / run)
        return x * rise / run - self.height(c, low, x)

    def length(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        """Returns the length of conductor in the span: the catenary's, which the parabola only approximates."""
        return np.hypot(rise, 2 * c * np.sinh(run / (2 * c)))


class Catenary(Curve):
    """z = c cosh((x - low) / c) + constant. The steepness is exp(-low / c), which needs no slow functions of `rise`."""

    name = "catenary"

    def low_point(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        u = rise / (2 * c * np.sinh(run / (2 * c)))
        return run / 2 - c * np.copysign(
            np.log(np.abs(u) + np.sqrt(u * u + 1)), u
        )  # arcsinh(u), in a third of its time

    def height(self, c: Numbers, low: Numbers, x: Numbers) -> Numbers:
        return 2 * c * np.sinh(x / (2 * c)) * np.sinh((x - 2 * low) / (2 * c))

    def rise_with(self, c: Numbers, run: Numbers, low: Numbers) -> Numbers:
        grown = np.exp((run / 2 - low) / c)  # several times quicker than sinh
        return c * np.sinh(run / (2 * c)) * (grown - 1 / grown)

    def where_slope(self, c: Numbers, low: Numbers, slope: Numbers) -> Numbers:
        return low + c * np.arcsinh(slope)

    def steepness(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        grown = np.expm1(run / c)
        slope = rise * (1 / (c * grown))
        steepness = slope * slope  # in place from here on, because the arrays are large
        steepness += 1 / (grown + 1)
        steepness **= 0.5
        steepness += slope
        return steepness

    def rise(self, c: Numbers, run: Numbers, steepness: Numbers) -> Numbers:
        grown = np.expm1(run / c)
        steepness = np.maximum(steepness, 1e-12)  # a curve that leaves straight down rounds to zero
        return (c * grown / 2) * (steepness - 1 / (steepness * (grown + 1)))

    def parts(self, c: Numbers, run: Numbers, x: Numbers) -> tuple[Numbers, Numbers]:
        end, here = np.exp(run / (2 * c)), np.exp((x - run / 2) / c)
        return 0.5 + (here - 1 / here) / (2 * (end - 1 / end)), c * (end + 1 / end - here - 1 / here) / 2

    def growth(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        return np.sqrt(1 + (rise / (2 * c * np.sinh(run / (2 * c)))) ** 2)


class Parabola(Curve):
    """The paper's z = A (x - low)^2 + constant, with A = 1 / 2c. The steepness is the slope at the origin."""

    name = "parabola"

    def low_point(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        return run / 2 - c * rise / run

    def height(self, c: Numbers, low: Numbers, x: Numbers) -> Numbers:
        return x * (x - 2 * low) / (2 * c)

    def where_slope(self, c: Numbers, low: Numbers, slope: Numbers) -> Numbers:
        return low + c * slope

    def steepness(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        return rise / run - run / (2 * c)

    def rise(self, c: Numbers, run: Numbers, steepness: Numbers) -> Numbers:
        return run * (steepness + run / (2 * c))

    def parts(self, c: Numbers, run: Numbers, x: Numbers) -> tuple[Numbers, Numbers]:
        return x / run, x * (run - x) / (2 * c)

    def growth(self, c: Numbers, run: Numbers, rise: Numbers) -> Numbers:
        return np.ones(np.shape(rise))


CURVES = {curve.name: curve for curve in (Catenary(), Parabola())}
