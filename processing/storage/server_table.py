"""Tables on a database server: telling whether two sources name the same one, and replacing them in PostgreSQL."""

from __future__ import annotations

import re
from collections.abc import Mapping

from qgis.core import QgsDataSourceUri, QgsProviderConnectionException, QgsProviderRegistry, QgsVectorLayer

POSTGRES = "postgres"
_PROVIDER = re.compile(r"(?:ogr:)?(\w{2,}):(?://)?", re.IGNORECASE)
_SETTING = re.compile(r"(?:^|[\s:/;])(?:dbname|service|host|server|database)=", re.IGNORECASE)
_NAME = re.compile(r'database table (?:"(?P<schema>[^"]*)"\.)?"(?P<table>[^"]*)"')
_GEOMETRY_COLUMNS = (
    "SELECT attname::text FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid "
    "WHERE attrelid = to_regclass({table}) AND typname = 'geometry'"
)


class ServerTable(str):
    """As text, a name that is safe to show and to store. Only `uri` may hold a password."""

    provider: str
    uri: QgsDataSourceUri

    @classmethod
    def parse(cls, source: str, provider: str = "") -> ServerTable | None:
        """Returns the table of a layer's source or of an output's destination, or None if it names no server."""
        if not _SETTING.search(source) or re.match(r"(?:https?|url|file|memory)\b|\?|/vsi", source):
            return None
        if prefix := _PROVIDER.match(source):
            provider, source = prefix[1].lower().replace("postgis", POSTGRES), source[prefix.end() :]
        connection, _, layer = source.partition("|layername=")  # as OGR spells it
        uri = QgsDataSourceUri(connection.strip('"') if connection.startswith('"') else connection)
        if layer:
            schema, _, table = re.split(r"[|(]", layer)[0].rpartition(".")
            uri.setDataSource(schema, table, "")
        return cls._of(uri, provider)

    @classmethod
    def _of(cls, uri: QgsDataSourceUri, provider: str) -> ServerTable:
        names = [f'"{name}"' for name in (uri.schema(), uri.table()) if name and not uri.table().startswith("(")]
        table = cls(f"database table {'.'.join(names)}".rstrip())
        table.provider, table.uri = provider, uri
        return table

    def may_be(self, other: ServerTable) -> bool:
        """Returns whether the other source may be this table, or a query of it.

        A name that is left out may be any. Hosts are not compared, since one server goes by many names.
        """
        pairs = ((self.uri.database(), other.uri.database()), (self.uri.schema(), other.uri.schema()))
        if any(own and its and own.casefold() != its.casefold() for own, its in pairs):
            return False
        own, its = self.uri.table().casefold(), other.uri.table().casefold()
        if its.startswith("("):
            return re.search(rf"(?<!\w){re.escape(own)}(?!\w)", its) is not None
        return own == its or not own or not its

    def with_name(self, table: str, schema: str | None = None) -> ServerTable:
        """Returns another table of the same database, by default in the same schema."""
        uri = QgsDataSourceUri(self.uri)
        uri.setDataSource(uri.schema() if schema is None else schema, table, uri.geometryColumn(), "", uri.keyColumn())
        return self._of(uri, self.provider)

    @property
    def sql_name(self) -> str:
        return ".".join(quote_name(name) for name in (self.uri.schema(), self.uri.table()) if name)

    def execute(self, *statements: str) -> list[list[object]]:
        """Runs SQL in PostgreSQL as one transaction, and returns the last statement's rows. Raises `OSError`."""
        try:
            metadata = QgsProviderRegistry.instance().providerMetadata(POSTGRES)
            return list(metadata.createConnection(self.uri.uri(False), {}).executeSql(";\n".join(statements)))
        except QgsProviderConnectionException as error:
            # The full text repeats the SQL, or the connection with its password.
            reasons = re.findall(r"ERROR:\s+([^\n]*)", str(error))
            raise OSError(reasons[-1] if reasons else "the server cannot be reached") from None

    def open_sibling(self, name: str, title: str) -> QgsVectorLayer | None:
        """Returns a layer on the table of this database that has this public name, or None."""
        if not (named := _NAME.fullmatch(name)):
            return None
        table = self.with_name(named["table"], named["schema"] or "")
        try:
            columns = self.execute(_GEOMETRY_COLUMNS.format(table=quote_text(table.sql_name)))
        except OSError:
            return None
        if not columns:
            return None
        uri = QgsDataSourceUri(self.uri.connectionInfo(False))
        uri.setDataSource(table.uri.schema(), table.uri.table(), str(columns[0][0]))
        return QgsVectorLayer(uri.uri(False), title, POSTGRES)


def swap_server_tables(drafts: Mapping[ServerTable, ServerTable]) -> None:
    """Puts each draft in its target's place, all in one database and one transaction. Raises `OSError`."""
    statements = ["SET LOCAL lock_timeout = '10s'"]
    for draft, target in drafts.items():
        # Without CASCADE, so that a table which a view or a key needs stays.
        statements.append(f"DROP TABLE IF EXISTS {target.sql_name}")
        statements.append(f"ALTER TABLE {draft.sql_name} RENAME TO {quote_name(target.uri.table())}")
    next(iter(drafts)).execute(*statements)


def quote_name(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def quote_text(text: str) -> str:
    """Returns a literal for PostgreSQL, whichever way the server is set to read backslashes."""
    return "E'{}'".format(text.replace("\\", "\\\\").replace("'", "''"))
