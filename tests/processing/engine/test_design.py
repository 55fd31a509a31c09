import re
from dataclasses import replace

import pytest

from tower_spotter.processing.engine.conductor import Constants
from tower_spotter.processing.engine.design import TENSION, TERMINAL, Design, Rules, TowerType, at_least
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.files.design_file import preset

S = TowerType("S", "suspension", 20, 1)
A30, A60 = TowerType("A30", "tension", 20, 2, 30), TowerType("A60", "tension", 24, 3, 60)
DESIGN = Design(Rules(clearance=7, max_span=400, min_span=150), (A60, S, A30), Constants(1400, 1800))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"min_span": 401}, "min_span (401 m) is over max_span (400 m)"),
        ({"max_double_span": 299}, "Twice min_span (150 m) is over max_double_span"),
        ({"max_section": 100}, "is over max_section"),
        ({"clearance": -1}, "clearance is -1 m"),
        ({"max_span": float("nan")}, "max_span is nan"),
        ({"catenary": 2000}, "catenary_cold (1,800 m) is below catenary (2,000 m)"),
        ({"maxspan": 1}, "did you mean 'max_span'?"),
    ],
)
def test_rules_that_contradict_themselves(values, words):
    with pytest.raises(InputError, match=re.escape(words)):
        DESIGN.with_values(values)


@pytest.mark.parametrize(
    ("catalogue", "words"),
    [
        ((A30, A60), "no suspension tower"),
        ((S,), "no tension or terminal tower"),
        ((S, A30, replace(A60, name="A30")), "2 towers with the name 'A30'"),
        ((S, replace(A30, max_angle=None)), "Tower 'A30': max_angle is empty"),
        ((replace(S, min_weight_span=300, max_weight_span=200), A30), "min_weight_span is over max_weight_span"),
        ((A30, *(replace(S, name=str(n)) for n in range(1000))), "1,001 rows"),
    ],
)
def test_catalogues_that_cannot_serve(catalogue, words):
    with pytest.raises(InputError, match=words):
        replace(DESIGN, catalogue=catalogue)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"everyday_tension_pct": 120}, "everyday_tension_pct is 120"),
        ({"wind_pa": 9000, "max_tension_pct": None}, "loaded tension of .* is over rated_strength_kn"),
        ({"load_temperature_c": None}, "lacks load_temperature_c"),
        ({"cold_temperature_c": 30}, "cold_temperature_c is above"),
        ({"hot_temperature_c": 0}, "hot_temperature_c is below"),
        ({"expansion_per_k": 19.3}, "expansion_per_k is 19.3"),
        ({"ruling_span": None}, "lack ruling_span"),
    ],
)
def test_conductors_that_contradict_themselves(values, words):
    design = preset("uk-275kv")
    with pytest.raises(InputError, match=words):
        replace(design, conductor=replace(design.conductor, **values))


def test_a_given_constant_wins_over_the_conductors_at_every_span():
    design = preset("uk-275kv")
    assert design.constants_at(200)[0] < design.constants_at(400)[0]
    assert design.with_values({"catenary": 900}).constants_at(200) == (900, design.constants_at(200)[1])


def test_the_order_of_rows_does_not_matter():
    assert replace(DESIGN, catalogue=(S, A30, A60)) == DESIGN


def test_which_types_may_stand_where():
    assert DESIGN.towers_of(TENSION, -30) == [A30, A60]
    assert DESIGN.towers_of(TENSION, 30.1) == DESIGN.towers_of(TERMINAL) == [A60]
    assert [at_least([A30, A60], height) for height in (20, 20.1, 25)] == [[A30], [A60], []]
