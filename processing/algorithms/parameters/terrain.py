"""The parameters that give the ground and the surface model."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBand,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsRasterLayer,
)

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.units import METRE, UNITS, Unit
from ...survey.ground_survey.ground_profile import GroundProfile
from ...survey.ground_survey.profile_table import MAX_PROFILE_ROWS, open_profile_file, read_profile_points
from ...survey.ground_survey.text_rows import is_text_file
from ...survey.terrain.height_units import band_label
from ...survey.terrain.raster import Raster
from ...survey.terrain.terrain import FILL_GAPS, Terrain
from ..base import Algorithm, Parameters
from .tables import TableParameter, find_table, is_spreadsheet, table_of

AUTO = "auto"
MAX_FILL_GAPS = 200.0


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
        QgsProcessingParameterMultipleLayers(
            "MORE_DEMS", "More DEMs", QgsProcessing.SourceType.TypeRaster, optional=True
        ),
        "Used in order where the DEM has no data: its neighbouring tiles, or a coarser DEM behind a LiDAR strip.",
        advanced=True,
    )
    algorithm.add_number(
        "FILL_GAPS",
        "Widest hole to fill (5 m if not set)",
        "A hole in the DEM that is no wider takes the highest ground round it, with a warning. In the design's unit; "
        "0 fills none.",
    )
    algorithm.add(
        QgsProcessingParameterRasterLayer("SURFACE", "Surface model (DSM)", optional=True),
        "Elevations of the tops of trees and buildings (not heights above the ground), cleared across the corridor.",
        advanced=True,
    )


def add_ground_profile_parameters(algorithm: Algorithm) -> None:
    """Adds a table of levels as another way to give the ground, which makes the DEM optional."""
    dem = algorithm.parameterDefinition("DEM")
    dem.setFlags(dem.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    dem.setHelp(f"{dem.help()} Needed unless GROUND_PROFILE gives the ground.")
    algorithm.add(
        TableParameter(
            "GROUND_PROFILE", "Levelled ground profile", [QgsProcessing.SourceType.TypeVector], optional=True
        ),
        "A table of chainage and level, or a PLS-CADD PFL text file. It replaces the DEM where it reaches. It may also "
        "have the columns route, offset, height (of an obstacle), clearance (of a crossing) and name.",
        advanced=True,
    )
    algorithm.add_number(
        "PROFILE_START",
        "Profile's chainage at the route's start",
        "The chainage that the ground profile gives the route's first vertex. In the design's unit; empty means 0.",
    )


def ground_profile_from(
    algorithm: Algorithm,
    parameters: Parameters,
    context: QgsProcessingContext,
    design: Design,
    feedback: QgsProcessingFeedback,
    inputs: dict[str, list[str]],
) -> GroundProfile | None:
    """Reads GROUND_PROFILE, if it is given, and enters it in `inputs`. Call it in the main thread."""
    if not _has_ground_profile(algorithm, parameters):
        return None
    source = find_table(algorithm, parameters, "GROUND_PROFILE", context, _is_profile_file)
    if isinstance(source, str):
        inputs["GROUND_PROFILE"], table = [source], open_profile_file(source, feedback.pushWarning)
    else:
        inputs["GROUND_PROFILE"], table = [source.source()], table_of(source, MAX_PROFILE_ROWS)
    points = read_profile_points(table, design.unit, feedback.pushWarning)
    chainages, unit = [point.chainage for point in points], design.unit
    feedback.pushInfo(
        f"GROUND_PROFILE: {table.name} has {len(points):,} rows, from {unit.interval(min(chainages), max(chainages))}. "
        f"A length whose heading names no unit is in {unit.name}."
    )
    return GroundProfile(table.name, points, algorithm.length(parameters, "PROFILE_START", context, unit, 0.0), design)


class TerrainInputs:
    """The rasters of one run, opened. Make it in the main thread. `unit` is the design's."""

    def __init__(
        self,
        algorithm: Algorithm,
        parameters: Parameters,
        context: QgsProcessingContext,
        log: QgsProcessingFeedback,
        unit: Unit,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self.inputs: dict[str, list[str]] = {}  # the layers' sources, by parameter name
        self.cautions: list[str] = []
        fill_gaps = algorithm.length(parameters, "FILL_GAPS", context, unit, FILL_GAPS)
        if not 0 <= fill_gaps <= MAX_FILL_GAPS:
            raise InputError(
                f"FILL_GAPS is {unit.show(fill_gaps, 2)}; give a value from 0 to {unit.show(MAX_FILL_GAPS)}."
            )
        rasters = self._open_dems()
        if not rasters and not _has_ground_profile(algorithm, parameters):
            table = (
                ", or give a table of levels as GROUND_PROFILE"
                if algorithm.parameterDefinition("GROUND_PROFILE")
                else ""
            )
            raise InputError(f"DEM is empty; choose a raster of elevations{table}.")
        self.dem, self.surface = Terrain(rasters, fill_gaps), None
        if parameters.get("SURFACE"):
            self.surface = Raster(self._open_layer("SURFACE"), "surface model", like=rasters[0] if rasters else None)
        self._tell_units(rasters, log)
        self._tell_units([self.surface] if self.surface else [], log)

    def _open_dems(self) -> list[Raster]:
        algorithm, parameters, context = self._algorithm, self._parameters, self._context
        layers = [self._open_layer("DEM")] if parameters.get("DEM") else []
        if more := parameters.get("MORE_DEMS"):
            found = algorithm.parameterAsLayerList(parameters, "MORE_DEMS", context)
            # QGIS leaves out a layer that it cannot open, without a word.
            is_short = len(found) < (len(more) if isinstance(more, list) else 1)
            if is_short or not all(isinstance(layer, QgsRasterLayer) and layer.isValid() for layer in found):
                raise InputError("One of MORE_DEMS cannot be opened as a raster; check each.")
            self.inputs["MORE_DEMS"] = [layer.source() for layer in found]
            layers += found
        if not layers:
            return []
        unit = UNITS.get(algorithm.choice(parameters, "DEM_UNITS", context))
        number = algorithm.number(parameters, "DEM_BAND", context)
        band = 1 if number is None or number == -1 else int(number)  # QGIS writes -1 for a band that is not set
        dem, label = Raster(layers[0], "DEM", band, unit), band_label(layers[0], band)
        rasters = [dem]
        for layer in layers[1:]:
            own_band = band if layer.bandCount() == layers[0].bandCount() else 1
            # What is known of the DEM's unit holds for its tiles, but not for a raster from elsewhere.
            is_tile = dem.has_crs(layer.crs())
            given = unit if is_tile and band_label(layer, own_band) == label else None
            like = dem if not dem.heights.is_guess and (is_tile or unit == METRE) else None
            rasters.append(Raster(layer, "DEM", own_band, given, like))
        return rasters

    def _open_layer(self, name: str) -> QgsRasterLayer:
        layer = self._algorithm.parameterAsRasterLayer(self._parameters, name, self._context)
        if layer is None or not layer.isValid():
            raise InputError(f"{name} cannot be opened; choose a raster of elevations.")
        self.inputs[name] = [layer.source()]
        return layer

    def _tell_units(self, rasters: list[Raster], log: QgsProcessingFeedback) -> None:
        """Says which unit each raster is read in and why, once for all that are alike."""
        for heights in dict.fromkeys(raster.heights for raster in rasters):
            first, *others = (raster for raster in rasters if raster.heights == heights)
            tell = self.cautions.append if heights.doubt else log.pushInfo
            more = f", like {len(others):,} more," if others else ""
            tell(f"{first.title}{more} is taken to have heights in {heights.unit.name}, {heights.reason}.")


def _has_ground_profile(algorithm: Algorithm, parameters: Parameters) -> bool:
    return bool(algorithm.parameterDefinition("GROUND_PROFILE") and parameters.get("GROUND_PROFILE"))


def _is_profile_file(source: Any) -> bool:
    """Returns whether it is a file that we read ourselves: OGR would take a title for the header."""
    return is_spreadsheet(source) or (isinstance(source, (str, Path)) and is_text_file(Path(source)))
