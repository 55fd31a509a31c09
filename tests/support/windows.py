"""Makes Python's renames and deletes fail as they do on Windows: for a file that this process has open.

GDAL's and Qt's own calls do not pass through Python, and are not seen.
"""

import errno
import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

DESCRIPTORS = Path("/proc/self/fd")
_is_on = [False]


@contextmanager
def file_rules(of_windows):
    """`with file_rules(of_windows=False)` is for a test that does behind QGIS's back what only POSIX allows."""
    before, _is_on[0] = _is_on[0], of_windows
    try:
        yield
    finally:
        _is_on[0] = before


def open_files():
    found = set()
    for descriptor in DESCRIPTORS.iterdir():
        with suppress(OSError):
            found.add(descriptor.readlink())
    return found


def _refuse_open_files(event, arguments):
    if event not in ("os.rename", "os.remove") or not _is_on[0]:
        return
    if sys._getframe(1).f_globals.get("__name__") == "tempfile":  # which has other ways on Windows
        return
    half, in_use = len(arguments) // 2, open_files()
    for name, folder in zip(arguments[:half], arguments[half:]):
        path = Path(os.fsdecode(name)) if folder in (None, -1) else DESCRIPTORS / str(folder) / os.fsdecode(name)
        path = path.parent.resolve() / path.name
        if any(path == file or path in file.parents for file in in_use):
            raise PermissionError(errno.EACCES, "Windows refuses this, since the file is open", str(path))


sys.addaudithook(_refuse_open_files)
