"""Keeps a user's text as text in the files that spreadsheets open."""

from __future__ import annotations

import re

_FORMULA = r"(?=[\s\"]*[=+\-@])"
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def csv_text(text: str, is_first_column: bool = False) -> str:
    """Returns the text with an apostrophe wherever a spreadsheet could take what follows for a formula.

    The writer must quote it too. A spreadsheet that splits at semicolons or tabs sees those quotes only in the first
    column, so in any other each part of the text may become a cell.

    >>> csv_text("=1+1"), csv_text("A;=1+1;B"), csv_text("A;=1+1;B", is_first_column=True)
    ("'=1+1", "A;'=1+1;B", 'A;=1+1;B')
    """
    starts = "^" if is_first_column else r"(?:^|(?<=[;\t\r\n]))"
    return re.sub(starts + _FORMULA, "'", text)


def xlsx_text(text: str) -> str:
    """Returns the text escaped for XLSX, which reads _x0041_ as the letter A."""
    return _LIKE_AN_ESCAPE.sub("_x005F_", text)


def ods_text(text: str) -> str:
    """Returns the text with an apostrophe before the mark by which GDAL writes a formula to ODS."""
    return f"'{text}" if text.startswith("of:=") else text
