"""Terrain from survey, along a route from (0, 0) to (300, 0)."""

import struct
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import processing
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointCloudLayer,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
)

from support import files, land
from support.land import EAST, NORTH, UTM
from support.point_clouds import BUILDING, GROUND, TREE, ept, las, scatter, wkt_of
from support.results import Log, spotted
from tower_spotter.processing.survey.ground_survey import clouds

pytestmark = pytest.mark.usefixtures("provider")

ROUTE = {"A": ((0, 0), (300, 0))}
US_FOOT = 1200 / 3937
X = np.arange(0.5, 300, 7)


class Made(NamedTuple):
    outputs: dict
    log: Log

    @property
    def warnings(self):
        return "\n".join(self.log.warnings)

    def at(self, x, y=0.5, name="DEM", origin=(EAST, NORTH)):
        """The cells under these places, with NaN for no data."""
        file = gdal.Open(self.outputs[name])
        left, size, _, top, _, _ = file.GetGeoTransform()
        cells = np.where(file.ReadAsArray() == -9999, np.nan, file.ReadAsArray())
        x, y = np.broadcast_arrays(np.add(x, origin[0]), np.add(y, origin[1]))
        return cells[((top - y) // size).astype(int), ((x - left) // size).astype(int)]


def make(folder, log=None, **given):
    usual = {"ROUTE": files.routes(ROUTE), "WIDTH": 60, "DEM": str(folder / "g.tif"), "SURFACE": str(folder / "s.tif")}
    log = log or Log()
    return Made(processing.run("towerspotter:terrain", {**usual, **given}, feedback=log), log)


def plane(x, y):
    return 100 + 0.1 * x - 0.3 * y


def text(folder, form, points, head="", name="points.txt"):
    rows = (form.format(p=k + 1, e=x + EAST, n=y + NORTH, z=z) for k, (x, y, z, _) in enumerate(points))
    (folder / name).write_text(head + "\n".join(rows))
    return {"POINTS": [str(folder / name)], "SOURCE_CRS": UTM}


def pegs(level=plane, step=10):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-20.0, 330, step), np.arange(-40.0, 41, step)))
    return np.column_stack([x, y, level(x, y), np.full(len(x), GROUND)])


def contours(places, field="ELEV", ends=(-200, 200)):
    """Lines across the route, each 5 m higher than the last."""
    rows = ((f"LineString({x} {ends[0]},{x} {ends[1]})", 100 + 5 * k) for k, x in enumerate(places) if x is not None)
    return land.layer(*rows, field=field, kind="double")


@pytest.mark.parametrize(("density", "point_format"), [(0.05, 0), (1, 3), (8, 6)])
def test_a_plane_comes_back_at_any_density_and_only_in_the_strip(tmp_path, density, point_format):
    made = make(tmp_path, POINT_CLOUDS=[las(tmp_path / "a.las", scatter(plane, density), point_format=point_format)])
    x, y = np.meshgrid(np.arange(0.5, 300), np.arange(-29.5, 30))
    assert made.at(x, y) == pytest.approx(plane(x, y), abs=0.01)
    assert np.isnan(made.at(-28.5, 28.5))
    assert not made.warnings


def test_a_crest_is_not_rounded_off(tmp_path):
    def ridge(x, y):
        return 150 - 0.7 * abs(x - 150.5)

    made = make(tmp_path, POINT_CLOUDS=[las(tmp_path / "a.las", scatter(ridge, 6))])
    assert made.at(150.5, np.arange(-20.5, 20)).mean() > 150 - 0.7 / 4 - 0.03  # the mean level within that cell


@pytest.mark.parametrize("point_format", [1, 6])
def test_noise_wires_and_pylons_stay_out_of_the_surface(tmp_path, point_format):
    things = [(20.5 + 20 * k, 0.5, 160, kind) for k, kind in enumerate((7, 13, 14, 15, 16, 18))]
    tree, withheld = (200.5, 0.5, 135, TREE), (220.5, 0.5, 140, TREE)
    cloud = las(tmp_path / "a.las", scatter(plane), things, [tree, withheld], withheld=1, point_format=point_format)
    x = np.arange(0.5, 300)
    assert make(tmp_path, POINT_CLOUDS=[cloud]).at(x, name="SURFACE") == pytest.approx(
        np.where(x == 200.5, 135, plane(x, 0.5)), abs=0.01
    )


def test_ground_is_carried_under_a_roof_but_not_across_a_gap(tmp_path):
    points = scatter(plane, 4)
    under = (abs(points[:, 0] - 70) < 25) & (abs(points[:, 1]) < 25)
    points[under, 2:] = 130, BUILDING
    cloud = las(tmp_path / "a.las", points[abs(points[:, 0] - 200) > 15])
    made = make(tmp_path, POINT_CLOUDS=[cloud])
    assert made.at(X) == pytest.approx(np.where(abs(X - 200) < 15, np.nan, plane(X, 0.5)), abs=0.01, nan_ok=True)
    assert np.nanmax(made.at([69.5, 70.5], name="SURFACE")) == 130
    assert "no ground at 185 to 214 m" in made.warnings
    assert not np.isnan(make(tmp_path, POINT_CLOUDS=[cloud], MAX_GAP=40).at(X)).any()


def test_lone_outliers_in_a_cloud_are_reported(tmp_path):
    pit, mast, bird = (50.5, 0.5, 20, GROUND), (100.5, 0.5, 160, 1), (150.5, 0.5, 400, 1)
    made = make(tmp_path, POINT_CLOUDS=[las(tmp_path / "a.las", scatter(plane, 4), [pit, mast, bird])])
    assert made.at([50.5, 100.5, 150.5], name="SURFACE") == pytest.approx([104.9, 160, 114.9], abs=0.01)
    assert made.warnings.count("A lone outlier") == 3
    assert "2 points are unclassified" in made.warnings


def test_tiles_laz_and_a_layer_give_the_same_raster(tmp_path, monkeypatch):
    points = np.vstack([scatter(files.rolling, 0.2), scatter(lambda x, y: 125 + 0 * x, 0.02, kind=TREE, seed=2)])
    west, tree = points[:, 0] < 140, ept(tmp_path / "tree", points)
    monkeypatch.setattr(clouds, "POINTS_ASKED", 500)
    found = [
        make(tmp_path, POINT_CLOUDS=given).at(*np.meshgrid(np.arange(0.5, 300), np.arange(-9.5, 9)), "SURFACE")
        for given in (
            [las(tmp_path / "all.las", points)],
            [las(tmp_path / "west.las", points[west]), las(tmp_path / "east.laz", points[~west])],
            [QgsPointCloudLayer(tree, "tree", "ept")],
            [tree],
        )
    ]
    for other in found[1:]:
        assert other == pytest.approx(found[0], abs=0.002)


def test_a_layer_in_which_qgis_finds_no_crs_takes_its_files(tmp_path):
    points = scatter(plane, 0.1)
    layer = QgsPointCloudLayer(ept(tmp_path / "tree", points), "tree", "ept")
    layer.setCrs(QgsCoordinateReferenceSystem())
    assert clouds.CloudLayer(layer, clouds.LasFile(Path(las(tmp_path / "a.laz", points)))).crs.authid() == UTM


def test_without_laspy_laz_is_to_be_converted(tmp_path, monkeypatch):
    cloud = las(tmp_path / "a.laz", scatter(plane, 0.1))
    monkeypatch.setitem(sys.modules, "laspy", None)
    with pytest.raises(QgsProcessingException, match="convert it to plain LAS") as caught:
        make(tmp_path, POINT_CLOUDS=[cloud])
    assert "pip" not in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "metres", "is_guess"),
    [
        ({"keys": {1024: 1, 3072: 26995, 3076: 9003, 4099: 9003}}, US_FOOT, False),  # a code in metres, overridden
        ({"keys": {1024: 1, 3072: 2255, 4096: 5703}}, 1, False),
        ({"crs": "EPSG:2255+6360"}, US_FOOT, False),
        ({"crs": wkt_of("EPSG:2255").replace('"2255"', '"26995"')}, US_FOOT, True),
        ({"crs": "EPSG:2255"}, US_FOOT, True),
    ],
)
def test_a_cloud_in_feet(tmp_path, settings, metres, is_guess):
    origin = 2_047_000, 1_270_000
    cloud = las(tmp_path / "a.las", scatter(lambda x, y: 1000 + x / 10, 0.2), origin=origin, point_format=1, **settings)
    route = files.routes({"A": np.add(ROUTE["A"], np.subtract(origin, (EAST, NORTH)))})
    route.setCrs(QgsCoordinateReferenceSystem("EPSG:2255"))
    made = make(tmp_path, ROUTE=route, POINT_CLOUDS=[cloud], WIDTH=20)
    result = spotted(tmp_path, ROUTE=route, DEM=made.outputs["DEM"])
    assert [row["ground"] for row in result.rows()] == pytest.approx([1000 * metres, 1030 * metres], abs=0.02)
    assert QgsRasterLayer(made.outputs["DEM"]).rasterUnitsPerPixelX() == pytest.approx(1 / US_FOOT)
    assert ("LEVEL_UNITS" in made.warnings) == is_guess


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("a.las", lambda data: data[:-1000], "cut short, and holds"),
        ("a.las", lambda data: data[:150], "header is cut short"),
        ("a.las", lambda data: b"", "not a LAS or LAZ file"),
        ("a.las", lambda data: data[:104] + b"\x20" + data[105:], "header makes no sense"),
        ("a.las", lambda data: data[:131] + struct.pack("<d", np.nan) + data[139:], "header makes no sense"),
        ("a.las", lambda data: data[:100] + b"\xff\xff\xff\x7f" + data[104:], "more records than it holds"),
        ("a.las", lambda data: data[:-3000] + b"\x77" * 3000, "far outside the bounds"),
        ("a.laz", lambda data: data[:-3000], "is damaged"),
    ],
)
def test_a_cut_or_spoilt_file_is_named_and_nothing_is_lost(tmp_path, name, spoil, words):
    path = Path(las(tmp_path / name, scatter(plane, 0.1)))
    path.write_bytes(spoil(path.read_bytes()))
    (tmp_path / "g.tif").write_text("earlier")
    with pytest.raises(QgsProcessingException, match=words):
        make(tmp_path, POINT_CLOUDS=[str(path)])
    assert {file.name for file in tmp_path.iterdir()} == {name, "g.tif"}
    assert (tmp_path / "g.tif").read_text() == "earlier"


def test_clouds_that_cannot_serve_say_why(tmp_path):
    bare = las(tmp_path / "bare.las", scatter(plane, 0.1), crs=None)
    for given, words in (
        ({}, "no survey to read"),
        ({"POINT_CLOUDS": [bare]}, "bare.las has no CRS; set SOURCE_CRS"),
        ({"POINT_CLOUDS": [bare], "SOURCE_CRS": "EPSG:32633"}, "no point lies near the route"),
        ({"POINT_CLOUDS": [bare], "SOURCE_CRS": UTM, "CELL_SIZE": 0}, "CELL_SIZE is 0 m"),
        ({"POINT_CLOUDS": [bare], "SOURCE_CRS": UTM, "WIDTH": 9000, "CELL_SIZE": 1}, "set CELL_SIZE to 1.9 or more"),
        ({"POINT_CLOUDS": [bare], "SOURCE_CRS": UTM, "DEM": str(tmp_path / "g.asc")}, "GeoTIFF"),
        ({"POINT_CLOUDS": [las(tmp_path / "raw.las", scatter(plane, 0.1, kind=1))]}, "classified as ground"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            make(tmp_path, **given)


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("", "{p},{e:.3f},{n:.3f},{z:.3f},GND"),
        ("", "{p},{n:.3f},{e:.3f},{z:.3f},top of bank"),
        ("# exported\n", " {e:.3f}  {n:.3f}\t{z:.3f}"),
        ("Site 7\nCode;Level (m);Northing;Easting\n", "G;{z:.3f};{n:.3f};{e:.3f}"),
        ("Pt,X,Y,Z\n", "P{p},{n:.3f},{e:.3f},{z:.3f}"),
        ("TYPE='XYZ FILE' VERSION='4' UNITS='SI'\n", "'peg {p}' {e:.3f} {n:.3f} {z:.3f} 200 0 'a note' ; or so"),
    ],
)
def test_points_as_text(tmp_path, head, form):
    made = make(tmp_path, **text(tmp_path, form, pegs(), head))
    assert made.at(X) == pytest.approx(plane(X, 0.5), abs=0.002)
    assert "SURFACE" not in made.outputs
    assert "passed over" not in made.warnings


def test_decimal_commas_and_a_row_without_a_level(tmp_path):
    given = text(tmp_path, "{p};{e:.3f};{n:.3f};{z:.3f};GND", pegs(lambda x, y: plane(x, y) + 0.125))
    path = Path(given["POINTS"][0])
    path.write_text(path.read_text().replace(".", ",") + f"\n999;{EAST + 5};{NORTH};;lost")
    made = make(tmp_path, **given)
    assert made.at(X) == pytest.approx(plane(X, 0.5) + 0.125, abs=0.002)
    assert "row 316 lacks" in made.warnings


def test_pls_feet_on_a_grid_in_metres(tmp_path):
    feet = (pegs() + np.array([EAST, NORTH, 0, 0])) / 0.3048 - (EAST, NORTH, 0, 0)
    given = text(tmp_path, "'' {e:.3f} {n:.3f} {z:.3f} 200 40", feet, "TYPE='XYZ FILE' VERSION='4' UNITS='US'\n")
    made = make(tmp_path, **given)
    assert made.at(X) == pytest.approx(plane(X, 0.5), abs=0.002)
    assert "height of an obstacle in 315 of its rows" in made.warnings


def test_an_order_that_cannot_be_told_is_asked_for(tmp_path):
    shift = (0, EAST - NORTH)  # eastings and northings are then alike
    given = text(tmp_path, "{p},{n},{e},{z}", pegs() + np.array([*shift, 0, 0]))
    given["ROUTE"] = files.routes({"A": np.add(ROUTE["A"], shift)})
    with pytest.raises(QgsProcessingException, match="as PENZD or as PNEZD; set POINT_ORDER"):
        make(tmp_path, **given)
    assert make(tmp_path, **given, POINT_ORDER="PNEZD").at(X, origin=(EAST, EAST)) == pytest.approx(plane(X, 0.5))


@pytest.mark.parametrize(("blunder", "left"), [(-30, 0), (30, 30)])
def test_a_blunder_is_named_and_only_a_low_one_is_left_out(tmp_path, blunder, left):
    points = np.vstack([pegs(), [105.5, 5.5, plane(105.5, 5.5) + blunder, GROUND]])
    made = make(tmp_path, **text(tmp_path, "{p},{e},{n},{z},FH", points))
    assert made.at(105.5, 5.5) == pytest.approx(plane(105.5, 5.5) + left, abs=0.01)
    assert made.warnings.count("A lone outlier") == 1
    assert "points.txt, row 316 (316 500105.5" in made.warnings


def test_a_cliff_and_a_summit_are_no_blunders(tmp_path):
    points = pegs(lambda x, y: 100 + 25.0 * (x > 60) + 0.2 * np.maximum(60 - np.hypot(x - 200, y), 0))
    assert "outlier" not in make(tmp_path, **text(tmp_path, "{e} {n} {z}", points)).warnings


def test_a_gap_between_points_stays_and_another_source_may_fill_it(tmp_path):
    points = pegs()
    given = text(tmp_path, "{e} {n} {z}", points[abs(points[:, 0] - 150) >= 40])
    assert np.isnan(make(tmp_path, **given).at(X)).tolist() == (abs(X - 150) < 40).tolist()
    cloud = las(tmp_path / "a.las", scatter(lambda x, y: plane(x, y) + 2, 4, (100, -60, 200, 60)))
    made = make(tmp_path, **given, POINT_CLOUDS=[cloud])
    assert made.at(X) == pytest.approx(plane(X, 0.5) + 2 * (abs(X - 150) < 50), abs=0.01)
    assert "lies 2 m above that of the points" in made.warnings


@pytest.mark.parametrize(
    ("shape", "field", "given", "metres"),
    [
        ("PointZ({} {} {})", "name", {}, 1),
        ("PointZ({} {} 5)", "surveyed", {"LEVEL_FIELD": "SURVEYED"}, 1),
        ("Point({} {})", "elev_ft", {}, 0.3048),
        ("PointZ({} {} {})", "name", {"LEVEL_UNITS": "ft"}, 0.3048),
    ],
)
def test_points_in_a_layer(tmp_path, shape, field, given, metres):
    points = land.layer(*((shape.format(x, y, z), f"{z:.2f}") for x, y, z, _ in pegs(step=20)), field=field)
    assert make(tmp_path, POINTS=[points], **given).at(X) == pytest.approx(metres * plane(X, 0.5), abs=0.01)


def test_contours_of_a_hill_and_a_plain_with_a_route_in_degrees(tmp_path):
    places = [*range(-100, 60, 10), 290, 320]
    route = processing.run(
        "native:reprojectlayer", {"INPUT": files.routes(ROUTE), "TARGET_CRS": "EPSG:4326", "OUTPUT": "memory:"}
    )
    made = make(tmp_path, ROUTE=route["OUTPUT"], CONTOURS=[contours(places)], LEVEL_FIELD="ELEV")
    assert made.at(X) == pytest.approx(np.interp(X, places, 100 + 5 * np.arange(len(places))), abs=0.01)
    assert "contours that are 5 m apart in height" in made.warnings


def test_missing_contours_are_a_gap(tmp_path):
    made = make(tmp_path, CONTOURS=[contours([None if 100 < x < 200 else x for x in range(-100, 400, 10)])])
    assert np.isnan(made.at(X)).tolist() == (abs(X - 150) < 50).tolist()


def test_a_missing_sheet_of_contours_is_a_gap(tmp_path):
    rows = (
        (f"LineString({a} {y},{b} {y})", 100 + y / 2) for y in range(-90, 91, 10) for a, b in ((-99, 100), (200, 399))
    )
    made = make(tmp_path, CONTOURS=[land.layer(*rows, field="ELEV", kind="double")])
    assert np.isnan(made.at(X)).tolist() == (abs(X - 150) < 50).tolist()


def test_a_drawing_with_a_frame_at_level_0(tmp_path):
    lines = [f"LineStringZ({x} -99 {200 + x / 10},{x} 99 {200 + x / 10})" for x in range(-20, 330, 10)]
    drawing = files.saved(land.layer(*lines, "LineStringZ(-9 5 0,309 5 0)"), tmp_path / "all.gpkg")
    gdal.VectorTranslate(dxf := str(tmp_path / "plan.dxf"), drawing, format="DXF", selectFields=[]).FlushCache()
    made = make(tmp_path, CONTOURS=[dxf], SOURCE_CRS=UTM)
    assert made.at(X, 5.5) == pytest.approx(200 + X / 10, abs=0.01)
    assert "or 0 far from all others" in made.warnings


def test_contours_without_levels_ask_for_the_field(tmp_path):
    with pytest.raises(QgsProcessingException, match="set LEVEL_FIELD to the field that holds them: HOEHE"):
        make(tmp_path, CONTOURS=[contours([0, 100], "HOEHE")])
    with pytest.raises(QgsProcessingException, match="did you mean 'HOEHE'"):
        make(tmp_path, CONTOURS=[contours([0, 100], "HOEHE")], LEVEL_FIELD="HOHE")


def test_a_line_is_spotted_over_the_trees_of_a_cloud(tmp_path):
    wood = scatter(lambda x, y: 114 + 0 * x, 1, (140, -20, 160, 20), TREE)
    made = make(tmp_path, POINT_CLOUDS=[las(tmp_path / "a.las", scatter(files.level), wood)])
    result = spotted(tmp_path, ROUTE=files.routes(ROUTE), **made.outputs)
    assert max(row["floor"] for row in result.rows("PROFILE")) == pytest.approx(119)
    assert (result.rows("SUMMARY")[0]["status"], result.rows("PROBLEMS")) == ("ok", [])
    assert not [warning for warning in result.log.warnings if "heights in" in warning]


@pytest.mark.parametrize(
    ("spacing", "words"), [(None, "contours that are 5 m apart"), (16, "about 16 m apart"), (8, "")]
)
def test_a_coarse_survey_is_a_caveat_of_the_line_spotted_on_it(tmp_path, spacing, words):
    if spacing:
        x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-128, 448, spacing), np.arange(-192, 192, spacing)))
        survey = {"POINT_CLOUDS": [las(tmp_path / "a.las", np.column_stack([x, y, 100 + 0 * x, GROUND + 0 * x]))]}
    else:
        survey = {"CONTOURS": [contours(range(-100, 500, 100))]}
    made = make(tmp_path, **survey)
    result = spotted(tmp_path, ROUTE=files.routes(ROUTE), DEM=made.outputs["DEM"])
    for log in (made.log, result.log):
        assert [words in warning for warning in log.warnings if "made from" in warning] == ([True] if words else [])


def test_a_rerun_replaces_a_raster_that_is_open_as_a_layer(tmp_path, qgis_new_project):
    layer = QgsRasterLayer(make(tmp_path, **text(tmp_path, "{e} {n} {z}", pegs(files.level))).outputs["DEM"])
    QgsProject.instance().addMapLayer(layer)
    assert layer.dataProvider().sample(QgsPointXY(EAST + 50.5, NORTH + 0.5), 1) == (100, True)
    make(tmp_path, WIDTH=80, **text(tmp_path, "{e} {n} {z}", pegs()))
    assert layer.dataProvider().sample(QgsPointXY(EAST + 50.5, NORTH + 35.5), 1)[0] == pytest.approx(plane(50.5, 35.5))
    assert {file.name for file in tmp_path.iterdir()} <= {"points.txt", "g.tif", "g.tif.aux.xml"}
    afresh = QgsRasterLayer(layer.source())  # its colours must not follow the statistics of the level ground
    assert afresh.renderer().contrastEnhancement().maximumValue() > plane(300, 0)
    QgsProject.instance().clear()


def test_a_cancelled_run_writes_nothing(tmp_path):
    log, cloud = Log(), las(tmp_path / "a.las", scatter(plane, 0.1))
    log.progressChanged.connect(lambda percent: percent > 45 and log.cancel())
    with pytest.raises(QgsProcessingException, match="no raster was written"):
        make(tmp_path, log, POINT_CLOUDS=[cloud])
    assert [file.name for file in tmp_path.iterdir()] == ["a.las"]
