"""Where a layer's data is kept, in a form that can be compared, moved with a folder, and shown to anyone."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Union
from urllib.parse import urlsplit

from qgis.core import QgsDataSourceUri, QgsVectorLayer
from qgis.PyQt.QtCore import QThread, QUrl

from .server_table import POSTGRES, ServerTable

TEMPORARY = "temporary layer"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx")
DATABASE_FILES = (".gpkg", ".sqlite", ".sqlite3", ".db", ".mbtiles")
_LAYER_NAME = re.compile(r"\|layername=([^|]*)", re.IGNORECASE)
_SUBDATASET = re.compile(r'[A-Za-z0-9_]{2,}:"?(?P<path>(?:[A-Za-z]:)?[^":]+)"?:(?P<table>.*)')  # GPKG:dem.gpkg:dem
_ARCHIVE = re.compile(r"/vsi(?:zip|gzip|tar)/\{?(?P<path>.+?\.(?:zip|gz|tar|tgz|kmz))\}?(?:/.*)?", re.IGNORECASE)
_MEMORY = re.compile(r"memory[?:]|(?:No ?Geometry|None|\w*(?:Point|Line|Curve|Polygon|Surface)\w*)(?:\?|$)", re.I)


@dataclass(frozen=True)
class FileSource:
    """A file, and the table in it if one is named."""

    path: Path
    table: str = ""

    def __str__(self) -> str:
        return f"{self.path}|layername={self.table}" if self.table else str(self.path)

    def same_file(self, other: FileSource) -> bool:
        try:
            return self.path.samefile(other.path)
        except OSError:
            return os.path.normcase(os.path.realpath(self.path)) == os.path.normcase(os.path.realpath(other.path))

    def same_table(self, other: FileSource) -> bool:
        """Returns whether the two may be one table: a source that names none may mean any."""
        tables = {self.table.casefold(), other.table.casefold()}
        return self.same_file(other) and (len(tables) == 1 or "" in tables)

    def relative_to(self, folder: Path | None) -> str:
        try:
            path = Path(os.path.relpath(self.path, folder)) if folder else self.path
        except ValueError:  # on another drive
            path = self.path
        return path.as_posix() + (f"|layername={self.table}" if self.table else "")

    @classmethod
    def within(cls, folder: Path | None, text: str) -> FileSource:
        """Returns the source that `relative_to` wrote as `text`."""
        path, _, table = text.partition("|layername=")
        return cls(Path(os.path.normpath((folder or Path.cwd()) / path)), table)


Source = Union[FileSource, str]  # the text is the public name of a source that is no file


def source_of(text: str) -> Source:
    if _MEMORY.match(text):
        return TEMPORARY
    return file_of(text) or ServerTable.parse(text) or public_name(text)


def is_database(path: Path) -> bool:
    """Returns whether a file is SQLite's. Never open one as a plain file: closing it cancels QGIS's locks on it."""
    return path.suffix.lower() in DATABASE_FILES


def server_table_of(layer: QgsVectorLayer) -> ServerTable | None:
    """Returns the table of a layer in PostgreSQL."""
    return ServerTable.parse(layer.source(), POSTGRES) if layer.providerType() == POSTGRES else None


def short_name(source: Source) -> str:
    """Returns the source's name without its folder."""
    if not isinstance(source, FileSource):
        return source
    return f"{source.path.name}, layer {source.table}" if source.table else source.path.name


def file_of(source: str) -> FileSource | None:
    """Returns the file behind a layer's source, if there is one on this machine."""
    path = source.partition("|")[0]
    candidates = [(path, named.group(1) if (named := _LAYER_NAME.search(source)) else "")]
    if source.startswith("file:"):
        candidates.append((QUrl(source).toLocalFile(), ""))
    if match := _SUBDATASET.fullmatch(path) or _ARCHIVE.fullmatch(path):
        candidates.append((match["path"], match.groupdict().get("table", "")))
    if "dbname=" in source:
        database = table_in(source)
        if database.path.is_file():
            return database
    for candidate, table in candidates:
        if candidate and os.path.exists(candidate):  # noqa: PTH110  Path.exists raises for a very long name
            return FileSource.within(None, f"{candidate}|layername={table}")
    return None


def table_in(database: str) -> FileSource:
    """Returns the file and table of a source such as dbname='line.gpkg' table="towers"."""
    uri = QgsDataSourceUri(database)
    return FileSource.within(None, f"{uri.database()}|layername={uri.table()}")


def public_name(source: str) -> str:
    """Names a source that is no file. Only parts known to be harmless are kept, so no password or token can be."""
    if _MEMORY.match(source):
        return TEMPORARY
    if re.search(r"(?:^|[\s:])(?:dbname|service)=", source):
        table = re.search(r'\btable=((?:"[^"]*"\.)?"[^"]*")', source)
        return f"database table {table.group(1)}" if table else "database table"
    if address := re.search(r"[a-z]+://[^\s'\"|&]+", QUrl.fromPercentEncoding(source.encode()), re.IGNORECASE):
        try:
            parts = urlsplit(address.group())
            # A password may hold a / or a ?, and would then be taken for the host.
            if parts.hostname and source.count("@") + source.count("%40") == parts.netloc.count("@"):
                return f"layer from {parts.hostname}"
        except ValueError:
            pass
    return "layer that is not a file"


def reload_layer(layer: QgsVectorLayer) -> bool:
    """Opens a layer's file again, unless it is being edited or is another thread's: QGIS never notices a new file."""
    is_stored = layer.providerType() in ("ogr", "spatialite", POSTGRES)
    if not is_stored or layer.isEditable() or layer.thread() != QThread.currentThread():
        return False
    layer.reload()
    layer.triggerRepaint()
    return True


def sidecar_path(file: FileSource) -> Path:
    """Returns the path of the record's own file, for a format that cannot hold it."""
    return file.path.with_name(f"{file.path.name}.towerspotter.json")
