"""Survey points and contours in a vector layer, with their levels in a field or as Z."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsVectorLayer, QgsVectorLayerFeatureSource, QgsWkbTypes

from ...engine.errors import InputError, nearest_hint
from ...engine.files.encodings import Warn
from ...engine.files.headings import split_heading
from ...engine.files.parse_numbers import as_length, decimal_mark, take_apart
from ...engine.progress import Progress
from ..terrain.raster import MAX_LEVEL, MIN_LEVEL
from ..vector.attributes import features_of, is_null
from ..vector.field_names import find_field, metres_in
from .point_ground import PointGround
from .profile_table import LEVEL_HEADINGS
from .source import Source, unit_of
from .strip import Strip

FIELD_HEADINGS = (*LEVEL_HEADINGS, "contour", "contourelevation", "height")
NO_LEVEL = 5  # contour intervals, or metres if that is more: a level of exactly 0 this far from all others is none


class PointLayer(Source):
    """Reads the points of a layer or, if it `has_contours`, its lines and the outlines of its polygons."""

    def __init__(self, layer: QgsVectorLayer, level_field: str, has_contours: bool, warn: Warn) -> None:
        self.field = _choose_field(layer, level_field)
        metres = metres_in(self.field) if self.field else None
        super().__init__(f"'{layer.name()}'", layer.crs(), unit_of(metres) if metres else None)
        self._source, self._count = QgsVectorLayerFeatureSource(layer), max(layer.featureCount(), 1)
        self._has_contours, self._warn, self._field_names = has_contours, warn, layer.fields().names()

    def add_to(self, ground: PointGround, strip: Strip, progress: Progress) -> int:
        """Adds the points to `ground`, and returns how many lie near the strip."""
        ids, cells, parts = [], [], []
        request = QgsFeatureRequest().setFilterRect(strip.bounds(ground.extent, self.crs))
        for k, feature in enumerate(features_of(self._source, request)):
            if k % 200 == 0:
                progress.report(min(k / self._count, 1))
            for part in self._list_parts(feature.geometry()):
                ids.append(feature.id())
                cells.append(feature[self.field] if self.field else None)
                parts.append(part)
        if not parts:
            return 0
        vertices, part = np.vstack(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        levels = self._read_levels(cells)[part] if self.field else vertices[:, 2] * self.unit.metres
        known = self._find_known(levels, np.array(ids)[part])
        places, levels, part = strip.places(vertices[known, :2], self.crs), levels[known], part[known]
        if self._has_contours:
            return ground.add_lines(places, levels, part)
        return ground.add_points(places, levels, lambda index: f"feature {ids[part[index]]} of {self.name}")

    def _list_parts(self, geometry: QgsGeometry) -> Iterator[np.ndarray]:
        """Yields the (n, 3) vertices of each point or line that counts. A drawing's labels are points, not contours."""
        if self._has_contours:
            geometry.convertToStraightSegment()
        for part in () if geometry.isEmpty() else geometry.constParts():
            if (part.dimension() > 0) != self._has_contours or part.isEmpty():
                continue
            if part.dimension() == 0:
                yield np.array([[part.x(), part.y(), part.z()]])
            elif part.dimension() == 2:
                yield from self._list_parts(QgsGeometry(part.boundary()))
            else:
                values = np.frombuffer(bytes(part.asWkb()), "<f8", offset=9).reshape(part.numPoints(), -1)
                yield np.column_stack([values[:, :2], values[:, 2] if part.is3D() else np.full(len(values), np.nan)])

    def _read_levels(self, cells: list[Any]) -> np.ndarray:
        mark, levels = decimal_mark(cell for cell in cells[:1000] if isinstance(cell, str)), []
        for cell in cells:
            try:
                number = as_length(take_apart(None if is_null(cell) else cell), self.unit.metres)
                levels.append(number.within(MIN_LEVEL, MAX_LEVEL).value(mark))
            except ValueError:
                levels.append(math.nan)
        return np.array(levels)

    def _find_known(self, levels: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """Returns which vertices have a level, and warns of the others. In a drawing, what has none lies at 0."""
        known = (levels >= MIN_LEVEL) & (levels <= MAX_LEVEL)
        others = np.unique(levels[known & (levels != 0)])
        if not len(others):
            where = f"in its field '{self.field}'" if self.field else "as Z values"
            raise InputError(
                f"{self.name} has no levels {where}, or only 0; set LEVEL_FIELD to the field that holds them"
                f"{': ' + ', '.join(self._field_names[:20]) if self._field_names else ''}."
            )
        if np.abs(others).min() > NO_LEVEL * max(np.median(np.diff(others)) if len(others) > 1 else 0, 1):
            known &= levels != 0
        if len(lacking := np.unique(ids[~known])):
            self._warn(
                f"{self.name}: feature {', '.join(map(str, lacking[:10]))}{' and others' if len(lacking) > 10 else ''} "
                "has no level that can be read, or 0 far from all others, and was passed over."
            )
        return known


def _choose_field(layer: QgsVectorLayer, wanted: str) -> str:
    """Returns the field of levels: the `wanted` one; else none if there are Z values; else one with a usual name."""
    names = layer.fields().names()
    if found := find_field(names, wanted) if wanted else None:
        return found
    shapes = (feature.geometry() for feature in features_of(layer, QgsFeatureRequest().setLimit(200)))
    if any(QgsWkbTypes.hasZ(shape.wkbType()) and abs(shape.vertexAt(0).z()) > 0 for shape in shapes):
        return ""
    if wanted:
        hint = nearest_hint(wanted, names) if names else "add one."
        raise InputError(f"LEVEL_FIELD is '{wanted}', but '{layer.name()}' has no such field, and no Z values; {hint}")
    usual = [name for name in names if split_heading(name)[0] in FIELD_HEADINGS]
    return str(usual[0]) if len(usual) == 1 else ""
