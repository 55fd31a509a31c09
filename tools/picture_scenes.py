"""Takes the tutorial's steps inside the desktop QGIS, for `pictures.py`. Each `yield` lets QGIS catch up."""

import os
import shutil
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPoint, QRect, Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar, QWidget
from qgis.utils import iface, plugins

from tower_spotter.tools.demo_project import add_inputs

SAMPLE = Path(__file__).resolve().parents[1] / "resources" / "sample"
TOOLBARS = ("mFileToolBar", "mDigitizeToolBar", "TowerSpotterToolbar")
IN_VIEW = (1950.0, 5250.0)
VILLAGE, MOVE = 3150.0, 60.0  # the chainage near which a tower is moved, and by how much


def start(folder: str) -> None:
    steps = scenes(Path(folder))

    def advance() -> None:
        busy = iface.mapCanvas().isDrawing() or QgsApplication.taskManager().countActiveTasks()
        try:
            if not busy:
                next(steps)
        except StopIteration:
            os._exit(0)  # QGIS would ask what to save
        except Exception:  # noqa: BLE001
            traceback.print_exc()
            os._exit(1)
        QTimer.singleShot(700, advance)

    QTimer.singleShot(1500, advance)


def shoot(path: Path, *widgets: QWidget) -> None:
    """Saves the part of the window that holds these widgets."""
    window, area = widgets[0].window(), QRect()
    for widget in widgets:
        area |= QRect(widget.mapTo(window, QPoint()), widget.size())
    window.grab(area).save(str(path))


def show(extent: QgsRectangle) -> None:
    iface.mapCanvas().setExtent(extent)
    iface.mapCanvas().refresh()


def tidy_window() -> None:
    window = iface.mainWindow()
    for toolbar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        toolbar.setVisible(toolbar.objectName() in TOOLBARS)
        window.removeToolBarBreak(toolbar)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.statusBar().hide()
    window.resize(1100, 510)


def scenes(folder: Path) -> Iterator[None]:
    from processing import createAlgorithmDialog

    project, window = QgsProject.instance(), iface.mainWindow()
    iface.newProject()
    tidy_window()
    add_inputs(project, shutil.copytree(SAMPLE, folder / "sample"))
    layer = {found.name(): found for found in project.mapLayers().values()}
    yield
    route = layer["Route"]
    project.setCrs(route.crs())
    iface.setActiveLayer(route)
    route.startEditing()
    route.selectAll()
    iface.mapCanvas().setSelectionColor(QColor("#b0101a"))
    show(route.extent().buffered(200))
    yield
    shoot(folder / "route.png", window)
    iface.mapCanvas().setSelectionColor(QColor("yellow"))
    route.removeSelection()
    route.rollBack()

    inputs = {"ROUTE": route, "ROUTE_ID": "name", "DEM": layer["Terrain"], "OBSTACLES": [layer["Buildings"].id()]}
    dialog = createAlgorithmDialog(
        "towerspotter:spot", {**inputs, "CROSSINGS": [layer["Roads"].id(), layer["River"].id()]}
    )
    dialog.resize(900, 620)
    dialog.show()
    yield
    shoot(folder / "spot.png", dialog)
    dialog.runButton().click()
    yield
    dialog.close()
    yield from review_scenes(folder, plugins["tower_spotter"].desktop.dock)


def review_scenes(folder: Path, dock: Any) -> Iterator[None]:
    window, canvas, review = iface.mainWindow(), iface.mapCanvas(), dock.review
    for other in window.findChildren(QDockWidget):
        other.hide()
    iface.messageBar().clearWidgets()
    window.resize(1280, 860)
    yield
    dock.show()
    window.resizeDocks([dock], [440], Qt.Orientation.Vertical)
    yield
    free = [tower for tower in review.result.verdict.towers if not tower.fixed]
    tower = min(free, key=lambda tower: abs(tower.chainage - VILLAGE))
    review.focused.emit(*IN_VIEW)
    review.select([tower.number])
    yield
    shoot(folder / "result.png", canvas, dock)

    window.resize(1280, 740)
    yield
    review.select([tower.number - 1])
    review.zoom_to(tower.number - 1)
    yield
    review.pick_up(tower.number - 1)
    review.drag_by(MOVE, 0)
    yield
    shoot(folder / "move.png", canvas, dock)
    review.drop()
    review.toggle_pins()
    review.respot()
    yield
    yield
    shoot(folder / "respot.png", canvas, dock)
