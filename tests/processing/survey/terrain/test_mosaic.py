"""Several rasters as one terrain, and small holes in them."""

import numpy as np
import pytest

from support.land import EAST, NORTH, alignment, bilinear, centres, grid, open_surveyor, raster, survey, terrain
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.units import FOOT

FINE, FINE_SHAPE = grid(1, -20, 40), (80, 1040)
SLANT = ((3, -150), (990, 210))


def hill(x, y):
    return 100 + 0.2 * x - 0.1 * y


def tiles(tmp_path, cells, raised=0.0, **settings):
    """Cuts cells of the usual grid in four at x = 400 and y = 0. Those in the east are `raised`."""
    return [
        raster(
            tmp_path / f"{row}_{column}.tif",
            cells[row : row + 40, column : 140 if column else 60] + (raised if column else 0),
            grid(10, 10 * column - 200, 400 - 10 * row),
            **settings,
        )
        for row, column in ((40, 60), (0, 0), (40, 0), (0, 60))
    ]


def holed(tmp_path, is_hole, level=hill):
    return terrain(tmp_path / "holed.tif", lambda x, y: np.where(is_hole(x, y), np.nan, level(x, y)), FINE_SHAPE, FINE)


def unknown(result):
    return result.runs(np.isnan(result.profile.ground))


@pytest.mark.usefixtures("both_readers")
def test_tiles_give_the_ground_of_the_raster_that_they_were_cut_from(tmp_path):
    cells, route = 300 + 8 * np.random.default_rng(1).random((80, 140)), alignment(SLANT)
    dem, *more = tiles(tmp_path, cells)
    result, x = survey(dem, route, MORE_DEMS=more), np.arange(0, route.length, 0.37)
    assert result.at("ground", x) == pytest.approx(bilinear(cells, grid(), route.xy(x)), abs=0.0105)
    assert not result.problems


def test_tiles_are_joined_however_their_files_spell_the_crs(tmp_path):
    cells = hill(*centres((80, 140), grid()))
    own = "+proj=tmerc +lon_0=9 +k=0.999600002 +x_0=500000 +datum=WGS84"
    dem = raster(tmp_path / "west.tif", cells[:, :60], grid())
    more = [raster(tmp_path / "east.tif", cells[:, 60:], grid(10, 400, 400), own)]
    result = survey(dem, ((0, -100), (1000, -100)), MORE_DEMS=more)
    assert result.at("ground", np.arange(380, 420.0)) == pytest.approx(hill(np.arange(380, 420.0), -100), abs=0.05)
    assert not result.problems


@pytest.mark.parametrize("raised", [0, 3])
def test_a_step_is_found_in_ground_that_is_nearly_as_rough(tmp_path, raised):
    # The estimate weighs four cells by 0.5, 1.5, 1.5 and 0.5, so this noise scatters it by a median of 2 m.
    cells = np.random.default_rng(1).normal(300, 2 / 0.6745 / 5**0.5, (80, 140))
    dem, *more = tiles(tmp_path, cells, raised)
    assert len(survey(dem, ((0, 100), (1000, 100)), MORE_DEMS=more).problems) == bool(raised)


def test_a_tile_on_another_datum_is_a_step_but_a_steep_slope_is_none(tmp_path):
    dem, *more = tiles(tmp_path, hill(*centres((80, 140), grid())), raised=3)
    (problem,) = survey(dem, ((0, 100), (1000, 100)), MORE_DEMS=more).problems
    assert problem.start == pytest.approx(400, abs=0.01)
    assert "steps up by 3 m where the DEM '0_0' meets the DEM '0_60'" in problem.message


@pytest.mark.parametrize("lower", [0, 4])
def test_a_coarse_dem_lies_behind_a_fine_one(tmp_path, lower):
    fine = holed(tmp_path, lambda x, y: abs(x - 500) < 100, lambda x, y: 100 + 0 * x)
    coarse = terrain(tmp_path / "coarse.tif", lambda x, y: 100.0 - lower + 0 * x, geotransform=grid(50))
    result = survey(fine, MORE_DEMS=[coarse])
    assert result.at("ground", [399.99, 400.01, 599.99, 600.01]) == pytest.approx(100 - np.array([0, 1, 1, 0]) * lower)
    assert [round(problem.start) for problem in result.problems] == ([400, 600] if lower else [])
    assert all("by 4 m" in problem.message for problem in result.problems)
    assert "'coarse' has cells of 50 m" in result.warnings
    assert not survey(fine, ((0, 0), (300, 0)), MORE_DEMS=[coarse]).warnings


def test_the_first_that_has_data_counts_for_points_and_strips_alike(tmp_path):
    fine = holed(tmp_path, lambda x, y: x > 500, lambda x, y: 100 + 0 * x)
    second = terrain(tmp_path / "second.tif", lambda x, y: np.where(x > 800, np.nan, 200))
    third = raster(tmp_path / "third.tif", np.full((99, 99), 300.0), (8.9, 0.01, 0, 50, 0, -0.01), "EPSG:4326")
    dem, route = open_surveyor(fine, MORE_DEMS=[second, third]).dem, alignment()
    x, offsets = np.array([100.0, 600, 900]), np.array([-100.0, 0])
    assert dem.levels_at(route, route.xy(x[::-1])) == pytest.approx([300, 200, 100])
    assert dem.strip(route, 0, x, offsets) == pytest.approx(np.array([[200, 200, 300], [100, 200, 300]]))


def test_dem_units_holds_for_the_tiles_but_not_for_a_raster_from_elsewhere(tmp_path):
    dem, *more = tiles(tmp_path, np.full((80, 140), 1000.0), UnitType=None)
    wide = raster(
        tmp_path / "wide.tif", np.full((99, 99), 304.8), (8.9, 0.01, 0, 50, 0, -0.01), "EPSG:4326", UnitType=None
    )
    result = survey(dem, ((0, 100), (2000, 100)), MORE_DEMS=[*more, wide], DEM_UNITS="ft")
    assert result.profile.ground == pytest.approx(304.8)
    assert "like 3 more, is taken to have heights in ft" in result.log
    assert "'wide' is taken to have heights in m, which is a guess" in result.warnings


def test_a_raster_that_cannot_be_opened_is_not_passed_over(tmp_path, flat):
    with pytest.raises(InputError, match="MORE_DEMS cannot be opened"):
        survey(flat, MORE_DEMS=[flat, str(tmp_path / "lost.tif")])


@pytest.mark.parametrize("width", [2, 5])
@pytest.mark.parametrize("left", [300, 106])  # the second lies across two of the tiles in which a raster is read
def test_a_small_hole_takes_the_highest_ground_round_it(tmp_path, width, left):
    result = survey(
        holed(tmp_path, lambda x, y: (x > left) & (x < left + width) & (y > -1) & (y < width - 1)),
        ((0, 0.5), (1000, 0.5)),
    )
    assert not unknown(result)
    assert result.at("ground", left + 1) == pytest.approx(hill(left + width + 0.5, -1.5), abs=0.011)
    (problem,) = result.problems
    assert (problem.start, problem.end) == pytest.approx((left, left + width), abs=0.01)
    assert "no wider than 5 m (FILL_GAPS)" in problem.message


@pytest.mark.parametrize(
    ("is_hole", "gap"),
    [
        (lambda x, y: abs(x - 300) < 2, []),
        (lambda x, y: abs(x - 300 - y) < 3, []),  # 3.5 m wide, though 5 cells along a row
        (lambda x, y: abs(x - 300) < 3, [297, 303]),
        (lambda x, y: abs(x - 300 - y) < 5, [296, 305]),
        (lambda x, y: np.hypot(x - 300, y - 20) < 19.7, [297, 303]),  # where the route clips it, as little as 6 m
        (lambda x, y: np.hypot(x - 300, y - 20) < 19.55, [299, 301]),
    ],
)
def test_only_a_narrow_hole_is_filled_however_long_it_is(tmp_path, is_hole, gap):
    assert unknown(survey(holed(tmp_path, is_hole), ((0, 0.5), (1000, 0.5)))) == pytest.approx(gap, abs=0.01)


def test_fill_gaps_is_in_the_designs_unit_and_may_be_0(tmp_path):
    dem = holed(tmp_path, lambda x, y: abs(x - 300) < 4)
    assert not unknown(survey(dem, FILL_GAPS=8))
    assert unknown(survey(dem, FILL_GAPS=8, unit=FOOT))
    assert unknown(survey(holed(tmp_path, lambda x, y: x == 300.5), FILL_GAPS=0))
    with pytest.raises(InputError, match="FILL_GAPS is -1 m"):
        survey(dem, FILL_GAPS=-1)


def test_a_hole_under_an_outer_conductor_is_filled_and_named(tmp_path):
    result = survey(holed(tmp_path, lambda x, y: (abs(x - 300) < 1) & (abs(y - 6) < 1)), rules={"side_offset": 6})
    assert not np.isnan(result.profile.highest).any()
    assert [round(problem.start) for problem in result.problems] == [299]


def test_a_small_hole_is_filled_before_a_coarser_dem_is_asked(tmp_path):
    fine = holed(tmp_path, lambda x, y: abs(x - 300) < 1, lambda x, y: 110 + 0 * x)
    assert survey(fine, MORE_DEMS=[terrain(tmp_path / "coarse.tif")]).profile.ground == pytest.approx(110)


def test_the_ground_under_each_outer_conductor(tmp_path):
    dem, route = terrain(tmp_path / "dem.tif", hill), alignment()
    surveyor = open_surveyor(dem, {"side_offset": 6})
    profile, _ = surveyor.survey(route)
    assert profile.left == pytest.approx(hill(profile.chainage, 6))
    assert profile.right == pytest.approx(hill(profile.chainage, -6))
    assert surveyor.dem.levels_at(route, np.array([[EAST + 50, NORTH - 70]])) == pytest.approx(hill(50, -70))
