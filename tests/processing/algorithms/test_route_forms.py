"""Whole runs: a route in another form costs what its clean twin does."""

import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from support import files
from support.lines import ORIGIN, UTM, reprojected, scratch
from support.results import spotted

pytestmark = pytest.mark.usefixtures("provider")


@pytest.fixture(scope="module")
def twin(provider, tmp_path_factory):
    return spotted(tmp_path_factory.mktemp("twin")).rows("SUMMARY")[0]


def assert_like(run, twin):
    (summary,) = run.rows("SUMMARY")
    assert summary["status"] == "ok"
    assert summary["length"] == pytest.approx(twin["length"], rel=0.001)
    assert summary["cost"] == pytest.approx(twin["cost"], rel=0.01)
    assert [row["angle"] for row in run.rows() if row["fixed"] == "angle"] == pytest.approx([36.87], abs=0.02)


@pytest.mark.parametrize(
    "crs",
    [
        pytest.param("EPSG:4326", id="degrees"),
        pytest.param("EPSG:3857", id="Web Mercator"),
        pytest.param("EPSG:31467", id="northing first, on another datum"),
        pytest.param("PROJ:+proj=utm +zone=32 +datum=WGS84 +units=us-ft", id="feet"),
        pytest.param("PROJ:+proj=tmerc +lon_0=9 +datum=WGS84 +axis=wnu", id="mirrored"),
    ],
)
def test_a_route_in_another_crs_than_the_dem(tmp_path, twin, crs):
    vertices = reprojected(ORIGIN + files.BENT, UTM, crs)
    route = scratch(files.line(vertices), crs=crs)
    run = spotted(tmp_path, ROUTE=route, ROUTE_ID=None)
    assert_like(run, twin)
    assert run.layers["OUTPUT"].crs() == route.crs()
    last = list(run.layers["OUTPUT"].getFeatures())[-1].geometry().asPoint()
    assert list(last) == pytest.approx(vertices[-1], rel=1e-8)


def gpx(folder, *geometry_types):
    """GDAL writes lines as routes, and multi-lines as tracks."""
    source, path = files.saved(files.routes(), folder / "route.gpkg"), folder / "route.gpx"
    bodies = []
    for kind in geometry_types:
        gdal.VectorTranslate(str(path), source, format="GPX", dstSRS="EPSG:4326", geometryType=kind)
        tag = "rte" if kind == "LINESTRING" else "trk"
        text = path.read_text()
        bodies.append(text[text.index(f"<{tag}>") : text.index("</gpx>")])
        path.unlink()
    path.write_text(f'<?xml version="1.0"?><gpx version="1.1" creator="test">{"".join(bodies)}</gpx>')
    return str(path)


@pytest.mark.parametrize("kind", ["LINESTRING", "MULTILINESTRING"])
def test_a_gpx_file_by_its_bare_path(tmp_path, twin, kind):
    assert_like(spotted(tmp_path, ROUTE=gpx(tmp_path, kind)), twin)


def test_a_gpx_file_with_both_a_route_and_a_track_is_not_guessed_at(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"2 layers of lines; name one, as in .*layername=routes"):
        spotted(tmp_path, ROUTE=gpx(tmp_path, "LINESTRING", "MULTILINESTRING"))


def test_a_leg_shorter_than_min_span_is_one_span(tmp_path):
    run = spotted(tmp_path, ROUTE=files.routes({"Dog-leg": ((0, 0), (300, 0), (340, 30), (640, 30))}))
    assert run.rows("SUMMARY")[0]["status"] == "ok"
    assert [row["length"] for row in run.rows("SPANS")] == pytest.approx([300, 50, 300])


def test_an_angle_beyond_every_tower_is_named(tmp_path):
    run = spotted(tmp_path, ROUTE=files.routes({"Square": ((0, 0), (600, 0), (600, 600))}))
    (problem,) = run.rows("PROBLEMS")
    assert (problem["rule"], problem["from_ch"], run.outputs["TOTAL_COST"]) == ("max_angle", 600, None)
    assert "turns 90.0°, but no tension tower has a max_angle over 60°" in problem["message"]
