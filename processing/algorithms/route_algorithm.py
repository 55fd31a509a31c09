"""The run that spotting and checking share: each route is surveyed, laid out, checked and written, in turn."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from contextlib import ExitStack, closing
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingFeatureSource, QgsProcessingFeedback

from ..documents.report import ReportWriter
from ..engine.errors import InputError
from ..engine.layout import Layout, Options, Problem
from ..engine.profile import Profile
from ..engine.progress import Progress
from ..pipeline import run_route
from ..results.find_layers import is_result
from ..results.record import Record, RouteRecord, add_stamp
from ..results.schema import PROFILE
from ..results.write.result_writer import ResultRequest, ResultWriter
from ..route_result import RouteResult
from ..storage.layer_source import reload_layer, short_name
from ..survey.land.numeric_field import is_empty
from ..survey.route.routes import STRAIGHT_TOLERANCE, Route, read_routes
from ..survey.vector.sublayers import LINES, POINTS
from . import log
from .base import Algorithm, Parameters, progress_of
from .parameters import route as route_parameters
from .parameters.design import add_design_parameters, design_from
from .parameters.land import add_land_parameters, surveyor_from
from .parameters.land_layers import open_source
from .parameters.outputs import add_result_outputs
from .parameters.terrain import add_dem_parameter, add_ground_profile_parameters, ground_profile_from

ROUTES_SHARE = 0.97  # of the progress bar; the rest is for putting the files in place
LAID_OUT = 0.85  # of a route's share; the rest is for writing it


class RouteAlgorithm(Algorithm):
    """Runs each route of a layer. A subclass writes `lay_out`, and may extend `gather` and the hooks that follow it."""

    GROUP_TITLE = "Towers"
    TAKES_GROUND_PROFILE = True
    CANCELLED = "Cancelled; no layer or report was written."

    _writer: ResultWriter | None = None

    def add_route_parameters(self) -> None:
        route_parameters.add_route_parameter(self)
        add_dem_parameter(self)
        add_design_parameters(self)
        add_land_parameters(self)
        if self.TAKES_GROUND_PROFILE:
            add_ground_profile_parameters(self)
        route_parameters.add_route_options(self)

    def add_search_parameters(self) -> None:
        route_parameters.add_search_parameters(self)

    def add_result_outputs(self) -> None:
        add_result_outputs(self)

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        self.inputs: dict[str, list[str]] = {}  # layer sources, by parameter name
        self._early_log = early = log.WarningRecorder(feedback)
        self.design = design_from(self, parameters, context, early, self.inputs)
        self.options = route_parameters.options_from(self, parameters, context, self.design.unit)
        self._tolerance = self.length(parameters, "STRAIGHT_TOLERANCE", context, self.design.unit, STRAIGHT_TOLERANCE)
        self._id_field = self.parameterAsString(parameters, "ROUTE_ID", context)
        source = self.source(parameters, "ROUTE", context)
        if source is None:
            raise InputError("ROUTE is empty; choose a layer of lines.")
        self._source = source
        self._ground_profile = ground_profile_from(self, parameters, context, self.design, early, self.inputs)
        self.surveyor = surveyor_from(self, parameters, context, self.design, early)

    def source(
        self, parameters: Parameters, name: str, context: QgsProcessingContext
    ) -> QgsProcessingFeatureSource | None:
        """Returns a feature source and notes it among the inputs; None if the parameter was left empty."""
        if is_empty(parameters.get(name)):
            return None
        if (layer := self.layer_of(parameters, name, context)) is not None and is_result(layer):
            reload_layer(layer)
        shapes = LINES if name == "ROUTE" else POINTS
        source, self.inputs[name] = open_source(self, parameters, name, context, shapes, self._early_log.pushWarning)
        return source

    def begin(self, routes: Sequence[Route], feedback: QgsProcessingFeedback) -> None:
        """Receives all the routes once, before the first is surveyed."""

    def results_of(self, route: Route, progress: Progress) -> Sequence[RouteResult]:
        """Returns what is written for a route: by default, the route with the towers of `lay_out`."""
        return [run_route(route, self.surveyor, self._lay_out_noting_ground, progress)]

    def lay_out(self, route: Route, profile: Profile, progress: Progress) -> tuple[Layout, Sequence[Problem]]:
        """Returns a route's towers, and what the checker could not know of them. May raise `RouteError`."""
        raise NotImplementedError

    def after_route(self, result: RouteResult, progress: Progress) -> None:
        """Receives each route once it is checked, a failed one too."""

    def optimum_cost(self, result: RouteResult) -> float | None:
        """Returns the cost that later edits are compared with. Called after `after_route`."""
        return None

    def run_warnings(self) -> list[str]:
        """Returns the warnings about the entire run. Called after the last route."""
        return []

    def totals(self) -> dict[str, Any]:
        """Returns the subclass's own number outputs."""
        return {}

    def reported_options(self) -> Options | None:
        """Returns the search options that the report lists; None where no search made the layout."""
        return None

    def close_inputs(self) -> None:
        """Closes whatever `gather` got as far as opening."""
        if hasattr(self, "surveyor"):
            self.surveyor.close()

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        super().prepareAlgorithm(parameters, context, feedback)
        if self._refusal is None:  # only now has a subclass gathered its own inputs too
            self._request = ResultRequest(self, parameters, context, {**self.inputs, **self.surveyor.inputs})
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        try:
            return super().processAlgorithm(parameters, context, feedback)
        finally:
            # A failed run lives on in its traceback, and would keep the input files open.
            self.close_inputs()
            writer = self._writer
            self.__dict__.clear()
            self._writer = writer

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        writer, self._writer = self._writer, None
        if writer:
            writer.refresh_open_layers(context)
        return {}  # leaves the outputs as they are

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        progress, crs = progress_of(feedback), self._source.sourceCrs()
        with ExitStack() as stack:
            report_path = self._report_path(parameters, context)
            writer = stack.enter_context(closing(ResultWriter(self._request, context, crs, self.design, report_path)))
            routes = self._read_routes(context, progress)
            if self._ground_profile:
                self._ground_profile.lay_along(routes, self.surveyor)
            self.begin(routes, feedback)

            writer.open()
            report = None
            if report_path:
                draft = writer.drafts.draft(Path(report_path))
                report = stack.enter_context(ReportWriter(draft, self.design, self.reported_options(), writer.inputs))
            done = self._run_routes(routes, writer, report, feedback, progress.part(0, ROUTES_SHARE))

            late = [*self.surveyor.warnings(), *self.design.caveats(), *self.run_warnings()]
            record = self._make_record(parameters, context, done, late)
            totals = {**log.log_totals(record, late, feedback), **self.totals()}
            if report:
                names = {key: [short_name(source) for source in some] for key, some in writer.inputs.items()}
                report.finish(record.warnings, names, totals.get("OPTIMUM_COST"))
            if not writer.wants(PROFILE):
                feedback.pushInfo("PROFILE was not asked for; without it, this result cannot be edited or exported.")
            outputs = writer.publish(record, progress.part(ROUTES_SHARE, 1))
        self._writer = writer
        feedback.setProgress(100)
        return {**outputs, **({"REPORT": report_path} if report_path else {}), **totals}

    def _report_path(self, parameters: Parameters, context: QgsProcessingContext) -> str:
        text = self.parameterAsFileOutput(parameters, "REPORT", context) if parameters.get("REPORT") else ""
        if not text:
            return ""
        path = Path(text).absolute()
        return str(path if path.suffix or path.is_dir() else path.with_suffix(".html"))

    def _read_routes(self, context: QgsProcessingContext, progress: Progress) -> list[Route]:
        routes, unit = [], self.design.unit
        for route in read_routes(self._source, self._id_field, self._tolerance, context.transformContext(), unit):
            progress.report()
            routes.append(route)
        return routes

    def _run_routes(
        self,
        routes: Sequence[Route],
        writer: ResultWriter,
        report: ReportWriter | None,
        feedback: QgsProcessingFeedback,
        progress: Progress,
    ) -> list[RouteRecord]:
        marks = [0.0, *accumulate(route.alignment.length if route.alignment else 0.0 for route in routes)]
        done, design, terms = [], self.design, repr((self.design, self.options))
        self._has_ground = False
        for route, start, end in zip(routes, marks, marks[1:]):
            share = progress.part(start / marks[-1], end / marks[-1])
            for unstamped in self.results_of(route, share.part(0, LAID_OUT)):
                result = add_stamp(unstamped, terms)
                self.after_route(result, share.part(LAID_OUT, 1))
                log.log_route(result, design, feedback)
                writer.add_route(result, route.geometry, share.part(LAID_OUT, 1))
                if report:
                    report.add(result)
                done.append(RouteRecord.of(result, self.optimum_cost(result)))
            share.report(1)
        if not self._has_ground:
            raise InputError(_explain_no_ground(done))
        return done

    def note_ground(self, profile: Profile) -> None:
        """Notes whether a route has any ground; a run in which none has is refused."""
        self._has_ground |= not np.isnan(profile.ground).all()

    def _lay_out_noting_ground(
        self, route: Route, profile: Profile, progress: Progress
    ) -> tuple[Layout, Sequence[Problem]]:
        self.note_ground(profile)
        return self.lay_out(route, profile, progress)

    def _make_record(
        self, parameters: Parameters, context: QgsProcessingContext, done: Sequence[RouteRecord], late: Sequence[str]
    ) -> Record:
        return Record(
            run=uuid.uuid4().hex,
            algorithm=self.id(),
            title=f"{self.GROUP_TITLE}: {self._source.sourceName()}",
            design=self.design,
            options=self.options,
            routes=tuple(done),
            warnings=(*self._early_log.warnings, *late),
            parameters=self._plain_values(parameters, context),
        )

    def _plain_values(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        """Returns the numbers, choices and field names, but no layers or files: a source may hold a password."""
        readers = {"number": self.number, "enum": self.choice, "boolean": self.parameterAsBoolean}
        readers.update(band=self.number, field=self.parameterAsString, string=self.parameterAsString)
        values = {
            definition.name(): readers[definition.type()](parameters, definition.name(), context)
            for definition in self.parameterDefinitions()
            if definition.type() in readers
        }
        if parameters.get("DESIGN_FILE"):
            del values["DESIGN"]
        return {name: value for name, value in values.items() if value is not None and value != ""}


def _explain_no_ground(routes: Sequence[RouteRecord]) -> str:
    if any(route.points for route in routes):
        return "The DEM has no ground under any route; choose one that covers them, and check both layers' CRS."
    first = next(route for route in routes if route.alignment)
    return f"Route {first.summary.name}: {first.notes[-1].message}"
