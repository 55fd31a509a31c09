"""Carries out every action of the dock. The profile, the map and the tables are views of this, and call it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...processing.engine import editing
from ...processing.engine.design import TowerType
from ...processing.engine.errors import InputError
from ...processing.engine.layout import Layout
from ...processing.engine.money import cost_difference, format_money
from ...processing.engine.profile import Profile
from ...processing.engine.respotting import RespotRequest
from ...processing.engine.search.scope import section_bounds
from ...processing.engine.verdict import OK
from .respot_task import RespotTask
from .state import ReviewState


class Review(ReviewState):
    """Edits the route in view. While a tower is `moving`, `result` runs ahead of the layer, until it is dropped."""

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
        """Returns the profile and the layout as the layer has it now."""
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
        """Adds a tower: by default at the cursor, or else half way along the span that follows the selected tower."""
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
            self._apply(
                editing.remove_towers(profile, layout, self._chosen()), f"Remove {_name_towers(self.selection)}"
            )

    def toggle_pins(self) -> None:
        self.pin(self.selection, not all(tower.pinned for tower in self.selected_towers))

    def pin(self, indexes: list[int], pin: bool) -> None:
        with self._refusals():
            _, layout = self._editable()
            indexes = indexes or self._chosen()
            self._apply(
                editing.set_pinned(layout, indexes, pin), f"{'Pin' if pin else 'Unpin'} {_name_towers(indexes)}"
            )

    def undo(self) -> None:
        if self.moving:
            self.abandon()
        else:
            self._open()[0].undo()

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
                interval = profile.start, profile.end
            elif self.selection:
                towers = self.selected_towers
                interval = section_bounds(profile, layout, towers[0].chainage, towers[-1].chainage)
            elif self.problem is not None:
                interval = section_bounds(profile, layout, self.problem.start, self.problem.end)
            else:
                raise InputError("Select a tower or a problem in the section to re-spot.")
            self.task = RespotTask(
                RespotRequest(profile, self.design, self._open()[0].options, layout, *interval), self._take
            )
            QgsApplication.taskManager().addTask(self.task)
            self.say(f"Re-spotting {self.design.unit.interval(*interval)}…")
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
            interval = self.design.unit.interval(task.request.start, task.request.end)
            if task.layout is None:
                self.say(
                    "" if task.isCanceled() else f"Nothing changed: the search found nothing better for {interval}."
                )
                return
            before = self._open()[1].verdict
            self._apply(task.layout, f"Re-spot {interval}")
            after = self._open()[1].verdict
            change = cost_difference(after.towers_cost, before.towers_cost, self.design)
            amount = f"{format_money(abs(change), self.design)} {'cheaper' if change < 0 else 'dearer'}"
            mended = ", and now sound" if before.status != OK and after.status == OK else ""
            self.say(f"Re-spotted {interval}: {amount if change else 'the same cost'}{mended}.")


def _name_towers(indexes: list[int]) -> str:
    return f"tower {indexes[0] + 1}" if len(indexes) == 1 else f"{len(indexes)} towers"
