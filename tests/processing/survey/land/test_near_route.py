"""However a layer is stored, the same features are found."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from support.land import EAST, NORTH, alignment, box, layer, survey
from tower_spotter.processing.engine.errors import Cancelled, RouteError
from tower_spotter.processing.engine.progress import SILENT, Progress
from tower_spotter.processing.survey.land import near_route

POINTS = np.random.default_rng(5).uniform(0, 4000, (1500, 2))
ROUTES = [((100, 100), (900, 700)), ((0, 4000), (2500, 1000), (3900, 3900)), ((3000, 0), (3000, 2500))]


def scattered():
    return layer(*((f"Point({x} {y})", str(k)) for k, (x, y) in enumerate(POINTS)))


def saved(source, path, crs):
    options, context = QgsVectorFileWriter.SaveVectorOptions(), QgsProject.instance().transformContext()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.ct = QgsCoordinateTransform(source.crs(), QgsCoordinateReferenceSystem(crs), context)
    QgsVectorFileWriter.writeAsVectorFormatV3(source, str(path), context, options)
    return QgsVectorLayer(str(path), path.stem)


@pytest.mark.parametrize("held", [10, 10_000])
@pytest.mark.parametrize(
    ("name", "crs"), [("a.gpkg", "EPSG:3857"), ("a.shp", "EPSG:31467"), ("a.geojson", "EPSG:4326")]
)
def test_every_feature_within_reach_is_found_once_and_few_others(tmp_path, monkeypatch, name, crs, held):
    monkeypatch.setattr(near_route, "MAX_HELD", held)
    things = near_route.Layer(saved(scattered(), tmp_path / name, crs))
    things.use_field("height")
    for route in map(alignment, ROUTES):
        found = [int(feature.cells["height"]) for feature in things.near(route, 80, SILENT)]
        distance = route.locate(np.add(POINTS, (EAST, NORTH)))[1]
        assert len(found) == len(set(found)) > 5
        assert set(np.flatnonzero(distance <= 80)) <= set(found) <= set(np.flatnonzero(distance <= 125))


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_unsaved_edits_and_filters_count(tmp_path, flat, name):
    rows = [(f"Point({k}00 0)", str(k)) for k in (1, 2, 3)]
    things = saved(layer(*rows), tmp_path / name, "EPSG:32632")
    things.setSubsetString("height != '3'")
    things.startEditing()
    things.deleteFeature(next(things.getFeatures()).id())
    added = QgsFeature(things.fields())
    added.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(EAST + 700, NORTH)))
    things.addFeatures([added, QgsFeature(things.fields())])
    result = survey(flat, OBSTACLES=[things])
    assert result.runs(~np.isnan(result.profile.top)) == pytest.approx([195, 205, 695, 705])


def test_a_layer_far_from_every_route_is_pointed_out(flat):
    assert "nowhere near any route" in survey(flat, NO_TOWER_ZONES=layer(box(0, 90_000, 9, 90_009))).warnings
    assert not survey(flat, NO_TOWER_ZONES=layer(box(0, 200, 9, 209), box(0, -200, 9, -190))).warnings
    assert "has no features" in survey(flat, OBSTACLES=[QgsVectorLayer("Point", "empty", "memory")]).warnings


def test_a_scan_can_be_cancelled_and_then_starts_afresh():
    things, route, calls = near_route.Layer(scattered()), alignment(ROUTES[1]), []

    def stop(fraction):
        calls.append(fraction)
        if len(calls) == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        next(things.near(route, 80, Progress(stop)))
    assert len(list(things.near(route, 80, SILENT))) == len(list(near_route.Layer(scattered()).near(route, 80, SILENT)))


def test_a_layer_in_degrees_is_refused_across_the_180th_meridian(tmp_path):
    things = near_route.Layer(saved(scattered(), tmp_path / "a.gpkg", "EPSG:4326"))
    route = alignment().along([(179.99, -17), (-179.99, -17)], QgsCoordinateReferenceSystem("EPSG:4326"))
    with pytest.raises(RouteError, match="180th meridian"):
        next(things.near(route, 15, SILENT))
