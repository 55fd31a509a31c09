"""Makes the dock's buttons, and enables each when it can be used."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QWidget

from ....processing.engine.verdict import FAILED
from ..commands import Review
from ..result_files import ResultFiles


class Actions(QObject):
    def __init__(self, review: Review, files: ResultFiles, parent: QWidget) -> None:
        super().__init__(parent)
        self.review = review
        self.save = self._add("mActionSaveEdits", "Save", "Save the edits, or a temporary result", files.save)
        self.save_as = self._add(
            "mActionFileSaveAs", "Save as one file…", "Save the whole result as one GeoPackage", files.save_as
        )
        self.setup = self._add("mActionOptions", "Set up", "Show or hide the route, terrain, design and land", None)
        self.setup.setVisible(False)
        self.export = self._add("mActionSaveAsPDF", "Export…", "Export this result: sheets, schedules, DXF, KML", None)
        self.undo = self._add("mActionUndo", "Undo", "Undo (Ctrl+Z)", review.undo)
        self.redo = self._add("mActionRedo", "Redo", "Redo (Ctrl+Shift+Z)", review.redo)
        self.on_map = self._add("mActionMoveFeaturePoint", "Move on map", "Select and drag towers on the map", None)
        self.edit_route = self._add(
            "mActionVertexToolActiveLayer", "Edit route", "Move the route's angle points with QGIS's vertex tool", None
        )
        self.add = self._add(
            "symbologyAdd", "Add a tower", "Add a tower half way to the next; or double-click its place", review.add
        )
        self.remove = self._add("symbologyRemove", "Remove", "Remove the selected towers (Delete)", review.remove)
        self.pin = self._add(
            "pin", "Pin", "Keep the selected towers' places and types when re-spotting (P)", review.toggle_pins
        )
        self.pin_place = self._add(
            "", "Pin place", "Keep only the selected towers' places (Shift+P)", lambda: review.toggle_pins(True)
        )
        self.update = self._add(
            "mActionRefresh",
            "Update",
            "Run again on today's route, land and design, keeping the pins (U)",
            review.update,
        )
        self.follow = self._add("", "Update after each edit of the route or the land", "", None)
        self.follow.toggled.connect(review.updater.set_following)
        self.respot_section = self._add(
            "",
            "Re-spot section",
            "Choose anew the unpinned towers in the section of the selected tower or problem (R)",
            review.respot,
        )
        self.respot_route = self._add(
            "", "Re-spot route", "Choose anew all the route's unpinned towers (Shift+R)", lambda: review.respot(True)
        )
        self.stop = self._add("mTaskCancel", "Stop", "Stop re-spotting or updating (Esc)", review.stop)
        self.next_problem = self._add(
            "mIconWarning",
            "Next problem",
            "Go to the next problem (N; Shift+N goes back)",
            lambda: review.step_problem(1),
        )
        for action in (self.setup, self.on_map, self.pin, self.pin_place, self.follow):
            action.setCheckable(True)
        self.for_towers = (self.add, self.remove, self.pin, self.pin_place, self.respot_section)
        for signal in (review.opened, review.changed, review.selected, review.said, review.busyChanged):
            signal.connect(self.refresh)
        review.inputs.compared.connect(self.refresh)
        self.refresh()

    def _add(self, icon: str, text: str, tip: str, act: Callable[[], object] | None) -> QAction:
        action = QAction(QgsApplication.getThemeIcon(f"/{icon}.svg") if icon else QIcon(), text, self)
        action.setToolTip(tip)
        if act is not None:
            action.triggered.connect(lambda: act())  # noqa: PLW0108  without Qt's `checked`
        return action

    def refresh(self) -> None:
        review, result, edited = self.review, self.review.result, self.review.edited
        editable = result is not None and result.verdict.status != FAILED
        chosen, idle = editable and bool(review.selection), not review.is_busy
        can_respot = idle and editable and not review.staleness.is_stale
        self.undo.setEnabled(edited is not None and bool(edited.layer.undoStack().canUndo() or edited.versions.earlier))
        self.redo.setEnabled(edited is not None and bool(edited.layer.undoStack().canRedo() or edited.versions.later))
        for action in (self.save, self.save_as, self.export, self.edit_route, self.update):
            action.setEnabled(edited is not None)
        self.on_map.setEnabled(editable)
        self.add.setEnabled(editable)
        self.remove.setEnabled(chosen)
        for action, place_only in ((self.pin, False), (self.pin_place, True)):
            action.setEnabled(chosen)
            action.setChecked(chosen and review.are_pinned(place_only))
        self.respot_section.setEnabled(can_respot and review.find_focus() is not None)
        self.respot_route.setEnabled(can_respot)
        self.stop.setVisible(not idle)
        self.next_problem.setEnabled(
            result is not None
            and review.edited is not None
            and (bool(result.verdict.problems) or len(review.edited.route_names) > 1)
        )
