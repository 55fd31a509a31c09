"""The toolbox algorithm towerspotter:spot, which finds the cheapest towers along each route."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterFeatureSource

from ..engine.design import HEIGHT_MEANING
from ..engine.layout import Layout, Options, Pin, Problem
from ..engine.profile import Profile
from ..engine.progress import Progress
from ..engine.spot import require_searchable, spot
from ..route_result import RouteResult
from ..survey.route.routes import Route
from ..survey.towers.tower_layer import SNAP_DISTANCE, TowerPoints
from .base import Parameters
from .parameters.route import POINTS
from .route_algorithm import RouteAlgorithm

HELP = f"""Finds the cheapest towers that keep every rule of a line design: clearance, also when the wind blows the \
conductor aside; span, wind span and weight span; and insulator swing. Only the <b>route</b> and the <b>terrain</b> \
are needed.
<b>Route.</b> Draw a vertex at each angle. A tension tower stands there, or on a slight angle a suspension tower \
that may turn it, and a terminal tower at each end. Several lines in one layer are spotted one by one and ranked by \
cost. To move the route itself, use <i>Optimise route</i>.
<b>Design.</b> A preset holds rules, a conductor and towers at illustrative costs. For real work, enter your own in \
the design editor, and choose it as the design file. The main rules can be overridden under Advanced Parameters.
<b>Units.</b> Every length that you type or read is in the design's unit, metres or feet. A tower's height is \
{HEIGHT_MEANING}: not the cross-arm's or the peak's.
<b>Land.</b> Conductors clear obstacles and crossings. Towers keep the setback from both, and stay out of no-tower \
zones. A route that enters a no-line zone breaks a rule. A fixed tower stands where you put it.
<b>Results.</b> A route whose status is <i>ok</i> keeps every rule that its design has; the log says if the design \
leaves the outer conductors, blow-out or creep unchecked. Where a section has no layout or no ground, Problems names \
the place and what would cure it; the route is then <i>incomplete</i> and has no cost. Save the result to one file \
to review, edit and export the line later.
This is preliminary design: it models no structural loads, foundations or galloping, and clearances are only as good \
as the terrain."""


class Spot(RouteAlgorithm):
    NAME = "spot"
    TITLE = "Spot towers"
    SUMMARY = "Finds the cheapest sites and heights for the towers along a route."
    TAGS = ("tower spotting", "optimise", "sag", "clearance", "catenary", "profile")
    HELP = HELP

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_route_parameters()
        self.add(
            QgsProcessingParameterFeatureSource("FIXED_TOWERS", "Fixed towers", [POINTS], optional=True),
            "Points where a tower must stand, snapped to the route. The optional fields tower, kind and height say "
            f"which, and route says on which route. The height is {HEIGHT_MEANING}.",
            advanced=True,
        )
        self.add_number(
            "SNAP_DISTANCE",
            "Snap distance for fixed towers (20 m if not set)",
            "A fixed tower belongs to every route this near. In the design's unit; empty means 20 m.",
        )
        self.add_search_parameters()
        self.add_result_outputs()

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        super().gather(parameters, context, feedback)
        require_searchable(self.design, self.options)
        source = self.source(parameters, "FIXED_TOWERS", context)
        reach = self.length(parameters, "SNAP_DISTANCE", context, self.design.unit, SNAP_DISTANCE)
        self._fixed = None if source is None else TowerPoints(source, self.design, "FIXED_TOWERS", reach)

    def begin(self, routes: Sequence[Route], feedback: QgsProcessingFeedback) -> None:
        if self._fixed:
            self._fixed.assign(routes)

    def pins_on(self, route: Route, profile: Profile) -> tuple[list[Pin], list[Problem]]:
        """Returns a route's fixed towers, and the notes about them."""
        return self._fixed.pins(route, profile) if self._fixed else ([], [])

    def lay_out(self, route: Route, profile: Profile, progress: Progress) -> tuple[Layout, Sequence[Problem]]:
        pins, notes = self.pins_on(route, profile)
        return spot(profile, self.design, self.options, pins, progress), notes

    def optimum_cost(self, result: RouteResult) -> float | None:
        return result.verdict.cost

    def run_warnings(self) -> list[str]:
        return self._fixed.warnings() if self._fixed else []

    def reported_options(self) -> Options:
        return self.options
