from pathlib import Path

import pytest

import tower_spotter
from support.results import spotted
from tower_spotter.processing.engine.files.design_file import PRESETS

SAMPLE = Path(tower_spotter.__file__).parent / "resources" / "sample"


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
