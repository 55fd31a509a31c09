import math

import pytest

from tower_spotter.processing.engine.conductor_library import LIBRARY, data_sheet
from tower_spotter.processing.engine.errors import InputError

# Diameter, area, mass and strength: EN 50182, and for Drake CIGRE Technical Brochure 324, both at second hand.
PUBLISHED = {
    "Lynx": (19.5, 226.2, 841.6, 79.97),
    "Zebra": (28.6, 484.5, 1620.8, 131.92),
    "Moose": (31.8, 597.0, 1997.3, 159.92),
    "Drake": (28.1, 468.6, 1628, 140),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_library_agrees_with_published_figures(name):
    sheet = data_sheet(name)
    figures = [sheet[key] for key in ("diameter_mm", "area_mm2", "mass_kg_per_km", "rated_strength_kn")]
    assert figures == pytest.approx(PUBLISHED[name], rel=0.01)


def test_modulus_and_expansion_are_those_of_drakes_brochure():
    assert (data_sheet("Drake")["modulus_gpa"], data_sheet("Drake")["expansion_per_k"]) == pytest.approx(
        (74, 18.84e-6), rel=0.01
    )


@pytest.mark.parametrize("name", LIBRARY)
def test_round_wires_fill_about_three_quarters_of_the_circle(name):
    sheet = data_sheet(name)
    assert 0.74 < sheet["area_mm2"] / (math.pi / 4 * sheet["diameter_mm"] ** 2) < 0.79


@pytest.mark.parametrize("name", ["zebra", "ZEBRA", "ACSR Zebra", "zebra acsr"])
def test_a_name_may_be_in_any_case(name):
    assert data_sheet(name) == data_sheet("Zebra")


def test_an_unknown_name_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="did you mean 'Zebra'"):
        data_sheet("zebbra")
