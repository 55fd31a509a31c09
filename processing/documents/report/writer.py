"""Writes the report as routes come, keeping only a row of each in memory."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.layout import Options
from ...engine.money import cost_difference, format_money
from ...engine.progress import SILENT, Progress
from ...engine.verdict import OK
from ...results.saved_result import SavedResult
from ...results.summary import RouteSummary, ranks, summary_of
from ...route_result import RouteResult
from ...storage.atomic_write import atomic_write
from ...storage.layer_source import Source, short_name
from ..maps.background import Background
from ..maps.land_map import land_layers, open_land
from ..wording import ILLUSTRATIVE, LIMITS, caveats_of, cost_heading, has_preset_costs
from .clearances import crossings_part, sides_part
from .markup import STYLE, Markup, cost_cell, figure, join_html, table, tag
from .picture import Pictures
from .route import route_part
from .values import values_part

TITLE = "Tower spotting report"
MAX_STRIPS = 12
DETAILED_ROUTES = 50  # later ones get one strip, and no map or long tables, so that a browser can open a thousand


class RouteRow(NamedTuple):
    summary: RouteSummary
    errors: int
    warnings: int


class ReportWriter:
    """Drafts the report route by route, and writes `path` at `finish`. `options` are the search's, if any."""

    def __init__(
        self,
        path: str | Path,
        design: Design,
        options: Options | None = None,
        land: Mapping[str, Sequence[Source]] | None = None,
    ) -> None:
        self._path, self._design, self._options = path, design, options
        self._background = Background(land_layers(open_land(land or {})))
        self._rows: list[RouteRow] = []
        self._pictures = Pictures(design)
        self._routes = tempfile.TemporaryFile()  # noqa: SIM115

    def __enter__(self) -> ReportWriter:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._routes.close()
        self._background = Background()  # its layers hold their files open

    def add(self, result: RouteResult, progress: Progress = SILENT) -> None:
        problems, errors = result.verdict.problems, len(result.verdict.errors)
        design, pictures = self._design, self._pictures
        if len(self._rows) < DETAILED_ROUTES:
            drawn = join_html([pictures.map(result, self._background, progress), pictures.profile(result, MAX_STRIPS)])
            details = join_html([*sides_part(result, design), *crossings_part(result, design)])
        else:
            drawn, details = pictures.profile(result, 1), Markup()
        try:
            self._routes.write(_encode(route_part(result, design, _anchor(len(self._rows)), drawn, details)))
        except OSError as error:
            raise InputError(
                f"The report cannot be drafted in {tempfile.gettempdir()} ({error.strerror}); make room there."
            ) from error
        self._rows.append(RouteRow(summary_of(result), errors, len(problems) - errors))

    def finish(
        self,
        warnings: Sequence[str] = (),
        inputs: Mapping[str, Sequence[str]] | None = None,
        optimum_cost: float | None = None,
    ) -> None:
        """Writes the file. `warnings` concern the whole run. `inputs` are shown as given, so must hold no password."""
        head = (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width,initial-scale=1">'
            f"<title>{TITLE}</title><style>{STYLE}{self._pictures.style()}</style></head><body>\n"
        )
        end = join_html([values_part(self._design, self._options, inputs or {}), tag("p", LIMITS, kind="note")])
        with atomic_write(self._path) as draft, draft.open("wb") as file:
            file.write(_encode(head + join_html(self._overview(caveats_of(self._design, warnings), optimum_cost))))
            self._routes.seek(0)
            shutil.copyfileobj(self._routes, file)
            file.write(_encode(f"{end}</body></html>\n"))
        self.close()

    def _overview(self, warnings: Sequence[str], optimum_cost: float | None) -> Iterator[Markup]:
        ranked = ranks([row.summary for row in self._rows], by_total=True)
        order = sorted(range(len(ranked)), key=lambda k: ranked[k] or len(ranked) + 1)
        facts = " · ".join(filter(None, [self._design.name, f"Tower Spotter, {date.today().isoformat()}"]))
        yield tag("h1", TITLE)
        yield tag("p", facts, " · ", tag("a", "Design values", href="#design"), kind="note")
        yield tag("p", *self._conclusion([self._rows[k].summary for k in order], optimum_cost), kind="lead")
        if has_preset_costs(self._design):
            yield tag("p", ILLUSTRATIVE, kind="note")
        if warnings:
            yield tag("h2", "Warnings")
            yield tag("ul", *(tag("li", warning) for warning in warnings))
        yield tag("h2", "Routes compared" if len(order) > 1 else "Summary", id="routes")
        yield tag("div", self._comparison(order, ranked), kind="scroll")
        unranked = " Only routes that keep every rule are ranked, and only whole ones priced." if None in ranked else ""
        yield tag("p", f"A margin is the hot conductor's height over the clearance line.{unranked}", kind="note")

    def _conclusion(self, in_order: list[RouteSummary], optimum_cost: float | None) -> Iterator[str]:
        def cost(value: float | None) -> str:
            return format_money(value or 0.0, self._design)

        def price(route: RouteSummary) -> str:
            return f"{cost(route.total)} ({cost(route.cost)} for the towers)" if route.line_cost else cost(route.cost)

        sound = [summary for summary in in_order if summary.status == OK]
        if not sound:
            yield tag("b", "No route is complete and keeps every rule.")
        elif len(in_order) == 1:
            yield f"The route keeps every rule with {sound[0].towers:,} towers, at a cost of {price(sound[0])}."
        else:
            yield f"Routes that keep every rule: {len(sound):,} of {len(in_order):,}. The cheapest is "
            tied = ranks(sound, by_total=True).count(1) - 1
            yield tag("b", sound[0].name)
            yield f", at {price(sound[0])}" + (f", tied with {tied:,} more." if tied else ".")
        if optimum_cost is not None:
            towers = "'s towers cost" if any(route.line_cost for route in in_order) else " costs"
            yield f" The optimum{towers} {cost(optimum_cost)}{' in all' if len(in_order) > 1 else ''}"
            priced = in_order[0].cost if len(in_order) == 1 else None
            more = cost_difference(optimum_cost, priced, self._design) if priced is not None else 0
            yield f", which is {cost(abs(more))} {'more' if more > 0 else 'less'}." if more else "."

    def _comparison(self, order: list[int], ranked: list[int | None]) -> Markup:
        design, unit = self._design, self._design.unit
        costs = {">Cost": "cost", ">Cost per km": "cost_km"}
        if any(row.summary.line_cost for row in self._rows):
            costs = {">Towers' cost": "cost", ">Cost of length": "line_cost", ">Total": "total"}

        def cells(k: int) -> list[str]:
            route, errors, warnings = self._rows[k]
            return [
                figure(ranked[k]),
                tag("a", route.name, href=f"#{_anchor(k)}"),
                tag("span", route.status, kind=route.status),
                figure(route.length, 0, unit.metres),
                figure(route.towers),
                *(cost_cell(getattr(route, name), design) for name in costs.values()),
                figure(route.min_margin, 2, unit.metres),
                *map(figure, (errors, warnings)),
            ]

        headings = [">Rank", "Route", "Status", f">Length ({unit.name})", ">Towers"]
        headings += [cost_heading(heading, design) for heading in costs]
        headings += [f">Least margin ({unit.name})", ">Errors", ">Warnings"]
        return table(headings, map(cells, order))


def write_report(path: str | Path, saved: SavedResult, progress: Progress = SILENT) -> None:
    """Writes the report of a saved result afresh, with its towers as they are now."""
    record, names = saved.record, saved.route_names
    options = None if record.algorithm.endswith(":check") else record.options
    optimums = [cost for route in record.routes if (cost := route.optimum_cost) is not None]
    differs = False
    with ReportWriter(path, saved.design, options, record.inputs) as report:
        for done, name in enumerate(names):
            progress.report(done / len(names))
            report.add(result := saved.route(name), progress.part(done / len(names), done / len(names)))
            cost, optimum = result.verdict.cost, saved.recorded(name).optimum_cost
            differs |= optimum is not None and (cost is None or cost_difference(cost, optimum, saved.design) != 0)
        inputs = {key: [short_name(source) for source in sources] for key, sources in record.inputs.items()}
        is_compared = len(optimums) == len(names) and (differs or options is None)
        report.finish(saved.warnings, inputs, sum(optimums) if is_compared else None)


def _anchor(index: int) -> str:
    return f"route-{index + 1}"


def _encode(html: str) -> bytes:
    """Encodes as UTF-8, replacing the bytes of a file name that are no text at all."""
    return html.encode("utf-8", "replace")
