"""What a run tells the Processing log."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessingFeedback

from ..engine.design import Design
from ..engine.layout import ERROR
from ..engine.money import format_money
from ..engine.verdict import FAILED, OK
from ..results.record import Record
from ..route_result import RouteResult

MAX_WARNINGS = 20  # of one route; errors are all shown


class WarningRecorder(QgsProcessingFeedback):
    """Passes messages on, and keeps the warnings for the record and the report."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        super().__init__()
        self._feedback = feedback
        self.warnings: list[str] = []

    def pushInfo(self, info: str) -> None:
        self._feedback.pushInfo(info)

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)
        self._feedback.pushWarning(warning)


def log_route(result: RouteResult, design: Design, feedback: QgsProcessingFeedback) -> None:
    """Logs a route's status and figures, and then its problems."""
    verdict, name = result.verdict, f"Route {result.name}"
    if verdict.status != FAILED:
        figures = [design.unit.show(result.length or 0.0), f"{len(verdict.towers):,} towers"]
        if verdict.cost is not None:
            figures.append(f"cost {format_money(verdict.cost, design)}")
        if verdict.total is not None and verdict.line_cost:
            figures.append(f"total with the cost of length {format_money(verdict.total, design)}")
        if verdict.min_margin is not None:
            figures.append(f"least margin over the clearance {design.unit.show(verdict.min_margin, 2)}")
        feedback.pushInfo(f"{name}: {verdict.status}; {', '.join(figures)}.")
    warnings = [problem.message for problem in verdict.problems if problem.severity != ERROR]
    for problem in verdict.errors:
        feedback.reportError(f"{name}: {problem.message}")
    for message in warnings[:MAX_WARNINGS]:
        feedback.pushWarning(f"{name}: {message}")
    if len(warnings) > MAX_WARNINGS:
        feedback.pushWarning(f"{name}: {len(warnings) - MAX_WARNINGS:,} more warnings are in the Problems layer.")


def log_totals(record: Record, warnings: Sequence[str], feedback: QgsProcessingFeedback) -> dict[str, Any]:
    """Ends the log, and returns the number outputs. With no complete route, the totals are None and never zero."""
    for warning in warnings:
        feedback.pushWarning(warning)
    summaries = [route.summary for route in record.routes]
    costs = [summary.cost for summary in summaries if summary.cost is not None]
    failed = sum(summary.status != OK for summary in summaries)
    if len(summaries) > 1 and (sound := [s for s in summaries if s.status == OK]):
        best = min(sound, key=lambda summary: summary.total or 0.0)
        feedback.pushInfo(
            f"{len(sound):,} of {len(summaries):,} routes are ok. The cheapest is {best.name}, at "
            f"{format_money(best.total or 0.0, record.design)}{' with the cost of length' if best.line_cost else ''}."
        )
    if costs and len(costs) < len(summaries):
        feedback.pushWarning(
            f"TOTAL_COST covers only {len(costs):,} of the {len(summaries):,} routes; the others are not complete."
        )
    return {
        "TOTAL_COST": float(sum(costs)) if costs else None,
        "GRAND_TOTAL": float(sum(summary.total or 0.0 for summary in summaries)) if costs else None,
        "TOWER_COUNT": sum(summary.towers for summary in summaries),
        "FAILED_ROUTES": failed,
    }
