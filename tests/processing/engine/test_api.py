"""The Python API, as docs/python.md gives it."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tower_spotter.processing import engine

PAGE = (Path(__file__).resolve().parents[3] / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_example_runs_without_qgis(tmp_path):
    example = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    barred = "import sys; sys.modules.update(dict.fromkeys(['qgis', 'osgeo', 'shapely', 'rasterio']))\n"
    lines = subprocess.check_output([sys.executable, "-c", barred + example], cwd=tmp_path, text=True).splitlines()
    chainages = [float(line.split()[1]) for line in lines[1:-1]]
    assert lines[-1] == "warning The profile has no ground beside the line, so blow-out is not checked."
    assert lines[0].startswith("ok ")
    assert {0, 1800, 2400, 3000} <= set(chainages)
    assert not any(600 <= chainage <= 800 for chainage in chainages)


def test_every_public_name_is_documented():
    assert [name for name in engine.__all__ if not re.search(rf"`{name}[`(]", PAGE)] == []


@pytest.mark.parametrize("name", [name for name in engine.__all__ if name != "PRESETS"])
def test_every_public_name_has_an_example_that_runs(name):
    names = {name: getattr(engine, name) for name in engine.__all__}
    example = doctest.DocTestParser().get_doctest(names[name].__doc__, names, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert failed == 0
