"""towerspotter:check"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from ..engine.comparison import find_optimum, saving_words, with_pins
from ..engine.design import HEIGHT_MEANING
from ..engine.errors import InputError, RouteError
from ..engine.layout import WARNING, Layout, Problem, pins_of
from ..engine.profile import Profile
from ..engine.progress import Progress
from ..engine.spot import require_searchable
from ..route_result import RouteResult
from ..survey.route.routes import Route
from ..survey.towers.tower_fields import Heights
from ..survey.towers.tower_layer import SNAP_DISTANCE, TowerPoints
from .base import Parameters
from .parameters.route import POINTS
from .route_algorithm import RouteAlgorithm

HELP = f"""Judges any set of towers by the same rules as <i>Spot towers</i>: an edited result, a design made by hand, \
or a line that is already built. It moves nothing in your layer.
<b>Towers</b> are points in any order. Each needs a catalogue name in a field called <i>tower</i>, or a height. That \
is {HEIGHT_MEANING}, in the design's unit. If yours were surveyed to the cross-arm or the peak, give the difference \
as the height offset.
A height that is not in the catalogue is checked as it is and priced at the next one up. Towers at angle points and \
ends are tension towers, and the rest suspension towers, unless a <i>tower</i> or <i>kind</i> field says otherwise. A \
suspension tower may stand at an angle that its type allows.
<b>An existing line</b> is never quite straight. Raise the straight-line tolerance until only the real angles are left.
<b>Results.</b> Problems lists every broken rule, each tower that is off the route, and each angle point that has no \
tower. <i>Compare</i> also finds the cheapest layout, and says what it would save."""


class Check(RouteAlgorithm):
    NAME = "check"
    TITLE = "Check towers"
    ICON = "check.svg"
    GROUP_TITLE = "Checked towers"
    SUMMARY = "Judges towers that were placed by hand, edited or already built, by the rules of a line design."
    TAGS = ("as-built", "audit", "verify", "sag", "clearance")
    HELP = HELP

    def initAlgorithm(self, configuration: Any = None) -> None:
        self._add_towers()
        self.add_route_parameters()
        self.add(
            QgsProcessingParameterBoolean("COMPARE", "Compare with the cheapest layout", False),
            "Also spots each route, and reports the saving. The search options only matter for this.",
        )
        self.add(
            QgsProcessingParameterFeatureSource(
                "FIXED_TOWERS", "Places that must have a tower", [POINTS], optional=True
            ),
            "The towers there count as pinned, a place without one is an error, and the cheapest layout keeps them.",
            advanced=True,
        )
        self.add_number(
            "SNAP_DISTANCE",
            "Snap distance",
            "A tower belongs to every route this near, and an end or angle point takes the nearest tower this near. In "
            "the design's unit; empty means 20 m.",
        )
        self.add_search_parameters()
        self.add_result_outputs()
        self.addOutput(QgsProcessingOutputNumber("VIOLATIONS", "Number of errors in Problems"))
        self.addOutput(QgsProcessingOutputNumber("OPTIMUM_COST", "Cost of the cheapest layouts"))

    def _add_towers(self) -> None:
        self.add(
            QgsProcessingParameterFeatureSource("TOWERS", "Towers to check", [POINTS]),
            "Points in any order and CRS. The optional fields tower, height, kind and route describe each.",
        )
        self.add(
            QgsProcessingParameterField("TOWER_HEIGHT_FIELD", "Tower height field", None, "TOWERS", optional=True),
            f"Holds {HEIGHT_MEANING}. Empty means a field called attachment height or height. A unit in its name, as "
            "in height_ft, is obeyed, and 0 means unknown.",
        )
        self.add_number(
            "TOWER_HEIGHT",
            "Height of towers that give none",
            f"For every tower without a type or a height of its own: {HEIGHT_MEANING}, in the design's unit.",
            advanced=False,
        )
        self.add_number(
            "TOWER_HEIGHT_OFFSET",
            "Tower height offset",
            "Taken off each height that was surveyed to the cross-arm or the peak, to reach the lowest conductor's "
            "clamp. In the design's unit.",
        )

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        super().gather(parameters, context, feedback)
        self._compare = self.parameterAsBoolean(parameters, "COMPARE", context)
        if self._compare:
            require_searchable(self.design, self.options)
        source, unit = self.source(parameters, "TOWERS", context), self.design.unit
        if source is None:
            raise InputError("TOWERS is empty; choose a layer of points.")
        heights = Heights(
            self.parameterAsString(parameters, "TOWER_HEIGHT_FIELD", context),
            self.length(parameters, "TOWER_HEIGHT", context, unit),
            self.length(parameters, "TOWER_HEIGHT_OFFSET", context, unit, 0.0),
        )
        reach = self.length(parameters, "SNAP_DISTANCE", context, unit, SNAP_DISTANCE)
        self._towers = TowerPoints(source, self.design, "TOWERS", reach, heights)
        fixed = self.source(parameters, "FIXED_TOWERS", context)
        self._fixed = None if fixed is None else TowerPoints(fixed, self.design, "FIXED_TOWERS", reach)
        self._layers = [layer for layer in (self._towers, self._fixed) if layer]

    def begin(self, routes: Sequence[Route], feedback: QgsProcessingFeedback) -> None:
        self._feedback, self._violations = feedback, 0
        self._optima: dict[str, float] = {}
        self._savings: list[str] = []
        self._unpaired = 0  # routes that have a cost but no optimum, or an optimum but no cost
        for layer in self._layers:
            layer.assign(routes)

    def lay_out(self, route: Route, profile: Profile, progress: Progress) -> tuple[Layout, Sequence[Problem]]:
        layout, notes = self._towers.layout(route, profile)
        pins, more = self._fixed.pins(route, profile) if self._fixed else ([], [])
        layout, unmet = with_pins(layout, pins, self.design.unit)
        notes += [*more, *unmet]
        if self._compare:
            pins = pins or list(pins_of(layout.towers))
            try:
                self._optima[route.name], doubts = find_optimum(profile, self.design, self.options, pins, progress)
                notes += doubts
            except RouteError as error:
                words = f"No sound layout was found to compare with. {error}"
                notes.append(Problem(profile.start, profile.end, WARNING, "compare", words))
        return layout, notes

    def after_route(self, result: RouteResult, progress: Progress) -> None:
        self._violations += len(result.verdict.errors)
        self._unpaired += (result.name in self._optima) != (result.verdict.cost is not None)
        if result.name in self._optima:
            words = saving_words(result.verdict, self._optima[result.name], self.design)
            self._savings.append(f"Route {result.name}: {words}")

    def optimum_cost(self, result: RouteResult) -> float | None:
        return self._optima.get(result.name)

    def run_warnings(self) -> list[str]:
        warnings = [warning for layer in self._layers for warning in layer.warnings()]
        if self._optima and self._unpaired:
            warnings.append(
                "OPTIMUM_COST and TOTAL_COST cover different routes, so their difference is no saving; the log "
                "compares each route that has both."
            )
        return warnings

    def totals(self) -> dict[str, Any]:
        for words in self._savings:
            self._feedback.pushInfo(words)
        optimum = float(sum(self._optima.values())) if self._optima else None
        return {"VIOLATIONS": self._violations, "OPTIMUM_COST": optimum}
