"""The changes to a design or to the options that might let a stretch be crossed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable, NamedTuple

from ...design import MAX_SPAN_LIMIT, Design, TowerType
from ...layout import Options, Pin
from ...units import plain

MAX_EXTRA_HEIGHT = 150.0
MIN_SUGGESTED_SPAN = 30.0
MAX_PINS = 5  # tried one by one
USUAL_STEP, FINER_STEP = Options.site_step, 2.0
SHORT_STRETCH = 1000.0  # on a longer one, the finer step takes too long to be worth a try


class Trial(NamedTuple):
    design: Design
    options: Options
    pins: tuple[Pin, ...]


@dataclass(frozen=True)
class Lever:
    """A limit that can be eased by 1 to `most` notches, each of which is a round number in the design's unit."""

    rule: str
    most: int
    share: float  # one notch, as a share of the present limit
    ease: Callable[[Design, int], Design]
    needs: Callable[[int], str]
    remedy: Callable[[int], str] = lambda notches: ""


@dataclass(frozen=True)
class Switch:
    """A change that is made or not."""

    rule: str
    flip: Callable[[Trial], Trial]
    words: str
    remedy: str = ""


def levers(design: Design, length: float) -> list[Lever]:
    """For a stretch of this length."""
    rules, longest = design.rules, min(length, MAX_SPAN_LIMIT)
    found = [
        _rule_lever(design, "max_span", min(longest, 5 * rules.max_span), "a {} span"),
        _rule_lever(design, "max_double_span", min(length, 2 * MAX_SPAN_LIMIT), "a double span of {}"),
        _rule_lever(design, "min_weight_ratio", -10, "a weight ratio of {}"),
        _rule_lever(design, "min_span", min(rules.min_span or 0.0, MIN_SUGGESTED_SPAN), "a span as short as {}"),
        _rule_lever(design, "max_section", length, "a section of {}"),
        _type_lever(design, "max_wind_span", 1, longest, "a greater wind span"),
        _type_lever(design, "max_weight_span", 1, 10_000, "a greater weight span"),
        _type_lever(design, "min_weight_span", -1, 10_000, "a smaller weight span"),
        _height_lever(design),
    ]
    return [lever for lever in found if lever is not None and lever.most > 0]


def _rule_lever(design: Design, rule: str, furthest: float, subject: str) -> Lever | None:
    limit, is_ratio = getattr(design.rules, rule), rule == "min_weight_ratio"
    if limit is None:
        return None
    sign, scale = 1 if rule.startswith("max") else -1, 0.01 if is_ratio else design.unit.metres
    base = math.floor(sign * limit / scale + 1e-6)
    most = math.ceil(sign * furthest / scale - 1e-6) - base
    if rule == "max_span":
        most = min(most, math.floor(MAX_SPAN_LIMIT / scale) - base)

    def value(notches: int) -> float:
        return sign * (base + notches) / (100 if is_ratio else 1) + 0.0

    def needs(notches: int) -> str:
        amount = plain(value(notches), 2) + ("" if is_ratio else f" {design.unit.name}")
        words = subject.format(amount).replace("a 8", "an 8")
        return f"{words}; {rule} is {plain(limit, 4) if is_ratio else design.unit.number(limit, 2)}"

    return Lever(
        rule,
        most,
        scale / max(abs(limit), 0.35 if is_ratio else 1.0),
        lambda design, notches: design.with_values({rule: value(notches)}),
        needs,
        lambda notches: f"{rule.upper()}={value(notches):.10g}",
    )


def _type_lever(design: Design, rule: str, sign: int, furthest: float, subject: str) -> Lever | None:
    limits = [abs(limit) for tower in design.catalogue if (limit := getattr(tower, rule)) is not None]
    if not limits:
        return None
    unit = design.unit

    def ease(design: Design, notches: int) -> Design:
        def eased(tower: TowerType) -> TowerType:
            limit = getattr(tower, rule)
            return tower if limit is None else replace(tower, **{rule: limit + sign * notches * unit.metres})

        return replace(design, catalogue=tuple(map(eased, design.catalogue)))

    def needs(notches: int) -> str:
        return f"{subject}; {'raise' if sign > 0 else 'lower'} the catalogue's {rule} by {notches:,} {unit.name}"

    return Lever(rule, math.ceil(furthest / unit.metres), unit.metres / max(*limits, 100.0), ease, needs)


def _height_lever(design: Design) -> Lever:
    """Each family gains one taller type. A lower clearance is never suggested."""
    unit, tallest = design.unit, max(tower.height for tower in design.catalogue)
    notch = 0.5 * unit.metres

    def ease(design: Design, notches: int) -> Design:
        families = {replace(t, name="", height=1, cost=0): t for t in sorted(design.catalogue, key=lambda t: t.height)}
        taller = [
            replace(t, name=f"{t.name} (taller)", height=t.height + notches * notch, cost=1.05 * t.cost)
            for t in families.values()
        ]
        return replace(design, catalogue=(*design.catalogue, *taller))

    def needs(notches: int) -> str:
        return f"taller towers to keep its clearance; add types {unit.show(notches * notch, 1)} taller than the tallest"

    return Lever("clearance", math.floor(min(MAX_EXTRA_HEIGHT, 500 - tallest) / notch), notch / tallest, ease, needs)


def switches(trial: Trial, start: float, end: float) -> Iterator[Switch]:
    """Those that undo a choice of the user's, for the stretch between two chainages."""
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
