"""Writes a result's HTML report afresh when the result has been saved or updated."""

from __future__ import annotations

from ....processing.documents.report.writer import write_report
from ....processing.engine.errors import InputError
from ....processing.results.saved_result import SavedResult
from ....processing.storage.layer_source import FileSource


def refresh_report(saved: SavedResult, create: bool = False) -> None:
    """Rewrites the report, if the result has one. One that was deleted stays so, unless `create`."""
    report = saved.record.outputs.get("REPORT")
    if isinstance(report, FileSource) and (create or report.path.exists()):
        try:
            write_report(report.path, saved)
        except InputError as error:
            raise InputError(f"The result is saved, but its report is out of date. {error}") from None
