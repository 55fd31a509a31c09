"""The parameters that give the ground and the surface model."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBand,
    QgsProcessingParameterRasterLayer,
    QgsRasterLayer,
)

from ...engine.errors import InputError
from ...engine.units import METRE, UNITS, Unit
from ...survey.terrain.raster import Raster
from ...survey.terrain.terrain import Terrain
from ..base import Algorithm, Parameters

AUTO = "auto"


def add_dem_parameter(algorithm: Algorithm) -> None:
    algorithm.add(
        QgsProcessingParameterRasterLayer("DEM", "Terrain (DEM)"),
        "Ground elevations, in any CRS. Only the cells along the routes are read.",
    )


def add_terrain_options(algorithm: Algorithm) -> None:
    algorithm.add(
        QgsProcessingParameterBand("DEM_BAND", "DEM band", 1, "DEM", optional=True),
        "The band that holds the elevations.",
        advanced=True,
    )
    algorithm.add_choice(
        "DEM_UNITS",
        "Unit of the DEM's heights",
        "auto reads the band's unit or the vertical CRS, and otherwise guesses metres, with a warning.",
        [AUTO, *UNITS],
        AUTO,
    )
    algorithm.add(
        QgsProcessingParameterRasterLayer("SURFACE", "Surface model (DSM)", optional=True),
        "Elevations of the tops of trees and buildings (not heights above the ground), cleared across the corridor.",
        advanced=True,
    )


class TerrainInputs:
    """The terrain parameters of one run, opened. Make it in the main thread."""

    def __init__(
        self,
        algorithm: Algorithm,
        parameters: Parameters,
        context: QgsProcessingContext,
        log: QgsProcessingFeedback,
        unit: Unit = METRE,
    ) -> None:
        self.inputs: dict[str, list[str]] = {}  # the layers' sources, by parameter name
        self.cautions: list[str] = []

        def open_layer(name: str) -> QgsRasterLayer:
            layer = algorithm.parameterAsRasterLayer(parameters, name, context)
            if layer is None or not layer.isValid():
                raise InputError(f"{name} cannot be opened; choose a raster of elevations.")
            self.inputs[name] = [layer.source()]
            return layer

        word = algorithm.choice(parameters, "DEM_UNITS", context)
        band = algorithm.number(parameters, "DEM_BAND", context)
        band = 1 if band is None or band == -1 else int(band)  # QGIS writes -1 for a band that is not set
        dem = Raster(open_layer("DEM"), "DEM", band, UNITS.get(word))
        self.dem, self.surface = Terrain([dem]), None
        if parameters.get("SURFACE"):
            self.surface = Raster(open_layer("SURFACE"), "surface model", like=dem)
        for raster in filter(None, (dem, self.surface)):
            tell = self.cautions.append if raster.heights.doubt else log.pushInfo
            tell(f"{raster.title} is taken to have heights in {raster.heights.unit.name}, {raster.heights.reason}.")
