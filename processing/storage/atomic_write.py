"""Writes a file whole or not at all."""

from __future__ import annotations

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..engine.errors import InputError


@contextmanager
def atomic_write(path: str | Path) -> Iterator[Path]:
    """Gives a path to write to, with the same file name. That file replaces `path` only if the block ends well."""
    target = Path(os.path.realpath(path))
    with writing(path):
        require_writable(target)
        # Beside the target, because only a rename within one file system happens in a single step.
        folder = Path(tempfile.mkdtemp(prefix=".writing-", dir=target.parent))
        try:
            draft = folder / Path(path).name
            yield draft
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            shutil.rmtree(folder, ignore_errors=True)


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
    """Says before the work what the rename would find after it, or on some systems would override."""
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
    target.open("r+b").close()  # fails on Windows while Excel, a CAD program or a PDF viewer holds the file
