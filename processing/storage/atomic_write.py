"""Writes files as hidden drafts, which then take their places all together or not at all."""

from __future__ import annotations

import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from ..engine.errors import InputError
from .layer_source import SHAPEFILE_PARTS, FileSource, sidecar_path
from .overwrite import overwrite

JOURNALS = ("-wal", "-shm", "-journal")


@contextmanager
def atomic_write(path: str | Path) -> Iterator[Path]:
    """Gives a path to write to. That file replaces `path`, in one step, only if the block ends well."""
    with closing(Drafts()) as drafts, writing(path):
        yield drafts.draft(Path(path))
        with drafts.published(can_undo=False):
            pass


class Drafts:
    def __init__(self) -> None:
        self._targets: dict[Path, Path] = {}  # by draft: the tables of a GeoPackage have one target

    def draft(self, path: Path) -> Path:
        """Returns a path to write to, in a hidden folder beside the target: only there is a move a single step."""
        target = path.resolve()
        with writing(target):
            require_writable(target)
            # Not mkdtemp: on Windows its folder is the owner's alone, and so is every file that was made in it.
            folder = target.with_name(f".writing-{uuid.uuid4().hex[:12]}")
            folder.mkdir()
            draft = folder / "new" / (target.stem + path.suffix)
            self._targets[draft] = target
            for part in ("new", "old"):
                (folder / part).mkdir()
        return draft

    @contextmanager
    def published(self, can_undo: bool = True) -> Iterator[None]:
        """Moves in all that was written beside each draft. If that or the block fails, the old files are put back."""
        with ExitStack() as undo:
            for draft, target in self._targets.items():
                with writing(target):
                    _publish(draft, target, undo, can_undo)
            yield
            undo.pop_all()

    def close(self) -> None:
        for draft in self._targets:
            shutil.rmtree(draft.parents[1], ignore_errors=True)


def _publish(draft: Path, target: Path, undo: ExitStack, can_undo: bool) -> None:
    new = {target if file == draft else target.with_name(file.name): file for file in draft.parent.iterdir()}
    if not new:
        return
    for goal, file in new.items():
        _copy_access(goal if goal.exists() else target, file)
    # Left behind, an index or a record of the old file would be taken for the new one's.
    outdated = {sidecar_path(FileSource(target))}
    if target.suffix.lower() == ".shp":
        outdated |= {target.with_suffix(suffix) for suffix in SHAPEFILE_PARTS}
    for goal in sorted(outdated | set(new)):
        _replace(goal, new.get(goal), draft.parents[1] / "old", undo, can_undo)


def _replace(goal: Path, new: Path | None, backups: Path, undo: ExitStack, can_undo: bool) -> None:
    """Puts the new file, or nothing, in the goal's place: by renaming, or by overwriting if the goal is open."""
    try:
        for old in (goal, *(goal.with_name(goal.name + ending) for ending in JOURNALS)):
            if old.is_file() and (can_undo or new is None or old != goal):
                old.replace(backups / old.name)
                undo.callback((backups / old.name).replace, old)
        if new is not None:
            new.replace(goal)
            undo.callback(goal.replace, new)
    except PermissionError:
        if not goal.is_file():
            raise
        overwrite(goal, backups / goal.name)
        undo.callback(overwrite, backups / goal.name, goal)
        if new is None:
            goal.write_bytes(b"")  # GDAL passes over an empty index
        else:
            overwrite(new, goal)


def _copy_access(old: Path, new: Path) -> None:
    """Gives the new file the old one's group and mode, so that a team that shares it is not locked out."""
    if old.is_file() and hasattr(os, "chown"):
        with suppress(OSError):  # the file system has no groups, or the user is not in this one
            os.chown(new, -1, old.stat().st_gid)
        with suppress(OSError):
            shutil.copymode(old, new)


@contextmanager
def writing(path: str | Path) -> Iterator[None]:
    """Puts the system's refusal to write `path` into a sentence for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror or error}); close any program that has it open, "
            "free some space, or choose another place."
        ) from error


def require_writable(target: Path) -> None:
    """Raises before the work what the rename would find after it, or on some systems would override."""
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist; create it, or choose another.")
    if not target.exists():
        return
    if not target.is_file():
        raise InputError(f"{target} is not a file; choose another name.")
    if not target.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        raise InputError(f"{target} is read-only; make it writable, or choose another name.")
    if (lock := target.with_name(f".~lock.{target.name}#")).exists():
        raise InputError(f"{target} is open in LibreOffice; close it there, or delete {lock.name} if it is not.")
    if os.name == "nt":
        target.open("r+b").close()  # fails while Excel, a CAD program or a PDF viewer holds the file
    elif not os.access(target, os.W_OK):  # closing the file would cancel the locks that SQLite holds on it for QGIS
        raise InputError(f"{target} is read-only for you; have it made writable, or choose another name.")
