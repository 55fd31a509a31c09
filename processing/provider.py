"""Tower Spotter's entry in the Processing toolbox."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.align import Align
from .algorithms.base import ICONS, Algorithm
from .algorithms.check import Check
from .algorithms.export import Export
from .algorithms.sagtable import SagTable
from .algorithms.spot import Spot
from .algorithms.terrain import TerrainFromSurvey
from .algorithms.worker_threads import keep_worker_threads

ALGORITHMS: tuple[type[Algorithm], ...] = (
    Spot,
    Align,
    Check,
    Export,
    SagTable,
    TerrainFromSurvey,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "towerspotter"

    def name(self) -> str:
        return "Tower Spotter"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / "tower.svg")

    def loadAlgorithms(self) -> None:
        keep_worker_threads()
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
