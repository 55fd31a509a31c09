"""The sample line: a copy of its files for the user, and its inputs as styled layers."""

from __future__ import annotations

import filecmp
import shutil
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsHillshadeRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QPainter

from ...processing.storage.atomic_write import writing
from ..saved_designs import own_folder
from .map_layers import colour_by_level, make_route_symbol

SAMPLE = Path(__file__).resolve().parents[2] / "resources" / "sample"


def copy_sample() -> Path:
    """Returns an unchanged copy in the user's profile. One that was edited is left alone: a project may use it."""
    names = ["dem.tif", *(path.name for path in SAMPLE.glob("*.geojson"))]
    copies = (own_folder("samples") / str(number) for number in count(1))
    folder = next(f for f in copies if not f.exists() or filecmp.cmpfiles(SAMPLE, f, names, False)[0] == names)
    if not folder.exists():
        with writing(folder):
            folder.mkdir(parents=True)
            for name in names:
                shutil.copyfile(SAMPLE / name, folder / name)
    return folder


def _open_vector(path: Path, name: str, symbol: QgsSymbol) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(path), name, "ogr")
    layer.renderer().setSymbol(symbol)
    return layer


def _open_raster(path: Path, name: str) -> QgsRasterLayer:
    layer = QgsRasterLayer(str(path), name)
    provider = layer.dataProvider()
    provider.setZoomedInResamplingMethod(provider.ResamplingMethod.Cubic)
    layer.setResamplingStage(layer.pipe().ResamplingStage.Provider)
    return layer


def _open_terrain(path: Path) -> QgsRasterLayer:
    layer = _open_raster(path, "Terrain")
    colour_by_level(layer)
    return layer


def _open_hillshade(path: Path) -> QgsRasterLayer:
    layer = _open_raster(path, "Hillshade")
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45)
    renderer.setZFactor(4)
    renderer.setOpacity(0.45)
    layer.setRenderer(renderer)
    layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)
    return layer


def _open_inputs(sample: Path) -> list[QgsMapLayer]:
    """Returns the styled inputs, topmost first, which is the route."""
    house = QgsFillSymbol.createSimple({"color": "#8a6a5c", "outline_color": "#5e463c", "outline_width": "0.1"})
    water = QgsFillSymbol.createSimple({"color": "#8ec3e6", "outline_color": "#5b9fcf", "outline_width": "0.15"})
    road = QgsLineSymbol.createSimple({"color": "#8f8a80", "width": "0.9"})
    road.appendSymbolLayer(road.symbolLayer(0).clone())
    road.symbolLayer(1).setColor(QColor("white"))
    road.symbolLayer(1).setWidth(0.55)
    return [
        _open_vector(sample / "route.geojson", "Route", make_route_symbol()),
        _open_vector(sample / "buildings.geojson", "Buildings", house),
        _open_vector(sample / "roads.geojson", "Roads", road),
        _open_vector(sample / "river.geojson", "River", water),
        _open_hillshade(sample / "dem.tif"),
        _open_terrain(sample / "dem.tif"),
    ]


def add_inputs(project: QgsProject, sample: Path) -> dict[str, Any]:
    """Adds the sample's layers to a project, and returns the parameters that spot its route."""
    layers = _open_inputs(sample)
    group = project.layerTreeRoot().addGroup("Sample (made up)")
    for layer in layers:
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(False)
    route, buildings, roads, river, _, dem = layers
    project.setCrs(route.crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(route.extent().buffered(900), route.crs()))
    return {"ROUTE": route.id(), "DEM": dem.id(), "OBSTACLES": [buildings.id()], "CROSSINGS": [roads.id(), river.id()]}
