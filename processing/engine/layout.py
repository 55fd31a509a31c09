"""Towers along a route, whoever placed them, and what may be asked of the search."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from .design import TowerType
from .errors import InputError, nearest_hint

ERROR, WARNING = "error", "warning"
METHODS = ("exact", "1967")
EXTRA_TENSION = ("never", "needed", "cheaper")


@dataclass(frozen=True)
class Problem:
    """A broken rule or a warning. `remedy` is a change of parameters found to cure it, such as 'MAX_SPAN=552'."""

    start: float
    end: float
    severity: str
    rule: str
    message: str
    remedy: str = ""


@dataclass(frozen=True)
class Tower:
    """A tower on the route. One of a height that the catalogue lacks has a copy of a catalogue type, with that height.

    >>> Tower(350, TowerType("S20", "suspension", 20, 100)).type.height
    20
    """

    chainage: float
    type: TowerType
    pinned: bool = False  # a re-spot keeps its place and its type
    place_pinned: bool = False  # a re-spot keeps its place alone


@dataclass(frozen=True)
class Gap:
    """A section that has no layout, and why."""

    start: float
    end: float
    reasons: tuple[Problem, ...] = ()


@dataclass(frozen=True)
class Layout:
    """Towers, in any order. No span crosses a gap, unless someone has put a tower inside it.

    `notes` are the search's warnings about its own work, to pass on to `check`.

    >>> plain = TowerType("S20", "suspension", 20, 100)
    >>> [tower.chainage for tower in Layout((Tower(700, plain), Tower(350, plain))).towers]
    [350, 700]
    """

    towers: tuple[Tower, ...]
    gaps: tuple[Gap, ...] = ()
    notes: tuple[Problem, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "towers", tuple(sorted(self.towers, key=lambda tower: tower.chainage)))


@dataclass(frozen=True)
class Pin:
    """A place where a tower must stand. What is left unsaid about it is for the search to choose.

    >>> layout = spot(Profile([0, 1000], [100, 100]), preset(), pins=[Pin(425, kind="tension")])
    >>> [(tower.chainage, tower.type.kind) for tower in layout.towers if tower.pinned]
    [(425.0, 'tension')]
    """

    chainage: float
    type: TowerType | None = None
    height: float | None = None
    kind: str | None = None
    place_only: bool = False  # marks its tower `place_pinned`, and not `pinned`


@dataclass(frozen=True)
class Options:
    """How the search is run.

    >>> Options(site_step=5).method
    'exact'
    """

    site_step: float = 10.0
    refine: bool = True
    method: str = "exact"
    extra_tension: str = "needed"
    tension_height: float | None = None

    def __post_init__(self) -> None:
        for key, known in (("method", METHODS), ("extra_tension", EXTRA_TENSION)):
            if (value := getattr(self, key)) not in known:
                raise InputError(f"{key.upper()} '{value}' is unknown; {nearest_hint(str(value), known)}")
        for key in ("site_step", "tension_height"):
            if (value := getattr(self, key)) is not None and not 0 < value < float("inf"):
                raise InputError(f"{key.upper()} must be greater than zero.")


def pins_of(towers: Iterable[Tower]) -> tuple[Pin, ...]:
    """Returns what the pinned ones among these towers ask of a search."""
    return tuple(
        Pin(tower.chainage, tower.type) if tower.pinned else Pin(tower.chainage, place_only=True)
        for tower in towers
        if tower.pinned or tower.place_pinned
    )
