"""A window with a real map canvas, the plugin loaded into it, and a user's hands."""

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsRectangle
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMapCanvas, QgsMapToolPan, QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, QPointF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QMainWindow

from support import land, results
from tower_spotter.plugin.algorithm_run import AlgorithmRun
from tower_spotter.plugin.desktop import Desktop
from tower_spotter.plugin.review.respot_task import RespotTask
from tower_spotter.processing.documents.drawing.towers_and_spans import mast
from tower_spotter.processing.results.project import add_result, present
from tower_spotter.processing.results.record_store import record_of
from tower_spotter.processing.results.schema import ALL_LAYERS

Key, LEFT, NO_BUTTON = Qt.Key, Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
PLAIN, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier
CONTROL = Qt.KeyboardModifier.ControlModifier


class Interface(QObject):
    """What the plugin uses of QGIS's window. pytest-qgis's own does not dock widgets or follow the layer tree."""

    currentLayerChanged = pyqtSignal(object)

    def __init__(self):
        super().__init__()
        self.window, self.canvas, self.bar = QMainWindow(), QgsMapCanvas(), QgsMessageBar()
        self.window.setCentralWidget(self.canvas)
        self.bridge = QgsLayerTreeMapCanvasBridge(QgsProject.instance().layerTreeRoot(), self.canvas, self.window)
        self.bridge.setAutoSetupOnFirstLayer(False)
        self.pan, self.pan_action = QgsMapToolPan(self.canvas), QAction()
        self.pan_action.triggered.connect(lambda: self.canvas.setMapTool(self.pan))
        self.menu, self.active = [], ""
        self.mainWindow, self.mapCanvas, self.messageBar = lambda: self.window, lambda: self.canvas, lambda: self.bar
        self.actionPan, self.iconSize = lambda: self.pan_action, lambda docked: QSize(16, 16)
        self.addToolBar, self.addDockWidget = self.window.addToolBar, self.window.addDockWidget
        self.vertex_action = QAction(checkable=True)
        self.actionVertexToolActiveLayer = lambda: self.vertex_action
        self.removeDockWidget = self.window.removeDockWidget

    def addPluginToMenu(self, name, action):
        self.menu.append(action)

    def removePluginMenu(self, name, action):
        self.menu.remove(action)

    def activeLayer(self):
        return QgsProject.instance().mapLayer(self.active)

    def setActiveLayer(self, layer):
        if layer.id() != self.active:
            self.active = layer.id()
            self.currentLayerChanged.emit(layer)


def idle():
    for _ in range(3):
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def move(widget, at, buttons=NO_BUTTON):
    """QTest's own move goes through the window system's pointer, and loses the buttons that are held."""
    QApplication.sendEvent(widget, QMouseEvent(QEvent.Type.MouseMove, QPointF(at), NO_BUTTON, buttons, PLAIN))


def drag(widget, start, end, release=True):
    QTest.mousePress(widget, LEFT, PLAIN, start)
    for step in (1, 2, 3):
        move(widget, start + (end - start) * (step / 3), LEFT)
    if release:
        QTest.mouseRelease(widget, LEFT, PLAIN, end)
    idle()


def scroll(widget, at, notches, modifiers=PLAIN):
    turn, phase = QPoint(0, 120 * notches), Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(
        widget, QWheelEvent(QPointF(at), QPointF(at), QPoint(), turn, NO_BUTTON, modifiers, phase, False)
    )


class Desk:
    def __init__(self, folder):
        self.folder, self.project, self.iface = folder, QgsProject.instance(), Interface()
        self.project.clear()  # of what an earlier test has left
        self.canvas = self.iface.canvas
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(land.UTM))
        self.canvas.freeze()  # no test looks at the map's picture
        self.bare_items = self.map_items()
        self.desktop = Desktop(self.iface)
        self.dock = self.desktop.dock
        self.review, self.profile, self.table = self.dock.review, self.dock.profile, self.dock.table
        self.iface.window.resize(1500, 900)
        self.iface.window.show()

    def unload(self):
        desktop, self.desktop = self.desktop, None
        if desktop:
            desktop.remove()
        idle()

    def close(self):
        self.unload()
        self.canvas.stopRendering()
        self.project.clear()
        idle()
        sip.delete(self.iface.window)

    def spot(self, suffix=None, show=True, **parameters):
        run = results.spotted(self.folder, suffix, **parameters)
        if suffix:
            add_result(self.project, run.outputs["OUTPUT"])
        else:
            record = record_of(run.layers["OUTPUT"])
            for role in ALL_LAYERS:
                if (layer := run.outputs.get(role.key)) is not None:
                    present(self.project, self.project.addMapLayer(layer, False), role, record)
                    layer.setName(role.title)
        if show:
            self.open()
        return self

    def open(self):
        if not self.dock.isVisible():
            self.desktop.review.trigger()
        idle()
        self.canvas.setExtent(QgsRectangle(land.EAST - 100, land.NORTH - 700, land.EAST + 2100, land.NORTH + 100))

    def layer(self, title="Towers"):
        (layer,) = self.project.mapLayersByName(title)
        return layer

    def rows(self, title="Towers"):
        order = {"Towers": "chainage", "Spans": "from_no", "Problems": "message", "Summary": "route"}[title]
        return sorted(results.rows(self.layer(title)), key=lambda row: (row["route"] or "", row[order] or 0))

    def everything(self):
        return {title: self.rows(title) for title in ("Towers", "Spans", "Problems", "Summary")}

    def feature(self, number):
        (feature,) = self.layer().getFeatures(f"number = {number} AND route = '{self.review.result.name}'")
        return feature

    @property
    def towers(self):
        return self.review.result.verdict.towers

    @property
    def steps(self):
        return self.layer().undoStack().index()

    @property
    def said(self):
        return self.dock.remark.text

    def map_items(self):
        return len(self.canvas.scene().items())

    def on_profile(self, number, shift=0.0):
        view = self.profile.view
        return (mast(view, self.towers[number - 1]).center() + QPointF(shift * view.along, 0)).toPoint()

    def over(self, chainage):
        return QPointF(self.profile.view.x(chainage), self.profile.view.rect.bottom() - 5).toPoint()

    def on_map(self, x, y):
        settings = self.canvas.mapSettings()
        point = settings.layerToMapCoordinates(self.layer(), QgsPointXY(land.EAST + x, land.NORTH + y))
        return settings.mapToPixel().transform(point).toQPointF().toPoint()

    def click(self, number, modifiers=PLAIN):
        QTest.mouseClick(self.profile, LEFT, modifiers, self.on_profile(number))

    def drag(self, number, shift, release=True):
        drag(self.profile, self.on_profile(number), self.on_profile(number, shift), release)

    def key(self, key, modifiers=PLAIN, widget=None):
        QTest.keyClick(widget or self.profile, key, modifiers)

    def remove(self, number):
        self.click(number)
        self.key(Key.Key_Delete)
        idle()

    def press(self, name):
        button = self.dock.toolbar.widgetForAction(getattr(self.dock.commands, name))
        assert button.isEnabled()
        QTest.mouseClick(button, LEFT)

    def cell(self, number, column):
        index = self.table.model().index(number - 1, column)
        self.table.scrollTo(index)
        return self.table.visualRect(index).center()

    def edit_cell(self, number, column):
        QTest.mouseClick(self.table.viewport(), LEFT, PLAIN, self.cell(number, column))
        QTest.mouseDClick(self.table.viewport(), LEFT, PLAIN, self.cell(number, column))
        idle()
        return self.table.indexWidget(self.table.currentIndex())

    def wait(self):
        """Until every re-spot and update has ended."""
        tasks = QgsApplication.taskManager()
        self.wait_until(lambda: not (RespotTask.running or AlgorithmRun.running or tasks.countActiveTasks()))

    def wait_until(self, is_done):
        for _ in range(6000):
            if is_done():
                return idle()
            QTest.qWait(5)
        raise TimeoutError
