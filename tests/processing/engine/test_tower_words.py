import pytest

from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.tower_words import kind_of, read_kind

WORDS = {
    "suspension": ["Suspension tower", "TANGENT", "Running angle", "intermediate pole"],
    "tension": ["tension", "Strain", "Angle", "angle tower", "anchor"],
    "terminal": ["terminal", "Dead-end", "dead end", "DEADEND", "termination"],
}


@pytest.mark.parametrize("kind", WORDS)
def test_the_usual_words_name_their_kind(kind):
    assert {kind_of(word) for word in WORDS[kind]} == {kind}


@pytest.mark.parametrize("word", ["", "tower", "lattice", "A30"])
def test_other_words_name_none(word):
    assert kind_of(word) is None


def test_a_misspelt_kind_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="'Tenson' is unknown; did you mean 'tension'"):
        read_kind("Tenson")
