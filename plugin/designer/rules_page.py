"""The editor's page for a design's name, units and rules."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from ...processing.engine.design import Design, Rules
from ...processing.engine.design_fields import settings_of
from ...processing.engine.files.design_values import SETTINGS
from ...processing.engine.units import FOOT, METRE
from ..labels import Remark
from .diagram import RuleDiagram
from .draft import DesignDraft
from .faults import Findings
from .fields import FieldForm, explain

UNITS = {"Metres": METRE, "Feet": FOOT}
HELP = {
    "name": "The name is shown on reports and drawings.",
    "units": "The unit of every length in the design and its results. Changing it converts the lengths.",
    "currency": "A label for costs, such as EUR. Changing it converts nothing.",
}


class RulesPage(QWidget):
    TITLE = "Rules"
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.form, self.diagram, self.help, self.units = FieldForm(), RuleDiagram(), Remark(), QComboBox()
        self.units.addItems(UNITS)
        self.form.add_heading("Design")
        self.form.add_field("name", "Name")
        self.form.add_widget("units", "Lengths in", self.units)
        self.form.add_field("currency", "Currency")
        self.form.add_settings(settings_of(Design))
        self.form.add_heading("Rules")
        self.form.add_settings(settings_of(Rules))
        self.help.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.help.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        right, row = QVBoxLayout(), QHBoxLayout(self)
        right.addWidget(self.diagram, 1)
        right.addWidget(self.help)
        row.addWidget(self.form, 4)
        row.addLayout(right, 5)
        self.form.typed.connect(self._on_typed)
        self.form.focused.connect(self._explain)
        self.units.activated.connect(self._on_unit)

    def show_draft(self, draft: DesignDraft, found: Findings) -> int:
        """Shows the draft, and returns how many of its faults are on this page."""
        self.draft = draft
        self.units.setCurrentIndex(list(UNITS.values()).index(draft.unit))
        self.form.show_draft(draft, found.faults, {})
        self._explain(self.diagram.key)
        return len(found.faults.keys() & self.form.faults.keys())

    def _explain(self, key: str) -> None:
        self.diagram.point_out(key)
        general = HELP.get(key, "A rule that is left empty is switched off.")
        self.help.say(explain(SETTINGS[key], self.draft) if key in SETTINGS else general)

    def _on_typed(self, key: str, text: str) -> None:
        self.draft.set_text(key, text)
        self.edited.emit()

    def _on_unit(self) -> None:
        if UNITS[self.units.currentText()] != self.draft.unit:
            self.draft.change_unit(UNITS[self.units.currentText()])
            self.edited.emit()
