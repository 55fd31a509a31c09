"""Writing over files that QGIS has open, by the rules of Windows and of POSIX."""

import csv
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import processing
import pytest
from openpyxl.utils.escape import unescape
from qgis.core import QgsProject, QgsRectangle, QgsVectorLayer

from support import files, land
from support.results import parameters, rows, spotted
from support.windows import file_rules, open_files
from tower_spotter.processing.engine.errors import InputError
from tower_spotter.processing.results.saved_result import SavedResult
from tower_spotter.processing.storage.atomic_write import Drafts, atomic_write

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")
SOUTH = {"South": ((0, -300), (900, -300))}


def test_the_suite_refuses_what_windows_would(tmp_path):
    held, other = tmp_path / "held", tmp_path / "other"
    other.touch()
    with held.open("w"):
        for action in (held.unlink, lambda: held.rename(other), lambda: other.replace(held)):
            with pytest.raises(PermissionError):
                action()
        with pytest.raises(PermissionError):
            tmp_path.rename(tmp_path.with_name("moved"))
    held.unlink()


@pytest.mark.parametrize("of_windows", [True, False])
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "sqlite"])
def test_rerun_into_loaded_files(tmp_path, suffix, of_windows):
    project, given = QgsProject.instance(), parameters(tmp_path, suffix, SPANS=None, PROBLEMS=None, SUMMARY=None)
    processing.runAndLoadResults("towerspotter:spot", dict(given))
    (towers,) = project.mapLayersByName("Towers")
    towers.dataProvider().createSpatialIndex()
    assert list(towers.getFeatures(towers.extent()))
    assert Path(given["OUTPUT"]) in open_files()
    with file_rules(of_windows):
        count = processing.run("towerspotter:spot", {**given, "ROUTE": files.routes(SOUTH)})["TOWER_COUNT"]
    assert not list(tmp_path.glob(".writing*"))
    box = QgsRectangle(land.EAST - 9, land.NORTH - 309, land.EAST + 909, land.NORTH - 291)
    assert [feature["route"] for feature in towers.getFeatures(box)] == ["South"] * count
    assert SavedResult(towers, project=project).route("South").verdict.status == "ok"
    project.clear()
    assert SavedResult(QgsVectorLayer(given["OUTPUT"])).route("South").verdict.status == "ok"


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_open_file_is_put_back_if_a_later_one_fails(tmp_path, suffix):
    layer, drafts = QgsVectorLayer(files.saved(files.routes(), tmp_path / f"a.{suffix}")), Drafts()
    files.saved(files.routes(SOUTH), drafts.draft(tmp_path / f"a.{suffix}"))
    drafts.draft(tmp_path / "b.txt").touch()
    (tmp_path / "b.txt").mkdir()
    with pytest.raises(InputError, match=r"b\.txt cannot be written"), drafts.published():
        pass
    drafts.close()
    layer.reload()
    assert rows(layer) == [{"name": "North"}]


def test_draft_folder_has_the_access_of_any_other(tmp_path):
    """Python on Windows turns the mode 0700 into an owner-only ACL, which a file keeps when it is moved out."""
    (tmp_path / "plain").mkdir()
    with atomic_write(tmp_path / "a.txt") as draft:
        assert {folder.stat().st_mode for folder in draft.parents[:2]} == {(tmp_path / "plain").stat().st_mode}


@pytest.mark.parametrize("output", ["OUTPUT", "RESULT"])
def test_row_that_is_committed_after_a_run_into_the_same_geopackage_is_kept(tmp_path, output):
    """Without QGIS's lock, another program takes itself for the last user of the file, and deletes its journal."""
    path = tmp_path / "mine.gpkg"
    notes = QgsVectorLayer(files.saved(files.routes(), path, "notes"))

    def read_elsewhere():
        code = "import sqlite3, sys; db = sqlite3.connect(sys.argv[1]); "
        code += "print(*db.execute('SELECT name FROM notes').fetchone()); db.close()"
        return subprocess.check_output([sys.executable, "-c", code, os.fspath(path)], text=True).strip()

    notes.startEditing()
    spotted(tmp_path, **{output: str(path) if output == "RESULT" else f"{path}|layername=towers"})
    assert read_elsewhere() == "North"
    assert path.with_name("mine.gpkg-wal").exists()
    notes.dataProvider().changeAttributeValues({1: {notes.fields().indexOf("name"): "Kept"}})
    assert read_elsewhere() == "Kept"
    notes.rollBack()


@pytest.mark.parametrize("name", ["A;=1+1;B", "=1+1", "_x0041_"])
def test_text_stays_text_in_a_spreadsheet(tmp_path, name):
    catalogue = [(f'"{name}"' if row[0] == "E18" else row[0], *row[1:]) for row in files.CATALOGUE]
    given = {"ROUTE": files.routes({name: files.BENT}), "DESIGN_FILE": files.design_file(tmp_path, "m", catalogue)}
    spotted(tmp_path, "csv", OUTPUT=str(tmp_path / "a.csv"), SUMMARY=str(tmp_path / "a.xlsx"), **given)
    lines = (tmp_path / "a.csv").read_text().splitlines()
    for path in ("a.csv", "spans.csv", "profile.csv"):  # LibreOffice, splitting at semicolons, heeds no quotes here
        assert not re.search(r'[,;\n]"?=', (tmp_path / path).read_text())
    first = next(csv.DictReader(lines))
    assert (first["route"].replace("'", ""), first["tower"].replace("'", "")) == (name, name)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as workbook:
        strings = ElementTree.fromstring(workbook.read("xl/sharedStrings.xml")).itertext()
    assert name in map(unescape, strings)
