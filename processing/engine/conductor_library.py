"""ACSR conductors by their code names, worked out from their wires.

The wires and rated strengths are those of EN 50182, and for the American sizes of NBR 7270, both at second hand.
Area and diameter follow from the wires. Mass, modulus and expansion are computed from the two metals.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .errors import InputError, nearest_hint

DATA_SHEET_KEYS = ("area_mm2", "diameter_mm", "mass_kg_per_km", "rated_strength_kn", "modulus_gpa", "expansion_per_k")
COMPUTED_KEYS = ("mass_kg_per_km", "modulus_gpa", "expansion_per_k")


class Metal(NamedTuple):
    density: float  # kg/m³, with the lay of the wires
    modulus: float  # GPa, as stranded
    expansion: float  # 1/K


ALUMINIUM, STEEL = Metal(2760, 55, 23e-6), Metal(7820, 190, 11.5e-6)
_CORE_WIDTH = {1: 1, 7: 3, 19: 5}  # in wires, by the number of steel wires
_LAYERS = {6: 1, 12: 1, 18: 2, 26: 2, 30: 2, 45: 3, 54: 3}  # by the number of aluminium wires


class Stranding(NamedTuple):
    aluminium_wires: int
    aluminium_mm: float
    steel_wires: int
    steel_mm: float
    rated_strength_kn: float

    def describe(self) -> str:
        return (
            f"{self.aluminium_wires}/{self.aluminium_mm:g} mm aluminium, {self.steel_wires}/{self.steel_mm:g} mm steel"
        )

    def data_sheet(self) -> dict[str, float]:
        """Returns the values of `DATA_SHEET_KEYS`."""
        aluminium = self.aluminium_wires * math.pi / 4 * self.aluminium_mm**2
        steel = self.steel_wires * math.pi / 4 * self.steel_mm**2
        core = _CORE_WIDTH[self.steel_wires] * self.steel_mm
        soft, hard = ALUMINIUM.modulus * aluminium, STEEL.modulus * steel
        return {
            "area_mm2": round(aluminium + steel, 2),
            "diameter_mm": round(core + 2 * _LAYERS[self.aluminium_wires] * self.aluminium_mm, 2),
            "mass_kg_per_km": round((ALUMINIUM.density * aluminium + STEEL.density * steel) / 1000, 1),
            "rated_strength_kn": float(self.rated_strength_kn),
            "modulus_gpa": round((soft + hard) / (aluminium + steel), 1),
            "expansion_per_k": round((ALUMINIUM.expansion * soft + STEEL.expansion * hard) / (soft + hard), 8),
        }


LIBRARY = {
    "Bear": Stranding(30, 3.35, 7, 3.35, 111.5),
    "Bison": Stranding(54, 3, 7, 3, 121.3),
    "Bittern": Stranding(45, 4.27, 7, 2.85, 151.8),
    "Bluejay": Stranding(45, 4, 7, 2.66, 132.7),
    "Cardinal": Stranding(54, 3.38, 7, 3.38, 150.6),
    "Curlew": Stranding(54, 3.51, 7, 3.51, 162.4),
    "Deer": Stranding(30, 4.27, 7, 4.27, 179),
    "Dog": Stranding(6, 4.72, 7, 1.57, 32.65),
    "Dove": Stranding(26, 3.72, 7, 2.89, 100.8),
    "Drake": Stranding(26, 4.44, 7, 3.45, 139.7),
    "Falcon": Stranding(54, 4.36, 19, 2.62, 243),
    "Ferret": Stranding(6, 3, 1, 3, 15.27),
    "Goat": Stranding(30, 3.71, 7, 3.71, 135.13),
    "Gopher": Stranding(6, 2.36, 1, 2.36, 9.58),
    "Grosbeak": Stranding(26, 3.97, 7, 3.09, 111.9),
    "Hawk": Stranding(26, 3.44, 7, 2.68, 87.18),
    "Horse": Stranding(12, 2.79, 7, 2.79, 61.25),
    "Ibis": Stranding(26, 3.14, 7, 2.44, 72.42),
    "Lapwing": Stranding(45, 4.78, 7, 3.18, 187.4),
    "Linnet": Stranding(26, 2.89, 7, 2.25, 62.91),
    "Lynx": Stranding(30, 2.79, 7, 2.79, 79.97),
    "Merlin": Stranding(18, 3.47, 1, 3.47, 39.37),
    "Mink": Stranding(6, 3.66, 1, 3.66, 21.67),
    "Moose": Stranding(54, 3.53, 7, 3.53, 159.92),
    "Panther": Stranding(30, 3, 7, 3, 92.46),
    "Partridge": Stranding(26, 2.57, 7, 2, 50.11),
    "Penguin": Stranding(6, 4.77, 1, 4.77, 37.06),
    "Pigeon": Stranding(6, 4.25, 1, 4.25, 29.42),
    "Rabbit": Stranding(6, 3.35, 1, 3.35, 18.42),
    "Racoon": Stranding(6, 4.09, 1, 4.09, 27.06),
    "Rail": Stranding(45, 3.7, 7, 2.47, 115.8),
    "Raven": Stranding(6, 3.37, 1, 3.37, 19.46),
    "Sparrow": Stranding(6, 2.67, 1, 2.67, 12.65),
    "Squirrel": Stranding(6, 2.11, 1, 2.11, 7.87),
    "Swan": Stranding(6, 2.12, 1, 2.12, 8.3),
    "Tern": Stranding(45, 3.38, 7, 2.25, 98.2),
    "Weasel": Stranding(6, 2.59, 1, 2.59, 11.38),
    "Wolf": Stranding(30, 2.59, 7, 2.59, 68.91),
    "Zebra": Stranding(54, 3.18, 7, 3.18, 131.92),
}


def library_name(name: str) -> str | None:
    """Returns the library's own spelling of 'zebra' or 'ACSR Zebra', or None if it has no such conductor."""
    word = " ".join(part for part in name.split() if part.upper() != "ACSR").capitalize()
    return word if word in LIBRARY else None


def data_sheet(name: str) -> dict[str, float]:
    """Returns a conductor's values of `DATA_SHEET_KEYS`. Raises `InputError` if it is not in the library."""
    known = library_name(name)
    if known is None:
        hint = nearest_hint(name.capitalize(), LIBRARY)
        cure = hint if hint.endswith("?") else "choose another, or give all six figures of its data sheet."
        raise InputError(f"The conductor '{name}' is not in the library; {cure}")
    return LIBRARY[known].data_sheet()
