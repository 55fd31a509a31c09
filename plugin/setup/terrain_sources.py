"""Sorts what was picked as terrain into the parameters that take it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsPointCloudLayer,
    QgsProject,
    QgsRasterLayer,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...processing.algorithms.base import Parameters
from ...processing.engine.errors import InputError
from ...processing.engine.files.catalogue import WORKBOOK_SUFFIXES
from ...processing.survey.ground_survey.profile_table import is_ground_profile
from ...processing.survey.ground_survey.text_rows import is_text_file
from .source_picker import title_of

SURVEY_KEYS = ("POINT_CLOUDS", "POINTS", "CONTOURS")  # these go through towerspotter:terrain first
TERRAIN_WORDS = {
    "GROUND_PROFILE": "a ground profile",
    "POINT_CLOUDS": "point clouds",
    "POINTS": "survey points",
    "CONTOURS": "contours",
    "DEM": "a DEM",
    "MORE_DEMS": "more DEMs where that has no data",
}
CLOUD_SUFFIXES = (".las", ".laz")
Geometry = QgsWkbTypes.GeometryType


def gives_terrain(layer: QgsMapLayer) -> bool:
    """Tells whether a layer could give the ground. A web map's pictures cannot."""
    if isinstance(layer, QgsRasterLayer):
        return layer.providerType() not in ("wms", "arcgismapserver")
    if isinstance(layer, QgsVectorLayer):
        return bool(layer.geometryType() != Geometry.PolygonGeometry)
    return isinstance(layer, QgsPointCloudLayer)


def terrain_in(values: Parameters) -> list[str]:
    """Returns all the sources of terrain among some parameters."""
    chosen = (values.get(key, []) for key in TERRAIN_WORDS)
    return [source for value in chosen for source in (value if isinstance(value, list) else [value])]


def sort_terrain(sources: Sequence[str], project: QgsProject) -> Parameters:
    """Returns a value for each of `TERRAIN_WORDS`. The raster with the finest cells comes first."""
    found: dict[str, list[str]] = {key: [] for key in TERRAIN_WORDS}
    cells = {}
    for source in sources:
        key, cells[source] = _classify(source, project)
        found[key].append(source)
    if len(found["GROUND_PROFILE"]) > 1:
        raise InputError("Only one ground profile can be read; put the routes' profiles into one table.")
    rasters = sorted(found["DEM"], key=cells.__getitem__)
    first = {"DEM": next(iter(rasters), None), "GROUND_PROFILE": next(iter(found["GROUND_PROFILE"]), None)}
    return {**found, **first, "MORE_DEMS": rasters[1:]}


def describe_terrain(values: Parameters) -> str:
    """Says how the terrain is read, unless it is the one DEM that needs no word."""
    words = [words for key, words in TERRAIN_WORDS.items() if values.get(key)]
    return "" if words in ([], [TERRAIN_WORDS["DEM"]]) else f"Read as {'; '.join(words)}."


def _classify_table(path: Path) -> str:
    """Returns the parameter that takes a text file or a workbook; empty text for another file, or an ASCII grid."""
    if not (is_text_file(path) or path.suffix.lower() in WORKBOOK_SUFFIXES):
        return ""
    try:
        with path.open("rb") as file:
            if file.read(20).lstrip().lower().startswith(b"ncols"):
                return ""
        return "GROUND_PROFILE" if is_ground_profile(path) else "POINTS"
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check that it is still there.") from error


def _classify(source: str, project: QgsProject) -> tuple[str, float]:
    """Returns the parameter that takes a source, and a raster's cell size in metres."""
    layer, suffix = project.mapLayer(source), Path(source).suffix.lower()
    if layer is None:
        if suffix in CLOUD_SUFFIXES:
            return "POINT_CLOUDS", 0
        if key := _classify_table(Path(source)):
            return key, 0
        layer = QgsRasterLayer(source, "", "gdal")
        if not layer.isValid():
            layer = QgsVectorLayer(source, "", "ogr")
    if isinstance(layer, QgsPointCloudLayer):
        return "POINT_CLOUDS", 0
    if not (layer.isValid() and gives_terrain(layer)):
        raise InputError(
            f"'{title_of(source, project)}' is no raster, ground profile, point cloud, survey points or contours that "
            "can be opened."
        )
    if isinstance(layer, QgsRasterLayer):
        metres = QgsUnitTypes.fromUnitToUnitFactor(layer.crs().mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters)
        return "DEM", float(f"{layer.rasterUnitsPerPixelY() * metres:.2g}")  # tiles keep their order
    return {Geometry.PointGeometry: "POINTS", Geometry.LineGeometry: "CONTOURS"}.get(
        layer.geometryType(), "GROUND_PROFILE"
    ), 0
