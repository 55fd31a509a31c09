"""The plugin in a QGIS that has changed under it. Each runs in a process of its own, with nothing imported yet."""

import subprocess
import sys

SCRIPT = """
import os, qgis.gui
from qgis.core import QgsApplication
application = QgsApplication([], True)
application.initQgis()
{change}
import tower_spotter
from tower_spotter.processing import provider
from qgis.PyQt.QtCore import QObject, QSize, pyqtSignal
from qgis.PyQt.QtWidgets import QMainWindow

class Interface(QObject):
    currentLayerChanged = pyqtSignal(object)
    window, canvas, bar = QMainWindow(), qgis.gui.QgsMapCanvas(), qgis.gui.QgsMessageBar()
    mainWindow, mapCanvas, messageBar = lambda self: self.window, lambda self: self.canvas, lambda self: self.bar
    addToolBar, addDockWidget, removeDockWidget = window.addToolBar, window.addDockWidget, window.removeDockWidget
    addPluginToMenu = removePluginMenu = activeLayer = lambda *_: None
    iconSize = lambda *_: QSize(16, 16)

plugin, registry = tower_spotter.classFactory(Interface()), QgsApplication.processingRegistry()
plugin.initGui()
print(bool(registry.algorithmById("towerspotter:spot")), bool(plugin.desktop), len(Interface.bar.items()))
{use}
plugin.unload()
print(bool(registry.providerById("towerspotter")), flush=True)
os._exit(0)
"""


def load_and_unload(change, use=""):
    return subprocess.check_output([sys.executable, "-c", SCRIPT.format(change=change, use=use)], text=True).split()


def test_it_loads_where_the_dialog_class_was_renamed_as_in_qgis_4_2():
    assert load_and_unload("del qgis.gui.QgsProcessingAlgorithmDialogBase") == ["True", "True", "0", "False"]


def test_the_algorithms_are_there_and_the_user_is_told_if_the_desktop_part_cannot_start():
    assert load_and_unload("del qgis.gui.QgsDockWidget") == ["True", "False", "1", "False"]


SHORT_LIVED_THREADS = """
from qgis.PyQt.QtCore import QThreadPool
getattr(application.taskManager(), "threadPool", QThreadPool.globalInstance)().setExpiryTimeout(10)
"""
CRS_FROM_A_TASK = """
from qgis.core import QgsCoordinateReferenceSystem, QgsTask
from qgis.PyQt.QtTest import QTest
made = []
task = QgsTask.fromFunction("", lambda _: made.append(QgsCoordinateReferenceSystem("EPSG:25832")))
application.taskManager().addTask(task)
while not made:
    QTest.qWait(10)
QTest.qWait(500)
print("ETRS89" in made[0].toWkt())
"""


def test_a_crs_that_a_run_made_outlives_the_idle_time_of_its_thread():
    assert load_and_unload(SHORT_LIVED_THREADS, CRS_FROM_A_TASK)[3] == "True"
