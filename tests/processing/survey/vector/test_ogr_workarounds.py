"""Nothing in a file is left out without a word."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

from support.files import saved
from support.land import EAST, NEEDS_LIBKML, NORTH, UTM, box, layer, survey
from tower_spotter.processing.engine.errors import InputError


def converted(path, *shapes):
    """The shapes, each 12 m high, in the format of the path's suffix."""
    rows = ["WKT,height"]
    for wkt in shapes:
        geometry = QgsGeometry.fromWkt(wkt)
        geometry.translate(EAST, NORTH)
        rows.append(f'"{ogr.CreateGeometryFromWkb(bytes(geometry.asWkb())).ExportToIsoWkt()}",12')
    path.with_suffix(".csv").write_text("\n".join(rows))
    gdal.VectorTranslate(str(path), str(path.with_suffix(".csv")), options=f"-a_srs {UTM}")
    return str(path)


@pytest.mark.parametrize(
    "name",
    [*(pytest.param(f"houses.{x}", marks=NEEDS_LIBKML) for x in ("kml", "kmz")), "houses.gpkg", "houses.geojson"],
)
def test_a_collection_with_z_values_in_a_mixed_layer(tmp_path, flat, name):
    house = "GeometryCollectionZ(PointZ(410 0 0),PolygonZ((400 -5 0,420 -5 0,420 5 0,400 -5 0)))"
    result = survey(flat, OBSTACLES=[converted(tmp_path / name, "PointZ(100 0 0)", house)])
    assert result.runs(result.profile.top > 111.9) == pytest.approx([95, 105, 395, 425], abs=0.01)


def test_a_layer_of_collections_alone_is_refused_as_such(tmp_path, flat):
    path = converted(tmp_path / "a.geojson", "GeometryCollection(Point(1 1),LineString(0 0,1 1))")
    with pytest.raises(InputError, match="'a' of OBSTACLES holds geometry collections"):
        survey(flat, OBSTACLES=[path])


@pytest.mark.parametrize("parameter", ["OBSTACLES", "CROSSINGS", "NO_TOWER_ZONES"])
def test_the_other_layers_of_a_bare_path_are_named(tmp_path, flat, parameter):
    def warnings(source):
        return survey(flat, **{parameter: source if parameter == "NO_TOWER_ZONES" else [source]}).warnings

    first = saved(layer((box(100, -5, 110, 5), "9")), tmp_path / "land.gpkg", "houses")
    saved(layer(box(300, -5, 310, 5)), tmp_path / "land.gpkg", "trees")
    assert "and not trees; name each layer that counts, as in land.gpkg|layername=trees" in warnings(
        first.split("|")[0]
    )
    assert not warnings(first)


@pytest.mark.parametrize("wkt", [box(-180, -90, 180, 90), box(5, 49.64, 13, 51)])
def test_a_vast_zone_in_degrees_covers_the_route(flat, wkt):
    zones, feature = QgsVectorLayer("Polygon?crs=EPSG:4326", "zones", "memory"), QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt(wkt))
    zones.dataProvider().addFeature(feature)
    assert np.all(survey(flat, NO_TOWER_ZONES=zones).profile.no_tower)  # the route lies at 9 E, 49.65 N
