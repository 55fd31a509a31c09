"""The foot of the setup page: Spot, Optimise route, and the progress of either."""

from __future__ import annotations

import html

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QHBoxLayout, QProgressBar, QPushButton, QWidget

from ...processing.algorithms.base import Parameters
from ...processing.engine.units import METRE, Unit
from ..labels import Remark, file_link, tooltip
from ..saved_designs import name_and_unit
from .line_run import LineRun
from .project_setup import ProjectSetup
from .terrain_sources import terrain_in

MAX_SHIFT = 100.0  # metres, as the algorithm's
SURVEY_MARGIN = 200.0  # metres of survey, beyond the corridor's own width


class RunBar(QWidget):
    spotted = pyqtSignal(object)  # the new result's towers layer
    prepared = pyqtSignal(object)  # the parameters that `prepare` was asked for
    spoke = pyqtSignal(str, str)  # what the remark says, and its colour

    def __init__(self, setup: ProjectSetup) -> None:
        super().__init__()
        self._setup = setup
        self.run: LineRun | None = None
        self.remark, self.shift, self.progress = Remark(), QDoubleSpinBox(), QProgressBar()
        self.spot, self.align, self.stop = QPushButton("Spot"), QPushButton("Optimise route"), QPushButton("Stop")
        self.spot.setStyleSheet("QPushButton { font-weight: bold }")
        self.spot.setToolTip(tooltip("Finds the cheapest towers on the route as it is drawn, as a new result."))
        self.align.setToolTip(tooltip("Moves the route too, by at most the distance beside this, as a new result."))
        self.shift.setAccessibleName("How far the route may move")
        self.shift.setToolTip(self.shift.accessibleName())
        self.shift.setRange(1, 99_999)
        self.shift.setDecimals(0)
        self.shift.setSingleStep(50)
        self.shift.setPrefix("±")
        self.remark.setOpenExternalLinks(True)
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 3, 6, 4)
        for widget in (self.spot, self.align, self.shift, self.progress, self.stop):
            row.addWidget(widget, int(widget in (self.spot, self.progress)))
        self.spot.clicked.connect(lambda: self.start("spot", setup.values()))
        self.align.clicked.connect(lambda: self.start("align", self._values_to_align()))
        self.stop.clicked.connect(self.cancel)
        self.shift.valueChanged.connect(lambda value: setup.update({}, {"MAX_SHIFT": value}))
        setup.changed.connect(self._show_shift)
        setup.project.cleared.connect(self._forget)
        self._show_shift()
        self._show_running()

    def shut_down(self) -> None:
        self._setup.project.cleared.disconnect(self._forget)
        self.cancel()

    def say(self, text: str, colour: str = "ink", report: str = "") -> None:
        self.remark.setTextFormat(Qt.TextFormat.RichText if report else Qt.TextFormat.PlainText)
        self.remark.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.remark.say(f"{html.escape(text)} {file_link(report, 'Report')}" if report else text, colour)
        self.spoke.emit(text, colour)

    def start(self, name: str, values: Parameters, title: str = "", only_prepares: bool = False) -> None:
        """Runs 'spot' or 'align' with these values, if the line has what it needs."""
        if self.run is not None:
            self.say("A run is under way; wait for it, or stop it.", "warning")
        elif "ROUTE" not in values or not terrain_in(values):
            self.say(
                f"Choose the line's {'terrain' if 'ROUTE' in values else 'route'} on the setup page first.", "error"
            )
        else:
            self.say("")
            run = self.run = LineRun(name, values, self._setup.project, title, only_prepares)
            run.progressed.connect(self._on_progress)
            run.finished.connect(self._on_finished)
            self._show_running()
            run.start()

    def prepare(self, name: str) -> None:
        """Works out the setup's parameters for an algorithm, which takes a run if the terrain is a survey."""
        self.start(name, self._values_to_align() if name.endswith("align") else self._setup.values(), "", True)

    def cancel(self) -> None:
        if self.run is not None:
            self.run.cancel()

    def _forget(self) -> None:
        """Stops a run whose project has been closed: its result must not come into the next one."""
        self.cancel()
        self.say("")

    def _unit(self) -> Unit:
        return name_and_unit(self._setup.design_path())[1] or METRE

    def _values_to_align(self) -> Parameters:
        shift, values = self.shift.value(), self._setup.values()
        width = max(values.get("WIDTH", 0), 2 * self._unit().to_metres(shift) + SURVEY_MARGIN)
        return {**values, "MAX_SHIFT": shift, "WIDTH": width}

    def _show_shift(self) -> None:
        unit = self._unit()
        shift = round(self._setup.values().get("MAX_SHIFT", unit.from_metres(MAX_SHIFT)))
        if (shift, f" {unit.name}") != (self.shift.value(), self.shift.suffix()):
            self.shift.blockSignals(True)
            self.shift.setSuffix(f" {unit.name}")
            self.shift.setValue(shift)
            self.shift.blockSignals(False)

    def _show_running(self) -> None:
        self.progress.setValue(0)
        for widget in (self.spot, self.align, self.shift):
            widget.setVisible(self.run is None)
        for widget in (self.progress, self.stop):
            widget.setVisible(self.run is not None)

    def _on_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _on_finished(self) -> None:
        run, self.run = self.run, None
        self._show_running()
        if run is not None and run.towers is not None:
            self.spotted.emit(run.towers)
            self.say(" ".join(run.survey_warnings) or "Done.", "warning" if run.survey_warnings else "ink", run.report)
        elif run is not None and run.parameters:
            self.say(" ".join(run.survey_warnings), "warning")
            self.prepared.emit(run.parameters)
        elif run is not None:
            self.say(
                " ".join([run.error, *run.survey_warnings]) if run.error else "Stopped.",
                "error" if run.error else "ink",
            )
