"""A PostgreSQL server with PostGIS that belongs to the tests: made in a temporary folder, with only its own socket."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsVectorLayer, QgsVectorLayerExporter

PORT = 54329  # names the socket's file; no TCP port is opened
PASSWORD = "hunter2"  # never asked for, and never to be seen in a record or a message


class Server(NamedTuple):
    folder: Path
    programs: Path

    @property
    def connection(self):
        return f"dbname='postgres' host={self.folder} port={PORT} user='tester' password='{PASSWORD}'"

    def table(self, name, schema="public"):
        return f'{self.connection} table="{schema}"."{name}" (geom)'

    def output(self, name, schema="public"):
        return f"postgres://{self.table(name, schema)}"

    def layer(self, name, schema="public"):
        return QgsVectorLayer(self.table(name, schema), name, "postgres")

    def add(self, layer, name):
        error, message = QgsVectorLayerExporter.exportLayer(layer, self.table(name), "postgres", layer.crs())
        assert not error, message
        return self.layer(name)

    def sql(self, statement):
        """The lines that psql prints."""
        where = ["-h", self.folder, "-p", str(PORT), "-U", "tester", "-d", "postgres"]
        command = [self.programs / "psql", "-XAtq", "-v", "ON_ERROR_STOP=1", *where, "-c", statement]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()


@contextmanager
def running_server():
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: int(path.parent.name))
    folder = Path(tempfile.mkdtemp(prefix="tower-spotter-pg-"))  # short, as a socket's path must be
    owner = {"user": "nobody", "group": "nogroup"} if os.geteuid() == 0 else {}  # PostgreSQL will not run as root

    def run(program, *arguments):
        command = [programs / program, "-D", folder / "data", *arguments]
        subprocess.run(command, check=True, cwd=folder, stdout=subprocess.DEVNULL, env={"LC_ALL": "C.UTF-8"}, **owner)

    try:
        if owner:
            shutil.chown(folder, **owner)
        run("initdb", "--no-sync", "-A", "trust", "-U", "tester", "-E", "UTF8")
        settings = f"-k {folder} -p {PORT} -c listen_addresses='' -c fsync=off"
        run("pg_ctl", "-w", "-l", folder / "log", "-o", settings, "start")
        try:
            server = Server(folder, programs)
            server.sql("CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis")
            server.sql("ALTER DATABASE postgres SET search_path = public, gis")
            yield server
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")
    finally:
        shutil.rmtree(folder, ignore_errors=True)
