"""The land in a whole run, started as the toolbox starts it: prepared in the main thread and run in another."""

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtCore import QEventLoop

from support.land import box, layer, raster, survey, terrain
from tower_spotter.processing.engine.files.design_file import preset
from tower_spotter.processing.survey.route.alignment import Alignment


@pytest.mark.usefixtures("both_readers")
def test_every_kind_of_land_shapes_a_run_in_a_worker_thread(provider, tmp_path, flat):
    parameters = {
        "ROUTE": layer("LineString(0 0,1000 0)"),
        "DEM": flat,
        "SURFACE": terrain(tmp_path / "dsm.tif", lambda x, y: 100 + 12.0 * (x == 905)),
        "OBSTACLES": [layer((box(100, -5, 120, 5), "10"))],
        "CROSSINGS": [layer(("LineString(700 -50,700 50)", "11"), field="clearance")],
        "NO_TOWER_ZONES": layer(box(400, -50, 600, 50)),
        "COST_ZONES": layer((box(-50, -50, 50, 50), "123"), field="cost"),
        "OUTPUT": "memory:",
        "PROFILE": "memory:",
    }
    context, feedback, loop, results = QgsProcessingContext(), QgsProcessingFeedback(), QEventLoop(), {}
    task = QgsProcessingAlgRunnerTask(provider.algorithm("spot"), parameters, context, feedback)
    task.executed.connect(lambda succeeded, outputs: (results.update(outputs), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()

    assert results.get("FAILED_ROUTES") == 0, feedback.textLog()
    towers, points = (list(context.getMapLayer(results[name]).getFeatures()) for name in ("OUTPUT", "PROFILE"))
    assert {point["source"] for point in points} == {"ground", "obstacle", "crossing", "surface"}
    assert not [tower for tower in towers if 400 <= tower["chainage"] <= 600]
    extra = [tower["cost"] - preset("uk-275kv").tower(tower["tower"]).cost for tower in towers]
    assert extra == [123] + [0] * (len(towers) - 1)


@pytest.mark.parametrize("is_chosen", [False, True])
def test_a_datum_shift_that_qgis_lacks_is_made_all_the_same_unless_the_user_chose_otherwise(tmp_path, is_chosen):
    """In South Dakota, NAD27 and NAD83 lie some 45 m apart. Whether QGIS has the grid for that varies."""
    old, new = QgsCoordinateReferenceSystem("EPSG:4267"), QgsCoordinateReferenceSystem("EPSG:4269")
    dem = raster(
        tmp_path / "dem.tif", 1200.0 + np.indices((99, 99))[1], (-103.81, 2e-4, 0, 44.46, 0, -2e-4), "EPSG:4269"
    )
    context = QgsCoordinateTransformContext()
    if is_chosen:
        context.addCoordinateOperation(old, new, "+proj=noop")
    route = Alignment.along([(-103.8, 44.45), (-103.795, 44.45)], old, 1.0, context)
    found = survey(dem, route)
    west = 0 if is_chosen else 45 / (111_320 * np.cos(np.radians(44.45)))
    assert found.profile.ground[0] == pytest.approx(1200 + (0.01 - west) / 2e-4 - 0.5, abs=0.5)
    qgis_shifts = abs(route.frame.as_drawn.to_crs(route.corners, new)[0, 0] + 103.8) > 1e-4
    assert ("They were read at their true place" in found.warnings) == (not is_chosen and not qgis_shifts)
