import pytest

from tower_spotter.processing.engine.files.parse_numbers import POINT, take_apart
from tower_spotter.processing.engine.files.sheet_units import USUAL_UNITS, as_fixed_unit


# The factors are those of NIST Special Publication 811.
@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1.108 in", "mm", 28.1432),
        ('0.5"', "mm", 12.7),
        ("1 in²", "mm²", 645.16),
        ("1 lb/ft", "kg/km", 1488.164),
        ("1094 lbs per 1000 ft", "kg/km", 1094 * 1.488164),
        ("1.62 kg/m", "kg/km", 1620),
        ("1000 lbf", "kN", 4.448222),
        ("1000 kgf", "kN", 9.80665),
        ("74000 MPa", "GPa", 74),
        ("7000 kgf/mm2", "GPa", 68.64655),
        ("1e6 psi", "GPa", 6.894757),
        ("1 psf", "Pa", 47.88026),
        ("10e-6 /°F", "1/K", 18e-6),
        ("19.3 x 10-6", "1/K", 19.3e-6),
        ("10.5×10⁻⁶ /°F", "1/K", 18.9e-6),
        ("1 * 10^6 psi", "GPa", 6.894757),
        ("１５．５", "mm", 15.5),
        ("212 °F", "°C", 100),
        ("-40F", "°C", -40),
        ("75 ºC", "°C", 75),
        ("36 °F", "K", 20),
        ("100 lb", "kg", 45.35924),
    ],
)
def test_a_data_sheets_own_unit_is_converted(text, unit, value):
    assert as_fixed_unit(take_apart(text), unit).value(POINT) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("unit", USUAL_UNITS)
def test_every_unit_that_is_offered_is_read(unit):
    for other in USUAL_UNITS[unit].split(", "):
        assert as_fixed_unit(take_apart(f"2 {other}"), unit).value() != 2


@pytest.mark.parametrize(("text", "unit"), [("5 lbf", "mm"), ("795 kcmil", "mm²"), ("300 K", "°C"), ("5 in", "")])
def test_a_unit_of_another_quantity_is_refused(text, unit):
    with pytest.raises(ValueError, match="cannot be read"):
        as_fixed_unit(take_apart(text), unit)
