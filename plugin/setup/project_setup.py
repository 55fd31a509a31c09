"""The inputs of a project's line, as parameters of the toolbox's algorithms. They are saved with the project."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsMapLayer, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...processing.algorithms.base import Parameters
from ...processing.engine.files.design_file import DEFAULT_PRESET, PRESETS, preset_path

SCOPE, KEY = "TowerSpotter", "/setup"
LAYER, FILE = "layer", "file"


class ProjectSetup(QObject):
    """Holds a layer by its id and a file by its path, which the project makes relative. It holds no other source."""

    changed = pyqtSignal()

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self.project = project
        self._stored: dict[str, Any] = {}
        for signal, slot in self._links():
            signal.connect(slot)
        self._read()

    def _links(self) -> list[tuple[Any, Any]]:
        project = self.project
        return [
            (project.readProject, self._read),
            (project.cleared, self._read),
            (project.writeProject, self._write),
            (project.layersRemoved, self._tell),
            (project.layersAdded, self._tell),
        ]

    def close(self) -> None:
        for signal, slot in self._links():
            signal.disconnect(slot)

    def values(self) -> Parameters:
        """Returns the parameters that are set. A layer that has left the project is left out."""
        found = {}
        for name, stored in self._stored.items():
            is_list = isinstance(stored, list)
            values = [value for item in (stored if is_list else [stored]) for value in self._unpack(item)]
            if values:
                found[name] = values if is_list else values[0]
        return found

    def update(self, sources: Mapping[str, Any], plain: Mapping[str, Any] | None = None) -> None:
        """Sets the parameters that are layers or files, and the `plain` ones. An empty value unsets one."""
        stored = {**self._stored, **(plain or {})}
        for name, value in sources.items():
            is_list = isinstance(value, (list, tuple))
            items = [packed for item in (value if is_list else [value]) for packed in self._pack(item)]
            stored[name] = items if is_list or not items else items[0]
        kept = {
            name: v for name, v in stored.items() if isinstance(v, (int, float, str, list, dict)) and v not in ("", [])
        }
        if kept != self._stored:
            self._stored = kept
            self._write()
            self.changed.emit()

    def design_path(self) -> Path:
        values = self.values()
        preset = values["DESIGN"] if values.get("DESIGN") in PRESETS else DEFAULT_PRESET
        return Path(values["DESIGN_FILE"]) if "DESIGN_FILE" in values else preset_path(preset)

    def _pack(self, value: Any) -> Iterator[dict[str, str]]:
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.staticValue()
        if isinstance(value, QgsMapLayer):
            value = value.id() if self.project.mapLayer(value.id()) else value.source()
        if value and isinstance(value, str):
            layers = self.project.mapLayers()
            same = [value] if value in layers else [key for key, layer in layers.items() if layer.source() == value]
            if same:
                yield {LAYER: same[0]}
            elif Path(value).is_absolute():  # any other source may hold a password
                yield {FILE: value}

    def _unpack(self, item: Any) -> Iterator[Any]:
        if not isinstance(item, dict):
            yield item
        elif FILE in item:
            yield item[FILE]
        elif self.project.mapLayer(item.get(LAYER, "")) is not None:
            yield item[LAYER]

    def _write(self, *_: object) -> None:
        """Writes the entry. It is written again as the project is saved, when the paths' base is known."""
        if self._stored or self.project.readEntry(SCOPE, KEY)[0]:
            self.project.writeEntry(SCOPE, KEY, json.dumps(_convert_paths(self._stored, self.project.writePath)))

    def _read(self, *_: object) -> None:
        try:
            stored = json.loads(self.project.readEntry(SCOPE, KEY, "{}")[0])
        except ValueError:
            stored = {}
        self._stored = _convert_paths(stored, self.project.readPath) if isinstance(stored, dict) else {}
        self.changed.emit()

    def _tell(self, *_: object) -> None:
        self.changed.emit()


def _convert_paths(stored: Mapping[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    def convert_item(item: Any) -> Any:
        if isinstance(item, list):
            return [convert_item(part) for part in item]
        return {FILE: convert(str(item[FILE]))} if isinstance(item, dict) and FILE in item else item

    return {name: convert_item(item) for name, item in stored.items()}
