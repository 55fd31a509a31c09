"""The log of a run that was started on the desktop, which reads labels where a script's has code names."""

from __future__ import annotations

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import Qt

from ..documents.dialog_words import in_dialog_words

_PROPERTY = "towerspotter_words"


def ask_for_words(feedback: QgsProcessingFeedback) -> None:
    feedback.setProperty(_PROPERTY, True)


def wants_words(feedback: QgsProcessingFeedback | None) -> bool:
    return feedback is not None and bool(feedback.property(_PROPERTY))


class WordedFeedback(QgsProcessingFeedback):
    """Passes all on to another feedback, with each message in the dialog's words."""

    def __init__(self, other: QgsProcessingFeedback) -> None:
        super().__init__(False)
        self._other = other
        self.progressChanged.connect(other.setProgress, Qt.ConnectionType.DirectConnection)
        other.canceled.connect(self.cancel, Qt.ConnectionType.DirectConnection)
        if other.isCanceled():
            self.cancel()

    def setProgressText(self, text: str) -> None:
        self._other.setProgressText(text)

    def pushInfo(self, info: str) -> None:
        self._other.pushInfo(in_dialog_words(info))

    def pushWarning(self, warning: str) -> None:
        self._other.pushWarning(in_dialog_words(warning))

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self._other.reportError(in_dialog_words(error), fatalError)
