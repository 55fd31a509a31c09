"""What the record keeps of one input, so that it can be found again and compared."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QUrl

from ...engine.files.design_file import DEFAULT_PRESET, preset_path
from ...storage.layer_source import TEMPORARY, FileSource, Source, file_of, source_of

FEATURES, RASTER, FILE, PRESET = "features", "raster", "file", "preset"


@dataclass(frozen=True)
class Fingerprint:
    key: str  # the parameter
    source: Source  # for a preset's file, its name
    kind: str  # how the digest is made
    digest: str = ""  # empty if it cannot be made
    is_given: bool = True  # False for a file that another names, as a design names its catalogue
    layer_id: str = ""  # in the project of the run
    provider: str = ""
    pattern: str = "<path>"  # a file's source, with <path> or <url> for the file
    selected: tuple[int, ...] | None = None  # the ids of the features, unless all were read

    def source_text(self) -> str:
        """Returns the source with which to open the file, or nothing if it is gone or was never a file."""
        path = presets_folder() / str(self.source) if self.kind == PRESET else getattr(self.source, "path", None)
        if path is None or not path.exists():
            return ""
        return self.pattern.replace("<path>", str(path)).replace("<url>", _url(path))

    def find_layer(self, project: QgsProject | None) -> QgsMapLayer | None:
        """Returns the project's layer for this input: the very one that was read, or else one on the same data."""
        if project is None or self.kind == PRESET:
            return None
        layer = project.mapLayer(self.layer_id)
        if layer is not None and layer.isValid():
            # A temporary layer comes back empty when its project is opened again.
            return None if layer.providerType() == "memory" and layer.featureCount() == 0 else layer
        layers = (layer for layer in project.mapLayers().values() if layer.isValid())
        return next((layer for layer in layers if self._is_source(layer.source())), None)

    def _is_source(self, text: str) -> bool:
        if not isinstance(self.source, FileSource):
            return self.source != TEMPORARY and '"' in self.source and source_of(text) == self.source
        file = file_of(text)
        return file is not None and file.same_file(self.source) and pattern_of(text, file) == self.pattern


def pattern_of(text: str, file: FileSource) -> str:
    """Returns a file's source with a mark in place of its path, so that it holds wherever the file is moved."""
    for spelling, mark in ((_url(file.path), "<url>"), (str(file.path), "<path>"), (file.path.as_posix(), "<path>")):
        if spelling in text:
            return text.replace(spelling, mark, 1)
    if text.startswith("file:"):
        return "<url>" + "".join(text.partition("?")[1:])
    return "<path>" + "".join(text.partition("|")[1:])


def presets_folder() -> Path:
    return preset_path(DEFAULT_PRESET).parent


def is_preset_file(source: Source) -> bool:
    return isinstance(source, FileSource) and source.path.parent == presets_folder()


def _url(path: Path) -> str:
    return str(bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode())
