"""Labels that show plain text, whatever a layer, a tower or a design is called."""

from __future__ import annotations

import html
from pathlib import Path

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ..processing.documents.drawing.theme import Theme, theme_for


class Remark(QLabel):
    """A sentence or two that wrap, and take no room while there are none."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.hide()

    def say(self, text: str, colour: str = "ink") -> None:
        """Shows the text in one of the theme's colours, such as 'error' or 'faint'."""
        if (text, colour) != (self.text(), self.property("colour")):
            self.setProperty("colour", colour)
            self.setStyleSheet(f"QLabel {{ color: {getattr(theme_of(self), colour)} }}")
            self.setText(text)
            self.setVisible(bool(text))


def theme_of(widget: QWidget) -> Theme:
    window = widget.window()
    window.ensurePolished()  # a theme's style sheet reaches the palette only then
    return theme_for(window.palette())


def tooltip(text: str) -> str:
    """Returns a tooltip that wraps, and shows markup as text."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def file_link(path: str | Path, text: str) -> str:
    """Returns the HTML of a link that opens a file or a folder."""
    url = QUrl.fromLocalFile(str(path)).toString(QUrl.ComponentFormattingOption.FullyEncoded)
    return f'<a href="{html.escape(url)}">{html.escape(text)}</a>'
