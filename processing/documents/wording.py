"""What several documents say in the same words: the design's notes, the caveats, and costs' headings."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Callable

from ..engine.design import Design
from ..engine.files.design_file import PRESETS, preset
from ..engine.rule_table import RULES
from ..engine.verdict import FAILED, INCOMPLETE, CheckedTower, Verdict
from .dialog_words import in_dialog_words

ILLUSTRATIVE = "The costs are a preset's: they are illustrative, and not prices."
LIMITS = (
    "This is preliminary design. Structural loads and foundations are not checked, and the clearances are only as "
    "good as the terrain model."
)
_VERBS = (
    "set|add|give|choose|check|correct|raise|lower|name|use|try|tick|assign|load|run|update|save|move|install|split|"
    "snap|delete|remove|extend|compare|reverse|shorten|ease|say so|call it|survey it|empty the|close or"
)
# A condition goes with the advice that it leads to, but stays with a fact that follows it.
_ADVICE = re.compile(
    rf"(?:(?:^|; )if [^;:]*?, |^|[;,:] (?:so |or |and |then )?)(?:{_VERBS})\b(?!').*",
    re.IGNORECASE,
)
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_CODE_IN_BRACKETS = re.compile(r" \((?:[A-Z]+(?:_[A-Z]+)+|[a-z]+(?:_[a-z]+)+)\)")
_JARGON = {
    r"neither its band nor a vertical CRS names a unit": "its file names no unit",
    r"\b(?<=[Tt]he )DEM\b": "terrain model",
    r"\bCRS\b": "coordinate system",
}


def for_client(message: str) -> str:
    """Returns a message for someone who only has the paper: without code names, or advice on how to run the plugin."""
    message, kept = " ".join(message.split()), []
    for sentence in _SENTENCE_END.split(message):
        outside_quotes = re.sub(r"(?<!\w)'[^']*'(?!\w)|\([^()]*\)", lambda quoted: "_" * len(quoted[0]), sentence)
        if (advice := _ADVICE.search(outside_quotes)) is None:
            kept.append(sentence)
        elif advice.start():
            kept.append(f"{sentence[: advice.start()]}.")
    plain = _CODE_IN_BRACKETS.sub("", " ".join(kept) or message)
    for jargon, words in _JARGON.items():
        plain = re.sub(jargon, words, plain)
    return in_dialog_words(plain)


def caveats_of(design: Design, warnings: Iterable[str]) -> list[str]:
    """Returns a run's warnings and what its design leaves unchecked, each once. An older result lacks the latter."""
    return list(dict.fromkeys([*warnings, *design.caveats()]))


def rule_title(rule: str) -> str:
    """Returns a rule's key in words, to stand within a sentence."""
    return RULES[rule].title.lower() if rule in RULES else rule


def status_words(verdict: Verdict, name_rule: Callable[[str], str] = rule_title) -> str:
    """Returns what every document says of a route that is not sound."""
    rules = ", ".join(sorted({name_rule(problem.rule) for problem in verdict.errors}))
    words = {
        FAILED: "FAILED: this route has no layout",
        INCOMPLETE: "INCOMPLETE: this route has no layout that is checked from end to end",
    }
    return words.get(verdict.status, "VIOLATIONS: this route breaks rules") + (f" ({rules})" if rules else "")


def cost_heading(text: str, design: Design) -> str:
    """Returns the heading of a column of costs, with the currency."""
    return f"{text} ({design.currency})" if design.currency else text


def has_preset_costs(design: Design) -> bool:
    """Tells whether most of a design's towers have a preset's name and price, as those of an older preset do too."""
    shipped = {(tower.name, tower.cost) for name in PRESETS for tower in preset(name).catalogue}
    return 2 * sum((tower.name, tower.cost) in shipped for tower in design.catalogue) > len(design.catalogue)


def has_both_spans(tower: CheckedTower, verdict: Verdict) -> bool:
    """Tells whether a tower's loads are known. Beside a gap one span is missing, and half must not pass for all."""
    has_back = tower.number > 1 and bool(verdict.towers[tower.number - 2].span_ahead)
    return has_back + bool(tower.span_ahead) + (tower.fixed == "end") >= 2


def design_notes(design: Design) -> list[tuple[str, str]]:
    """Returns, by subject, what hangs on the line, at what temperatures, and what it clears."""
    rules, unit, conductor = design.rules, design.unit, design.conductor
    notes = [("Conductor", _conductor_words(design))]
    if conductor is not None:
        creep = f" (and {conductor.creep_k:g} K for creep)" if conductor.creep_k else ""
        others = f"everyday {conductor.everyday_temperature_c:g} °C, cold {conductor.cold_temperature_c:g} °C"
        notes.append(("Temperatures", f"hot {conductor.hot_temperature_c:g} °C{creep}, {others}"))
    clearances = {
        "ground": rules.clearance,
        "crossings": rules.crossing_clearance,
        "obstacles": rules.obstacle_clearance,
    }
    notes.append(("Clearances", ", ".join(f"{name} {unit.show(at, 2)}" for name, at in clearances.items() if at)))
    sides = [f"outer conductors {unit.show(rules.side_offset, 2)} out"] if rules.side_offset else []
    if rules.side_clearance:
        sides.append(
            f"{unit.show(rules.side_clearance, 2)} from the ground when swung to {rules.blowout_angle or 0:g}°"
        )
    notes.append(("To the sides", ", ".join(sides) or "not checked"))
    if swing := _swing_words(design):
        notes.append(("Insulator swing", swing))
    return notes


def _swing_words(design: Design) -> str:
    """Returns the insulators' limits and the wind in which they hold; nothing if their swing is not checked."""
    conductor = design.conductor
    limits = sorted({tower.max_swing for tower in design.catalogue if tower.max_swing is not None})
    if not limits or conductor is None or conductor.swing_wind_pa is None:
        return ""
    allowed = f"{limits[0]:g}°" if len(limits) == 1 else f"{limits[0]:g} to {limits[-1]:g}°, by type,"
    return f"up to {allowed} in a wind of {conductor.swing_wind_pa:g} Pa"


def _conductor_words(design: Design) -> str:
    conductor, given, words = design.conductor, design.constants, []
    if conductor is not None:
        words += [conductor.type] if conductor.type else []
        words += [f"{conductor.area_mm2:.4g} mm²", f"{conductor.mass_kg_per_km:,.0f} kg/km"]
        words.append(
            f"everyday tension up to {conductor.everyday_tension_pct:g} % of {conductor.rated_strength_kn:.4g} kN"
        )
    for state, constant in (("hot", given.catenary), ("cold", given.catenary_cold)):
        if constant is not None:
            words.append(f"{state} catenary constant given as {design.unit.show(constant)}")
    return ", ".join(words)


def route_title(name: str, line: str, is_only_route: bool) -> str:
    """Returns what a drawing calls a route. One that has only its feature's number takes the `line`'s name."""
    if not name.isdecimal():
        return name
    if not line:
        return f"Route {name}"
    return line if is_only_route else f"{line}, route {name}"
