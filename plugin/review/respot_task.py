"""Runs a search in the background."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsTask

from ...processing.engine.errors import Cancelled
from ...processing.engine.progress import Progress


class RespotTask(QgsTask):
    """Does `work` in a thread, and then calls `done` on the main one. Unless cancelled, it has an answer or failed."""

    running: set[RespotTask] = set()  # noqa: RUF012  QGIS keeps no reference to the Python half of a task

    def __init__(self, title: str, work: Callable[[Progress], Any], done: Callable[[RespotTask], None]) -> None:
        super().__init__(title)
        self._work, self._done = work, done
        self.answer: Any = None
        self.failure: Exception | None = None

    def start(self) -> None:
        self.running.add(self)
        QgsApplication.taskManager().addTask(self)

    @classmethod
    def stop_all(cls) -> None:
        """Cancels every task and waits, so that no thread is left in code that is about to be unloaded."""
        for task in list(cls.running):
            task.cancel()
            task.waitForFinished()

    def run(self) -> bool:
        try:
            self.answer = self._work(Progress(self._report))
        except Cancelled:
            return False
        except Exception as failure:  # noqa: BLE001  raised again on the main thread
            self.failure = failure
        return True

    def _report(self, fraction: float) -> None:
        if self.isCanceled():
            raise Cancelled
        if 100 * fraction >= self.progress() + 1:
            self.setProgress(100 * fraction)

    def finished(self, result: bool) -> None:
        self.running.discard(self)
        self._done(self)
