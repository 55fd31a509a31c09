"""Each form of a route gives the legs of its clean twin, or a message with the cause and the cure."""

import math
import zipfile

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
)

from support.land import NEEDS_LIBKML
from support.lines import ORIGIN, UTM, line, multiline, pairs, point, reprojected, routes_in, scratch
from tower_spotter.processing.engine.errors import InputError

A, B, C, D = CLEAN = [(0, 0), (0, 1000), (800, 1600), (1800, 1600)]
TURN = math.degrees(math.atan2(4, 3))
pytestmark = pytest.mark.usefixtures("qgis_app")


def assert_is_clean(routes, rel=1e-9):
    (route,) = routes
    alignment = route.alignment
    assert alignment.chainages == pytest.approx([0, 1000, 2000, 3000], rel=rel)
    assert [point.angle for point in alignment.angle_points] == pytest.approx([TURN, 90 - TURN], abs=0.01)
    assert alignment.to_crs(alignment.corners, QgsCoordinateReferenceSystem(UTM)) - ORIGIN == pytest.approx(
        np.array(CLEAN), abs=0.01
    )
    assert route.notes == ()


def with_values(kind, *values):
    return f"{kind}({','.join(' '.join([pairs(p), *(str(v * i) for v in values)]) for i, p in enumerate(CLEAN))})"


@pytest.mark.parametrize(
    "wkt",
    [
        pytest.param(line(*CLEAN), id="clean, due north and due east"),
        pytest.param(with_values("LineStringZ", 900), id="Z"),
        pytest.param(with_values("LineStringM", 7), id="M"),
        pytest.param(with_values("LineStringZM", 900, 7), id="Z and M"),
        pytest.param(line(A, A, B, B, B, C, D, D), id="doubled vertices"),
        pytest.param(QgsGeometry.fromWkt(line(*CLEAN)).densifyByDistance(0.7).asWkt(3), id="densified"),
        pytest.param(f"CompoundCurve(({pairs([A, B])}),({pairs([B, C, D])}))", id="compound curve"),
        pytest.param(multiline(CLEAN), id="one part"),
        pytest.param(multiline([A, B], [B, C], [C, D]), id="parts in order"),
        pytest.param(multiline([B, C], [D, C], [B, A]), id="parts in any order and direction"),
        pytest.param(multiline([C, D], [A, B], [C, B]), id="the last part first"),
        pytest.param(multiline([A, B], [(0.004, 1000.004), C, D]), id="parts a few millimetres apart"),
        pytest.param(multiline([A, B], [B, B], [B, C, D]), id="a part of no length"),
        pytest.param(f"GeometryCollection({point(5, 5)},{line(*CLEAN)})", id="collection"),
    ],
)
def test_geometry(wkt):
    assert_is_clean(routes_in(scratch(wkt, kind=wkt.split("(")[0].strip())))


@pytest.mark.parametrize(
    ("suffix", "driver", "layer"),
    [
        ("shp", "ESRI Shapefile", ""),
        ("gpkg", "GPKG", ""),
        ("kml", "KML", ""),
        pytest.param("kmz", "KML", "", marks=NEEDS_LIBKML),
        ("gpx", "GPX", "|layername=routes"),
        ("gpx", "GPX", "|layername=tracks"),
        ("dxf", "DXF", "|geometrytype=LineString"),
    ],
)
def test_file(tmp_path, suffix, driver, layer):
    in_degrees, path = driver in ("KML", "GPX"), tmp_path / f"Öl weg.{suffix}"
    crs = '{"type":"name","properties":{"name":"EPSG:32632"}}'
    gdal.VectorTranslate(
        str(written := tmp_path / "doc.kml" if suffix == "kmz" else path),
        f'{{"type":"LineString","crs":{crs},"coordinates":{(ORIGIN + CLEAN).tolist()}}}',
        format=driver,
        dstSRS="EPSG:4326" if in_degrees else UTM,
        geometryType="MULTILINESTRING" if "tracks" in layer else None,
    )
    if suffix == "kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(written, written.name)
    source = QgsVectorLayer(f"{path}{layer}")
    if suffix == "dxf":
        with pytest.raises(InputError, match="has no CRS; assign"):
            routes_in(source)
        source.setCrs(QgsCoordinateReferenceSystem(UTM))
    assert_is_clean(routes_in(source), rel=1e-3 if in_degrees else 1e-9)


def test_a_layer_that_is_still_being_edited():
    layer = scratch(line(A, D))
    layer.startEditing()
    layer.deleteFeature(1)
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt(line(*CLEAN)))
    layer.addFeature(feature)
    assert_is_clean(routes_in(layer))
    assert [route.name for route in routes_in(layer)] == ["new 1"]


def test_an_arc_becomes_legs_within_the_tolerance():
    (route,) = routes_in(scratch(f"CircularString({pairs([(-1000, 0), (0, 1000), (1000, 0)])})", kind="CircularString"))
    alignment = route.alignment
    radius = np.hypot(*(alignment.xy(np.linspace(0, alignment.length, 999)) - ORIGIN).T)
    assert 1000 - 1.05 < radius.min() < radius.max() < 1000.001
    assert alignment.length == pytest.approx(1000 * math.pi, rel=1e-3)
    assert all(point.angle > 0 for point in alignment.angle_points)


@pytest.mark.parametrize(
    "parts", [[[A, B, (1000, 1000), (1000, 0), A]], [[A, B], [A, (1000, 0)], [(1000, 0), (1000, 1000), B]]]
)
def test_a_ring_starts_at_its_first_vertex(parts):
    (route,) = routes_in(scratch(multiline(*parts), kind="MultiLineString"))
    assert route.alignment.angle_points == ((1000, 90), (2000, 90), (3000, 90))
    assert (route.alignment.corners[[0, -1]] == ORIGIN).all()


@pytest.mark.parametrize(
    ("parts", "lengths"),
    [
        pytest.param([[A, B], [C, D]], [1000, 1000], id="far apart"),
        pytest.param([[A, B], [(0, 1000.5), (0, 1500)]], [1000, 499.5], id="half a metre apart"),
        pytest.param([[A, B], [(5000, 0), (5000, 300)], [B, C]], [2000, 300], id="two of three touch"),
        pytest.param([[A, B], [B, C], [B, (-500, 1000)]], [1000, 1000, 500], id="a branch"),
    ],
)
def test_parts_that_are_not_one_line_are_separate_routes(parts, lengths):
    routes = routes_in(scratch(multiline(*parts), kind="MultiLineString"))
    assert [route.alignment.length for route in routes] == pytest.approx(lengths)
    assert [route.name for route in routes] == [f"1 part {n + 1}" for n in range(len(lengths))]
    assert all("each is a route of its own" in route.notes[0].message for route in routes)


@pytest.mark.parametrize(
    ("field", "cells", "names"),
    [
        ("string", ["North", "=1+1 <b>Öl</b>"], ["North", "=1+1 <b>Öl</b>"]),
        ("string", ["A", "A", None, " "], ["A (1)", "A (2)", "3", "4"]),
        ("string", [None, "1"], ["1 (1)", "1 (2)"]),
        ("string", ["A", "A", "A (1)"], ["A (1) (2)", "A (2)", "A (1)"]),
        ("double", [7.0, 7.5, 0.0], ["7", "7.5", "0"]),
    ],
)
def test_every_route_has_a_name_of_its_own(field, cells, names):
    layer = scratch(*[(line(A, B), cell) for cell in cells], fields=[f"name:{field}"])
    assert [route.name for route in routes_in(layer, "NAME")] == names


UNUSABLE = [
    pytest.param("", "no geometry", id="null"),
    pytest.param("LineString EMPTY", "no geometry", id="empty"),
    pytest.param(line(A, A), "no length", id="zero length"),
    pytest.param(line(A, (0.5, 0), A), "no length", id="a ring within the tolerance"),
    pytest.param(line(A), "not a line", id="one vertex"),
    pytest.param("LineString(0 0,1e300 0)", "no place on earth", id="huge"),
    pytest.param("LineString(9e8 9e8,9.1e8 9e8)", "off the map", id="outside the projection"),
    pytest.param(line(A, (0, -2_100_000)), "limit is 2,000 km", id="too long"),
    pytest.param("LineString(11.5 50,11.6 50.1)", r"\(11.5, 50\) look like degrees.*EPSG:32632", id="degrees"),
    pytest.param("LineString(11.5 50,11.501 50)", "look like degrees", id="a short line in degrees"),
]


@pytest.mark.parametrize(("wkt", "words"), UNUSABLE)
def test_an_unusable_feature_leaves_the_others_and_is_refused_when_alone(wkt, words):
    layer, context = scratch(wkt, line(*CLEAN)), QgsProcessingContext()
    context.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryAbortOnInvalid)
    bad, *others = routes_in(QgsProcessingFeatureSource(layer, context))
    assert bad.alignment is None
    assert [note.severity for note in bad.notes] == ["error"]
    assert_is_clean(others)
    with pytest.raises(InputError, match=f"Route 1: .*{words}"):
        routes_in(scratch(wkt))


@pytest.mark.parametrize(
    ("layer", "arguments", "words"),
    [
        ({"crs": "EPSG:4326"}, {}, r"\(500000, 5500000\) are no longitude and latitude.*assign"),
        ({"crs": ""}, {}, "has no CRS"),
        ({"fields": ["name:string"]}, {"id_field": "nam"}, "ROUTE_ID is 'nam'.*did you mean 'name'"),
        ({}, {"tolerance": -1}, "STRAIGHT_TOLERANCE is -1 m"),
    ],
)
def test_a_layer_that_is_wrong_as_a_whole(layer, arguments, words):
    with pytest.raises(InputError, match=words):
        routes_in(scratch(line(*CLEAN), **layer), **arguments)


@pytest.mark.parametrize("kind", ["Point", "Polygon", "None"])
def test_a_layer_without_lines(kind):
    with pytest.raises(InputError, match="holds no lines"):
        routes_in(scratch(kind=kind))


def test_a_layer_without_features():
    with pytest.raises(InputError, match="no features"):
        routes_in(scratch())


def test_the_tolerance_is_in_metres_whatever_the_crs():
    kinked = reprojected(ORIGIN + np.array([A, (3, 500), B]), UTM, "EPSG:4326")
    layer = scratch(f"LineString({','.join(f'{x} {y}' for x, y in kinked)})", crs="EPSG:4326")
    assert [len(routes_in(layer, tolerance=t)[0].alignment.angle_points) for t in (2.9, 3.1)] == [1, 0]


def test_a_route_that_no_plane_is_true_for_says_so():
    (route,) = routes_in(scratch("LineString(0 0,4.5 0,9 0,4.5 7.5)", crs="EPSG:4326"))
    assert "% out" in route.notes[0].message
