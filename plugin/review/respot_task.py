"""Runs a re-spot in the background."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsTask

from ...processing.engine.errors import Cancelled
from ...processing.engine.layout import Layout
from ...processing.engine.progress import Progress
from ...processing.engine.respotting import RespotRequest, find_better_layout


class RespotTask(QgsTask):
    """Calls `done` on the main thread, with `layout` or `failure` set, unless it was cancelled."""

    running: set[RespotTask] = set()  # noqa: RUF012  QGIS keeps no reference to the Python half of a task

    def __init__(self, request: RespotRequest, done: Callable[[RespotTask], None]) -> None:
        super().__init__(f"Re-spotting {request.design.unit.interval(request.start, request.end)}")
        self.request, self._done = request, done
        self.layout: Layout | None = None
        self.failure: Exception | None = None
        self.running.add(self)

    @classmethod
    def stop_all(cls) -> None:
        """Cancels every task and waits, so that no thread is left in code that is about to be unloaded."""
        for task in list(cls.running):
            task.cancel()
            task.waitForFinished()

    def run(self) -> bool:
        try:
            self.layout = find_better_layout(self.request, Progress(self._report))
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
