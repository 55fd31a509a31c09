"""The changes to a design or to the options that might let a stretch be crossed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable, NamedTuple

from ...design import MAX_SPAN_LIMIT, MAX_SWING, Design, Rules, TowerType
from ...design_fields import settings_of
from ...layout import Options, Pin
from ...rule_table import RULES
from ...units import plain

MAX_PINS = 5  # tried one by one
USUAL_STEP, FINER_STEP = Options.site_step, 2.0
SHORT_STRETCH = 1000.0  # on a longer one, the finer step takes too long to be worth a try


class Trial(NamedTuple):
    design: Design
    options: Options
    pins: tuple[Pin, ...]


@dataclass(frozen=True)
class Relaxation:
    """A limit that can be relaxed by 1 to `most` notches, each of which is a round number in the design's unit."""

    rule: str
    name: str  # of the limit, as the user would look for it
    most: int
    share: float  # one notch, as a share of the present limit
    relax: Callable[[Design, int], Design]
    needs: Callable[[int], str]
    remedy: Callable[[int], str] = lambda notches: ""


@dataclass(frozen=True)
class Switch:
    """A change that is made or not."""

    rule: str
    flip: Callable[[Trial], Trial]
    words: str
    remedy: str = ""


def relaxations(design: Design, length: float) -> list[Relaxation]:
    """Returns the ways to relax this design's limits that could help a stretch of this length."""
    limits = [key for key, rule in RULES.items() if rule.needs and key != "clearance"]
    found = [_relax_rule(design, key, length) for key in limits if key in settings_of(Rules)]
    found += [_relax_types(design, key) for key in limits if key in settings_of(TowerType)]
    return [one for one in (*found, _add_taller_types(design)) if one is not None and one.most > 0]


def _relax_rule(design: Design, rule: str, length: float) -> Relaxation | None:
    limit, is_ratio = getattr(design.rules, rule), not settings_of(Rules)[rule].is_length
    if limit is None:
        return None
    furthest = min(RULES[rule].furthest, length, 5 * limit if rule == "max_span" else math.inf)
    sign, scale = 1 if rule.startswith("max") else -1, 0.01 if is_ratio else design.unit.metres
    base = math.floor(sign * limit / scale + 1e-6)
    most = math.ceil(sign * furthest / scale - 1e-6) - base
    if rule == "max_span":
        most = min(most, math.floor(MAX_SPAN_LIMIT / scale) - base)

    def value(notches: int) -> float:
        return sign * (base + notches) / (100 if is_ratio else 1) + 0.0

    def needs(notches: int) -> str:
        amount = plain(value(notches), 2) + ("" if is_ratio else f" {design.unit.name}")
        words = RULES[rule].needs.format(amount).replace("a 8", "an 8")
        return f"{words}; {rule} is {plain(limit, 4) if is_ratio else design.unit.number(limit, 2)}"

    return Relaxation(
        rule,
        rule,
        most,
        scale / max(abs(limit), 0.35 if is_ratio else 1.0),
        lambda design, notches: design.with_values({rule: value(notches)}),
        needs,
        lambda notches: f"{rule.upper()}={value(notches):.10g}",
    )


def _relax_types(design: Design, rule: str) -> Relaxation | None:
    limits = [abs(limit) for tower in design.catalogue if (limit := getattr(tower, rule)) is not None]
    if not limits or (rule == "max_swing" and design.swing_case_at() is None):
        return None
    sign, facts, is_length = 1 if rule.startswith("max") else -1, RULES[rule], settings_of(TowerType)[rule].is_length
    notch, unit = (design.unit.metres, f" {design.unit.name}") if is_length else (1.0, "°")
    highest = {"max_span": MAX_SPAN_LIMIT, "max_swing": MAX_SWING}.get(rule, math.inf)

    def relax(design: Design, notches: int) -> Design:
        def relaxed(tower: TowerType) -> TowerType:
            limit = getattr(tower, rule)
            return tower if limit is None else replace(tower, **{rule: min(limit + sign * notches * notch, highest)})

        return replace(design, catalogue=tuple(map(relaxed, design.catalogue)))

    def needs(notches: int) -> str:
        what = "a longer span" if rule == "max_span" else facts.needs
        return f"{what}; {'raise' if sign > 0 else 'lower'} the catalogue's {rule} by {notches:,}{unit}"

    name = f"the catalogue's {rule}" if rule in settings_of(Rules) else rule
    most = math.ceil(min(facts.furthest, highest - min(limits)) / notch)
    return Relaxation(rule, name, most, notch / max(*limits, 100.0 if is_length else 1.0), relax, needs)


def _add_taller_types(design: Design) -> Relaxation:
    """Returns the relaxation that gives each family one taller type. A lower clearance is never suggested."""
    unit, tallest = design.unit, max(tower.height for tower in design.catalogue)
    notch, facts = 0.5 * unit.metres, RULES["clearance"]

    def relax(design: Design, notches: int) -> Design:
        families = {replace(t, name="", height=1, cost=0): t for t in sorted(design.catalogue, key=lambda t: t.height)}
        taller = [
            replace(t, name=f"{t.name} (taller)", height=t.height + notches * notch, cost=1.05 * t.cost)
            for t in families.values()
        ]
        return replace(design, catalogue=(*design.catalogue, *taller))

    def needs(notches: int) -> str:
        return f"{facts.needs}; add types {unit.show(notches * notch, 1)} taller than the tallest"

    most = math.floor(min(facts.furthest, 500 - tallest) / notch)
    return Relaxation("clearance", "the heights", most, notch / tallest, relax, needs)


def switches(trial: Trial, start: float, end: float) -> Iterator[Switch]:
    """Yields the changes that undo a choice of the user's, for the stretch between two chainages."""
    unit, options = trial.design.unit, trial.options
    if options.extra_tension == "never":
        words = "allow a tension tower inside the section with EXTRA_TENSION=needed"
        yield _option_switch("extra_tension", "needed", words, "needed")
    if options.tension_height is not None:
        yield _option_switch("tension_height", None, "leave TENSION_HEIGHT empty", "")
    for pin in [pin for pin in trial.pins if start <= pin.chainage <= end][:MAX_PINS]:
        yield Switch("fixed", partial(_without, pin), f"free the fixed tower at {unit.show(pin.chainage)}")
    step = round((USUAL_STEP if options.site_step >= 2 * USUAL_STEP else FINER_STEP) / unit.metres)
    if options.site_step >= 2 * USUAL_STEP or (options.site_step > 2 * FINER_STEP and end - start < SHORT_STRETCH):
        yield _option_switch("site_step", unit.to_metres(step), f"try more sites with SITE_STEP={step}", str(step))


def _option_switch(key: str, value: Any, words: str, typed: str) -> Switch:
    def flip(trial: Trial) -> Trial:
        return trial._replace(options=replace(trial.options, **{key: value}))

    return Switch(key, flip, words, f"{key.upper()}={typed}")


def _without(pin: Pin, trial: Trial) -> Trial:
    return trial._replace(pins=tuple(other for other in trial.pins if other != pin))
