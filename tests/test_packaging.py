"""The two ways of shipping the plugin: a ZIP for QGIS and a pip package for scripts."""

import configparser
import posixpath
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tower_spotter.plugin.help_window import anchor_of
from tower_spotter.tools.make_zip import make_zip

ROOT = Path(__file__).resolve().parents[1]
NEW_FILES = {"processing/new/__init__.py", "plugin/new/deep/module.py", "resources/new/design.ini"}
LITTER = {"processing/__pycache__/old.cpython-39.pyc", "resources/sample/dem.tif.aux.xml", "demo/demo.qgz", "notes.py"}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A used checkout under an awkward name, with packages that no list could know of."""
    folder = tmp_path_factory.mktemp("checkout") / "my tower-spotter"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*_cache", ".git", "__pycache__", "demo", "dist"))
    for name in NEW_FILES | LITTER:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return folder


@pytest.fixture(scope="module")
def archive(checkout):
    with zipfile.ZipFile(make_zip(checkout, checkout / "dist")) as archive:
        yield archive


@pytest.fixture(scope="module")
def zipped(archive):
    return {name.removeprefix("tower_spotter/") for name in archive.namelist()}


@pytest.fixture(scope="module")
def metadata(archive):
    parser = configparser.ConfigParser()
    parser.read_string(archive.read("tower_spotter/metadata.txt").decode())
    return parser["general"]


@pytest.fixture(scope="module")
def site(checkout, tmp_path_factory):
    target = tmp_path_factory.mktemp("site")
    options = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-compile", "--target", target]
    subprocess.run([sys.executable, "-I", "-m", "pip", "install", *options, checkout], check=True)
    return target


def test_zip_is_one_folder_named_for_the_package(archive):
    assert {name.partition("/")[0] for name in archive.namelist()} == {"tower_spotter"}


def test_zip_holds_the_plugin(zipped, metadata):
    assert zipped >= {"__init__.py", "LICENSE", "resources/sample/dem.tif", metadata["icon"], *NEW_FILES}


def test_zip_holds_nothing_else(zipped):
    top = {"__init__.py", "LICENSE", "README.md", "metadata.txt", "docs", "plugin", "processing", "resources"}
    assert {name.partition("/")[0] for name in zipped} <= top
    assert not zipped & LITTER


def test_every_link_of_the_manual_leads_somewhere_in_the_zip(archive, zipped):
    pages = {name: archive.read(f"tower_spotter/{name}").decode() for name in zipped if name.endswith(".md")}
    dead = []
    for name, text in pages.items():
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text):
            path, _, anchor = link.partition("#")
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), path)) if path else name
            anchors = ["", *map(anchor_of, re.findall(r"^#+ (.*)", pages.get(target, ""), re.MULTILINE))]
            if anchor not in anchors or not any(f"{file}/".startswith(f"{target}/") for file in zipped):
                dead.append(f"{name}: {link}")
    assert "docs/tutorial.md" in pages
    assert dead == []


def test_zip_is_within_the_plugin_repository_limit(archive):
    assert Path(archive.filename).stat().st_size < 25e6


def test_zip_and_package_take_their_version_from_the_metadata(archive, site, metadata):
    assert Path(archive.filename).name == f"tower_spotter-{metadata['version']}.zip"
    assert [path.name for path in site.glob("*.dist-info")] == [f"tower_spotter-{metadata['version']}.dist-info"]


def test_pip_installs_the_same_code_and_resources_as_the_zip(site, zipped):
    files = (path.relative_to(site) for path in site.rglob("*") if path.is_file())
    installed = {path.as_posix() for path in files if not path.parts[0].endswith(".dist-info")}
    assert installed == {f"tower_spotter/{name}" for name in zipped - {"LICENSE"}}


def test_installed_engine_imports_with_numpy_alone(site):
    script = """
import importlib, pkgutil, sys
sys.modules.update(dict.fromkeys(["qgis", "PyQt5", "osgeo", "shapely", "rasterio"]))
sys.path.insert(0, sys.argv[1])
from tower_spotter.processing import engine
for module in pkgutil.walk_packages(engine.__path__, engine.__name__ + "."):
    print(importlib.import_module(module.name).__file__)
"""
    files = subprocess.check_output([sys.executable, "-I", "-c", script, site], text=True).splitlines()
    assert files
    assert all(Path(file).is_relative_to(site) for file in files)
