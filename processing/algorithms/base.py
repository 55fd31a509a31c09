"""What the toolbox algorithms have in common: names, help, parameters, progress, and how a run ends early."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Protocol

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProperty,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..documents.dialog_words import in_dialog_words
from ..engine.design_fields import LENGTH
from ..engine.errors import Cancelled, InputError, nearest_hint
from ..engine.progress import Progress
from ..engine.units import Unit
from ..survey.vector.attributes import is_null
from .worded_feedback import WordedFeedback, wants_words

ICONS = Path(__file__).resolve().parents[2] / "resources" / "icons"
HELP_SCHEME = "towerspotter"  # of the links that the desktop opens in its help window
Parameters = dict[str, Any]


class DialogHelper(Protocol):
    """What the desktop adds to the dialog that QGIS builds for an algorithm."""

    def prepare(self, algorithm: Algorithm) -> None: ...

    def translate(self, parameters: Parameters) -> Parameters: ...

    def note_run(self, algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext) -> None: ...


class Algorithm(QgsProcessingAlgorithm):
    """The base of every algorithm. A subclass sets the constants and writes `initAlgorithm`, `gather` and `work`.

    Both may raise `InputError`, which reaches the user as its sentence alone.
    """

    NAME = ""
    TITLE = ""
    ICON = "tower.svg"
    SUMMARY = ""  # one sentence, for the toolbox's tooltip
    HELP = ""  # HTML; QGIS makes a paragraph of each line
    TAGS: tuple[str, ...] = ()
    CANCELLED = "Cancelled."

    dialog_helper: ClassVar[DialogHelper | None] = None  # set while the desktop part is loaded

    _refusal: InputError | None = None
    _helper: DialogHelper | None = None  # only in the instance that a dialog shows

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def shortDescription(self) -> str:
        return self.SUMMARY

    def shortHelpString(self) -> str:
        return self.HELP

    def helpUrl(self) -> str:
        return f"{HELP_SCHEME}:{self.NAME}" if Algorithm.dialog_helper else ""

    def tags(self) -> list[str]:
        return ["power line", "transmission", "overhead line", "pylon", *self.TAGS]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / self.ICON)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """Prepares the parameters for a dialog, and leaves it to QGIS to build that: its classes are no stable API."""
        self._helper = Algorithm.dialog_helper
        if self._helper:
            self._helper.prepare(self)

    def preprocessParameters(self, parameters: Parameters) -> Parameters:
        return self._helper.translate(parameters) if self._helper else parameters

    def checkParameterValues(self, parameters: Parameters, context: QgsProcessingContext) -> tuple[bool, str]:
        """Checks the values as QGIS does. A dialog calls this when Run is pressed."""
        is_valid, message = super().checkParameterValues(parameters, context)
        if is_valid and self._helper:
            self._helper.note_run(self, parameters, context)
        return is_valid, message

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        """Takes from layers what `work` needs. This runs in the main thread, so it must be quick."""

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        """Does the job, usually in a worker thread, and returns the outputs."""
        raise NotImplementedError

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        self._refusal = None
        try:
            self.gather(_without_nulls(parameters), context, _wrap(feedback))
        except (InputError, QgsProcessingException) as error:
            # Raised from here, the sentence would reach a script as "There were errors executing the algorithm".
            self._refusal = InputError(str(error))
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        try:
            if self._refusal:
                raise self._refusal
            return self.work(_without_nulls(parameters), context, _wrap(feedback))
        except InputError as error:
            raise QgsProcessingException(in_dialog_words(str(error)) if wants_words(feedback) else str(error)) from None
        except Cancelled:
            raise QgsProcessingException(self.CANCELLED) from None

    def add(self, parameter: QgsProcessingParameterDefinition, help_text: str, advanced: bool = False) -> None:
        parameter.setHelp(help_text)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def add_number(self, name: str, label: str, help_text: str, advanced: bool = True, unit: str = LENGTH) -> None:
        """Adds a number that is empty by default. `unit` is as a `Setting`'s: by default, the design's of length."""
        parameter = QgsProcessingParameterNumber(name, label, QgsProcessingParameterNumber.Type.Double, optional=True)
        parameter.setMetadata({"unit": unit, "widget_wrapper": {"decimals": 3}})
        self.add(parameter, help_text, advanced)

    def add_choice(
        self,
        name: str,
        label: str,
        help_text: str,
        choices: Sequence[str],
        default: str,
        advanced: bool = True,
        optional: bool = False,
    ) -> None:
        """Adds a choice of words. One added to a released algorithm must be `optional`, or saved models are invalid."""
        parameter = QgsProcessingParameterEnum(
            name, label, list(choices), False, default, optional, usesStaticStrings=True
        )
        self.add(parameter, help_text, advanced)

    def layer_of(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> QgsVectorLayer | None:
        """Returns a feature source's layer. QGIS's own reading finds none once "Selected features only" is ticked."""
        value = parameters.get(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        return self.parameterAsVectorLayer({name: value}, name, context)

    def number(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> float | None:
        """Returns a number, or None if it is empty. QGIS's own reading would turn that, and any text, into zero."""
        value = _given(parameters, name, context)
        if value is None:
            return None
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"{name} is '{value}'; give a number, such as 12.5, or leave it empty.")
        return number

    def length(
        self, parameters: Parameters, name: str, context: QgsProcessingContext, unit: Unit, default: Any = None
    ) -> Any:
        """Returns in metres a length typed in the design's unit; if it is empty, the default, which is in metres."""
        value = self.number(parameters, name, context)
        return default if value is None else unit.to_metres(value)

    def choice(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> str:
        """Returns the chosen word. QGIS's own reading would turn an unknown word into the default."""
        definition = self.parameterDefinition(name)
        value = _given(parameters, name, context)
        word = str(definition.defaultValue() if value is None else value)
        if word not in definition.options():
            raise InputError(f"{name} '{word}' is unknown; {nearest_hint(word, definition.options())}")
        return word


def _wrap(feedback: QgsProcessingFeedback | None) -> QgsProcessingFeedback:
    return WordedFeedback(feedback) if wants_words(feedback) else feedback or QgsProcessingFeedback()


def _given(parameters: Parameters, name: str, context: QgsProcessingContext) -> Any:
    value = parameters.get(name)
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    return None if is_null(value) or (isinstance(value, str) and not value.strip()) else value


def _without_nulls(parameters: Parameters) -> Parameters:
    """Turns each NULL, as a model or an expression may give, into None. QGIS would read it as the text '0'."""
    return {name: None if is_null(value) else value for name, value in parameters.items()}


def progress_of(feedback: QgsProcessingFeedback) -> Progress:
    """Returns a `Progress` that moves the bar, never backwards, and raises `Cancelled` once the user asks to stop."""

    def listen(fraction: float) -> None:
        if feedback.isCanceled():
            raise Cancelled
        if 100 * fraction >= min(feedback.progress() + 0.2, 100):
            feedback.setProgress(100 * fraction)

    feedback.setProgress(0)
    return Progress(listen)
