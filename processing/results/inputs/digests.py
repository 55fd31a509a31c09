"""Digests of a run's inputs. They change with the data, and not when a folder is copied or a layer is saved."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsFields,
    QgsPointXY,
    QgsProviderRegistry,
    QgsRectangle,
    QgsSpatialIndex,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt import sip

from ...engine.progress import SILENT, Progress
from ...storage.layer_source import file_of, is_database
from ...survey.route.alignment import Alignment
from ...survey.vector.attributes import text_of
from ..record import Record
from .fingerprint import FEATURES, RASTER, Fingerprint

NEAR = 250.0  # metres beyond the design's own distances: farther than a conductor swings
PIECE = 1000.0  # metres of route in one box
MAX_SCANNED = 50_000  # features; a larger layer with a spatial index is asked for each box in turn
MAX_HASHED = 32 * 2**20  # bytes; of a larger file only parts are read
PARTS = 256
MAX_SAMPLES = 2000  # of a raster that is not hashed


class Features:
    """A vector layer as it is now, unsaved edits included. Make it in the layer's thread, and read it in any."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.source, self.crs, self.count = QgsVectorLayerFeatureSource(layer), layer.crs(), layer.featureCount()
        self.is_spatial, fields = layer.isSpatial(), layer.fields()
        self.is_indexed = layer.hasSpatialIndex() == QgsFeatureSource.SpatialIndexPresence.SpatialIndexPresent
        keys = layer.primaryKeyAttributes()  # a format's own ids; and an expression may differ each time
        self.columns = {
            field.name().lower(): index
            for index, field in enumerate(fields)
            if index not in keys and fields.fieldOrigin(index) != QgsFields.FieldOrigin.OriginExpression
        }

    def close(self) -> None:
        if not sip.isdeleted(self.source):
            sip.delete(self.source)


class Digester:
    """Makes the digests of one record's inputs. Of the land, only what lies near its routes counts."""

    def __init__(self, record: Record, progress: Progress = SILENT) -> None:
        self._record, self._progress, rules = record, progress, record.design.rules
        self._reach = NEAR + max(rules.setback or 0.0, rules.corridor or 0.0, (rules.crossing_width or 0.0) / 2)

    def digest(self, fingerprint: Fingerprint, features: Features | None = None) -> str:
        """Returns the digest of `features`, or else of the fingerprint's file. Empty if it cannot be read."""
        if features is not None:
            return self._of_features(fingerprint, features)
        text = fingerprint.source_text()
        if not text or (file := file_of(text)) is None:
            return ""
        if fingerprint.kind == FEATURES:
            return self._of_vector_file(fingerprint, text)
        is_plain = file.path.is_file() and not is_database(file.path) and file.path.suffix.lower() != ".vrt"
        if fingerprint.kind == RASTER and not (is_plain and file.path.stat().st_size <= MAX_HASHED):
            return self._of_raster(text)
        return file_digest(file.path) if is_plain else ""

    @cached_property
    def _alignments(self) -> list[Alignment]:
        context = QgsCoordinateTransformContext()  # not the project's, which may change while the data does not
        return [Alignment.from_json(route.alignment, context) for route in self._record.routes if route.alignment]

    def _of_vector_file(self, fingerprint: Fingerprint, text: str) -> str:
        layer = QgsVectorLayer(text, "", fingerprint.provider or "ogr", QgsVectorLayer.LayerOptions(False))
        try:
            if not layer.isValid():
                return ""
            features = Features(layer)
            try:
                return self._of_features(fingerprint, features)
            finally:
                features.close()
        finally:
            sip.delete(layer)

    def _of_features(self, fingerprint: Fingerprint, features: Features) -> str:
        columns, is_route = features.columns, fingerprint.key == "ROUTE"
        if is_route:
            name = str(self._record.parameters.get("ROUTE_ID", "")).lower()
            columns = {name: columns[name]} if name in columns else {}
        if fingerprint.selected is not None:
            found = features.source.getFeatures(QgsFeatureRequest().setFilterFids(list(fingerprint.selected)))
        elif is_route or not features.is_spatial or not features.crs.isValid():
            found = features.source.getFeatures()
        else:
            found = self._near_routes(features)
        decimals = 8 if features.crs.isGeographic() else 3  # a text format keeps fewer digits than an edit has
        texts = sorted(_describe(feature, columns, decimals) for feature in found)
        return _digest("\n".join([features.crs.authid(), *texts]).encode(errors="replace"))

    def _near_routes(self, features: Features) -> Iterator[QgsFeature]:
        boxes, index, seen = list(self._boxes(features.crs)), QgsSpatialIndex(), set()
        around = QgsRectangle(boxes[0]) if boxes else QgsRectangle()
        for number, box in enumerate(boxes):
            index.addFeature(number, box)
            around.combineExtentWith(box)
        if 0 <= features.count <= MAX_SCANNED:
            requests = [QgsFeatureRequest()]
        else:  # without an index, each request reads the whole layer
            requests = [QgsFeatureRequest(box) for box in (boxes if features.is_indexed or not boxes else [around])]
        for request in requests:
            for count, feature in enumerate(features.source.getFeatures(request)):
                if count % 500 == 0:
                    self._progress.report()
                if feature.id() not in seen and index.intersects(feature.geometry().boundingBox()):
                    seen.add(feature.id())
                    yield feature

    def _boxes(self, crs: QgsCoordinateReferenceSystem) -> Iterator[QgsRectangle]:
        square = self._reach * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
        for alignment in self._alignments:
            places = alignment.xy(np.union1d(np.arange(0, alignment.length, PIECE), alignment.chainages))
            corners = alignment.to_crs((places[:, None] + square).reshape(-1, 2), crs).reshape(-1, 4, 2)
            for piece in np.concatenate([corners[:-1], corners[1:]], axis=1):
                if np.isfinite(piece).all():
                    yield QgsRectangle(*piece.min(axis=0).tolist(), *piece.max(axis=0).tolist())

    def _of_raster(self, text: str) -> str:
        """Returns a digest of the levels at even steps along the routes."""
        # A layer would work out the raster's statistics for its style, which takes seconds for a large one.
        provider = QgsProviderRegistry.instance().createProvider("gdal", text)
        if provider is None:
            return ""
        try:
            if not provider.isValid():
                return ""
            step = max(5.0, sum(alignment.length for alignment in self._alignments) / MAX_SAMPLES)
            crs, levels = provider.crs() if provider.crs().isValid() else None, []
            for alignment in self._alignments:
                self._progress.report()
                places = alignment.to_crs(alignment.xy(np.arange(step / math.pi, alignment.length, step)), crs)
                levels += [provider.sample(QgsPointXY(*xy), 1)[0] for xy in places.tolist()]
            return _digest(" ".join(f"{level:.3f}" for level in levels).encode())
        finally:
            sip.delete(provider)


def file_digest(path: Path) -> str:
    """Returns the digest of a file that is no database, whatever its line endings. Empty if it cannot be read."""
    try:
        status = path.stat()
        return _hash_file(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return ""


@lru_cache(maxsize=64)
def _hash_file(path: Path, size: int, *times: int) -> str:
    with path.open("rb") as file:
        if size <= MAX_HASHED:
            return _digest(file.read().replace(b"\r\n", b"\n"))
        parts = [str(size).encode()]
        for number in range(PARTS):
            file.seek(number * size // PARTS)
            parts.append(file.read(2**14))
    return _digest(b"".join(parts))


def _describe(feature: QgsFeature, columns: dict[str, int], decimals: int) -> str:
    geometry, cells = feature.geometry(), feature.attributes()
    geometry.convertToMultiType()  # as a shapefile would
    filled: Sequence[str] = [f"{name}={text}" for name, i in sorted(columns.items()) if (text := _cell(cells[i]))]
    return _digest(f"{geometry.asWkt(decimals)} {filled}".encode(errors="replace"))


def _cell(cell: object) -> str:
    return text_of(round(cell, 6) if isinstance(cell, float) else cell)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
