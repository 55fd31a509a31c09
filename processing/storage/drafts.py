"""Files that are written under cover, and then take their places all together or not at all."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .atomic_write import require_writable, writing
from .layer_source import SHAPEFILE_PARTS, FileSource, sidecar_path


class Drafts:
    def __init__(self) -> None:
        self._targets: dict[Path, Path] = {}  # by folder: the tables of a GeoPackage have one target

    def draft(self, target: Path) -> Path:
        """A path with the target's name, in a hidden folder beside it: only there is moving it a single step."""
        target = target.resolve()
        with writing(target):
            require_writable(target)
            folder = Path(tempfile.mkdtemp(prefix=".writing-", dir=target.parent))
            self._targets[folder] = target
            for part in ("new", "old"):
                (folder / part).mkdir()
        return folder / "new" / target.name

    @contextmanager
    def published(self) -> Iterator[None]:
        """Moves in all that was written beside each draft. If that or the block fails, the old files are put back."""
        done: list[tuple[Path, Path]] = []
        try:
            for folder, target in self._targets.items():
                with writing(target):
                    for origin, goal in _moves(target, folder):
                        origin.replace(goal)
                        done.append((origin, goal))
            yield
        except BaseException:
            for origin, goal in reversed(done):
                goal.replace(origin)
            raise

    def close(self) -> None:
        for folder in self._targets:
            shutil.rmtree(folder, ignore_errors=True)


def _moves(target: Path, folder: Path) -> Iterator[tuple[Path, Path]]:
    new = list((folder / "new").iterdir())
    if not new:
        return
    # Left behind, an index, a journal or a record of the old file would be taken for the new one's.
    old = {target.with_name(target.name + ending) for ending in ("-wal", "-shm", "-journal")}
    old |= {sidecar_path(FileSource(target)), *(target.with_name(file.name) for file in new)}
    if target.suffix.lower() == ".shp":
        old |= {target.with_suffix(suffix) for suffix in SHAPEFILE_PARTS}
    yield from ((file, folder / "old" / file.name) for file in old if file.is_file())
    yield from ((file, target.with_name(file.name)) for file in new)
