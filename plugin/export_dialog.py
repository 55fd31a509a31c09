"""Opens Export on the result on screen, with files proposed beside it, and links to what it wrote."""

from __future__ import annotations

from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from qgis.core import Qgis
from qgis.PyQt.QtCore import QObject

from ..processing.algorithms.base import Parameters
from ..processing.algorithms.export import FILES, Export
from ..processing.engine.errors import InputError
from ..processing.results.saved_result import SavedResult
from ..processing.results.schema import TOWERS
from ..processing.results.write.one_file import is_temporary
from ..processing.storage.layer_source import file_of
from .labels import file_link
from .review.dock import ReviewDock
from .setup.toolbox_dialogs import ToolboxDialogs

PROPOSED = {"SHEETS": "_sheets{}.pdf", "SCHEDULE": "_schedule{}.xlsx"}


class ExportDialog(QObject):
    """Until it is closed, the toolbox's own Export dialog starts with the result on screen too."""

    def __init__(self, iface: Any, dock: ReviewDock, dialogs: ToolboxDialogs) -> None:
        super().__init__()
        self._iface, self._dock, self._dialogs = iface, dock, dialogs
        self._original = vars(Export)["result_on_screen"]
        Export.result_on_screen = staticmethod(self.find_result)  # type: ignore[method-assign]

    def close(self) -> None:
        Export.result_on_screen = self._original  # type: ignore[method-assign]

    def find_result(self) -> SavedResult | None:
        """Returns the result on screen, or else the one that the dock would open."""
        layer = self._dock.choosers.find_current(self._iface.activeLayer())
        with suppress(InputError):
            return None if layer is None else self._dock.results.open(layer).stored
        return None

    def open(self) -> None:
        saved = self.find_result()
        self._dialogs.open("export", _propose_files(saved) if saved else {}, self._link_files)

    def _link_files(self, is_done: bool, outputs: Parameters) -> None:
        if is_done and (paths := [Path(outputs[key]) for key in FILES if outputs.get(key)]):
            links = ", ".join(file_link(path, path.name) for path in paths)
            words = f"{links}, in {file_link(paths[0].parent, str(paths[0].parent))}"
            self._iface.messageBar().pushMessage("Exported", words, Qgis.MessageLevel.Success, 0)


def _propose_files(saved: SavedResult) -> Parameters:
    """Returns names beside a saved result's file, none of which is taken."""
    file = file_of(saved.layers[TOWERS.key].source())
    if file is None or is_temporary(saved):
        return {}
    offers = (
        {key: file.path.with_name(file.path.stem + ending.format(number)) for key, ending in PROPOSED.items()}
        for number in chain([""], (f"_{n}" for n in count(2)))
    )
    paths = next(paths for paths in offers if not any(path.exists() for path in paths.values()))
    return {key: str(path) for key, path in paths.items()}
