"""Towers and hot conductors in three dimensions, for Google Earth. Altitudes are the DEM's levels, in metres."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.design import SUSPENSION, TENSION, TERMINAL, Design
from ...engine.errors import InputError
from ...engine.progress import SILENT, Progress
from ...engine.verdict import OK, CheckedSpan, CheckedTower, status_text
from ...route_result import RouteResult
from ...survey.route.alignment import Alignment
from ..coordinates import longitude_latitude
from ..drawing.problem_marks import open_gaps
from ..drawing.towers_and_spans import signed_margin
from ..wording import status_words
from .common import conductor_points, xml_text

# KML's colours are alpha, blue, green, red.
STYLES = {
    SUSPENSION: ("ffffffff", 4),
    TENSION: ("ffffb440", 5),
    TERMINAL: ("ffffb440", 6),
    "conductor": ("ff30e0ff", 2),
    "broken": ("ff2020ff", 5),
}


def write_kml(path: Path, results: Iterable[RouteResult], design: Design, progress: Progress = SILENT) -> None:
    """Writes KML or KMZ, by the file's suffix."""
    pieces = (piece.encode() for piece in _document(path.stem, results, design, progress))
    if path.suffix.lower() == ".kmz":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("doc.kml", "w") as inside:
            inside.writelines(pieces)
    else:
        with path.open("wb") as file:
            file.writelines(pieces)


def _document(title: str, results: Iterable[RouteResult], design: Design, progress: Progress) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
    yield f"<name>{xml_text(title)}</name>\n"
    for name, (colour, width) in STYLES.items():
        # The default balloon would show the name as HTML.
        yield (
            f'<Style id="{name}"><IconStyle><color>{colour}</color><scale>0.6</scale></IconStyle>'
            f"<LabelStyle><scale>0.7</scale></LabelStyle><LineStyle><color>{colour}</color><width>{width}</width>"
            "</LineStyle><BalloonStyle><text>$[description]</text></BalloonStyle></Style>\n"
        )
    for result in results:
        verdict = result.verdict
        title = result.name if verdict.status == OK else f"{result.name} ({verdict.status.upper()})"
        lines = [] if verdict.status == OK else [status_words(verdict)]
        lines += [problem.message for problem in verdict.problems]
        yield f"<Folder><name>{xml_text(title)}</name>{_description(lines)}\n"
        if result.alignment is not None:
            yield from _RoutePlacemarks(result, result.alignment, design, progress).folders()
        yield "</Folder>\n"
    yield "</Document></kml>\n"


class _RoutePlacemarks:
    def __init__(self, result: RouteResult, alignment: Alignment, design: Design, progress: Progress) -> None:
        self.result, self.alignment, self.design, self.progress = result, alignment, design, progress

    def folders(self) -> Iterator[str]:
        verdict = self.result.verdict
        gaps = open_gaps(self.result.layout) if verdict.towers else [(0.0, self.alignment.length)]
        for name, placemarks in (
            ("Towers", [self._tower(tower) for tower in verdict.towers]),
            ("Conductors", [self._conductor(span) for span in verdict.spans]),
            ("No layout", [self._on_ground("No layout", *gap, []) for gap in gaps]),
        ):
            if placemarks:
                yield f"<Folder><name>{name}</name>\n{''.join(placemarks)}</Folder>\n"

    def _tower(self, tower: CheckedTower) -> str:
        unit, at = self.design.unit, tower.chainage
        if math.isnan(tower.ground):
            mode, levels = "relativeToGround", [0.0, tower.type.height]
        else:
            mode, levels = "absolute", [tower.ground, tower.level]
        top, mast = self._shape("Point", mode, [at], levels[1:]), self._shape("LineString", mode, [at, at], levels)
        lines = [
            f"Tower {tower.number}: {tower.type.name}, {tower.type.kind}",
            f"Chainage: {unit.show(at, 1)}",
            f"Ground level: {'unknown' if math.isnan(tower.ground) else unit.show(tower.ground, 2)}",
            f"Height of the lowest conductor: {unit.show(tower.type.height, 2)}",
            f"Status: {status_text(tower.broken)}",
        ]
        style = "broken" if tower.broken else tower.type.kind
        shape = f"<MultiGeometry>{top}{mast}</MultiGeometry>"
        return self._placemark(f"{tower.number} {tower.type.name}", lines, style, shape)

    def _conductor(self, span: CheckedSpan) -> str:
        unit, name = self.design.unit, f"Span {span.from_number}–{span.from_number + 1}"
        points, status = conductor_points(span, self.design), f"Status: {status_text(span.broken)}"
        if not len(points):
            return self._on_ground(name, span.start, span.end, [status])
        lines = [
            f"{name}: {unit.show(span.length, 1)}",
            f"Hot sag: {unit.show(span.sag, 2)}",
            f"Least margin: {'unknown' if math.isnan(span.margin) else unit.show(span.margin, 2)}",
            status,
        ]
        if span.side_margin is not None:
            margin = signed_margin(span.side_margin, "side_clearance" in span.broken, unit)
            lines.insert(-1, f"Margin under blow-out: {margin}, on the {span.side}")
        shape = self._shape("LineString", "absolute", *points.T)
        return self._placemark(name, lines, "broken" if span.broken else "conductor", shape)

    def _on_ground(self, name: str, start: float, end: float, lines: list[str]) -> str:
        corners = self.alignment.chainages
        chainage = [start, *corners[(corners > start) & (corners < end)], end]
        shape = self._shape("LineString", "clampToGround", chainage, np.zeros(len(chainage)))
        return self._placemark(name, [f"{name}: {self.design.unit.interval(start, end)}", *lines], "broken", shape)

    def _placemark(self, name: str, lines: list[str], style: str, shape: str) -> str:
        self.progress.report()
        verdict = self.result.verdict
        route = [f"Route: {self.result.name}", *([] if verdict.status == OK else [status_words(verdict)])]
        head = f"<name>{xml_text(name)}</name>{_description([*lines, *route])}<styleUrl>#{style}</styleUrl>"
        return f"<Placemark>{head}{shape}</Placemark>\n"

    def _shape(self, tag: str, mode: str, chainage: Any, levels: Any) -> str:
        places = longitude_latitude(self.alignment, chainage)
        if np.isnan(places).any():
            raise InputError(
                f"KML needs longitude and latitude, which the CRS of route '{self.result.name}' does not give; "
                "leave KML empty."
            )
        points = " ".join(f"{x:.8f},{y:.8f},{z:.3f}" for (x, y), z in zip(places.tolist(), levels))
        drape = "<tessellate>1</tessellate>" if mode == "clampToGround" else ""
        return f"<{tag}>{drape}<altitudeMode>{mode}</altitudeMode><coordinates>{points}</coordinates></{tag}>"


def _description(lines: list[str]) -> str:
    """Returns a description element. It is HTML inside XML, so its text is escaped twice."""
    return f"<description>{xml_text('<br>'.join(map(xml_text, lines)))}</description>" if lines else ""
