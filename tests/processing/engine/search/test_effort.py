"""The shortcuts that a design with blow-out takes between sweeps change its time, and not its layout."""

import pytest

from support.ground import hills
from tower_spotter.processing.engine import Options, check, preset, spot
from tower_spotter.processing.engine.search import effort, stage

OPTIONS = Options(site_step=25, refine=False)
PROFILES = [hills(seed, 2500, 45) for seed in range(12)]


def costs(design, options=OPTIONS):
    return [check(profile, design, spot(profile, design, options, explain=False)).cost for profile in PROFILES]


def note_calls(monkeypatch, owner, name, note):
    """Returns a list that gets `note(self, result)` for each call of a method."""
    method, notes = getattr(owner, name), []

    def noting(self, *arguments):
        result = method(self, *arguments)
        notes.append(note(self, result))
        return result

    monkeypatch.setattr(owner, name, noting)
    return notes


@pytest.mark.parametrize("name", ["uk-132kv", "in-220kv"])
def test_lifted_ceilings_hide_nothing_that_a_sweep_without_any_finds(name, monkeypatch):
    lifts = note_calls(monkeypatch, effort.Effort, "rise", lambda self, _: not self.is_weighed)
    under_ceilings = costs(preset(name))
    assert sum(lifts) >= 5
    monkeypatch.setattr(effort, "HEADROOM", ())
    assert sum(cost is not None for cost in under_ceilings) >= 8
    assert costs(preset(name)) == under_ceilings


def test_an_earlier_bound_gives_the_layouts_that_a_new_one_does(monkeypatch):
    design, refined = preset("uk-132kv"), Options(site_step=25)
    kept = note_calls(monkeypatch, stage.Stage, "tightened", lambda _, new: new.bound is not None)
    with_earlier_bounds = costs(design, refined)
    assert sum(kept) >= 2
    monkeypatch.setattr(stage, "SMALL_CHANGE", -1)
    assert costs(design, refined) == with_earlier_bounds
