"""Updates a result in place: runs its algorithm again, and carries the pins and edits over."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.PyQt.QtCore import QObject

from ...processing.engine.errors import InputError
from ...processing.engine.progress import Progress
from ...processing.engine.updating import Carried, Change, Interval, Version, carry_over
from ...processing.results.inputs.rerun import rerun_parameters
from ...processing.results.record import Record
from ...processing.results.saved_result import SavedResult
from ...processing.route_result import RouteResult
from ..algorithm_run import AlgorithmRun
from . import status_text
from .respot_task import RespotTask
from .sync.versions import ResultVersion

if TYPE_CHECKING:
    from .commands import Review

EVERYWHERE = (-math.inf, math.inf)


class UpdateRequest(NamedTuple):
    old: ResultVersion
    changed: Sequence[str]  # the inputs, by parameter name
    is_remedy: bool  # the design or the options differ only by what a remedy eases, which spoils no section
    redo: Mapping[str, Interval]  # by route, what is to be spotted anew in any case


class Updater(QObject):
    """Runs one update at a time. While it is following, each edit of an input's layer starts one."""

    def __init__(self, review: Review) -> None:
        super().__init__(review)
        self.review = review
        self._step: AlgorithmRun | RespotTask | None = None
        review.inputs.edited.connect(self._on_input_edited)

    @property
    def is_running(self) -> bool:
        return self._step is not None

    def start(self, remedy: Mapping[str, str] | None = None, redo: Interval | None = None) -> None:
        """Starts an update; with a `remedy`, under these other parameters, and of this interval in any case."""
        old, changed = self._read_old()
        edited, result = self.review.require_open()
        is_remedy = remedy is not None and not {"DESIGN", "DESIGN_FILE"} & set(changed)
        request = UpdateRequest(old, changed, is_remedy, {result.name: redo} if redo else {})
        self._run(request, {**rerun_parameters(old.record, edited.project), **(remedy or {})})

    def start_with(self, parameters: Mapping[str, Any], differences: Sequence[str]) -> None:
        """Starts an update with these parameters in place of the result's. `differences` names the other inputs."""
        old, changed = self._read_old()
        self._run(UpdateRequest(old, (*changed, *differences), False, {}), parameters)

    def _read_old(self) -> tuple[ResultVersion, Sequence[str]]:
        """Ends what is under way, and returns the result as it is, and which of its inputs have changed."""
        review = self.review
        review.stop()
        review.abandon()
        edited = review.require_open()[0]
        edited.prepare()
        review.inputs.compare_unless_current()
        return edited.read_version(), review.staleness.changed

    def _run(self, request: UpdateRequest, parameters: Mapping[str, Any]) -> None:
        review, project = self.review, self.review.require_open()[0].project
        outputs = dict.fromkeys(("OUTPUT", "PROFILE"), "TEMPORARY_OUTPUT")
        self._step = run = AlgorithmRun(request.old.record.algorithm, {**parameters, **outputs}, project)
        run.finished.connect(partial(self._on_run, request, run))
        review.say("Updating…")
        review.busyChanged.emit()
        run.start()

    def set_following(self, follows: bool) -> None:
        self.review.inputs.is_followed = follows
        if follows and self.review.staleness.is_stale:
            self.review.update()

    def cancel(self) -> None:
        step, self._step = self._step, None
        if step is not None:
            step.cancel()
            self.review.say("")
            self.review.busyChanged.emit()

    def undo(self) -> None:
        versions = self.review.require_open()[0].versions
        self._go_to(versions.earlier, versions.later, "The update was undone.")

    def redo(self) -> None:
        versions = self.review.require_open()[0].versions
        self._go_to(versions.later, versions.earlier, "The update was redone.")

    def _go_to(self, source: list[ResultVersion], left: list[ResultVersion], words: str) -> None:
        if source:
            edited = self.review.require_open()[0]
            now = edited.read_version()
            edited.rewrite(source[-1])
            source.pop()
            left.append(now)
            self.review.say(words)

    def _on_input_edited(self) -> None:
        if self.review.inputs.is_followed:
            self.review.update()

    def _on_run(self, request: UpdateRequest, run: AlgorithmRun) -> None:
        if not self._has_ended(run):
            return
        with self.review.refusals():
            if run.was_cancelled:  # in QGIS's list of tasks
                self.review.say("")
            elif run.error:
                raise InputError(f"Nothing was updated. {run.error}")
            else:
                project = self.review.require_open()[0].project
                fresh = SavedResult(run.layer("OUTPUT"), profile=run.layer("PROFILE"), project=project).snapshot()
                self._step = RespotTask("Updating", partial(carry_routes, request, fresh), partial(self._take, request))
                self._step.start()
        self.review.busyChanged.emit()

    def _take(self, request: UpdateRequest, task: RespotTask) -> None:
        review = self.review
        if not self._has_ended(task):
            return
        review.busyChanged.emit()
        with review.refusals():
            if task.failure is not None:
                raise task.failure
            if review.moving:
                raise InputError("A tower was being moved when the update ended, so it was dropped; update again.")
            if task.answer is None:
                review.say("")
                return
            (new, carried), edited = task.answer, review.require_open()[0]
            edited.rewrite(new)
            if any(route.layout for route in request.old.routes):  # not an emptied result
                edited.versions.push(request.old)
            review.say(status_text.describe_update(request.old, new, carried))

    def _has_ended(self, step: AlgorithmRun | RespotTask) -> bool:
        """Tells whether this is the step that was waited for, and stops waiting for it."""
        if step is self._step:
            self.review.require_open()[0].settle()  # an edit that has not been noticed yet drops the update too
        if step is not self._step:
            return False
        self._step = None
        return True


def carry_routes(request: UpdateRequest, fresh: SavedResult, progress: Progress) -> tuple[ResultVersion, list[Carried]]:
    """Returns the fresh result with the old one's pins and edits, and what became of those on each route."""
    before = {route.name: route for route in request.old.routes}
    routes, reports, count = [], [], len(fresh.route_names)
    for i, new in enumerate(fresh.routes()):
        # A lone route is the same one whatever it is called: its name may be its id, which saving changes.
        old = request.old.routes[0] if len(before) == count == 1 else before.get(new.name)
        change = None if old is None else _describe_change(request, old, new, fresh.record)
        if change is not None:
            reports.append(carry_over(change, progress.part(i / count, (i + 1) / count)))
        routes.append(new if change is None else new.with_layout(reports[-1].layout, fresh.design))
    return ResultVersion(routes, fresh.record), reports


def _describe_change(request: UpdateRequest, old: RouteResult, new: RouteResult, record: Record) -> Change | None:
    """Returns what leads from one version of a route to the next; None if the old one has no towers to carry over."""
    was, now, before = old.alignment, new.alignment, request.old.record
    if was is None or old.profile is None or old.layout is None or not old.layout.towers:
        return None
    if now is None or new.profile is None or new.layout is None:
        why = " ".join(problem.message for problem in new.verdict.errors[:1])
        raise InputError(f"Nothing was updated, for route {new.name} would lose its towers. {why}")

    def locate(chainages: Any) -> Any:
        return now.locate(now.from_crs(was.to_crs(was.xy(chainages)), was.crs))

    is_searched = not record.algorithm.endswith(":check")
    run_pins = next(route.run_pins for route in before.routes if route.summary.name == old.name)
    redo = [request.redo[old.name]] if old.name in request.redo and is_searched else []
    if "TOWERS" in request.changed or (is_searched and not request.is_remedy and _has_other_terms(before, record)):
        redo.append(EVERYWHERE)
    if "FIXED_TOWERS" in request.changed:
        gained = [tower.chainage for tower in new.layout.towers if tower.pinned or tower.place_pinned]
        places = was.locate(was.from_crs(now.to_crs(now.xy(gained)), now.crs))[0].tolist() if gained else []
        redo += [(at - 1, at + 1) for at in (*run_pins, *places)]
    versions = Version(old.profile, before.design, old.layout), Version(new.profile, record.design, new.layout)
    return Change(*versions, locate, record.options if is_searched else None, redo, run_pins)


def _has_other_terms(old: Record, new: Record) -> bool:
    """Tells whether the design or the options differ in anything that bears on the choice of towers."""
    same_labels = replace(old.design, name=new.design.name, cost_per_km=new.design.cost_per_km)
    return (same_labels, old.options) != (new.design, new.options)
