"""Designs and options as plain JSON values, with lengths in the design's unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from typing import Any

from ..conductor import Conductor, Constants
from ..design import Design, Rules, TowerType
from ..design_fields import in_metres, values_of
from ..errors import InputError
from ..layout import Options
from ..units import DESIGN_UNITS, Unit

_OPTION_LENGTHS = ("site_step", "tension_height")


def design_to_json(design: Design) -> dict[str, Any]:
    unit = design.unit
    return {
        "name": design.name,
        "units": unit.name,
        "currency": design.currency,
        "curve": design.curve,
        "cost_per_km": design.cost_per_km,
        "rules": values_of(design.rules, unit),
        "constants": values_of(design.constants, unit),
        "conductor": design.conductor and {"type": design.conductor.type, **values_of(design.conductor, unit)},
        "catalogue": [{"name": t.name, "kind": t.kind, **values_of(t, unit)} for t in design.catalogue],
    }


def design_from_json(data: dict[str, Any]) -> Design:
    with _reading("design"):
        _require_known(data, [*(field.name for field in fields(Design)), "units"])
        unit = DESIGN_UNITS[data["units"]]
        return Design(
            rules=_read_group(Rules, data["rules"], unit),
            catalogue=tuple(_read_group(TowerType, row, unit) for row in data["catalogue"]),
            constants=_read_group(Constants, data["constants"], unit),
            conductor=_read_group(Conductor, data["conductor"], unit) if data["conductor"] else None,
            name=data["name"],
            unit=unit,
            currency=data["currency"],
            curve=data["curve"],
            cost_per_km=data.get("cost_per_km", 0.0),
        )


def options_to_json(options: Options, unit: Unit) -> dict[str, Any]:
    values = asdict(options)
    return {**values, **{key: unit.from_metres(values[key]) for key in _OPTION_LENGTHS if values[key] is not None}}


def options_from_json(data: dict[str, Any], unit: Unit) -> Options:
    with _reading("options"):
        _require_known(data, asdict(Options()))
        # Rounded, so that 10 m, stored as 32.80839895 ft, gives the very same sites again.
        lengths = {key: round(unit.to_metres(data[key]), 8) for key in _OPTION_LENGTHS if data.get(key) is not None}
        return Options(**{**data, **lengths})


def newer_version_error(what: str) -> InputError:
    return InputError(
        f"The result was made by a newer version of Tower Spotter (its record has {what}); update the plugin, since "
        "a newer Tower Spotter may check what this one cannot."
    )


def _read_group(group: Any, values: dict[str, Any], unit: Unit) -> Any:
    _require_known(values, [field.name for field in fields(group)])
    return group(**{**values, **in_metres(group, values, unit)})


def _require_known(keys: Iterable[str], known: Iterable[str]) -> None:
    """Refuses a key of a later release: without that rule, a layout that breaks it would read as sound."""
    if unknown := sorted(set(keys).difference(known)):
        raise newer_version_error(f"'{unknown[0]}', which this one does not know")


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"The stored {what} cannot be read ({error}); run the algorithm again.") from error
