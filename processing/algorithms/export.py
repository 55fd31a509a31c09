"""towerspotter:export: drawings and schedules, from a result alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread

from ..documents.dialog_words import in_dialog_words
from ..documents.exports.dxf import require_exaggeration, write_dxf
from ..documents.exports.kml import write_kml
from ..documents.exports.plan_dxf import write_plan_dxf
from ..documents.exports.schedule import write_schedule
from ..documents.maps.background import Background
from ..documents.maps.chosen_layers import ChosenLayers
from ..documents.maps.land_map import KINDS, LandLayer, land_layers, open_land
from ..documents.sheets import scale_text, write_sheets
from ..documents.wording import route_title, status_words
from ..engine.errors import InputError, nearest_hint
from ..engine.progress import Progress
from ..engine.verdict import OK
from ..results.appearance import name_of
from ..results.inputs.staleness import compare_inputs, input_layers
from ..results.record import Record
from ..results.saved_result import SavedResult
from ..results.schema import PROFILE, TOWERS
from ..results.write.destinations import require_free
from ..route_result import RouteResult
from ..storage.atomic_write import atomic_write, writing
from ..storage.layer_source import FileSource, Source, reload_layer, source_of
from .base import Algorithm, Parameters, progress_of
from .parameters import drawings

FILES = {  # label, suffixes, help
    "SHEETS": ("Plan-and-profile sheets", ("pdf",), "A PDF at true scales, with an overview as its first sheet."),
    "SCHEDULE": ("Schedule", ("xlsx", "csv"), "The staking table; in XLSX also quantities, crossings and stringing."),
    "DXF": ("Profile for CAD", ("dxf",), "The long profile on named layers, in the design's unit."),
    "PLAN_DXF": ("Plan for CAD", ("dxf",), "The line, its easement and the land beside it, in map coordinates."),
    "KML": ("Google Earth", ("kml", "kmz"), "Towers and hot conductors in 3D."),
}


class Export(Algorithm):
    NAME = "export"
    TITLE = "Export drawings and schedules"
    ICON = "export.svg"
    SUMMARY = "Writes a result as plan-and-profile sheets, a schedule, a profile and a plan for CAD, and KML."
    HELP = (
        "Writes a result as any of: plan-and-profile <b>sheets</b> (PDF), a <b>schedule</b> (XLSX or CSV), a "
        "<b>profile</b> and a <b>plan for CAD</b> (DXF), and towers and conductors for <b>Google Earth</b> (KML or "
        "KMZ).\n"
        "Choose the result's Towers layer. Its other layers are found in the project, or where the run saved them. "
        "Neither the DEM nor the design file is needed.\n"
        "The sheets' plan shows the layers that you choose, or else the obstacles, crossings and zones of the run. "
        "The project remembers the title block.\n"
        "The towers are taken as they are now, unsaved edits included, and checked afresh. A route that is "
        "incomplete or breaks a rule says so on every sheet and table.\n"
        "Files are replaced only once all of them are complete."
    )
    TAGS = ("plan and profile", "staking", "stringing", "bill of quantities", "pdf", "xlsx", "csv", "dxf", "kml")

    @staticmethod
    def result_on_screen() -> SavedResult | None:
        """Returns the result that a dialog offers. The desktop puts its own function here."""
        return None

    def initAlgorithm(self, config: Any = None) -> None:
        points, lines = QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorLine
        self.add(QgsProcessingParameterVectorLayer("TOWERS", "Towers", [points]), "The Towers layer of a result.")
        for name, kind in (("SPANS", lines), ("PROFILE", points)):
            parameter = QgsProcessingParameterVectorLayer(name, name.capitalize(), [kind], optional=True)
            self.add(parameter, "Of the same run. Empty means the one that was made with the towers.", advanced=True)
        parameter = QgsProcessingParameterString("ROUTE_NAME", "Only this route", optional=True)
        self.add(parameter, "A route's name. Empty means all routes.", advanced=True)
        drawings.add_sheet_parameters(self)
        integer = QgsProcessingParameterNumber.Type.Integer
        parameter = QgsProcessingParameterNumber("DXF_EXAGGERATION", "Vertical exaggeration of the DXF", integer, 1)
        self.add(parameter, "The levels in the profile for CAD are multiplied by it.", advanced=True)
        drawings.add_title_parameters(self)
        for name, (label, suffixes, help_text) in FILES.items():
            filters = ";;".join(f"{suffix.upper()} files (*.{suffix})" for suffix in suffixes)
            self.add(
                QgsProcessingParameterFileDestination(name, label, filters, None, True, name == "SHEETS"), help_text
            )
        # Each dialog has its own copy of the algorithm. The one that QGIS registers has no provider yet.
        if self.provider() is not None and QThread.currentThread() == QgsApplication.instance().thread():
            self._offer_in_dialog()

    def _offer_in_dialog(self) -> None:
        """Sets what a dialog starts with: the result on screen, scales that suit it, and the project's title block."""
        values: dict[str, Any] = dict(drawings.remembered_title(QgsProject.instance()))
        if (saved := self.result_on_screen()) is not None:
            values.update(drawings.proposed_scales(saved.record), TOWERS=saved.layers[TOWERS.key].id())
        for name, value in values.items():
            self.parameterDefinition(name).setGuiDefaultValueOverride(value)

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        self.sheet_format, project = drawings.sheet_format_from(self, parameters, context), context.project()
        exaggeration = self.number(parameters, "DXF_EXAGGERATION", context)
        self.exaggeration = 1 if exaggeration is None else exaggeration
        require_exaggeration(self.exaggeration)
        self.paths = {name: path for name in FILES if (path := self._path(parameters, name, context))}
        if not self.paths:
            raise InputError(f"There is nothing to write; choose a file for any of {', '.join(FILES)}.")

        towers, spans, profile = (self._layer(parameters, name, context) for name in ("TOWERS", "SPANS", "PROFILE"))
        stored = SavedResult(towers, spans, profile, project, context.temporaryLayerStore())
        if PROFILE.key not in stored.layers and any(route.points for route in stored.record.routes):
            raise InputError(_no_profile(stored.record.outputs.get(PROFILE.key)))
        chosen = drawings.map_layers_from(self, parameters, context)
        inputs = {key: list(sources) for key, sources in stored.record.inputs.items()}
        inputs["MAP_LAYERS"] = [source_of(layer.source()) for layer in chosen]
        for key, layer in stored.layers.items():
            inputs["TOWERS" if layer is towers else key] = [source_of(layer.source())]
        require_free({name: FileSource(path) for name, path in self.paths.items()}, inputs)
        wanted = self.parameterAsString(parameters, "ROUTE_NAME", context)
        if wanted and wanted not in stored.route_names:
            raise InputError(f"The result has no route '{wanted}'; {nearest_hint(wanted, stored.route_names)}")
        self.names = [wanted] if wanted else stored.route_names
        self.title_values = drawings.title_values_from(self, parameters, context)
        self.title_block = drawings.title_block_of(self.title_values, _line_name(stored, project))
        self.warnings = [*_stale_words(stored.record, project, feedback), *stored.warnings]
        needs_land = "PLAN_DXF" in self.paths or ("SHEETS" in self.paths and not chosen)
        land = _land_of(stored.record, project, feedback) if needs_land else []
        self.background = Background(land, ChosenLayers(chosen) if chosen and "SHEETS" in self.paths else None)
        self.stored = stored.snapshot()
        self.stored.layers = {}  # those opened from disk must be closed in this thread

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        progress, share = progress_of(feedback), 1 / len(self.paths)
        self.unsound: dict[str, str] = {}
        with ExitStack() as files:
            # QGIS keeps a failed run's traceback, and with it this object, which would hold the layers' files open.
            files.callback(delattr, self, "stored")
            files.callback(delattr, self, "background")
            drafts = {name: files.enter_context(atomic_write(path)) for name, path in self.paths.items()}
            for k, (name, draft) in enumerate(drafts.items()):
                with writing(self.paths[name]):
                    self._write(name, draft, progress.part(k * share, (k + 1) * share), feedback)
            progress.report(1)
        for name, words in self.unsound.items():
            feedback.pushWarning(f"Route {name}: {words}.")
        return {name: str(path) for name, path in self.paths.items()}

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        if context.project() is not None:
            drawings.remember_title(context.project(), self.title_values)
        return {}  # leaves the outputs as they are

    def _write(self, name: str, path: Path, progress: Progress, feedback: QgsProcessingFeedback) -> None:
        design, results = self.stored.design, self._results(progress)
        if name == "SHEETS":
            self._write_sheets(path, progress, feedback)
        elif name == "SCHEDULE":
            write_schedule(path, results, design, self.warnings, progress, self.title_block.entries())
        elif name == "DXF":
            write_dxf(path, results, design, self.exaggeration, progress, self._title_of)
        elif name == "PLAN_DXF":
            write_plan_dxf(path, results, design, self.background.land, progress, self._title_of)
        else:
            write_kml(path, results, design, progress)

    def _write_sheets(self, path: Path, progress: Progress, feedback: QgsProcessingFeedback) -> None:
        asked, results, chosen = self.sheet_format, self._results(progress), self.background.chosen
        extras = len(self.names), self.warnings, self.title_block, self.background
        written = write_sheets(path, results, self.stored.design, asked, progress, *extras)
        for name, up in written.flattened.items():
            feedback.pushInfo(
                f"Route {name}: a span does not fit the sheet at {scale_text(asked.up)}, so the vertical scale is "
                f"{scale_text(up)} throughout. A larger page would allow a finer one."
            )
        for name, cause in chosen.failures.items() if chosen else ():
            feedback.pushWarning(f"'{name}' could not be drawn in full in the plan: {cause}")

    def _title_of(self, name: str) -> str:
        return route_title(name, self.title_block.line, len(self.names) == 1)

    def _results(self, progress: Progress) -> Iterator[RouteResult]:
        """Yields the routes, read again for each file so that only a few are ever in memory."""
        for done, name in enumerate(self.names):
            progress.report(done / len(self.names))
            result = self.stored.route(name)
            if result.verdict.status != OK:
                self.unsound[name] = status_words(result.verdict, str)
            yield result

    def _layer(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> QgsVectorLayer | None:
        layer = self.parameterAsVectorLayer(parameters, name, context)
        if layer is None and (name == "TOWERS" or self.parameterAsString(parameters, name, context)):
            raise InputError(f"{name} cannot be opened; choose the {name.capitalize()} layer of a result.")
        if layer is not None:
            reload_layer(layer)
        return layer

    def _path(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> Path | None:
        text = self.parameterAsFileOutput(parameters, name, context)
        if not text:
            return None
        path, suffixes = Path(text).absolute(), FILES[name][1]
        if not path.suffix and not path.is_dir():
            return path.with_suffix(f".{suffixes[0]}")
        if path.suffix[1:].lower() not in suffixes:
            raise InputError(f"{name} is '{path.name}'; give a file name that ends in .{' or .'.join(suffixes)}.")
        return path


def _line_name(stored: SavedResult, project: QgsProject | None) -> str:
    """Returns the result's name, without the words that the run put before the name of the route's layer."""
    name = name_of(project, stored.layers[TOWERS.key]) if project else ""
    algorithm = QgsApplication.processingRegistry().algorithmById(stored.record.algorithm)
    return (name or stored.record.title).removeprefix(f"{getattr(algorithm, 'GROUP_TITLE', '')}: ")


def _stale_words(record: Record, project: QgsProject | None, feedback: QgsProcessingFeedback) -> list[str]:
    """Warns of a result whose inputs have changed, and returns the sentence that its documents then carry."""
    if not (changed := compare_inputs(record, project).changed):
        return []
    words = (
        f"OUT OF DATE: {in_dialog_words(', '.join(changed))} changed after these towers were placed, and they were "
        "checked against the earlier state."
    )
    feedback.pushWarning(f"{words} Update the result first.")
    return [words]


def _land_of(record: Record, project: QgsProject | None, feedback: QgsProcessingFeedback) -> list[LandLayer]:
    """Returns the run's land layers: those of the project, or else their files. Warns of any that are gone."""
    layers = input_layers(record, project) if project else {}
    elsewhere = {kind: list(record.inputs.get(kind, ())) for kind in KINDS}
    for kind, sources in elsewhere.items():
        for source in (source_of(layer.source()) for layer in layers.get(kind, ())):
            if source in sources:
                sources.remove(source)
        for source in sources:
            if not (isinstance(source, FileSource) and source.path.exists()):
                feedback.pushWarning(f"{kind}: {source} is not to be found, so the plan lacks it.")
    return land_layers({kind: [*layers.get(kind, ()), *opened] for kind, opened in open_land(elsewhere).items()})


def _no_profile(written: Source | None) -> str:
    if written is None:
        cause = "the run that made these towers kept none; run it again with the output PROFILE as well"
    elif isinstance(written, FileSource):
        cause = f"{written} is missing or replaced; give that run's own as PROFILE, or run it again"
    else:
        cause = "it is not in the project; give it as PROFILE, or run again if it is gone"
    return f"The ground comes from the result's Profile layer, but {cause}."
