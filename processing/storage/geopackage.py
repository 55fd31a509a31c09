"""Tables of a GeoPackage that holds others too. It is opened through GDAL, past QGIS's caches."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ..engine.errors import Cancelled
from ..engine.progress import Progress
from .layer_source import FileSource
from .server_table import quote_name

STYLES = "layer_styles"  # QGIS's own table
_STYLE_TEXTS = (
    *("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column"),
    *("styleName", "styleQML", "styleSLD", "description", "owner", "ui"),
)


def is_geopackage(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


@contextmanager
def open_dataset(path: Path, mode: int = gdal.OF_READONLY) -> Iterator[Any]:
    """Opens any vector file, and gives its dataset, or None."""
    dataset = None
    with suppress(RuntimeError):  # raised in place of returning None once any plugin has asked GDAL for exceptions
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | mode)
    yield dataset
    if dataset is not None and mode == gdal.OF_UPDATE:
        dataset.FlushCache()


def checkpoint(path: Path) -> None:
    """Moves what is in a GeoPackage's journal into the file, so that a copy made while QGIS has it open is complete."""
    if is_geopackage(path) and path.with_name(f"{path.name}-wal").exists():
        with open_dataset(path, gdal.OF_UPDATE) as dataset, suppress(RuntimeError):
            if dataset is not None and (rows := dataset.ExecuteSQL("PRAGMA wal_checkpoint(PASSIVE)")) is not None:
                dataset.ReleaseResultSet(rows)


def table_count(path: Path) -> int:
    """Returns how many tables of features, attributes and rasters the file has."""
    with open_dataset(path) as dataset:
        if dataset is None:
            return 0
        rows = dataset.ExecuteSQL("SELECT table_name FROM gpkg_contents")
        names = {row.GetField(0) for row in rows}
        dataset.ReleaseResultSet(rows)
    return len(names - {STYLES})


def field_names(path: Path, table: str) -> list[str] | None:
    """Returns the names of a table's columns, or None if the file has no such table."""
    with open_dataset(path) as dataset, suppress(RuntimeError):
        if dataset is not None and (rows := dataset.ExecuteSQL(f"PRAGMA table_info({quote_name(table)})")) is not None:
            names = [row.GetField("name").lower() for row in rows]
            dataset.ReleaseResultSet(rows)
            return names or None
    return None


def copy_table(origin: Path, goal: FileSource, is_indexed: bool, progress: Progress) -> None:
    """Copies a file's only layer to a new table, in a GeoPackage that need not exist. Raises `OSError`."""
    is_cancelled = is_done = False

    def go_on(*_: Any) -> bool:
        nonlocal is_cancelled
        try:
            progress.report()
        except Cancelled:  # it cannot pass through GDAL
            is_cancelled = True
        return not is_cancelled

    options = ["GEOMETRY_NAME=geom", f"SPATIAL_INDEX={'YES' if is_indexed else 'NO'}"]
    mode = {"accessMode": "update"} if goal.path.exists() else {"format": "GPKG"}
    given = {"layerName": goal.table, "layerCreationOptions": options, "callback": go_on, **mode}
    gdal.PushErrorHandler("CPLQuietErrorHandler")  # it warns of an empty table, and takes cancelling for an error
    try:
        with suppress(RuntimeError):
            is_done = gdal.VectorTranslate(str(goal.path), str(origin), **given) is not None
    finally:
        gdal.PopErrorHandler()
    if is_cancelled:
        raise Cancelled
    if not is_done:
        raise OSError(gdal.GetLastErrorMsg() or "it cannot be opened for writing")


def swap_tables(path: Path, new_names: Mapping[str, str]) -> None:
    """Gives tables their new names, in place of any that had them: all of them or none. Raises `OSError`."""
    with open_dataset(path, gdal.OF_UPDATE) as dataset:
        if dataset is None:
            raise OSError("it cannot be opened for writing")
        try:
            dataset.StartTransaction()
            for old, new in new_names.items():
                _drop(dataset, new)
                gdal.ErrorReset()
                dataset.ExecuteSQL(f"ALTER TABLE {quote_name(old)} RENAME TO {quote_name(new)}")
                if gdal.GetLastErrorType() >= gdal.CE_Failure:
                    raise RuntimeError(gdal.GetLastErrorMsg())
            if dataset.CommitTransaction():
                raise RuntimeError(gdal.GetLastErrorMsg())
        except RuntimeError as error:
            with suppress(RuntimeError):
                dataset.RollbackTransaction()
            raise OSError(str(error)) from error


def drop_tables(path: Path, names: Iterable[str]) -> None:
    with open_dataset(path, gdal.OF_UPDATE) as dataset, suppress(RuntimeError):
        for name in names if dataset is not None else ():
            _drop(dataset, name)


def set_default_style(path: Path, table: str, qml: str, mark: str) -> None:
    """Saves a style as "Save as Default" would. A default style without the `mark` is the user's, and stays."""
    with open_dataset(path, gdal.OF_UPDATE) as dataset, suppress(RuntimeError):
        if dataset is None or (styles := dataset.GetLayerByName(STYLES) or _create_styles(dataset)) is None:
            return
        layer = dataset.GetLayerByName(table)
        defaults = [row for row in styles if row["f_table_name"] == layer.GetName() and row["useAsDefault"]]
        if any(mark not in (row["styleQML"] or "") for row in defaults):
            return
        for row in defaults:
            styles.DeleteFeature(row.GetFID())
        row = ogr.Feature(styles.GetLayerDefn())
        texts = ("", "", layer.GetName(), layer.GetGeometryColumn(), "Tower Spotter", qml)
        for name, value in (*zip(_STYLE_TEXTS, texts), ("useAsDefault", 1)):
            row.SetField(name, value)
        styles.CreateFeature(row)


def _create_styles(dataset: Any) -> Any:
    styles = dataset.CreateLayer(STYLES, None, ogr.wkbNone, ["FID=id"])
    if styles is not None:
        is_default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
        is_default.SetSubType(ogr.OFSTBoolean)
        texts = [ogr.FieldDefn(name, ogr.OFTString) for name in _STYLE_TEXTS]
        styles.CreateFields([*texts, is_default, ogr.FieldDefn("update_time", ogr.OFTDateTime)])
    return styles


def _drop(dataset: Any, name: str) -> None:
    for index in reversed(range(dataset.GetLayerCount())):
        if dataset.GetLayer(index).GetName().lower() == name.lower():
            dataset.DeleteLayer(index)
