"""Regenerates docs/pictures/sheet.png: the sheet of the sample line that passes its village."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import processing
from processing.core.Processing import Processing
from qgis.core import QgsApplication, QgsProject
from qgis.testing import start_app

from tower_spotter.plugin.setup.sample import SAMPLE, add_inputs
from tower_spotter.processing.provider import Provider
from tower_spotter.tools.demo import ROOT

SHEET, PIXELS = 3, 2000
SETTINGS = {
    "PAGE_SIZE": "A3",
    "HORIZONTAL_SCALE": 5000,
    "VERTICAL_SCALE": 400,
    "PROJECT": "Sample line, 275 kV",
    "CLIENT": "Made-up data",
    "DRAWING_NUMBER": "TS-001",
    "REVISION": "A",
    "LOGO": str(ROOT / "resources" / "icons" / "tower.svg"),
}


def write_sheets(folder: Path) -> Path:
    project, pdf = QgsProject.instance(), folder / "line.pdf"
    inputs = add_inputs(project, shutil.copytree(SAMPLE, folder / "sample"))
    outputs = {"OUTPUT": "memory:", "PROFILE": "memory:"}
    result = processing.run("towerspotter:spot", {**inputs, "ROUTE_ID": "name", **outputs})
    layers = [layer for layer in project.layerTreeRoot().layerOrder() if layer.id() != inputs["ROUTE"]]
    drawn = {"TOWERS": result["OUTPUT"], "PROFILE": result["PROFILE"], "MAP_LAYERS": layers}
    processing.run("towerspotter:export", {**drawn, **SETTINGS, "SHEETS": str(pdf)})
    project.clear()
    return pdf


def main() -> None:
    start_app()
    Processing.initialize()
    QgsApplication.processingRegistry().addProvider(provider := Provider())
    with tempfile.TemporaryDirectory() as folder:
        options = f"-png -singlefile -f {SHEET} -scale-to {PIXELS}".split()
        subprocess.run(["pdftoppm", *options, write_sheets(Path(folder)), ROOT / "docs/pictures/sheet"], check=True)
    QgsApplication.processingRegistry().removeProvider(provider)


if __name__ == "__main__":
    main()
