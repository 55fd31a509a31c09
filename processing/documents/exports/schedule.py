"""The tower schedule: the staking table and, in a workbook, the sections, quantities, problems and more."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...engine.design import HEIGHT_MEANING, Design
from ...engine.money import money_decimals
from ...engine.progress import SILENT, Progress
from ...engine.units import METRE
from ...engine.verdict import OK, status_text
from ...results.quantities import CONDUCTOR_MEANING, quantities_of
from ...route_result import RouteResult
from ...survey.crs.coordinates import crs_name
from ...survey.route.alignment import Alignment
from ..coordinates import grid_of, grid_places, grid_unit, longitude_latitude
from ..wording import (
    ILLUSTRATIVE,
    caveats_of,
    cost_heading,
    design_notes,
    for_client,
    has_both_spans,
    has_preset_costs,
    status_words,
)
from .line_tables import LineTables
from .route_table import add_row, in_unit, length_headings, route_table
from .xlsx_writer import A4, BOLD, LETTER, PLAIN, RED, Heading, Worksheet, write_csv, write_xlsx


def write_schedule(
    path: Path,
    results: Iterable[RouteResult],
    design: Design,
    warnings: Sequence[str] = (),
    progress: Progress = SILENT,
    title: Sequence[tuple[str, str]] = (),
) -> None:
    """Writes the schedule as XLSX or CSV, by the file's suffix. `title` holds the title block's headings and values."""
    schedule, line_tables, is_csv = _Schedule(design), LineTables(design), path.suffix.lower() == ".csv"
    for result in results:
        schedule.add(result)
        if not is_csv:
            line_tables.add(result)
    if is_csv:
        write_csv(path, schedule.staking)
    else:
        tables = [schedule.staking, schedule.sections, schedule.quantities, schedule.problems]
        notes, paper = schedule.notes(warnings, title, line_tables.notes()), A4 if design.unit == METRE else LETTER
        header = "; ".join(f"{heading}: {value}" for heading, value in title)
        write_xlsx(path, [*tables, notes, *line_tables.sheets], progress, paper, header)


class _Schedule:
    def __init__(self, design: Design) -> None:
        self.design, self.unit = design, design.unit
        self.unsound: list[tuple[str, str]] = []
        self.cost_caveat = ILLUSTRATIVE if has_preset_costs(design) else ""
        decimals, lengths = max(money_decimals(design), 2), partial(length_headings, design.unit)
        cost, unit_cost = (Heading(cost_heading(text, design), decimals) for text in ("Cost", "Unit cost"))
        self.staking = route_table(
            "Staking",
            *("Number", "Type", "Kind", *lengths("Chainage"), *_grid_headings(design.unit.name)),
            *(Heading("Latitude (°)", 7), Heading("Longitude (°)", 7)),
            *(*lengths("Ground level", "Height"), Heading("Angle (°)", 2)),
            *lengths("Span back", "Span ahead", "Wind span", "Weight span"),
            *("Section", cost, "Grid", "Status"),
            footer=self.cost_caveat,
        )
        self.sections = route_table(
            "Sections",
            *("Section", "From tower", "To tower", *lengths("From", "To", "Length"), "Spans"),
            *(*lengths("Ruling span", "Hot catenary", "Cold catenary", "Conductor length", "Least margin"), "Status"),
        )
        self.quantities = route_table(
            "Quantities",
            "Item",
            "Kind",
            *lengths("Height"),
            "Quantity",
            "Unit",
            unit_cost,
            cost,
            footer=self.cost_caveat,
        )
        self.problems = route_table("Problems", *lengths("From", "To"), "Severity", "Rule", "Message", "Remedy")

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
                add_row(sheet, result, [], RED)
        for problem in verdict.problems:
            ends = in_unit(self.unit, problem.start, problem.end) if result.alignment else [None, None]
            add_row(self.problems, result, [*ends, problem.severity, problem.rule, problem.message, problem.remedy])

    def notes(
        self, warnings: Sequence[str], title: Iterable[tuple[str, str]], more: Iterable[tuple[str, str]]
    ) -> Worksheet:
        sheet = Worksheet("Notes", [Heading("Subject"), Heading("Note")])
        caveats = (("Warning", for_client(warning)) for warning in caveats_of(self.design, warnings))
        for row in (*self.unsound, *caveats):
            sheet.add(row, RED)
        if self.cost_caveat:
            sheet.add(("Costs", self.cost_caveat), RED)
        for row in (
            *title,
            ("Design", self.design.name),
            *design_notes(self.design),
            ("Height", f"{HEIGHT_MEANING.capitalize()}."),
            ("Angle", "The deviation of the line, positive to the right."),
            ("Coordinates", "Easting and northing are in the grid named beside them; latitude and longitude, WGS 84."),
            ("Weight span", "Between the low points of the cold conductor."),
            ("Conductor length", f"Of {CONDUCTOR_MEANING}. Multiply it by the number of conductors."),
            *more,
            ("Use", "Preliminary design: structural loads and foundations are not checked."),
        ):
            sheet.add(row)
        return sheet

    def _add_towers(self, result: RouteResult, alignment: Alignment) -> None:
        towers = result.verdict.towers
        chainages, grid = [tower.chainage for tower in towers], grid_of(alignment)
        self.staking.headings[5:7] = _grid_headings(grid_unit(grid))
        places = zip(grid_places(alignment, chainages), longitude_latitude(alignment, chainages))
        broken_ahead = {span.from_number: span.broken for span in result.verdict.spans}
        spans_back = [None, *(tower.span_ahead for tower in towers)]
        for tower, back, (xy, (longitude, latitude)) in zip(towers, spans_back, places):
            broken = (*tower.broken, *(f"{rule} ahead" for rule in broken_ahead.get(tower.number, ())))
            is_known = has_both_spans(tower, result.verdict)
            row = [
                *(tower.number, tower.type.name, tower.type.kind, *in_unit(self.unit, tower.chainage)),
                *(*xy, latitude, longitude, *in_unit(self.unit, tower.ground, tower.type.height), tower.angle),
                *in_unit(self.unit, back, tower.span_ahead),
                *(in_unit(self.unit, tower.wind_span, tower.weight_span) if is_known else (None, None)),
                *(
                    tower.section,
                    tower.cost,
                    crs_name(grid),
                    status_text(broken if is_known else (*broken, "gap")),
                ),
            ]
            add_row(self.staking, result, row, PLAIN if is_known and not broken else RED)

    def _add_sections(self, result: RouteResult, _: Alignment) -> None:
        for section in result.verdict.sections:
            spans = [span for span in result.verdict.spans if span.section == section.number]
            broken = tuple(sorted({rule for span in spans for rule in span.broken}))
            margins = [span.margin for span in spans]
            row = [
                *(section.number, spans[0].from_number, spans[-1].from_number + 1),
                *(*in_unit(self.unit, section.start, section.end, section.end - section.start), section.spans),
                *in_unit(
                    self.unit, section.ruling_span, section.hot, section.cold, sum(s.conductor_length for s in spans)
                ),
                *(*in_unit(self.unit, None if any(map(math.isnan, margins)) else min(margins)), status_text(broken)),
            ]
            add_row(self.sections, result, row, RED if broken else PLAIN)

    def _add_quantities(self, result: RouteResult, _: Alignment) -> None:
        bill, sheet, unit = quantities_of(result.verdict), self.quantities, self.design.unit
        for row in bill.towers:
            tower = [row.type.name, row.type.kind, *in_unit(self.unit, row.type.height)]
            add_row(sheet, result, [*tower, row.number, "each", row.type.cost, row.cost])
        if bill.zone_cost:
            add_row(sheet, result, ["Extra in cost zones", *[None] * 5, bill.zone_cost])
        total = "All towers" if result.verdict.cost is not None else "Towers placed so far"
        add_row(sheet, result, [total, None, None, bill.tower_count, "each", None, result.verdict.cost], BOLD)
        wire = float(np.ceil(bill.conductor_length / unit.metres))
        add_row(sheet, result, ["Conductor, one wire, rounded up", None, None, wire, unit.name])
        if result.verdict.line_cost and result.length:
            length = ["Length of line: wires and land", None, None, round(result.length / unit.metres), unit.name]
            add_row(sheet, result, [*length, None, result.verdict.line_cost])
            add_row(sheet, result, ["Towers and length", *[None] * 5, result.verdict.total], BOLD)
        if self.cost_caveat:
            add_row(sheet, result, ["The costs are illustrative"], RED)


def _grid_headings(unit: str) -> list[Heading]:
    return [Heading(f"Easting ({unit})", 3), Heading(f"Northing ({unit})", 3)]
