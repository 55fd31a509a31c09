"""A small design, and scratch layers of routes and towers, for the tests of routes and of the checker."""

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayer,
)

from tower_spotter.processing.engine.conductor import Constants
from tower_spotter.processing.engine.design import Design, Rules, TowerType
from tower_spotter.processing.engine.units import METRE
from tower_spotter.processing.survey.route.routes import read_routes

UTM = "EPSG:32632"
ORIGIN = np.array([500_000.0, 5_500_000.0])
CATALOGUE = (
    TowerType("S20", "suspension", 20, 100),
    TowerType("S25", "suspension", 25, 130),
    TowerType("A30-20", "tension", 20, 200, 30),
    TowerType("A30-25", "tension", 25, 240, 30),
    TowerType("A90-20", "tension", 20, 300, 90),
    TowerType("A90-25", "tension", 25, 350, 90),
    TowerType("T20", "terminal", 20, 400, 90),
    TowerType("T25", "terminal", 25, 460, 90),
)


def design_with(catalogue=CATALOGUE, cold=2000.0, unit=METRE, curve="parabola", **rules):
    rules = Rules(**{"clearance": 7.0, "max_span": 600.0, **rules})
    return Design(rules, catalogue, Constants(1500.0, cold), unit=unit, curve=curve)


def pairs(xy):
    """Metres from ORIGIN, as the coordinates of well-known text in UTM."""
    return ",".join(f"{x} {y}" for x, y in (np.reshape(xy, (-1, 2)) + ORIGIN).tolist())


def line(*xy):
    return f"LineString({pairs(xy)})"


def multiline(*parts):
    return f"MultiLineString({','.join(f'({pairs(part)})' for part in parts)})"


def point(x, y):
    return f"Point({pairs((x, y))})"


def reprojected(xy, source, target):
    """Point by point, and so not by the code under test."""
    systems = QgsCoordinateReferenceSystem(source), QgsCoordinateReferenceSystem(target)
    transform = QgsCoordinateTransform(*systems, QgsCoordinateTransformContext())
    return np.array([list(transform.transform(QgsPointXY(*place))) for place in xy])


def scratch(*rows, kind="LineString", crs=UTM, fields=()):
    """A row is well-known text, or a tuple of that and its cells. A field is written like 'height:double'."""
    layer = QgsVectorLayer(kind + "?" + "&".join(f"field={field}" for field in fields), "scratch", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    for row in rows:
        wkt, *cells = (row,) if isinstance(row, str) else row
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(cells)
        assert layer.dataProvider().addFeature(feature)
    return layer


def routes_in(source, id_field=None, tolerance=1.0):
    return list(read_routes(source, id_field, tolerance, QgsCoordinateTransformContext(), METRE))
