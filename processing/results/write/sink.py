"""One layer while it is being written, with what each format needs to keep its features as they are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameters,
)
from qgis.PyQt import sip

from ...engine.errors import InputError
from ...storage.geopackage import is_geopackage
from ...storage.layer_source import FileSource, file_of
from ...storage.spreadsheet_text import csv_text, ods_text, xlsx_text
from ..record_store import has_all_features
from ..schema import PROFILE
from .destinations import Destination

COUNTED = (".gpkg", ".shp", ".geojson")  # formats that can be read back even with no features
SHAPEFILE_TEXT = 254
ESCAPES = {".csv": csv_text, ".xlsx": xlsx_text, ".ods": ods_text}


class Sink:
    """Writes a destination's features to `uri`, which may be its draft. Every method may raise `InputError`."""

    def __init__(
        self, destination: Destination, uri: str, context: QgsProcessingContext, crs: QgsCoordinateReferenceSystem
    ) -> None:
        role, self._destination, self._count = destination.role, destination, 0
        if crs.isValid() and not crs.toWkt() and not destination.is_temporary:  # see worker_threads.py
            raise InputError(f"QGIS has lost the definition of {crs.authid()}, and cannot write it; restart QGIS.")
        suffix = "" if destination.is_temporary else Path(uri).suffix.lower()
        self._escape = ESCAPES.get(suffix)
        self._texts = [index for index, column in enumerate(role.columns) if column.is_users_text]
        options = ["STRING_QUOTING=ALWAYS"] if suffix == ".csv" else []
        if role.key == PROFILE.key and suffix == ".gpkg":
            # Building the index of a million points could not be cancelled, and nothing searches them by place.
            options.append("SPATIAL_INDEX=NO")
        try:
            self._sink, self.identifier = QgsProcessingParameters.parameterAsSink(
                QgsProcessingParameterFeatureSink(role.key),
                {role.key: uri},
                role.fields(SHAPEFILE_TEXT if suffix == ".shp" else 0),
                role.geometry,
                crs,
                context,
                createOptions={"fileEncoding": "UTF-8"},
                layerOptions=options,
            )
        except QgsProcessingException as error:
            raise self._error(str(error).rpartition(f"{uri}: ")[2]) from None

    def add(self, features: Sequence[QgsFeature]) -> None:
        if self._escape:
            features = [QgsFeature(feature) for feature in features]
            for feature in features:
                for index in self._texts:
                    if isinstance(feature[index], str):
                        feature.setAttribute(index, self._escape(feature[index]))
        if not self._sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise self._error(self._sink.lastError())
        self._count += len(features)

    def finish(self) -> None:
        if not self._sink.flushBuffer():
            raise self._error(self._sink.lastError())
        self.close()

    def close(self) -> None:
        if not sip.isdeleted(self._sink):
            sip.delete(self._sink)  # only this finishes its file

    def require_complete(self, file: FileSource | None = None) -> None:
        """Reads the file back, since nothing reports a failure in finishing it, as on a full disk."""
        file, names = file or file_of(self.identifier), [column.name for column in self._destination.role.columns]
        if file is None or not (self._count or file.path.suffix.lower() in COUNTED):
            return
        never_empty = "stamp" if "stamp" in names else names[0]
        if not has_all_features(file, self._count, "" if is_geopackage(file.path) else never_empty):
            raise self._error("it cannot be read back whole, as when the disk is full")

    def _error(self, reason: str) -> InputError:
        reason = re.sub(r"password=(?:'(?:\\.|[^'])*'|\S*)", "", " ".join(reason.split())).rstrip(".")
        return InputError(
            f"{self._destination.key} cannot be written to {self._destination.source} ({reason}); "
            "choose another place or format."
        )
