"""Runs Spot towers in QGIS's batch dialog, on rows given as JSON, and prints the sources of the layers that it loads.

The dialog needs a process of its own. What it leaves behind can crash QGIS at exit, and its progress task ends only by
a deferred deletion, which the thread pool would wait for.
"""

import json
import os
import sys

import qgis.utils
from pytest_qgis.qgis_interface import QgisInterface
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow

from support.layer_tree import layer_tree_view


def main(table):
    application = QgsApplication([], True)
    application.initQgis()
    qgis.utils.iface = QgisInterface(QgsMapCanvas(), QgsMessageBar(), QMainWindow())
    sys.excepthook = sys.__excepthook__  # QGIS's own shows a box, and waits for a click

    from processing.core.Processing import Processing
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    from tower_spotter.processing.provider import Provider

    Processing.initialize()
    provider, context = Provider(), createContext()
    QgsApplication.processingRegistry().addProvider(provider)
    algorithm = provider.algorithm("spot").create()
    by_label = {parameter.description(): parameter for parameter in algorithm.parameterDefinitions()}
    dialog = BatchAlgorithmDialog(algorithm)
    panel = dialog.mainWidget()
    dialog.show()  # a hidden one deletes itself after the first row
    panel.checkLoadLayersOnCompletion.setChecked(True)
    for row, cells in enumerate(table):
        if row == panel.batchRowCount():
            panel.addRow()
        for label, cell in cells.items():
            column = panel.parameter_to_column[by_label[label].name()]
            if by_label[label].isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(cell)
            else:
                panel.wrappers[row][column].setParameterValue(cell, context)
    with layer_tree_view(qgis.utils.iface):
        dialog.runAlgorithm()
        while dialog.cancelButton().isEnabled():  # QGIS 3.40 runs the rows in the background
            QTest.qWait(30)
    sys.stdout.writelines(f"{layer.source()}\n" for layer in QgsProject.instance().mapLayers().values())
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
