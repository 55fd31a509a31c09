"""Reads a plain LAS file, of version 1.0 to 1.4, a million points at a time."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ...engine.errors import InputError

POINTS_AT_ONCE = 1_000_000
RECORD_LENGTHS = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)  # the least, by point format
FIRST_WIDE_FORMAT = 6  # from here on the class has a byte of its own
COMPRESSED = 0xC0
WITHHELD = 255  # the class given here to a point that the file marks as deleted
OLD_HEADER, NEW_HEADER = 227, 375  # bytes before LAS 1.3, and in 1.4
MAX_RECORD = 1_000_000  # bytes in a record about the CRS
MAX_CHUNK = 64_000_000  # bytes


class CloudPoints(NamedTuple):
    xy: np.ndarray
    z: np.ndarray
    classes: np.ndarray  # ASPRS codes


class LasFile:
    """Reads the header of a LAS or LAZ file, which is never compressed, and holds no file open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.projection: dict[int, bytes] = {}  # the records that give the CRS, by their id
        try:
            with path.open("rb") as file:
                self._read_header(file)
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror}); check its path.") from None
        except struct.error:
            raise self.damaged("its header is cut short") from None

    def damaged(self, how: str) -> InputError:
        return InputError(f"{self.path.name} is damaged: {how}; copy or download it again.")

    def read(self) -> Iterator[CloudPoints]:
        """Yields the points of a file that is not compressed."""
        at_once = min(POINTS_AT_ONCE, MAX_CHUNK // self._record_length)
        try:
            with self.path.open("rb") as file:
                file.seek(self._start)
                for done in range(0, self.count, at_once):
                    yield self.unpack(file.read(min(at_once, self.count - done) * self._record_length))
        except OSError as error:
            raise InputError(f"{self.path} cannot be read ({error.strerror}); check its drive.") from None

    def unpack(self, data: bytes) -> CloudPoints:
        """Returns the points in some of the file's records."""
        layout: Any = {"names": ["xyz", "flags", "kind"], "formats": ["3<i4", "u1", "u1"], "offsets": [0, 15, 16]}
        layout["itemsize"] = self._record_length
        records: np.ndarray = np.frombuffer(data, np.dtype(layout))
        x, y, z = (records["xyz"][:, k] * self._scale[k] + self._offset[k] for k in range(3))
        # Some writers round the bounds or leave them a little stale; spoilt bytes give points that are far away.
        spare = 1000 * self._scale + (self.high - self.low)
        for values, low, high in zip((x, y, z), self.low - spare, self.high + spare):
            if len(values) and not low <= values.min() <= values.max() <= high:
                raise self.damaged("it has points far outside the bounds in its header")
        if self._format >= FIRST_WIDE_FORMAT:
            classes, is_withheld = records["kind"], records["flags"] & 0x04
        else:
            classes, is_withheld = records["flags"] & 0x1F, records["flags"] & 0x80
        return CloudPoints(np.column_stack([x, y]), z, np.where(is_withheld, np.uint8(WITHHELD), classes))

    def _read_header(self, file: BinaryIO) -> None:
        header, size = file.read(NEW_HEADER), self.path.stat().st_size
        if not header.startswith(b"LASF"):
            raise InputError(f"{self.path.name} is not a LAS or LAZ file; check that it is the right file.")
        length, self._start, records, kind, self._record_length, self.count = struct.unpack_from("<HIIBHI", header, 94)
        self._format, self.is_compressed = kind & ~COMPRESSED, bool(kind & COMPRESSED)
        numbers = np.array(struct.unpack_from("<12d", header, 131))
        self._scale, self._offset, self.high, self.low = numbers[:3], numbers[3:6], numbers[6::2], numbers[7::2]
        late_start = late_records = 0
        if header[25] >= 4 and length >= NEW_HEADER:
            late_start, late_records, count = struct.unpack_from("<QIQ", header, 235)
            self.count = count or self.count
        is_known = self._format < len(RECORD_LENGTHS) and self._record_length >= RECORD_LENGTHS[self._format]
        has_sense = (np.abs(numbers) < 1e15).all() and (self._scale > 0).all() and (self.low <= self.high).all()
        if header[24] != 1 or not (is_known and has_sense and OLD_HEADER <= length <= self._start):
            raise self.damaged("its header makes no sense")
        held = max(size - self._start, 0) // self._record_length
        if self._start > size or (not self.is_compressed and held < self.count):
            raise self.damaged(f"it is cut short, and holds {held:,} of its {self.count:,} points")
        if not self.count:
            raise InputError(f"{self.path.name} has no points, by its header; export it again.")
        self._read_records(file, length, records, struct.Struct("<2x16sHH32x"), self._start)
        self._read_records(file, late_start, late_records, struct.Struct("<2x16sHQ32x"), size)

    def _read_records(self, file: BinaryIO, start: int, count: int, head: struct.Struct, end: int) -> None:
        for _ in range(count):
            if start + head.size > end:
                raise self.damaged("it is cut short, or lists more records than it holds")
            file.seek(start)
            owner, number, length = head.unpack(file.read(head.size))
            if owner.rstrip(b"\0") == b"LASF_Projection" and length < MAX_RECORD:
                self.projection[number] = file.read(length)
            start += head.size + length
