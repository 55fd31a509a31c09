"""The datum and the unit of a CRS, on every GDAL and PROJ that users have."""

import pytest
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem as Crs

from tower_spotter.processing.survey.crs.coordinates import crs_text
from tower_spotter.processing.survey.crs.datum import datum_of, horizontal_part, metres_per_unit

WITH_A_REMARK = (
    'GEOGCRS["Old survey",DATUM["Old datum",ELLIPSOID["Clarke 1866",6378206.4,294.978698213898]],CS[ellipsoidal,2],'
    'AXIS["latitude",north],AXIS["longitude",east],ANGLEUNIT["degree",0.0174532925199433],REMARK["One line.\n\nMore."]]'
)


@pytest.mark.parametrize(
    ("compound", "horizontal", "metres"),
    [("EPSG:7405", "EPSG:27700", 1.0), ("EPSG:2263+5703", "EPSG:2263", 1200 / 3937), ("EPSG:5498", "EPSG:4269", None)],
)
def test_a_compound_crs_is_read_without_strip_vertical_which_needs_gdal_3_6(monkeypatch, compound, horizontal, metres):
    monkeypatch.delattr(osr.SpatialReference, "StripVertical", raising=False)
    assert Crs(datum_of.__wrapped__(compound).geographic) == Crs(datum_of(horizontal).geographic)
    assert Crs(horizontal_part(compound)) == Crs(horizontal)
    assert horizontal_part(horizontal) == horizontal
    if metres:
        assert metres_per_unit.__wrapped__(compound) == pytest.approx(metres, rel=1e-9)


@pytest.mark.parametrize(("compound", "metres"), [("EPSG:2263+5703", 1200 / 3937), ("EPSG:26918+6360", 1.0)])
def test_the_unit_of_heights_is_not_taken_for_the_plans_as_by_gdal_3_3(monkeypatch, compound, metres):
    def as_in_gdal_3_3(crs):
        return crs.GetTargetLinearUnits("VERT_CS" if crs.IsCompound() else "PROJCS")

    monkeypatch.setattr(osr.SpatialReference, "GetLinearUnits", as_in_gdal_3_3)
    assert metres_per_unit.__wrapped__(compound) == pytest.approx(metres, rel=1e-9)


def test_a_definition_with_line_breaks_is_read_back_by_qgis():
    """PROJ 9.9 has such breaks in NAD27."""
    assert Crs(datum_of(WITH_A_REMARK).geographic).isValid()
    assert Crs(crs_text(Crs.fromWkt(WITH_A_REMARK))).isValid()
