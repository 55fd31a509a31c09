"""The report of a run: one HTML file that needs no other."""

from .writer import ReportWriter

__all__ = ["ReportWriter"]
