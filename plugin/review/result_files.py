"""Asks for the files of a result: where to save it, which to open, and where an input has gone."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...processing.engine.errors import InputError
from ...processing.results.inputs.rerun import relink
from ...processing.results.inputs.staleness import input_layers
from ...processing.results.project import add_result
from ...processing.results.write.one_file import is_temporary, save_as_one_file
from ...processing.storage.layer_source import FileSource
from . import status_text
from .commands import Review
from .sync.project_results import Results
from .sync.report_refresh import refresh_report

GEOPACKAGE = "GeoPackage (*.gpkg)"


class ResultFiles:
    def __init__(self, review: Review, results: Results, window: QWidget) -> None:
        self.review, self.results, self.window = review, results, window

    def open(self) -> QgsVectorLayer | None:
        """Adds the result that the user chooses to the project, and returns its towers. Raises `InputError`."""
        path, _ = QFileDialog.getOpenFileName(self.window, "Open a result", self._find_folder(), GEOPACKAGE)
        return add_result(self.results.project, path) if path else None

    def save(self) -> None:
        """Saves the edits in the result's files, or asks for a file if it has none."""
        with self.review.refusals():
            self.review.abandon()
            edited = self.review.require_open()[0]
            if is_temporary(edited.stored):
                self.save_as()
            else:
                edited.save()
                if not self.review.refused:
                    self.review.say("The result is saved.")

    def save_as(self) -> None:
        """Writes the whole result, with its edits, into one GeoPackage, and goes on in that file."""
        review, project = self.review, self.results.project
        with review.refusals():
            review.stop()
            review.abandon()
            name = re.sub(r"[^\w-]+", "_", self.results.title(review.require_open()[0].layer)).strip("_") or "line"
            proposal = str(Path(self._find_folder(), f"{name}.gpkg"))
            text, _ = QFileDialog.getSaveFileName(self.window, "Save the whole result", proposal, GEOPACKAGE)
            if not text:
                return
            path = Path(text if text.lower().endswith(".gpkg") else f"{text}.gpkg")
            edited = review.require_open()[0]  # asked again, for the dialog let other things happen
            edited.prepare()
            report = _free_report_path(path) if "REPORT" in edited.stored.record.outputs else None
            towers = save_as_one_file(edited.stored, path, project, report)
            self.results.listed.emit()
            refresh_report(self.results.open(towers).stored, create=True)
            review.say(f"Saved the whole result in {path}" + (f", and its report in {report.name}." if report else "."))

    def relink(self) -> None:
        """Asks where the first missing input is now. Others that moved along with it are found too."""
        with self.review.refusals():
            missing = [(key, file) for key, file in self.review.staleness.missing if isinstance(file, FileSource)]
            for key, file in missing[:1]:
                title = f"Where is the {status_text.name_input(key)}, {file.path.name}?"
                filters = f"{file.path.suffix} files (*{file.path.suffix});;All files (*)"
                text, _ = QFileDialog.getOpenFileName(self.window, title, self._find_folder(), filters)
                if text:
                    stored = self.review.require_open()[0].stored
                    stored.replace_record(relink(stored.record, file, Path(text)))
                    self.review.inputs.compare()

    def load_route(self) -> QgsVectorLayer:
        """Returns the layer of the result's route, which is added to the project if only its file was given."""
        project, record = self.results.project, self.review.require_open()[0].stored.record
        for layer in input_layers(record, project).get("ROUTE", ()):
            return layer
        for source in record.inputs.get("ROUTE", ()):
            if isinstance(source, FileSource) and (layer := QgsVectorLayer(str(source), source.path.stem)).isValid():
                project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
                return layer
        raise InputError("The route's layer cannot be found; relink it, or add it to the project.")

    def _find_folder(self) -> str:
        return str(self.results.project.homePath() or Path.home())


def _free_report_path(result: Path) -> Path:
    """Returns a name beside the result that overwrites nothing, unless the result itself is being replaced."""
    path, number = result.with_name(f"{result.stem}_report.html"), 1
    while path.exists() and not result.exists():
        number += 1
        path = result.with_name(f"{result.stem}_report_{number}.html")
    return path
