"""Writes a result's HTML report afresh when the result has been saved or updated."""

from __future__ import annotations

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ....processing.documents.report.writer import write_report
from ....processing.engine.errors import InputError
from ....processing.results.saved_result import SavedResult
from ....processing.storage.layer_source import FileSource
from .route_cache import RouteCache

DELAY = 2000  # milliseconds


def refresh_report(saved: SavedResult, create: bool = False) -> None:
    """Rewrites the report, if the result has one. One that was deleted stays so, unless `create`."""
    report = saved.record.outputs.get("REPORT")
    if isinstance(report, FileSource) and (create or report.path.exists()):
        try:
            write_report(report.path, saved)
        except InputError as error:
            raise InputError(f"The result is saved, but its report is out of date. {error}") from None


class ReportRefresher(QObject):
    """Rewrites a result's report at once, or after a pause: an update is shown first, and a run of them writes one."""

    failed = pyqtSignal(str)

    def __init__(self, readings: RouteCache, parent: QObject) -> None:
        super().__init__(parent)
        self._readings = readings
        self._timer = QTimer(self, singleShot=True, interval=DELAY, timeout=self._on_pause)

    def refresh(self) -> None:
        self._timer.stop()
        try:
            refresh_report(self._readings.stored)
        except InputError as error:
            self.failed.emit(str(error))

    def refresh_later(self) -> None:
        self._timer.start()

    def close(self) -> None:
        """Writes a report that is still owed, if it can."""
        if self._timer.isActive():
            self._on_pause()
        self._timer.stop()

    def _on_pause(self) -> None:
        if self._readings.layer.isModified():  # it would show edits that may yet be discarded
            self._timer.start()
        else:
            self.refresh()
