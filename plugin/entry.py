"""What QGIS loads and unloads."""

from __future__ import annotations

import traceback
from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..processing.provider import Provider

if TYPE_CHECKING:
    from .desktop import Desktop

NO_DESKTOP = (
    "The panel and the menu could not start in this QGIS; the log of messages says why. The tools in the Processing "
    "toolbox still work."
)


class TowerSpotterPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.desktop: Desktop | None = None

    def initProcessing(self) -> None:
        """Registers the provider. This is all that `qgis_process` calls; it has no `iface`."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Adds the menu and the panel. The toolbox's algorithms are there even if a new QGIS has broken those."""
        self.initProcessing()
        try:
            from .desktop import Desktop  # `qgis_process` need not wait for the widgets

            self.desktop = Desktop(self.iface)
        except Exception:  # noqa: BLE001
            QgsMessageLog.logMessage(traceback.format_exc(), "Tower Spotter", Qgis.MessageLevel.Critical)
            self.iface.messageBar().pushMessage("Tower Spotter", NO_DESKTOP, Qgis.MessageLevel.Warning, 0)

    def unload(self) -> None:
        desktop, provider, self.desktop, self.provider = self.desktop, self.provider, None, None
        try:
            if desktop is not None:
                desktop.remove()
        finally:
            if provider is not None:
                QgsApplication.processingRegistry().removeProvider(provider)
