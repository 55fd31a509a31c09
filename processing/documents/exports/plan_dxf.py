"""The plan for CAD, in the map coordinates of the staking table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsWkbTypes

from ...engine.design import Design
from ...engine.layout import ERROR
from ...engine.progress import SILENT, Progress
from ...engine.units import UNITS, Unit
from ...engine.verdict import OK
from ...route_result import RouteResult
from ...survey.crs.coordinates import crs_name, crs_text, line_through, vertices_of
from ...survey.crs.datum import metres_per_unit
from ...survey.route.alignment import Alignment
from ..coordinates import grid_of
from ..crossing_clearances import crossing_clearances
from ..drawing.problem_marks import angle_text
from ..drawing.profile import spans_between
from ..easements import easements_of
from ..maps.land_map import LandLayer, geometries_near, single_parts
from ..maps.overview import drawn_route
from ..maps.symbols import route_between
from ..wording import for_client, status_words
from .dxf import TEXT
from .dxf_writer import BOTTOM_LEFT, MIDDLE_CENTRE, Canvas, dxf_canvas, text_size

LAYERS = {
    "CENTRE_LINE": 150,
    "DRAWN_ROUTE": 9,
    "TOWERS": 7,
    "TOWER_LABELS": 7,
    "SPAN_LABELS": 150,
    "ANGLES": 3,
    "EASEMENT": 92,
    "CROSSINGS": 4,
    "CROSSING_LABELS": 221,
    "OBSTACLES": 8,
    "NO_TOWER_ZONES": 30,
    "NO_LINE_ZONES": 6,
    "COST_ZONES": 52,
    "PROBLEMS": 1,
    "TITLE": 7,
}
LAND_REACH = 150.0
SYMBOL = 2.0  # metres from the middle of a tower's symbol to its edge
LABEL_STEPS = 60
LEFT, RIGHT = -1, 1


def write_plan_dxf(
    path: Path,
    results: Iterable[RouteResult],
    design: Design,
    land: Sequence[LandLayer] = (),
    progress: Progress = SILENT,
    title_of: Callable[[str], str] = "Route {}".format,
) -> None:
    """Writes all routes in the grid of the first. One that has no line is named in a note at the drawing's corner."""
    with dxf_canvas(path, design.unit, LAYERS, progress) as canvas:
        grid, unplaced = None, []
        for result in results:
            if result.alignment is None:
                unplaced.append(f"{title_of(result.name)}: {status_words(result.verdict)}")
                continue
            if grid is None:
                grid = grid_of(result.alignment)
                canvas.unit = _unit_of(grid)
            _PlanDrawing(canvas, result, result.alignment, design, grid).draw(title_of(result.name), land, progress)
        corner, height = np.nan_to_num(canvas.low, posinf=0.0), TEXT / canvas.unit.metres
        for row, note in enumerate(unplaced, 1):
            canvas.text("PROBLEMS", note, [corner - (0, 2 * row * height)], height, BOTTOM_LEFT)


def _unit_of(grid: QgsCoordinateReferenceSystem) -> Unit:
    metres = metres_per_unit(crs_text(grid))
    return next((unit for unit in UNITS.values() if abs(unit.metres / metres - 1) < 1e-8), Unit("", metres))


class _PlanDrawing:
    """Draws one route, from places in its frame. All text lies level."""

    def __init__(
        self,
        canvas: Canvas,
        result: RouteResult,
        alignment: Alignment,
        design: Design,
        grid: QgsCoordinateReferenceSystem,
    ) -> None:
        self.canvas, self.result, self.alignment, self.design, self.grid = canvas, result, alignment, design, grid
        self.height, self.easements = TEXT / canvas.unit.metres, easements_of(result, design)

    def draw(self, title: str, land: Sequence[LandLayer], progress: Progress) -> None:
        self._draw_land(land, progress)
        for easement in self.easements.values():
            self._draw("EASEMENT", easement.outline)
        self._draw("DRAWN_ROUTE", drawn_route(self.result))
        self._draw("CENTRE_LINE", self.alignment.corners)
        for place in self._on_grid(self.alignment.xy(np.arange(0, self.alignment.length, 2 * TEXT))):
            self.canvas.reserve(place - self.height, place + self.height)
        self._draw_towers()
        self._label_line()
        self._label_route(title)

    def _draw_land(self, land: Sequence[LandLayer], progress: Progress) -> None:
        strip = line_through(self.alignment.corners).buffer(LAND_REACH, 4)
        inside = QgsGeometry.createGeometryEngine(strip.constGet())
        inside.prepareGeometry()
        for layer in land:
            for shape in geometries_near(layer, self.alignment, LAND_REACH, progress):
                for line in _outlines(shape):
                    if inside.intersects(line.constGet()):
                        cut = line if inside.contains(line.constGet()) else line.intersection(strip)
                        for part in single_parts(cut):
                            if part.type() == QgsWkbTypes.GeometryType.LineGeometry:
                                self._draw(layer.kind, vertices_of(part.constGet()))

    def _draw_towers(self) -> None:
        """Draws a ring for each suspension tower and a square for each other, with a point at its centre."""
        unit = self.design.unit
        for tower in self.result.verdict.towers:
            centre = self.alignment.xy(tower.chainage)[0]
            self._draw("TOWERS", centre + SYMBOL * _ring(4 if tower.type.is_tension else 16))
            self.canvas.point("TOWERS", self._on_grid(centre)[0])
            text = f"{tower.number}  {tower.type.name}  {unit.show(tower.type.height, 2)}"
            self._label("TOWER_LABELS", text, tower.chainage, RIGHT if tower.angle < 0 else LEFT)

    def _label_line(self) -> None:
        verdict, design = self.result.verdict, self.design
        for chainage, angle in self.alignment.angle_points:
            self._label("ANGLES", angle_text(angle), chainage, LEFT if angle < 0 else RIGHT)
        for span in verdict.spans:
            self._label("SPAN_LABELS", design.unit.show(span.length, 1), (span.start + span.end) / 2, LEFT)
        for crossing in crossing_clearances(self.result, design):
            self._label("CROSSING_LABELS", f"{crossing.name}: {crossing.words(design)}", crossing.middle, RIGHT)
        for problem in (problem for problem in verdict.problems if problem.severity == ERROR):
            self._draw("PROBLEMS", route_between(self.alignment, problem.start, problem.end))
            self._label("PROBLEMS", f"Error: {for_client(problem.message)}", (problem.start + problem.end) / 2, LEFT)

    def _label_route(self, title: str) -> None:
        about = ". ".join(filter(None, [self.design.name, f"Coordinates in {crs_name(self.grid)}."]))
        self._label("TITLE", about, 0.0, LEFT, has_leader=False)
        self._label("TITLE", title, 0.0, LEFT, 2.0, has_leader=False)
        if self.result.verdict.status != OK:
            self._label("PROBLEMS", status_words(self.result.verdict), 0.0, LEFT, 1.5, has_leader=False)

    def _label(
        self, layer: str, text: str, chainage: float, side: int, size: float = 1.0, has_leader: bool = True
    ) -> None:
        """Writes at the nearest free place outside the easement, with a leader to it."""
        on_line, beside = self._on_grid(self.alignment.xy([chainage, chainage], [0.0, side]))
        away, half = (beside - on_line) / np.hypot(*(beside - on_line)), text_size(text, size * self.height) / 2
        places = _places_beside(on_line + away * self._half_width(chainage), away, half, self.height)
        place = self.canvas.text(layer, text, places, size * self.height, MIDDLE_CENTRE)
        nearest = np.clip(on_line, place - half, place + half)
        if has_leader:
            self.canvas.line(layer, [on_line, nearest])

    def _half_width(self, chainage: float) -> float:
        """Returns half the greatest width of the easement of the spans at a chainage, in the grid's unit."""
        spans = spans_between(self.result.verdict, chainage - TEXT, chainage + TEXT)
        easements = filter(None, (self.easements.get(span.from_number) for span in spans))
        return max((easement.width for easement in easements), default=0.0) / 2 / self.canvas.unit.metres

    def _on_grid(self, xy: Any) -> np.ndarray:
        return self.alignment.to_crs(xy, self.grid)

    def _draw(self, layer: str, xy: np.ndarray) -> None:
        self.canvas.line(layer, self._on_grid(xy))


def _places_beside(start: np.ndarray, away: np.ndarray, half: np.ndarray, height: float) -> Iterator[np.ndarray]:
    """Yields middles for a box of text, ever further from a point of the line, with a corner towards that point."""
    for step in range(LABEL_STEPS):
        corner = start + away * (1.5 + 1.5 * step) * height
        middle = corner + half * np.clip(4 * away, -1, 1)
        yield middle
        if step > 1:  # beside an upright line, going further out frees no room
            yield from (middle + np.array([0, row * 1.5 * height]) for row in (step // 2, -(step // 2)))


def _ring(corners: int) -> np.ndarray:
    turns = (np.arange(corners + 1) + 0.5) * 2 * np.pi / corners
    return np.column_stack([np.cos(turns), np.sin(turns)]) / np.cos(np.pi / corners)


def _outlines(shape: QgsGeometry) -> Iterator[QgsGeometry]:
    """Yields a line itself, a polygon's rings, or a small ring around a point."""
    if shape.type() == QgsWkbTypes.GeometryType.PointGeometry:
        yield line_through(_ring(8) + np.array([shape.constGet().x(), shape.constGet().y()]))
    elif shape.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
        yield from single_parts(QgsGeometry(shape.constGet().boundary()))
    else:
        yield shape
