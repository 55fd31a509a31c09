import math
import re
import shutil
from pathlib import Path

import numpy as np
import processing
import pytest
from qgis.core import (
    NULL,
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsGui, QgsProcessingGui

from support import files, land
from support.results import KEYS, Log, rows, spotted

pytestmark = pytest.mark.usefixtures("provider")

ROOT = Path(__file__).parents[3]
STRAIGHT = {"Flat": ((0, 0), (1000, 0))}
OFF_THE_DEM = ((0, 5000), (1000, 5000))
DESIGNED_FIELDS = {
    "OUTPUT": "route section number chainage kind tower height ground angle cost fixed span_ahead wind_span wt_span "
    "wt_ratio status",
    "SPANS": "route section from_no to_no length sag c_hot c_cold margin margin_at governs status",
    "PROFILE": "route chainage ground floor source top crossing no_tower",
    "PROBLEMS": "route from_ch to_ch severity rule message",
    "SUMMARY": "route status length towers cost cost_km min_margin rank",
}


def level_run(folder, **given):
    """18 m towers clear spans of up to 350 m, so 1,000 m takes two of them between the terminals, evenly spaced."""
    return spotted(folder, **{"ROUTE": files.routes(STRAIGHT), "DEM": files.dem(folder, files.level), **given})


def column(rows, name):
    return [row[name] for row in rows]


def sag(span, constant=1400):
    return constant * (math.cosh(span / 2 / constant) - 1)


def test_layers_have_the_public_fields_and_geometries(tmp_path):
    run = spotted(tmp_path)
    for key, names in DESIGNED_FIELDS.items():
        own = run.layers[key].fields().names()
        assert own[: len(names.split())] == names.split()
        assert max(map(len, own)) <= 10
        assert run.layers[key].crs().authid() == land.UTM
    kinds = {key: QgsWkbTypes.displayString(layer.wkbType()) for key, layer in run.layers.items()}
    assert [kinds[key] for key in DESIGNED_FIELDS] == ["PointZ", "LineStringZ", "PointZ", "LineString", "LineString"]


@pytest.mark.parametrize(("units", "metres"), [("m", 1), ("ft", 0.3048)])
def test_level_ground_gives_the_closed_form_in_the_designs_unit(tmp_path, units, metres):
    run = level_run(tmp_path, DESIGN_FILE=files.design_file(tmp_path, units), REFINE=False)
    towers, spans = run.rows(), run.rows("SPANS")
    assert column(towers, "tower") == ["E18", "S18", "S18", "E18"]
    assert column(towers, "fixed") == ["end", "", "", "end"]
    lengths = np.array(column(spans, "length")) * metres
    assert sorted(lengths) == pytest.approx([330, 330, 340])
    assert np.array(column(spans, "sag")) * metres == pytest.approx([sag(span) for span in lengths])
    assert np.array(column(spans, "margin")) * metres == pytest.approx([11 - sag(span) for span in lengths], abs=0.02)
    assert towers[1]["wind_span"] * metres == pytest.approx(lengths[:2].mean())
    assert (towers[0]["height"] * metres, towers[-1]["span_ahead"]) == (pytest.approx(18), None)
    (summary,) = run.rows("SUMMARY")
    assert (summary["length"] * metres, summary["cost"], summary["cost_km"]) == pytest.approx((1000, 1000, 1000))
    assert [run.outputs[key] for key in ("TOTAL_COST", "TOWER_COUNT", "FAILED_ROUTES")] == [1000, 4, 0]

    for tower, feature in zip(towers, run.layers["OUTPUT"].getFeatures()):
        point = feature.geometry().vertexAt(0)
        assert (point.x() - land.EAST, point.z() * metres) == pytest.approx((tower["chainage"] * metres, 100))
    conductor = [vertex.z() * metres for vertex in next(run.layers["SPANS"].getFeatures()).geometry().vertices()]
    assert (conductor[0], min(conductor), conductor[-1]) == pytest.approx((118, 118 - sag(lengths[0]), 118))
    assert np.array(column(run.rows("PROFILE"), "floor")) * metres == pytest.approx(107)


def test_length_parameters_are_in_the_designs_unit(tmp_path):
    design = files.design_file(tmp_path, "ft")
    towers = level_run(tmp_path, DESIGN_FILE=design, SITE_STEP=100, REFINE=False, TENSION_HEIGHT=70).rows()
    assert [tower["chainage"] / 100 for tower in towers[:-1]] == pytest.approx([0, 11, 22])
    assert towers[0]["tower"] == "E24"


def test_angle_tower_turns_to_the_right(tmp_path):
    (tower,) = [row for row in spotted(tmp_path).rows() if row["fixed"] == "angle"]
    assert (tower["kind"], tower["section"]) == ("tension", 2)
    assert (tower["chainage"], tower["angle"]) == pytest.approx((1200, math.degrees(math.atan2(3, 4))))


def test_route_and_dem_are_enough_and_only_the_towers_are_made(tmp_path):
    outputs = processing.run("towerspotter:spot", {"ROUTE": files.routes(), "DEM": files.dem(tmp_path)})
    assert set(outputs) == {"OUTPUT", "TOTAL_COST", "GRAND_TOTAL", "TOWER_COUNT", "FAILED_ROUTES"}
    assert outputs["OUTPUT"].featureCount() == outputs["TOWER_COUNT"] > 4


def test_same_input_gives_the_very_same_features(tmp_path):
    first, second = spotted(tmp_path), spotted(tmp_path)
    assert all(first.rows(key) == second.rows(key) for key in KEYS)


def test_fixed_tower_is_pinned(tmp_path):
    fixed = land.layer(("Point(250 3)", "S24"), field="tower")
    (tower,) = [row for row in level_run(tmp_path, FIXED_TOWERS=fixed).rows() if row["pinned"]]
    assert (tower["chainage"], tower["tower"], tower["fixed"]) == (pytest.approx(250), "S24", "pinned")


def test_section_without_a_layout_is_named_and_the_other_is_solved(tmp_path):
    run = spotted(tmp_path, NO_TOWER_ZONES=land.layer(land.box(300, -50, 800, 50)))
    (summary,) = run.rows("SUMMARY")
    assert [summary[name] for name in ("status", "cost", "cost_km", "rank")] == ["incomplete", None, None, None]
    assert (run.outputs["TOTAL_COST"], run.outputs["FAILED_ROUTES"]) == (None, 1)
    problem = next(row for row in run.rows("PROBLEMS") if row["severity"] == "error")
    assert 200 < problem["from_ch"] <= 300 < 800 <= problem["to_ch"] < 900
    assert f"Route North: {problem['message']}" in run.log.errors
    assert sum(column(run.rows("SPANS"), "length")) == pytest.approx(1000)


def test_unknown_ground_is_null_and_never_zero(tmp_path):
    holed = files.dem(tmp_path, lambda x, y: np.where(abs(x - 500) < 60, np.nan, 100.0))
    run = spotted(tmp_path, "gpkg", DEM=holed)
    unknown = [row for row in run.rows("PROFILE") if 450 < row["chainage"] < 550 or row["ground"] is None]
    assert {(row["ground"], row["floor"], row["source"]) for row in unknown} == {(None, None, None)}
    assert {round(f.geometry().vertexAt(0).z()) for f in run.layers["PROFILE"].getFeatures()} == {100, -9999}
    assert run.rows("SUMMARY")[0]["status"] == "incomplete"


def test_failed_routes_are_reported_while_the_rest_are_ranked(tmp_path):
    named = {
        "Long": ((0, 100), (2000, 100)),
        "Away": OFF_THE_DEM,
        "Short": ((0, 200), (1000, 200)),
        "Dot": ((5, 5), (5, 5)),
        "Twin": ((0, 300), (1000, 300)),
        "Pinned": ((0, 600), (1000, 600)),
    }
    run = level_run(
        tmp_path, ROUTE=files.routes(named), FIXED_TOWERS=land.layer(("Point(300 600)", "X"), field="tower")
    )
    summary = {row["route"]: row for row in run.rows("SUMMARY")}
    assert {name: (row["status"], row["rank"]) for name, row in summary.items()} == {
        "Long": ("ok", 3),
        "Away": ("incomplete", None),
        "Short": ("ok", 1),
        "Dot": ("error", None),
        "Twin": ("ok", 1),
        "Pinned": ("error", None),
    }
    assert {row["route"] for row in run.rows("PROBLEMS") if row["severity"] == "error"} == {"Away", "Dot", "Pinned"}
    assert (run.outputs["TOTAL_COST"], run.outputs["FAILED_ROUTES"]) == (1300 + 1000 + 1000, 3)
    assert any("TOTAL_COST covers only 3 of the 6 routes" in warning for warning in run.log.warnings)


def test_progress_covers_all_routes_and_never_goes_back(tmp_path):
    log, seen = Log(), []
    log.progressChanged.connect(lambda percent: seen.append((percent, len(log.infos))))
    spotted(tmp_path, log=log, ROUTE=files.routes({str(y): ((0, y), (2000, y)) for y in range(0, 400, 100)}))
    percents = [percent for percent, _ in seen]
    assert percents == sorted(percents)
    assert percents[-1] == 100
    second = next(i for i, line in enumerate(log.infos) if line.startswith("Route 100"))
    assert 25 < max(percent for percent, lines in seen if lines <= second) <= 50


def test_selected_routes_only(tmp_path, qgis_new_project):
    routes = QgsProject.instance().addMapLayer(files.routes({"North": files.BENT, **STRAIGHT}))
    routes.selectByIds([2])
    run = spotted(tmp_path, ROUTE=QgsProcessingFeatureSourceDefinition(routes.id(), True))
    assert column(run.rows("SUMMARY"), "route") == ["Flat"]


def test_run_wide_warning_reaches_log_record_and_report(tmp_path):
    run = spotted(tmp_path, OBSTACLES=[land.layer(land.box(500, -5, 510, 5))], REPORT=str(tmp_path / "report.html"))
    (warning,) = [text for text in run.log.warnings if "default height" in text]
    assert warning in run.stored().warnings
    assert warning in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"SITE_STEP": 0}, "SITE_STEP must be greater than zero"),
        ({"SITE_STEP": 0.001}, "SITE_STEP"),
        ({"MIN_SPAN": 500}, "min_span .* is over max_span"),
        ({"TENSION_HEIGHT": 90}, "TENSION_HEIGHT"),
        ({"ROUTE_ID": "nmae"}, "did you mean 'name'"),
        ({"DESIGN_FILE": "nowhere.ini"}, "nowhere.ini"),
    ],
)
def test_wrong_input_is_one_sentence(tmp_path, given, words):
    with pytest.raises(QgsProcessingException, match=words) as refusal:
        spotted(tmp_path, **given)
    assert "\n" not in str(refusal.value)


def test_run_fails_when_no_route_has_ground(tmp_path):
    with pytest.raises(QgsProcessingException, match="no ground under any route"):
        spotted(tmp_path, ROUTE=files.routes({"Away": OFF_THE_DEM}))


def test_dialog_is_short_and_every_parameter_has_help():
    algorithm = QgsApplication.processingRegistry().algorithmById("towerspotter:spot")
    flags, definitions = QgsProcessingParameterDefinition.Flag, algorithm.parameterDefinitions()
    assert all(definition.help() for definition in definitions)
    required = [d.name() for d in definitions if not d.flags() & flags.FlagOptional and d.defaultValue() is None]
    assert required == ["ROUTE"]  # and the ground, from a DEM or a levelled profile
    assert sum(not (d.flags() & flags.FlagAdvanced or d.isDestination()) for d in definitions) <= 8
    assert {d.name() for d in definitions if d.isDestination() and not d.createByDefault()} == {"RESULT", "EASEMENT"}
    assert not algorithm.icon().pixmap(16).isNull()


def test_docs_name_every_parameter_output_and_field(tmp_path):
    algorithm = QgsApplication.processingRegistry().algorithmById("towerspotter:spot")
    names = {d.name() for d in (*algorithm.parameterDefinitions(), *algorithm.outputDefinitions())}
    assert names == set(re.findall(r"`([A-Z_]+)`", (ROOT / "docs" / "spot.md").read_text(encoding="utf-8")))
    fields = {name for layer in spotted(tmp_path).layers.values() for name in layer.fields().names()}
    assert fields <= set(re.findall(r"`(\w+)`", (ROOT / "docs" / "results.md").read_text(encoding="utf-8")))


def test_example_in_the_docs_runs_on_the_sample(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(ROOT / "resources" / "sample", tmp_path / "sample"))
    exec(re.search(r"```python(.*?)```", (ROOT / "docs" / "spot.md").read_text(encoding="utf-8"), re.DOTALL)[1], {})
    towers = rows(QgsVectorLayer("towers.gpkg"))
    assert capsys.readouterr().out == f"{len(towers)} {sum(column(towers, 'cost'))}\n"


@pytest.mark.parametrize("name", ["ROUTE_ID", "CATALOGUE", "DESIGN_FILE", "OBSTACLE_HEIGHT_FIELD", "MAX_SPAN"])
def test_a_null_parameter_is_an_empty_one(tmp_path, name):
    given = {"ROUTE": files.routes(), "DEM": files.dem(tmp_path), "OUTPUT": "memory:"}
    empty, null = (processing.run("towerspotter:spot", {**given, **more}) for more in ({}, {name: NULL}))
    assert null["TOTAL_COST"] == empty["TOTAL_COST"] > 0


@pytest.mark.parametrize(("field", "offered"), [("name", "name"), ("Name", "Name"), ("owner", "")])
def test_a_dialog_offers_the_name_field_but_a_script_keeps_the_feature_id(tmp_path, field, offered):
    routes = files.saved(land.layer((files.line(files.BENT), "North"), field=field), tmp_path / "routes.gpkg")
    algorithm = QgsApplication.processingRegistry().algorithmById("towerspotter:spot")
    registry, context = QgsGui.processingGuiRegistry(), QgsProcessingContext()
    wrappers = [
        registry.createParameterWidgetWrapper(algorithm.parameterDefinition(name), QgsProcessingGui.WidgetType.Standard)
        for name in ("ROUTE", "ROUTE_ID")
    ]
    _widgets = [wrapper.createWrappedWidget(context) for wrapper in wrappers]
    wrappers[0].setParameterValue(routes, context)
    wrappers[1].postInitialize(wrappers)
    assert (wrappers[1].parameterValue() or "") == offered
    assert column(spotted(tmp_path, ROUTE=routes, ROUTE_ID=None).rows("SUMMARY"), "route") == ["1"]


def test_what_a_design_leaves_unchecked_reaches_the_log_the_record_and_the_report(tmp_path):
    run = spotted(tmp_path, REPORT=str(tmp_path / "report.html"))
    for texts in (run.log.warnings, run.stored().record.warnings, [(tmp_path / "report.html").read_text()]):
        assert sum(text.count("a conductor may come too near to a slope") for text in texts) == 1


def test_the_grand_total_adds_the_cost_of_length_and_the_log_ranks_by_it(tmp_path):
    """Both routes take the same towers, at 1,000."""
    routes = files.routes({"Long": ((0, 0), (1000, 0)), "Short": ((0, 100), (900, 100))})
    run = level_run(tmp_path, ROUTE=routes, COST_PER_KM=500)
    assert [run.outputs["TOTAL_COST"], run.outputs["GRAND_TOTAL"]] == pytest.approx([2000, 2000 + 1.9 * 500])
    assert "2 of 2 routes are ok. The cheapest is Short, at 1,450 EUR with the cost of length." in run.log.infos
