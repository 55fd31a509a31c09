"""The demo's QGIS project, without the result: styled inputs, and a view of the route."""

from pathlib import Path

from qgis.core import (
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsHillshadeRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsSingleBandPseudoColorRenderer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QPainter


def vector(path: Path, name: str, symbol: QgsSymbol) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(path), name, "ogr")
    layer.renderer().setSymbol(symbol)
    return layer


def smooth_raster(path: Path, name: str) -> QgsRasterLayer:
    layer = QgsRasterLayer(str(path), name)
    provider = layer.dataProvider()
    provider.setZoomedInResamplingMethod(provider.ResamplingMethod.Cubic)
    layer.setResamplingStage(layer.pipe().ResamplingStage.Provider)
    return layer


def terrain(path: Path) -> QgsRasterLayer:
    layer = smooth_raster(path, "Terrain")
    statistics = layer.dataProvider().bandStatistics(1)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(statistics.minimumValue)
    renderer.setClassificationMax(statistics.maximumValue)
    ramp = QgsGradientColorRamp(QColor("#c3e2b8"), QColor("#ecd2b0"), False, [QgsGradientStop(0.55, QColor("#f6f6d5"))])
    renderer.createShader(ramp, QgsColorRampShader.Type.Interpolated, QgsColorRampShader.ClassificationMode.Continuous)
    layer.setRenderer(renderer)
    return layer


def hillshade(path: Path) -> QgsRasterLayer:
    layer = smooth_raster(path, "Hillshade")
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45)
    renderer.setZFactor(4)
    renderer.setOpacity(0.45)
    layer.setRenderer(renderer)
    layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)
    return layer


def input_layers(sample: Path) -> list[QgsMapLayer]:
    """Returns the styled inputs, topmost first, which is the route."""
    route = QgsLineSymbol.createSimple({"color": "#555555", "width": "0.3", "line_style": "dash"})
    house = QgsFillSymbol.createSimple({"color": "#8a6a5c", "outline_color": "#5e463c", "outline_width": "0.1"})
    water = QgsFillSymbol.createSimple({"color": "#8ec3e6", "outline_color": "#5b9fcf", "outline_width": "0.15"})
    road = QgsLineSymbol.createSimple({"color": "#8f8a80", "width": "0.9"})
    road.appendSymbolLayer(road.symbolLayer(0).clone())
    road.symbolLayer(1).setColor(QColor("white"))
    road.symbolLayer(1).setWidth(0.55)
    return [
        vector(sample / "route.geojson", "Route", route),
        vector(sample / "buildings.geojson", "Buildings", house),
        vector(sample / "roads.geojson", "Roads", road),
        vector(sample / "river.geojson", "River", water),
        hillshade(sample / "dem.tif"),
        terrain(sample / "dem.tif"),
    ]


def add_inputs(project: QgsProject, sample: Path) -> None:
    layers = input_layers(sample)
    group = project.layerTreeRoot().addGroup("Sample (made up)")
    for layer in layers:
        project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(False)
    route = layers[0]
    project.setCrs(route.crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(route.extent().buffered(900), route.crs()))
