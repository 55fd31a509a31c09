"""Gives the toolbox's dialogs the project's last values, the saved designs, units and groups.

QGIS's dialog classes are no stable API. The values and the units need none of them; where the dialog is not built as
it is expected, only the groups are missing.
"""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Callable

import qgis.gui
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext
from qgis.gui import QgsCollapsibleGroupBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDialog, QVBoxLayout, QWidget

from ...processing.algorithms.base import Algorithm, Parameters
from ...processing.algorithms.worded_feedback import ask_for_words
from ...processing.documents.dialog_words import in_dialog_words, short_label
from ...processing.engine.files.design_file import DEFAULT_PRESET, PRESETS, preset_path
from ...processing.engine.units import Unit
from ..saved_designs import name_and_unit, saved_choices
from .parameter_groups import GROUPS, OTHER, SOURCE_TYPES, group_of_parameter, is_advanced, unit_name
from .project_setup import ProjectSetup
from .terrain_sources import SURVEY_KEYS

DIALOG_CLASSES = ("QgsProcessingAlgorithmDialogBase", "QgsProcessingAlgorithmWidgetBase")  # before and since QGIS 4.2
MIN_GROUPED = 12  # fewer advanced parameters are easier to see in one list


class ToolboxDialogs:
    """The algorithms' `DialogHelper`. Export has no part in the setup: it offers the result on screen."""

    def __init__(self, setup: ProjectSetup) -> None:
        self._setup = setup
        self._saved: dict[str, Path] = {}  # the saved designs, by their title among the presets
        self._opened: list[QWidget] = []  # Qt keeps only their C++ halves

    def open(
        self, name: str, parameters: Parameters | None = None, on_finished: Callable[..., None] | None = None
    ) -> None:
        """Opens a dialog. `on_finished` is told after each run whether it succeeded, and its outputs.

        `execAlgorithmDialog` would bring back the map tool of before, which may be gone by then.
        """
        import processing  # QGIS's own, which may be loaded after this plugin

        if not hasattr(processing, "createAlgorithmDialog"):
            processing.execAlgorithmDialog(f"towerspotter:{name}", parameters or {})
            return
        dialog = processing.createAlgorithmDialog(f"towerspotter:{name}", parameters or {})
        self._opened = [*(other for other in self._opened if not sip.isdeleted(other)), dialog]
        if on_finished is not None and hasattr(dialog, "algorithmFinished"):
            dialog.algorithmFinished.connect(on_finished)
        dialog.show()
        if not isinstance(dialog, QDialog):  # since QGIS 4.2 it is a widget, to which this gives its window
            dialog.exec()

    def prepare(self, algorithm: Algorithm) -> None:
        """Changes the definitions of the one instance that a dialog is about to show."""
        for definition in algorithm.parameterDefinitions():
            definition.setHelp(in_dialog_words(definition.help()))
        if algorithm.NAME == "export":
            return
        values = self._setup.values()
        if (choices := algorithm.parameterDefinition("DESIGN")) is not None:
            titles = {choice.path: choice.title for choice in saved_choices()}
            self._saved.update({title: path for path, title in titles.items()})
            choices.setOptions([*PRESETS, *titles.values()])
            if title := titles.get(self._setup.design_path()):
                values.update(DESIGN=title, DESIGN_FILE=None)
        for definition in algorithm.parameterDefinitions():
            if not definition.isDestination() and values.get(definition.name()) is not None:
                definition.setGuiDefaultValueOverride(values[definition.name()])
        labels = {d.name(): d.description() for d in algorithm.parameterDefinitions() if unit_name(d, None)}
        _label_units(algorithm, labels, name_and_unit(self._setup.design_path())[1])
        QTimer.singleShot(0, partial(self._arrange, algorithm, labels))

    def translate(self, parameters: Parameters) -> Parameters:
        """Turns a saved design that was chosen among the presets into its file."""
        path = self._saved.get(parameters.get("DESIGN", ""))
        if path is None:
            return parameters
        return {**parameters, "DESIGN": DEFAULT_PRESET, "DESIGN_FILE": parameters.get("DESIGN_FILE") or str(path)}

    def note_run(self, algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext) -> None:
        """Remembers the inputs. An output is never offered again: the result in it may have been edited since."""
        if context.feedback() is not None:
            ask_for_words(context.feedback())
        if algorithm.NAME in ("export", "sagtable"):  # a look at another design's sags does not change the line's
            return
        definitions = [d for d in algorithm.parameterDefinitions() if not d.isDestination()]
        sources = {d.name(): parameters.get(d.name()) for d in definitions if d.type() in SOURCE_TYPES}
        plain = {d.name(): _unless_default(d, parameters.get(d.name())) for d in definitions if d.name() not in sources}
        if "DEM" in sources:
            sources.update(dict.fromkeys(SURVEY_KEYS))
        self._setup.update(sources, plain)

    def _arrange(self, algorithm: Algorithm, labels: dict[str, str]) -> None:
        for dialog in find_dialogs():
            if dialog.algorithm() is algorithm:
                with suppress(AttributeError, KeyError, TypeError):
                    wrappers = dialog.mainWidget().wrappers
                    _group_advanced(algorithm, wrappers, self._setup.values())
                    relabel = partial(self._relabel, algorithm, labels, wrappers)
                    for name in ("DESIGN", "DESIGN_FILE"):
                        wrappers[name].widgetValueHasChanged.connect(relabel)

    def _relabel(self, algorithm: Algorithm, labels: dict[str, str], wrappers: dict[str, Any], *_: object) -> None:
        chosen = self.translate({name: wrappers[name].parameterValue() for name in ("DESIGN", "DESIGN_FILE")})
        path = Path(chosen["DESIGN_FILE"]) if chosen["DESIGN_FILE"] else preset_path(chosen["DESIGN"])
        before = {name: algorithm.parameterDefinition(name).description() for name in labels}
        _label_units(algorithm, labels, name_and_unit(path)[1])
        for name, old in before.items():
            label = wrappers[name].wrappedLabel()
            label.setText(label.text().replace(old, algorithm.parameterDefinition(name).description()))


def find_dialogs() -> list[Any]:
    """Returns the open dialogs of our algorithms."""
    classes = tuple(filter(None, (getattr(qgis.gui, name, None) for name in DIALOG_CLASSES)))
    widgets = (widget for widget in QApplication.allWidgets() if isinstance(widget, classes))
    return [widget for widget in widgets if isinstance(widget.algorithm(), Algorithm)]


def _unless_default(definition: Any, value: Any) -> Any:
    if isinstance(value, QgsCoordinateReferenceSystem):
        return (value.authid() or value.toWkt()) if value.isValid() else None
    is_unset_band = definition.type() == "band" and value == -1
    return None if is_unset_band or value == definition.defaultValue() else value


def _label_units(algorithm: Algorithm, labels: dict[str, str], unit: Unit | None) -> None:
    for name, label in labels.items():
        definition = algorithm.parameterDefinition(name)
        short = short_label(label)
        definition.setDescription(f"{short}, in {unit_name(definition, unit)}{label[len(short) :]}")


def _group_advanced(algorithm: Algorithm, wrappers: dict[str, Any], remembered: Parameters) -> None:
    """Moves the advanced parameters out of QGIS's one box, into a box for each group. One with a value is open."""
    names = [d.name() for d in algorithm.parameterDefinitions() if is_advanced(d) and not d.isDestination()]
    if len(names) < MIN_GROUPED:
        return
    rows = {name: (wrappers[name].wrappedLabel(), wrappers[name].wrappedWidget()) for name in names}
    old_box = rows[names[0]][1].parentWidget()
    body = old_box.parentWidget()
    column = body.layout()
    for title in (*GROUPS, OTHER):
        if members := [name for name in names if group_of_parameter(name) == title]:
            box = QgsCollapsibleGroupBox(title, body)  # a layout would not keep it from Python's collector
            box.setSaveCollapsedState(False)
            column.insertWidget(column.indexOf(old_box), box)
            inside = QVBoxLayout(box)
            for widget in (part for name in members for part in rows[name] if part is not None):
                inside.addWidget(widget)
                widget.show()
            box.show()
            box.setCollapsed(not remembered.keys() & members)
    old_box.hide()
