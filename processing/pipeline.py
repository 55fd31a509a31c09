"""Surveys, spots and checks one route, without the toolbox."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

from .engine.check import check
from .engine.errors import RouteError
from .engine.layout import ERROR, Layout, Options, Pin, Problem
from .engine.profile import Profile
from .engine.progress import SILENT, Progress
from .engine.spot import DEFAULT_OPTIONS, spot
from .route_result import RouteResult
from .survey.route.routes import Route
from .survey.surveyor import Surveyor

SURVEY_SHARE = 0.25  # of the progress
LayOut = Callable[[Route, Profile, Progress], tuple[Layout, Sequence[Problem]]]


def spot_route(
    route: Route,
    surveyor: Surveyor,
    options: Options = DEFAULT_OPTIONS,
    pins: Sequence[Pin] = (),
    progress: Progress = SILENT,
    explain: bool = True,
) -> RouteResult:
    """Returns a route with its cheapest towers, checked. Without `explain`, a gap is not diagnosed."""

    def lay_out(_: Route, profile: Profile, progress: Progress) -> tuple[Layout, Sequence[Problem]]:
        return spot(profile, surveyor.design, options, pins, progress, explain=explain), ()

    return run_route(route, surveyor, lay_out, progress)


def run_route(route: Route, surveyor: Surveyor, lay_out: LayOut, progress: Progress = SILENT) -> RouteResult:
    """Surveys a route and checks the towers that `lay_out` gives it. A `RouteError` becomes a failed result."""
    notes, alignment = list(route.notes), route.alignment
    if alignment is None:
        return RouteResult.failed(route.name, None, notes)
    try:
        profile, survey_notes = surveyor.survey(alignment, progress.part(0, SURVEY_SHARE))
        notes += survey_notes
        layout, layout_notes = lay_out(route, profile, progress.part(SURVEY_SHARE, 1))
    except RouteError as error:
        failure = Problem(0.0, alignment.length, ERROR, "route", str(error))
        return RouteResult.failed(route.name, alignment, [*notes, failure])
    notes += [*layout_notes, *layout.notes]
    verdict = check(profile, surveyor.design, layout, notes)
    warnings = (*surveyor.warnings(), *surveyor.design.caveats())
    return RouteResult(route.name, alignment, profile, layout, tuple(notes), verdict, warnings=warnings)
