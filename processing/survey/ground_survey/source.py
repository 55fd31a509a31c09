"""What every source of surveyed levels has: a name, a CRS and a unit."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsCoordinateReferenceSystem

from ...engine.errors import InputError
from ...engine.files.encodings import Warn
from ...engine.units import METRE, UNITS, Unit
from ..crs.coordinates import crs_name, crs_text
from ..crs.datum import horizontal_part, metres_per_unit
from ..terrain.height_units import same_unit, vertical_unit


class Source:
    """A file or layer. Make it in the main thread; it may then be read in one other."""

    SHARES_ONE_UNIT = False  # whether its levels are, by custom, in the unit of its eastings and northings

    def __init__(self, name: str, crs: QgsCoordinateReferenceSystem, own_unit: Unit | None = None) -> None:
        self.name, self.crs, self.own_unit = name, QgsCoordinateReferenceSystem(crs), own_unit
        self.unit = METRE  # of its levels, once `settle_sources` has run


def settle_sources(
    sources: Sequence[Source], crs: QgsCoordinateReferenceSystem, unit: Unit | None, tell: Warn, warn: Warn
) -> None:
    """Gives each source a horizontal CRS and a unit, and says which. `crs` and `unit` are the user's, if set."""
    replaces_all = crs.isValid() and all(source.crs.isValid() for source in sources)
    said: dict[tuple[str, bool], list[str]] = {}
    for source in sources:
        if replaces_all and source.crs != crs:
            said.setdefault((f"SOURCE_CRS replaces its own CRS, {crs_name(source.crs)}.", True), []).append(source.name)
        if replaces_all or not source.crs.isValid():
            source.crs = crs
        if not source.crs.isValid():
            raise InputError(f"{source.name} has no CRS; set SOURCE_CRS to the one that it was surveyed in.")
        own = source.own_unit or vertical_unit(crs_text(source.crs).removeprefix("WKT:"))
        source.crs = QgsCoordinateReferenceSystem(horizontal_part(crs_text(source.crs)))
        source.unit, reason, is_doubtful = _choose_unit(source, own, unit)
        said.setdefault((f"levels are taken in {source.unit.name}, {reason}.", is_doubtful), []).append(source.name)
    for (words, is_doubtful), names in said.items():
        say = warn if is_doubtful else tell
        say(f"{names[0]}{f' and {len(names) - 1:,} more' if names[1:] else ''}: {words}")


def unit_of(metres: float) -> Unit:
    """Returns the unit of this many metres, by its usual name if it has one."""
    return next((unit for unit in UNITS.values() if abs(unit.metres - metres) < 1e-9), Unit(f"{metres:g} m", metres))


def _choose_unit(source: Source, own: Unit | None, given: Unit | None) -> tuple[Unit, str, bool]:
    if given and own and not same_unit(given, own):
        return given, f"as LEVEL_UNITS says, although it says {own.name} itself", True
    if given or own:
        return given or own or METRE, "as LEVEL_UNITS says" if given else "as it says itself", False
    if source.crs.isGeographic():
        return METRE, "which is a guess, since it names no unit; set LEVEL_UNITS to be sure", True
    unit = unit_of(metres_per_unit(crs_text(source.crs)))
    is_doubtful = unit != METRE or not source.SHARES_ONE_UNIT
    return unit, "like its eastings and northings, since it names no unit; set LEVEL_UNITS to be sure", is_doubtful
