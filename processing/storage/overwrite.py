"""Changes a file's contents where it lies. Windows allows that while QGIS has the file open, but not a rename."""

from __future__ import annotations

import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from .layer_source import is_database

PATIENCE = 10.0  # seconds to wait for another program's transaction


def overwrite(origin: Path, goal: Path) -> None:
    """Gives `goal`, which need not exist, the contents of `origin`. Raises `OSError`."""
    if is_database(goal):
        _copy_database(origin, goal)
        return
    # Not emptied first: if the disk fills up, there is still room to put the old contents back.
    with origin.open("rb") as contents, goal.open("r+b" if goal.exists() else "wb") as file:
        shutil.copyfileobj(contents, file)
        file.truncate()


def _copy_database(origin: Path, goal: Path) -> None:
    """Copies through SQLite, in one transaction: bytes written under an open connection would corrupt the file."""
    deadline = time.monotonic() + PATIENCE

    def give_up_in_time(status: int, *_: int) -> None:
        if status in (5, 6) and time.monotonic() > deadline:  # SQLITE_BUSY, SQLITE_LOCKED
            raise OSError("another program is using it")

    try:
        with closing(sqlite3.connect(origin)) as contents, closing(sqlite3.connect(goal, timeout=1)) as database:
            contents.backup(database, progress=give_up_in_time)
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
