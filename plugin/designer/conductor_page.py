"""The editor's page for the conductor, with the sags that follow from it."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from ...processing.engine.conductor_library import COMPUTED_KEYS, DATA_SHEET_KEYS, LIBRARY, library_name
from ...processing.engine.design import Design
from ...processing.engine.files.design_values import CONSTANT_KEYS, DATA_KEYS, SETTINGS
from ...processing.engine.files.parse_numbers import format_number
from ...processing.engine.sagtable import sag_table
from ..labels import Remark
from .draft import DesignDraft
from .faults import Findings
from .fields import FieldForm, explain
from .sag_view import SagCurves, SagTableView

SHEET, CASES = "Data sheet", "Temperatures, tensions and weather"
LIKE = 0.05  # by which a maker's figure may differ from the library's
HELP = (
    "Choose a conductor from the library, or type any name and the figures of its data sheet, each in its own unit: "
    "1.108 in, 1.094 lb/ft, 31500 lbf, 167 °F."
)


class ConductorPage(QWidget):
    TITLE = "Conductor"
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.form, self.way, self.type, self.origin = FieldForm(), QComboBox(), QComboBox(), Remark()
        self.curves, self.table, self.help = SagCurves(), SagTableView(), Remark()
        self._key = ""
        self.way.addItems(["Its data", "Catenary constants"])
        self.type.setEditable(True)
        self.type.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.type.setCompleter(None)  # it would turn a name of the user's own into one of the library's
        self.type.addItems(LIBRARY)
        for at, stranding in enumerate(LIBRARY.values()):
            self.type.setItemData(at, stranding.describe(), Qt.ItemDataRole.ToolTipRole)
        self.form.add_widget("way", "Given by", self.way)
        self.form.add_settings(CONSTANT_KEYS)
        self.form.add_heading(SHEET)
        self.form.add_widget("type", "Conductor", self.type)
        self.form.add_wide("origin", self.origin)
        self.form.add_settings(DATA_SHEET_KEYS)
        self.form.add_heading(CASES)
        self.form.add_settings(key for key in DATA_KEYS if key not in ("type", *DATA_SHEET_KEYS))
        self.help.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.help.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        right, row = QVBoxLayout(), QHBoxLayout(self)
        right.addWidget(self.curves, 2)
        right.addWidget(self.table, 3)
        right.addWidget(self.help)
        row.addWidget(self.form, 4)
        row.addLayout(right, 5)
        self.form.typed.connect(self._on_typed)
        self.form.focused.connect(self._explain)
        self.way.activated.connect(self._on_way)
        self.type.activated.connect(self._on_chosen)
        self.type.lineEdit().textEdited.connect(self._on_named)

    def show_draft(self, draft: DesignDraft, found: Findings) -> int:
        """Shows the draft, and returns how many of its faults are on this page."""
        self.draft, name = draft, draft.texts.get("type", "")
        self.way.setCurrentIndex(int(draft.uses_constants))
        if self.type.currentText().strip() != name:
            self.type.setCurrentIndex(self.type.findText(name))
            self.type.setEditText(name)
        self.form.set_shown(CONSTANT_KEYS, draft.uses_constants)
        self.form.set_shown((SHEET, CASES, *DATA_KEYS), not draft.uses_constants)
        known = None if draft.uses_constants else library_name(name)
        sheet = LIBRARY[known].data_sheet() if known else {}
        defaults = {
            key: f"{format_number(value)} ({'computed' if key in COMPUTED_KEYS else 'library'})"
            for key, value in sheet.items()
        }
        self.form.show_draft(draft, found.faults, defaults)
        self.origin.say(*(self._describe(known, found.preview) if known else ("", "faint")))
        self._show_sags(found.preview)
        self._explain(self._key)
        return len(found.faults.keys() & self.form.faults.keys())

    def _describe(self, name: str, design: Design | None) -> tuple[str, str]:
        """Returns where the figures of a library's conductor come from, and the colour to say it in."""
        sheet, own = LIBRARY[name].data_sheet(), design and design.conductor
        if own and any(abs(getattr(own, key) / sheet[key] - 1) > LIKE for key in ("diameter_mm", "mass_kg_per_km")):
            return f"The figures below are not those of {name}. Choose it in the list to take the library's.", "warning"
        if all(key in self.draft.texts for key in DATA_SHEET_KEYS):
            return "The figures below are the design's own. Empty one to take the library's.", "faint"
        return (
            f"ACSR, {LIBRARY[name].describe()}. Mass, modulus and expansion are computed from the wires: where you "
            "have the maker's figures, type them."
        ), "faint"

    def _show_sags(self, design: Design | None) -> None:
        rows, span = [], 0.0
        if design is not None:
            # Constants have no ruling span of their own.
            span = design.conductor.ruling_span if design.conductor else max(design.rules.max_span, 10.0)
            rows = sag_table(design, span)
        self.curves.show_rows(rows, span, self.draft.unit)
        self.table.show_rows(rows, self.draft.unit)

    def _explain(self, key: str) -> None:
        self._key = key
        self.help.say(explain(SETTINGS[key], self.draft) if key in SETTINGS else HELP)

    def _on_typed(self, key: str, text: str) -> None:
        self.draft.set_text(key, text)
        self.edited.emit()

    def _on_named(self, text: str) -> None:
        self._on_typed("type", text)

    def _on_chosen(self) -> None:
        self.draft.choose_conductor(self.type.currentText())
        self.edited.emit()

    def _on_way(self) -> None:
        self.draft.uses_constants = bool(self.way.currentIndex())
        self.edited.emit()
