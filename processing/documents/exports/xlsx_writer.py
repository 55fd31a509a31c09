"""Tables as CSV and XLSX, in which numbers are numbers and text is never a formula.

The workbook is written here because OGR's has no column widths, number formats or fixed header.
"""

from __future__ import annotations

import math
import re
import textwrap
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...engine.errors import InputError
from ...engine.files.table import column_letters
from ...engine.progress import Progress
from ...storage.spreadsheet_text import csv_text, xlsx_text
from .common import xml_text

MAX_ROWS, MAX_LETTERS, MAX_WIDTH = 1_048_575, 32_767, 80  # the first two are Excel's limits
MAX_HEADER = 120  # letters; Excel allows 255, and each may have to be doubled
FONTS = PLAIN, BOLD, RED = "", "<b/>", '<color rgb="FFC00000"/>'
DECIMALS = range(8)
LINE, MAX_HEIGHT = 15, 405  # of a row, in points
A4, LETTER = 9, 1  # Excel's numbers for these papers
PAGE_WIDTH = 190  # letters across a page, at which the print is still some 7.5 points high
_ROOT = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_ROOT}/spreadsheetml/2006/main"'
_LINKS = f"{_ROOT}/officeDocument/2006/relationships"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'


@dataclass(frozen=True)
class Heading:
    text: str
    decimals: int = 0


@dataclass(frozen=True)
class Worksheet:
    """A table. Its headings and its first two columns are printed on every page, over the `footer`."""

    name: str
    headings: list[Heading]
    footer: str = ""
    rows: list[tuple[list[Any], str]] = field(default_factory=list)

    def add(self, values: Sequence[Any], font: str = PLAIN) -> None:
        cells = [_cell(value, heading.decimals) for value, heading in zip(values, self.headings)]
        self.rows.append((cells, font))


def write_csv(path: Path, sheet: Worksheet) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # without the mark, Excel assumes a code page
        for cells in ([heading.text for heading in sheet.headings], *(cells for cells, _ in sheet.rows)):
            file.write(",".join(map(_csv_cell, cells)) + "\r\n")


def write_xlsx(path: Path, sheets: Sequence[Worksheet], progress: Progress, paper: int = A4, title: str = "") -> None:
    """Writes a workbook. `title` is printed at the head of every page."""
    if max(len(sheet.rows) for sheet in sheets) > MAX_ROWS:
        raise InputError(f"The schedule has more than the {MAX_ROWS:,} rows that XLSX holds; save it as CSV.")
    pages = [(f"worksheets/sheet{n}.xml", "worksheet") for n in range(1, len(sheets) + 1)]
    parts = [*pages, ("styles.xml", "styles"), ("sharedStrings.xml", "sharedStrings")]
    types = "".join(
        f'<Override PartName="/xl/{part}" '
        f'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"/>'
        for part, kind in [("workbook.xml", "sheet.main"), *parts]
    )
    names = "".join(f'<sheet name="{s.name}" sheetId="{n}" r:id="rId{n}"/>' for n, s in enumerate(sheets, 1))
    titles = "".join(
        f"<definedName name=\"_xlnm.Print_Titles\" localSheetId=\"{n}\">'{s.name}'!$A:$B,'{s.name}'!$1:$1</definedName>"
        for n, s in enumerate(sheets)
    )
    texts: dict[str, int] = {}  # each with its number in the workbook's list of texts
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_ROOT}/package/2006/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{types}</Types>',
        "_rels/.rels": _links([("xl/workbook.xml", "officeDocument")]),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{names}</sheets><definedNames>{titles}</definedNames></workbook>",
        "xl/_rels/workbook.xml.rels": _links(parts),
        "xl/styles.xml": _styles(),
        **{f"xl/{part}": "".join(_worksheet(s, texts, paper, title, progress)) for (part, _), s in zip(pages, sheets)},
    }
    shared = "".join(f'<si><t xml:space="preserve">{xml_text(xlsx_text(t[:MAX_LETTERS]))}</t></si>' for t in texts)
    files["xl/sharedStrings.xml"] = f"<sst {_MAIN}>{shared}</sst>"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, _DECLARATION + text)


def _cell(value: Any, decimals: int) -> Any:
    if isinstance(value, float):
        return round(float(value), decimals) + 0.0 if math.isfinite(value) else None
    return None if value == "" else value


def _csv_cell(cell: Any) -> str:
    """Returns a cell as CSV. Text is quoted if it holds anything at which some spreadsheet splits."""
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = csv_text(cell)
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[",;\t\r\n|=]', text) else text


def _links(parts: Sequence[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{n}" Type="{_LINKS}/{kind}" Target="{part}"/>' for n, (part, kind) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_ROOT}/package/2006/relationships">{links}</Relationships>'


def _styles() -> str:
    """Returns the style sheet: for each font a style for text, and then one for each number of decimals."""
    text, first_own = 49, 164  # the built-in format for text; the first free number
    left, right = 'horizontal="left" indent="1"', 'horizontal="right"'  # LibreOffice indents only some on the right
    formats = [f'<numFmt numFmtId="{first_own + n}" formatCode="#,##{0:.{n}f}"/>' for n in DECIMALS]
    fonts = [f'<font>{font}<sz val="11"/><name val="Calibri"/></font>' for font in FONTS]
    fills = [f'<fill><patternFill patternType="{pattern}"/></fill>' for pattern in ("none", "gray125")]
    styles = ['<xf numFmtId="0" fontId="0"/>'] + [
        f'<xf numFmtId="{number}" fontId="{font}" xfId="0" applyNumberFormat="1" applyFont="1" applyAlignment="1">'
        f'<alignment {left if number == text else right} vertical="top" wrapText="1"/></xf>'
        for font in range(len(FONTS))
        for number in (text, *(first_own + n for n in DECIMALS))
    ]
    groups = {
        "numFmts": formats,
        "fonts": fonts,
        "fills": fills,
        "borders": ["<border/>"],
        "cellStyleXfs": styles[:1],
        "cellXfs": styles,
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    body = "".join(f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' for tag, items in groups.items())
    return f"<styleSheet {_MAIN}>{body}</styleSheet>"


def _line_count(text: str, width: int) -> int:
    """Returns how many lines a text takes in a column. The heading's bold letters and the indent take some room."""
    return 1 if len(text) <= width - 4 else max(len(textwrap.wrap(text, width - 4, break_long_words=width > 20)), 1)


def _worksheet(sheet: Worksheet, texts: dict[str, int], paper: int, title: str, progress: Progress) -> Iterator[str]:
    letters = [column_letters(k) for k in range(len(sheet.headings))]
    yield (
        f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
        f'<dimension ref="A1:{letters[-1]}{len(sheet.rows) + 1}"/><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>'
    )
    styles, widths = [], []
    for k, heading in enumerate(sheet.headings):
        column = [cells[k] for cells, _ in sheet.rows if cells[k] is not None]
        styles.append(0 if all(isinstance(cell, str) for cell in column) else 1 + min(heading.decimals, DECIMALS[-1]))
        shown = [cell if isinstance(cell, str) else f"{cell:,.{heading.decimals}f}" for cell in column]
        widths.append(min(max(len(max(heading.text.split(), key=len)), max(map(len, shown), default=0)) + 4, MAX_WIDTH))
        yield f'<col min="{k + 1}" max="{k + 1}" width="{widths[-1]}" customWidth="1"/>'
    yield "</cols><sheetData>"
    for row, (cells, font) in enumerate([([heading.text for heading in sheet.headings], BOLD), *sheet.rows], 1):
        progress.report()
        # LibreOffice would leave a row one line high, and hide the rest of a text that wraps.
        lines = max(
            (_line_count(cell, width) for cell, width in zip(cells, widths) if isinstance(cell, str)), default=1
        )
        yield f'<row r="{row}" ht="{min(LINE * lines, MAX_HEIGHT)}" customHeight="1">'
        for letter, style, cell in zip(letters, styles, cells):
            start = f'<c r="{letter}{row}" s="{1 + FONTS.index(font) * (1 + len(DECIMALS)) + style}"'
            if isinstance(cell, str):
                yield f'{start} t="s"><v>{texts.setdefault(cell, len(texts))}</v></c>'
            elif cell is not None:
                yield f"{start}><v>{cell}</v></c>"
        yield "</row>"
    repeated = min(sum(widths[:2]), PAGE_WIDTH // 2)
    across = max(math.ceil((sum(widths) - repeated) / (PAGE_WIDTH - repeated)), 1)
    plain = " ".join(title.split())[:MAX_HEADER].replace("&", "&&")  # & starts a code
    header = f"<oddHeader>{xml_text(f'&L{plain}')}</oddHeader>" if plain else ""
    yield (
        '</sheetData><printOptions gridLines="1"/>'
        '<pageMargins left="0.4" right="0.4" top="0.7" bottom="0.7" header="0.3" footer="0.3"/>'
        f'<pageSetup paperSize="{paper}" orientation="landscape" pageOrder="overThenDown" fitToWidth="{across}" '
        f'fitToHeight="0"/><headerFooter>{header}'
        f"<oddFooter>{xml_text(f'&L&A&C{sheet.footer}&RPage &P')}</oddFooter></headerFooter></worksheet>"
    )
