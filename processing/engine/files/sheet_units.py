"""The units of conductors' data sheets and of weather cases, each as a multiple of the unit that its key has."""

from __future__ import annotations

import re

from ..conductor import GRAVITY
from ..units import FOOT
from .parse_numbers import DEGREES, INCH, INCHES, Typed

_POUND = 0.45359237
_LBF = _POUND * GRAVITY
_FORCES = {"N": 1.0, "daN": 10.0, "kN": 1e3, "kgf": GRAVITY, "kg": GRAVITY, "lbf": _LBF, "lb": _LBF, "kip": 1e3 * _LBF}
_AREAS = {"mm²": 1e-6, "cm²": 1e-4, "m²": 1.0, "in²": INCH**2, "ft²": FOOT.metres**2}
_PRESSURES = {
    "Pa": 1.0,
    "kPa": 1e3,
    "MPa": 1e6,
    "GPa": 1e9,
    "psf": _LBF / FOOT.metres**2,
    "psi": _LBF / INCH**2,
    "ksi": 1e3 * _LBF / INCH**2,
    **{f"{force}/{area}": newtons / size for force, newtons in _FORCES.items() for area, size in _AREAS.items()},
}
_MASSES = {"kg": 1.0, "lb": _POUND, "kgf": 1.0, "lbf": _POUND, "N": 1 / GRAVITY, "daN": 10 / GRAVITY}
_RUNS = {"km": 1.0, "m": 1e-3, "ft": FOOT.metres / 1000, "kft": FOOT.metres, "1000ft": FOOT.metres, "mile": 1.609344}
_FACTORS = {
    "°": dict.fromkeys(DEGREES, 1.0),
    "mm": {"cm": 10.0, **dict.fromkeys(INCHES, 1000 * INCH)},
    "mm²": {**{name: size * 1e6 for name, size in _AREAS.items()}, "sqmm": 1.0, "sqin": 1e6 * INCH**2},
    "kg": _MASSES,
    "kg/km": {f"{mass}/{run}": kg / km for mass, kg in _MASSES.items() for run, km in _RUNS.items()},
    "kN": {name: newtons / 1000 for name, newtons in _FORCES.items()},
    "Pa": _PRESSURES,
    "GPa": {name: pascals / 1e9 for name, pascals in _PRESSURES.items()},
    "1/K": {"/°C": 1.0, "/°F": 1.8},
    "K": {"°C": 1.0, "°F": 1 / 1.8},  # a difference of temperature
    "°C": {"°": 1.0, "°F": 1 / 1.8},
}
# What the editor's help offers; the rest are only understood.
USUAL_UNITS = {
    "mm": "in",
    "mm²": "in²",
    "kg": "lb",
    "kg/km": "kg/m, lb/ft, lb/1000ft",
    "kN": "lbf, kgf, daN",
    "Pa": "psf, kgf/m²",
    "GPa": "MPa, psi, kgf/mm²",
    "1/K": "/°F",
    "K": "°F",
    "°C": "°F",
}


def as_fixed_unit(number: Typed, unit: str) -> Typed:
    """Converts a number such as '1.094 lb/ft' to `unit`, in which a bare number is already."""
    if not number.affix:
        return number
    factors = {_spell(name): factor for name, factor in {**_FACTORS.get(unit, {}), unit: 1.0}.items()}
    word = _spell(number.affix)
    if word not in factors:
        if unit == "°":
            raise ValueError(f"'{number.text}' is not an angle; write one number, in degrees")
        others = f", or follow it with one of {USUAL_UNITS[unit]}" if unit in USUAL_UNITS else ""
        wanted = f"a number in {unit.replace('²', '2')}{others}" if unit else "a number"
        raise ValueError(f"'{number.text}' cannot be read; write {wanted}")
    zero = 32 if (unit, word) == ("°C", "f") else 0
    readings = {mark: (value - zero) * factors[word] for mark, value in number.readings.items()}
    if factors[word] != 1:  # so that 167 °F is 75 °C exactly
        readings = {mark: float(f"{value:.12g}") for mark, value in readings.items()}
    return Typed(number.text, readings)


def _spell(unit: str) -> str:
    """Returns one spelling for 'kgf/mm²', 'KGF / mm^2' and their like."""
    text = re.sub(r"\bper\b", "/", unit.casefold()).replace("²", "2").replace("º", "°")
    text = re.sub(r"(lb|kip)s", r"\1", re.sub(r"[\s^.,]", "", text))
    return re.sub(r"^1/", "/", re.sub(r"(°|deg)(?=[cf]$)", "", text))
