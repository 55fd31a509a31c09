"""A surface model over level ground at 100 m: corridor 15 m, obstacle clearance 5 m."""

import numpy as np
import pytest

from support.land import EAST, NORTH, RULES, alignment, box, centres, grid, layer, raster, survey, terrain
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.profile import SOURCES

pytestmark = pytest.mark.usefixtures("both_readers")

FINE, SHAPE = grid(1, -30, 40), (80, 1060)


def model(tmp_path, level, **settings):
    return terrain(tmp_path / "dsm.tif", level, SHAPE, FINE, **settings)


def tree(east, north):
    return lambda x, y: 100 + 20.0 * ((x == east) & (y == north))


def floor_at(result, x):
    return np.interp(x, result.profile.chainage, result.profile.floor(RULES))


@pytest.mark.parametrize(("north", "floor"), [(0.5, 125), (14.5, 125), (-14.5, 125), (16.5, 107)])
def test_one_cell_counts_anywhere_across_the_corridor(tmp_path, flat, north, floor):
    result = survey(flat, SURFACE=model(tmp_path, tree(400.5, north)))
    assert floor_at(result, [392, 395, 400, 406, 409]) == pytest.approx([107, floor, floor, floor, 107])
    assert not result.profile.no_tower.any()
    assert not result.problems
    assert len(result.profile.chainage) < 12


@pytest.mark.parametrize("cell", [0.7, 3, 25])
def test_the_floor_clears_every_cell_along_slanting_legs_and_little_more(tmp_path, flat, cell):
    geotransform, shape = grid(cell, -60, 200), (int(300 / cell), int(400 / cell))
    cells = 100 + 30 * np.random.default_rng(6).random(shape) ** (40 / cell)
    route = alignment(((0, 0), (150, 110), (260, -20)))
    result = survey(flat, route, SURFACE=raster(tmp_path / "dsm.tif", cells, geotransform))
    places = np.column_stack([axis.ravel() for axis in centres(shape, geotransform)]) + np.array([EAST, NORTH])
    for leg in (0, 1):
        along, away = route.locate_on_leg(places, leg)
        wide = away <= 15 + 1.5 * cell
        along, away, levels = along[wide], away[wide], cells.ravel()[wide]
        for x in np.arange(route.chainages[leg] + 1.3, route.chainages[leg + 1] - 1.3, 1.7):
            inside = (along > route.chainages[leg]) & (along < route.chainages[leg + 1])
            least = levels[inside & (away <= 15) & (abs(along - x) <= 5)].max(initial=102) + 5
            most = levels[abs(along - x) <= 8 + cell].max(initial=102) + 5
            assert least - 0.011 <= floor_at(result, x) <= most + 0.011


def test_the_higher_of_surface_and_obstacle_is_the_source(tmp_path, flat):
    houses = layer((box(380, 0, 420, 9), "10"))
    profile = survey(flat, SURFACE=model(tmp_path, tree(400.5, 0.5)), OBSTACLES=[houses]).profile
    sources = profile.source(RULES)[profile.nearest(np.array([100, 376, 400]))]
    assert [SOURCES[source] for source in sources] == ["ground", "obstacle", "surface"]


def test_where_the_surface_has_no_data_is_said(tmp_path, flat):
    result = survey(flat, SURFACE=model(tmp_path, lambda x, y: np.where((x > 600) & (y > 9), np.nan, 110)))
    (problem,) = result.problems
    assert (problem.start, problem.end, problem.severity) == (pytest.approx(600, abs=1), 1000, "warning")
    assert floor_at(result, [300, 800]) == pytest.approx(115)


def test_a_surface_without_a_unit_takes_the_dems(tmp_path):
    dem = terrain(tmp_path / "dem.tif", UnitType="ft")
    result = survey(dem, SURFACE=model(tmp_path, tree(400.5, 0.5), UnitType=None))
    assert np.nanmax(result.profile.top) == pytest.approx(120 * 0.3048)
    assert "heights in ft, like the DEM's" in result.log


@pytest.mark.parametrize(("ground", "bare"), [(100, 0), (100, np.nan), (2, 0)])
def test_heights_above_the_ground_are_refused(tmp_path, ground, bare):
    dem = terrain(tmp_path / "dem.tif", lambda x, y: ground + 0.0 * x)
    with pytest.raises(InputError, match="heights above the ground"):
        survey(dem, SURFACE=model(tmp_path, lambda x, y: np.where(x % 100 < 60, 18.0, bare)))


def test_a_surface_in_another_unit_is_refused(tmp_path, flat):
    with pytest.raises(InputError, match="same unit"):
        survey(flat, SURFACE=model(tmp_path, lambda x, y: 328 + 0 * x, UnitType=None))


def test_a_surface_of_huge_cells_is_refused(tmp_path, flat):
    with pytest.raises(InputError, match="cells of 5,000 m, too coarse"):
        survey(flat, SURFACE=terrain(tmp_path / "dsm.tif", geotransform=grid(5000)))


def test_a_surface_needs_the_obstacle_rules(flat):
    with pytest.raises(InputError, match="surface model, so the design needs corridor"):
        survey(flat, SURFACE=flat, rules={"corridor": None})


@pytest.mark.parametrize(("offset", "words"), [(-15, "15 m below"), (-3, "3 m below"), (47, "47 m or more above")])
def test_a_surface_on_another_datum_is_named_with_its_offset_even_where_most_is_wood(tmp_path, offset, words):
    dem = terrain(tmp_path / "dem.tif", geotransform=grid(30))
    (problem,) = survey(dem, SURFACE=model(tmp_path, lambda x, y: 100 + offset + 20.0 * (x > 300))).problems
    assert words in problem.message
    assert "vertical datum" in problem.message


def test_a_refusal_gives_the_offset(tmp_path, flat):
    with pytest.raises(InputError, match=r"lies 15 m below the DEM.*vertical datum"):
        survey(flat, SURFACE=model(tmp_path, lambda x, y: 85 + 0 * x))


def test_the_smoothing_of_a_coarse_dem_is_no_offset(tmp_path):
    dem = terrain(tmp_path / "dem.tif", geotransform=grid(30))
    assert not survey(dem, SURFACE=model(tmp_path, lambda x, y: 100 + 3 * np.sin(x / 7) * np.sin(x / 31))).problems
