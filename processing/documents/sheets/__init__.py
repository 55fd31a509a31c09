"""Plan-and-profile sheets, as a vector PDF at true scales."""

from .page import PAGES, SheetFormat, propose_format, scale_text
from .pdf import write_sheets
from .title import TitleBlock, read_logo

__all__ = ["PAGES", "SheetFormat", "TitleBlock", "propose_format", "read_logo", "scale_text", "write_sheets"]
