"""Puts the files that were picked as inputs on the map."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsLineSymbol,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...processing.results.record_store import RUN_PROPERTY

# Of other files, such as KML, DXF and tables, a layer would show only a part of what a run reads.
VECTORS = (".shp", ".gpkg", ".geojson", ".fgb", ".tab")
RASTERS = (".tif", ".tiff", ".vrt", ".asc", ".img")
# QGIS's random colours may be those that mark problems.
COLOURS = {"OBSTACLES": "#8a6a5c", "CROSSINGS": "#7f8fa0", "NO_TOWER_ZONES": "#608a8a8a"}
MAX_FILES = 12  # more would bury the list of layers
SAMPLED_CELLS = 250_000


def make_route_symbol() -> QgsLineSymbol:
    return QgsLineSymbol.createSimple({"color": "#555555", "width": "0.3", "line_style": "dash"})


def colour_by_level(layer: QgsRasterLayer) -> None:
    """Draws a DEM in light colours, on which towers and labels can be read."""
    provider = layer.dataProvider()
    statistics = provider.bandStatistics(1, sampleSize=SAMPLED_CELLS)
    renderer = QgsSingleBandPseudoColorRenderer(provider, 1)
    renderer.setClassificationMin(statistics.minimumValue)
    renderer.setClassificationMax(statistics.maximumValue)
    ramp = QgsGradientColorRamp(QColor("#c3e2b8"), QColor("#ecd2b0"), False, [QgsGradientStop(0.55, QColor("#f6f6d5"))])
    renderer.createShader(ramp, QgsColorRampShader.Type.Interpolated, QgsColorRampShader.ClassificationMode.Continuous)
    layer.setRenderer(renderer)


def add_to_map(project: QgsProject, sources: Sequence[str], key: str = "") -> list[str]:
    """Returns the sources with a layer's id in place of each file that is one plain layer with a CRS.

    `key` is the parameter that they are for, which decides their style.
    """
    files = [source for source in sources if project.mapLayer(source) is None]
    found = {file: _find_or_add(project, file, key) for file in files} if len(files) <= MAX_FILES else {}
    return list(dict.fromkeys(layer.id() if (layer := found.get(source)) is not None else source for source in sources))


def add_under_results(project: QgsProject, layer: QgsMapLayer) -> None:
    """Adds a raster at the bottom of the list of layers, and any other just under the results at its top."""
    root = project.layerTreeRoot()
    others = (i for i, node in enumerate(root.children()) if not node.customProperty(RUN_PROPERTY))
    index = -1 if isinstance(layer, QgsRasterLayer) else next(others, -1)
    root.insertLayer(index, project.addMapLayer(layer, False)).setExpanded(False)


def _find_or_add(project: QgsProject, file: str, key: str) -> QgsMapLayer | None:
    for layer in project.mapLayers().values():
        if layer.source() == file:
            return layer
    path = Path(file)
    if path.suffix.lower() not in (*RASTERS, *VECTORS):
        return None
    kind, provider = (QgsRasterLayer, "gdal") if path.suffix.lower() in RASTERS else (QgsVectorLayer, "ogr")
    options = kind.LayerOptions()
    options.skipCrsValidation = True  # or QGIS may give a file without a CRS the project's
    layer = kind(file, path.stem, provider, options)
    if not (layer.isValid() and layer.crs().isValid()) or len(layer.dataProvider().subLayers()) > 1:
        return None
    if isinstance(layer, QgsRasterLayer):
        colour_by_level(layer)
    elif key == "ROUTE" and layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        layer.setRenderer(QgsSingleSymbolRenderer(make_route_symbol()))
    elif key in COLOURS and isinstance(layer.renderer(), QgsSingleSymbolRenderer):
        layer.renderer().symbol().setColor(QColor(COLOURS[key]))
    add_under_results(project, layer)
    return layer
