"""The report of a run: one HTML file that needs no other."""

from .writer import ReportWriter, write_report

__all__ = ["ReportWriter", "write_report"]
