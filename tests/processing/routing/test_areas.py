import numpy as np
import pytest
from qgis.core import QgsGeometry
from shapely import wkb
from shapely.geometry import LineString, Point, Polygon

from tower_spotter.processing.engine.progress import SILENT
from tower_spotter.processing.routing.areas import GROUP, Areas, grow

pytestmark = pytest.mark.usefixtures("qgis_app")


def test_points_and_legs_meet_the_discs_that_the_distance_formula_says():
    random, radius = np.random.default_rng(2), 12.0
    centres = random.uniform(0, 2000, (3 * GROUP, 2))
    areas = Areas([QgsGeometry.fromWkt(Point(centre).buffer(radius, 16).wkt) for centre in centres], SILENT)
    a = random.uniform(0, 2000, (500, 2))
    b = a + random.uniform(-150, 150, a.shape)
    to_centres, leg = centres - a[:, None], (b - a)[:, None]
    share = np.clip((to_centres * leg).sum(axis=2) / (leg * leg).sum(axis=2), 0, 1)
    for found, offsets in ((areas.hold(a), to_centres), (areas.meet(a, b), to_centres - share[..., None] * leg)):
        distance = np.linalg.norm(offsets, axis=2).min(axis=1)
        clear_cut = np.abs(distance - radius) > 0.05
        assert 10 < found.sum() < 490
        assert (found == (distance < radius))[clear_cut].all()


@pytest.mark.parametrize("segments", [4, 6, 32])
def test_a_grown_shape_keeps_the_entire_distance_at_corners_of_any_angle(segments):
    for corners in np.random.default_rng(3).uniform(0, 50, (40, 3, 2)):
        triangle = Polygon(corners)
        grown = wkb.loads(bytes(grow(QgsGeometry.fromWkt(triangle.wkt), 20.0, segments).asWkb()))
        assert 20 <= LineString(grown.exterior.coords).distance(triangle) <= 21
