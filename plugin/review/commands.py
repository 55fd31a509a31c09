"""Carries out every action of the dock. The profile, the map and the tables are views of this, and call it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...processing.documents.dialog_words import in_dialog_words
from ...processing.engine import editing
from ...processing.engine.design import TowerType
from ...processing.engine.errors import InputError
from ...processing.engine.layout import Layout
from ...processing.engine.profile import Profile
from .respot_command import Respotter
from .state import Remedy, ReviewState
from .update_command import Updater


class Review(ReviewState):
    """Edits the route in view. While a tower is `moving`, `result` runs ahead of the layer, until it is dropped."""

    busyChanged = pyqtSignal()
    applied = pyqtSignal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.respotter, self.updater = Respotter(self), Updater(self)
        self._held: tuple[int, Layout] | None = None  # the moving tower, and the layout that it was picked from

    @property
    def moving(self) -> bool:
        return self._held is not None

    @property
    def is_busy(self) -> bool:
        return self.respotter.task is not None or self.updater.is_running

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Turns an `InputError` into the answer on the bottom line."""
        try:
            yield
        except InputError as refusal:
            self.refuse(str(refusal))

    def read_editable(self) -> tuple[Profile, Layout]:
        """Returns the profile and the layout as the layer has it now."""
        self.abandon()
        edited, _ = self.require_open()
        edited.prepare()
        result = self.require_open()[1]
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

    def apply(self, layout: Layout, step: str) -> None:
        edited, result = self.require_open()
        if layout != edited.route(result.name).layout:
            edited.apply(result.name, layout, step)
            self.applied.emit()

    def _interrupt(self) -> None:
        self._held = None
        self.stop()

    def _reload(self) -> None:
        respotting, updating = self.respotter.task is not None, self.updater.is_running
        super()._reload()
        if respotting:
            self.refuse("The towers changed while they were being re-spotted, so that was dropped; re-spot again.")
        elif updating:
            self.refuse("The towers changed during the update, so that was dropped; update again.")

    def _follow_selection(self) -> None:
        self.abandon()
        super()._follow_selection()

    def pick_up(self, index: int) -> None:
        with self.refusals():
            profile, layout = self.read_editable()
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
        with self.refusals():
            if self._held is None:
                self.pick_up(self._one())
            if self._held is not None:
                self._slide(self.selected_towers[0].chainage + self.design.unit.to_metres(step))

    def _profile(self) -> Profile:
        return self.require_open()[1].profile  # type: ignore[return-value]  # a tower is held only where there is one

    def _slide(self, chainage: float) -> None:
        if self._held is None:
            return
        (index, layout), profile, (_, result) = self._held, self._profile(), self.require_open()
        chainage = editing.within_neighbours(profile, layout, index, chainage)
        self.cursor, self.notice, self.problem = chainage, "", None
        if chainage != result.verdict.towers[index].chainage:
            with self.refusals():
                moved = editing.move_tower(profile, self.design, layout, index, chainage)
                self.result = result.with_layout(moved, self.design)
                self.changed.emit()

    def drop(self) -> None:
        if self._held is not None:
            index, layout = self._held[0], self.require_open()[1].layout
            self._held = self.cursor = None
            with self.refusals():
                try:
                    self.apply(layout, f"Move tower {index + 1}")  # type: ignore[arg-type]
                finally:
                    self._put_back()

    def abandon(self) -> None:
        """Puts a moving tower back where it was."""
        if self._held is not None:
            self._held = self.cursor = None
            self._put_back()

    def _put_back(self) -> None:
        edited, result = self.require_open()
        self.result = edited.route(result.name)
        self.changed.emit()

    def escape(self) -> None:
        if self.moving:
            self.abandon()
        elif self.is_busy:
            self.stop()
        else:
            self.select([])

    def move(self, index: int, chainage: float) -> None:
        with self.refusals():
            profile, layout = self.read_editable()
            self.apply(editing.move_tower(profile, self.design, layout, index, chainage), f"Move tower {index + 1}")

    def retype(self, index: int, tower_type: TowerType) -> None:
        with self.refusals():
            self.apply(editing.set_tower_type(self.read_editable()[1], index, tower_type), f"Change tower {index + 1}")

    def change_height(self, up: bool) -> None:
        with self.refusals():
            _, layout = self.read_editable()
            self.apply(editing.step_height(self.design, layout, self._one(), up), f"Change tower {self._one() + 1}")

    def add(self, chainage: float | None = None, reach: float = 0.0) -> None:
        """Adds a tower: by default at the cursor, or else half way along the span that follows the selected tower."""
        with self.refusals():
            profile, layout = self.read_editable()
            if chainage is None:
                chainage = self.cursor
            if chainage is None:
                if not self.selection:
                    raise InputError("Double-click where the new tower should stand, or select the one before it.")
                chainage = editing.middle_of_span(profile, layout, self._one())
            chainage = editing.snap_chainage(profile, self.design, layout, chainage, reach)
            self.apply(editing.add_tower(profile, self.design, layout, chainage), "Add a tower")
            self.select([sum(tower.chainage < chainage for tower in layout.towers)])

    def remove(self) -> None:
        with self.refusals():
            profile, layout = self.read_editable()
            chosen = self._chosen()
            self.apply(editing.remove_towers(profile, layout, chosen), f"Remove {_name_towers(chosen)}")
            self.vacated = layout.towers[chosen[0]].chainage, layout.towers[chosen[-1]].chainage
            self.selected.emit()

    def toggle_pins(self, place_only: bool = False) -> None:
        self.pin(self.selection, not self.are_pinned(place_only), place_only)

    def are_pinned(self, place_only: bool) -> bool:
        return all(tower.place_pinned if place_only else tower.pinned for tower in self.selected_towers)

    def pin(self, indexes: list[int], pin: bool, place_only: bool = False) -> None:
        with self.refusals():
            _, layout = self.read_editable()
            indexes = indexes or self._chosen()
            step = f"{'Pin' if pin else 'Unpin'} {_name_towers(indexes)}"
            self.apply(editing.set_pinned(layout, indexes, pin, place_only), step)

    def undo(self) -> None:
        """Takes back the move under way, or the last edit, or else the last update."""
        edited = self.require_open()[0]
        if self.moving:
            self.abandon()
        elif edited.layer.undoStack().canUndo():
            edited.undo()
        else:
            with self.refusals():
                self.updater.undo()

    def redo(self) -> None:
        self.abandon()
        edited = self.require_open()[0]
        if edited.layer.undoStack().canRedo():
            edited.redo()
        else:
            with self.refusals():
                self.updater.redo()

    def respot(self, whole_route: bool = False) -> None:
        with self.refusals():
            self.updater.cancel()
            self.respotter.start(whole_route)

    def update(self) -> None:
        with self.refusals():
            self.updater.start()

    def stop(self) -> None:
        self.respotter.cancel()
        self.updater.cancel()

    def make_remedy(self, changes: str, start: float, end: float) -> Remedy | None:
        """Returns the way to apply a problem's remedy, such as 'MAX_SPAN=552', to an interval of this route."""
        if not changes:
            return None
        parameters = dict(change.split("=", 1) for change in changes.split())
        words = ", ".join(in_dialog_words(change) for change in changes.split())
        return Remedy(f"set {words}", partial(self.updater.start, parameters, (start, end)))

    def find_remedy(self) -> Remedy | None:
        """Returns the remedy for what the bottom line says, if one is known."""
        if self.notice:
            return self.remedy
        problem = self.find_problem_to_show()
        if problem is None or self.is_busy:
            return None
        return self.make_remedy(problem.remedy, problem.start, problem.end)

    def apply_remedy(self) -> None:
        with self.refusals():
            if remedy := self.find_remedy():
                remedy.apply()


def _name_towers(indexes: list[int]) -> str:
    return f"tower {indexes[0] + 1}" if len(indexes) == 1 else f"{len(indexes)} towers"
