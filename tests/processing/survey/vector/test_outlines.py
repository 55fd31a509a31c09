"""An outline counts as the area inside it."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from support.files import saved
from support.land import UTM, box, layer, survey
from tower_spotter.processing.engine.errors import InputError

RING = "LineString(400 -50,550 -50,550 50,400 50,400 -50)"
OUTLINES = [
    pytest.param(RING, id="closed"),
    pytest.param("LineString(400 -50,550 -50,550 50,400 50,400 -49.7)", id="closed by eye"),
    pytest.param("MultiLineString((400 -50,550 -50,550 50),(400 -50,400 50,550 50))", id="in two parts"),
]


def assert_same(one, other):
    for name in ("chainage", "top", "crossing", "no_tower", "no_line", "extra_cost"):
        np.testing.assert_allclose(getattr(one.profile, name), getattr(other.profile, name), atol=1e-3)


def given(parameter, source):
    return {parameter: [source] if parameter in ("OBSTACLES", "CROSSINGS") else source}


@pytest.mark.parametrize("wkt", OUTLINES)
@pytest.mark.parametrize("parameter", ["OBSTACLES", "CROSSINGS", "NO_TOWER_ZONES", "NO_LINE_ZONES", "COST_ZONES"])
def test_an_outline_is_as_its_polygon(flat, parameter, wkt):
    outline, polygon = (layer((shape, "15"), field="cost") for shape in (wkt, box(400, -50, 550, 50)))
    assert_same(survey(flat, **given(parameter, outline)), survey(flat, **given(parameter, polygon)))


@pytest.mark.parametrize("name", ["zones.gpkg", "zones.shp", "zones.geojson"])
def test_an_outline_round_the_entire_route(tmp_path, flat, name):
    path = saved(layer("LineString(-900 -900,2000 -900,2000 900,-900 900,-900 -900)"), tmp_path / name)
    assert survey(flat, NO_TOWER_ZONES=path).profile.no_tower.all()


@pytest.mark.parametrize("parameter", ["OBSTACLES", "NO_TOWER_ZONES"])
def test_an_outline_that_a_drawing_has_as_separate_lines(tmp_path, flat, parameter):
    corners = ["400 -50", "550 -50", "550 50", "400 50", "400 -50"]
    edges = saved(layer(*(f"LineString({a},{b})" for a, b in zip(corners, corners[1:]))), tmp_path / "edges.shp")
    gdal.VectorTranslate(str(tmp_path / "hall.dxf"), edges, format="DXF", selectFields=[])
    drawing = QgsVectorLayer(str(tmp_path / "hall.dxf"), "hall")
    drawing.setCrs(QgsCoordinateReferenceSystem(UTM))
    result = survey(flat, **given(parameter, drawing))
    assert_same(result, survey(flat, **given(parameter, layer(box(400, -50, 550, 50)))))
    assert "enclose nothing" not in result.warnings


def test_a_fence_may_stay_a_line(flat):
    assert "set CLOSED_LINES to lines" in survey(flat, OBSTACLES=[layer(RING)]).warnings
    result = survey(flat, OBSTACLES=[layer(RING)], CLOSED_LINES="lines")
    assert result.runs(result.profile.no_tower) == pytest.approx([380, 420, 530, 570], abs=0.005)


def test_a_loop_among_open_roads_is_a_road_and_the_user_is_asked(flat):
    roads = layer(RING, "LineString(0 200,900 200)", "LineString(800 -9,818 -9,818 9,800 9,800 -9)")
    result = survey(flat, CROSSINGS=[roads])
    assert not result.at("no_tower", 475)
    assert "towers may stand inside: feature 1 of 'things'; if" in result.warnings
    result = survey(flat, CROSSINGS=[roads], CLOSED_LINES="areas")
    assert (result.at("no_tower", 475), result.warnings) == (1, "")


def test_an_open_line_is_no_zone(flat):
    gate = "LineString(700 -50,750 -50,750 50,700 50)"
    assert "enclose nothing, so they are no zones: feature 2" in survey(flat, NO_TOWER_ZONES=layer(RING, gate)).warnings
    with pytest.raises(InputError, match="NO_LINE_ZONES needs polygons, but 'things' has only points or open lines"):
        survey(flat, NO_LINE_ZONES=layer(gate))
