"""The profile against the DEM's surface, worked out independently at many more points."""

import math

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem

from support.land import EAST, NORTH, alignment, bilinear, grid, open_surveyor, raster, survey, terrain
from tower_spotter.processing.engine.errors import Cancelled
from tower_spotter.processing.engine.progress import Progress

pytestmark = pytest.mark.usefixtures("both_readers")

ZIGZAG = ((3, 7), (410, 260), (520, -180), (990, 35))
TURN = math.radians(25)
GRIDS = {
    "square": grid(30, -900, 900),
    "oblong": (EAST - 300, 24, 0, NORTH + 1500, 0, -41),
    "rotated": (EAST - 700, 30 * math.cos(TURN), 30 * math.sin(TURN), NORTH + 600, 30 * math.sin(TURN), -27.2),
    "south up": (EAST - 900, 30, 0, NORTH - 900, 0, 30),
}
WITHIN = 0.0105  # the promised 0.01 m is measured at a few points of each piece


def rough(seed, holes=0.0, shape=(70, 70), relief=25):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < holes, np.nan, 300 + relief * rng.random(shape))


def assert_follows(found, truth):
    """Each hole's edge may be a millimetre out, which a point in 0.37 m hardly ever meets."""
    assert (np.isnan(found) != np.isnan(truth)).sum() <= 1
    assert np.nanmax(np.abs(found - truth)) <= WITHIN


@pytest.mark.parametrize("holes", [0, 0.1])
@pytest.mark.parametrize("name", GRIDS)
def test_ground_follows_the_bilinear_surface(tmp_path, name, holes):
    cells, route = rough(1, holes), alignment(ZIGZAG)
    result = survey(raster(tmp_path / "dem.tif", cells, GRIDS[name]), route)
    x = np.arange(0, route.length, 0.37)
    truth = bilinear(cells, GRIDS[name], route.xy(x))
    assert np.isnan(truth).any() == bool(holes)
    assert_follows(result.at("ground", x), truth)
    assert np.isin(route.chainages, result.profile.chainage).all()


def test_ground_follows_a_grid_in_degrees(tmp_path):
    cells, route = rough(2), alignment(ZIGZAG)
    degrees = (8.99, 1 / 1800, 0, 49.662, 0, -1 / 3600)
    result = survey(raster(tmp_path / "dem.tif", cells, degrees, "EPSG:4326"), route)
    x = np.arange(0, route.length, 0.37)
    truth = bilinear(cells, degrees, route.to_crs(route.xy(x), QgsCoordinateReferenceSystem("EPSG:4326")))
    assert not np.isnan(truth).any()
    assert_follows(result.at("ground", x), truth)


def test_longitudes_from_0_to_360(tmp_path):
    route = alignment()
    route = route.along([(-100, 40), (-99.99, 40)], QgsCoordinateReferenceSystem("EPSG:4326"))
    dem = raster(tmp_path / "dem.tif", np.full((20, 20), 640.0), (259.9, 0.01, 0, 40.1, 0, -0.01), "EPSG:4326")
    assert survey(dem, route).profile.ground == pytest.approx(640)


def test_the_180th_meridian_does_not_bring_the_far_side_of_the_world(tmp_path):
    cells = np.full((4, 3600), 3000.0)
    cells[:, :5] = cells[:, -5:] = 10
    route = alignment().along([(179.99, -17), (-179.99, -17)], QgsCoordinateReferenceSystem("EPSG:4326"))
    dem = raster(tmp_path / "dem.tif", cells, (-180, 0.1, 0, -16.8, 0, -0.1), "EPSG:4326")
    assert np.nanmax(survey(dem, route).profile.ground) == pytest.approx(10)


@pytest.mark.parametrize("holes", [0, 0.05])
def test_highest_ground_is_under_any_of_the_three_conductors(tmp_path, holes):
    cells, route = rough(3, holes), alignment(ZIGZAG)
    result = survey(raster(tmp_path / "dem.tif", cells, GRIDS["square"]), route, rules={"side_offset": 9})
    x = np.arange(0.1, route.length, 0.37)
    tracks = [bilinear(cells, GRIDS["square"], route.xy(x, offset)) for offset in (0, -9, 9)]
    assert_follows(result.at("ground", x), tracks[0])
    assert_follows(result.at("highest", x), np.max(tracks, axis=0))


def test_at_a_corner_the_outer_conductors_of_both_legs_count(tmp_path):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.5 * y)
    result = survey(dem, ((0, 0), (300, 0), (300, 300)), rules={"side_offset": 8})
    assert result.at("highest", [299, 300, 301]) == pytest.approx([104, 104, 100.5])


def test_fine_cells_are_thinned_within_the_tolerance(tmp_path):
    geotransform, route = grid(0.5, -10, 40), alignment(((0, 0), (3000, 30)))
    cells = 200 + 5 * np.sin(np.arange(6100) / 200) + np.random.default_rng(4).normal(0, 0.001, (100, 6100))
    result = survey(raster(tmp_path / "dem.tif", cells, geotransform), route)
    x = np.arange(0, route.length, 0.37)
    assert_follows(result.at("ground", x), bilinear(cells, geotransform, route.xy(x)))
    assert len(result.profile.chainage) < 600  # of 6,000 cells


def test_a_plane_needs_only_its_corners(tmp_path):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 + 0.1 * x - 0.2 * y)
    profile = survey(dem, ZIGZAG).profile
    assert profile.ground == pytest.approx([100 + 0.1 * x - 0.2 * y for x, y in ZIGZAG])


@pytest.mark.parametrize("route", [((5, 5), (905, 5)), ((5, -295), (5, 305)), ((0, 0), (900, 0))])
def test_a_one_cell_ridge_is_met_along_the_grid_lines(tmp_path, route):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: 100 + 30.0 * ((x == 305) | (y == 105)))
    assert survey(dem, route).profile.ground.max() == pytest.approx(130)


def test_off_the_dem_is_unknown_but_its_very_edge_is_not(flat):
    assert survey(flat, ((-200, 400), (1200, -400))).profile.ground == pytest.approx(100)
    result = survey(flat, ((-500, 0), (1500, 0)))
    assert result.runs(np.isnan(result.profile.ground)) == pytest.approx([0, 300, 1700, 2000], abs=0.001)
    assert np.isnan(survey(flat, ((0, 90_000), (500, 90_000))).profile.ground).all()


def test_a_sheer_fall_to_zero_is_pointed_out(tmp_path):
    filled = terrain(tmp_path / "filled.tif", lambda x, y: np.where(abs(x - 500) < 50, 0.0, 300))
    (problem,) = survey(filled).problems
    assert (problem.start, problem.end) == pytest.approx((455, 545))
    assert "no-data" in problem.message
    assert not survey(terrain(tmp_path / "shore.tif", lambda x, y: np.maximum(x - 500, 0) / 10)).problems


def test_progress_is_reported_on_the_way_and_can_stop_the_survey(tmp_path):
    dem = terrain(tmp_path / "dem.tif", shape=(4, 30_000), geotransform=grid(0.5, -1, 1))

    def stop_half_way(fraction):
        if 0.3 < fraction < 0.7:
            raise Cancelled

    with pytest.raises(Cancelled):
        open_surveyor(dem).survey(alignment(((0, 0), (14_000, 0))), Progress(stop_half_way))


@pytest.mark.parametrize("plain", [40, 5, -4])
def test_zeros_are_pointed_out_in_lowland_too(tmp_path, plain):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: np.where(abs(x - 500) < 50, 0.0, plain + x / 2000))
    (problem,) = survey(dem).problems
    assert "falls sheer to exactly 0" in problem.message
