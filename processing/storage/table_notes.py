"""Keeps one text for a table in its own database, PostgreSQL or SQLite, in a table of such texts."""

from __future__ import annotations

from contextlib import suppress

from osgeo import gdal

from .geopackage import open_dataset
from .layer_source import FileSource
from .server_table import ServerTable, quote_text

NOTES = "towerspotter_records"
_CREATE = "CREATE TABLE IF NOT EXISTS {notes} (table_name text PRIMARY KEY, record text NOT NULL)"
_WRITE = "INSERT INTO {notes} VALUES ({table}, {text}) ON CONFLICT (table_name) DO UPDATE SET record = excluded.record"
_READ = "SELECT record FROM {notes} WHERE table_name = {table}"


def write_note(table: FileSource | ServerTable, text: str) -> None:
    """Stores the table's text, in place of any that it had. Raises `OSError`."""
    if isinstance(table, ServerTable):
        # Even IF NOT EXISTS needs the right to create tables, which a colleague who edits may lack.
        exists = table.execute(f"SELECT to_regclass({quote_text(table.with_name(NOTES).sql_name)})::text")[0][0]
        statements = [_WRITE] if isinstance(exists, str) and exists else [_CREATE, _WRITE]
        table.execute(*(_fill(statement, table, text) for statement in statements))
        return
    with open_dataset(table.path, gdal.OF_UPDATE) as dataset, suppress(RuntimeError):
        for statement in (_CREATE, _WRITE) if dataset is not None else ():
            dataset.ExecuteSQL(_fill(statement, table, text))
    if read_note(table) != text:
        raise OSError("the database refuses it")


def read_note(table: FileSource | ServerTable) -> str | None:
    if isinstance(table, ServerTable):
        with suppress(OSError, IndexError):
            return str(table.execute(_fill(_READ, table))[0][0])
        return None
    texts = []
    with open_dataset(table.path) as dataset, suppress(RuntimeError):
        if dataset is not None and dataset.GetLayerByName(NOTES) is not None:
            rows = dataset.ExecuteSQL(_fill(_READ, table))
            texts = [row.GetField(0) for row in rows or ()]
            dataset.ReleaseResultSet(rows)
    return texts[0] if texts else None


def _fill(statement: str, table: FileSource | ServerTable, text: str = "") -> str:
    if isinstance(table, ServerTable):
        notes = table.with_name(NOTES).sql_name
        return statement.format(notes=notes, table=quote_text(table.uri.table()), text=quote_text(text))
    name, text = ("'{}'".format(each.replace("'", "''")) for each in (table.table.lower(), text))
    return statement.format(notes=NOTES, table=name, text=text)
