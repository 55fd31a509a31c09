"""The plugin's place in the QGIS window: its toolbar, its menu, the panel, the design editor and the help."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsProcessingAlgRunnerTask, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction, QApplication

from ..processing.algorithms.base import HELP_SCHEME, ICONS, Algorithm
from ..processing.engine.design import Design
from ..processing.engine.errors import InputError
from ..processing.engine.units import Unit
from ..processing.provider import ALGORITHMS
from .algorithm_run import AlgorithmRun, find_algorithm
from .designer.editor import DesignEditor
from .designer.trial import describe_trial
from .export_dialog import ExportDialog
from .help_window import HelpWindow, page_of
from .labels import tooltip
from .review.dock import ReviewDock
from .review.respot_task import RespotTask
from .review.sync.project_results import Results
from .setup.design_chooser import choose_design
from .setup.page import SetupPage
from .setup.project_setup import ProjectSetup
from .setup.sample import add_inputs, copy_sample
from .setup.toolbox_dialogs import ToolboxDialogs, find_dialogs

NAME = "Tower Spotter"
MENU = f"&{NAME}"


class Desktop(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface, self.project = iface, QgsProject.instance()
        self.editor: DesignEditor | None = None
        self.help: HelpWindow | None = None
        self.setup = ProjectSetup(self.project)
        self.results = Results(self.project)
        self.results.failed.connect(self._warn)
        self.dock = ReviewDock(iface, self.results)
        self.dialogs, self.page = ToolboxDialogs(self.setup), SetupPage(self.setup, self.dock.review)
        self.export = ExportDialog(iface, self.dock, self.dialogs)
        self.dock.set_setup_page(self.page)
        iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.dock)
        self.dock.hide()
        self.dock.exportRequested.connect(self.export.open)
        self.page.sampleRequested.connect(self.open_sample)
        self.page.editorRequested.connect(self.open_editor)
        self.page.optionsRequested.connect(partial(self.dialogs.open, "spot"))
        self.page.run_bar.spotted.connect(self.dock.show_result)
        self._add_actions()
        Algorithm.dialog_helper = self.dialogs
        QDesktopServices.setUrlHandler(HELP_SCHEME, self._on_help_link)

    def _add_actions(self) -> None:
        set_up = self._make_action("Set up a line", _icon("tower.svg"), self.dock.show_setup)
        self.review = QAction(_icon("review.svg"), "Review towers", self)
        self.review.setObjectName("TowerSpotterReviewAction")
        self.dock.setToggleVisibilityAction(self.review)
        editor = self._make_action("Design editor…", _icon("design.svg"), self.open_editor)
        export = self._make_action("Export…", _icon("export.svg"), self.export.open)
        tools = [find_algorithm(tool.NAME) for tool in ALGORITHMS if tool.NAME != "export"]
        self.menu = [
            set_up,
            self.review,
            editor,
            export,
            self._make_action("Open result…", _theme_icon("mActionFileOpen"), self.dock.open_result_file),
            *(self._make_action(f"{t.displayName()}…", t.icon(), partial(self.dialogs.open, t.name())) for t in tools),
            self._make_action("Open sample", _icon("review.svg"), self.open_sample),
            self._make_action("Help", _theme_icon("mActionHelpContents"), partial(self.show_help, "docs/tutorial.md")),
        ]
        self.toolbar = self.iface.addToolBar(NAME)
        self.toolbar.setObjectName("TowerSpotterToolbar")
        self.toolbar.addActions([set_up, self.review, editor, export])
        for action in self.menu:
            self.iface.addPluginToMenu(MENU, action)

    def _make_action(self, title: str, icon: QIcon, slot: Callable[[], None]) -> QAction:
        action = QAction(icon, title, self)
        action.triggered.connect(lambda: slot())  # noqa: PLW0108 (the slot must not be handed Qt's 'checked')
        return action

    def open_sample(self) -> None:
        """Opens the sample line in a new project, and spots it. QGIS asks first about one that is not saved."""
        if self.project.mapLayers() and not self.iface.newProject(True):
            return
        try:
            parameters = add_inputs(self.project, copy_sample())
        except InputError as error:
            self._warn(str(error))
            return
        self.setup.update(parameters, dict.fromkeys(self.setup.values()))
        self.dock.show_setup()
        self.iface.mapCanvas().setReferencedExtent(self.project.viewSettings().defaultViewExtent())
        self.page.run_bar.start("spot", self.setup.values())

    def open_editor(self) -> None:
        """Shows the design editor, on the setup's design unless it is open already."""
        if self.editor is None:
            self.editor = DesignEditor(self._design_on_screen, self.iface.mainWindow())
            self.editor.saved.connect(self._on_design_saved)
            self.editor.tried.connect(self._try_design)
            self.editor.helpRequested.connect(partial(self.show_help, "docs/design-editor.md"))
            self.page.run_bar.spoke.connect(self.editor.show_trial)
            self.page.run_bar.spotted.connect(self._show_trial)
            self.iface.mainWindow().installEventFilter(self)
        if not self.editor.isVisible():
            self.editor.open_file(self.setup.design_path())
        self.editor.show()
        self.editor.raise_()
        self.editor.activateWindow()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Keeps QGIS from closing over a design's unsaved changes."""
        if event.type() == QEvent.Type.Close and self.editor is not None and not self.editor.may_leave():
            event.ignore()
            return True
        return False

    def _design_on_screen(self) -> Design | None:
        edited = self.dock.review.edited
        return None if edited is None else edited.design

    def _on_design_saved(self, path: Path, old_unit: Unit | None) -> None:
        choose_design(self.setup, path, old_unit if path == self.setup.design_path() else None)
        self.page.design.list_designs()
        self.setup.changed.emit()  # the same file may now have another unit

    def _try_design(self, path: Path, title: str) -> None:
        self.dock.show_setup()
        self.page.try_design(path, title)

    def _show_trial(self) -> None:
        if self.editor is not None:
            self.editor.show_trial(*describe_trial(self.dock.review))

    def show_help(self, page: str) -> None:
        if self.help is None:
            self.help = HelpWindow(self.iface.mainWindow())
        self.help.show_page(page)

    @pyqtSlot(QUrl)
    def _on_help_link(self, link: QUrl) -> None:
        self.show_help(page_of(link.path()))

    def _warn(self, message: str) -> None:
        self.iface.messageBar().pushMessage(NAME, tooltip(message), Qgis.MessageLevel.Warning, 0)

    def remove(self) -> None:
        if self.editor is not None:
            self.iface.mainWindow().removeEventFilter(self)
            self.editor.may_leave(can_stay=False)
        QDesktopServices.unsetUrlHandler(HELP_SCHEME)
        Algorithm.dialog_helper = None
        self.export.close()
        self.page.shut_down()
        AlgorithmRun.stop_all()
        _end_runs()
        self.dock.shut_down()
        RespotTask.stop_all()
        self.results.close()
        self.setup.close()
        for action in self.menu:
            self.iface.removePluginMenu(MENU, action)
        self.iface.removeDockWidget(self.dock)
        self.iface.mainWindow().removeToolBar(self.toolbar)
        for widget in (self.dock, self.toolbar, self.editor, self.help):
            if widget is not None:
                widget.setParent(None)
                widget.deleteLater()


def _icon(name: str) -> QIcon:
    return QIcon(str(ICONS / name))


def _theme_icon(name: str) -> QIcon:
    return QgsApplication.getThemeIcon(f"/{name}.svg")


def _end_runs() -> None:
    """Ends our runs and dialogs, which crash QGIS if they outlive the provider. Only a task's description names it."""
    for task in QgsApplication.taskManager().activeTasks():
        is_run = not sip.isdeleted(task) and isinstance(task, QgsProcessingAlgRunnerTask)
        if is_run and any(algorithm.TITLE in task.description() for algorithm in ALGORITHMS):
            task.cancel()
            task.waitForFinished()
    for dialog in find_dialogs():
        QApplication.sendPostedEvents(dialog)  # the run's last words, which need the dialog intact
        dialog.close()
