"""The first sheet of a route's set: totals, design notes, caveats, problems, a key map and an index."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count

from qgis.PyQt.QtCore import QRectF

from ...engine.design import Design
from ...engine.layout import ERROR
from ...engine.money import format_money
from ...engine.units import Unit
from ...engine.verdict import OK
from ...results.quantities import Quantities, quantities_of
from ...route_result import RouteResult
from ...survey.crs.coordinates import crs_name
from ..coordinates import grid_of
from ..crossing_clearances import CrossingClearance
from ..drawing.profile import towers_between
from ..drawing.theme import LIGHT
from ..easements import EasementArea, area_words, easement_name, merge_easements
from ..wording import ILLUSTRATIVE, LIMITS, caveats_of, design_notes, for_client, has_preset_costs
from .columns import Column, Entry, Part
from .page import SMALL
from .paging import Sheet

COLUMN_WIDTH, GUTTER = 500.0, 18.0
MAP_SHARE = 0.62  # of the height
PAIR, INDEX, TOWERS = (0.36, 0.64), (0.16, 0.54, 0.3), (0.36, 0.26, 0.2, 0.18)
TOWERS_WITH_LIMITS = (0.26, 0.22, 0.16, 0.18, 0.18)
MAX_PROBLEMS = 200


def text_columns(body: QRectF) -> int:
    """Returns how many columns of the first page stand left of the key map."""
    return 2 if _column_count(body) > 3 else 1


def key_map_area(body: QRectF) -> QRectF:
    left = text_columns(body) * body.width() / _column_count(body)
    return body.adjusted(left, 0, 0, -(1 - MAP_SHARE) * body.height())


def columns_of(body: QRectF) -> Iterator[Column]:
    """Yields the columns beside the key map, those under it, and then those of further pages, without end."""
    across = _column_count(body)
    width = body.width() / across
    for page in count():
        for k in range(across):
            rect = QRectF(body.left() + k * width, body.top(), width, body.height())
            if page == 0 and k >= text_columns(body):
                rect.setTop(key_map_area(body).bottom())
            yield Column(page, rect.adjusted(GUTTER, GUTTER / 2, -GUTTER, -GUTTER / 2))


def _column_count(body: QRectF) -> int:
    return max(round(body.width() / COLUMN_WIDTH), 3)


def totals(
    result: RouteResult, design: Design, crossings: Sequence[CrossingClearance], easements: Sequence[EasementArea]
) -> list[Part]:
    """Returns the line's totals, and its towers by type."""
    verdict, unit, bill = result.verdict, design.unit, quantities_of(result.verdict)
    if result.profile is None:
        return []
    rows = [
        ("Length of route", unit.show(result.profile.end - result.profile.start)),
        ("Towers", f"{bill.tower_count:,}"),
        ("Angle points", f"{len(result.profile.angle_points):,}"),
        ("Sections", f"{len(verdict.sections):,}"),
    ]
    if verdict.spans:
        rows.append(("Longest span", unit.show(max(span.length for span in verdict.spans))))
        rows.append(("Conductor, one wire", unit.show(bill.conductor_length)))
    if crossings:
        rows.append(("Crossings", f"{len(crossings):,}"))
    if easements:
        widest, area = max(e.width for e in easements), merge_easements(easements).area()
        rows.append((easement_name(design), f"{area_words(area, unit)}, up to {unit.show(widest, 1)} wide"))
    costs = [("Cost of towers", verdict.cost)]
    if verdict.line_cost:
        costs += [("Cost of length", verdict.line_cost), ("Total cost", verdict.total)]
    remark = " (illustrative)" if has_preset_costs(design) else ""
    rows += [(name, format_money(cost, design) + remark) for name, cost in costs if verdict.cost is not None and cost]
    heading = "Totals" if verdict.cost is not None else "Totals of the part that has a layout"
    return [
        Part(heading, [Entry(row, PAIR) for row in rows]),
        _towers_by_type(bill, unit),
    ]


def _towers_by_type(bill: Quantities, unit: Unit) -> Part:
    """Returns the table of the types used, with their longest spans if any has one."""
    rows = [["Type", "Kind", "Height", "Number", "Span limit"]]
    for tower, number in bill.towers:
        limit = "–" if tower.max_span is None else unit.show(tower.max_span)
        rows.append([tower.name, tower.kind, unit.show(tower.height, 2), f"{number:,}", limit])
    shares = TOWERS_WITH_LIMITS if any(tower.max_span is not None for tower, _ in bill.towers) else TOWERS
    header, *types = (Entry(row[: len(shares)], shares, bold=not k) for k, row in enumerate(rows))
    return Part("Towers by type", types, header=header)


def notes(result: RouteResult, design: Design) -> Part:
    rows = [("Design", design.name)] if design.name else []
    rows += design_notes(design)
    if result.alignment is not None:
        grid = grid_of(result.alignment)
        rows.append(("Coordinates", ", ".join(dict.fromkeys(filter(None, [grid.description(), crs_name(grid)])))))
    return Part("Design notes", [Entry(row, PAIR) for row in rows])


def caveats(result: RouteResult, design: Design, warnings: Sequence[str], first_column: int) -> list[Part]:
    """Returns what the reader must know before relying on the set, and the route's problems, errors first."""
    said = [LIMITS, *map(for_client, caveats_of(design, warnings))]
    if has_preset_costs(design):
        said.append(ILLUSTRATIVE)
    problems = sorted(result.verdict.problems, key=lambda problem: problem.severity != ERROR)
    listed = [
        Entry(
            [f"{problem.severity.capitalize()}: {for_client(problem.message)}"],
            colour=LIGHT.error if problem.severity == ERROR else LIGHT.warning,
            size=SMALL + 1,
        )
        for problem in problems[:MAX_PROBLEMS]
    ]
    if len(problems) > MAX_PROBLEMS:
        listed.append(Entry([f"Problems not listed here: {len(problems) - MAX_PROBLEMS:,}. The schedule has all."]))
    return [
        Part("Caveats", [Entry([text]) for text in said], first_column),
        Part("Warnings along the line" if result.verdict.status == OK else "Problems along the line", listed),
    ]


def index(result: RouteResult, design: Design, sheets: Sequence[Sheet], first_number: int, first_column: int) -> Part:
    rows = []
    for number, sheet in enumerate(sheets, first_number):
        towers = [tower.number for tower in towers_between(result.verdict, sheet.start, sheet.end)]
        ends = " to ".join(map(str, dict.fromkeys(towers[:1] + towers[-1:])))
        rows.append(Entry([str(number), design.unit.interval(sheet.start, sheet.end), ends or "–"], INDEX))
    return Part("Index of sheets", rows, first_column, Entry(["No.", "Chainage", "Towers"], INDEX, bold=True))
