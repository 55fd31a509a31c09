"""The review dock: dragging a tower and re-spotting a section on a 100 km route, and updating a 21 km one.

`./run python tests/benchmarks/review.py ROUTE DEM OBSTACLES` times the update alone, on a copy of your own route.
Times are the process's own, so other work on the machine does not count. QGIS's rendering of the map is left out.
"""

import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from qgis.core import QgsApplication, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QPoint
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from support import files, land
from support.desk import LEFT, PLAIN, SHIFT, Desk, idle, move, scroll
from tower_spotter.processing.provider import Provider

LEGS, LEG, CELL = 34, 3000.0, 10.0


def inputs(folder, legs=LEGS):
    """A zigzag of 3 km legs over seeded rolling ground, with a building and a road every 700 m."""
    random = np.random.default_rng(5)
    waves = [(amplitude, random.normal(0, 1 / length, 2)) for amplitude, length in ((18, 900), (9, 350), (3, 120)) * 2]
    step = (LEG**2 - 500**2) ** 0.5
    corners = [(k * step, 500 * (k % 2)) for k in range(legs + 1)]
    places = [(x, np.interp(x, *np.transpose(corners))) for x in np.arange(400, legs * step, 700)]

    def ground(x, y):
        return 300 + sum(amplitude * np.sin(kx * x + ky * y) for amplitude, (kx, ky) in waves)

    shape, grid = (100, round(legs * step / CELL) + 40), land.grid(CELL, -200, 700)
    return {
        "ROUTE": files.routes({"Long": corners}),
        "DEM": land.terrain(folder / "dem.tif", ground, shape, grid),
        "OBSTACLES": [land.layer(*((land.box(x, y - 6, x + 12, y + 6), "7") for x, y in places))],
        "CROSSINGS": [land.layer(*(files.line([(x + 300, -100), (x + 300, 600)]) for x, _ in places))],
        "DESIGN": "uk-275kv",
    }


def timed(action):
    start = time.process_time()
    action()
    return 1000 * (time.process_time() - start)


def finish(desk):
    """Sleeps until the dock's work has ended. Polling would count as the process's own time."""
    while desk.review.is_busy:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    idle()


def report(name, times, target=None):
    goal = f"  (target {target} ms)" if target else ""
    print(f"  {name:<46}{statistics.median(times):7.1f} ms median{max(times):8.1f} ms worst{goal}")


def drag(desk, number, title):
    """A recheck is all that a mouse move sets off before painting; a redraw is all the painting, map items included."""
    start, rechecks, redraws = desk.on_profile(number), [], []
    QTest.mousePress(desk.profile, LEFT, PLAIN, start)
    move(desk.profile, start + QPoint(6, 0), LEFT)
    for step in range(40):
        before = desk.review.result
        rechecks.append(timed(partial(move, desk.profile, start + QPoint(1 - 2 * (step % 2), 0), LEFT)))
        redraws.append(timed(idle))
        assert desk.review.result is not before
    report(f"recheck, {title}", rechecks, 30)
    report(f"redraw, {title}", redraws, 30)
    report("drop: write the towers and the other layers", [timed(lambda: QTest.mouseRelease(desk.profile, LEFT))])
    desk.review.undo()
    idle()


def pan(desk):
    """Unlike a dragged tower, this paints the land anew."""
    length, redraws = desk.review.result.length, []
    desk.profile.show_interval(0.05 * length, 0.95 * length)
    for step in range(40):
        before = desk.profile.view
        scroll(desk.profile, desk.profile.rect().center(), 1 - 2 * (step % 2), SHIFT)
        redraws.append(timed(idle))
        assert desk.profile.view != before
    report("redraw on panning, 90 % of the route in view", redraws, 30)


def respot(desk, section):
    """From the key to the new towers in every layer, after a tower was moved and pinned."""
    review = desk.review
    tower = [t for t in desk.towers if t.section == section][4]
    review.move(tower.number - 1, tower.chainage - 40)
    review.select([tower.number - 1])
    review.toggle_pins()
    idle()
    spent = timed(lambda: (review.respot(), finish(desk)))
    assert desk.said.startswith("Re-spotted"), desk.said
    return spent


def edit(folder):
    desk = Desk(folder)
    desk.iface.window.resize(1900, 1000)
    desk.spot(show=False, **inputs(folder))
    opening = timed(desk.open)
    result, size = desk.review.result, desk.profile.size()
    print(
        f"Review dock: {result.length / 1000:.0f} km, {len(desk.towers)} towers, "
        f"{len(result.profile.chainage):,} elevation points, profile of {size.width()} by {size.height()} pixels"
    )
    report("open the result", [opening])
    tower = [t for t in desk.towers if t.section == LEGS // 2][4]
    drag(desk, tower.number, "whole route in view")
    pan(desk)
    desk.profile.show_interval(tower.chainage - 2500, tower.chainage + 2500)
    drag(desk, tower.number, "5 km in view")
    report("re-spot a 3 km section", [respot(desk, section) for section in range(3, LEGS, 4)], 300)
    desk.close()


def update(folder, own_files):
    """From the drop of each of some angle points, moved by 40 m, to the painted result in its GeoPackage."""
    given = inputs(folder, legs=7)
    if own_files:
        route, dem, obstacles = own_files
        given = {
            "ROUTE": QgsVectorLayer(route),
            "ROUTE_ID": None,
            "DEM": dem,
            "OBSTACLES": [obstacles],
            "DESIGN": "uk-275kv",
        }
    desk = Desk(folder)
    route = desk.project.addMapLayer(QgsVectorLayer(files.saved(given["ROUTE"], folder / "route.gpkg")))
    for key in {"OBSTACLES", "CROSSINGS"} & given.keys():
        given[key] = [desk.project.addMapLayer(QgsVectorLayer(g) if isinstance(g, str) else g) for g in given[key]]
    desk.spot("gpkg", **{**given, "ROUTE": route})
    desk.review.pin([next(tower.number - 1 for tower in desk.towers if not tower.fixed)], True, place_only=True)
    desk.dock.commands.follow.trigger()
    route.startEditing()
    (feature,), alignment, times = route.getFeatures(), desk.review.result.alignment, []
    print(f"Update: {alignment.length / 1000:.0f} km, {len(desk.towers)} towers")
    for xy in alignment.corners[1:-1][:8]:
        (x, y), (to_x, to_y) = alignment.to_crs([xy, xy + np.array([0, 40])])
        vertex = feature.geometry().closestVertex(QgsPointXY(x, y))[1]
        times.append(timed(lambda: (route.moveVertex(to_x, to_y, feature.id(), vertex), idle(), finish(desk))))  # noqa: B023
        assert desk.said.startswith("Updated"), desk.said
    report("follow the drop of an angle point", times, 1500)
    desk.close()


def main(own_files):
    application, provider = QgsApplication([], True), Provider()
    application.initQgis()
    QgsApplication.processingRegistry().addProvider(provider)
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        if not own_files:
            edit(Path(first))
        update(Path(second), own_files)
    application.exitQgis()


if __name__ == "__main__":
    main(sys.argv[1:])
