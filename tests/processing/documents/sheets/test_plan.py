"""A mark is put on the map beside the line, and found again on the sheet."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from support.drawn import DESIGN, checked
from support.exported import inked, level, overlapping_words, pages
from tower_spotter.processing.documents.maps.background import Background
from tower_spotter.processing.documents.maps.chosen_layers import ChosenLayers
from tower_spotter.processing.documents.maps.land_map import land_layers
from tower_spotter.processing.documents.sheets import write_sheets
from tower_spotter.processing.documents.sheets.page import areas_of
from tower_spotter.processing.documents.sheets.paging import OVERHANG
from tower_spotter.processing.documents.sheets.plan import EASEMENT
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.survey.route.alignment import Alignment

PLAN = areas_of("A3", False).plan
METRES_PER_PIXEL = 0.2  # at 1:2000 and ten pixels to the millimetre
MARK = "#ff00ff"
ROUTES = {
    "metres": ("EPSG:32632", [(500_000, 5e6), (500_180, 5e6 + 240), (500_480, 5e6 + 240)]),
    "feet": ("EPSG:2263", [(984_250, 200_000), (983_650, 199_200), (983_650, 198_200)]),
    "degrees": ("EPSG:4326", [(11.5, 50), (11.503, 50.002), (11.503, 50.0045)]),
    "mirrored": ("EPSG:2065", [(1_050_000, 740_000), (1_050_180, 740_240), (1_050_480, 740_240)]),
}


def bent(name):
    crs, vertices = ROUTES[name]
    alignment = Alignment.along(vertices, QgsCoordinateReferenceSystem(crs))
    profile = Profile([0, alignment.length], [100, 100], alignment.angle_points)
    return checked(profile, alignment.chainages, alignment=alignment)


def block(alignment):
    """A layer with a block on the second leg: from 440 to 460 m, and from 20 to 30 m to the right."""
    corners = alignment.to_crs(alignment.xy([440, 460, 460, 440], [20, 20, 30, 30]))
    layer, feature = QgsVectorLayer("Polygon", "block", "memory"), QgsFeature()
    layer.setCrs(alignment.crs)
    feature.setGeometry(QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in corners.tolist()]]))
    layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    layer.renderer().setSymbol(QgsFillSymbol.createSimple({"color": MARK, "outline_style": "no"}))
    return layer


def extent_of(pdf, colour, solid=True):
    """The first and last chainage, and the offsets to the right, at which the second sheet's plan has a colour."""
    top, left = round(2 * PLAN.top()), round(2 * (PLAN.left() + OVERHANG))
    ink = inked(pdf, colour, 2, top, round(2 * PLAN.height()))[:, left:]
    least = 30 if solid else 0  # the edges of letters pass through every grey
    (x0, *_, x1), (y0, *_, y1) = (np.flatnonzero(ink.sum(axis=axis) > least) for axis in (0, 1))
    return np.array([x0, x1 + 1, y0 - PLAN.height(), y1 + 1 - PLAN.height()]) * METRES_PER_PIXEL


@pytest.mark.parametrize("name", ROUTES)
def test_a_chosen_layer_lies_true_on_a_turned_leg(tmp_path, name):
    result = bent(name)
    write_sheets(
        tmp_path / "s.pdf", [result], DESIGN, background=Background((), ChosenLayers([block(result.alignment)]))
    )
    assert extent_of(tmp_path / "s.pdf", MARK) == pytest.approx([440, 460, 20, 30], abs=0.5)


@pytest.mark.parametrize("name", ["degrees", "mirrored"])
def test_the_runs_own_land_lies_true_and_is_in_the_key(tmp_path, name):
    result = bent(name)
    land = [layer._replace(colour=MARK) for layer in land_layers({"OBSTACLES": [block(result.alignment)]})]
    write_sheets(tmp_path / "s.pdf", [result], DESIGN, background=Background(land))
    assert extent_of(tmp_path / "s.pdf", "#ff33ff") == pytest.approx([440, 460, 20, 30], abs=0.5)  # at 80 % opacity
    assert "Obstacle" in pages(tmp_path / "s.pdf")[1]


def test_imagery_lies_true_and_under_the_vector_layers(tmp_path):
    result, path = bent("metres"), str(tmp_path / "photo.tif")
    photo = gdal.GetDriverByName("GTiff").Create(path, 700, 500, 3, gdal.GDT_Byte, ["PHOTOMETRIC=RGB"])
    photo.SetGeoTransform((499_900, 1, 0, 5e6 + 400, 0, -1))
    photo.SetProjection(result.alignment.crs.toWkt())
    green = np.zeros((500, 700), np.uint8)
    green[175:195, 400:460] = 255  # the second leg runs east along row 160, from column 280
    photo.GetRasterBand(2).WriteArray(green)
    del photo
    chosen = ChosenLayers([QgsRasterLayer(path, "photo"), block(result.alignment)])
    write_sheets(tmp_path / "s.pdf", [result], DESIGN, background=Background((), chosen))
    assert extent_of(tmp_path / "s.pdf", "#00ff00") == pytest.approx([420, 480, 15, 35], abs=0.7)
    assert extent_of(tmp_path / "s.pdf", MARK) == pytest.approx([440, 460, 20, 30], abs=0.5)


@pytest.mark.parametrize("is_smooth", [False, True])
def test_a_raster_keeps_its_resampling(tmp_path, is_smooth):
    result, path = bent("metres"), str(tmp_path / "photo.tif")
    photo = gdal.GetDriverByName("GTiff").Create(path, 2, 2, 3, gdal.GDT_Byte, ["PHOTOMETRIC=RGB"])
    photo.SetGeoTransform((499_900, 400, 0, 5e6 + 400, 0, -400))
    photo.SetProjection(result.alignment.crs.toWkt())
    photo.GetRasterBand(2).WriteArray(np.array([[0, 255], [0, 255]]))
    del photo
    layer = QgsRasterLayer(path, "photo")
    if is_smooth:
        layer.dataProvider().setZoomedInResamplingMethod(layer.dataProvider().ResamplingMethod.Bilinear)
        layer.setResamplingStage(layer.pipe().ResamplingStage.Provider)
    write_sheets(tmp_path / "s.pdf", [result], DESIGN, background=Background((), ChosenLayers([layer])))
    halfway = inked(tmp_path / "s.pdf", "#008000", 2, round(2 * PLAN.top()), round(2 * PLAN.height()))
    assert (halfway.sum() > 5000) == is_smooth


def test_a_chosen_layers_labels_keep_clear_of_ours(tmp_path):
    result, layer = level((0, 300, 600)), QgsVectorLayer("Point?crs=EPSG:32632", "names", "memory")
    for at in range(0, 600, 10):
        for offset in range(-40, 41, 8):
            feature = QgsFeature()
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(500_000 + offset, at)))
            layer.dataProvider().addFeature(feature)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = "'Farm'", True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
    write_sheets(tmp_path / "s.pdf", [result], DESIGN, background=Background((), ChosenLayers([layer])))
    assert pages(tmp_path / "s.pdf")[1].count("Farm") > 20
    assert not [pair for pair in overlapping_words(tmp_path / "s.pdf") if {pair[0][4], pair[1][4]} != {"Farm"}]


def test_the_easement_has_its_width(tmp_path):
    rules = replace(DESIGN.rules, side_offset=6, side_clearance=6, blowout_angle=30, insulator_length=3)
    write_sheets(tmp_path / "s.pdf", [level((0, 300))], replace(DESIGN, rules=rules))
    half = 6 + (1600 * (np.cosh(150 / 1600) - 1) + 3) / 2 + 4
    _, end, left, _ = extent_of(tmp_path / "s.pdf", EASEMENT, solid=False)
    assert (end, left) == pytest.approx((304, -half), abs=0.5)
    assert f"{2 * half:.0f} m wide" in pages(tmp_path / "s.pdf")[1]
