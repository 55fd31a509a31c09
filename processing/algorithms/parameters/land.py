"""The parameters that describe the land, and the surveyor that reads it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from ...engine.design import Design
from ...engine.units import UNITS, plain
from ...survey.land.crossings import Crossings
from ...survey.land.near_route import Layer
from ...survey.land.numeric_field import NumericField, is_empty, require_field
from ...survey.land.obstacle_heights import DEFAULT_HEIGHT, HIGHEST_Z, HeightSettings
from ...survey.land.obstacles import Obstacles
from ...survey.land.shapes import NO_LINE, NO_TOWER
from ...survey.land.zones import BarredZones, CostZones
from ...survey.surveyor import LandInput, Surveyor
from ...survey.terrain.terrain import Terrain
from ...survey.vector.field_names import money_in, money_per_km_in
from ...survey.vector.ogr_workarounds import origin_of
from ...survey.vector.sublayers import ANY_SHAPES, AREAS
from ..base import Algorithm, Parameters
from .land_layers import open_layers, open_sources
from .terrain import TerrainInputs, add_terrain_options

AS_DESIGN = "design"
FILLS_OUTLINES = {"auto": None, "areas": True, "lines": False}
USUAL_FIELDS = {
    "OBSTACLE_HEIGHT_FIELD": "height",
    "OBSTACLE_TOP_FIELD": "",
    "CROSSING_CLEARANCE_FIELD": "clearance",
    "CROSSING_NAME_FIELD": "name",
    "COST_FIELD": "cost",
    "COST_KM_FIELD": "cost_km",
}


def add_land_parameters(algorithm: Algorithm) -> None:
    any_geometry = QgsProcessing.SourceType.TypeVectorAnyGeometry
    polygons = [QgsProcessing.SourceType.TypeVectorPolygon, QgsProcessing.SourceType.TypeVectorLine]  # or outlines
    algorithm.add(
        QgsProcessingParameterMultipleLayers("OBSTACLES", "Obstacles (buildings, trees)", any_geometry, optional=True),
        "Points, lines or polygons that the conductor must clear where they come within the corridor.",
    )
    algorithm.add(
        QgsProcessingParameterMultipleLayers(
            "CROSSINGS", "Crossings (roads, rail, water)", any_geometry, optional=True
        ),
        "Lines or polygons that need their own clearance where they pass under the conductors.",
    )
    algorithm.add(
        QgsProcessingParameterFeatureSource("NO_TOWER_ZONES", "No-tower zones", polygons, optional=True),
        "Polygons in which no tower may be placed. Conductors may pass over them.",
    )
    algorithm.add(
        QgsProcessingParameterFeatureSource("NO_LINE_ZONES", "No-line zones", polygons, optional=True),
        "Polygons that the centre line may not enter.",
        advanced=True,
    )
    add_terrain_options(algorithm)
    _add_field_name(
        algorithm,
        "OBSTACLE_HEIGHT_FIELD",
        "Obstacle height field",
        "Heights above the ground: 12, 12,5, 12 m or 40 ft.",
    )
    _add_field_name(
        algorithm,
        "OBSTACLE_TOP_FIELD",
        "Obstacle top level field",
        "The level of each top, on the terrain's datum, in place of its height; $z takes the shape's highest Z.",
    )
    algorithm.add_choice(
        "OBSTACLE_HEIGHT_UNITS",
        "Unit of obstacle heights",
        "The unit of bare numbers in the obstacle height and top fields; by default the one in the field's name, as "
        "in height_ft, or else the design's.",
        [AS_DESIGN, *UNITS],
        AS_DESIGN,
    )
    algorithm.add_number(
        "OBSTACLE_HEIGHT",
        "Default obstacle height",
        "For obstacles without one, in the design's unit. Empty means 8 m.",
    )
    _add_field_name(
        algorithm,
        "CROSSING_CLEARANCE_FIELD",
        "Crossing clearance field",
        "Each crossing's own clearance, in the design's unit. Where it is empty, the design's applies.",
    )
    _add_field_name(
        algorithm,
        "CROSSING_NAME_FIELD",
        "Crossing name field",
        "What messages and drawings call each crossing. Where it is empty, they use the layer's name.",
    )
    algorithm.add_choice(
        "CLOSED_LINES",
        "Closed lines in obstacles and crossings",
        "areas: they are outlines, as of buildings and lakes in a CAD drawing; lines: they are fences or ring roads; "
        "auto: areas, except in a layer of crossings that also has open lines.",
        list(FILLS_OUTLINES),
        "auto",
        optional=True,
    )
    algorithm.add(
        QgsProcessingParameterFeatureSource("COST_ZONES", "Cost zones", polygons, optional=True),
        "Polygons in which each tower, or each kilometre of line, costs more. Where they overlap, the costs add.",
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterField("COST_FIELD", "Extra cost field", None, "COST_ZONES", optional=True),
        "The extra cost of a tower in each cost zone. Empty means a field named cost.",
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterField("COST_KM_FIELD", "Extra cost per km field", None, "COST_ZONES", optional=True),
        "The extra cost of each kilometre of line in each cost zone. Empty means a field named cost_km.",
        advanced=True,
    )


def _add_field_name(algorithm: Algorithm, name: str, label: str, help_text: str) -> None:
    """Adds a field name that is typed, not picked, since it serves several layers."""
    parameter = QgsProcessingParameterString(name, label, USUAL_FIELDS[name] or None, optional=True)
    algorithm.add(parameter, f"{help_text} The field's name may be in any case.", advanced=True)


def surveyor_from(
    algorithm: Algorithm,
    parameters: Parameters,
    context: QgsProcessingContext,
    design: Design,
    feedback: QgsProcessingFeedback,
) -> Surveyor:
    """Returns the surveyor of a run. Call it in the main thread, and close the surveyor when the run ends."""
    form = _LandForm(algorithm, parameters, context, design, feedback)
    terrain = TerrainInputs(algorithm, parameters, context, feedback, design.unit)
    surveyor = Surveyor(design, terrain.dem, terrain.surface, form.land_inputs(terrain.dem))
    surveyor.inputs, surveyor.cautions = {**terrain.inputs, **form.inputs}, terrain.cautions + form.cautions
    return surveyor


class _LandForm:
    """The land parameters of one run, as they were filled in."""

    def __init__(
        self,
        algorithm: Algorithm,
        parameters: Parameters,
        context: QgsProcessingContext,
        design: Design,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._design, self._feedback = design, feedback
        self.inputs: dict[str, list[str]] = {}
        self.cautions: list[str] = []

    def land_inputs(self, dem: Terrain) -> list[LandInput]:
        found: list[LandInput] = []
        fills_outlines = FILLS_OUTLINES[self._get("choice", "CLOSED_LINES")]
        if layers := self._layers("OBSTACLES"):
            found.append(self._obstacles(layers, dem, fills_outlines is not False))
        if layers := self._layers("CROSSINGS"):
            field, name_field = (
                self._field(key, layers) for key in ("CROSSING_CLEARANCE_FIELD", "CROSSING_NAME_FIELD")
            )
            crossings = Crossings(layers, self._design, field, name_field, fills_outlines)
            self._log_field("CROSSINGS", layers, field, crossings.clearances)
            found.append(crossings)
        for name, kind in (("NO_TOWER_ZONES", NO_TOWER), ("NO_LINE_ZONES", NO_LINE)):
            if layers := self._zones(name):
                found.append(BarredZones(layers, name, kind))
        if layers := self._zones("COST_ZONES"):
            found.append(self._cost_zones(layers))
        return found

    def _obstacles(self, layers: list[Layer], dem: Terrain, fills_outlines: bool) -> Obstacles:
        design, chosen = self._design, UNITS.get(self._get("choice", "OBSTACLE_HEIGHT_UNITS"))
        uses_z = self._field("OBSTACLE_TOP_FIELD").casefold() == HIGHEST_Z
        settings = HeightSettings(
            self._field("OBSTACLE_HEIGHT_FIELD", layers),
            self._field("OBSTACLE_TOP_FIELD", [] if uses_z else layers),
            chosen,
            self._get("length", "OBSTACLE_HEIGHT", design.unit, DEFAULT_HEIGHT),
        )
        obstacles = Obstacles(layers, dem, design, settings, fills_outlines)
        self._log_field("OBSTACLES", layers, settings.field, obstacles.sizes.heights)
        unless = "" if chosen else ", unless their field's name gives one"
        self._feedback.pushInfo(
            f"Obstacle heights without a unit are taken in {(chosen or design.unit).name}{unless} "
            "(OBSTACLE_HEIGHT_UNITS)."
        )
        return obstacles

    def _cost_zones(self, layers: list[Layer]) -> CostZones:
        field, km_field = self._field("COST_FIELD", layers), self._field("COST_KM_FIELD", layers)
        if not any(layer.use_field(km_field) for layer in layers):
            require_field(layers, field, "COST_FIELD")
        for name, scale, what in ((field, money_in(field), "tower"), (km_field, money_per_km_in(km_field), "km")):
            if scale != 1:
                self.cautions.append(
                    f"Going by its name, a 1 in the field '{name}' of COST_ZONES is taken as {plain(scale, 3)} for "
                    f"each {what}."
                )
        return CostZones(layers, field, km_field)

    def _get(self, method: str, name: str, *more: Any) -> Any:
        return getattr(self._algorithm, method)(self._parameters, name, self._context, *more)

    def _is_given(self, name: str) -> bool:
        return not is_empty(self._parameters.get(name)) and self._parameters[name] != []

    def _field(self, parameter: str, layers: Sequence[Layer] = ()) -> str:
        """Returns the name of a field. Unless that is the usual one, one of `layers` must have it."""
        field = self._get("parameterAsString", parameter).strip() or USUAL_FIELDS[parameter]
        if field.casefold() != USUAL_FIELDS[parameter]:
            require_field(layers, field, parameter)
        return str(field)

    def _log_field(self, name: str, layers: list[Layer], asked: str, field: NumericField) -> None:
        for layer in layers:
            has = "has its own values in the field" if layer in field.names else "has no field"
            self._feedback.pushInfo(f"{name}: '{layer.name}' {has} '{field.names.get(layer, asked)}'.")

    def _layers(self, name: str) -> list[Layer]:
        if not self._is_given(name):
            return []
        opened = open_layers(self._algorithm, self._parameters, name, self._context, ANY_SHAPES, self.cautions.append)
        self.inputs[name] = opened.inputs
        return [Layer(layer, origin_of(layer)) for layer in opened.layers]

    def _zones(self, name: str) -> list[Layer]:
        if not self._is_given(name):
            return []
        opened = open_sources(self._algorithm, self._parameters, name, self._context, AREAS, self.cautions.append)
        self.inputs[name] = opened.inputs
        return [Layer(source, origin_of(layer)) for source, layer in zip_longest(opened.sources, opened.layers)]
