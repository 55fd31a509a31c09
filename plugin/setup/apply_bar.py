"""Says where the result on screen differs from the setup, and updates it in place with the setup's inputs."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ...processing.algorithms.base import Parameters
from ..labels import Remark, tooltip
from ..review.commands import Review
from ..review.status_text import name_input
from ..review.sync.edit_session import EditedResult
from .differences import can_apply, find_differences
from .project_setup import ProjectSetup
from .run_bar import RunBar
from .terrain_sources import SURVEY_KEYS


class ApplyBar(QWidget):
    """Takes no room while the two agree. A survey cannot be compared, so with one it always has its button."""

    def __init__(self, setup: ProjectSetup, run_bar: RunBar, review: Review) -> None:
        super().__init__()
        self._setup, self._run_bar, self._review = setup, run_bar, review
        self._target: EditedResult | None = None
        self._differences: list[str] = []
        self.remark, self.button = Remark(), QPushButton("Apply to the result on screen")
        self.button.setToolTip(tooltip("Updates that result with this page's inputs and options, and keeps its pins."))
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 2, 6, 0)
        column.setSpacing(2)
        column.addWidget(self.remark)
        column.addWidget(self.button)
        self.button.clicked.connect(self._prepare)
        run_bar.prepared.connect(self._apply)
        for signal in (setup.changed, review.opened, review.changed, review.busyChanged):
            signal.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        if self._review.moving:
            return
        values, edited = self._setup.values(), self._review.edited
        record = edited.stored.record if edited and can_apply(values, edited.stored.record) else None
        self._differences = find_differences(values, record, self._setup.project) if record else []
        names = ", ".join(dict.fromkeys(map(name_input, self._differences)))
        self.remark.say(f"Not as in the result on screen: {names}." if names else "", "warning")
        self.button.setEnabled(not self._review.is_busy)
        self.setVisible(bool(record and (names or values.keys() & set(SURVEY_KEYS))))

    def _prepare(self) -> None:
        self._target = self._review.require_open()[0]
        self._run_bar.prepare(self._target.stored.record.algorithm)

    def _apply(self, parameters: Parameters) -> None:
        target, self._target = self._target, None
        if target is not self._review.edited:
            self._run_bar.say("Another result was opened meanwhile, so nothing was updated.", "warning")
            return
        with self._review.refusals():
            self._review.updater.start_with(parameters, self._differences)
