"""Small generated inputs for whole runs. Coordinates count from `land.EAST` and `land.NORTH`."""

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter

from support import land

RULES = {
    "clearance": 7,
    "obstacle_clearance": 5,
    "crossing_clearance": 8,
    "min_span": 100,
    "max_span": 400,
    "max_double_span": 760,
    "min_weight_ratio": 0.2,
    "corridor": 15,
    "setback": 15,
}
CONSTANTS = {"catenary": 1400, "catenary_cold": 1750}
CATALOGUE = (
    ("S18", "suspension", 18, 100, ""),
    ("S21", "suspension", 21, 110, ""),
    ("S24", "suspension", 24, 125, ""),
    ("S30", "suspension", 30, 160, ""),
    ("T18", "tension", 18, 300, 60),
    ("T24", "tension", 24, 350, 60),
    ("E18", "terminal", 18, 400, 60),
    ("E24", "terminal", 24, 470, 60),
)
BENT = ((0, 0), (1200, 0), (2000, -600))  # legs of 1,200 and 1,000 m, turning 36.87 degrees to the right


def rolling(x, y):
    return 100 + 6 * np.sin(x / 230) + 4 * np.cos(y / 170)


def level(x, y):
    return 100 + 0 * x


def dem(folder, ground=rolling, name="dem.tif"):
    """Cells of 20 m, from -200 to 2,400 in x and from -1,000 to 1,000 in y."""
    return land.terrain(folder / name, ground, (100, 130), land.grid(20.0, -200.0, 1000.0))


def design_file(folder, units="m", catalogue=CATALOGUE, **values):
    """The values are in metres, and are written in `units`. None leaves a rule out."""
    scale = 0.3048 if units == "ft" else 1
    lines = [
        "[design]",
        "format = 1",
        "name = Test line",
        f"units = {units}",
        "currency = EUR",
        "catalogue = types.csv",
    ]
    for section, defaults in (("rules", RULES), ("conductor", CONSTANTS)):
        own = {key: value for key, value in values.items() if (key in CONSTANTS) == (section == "conductor")}
        lines.append(f"[{section}]")
        for key, value in {**defaults, **own}.items():
            if value is not None:
                lines.append(f"{key} = {value if key == 'min_weight_ratio' else value / scale!r}")
    rows = [f"{name},{kind},{height / scale!r},{cost},{angle}" for name, kind, height, cost, angle in catalogue]
    (folder / "types.csv").write_text("\n".join(["name,kind,height,cost,max_angle", *rows]))
    (folder / "design.ini").write_text("\n".join(lines))
    return str(folder / "design.ini")


def line(vertices):
    return f"LineString({', '.join(f'{x} {y}' for x, y in vertices)})"


def routes(named=None):
    """A scratch layer with a field `name`, from a dict of vertices by name; by default one bent route, North."""
    rows = [(line(vertices), name) for name, vertices in (named or {"North": BENT}).items()]
    return land.layer(*rows, field="name", name="routes")


def saved(layer, path, table=None):
    """Writes a layer in the format of the path's suffix, or adds it to a GeoPackage as `table`. Returns its source."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    if table:
        options.layerName = table
        if path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), QgsCoordinateTransformContext(), options
    )
    assert not error, message
    return f"{path}|layername={table}" if table else str(path)
