"""Tower Spotter: the cheapest sites and heights for the towers of an overhead power line."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import waits until here so that the engine can be used without QGIS."""
    from .plugin.entry import TowerSpotterPlugin

    return TowerSpotterPlugin(iface)
