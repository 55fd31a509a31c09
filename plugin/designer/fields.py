"""A form with a field for each of some design keys. Labels, units, ranges and help come from the table of keys."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from qgis.PyQt.QtCore import QEvent, QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QGridLayout, QLabel, QLineEdit, QScrollArea, QVBoxLayout, QWidget

from ...processing.documents.dialog_words import in_dialog_words
from ...processing.documents.drawing.theme import LIGHT
from ...processing.engine.design_fields import MONEY, Setting
from ...processing.engine.files.design_values import SETTINGS
from ...processing.engine.files.sheet_units import USUAL_UNITS
from ..labels import Remark, theme_of, tooltip
from .draft import DesignDraft
from .faults import REQUIRED_KEYS


def unit_of(setting: Setting, draft: DesignDraft) -> str:
    if setting.unit == MONEY:
        return draft.texts.get("currency", "")
    return draft.unit.name if setting.is_length else setting.unit


def explain(setting: Setting, draft: DesignDraft) -> str:
    """Returns a key's help, with its range and the other units that it takes."""
    low, high = (
        setting.show(limit, draft.unit) if setting.is_length or limit >= 1 else f"{limit:g}"
        for limit in (setting.low, setting.high)
    )
    limits = "" if setting.unit == MONEY else f" From {low} to {high} {'' if setting.is_length else setting.unit}"
    others = "m, ft, in" if setting.is_length else USUAL_UNITS.get(setting.unit)
    units = f" Or type a unit after the number: {others}." if others else ""
    return f"{setting.label}: {in_dialog_words(setting.help)}{limits.rstrip()}{'.' if limits else ''}{units}"


def word_fault(fault: str, key: str, label: str) -> str:
    """Returns a file reader's clause as a sentence for the editor."""
    text = re.sub(rf"; correct {key}, or leave it empty", "", fault)
    text = in_dialog_words(re.sub(rf"^{key}\b", label, text))
    return text[:1].upper() + text[1:]


class FieldForm(QScrollArea):
    typed = pyqtSignal(str, str)  # the key and its text
    focused = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.edits: dict[str, QLineEdit] = {}
        self.faults: dict[str, Remark] = {}
        self._labels: dict[str, QLabel] = {}
        self._units: dict[str, QLabel] = {}
        self._rows: dict[str, list[QWidget]] = {}  # by key or by heading
        self._grid, body = QGridLayout(), QWidget()
        self._grid.setColumnStretch(1, 1)
        self._grid.setVerticalSpacing(4)
        column = QVBoxLayout(body)
        column.addLayout(self._grid)
        column.addStretch()
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def add_heading(self, title: str) -> None:
        heading = QLabel(f"<b>{title}</b>")
        heading.setContentsMargins(0, 8 if self._rows else 0, 0, 0)
        self.add_wide(title, heading)

    def add_wide(self, name: str, widget: QWidget) -> None:
        self._grid.addWidget(widget, self._grid.rowCount(), 0, 1, 3)
        self._rows[name] = [widget]

    def add_widget(self, key: str, title: str, widget: QWidget) -> None:
        """Adds a row with room for a unit and, below, for a fault."""
        row = self._grid.rowCount()
        label, unit, fault = self._labels[key], self._units[key], self.faults[key] = QLabel(title), Remark(), Remark()
        label.setBuddy(widget)
        unit.setWordWrap(False)
        widget.setAccessibleName(title)
        widget.setProperty("key", key)
        widget.installEventFilter(self)
        self._rows[key] = [label, widget]
        for column, part in enumerate((label, widget, unit)):
            self._grid.addWidget(part, row, column)
        self._grid.addWidget(fault, row + 1, 0, 1, 3)

    def add_field(self, key: str, title: str) -> None:
        edit = self.edits[key] = QLineEdit()
        edit.textEdited.connect(self._on_typed)
        self.add_widget(key, title, edit)

    def add_settings(self, keys: Iterable[str]) -> None:
        for key in keys:
            self.add_field(key, SETTINGS[key].label)

    def set_shown(self, names: Iterable[str], shown: bool) -> None:
        for name in names:
            for widget in self._rows[name]:
                widget.setVisible(shown)

    def show_draft(self, draft: DesignDraft, faults: Mapping[str, str], defaults: Mapping[str, str]) -> None:
        """Shows the texts, units and faults. `defaults` say what an empty field stands for."""
        for key, edit in self.edits.items():
            if edit.text().strip() != draft.texts.get(key, ""):
                edit.setText(draft.texts.get(key, ""))
            edit.setPlaceholderText(defaults.get(key, "" if key in REQUIRED_KEYS else "not set"))
            self._shade(edit, key in defaults and not edit.text())
            if key in SETTINGS:
                edit.setToolTip(tooltip(explain(SETTINGS[key], draft)))
                has_own_unit = re.search(r"[^\d\s.,'eE+-]", edit.text())
                self._units[key].say("" if edit.isHidden() or has_own_unit else unit_of(SETTINGS[key], draft))
        for key, remark in self.faults.items():
            fault = faults.get(key)
            remark.say(f"× {word_fault(fault, key, self._labels[key].text())}" if fault else "", "error")

    def _shade(self, edit: QLineEdit, shows_default: bool) -> None:
        """Darkens a field that shows a figure in grey, which QGIS's dark themes would put on grey."""
        theme = theme_of(self)
        style = f"QLineEdit {{ color: {theme.ink}; background: {theme.paper} }}"
        wanted = style if shows_default and theme != LIGHT else ""
        if edit.styleSheet() != wanted:
            edit.setStyleSheet(wanted)

    def _on_typed(self, text: str) -> None:
        self.typed.emit(self.sender().property("key"), text)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn and watched.property("key"):
            self.focused.emit(watched.property("key"))
        if event.type() == QEvent.Type.Wheel and watched.property("key"):  # scrolling past a list must not change it
            event.ignore()
            return True
        return bool(super().eventFilter(watched, event))
