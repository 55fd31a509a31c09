from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QImage, QPainter, QPalette

from support.drawn import DESIGN, busy, checked, sloping
from support.exported import SIDEWAYS, beside_a_wall
from tower_spotter.processing.documents.drawing.axes import paint_axes, plot_area
from tower_spotter.processing.documents.drawing.labels import document_font
from tower_spotter.processing.documents.drawing.legend import paint_legend
from tower_spotter.processing.documents.drawing.painting import peaks
from tower_spotter.processing.documents.drawing.profile import fitted_window, level_range, paint_profile
from tower_spotter.processing.documents.drawing.theme import DARK, LIGHT, theme_for
from tower_spotter.processing.documents.drawing.viewport import Window
from tower_spotter.processing.engine.layout import Gap
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.units import FOOT
from tower_spotter.processing.route_result import RouteResult

WINDOW = Window(QRectF(50, 10, 1000, 200), 2000, 4000, 100, 150)
LONG = busy(300)


class Picture(QPainter):
    """A real painting, which also notes where each upright text went."""

    def __init__(self, result, start, end, design=DESIGN, theme=LIGHT, size=(1000, 360), ratio=1, zoom=1, selected=()):
        self.image = QImage(size[0] * ratio, size[1] * ratio, QImage.Format.Format_RGB32)
        self.image.setDevicePixelRatio(ratio)
        self.image.fill(QColor(theme.paper))
        super().__init__(self.image)
        self.setFont(document_font(12))
        self.boxes, self.texts, metrics = [], [], QFontMetricsF(self.font())
        window = fitted_window(plot_area(QRectF(0, 0, *size), metrics), result, design, start, end, metrics)
        self.view = window.zoomed(window.rect.center(), 1, zoom)
        try:
            paint_axes(self, self.view, design.unit, theme)
            paint_profile(self, self.view, result, design, theme, selected)
        finally:
            self.end()

    def drawText(self, at, text):
        super().drawText(at, text)
        self.texts.append(text)
        if not self.transform().isRotating():
            self.boxes.append(QFontMetricsF(self.font()).tightBoundingRect(text).translated(at))

    def shows(self, colour, chainage, level, reach=1):
        """Whether a pixel near this place has nearly this colour."""
        at = (self.view.point(chainage, level) * self.image.devicePixelRatio()).toPoint()
        around = range(-reach, reach + 1)
        found = np.array([self.image.pixelColor(at.x() + i, at.y() + j).getRgb() for i in around for j in around])
        return np.abs(found - QColor(colour).getRgb()).max(axis=1).min() < 40


def test_a_window_maps_both_ways():
    assert WINDOW.point(2500, 110) == QPointF(300, 170)
    assert (WINDOW.chainage(300), WINDOW.level(170), WINDOW.exaggeration) == (2500, 110, 8)


def test_panning_moves_the_content_with_the_mouse():
    assert WINDOW.panned(30, -20).point(2500, 110) == QPointF(330, 150)


def test_zooming_keeps_what_is_under_the_mouse_and_has_limits():
    zoomed = WINDOW.zoomed(QPointF(300, 170), 4, 2)
    assert (zoomed.start, zoomed.end, zoomed.low, zoomed.high) == (2375, 2875, 105, 130)
    assert WINDOW.zoomed(QPointF(300, 170), 1e30, 1).along == pytest.approx(1000)
    assert WINDOW.exaggerated(20).exaggeration == pytest.approx(20)


@given(st.integers(0, 1000))
def test_decimation_keeps_the_highest_point_of_every_column(seed):
    random = np.random.default_rng(seed)
    x, y = np.sort(random.uniform(0, 20, 500)), random.normal(size=500)
    y[random.random(500) < 0.3] = np.nan
    kept = peaks(x, y)
    assert len(kept) <= 22
    for column in range(20):
        assert np.nanmax(y[kept][x[kept] // 1 == column]) == np.nanmax(y[x // 1 == column])


@pytest.mark.parametrize("ratio", [1, 2])
@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_things_are_drawn_at_their_levels(theme, ratio):
    x = np.arange(0.0, 301)
    house, road = abs(x - 60) <= 10, abs(x - 240) <= 10
    profile = Profile(
        x, np.full(len(x), 100), top=np.where(house, 105, np.nan), crossing=np.where(road, 9, np.nan), no_tower=road
    )
    picture = Picture(checked(profile, [0, 300]), -20, 320, theme=theme, ratio=ratio)
    hot = 121 - 1600 * (np.cosh(150 / 1600) - 1)
    assert picture.shows(theme.hot, 150, hot)
    assert not picture.shows(theme.hot, 150, hot - 0.5)
    assert picture.shows(theme.ground, 150, 100)
    assert picture.shows(theme.ink, 0, 110)
    assert picture.shows(theme.obstacle, 60, 104.5)
    assert not picture.shows(theme.obstacle, 60, 105.7)
    assert picture.shows(theme.no_tower, 240, 99.7)
    assert not picture.shows(theme.paper, 240, 108.5, reach=0)


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_the_blowout_line_and_the_ground_to_the_sides_are_drawn_where_they_are(theme):
    picture = Picture(beside_a_wall(114), -20, 320, SIDEWAYS, theme, ratio=2)

    def has(colour, start, level):
        return any(picture.shows(colour, at, level) for at in np.arange(start, start + 8, 0.2))

    assert [has(theme.blowout, start, 114) for start in (60, 110, 185, 230)] == [False, True, True, False]
    assert [has(theme.ground, 40, level) for level in (98, 99, 100, 101)] == [True, False, True, True]
    assert "+1.38 m right" in picture.texts  # the low point, 134 m along, is 5.62 m under the first clamp


def test_towers_margins_and_angles_are_labelled():
    profile = Profile([0, 600], np.full(2, 100), angle_points=[(300, -12.34)])
    margin = 21 - 1600 * (np.cosh(150 / 1600) - 1) - 7
    texts = Picture(checked(profile, [0, 300, 600]), -50, 650).texts
    assert {"1", "2", "3", "End21", "T60-21", f"+{margin:.2f} m", "12.3° L", "Level (m)", "Chainage (m)"} <= set(texts)


def test_a_design_in_feet_has_round_feet_on_its_axes():
    texts = Picture(sloping([0, 304.8]), -10, 320, design=replace(DESIGN, unit=FOOT)).texts
    assert {"Level (ft)", "Chainage (ft)", "1,000", "340"} <= set(texts)
    assert not [text for text in texts if text.endswith(" m")]


def test_a_breach_is_said_in_words_as_well_as_in_red():
    sag = 1600 * (np.cosh(250 / 1600) - 1)
    picture = Picture(sloping([0, 500]), -20, 520)
    assert {"× clearance", f"−{sag + 7 - 21:.2f} m"} <= set(picture.texts)
    assert picture.shows(LIGHT.error, 250, 121 - sag)


def test_of_crowded_breaches_the_worst_is_given():
    result = sloping(np.cumsum([0, *[500] * 100, 700, *[500] * 100]))
    sag = 1600 * (np.cosh(350 / 1600) - 1)
    assert f"−{sag + 7 - 24:.2f} m" in Picture(result, 0, 100_700).texts


def test_gaps_and_holes_are_named_and_no_ground_is_made_up():
    picture = Picture(LONG, 6500, 8200)
    assert {"no layout", "ground unknown", "× ground"} <= set(picture.texts)
    low = picture.view.low + 30 / picture.view.up
    assert picture.image.pixelColor(picture.view.point(6600, low).toPoint()) == QColor(LIGHT.earth)
    assert picture.image.pixelColor(picture.view.point(7100, low).toPoint()).blue() > QColor(LIGHT.earth).blue()


def test_a_gap_with_a_tower_in_it_is_no_longer_one():
    assert "no layout" in Picture(sloping([0, 600], gaps=[Gap(0, 600)]), 0, 600).texts
    assert "no layout" not in Picture(sloping([0, 300, 600], gaps=[Gap(0, 600)]), 0, 600).texts


def test_a_narrow_obstacle_still_shows_on_100_km():
    x = np.arange(0.0, 100_001, 2)
    result = checked(Profile(x, np.full(len(x), 100), top=np.where(x == 51_234, 130, np.nan)), [])
    assert Picture(result, 0, 100_000).shows(LIGHT.obstacle, 51_234, 120)


def test_a_selected_tower_is_marked_and_named_at_any_zoom():
    plain, marked = Picture(LONG, 0, 100_000), Picture(LONG, 0, 100_000, selected={143})
    assert "143" not in plain.texts
    assert "143" in marked.texts
    assert marked.image != plain.image


@given(st.floats(-2000, 100_000), st.floats(0, 5.3), st.floats(-1, 2), st.integers(250, 1600), st.integers(120, 500))
def test_labels_never_overlap(middle, power, zoom, width, height):
    picture = Picture(LONG, middle - 10**power, middle + 10**power, size=(width, height), zoom=10**zoom, selected={7})
    assert picture.boxes
    assert not [(a, b) for a, b in combinations(picture.boxes, 2) if a.intersects(b)]


def test_the_level_range_holds_ground_and_towers_only_within_the_stretch():
    assert level_range(sloping([0, 300, 600], slope=0.1), DESIGN, 0, 300) == pytest.approx((100, 154))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [(1000, 360), (20, 10)])
@pytest.mark.parametrize(
    "result",
    [
        RouteResult.failed("A", None, []),
        checked(Profile([0, 600], np.full(2, np.nan)), [0, 300, 600]),
        checked(Profile([0, 600], np.full(2, 100)), [0, 300, 300, 600]),
        checked(Profile([0, 1_900_000], np.full(2, 100)), [0, 1_900_000]),
    ],
    ids=["failed", "no ground", "doubled tower", "absurd span"],
)
def test_odd_routes_can_be_drawn(result, size):
    for start, end in ((-100, 700), (-5000, -4000), (0, 2e6)):
        assert "Level (m)" in Picture(result, start, end, size=size).texts


def test_the_legend_names_only_what_the_route_has():
    def names(result):
        picture = Picture(result, 0, 1)
        picture.texts.clear()
        picture.begin(picture.image)
        paint_legend(picture, QRectF(0, 0, 1000, 100), result, DESIGN, LIGHT)
        picture.end()
        return set(picture.texts)

    extras = {"Obstacle", "Crossing", "No towers", "Pinned", "Tension", "Ground unknown", "Error"}
    assert names(LONG) - names(sloping([0, 300, 600])) == extras


@pytest.mark.parametrize(("window", "theme"), [("#efefef", LIGHT), ("#323232", DARK)])
def test_each_theme_has_the_contrast_that_wcag_asks_for(window, theme):
    def luminance(colour):
        parts = np.array(QColor(colour).getRgbF()[:3])
        return np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]

    def contrast(colour):
        darker, lighter = sorted(map(luminance, (colour, theme.paper)))
        return (lighter + 0.05) / (darker + 0.05)

    assert theme_for(QPalette(QColor(window), QColor(window))) is theme
    assert min(map(contrast, (theme.ink, theme.faint, theme.hot, theme.error, theme.warning))) >= 4.5
    assert min(map(contrast, (theme.ground, theme.floor, theme.cold, theme.obstacle))) >= 3
