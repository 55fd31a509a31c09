"""Makes the dock's buttons, and enables each when it can be used."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QWidget

from ....processing.engine.verdict import FAILED
from ..commands import Review


class Actions(QObject):
    def __init__(self, review: Review, parent: QWidget) -> None:
        super().__init__(parent)
        self.review = review
        self.save = self._add("mActionSaveEdits", "Save", "Save the edits, in all the result's layers", review.save)
        self.setup = self._add("mActionOptions", "Set up", "Show or hide the route, terrain, design and land", None)
        self.setup.setCheckable(True)
        self.setup.setVisible(False)
        self.export = self._add("mActionSaveAsPDF", "Export…", "Export this result: sheets, schedules, DXF, KML", None)
        self.undo = self._add("mActionUndo", "Undo", "Undo (Ctrl+Z)", review.undo)
        self.redo = self._add("mActionRedo", "Redo", "Redo (Ctrl+Shift+Z)", review.redo)
        self.on_map = self._add("mActionMoveFeaturePoint", "Move on map", "Select and drag towers on the map", None)
        self.add = self._add(
            "symbologyAdd", "Add a tower", "Add a tower half way to the next; or double-click its place", review.add
        )
        self.remove = self._add("symbologyRemove", "Remove", "Remove the selected towers (Delete)", review.remove)
        self.pin = self._add(
            "pin", "Pin", "Keep the selected towers as they are when re-spotting (P)", review.toggle_pins
        )
        self.respot_section = self._add(
            "mActionRefresh",
            "Re-spot section",
            "Choose anew the unpinned towers in the section of the selected tower or problem (R)",
            review.respot,
        )
        self.respot_route = self._add(
            "", "Re-spot route", "Choose anew all the route's unpinned towers (Shift+R)", lambda: review.respot(True)
        )
        self.stop = self._add("mTaskCancel", "Stop", "Stop re-spotting (Esc)", review.cancel_respot)
        self.next_problem = self._add(
            "mIconWarning",
            "Next problem",
            "Go to the next problem (N; Shift+N goes back)",
            lambda: review.step_problem(1),
        )
        self.on_map.setCheckable(True)
        self.pin.setCheckable(True)
        self.for_towers = (self.add, self.remove, self.pin, self.respot_section)
        for signal in (review.opened, review.changed, review.selected, review.said, review.busyChanged):
            signal.connect(self.refresh)
        self.refresh()

    def _add(self, icon: str, text: str, tip: str, act: Callable[[], object] | None) -> QAction:
        action = QAction(QgsApplication.getThemeIcon(f"/{icon}.svg") if icon else QIcon(), text, self)
        action.setToolTip(tip)
        if act is not None:
            action.triggered.connect(lambda: act())  # noqa: PLW0108  without Qt's `checked`
        return action

    def refresh(self) -> None:
        review, result, layer = self.review, self.review.result, self.review.layer
        editable = result is not None and result.verdict.status != FAILED
        chosen, idle = editable and bool(review.selection), review.task is None
        self.save.setEnabled(layer is not None and layer.isModified())
        self.undo.setEnabled(layer is not None and layer.undoStack().canUndo())
        self.redo.setEnabled(layer is not None and layer.undoStack().canRedo())
        self.export.setEnabled(layer is not None)
        self.on_map.setEnabled(editable)
        self.add.setEnabled(editable)
        self.remove.setEnabled(chosen)
        self.pin.setEnabled(chosen)
        self.pin.setChecked(chosen and all(tower.pinned for tower in review.selected_towers))
        self.respot_section.setEnabled(idle and editable and (chosen or review.problem is not None))
        self.respot_route.setEnabled(idle and editable)
        self.stop.setVisible(not idle)
        self.next_problem.setEnabled(
            result is not None
            and review.edited is not None
            and (bool(result.verdict.problems) or len(review.edited.route_names) > 1)
        )
