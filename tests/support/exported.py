"""Routes whose figures can be worked out by hand, and readers of PDF, for the tests of the exports."""

import re
import subprocess
from dataclasses import replace
from itertools import combinations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis.PyQt.QtGui import QColor

from support import drawn
from tower_spotter.processing.engine.conductor import Conductor, Constants
from tower_spotter.processing.engine.layout import Problem
from tower_spotter.processing.engine.profile import Landmark, Profile
from tower_spotter.processing.engine.side_floors import CAUSES, SideFloors
from tower_spotter.processing.engine.units import FOOT
from tower_spotter.processing.route_result import RouteResult
from tower_spotter.processing.survey.route.alignment import Alignment

NAME = "=1+1 <b>Ölberg</b>"
IN_FEET = replace(drawn.DESIGN, unit=FOOT)
ZEBRA = Conductor(484.5, 28.6, 1620.8, 67.3, 19.3e-6, 131.92, 5, 20, 75, -6, 350)
STRUNG = replace(drawn.DESIGN, constants=Constants(), conductor=replace(ZEBRA, type="Zebra"))
SIDEWAYS = replace(
    STRUNG,
    rules=replace(STRUNG.rules, side_offset=5, side_clearance=6, blowout_angle=45, insulator_length=2),
    constants=Constants(1600, 2300),
    conductor=replace(ZEBRA, swing_wind_pa=300),
)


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


def crossed(*roads, chainages=(0, 300, 700), design=drawn.DESIGN, gaps=()):
    """The level route over roads, each given as its name, its two chainages and its clearance."""
    edges = [edge for _, start, end, _ in roads for edge in (start - 0.001, start, end, end + 0.001)]
    x = np.unique([0, *edges, chainages[-1]])
    needed = np.full(len(x), np.nan)
    for _, start, end, clearance in roads:
        needed = np.where((x >= start) & (x <= end), np.fmax(needed, clearance), needed)
    marks = tuple(Landmark(start, end, "crossing", name, clearance) for name, start, end, clearance in roads)
    profile = Profile(x, np.full(len(x), 100), crossing=needed, landmarks=marks)
    return drawn.checked(profile, chainages, design, gaps, alignment=northwards(chainages[-1]))


def beside_a_wall(floor):
    """Two spans of 300 m across a slope. From 100 to 200 m, a wall on the right asks for a level at any radius."""
    x = np.arange(0.0, 601, 5)
    points = np.flatnonzero((x >= 100) & (x <= 200))
    table = SideFloors(points, [0, 30], np.full((len(points), 2), floor), CAUSES.index(("right", "obstacle")))
    profile = Profile(x, np.full(len(x), 100), highest=101, left=98, right=101, side_floors=table)
    return drawn.checked(profile, [0, 300, 600], SIDEWAYS, alignment=northwards(600))


def let_files_close():
    """QGIS closes a file that no layer uses any more from its event loop, which a test does not run."""
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def poppler(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, check=True)
    assert not done.stderr
    return done.stdout


def pages(pdf):
    return [" ".join(page.split()) for page in poppler("pdftotext", "-raw", pdf, "-").decode().split("\f")[:-1]]


def inked(pdf, colour, page, top=0, height=0):
    """Where a page, or a strip across it, has a colour, at ten pixels to the millimetre."""
    picture = poppler("pdftoppm", "-r", 254, "-f", page, "-l", page, "-y", top, "-H", height, pdf)
    _, size, _, data = picture.split(b"\n", 3)
    pixels = np.frombuffer(data, np.uint8).reshape(*map(int, size.split()[::-1]), 3)
    wanted = QColor(colour).getRgb()
    return np.logical_and.reduce([np.abs(pixels[..., k].astype(np.int16) - wanted[k]) < 30 for k in range(3)])


def overlapping_words(pdf):
    found = []
    for page in poppler("pdftotext", "-bbox", pdf, "-").decode().split("<page")[1:]:
        boxes = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', page)
        for a, b in combinations([(*map(float, box[:4]), box[4]) for box in boxes], 2):
            if min(a[2], b[2]) - max(a[0], b[0]) >= 0.1 and min(a[3], b[3]) - max(a[1], b[1]) >= 1:
                found.append((a, b))
    return found
