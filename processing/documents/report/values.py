"""The report's part on what the run was given: design values, catalogue, options and inputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...engine.design import DEFAULT_CROSSING_WIDTH, HEIGHT_MEANING, Design, TowerType
from ...engine.design_fields import LENGTH, MONEY, settings_of
from ...engine.layout import Options
from ...engine.money import format_money
from ...engine.units import Unit
from .markup import Markup, cost_cell, pair, table, tag

HEADINGS = ["Setting", "Key", ">Value"]


def values_part(design: Design, options: Options | None, inputs: Mapping[str, Sequence[str]]) -> Markup:
    unit = design.unit
    conductor = [*_rows(design.conductor, unit), *_rows(design.constants, unit), ["Curve", "CURVE", design.curve]]
    if design.conductor and design.conductor.type:
        conductor.insert(0, ["Type", "type", design.conductor.type])
    rules = list(_rows(design.rules, unit, "not set"))
    if design.cost_per_km:
        rules.append(["Cost of a kilometre", "cost_per_km", format_money(design.cost_per_km, design)])
    left = [tag("h3", "Rules"), table(HEADINGS, rules)]
    right = [tag("h3", "Conductor"), table(HEADINGS, conductor)]
    if options is not None:
        shorter = left if design.conductor else right
        shorter += [tag("h3", "Search"), table(HEADINGS, _options(options, unit))]
    parts = [
        tag("h2", "Design values"),
        tag("p", design.name),
        pair(left, right),
        tag("h3", "Tower catalogue"),
        tag("div", _catalogue(design), kind="scroll"),
        tag("p", f"A tower's height is {HEIGHT_MEANING}.", kind="note"),
    ]
    if sources := [[name, source] for name, layers in inputs.items() for source in layers]:
        parts += [tag("h3", "Inputs"), table(["Parameter", "Source"], sources)]
    return tag("section", *parts, id="design")


def _rows(group: Any, unit: Unit, absent: str = "") -> Iterator[list[str]]:
    for key, setting in settings_of(group).items() if group else ():
        if (value := getattr(group, key)) is not None:
            shown = setting.show(value, unit) if setting.is_length else f"{value:g} {setting.unit}".strip()
            yield [setting.label, key, shown]
        elif key == "crossing_width":
            yield [setting.label, key, unit.show(DEFAULT_CROSSING_WIDTH, 2)]
        elif absent:
            yield [setting.label, key, absent]


def _options(options: Options, unit: Unit) -> list[list[str]]:
    height = "chosen" if options.tension_height is None else unit.show(options.tension_height, 2)
    return [
        ["Method", "METHOD", options.method],
        ["Site step", "SITE_STEP", unit.show(options.site_step, 2)],
        ["Refined", "REFINE", "yes" if options.refine and options.method != "1967" else "no"],
        ["Extra tension towers", "EXTRA_TENSION", options.extra_tension],
        ["Tension towers' height", "TENSION_HEIGHT", height],
    ]


def _catalogue(design: Design) -> Markup:
    unit = design.unit
    columns = {
        key: setting
        for key, setting in settings_of(TowerType).items()
        if any(getattr(tower, key) is not None for tower in design.catalogue)
    }

    def cell(tower: TowerType, key: str) -> str:
        value = getattr(tower, key)
        if value is None or columns[key].unit == MONEY:
            return cost_cell(value, design)
        return unit.number(value, 2) if columns[key].is_length else f"{value:g}"

    signs = {LENGTH: unit.name, MONEY: design.currency}
    headings = [f">{s.label} ({signs.get(s.unit, s.unit)})".removesuffix(" ()") for s in columns.values()]
    rows = ([tower.name, tower.kind, *(cell(tower, key) for key in columns)] for tower in design.catalogue)
    return table(["Tower", "Kind", *headings], rows)
