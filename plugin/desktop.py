"""The plugin's place in the QGIS window: its toolbar, its menu and the review dock."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingAlgRunnerTask, QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialog

from ..processing.algorithms.base import ICONS
from ..processing.provider import ALGORITHMS
from .review import status_text
from .review.dock import ReviewDock
from .review.respot_task import RespotTask
from .review.sync.project_results import Results

NAME = "Tower Spotter"
MENU = f"&{NAME}"


class Desktop(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self._dialogs: list[QDialog] = []  # Qt keeps only their C++ halves
        self.results = Results(QgsProject.instance())
        self.results.failed.connect(self._warn)
        self.dock = ReviewDock(iface, self.results)
        iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.dock)
        self.dock.hide()
        self.review = QAction(QIcon(str(ICONS / "review.svg")), "Review towers", self)
        self.review.setObjectName("TowerSpotterReviewAction")
        self.dock.setToggleVisibilityAction(self.review)
        spot, check, export, sagtable = map(self._make_launcher, ("spot", "check", "export", "sagtable"))
        self.menu = [spot, self.review, check, export, sagtable]
        self.toolbar = iface.addToolBar(NAME)
        self.toolbar.setObjectName("TowerSpotterToolbar")
        self.toolbar.addActions([spot, self.review, export])
        for action in self.menu:
            iface.addPluginToMenu(MENU, action)

    def _make_launcher(self, name: str) -> QAction:
        algorithm = QgsApplication.processingRegistry().algorithmById(f"towerspotter:{name}")
        action = QAction(algorithm.icon(), f"{algorithm.displayName()}…", self)
        action.setData(algorithm.id())
        action.triggered.connect(self._launch)
        return action

    def _launch(self) -> None:
        """Opens a dialog. `execAlgorithmDialog` would bring back the map tool of before, which may be gone by then."""
        from processing import createAlgorithmDialog  # QGIS's own, which may be loaded after this plugin

        dialog = createAlgorithmDialog(self.sender().data())
        self._dialogs = [*(other for other in self._dialogs if not sip.isdeleted(other)), dialog]
        dialog.show()

    def _warn(self, message: str) -> None:
        self.iface.messageBar().pushMessage(NAME, status_text.tip(message), Qgis.MessageLevel.Warning, 0)

    def remove(self) -> None:
        _end_runs()
        self.dock.shut_down()
        RespotTask.stop_all()
        self.results.close()
        for action in self.menu:
            self.iface.removePluginMenu(MENU, action)
        self.iface.removeDockWidget(self.dock)
        self.iface.mainWindow().removeToolBar(self.toolbar)
        for widget in (self.dock, self.toolbar):
            widget.setParent(None)
            widget.deleteLater()


def _end_runs() -> None:
    """Ends our runs and dialogs, which crash QGIS if they outlive the provider. Only a task's description names it."""
    for task in QgsApplication.taskManager().activeTasks():
        is_run = not sip.isdeleted(task) and isinstance(task, QgsProcessingAlgRunnerTask)
        if is_run and any(algorithm.TITLE in task.description() for algorithm in ALGORITHMS):
            task.cancel()
            task.waitForFinished()
    for window in QApplication.topLevelWidgets():
        if isinstance(window, QgsProcessingAlgorithmDialogBase) and isinstance(window.algorithm(), ALGORITHMS):
            QApplication.sendPostedEvents(window)  # the run's last words, which need the dialog intact
            window.close()
