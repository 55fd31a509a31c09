"""The toolbox algorithm towerspotter:align, which moves each route within a corridor to make the line cheaper."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterNumber

from ..engine.design import Design
from ..engine.layout import Layout, Pin, Problem
from ..engine.money import cost_difference, format_money
from ..engine.profile import Profile
from ..engine.progress import Progress
from ..engine.spot import spot
from ..engine.verdict import FAILED, OK
from ..pipeline import run_route, spot_route
from ..route_result import RouteResult
from ..routing.blockage import NoWay
from ..routing.corridor import require_searchable_width
from ..routing.optimiser import MAX_ALTERNATIVES, Limits, Optimiser
from ..survey.route.routes import Route
from .base import Parameters
from .parameters.land import surveyor_from
from .spot import Spot

DEFAULTS = Limits()
DRAWN, CHOSEN = 0.02, 0.95  # of a route's progress
HELP = """Moves a route within a corridor to make the whole line cheaper: its towers, and the wires and land of each \
kilometre. It then spots and checks the new route as <i>Spot towers</i> does, with the same inputs and outputs.
<b>Greatest shift.</b> All of the new route lies within this of the drawn one. Keep it at 100 m to polish a route, or \
make it kilometres to find one from a straight sketch. The ends and the fixed towers stay; angle points move, come and \
go.
<b>Land.</b> The line crosses no unknown ground and no no-line zone, and keeps its distance from obstacles. No angle \
tower stands in a no-tower zone or a setback. If there is no way, Problems says where it is blocked.
<b>Results.</b> Summary holds the new route, and its saving on the drawn one. It is never dearer than a sound drawn \
route that keeps the same distances. The same inputs give the same route, but it is the best that was found: a cheaper \
one may exist.
It takes about a second for each kilometre, and more in a wide corridor."""
NO_COST_OF_LENGTH = (
    "The design has no cost_per_km, so a longer route costs only its towers; set COST_PER_KM to count wires and land."
)


class Align(Spot):
    NAME = "align"
    TITLE = "Optimise route"
    ICON = "align.svg"
    GROUP_TITLE = "Optimised route"
    SUMMARY = "Moves a route within a corridor to make the whole line cheaper, and spots its towers."
    TAGS = ("routing", "alignment", "corridor", "least cost path", "optimise", "angle points")
    HELP = HELP
    TAKES_GROUND_PROFILE = False  # a levelled profile gives the ground under the drawn route alone

    def add_route_parameters(self) -> None:
        super().add_route_parameters()
        self.add_number(
            "MAX_SHIFT",
            "Greatest shift of the route (100 m if not set)",
            "All of the new route lies within this of the drawn one. In the design's unit; empty means 100 m.",
            advanced=False,
        )
        self.add_number(
            "OBSTACLE_DISTANCE",
            "Distance to keep from obstacles",
            "The centre line keeps this far from every obstacle, in the design's unit; 0 lets it pass over any. If "
            "empty, it brings none into the design's corridor that the drawn route did not have there.",
            advanced=False,
        )
        whole_number = QgsProcessingParameterNumber.Type.Integer
        self.add(
            QgsProcessingParameterNumber(
                "ALTERNATIVES", "Number of routes to offer", whole_number, 1, True, 1, MAX_ALTERNATIVES
            ),
            "Up to this many routes for each drawn one, each really different from the others, and ranked.",
            advanced=False,
        )

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        super().gather(parameters, context, feedback)
        unit, alternatives = self.design.unit, self.number(parameters, "ALTERNATIVES", context)
        self._limits = Limits(
            self.length(parameters, "MAX_SHIFT", context, unit, DEFAULTS.max_shift),
            self.length(parameters, "OBSTACLE_DISTANCE", context, unit),
            DEFAULTS.alternatives if alternatives is None else round(alternatives),
        )
        # The routes that are tried and dropped must not count in the run's warnings.
        self._trial_surveyor = surveyor_from(self, parameters, context, self.design, QgsProcessingFeedback())

    def close_inputs(self) -> None:
        super().close_inputs()
        if hasattr(self, "_trial_surveyor"):
            self._trial_surveyor.close()

    def begin(self, routes: Sequence[Route], feedback: QgsProcessingFeedback) -> None:
        lengths = {route.name: route.alignment.length for route in routes if route.alignment}
        longest = max(lengths, key=lengths.__getitem__)
        require_searchable_width(longest, lengths[longest], self._limits.max_shift, self.design.unit)
        super().begin(routes, feedback)
        self._feedback, self._names = feedback, {route.name for route in routes}

    def results_of(self, route: Route, progress: Progress) -> Sequence[RouteResult]:
        pins: list[Pin] = []
        pin_notes: list[Problem] = []

        def lay_out_drawn(route: Route, profile: Profile, progress: Progress) -> tuple[Layout, Sequence[Problem]]:
            self.note_ground(profile)
            pins[:], pin_notes[:] = self.pins_on(route, profile)
            return spot(profile, self.design, self.options, pins, progress, explain=False), pin_notes

        drawn = run_route(route, self._trial_surveyor, lay_out_drawn, progress.part(0, DRAWN))
        if drawn.verdict.status == FAILED:
            return [drawn]
        route = replace(route, notes=(*route.notes, *pin_notes))
        try:
            optimiser = Optimiser(route, self._trial_surveyor, self.options, pins, self._limits)
            choices = optimiser.choose_routes(progress.part(DRAWN, CHOSEN))
        except NoWay as no_way:
            return [RouteResult.failed(route.name, route.alignment, (*route.notes, no_way.problem))]
        if len(choices) < self._limits.alternatives:
            self._feedback.pushInfo(
                f"Route {route.name}: found {len(choices)} of {self._limits.alternatives} routes; no other was sound, "
                "really different, and as cheap as the drawn one."
            )
        results, last = [], progress.part(CHOSEN, 1)
        for number, (new, new_pins) in enumerate(choices, 1):
            part = last.part((number - 1) / len(choices), number / len(choices))
            result = spot_route(new, self.surveyor, self.options, new_pins, part)
            results.append(replace(result, name=self._name(route.name, number), drawn=drawn.as_drawn()))
        return results

    def after_route(self, result: RouteResult, progress: Progress) -> None:
        super().after_route(result, progress)
        if result.drawn is not None and result.verdict.status == OK:
            self._feedback.pushInfo(f"Route {result.name} {_compare_with_drawn(result, self.design)}.")

    def run_warnings(self) -> list[str]:
        return [*super().run_warnings(), *([] if self.design.cost_per_km else [NO_COST_OF_LENGTH])]

    def _name(self, drawn_name: str, number: int) -> str:
        """Returns the drawn route's name for the best route, and one that no route has for an alternative."""
        if number == 1:
            return drawn_name
        names = (f"{drawn_name} alternative {n}" for n in count(number))
        name = next(name for name in names if name not in self._names)
        self._names.add(name)
        return name


def _compare_with_drawn(result: RouteResult, design: Design) -> str:
    if result.saving is None:
        return "is sound, which the drawn route is not"
    saved = cost_difference(result.saving.total, 0.0, design)
    if saved > 0:
        return f"saves {format_money(saved, design)} on the drawn route"
    if saved < 0:
        return (
            f"costs {format_money(-saved, design)} more than the drawn route, which comes too near an obstacle, turns "
            "where no tower may stand, or crosses itself"
        )
    return "costs the same as the drawn route: nothing cheaper was found"
