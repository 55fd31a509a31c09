"""Times the sheets of a 100 km route, and the report of 1,000 routes of 10 km."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

from harness import start_qgis
from qgis.core import QgsCoordinateReferenceSystem

from support.drawn import DESIGN, busy
from tower_spotter.processing.documents.report import ReportWriter
from tower_spotter.processing.documents.sheets import write_sheets
from tower_spotter.processing.survey.route.alignment import Alignment


def main():
    _provider = start_qgis()
    alignment = Alignment.along([(500_000, 5e6), (500_000, 5.1e6)], QgsCoordinateReferenceSystem("EPSG:32632"))
    long, short = replace(busy(300), alignment=alignment), busy(30)
    with tempfile.TemporaryDirectory() as folder:
        path, began = Path(folder, "sheets.pdf"), time.perf_counter()
        pages = write_sheets(path, [long], DESIGN)
        print(
            f"Sheets of 100 km: {time.perf_counter() - began:.1f} s, {pages} pages, {path.stat().st_size / 1e6:.1f} MB"
        )

        path, began = Path(folder, "report.html"), time.perf_counter()
        with ReportWriter(path, DESIGN) as report:
            for number in range(1000):
                report.add(replace(short, name=str(number)))
            report.finish()
        print(
            f"Report of 1,000 routes of 10 km: {time.perf_counter() - began:.1f} s, {path.stat().st_size / 1e6:.0f} MB"
        )


if __name__ == "__main__":
    main()
