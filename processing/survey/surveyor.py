"""Turns an alignment and the user's layers into the engine's profile."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Protocol

from ..engine.design import Design
from ..engine.layout import Problem
from ..engine.profile import Profile
from ..engine.progress import SILENT, Progress
from .crs.coordinates import crs_name, crs_text
from .crs.datum_shifts import SAME_SHIFT
from .land.constraints import Constraints, profile_of
from .land.footprints import Legs, shapely_part
from .land.near_route import Layer
from .land.shapes import OBSTACLE, HasShapes, shapes_near
from .route.alignment import Alignment
from .sides.table import SideSurvey
from .terrain.raster import Raster
from .terrain.surface_model import require_elevations, tops_along
from .terrain.terrain import Terrain


class LandInput(HasShapes, Protocol):
    """One kind of feature: obstacles, crossings or zones."""

    def mark(self, layer: Layer, legs: Legs, marks: Constraints, progress: Progress) -> None:
        """Adds what one of its layers asks of a route."""

    def warnings(self) -> list[str]: ...


class Surveyor:
    """Surveys any number of routes. Make it in the main thread; it may then be used in one other thread."""

    def __init__(
        self, design: Design, dem: Terrain, surface: Raster | None = None, land: Sequence[LandInput] = ()
    ) -> None:
        if land:
            shapely_part("geometry")
        if surface:
            for key in ("obstacle_clearance", "corridor"):
                design.require(key, "There is a surface model")
        self.design, self.dem, self.surface, self.land_inputs = design, dem, surface, land
        self.inputs: dict[str, list[str]] = {}  # the layers' sources, by parameter name
        self.cautions: list[str] = []  # warnings that are known before any route is
        self._routes = 0

    def survey(
        self, alignment: Alignment, progress: Progress = SILENT, sides: bool = True
    ) -> tuple[Profile, list[Problem]]:
        """Returns the profile along a route, with NaN for unknown ground, and the warnings about this route.

        Without `sides` the profile has no side floors, which is quicker and will do for rough pricing.
        """
        layers = [(kind, layer) for kind in self.land_inputs for layer in kind.layers]
        side_survey = None
        if sides and self.design.rules.has_blowout:
            side_survey = SideSurvey(self.design, alignment, self.dem, self.surface)
        steps = 1 + bool(self.surface) + len(layers) + bool(side_survey)
        parts = (progress.part(k / steps, (k + 1) / steps) for k in range(steps))
        ground, problems = self.dem.ground_along(alignment, self.design, next(parts))
        radius = side_survey.widest_radius(ground) if side_survey else 0.0
        marks = Constraints(problems=problems, side_reach=side_survey.plan_reach(radius) if side_survey else 0.0)
        tops = None
        if self.surface:
            marks.problems += require_elevations(self.surface, self.dem, alignment, ground, self.design.unit)
            tops, gaps = tops_along(self.surface, alignment, ground, self.design, next(parts))
            marks.problems += gaps
        if layers:
            legs = Legs(alignment, progress)
            for kind, layer in layers:
                kind.mark(layer, legs, marks, next(parts))
        if not self._routes:
            self.cautions += self._datum_warnings(alignment, [layer for _, layer in layers])
        self._routes += 1
        profile = profile_of(alignment, ground, marks, tops)
        if side_survey:
            widen = partial(self._widen, side_survey, profile, progress.part(1, 1))
            profile, unknown = side_survey.add_floors(profile, radius, marks.solids, next(parts), widen)
            marks.problems += unknown
        return profile, sorted(marks.problems, key=lambda p: (p.start, p.message))

    def _widen(self, side_survey: SideSurvey, profile: Profile, progress: Progress, radius: float) -> Profile:
        """Returns a profile with its sides surveyed out to another radius. The surveyor must still be open."""
        near = shapes_near(self.land_inputs, side_survey.alignment, side_survey.plan_reach(radius), progress)
        obstacles = [shape for shape in near if shape.kind == OBSTACLE]
        widen = partial(self._widen, side_survey, profile, progress)
        return side_survey.add_floors(profile, radius, obstacles, progress, widen)[0]

    def _datum_warnings(self, alignment: Alignment, layers: Sequence[Layer]) -> Iterator[str]:
        sources: list[Raster | Layer | None] = [*self.dem.rasters, self.surface, *layers]
        systems = [source.crs for source in sources if source and source.crs.isValid()]
        for crs in {crs_text(crs): crs for crs in systems}.values():
            frame, start = alignment.frame, alignment.corners[0]
            if (error := frame.as_drawn.datum_error(crs, start)) > SAME_SHIFT:
                is_mended = frame.datum_error(crs, start) <= SAME_SHIFT
                yield (
                    f"QGIS lacks the right datum shift between {crs_name(alignment.crs)} and {crs_name(crs)}, so "
                    f"{'its map shows layers in the latter' if is_mended else 'layers in the latter may lie'} "
                    f"{self.design.unit.show(error)} from their true place beside the route"
                    f"{'. They were read at their true place, by way of WGS 84' if is_mended else ''}; "
                    "install or choose a shift under Project Properties > Transformations."
                )

    def warnings(self) -> list[str]:
        """Returns the warnings about the entire run, which are complete once its routes are surveyed."""
        found = self.cautions + self.dem.warnings(self.design.unit)
        for kind in self.land_inputs:
            found += kind.warnings()
            found += [
                f"The layer '{layer.name}' has no features."
                if layer.is_empty
                else f"The layer '{layer.name}' lies nowhere near any route; if it should, check its CRS."
                for layer in kind.layers
                if self._routes and not layer.met_a_route
            ]
        return found

    def close(self) -> None:
        self.dem.close()
        if self.surface:
            self.surface.close()
