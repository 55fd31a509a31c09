"""The long profile for CAD: x is the chainage and y the level, in the design's unit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ...engine.design import Design
from ...engine.errors import InputError
from ...engine.layout import ERROR
from ...engine.profile import Profile
from ...engine.progress import SILENT, Progress
from ...engine.span_geometry import blowout_floor
from ...engine.units import METRE
from ...engine.verdict import OK
from ...route_result import RouteResult
from ..crossing_clearances import crossing_clearances
from ..drawing.problem_marks import angle_text
from ..wording import for_client, status_words
from .common import conductor_points
from .dxf_writer import BOTTOM_CENTRE, BOTTOM_LEFT, MIDDLE_RIGHT, TOP_CENTRE, Canvas, dxf_canvas

LAYERS = {
    "GROUND": 43,
    "SIDE_GROUND": 32,
    "LEFT_GROUND": 33,
    "RIGHT_GROUND": 35,
    "CLEARANCE": 30,
    "BLOWOUT": 202,
    "OBSTACLES": 8,
    "CROSSINGS": 4,
    "CROSSING_LABELS": 4,
    "NO_TOWER": 6,
    "TOWERS": 7,
    "TOWER_LABELS": 7,
    "CONDUCTOR_HOT": 150,
    "CONDUCTOR_COLD": 131,
    "SPAN_LABELS": 150,
    "ANGLES": 3,
    "PROBLEMS": 1,
    "AXES": 8,
    "TITLE": 7,
}
TEXT = 5.0  # metres: 2.5 mm at 1:2000
MAX_EXAGGERATION = 100


def require_exaggeration(exaggeration: float) -> None:
    if not 1 <= exaggeration <= MAX_EXAGGERATION:
        raise InputError(f"DXF_EXAGGERATION is {exaggeration:g}; give a value from 1 to {MAX_EXAGGERATION}.")


def write_dxf(
    path: Path,
    results: Iterable[RouteResult],
    design: Design,
    exaggeration: float = 1.0,
    progress: Progress = SILENT,
    title_of: Callable[[str], str] = "Route {}".format,
) -> None:
    """Writes the first route at its true levels, times the exaggeration, and each further one below the last."""
    with dxf_canvas(path, design.unit, LAYERS, progress) as canvas:
        for result in results:
            _ProfileDrawing(canvas, result, design, exaggeration).draw(title_of(result.name))


class _ProfileDrawing:
    """Draws one route, from chainages and levels in metres. Offsets count lines of text, never exaggerated."""

    def __init__(self, canvas: Canvas, result: RouteResult, design: Design, exaggeration: float) -> None:
        self.canvas, self.result, self.design, self.exaggeration = canvas, result, design, exaggeration
        self.unit, self.verdict = design.unit, result.verdict
        levels = [tower.level for tower in self.verdict.towers]
        if result.profile is not None:
            levels += [*result.profile.ground, *result.profile.floor(design.rules)]
        levels = [level for level in levels if math.isfinite(level)] or [0.0]
        self.step = self.unit.to_metres((10 if exaggeration > 2 else 20) * (1 if self.unit == METRE else 5))
        self.datum = (math.floor(min(levels) / self.step) - 1) * self.step
        self.top = math.ceil(max(levels) / self.step) * self.step
        self.row = 1.6 * TEXT / exaggeration
        self.lowest_row, self.shift = self.datum - 3 * self.row, 0.0
        if math.isfinite(canvas.low[1]):
            self.shift = 100 * math.floor((canvas.low[1] - self._xy(0, self.top + 16 * self.row)[0, 1]) / 100)

    def draw(self, title: str) -> None:
        times = f", levels x {self.exaggeration:g}" if self.exaggeration != 1 else ""
        self._write("TITLE", title, 0, self.top + 8 * self.row, BOTTOM_LEFT, 2)
        about = f"{self.design.name}. Chainages and levels in {self.unit.name}{times}."
        self._write("TITLE", about, 0, self.top + 6.5 * self.row, BOTTOM_LEFT)
        if self.verdict.status != OK:
            self._write("PROBLEMS", status_words(self.verdict), 0, self.top + 4.5 * self.row, BOTTOM_LEFT, 1.5)
        if self.result.profile is not None:
            self._draw_axes(self.result.profile)
            self._draw_land(self.result.profile)
            self._draw_line()
            self._label_crossings()
        self._draw_problems()

    def _draw_axes(self, profile: Profile) -> None:
        left = profile.start - 12 * TEXT  # clear of the first tower's label
        self._draw("AXES", [left, left, profile.end], [self.top, self.datum, self.datum])
        for level in np.arange(self.datum, self.top + self.step / 2, self.step):
            self._draw("AXES", [left - TEXT / 2, left], [level, level])
            self._write("AXES", self.unit.number(level), left - TEXT, level, MIDDLE_RIGHT)
        for chainage in np.arange(profile.start, profile.end, self.unit.to_metres(100 if self.unit == METRE else 500)):
            self._draw("AXES", [chainage, chainage], [self.datum, self.datum - self.row / 3])
            self._write("AXES", self.unit.number(chainage), chainage, self.datum - self.row / 2, TOP_CENTRE)
        for chainage, angle in profile.angle_points:
            self._draw("ANGLES", [chainage, chainage], [self.datum - 2 * self.row, self.datum + self.row])
            self._write("ANGLES", angle_text(angle), chainage, self.datum - 2.2 * self.row, TOP_CENTRE, rows=-2)

    def _draw_land(self, profile: Profile) -> None:
        x, ground = profile.chainage, profile.ground
        self._draw("GROUND", x, ground)
        self._draw("CLEARANCE", x, profile.floor(self.design.rules))
        if self.design.rules.side_offset:
            self._draw("SIDE_GROUND", x, profile.highest)
        self._draw("LEFT_GROUND", x, profile.left)
        self._draw("RIGHT_GROUND", x, profile.right)
        for span in (span for span in self.verdict.spans if span.side_margin is not None):
            self._draw("BLOWOUT", *blowout_floor(span, profile, self.design))
        for layer, top in (("OBSTACLES", profile.top), ("CROSSINGS", ground + profile.crossing)):
            for start, end in profile.runs(np.isfinite(top)):
                part = slice(np.searchsorted(x, start), np.searchsorted(x, end, "right"))
                self._draw(layer, [start, *x[part], end], [ground[part][0], *top[part], ground[part][-1]])
        for start, end in profile.runs(profile.no_tower):
            self._draw_bracket("NO_TOWER", start, end, self.datum + self.row / 2, self.datum)

    def _draw_line(self) -> None:
        for tower in self.verdict.towers:
            level = tower.level if math.isfinite(tower.level) else self.datum
            label = f"{tower.number}  {tower.type.name}  {self.unit.show(tower.type.height, 2)}"
            self._draw("TOWERS", [tower.chainage] * 2, [tower.ground, tower.level])
            self._write("TOWER_LABELS", label, tower.chainage, level + 0.8 * self.row, BOTTOM_CENTRE, rows=6)
        for span in self.verdict.spans:
            self._draw("CONDUCTOR_HOT", *conductor_points(span, self.design).T)
            self._draw("CONDUCTOR_COLD", *conductor_points(span, self.design, cold=True).T)
            middle = (span.start + span.end) / 2
            self._write(
                "SPAN_LABELS",
                self.unit.number(span.length, 1),
                middle,
                self.datum + 0.7 * self.row,
                BOTTOM_CENTRE,
                rows=3,
            )

    def _label_crossings(self) -> None:
        """Names each crossing below the axis, on the first row that is free there."""
        for crossing in crossing_clearances(self.result, self.design):
            text = f"{crossing.name}: {crossing.words(self.design)}"
            level = self._write(
                "CROSSING_LABELS", text, crossing.middle, self.datum - 4.5 * self.row, TOP_CENTRE, rows=-99
            )
            self._draw("CROSSING_LABELS", [crossing.start, crossing.end], [level + self.row / 8] * 2)
            self.lowest_row = min(self.lowest_row, level - self.row)

    def _draw_problems(self) -> None:
        """Draws each problem below the crossings' names, on the first row that is free there."""
        row_ends: list[float] = []
        for problem in self.verdict.problems:
            words = f"{'Error' if problem.severity == ERROR else 'Warning'}: {for_client(problem.message)}"
            row = next((k for k, end in enumerate(row_ends) if end < problem.start), len(row_ends))
            row_ends[row : row + 1] = [max(problem.end, problem.start + TEXT * len(words))]
            level = self.lowest_row - (2 + 2 * row) * self.row
            self._draw_bracket("PROBLEMS", problem.start, problem.end, level, level + self.row)
            self._write("PROBLEMS", words, problem.start + TEXT / 2, level + self.row / 5, BOTTOM_LEFT)

    def _draw_bracket(self, layer: str, start: float, end: float, level: float, tips: float) -> None:
        self._draw(layer, [start, start, end, end], [tips, level, level, tips])

    def _xy(self, chainage: Any, level: Any) -> np.ndarray:
        return np.column_stack([chainage, np.multiply(level, self.exaggeration)]) / self.unit.metres + (0, self.shift)

    def _draw(self, layer: str, chainage: Any, level: Any) -> None:
        """Draws a line, broken wherever a level is unknown."""
        xy = self._xy(chainage, level)
        for piece in np.split(xy, np.flatnonzero(np.diff(np.isfinite(xy[:, 1]))) + 1):
            if np.isfinite(piece).all():
                self.canvas.line(layer, piece)

    def _write(
        self, layer: str, text: str, chainage: float, level: float, anchor: int, size: float = 1.0, rows: int = 1
    ) -> float:
        """Writes on the first that is free of so many rows, downwards if negative. Returns that row's level."""
        levels = level + np.arange(0, rows, np.sign(rows)) * self.row
        places = self._xy(np.full(len(levels), chainage), levels)
        _, y = self.canvas.text(layer, text, places, size * TEXT / self.unit.metres, anchor)
        return float(levels[places[:, 1] == y][0])
