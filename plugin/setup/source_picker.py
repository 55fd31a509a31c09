"""A drop-down in which layers of the project, or files, are ticked."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAction, QFileDialog, QMenu, QPushButton, QSizePolicy

from ...processing.results.record_store import LAYER_PROPERTY
from ..labels import tooltip


def title_of(source: str, project: QgsProject) -> str:
    layer = project.mapLayer(source)
    return Path(source).name if layer is None else str(layer.name())


class SourcePicker(QPushButton):
    picked = pyqtSignal(list)  # ids of layers, and paths

    def __init__(self, title: str, project: QgsProject, suits: Callable[[QgsMapLayer], bool], several: bool) -> None:
        super().__init__()
        self.sources: list[str] = []
        self._title, self._project, self._suits, self._several = title, project, suits, several
        self._empty = ""
        self.setAccessibleName(title)
        self.setStyleSheet("QPushButton { text-align: left; padding-left: 6px; padding-top: 3px; padding-bottom: 3px }")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMenu(QMenu(self))
        self.menu().aboutToShow.connect(self._list)
        self.menu().triggered.connect(self._on_chosen)

    def candidates(self) -> list[QgsMapLayer]:
        """Returns the project's layers that would do, topmost first. A result's own layers are no input."""
        nodes = self._project.layerTreeRoot().findLayers()
        layers = [node.layer() for node in nodes if node.layer() is not None]
        return [layer for layer in layers if not layer.customProperty(LAYER_PROPERTY) and self._suits(layer)]

    def show_sources(self, sources: list[str], empty: str) -> None:
        self.sources, self._empty = sources, empty
        titles = [title_of(source, self._project) for source in sources]
        text = f"{len(titles)}: {', '.join(titles)}" if len(titles) > 2 else ", ".join(titles) or empty
        room = self.width() - 2 * self.fontMetrics().height()
        self.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room).replace("&", "&&"))
        self.setToolTip(tooltip(", ".join(titles[:30])))

    def resizeEvent(self, event: QEvent) -> None:
        super().resizeEvent(event)
        self.show_sources(self.sources, self._empty)

    def _list(self) -> None:
        menu = self.menu()
        menu.clear()
        for source in dict.fromkeys([*(layer.id() for layer in self.candidates()), *self.sources]):
            action = menu.addAction(title_of(source, self._project).replace("&", "&&"))
            action.setData(source)
            action.setCheckable(True)
            action.setChecked(source in self.sources)
        menu.addSeparator()
        menu.addAction("Files…" if self._several else "A file…", self._choose_files)
        if self.sources:
            menu.addAction("None", lambda: self.picked.emit([]))

    def _on_chosen(self, action: QAction) -> None:
        source = action.data()
        if source and not self._several:
            self.picked.emit([source])
        elif source:
            others = [other for other in self.sources if other != source]
            self.picked.emit(others if source in self.sources else [*others, source])

    def _choose_files(self) -> None:
        folder = self._project.homePath()
        if self._several:
            if paths := QFileDialog.getOpenFileNames(self, self._title, folder)[0]:
                self.picked.emit(list(dict.fromkeys([*self.sources, *paths])))
        elif path := QFileDialog.getOpenFileName(self, self._title, folder)[0]:
            self.picked.emit([path])
