import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsGeometry,
    QgsPointXY,
)

from support.lines import ORIGIN, UTM, reprojected
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.survey.route.alignment import Alignment
from tower_spotter.processing.survey.route.simplify import straighten

Crs = QgsCoordinateReferenceSystem
DEGREES = "EPSG:4326"
SITE_GRID = 'WKT:LOCAL_CS["site",UNIT["foot",0.3048]]'
pytestmark = pytest.mark.usefixtures("qgis_app")


def geodesy():
    calculator = QgsDistanceArea()
    calculator.setSourceCrs(Crs(DEGREES), QgsCoordinateTransformContext())
    calculator.setEllipsoid("EPSG:7030")
    return calculator


def in_utm(*xy):
    return Alignment.along(ORIGIN + xy, Crs(UTM))


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "in_own_crs"),
    [
        pytest.param(DEGREES, 11.5, 50, False, id="degrees"),
        pytest.param("EPSG:4979", -70, -33, False, id="degrees with heights"),
        pytest.param("EPSG:4807", 3, 47, False, id="grads from Paris"),
        pytest.param("EPSG:3857", 11.5, 45, False, id="Web Mercator"),
        pytest.param("EPSG:3857", 30, 0, False, id="Web Mercator on the equator, which is true only eastwards"),
        pytest.param("EPSG:25832", 11.5, 50, True, id="UTM"),
        pytest.param("EPSG:25832", 16, 50, False, id="UTM outside its zone"),
        pytest.param("EPSG:5555", 11.5, 50, True, id="compound"),
        pytest.param("EPSG:2253", -83.7, 42.3, True, id="feet"),
        pytest.param("EPSG:2263", -73.9, 40.7, True, id="US feet"),
        pytest.param("EPSG:31468", 11.5, 50, True, id="northing first"),
        pytest.param("EPSG:2048", 19, -33, True, id="south-oriented"),
        pytest.param("EPSG:2065", 15, 50, True, id="mirrored"),
        pytest.param("EPSG:3035", -8, 40, False, id="equal-area far from its centre"),
    ],
)
def test_lengths_and_angles_are_those_on_the_ground(crs, lon, lat, in_own_crs):
    degrees = [(lon, lat), (lon, lat + 0.09), (lon + 0.1, lat + 0.16)]
    a, b, c = (QgsPointXY(*place) for place in degrees)
    alignment = Alignment.along(reprojected(degrees, DEGREES, crs), Crs(crs))
    assert alignment.length == pytest.approx(geodesy().measureLine([a, b, c]), rel=1e-3 if in_own_crs else 1e-4)
    assert [p.angle for p in alignment.angle_points] == pytest.approx([math.degrees(geodesy().bearing(b, c))], abs=0.02)
    assert (alignment.frame.plane == Crs(crs)) == in_own_crs
    assert alignment.to_crs(alignment.xy(100, offset=50), Crs(DEGREES))[0, 0] > lon  # heading north, right is east
    restored = Alignment.from_json(json.loads(json.dumps(alignment.to_json())), QgsCoordinateTransformContext())
    assert restored.to_crs(restored.corners, Crs(DEGREES)) == pytest.approx(np.array(degrees), abs=1e-7)
    drawn = restored.geometry_to_frame(QgsGeometry.fromPointXY(b), Crs(DEGREES)).asPoint()
    assert list(drawn) == pytest.approx(alignment.corners[1], abs=1e-3)


@pytest.mark.parametrize(
    "degrees",
    [
        pytest.param([(179.95, -17), (-179.95, -17)], id="over the 180th meridian"),
        pytest.param([(179.95, -17), (180.05, -17)], id="longitudes over 180"),
        pytest.param([(0, 50), (12, 51), (25, 50)], id="1,800 km from west to east"),
        pytest.param([(0, 0), (15, 0)], id="along the equator"),
        pytest.param([(0, 89.9), (180, 89.9)], id="over the pole"),
    ],
)
def test_routes_in_awkward_places_are_true_to_a_thousandth(degrees):
    expected = geodesy().measureLine([QgsPointXY(*place) for place in degrees])
    assert Alignment.along(degrees, Crs(DEGREES)).length == pytest.approx(expected, rel=1e-3)


def test_the_datum_shift_that_the_user_chose_is_used_from_a_local_projection():
    context, nad27 = QgsCoordinateTransformContext(), Crs("EPSG:4267")
    context.addCoordinateOperation(nad27, Crs(DEGREES), "+proj=affine +xoff=0.5")
    alignment = Alignment.along([(-103, 44), (-103, 44.1)], nad27, context=context)
    assert alignment.to_crs(alignment.xy(0), Crs(DEGREES))[0] == pytest.approx([-102.5, 44])


def test_a_site_grid_is_measured_in_its_own_unit_and_never_mistaken_for_another_crs():
    alignment = Alignment.along([(0, 0), (1000, 0)], Crs(SITE_GRID))
    assert alignment.length == pytest.approx(304.8)
    assert alignment.to_crs(alignment.xy(304.8), Crs(SITE_GRID))[0] == pytest.approx([1000, 0])
    with pytest.raises(InputError, match="cannot transform"):
        alignment.to_crs(alignment.corners, Crs(UTM))


def test_a_point_with_no_place_in_the_frame_does_not_spoil_the_others():
    moved = in_utm((0, 0), (100, 0)).from_crs([(9, 0), (9, 95)], Crs(DEGREES))
    assert moved[0] == pytest.approx([500_000, 0], abs=1e-6)
    assert np.isnan(moved[1]).all()


def test_chainages_and_places_agree():
    alignment = in_utm((0, 0), (300, 400), (300, 900))
    assert alignment.angle_points[0] == pytest.approx((500, -math.degrees(math.atan2(3, 4))))
    places = alignment.xy([0, 250, 500, 1000], offset=[0, 10, 10, -5])
    assert places - ORIGIN == pytest.approx(np.array([(0, 0), (158, 194), (310, 400), (295, 900)]))
    chainage, distance = alignment.locate(ORIGIN + np.array([(158, 194), (300, 930), (np.nan, 0)]))
    assert chainage[:2] == pytest.approx([250, 1000])
    assert distance == pytest.approx([10, 30, np.inf])


@pytest.mark.parametrize(
    ("drawn", "kept"),
    [
        pytest.param([(0, 0), (500, 0.99), (1000, 0)], [0, 2], id="within the tolerance"),
        pytest.param([(0, 0), (500, 1.01), (1000, 0)], [0, 1, 2], id="beyond it"),
        pytest.param([(0, 0), (1000, 0), (400, 0)], [0, 1, 2], id="doubles back"),
        pytest.param([(0, 0), (800, 0), (300, 0), (1000, 0)], [0, 1, 2, 3], id="doubles back within its chord"),
        pytest.param([(0, 0), (800, 0), (0, 0), (1000, 0)], [0, 1, 2, 3], id="starts again"),
        pytest.param([(0, 0), (800, 0), (799.5, 0), (1000, 0)], [0, 3], id="a slip of the hand"),
        pytest.param([(0, 0), (0, 500), (500, 500), (500, 0), (0, 0)], [0, 1, 2, 3, 4], id="ring"),
        pytest.param([(0, 0), (99, 99), (500, 99.001), (900, 99), (999, 0)], [0, 1, 3, 4], id="parallel to the chord"),
    ],
)
def test_the_vertices_that_are_kept(drawn, kept):
    assert straighten(np.array(drawn, float), 1.0).tolist() == [list(drawn[i]) for i in kept]


@given(st.integers(0, 10**6), st.floats(0.5, 30))
def test_an_ordinary_line_keeps_the_vertices_that_geos_keeps(seed, tolerance):
    random = np.random.default_rng(seed)
    points = np.column_stack([np.arange(40) * 100.0, random.normal(0, 8, 40).cumsum()])
    simplified = QgsGeometry.fromPolylineXY([QgsPointXY(*p) for p in points]).simplify(tolerance)
    assert straighten(points, tolerance).tolist() == [list(p) for p in simplified.asPolyline()]


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, max_size=12), st.sampled_from([0, 1]))
def test_a_tangle_keeps_its_length_and_has_no_empty_leg(cells, tolerance):
    points = np.array(cells) * 100.0
    drawn, legs = (np.hypot(*np.diff(xy, axis=0).T) for xy in (points, straighten(points, tolerance)))
    assert legs.sum() == pytest.approx(drawn.sum())
    assert legs.min() >= 100 or not drawn.any()
