import pytest
from hypothesis import given
from hypothesis import strategies as st

from tower_spotter.processing.engine.files.parse_numbers import (
    AmbiguousNumber,
    decimal_mark,
    parse_length,
    parse_number,
)
from tower_spotter.processing.engine.units import FOOT, METRE


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        (12, 12),
        (1.125, 1.125),
        (" 12,5 ", 12.5),
        (".5", 0.5),
        ("12.", 12),
        ("0,350", 0.35),
        ("1234.567", 1234.567),
        ("−7,5", -7.5),
        ("19,3e-6", 19.3e-6),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1.234.567", 1234567),
        ("1\u202f234,5", 1234.5),
        ("1’234", 1234),
        ("12,50,000", 1250000),
        ("£104,000", 104000),
        ("104.000 €", 104000),
        ("104.000,- €", 104000),
        ("Rs.500/-", 500),
        ("US$ 12.50", 12.5),
        ("-$40", -40),
        ("950 EUR", 950),
    ],
)
def test_numbers(cell, value):
    assert parse_number(cell) == value


@pytest.mark.parametrize(
    "cell",
    [None, True, "", "nan", float("nan"), "1e999", "12k", "1.2 M€", "2 MIO", "16-19", "16 19", "1,2,3", "(5)", "40 ft"],
)
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(ValueError, match="is not a number"):
        parse_number(cell)


@pytest.mark.parametrize(("cell", "as_point", "as_comma"), [("1.250", 1.25, 1250), ("1,250", 1250, 1.25)])
def test_three_digits_after_one_mark_need_evidence(cell, as_point, as_comma):
    with pytest.raises(AmbiguousNumber, match=r"write 1250 or 1\.2500"):
        parse_number(cell)
    assert parse_number(cell, decimal_mark([cell, "17.5", "tall", None])) == as_point
    assert parse_number(cell, decimal_mark([cell, "2.000.000"])) == as_comma
    assert decimal_mark([cell, "17.5", "17,5"]) is None


@pytest.mark.parametrize(
    ("cell", "bare", "metres"),
    [
        ("12", METRE, 12),
        (40, FOOT, 12.192),
        ("12,5", METRE, 12.5),
        ("12 m", FOOT, 12),
        ("12M", FOOT, 12),
        ("40 ft", METRE, 12.192),
        ("40'", METRE, 12.192),
        ("40′ 6″", METRE, 12.3444),
        ("12.500", METRE, 12.5),
    ],
)
def test_lengths(cell, bare, metres):
    assert parse_length(cell, bare) == pytest.approx(metres)


@pytest.mark.parametrize("cell", ["3 storeys", "tall", "12 yd", "<12", "12;15", "1,050 ft"])
def test_what_is_no_certain_length_is_refused(cell):
    with pytest.raises(ValueError, match=cell):
        parse_length(cell, METRE)


@given(st.integers(0, 10**11), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_amount_survives_any_locale(cents, marks):
    assert parse_number(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))) == cents / 100
