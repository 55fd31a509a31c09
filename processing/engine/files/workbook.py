"""The sheets of an XLSX or ODS workbook.

OGR turns every number into text once a title stands above the header, and the number 1.125 can then no longer be told
from a typed 1.125. Here a number stays a number, and a cell keeps its address.
"""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Callable
from xml.parsers import expat

from ..errors import InputError, nearest_hint
from .encodings import MAX_FILE_BYTES
from .table import MAX_COLUMNS, MAX_ROWS, Row, Table


class SeveralSheets(InputError):
    """A workbook has what was sought on more than one sheet, and none was named."""

    def __init__(self, name: str, sheets: list[str], what: str) -> None:
        super().__init__(f"{name} has {what} on the sheets {', '.join(sheets)}; name one: {name}|layername={sheets[0]}")
        self.sheets = sheets


@dataclass
class _Element:
    """An XML element, with names stripped of their prefixes."""

    tag: str
    attributes: dict[str, str]
    content: list[Any] = field(default_factory=list)

    def all(self, *tags: str) -> Iterator[_Element]:
        for child in self.content:
            if isinstance(child, _Element):
                yield from [child] if child.tag in tags else child.all(*tags)

    def text(self) -> str:
        if self.tag in ("rPh", "annotation"):  # pronunciation guides and comments
            return ""
        inside = "".join(part if isinstance(part, str) else part.text() for part in self.content)
        return f"{inside} " if self.tag in ("p", "s", "tab", "line-break") else inside


def read_workbook(data: bytes, name: str, max_rows: int = MAX_ROWS) -> dict[str, Table]:
    """Returns each sheet, by its name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist() if part.filename.endswith(".xml")) > MAX_FILE_BYTES:
                raise InputError(f"{name} is too large to read; copy the table into a workbook of their own.")
            sheets = _ods_sheets(archive, max_rows) if "content.xml" in archive.namelist() else _xlsx_sheets(archive)
            return {sheet: Table.of(f"{name}, sheet '{sheet}'", rows, max_rows=max_rows) for sheet, rows in sheets}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, LookupError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} is not a readable XLSX or ODS workbook; save it again, or as CSV.") from error


def choose_sheet(
    sheets: dict[str, Table], wanted: str, name: str, has_header: Callable[[Table], bool], what: str = "towers"
) -> Table | None:
    """Returns the sheet that was named, or else the only one that has a header; None if none has."""
    if wanted:
        if wanted not in sheets:
            raise InputError(f"{name} has no sheet '{wanted}'; {nearest_hint(wanted, sheets)}")
        return sheets[wanted]
    found = [sheet for sheet, table in sheets.items() if has_header(table)]
    if len(found) > 1:
        raise SeveralSheets(name, found, what)
    return sheets[found[0]] if found else None


def _parse(archive: zipfile.ZipFile, part: str) -> _Element:
    open_elements = [_Element("", {})]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag.rpartition(":")[2], {k.rpartition(":")[2]: v for k, v in attributes.items()})
        open_elements[-1].content.append(element)
        open_elements.append(element)

    def refuse(*_: Any) -> None:
        raise ValueError("Workbooks declare no entities, which can expand without bound.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].content.append(text)  # noqa: PLW0108 (it moves)
    parser.EntityDeclHandler = refuse
    parser.Parse(archive.read(part), True)
    return open_elements[0]


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, Iterator[Row]]]:
    parts, strings = {}, []
    for link in _parse(archive, "xl/_rels/workbook.xml.rels").all("Relationship"):
        target = link.attributes["Target"]
        part = parts[link.attributes["Id"]] = target[1:] if target.startswith("/") else f"xl/{target}"
        if link.attributes["Type"].endswith("/sharedStrings") and part in archive.namelist():
            strings = [item.text() for item in _parse(archive, part).all("si")]
    for sheet in _parse(archive, "xl/workbook.xml").all("sheet"):
        yield sheet.attributes["name"], _xlsx_rows(_parse(archive, parts[sheet.attributes["id"]]), strings)


def _xlsx_rows(sheet: _Element, strings: list[str]) -> Iterator[Row]:
    number = 0
    for row in sheet.all("row"):
        number = int(row.attributes.get("r", number + 1))
        cells: list[Any] = []
        for cell in row.all("c"):
            letters = re.sub(r"\d", "", cell.attributes.get("r", ""))
            column = sum(26**k * (ord(letter) - ord("A") + 1) for k, letter in enumerate(reversed(letters))) - 1
            if column < MAX_COLUMNS:
                cells += [None] * (column - len(cells)) + [_xlsx_value(cell, strings)]
        yield number, cells


def _xlsx_value(cell: _Element, strings: list[str]) -> Any:
    kind, text = cell.attributes.get("t", "n"), "".join(value.text() for value in cell.all("v", "is")).strip()
    if not text:
        # A formula that was never calculated must not pass for an empty cell.
        return next((f"={formula.text()}" for formula in cell.all("f") if kind == "n"), None)
    if kind == "b":
        return "TRUE" if text == "1" else "FALSE"
    return strings[int(text)] if kind == "s" else float(text) if kind == "n" else text


def _ods_sheets(archive: zipfile.ZipFile, max_rows: int) -> Iterator[tuple[str, Iterator[Row]]]:
    for sheet in _parse(archive, "content.xml").all("table"):
        yield sheet.attributes["name"], _ods_rows(sheet, max_rows)


def _ods_rows(sheet: _Element, max_rows: int) -> Iterator[Row]:
    number = 1
    for row in sheet.all("table-row"):
        cells: list[Any] = []
        for cell in row.all("table-cell", "covered-table-cell"):
            is_number = cell.attributes.get("value-type") in ("float", "currency", "percentage")
            value = float(cell.attributes["value"]) if is_number else cell.text()
            cells += [value] * min(int(cell.attributes.get("number-columns-repeated", 1)), MAX_COLUMNS - len(cells))
        repeats = int(row.attributes.get("number-rows-repeated", 1))
        if any(cells):
            yield from ((number + k, cells) for k in range(min(repeats, max_rows + 1)))
        number += repeats
