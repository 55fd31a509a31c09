"""Small generated rasters and layers, surveyed through the land parameters as a run would."""

import math
import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from osgeo import gdal, gdal_array, ogr, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

from tower_spotter.processing.algorithms.base import Algorithm
from tower_spotter.processing.algorithms.parameters.land import add_land_parameters, surveyor_from
from tower_spotter.processing.algorithms.parameters.terrain import add_dem_parameter
from tower_spotter.processing.engine.conductor import Constants
from tower_spotter.processing.engine.design import Design, Rules, TowerType
from tower_spotter.processing.engine.profile import Profile
from tower_spotter.processing.engine.units import METRE
from tower_spotter.processing.survey.route.alignment import Alignment

UTM = "EPSG:32632"
EAST, NORTH = 500_000.0, 5_500_000.0  # the tests' coordinates count from here
RULES = Rules(clearance=7, max_span=500, obstacle_clearance=5, corridor=15, setback=20, crossing_clearance=8)
TOWERS = (TowerType("S", "suspension", 25, 10), TowerType("T", "tension", 25, 30, 90))
EASTWARDS = ((0, 0), (1000, 0))
NEEDS_LIBKML = pytest.mark.skipif(not ogr.GetDriverByName("LIBKML"), reason="this GDAL has only the plain KML driver")


class Land(Algorithm):
    NAME = "land"

    def initAlgorithm(self, configuration=None):
        add_dem_parameter(self)
        add_land_parameters(self)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines = []

    def pushInfo(self, line):
        self.lines.append(line)


class Survey(NamedTuple):
    profile: Profile
    problems: list
    warnings: str
    log: str

    def runs(self, flags):
        """The runs of flagged points, as one flat list of their bounds."""
        return [bound for run in self.profile.runs(flags) for bound in run]

    def at(self, name, chainage):
        return np.interp(chainage, self.profile.chainage, getattr(self.profile, name))


def open_surveyor(dem, rules=None, unit=METRE, log=None, design=None, **parameters):
    algorithm, context = Land(), QgsProcessingContext()
    algorithm.initAlgorithm()
    context.setProject(QgsProject.instance())
    design = design or Design(replace(RULES, **rules or {}), TOWERS, Constants(1400, 1750), unit=unit)
    surveyor = surveyor_from(algorithm, {"DEM": dem, **parameters}, context, design, log or Log())
    surveyor.owners = context, parameters  # of the layers that were given as paths, and of the others
    return surveyor


def alignment(route=EASTWARDS):
    return Alignment.along(np.add(route, (EAST, NORTH)), QgsCoordinateReferenceSystem(UTM), 0.01)


def survey(dem, route=EASTWARDS, **parameters):
    log = Log()
    surveyor = open_surveyor(dem, log=log, **parameters)
    try:
        profile, problems = surveyor.survey(route if isinstance(route, Alignment) else alignment(route))
        return Survey(profile, problems, "\n".join(surveyor.warnings()), "\n".join(log.lines))
    finally:
        surveyor.close()


def grid(cell=10.0, left=-200.0, top=400.0):
    return (EAST + left, cell, 0, NORTH + top, 0, -cell)


def centres(shape, geotransform):
    """The x and y of each cell's centre, counted from EAST and NORTH."""
    row, column = np.indices(shape) + 0.5
    left, a, b, top, c, d = geotransform
    return left + a * column + b * row - EAST, top + c * column + d * row - NORTH


def raster(path, cells, geotransform=None, crs=UTM, driver="GTiff", options=(), **band_settings):
    """`cells` is one band or several. `band_settings` are GDAL's, such as NoDataValue=0; the unit is m unless given."""
    dataset = gdal_array.OpenArray(np.ascontiguousarray(cells))
    dataset = gdal.GetDriverByName("MEM").CreateCopy("", dataset)
    dataset.SetGeoTransform(geotransform or grid())
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetProjection(reference.ExportToWkt())
    for name, value in {"UnitType": "m", **band_settings}.items():
        if value is not None:
            getattr(dataset.GetRasterBand(1), f"Set{name}")(value)
    gdal.GetDriverByName(driver).CreateCopy(str(path), dataset, options=list(options))
    return str(path)


def terrain(path, level=lambda x, y: 100 + 0 * x, shape=(80, 140), geotransform=None, **settings):
    """A raster whose cells' centres lie on a function of x and y."""
    geotransform = geotransform or grid()
    return raster(path, level(*centres(shape, geotransform)), geotransform, **settings)


def layer(*rows, field="height", kind="string", name="things"):
    """A scratch layer of WKT in the tests' coordinates, or of (WKT, value) pairs."""
    rows = [(row, None) if isinstance(row, str) else row for row in rows]
    geometry_type = rows[0][0].split("(")[0].replace(" ", "")
    made = QgsVectorLayer(f"{geometry_type}?crs={UTM}&field={field}:{kind}", name, "memory")
    for wkt, value in rows:
        feature, geometry = QgsFeature(made.fields()), QgsGeometry.fromWkt(wkt)
        geometry.translate(EAST, NORTH)
        feature.setGeometry(geometry)
        feature.setAttributes([value])
        assert made.dataProvider().addFeature(feature)
    made.updateExtents()
    return made


def box(left, bottom, right, top):
    return f"Polygon(({left} {bottom},{right} {bottom},{right} {top},{left} {top},{left} {bottom}))"


def bilinear(cells, geotransform, xy):
    """The ground as the manual defines it, worked out point by point."""
    inverse, levels = gdal.InvGeoTransform(geotransform), []
    for x, y in xy:
        column, row = gdal.ApplyGeoTransform(inverse, x, y)
        total = weight = 0.0
        for r in (math.floor(row - 0.5), math.floor(row + 0.5)):
            for c in (math.floor(column - 0.5), math.floor(column + 0.5)):
                if _has_data(cells, r, c):
                    share = (1 - abs(row - 0.5 - r)) * (1 - abs(column - 0.5 - c))
                    total, weight = total + share * cells[r, c], weight + share
        levels.append(total / weight if _has_data(cells, math.floor(row), math.floor(column)) else math.nan)
    return np.array(levels)


def _has_data(cells, row, column):
    return 0 <= row < cells.shape[0] and 0 <= column < cells.shape[1] and not math.isnan(cells[row, column])


@pytest.fixture(params=["rasterio", "QGIS"])
def both_readers(request, monkeypatch):
    """Runs a test twice, the second time as on a system without rasterio; gives the reader's name."""
    if request.param == "QGIS":
        monkeypatch.setitem(sys.modules, "rasterio", None)
    return request.param


@pytest.fixture
def flat(tmp_path):
    """A DEM that is level at 100 m."""
    return terrain(tmp_path / "flat.tif")
