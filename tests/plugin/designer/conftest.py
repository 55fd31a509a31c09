import pytest
from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QMessageBox

from tower_spotter.plugin.designer.editor import DesignEditor
from tower_spotter.plugin.saved_designs import RECENT_KEY


@pytest.fixture
def own_profile(qgis_app, tmp_path, monkeypatch):
    """A QGIS profile in which no design has been saved."""
    monkeypatch.setattr(QgsApplication, "qgisSettingsDirPath", lambda: str(tmp_path / "profile"))
    yield tmp_path / "profile" / "tower_spotter"
    QgsSettings().remove(RECENT_KEY)


@pytest.fixture
def questions(monkeypatch):
    """The questions that were asked. Each takes the first of `answers`, and fails the test if there is none."""

    class Questions(list):
        answers = ()

    asked = Questions()

    def answer(parent, title, text, buttons, default):
        asked.append(text)
        button, *asked.answers = asked.answers
        assert buttons & button
        return button

    monkeypatch.setattr(QMessageBox, "question", answer)
    return asked


@pytest.fixture
def editor(own_profile, questions):
    made = DesignEditor(lambda: None)
    made.show()
    yield made
    sip.delete(made)
