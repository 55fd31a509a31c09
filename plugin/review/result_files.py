"""Asks for the files of a result: where to save it, which to open, and where an input has gone."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...processing.engine.errors import InputError
from ...processing.results.inputs.fingerprint import FILE
from ...processing.results.inputs.rerun import relink
from ...processing.results.inputs.staleness import input_layers
from ...processing.results.project import add_result
from ...processing.results.write.one_file import is_temporary, save_as_one_file
from ...processing.storage.layer_source import FileSource
from ..saved_designs import own_folder
from . import status_text
from .commands import Review
from .state import Remedy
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
                    self._tell_saved("The result is saved.")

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
            also = f", and its report in {report.name}" if report else ""
            self._tell_saved(f"Saved the whole result in {path}{also}.")

    def _tell_saved(self, words: str) -> None:
        """Says that the result is saved, and offers to save its inputs' edits, without which it is out of date."""
        if names := ", ".join(f"'{layer.name()}'" for layer in self._find_unsaved_inputs()):
            words += f" Your edits to {names} are not saved, and without them it would be out of date."
        self.review.say(words, Remedy("save those too", self._save_inputs) if names else None)

    def _find_unsaved_inputs(self) -> list[QgsVectorLayer]:
        inputs = input_layers(self.review.require_open()[0].stored.record, self.results.project).values()
        layers = {layer.id(): layer for some in inputs for layer in some if isinstance(layer, QgsVectorLayer)}
        return [layer for layer in layers.values() if layer.isModified()]

    def _save_inputs(self) -> None:
        for layer in self._find_unsaved_inputs():
            if not layer.commitChanges():
                why = " ".join(text.strip() for text in layer.commitErrors()[:3])
                raise InputError(f"'{layer.name()}' could not be saved; your edits are still in the layer. {why}")
        self.review.say("The result and its inputs are saved.")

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
        if any(each.key == "ROUTE" and each.kind == FILE for each in record.fingerprints or ()):
            raise InputError(
                "A route in such a file cannot be edited here. Drag it into QGIS, save it as a GeoPackage "
                "(right-click, Export), and choose that as the route."
            )
        for layer in input_layers(record, project).get("ROUTE", ()):
            return layer
        for source in record.inputs.get("ROUTE", ()):
            if isinstance(source, FileSource) and (layer := QgsVectorLayer(str(source), source.path.stem)).isValid():
                project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
                return layer
        raise InputError("The route's layer cannot be found; relink it, or add it to the project.")

    def _find_folder(self) -> str:
        """Returns the project's folder; for a project that is not saved yet, that of the route, if it is the user's."""
        routes = self.review.edited.stored.record.inputs.get("ROUTE", ()) if self.review.edited else ()
        folders = (route.path.parent for route in routes if isinstance(route, FileSource) and route.path.exists())
        own = (folder for folder in folders if own_folder("samples") not in folder.parents)
        return str(self.results.project.homePath() or next(own, Path.home()))


def _free_report_path(result: Path) -> Path:
    """Returns a name beside the result that overwrites nothing, unless the result itself is being replaced."""
    path, number = result.with_name(f"{result.stem}_report.html"), 1
    while path.exists() and not result.exists():
        number += 1
        path = result.with_name(f"{result.stem}_report_{number}.html")
    return path
