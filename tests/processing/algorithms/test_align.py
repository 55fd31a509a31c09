import math
import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingException
from shapely import wkt
from shapely.geometry import LineString, Point

from support import files, land
from support.results import Log, spotted
from tower_spotter.processing.routing.corridor import MAX_AREA

pytestmark = pytest.mark.usefixtures("provider")

STRAIGHT = ((0, 0), (1300, 0))
PEAKED = ((0, 0), (650, 300), (1300, 0))
PER_KM = 2000  # twenty towers, so that the shortest way is the cheapest


def aligned(folder, drawn=STRAIGHT, ground=files.level, **given):
    inputs = {"ROUTE": files.routes({"North": drawn}), "DEM": files.dem(folder, ground), "COST_PER_KM": PER_KM}
    return spotted(folder, algorithm="towerspotter:align", **{**inputs, **given})


def lines(run):
    geometries = [feature.geometry() for feature in run.layers["SUMMARY"].getFeatures()]
    return [LineString([(v.x() - land.EAST, v.y() - land.NORTH) for v in line.vertices()]) for line in geometries]


def sound_line(run):
    assert [row["status"] for row in run.rows("SUMMARY")] == ["ok"]
    return lines(run)[0]


def towers(run):
    points = [feature.geometry().vertexAt(0) for feature in run.layers["OUTPUT"].getFeatures()]
    return [Point(point.x() - land.EAST, point.y() - land.NORTH) for point in points]


def blockage(run):
    (problem,) = [row for row in run.rows("PROBLEMS") if row["rule"] == "blocked"]
    return problem


def test_on_level_ground_a_bend_is_straightened_and_the_saving_is_accounted_for(tmp_path):
    """Either way takes three towers between the ends; the drawn route's middle one is a tension tower, 200 dearer."""
    run = aligned(tmp_path, ((0, 0), (650, 80), (1300, 0)))
    assert list(sound_line(run).coords) == [(0, 0), (1300, 0)]
    on_length = PER_KM * (2 * math.hypot(650, 80) - 1300) / 1000
    (summary,) = run.rows("SUMMARY")
    assert [summary[key] for key in ("cost", "total", "saving")] == pytest.approx([1100, 3700, 200 + on_length])
    assert run.outputs["GRAND_TOTAL"] == pytest.approx(3700)
    assert run.stored().route("North").saving == pytest.approx((on_length, 300, -100))
    assert f"Route North saves {200 + on_length:.2f} EUR on the drawn route." in run.log.infos


def test_a_route_that_cannot_be_bettered_stays_as_drawn(tmp_path):
    run = aligned(tmp_path)
    assert (list(sound_line(run).coords), run.rows("SUMMARY")[0]["saving"]) == (list(STRAIGHT), 0)
    assert any("nothing cheaper was found" in line for line in run.log.infos)


@pytest.mark.parametrize(("units", "metres"), [("m", 1), ("ft", 0.3048)])
def test_a_corner_is_cut_as_far_as_the_corridor_allows(tmp_path, units, metres):
    """The corridor's inner corner lies 100 m / cos(half the turn) below the drawn one."""
    run = aligned(tmp_path, PEAKED, MAX_SHIFT=100 / metres, DESIGN_FILE=files.design_file(tmp_path, units))
    line, lowest = sound_line(run), 300 - 100 * math.hypot(650, 300) / 650
    assert LineString(PEAKED).buffer(100, 64).contains(line)
    assert line.length == pytest.approx(2 * math.hypot(650, lowest), abs=3)


def test_the_route_is_drawn_taut_round_a_no_line_zone(tmp_path):
    zone = "Polygon((450 -400,850 -400,650 90,450 -400))"
    run = aligned(tmp_path, MAX_SHIFT=200, NO_LINE_ZONES=land.layer(zone))
    assert not sound_line(run).intersects(wkt.loads(zone))
    assert sound_line(run).length == pytest.approx(2 * math.hypot(650, 90), abs=3)
    assert run.rows("SUMMARY")[0]["saving"] is None
    assert "Route North is sound, which the drawn route is not." in run.log.infos


def test_a_narrow_gate_is_found(tmp_path):
    walls = [land.box(600, -500, 700, 120), land.box(600, 128, 700, 500)]
    line = sound_line(aligned(tmp_path, MAX_SHIFT=300, NO_LINE_ZONES=land.layer(*walls)))
    assert not any(line.intersects(wkt.loads(wall)) for wall in walls)


def test_a_way_that_first_leads_away_from_the_end_is_found(tmp_path):
    pocket = "Polygon((-60 60,100 60,100 -60,-60 -60,-60 -50,90 -50,90 50,-60 50,-60 60))"
    catalogue = (*files.CATALOGUE, ("W18", "tension", 18, 500, 150))
    design = files.design_file(tmp_path, catalogue=catalogue)
    line = sound_line(aligned(tmp_path, MAX_SHIFT=250, NO_LINE_ZONES=land.layer(pocket), DESIGN_FILE=design))
    assert not line.intersects(wkt.loads(pocket))


@pytest.mark.parametrize(("cost_km", "avoided"), [(100, False), (20_000, True)])
def test_dear_land_is_avoided_only_if_that_pays(tmp_path, cost_km, avoided):
    """The way round takes an angle tower, 200 dearer; the way through is 122 m long."""
    zone = "Polygon((350 -400,950 -400,650 102,350 -400))"
    run = aligned(tmp_path, MAX_SHIFT=200, COST_ZONES=land.layer((zone, cost_km), field="cost_km", kind="double"))
    inside = sound_line(run).intersection(wkt.loads(zone)).length
    assert inside < 10 if avoided else inside == pytest.approx(122, abs=1)


def test_the_line_keeps_its_distance_from_obstacles_even_if_the_drawn_one_is_cheaper(tmp_path):
    house = land.box(640, -10, 660, 10)
    run = aligned(tmp_path, OBSTACLES=[land.layer((house, "3"))], OBSTACLE_DISTANCE=40)
    assert sound_line(run).distance(wkt.loads(house)) >= 40
    assert run.rows("SUMMARY")[0]["saving"] < 0
    assert any("more than the drawn route, which comes too near an obstacle" in line for line in run.log.infos)


def test_by_default_only_the_drawn_routes_own_obstacles_may_be_in_the_corridor(tmp_path):
    drawn, own, new = ((0, 0), (650, 80), (1300, 0)), land.box(60, -5, 70, 5), land.box(640, -20, 660, -10)
    run = aligned(tmp_path, drawn, OBSTACLES=[land.layer(own, new)])
    assert sound_line(run).distance(wkt.loads(own)) < 15 < sound_line(run).distance(wkt.loads(new))
    assert run.rows("SUMMARY")[0]["saving"] > 0
    assert any(warning.startswith("1 of 1 obstacles") for warning in run.log.warnings)
    assert len(sound_line(aligned(tmp_path, drawn, OBSTACLES=[land.layer(own, new)], OBSTACLE_DISTANCE=0)).coords) == 2


def test_no_angle_tower_stands_in_a_no_tower_zone_or_a_setback(tmp_path):
    zone, road = land.box(560, 100, 700, 400), "LineString(720 0, 720 500)"
    run = aligned(tmp_path, PEAKED, NO_TOWER_ZONES=land.layer(zone), CROSSINGS=[land.layer(road)])
    assert len(sound_line(run).coords) > 2
    assert not any(tower.intersects(wkt.loads(zone)) or tower.distance(wkt.loads(road)) < 20 for tower in towers(run))


def test_unknown_ground_is_not_crossed(tmp_path):
    run = aligned(tmp_path, ground=lambda x, y: np.where((abs(x - 650) < 50) & (y < 60), np.nan, 100.0), MAX_SHIFT=150)
    assert not sound_line(run).intersects(wkt.loads(land.box(600, -1000, 700, 60)))


def test_a_surface_model_is_gone_round(tmp_path):
    trees = files.dem(tmp_path, lambda x, y: np.where((abs(x - 650) < 50) & (y < 40), 145.0, 100.0), "dsm.tif")
    line = sound_line(aligned(tmp_path, SURFACE=trees, MAX_SHIFT=150))
    assert line.distance(wkt.loads(land.box(610, -1000, 690, 30))) >= 15


def test_fixed_towers_stay_and_a_suspension_tower_stays_in_line(tmp_path):
    drawn = ((0, 0), (400, 0), (900, 90), (1300, 0), (1900, 0))
    fixed = land.layer(("Point(650 45)", "T24"), ("Point(1600 0)", "S30"), field="tower")
    run = aligned(tmp_path, drawn, FIXED_TOWERS=fixed)
    placed = {row["tower"]: (point.x, point.y) for row, point in zip(run.rows(), towers(run))}
    assert (placed["T24"], placed["S30"]) == (pytest.approx((650, 45)), pytest.approx((1600, 0), abs=1e-6))
    assert len(sound_line(run).coords) < len(drawn)
    assert run.rows("SUMMARY")[0]["saving"] > 0


def test_a_route_that_crosses_itself_loses_its_loop(tmp_path):
    assert sound_line(aligned(tmp_path, ((0, 0), (700, 0), (700, 300), (400, 300), (400, -500)))).is_simple


def test_a_preset_on_hills_gives_the_same_sound_route_every_time_and_spot_agrees(tmp_path):
    def hills(x, y):
        return 100 + 25 * np.sin(x / 210) * np.cos(y / 160) + 0.2 * y

    first, second = (aligned(tmp_path, PEAKED, hills, DESIGN="uk-132kv", COST_PER_KM=None) for _ in range(2))
    assert first.stored().record.design.rules.has_blowout
    assert list(sound_line(first).coords) == list(sound_line(second).coords)
    assert first.rows("SUMMARY")[0]["saving"] > 0
    again = spotted(
        tmp_path, ROUTE=first.layers["SUMMARY"], ROUTE_ID=None, DEM=files.dem(tmp_path, hills), DESIGN="uk-132kv"
    )
    assert again.outputs["GRAND_TOTAL"] == pytest.approx(first.outputs["GRAND_TOTAL"])


def test_alternatives_pass_a_zone_on_either_side_and_are_ranked(tmp_path):
    zone = land.layer("Polygon((500 0,650 -160,800 0,650 100,500 0))")
    run = aligned(tmp_path, MAX_SHIFT=200, NO_LINE_ZONES=zone, ALTERNATIVES=2)
    assert [(row["route"], row["total_rank"]) for row in run.rows("SUMMARY")] == [
        ("North", 1),
        ("North alternative 2", 2),
    ]
    assert lines(run)[0].bounds[3] > 100
    assert lines(run)[1].bounds[1] < -160 or lines(run)[1].bounds[3] > 150


def test_no_alternative_is_dearer_than_the_drawn_route(tmp_path):
    run = aligned(tmp_path, ((0, 0), (700, 0)), ALTERNATIVES=2)
    assert len(run.rows("SUMMARY")) == 1
    assert any("found 1 of 2 routes" in line for line in run.log.infos)


def test_a_wall_across_the_corridor_is_placed_and_named_and_the_other_routes_finish(tmp_path):
    routes = files.routes({"Walled": STRAIGHT, "Free": ((0, 700), (600, 700)), "Dot": ((5, 5), (5, 5))})
    run = aligned(tmp_path, ROUTE=routes, NO_LINE_ZONES=land.layer(land.box(800, -300, 850, 300), name="Airfield"))
    statuses = {row["route"]: row["status"] for row in run.rows("SUMMARY")}
    assert statuses == {"Walled": "error", "Free": "ok", "Dot": "error"}
    problem = blockage(run)
    assert 770 < problem["from_ch"] <= 800 <= problem["to_ch"] < 1000
    assert re.search(r"blocked by a no-line zone \(.*Airfield.*\); raise MAX_SHIFT", problem["message"])
    assert {row["route"] for row in run.rows()} == {"Free"}


def test_unknown_ground_across_the_corridor_is_named(tmp_path):
    problem = blockage(aligned(tmp_path, ground=lambda x, y: np.where(abs(x - 650) < 50, np.nan, 100.0)))
    assert 560 < problem["from_ch"] <= 600
    assert "blocked by unknown ground" in problem["message"]


def test_an_end_whose_outer_conductor_is_over_unknown_ground_is_named(tmp_path):
    def ground(x, y):
        return np.where((x > 1300) & (abs(y - 10) > 10), np.nan, 100.0)

    design = files.design_file(tmp_path, side_offset=15)
    problem = blockage(aligned(tmp_path, ((0, 10), (1305, 10)), ground, DESIGN_FILE=design))
    assert problem["message"].startswith("The end cannot move, and has unknown ground under a conductor")
    assert problem["from_ch"] == pytest.approx(1305)


@pytest.mark.parametrize("shift", [100, 3000])
def test_a_bend_is_straightened_on_a_strip_of_terrain_that_ends_where_the_route_does(tmp_path, shift):
    def strip(x, y):
        return np.where((x > 0) & (x < 1300) & (y > -20) & (y < 60), 100.0, np.nan)

    run = aligned(tmp_path, ((1, 0), (650, 40), (1299, 0)), strip, MAX_SHIFT=shift)
    assert list(sound_line(run).coords) == [(1, 0), (1299, 0)]


def test_an_end_that_is_too_near_an_obstacle_is_named(tmp_path):
    problem = blockage(aligned(tmp_path, OBSTACLES=[land.layer("Point(1310 25)")], OBSTACLE_DISTANCE=30))
    assert problem["message"].startswith("The end cannot move, and is blocked by the 30 m to be kept from obstacles")


def test_a_lake_that_no_span_crosses_leaves_the_best_route_incomplete_with_its_reasons(tmp_path):
    run = aligned(tmp_path, NO_TOWER_ZONES=land.layer(land.box(400, -300, 900, 300)))
    assert [(row["status"], row["total"]) for row in run.rows("SUMMARY")] == [("incomplete", None)]
    assert blockage(run)["from_ch"] < 450 < 850 < blockage(run)["to_ch"]
    assert any("no-tower" in message for message in run.log.errors)


def test_a_ring_needs_fixed_towers(tmp_path):
    run = aligned(tmp_path, ((0, 0), (400, 0), (400, 400), (0, 0)))
    assert "ends where it starts" in blockage(run)["message"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"MAX_SHIFT": 0}, "no room to move"),
        ({"MAX_SHIFT": 5001}, "make it 5,000 m or less"),
        ({"OBSTACLE_DISTANCE": -1}, "OBSTACLE_DISTANCE is out of range"),
        ({"ALTERNATIVES": 0}, "ALTERNATIVES"),
        ({"ROUTE": ((0, 5000), (900, 5000))}, "blocked by unknown ground"),
    ],
)
def test_bad_input_is_refused(tmp_path, given, words):
    drawn = given.pop("ROUTE", STRAIGHT)
    with pytest.raises(QgsProcessingException, match=words):
        aligned(tmp_path, drawn, **given)


def test_too_large_a_corridor_is_refused_before_any_work_with_the_width_that_would_do(tmp_path):
    log = Log()
    with pytest.raises(QgsProcessingException) as refusal:
        aligned(tmp_path, ((0, 0), (0, 300_000)), MAX_SHIFT=2000, log=log)
    width = float(re.search(r"make it ([\d,]+) m or less", str(refusal.value))[1].replace(",", ""))
    assert log.progress() == 0
    assert 600_000 * width + math.pi * width**2 <= MAX_AREA < 600_000 * (width + 1) + math.pi * (width + 1) ** 2


@pytest.mark.parametrize("percent", [3, 30, 70])
def test_a_cancel_is_heard_at_once_and_writes_nothing(tmp_path, percent):
    log = Log()
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        aligned(tmp_path, PEAKED, log=log, suffix="gpkg")
    assert percent <= log.progress() < percent + 10
    assert not list(tmp_path.glob("*.gpkg"))


def test_a_design_without_a_cost_of_length_is_warned_of(tmp_path):
    run = aligned(tmp_path, ((0, 0), (300, 0)), COST_PER_KM=None)
    assert any("set COST_PER_KM" in warning for warning in run.log.warnings)


def test_it_has_spots_parameters_and_outputs_and_the_docs_name_the_rest():
    def names(algorithm):
        found = QgsApplication.processingRegistry().algorithmById(f"towerspotter:{algorithm}")
        return {d.name() for d in (*found.parameterDefinitions(), *found.outputDefinitions())}

    own = {"MAX_SHIFT", "OBSTACLE_DISTANCE", "ALTERNATIVES"}
    assert names("align") - names("spot") == own
    assert names("spot") - names("align") <= {"GROUND_PROFILE", "PROFILE_START"}
    docs = (Path(__file__).parents[3] / "docs" / "align.md").read_text(encoding="utf-8")
    assert own <= set(re.findall(r"`([A-Z_]+)`", docs))
