"""A straight with too many ways across is swept in haste: its layout is sound, but carries a warning."""

from dataclasses import replace

import pytest

from support.ground import CATALOGUE, design, hills
from tower_spotter.processing.engine import Options, Pin, check, spot
from tower_spotter.processing.engine.search import effort

OPTIONS = Options(site_step=20, extra_tension="cheaper", refine=False)
TIGHT = design([t if t.is_tension else replace(t, max_weight_span=430) for t in CATALOGUE], max_section=2500)


@pytest.fixture
def small_crowds(monkeypatch):
    return lambda: monkeypatch.setattr(effort, "CROWD", (30,) * len(effort.CROWD))


@pytest.mark.parametrize("seed", range(3))
def test_a_crowded_straight_gets_a_good_sound_layout_and_a_warning(seed, small_crowds):
    profile = hills(seed, 6000, 30)
    proved = spot(profile, TIGHT, OPTIONS)
    small_crowds()
    hasty = spot(profile, TIGHT, OPTIONS)
    verdict, least = check(profile, TIGHT, hasty, hasty.notes), check(profile, TIGHT, proved).cost
    assert proved.notes == ()
    assert [(note.start, note.end, note.severity, note.rule) for note in hasty.notes] == [
        (0, 6000, "warning", "unproved")
    ]
    assert verdict.status == "ok"
    assert least <= verdict.cost <= 1.005 * least


def test_the_warning_names_only_the_straight_that_was_crowded(small_crowds):
    small_crowds()
    layout = spot(hills(0, 6300, 30), TIGHT, OPTIONS, [Pin(300, kind="tension")])
    assert [(note.start, note.end) for note in layout.notes] == [(300, 6300)]
