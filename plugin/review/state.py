"""Holds what the dock is looking at: a route of a result, and the towers, problem and place singled out on it."""

from __future__ import annotations

from collections.abc import Collection
from typing import Callable, NamedTuple

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...processing.documents.dialog_words import in_dialog_words
from ...processing.engine.design import Design
from ...processing.engine.errors import InputError
from ...processing.engine.layout import Problem
from ...processing.engine.rules import AT_CORNER
from ...processing.engine.verdict import CheckedTower
from ...processing.results.inputs.staleness import Staleness
from ...processing.route_result import RouteResult
from .sync.edit_session import EditedResult
from .sync.input_watch import InputWatch


class Remedy(NamedTuple):
    """What the Apply button does."""

    words: str
    apply: Callable[[], object]


class ReviewState(QObject):
    """Follows the towers layer, whose selection is the only one; `selection` has those towers' indexes."""

    opened = pyqtSignal()  # another route or result, or none
    changed = pyqtSignal()
    selected = pyqtSignal()
    said = pyqtSignal()
    cursorMoved = pyqtSignal()
    focused = pyqtSignal(float, float)  # an interval for the views to zoom to
    revealed = pyqtSignal(float)  # a chainage for the map to hold

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.edited: EditedResult | None = None
        self.result: RouteResult | None = None
        self.selection: list[int] = []
        self.problem: Problem | None = None
        self.cursor: float | None = None
        self.vacated: tuple[float, float] | None = None  # where towers were just removed
        self.notice, self.refused = "", False
        self.remedy: Remedy | None = None
        self.inputs = InputWatch(self)

    @property
    def staleness(self) -> Staleness:
        return self.inputs.staleness

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self.edited.layer if self.edited else None

    @property
    def design(self) -> Design:
        return self.require_open()[0].design

    @property
    def selected_towers(self) -> list[CheckedTower]:
        return [self.result.verdict.towers[index] for index in self.selection] if self.result else []

    def require_open(self) -> tuple[EditedResult, RouteResult]:
        if self.edited is None or self.result is None:
            raise InputError("No result is open; spot a line, or add a result's towers layer to the project.")
        return self.edited, self.result

    def find_focus(self) -> tuple[float, float] | None:
        """Returns the interval that is singled out: the selected towers', the problem's, or that of removed towers."""
        if towers := self.selected_towers:
            return towers[0].chainage, towers[-1].chainage
        return self.vacated if self.problem is None else (self.problem.start, self.problem.end)

    def find_problem_to_show(self) -> Problem | None:
        """Returns the chosen problem, or else the error nearest to what is singled out, or else its own warning."""
        if self.problem is not None or self.result is None:
            return self.problem
        focus = self.find_focus()
        at = focus[0] if focus else 0.0

        def distance(problem: Problem) -> float:
            return max(problem.start - at, at - problem.end, AT_CORNER)

        here = (p for p in self.result.verdict.problems if focus and max(abs(p.start - at), p.end - at) <= AT_CORNER)
        return min(self.result.verdict.errors, key=distance, default=next(here, None))

    def open(self, edited: EditedResult | None, route: str | None = None) -> None:
        self._interrupt()
        if self.edited is not None:
            self.edited.changed.disconnect(self._reload)
            self.edited.selected.disconnect(self._follow_selection)
            self.edited.failed.disconnect(self.refuse)
        self.edited, self.result, self.problem, self.cursor = edited, None, None, None
        self.vacated = None
        self.inputs.watch(edited)
        if edited is not None:
            edited.changed.connect(self._reload)
            edited.selected.connect(self._follow_selection)
            edited.failed.connect(self.refuse)
            self.result = edited.route(route if route in edited.route_names else edited.route_names[0])
        self._read_selection()
        self.notice, self.refused, self.remedy = "", False, None
        self.opened.emit()

    def _interrupt(self) -> None:
        """Ends whatever is under way, because the route in view is about to be replaced."""

    def _reload(self) -> None:
        self._interrupt()
        edited, result = self.require_open()
        if result.name not in edited.route_names:  # an update has taken the route away
            self.open(edited)
            return
        self.result = edited.route(result.name)
        self.inputs.follow_record()
        if self.problem not in self.result.verdict.problems:
            self.problem = None
        self._read_selection()
        self.notice, self.refused, self.remedy = "", False, None
        self.changed.emit()

    def _read_selection(self) -> None:
        self.selection = []
        if self.edited is not None and self.result is not None:
            chosen = set(self.edited.layer.selectedFeatureIds())
            self.selection = [
                i for i, fid in enumerate(self.edited.reading(self.result.name).features) if fid in chosen
            ]

    def _follow_selection(self) -> None:
        edited, _ = self.require_open()
        self._read_selection()
        if not self.selection and (route := edited.route_of_selection()) not in (None, self.require_open()[1].name):
            self.open(edited, route)
        self.problem = self.vacated = None
        self.say("")
        self.selected.emit()

    def say(self, notice: str, remedy: Remedy | None = None) -> None:
        self.notice, self.refused, self.remedy = notice, False, remedy
        self.said.emit()

    def refuse(self, why: str, remedy: Remedy | None = None) -> None:
        self.notice, self.refused, self.remedy = in_dialog_words(why), True, remedy
        self.said.emit()

    def point_at(self, chainage: float | None) -> None:
        profile = self.result.profile if self.result else None
        if profile is None or chainage is None or not profile.start <= chainage <= profile.end:
            chainage = None
        if chainage != self.cursor:
            self.cursor = chainage
            self.cursorMoved.emit()

    def select(self, indexes: Collection[int]) -> None:
        if self.edited is None or self.result is None:
            return
        ids = self.edited.reading(self.result.name).features
        self.edited.layer.selectByIds([fid for index, fid in enumerate(ids) if index in indexes])
        if len(self.selection) == 1:
            self.revealed.emit(self.selected_towers[0].chainage)

    def step_tower(self, step: int) -> None:
        if self.result is not None and (count := len(self.result.verdict.towers)):
            self.select([min(max(self.selection[0] + step, 0), count - 1) if self.selection else 0])

    def zoom_to(self, index: int) -> None:
        chainage = self.require_open()[1].verdict.towers[index].chainage
        self._focus(chainage, chainage)

    def _focus(self, start: float, end: float) -> None:
        around = 2 * self.design.rules.max_span
        self.focused.emit(start - around, end + around)

    def show_problem(self, problem: Problem) -> None:
        _, result = self.require_open()
        if result.profile is not None:
            at = [t.chainage for t in result.verdict.towers]
            single = problem.end - problem.start <= AT_CORNER
            self.select([i for i in range(len(at)) if single and abs(at[i] - problem.start) <= AT_CORNER])
            self._focus(problem.start, problem.end)
        self.problem = problem
        self.say("")

    def step_problem(self, step: int) -> None:
        """Goes on to the next route that has a problem after the last of this one's, and in the end round again."""
        if self.edited is None or self.result is None:
            return
        problems = self.result.verdict.problems
        if self.problem is not None:
            index = next(i for i, problem in enumerate(problems) if problem == self.problem) + step
            ahead = [p for p in problems[index::step] if p != self.problem] if index >= 0 else []
        else:
            here = self.selected_towers[0].chainage if self.selection else None
            ahead = [
                p for p in problems[::step] if here is None or step * ((p.end if step > 0 else p.start) - here) >= 0
            ]
        if not ahead:
            names = self.edited.route_names[::step]
            after = names.index(self.result.name) + 1
            route = next((name for name in names[after:] + names[:after] if self.edited.has_problems(name)), None)
            if route not in (None, self.result.name):
                self.open(self.edited, route)
            ahead = list(self.require_open()[1].verdict.problems[::step])
        if ahead:
            self.show_problem(ahead[0])
        else:
            self.say("There is no problem to go to.")
