"""The table of side floors, and its text."""

import numpy as np
import pytest

from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.engine.side_floors import CAUSES, MAX_RADII, SideFloors, round_up

TABLE = SideFloors([1, 2, 4], [0, 10, 20], [[100, 101, 105], [102, 103, 104], [90, 90, 90]], [[0, 0, 3]] * 3)


def test_floors_are_straight_between_radii_and_level_beyond_the_reach():
    assert TABLE.at(0, np.array([0, 5, 17.5, 20, 99])).tolist() == [100, 100.5, 104, 105, 105]


def test_the_cause_is_that_of_the_next_radius():
    assert TABLE.causes_at([0, 0, 0], [10, 10.1, 99]) == [("left", "ground"), *[("right", "obstacle")] * 2]


def test_a_tower_between_two_near_rows_reads_both_and_elsewhere_nothing():
    floors, rows = TABLE.at_towers(np.array([0.0, 10, 18, 25, 40]), np.array([5.0, 10, 16, 18, 30]), 10.0)
    assert floors.tolist() == pytest.approx([np.nan, 101, 102.5, 103, np.nan], nan_ok=True)
    assert rows[1:4].tolist() == [0, 1, 1]


@pytest.mark.parametrize("level", [-899.0, 0.0, 8999.0])
def test_the_roughest_rows_come_back_exactly_from_texts_that_fit_a_shapefile(level):
    rng = np.random.default_rng(1)
    rises = rng.choice([0, 0.3, 7, 200], (50, MAX_RADII), p=[0.4, 0.4, 0.19, 0.01]) * rng.random((50, MAX_RADII))
    floors, causes = round_up(level + rises.cumsum(axis=1)), rng.integers(len(CAUSES), size=rises.shape)
    table = SideFloors(np.arange(50) * 2, np.linspace(0, 57, MAX_RADII), floors, causes)
    texts = table.to_texts(101)
    assert all(len(text) <= 254 and text.isascii() and not set(text) & set("\"',;<>&\\_ ") for text in texts[:100:2])
    again = SideFloors.from_texts(57, MAX_RADII, texts)
    for name in ("points", "radii", "floors", "causes"):
        assert np.array_equal(getattr(again, name), getattr(table, name))


def test_a_table_without_rows_comes_back():
    again = SideFloors.from_texts(20, 3, SideFloors([], [0, 10, 20], []).to_texts(4))
    assert (again.floors.shape, again.reach) == ((0, 3), 20)


def test_rounding_only_raises_and_starts_a_great_rise_early():
    rounded = round_up(np.array([[100.001, 100.0, 100.3, 100.3], [100, 100, 100, 150]]))
    assert rounded.tolist() == [[100.025, 100.025, 100.3, 100.3], [100, 100, 150 - 30.075, 150]]


@pytest.mark.parametrize("text", ["L4000:000", "L4000:", "4000:00", "L4000:00000000", "L4000:00é", "Lx:00", "L1:zz"])
def test_a_spoilt_text_is_refused(text):
    with pytest.raises(InputError, match="changed or cut short"):
        SideFloors.from_texts(20, 3, [text])


@pytest.mark.parametrize(
    ("points", "radii", "floors", "words"),
    [
        ([0], [0, 1, 3], [[1, 2, 3]], "equal steps"),
        ([1, 1], [0, 1], [[1, 2]] * 2, "ascending"),
        ([0], [0, 1], [[1, 2, 3]], "a level for each"),
        ([0], [0, 1], [[2, 1]], "never fall"),
        ([0], [0, 1], [[np.nan, 1]], "finite"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(points, radii, floors, words):
    with pytest.raises(InputError, match=words):
        SideFloors(points, radii, floors)
