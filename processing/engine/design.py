"""A line design: the rules, the conductor and the towers on offer. Lengths are in metres; `None` is a rule left off."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from .conductor import Conductor, Constants, SwingCase, derived_constants, require_consistent, swing_case
from .curves import CURVES
from .design_fields import MONEY, in_metres, length, number, require_in_range, settings_of
from .errors import InputError, nearest_hint
from .units import METRE, Unit

SUSPENSION, TENSION, TERMINAL = KINDS = ("suspension", "tension", "terminal")
MAX_SPAN_LIMIT = 3000.0
MAX_SWING = 89.0  # degrees
MAX_TOWER_TYPES = 1000
DEFAULT_CROSSING_WIDTH = 10.0
HEIGHT_MEANING = "the height of the lowest conductor at its clamp, above the ground at the tower's centre"
MIN_SIDE_CLEARANCE = 0.01  # to which a lower clearance may take it: at 0, blow-out would go unchecked
SAME_HEIGHT = 0.001
SAME_ANGLE = 1e-6


@dataclass(frozen=True)
class Rules:
    """The limits that hold for the whole line.

    >>> Rules(clearance=7, max_span=450).min_span is None
    True
    """

    clearance: float = length("Ground clearance", "Least vertical distance from conductor to ground.", 0, 200)
    max_span: float = length("Longest span", "Longest distance between two towers.", 1, MAX_SPAN_LIMIT)
    min_span: float | None = length("Shortest span", "Does not bind between two fixed towers.", 0, MAX_SPAN_LIMIT)
    max_double_span: float | None = length(
        "Longest double span", "Longest sum of the two spans at a suspension tower.", 1, 1e6
    )
    min_weight_ratio: float | None = number(
        "Least weight ratio", "A suspension tower's weight span over the sum of its two spans, such as 0.35.", -10, 1
    )
    max_section: float | None = length("Longest section", "Longest run between tension towers.", 1, 1e7)
    obstacle_clearance: float | None = length(
        "Obstacle clearance", "Least distance above, before and beyond an obstacle.", 0, 200
    )
    corridor: float | None = length("Corridor", "Obstacles count within this distance of the route.", 0, 500)
    setback: float | None = length("Setback", "No free tower stands this near an obstacle or crossing.", 0, 1000)
    crossing_clearance: float | None = length(
        "Crossing clearance", "Least height over a crossing that has no clearance of its own.", 0, 200
    )
    crossing_width: float | None = length(
        "Crossing width", "Width of a crossing that is drawn as a line (10 m if not given).", 0, 1000
    )
    side_offset: float | None = length(
        "Side offset", "The outer conductors' distance from the centre line, where ground is cleared too.", 0, 100
    )
    side_clearance: float | None = length(
        "Side clearance", "Least distance from a swung conductor to the ground. Above 0, blow-out is checked.", 0, 200
    )
    blowout_angle: float | None = number(
        "Blow-out angle", "How far the hot conductor may swing to either side, in degrees.", 0, 90, "°"
    )
    insulator_length: float | None = length(
        "Insulator length", "Added to the sag to give the radius of the swing; 0 for pins and posts.", 0, 30
    )

    @property
    def has_blowout(self) -> bool:
        return bool(self.side_clearance)

    def overridden(self, values: Mapping[str, float]) -> Rules:
        """Returns these rules with some values, in metres, replaced. `clearance` alone moves `side_clearance` too."""
        rules = replace(self, **values)
        if self.side_clearance and self.clearance is not None and "side_clearance" not in values:
            moved = self.side_clearance + (rules.clearance - self.clearance)
            return replace(rules, side_clearance=min(max(moved, min(self.side_clearance, MIN_SIDE_CLEARANCE)), 200))
        return rules


OVERRIDES = {**settings_of(Rules), **settings_of(Constants)}


def require_overrides(keys: Iterable[str]) -> None:
    for key in keys:
        if key not in OVERRIDES:
            raise InputError(f"'{key}' is not a rule or a catenary constant; {nearest_hint(key, OVERRIDES)}")


@dataclass(frozen=True)
class TowerType:
    """A row of the tower catalogue.

    >>> TowerType("D30", "tension", height=20, cost=150_000, max_angle=30).turns(-25)
    True
    """

    name: str
    kind: str
    height: float = length("Height", f"Is {HEIGHT_MEANING}.", 0.1, 500)
    cost: float = number("Cost", "Cost of one tower, erected.", 0, 1e13, MONEY)
    max_angle: float | None = number("Greatest angle", "Greatest deviation of the line, in degrees.", 0, 180, "°")
    max_wind_span: float | None = length("Greatest wind span", "Half the sum of the two spans.", 1, 1e6)
    max_weight_span: float | None = length("Greatest weight span", "Between the two low points.", 0, 1e6)
    min_weight_span: float | None = length("Least weight span", "Negative to allow uplift.", -1e6, 1e6)
    max_swing: float | None = number(
        "Greatest swing", "Of a suspension tower's insulators in the swing wind, in degrees.", 1, MAX_SWING, "°"
    )
    max_span: float | None = length(
        "Longest span", "On either side of this type: what its phase spacing allows.", 1, 1e6
    )

    @property
    def is_tension(self) -> bool:
        """Whether the conductor is anchored here, as it is at terminal towers too."""
        return self.kind != SUSPENSION

    def turns(self, angle: float) -> bool:
        return abs(angle) <= (self.max_angle or 0.0) + SAME_ANGLE


@dataclass(frozen=True)
class Design:
    """A line design: rules, a tower catalogue and a conductor. One that contradicts itself raises `InputError`.

    >>> preset("uk-132kv").with_values({"max_span": 400}).rules.max_span
    400.0
    """

    rules: Rules
    catalogue: tuple[TowerType, ...]
    constants: Constants = field(default_factory=Constants)
    conductor: Conductor | None = None
    name: str = ""
    unit: Unit = METRE
    currency: str = ""
    curve: str = "catenary"
    cost_per_km: float = number(
        "Cost per km", "Wires and land, for each kilometre, in a design in feet too.", 0, 1e13, MONEY, default=0.0
    )

    def __post_init__(self) -> None:
        # One order, so that the order of a table's rows never decides between equal layouts.
        _require_sound_catalogue(self.catalogue, self.unit)
        ordered = sorted(
            self.catalogue, key=lambda t: (KINDS.index(t.kind), t.max_angle or 0, t.height, t.cost, t.name)
        )
        object.__setattr__(self, "catalogue", tuple(ordered))
        _require_sound_rules(self.rules, self.unit)
        _require_sound_conductor(self)
        require_in_range(self, self.unit)
        if self.curve not in CURVES:
            raise InputError(f"The curve '{self.curve}' is unknown; {nearest_hint(self.curve, CURVES)}")

    def with_values(self, values: Mapping[str, float]) -> Design:
        """Returns this design with some rules or constants replaced. The values are in the design's unit."""
        require_overrides(values)
        return replace(
            self,
            rules=self.rules.overridden(in_metres(Rules, values, self.unit)),
            constants=replace(self.constants, **in_metres(Constants, values, self.unit)),
        )

    def constants_at(self, ruling_span: float | None = None) -> tuple[float, float]:
        """Returns the hot and cold catenary constants of a section, by default at the design's own ruling span."""
        hot, cold = self.constants.catenary, self.constants.catenary_cold
        if self.conductor is None:
            return hot or math.nan, cold or hot or math.nan
        derived = derived_constants(self.conductor, ruling_span or self.conductor.ruling_span)
        hot = hot or min(derived[0], cold or math.inf)
        return hot, cold or max(derived[1], hot)

    @property
    def lacks_cold_constant(self) -> bool:
        return self.conductor is None and self.constants.catenary_cold is None

    def swing_case_at(self, ruling_span: float | None = None) -> SwingCase | None:
        """Returns the conductor in the swing wind at a ruling span; None if the design does not describe that wind."""
        if self.conductor is None or self.conductor.swing_wind_pa is None:
            return None
        return swing_case(self.conductor, ruling_span or self.conductor.ruling_span)

    def caveats(self) -> list[str]:
        """Says what this design leaves unchecked, a sentence for each thing."""
        sides = {"the outer conductors (side_offset)": self.rules.side_offset is None}
        sides["blow-out (side_clearance)"] = not self.rules.has_blowout
        found = []
        if unchecked := [words for words, is_missing in sides.items() if is_missing]:
            found.append(
                f"The design leaves out {' and '.join(unchecked)}, so a conductor may come too near to a slope or a "
                "building beside the line."
            )
        if self.conductor is None:
            found.append(
                "The design gives catenary constants, so creep is only allowed for if the hot one includes it."
            )
        elif self.conductor.creep_k is None:
            found.append("The design leaves out creep (creep_k), so the conductor will in time hang lower than shown.")
        return found

    def tower(self, name: str) -> TowerType:
        """Returns the type of this name; case only matters where two names differ in nothing else."""
        for same in (lambda t: t.name == name, lambda t: t.name.casefold() == name.casefold()):
            for tower in filter(same, self.catalogue):
                return tower
        hint = nearest_hint(name, (t.name for t in self.catalogue))
        raise InputError(f"The tower '{name}' is not in the catalogue; {hint}")

    def towers_of(self, kind: str, angle: float = 0.0) -> list[TowerType]:
        """Returns the types that may serve as this kind at this deviation; the widest, if none turns it.

        Tension and terminal towers stand in for each other where the catalogue has only one of the two.
        """
        own = [t for t in self.catalogue if t.kind == kind]
        others = [t for t in self.catalogue if t.is_tension]
        if kind == TERMINAL:
            return own or _widest(others)
        if kind == SUSPENSION:
            return own
        return [t for t in own or others if t.turns(angle)] or _widest(own or others)

    def family_of(self, member: TowerType) -> list[TowerType]:
        """Returns the types that differ from this one only in name, height and cost; or failing any, in limits."""
        alike = [t for t in self.catalogue if (t.kind, t.max_angle) == (member.kind, member.max_angle)]
        same = [t for t in alike if replace(t, name=member.name, height=member.height, cost=member.cost) == member]
        return same if len(same) > 1 else alike

    def require(self, key: str, reason: str) -> float:
        """Returns the value of a rule that some input makes necessary, or raises `InputError` with the reason."""
        value = getattr(self.rules, key)
        if value is None:
            raise InputError(f"{reason}, so the design needs {key}; add it under [rules] or set {key.upper()}.")
        return float(value)


def at_least(towers: Iterable[TowerType], height: float) -> list[TowerType]:
    """Returns the types of this height, or else of the next one up; none if all are lower."""
    tall_enough = [t for t in towers if t.height >= height - SAME_HEIGHT]
    lowest = min((t.height for t in tall_enough), default=0.0)
    return [t for t in tall_enough if t.height <= lowest + SAME_HEIGHT]


def _widest(towers: list[TowerType]) -> list[TowerType]:
    widest = max(t.max_angle or 0.0 for t in towers)
    return [t for t in towers if t.turns(widest)]


def _require_sound_rules(rules: Rules, unit: Unit) -> None:
    for key in ("clearance", "max_span"):
        if getattr(rules, key) is None:
            raise InputError(f"The design has no {key}; add it under [rules] or set {key.upper()}.")
    require_in_range(rules, unit)
    if rules.has_blowout and rules.blowout_angle is None:
        raise InputError("side_clearance needs blowout_angle; add it under [rules] or set BLOWOUT_ANGLE.")
    shortest = rules.min_span or 0.0
    for key, spans in (("max_span", 1), ("max_double_span", 2), ("max_section", 1)):
        limit = getattr(rules, key)
        if limit is not None and spans * shortest > limit + 1e-9:
            raise InputError(
                f"{'Twice ' if spans == 2 else ''}min_span ({unit.show(shortest, 2)}) is over {key} "
                f"({unit.show(limit, 2)}); lower the one or raise the other."
            )


def _require_sound_conductor(design: Design) -> None:
    unit, hot, cold = design.unit, design.constants.catenary, design.constants.catenary_cold
    require_in_range(design.constants, unit)
    if design.conductor is not None:
        require_consistent(design.conductor, unit)
    elif hot is None:
        raise InputError("The design has no conductor; give catenary, or the conductor's data, under [conductor].")
    if hot is not None and cold is not None and cold < hot:
        raise InputError(
            f"catenary_cold ({unit.show(cold)}) is below catenary ({unit.show(hot)}), so the cold conductor would "
            "hang lower than the one that is checked; raise catenary_cold or lower catenary."
        )


def _require_sound_catalogue(catalogue: tuple[TowerType, ...], unit: Unit) -> None:
    if len(catalogue) > MAX_TOWER_TYPES:
        raise InputError(f"The catalogue has {len(catalogue):,} rows; keep it to {MAX_TOWER_TYPES:,}.")
    for tower in catalogue:
        require_sound_tower(tower, unit, f"Tower '{tower.name}': ")
    for name, count in Counter(t.name for t in catalogue).items():
        if count > 1:
            raise InputError(f"The catalogue has {count} towers with the name '{name}'; give each its own.")
    if all(t.is_tension for t in catalogue):
        raise InputError("The catalogue has no suspension tower; add a row whose kind is suspension.")
    if not any(t.is_tension for t in catalogue):
        raise InputError("The catalogue has no tension or terminal tower; add a row whose kind is tension.")


def require_sound_tower(tower: TowerType, unit: Unit, where: str) -> None:
    if tower.kind not in KINDS:
        raise InputError(f"{where}kind '{tower.kind}' is unknown; {nearest_hint(tower.kind, KINDS)}")
    for key in ("height", "cost", *(["max_angle"] if tower.kind == TENSION else [])):
        if getattr(tower, key) is None:
            raise InputError(f"{where}{key} is empty; fill it in.")
    require_in_range(tower, unit, where)
    if tower.max_swing is not None and tower.is_tension:
        raise InputError(
            f"{where}max_swing is for suspension towers, and this is a {tower.kind} tower; leave it empty."
        )
    least, most = tower.min_weight_span, tower.max_weight_span
    if least is not None and most is not None and least > most:
        raise InputError(f"{where}min_weight_span is over max_weight_span; lower the one or raise the other.")
