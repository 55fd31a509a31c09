"""Starts a re-spot from the dock, and takes its answer or offers a remedy."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.PyQt.QtCore import QObject

from ...processing.engine import respotting
from ...processing.engine.errors import InputError
from ...processing.engine.layout import Layout
from ...processing.engine.respotting import NoLayoutError, RespotRequest
from ...processing.engine.search.scope import section_bounds
from ...processing.engine.search.stretch import Job
from ...processing.engine.verdict import OK
from . import status_text
from .respot_task import RespotTask
from .state import Remedy

if TYPE_CHECKING:
    from .commands import Review

FREEDOMS = {
    respotting.ALONE: "",
    respotting.ENDS_FREE: ", and the towers at its ends",
    respotting.NEIGHBOURS_FREE: ", and the sections beside it",
}


class Respotter(QObject):
    """Runs one re-spot at a time."""

    def __init__(self, review: Review) -> None:
        super().__init__(review)
        self.review = review
        self.task: RespotTask | None = None

    def start(self, whole_route: bool) -> None:
        """Starts to choose anew the unpinned towers of the route, or of the sections that are singled out."""
        review = self.review
        self.cancel()
        profile, layout = review.read_editable()
        if review.staleness.is_stale:
            raise InputError(f"{status_text.describe_changes(review.staleness)} Update it before you re-spot.")
        focus = (profile.start, profile.end) if whole_route else review.find_focus()
        if focus is None:
            raise InputError("Select a tower or a problem in the section to re-spot.")
        bounds = section_bounds(profile, layout, *focus)
        request = RespotRequest(Job(profile, review.design, review.require_open()[0].stored.options), layout, *bounds)
        title = f"Re-spotting {review.design.unit.interval(*bounds)}"
        self.task = RespotTask(title, partial(respotting.find_better_layout, request), partial(self._take, request))
        self.task.start()
        review.say(f"{title}…")
        review.busyChanged.emit()

    def cancel(self) -> None:
        task, self.task = self.task, None
        if task is not None:
            task.cancel()
            self.review.say("")
            self.review.busyChanged.emit()

    def _take(self, request: RespotRequest, task: RespotTask) -> None:
        review = self.review
        if task is self.task:
            review.require_open()[0].settle()  # an edit that has not been noticed yet drops the task too
        if task is not self.task:
            return
        self.task = None
        review.busyChanged.emit()
        interval = review.design.unit.interval(request.start, request.end)
        with review.refusals():
            if isinstance(task.failure, NoLayoutError):
                review.refuse(str(task.failure), self._make_remedy(request, task.failure))
            elif task.failure is not None:
                raise task.failure
            elif review.moving:
                raise InputError("A tower was being moved when the re-spot ended, so it was dropped; re-spot again.")
            elif task.answer is not None:
                self._apply(request, task.answer.layout, interval + FREEDOMS[task.answer.freedom])
            elif task.isCanceled():
                review.say("")
            else:
                review.say(f"Nothing changed: the search found nothing better for {interval}.")

    def _make_remedy(self, request: RespotRequest, failure: NoLayoutError) -> Remedy | None:
        if failure.layout is not None:
            part = self.review.design.unit.interval(request.start, request.end)
            return Remedy("pin the place alone, and re-spot", partial(self._apply, request, failure.layout, part))
        return self.review.make_remedy(failure.remedy, request.start, request.end)

    def _apply(self, request: RespotRequest, layout: Layout, part: str) -> None:
        review = self.review
        if review.read_editable()[1] != request.layout:
            raise InputError("The towers have changed since; re-spot again.")
        before = review.require_open()[1].verdict
        review.apply(layout, f"Re-spot {part}")
        after = review.require_open()[1].verdict
        change = status_text.describe_cost_change(after.towers_cost, before.towers_cost, review.design)
        mended = ", and now sound" if before.status != OK and after.status == OK else ""
        review.say(" ".join([f"Re-spotted {part}: {change}{mended}.", *(note.message for note in layout.notes)]))
