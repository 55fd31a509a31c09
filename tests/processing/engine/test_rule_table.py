"""No rule, key or column lacks its row."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

import tower_spotter
from tower_spotter.processing.engine import Conductor, Constants, Rules, TowerType
from tower_spotter.processing.engine.design_fields import settings_of
from tower_spotter.processing.engine.rule_table import COLD, RULES

ROOT = Path(tower_spotter.__file__).resolve().parent
LIMITS = [key for group in (Rules, TowerType) for key in settings_of(group) if key.startswith(("max_", "min_"))]


@pytest.mark.parametrize("group", [Rules, Constants, Conductor, TowerType])
def test_every_number_of_a_design_has_a_label_help_and_a_range(group):
    assert {field.name for field in fields(group) if field.type != "str"} == set(settings_of(group))
    assert all(s.label and s.help and s.low < s.high for s in settings_of(group).values())


@pytest.mark.parametrize("key", sorted(set(LIMITS) - {"max_angle"}))
def test_every_limit_has_a_remedy(key):
    assert RULES[key].needs
    assert RULES[key].furthest


def test_every_weight_rule_is_judged_on_the_cold_curve():
    assert {RULES[key].state for key in LIMITS if "weight" in key} == {COLD}


def test_every_rule_that_the_code_names_has_a_row():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "processing").rglob("*.py"))
    named = set(re.findall(r'(?:\b(?:ERROR|WARNING|severity),\s+|_limit\()"([a-z_]+)",', source))
    assert {"clearance", "max_wind_span", "off_route"} <= named
    assert named <= set(RULES)


def test_every_rule_is_in_the_manual():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8").partition("## Rule keys")[2].partition("\n## ")[0]
    assert [key for key in RULES if f"`{key}`" not in page] == []
