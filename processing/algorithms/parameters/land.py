"""The parameters that describe the land, and the surveyor that reads it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.units import UNITS
from ...survey.land.crossings import Crossings
from ...survey.land.near_route import Layer
from ...survey.land.numeric_field import is_empty, require_field
from ...survey.land.obstacles import DEFAULT_HEIGHT, Obstacles
from ...survey.land.zones import CostZones, NoTowerZones
from ...survey.surveyor import LandInput, Surveyor
from ...survey.terrain.raster import Raster
from ...survey.vector.ogr_workarounds import origin_of, unread_layers
from ..base import Algorithm, Parameters
from .terrain import TerrainInputs, add_terrain_options

AS_DESIGN = "design"
COLLECTION = QgsWkbTypes.Type.GeometryCollection
USUAL_FIELDS = {"OBSTACLE_HEIGHT_FIELD": "height", "CROSSING_CLEARANCE_FIELD": "clearance", "COST_FIELD": "cost"}


def add_land_parameters(algorithm: Algorithm) -> None:
    any_geometry = QgsProcessing.SourceType.TypeVectorAnyGeometry
    polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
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
    add_terrain_options(algorithm)
    _add_field_name(
        algorithm,
        "OBSTACLE_HEIGHT_FIELD",
        "Obstacle height field",
        "Heights above the ground: 12, 12,5, 12 m or 40 ft.",
    )
    algorithm.add_choice(
        "OBSTACLE_HEIGHT_UNITS",
        "Unit of obstacle heights",
        "The unit of bare numbers in the obstacle height field; by default the design's.",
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
    algorithm.add(
        QgsProcessingParameterFeatureSource("COST_ZONES", "Cost zones", polygons, optional=True),
        "Polygons in which each tower costs more. Where they overlap, the costs add.",
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterField("COST_FIELD", "Extra cost field", None, "COST_ZONES", optional=True),
        "The extra cost of a tower in each cost zone. Empty means a field named cost.",
        advanced=True,
    )


def _add_field_name(algorithm: Algorithm, name: str, label: str, help_text: str) -> None:
    """Adds a field name that is typed, not picked, since it serves several layers."""
    parameter = QgsProcessingParameterString(name, label, USUAL_FIELDS[name], optional=True)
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
    terrain = TerrainInputs(algorithm, parameters, context, feedback)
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

    def land_inputs(self, dem: Raster) -> list[LandInput]:
        design = self._design
        found: list[LandInput] = []
        if layers := self._layers("OBSTACLES", "OBSTACLE_HEIGHT_FIELD"):
            unit = UNITS.get(self._get("choice", "OBSTACLE_HEIGHT_UNITS"), design.unit)
            self._feedback.pushInfo(
                f"Obstacle heights without a unit are taken in {unit.name} (OBSTACLE_HEIGHT_UNITS)."
            )
            default = self._get("length", "OBSTACLE_HEIGHT", design.unit, DEFAULT_HEIGHT)
            found.append(Obstacles(layers, dem, design, unit, default))
        if layers := self._layers("CROSSINGS", "CROSSING_CLEARANCE_FIELD"):
            found.append(Crossings(layers, design))
        if self._is_given("NO_TOWER_ZONES"):
            found.append(NoTowerZones(self._zones("NO_TOWER_ZONES", "")))
        if self._is_given("COST_ZONES"):
            field = self._field("COST_FIELD")
            layer = self._zones("COST_ZONES", field)
            require_field([layer], field, "COST_FIELD")
            found.append(CostZones(layer))
        return found

    def _get(self, method: str, name: str, *more: Any) -> Any:
        return getattr(self._algorithm, method)(self._parameters, name, self._context, *more)

    def _is_given(self, name: str) -> bool:
        return not is_empty(self._parameters.get(name)) and self._parameters[name] != []

    def _field(self, name: str) -> str:
        return self._get("parameterAsString", name).strip() or USUAL_FIELDS[name]

    def _layers(self, name: str, field_parameter: str) -> list[Layer]:
        if not self._is_given(name):
            return []
        given, found = self._parameters[name], self._get("parameterAsLayerList", name)
        for layer in found:
            if isinstance(layer, QgsVectorLayer) and QgsWkbTypes.flatType(layer.wkbType()) == COLLECTION:
                raise InputError(
                    f"'{layer.name()}' of {name} holds geometry collections, which QGIS cannot show; "
                    "split them with ogr2ogr -explodecollections."
                )
        # QGIS leaves out a layer that it cannot open, without a word.
        is_short = len(found) < (len(given) if isinstance(given, list) else 1)
        if is_short or not all(isinstance(x, QgsVectorLayer) and x.isValid() and x.isSpatial() for x in found):
            raise InputError(f"One of {name} cannot be opened as a layer of points, lines or polygons; check each.")
        self._note(name, found)
        field = self._field(field_parameter)
        layers = [Layer(layer, field, origin_of(layer)) for layer in found]
        if field.casefold() != USUAL_FIELDS[field_parameter]:
            require_field(layers, field, field_parameter)
        for layer in layers:
            has = "has its own values in the field" if layer.has_field else "takes the default, having no field"
            self._feedback.pushInfo(f"{name}: '{layer.name}' {has} '{field}'.")
        return layers

    def _zones(self, name: str, field: str) -> Layer:
        source = self._get("parameterAsSource", name)
        if source is None:
            raise InputError(f"{name} cannot be opened; choose a layer of polygons.")
        layer = self._get("layer_of", name)
        self._note(name, [] if layer is None else [layer])
        return Layer(source, field, origin_of(layer))

    def _note(self, name: str, layers: list[QgsVectorLayer]) -> None:
        self.inputs[name] = [layer.source() for layer in layers]
        for layer in layers:
            if others := unread_layers(layer):
                self.cautions.append(
                    f"{name}: only the first layer of '{layer.name()}' is read, and not {', '.join(others[:10])}; "
                    f"name each layer that counts, as in {Path(layer.source()).name}|layername={others[0]}."
                )
