"""Plan-and-profile sheets, as a vector PDF at true scales."""

from .page import PAGES, SheetFormat
from .pdf import write_sheets

__all__ = ["PAGES", "SheetFormat", "write_sheets"]
