import sys

import pytest

from support.desk import Desk


@pytest.fixture
def desk(provider, tmp_path, monkeypatch):
    """An exception in a slot fails the test; in QGIS it would be a traceback in the user's face."""
    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: raised.append(error))
    made = Desk(tmp_path)
    yield made
    made.close()
    if raised:
        raise raised[0]
