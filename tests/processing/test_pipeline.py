from dataclasses import replace

import pytest
from qgis.core import QgsGeometry

from support import files, land
from tower_spotter.processing.engine import Layout, Options, Pin, Tower, read_design
from tower_spotter.processing.engine.errors import Cancelled, RouteError
from tower_spotter.processing.engine.layout import Problem
from tower_spotter.processing.engine.progress import Progress
from tower_spotter.processing.pipeline import run_route, spot_route
from tower_spotter.processing.survey.route.routes import Route

pytestmark = pytest.mark.usefixtures("qgis_app")


def route():
    return Route("East", land.alignment(), (), QgsGeometry())


def surveyor(folder, **parameters):
    design = read_design(files.design_file(folder))
    return land.open_surveyor(files.dem(folder, files.level), design=design, **parameters)


def test_level_ground_gives_the_closed_form(tmp_path):
    """18 m towers clear spans of up to 350 m, so 1,000 m takes two of them between the terminals."""
    result = spot_route(route(), surveyor(tmp_path))
    assert [tower.type.name for tower in result.verdict.towers] == ["E18", "S18", "S18", "E18"]
    assert (result.name, result.verdict.status, result.verdict.cost) == ("East", "ok", 1000)


def test_pins_and_options_reach_the_search(tmp_path):
    result = spot_route(route(), surveyor(tmp_path), Options(tension_height=24), [Pin(333.0)])
    assert result.layout.towers[0].type.name == "E24"
    assert 333.0 in [tower.chainage for tower in result.layout.towers]


def test_a_layouts_own_notes_reach_the_result(tmp_path):
    note = Problem(0, 1000, "warning", "unproved", "A cheaper layout may exist.")
    layout = replace(spot_route(route(), surveyor(tmp_path)).layout, notes=(note,))
    result = run_route(route(), surveyor(tmp_path), lambda *_: (layout, ()))
    assert (result.notes, result.verdict.status) == ((note,), "ok")
    assert note in result.verdict.problems


def test_a_result_carries_the_warnings_about_its_inputs(tmp_path):
    result = spot_route(route(), surveyor(tmp_path, OBSTACLES=[land.layer("Point(500 0)")]))
    assert any("1 of 1 obstacles" in warning and "default height" in warning for warning in result.warnings)


@pytest.mark.parametrize("explain", [True, False])
def test_a_gap_is_diagnosed_only_if_asked(tmp_path, explain):
    lake = land.layer(land.box(295, -50, 705, 50))
    result = spot_route(route(), surveyor(tmp_path, NO_TOWER_ZONES=lake), explain=explain)
    assert (result.verdict.status, result.verdict.cost) == ("incomplete", None)
    assert any("no-tower" in problem.message for problem in result.verdict.errors) == explain


def test_towers_from_elsewhere_are_checked(tmp_path):
    opened = surveyor(tmp_path)
    terminal = next(tower for tower in opened.design.catalogue if tower.name == "E18")
    layout = Layout((Tower(0.0, terminal), Tower(1000.0, terminal)))
    result = run_route(route(), opened, lambda *_: (layout, ()))
    assert result.verdict.status == "violations"
    assert {"max_span", "clearance"} <= {problem.rule for problem in result.verdict.errors}


def test_an_unusable_route_fails_with_its_reason(tmp_path):
    def refuse(*_):
        raise RouteError("No such tower.")

    result = run_route(route(), surveyor(tmp_path), refuse)
    assert (result.verdict.status, result.layout) == ("error", None)
    assert [problem.message for problem in result.verdict.errors] == ["No such tower."]


def test_cancelling_is_no_failure_of_the_route(tmp_path):
    def cancel(fraction):
        if fraction > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        spot_route(route(), surveyor(tmp_path), progress=Progress(cancel))
