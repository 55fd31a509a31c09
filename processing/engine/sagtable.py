"""A design's cases in one level span."""

from __future__ import annotations

from typing import NamedTuple

from .conductor import Conductor, cases
from .curves import CURVES
from .design import Design
from .design_fields import settings_of
from .errors import InputError


class SagRow(NamedTuple):
    """In metres, newtons and °C. A constant that is given outright has no temperature and no tension."""

    case: str
    temperature: float | None
    tension: float | None
    catenary: float
    sag: float
    note: str


def sag_table(design: Design, span: float) -> list[SagRow]:
    """Returns a row for each case. The hot and cold rows hold the constants at which such a section is checked."""
    if complaint := settings_of(Conductor)["ruling_span"].complaint("RULING_SPAN", span, design.unit):
        raise InputError(complaint)

    def sag(catenary: float) -> float:
        return float(CURVES[design.curve].sag(catenary, span, 0.0))

    given = {
        case: SagRow(case, None, None, catenary, sag(catenary), "given as a constant")
        for case, catenary in zip(("hot", "cold"), design.constants_at(span))
    }
    if design.lacks_cold_constant:
        given["cold"] = given["cold"]._replace(note="the hot constant, as the design has no catenary_cold")
    if design.conductor is None:
        return list(given.values())
    return [
        given[case]
        if case in given and given[case].catenary != state.catenary
        else SagRow(case, state.temperature, state.tension, state.catenary, sag(state.catenary), note)
        for case, state, note in cases(design.conductor, span, stringing=True)
    ]
