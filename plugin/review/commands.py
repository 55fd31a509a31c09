"""Every action of the dock. The profile, the map and the tables are views of this, and call it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...processing.engine import editing
from ...processing.engine.design import TowerType
from ...processing.engine.errors import InputError
from ...processing.engine.layout import Layout
from ...processing.engine.profile import Profile
from ...processing.engine.verdict import OK
from .respot_task import RespotRequest, RespotTask
from .state import ReviewState
from .status_text import money


class Review(ReviewState):
    """While a tower is `moving`, `result` runs ahead of the layer, which takes the whole move as one step."""

    busyChanged = pyqtSignal()
    applied = pyqtSignal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.task: RespotTask | None = None
        self._held: tuple[int, Layout] | None = None  # the moving tower, and the layout that it was picked from

    @property
    def moving(self) -> bool:
        return self._held is not None

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except InputError as refusal:
            self.refuse(str(refusal))

    def _editable(self) -> tuple[Profile, Layout]:
        """The route as the layer has it now."""
        self.abandon()
        edited, _ = self._open()
        edited.prepare()
        result = self._open()[1]
        if result.profile is None or result.layout is None:
            raise InputError(f"This route cannot be edited. {' '.join(p.message for p in result.verdict.problems[:1])}")
        return result.profile, result.layout

    def _chosen(self) -> list[int]:
        if not self.selection:
            raise InputError("Select a tower first.")
        return self.selection

    def _one(self) -> int:
        if len(self._chosen()) > 1:
            raise InputError("Several towers are selected; select just one.")
        return self.selection[0]

    def _apply(self, layout: Layout, step: str) -> None:
        edited, result = self._open()
        if layout != edited.route(result.name).layout:
            edited.apply(result.name, layout, step)
            self.applied.emit()

    def _interrupt(self) -> None:
        self._held = None
        self.cancel_respot()

    def _reload(self) -> None:
        dropped = self.task is not None
        super()._reload()
        if dropped:
            self.refuse("The towers changed while they were being re-spotted, so that was dropped; re-spot again.")

    def _follow_selection(self) -> None:
        self.abandon()
        super()._follow_selection()

    def pick_up(self, index: int) -> None:
        with self._refusals():
            profile, layout = self._editable()
            if index < len(layout.towers):
                editing.require_free(profile, layout.towers, index)
                self.select([index])
                self._held = index, layout

    def drag_by(self, distance: float, reach: float) -> None:
        """Slides the tower that was picked up, to this distance from where it stood."""
        if self._held is not None:
            (index, layout), profile = self._held, self._profile()
            self._slide(
                editing.snap_chainage(profile, self.design, layout, layout.towers[index].chainage + distance, reach)
            )

    def nudge(self, step: float) -> None:
        """Slides the selected tower on by so many of the design's units, until `drop`."""
        with self._refusals():
            if self._held is None:
                self.pick_up(self._one())
            if self._held is not None:
                self._slide(self.selected_towers[0].chainage + self.design.unit.to_metres(step))

    def _profile(self) -> Profile:
        return self._open()[1].profile  # type: ignore[return-value]  # a tower is held only where there is one

    def _slide(self, chainage: float) -> None:
        if self._held is None:
            return
        (index, layout), profile, (_, result) = self._held, self._profile(), self._open()
        chainage = editing.within_neighbours(profile, layout, index, chainage)
        self.cursor, self.notice, self.problem = chainage, "", None
        if chainage != result.verdict.towers[index].chainage:
            with self._refusals():
                moved = editing.move_tower(profile, self.design, layout, index, chainage)
                self.result = result.with_layout(moved, self.design)
                self.changed.emit()

    def drop(self) -> None:
        if self._held is not None:
            index, layout = self._held[0], self._open()[1].layout
            self._held = self.cursor = None
            with self._refusals():
                try:
                    self._apply(layout, f"Move tower {index + 1}")  # type: ignore[arg-type]
                finally:
                    self._put_back()

    def abandon(self) -> None:
        """Puts a moving tower back where it was."""
        if self._held is not None:
            self._held = self.cursor = None
            self._put_back()

    def _put_back(self) -> None:
        edited, result = self._open()
        self.result = edited.route(result.name)
        self.changed.emit()

    def escape(self) -> None:
        if self.moving:
            self.abandon()
        elif self.task is not None:
            self.cancel_respot()
        else:
            self.select([])

    def move(self, index: int, chainage: float) -> None:
        with self._refusals():
            profile, layout = self._editable()
            self._apply(editing.move_tower(profile, self.design, layout, index, chainage), f"Move tower {index + 1}")

    def retype(self, index: int, tower_type: TowerType) -> None:
        with self._refusals():
            self._apply(editing.set_tower_type(self._editable()[1], index, tower_type), f"Change tower {index + 1}")

    def change_height(self, up: bool) -> None:
        with self._refusals():
            _, layout = self._editable()
            self._apply(editing.step_height(self.design, layout, self._one(), up), f"Change tower {self._one() + 1}")

    def add(self, chainage: float | None = None, reach: float = 0.0) -> None:
        """By default at the cursor, or else half way along the span that follows the selected tower."""
        with self._refusals():
            profile, layout = self._editable()
            if chainage is None:
                chainage = self.cursor
            if chainage is None:
                if not self.selection:
                    raise InputError("Double-click where the new tower should stand, or select the one before it.")
                chainage = editing.middle_of_span(profile, layout, self._one())
            chainage = editing.snap_chainage(profile, self.design, layout, chainage, reach)
            self._apply(editing.add_tower(profile, self.design, layout, chainage), "Add a tower")
            self.select([sum(tower.chainage < chainage for tower in layout.towers)])

    def remove(self) -> None:
        with self._refusals():
            profile, layout = self._editable()
            self._apply(editing.remove_towers(profile, layout, self._chosen()), f"Remove {_towers(self.selection)}")

    def toggle_pins(self) -> None:
        self.pin(self.selection, not all(tower.pinned for tower in self.selected_towers))

    def pin(self, indexes: list[int], pin: bool) -> None:
        with self._refusals():
            _, layout = self._editable()
            indexes = indexes or self._chosen()
            self._apply(editing.set_pinned(layout, indexes, pin), f"{'Pin' if pin else 'Unpin'} {_towers(indexes)}")

    def undo(self) -> None:
        self.abandon() if self.moving else self._open()[0].undo()

    def redo(self) -> None:
        self.abandon()
        self._open()[0].redo()

    def save(self) -> None:
        with self._refusals():
            self.abandon()
            self._open()[0].save()

    def respot(self, whole_route: bool = False) -> None:
        """Starts to choose anew the unpinned towers of the route, or of the sections with the selection or problem."""
        with self._refusals():
            self.cancel_respot()
            profile, layout = self._editable()
            if whole_route:
                stretch = profile.start, profile.end
            elif self.selection:
                towers = self.selected_towers
                stretch = editing.sections_around(profile, layout, towers[0].chainage, towers[-1].chainage)
            elif self.problem is not None:
                stretch = editing.sections_around(profile, layout, self.problem.start, self.problem.end)
            else:
                raise InputError("Select a tower or a problem in the section to re-spot.")
            self.task = RespotTask(
                RespotRequest(profile, self.design, self._open()[0].options, layout, *stretch), self._take
            )
            QgsApplication.taskManager().addTask(self.task)
            self.say(f"Re-spotting {self.design.unit.interval(*stretch)}…")
            self.busyChanged.emit()

    def cancel_respot(self) -> None:
        task, self.task = self.task, None
        if task is not None:
            task.cancel()
            self.say("")
            self.busyChanged.emit()

    def _take(self, task: RespotTask) -> None:
        if task is self.task:
            self._open()[0].settle()  # an edit that has not been noticed yet drops the task too
        if task is not self.task:
            return
        self.task = None
        self.busyChanged.emit()
        with self._refusals():
            if task.failure is not None:
                raise task.failure
            if self.moving:
                raise InputError("A tower was being moved when the re-spot ended, so it was dropped; re-spot again.")
            stretch = self.design.unit.interval(task.job.start, task.job.end)
            if task.layout is None:
                self.say(f"Nothing changed: the search found nothing better for {stretch}." * (not task.isCanceled()))
                return
            before, was_sound = self._cost(), self._open()[1].verdict.status == OK
            self._apply(task.layout, f"Re-spot {stretch}")
            change = self._cost() - before
            amount = f"{money(abs(change), self.design)} {'cheaper' if change < 0 else 'dearer'}"
            mended = not was_sound and self._open()[1].verdict.status == OK
            self.say(f"Re-spotted {stretch}: {amount if change else 'the same cost'}{', and now sound' * mended}.")

    def _cost(self) -> float:
        return round(self._open()[1].verdict.towers_cost)


def _towers(indexes: list[int]) -> str:
    return f"tower {indexes[0] + 1}" if len(indexes) == 1 else f"{len(indexes)} towers"
