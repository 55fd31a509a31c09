"""The run's own land layers near a route, in plain colours that the key explains."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import cycle
from typing import NamedTuple

from qgis.core import QgsGeometry, QgsSpatialIndex, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QPainter

from ...engine.errors import InputError
from ...engine.progress import Progress
from ...storage.layer_source import FileSource, Source
from ...survey.land.near_route import Layer
from ...survey.route.alignment import Alignment
from ...survey.vector.ogr_workarounds import origin_of
from ...survey.vector.sublayers import ANY_SHAPES, AREAS, choose_layers
from ..drawing.painting import UNSEEN, pen
from ..drawing.theme import LIGHT, tint
from .view import MapView

OBSTACLES, CROSSINGS = "OBSTACLES", "CROSSINGS"
KINDS = {  # parameter: name in the key, colour, opacity of areas; from the bottom of the map to its top
    "COST_ZONES": ("Cost zone", "#b9a64b", 0.15),
    "NO_LINE_ZONES": ("No line", "#b0569b", 0.25),
    "NO_TOWER_ZONES": ("No towers", LIGHT.no_tower, 0.3),
    CROSSINGS: ("", "", 0.35),
    OBSTACLES: ("Obstacle", LIGHT.obstacle, 0.8),
}
WATER = re.compile("water|river|stream|canal|lake|hydro", re.IGNORECASE)
CROSSING_COLOURS = ("#b07a45", "#7d62a8", "#5f9150", "#b5637a")
MIN_SIZE = 0.5  # pixels; a smaller area is not drawn


class LandLayer(NamedTuple):
    kind: str  # the parameter that it was given to
    title: str
    colour: str
    features: Layer


def land_layers(inputs: Mapping[str, Sequence[QgsVectorLayer]]) -> list[LandLayer]:
    """Returns the land among a run's input layers, for use in any one thread. Each layer of crossings has a colour."""
    found, colours, spare = [], {}, cycle(CROSSING_COLOURS)
    for kind, (title, colour, _) in KINDS.items():
        for layer in inputs.get(kind, ()):
            name = layer.name()
            if kind == CROSSINGS and name not in colours:
                colours[name] = LIGHT.crossing if WATER.search(name) else next(spare)
            if layer.crs().isValid():
                found.append(LandLayer(kind, title or name, colour or colours[name], Layer(layer, origin_of(layer))))
    return found


def open_land(inputs: Mapping[str, Sequence[Source]]) -> dict[str, list[QgsVectorLayer]]:
    """Opens those of a run's land inputs that are files and are still there, by parameter name."""
    opened: dict[str, list[QgsVectorLayer]] = {kind: [] for kind in KINDS}
    for kind, layers in opened.items():
        for file in (source for source in inputs.get(kind, ()) if isinstance(source, FileSource)):
            first = QgsVectorLayer(str(file), file.table or file.path.stem, "ogr", QgsVectorLayer.LayerOptions(False))
            if first.isValid():
                shapes = ANY_SHAPES if kind in (OBSTACLES, CROSSINGS) else AREAS
                with suppress(InputError):
                    layers.extend(choose_layers(first, True, kind, shapes, lambda _: None))  # the run has warned
    return opened


def geometries_near(layer: LandLayer, alignment: Alignment, reach: float, progress: Progress) -> Iterator[QgsGeometry]:
    """Yields the single points, lines and polygons within about `reach` of the route, in its frame."""
    with suppress(InputError):  # a route that failed on this layer must still get its documents
        for feature in layer.features.near(alignment, reach, progress):
            yield from single_parts(alignment.geometry_to_frame(feature.geometry, layer.features.crs))


def single_parts(geometry: QgsGeometry) -> Iterator[QgsGeometry]:
    if geometry.isMultipart():
        for part in geometry.asGeometryCollection():
            yield from single_parts(part)
    elif not geometry.isEmpty():
        yield geometry


class LandMap:
    """Holds the land within `reach` of one route, and paints any view of it."""

    def __init__(self, layers: Sequence[LandLayer], alignment: Alignment, reach: float, progress: Progress) -> None:
        self._shapes: list[tuple[LandLayer, QgsGeometry]] = []
        self._index = QgsSpatialIndex()
        for layer in layers:
            for shape in geometries_near(layer, alignment, reach, progress):
                self._index.addFeature(len(self._shapes), shape.boundingBox())
                self._shapes.append((layer, shape))

    @property
    def key(self) -> dict[tuple[str, str], str]:
        """Returns the colour of each layer that has something near the route, by its kind and title."""
        return {(layer.kind, layer.title): layer.colour for layer, _ in self._shapes}

    def paint(self, painter: QPainter, view: MapView, line_width: float = 1.6) -> None:
        bounds, to_pixels = view.bounds(), view.transform()
        for number in sorted(self._index.intersects(bounds)):
            layer, shape = self._shapes[number]
            for part in single_parts(shape if bounds.contains(shape.boundingBox()) else shape.clipped(bounds)):
                drawn = QgsGeometry(part)
                drawn.transform(to_pixels)
                _paint_shape(painter, drawn, layer, line_width)


def _paint_shape(painter: QPainter, shape: QgsGeometry, layer: LandLayer, line_width: float) -> None:
    box = shape.boundingBox()
    if shape.type() == QgsWkbTypes.GeometryType.LineGeometry:
        painter.setPen(pen(layer.colour, line_width))
        painter.drawPolyline(shape.simplify(UNSEEN).asQPolygonF())
        return
    painter.setBrush(tint(layer.colour, KINDS[layer.kind][2]))
    painter.setPen(Qt.PenStyle.NoPen if layer.kind == OBSTACLES else pen(layer.colour, 0.6))
    if shape.type() == QgsWkbTypes.GeometryType.PointGeometry:
        painter.drawEllipse(QPointF(box.xMinimum(), box.yMinimum()), 1.5 * line_width, 1.5 * line_width)
    elif max(box.width(), box.height()) >= MIN_SIZE:
        painter.drawPath(shape.constGet().asQPainterPath())
