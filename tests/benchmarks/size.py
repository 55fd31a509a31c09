"""Spots 100 km over a VRT of 100,000 x 100,000 cells of 1 m, with a million buildings in the layer."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import processing
from harness import peak_megabytes, start_qgis
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingFeedback, QgsRasterLayer, QgsVectorLayer

from support.land import EAST, NORTH, UTM, grid, layer, terrain

SIDE, TILE, BUILDINGS = 100_000, 2000, 1_000_000
ROUTE = ",".join(f"{2000 + 4000 * k} {2000 + 3000 * k + 300 * (k % 2)}" for k in range(21))
CASES = (("rasterio", "buildings.gpkg"), ("QGIS", "buildings.gpkg"), ("rasterio", "buildings.shp"))


class Listener(QgsProcessingFeedback):
    """Notes the longest time for which the run would not have noticed a cancel."""

    def __init__(self):
        super().__init__()
        self.asked, self.longest = None, 0.0

    def isCanceled(self):
        now = time.perf_counter()
        self.asked, self.longest = now, max(self.longest, now - (self.asked or now))
        return False


def write_mosaic(folder):
    """One tile of hills that meet at its edges, laid side by side."""
    turn = 2 * np.pi / TILE

    def hills(x, y):
        return (300 + 12 * np.sin(x * turn) * np.cos(y * turn) + 2 * np.sin((3 * x + 2 * y) * turn)).astype("float32")

    tile = terrain(folder / "tile.tif", hills, (TILE, TILE), grid(1), options=["TILED=YES"])
    pieces = "".join(
        f"<SimpleSource><SourceFilename>{tile}</SourceFilename>"
        f'<SrcRect xOff="0" yOff="0" xSize="{TILE}" ySize="{TILE}"/>'
        f'<DstRect xOff="{x}" yOff="{y}" xSize="{TILE}" ySize="{TILE}"/></SimpleSource>'
        for x in range(0, SIDE, TILE)
        for y in range(0, SIDE, TILE)
    )
    (folder / "dem.vrt").write_text(
        f'<VRTDataset rasterXSize="{SIDE}" rasterYSize="{SIDE}"><SRS>{UTM}</SRS>'
        f"<GeoTransform>{EAST}, 1, 0, {NORTH + SIDE}, 0, -1</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1"><UnitType>m</UnitType>{pieces}</VRTRasterBand></VRTDataset>'
    )


def write_buildings(folder):
    """A shapefile without a spatial index, and the same as a GeoPackage, which has one."""
    crs = osr.SpatialReference()
    crs.SetFromUserInput(UTM)
    file = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(folder / "buildings.shp"))
    buildings = file.CreateLayer("buildings", crs, ogr.wkbPolygon)
    buildings.CreateField(ogr.FieldDefn("height", ogr.OFTInteger))
    for x, y in np.random.default_rng(1).integers((EAST, NORTH), (EAST + SIDE, NORTH + SIDE), (BUILDINGS, 2)).tolist():
        feature = ogr.Feature(buildings.GetLayerDefn())
        feature.SetField(0, 4 + x % 6)
        ring = f"{x} {y},{x} {y + 9},{x + 12} {y + 9},{x + 12} {y},{x} {y}"
        feature.SetGeometryDirectly(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"))
        buildings.CreateFeature(feature)
    del buildings, file
    gdal.VectorTranslate(str(folder / "buildings.gpkg"), str(folder / "buildings.shp"))


def measure(folder, reader, buildings):
    if reader == "QGIS":
        sys.modules["rasterio"] = None
    _provider, listener = start_qgis(), Listener()
    began = time.perf_counter()
    dem, obstacles = QgsRasterLayer(str(Path(folder, "dem.vrt"))), QgsVectorLayer(str(Path(folder, buildings)))
    opening = time.perf_counter() - began  # the first time, QGIS works out the raster's statistics for its style
    parameters = {
        "ROUTE": layer(f"LineString({ROUTE})"),
        "DEM": dem,
        "OBSTACLES": [obstacles],
        "OUTPUT": "TEMPORARY_OUTPUT",
    }
    began = time.perf_counter()
    result = processing.run("towerspotter:spot", parameters, feedback=listener)
    seconds = time.perf_counter() - began
    megabytes = peak_megabytes()
    print(
        f"{reader:9}{buildings:15}{seconds:6.1f} s{megabytes:6.0f} MB at the peak; {result['TOWER_COUNT']} towers, "
        f"{result['FAILED_ROUTES']} failed routes; a cancel is heard within {listener.longest:.2f} s; "
        f"QGIS opened the layers in {opening:.1f} s"
    )


def main():
    print(__doc__, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        write_mosaic(Path(folder))
        write_buildings(Path(folder))
        for case in CASES:  # each in a process of its own, for its peak memory
            subprocess.run([sys.executable, __file__, folder, *case], check=True)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
