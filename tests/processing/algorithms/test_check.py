"""towerspotter:check, through processing.run."""

import math
from itertools import zip_longest
from pathlib import Path

import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

import tower_spotter
from support import files
from support.haste import search_in_haste
from support.lines import ORIGIN, UTM, line, point, reprojected, scratch
from support.results import rows, spotted

pytestmark = pytest.mark.usefixtures("provider")
RING = ((0, -500), (700, -800), (1400, -500), (1600, 0), (1400, 500), (700, 800), (0, 500), (-150, 0), (0, -500))
STRAIGHT = {"Straight": ((0, 0), (900, 0))}
EVEN = [(600, 0), (0, 0), (900, 0), (300, 0)]
EVEN_COST = 2 * 400 + 2 * 100  # of the lowest towers: 18 m, less 8.04 m of sag, clears 7 m


def checked(folder, **given):
    return spotted(folder, algorithm="towerspotter:check", **given)


def on_level_ground(folder, places=EVEN, route=STRAIGHT, **given):
    towers = scratch(*(point(*place) for place in places), kind="Point")
    given = {"TOWERS": towers, "TOWER_HEIGHT": 18, **given}
    return checked(folder, ROUTE=files.routes(route), DEM=files.dem(folder, files.level), **given)


def problems(run):
    return [(row["severity"], row["rule"], round(row["from_ch"])) for row in run.rows("PROBLEMS")]


def comparison(run):
    return next(words for words in run.log.infos if "the optimum costs" in words)


def figures(row):
    """A shapefile cannot tell empty text from NULL, and the stamp is the run's own."""
    return {name: value for name, value in row.items() if name != "stamp" and value not in ("", None)}


def assert_same(one, other):
    for key in ("OUTPUT", "SPANS", "PROBLEMS", "SUMMARY"):
        for ours, theirs in zip_longest(one.rows(key), other.rows(key)):
            assert figures(ours) == pytest.approx(figures(theirs), abs=2e-3)


@pytest.mark.parametrize(
    ("route", "units", "suffix"),
    [
        pytest.param({"North": files.BENT}, "m", None, id="scratch layers"),
        pytest.param({"North": files.BENT}, "ft", "shp", id="feet, in a shapefile"),
        pytest.param({"Ring": RING}, "m", "gpkg", id="ring"),
        pytest.param({"A": files.BENT, "B": ((0, 0), (2000, 10))}, "m", "geojson", id="two routes on one corridor"),
    ],
)
def test_our_own_result_checks_identically_and_is_the_optimum(tmp_path, route, units, suffix):
    given = {"ROUTE": files.routes(route), "DESIGN_FILE": files.design_file(tmp_path, units)}
    spot = spotted(tmp_path, suffix, **given)
    check = checked(tmp_path, TOWERS=spot.layers["OUTPUT"], COMPARE=True, **given)
    assert_same(check, spot)
    assert (check.outputs["VIOLATIONS"], check.outputs["FAILED_ROUTES"]) == (0, 0)
    assert check.outputs["OPTIMUM_COST"] == check.outputs["TOTAL_COST"] == spot.outputs["TOTAL_COST"]
    assert comparison(check).endswith("the same as these towers.")


def test_our_own_result_in_degrees_with_a_pinned_tower(tmp_path):
    degrees = reprojected(ORIGIN + files.BENT, UTM, "EPSG:4326")
    route = scratch((files.line(degrees), "North"), crs="EPSG:4326", fields=["name:string"])
    spot = spotted(tmp_path, "gpkg", ROUTE=route, FIXED_TOWERS=scratch(point(47, 0), kind="Point"))
    assert spot.rows()[1]["fixed"] == "pinned"
    check = checked(tmp_path, ROUTE=route, TOWERS=spot.layers["OUTPUT"], COMPARE=True)
    assert_same(check, spot)
    assert check.outputs["OPTIMUM_COST"] == spot.outputs["TOTAL_COST"]


def test_a_design_made_by_hand(tmp_path):
    run = on_level_ground(tmp_path)
    assert [(row["chainage"], row["tower"]) for row in run.rows()] == [
        (0, "E18"),
        (300, "S18"),
        (600, "S18"),
        (900, "E18"),
    ]
    margin = 18 - 7 - 1400 * (math.cosh(150 / 1400) - 1)
    assert [row["margin"] for row in run.rows("SPANS")] == pytest.approx([margin] * 3, abs=0.001)
    assert [run.outputs[key] for key in ("TOTAL_COST", "VIOLATIONS", "OPTIMUM_COST")] == [EVEN_COST, 0, None]


def test_heights_to_the_peak_are_checked_as_they_are_and_priced_at_the_next_one_up(tmp_path):
    towers = scratch(*((point(*place), "25,0 m") for place in EVEN), kind="Point", fields=["peak:string"])
    run = on_level_ground(tmp_path, TOWERS=towers, TOWER_HEIGHT=None, TOWER_HEIGHT_FIELD="peak", TOWER_HEIGHT_OFFSET=10)
    assert {row["height"] for row in run.rows()} == {15}
    assert problems(run) == [("error", "clearance", start) for start in (0, 300, 600)]
    assert (run.outputs["TOTAL_COST"], run.outputs["VIOLATIONS"]) == (EVEN_COST, 3)
    assert [(row["status"], row["rank"]) for row in run.rows("SUMMARY")] == [("violations", None)]
    assert [span.margin for span in run.stored().route("Straight").verdict.spans] == pytest.approx(
        [-0.043] * 3, abs=1e-3
    )


def test_compare_says_what_the_optimum_would_save(tmp_path):
    """Spans of at most 400 m need two towers in 900 m, and the cheapest two will do."""
    report = tmp_path / "report.html"
    run = on_level_ground(tmp_path, [(x, 0) for x in range(0, 901, 225)], COMPARE=True, REPORT=str(report))
    assert (run.outputs["TOTAL_COST"], run.outputs["OPTIMUM_COST"]) == (EVEN_COST + 100, EVEN_COST)
    assert comparison(run) == "Route Straight: the optimum costs 1,000 EUR, which would save 100 EUR (9.1 %)."
    assert "The optimum costs 1,000 EUR" in report.read_text()


def test_compare_claims_no_saving_for_cheap_towers_that_break_rules(tmp_path):
    run = on_level_ground(tmp_path, [(0, 0), (450, 0), (900, 0)], COMPARE=True)
    assert comparison(run).endswith("100 EUR more than these towers; they break rules.")


def test_towers_are_still_judged_where_there_is_no_optimum(tmp_path):
    run = on_level_ground(tmp_path, COMPARE=True, CLEARANCE=35)
    assert (run.outputs["OPTIMUM_COST"], run.outputs["VIOLATIONS"]) == (None, 3)
    assert ("warning", "compare", 0) in problems(run)


def test_a_tower_far_off_and_an_angle_point_without_a_tower_are_reported(tmp_path):
    places = [(0, 0), (300, 0), (550, 300), (520, 0), (680, -60), (840, -180)]
    run = on_level_ground(tmp_path, places, {"Bent": ((0, 0), (600, 0), (840, -180))})
    assert problems(run) == [("warning", "off_route", 550), ("error", "angle_point", 600)]
    assert any("left out 1 of 6 points" in warning for warning in run.log.warnings)


def test_a_route_without_towers_is_incomplete_and_leaves_the_other(tmp_path):
    run = on_level_ground(tmp_path, route={**STRAIGHT, "Bare": ((0, 500), (900, 500))}, COMPARE=True)
    assert any("cover different routes" in warning for warning in run.log.warnings)
    assert [(row["status"], row["cost"]) for row in run.rows("SUMMARY")] == [("ok", EVEN_COST), ("incomplete", None)]
    assert [row["message"][:18] for row in run.rows("PROBLEMS")] == ["No point of TOWERS"]


def test_fixed_towers_pin_those_that_stand_there_and_miss_those_that_do_not(tmp_path):
    run = on_level_ground(tmp_path, FIXED_TOWERS=scratch(point(300.5, 0), point(450, 0), kind="Point"))
    assert [row["fixed"] for row in run.rows()] == ["end", "pinned", "", "end"]
    assert problems(run) == [("error", "fixed_tower", 450)]


def test_selected_features_only(tmp_path):
    routes = scratch((line((0, 9), (5000, 9)), "No"), (line((0, 0), (900, 0)), "Yes"), fields=["name:string"])
    towers = scratch(*(point(*place) for place in [*EVEN, (310, 0)]), kind="Point")
    QgsProject.instance().addMapLayers([routes, towers])
    routes.selectByIds([2])
    towers.selectByIds([1, 2, 3, 4])
    route, chosen = (QgsProcessingFeatureSourceDefinition(layer.id(), True) for layer in (routes, towers))
    run = checked(tmp_path, ROUTE=route, TOWERS=chosen, TOWER_HEIGHT=18, DEM=files.dem(tmp_path, files.level))
    QgsProject.instance().clear()
    assert [(row["route"], row["status"], row["towers"]) for row in run.rows("SUMMARY")] == [("Yes", "ok", 4)]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"TOWER_HEIGHT": None}, "set TOWER_HEIGHT_FIELD or TOWER_HEIGHT"),
        ({"TOWER_HEIGHT": -3}, "height is -3 m"),
        ({"SNAP_DISTANCE": -1}, "SNAP_DISTANCE is -1 m"),
        ({"COMPARE": True, "SITE_STEP": 0.001}, "SITE_STEP"),
    ],
)
def test_wrong_input_gets_one_sentence(tmp_path, given, words):
    with pytest.raises(QgsProcessingException, match=words) as error:
        on_level_ground(tmp_path, **given)
    assert "Traceback" not in str(error.value)


def test_the_towers_are_never_written_over(tmp_path):
    path = files.saved(scratch(*(point(*place) for place in EVEN), kind="Point"), tmp_path / "towers.gpkg")
    with pytest.raises(QgsProcessingException, match="the input TOWERS"):
        on_level_ground(tmp_path, TOWERS=path, OUTPUT=path)


def test_the_documented_example(tmp_path, monkeypatch):
    page = (Path(tower_spotter.__file__).resolve().parent / "docs" / "check.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    files.dem(tmp_path, files.level)
    files.saved(files.routes(STRAIGHT), tmp_path / "route.gpkg")
    towers = scratch(*((point(*place), 36.0) for place in EVEN), kind="Point", fields=["peak:double"])
    files.saved(towers, tmp_path / "built.gpkg")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["result"]["VIOLATIONS"] == 0
    assert names["result"]["OPTIMUM_COST"] < names["result"]["TOTAL_COST"]
    assert [row["height"] for row in rows(QgsVectorLayer("checked.gpkg"))] == [24] * 4


def test_compare_warns_where_its_search_is_not_a_proof(tmp_path, monkeypatch):
    search_in_haste(monkeypatch)
    run = on_level_ground(tmp_path, COMPARE=True)
    assert run.outputs["OPTIMUM_COST"] == EVEN_COST
    assert ("warning", "unproved", 0) in problems(run)
    assert any(row["message"].startswith("In the search to compare with, 0 to 900 m") for row in run.rows("PROBLEMS"))
