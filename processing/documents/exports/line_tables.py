"""The workbook's tables of crossings, of stringing, and of what happens beside the centre line."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby

from ...engine.conductor import cases
from ...engine.curves import CURVES
from ...engine.design import Design
from ...engine.verdict import OK, status_text
from ...route_result import RouteResult
from ..crossing_clearances import crossing_clearances
from ..easements import easements_of
from .route_table import add_row, in_unit, length_headings, route_table
from .xlsx_writer import MAX_ROWS, PLAIN, RED, Heading, Worksheet

NO_CONDUCTOR = "Stringing needs the conductor's data, and the design has only catenary constants."
OTHER_CONSTANTS = (
    "Do not string to these figures: they follow from the conductor's data, but the line was checked with catenary "
    "constants that were given outright."
)
SIDES_MEANING = (
    "A tower's insulator swing, and the span ahead of it. The blow-out margin is its least height over what the swung "
    "conductor needs; it is empty where nothing is near, or where blow-out is not checked. Neighbouring easements "
    "overlap at their tower."
)


class LineTables:
    def __init__(self, design: Design) -> None:
        self._design, unit = design, design.unit
        self._crossings = route_table(
            "Crossings",
            *("Name", *length_headings(unit, "From", "To"), "From tower", "To tower"),
            *(*length_headings(unit, "Clearance needed", "Clearance achieved", "Margin"), "Status"),
        )
        self._stringing = [self._new_stringing("Stringing")]
        self._sides = route_table(
            "Sides",
            *("Number", "Type", Heading("Angle (°)", 2), Heading("Swing (°)", 1), Heading("Swing limit (°)", 1)),
            *length_headings(unit, "Span ahead", "Span limit", "Blow-out margin", "At"),
            *("Side", "Set by", *length_headings(unit, "Easement width"), f"Easement area ({unit.name}²)", "Status"),
        )

    @property
    def sheets(self) -> list[Worksheet]:
        return [self._crossings, *self._stringing, self._sides]

    def notes(self) -> Iterator[tuple[str, str]]:
        yield "Crossings", "A clearance is the hot conductor's least height over the ground under any conductor."
        words = "Horizontal tension at the section's ruling span, and each span's sag, before creep and in still air."
        yield "Stringing", self._stringing_caveat() or words
        yield "Sides", SIDES_MEANING

    def add(self, result: RouteResult) -> None:
        self._add_crossings(result)
        self._add_stringing(result)
        self._add_sides(result)

    def _add_crossings(self, result: RouteResult) -> None:
        design = self._design
        for crossing in crossing_clearances(result, design):
            spans, needed = crossing.spans, crossing.needed / design.unit.metres
            towers = (spans[0].from_number, spans[-1].from_number + 1) if spans else (None, None)
            achieved, status = math.nan, "not checked"
            if math.isfinite(crossing.achieved):
                achieved, status = crossing.achieved_in(design), "clearance" if crossing.is_short else OK
            place = [crossing.name, *in_unit(design.unit, crossing.start, crossing.end), *towers]
            row = [*place, needed, achieved, achieved - round(needed, 2), status]
            add_row(self._crossings, result, row, PLAIN if status == OK else RED)

    def _new_stringing(self, name: str) -> Worksheet:
        unit = self._design.unit
        return route_table(
            name,
            *("Section", "From tower", "To tower", *length_headings(unit, "Span", "Ruling span"), "Temperature (°C)"),
            *(
                Heading("Tension (kN)", 2),
                *length_headings(unit, "Sag"),
                *(["Note"] if self._stringing_caveat() else []),
            ),
        )

    def _stringing_caveat(self) -> str:
        if self._design.conductor is None:
            return NO_CONDUCTOR
        given = self._design.constants
        return OTHER_CONSTANTS if given.catenary or given.catenary_cold else ""

    def _add_stringing(self, result: RouteResult) -> None:
        design, caveat, verdict = self._design, self._stringing_caveat(), result.verdict
        if design.conductor is None:
            add_row(self._stringing[-1], result, [*[None] * 8, caveat])
            return
        curve, sections = CURVES[design.curve], {section.number: section for section in verdict.sections}
        for number, spans in groupby(verdict.spans, lambda span: span.section):
            ruling_span = sections[number].ruling_span
            every_case = cases(design.conductor, ruling_span, stringing=True)
            states = [case.state for case in every_case if case.name == "stringing"]
            for span in spans:
                if len(self._stringing[-1].rows) + len(states) > MAX_ROWS:
                    self._stringing.append(self._new_stringing(f"Stringing {len(self._stringing) + 1}"))
                ends, rise = (span.from_number, span.from_number + 1), span.end_level - span.start_level
                place = [number, *ends, *in_unit(design.unit, span.length, ruling_span)]
                for state in states:
                    sag = in_unit(design.unit, float(curve.sag(state.catenary, span.length, rise)))
                    row = [*place, state.temperature, state.tension / 1000, *sag, *([caveat] if caveat else [])]
                    add_row(self._stringing[-1], result, row, RED if caveat else PLAIN)

    def _add_sides(self, result: RouteResult) -> None:
        unit, easements = self._design.unit, easements_of(result, self._design)
        spans = {span.from_number: span for span in result.verdict.spans}
        for tower in result.verdict.towers:
            span, easement = spans.get(tower.number), easements.get(tower.number)
            row = [tower.number, tower.type.name, tower.angle, tower.swing, tower.type.max_swing]
            row += in_unit(unit, tower.span_ahead, tower.type.max_span)
            row += [*in_unit(unit, span.side_margin, span.side_at), span.side, span.side_source] if span else [None] * 4
            row += [easement.width / unit.metres, easement.area / unit.metres**2] if easement else [None] * 2
            broken = (*tower.broken, *(f"{rule} ahead" for rule in (span.broken if span else ())))
            add_row(self._sides, result, [*row, status_text(broken)], RED if broken else PLAIN)
