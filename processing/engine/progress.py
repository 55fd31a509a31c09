"""Progress reports and cancelling, without knowing who listens."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable


@dataclass(frozen=True)
class Progress:
    """A share of a job. The listener hears the fraction of the whole job done, and raises to stop it."""

    listener: Callable[[float], None] | None = None
    start: float = 0.0
    end: float = 1.0

    def report(self, fraction: float = 0.0) -> None:
        """Tells the listener of a fraction done. Repeated work reports it again, so show the greatest."""
        if self.listener:
            self.listener(self.start + (self.end - self.start) * fraction)

    def part(self, start: float, end: float) -> Progress:
        width = self.end - self.start
        return Progress(self.listener, self.start + width * start, self.start + width * end)


SILENT = Progress()
