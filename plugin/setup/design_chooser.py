"""The setup page's list of designs."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QSizePolicy

from ...processing.algorithms.base import Parameters
from ...processing.engine.units import Unit
from ..algorithm_run import find_algorithm
from ..labels import tooltip
from ..saved_designs import name_and_unit, preset_choices, remember_design, saved_choices
from .parameter_groups import is_length
from .project_setup import ProjectSetup


def design_values(setup: ProjectSetup, path: Path, old_unit: Unit | None = None) -> Parameters:
    """Returns the parameters that choose a design. If its unit is another, the setup's lengths come converted.

    `old_unit` is that of the setup's lengths, where the file of its design no longer says so.
    """
    preset = next((choice.preset for choice in preset_choices() if choice.path == path), None)
    changes: Parameters = {"DESIGN": preset, "DESIGN_FILE": None if preset else str(path)}
    old, new, values = old_unit or name_and_unit(setup.design_path())[1], name_and_unit(path)[1], setup.values()
    if old and new and old != new:
        algorithms = find_algorithm("spot").provider().algorithms()
        lengths = {d.name() for algorithm in algorithms for d in algorithm.parameterDefinitions() if is_length(d)}
        changes.update({key: round(new.from_metres(old.to_metres(values[key])), 3) for key in lengths & values.keys()})
    return changes


def choose_design(setup: ProjectSetup, path: Path, old_unit: Unit | None = None) -> None:
    changes = design_values(setup, path, old_unit)
    setup.update({"DESIGN_FILE": changes.pop("DESIGN_FILE")}, changes)


class DesignChooser(QComboBox):
    def __init__(self, setup: ProjectSetup) -> None:
        super().__init__()
        self._setup = setup
        self.setAccessibleName("Design")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMaxVisibleItems(25)
        self.activated.connect(self._on_chosen)
        setup.changed.connect(self._follow_setup)
        self.list_designs()

    def list_designs(self) -> None:
        current = self._setup.design_path()
        is_preset = any(choice.path == current for choice in preset_choices())
        self.clear()
        for choices in (preset_choices(), saved_choices(None if is_preset else current)):
            for choice in choices:
                self.addItem(choice.title, str(choice.path))
                hint = "A preset: a starting point, and no standard." if choice.preset else str(choice.path)
                self.setItemData(self.count() - 1, tooltip(hint), Qt.ItemDataRole.ToolTipRole)
            if choices:
                self.insertSeparator(self.count())
        self.addItem("A design file…")
        self.setCurrentIndex(self.findData(str(current)))

    def wheelEvent(self, event: QEvent) -> None:
        """Leaves the wheel to the page: scrolling past must not change the design."""
        event.ignore()

    def showPopup(self) -> None:
        self.list_designs()
        super().showPopup()

    def _follow_setup(self) -> None:
        if self.currentData() != str(self._setup.design_path()):
            self.list_designs()

    def _on_chosen(self) -> None:
        name, folder = self.currentData(), self._setup.project.homePath()
        if not name and (name := QFileDialog.getOpenFileName(self, "Design", folder, "Line designs (*.ini)")[0]):
            remember_design(Path(name))
        if name:
            choose_design(self._setup, Path(name))
        self._follow_setup()
