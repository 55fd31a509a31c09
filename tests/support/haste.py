"""Changes the search's ceilings, such as to make a small route as hard to prove as a long, crowded straight."""

from tower_spotter.processing.engine.search import effort


def set_headroom(monkeypatch, headroom):
    """Gives every kind of stretch these ceilings, in towers' costs over the bound."""
    for name in ("HEADROOM", "FINE_HEADROOM", "OLD_HEADROOM"):
        monkeypatch.setattr(effort, name, headroom)


def search_in_haste(monkeypatch):
    """Leaves every ceiling under the bound, so that each exact sweep is crowded and the hasty one follows."""
    set_headroom(monkeypatch, (-1.0,) * len(effort.CROWD))
    note = effort.Effort.note_sweep
    monkeypatch.setattr(effort.Effort, "note_sweep", lambda self, labels, was_crowded: note(self, labels, True))
