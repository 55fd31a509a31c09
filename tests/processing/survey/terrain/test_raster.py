"""Terrain as people have it. Every test runs with rasterio and through QGIS's provider."""

import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterDataProvider, QgsRasterLayer, QgsRasterRange

from support.land import UTM, centres, grid, open_surveyor, raster, survey, terrain
from tower_spotter.processing.engine.errors import InputError

pytestmark = pytest.mark.usefixtures("both_readers")

SHAPE = (80, 140)
X = centres(SHAPE, grid())[0]
SLOPE = 100 + (X - 5) / 10  # whole numbers
GAP = abs(X - 450) < 50
US_FOOT = 1200 / 3937


def assert_is_the_slope(result, factor=1.0):
    x = np.linspace(0, 1000, 41)
    assert result.at("ground", x) == pytest.approx(factor * (99.5 + x / 10), abs=1e-4)


def assert_has_the_gap(result):
    assert result.runs(np.isnan(result.profile.ground)) == pytest.approx([400, 500], abs=0.001)
    assert result.at("ground", [100, 398, 900]) == pytest.approx([109.5, 139, 189.5], abs=0.011)


def test_the_reader_is_the_one_that_the_test_asks_for(flat, both_readers):
    assert open_surveyor(flat).dem.rasters[0].reader.name == both_readers


def test_no_file_is_held_after_a_survey(flat):
    survey(flat)
    assert flat not in [str(link.resolve()) for link in Path("/proc/self/fd").iterdir()]


def test_a_rasterio_with_a_gdal_of_its_own_is_left_alone(tmp_path, flat, monkeypatch):
    (tmp_path / "rasterio.libs").mkdir()
    (tmp_path / "rasterio").mkdir()
    (tmp_path / "rasterio" / "__init__.py").write_text("raise SystemError('loaded')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "rasterio", raising=False)
    assert open_surveyor(flat).dem.rasters[0].reader.name == "QGIS"


@pytest.mark.parametrize("number_type", ["uint8", "int16", "uint16", "int32", "float32", "float64"])
def test_number_types(tmp_path, number_type):
    assert_is_the_slope(survey(raster(tmp_path / "dem.tif", SLOPE.astype(number_type))))


@pytest.mark.parametrize(
    ("name", "driver"),
    [("Höhe 高さ ö's.tif", "GTiff"), ("a#b%20&c!.tif", "GTiff"), ("dem.asc", "AAIGrid"), ("dem.img", "HFA")],
)
def test_formats_and_paths(tmp_path, name, driver):
    assert_is_the_slope(survey(raster(tmp_path / name, SLOPE, driver=driver), DEM_UNITS="m"))


def test_complex_numbers_are_refused(tmp_path):
    with pytest.raises(InputError, match="convert it to Float32"):
        survey(raster(tmp_path / "dem.tif", SLOPE.astype("complex64")))


def test_scale_and_offset(tmp_path):
    stored = np.where(GAP, -32768, (SLOPE - 400) * 100).astype("int16")
    assert_has_the_gap(survey(raster(tmp_path / "declared.tif", stored, Scale=0.01, Offset=400, NoDataValue=-32768)))
    assert_has_the_gap(survey(raster(tmp_path / "undeclared.tif", stored, Scale=0.01, Offset=400)))


def test_a_scaled_minus_9999_is_ground_where_other_holes_are_declared(tmp_path):
    dem = raster(tmp_path / "dem.tif", np.full(SHAPE, -9999, "int16"), Scale=0.01, Offset=400, NoDataValue=-32768)
    assert survey(dem).profile.ground == pytest.approx(300.01)


@pytest.mark.parametrize(("around", "feet"), [(9990, 9999), (5000, np.nan)])
def test_9999_feet_is_ground_on_a_mountain_of_that_height(tmp_path, around, feet):
    dem = raster(tmp_path / "dem.tif", np.where(GAP, 9999, around).astype("int16"), UnitType="ft")
    assert survey(dem).profile.ground.max() == pytest.approx(feet * 0.3048, nan_ok=True)


def test_the_chosen_band(tmp_path):
    dem = raster(tmp_path / "dem.tif", np.array([0 * SLOPE, SLOPE]))
    assert_is_the_slope(survey(dem, DEM_BAND=2))
    with pytest.raises(InputError, match="no band 3; choose one from 1 to 2"):
        survey(dem, DEM_BAND=3)


@pytest.mark.parametrize(
    ("value", "declared"),
    [(0, True), (123.4, True), (np.nan, True), *((v, False) for v in (np.nan, np.inf, -9999, -32768, -3.4e38, 32767))],
)
@pytest.mark.parametrize("unit", ["m", None])
def test_holes(tmp_path, value, declared, unit):
    cells = np.where(GAP, value, SLOPE).astype("float32")
    dem = raster(tmp_path / "dem.tif", cells, NoDataValue=value if declared else None, UnitType=unit)
    assert_has_the_gap(survey(dem))


def test_a_mask(tmp_path):
    dem = raster(tmp_path / "dem.tif", SLOPE)
    dataset = gdal.Open(dem, gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.where(GAP, 0, 255))
    del dataset
    assert_has_the_gap(survey(dem))


@pytest.mark.parametrize("number_type", ["uint16", "float32"])
def test_an_alpha_band(tmp_path, number_type):
    cells = np.array([np.where(GAP, 0, SLOPE), np.where(GAP, 0, 255)], number_type)
    assert_has_the_gap(survey(raster(tmp_path / "dem.tif", cells, options=["ALPHA=YES"])))


def test_nodata_set_or_unset_only_in_qgis(tmp_path):
    dem = QgsRasterLayer(raster(tmp_path / "dem.tif", np.where(GAP, 7.7, SLOPE).astype("float32")), "dem")
    dem.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7.7, 7.7)])
    assert_has_the_gap(survey(dem))
    dem = QgsRasterLayer(raster(tmp_path / "sea.tif", np.where(GAP, 0, SLOPE), NoDataValue=0), "dem")
    dem.dataProvider().setUseSourceNoDataValue(1, False)
    assert survey(dem).at("ground", 450) == 0


def test_ground_below_sea_level_is_ground(tmp_path):
    assert survey(terrain(tmp_path / "dem.tif", lambda x, y: 0 * x - 430)).profile.ground == pytest.approx(-430)


def test_resampling_for_display_changes_nothing(tmp_path):
    dem = QgsRasterLayer(terrain(tmp_path / "dem.tif", lambda x, y: 100 + 30.0 * (x == 305)), "dem")
    dem.dataProvider().enableProviderResampling(True)
    dem.dataProvider().setZoomedInResamplingMethod(QgsRasterDataProvider.ResamplingMethod.CubicSpline)
    assert survey(dem).profile.ground.max() == pytest.approx(130)


def mosaic(tmp_path, *columns):
    tiles = [raster(tmp_path / f"{a}.tif", SLOPE[:, a:b], grid(left=10 * a - 200)) for a, b in columns]
    gdal.BuildVRT(str(tmp_path / "dem.vrt"), tiles).FlushCache()
    return str(tmp_path / "dem.vrt"), tiles


def test_a_mosaic(tmp_path):
    assert_is_the_slope(survey(mosaic(tmp_path, (0, 60), (60, 140))[0]))


def test_a_gap_in_a_mosaic_without_nodata_is_not_ground_at_zero(tmp_path):
    assert_has_the_gap(survey(mosaic(tmp_path, (0, 60), (70, 140))[0]))


def test_a_mosaic_that_lost_a_tile(tmp_path):
    dem, tiles = mosaic(tmp_path, (0, 60), (60, 140))
    Path(tiles[1]).unlink()
    with pytest.raises(InputError, match="cannot be read"):
        survey(dem)


def test_a_file_that_was_cut_short(tmp_path):
    dem = Path(raster(tmp_path / "dem.tif", SLOPE))
    dem.write_bytes(dem.read_bytes()[:20_000])
    with pytest.raises(InputError, match="cannot be read"):
        survey(str(dem))


@pytest.mark.parametrize("in_file", [None, "EPSG:32633"])
def test_a_crs_assigned_only_in_qgis(tmp_path, in_file):
    dem = QgsRasterLayer(raster(tmp_path / "dem.tif", SLOPE, crs=in_file), "dem")
    dem.setCrs(QgsCoordinateReferenceSystem(UTM))
    assert_is_the_slope(survey(dem))


def test_no_crs(tmp_path):
    with pytest.raises(InputError, match="has no CRS; assign"):
        survey(raster(tmp_path / "dem.tif", SLOPE, crs=None))


def test_degrees_labelled_as_metres(tmp_path):
    with pytest.raises(InputError, match="degrees were labelled as metres"):
        survey(raster(tmp_path / "dem.tif", SLOPE, (9, 0.001, 0, 49, 0, -0.001)))


@pytest.mark.parametrize(
    ("word", "metres"),
    [("metre", 1), ("Meters", 1), ("ft", 0.3048), ("feet", 0.3048), ("US survey foot", US_FOOT), ("ftUS", US_FOOT)],
)
def test_the_bands_unit(tmp_path, word, metres):
    result = survey(raster(tmp_path / "dem.tif", SLOPE, UnitType=word))
    assert_is_the_slope(result, metres)
    assert f"as its band says ('{word}')" in (result.log if metres == 1 else result.warnings)
    assert bool(result.warnings) == (metres != 1)


@pytest.mark.parametrize("target", ["EPSG:26913", "EPSG:2258"])
def test_a_label_of_feet_is_doubted_once_a_warp_has_dropped_the_vertical_crs(tmp_path, target):
    """GDAL 3.6 turns the heights into metres there, also for a target in feet, and keeps the label."""
    in_feet = (1_649_400, 30, 0, 1_480_600, 0, -30)
    source = raster(tmp_path / "usft.tif", SLOPE, in_feet, "EPSG:6529+6360", UnitType="US survey foot")
    assert not open_surveyor(source).warnings()
    warped = raster(tmp_path / "warped.tif", SLOPE * US_FOOT, in_feet, target, UnitType="US survey foot")
    (warning,) = open_surveyor(warped).warnings()
    assert "reprojecting a raster can turn its heights into metres" in warning
    assert not open_surveyor(warped, DEM_UNITS="us-ft").warnings()


def test_a_label_of_feet_that_was_typed_for_a_crs_in_feet_is_believed(tmp_path):
    assert not open_surveyor(raster(tmp_path / "dem.tif", SLOPE, crs="EPSG:2253", UnitType="ft")).warnings()


def test_the_vertical_crs(tmp_path):
    result = survey(raster(tmp_path / "dem.tif", SLOPE, crs=f"{UTM}+6360", UnitType=None))
    assert_is_the_slope(result, US_FOOT)
    assert "heights in us-ft" in result.log


def test_a_vertical_crs_assigned_only_in_qgis(tmp_path):
    dem = QgsRasterLayer(raster(tmp_path / "dem.tif", SLOPE, UnitType=None), "dem")
    dem.setCrs(QgsCoordinateReferenceSystem("EPSG:8714"))  # NAD83 / California zone 1 + NAVD88, both in US feet
    assert open_surveyor(dem).dem.rasters[0].heights.unit.name == "us-ft"


def test_an_undeclared_unit_is_a_guess_even_in_a_crs_of_feet(tmp_path):
    result = survey(raster(tmp_path / "dem.tif", SLOPE, UnitType=None))
    assert_is_the_slope(result)
    assert "heights in m, which is a guess" in result.warnings
    (warning,) = open_surveyor(raster(tmp_path / "feet.tif", SLOPE, crs="EPSG:2253", UnitType=None)).warnings()
    assert "heights in m, which is a guess" in warning
    assert "northings are in feet" in warning


def test_heights_that_cannot_be_metres_even_away_from_the_route(tmp_path):
    cells = np.full((400, 140), 5000.0)
    cells[-1, -1] = 12_000
    dem = raster(tmp_path / "dem.tif", cells, UnitType=None)
    with pytest.raises(InputError, match="reach 12,000, which cannot be metres; set DEM_UNITS"):
        survey(dem)
    assert survey(dem, DEM_UNITS="ft").profile.ground == pytest.approx(1524)


def test_dem_units_wins_with_a_warning(tmp_path):
    result = survey(raster(tmp_path / "dem.tif", SLOPE), DEM_UNITS="ft")
    assert_is_the_slope(result, 0.3048)
    assert "although the raster itself says m" in result.warnings


@pytest.mark.parametrize("settings", [{"UnitType": "degree"}, {"UnitType": "m", "crs": f"{UTM}+6360"}])
def test_a_strange_or_contradicted_unit_must_be_settled(tmp_path, settings):
    dem = raster(tmp_path / "dem.tif", SLOPE, **settings)
    with pytest.raises(InputError, match="set DEM_UNITS"):
        survey(dem)
    assert_is_the_slope(survey(dem, DEM_UNITS="m"))


def test_pictures_are_refused(tmp_path, flat):
    rgb = raster(tmp_path / "rgb.tif", np.zeros((3, *SHAPE), "uint8"), UnitType=None)
    gdal.DEMProcessing(str(tmp_path / "shade.tif"), flat, "hillshade").FlushCache()
    tiles = QgsRasterLayer(f"type=xyz&url=file://{tmp_path}/%7Bz%7D/%7Bx%7D/%7By%7D.png&zmax=5", "tiles", "wms")
    for picture in (rgb, str(tmp_path / "shade.tif"), tiles):
        with pytest.raises(InputError, match="picture"):
            survey(picture)


@pytest.mark.parametrize(("cell", "warns"), [(30, False), (31, True), (90, True)])
def test_coarse_cells_earn_a_warning(tmp_path, cell, warns):
    assert (f"cells of {cell} m" in survey(terrain(tmp_path / "dem.tif", geotransform=grid(cell))).warnings) == warns


def test_a_raster_that_is_no_file(tmp_path):
    source = raster(tmp_path / "dem.tif", SLOPE)
    parameters = QgsRasterDataProvider.VirtualRasterParameters()
    inputs = QgsRasterDataProvider.VirtualRasterInputLayers()
    inputs.name, inputs.uri, inputs.provider = "dem", source, "gdal"
    parameters.crs, parameters.extent = QgsCoordinateReferenceSystem(UTM), QgsRasterLayer(source).extent()
    parameters.height, parameters.width = SHAPE
    parameters.formula, parameters.rInputLayers = '"dem@1" * 2', [inputs]
    dem = QgsRasterLayer(QgsRasterDataProvider.encodeVirtualRasterProviderUri(parameters), "twice", "virtualraster")
    assert_is_the_slope(survey(dem), 2)
