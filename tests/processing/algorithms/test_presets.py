from pathlib import Path

import pytest

import tower_spotter
from support.results import spotted
from tower_spotter.processing.engine.design_fields import values_of
from tower_spotter.processing.engine.files.design_file import PRESETS, preset, read_design

SAMPLE = Path(tower_spotter.__file__).parent / "resources" / "sample"
RELEASED = Path(__file__).resolve().parents[2] / "released" / "designs"


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_solves_the_sample(provider, tmp_path, name):
    run = spotted(
        tmp_path,
        DESIGN=name,
        ROUTE=str(SAMPLE / "route.geojson"),
        ROUTE_ID=None,
        DEM=str(SAMPLE / "dem.tif"),
        OBSTACLES=[str(SAMPLE / "buildings.geojson")],
        OBSTACLE_HEIGHT_UNITS="m",
        CROSSINGS=[str(SAMPLE / "roads.geojson"), str(SAMPLE / "river.geojson")],
    )
    assert {row["status"] for row in run.rows("SUMMARY")} == {"ok"}
    assert run.rows("PROBLEMS") == []


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_leaves_nothing_unchecked(name):
    design = preset(name)
    on_strings = bool(design.rules.insulator_length)
    assert design.caveats() == []
    assert design.cost_per_km > 0
    assert design.conductor.type
    assert (design.swing_case_at() is not None) == on_strings
    for tower in design.catalogue:
        assert None not in (tower.max_wind_span, tower.max_weight_span, tower.min_weight_span)
        assert tower.is_tension or (tower.max_angle > 0 and (tower.max_swing is not None) == on_strings)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.ini")), ids=lambda path: path.stem)
def test_a_released_preset_keeps_its_types_and_its_conductor(path):
    old, new = read_design(path), preset(path.stem)
    assert {(t.name, t.kind, t.height, t.cost) for t in old.catalogue} <= {
        (t.name, t.kind, t.height, t.cost) for t in new.catalogue
    }
    assert values_of(old.conductor, old.unit).items() <= values_of(new.conductor, new.unit).items()
