"""The tower schedule: the staking table and, in a workbook, the sections, quantities and problems."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsUnitTypes

from ...engine.design import HEIGHT_MEANING, Design
from ...engine.money import money_decimals
from ...engine.progress import SILENT, Progress
from ...engine.verdict import OK, status_text
from ...results.quantities import CONDUCTOR_MEANING, quantities_of
from ...route_result import RouteResult
from ...survey.crs.coordinates import crs_name
from ...survey.route.alignment import Alignment
from ..drawing.problem_marks import status_words
from ..report.route import cost_heading
from .common import longitude_latitude
from .xlsx_writer import BOLD, PLAIN, RED, Heading, Worksheet, write_csv, write_xlsx


def write_schedule(
    path: Path,
    results: Iterable[RouteResult],
    design: Design,
    warnings: Sequence[str] = (),
    progress: Progress = SILENT,
) -> None:
    """Writes the schedule as XLSX or CSV, by the file's suffix."""
    schedule = _Schedule(design)
    for result in results:
        schedule.add(result)
    if path.suffix.lower() == ".csv":
        write_csv(path, schedule.staking)
    else:
        tables = [schedule.staking, schedule.sections, schedule.quantities, schedule.problems]
        write_xlsx(path, [*tables, schedule.notes(warnings)], progress)


class _Schedule:
    """The tables. Each row starts with its route's name and ends with its status, so it stays true when sorted."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.unsound: list[tuple[str, str]] = []
        decimals = max(money_decimals(design), 2)
        cost, unit_cost = (Heading(cost_heading(text, design), decimals) for text in ("Cost", "Unit cost"))
        self.staking = _sheet(
            "Staking",
            *("Number", "Type", "Kind", self._length("Chainage"), *_grid_headings(design.unit.name)),
            *(Heading("Latitude (°)", 7), Heading("Longitude (°)", 7)),
            *(self._length("Ground level"), self._length("Height"), Heading("Angle (°)", 2)),
            *map(self._length, ("Span back", "Span ahead", "Wind span", "Weight span")),
            *("Section", cost, "Grid", "Status"),
        )
        self.sections = _sheet(
            "Sections",
            *("Section", "From tower", "To tower", self._length("From"), self._length("To"), self._length("Length")),
            *("Spans", *map(self._length, ("Ruling span", "Hot catenary", "Cold catenary", "Conductor length"))),
            *(self._length("Least margin"), "Status"),
        )
        self.quantities = _sheet(
            "Quantities", "Item", "Kind", self._length("Height"), "Quantity", "Unit", unit_cost, cost
        )
        self.problems = _sheet(
            "Problems", self._length("From"), self._length("To"), "Severity", "Rule", "Message", "Remedy"
        )

    def add(self, result: RouteResult) -> None:
        verdict = result.verdict
        if verdict.status != OK:
            self.unsound.append((result.name, status_words(verdict)))
        for sheet, fill in (
            (self.staking, self._add_towers),
            (self.sections, self._add_sections),
            (self.quantities, self._add_quantities),
        ):
            before = len(sheet.rows)
            if result.alignment is not None and verdict.towers:
                fill(result, result.alignment)
            if len(sheet.rows) == before:
                _add(sheet, result, [], RED)
        for problem in verdict.problems:
            ends = self._lengths(problem.start, problem.end) if result.alignment else [None, None]
            _add(self.problems, result, [*ends, problem.severity, problem.rule, problem.message, problem.remedy])

    def notes(self, warnings: Sequence[str]) -> Worksheet:
        sheet = Worksheet("Notes", [Heading("Subject"), Heading("Note")])
        for row in (*self.unsound, *(("Warning", warning) for warning in warnings)):
            sheet.add(row, RED)
        for row in (
            ("Design", self.design.name),
            ("Height", f"{HEIGHT_MEANING.capitalize()}."),
            ("Angle", "The deviation of the line, positive to the right."),
            ("Coordinates", "Easting and northing are in the grid named beside them; latitude and longitude, WGS 84."),
            ("Weight span", "Between the low points of the cold conductor."),
            ("Conductor length", f"Of {CONDUCTOR_MEANING}. Multiply it by the number of conductors."),
            ("Use", "Preliminary design: structural loads and foundations are not checked."),
        ):
            sheet.add(row)
        return sheet

    def _add_towers(self, result: RouteResult, alignment: Alignment) -> None:
        towers = result.verdict.towers
        chainages, grid = [tower.chainage for tower in towers], _grid(alignment)
        unit = QgsUnitTypes.toAbbreviatedString(grid.mapUnits())
        self.staking.headings[5:7] = _grid_headings(unit)
        places = zip(alignment.to_crs(alignment.xy(chainages), grid), longitude_latitude(alignment, chainages))
        broken_ahead = {span.from_number: span.broken for span in result.verdict.spans}
        spans_back = [None, *(tower.span_ahead for tower in towers)]
        for tower, back, (xy, (longitude, latitude)) in zip(towers, spans_back, places):
            broken = (*tower.broken, *(f"{rule} ahead" for rule in broken_ahead.get(tower.number, ())))
            # Beside a gap one span is missing, and half a tower's load must not pass for the whole.
            has_both_spans = bool(back) + bool(tower.span_ahead) + (tower.fixed == "end") >= 2
            row = [
                *(tower.number, tower.type.name, tower.type.kind, *self._lengths(tower.chainage)),
                *(*xy, latitude, longitude, *self._lengths(tower.ground, tower.type.height), tower.angle),
                *self._lengths(back, tower.span_ahead),
                *(self._lengths(tower.wind_span, tower.weight_span) if has_both_spans else (None, None)),
                *(
                    tower.section,
                    tower.cost,
                    crs_name(grid),
                    status_text(broken if has_both_spans else (*broken, "gap")),
                ),
            ]
            _add(self.staking, result, row, PLAIN if has_both_spans and not broken else RED)

    def _add_sections(self, result: RouteResult, _: Alignment) -> None:
        for section in result.verdict.sections:
            spans = [span for span in result.verdict.spans if span.section == section.number]
            broken = tuple(sorted({rule for span in spans for rule in span.broken}))
            margins = [span.margin for span in spans]
            row = [
                *(section.number, spans[0].from_number, spans[-1].from_number + 1),
                *(*self._lengths(section.start, section.end, section.end - section.start), section.spans),
                *self._lengths(section.ruling_span, section.hot, section.cold, sum(s.conductor_length for s in spans)),
                *(*self._lengths(None if any(map(math.isnan, margins)) else min(margins)), status_text(broken)),
            ]
            _add(self.sections, result, row, RED if broken else PLAIN)

    def _add_quantities(self, result: RouteResult, _: Alignment) -> None:
        bill, sheet, unit = quantities_of(result.verdict), self.quantities, self.design.unit
        for row in bill.towers:
            tower = [row.type.name, row.type.kind, *self._lengths(row.type.height)]
            _add(sheet, result, [*tower, row.number, "each", row.type.cost, row.cost])
        if bill.zone_cost:
            _add(sheet, result, ["Extra in cost zones", *[None] * 5, bill.zone_cost])
        total = "All towers" if result.verdict.cost is not None else "Towers placed so far"
        _add(sheet, result, [total, None, None, bill.tower_count, "each", None, result.verdict.cost], BOLD)
        wire = float(np.ceil(bill.conductor_length / unit.metres))
        _add(sheet, result, ["Conductor, one wire, rounded up", None, None, wire, unit.name])

    def _length(self, text: str) -> Heading:
        return Heading(f"{text} ({self.design.unit.name})", 2)

    def _lengths(self, *lengths: float | None) -> list[float | None]:
        return [None if length is None else length / self.design.unit.metres for length in lengths]


def _sheet(name: str, *headings: Any) -> Worksheet:
    """Returns an empty table. Each heading is a `Heading`, or just the text of one without decimals."""
    return Worksheet(name, [Heading(h) if isinstance(h, str) else h for h in ("Route", *headings, "Route status")])


def _add(sheet: Worksheet, result: RouteResult, values: Sequence[Any], font: str = PLAIN) -> None:
    blanks = [None] * (len(sheet.headings) - 2 - len(values))
    sheet.add([result.name, *values, *blanks, result.verdict.status], font)


def _grid_headings(unit: str) -> list[Heading]:
    return [Heading(f"Easting ({unit})", 3), Heading(f"Northing ({unit})", 3)]


def _grid(alignment: Alignment) -> QgsCoordinateReferenceSystem:
    """Returns the route's CRS; for a route in degrees, the UTM zone of its middle."""
    if not alignment.crs.isGeographic():
        return alignment.crs
    longitude, latitude = longitude_latitude(alignment, alignment.length / 2)[0]
    zone = int((longitude + 180) % 360 // 6) + 1
    return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}")
