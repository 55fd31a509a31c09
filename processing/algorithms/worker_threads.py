"""Keeps the threads that run QGIS's background tasks alive."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QThreadPool

NEVER = -1


def keep_worker_threads() -> None:
    """Stops Qt from ending a worker thread that has been idle for 30 s.

    A CRS belongs to the thread that first made it. Once that has ended it is still valid and has its name, but no
    definition, in every layer and in QGIS's cache: a result that is saved then would have no CRS.
    """
    own_pool = getattr(QgsApplication.taskManager(), "threadPool", QThreadPool.globalInstance)  # since QGIS 3.34
    for pool in (QThreadPool.globalInstance(), own_pool()):
        pool.setExpiryTimeout(NEVER)
