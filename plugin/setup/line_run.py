"""Spots or optimises the line that was set up: makes rasters of its survey if it has one, and loads the result."""

from __future__ import annotations

import uuid
from contextlib import suppress
from pathlib import Path
from typing import Callable

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...processing.algorithms.base import Parameters
from ...processing.documents.dialog_words import in_dialog_words
from ...processing.engine.errors import InputError
from ...processing.results.appearance import colour_of
from ...processing.results.project import set_name_and_colour
from ...processing.results.saved_result import SavedResult
from ...processing.results.schema import ALL_LAYERS, TOWERS
from ...processing.storage.atomic_write import writing
from ..algorithm_run import AlgorithmRun, find_algorithm
from ..saved_designs import own_folder
from .terrain_sources import SURVEY_KEYS

SURVEY_SHARE = 50  # per cent of the progress bar


class LineRun(QObject):
    """Ends with `towers` set, or with an `error`, or with neither if it was cancelled.

    One that `only_prepares` stops before the search, and ends with that algorithm's `parameters` in place of `towers`.
    """

    progressed = pyqtSignal(float)
    finished = pyqtSignal()

    def __init__(
        self, name: str, values: Parameters, project: QgsProject, title: str = "", only_prepares: bool = False
    ) -> None:
        """`values` may hold the parameters of any algorithm. `title` names the result."""
        super().__init__()
        self.towers: QgsVectorLayer | None = None
        self.parameters: Parameters = {}
        self.error, self.report, self._only_prepares = "", "", only_prepares
        self.survey_warnings: list[str] = []  # the result's own are in its record
        self._name, self._values, self._project, self._title = name, dict(values), project, title
        self._run: AlgorithmRun | None = None
        self._share = (0, 100)

    def start(self) -> None:
        if any(self._values.get(key) for key in SURVEY_KEYS):
            self._share = (0, SURVEY_SHARE)
            try:
                self._begin("terrain", self._raster_outputs(), self._on_surveyed)
            except InputError as error:
                self.error = in_dialog_words(str(error))
                self.finished.emit()
        else:
            self._lay_out()
            if self._run is None:
                self.finished.emit()

    def cancel(self) -> None:
        if self._run is not None:
            self._run.cancel()

    def _select_inputs(self, name: str) -> Parameters:
        inputs = [d.name() for d in find_algorithm(name).parameterDefinitions() if not d.isDestination()]
        return {key: self._values[key] for key in inputs if key in self._values}

    def _begin(self, name: str, outputs: Parameters, then: Callable[[AlgorithmRun], None]) -> None:
        self._run, self._then = AlgorithmRun(name, {**self._select_inputs(name), **outputs}, self._project), then
        self._run.progressed.connect(self._on_progress)
        self._run.finished.connect(self._on_finished)
        self._run.start()

    def _on_progress(self, percent: float) -> None:
        start, end = self._share
        self.progressed.emit(start + (end - start) * percent / 100)

    def _on_finished(self) -> None:
        run, self._run = self._run, None
        if run is not None and run.outputs:
            self._then(run)
        elif run is not None:
            self.error = run.error
        if self._run is None:
            self.finished.emit()

    def _raster_outputs(self) -> Parameters:
        """Returns a lasting place for each raster, beside the project if that is saved: the result refers to them."""
        home = self._project.homePath()
        folder = Path(home) / "terrain" if home else own_folder("terrain")
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        stem = uuid.uuid4().hex[:8]
        return {"DEM": str(folder / f"ground-{stem}.tif"), "SURFACE": str(folder / f"surface-{stem}.tif")}

    def _on_surveyed(self, run: AlgorithmRun) -> None:
        """Puts the survey's ground before any DEM that was picked with it."""
        values, self.survey_warnings, self._share = self._values, run.warnings, (SURVEY_SHARE, 100)
        values["MORE_DEMS"] = [*([values["DEM"]] if "DEM" in values else []), *values.get("MORE_DEMS", [])]
        values["DEM"] = run.outputs["DEM"]
        values.pop("DEM_BAND", None)
        values.pop("DEM_UNITS", None)
        if run.outputs.get("SURFACE"):
            values.setdefault("SURFACE", run.outputs["SURFACE"])
        self._lay_out()

    def _lay_out(self) -> None:
        context = QgsProcessingContext()
        context.setProject(self._project)
        route = QgsProcessingUtils.mapLayerFromString(self._values["ROUTE"], context)
        if isinstance(route, QgsVectorLayer) and (index := route.fields().lookupField("name")) >= 0:
            self._values.setdefault("ROUTE_ID", route.fields().at(index).name())
        if self._only_prepares:
            self.parameters = self._select_inputs(self._name)
            return
        temporary = QgsProcessing.TEMPORARY_OUTPUT
        layers = {role.key: QgsProcessingOutputLayerDefinition(temporary, self._project) for role in ALL_LAYERS}
        self._begin(self._name, {**layers, "REPORT": temporary}, self._on_laid_out)

    def _on_laid_out(self, run: AlgorithmRun) -> None:
        run.load_layers()
        self.towers, self.report = run.layer(TOWERS.key), run.outputs.get("REPORT", "")
        if self._title and self.towers is not None:
            with suppress(InputError):  # it keeps its usual name
                saved = SavedResult(self.towers, project=self._project)
                set_name_and_colour(self._project, saved, self._title, colour_of(self.towers))
