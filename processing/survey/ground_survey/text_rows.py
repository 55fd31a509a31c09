"""Splits a surveyor's text file into rows of cells: delimited text, or the XYZ and PFL text of PLS-CADD."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from ...engine.errors import InputError
from ...engine.files.encodings import Warn, decode
from ...engine.files.table import Row
from ...engine.units import FOOT, METRE, Unit

DELIMITERS = ";\t|, "  # a comma comes late, as it may be a decimal mark
PLS_UNITS = {"SI": METRE, "US": FOOT}
PLS_NUMBERS = {"XYZ": 5, "PFL": 6}  # how many follow a point's description
_PLS_START = re.compile(r"(?:\s*;.*\n)*\s*(TYPE\s*=\s*'(.*?) FILE'.*)", re.IGNORECASE)
_PLS_CELL = re.compile(r"'.*?'(?=[\s;]|$)|;.*|[^\s;]+")


def decode_survey(data: bytes, name: str, warn: Warn) -> str:
    """Returns a file's text. PLS-CADD's binary files, which start like its text files, are refused by name."""
    if re.match(rb"TYPE='.*UNITS='INTERNAL'", data[:500]):
        raise InputError(
            f"{name} is a binary PLS-CADD file (UNITS='INTERNAL'); export it from PLS-CADD as XYZ or PFL text."
        )
    return decode(data, name, warn)


def split_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """Yields each line that has anything in it, with its number. A space as `delimiter` stands for any blanks."""
    lines = (line.strip().replace("\t", " ") for line in io.StringIO(text)) if delimiter == " " else io.StringIO(text)
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A quotation mark that is never closed would swallow the rows below it.
            if reader.line_num > start and re.search(rf"\n.*\d\s*{re.escape(delimiter)}\s*-?\d", "".join(cells)):
                raise csv.Error
            if any(map(str.strip, cells)):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name} has a quotation mark near row {start} that is never closed; remove it.") from None


def split_pls(text: str, kind: str, name: str) -> tuple[Unit, Iterator[Row]] | None:
    """Returns the unit and the rows of a PLS-CADD file of the `kind` XYZ or PFL; None for any other text.

    A row's cells are the point's description, its numbers, and its notes.
    """
    header = _PLS_START.match(text)
    if not header:
        return None
    if header[2].upper() != kind:
        other = {"XYZ": "to Terrain from survey as POINTS", "PFL": "as GROUND_PROFILE"}.get(header[2].upper())
        cure = f"give it {other}" if other else f"export the survey as {kind} text"
        raise InputError(f"{name} is a PLS-CADD {header[2]} file, not {kind}; {cure}.")
    unit = re.search(r"UNITS\s*=\s*'(SI|US)'", header[1].upper())
    if not unit:
        raise InputError(f"{name} names no unit that is known; put UNITS='SI' or UNITS='US' in its first line.")
    return PLS_UNITS[unit[1]], _pls_rows(text, header[0].count("\n") + 1, PLS_NUMBERS[kind], name)


def is_text_file(path: Path) -> bool:
    """Returns whether a file is for this module to read, rather than for QGIS."""
    suffixes = (".csv", ".tsv", ".txt", ".asc", ".xyz", ".pfl", ".pts", ".pnt", ".prn", ".dat", ".penzd", ".pnezd")
    return path.suffix.lower() in suffixes and path.is_file()


def _pls_rows(text: str, header_row: int, numbers: int, name: str) -> Iterator[Row]:
    for row, line in enumerate(io.StringIO(text), 1):
        cells = [cell for cell in _PLS_CELL.findall(line.rstrip()) if not cell.startswith(";")]
        if row <= header_row or not cells:
            continue
        unquoted = next((k for k, cell in enumerate(cells) if cell.startswith("'")), len(cells))
        if unquoted == numbers and re.fullmatch(r"[-+.\d]+", cells[0]):
            cells.insert(0, "")
        if len(cells) <= numbers:
            raise InputError(f"{name}, row {row} has too few fields: a description and {numbers} numbers are needed.")
        yield row, [cell.strip("'") for cell in cells]
