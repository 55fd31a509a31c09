import pytest

from tower_spotter.tools.check_spellings import main

IMPORTS = """\
from qgis.core import Qgis, QgsProcessing, QgsWkbTypes
from qgis.PyQt import QtGui as gui
from qgis.PyQt.QtCore import Qt, QVariant
from qgis.PyQt.QtWidgets import QAction, QDialog
"""


@pytest.fixture
def check(tmp_path, capsys):
    def run(code):
        (tmp_path / "module.py").write_text(IMPORTS + code)
        return main([tmp_path]), capsys.readouterr().out

    return run


def test_portable_spellings_pass(check):
    code = (
        "Qt.PenStyle.DashLine, gui.QPainter.RenderHint.Antialiasing, QVariant.Double, QAction, QDialog().exec()\n"
        "QgsWkbTypes.Type.PointZ, QgsProcessing.SourceType.TypeVectorLine, Qgis.MessageLevel.Warning\n"
    )
    assert check(code) == (0, "")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("Qt.DashLine", "Qt.DashLine is not in Qt 6"),
        ("gui.QPainter.Antialiasing", "QPainter.Antialiasing is not in Qt 6"),
        ("from qgis.PyQt.QtCore import QRegExp", "QRegExp is not in Qt 6"),
        ("from qgis.PyQt.QtCore import QKeyCombination", "QKeyCombination is not in the installed QGIS"),
        ("QDialog().exec_()", "exec_ is spelled exec in Qt 6"),
        ("from PyQt5.QtCore import QTimer", "must come from qgis.PyQt"),
        ("QgsWkbTypes.PointZ", "QgsWkbTypes.PointZ is an unscoped member"),
        ("Qgis.Warning", "Qgis.Warning is an unscoped member"),
        ("QgsWkbTypes.Type.Pointy", "Pointy is not in the installed QGIS"),
    ],
)
def test_bad_spelling_is_named_with_its_line(check, code, message):
    status, output = check(code)
    assert status == 1
    assert "module.py:5: " in output
    assert message in output
