from dataclasses import replace

import pytest

from support.drawn import DESIGN
from tower_spotter.processing.documents.wording import for_client, has_preset_costs, route_title
from tower_spotter.processing.engine.files.design_file import preset


@pytest.mark.parametrize(
    ("message", "said"),
    [
        ("The unit is a guess; set DEM_UNITS to be sure.", "The unit is a guess."),
        ("3 crossings took 7 m (CROSSING_CLEARANCE).", "3 crossings took 7 m."),
        ("It has 67 angles; 31 would do. If it was traced, set STRAIGHT_TOLERANCE.", "It has 67 angles; 31 would do."),
        ("The span is over max_span.", "The span is over “Longest span”."),
        ("It stands on 'Lane; use with care' (A1, run 2).", "It stands on 'Lane; use with care' (A1, run 2)."),
        (
            "These heights look like levels: 412 m; if they are, set OBSTACLE_TOP_FIELD.",
            "These heights look like levels: 412 m.",
        ),
        ("It is a guess. Compare a level that you know, and set DEM_UNITS to be sure.", "It is a guess."),
        ("The ground is unknown; extend the DEM or fill its holes.", "The ground is unknown."),
        (
            "It is 9 m high; if it is the peak's, clearances are less: set TOWER_HEIGHT_OFFSET.",
            "It is 9 m high; if it is the peak's, clearances are less.",
        ),
        (
            "It is within a setback, and runs on; settled ground is assumed.",
            "It is within a setback, and runs on; settled ground is assumed.",
        ),
        ("The DEM has cells of 93 m. Choose a finer one.", "The terrain model has cells of 93 m."),
    ],
)
def test_a_client_reads_the_facts_without_advice_or_code_names(message, said):
    assert for_client(message) == said


def test_a_presets_costs_are_known_after_a_change_to_one_tower():
    shipped = preset("uk-275kv")
    first, *others = shipped.catalogue
    assert has_preset_costs(replace(shipped, catalogue=(replace(first, cost=1), *others)))
    assert not has_preset_costs(replace(shipped, catalogue=tuple(replace(t, cost=t.cost + 1) for t in others)))
    assert not has_preset_costs(DESIGN)


def test_a_route_that_has_only_a_number_takes_the_lines_name():
    titles = [route_title(*given) for given in (("0", "Mill", True), ("7", "Mill", False), ("East", "Mill", True))]
    assert titles == ["Mill", "Mill, route 7", "East"]
