"""Takes the tutorial's steps inside the desktop QGIS, for `pictures.py`. Each `yield` lets QGIS catch up."""

import os
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPoint, QRect, Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar, QWidget
from qgis.utils import iface, plugins

from tower_spotter.plugin.setup.design_chooser import choose_design
from tower_spotter.processing.engine.files.design_file import preset_path

TOOLBARS = ("mFileToolBar", "mDigitizeToolBar", "TowerSpotterToolbar")
IN_VIEW = (1950.0, 5250.0)
VERTEX, NORTHWARDS = 3, 200.0  # the angle point that is moved, and by how many metres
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


def tidy_window() -> None:
    window = iface.mainWindow()
    for toolbar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        toolbar.setVisible(toolbar.objectName() in TOOLBARS)
        window.removeToolBarBreak(toolbar)
    for dock in window.findChildren(QDockWidget):
        dock.hide()
    window.statusBar().hide()
    window.resize(1280, 860)


def scenes(folder: Path) -> Iterator[None]:
    desktop = plugins["tower_spotter"].desktop
    window, canvas, dock = iface.mainWindow(), iface.mapCanvas(), desktop.dock
    iface.newProject()
    tidy_window()
    yield
    desktop.open_sample()
    window.resizeDocks([dock], [360], Qt.Orientation.Vertical)
    yield
    yield
    iface.messageBar().clearWidgets()
    yield
    shoot(folder / "sample.png", canvas, dock)

    dock.commands.setup.setChecked(False)
    window.resizeDocks([dock], [440], Qt.Orientation.Vertical)
    yield
    whole = canvas.extent()
    dock.review.focused.emit(*IN_VIEW)
    dock.review.select([find_village_tower(dock.review) + 1])
    yield
    shoot(folder / "result.png", canvas, dock)

    window.resize(1280, 740)
    dock.review.select([])
    dock.profile.show_all()
    yield
    canvas.setExtent(whole)
    yield from move_angle_point(folder, dock)
    yield from move_tower(folder, dock)
    yield from compare_variants(folder, desktop)
    yield from edit_design(folder, desktop)


def find_village_tower(review: Any) -> int:
    free = [tower for tower in review.result.verdict.towers if not tower.fixed]
    return int(min(free, key=lambda tower: abs(tower.chainage - VILLAGE)).number - 1)


def move_angle_point(folder: Path, dock: Any) -> Iterator[None]:
    canvas, route = iface.mapCanvas(), dock.files.load_route()
    route.startEditing()
    (feature,) = route.getFeatures()
    point = feature.geometry().vertexAt(VERTEX)
    route.moveVertex(point.x(), point.y() + NORTHWARDS, feature.id(), VERTEX)
    canvas.setExtent(QgsRectangle(point.x() - 2200, point.y() - 500, point.x() + 2200, point.y() + 600))
    canvas.refresh()
    yield
    shoot(folder / "stale.png", canvas, dock)
    dock.review.update()
    yield
    yield


def move_tower(folder: Path, dock: Any) -> Iterator[None]:
    canvas, review = iface.mapCanvas(), dock.review
    index = find_village_tower(review)
    review.select([index])
    review.zoom_to(index)
    yield
    review.pick_up(index)
    review.drag_by(MOVE, 0)
    yield
    shoot(folder / "move.png", canvas, dock)
    review.drop()
    review.toggle_pins(place_only=True)
    review.respot()
    yield
    yield
    shoot(folder / "respot.png", canvas, dock)


def compare_variants(folder: Path, desktop: Any) -> Iterator[None]:
    canvas, dock, view = iface.mapCanvas(), desktop.dock, QgsProject.instance().viewSettings().defaultViewExtent()
    dock.review.select([])
    desktop.page.run_bar.align.click()
    yield
    yield
    iface.messageBar().clearWidgets()
    dock.tabs.setCurrentWidget(dock.variants)
    iface.mainWindow().resizeDocks([dock], [300], Qt.Orientation.Vertical)
    yield
    view.scale(0.45)
    canvas.setExtent(view)
    canvas.refresh()
    yield
    shoot(folder / "variants.png", canvas, dock)


def edit_design(folder: Path, desktop: Any) -> Iterator[None]:
    choose_design(desktop.setup, preset_path("uk-132kv"))
    desktop.open_editor()
    desktop.editor.tabs.setCurrentWidget(page := desktop.editor.conductor)
    page.type.setCurrentIndex(page.type.findText("Wolf"))
    page.type.activated.emit(page.type.currentIndex())
    yield
    shoot(folder / "design-editor.png", desktop.editor)
