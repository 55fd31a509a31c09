"""Spots the sample route through ``qgis_process``, prints the result and saves it as a QGIS project."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer

from tower_spotter.plugin.setup.project_setup import ProjectSetup
from tower_spotter.plugin.setup.sample import add_inputs
from tower_spotter.processing.results.project import add_result

ROOT = Path(__file__).resolve().parents[1]
OUTPUTS = {
    "OUTPUT": "towers.gpkg",
    "SPANS": "spans.gpkg",
    "PROFILE": "profile.gpkg",
    "PROBLEMS": "problems.gpkg",
    "SUMMARY": "summary.gpkg",
    "REPORT": "report.html",
}
TABLES = {
    "OUTPUT": ("number", "chainage", "kind", "tower", "height", "ground", "angle", "span_ahead", "cost", "status"),
    "PROBLEMS": ("from_ch", "to_ch", "severity", "message"),
    "SUMMARY": ("route", "status", "length", "towers", "cost", "cost_km", "min_margin"),
}


def use_profile(folder: Path) -> None:
    """Points QGIS, here and in child processes, at a new profile that has only this plugin, enabled."""
    profile = folder / "profiles" / "default"
    (profile / "python" / "plugins").mkdir(parents=True)
    (profile / "python" / "plugins" / "tower_spotter").symlink_to(ROOT)
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text("[PythonPlugins]\ntower_spotter=true\n")
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(folder)
    os.environ.setdefault("XDG_RUNTIME_DIR", str(folder))


def spot(sample: Path, folder: Path) -> None:
    # Debian 12's wrapper script passes an option that the program itself refuses.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    parameters = [
        f"ROUTE={sample / 'route.geojson'}",
        "ROUTE_ID=name",
        f"DEM={sample / 'dem.tif'}",
        f"OBSTACLES={sample / 'buildings.geojson'}",
        f"CROSSINGS={sample / 'roads.geojson'}",
        f"CROSSINGS={sample / 'river.geojson'}",
        *(f"{name}={folder / file}" for name, file in OUTPUTS.items()),
    ]
    # QGIS must find the plugin through the profile, and its own Python rather than the first one on the path.
    environment = {**os.environ, "PYTHONPATH": "", "PATH": os.defpath}
    command = [program, "run", "towerspotter:spot", "--", *parameters]
    if subprocess.run(command, cwd=folder, env=environment, check=False).returncode:
        sys.exit("qgis_process failed; its messages are above.")


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() and abs(value) >= 10_000 else f"{value:,.1f}"
    return str(value) if isinstance(value, (str, int)) else ""


def print_table(path: Path, fields: tuple[str, ...]) -> None:
    layer = QgsVectorLayer(str(path), path.stem, "ogr")
    rows = [[cell(feature[field]) for field in fields] for feature in layer.getFeatures()]
    if not rows:
        print(f"\nNo {path.stem}.")
        return
    widths = [max(map(len, column)) for column in zip(fields, *rows)]
    aligns = [">" if layer.fields().field(field).isNumeric() else "<" for field in fields]
    print(f"\n{path.stem.capitalize()}")
    for row in [list(fields), *rows]:
        print("  ".join(f"{text:{align}{width}}" for text, align, width in zip(row, aligns, widths)).rstrip())


def save_project(sample: Path, folder: Path) -> Path:
    path = folder / "demo.qgz"
    project = QgsProject.instance()
    project.setFileName(str(path))
    project.setTitle("Tower Spotter demo")
    project.writeEntryBool("Paths", "/Absolute", False)
    setup = ProjectSetup(project)
    setup.update(add_inputs(project, sample))
    add_result(project, str(folder / OUTPUTS["OUTPUT"]))
    if not project.write():
        sys.exit(project.error())
    setup.close()
    project.clear()
    return path


def main(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    # With its own copy of the inputs, the folder can be moved, and editing the route leaves the sample as it is.
    sample = shutil.copytree(ROOT / "resources" / "sample", folder / "sample")
    with tempfile.TemporaryDirectory() as profiles:
        use_profile(Path(profiles))
        spot(sample, folder)
        application = QgsApplication([], False)
        application.initQgis()
        for name, fields in TABLES.items():
            print_table(folder / OUTPUTS[name], fields)
        print(f"\nOpen in QGIS: {save_project(sample, folder)}\nReport: {folder / OUTPUTS['REPORT']}")
        application.exitQgis()


if __name__ == "__main__":
    main(ROOT / "demo")
