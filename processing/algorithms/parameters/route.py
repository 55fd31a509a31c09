"""The parameters for routes and for the search, which spotting and checking both have."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from ...engine.design import HEIGHT_MEANING
from ...engine.layout import EXTRA_TENSION, METHODS, Options
from ...engine.units import Unit
from ..base import Algorithm, Parameters

DEFAULTS = Options()
POINTS, LINES = QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorLine


def add_route_parameter(algorithm: Algorithm) -> None:
    algorithm.add(
        QgsProcessingParameterFeatureSource("ROUTE", "Route", [LINES]),
        "Lines in any CRS. Each is a route, with a tower at every angle and a terminal tower at each end.",
    )


def add_route_options(algorithm: Algorithm) -> None:
    name_field = QgsProcessingParameterField("ROUTE_ID", "Route name field", None, "ROUTE", optional=True)
    name_field.setGuiDefaultValueOverride("name")  # in dialogs only, so that scripts keep their routes' names
    algorithm.add(name_field, "The field that names each route in the results. Empty means the feature id.")
    algorithm.add_number(
        "STRAIGHT_TOLERANCE",
        "Straight-line tolerance (1 m if not set)",
        "A vertex this near the straight line is no angle point. Raise it for a traced or GPS line. In the design's "
        "unit; empty means 1 m.",
    )


def add_search_parameters(algorithm: Algorithm) -> None:
    algorithm.add_number(
        "TENSION_HEIGHT",
        "Height of tension towers, to the lowest conductor",
        f"Every tension and terminal tower takes this catalogue height, or the next one up. It is {HEIGHT_MEANING}, "
        "in the design's unit. Empty lets the search choose each.",
    )
    algorithm.add_choice(
        "EXTRA_TENSION",
        "Tension towers between angle points",
        "never; needed: only in legs that have no layout without; cheaper: wherever they lower the cost.",
        EXTRA_TENSION,
        DEFAULTS.extra_tension,
    )
    algorithm.add_number(
        "SITE_STEP",
        "Distance between tower sites (10 m if not set)",
        "Towers may stand at this interval from the start of each leg. In the design's unit; empty means 10 m.",
    )
    algorithm.add(
        QgsProcessingParameterBoolean("REFINE", "Refine the sites to 1 m", DEFAULTS.refine),
        "Searches again on a 1 m grid around the result. Never dearer. The 1967 method is not refined.",
        advanced=True,
    )
    algorithm.add_choice(
        "METHOD",
        "Search method",
        "exact finds the cheapest layout. 1967 is the original shortcut, for comparison: it can cost more, or find "
        "nothing where a layout exists.",
        METHODS,
        DEFAULTS.method,
    )


def options_from(algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext, unit: Unit) -> Options:
    return Options(
        site_step=algorithm.length(parameters, "SITE_STEP", context, unit, DEFAULTS.site_step),
        refine=algorithm.parameterAsBoolean(parameters, "REFINE", context),
        method=algorithm.choice(parameters, "METHOD", context),
        extra_tension=algorithm.choice(parameters, "EXTRA_TENSION", context),
        tension_height=algorithm.length(parameters, "TENSION_HEIGHT", context, unit),
    )
