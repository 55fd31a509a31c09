"""The fields and the layer of format 2."""

import math
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from support import files, land
from support.results import rows, spotted
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.results.record import Record
from tower_spotter.processing.results.saved_result import SavedResult
from tower_spotter.processing.route_result import DrawnRoute

pytestmark = pytest.mark.usefixtures("provider")

STRAIGHT = {"North": ((0, 0), (900, 0))}


def hillside(x, y):
    return 100 + 3 * np.sin(x / 200) + 0.9 * y


def beside_a_hill(folder, suffix=None, units="m", **given):
    return spotted(
        folder,
        suffix,
        ROUTE=files.routes(STRAIGHT),
        DEM=files.dem(folder, hillside),
        DESIGN_FILE=files.design_file(folder, units, side_offset=4, side_clearance=6, insulator_length=2),
        BLOWOUT_ANGLE=45,
        CROSSINGS=[land.layer(("LineString(500 -50, 500 50)", "Mill Lane"), field="name")],
        **given,
    )


@pytest.mark.parametrize(("suffix", "units"), [(None, "m"), ("gpkg", "ft"), ("shp", "m"), ("geojson", "ft")])
def test_blow_out_is_checked_again_as_it_was_run(tmp_path, suffix, units):
    run = beside_a_hill(tmp_path, suffix, units)
    saved = run.stored()
    result, metres = saved.route("North"), saved.design.unit.metres
    written = [(row["side_marg"] * metres, row["side_at"] * metres) for row in run.rows("SPANS")]
    assert np.array([(s.side_margin, s.side_at) for s in result.verdict.spans]) == pytest.approx(np.array(written))
    # The hill rises to the north, which is on the left.
    assert result.profile.left - result.profile.ground == pytest.approx(0.9 * 4, abs=0.01)
    assert result.profile.right - result.profile.ground == pytest.approx(-0.9 * 4, abs=0.01)
    (lane,) = result.profile.landmarks
    assert (lane.name, (lane.start + lane.end) / 2, lane.clearance) == (
        "Mill Lane",
        pytest.approx(500),
        pytest.approx(8),
    )


@pytest.mark.parametrize("damage", ["field", "cell"])
def test_profile_that_has_lost_its_side_floors_is_never_checked_without_them(tmp_path, damage):
    run = beside_a_hill(tmp_path)
    profile = run.layers["PROFILE"]
    index = profile.fields().indexOf("side_floor")
    if damage == "field":
        profile.dataProvider().deleteAttributes([index])
        profile.updateFields()
    else:
        profile.dataProvider().changeAttributeValues({next(profile.getFeatures("side_floor > ''")).id(): {index: None}})
    with pytest.raises(InputError, match=r"side.floor"):
        run.stored().route("North")


@pytest.mark.parametrize(("units", "metres"), [("m", 1), ("ft", 0.3048)])
def test_easement_is_as_wide_as_the_swung_conductors_and_their_clearance(tmp_path, units, metres):
    run = beside_a_hill(tmp_path, units=units, EASEMENT=str(tmp_path / "easement.shp"))
    easement = QgsVectorLayer(run.outputs["EASEMENT"])
    assert easement.featureCount() == len(run.rows("SPANS"))
    for feature, span in zip(easement.getFeatures(), run.rows("SPANS")):
        width, shape = 2 * (4 + (span["sag"] * metres + 2) * math.sin(math.radians(45)) + 5), feature.geometry()
        assert (feature["width"] * metres, shape.boundingBox().height()) == pytest.approx((width, width), rel=1e-3)
        assert feature["area"] * metres**2 == pytest.approx(shape.area(), rel=2e-3)
        assert shape.isGeosValid()


def test_easement_of_a_layout_that_makes_no_sense_is_still_written(tmp_path):
    towers = land.layer(*((f"Point({x} 0)", "18") for x in (0, 300, 300)), ("Point(2000 -600)", "18"))
    run = spotted(tmp_path, algorithm="towerspotter:check", TOWERS=towers, EASEMENT="TEMPORARY_OUTPUT")
    assert run.outputs["EASEMENT"].featureCount() == len(run.rows("SPANS")) > 0


def test_total_adds_the_cost_of_length_and_has_its_own_rank(tmp_path):
    """A costly tower makes the short route's towers the dearer."""
    routes = files.routes({"Short": ((0, 0), (600, 0)), "Long": ((0, 300), (700, 300))})
    zone = land.layer((land.box(-9, -9, 9, 9), 50), field="cost", kind="double")
    run = spotted(tmp_path, ROUTE=routes, DEM=files.dem(tmp_path, files.level), COST_ZONES=zone, COST_PER_KM=1000)
    short, long = run.rows("SUMMARY")
    assert (short["line_cost"], long["line_cost"]) == pytest.approx((600, 700))
    assert (short["total"], long["total"]) == pytest.approx((short["cost"] + 600, long["cost"] + 700))
    assert [(row["rank"], row["total_rank"], row["saving"]) for row in (short, long)] == [(2, 1, None), (1, 2, None)]
    assert run.stored().route("Long").verdict.total == pytest.approx(long["total"])


def test_place_pin_and_the_runs_own_pins_come_back(tmp_path):
    run = spotted(tmp_path, "shp", FIXED_TOWERS=land.layer(("Point(300 0)", "S30"), field="tower"))
    towers = run.layers["OUTPUT"]
    towers.dataProvider().changeAttributeValues({2: {towers.fields().indexOf("place_pin"): 1}})
    saved = run.stored()
    saved.save_record(list(saved.routes()))
    again = SavedResult(QgsVectorLayer(towers.source()))
    pins = [(tower.pinned, tower.place_pinned) for tower in again.route("North").layout.towers[:4]]
    assert pins == [(False, False), (True, False), (False, True), (False, False)]
    assert again.recorded("North").run_pins == pytest.approx([300])


def test_record_keeps_the_conductors_name_and_the_route_as_drawn(tmp_path):
    run = spotted(tmp_path, DESIGN="us-138kv", ROUTE=files.routes(STRAIGHT))
    record, drawn = run.stored().record, DrawnRoute(((0.0, 0.0), (9.0, 9.0)), 950.0, 1, 4, 10.0, 20.0, 30.0)
    record = replace(record, routes=(replace(record.routes[0], drawn=drawn),))
    again = Record.from_text(record.to_text(None), None)
    assert (again.routes[0].drawn, again.fingerprints) == (drawn, record.fingerprints)
    assert again.design.conductor.type
    assert again.design.cost_per_km * 0.9 == pytest.approx(rows(run.layers["SUMMARY"])[0]["line_cost"])
