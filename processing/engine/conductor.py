"""Tensions and catenary constants from conductor data, by change of state.

The conductor is linear-elastic and hangs as a parabola in one level span, the ruling span. Tensions are horizontal,
in newtons; loads are in newtons per metre.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from .design_fields import length, number, require_in_range, settings_of
from .errors import InputError
from .units import Unit

GRAVITY = 9.80665
ICE_DENSITY = 913.0
STRINGING_TEMPERATURES = range(-10, 45, 5)
LOADED_CASE = ("load_temperature_c", "ice_mm", "wind_pa", "max_tension_pct")
OPTIONAL_KEYS = (*LOADED_CASE, "creep_k", "swing_wind_pa", "swing_temperature_c", "insulator_mass_kg")


@dataclass(frozen=True)
class Constants:
    """Catenary constants that are given outright. They win over those derived from a `Conductor`.

    >>> Design(Rules(7, 400), preset().catalogue, Constants(catenary=1400, catenary_cold=1750)).constants_at()
    (1400, 1750)
    """

    catenary: float | None = length(
        "Hot catenary constant", "Horizontal tension over weight per length at the greatest sag.", 50, 100_000
    )
    catenary_cold: float | None = length(
        "Cold catenary constant", "The same at the least sag, on which weight spans are judged.", 50, 100_000
    )


@dataclass(frozen=True)
class Conductor:
    """A conductor's data sheet, and the temperatures and tension limits at which it is strung.

    >>> round(Conductor(mass_kg_per_km=1620.8).weight, 2)  # newtons per metre
    15.89
    """

    area_mm2: float = number("Area", "Whole cross-section.", 5, 5000, "mm²")
    diameter_mm: float = number("Diameter", "Overall diameter.", 2, 100, "mm")
    mass_kg_per_km: float = number("Mass", "Mass per length.", 20, 20_000, "kg/km")
    modulus_gpa: float = number("Modulus", "Final modulus of elasticity.", 10, 300, "GPa")
    expansion_per_k: float = number("Expansion", "Thermal expansion, such as 19.3e-6.", 1e-7, 1e-4, "1/K")
    rated_strength_kn: float = number("Rated strength", "Rated tensile strength.", 1, 5000, "kN")
    everyday_temperature_c: float = number("Everyday temperature", "Of the everyday case.", -60, 60, "°C")
    everyday_tension_pct: float = number("Everyday tension", "Limit, in % of the rated strength.", 1, 100, "%")
    hot_temperature_c: float = number("Hot temperature", "The conductor's highest temperature.", -60, 300, "°C")
    cold_temperature_c: float = number("Cold temperature", "The conductor's lowest temperature.", -80, 60, "°C")
    ruling_span: float = length("Ruling span", "The ruling span at which spotting starts.", 10, 3000)
    load_temperature_c: float | None = number("Loaded temperature", "Of the loaded case.", -80, 60, "°C")
    ice_mm: float | None = number("Ice", "Radial thickness in the loaded case.", 0, 200, "mm")
    wind_pa: float | None = number("Wind", "Pressure on the iced diameter in the loaded case.", 0, 10_000, "Pa")
    max_tension_pct: float | None = number("Loaded tension", "Limit, in % of the rated strength.", 1, 100, "%")
    creep_k: float | None = number("Creep", "Temperature shift added on the hot curve.", 0, 100, "K")
    swing_wind_pa: float | None = number("Swing wind", "Pressure at which insulator swing is judged.", 0, 10_000, "Pa")
    swing_temperature_c: float | None = number(
        "Swing temperature", "In that wind; the everyday temperature if not given.", -80, 60, "°C"
    )
    insulator_mass_kg: float | None = number("Insulator mass", "Of a string, for each conductor.", 0, 10_000, "kg")
    type: str = ""  # its name, such as Zebra

    @property
    def weight(self) -> float:
        return self.mass_kg_per_km / 1000 * GRAVITY

    @property
    def stiffness(self) -> float:
        """Modulus times area, in newtons."""
        return self.modulus_gpa * self.area_mm2 * 1000

    def load(self, wind: bool) -> float:
        """Returns the resultant load of the loaded case, with or without its wind."""
        bare = self.diameter_mm / 1000
        iced = bare + 2 * (self.ice_mm or 0) / 1000
        ice = ICE_DENSITY * GRAVITY * math.pi / 4 * (iced**2 - bare**2)
        return math.hypot(self.weight + ice, (self.wind_pa or 0) * iced if wind else 0)


class State(NamedTuple):
    temperature: float
    load: float
    tension: float

    @property
    def catenary(self) -> float:
        return self.tension / self.load


class Case(NamedTuple):
    name: str
    state: State
    note: str


class SwingCase(NamedTuple):
    """The bare conductor in the wind at which insulator swing is judged."""

    tension: float
    weight: float  # per metre
    wind: float  # per metre
    string_weight: float

    @property
    def catenary(self) -> float:
        """The constant of the curve as seen from the side, on which the weight span in this wind is measured."""
        return self.tension / self.weight


def ruling_span(spans: Sequence[float]) -> float:
    return math.sqrt(sum(span**3 for span in spans) / sum(spans))


def change_of_state(
    known: State, temperature: float, load: float, span: float, stiffness: float, expansion: float
) -> State:
    """Solves H^2 (H + a) = b for the new tension H. `stiffness` is modulus times area."""
    k = stiffness * span**2 / 24
    a = k / known.catenary**2 - known.tension + stiffness * expansion * (temperature - known.temperature)
    b = k * load**2
    tension = max(-a, 0.0) + b ** (1 / 3)  # above the root, where the cubic is convex: Newton falls straight to it
    while (step := (tension**2 * (tension + a) - b) / (tension * (3 * tension + 2 * a))) > 1e-12 * tension:
        tension -= step
    return State(temperature, load, tension)


def cases(conductor: Conductor, span: float, stringing: bool = False) -> list[Case]:
    """Returns the everyday, hot, cold and loaded cases at a ruling span, strung as tight as both limits allow."""
    c, creep = conductor, conductor.creep_k or 0.0

    def change(known: State, temperature: float, load: float, shift: float = 0.0) -> State:
        state = change_of_state(known, temperature + shift, load, span, c.stiffness, c.expansion_per_k)
        return state._replace(temperature=temperature)

    newtons_per_pct = c.rated_strength_kn * 10
    everyday = State(c.everyday_temperature_c, c.weight, c.everyday_tension_pct * newtons_per_pct)
    governs = "everyday"
    if c.load_temperature_c is not None and c.max_tension_pct is not None:
        limit = State(c.load_temperature_c, c.load(wind=True), c.max_tension_pct * newtons_per_pct)
        slacker = change(limit, everyday.temperature, c.weight)
        if slacker.tension < everyday.tension:
            everyday, governs = slacker, "loaded"

    crept = ", after creep" if creep else ""
    hot = Case("hot", change(everyday, c.hot_temperature_c, c.weight, creep), f"hottest{crept}")
    loaded = []
    if c.load_temperature_c is not None:
        iced = change(everyday, c.load_temperature_c, c.load(wind=False), creep)
        if iced.catenary < hot.state.catenary:
            hot = Case("hot", iced, f"iced, in still air{crept}: lower than the hottest")
        loaded = [Case("loaded", change(everyday, c.load_temperature_c, c.load(wind=True)), "sag in the swung plane")]
    found = [
        Case("everyday", everyday, ""),
        hot,
        Case("cold", change(everyday, c.cold_temperature_c, c.weight), ""),
        *loaded,
        *(Case("stringing", change(everyday, t, c.weight), "") for t in STRINGING_TEMPERATURES if stringing),
    ]
    return [
        case._replace(note="; ".join(filter(None, ["its limit sets the tension", case.note])))
        if case.name == governs
        else case
        for case in found
    ]


@lru_cache(maxsize=4096)
def derived_constants(conductor: Conductor, span: float) -> tuple[float, float]:
    """Returns the hot and cold catenary constants at a ruling span."""
    _, hot, cold, *_ = cases(conductor, span)
    return hot.state.catenary, cold.state.catenary


@lru_cache(maxsize=4096)
def swing_case(conductor: Conductor, span: float) -> SwingCase:
    """Returns the conductor in the swing wind at a ruling span."""
    c, everyday = conductor, cases(conductor, span)[0].state
    wind = (c.swing_wind_pa or 0.0) * c.diameter_mm / 1000
    temperature = c.everyday_temperature_c if c.swing_temperature_c is None else c.swing_temperature_c
    blown = change_of_state(everyday, temperature, math.hypot(c.weight, wind), span, c.stiffness, c.expansion_per_k)
    return SwingCase(blown.tension, c.weight, wind, (c.insulator_mass_kg or 0.0) * GRAVITY)


def require_consistent(conductor: Conductor, unit: Unit) -> None:
    c = conductor
    missing = [k for k in settings_of(c) if getattr(c, k) is None and k not in OPTIONAL_KEYS]
    if missing:
        raise InputError(f"The conductor data lack {', '.join(missing)}; add them, or give catenary instead.")
    require_in_range(c, unit)
    if c.load_temperature_c is None and any(getattr(c, key) is not None for key in LOADED_CASE):
        raise InputError("The loaded case lacks load_temperature_c; add it under [conductor].")
    if c.cold_temperature_c > c.everyday_temperature_c:
        raise InputError("cold_temperature_c is above everyday_temperature_c; lower it.")
    if c.hot_temperature_c < c.everyday_temperature_c:
        raise InputError("hot_temperature_c is below everyday_temperature_c; raise it.")
    for name, state, _ in cases(c, c.ruling_span):
        if state.tension > c.rated_strength_kn * 1000:
            raise InputError(
                f"The {name} tension of {state.tension / 1000:.1f} kN is over rated_strength_kn "
                f"({c.rated_strength_kn:g}); lower everyday_tension_pct, or limit it with max_tension_pct."
            )
    if derived_constants(c, c.ruling_span)[0] < settings_of(Constants)["catenary"].low:
        raise InputError("This conductor would hang all but slack; check mass_kg_per_km and everyday_tension_pct.")
