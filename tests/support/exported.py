"""Routes whose figures can be worked out by hand, for the tests of the exports."""

from dataclasses import replace

from qgis.core import QgsCoordinateReferenceSystem

from support import drawn
from tower_spotter.processing.engine.layout import Problem
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.units import FOOT
from tower_spotter.processing.route_result import RouteResult
from tower_spotter.processing.survey.route.alignment import Alignment

NAME = "=1+1 <b>Ölberg</b>"
IN_FEET = replace(drawn.DESIGN, unit=FOOT)


def northwards(length, crs="EPSG:32632"):
    """From the equator up the zone's central meridian, 9° east."""
    return Alignment.along([(500_000, 0), (500_000, length)], QgsCoordinateReferenceSystem(crs))


def level(chainages=(0, 300, 700), name=NAME, alignment=None):
    """On ground at 100 m: terminals of 21 m, suspension towers of 24 m, and a hot constant of 1,600 m."""
    profile = Profile([0, chainages[-1]], [100, 100])
    return drawn.checked(profile, chainages, name=name, alignment=alignment or northwards(chainages[-1]))


def too_low():
    return level((0, 300, 1000), "Low")


def incomplete():
    """No layout from 6,667 to 8,000 m, where the ground is unknown from 6,967 to 7,267 m."""
    return replace(drawn.busy(name="Holed"), alignment=northwards(10_000))


def failed():
    return RouteResult.failed("Empty", None, [Problem(0, 0, "error", "route", "The feature has no line.")])
