"""The run record: all that a result's layers do not say themselves, as versioned JSON in the design's unit."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..engine.design import Design
from ..engine.errors import InputError
from ..engine.files import design_json
from ..engine.layout import Gap, Options, Problem
from ..engine.profile import Landmark
from ..engine.units import Unit
from ..route_result import DrawnRoute, RouteResult
from ..storage.layer_source import FileSource, Source
from .inputs.fingerprint import Fingerprint
from .schema import FORMAT
from .summary import RouteSummary, summary_of


class SideFloorsSize(NamedTuple):
    """What the profile layer does not say of a route's side floors."""

    reach: float  # in metres, whatever the design's unit
    radii: int
    rows: int


@dataclass(frozen=True)
class RouteRecord:
    """One route of a record. `summary`, `gaps` and `problems` are as last saved; the rest is as it was run."""

    summary: RouteSummary
    alignment: dict[str, Any] | None
    points: int  # in the profile; none for a route that failed
    notes: tuple[Problem, ...]
    gaps: tuple[Gap, ...]
    problems: tuple[Problem, ...]
    optimum_cost: float | None
    landmarks: tuple[Landmark, ...] = ()
    side_floors: SideFloorsSize | None = None
    drawn: DrawnRoute | None = None  # where the route was chosen too
    run_pins: tuple[float, ...] = ()  # the chainages of the towers that the run's own inputs pinned

    @classmethod
    def of(cls, result: RouteResult, optimum_cost: float | None) -> RouteRecord:
        floors, towers = result.profile and result.profile.side_floors, result.layout.towers if result.layout else ()
        return cls(
            summary_of(result),
            result.alignment.to_json() if result.alignment else None,
            len(result.profile.chainage) if result.profile else 0,
            result.notes,
            result.layout.gaps if result.layout else (),
            result.verdict.problems,
            optimum_cost,
            result.profile.landmarks if result.profile else (),
            SideFloorsSize(floors.reach, len(floors.radii), len(floors.points)) if floors else None,
            result.drawn,
            tuple(tower.chainage for tower in towers if tower.pinned or tower.place_pinned),
        )

    def after_edit(self, result: RouteResult) -> RouteRecord:
        return replace(self.of(result, self.optimum_cost), notes=self.notes, run_pins=self.run_pins)


@dataclass(frozen=True)
class Record:
    run: str
    algorithm: str
    title: str
    design: Design
    options: Options
    routes: tuple[RouteRecord, ...] = ()
    warnings: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)  # the plain values, as they were given
    inputs: Mapping[str, Sequence[Source]] = field(default_factory=dict)
    outputs: Mapping[str, Source] = field(default_factory=dict)
    fingerprints: tuple[Fingerprint, ...] | None = None  # None in a result of format 1
    colour: str = ""  # once the user has chosen one, or saved the result
    layer_format: int = FORMAT  # which fields its layers have

    def missing_inputs(self) -> dict[str, list[FileSource]]:
        """Returns the run's input files that are no longer where they were, by parameter name."""
        gone = {
            key: [s for s in sources if isinstance(s, FileSource) and not s.path.exists()]
            for key, sources in self.inputs.items()
        }
        return {key: files for key, files in gone.items() if files}

    def after_edit(self, results: Iterable[RouteResult]) -> Record:
        edited = {result.name: result for result in results}
        routes = (r.after_edit(edited[r.summary.name]) if r.summary.name in edited else r for r in self.routes)
        return replace(self, routes=tuple(routes))

    def to_text(self, folder: Path | None) -> str:
        """Returns the JSON, with paths relative to `folder`, which holds the towers' file."""

        def write(source: Source) -> dict[str, str]:
            return {"path": source.relative_to(folder)} if isinstance(source, FileSource) else {"name": source}

        unit = self.design.unit
        prints = self.fingerprints and [{**vars(each), "source": write(each.source)} for each in self.fingerprints]
        data = {
            "format": FORMAT,
            "layer_format": self.layer_format,
            "run": self.run,
            "algorithm": self.algorithm,
            "title": self.title,
            "colour": self.colour,
            "units": unit.name,
            "currency": self.design.currency,
            "design": design_json.design_to_json(self.design),
            "options": design_json.options_to_json(self.options, unit),
            "parameters": self.parameters,
            "inputs": {key: [write(source) for source in sources] for key, sources in self.inputs.items()},
            "outputs": {key: write(source) for key, source in self.outputs.items()},
            "fingerprints": prints,
            "warnings": self.warnings,
            "routes": [_route_to_json(route, unit) for route in self.routes],
        }
        return json.dumps(data, indent=1, allow_nan=False)

    @classmethod
    def from_text(cls, text: str, folder: Path | None) -> Record:
        def read(source: dict[str, str]) -> Source:
            return FileSource.within(folder, source["path"]) if "path" in source else source["name"]

        def read_fingerprint(data: dict[str, Any]) -> Fingerprint:
            selected = None if data["selected"] is None else tuple(data["selected"])
            return Fingerprint(**{**data, "source": read(data["source"]), "selected": selected})

        try:
            data = json.loads(text)
            if data["format"] > FORMAT:
                raise design_json.newer_version_error(f"format {data['format']}, and this one reads up to {FORMAT}")
            design, prints = design_json.design_from_json(data["design"]), data.get("fingerprints")
            return cls(
                run=data["run"],
                algorithm=data["algorithm"],
                title=data["title"],
                design=design,
                options=design_json.options_from_json(data["options"], design.unit),
                routes=tuple(_route_from_json(route, design.unit) for route in data["routes"]),
                warnings=tuple(data["warnings"]),
                parameters=data["parameters"],
                inputs={key: [read(source) for source in sources] for key, sources in data["inputs"].items()},
                outputs={key: read(source) for key, source in data["outputs"].items()},
                fingerprints=None if prints is None else tuple(map(read_fingerprint, prints)),
                colour=data.get("colour", ""),
                layer_format=data.get("layer_format", data["format"]),
            )
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError("The result's run record is damaged; restore it, or run the algorithm again.") from error


def add_stamp(result: RouteResult, terms: str) -> RouteResult:
    """Returns the result stamped with a digest of itself and the run's `terms`: the same input gives the same."""
    digest = hashlib.sha256(repr((result.name, terms, result.layout, result.notes)).encode())
    if result.alignment is not None:
        digest.update(json.dumps(result.alignment.to_json()).encode())
    if (p := result.profile) is not None:
        columns = [p.chainage, p.ground, p.highest, p.top, p.is_surface, p.crossing, p.no_tower, p.extra_cost]
        columns += [p.left, p.right, p.no_line, p.cost_km]
        digest.update((np.nan_to_num(np.round(columns, 4), nan=-1e9) + 0.0).tobytes())
        if p.side_floors is not None:
            digest.update(p.side_floors.points.astype("<i8").tobytes() + p.side_floors.floors.tobytes())
    # The letter stops a spreadsheet from taking the stamp for a number.
    return replace(result, stamp=f"r{digest.hexdigest()[:11]}")


def _route_to_json(route: RouteRecord, unit: Unit) -> dict[str, Any]:
    def length(metres: float | None) -> float | None:
        return None if metres is None or not np.isfinite(metres) else metres / unit.metres

    def problems(some: Iterable[Problem]) -> list[dict[str, Any]]:
        return [{**vars(p), "start": length(p.start), "end": length(p.end)} for p in some]

    summary = route.summary
    return {
        **vars(summary),
        "length": length(summary.length),
        "min_margin": length(summary.min_margin),
        "optimum_cost": route.optimum_cost,
        "points": route.points,
        "landmarks": [
            {**mark._asdict(), **{key: length(getattr(mark, key)) for key in ("start", "end", "clearance")}}
            for mark in route.landmarks
        ],
        "side_floors": route.side_floors and route.side_floors._asdict(),
        "drawn": route.drawn and asdict(route.drawn),
        "run_pins": [length(chainage) for chainage in route.run_pins],
        "alignment": route.alignment,
        "gaps": [{"start": length(g.start), "end": length(g.end), "reasons": problems(g.reasons)} for g in route.gaps],
        "notes": problems(route.notes),
        "problems": problems(route.problems),
    }


def _route_from_json(data: dict[str, Any], unit: Unit) -> RouteRecord:
    def metres(length: float | None) -> Any:
        return None if length is None else unit.to_metres(length)

    def ends(part: dict[str, Any]) -> tuple[float, float]:
        return metres(part["start"] or 0.0), metres(part["end"] or 0.0)

    def problems(some: Iterable[dict[str, Any]]) -> tuple[Problem, ...]:
        return tuple(Problem(*ends(p), p["severity"], p["rule"], p["message"], p["remedy"]) for p in some)

    def landmark(mark: dict[str, Any]) -> Landmark:
        clearance = math.nan if mark["clearance"] is None else metres(mark["clearance"])
        return Landmark(*ends(mark), mark["kind"], mark["name"], clearance)

    floors, drawn = data.get("side_floors"), data.get("drawn")
    summary = RouteSummary(**{column.name: data[column.name] for column in fields(RouteSummary) if column.name in data})
    return RouteRecord(
        replace(summary, length=metres(summary.length), min_margin=metres(summary.min_margin)),
        data["alignment"],
        int(data["points"]),
        problems(data["notes"]),
        tuple(Gap(*ends(gap), problems(gap["reasons"])) for gap in data["gaps"]),
        problems(data["problems"]),
        data["optimum_cost"],
        tuple(map(landmark, data.get("landmarks", ()))),
        SideFloorsSize(**floors) if floors else None,
        DrawnRoute(**{**drawn, "line": tuple(map(tuple, drawn["line"]))}) if drawn else None,
        tuple(map(metres, data.get("run_pins", ()))),
    )
