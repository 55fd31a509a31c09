import pytest

from tower_spotter.processing.engine.files.headings import split_heading


@pytest.mark.parametrize(
    ("heading", "letters", "unit"),
    [
        ("Max. angle (°)", "maxangle", "°"),
        ("height_ft", "height", "ft"),
        ("HeightFt", "height", "ft"),
        ("HEIGHTFT", "height", "ft"),
        ("heightfeet", "height", "feet"),
        ("ft_height", "height", "ft"),
        ("height_ft_agl", "heightagl", "ft"),
        ("height_us_ft", "height", "us-ft"),
        ("chainage_km", "chainage", "km"),
        ("Price GBP", "price", "GBP"),
        *((word, word, "") for word in ("shaft", "left", "bottom", "ft", "m", "uplift")),
    ],
)
def test_a_heading_is_split_into_its_letters_and_its_unit(heading, letters, unit):
    assert split_heading(heading) == (letters, unit)
