"""Asks for a family of towers: a type with its extensions."""

from __future__ import annotations

import re

from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from ...processing.engine.design import KINDS
from ...processing.engine.files.catalogue_header import NUMBERS
from ...processing.engine.files.parse_numbers import parse_length, parse_number
from ..labels import Remark, tooltip
from .draft import DesignDraft
from .fields import explain, word_fault
from .tower_grid import Family, GridRow, TowerGrid


class FamilyDialog(QDialog):
    def __init__(self, draft: DesignDraft, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add a family of towers")
        self._draft, unit = draft, draft.unit.name
        self.kind, self.remark = QComboBox(), Remark()
        self.kind.addItems(KINDS)
        self.edits = {key: QLineEdit() for key in ("name", "extensions", "step_cost", *NUMBERS)}
        self.edits["extensions"].setPlaceholderText("-3 3 6")
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("Name", self.edits["name"])
        form.addRow("Kind", self.kind)
        for key, setting in NUMBERS.items():
            own_unit = draft.unit.name if setting.is_length else setting.unit if key != "cost" else ""
            form.addRow(f"{setting.label} ({own_unit})" if own_unit else setting.label, self.edits[key])
            self.edits[key].setToolTip(tooltip(explain(setting, draft)))
            if key == "cost":
                form.addRow(f"Extensions ({unit}), with spaces between", self.edits["extensions"])
                form.addRow(f"Extra cost for each {unit} of extension", self.edits["step_cost"])
        form.addRow(self.remark)
        form.addRow(self.buttons)
        for edit in self.edits.values():
            edit.textChanged.connect(self._preview)
        self.kind.currentIndexChanged.connect(self._preview)
        self._preview()

    def family(self) -> Family:
        """Returns what was typed. Raises `ValueError`, with a sentence, if that is no family yet."""
        unit, texts = self._draft.unit, {key: edit.text().strip() for key, edit in self.edits.items()}
        row = GridRow({"kind": self.kind.currentText(), **{key: texts[key] for key in ("name", *NUMBERS)}})
        reading = TowerGrid([row]).read(unit, lambda _: None)
        for (_, key), fault in reading.faults.items():
            label = NUMBERS[key].label if key in NUMBERS else key.capitalize()
            raise ValueError(f"{label}: {word_fault(fault, key, label)}" if texts[key] else f"Fill in “{label}”.")
        steps = re.split(r",?\s+(?=[-+\d])|;\s*", texts["extensions"])
        extensions = [unit.from_metres(parse_length(step, unit, (-100, 100))) for step in steps if step]
        if extensions and not texts["step_cost"]:
            raise ValueError("Fill in the extra cost of an extension.")
        tower, step_cost = reading.towers[1], parse_number(texts["step_cost"] or 0)
        return Family(
            tower.name, tower.kind, unit.from_metres(tower.height), tower.cost, extensions, step_cost, row.cells
        )

    def _preview(self) -> None:
        grid = TowerGrid()
        try:
            grid.add_family(self.family())
            self.remark.say(f"Adds {', '.join(row.cells['name'] for row in grid.rows)}.")
        except ValueError as error:
            self.remark.say(str(error), "warning")
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(bool(grid.rows))
