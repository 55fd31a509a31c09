"""The design editor's window: its three pages, and opening, saving and trying a design."""

from __future__ import annotations

import copy
from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QCloseEvent
from qgis.PyQt.QtWidgets import (
    QAction,
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...processing.documents.dialog_words import in_dialog_words
from ...processing.engine.design import Design
from ...processing.engine.errors import InputError
from ...processing.engine.files.design_file import DEFAULT_PRESET, preset_path
from ...processing.storage.atomic_write import writing
from ..labels import Remark
from ..saved_designs import name_and_unit, own_folder, preset_choices, remember_design, saved_choices
from .conductor_page import ConductorPage
from .draft import DesignDraft
from .faults import Findings, find_faults
from .rules_page import RulesPage
from .saving import catalogue_path, file_name, save_draft, save_trial
from .towers_page import TowersPage

TITLE, FILES = "Design editor", "Line designs (*.ini)"
Button = QMessageBox.StandardButton


class DesignEditor(QDialog):
    saved = pyqtSignal(object, object)  # the design file's Path, and the Unit that it had before, if any
    tried = pyqtSignal(object, str)  # the Path of a file with the edited design, and a name for the variant
    helpRequested = pyqtSignal()

    def __init__(self, result_design: Callable[[], Design | None], parent: QWidget | None = None) -> None:
        """Opens on the default preset. `result_design` gives the design of the result on screen."""
        super().__init__(parent)
        self._result_design = result_design
        self.rules, self.conductor, self.towers = RulesPage(), ConductorPage(), TowersPage()
        self.pages: list[RulesPage | ConductorPage | TowersPage] = [self.rules, self.conductor, self.towers]
        self.tabs, self.notice, self.status, self.start_menu = QTabWidget(), Remark(), Remark(), QMenu(self)
        self.trial = Remark()
        self._awaits_trial = False
        self.buttons: dict[str, QPushButton] = {}
        self.found = Findings()
        for page in self.pages:
            self.tabs.addTab(page, page.TITLE)
            page.edited.connect(self._refresh)
        self.start_menu.aboutToShow.connect(self._list_starts)
        self.start_menu.triggered.connect(self._on_start)
        bar, column = QHBoxLayout(), QVBoxLayout(self)
        for title, slot in (
            ("Start from", None),
            ("Help", self.helpRequested),
            ("Try on this line", self.try_design),
            ("Save", self.save),
            ("Save as…", self.save_as),
            ("Close", self.close),
        ):
            button = self.buttons[title] = QPushButton(title)
            button.setAutoDefault(False)
            bar.addWidget(button)
            if slot is not None:
                button.clicked.connect(slot)
        self.buttons["Start from"].setMenu(self.start_menu)
        bar.insertStretch(2)
        column.addWidget(self.notice)
        column.addWidget(self.tabs, 1)
        column.addWidget(self.trial)
        column.addWidget(self.status)
        column.addLayout(bar)
        self.resize(1060, 680)
        self._take(DesignDraft.of_file(preset_path(DEFAULT_PRESET)))

    @property
    def is_modified(self) -> bool:
        return self.draft != self._unchanged

    def open_file(self, path: Path) -> None:
        try:
            draft = DesignDraft.of_file(path)
        except InputError as error:
            self.notice.say(str(error), "error")
            return
        if self.may_leave():
            # Asking may have saved this very file.
            self._take(DesignDraft.of_file(path) if path == self.draft.path else draft)

    def open_design(self, design: Design) -> None:
        if self.may_leave():
            self._take(DesignDraft.of_design(design))

    def _take(self, draft: DesignDraft) -> None:
        self.draft, self._unchanged = draft, copy.deepcopy(draft)
        self._on_disk = {path: _content(path) for path in self._own_files()}
        self.notice.say(in_dialog_words(" ".join(draft.notes)), "warning")
        self._refresh()

    def _own_files(self) -> list[Path]:
        path = self.draft.path
        if path is None:
            return []
        return [path, catalogue_path(self.draft, path)] if self.draft.has_csv_file else [path]

    def _refresh(self) -> None:
        found = find_faults(self.draft)
        if found.design != self.found.design:  # the verdict was on another design
            self._awaits_trial = False
            self.trial.say("")
        self.found = found
        for at, page in enumerate(self.pages):
            count = page.show_draft(self.draft, found)
            self.tabs.setTabText(at, f"{page.TITLE} ({_count_faults(count)})" if count else page.TITLE)
        self.setWindowTitle(f"{self.draft.texts.get('name', '')}[*] – {TITLE}")
        self.setWindowModified(self.is_modified)
        for title in ("Try on this line", "Save", "Save as…"):
            self.buttons[title].setEnabled(found.design is not None)
        if found.design is None:
            self.status.say(f"× Correct {_count_faults(found.count)} before you save or try this design.", "error")
        else:
            self.status.say(f"✓ No faults. {self._where_saved()}")

    def _where_saved(self) -> str:
        if self.draft.path is None:
            return "Save keeps it as a design of your own, which is then offered beside the presets."
        return f"{'Not yet saved' if self.is_modified else 'Saved'} in {self.draft.path}"

    def _list_starts(self) -> None:
        menu = self.start_menu
        menu.clear()
        for choices in (preset_choices(), saved_choices()):
            for choice in choices:
                menu.addAction(choice.title.replace("&", "&&")).setData(str(choice.path))
            menu.addSeparator()
        menu.addAction("A design file…", self._choose_file)
        menu.addAction("The design of the result on screen", self._open_result).setEnabled(bool(self._result_design()))

    def _on_start(self, action: QAction) -> None:
        if action.data():
            self.open_file(Path(action.data()))

    def _choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a design", "", f"{FILES};;All files (*)")
        if name:
            self.open_file(Path(name))

    def _open_result(self) -> None:
        if design := self._result_design():
            self.open_design(design)

    def save(self) -> bool:
        """Saves in place, or a new design into the profile's folder of designs. Returns whether it was saved."""
        return self._save_to(self.draft.path or own_folder("designs") / file_name(self.draft.texts.get("name", "")))

    def save_as(self) -> bool:
        folder = self.draft.path.parent if self.draft.path else Path.home()
        proposed, options = (
            folder / file_name(self.draft.texts.get("name", "")),
            QFileDialog.Option.DontConfirmOverwrite,
        )
        name, _ = QFileDialog.getSaveFileName(self, "Save the design", str(proposed), FILES, options=options)
        return bool(name) and self._save_to(Path(name if name.lower().endswith(".ini") else f"{name}.ini"))

    def _save_to(self, path: Path) -> bool:
        self.towers.end_typing()
        draft, before, design = self.draft, self._unchanged, self.found.design
        if design is None:
            return False
        table = catalogue_path(draft, path)
        is_as_read = path == draft.path and (draft.towers, draft.unit) == (before.towers, before.unit)
        with_towers = not is_as_read or (table in self._on_disk and _content(table) != self._on_disk[table])
        if not self._may_replace([path, table] if with_towers else [path]):
            return False
        old_unit = name_and_unit(path)[1]
        try:
            with writing(path):
                own_folder("designs").mkdir(parents=True, exist_ok=True)
            self._take(save_draft(draft, design, path, with_towers))
        except InputError as error:
            self.notice.say(in_dialog_words(str(error)), "error")
            return False
        remember_design(path)
        self.saved.emit(path, old_unit)
        return True

    def _may_replace(self, paths: list[Path]) -> bool:
        """Asks before a file is lost that is not as the editor read it."""
        others = [path for path in paths if path.exists() and _content(path) != self._on_disk.get(path)]
        if not others:
            return True
        lines = [f"{p} {'was changed by another program' if p in self._on_disk else 'exists already'}." for p in others]
        question = "\n".join([*lines, "", "Save over what is there?"])
        return bool(QMessageBox.question(self, TITLE, question, Button.Yes | Button.No, Button.No) == Button.Yes)

    def try_design(self) -> None:
        self.towers.end_typing()
        design = self.found.design
        if design is not None:
            is_on_disk = not self.is_modified and all(_content(file) == read for file, read in self._on_disk.items())
            try:
                path = self.draft.path if self.draft.path and is_on_disk else save_trial(self.draft, design)
            except InputError as error:
                self.notice.say(in_dialog_words(str(error)), "error")
                return
            self._awaits_trial = True
            self.trial.say("Spotting the line…", "faint")
            self.tried.emit(path, f"{design.name} (edited)" if self.is_modified else design.name)

    def show_trial(self, text: str, colour: str) -> None:
        """Shows how the run that was asked for here has ended. All that is said after that belongs to other runs."""
        if text and self._awaits_trial:
            self._awaits_trial = False
            self.trial.say(text, colour)

    def may_leave(self, can_stay: bool = True) -> bool:
        """Asks what is to become of unsaved changes, and returns whether they are settled."""
        self.towers.end_typing()
        if not self.is_modified:
            return True
        question, buttons = "The design has changes that are not saved.", Button.Discard
        if can_stay:
            buttons |= Button.Cancel
        if self.found.design is None:
            question += " It cannot be saved while it has faults."
        else:
            buttons |= Button.Save
        answer = QMessageBox.question(self, TITLE, question, buttons, Button.Cancel if can_stay else Button.Save)
        if answer == Button.Discard:
            self._take(self._unchanged)
        return bool(answer == Button.Discard or (answer == Button.Save and self.save()))

    def reject(self) -> None:
        if self.may_leave():
            super().reject()

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self.may_leave())


def _count_faults(count: int) -> str:
    return "1 fault" if count == 1 else f"{count:,} faults"


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None
