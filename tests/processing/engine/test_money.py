"""Costs in rupees and in millions."""

import pytest

from tower_spotter.processing.engine import Constants, Design, Rules, TowerType
from tower_spotter.processing.engine.money import cost_difference, format_money


def priced(cost):
    types = TowerType("S", "suspension", 20, cost), TowerType("T", "terminal", 20, 3 * cost)
    return Design(Rules(7, 400), types, Constants(1400), currency="EUR")


@pytest.mark.parametrize(
    ("cheapest", "amount", "text"),
    [(0.104, 0.104, "0.104 EUR"), (104, 1040.25, "1,040.25 EUR"), (104_000, 4_388_700.4, "4,388,700 EUR")],
)
def test_an_amount_is_shown_as_finely_as_the_cheapest_tower_needs(cheapest, amount, text):
    assert format_money(amount, priced(cheapest)) == text


def test_only_costs_that_read_the_same_are_the_same():
    assert cost_difference(0.1 + 0.2, 0.3, priced(0.104)) == 0
    assert cost_difference(2.38, 2.0, priced(0.104)) == 0.38
