"""Puts the outcome of a trial into words for the editor, whose window may hide the panel."""

from __future__ import annotations

from ...processing.engine.layout import ERROR, WARNING
from ..review import status_text
from ..review.state import ReviewState

COLOURS = {ERROR: "error", WARNING: "warning"}


def describe_trial(review: ReviewState) -> tuple[str, str]:
    """Returns the verdict on the route that is on screen, with its first error, and the colour to say it in."""
    if review.result is None:
        return "", "ink"
    verdict = review.result.verdict
    heading, severity = status_text.heading(verdict)
    figures = status_text.figures(verdict, review.design, None)
    errors = [status_text.problem_text(error) for error in verdict.errors[:1]]
    return "\n".join([f"On this line:  {heading}  ·  {figures}", *errors]), COLOURS.get(severity, "ink")
