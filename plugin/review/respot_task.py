"""Chooses a stretch's towers anew, in the background, and decides whether the answer is worth taking."""

from __future__ import annotations

from typing import Callable, NamedTuple

from qgis.core import QgsTask

from ...processing.engine.check import check
from ...processing.engine.design import Design
from ...processing.engine.errors import Cancelled, InputError
from ...processing.engine.layout import Gap, Layout, Options
from ...processing.engine.profile import Profile
from ...processing.engine.progress import Progress
from ...processing.engine.rules import AT_CORNER
from ...processing.engine.spot import respot


class RespotRequest(NamedTuple):
    profile: Profile
    design: Design
    options: Options
    layout: Layout
    start: float
    end: float


def better_layout(job: RespotRequest, progress: Progress) -> Layout | None:
    """None if the stretch is as good as the search can make it; `InputError` if the search finds no layout."""
    found = respot(*job, progress)
    gaps = [gap for gap in found.gaps if gap.end > job.start + AT_CORNER and gap.start < job.end - AT_CORNER]
    # A route may be re-spotted around a section that never had a layout, but no section may lose its towers.
    failed = [gap for gap in gaps if not _is_open(gap, job.layout)]
    improved = not failed and _improves(job, found)
    if gaps and not improved:
        gap = (failed or gaps)[0]
        where = job.design.unit.interval(gap.start, gap.end)
        why = " ".join(reason.message for reason in gap.reasons[:2])
        raise InputError(f"Nothing changed: no layout was found for {where}. {why}")
    return found if improved else None


def _is_open(gap: Gap, layout: Layout) -> bool:
    known = any(old.start <= gap.start + AT_CORNER and gap.end - AT_CORNER <= old.end for old in layout.gaps)
    return known and not any(gap.start + AT_CORNER < t.chainage < gap.end - AT_CORNER for t in layout.towers)


def _improves(job: RespotRequest, found: Layout) -> bool:
    """A person may have found a site between those that the search tries, so only mending an error may cost more.

    The engine sees to that for a sound stretch, but not for one that holds a section without a layout.
    """
    before, after = (check(job.profile, job.design, layout) for layout in (job.layout, found))
    if len(after.errors) < len(before.errors):
        return True
    no_dearer = after.towers_cost <= before.towers_cost + 1e-6
    return no_dearer and len(after.errors) == len(before.errors) and not _alike(found, job.layout)


def _alike(one: Layout, other: Layout) -> bool:
    return len(one.towers) == len(other.towers) and all(
        a.type == b.type and abs(a.chainage - b.chainage) <= AT_CORNER for a, b in zip(one.towers, other.towers)
    )


class RespotTask(QgsTask):
    """Calls `done` on the main thread, with `layout` or `failure` set, unless it was cancelled."""

    running: set[RespotTask] = set()  # noqa: RUF012  QGIS keeps no reference to the Python half of a task

    def __init__(self, job: RespotRequest, done: Callable[[RespotTask], None]) -> None:
        super().__init__(f"Re-spotting {job.design.unit.interval(job.start, job.end)}")
        self.job, self._done = job, done
        self.layout: Layout | None = None
        self.failure: Exception | None = None
        self.running.add(self)

    @classmethod
    def stop_all(cls) -> None:
        """Waits, so that no thread is left in code that is about to be unloaded."""
        for task in list(cls.running):
            task.cancel()
            task.waitForFinished()

    def run(self) -> bool:
        try:
            self.layout = better_layout(self.job, Progress(self._report))
        except Cancelled:
            return False
        except Exception as failure:  # noqa: BLE001  raised again on the main thread
            self.failure = failure
        return True

    def _report(self, fraction: float) -> None:
        if self.isCanceled():
            raise Cancelled
        if 100 * fraction >= self.progress() + 1:
            self.setProgress(100 * fraction)

    def finished(self, result: bool) -> None:
        self.running.discard(self)
        self._done(self)
