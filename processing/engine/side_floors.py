"""What blow-out asks of a conductor along a route: its lowest level in still air, by the radius of its swing."""

from __future__ import annotations

import string
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

import numpy as np

from .errors import InputError

if TYPE_CHECKING:
    from .profile import Profile

MAX_RADII = 121  # at two characters each, a row then fits a shapefile's text field
ROW_SPACING = 10.0  # rows are at most this far apart wherever blow-out asks more than the ordinary floor
STEPS_PER_METRE = 40  # levels are saved in steps of 25 mm
# Without the characters that CSV, XML or XLSX would have to escape.
DIGITS = string.digits + string.ascii_letters + "!#$%()*+-./:=?@[]^`{|}~"
SPOILT = "The saved side floors of the profile have been changed or cut short; run the route again."


class Cause(NamedTuple):
    side: str  # looking along the route
    source: str


CAUSES = tuple(Cause(side, source) for source in ("ground", "obstacle", "surface") for side in ("left", "right"))
MAX_RISE = len(DIGITS) ** 2 // len(CAUSES) - 1  # in steps, from one radius to the next: 30 m

_CHARACTERS = np.frombuffer(DIGITS.encode(), np.uint8)
_VALUES = np.full(256, -1)
_VALUES[_CHARACTERS] = np.arange(len(DIGITS))


@dataclass(frozen=True, eq=False)
class SideFloors:
    """Rows of floors, in metres, at some of a profile's elevation points. Blow-out is judged there, and at towers.

    The survey sets the rows so close together that a conductor which clears them clears everything between.

    points  [row] the index of its elevation point, ascending
    radii   [radius] the conductor's depth below its chord plus the insulator's length, in equal steps from 0
    floors  [row, radius] the lowest level in still air. It never falls as the radius grows, and is straight between
    causes  [row, radius] what sets it, as an index into CAUSES
    widen   returns the same profile surveyed out to a wider radius; a saved table has none

    >>> table = SideFloors(points=[4], radii=[0, 10, 20], floors=[[106, 107, 110]])
    >>> float(table.at(0, 15.0)), table.reach
    (108.5, 20.0)
    """

    points: np.ndarray
    radii: np.ndarray
    floors: np.ndarray
    causes: Any = 0
    widen: Callable[[float], Profile] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        points, radii = np.asarray(self.points, np.intp), np.asarray(self.radii, float)
        is_list = radii.ndim == 1 and 2 <= len(radii) <= MAX_RADII
        if not (is_list and 0 < radii[-1] < np.inf and np.allclose(radii, np.linspace(0, radii[-1], len(radii)))):
            raise InputError(f"Side floors need 2 to {MAX_RADII} radii, in equal steps from 0.")
        if points.ndim != 1 or (np.diff(points, prepend=-1) <= 0).any():
            raise InputError("Side floors need the indices of their elevation points, in ascending order.")
        floors = np.ascontiguousarray(self.floors, float) if len(points) else np.empty((0, len(radii)))
        if floors.shape != (len(points), len(radii)):
            raise InputError("Side floors need a level for each of their points and radii.")
        if not np.isfinite(floors).all() or (floors[:, 1:] < floors[:, :-1]).any():
            raise InputError("Side floors must be finite, and never fall as the radius grows.")
        causes = np.broadcast_to(np.asarray(self.causes, np.uint8), floors.shape)
        for name, values in (("points", points), ("radii", radii), ("floors", floors), ("causes", causes)):
            object.__setattr__(self, name, values)

    @property
    def reach(self) -> float:
        """The widest radius that was surveyed. Nothing is known of a conductor that swings on a wider one."""
        return float(self.radii[-1])

    @property
    def step(self) -> float:
        return self.reach / (len(self.radii) - 1)

    def at(self, row: Any, radius: Any) -> Any:
        """Returns the floors in these rows at these radii, which broadcast. Beyond the reach it gives the reach's."""
        position = np.minimum(np.maximum(np.asarray(radius) / self.step, 0), len(self.radii) - 1)
        below = np.minimum(position.astype(np.intp), len(self.radii) - 2)
        index = np.multiply(row, len(self.radii)) + below
        low = self.floors.take(index)
        return low + (position - below) * (self.floors.take(index + 1) - low)

    def at_towers(self, chainage: np.ndarray, towers: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Returns the floor for a clamp at each of the chainages `towers`, and the nearest row. NaN far from rows.

        `chainage` is the profile's. A conductor may bend upwards at a tower, so clearing the rows on either side
        does not clear the tower's own place.
        """
        x = chainage[self.points]
        if len(x) < 2:
            return np.full(len(towers), np.nan), np.zeros(len(towers), np.intp)
        after = np.clip(np.searchsorted(x, towers), 1, len(x) - 1)
        gap = x[after] - x[after - 1]
        share = (towers - x[after - 1]) / gap
        low, high = self.at(after - 1, radius), self.at(after, radius)
        is_between = (gap <= ROW_SPACING + 1e-6) & (share >= 0) & (share <= 1)
        return np.where(is_between, low + share * (high - low), np.nan), after - (share < 0.5)

    def causes_at(self, rows: Any, radii: Any) -> list[Cause]:
        """Returns the side and the source of what sets the floor in each of these rows, at its own radius."""
        above = np.minimum(np.searchsorted(self.radii, radii), len(self.radii) - 1)
        return [CAUSES[index] for index in self.causes[rows, above].tolist()]

    def to_texts(self, point_count: int) -> list[str | None]:
        """Returns for each elevation point its row as at most 254 characters, or None. Exact after `round_up`.

        A text is "L", the first level in steps, and ":". Then each radius has two DIGITS: its rise from the radius
        before, times the number of CAUSES, plus its cause. Pairs at the start that repeat the first are left out.
        """
        steps = np.rint(round_up(self.floors) * STEPS_PER_METRE).astype(np.int32)
        codes = np.diff(steps, axis=1, prepend=steps[:, :1]) * len(CAUSES) + self.causes
        repeats = np.logical_and.accumulate(codes == codes[:, :1], axis=1).sum(axis=1) - 1
        pairs = _CHARACTERS[np.stack(np.divmod(codes, len(DIGITS)), axis=2)]
        texts: list[str | None] = [None] * point_count
        for point, first, row, skipped in zip(self.points.tolist(), steps[:, 0].tolist(), pairs, repeats.tolist()):
            texts[point] = f"L{first}:{row[skipped:].tobytes().decode()}"
        return texts

    @classmethod
    def from_texts(cls, reach: float, radius_count: int, texts: Sequence[str | None]) -> SideFloors:
        """Reads what `to_texts` wrote. A point whose text is empty has no row."""
        rows = {point: _split_text(text, radius_count) for point, text in enumerate(texts) if text}
        characters = np.frombuffer(b"".join(pairs for _, pairs in rows.values()), np.uint8)
        digits = _VALUES[characters].reshape(len(rows), radius_count, 2)
        rises, causes = np.divmod(digits[..., 0] * len(DIGITS) + digits[..., 1], len(CAUSES))
        if (digits < 0).any() or rises[:, 0].any():
            raise InputError(SPOILT)
        rises[:, 0] = [first for first, _ in rows.values()]
        radii = np.linspace(0, reach, radius_count)
        return cls(np.array(list(rows)), radii, rises.cumsum(axis=1) / STEPS_PER_METRE, causes)


def round_up(floors: np.ndarray) -> np.ndarray:
    """Returns the lowest rows, at or above these, that never fall and that a text holds exactly."""
    steps = np.maximum.accumulate(np.ceil(floors * STEPS_PER_METRE - 1e-6), axis=1)
    tall = np.flatnonzero(steps[:, -1] - steps[:, 0] > MAX_RISE)
    ramp = MAX_RISE * np.arange(steps.shape[1])  # a greater rise starts at a smaller radius
    steps[tall] = np.maximum.accumulate((steps[tall] - ramp)[:, ::-1], axis=1)[:, ::-1] + ramp
    return steps / STEPS_PER_METRE


def _split_text(text: str, count: int) -> tuple[int, bytes]:
    """Returns a row's first level, and its pairs of digits with those that were left out put back."""
    head, _, tail = text.partition(":")
    pairs = tail.encode()
    is_level = head.startswith("L") and len(head) < 10 and head[1:].removeprefix("-").isdecimal()
    if not is_level or len(pairs) % 2 or not 2 <= len(pairs) <= 2 * count:
        raise InputError(SPOILT)
    return int(head[1:]), pairs[:2] * (count - len(pairs) // 2) + pairs
