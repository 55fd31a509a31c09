"""towerspotter:terrain: rasters of the ground and the surface from point clouds, survey points and contours."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsPointCloudLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QThread

from ..engine.errors import InputError
from ..engine.units import METRE, UNITS
from ..storage.atomic_write import Drafts, writing
from ..survey.ground_survey.clouds import open_cloud
from ..survey.ground_survey.point_layers import PointLayer
from ..survey.ground_survey.point_text import ORDERS, PointText
from ..survey.ground_survey.rasters import SurveyRasters
from ..survey.ground_survey.source import Source, settle_sources
from ..survey.ground_survey.strip import MAX_GAP, Strip
from ..survey.ground_survey.text_rows import is_text_file
from ..survey.route.routes import STRAIGHT_TOLERANCE, read_routes
from ..survey.vector.sublayers import LINES, Shapes
from .base import Algorithm, Parameters, progress_of
from .parameters.land_layers import open_layers, open_source
from .parameters.terrain import AUTO

WIDTH = 200.0
RANGES = {"WIDTH": (10.0, 20_000.0), "CELL_SIZE": (0.2, 50.0), "MAX_GAP": (1.0, MAX_GAP)}
SHAPES = {"POINTS": Shapes("points", ((0,),)), "CONTOURS": Shapes("lines", ((1,), (2,)))}
READ_SHARE = 0.4  # of the progress bar


class _LayersOrFiles(QgsProcessingParameterMultipleLayers):
    """Also accepts the files that QGIS cannot open and we can, such as LAS without PDAL, or PNEZD text."""

    def checkValueIsAcceptable(self, value: Any, context: QgsProcessingContext | None = None) -> bool:
        others = [item for item in _as_list(value) if not _is_file(item)]
        return not others or super().checkValueIsAcceptable(others, context)

    def clone(self) -> _LayersOrFiles:
        return _LayersOrFiles(self)


class TerrainFromSurvey(Algorithm):
    NAME = "terrain"
    TITLE = "Terrain from survey"
    ICON = "terrain.svg"
    SUMMARY = "Makes a DEM, and a surface model, along a route from point clouds, survey points or contours."
    HELP = (
        "Makes the rasters that <b>Spot towers</b> takes, for a strip along the route. Their levels are in metres.\n"
        "<b>Point clouds</b> must be classified. Ground and water make the DEM; everything but noise, wires and "
        "pylons makes the surface model. Add a LAS file with <i>Add File(s)</i>, even if QGIS cannot show it.\n"
        "<b>Survey points</b> are layers, or text files: PENZD, PNEZD, XYZ, or the XYZ text of PLS-CADD. They are "
        "joined with the <b>contours</b> into triangles, and give the ground where no cloud does.\n"
        "A gap in the survey stays a gap. The log names each gap on the route, and each lone point that lies far "
        "above or below its neighbours."
    )
    TAGS = ("dem", "dtm", "dsm", "lidar", "las", "laz", "point cloud", "survey", "contours", "xyz", "tin")
    CANCELLED = "Cancelled; no raster was written."

    _written: tuple[Path, ...] = ()

    def initAlgorithm(self, config: Any = None) -> None:
        kinds = QgsProcessing.SourceType
        self.add(
            QgsProcessingParameterFeatureSource("ROUTE", "Route", [kinds.TypeVectorLine]),
            "Lines in any CRS, along which the rasters are made.",
        )
        for name, label, kind, help_text in (
            (
                "POINT_CLOUDS",
                "Point clouds",
                kinds.TypePointCloud,
                "Classified LAS or LAZ files, or point cloud layers.",
            ),
            ("POINTS", "Survey points", kinds.TypeVectorPoint, "Layers, or PENZD, PNEZD, XYZ or PLS-CADD XYZ text."),
            ("CONTOURS", "Contours", kinds.TypeVectorLine, "Lines with a level, or 3D lines such as breaklines."),
        ):
            self.add(_LayersOrFiles(name, label, kind, optional=True), help_text)
        self.add(
            QgsProcessingParameterString("LEVEL_FIELD", "Level field (Z if not set)", optional=True),
            "The field of the points and contours that holds their level. A layer without it gives its Z values.",
        )
        self.add(
            QgsProcessingParameterCrs("SOURCE_CRS", "CRS of the survey, if it names none", optional=True),
            "For the files that have no CRS, such as text and DXF. If all of them have one, it replaces theirs.",
        )
        self.add_number("WIDTH", "Width of the strip (200 m if not set)", "Half to each side of the route.", False, "m")
        self.add_number("CELL_SIZE", "Cell size", "Empty means 1 m, or 2 m for a strip of over 2 km².", unit="m")
        self.add_number(
            "MAX_GAP",
            "Widest gap to bridge",
            "Ground is not made up across a wider gap between points. Empty takes it from their spacing.",
            unit="m",
        )
        self.add_choice(
            "LEVEL_UNITS",
            "Unit of the levels",
            "auto takes the unit that a file or field names, or else that of its eastings and northings.",
            [AUTO, *UNITS],
            AUTO,
        )
        self.add_choice(
            "POINT_ORDER",
            "Order of the columns in text files",
            "P is the point's number, E easting, N northing, Z level, D description. auto takes the headings, or else "
            "the only order that puts the points near the route.",
            [AUTO, *ORDERS],
            AUTO,
        )
        self.add(QgsProcessingParameterRasterDestination("DEM", "Terrain (DEM)"), "The ground, as a GeoTIFF.")
        self.add(
            QgsProcessingParameterRasterDestination("SURFACE", "Surface model (from point clouds)", optional=True),
            "The tops of trees and buildings, as a GeoTIFF. Only point clouds give one.",
        )

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        self._lengths = {name: self._length(parameters, name, context) for name in RANGES}
        self._route, _ = open_source(self, parameters, "ROUTE", context, LINES, feedback.pushWarning)
        self._clouds = [open_cloud(_find_cloud(value, context)) for value in _as_list(parameters.get("POINT_CLOUDS"))]
        self._others = [source for name in SHAPES for source in self._open(name, parameters, context, feedback)]
        sources: list[Source] = [*self._clouds, *self._others]
        if not sources:
            raise InputError("There is no survey to read; give POINT_CLOUDS, POINTS or CONTOURS.")
        crs = self.parameterAsCrs(parameters, "SOURCE_CRS", context)
        if parameters.get("SOURCE_CRS") and not crs.isValid() and isinstance(parameters["SOURCE_CRS"], str):
            raise InputError(f"SOURCE_CRS '{parameters['SOURCE_CRS']}' is unknown; give a code such as EPSG:27700.")
        unit = UNITS.get(self.choice(parameters, "LEVEL_UNITS", context))
        settle_sources(sources, crs, unit, feedback.pushInfo, feedback.pushWarning)

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        try:
            outputs = super().processAlgorithm(parameters, context, feedback)
        finally:
            self.__dict__.clear()  # a failed run lives on in its traceback, and would keep the input files open
        self._written = tuple(Path(path).resolve() for path in outputs.values())
        return outputs

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        """Opens again the project's layers of the rasters that were replaced: QGIS never notices a new file."""
        for layer in context.project().mapLayers().values() if context.project() else ():
            is_ours = layer.providerType() == "gdal" and _is_file(layer.source())
            if (
                is_ours
                and Path(layer.source()).resolve() in self._written
                and layer.thread() == QThread.currentThread()
            ):
                _reopen(layer)
        return {}  # leaves the outputs as they are

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        progress, outputs = progress_of(feedback), self._find_outputs(parameters, context)
        routes = list(read_routes(self._route, None, STRAIGHT_TOLERANCE, context.transformContext(), METRE))
        alignments = {route.name: route.alignment for route in routes if route.alignment}
        crs = (self._clouds or self._others)[0].crs
        strip = Strip(list(alignments.values()), crs, self._lengths["WIDTH"] or WIDTH, self._lengths["CELL_SIZE"])
        rasters = SurveyRasters(strip, alignments, self._lengths["MAX_GAP"])
        with closing(Drafts()) as drafts:
            paths = {name: drafts.draft(Path(path)) for name, path in outputs.items()}
            rasters.read(self._clouds, self._others, progress.part(0, READ_SHARE))
            with writing(outputs["DEM"]):
                rasters.write(paths["DEM"], paths.get("SURFACE"), progress.part(READ_SHARE, 1))
                with drafts.published():
                    for path in outputs.values():
                        _remove_statistics(path)
        for note in rasters.notes():
            feedback.pushInfo(note)
        for warning in rasters.warnings():
            feedback.pushWarning(warning)
        feedback.setProgress(100)
        return dict(outputs)

    def _length(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> float | None:
        value, (low, high) = self.number(parameters, name, context), RANGES[name]
        if value is not None and not low <= value <= high:
            raise InputError(f"{name} is {METRE.show(value, 2)}; give a value from {low:g} to {METRE.show(high)}.")
        return value

    def _open(
        self, name: str, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Iterator[PointText | PointLayer]:
        field = self.parameterAsString(parameters, "LEVEL_FIELD", context).strip()
        order, warn = self.choice(parameters, "POINT_ORDER", context).removeprefix(AUTO), feedback.pushWarning
        for value in _as_list(parameters.get(name)):
            if name == "POINTS" and _is_file(value) and is_text_file(Path(value)):
                yield PointText(Path(value), field, order, warn)
                continue
            for layer in open_layers(self, {name: [value]}, name, context, SHAPES[name], warn).layers:
                yield (source := PointLayer(layer, field, name == "CONTOURS", warn))
                levels = f"the field '{source.field}'" if source.field else "its Z values"
                say = warn if field and not source.field else feedback.pushInfo
                say(f"{name}: {source.name} takes its levels from {levels} (LEVEL_FIELD).")

    def _find_outputs(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, str]:
        """Returns the path of each raster to write. Asking QGIS for one also has it loaded when the run ends."""
        names = ["DEM", "SURFACE"] if self._clouds and parameters.get("SURFACE") else ["DEM"]
        outputs = {name: self.parameterAsOutputLayer(parameters, name, context) for name in names}
        for name, path in outputs.items():
            if Path(path).suffix.lower() not in (".tif", ".tiff"):
                raise InputError(f"{name} is written as a GeoTIFF; give it a name that ends in .tif.")
        if len({Path(path).resolve() for path in outputs.values()}) < len(outputs):
            raise InputError("DEM and SURFACE are the same file; give each its own.")
        return outputs


def _remove_statistics(path: str) -> None:
    """Removes the statistics and overviews that an earlier raster of this name has left."""
    for ending in (".aux.xml", ".ovr"):
        Path(path + ending).unlink(missing_ok=True)


def _reopen(layer: QgsMapLayer) -> None:
    """Opens a layer's new file. Twice, since closing the old one saves its statistics beside the new one."""
    for _ in range(2):
        _remove_statistics(layer.source())
        layer.setDataSource(layer.source(), layer.name(), "gdal", QgsDataProvider.ProviderOptions())


def _as_list(value: Any) -> list[Any]:
    values = value if isinstance(value, (list, tuple)) else [value]
    return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in values if item not in (None, "")]


def _is_file(value: Any) -> bool:
    return isinstance(value, str) and os.path.isfile(value)  # noqa: PTH113 (Path raises for an overlong layer source)


def _find_cloud(value: Any, context: QgsProcessingContext) -> QgsPointCloudLayer | Path:
    """Returns the layer that a value names, if the project has it, or else the value as a path."""
    layer = (
        value if isinstance(value, QgsMapLayer) else QgsProcessingUtils.mapLayerFromString(str(value), context, False)
    )
    if isinstance(layer, QgsPointCloudLayer):
        return layer
    if layer is not None:
        raise InputError(f"'{layer.name()}' of POINT_CLOUDS is no point cloud; give a layer of points as POINTS.")
    return Path(str(value))
