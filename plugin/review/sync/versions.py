"""Keeps what a result was before each update, so that an update can be undone."""

from __future__ import annotations

from typing import NamedTuple

from ....processing.results.record import Record
from ....processing.route_result import RouteResult

MAX_VERSIONS = 20


class ResultVersion(NamedTuple):
    """All that a result's layers and record are made from."""

    routes: list[RouteResult]
    record: Record


class Versions:
    """The versions to go back to with Undo, and forward to with Redo, the nearest last."""

    def __init__(self) -> None:
        self.earlier: list[ResultVersion] = []
        self.later: list[ResultVersion] = []

    def push(self, replaced: ResultVersion) -> None:
        self.earlier, self.later = [*self.earlier[1 - MAX_VERSIONS :], replaced], []

    def clear(self) -> None:
        self.earlier, self.later = [], []
