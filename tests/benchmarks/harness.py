"""What every benchmark needs: a quiet QGIS, its own peak memory, and a table."""

import io
from contextlib import redirect_stdout
from pathlib import Path

from processing.core.Processing import Processing
from qgis.core import QgsApplication
from qgis.testing import start_app

from tower_spotter.processing.provider import Provider


def start_qgis():
    """Returns the provider, which the caller must keep."""
    with redirect_stdout(io.StringIO()):  # its settings, and the providers that it misses
        start_app()
        Processing.initialize()
    QgsApplication.messageLog().messageReceived.disconnect()
    QgsApplication.processingRegistry().addProvider(provider := Provider())
    return provider


def peak_megabytes():
    """Of this process alone: the figure in `getrusage` starts at the parent's."""
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) / 1024


def print_table(title, header, rows):
    widths = [max(len(str(cell)) for cell in column) for column in zip(header, *rows)]
    print(f"{title}\n")
    for row in [header, ["-" * width for width in widths], *rows]:
        print(f"| {' | '.join(f'{cell!s:{width}}' for cell, width in zip(row, widths))} |", flush=True)
