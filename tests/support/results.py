"""A spotted result for tests to read, edit and export. They need the `provider` fixture."""

from typing import NamedTuple

import processing
from qgis.core import NULL, QgsProcessingFeedback, QgsVectorLayer

from support import files
from tower_spotter.processing.results.saved_result import SavedResult
from tower_spotter.processing.results.schema import LAYERS

KEYS = tuple(layer.key for layer in LAYERS)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.infos, self.warnings, self.errors = [], [], []

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


class Run(NamedTuple):
    outputs: dict  # as processing.run gave them
    layers: dict  # by parameter name
    log: Log

    def rows(self, key="OUTPUT"):
        return rows(self.layers[key])

    def stored(self):
        return SavedResult(self.layers["OUTPUT"], self.layers.get("SPANS"), self.layers.get("PROFILE"))


def rows(layer):
    """Each feature's attributes by name, with None for NULL, and without a GeoPackage's fid."""
    names = [name for name in layer.fields().names() if name != "fid"]
    return [{name: None if f[name] == NULL else f[name] for name in names} for f in layer.getFeatures()]


def parameters(folder, suffix=None, **given):
    """The bent route over rolling ground, and all five layers: temporary ones, or files such as output.gpkg."""
    outputs = {key: str(folder / f"{key.lower()}.{suffix}") if suffix else "TEMPORARY_OUTPUT" for key in KEYS}
    inputs = {"ROUTE": files.routes(), "ROUTE_ID": "name"}
    if "DEM" not in given:
        inputs["DEM"] = files.dem(folder)
    if "DESIGN" not in given and "DESIGN_FILE" not in given:
        inputs["DESIGN_FILE"] = files.design_file(folder)
    return {key: value for key, value in {**inputs, **outputs, **given}.items() if value is not None}


def spotted(folder, suffix=None, log=None, algorithm="towerspotter:spot", **given):
    """Runs with `parameters`. A parameter that is given as None is left out."""
    log = log or Log()
    outputs = processing.run(algorithm, parameters(folder, suffix, **given), feedback=log)
    layers = {key: outputs[key] for key in KEYS if key in outputs}
    layers = {key: QgsVectorLayer(v, key.lower(), "ogr") if isinstance(v, str) else v for key, v in layers.items()}
    return Run(outputs, layers, log)
