import pytest

from tower_spotter.processing.documents.dialog_words import in_dialog_words


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("If not, set DEM_UNITS.", "If not, set “Unit of the DEM's heights”."),
        ("Set EXTRA_TENSION=needed.", "Set “Tension towers between angle points” to needed."),
        ("The DEM's cells break min_span or max_swing.", "The DEM's cells break “Shortest span” or “Greatest swing”."),
        ("Add it under [rules] or set CORRIDOR.", "Add it in the design's rules or set “Corridor”."),
        ("Raise max_span (MAX_SPAN).", "Raise “Longest span”."),
    ],
)
def test_code_names_become_labels(provider, message, words):
    assert in_dialog_words(message) == words


@pytest.mark.parametrize(
    "message",
    [
        "The layer 'OBSTACLES' has no field 'max_span'.",
        "Open C:\\ROUTE\\SURFACE.tif.",
        "ROUTE 66 needs more clearance.",
    ],
)
def test_the_users_own_text_stays(provider, message):
    assert in_dialog_words(message) == message
