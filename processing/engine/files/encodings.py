"""Small files, read whole, in whatever encoding they were saved."""

from __future__ import annotations

import codecs
import locale
import re
from pathlib import Path
from typing import Callable

from ..errors import InputError

Warn = Callable[[str], None]
MAX_FILE_BYTES = 20_000_000
_STRAY = re.compile(r"[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, what: str, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"The {what} {path} {'is not a file' if path.exists() else 'is missing'}; check its path.")
        if path.stat().st_size > max_bytes:
            raise InputError(f"The {what} {path} is over {max_bytes // 10**6} MB; check that it is the right file.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"The {what} {path} cannot be read ({error.strerror}); check that you may open it.") from error


def decode(data: bytes, name: str, warn: Warn) -> str:
    """Returns the text, with every kind of line end as a newline."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:  # Latin text in UTF-16 has a zero in every other byte
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Digits and keys are the same in every code page, so a wrong guess can only garble a name.
        own = locale.getpreferredencoding(False)
        encoding = own if own.startswith("cp") and own != "cp65001" else "cp1252"
        # A UTF-8 file that was touched in an older editor has a few stray bytes among its own letters.
        text = data.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")
        strays = len(_STRAY.findall(text))
        if sum(not letter.isascii() for letter in text) >= 2 * strays:
            text = _STRAY.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode(encoding, "replace"), text)
        else:
            text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, "replace")
        if "\0" not in text:
            warn(f"{name} is not in Unicode and was read as {encoding}; if names look wrong, save it as UTF-8.")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file; check that it is the right file, and save it as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
