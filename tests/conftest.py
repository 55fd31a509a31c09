"""Makes the checkout importable as ``tower_spotter``, whatever its folder is called, and starts QGIS Processing."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSettings

TESTS = Path(__file__).resolve().parent
ROOT = TESTS.parent
PACKAGES = {"tower_spotter": ROOT, "support": TESTS / "support"}
QGIS_PLUGINS = "/usr/share/qgis/python/plugins"


def import_folder(name, folder):
    init = folder / "__init__.py"
    if init.exists():
        spec = importlib.util.spec_from_file_location(name, init)
    else:
        spec = importlib.util.spec_from_loader(name, None, is_package=True)
        spec.submodule_search_locations.append(str(folder))
    sys.modules[name] = importlib.util.module_from_spec(spec)
    if spec.loader:
        spec.loader.exec_module(sys.modules[name])


# `python -m pytest` puts the checkout on the path, where its processing/ would hide QGIS's.
sys.path[:] = [QGIS_PLUGINS, *(entry for entry in sys.path if Path(entry).resolve() not in (ROOT, TESTS))]
pytest.register_assert_rewrite("support")
for package in PACKAGES.items():
    import_folder(*package)

settings.register_profile(
    "quick", max_examples=50, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=2000, derandomize=False)
settings.load_profile("quick")


class RootIsNoTestPackage:
    """Stops pytest from importing the root's ``__init__.py`` a second time, under the folder's name."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_collect_directory(self, path, parent):
        return pytest.Dir.from_parent(parent, path=path) if path.resolve() == ROOT else None


def pytest_configure(config):
    config.pluginmanager.register(RootIsNoTestPackage())


@pytest.fixture(scope="session", autouse=True)
def importable_in_subprocesses(tmp_path_factory):
    links = tmp_path_factory.mktemp("links")
    for name, folder in PACKAGES.items():
        (links / name).symlink_to(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join([str(links), QGIS_PLUGINS]))
        patch.setenv("PYTHONSAFEPATH", "1")
        yield


@pytest.fixture(scope="session", autouse=True)
def fresh_settings(tmp_path_factory):
    """pytest-qgis would keep QGIS's settings from one run to the next."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path_factory.mktemp("settings")))


@pytest.fixture(autouse=True)
def results_can_be_loaded(qgis_iface):
    from support.layer_tree import layer_tree_view

    with layer_tree_view(qgis_iface):
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """In every test, renaming or deleting an open file fails, as it does for most of our users."""
    from support.windows import file_rules

    with file_rules(of_windows=True):
        return (yield)


@pytest.fixture(autouse=True)
def no_error_boxes(monkeypatch):
    """An exception in a slot fails the test. QGIS would show it in a box, and wait for a click."""
    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: raised.append(error))
    yield
    if raised:
        raise raised[0]


@pytest.fixture(scope="session")
def provider(qgis_app, qgis_processing):
    """Tower Spotter's provider, registered beside QGIS's own so that ``processing.run`` finds both."""
    from tower_spotter.processing.provider import Provider

    registry = QgsApplication.processingRegistry()
    provider = Provider()
    assert registry.addProvider(provider)
    yield provider
    registry.removeProvider(provider.id())
