"""towerspotter:export: drawings and schedules, from a result alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
    QgsVectorLayer,
)

from ..documents.drawing.problem_marks import status_words
from ..documents.exports.dxf import require_exaggeration, write_dxf
from ..documents.exports.kml import write_kml
from ..documents.exports.schedule import write_schedule
from ..documents.sheets import PAGES, SheetFormat, write_sheets
from ..engine.errors import InputError, nearest_hint
from ..engine.progress import Progress
from ..engine.verdict import OK
from ..results.saved_result import SavedResult
from ..results.schema import PROFILE
from ..results.write.destinations import require_free
from ..route_result import RouteResult
from ..storage.atomic_write import atomic_write, writing
from ..storage.layer_source import FileSource, Source, file_of, reload_layer
from .base import Algorithm, Parameters, progress_of

FILES = {  # label, suffixes, help
    "SHEETS": ("Plan-and-profile sheets", ("pdf",), "A vector PDF at true scales."),
    "SCHEDULE": ("Schedule", ("xlsx", "csv"), "The staking table; in XLSX also sections, quantities and problems."),
    "DXF": ("Profile for CAD", ("dxf",), "The long profile on named layers, in the design's unit."),
    "KML": ("Google Earth", ("kml", "kmz"), "Towers and hot conductors in 3D."),
}
USUAL = SheetFormat()
NUMBERS = {  # label, default, help
    "HORIZONTAL_SCALE": ("Horizontal scale, 1 to", USUAL.along, "Of the sheets."),
    "VERTICAL_SCALE": ("Vertical scale, 1 to", USUAL.up, "A sheet whose relief does not fit says what it uses."),
    "DXF_EXAGGERATION": ("Vertical exaggeration of the DXF", 1, "The levels in the DXF are multiplied by it."),
}


class Export(Algorithm):
    NAME = "export"
    TITLE = "Export drawings and schedules"
    ICON = "export.svg"
    SUMMARY = "Writes a result as plan-and-profile sheets, a schedule, a DXF profile and KML."
    HELP = (
        "Writes a result of Spot towers or Check towers as any of: plan-and-profile <b>sheets</b> (PDF), a "
        "<b>schedule</b> (XLSX or CSV), a <b>profile for CAD</b> (DXF), and towers and conductors for "
        "<b>Google Earth</b> (KML or KMZ).\n"
        "Choose the result's Towers layer. Its other layers are found in the project, or where the run saved them. "
        "Neither the DEM nor the design file is needed.\n"
        "The towers are taken as they are now, unsaved edits included, and checked afresh. A route that is "
        "incomplete or breaks a rule says so on every sheet and table.\n"
        "Files are replaced only once all of them are complete."
    )
    TAGS = ("plan and profile", "staking", "bill of quantities", "pdf", "xlsx", "csv", "dxf", "kml")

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
        self.add_choice("PAGE_SIZE", "Page size", "Of the sheets, in landscape.", list(PAGES), USUAL.page, False)
        for name, (label, default, help_text) in NUMBERS.items():
            parameter = QgsProcessingParameterNumber(name, label, QgsProcessingParameterNumber.Type.Integer, default)
            self.add(parameter, help_text, advanced=name == "DXF_EXAGGERATION")
        for name, (label, suffixes, help_text) in FILES.items():
            filters = ";;".join(f"{suffix.upper()} files (*.{suffix})" for suffix in suffixes)
            self.add(
                QgsProcessingParameterFileDestination(name, label, filters, None, True, name == "SHEETS"), help_text
            )

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        typed = {name: self.number(parameters, name, context) for name in NUMBERS}
        along, up, self.exaggeration = (NUMBERS[name][1] if value is None else value for name, value in typed.items())
        self.sheet_format = SheetFormat(self.choice(parameters, "PAGE_SIZE", context), along, up)
        require_exaggeration(self.exaggeration)
        self.paths = {name: path for name in FILES if (path := self._path(parameters, name, context))}
        if not self.paths:
            raise InputError(f"There is nothing to write; choose a file for any of {', '.join(FILES)}.")

        towers, spans, profile = (self._layer(parameters, name, context) for name in ("TOWERS", "SPANS", "PROFILE"))
        stored = SavedResult(towers, spans, profile, context.project(), context.temporaryLayerStore())
        if PROFILE.key not in stored.layers and any(route.points for route in stored.record.routes):
            raise InputError(_no_profile(stored.record.outputs.get(PROFILE.key)))
        inputs = {key: list(sources) for key, sources in stored.record.inputs.items()}
        for key, layer in stored.layers.items():
            inputs["TOWERS" if layer is towers else key] = list(filter(None, [file_of(layer.source())]))
        require_free({name: FileSource(path) for name, path in self.paths.items()}, inputs)
        wanted = self.parameterAsString(parameters, "ROUTE_NAME", context)
        if wanted and wanted not in stored.route_names:
            raise InputError(f"The result has no route '{wanted}'; {nearest_hint(wanted, stored.route_names)}")
        self.names = [wanted] if wanted else stored.route_names
        self.stored = stored.snapshot()
        self.stored.layers = {}  # those opened from disk must be closed in this thread

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        progress, share = progress_of(feedback), 1 / len(self.paths)
        self.unsound: dict[str, str] = {}
        with ExitStack() as files:
            # QGIS keeps a failed run's traceback, and with it this object, which would hold the profile's file open.
            files.callback(delattr, self, "stored")
            drafts = {name: files.enter_context(atomic_write(path)) for name, path in self.paths.items()}
            for k, (name, draft) in enumerate(drafts.items()):
                with writing(self.paths[name]):
                    self._write(name, draft, progress.part(k * share, (k + 1) * share))
            progress.report(1)
        for name, words in self.unsound.items():
            feedback.pushWarning(f"Route {name}: {words}.")
        return {name: str(path) for name, path in self.paths.items()}

    def _write(self, name: str, path: Path, progress: Progress) -> None:
        design, results = self.stored.design, self._results(progress)
        if name == "SHEETS":
            write_sheets(path, results, design, self.sheet_format, progress, len(self.names), self.stored.warnings)
        elif name == "SCHEDULE":
            write_schedule(path, results, design, self.stored.warnings, progress)
        elif name == "DXF":
            write_dxf(path, results, design, self.exaggeration, progress)
        else:
            write_kml(path, results, design, progress)

    def _results(self, progress: Progress) -> Iterator[RouteResult]:
        """Yields the routes, read again for each file so that only a few are ever in memory."""
        for done, name in enumerate(self.names):
            progress.report(done / len(self.names))
            result = self.stored.route(name)
            if result.verdict.status != OK:
                self.unsound[name] = status_words(result.verdict)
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


def _no_profile(written: Source | None) -> str:
    if written is None:
        cause = "the run that made these towers kept none; run it again with the output PROFILE as well"
    elif isinstance(written, FileSource):
        cause = f"{written} is missing or replaced; give that run's own as PROFILE, or run it again"
    else:
        cause = "it is not in the project; give it as PROFILE, or run again if it is gone"
    return f"The ground comes from the result's Profile layer, but {cause}."
