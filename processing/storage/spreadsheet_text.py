"""Keeps a user's text as text in the files that spreadsheets open."""

from __future__ import annotations

import re

_BEFORE_A_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@])")
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def csv_text(text: str) -> str:
    """Returns the text with an apostrophe wherever a spreadsheet could take what follows for a formula.

    Quotes are no protection: where commas part the cells, LibreOffice splitting at semicolons or tabs heeds none of
    them, so each part of the text may become a cell.

    >>> csv_text("=1+1"), csv_text("A;=1+1;B")
    ("'=1+1", "A;'=1+1;B")
    """
    return _BEFORE_A_FORMULA.sub("'", text)


def xlsx_text(text: str) -> str:
    """Returns the text escaped for XLSX, which reads _x0041_ as the letter A."""
    return _LIKE_AN_ESCAPE.sub("_x005F_", text)


def ods_text(text: str) -> str:
    """Returns the text with an apostrophe before the mark by which GDAL writes a formula to ODS."""
    return f"'{text}" if text.startswith("of:=") else text
