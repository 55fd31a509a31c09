"""The plan under a panel: the map at the profile's scale, with the line running along the page.

Each leg has its own part of the map, turned to lie level, so every tower lies under its place in the profile.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter

from ...engine.design import Design
from ...engine.profile import AnglePoint, Profile
from ...route_result import RouteResult
from ...survey.route.alignment import Alignment
from ..drawing.labels import Labels
from ..drawing.legend import Swatch, area_swatch, line_swatch
from ..drawing.painting import pen
from ..drawing.problem_marks import angle_text, bands
from ..drawing.profile import spans_between, towers_between
from ..drawing.theme import LIGHT, tint
from ..drawing.towers_and_spans import HEAD
from ..drawing.viewport import Window
from ..easements import EasementArea, easement_name, merge_easements
from ..maps.chosen_layers import ChosenLayers
from ..maps.land_map import CROSSINGS, LandMap, single_parts
from ..maps.symbols import NORTH, halo, paint_arrow, paint_line, paint_tower_from_above, place_north
from ..maps.view import MapView, true_north
from .page import SMALL
from .text import font_of

ARM = 38.0  # pixels of the arrow that shows where the route really goes from an angle point
EASEMENT, EASEMENT_DASHES = "#2e7d4f", (5.0, 2.5)


class Leg(NamedTuple):
    middle: float  # the chainage
    view: MapView


@dataclass(frozen=True)
class Plan:
    """One route's plan. It shows the `chosen` layers, or else the `land`, or else what the profile knows of that."""

    result: RouteResult
    design: Design
    easements: dict[int, EasementArea]  # by the number of each span's first tower
    chosen: ChosenLayers | None
    land: LandMap | None

    def key(self) -> list[tuple[str, Swatch]]:
        """Returns what the plan adds to the profile's key."""
        easement = easement_name(self.design), line_swatch(pen(EASEMENT, 0.9, EASEMENT_DASHES))
        entries = [easement] if self.easements else []
        for (kind, title), colour in self.land.key.items() if self.land else ():
            entries.append((title, line_swatch(pen(colour, 1.6)) if kind == CROSSINGS else area_swatch(colour)))
        return entries

    def paint(self, painter: QPainter, area: QRectF, window: Window, matches: dict[float, str]) -> None:
        """Paints the plan under a panel. `matches` names the sheet that carries on at a chainage."""
        alignment, profile = self.result.alignment, self.result.profile
        if alignment is None or profile is None:
            return
        rect = QRectF(window.rect.left(), area.top(), window.rect.width(), area.height())
        legs = list(_legs(alignment, window, rect))
        painter.save()
        painter.setFont(font_of(SMALL))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setClipRect(rect)
        labels = Labels(painter, rect, LIGHT, backing=0.85)
        self._place_towers(labels, window, profile)
        for at, text in matches.items():
            if window.start <= at <= window.end:
                labels.place([text], window.x(at), [rect.bottom() - labels.line - 1, rect.top() + 1], LIGHT.faint)
        for leg in sorted(legs, key=lambda leg: -leg.view.rect.width()):
            _place_bearing(labels, leg, alignment)
        self._place_widths(labels, window)
        if not self.chosen and not self.land:
            _paint_profiles_land(painter, window, profile, rect.center().y())
        for leg in legs:
            self._paint_leg(painter, leg.view, window, alignment, labels.rects)
        painter.setPen(pen(LIGHT.ink, 0.6, (8, 3, 2, 3)))
        for leg in legs[1:]:
            painter.drawLine(QLineF(leg.view.rect.topLeft(), leg.view.rect.bottomLeft()))
        labels.paint()
        painter.restore()

    def _paint_leg(
        self, painter: QPainter, view: MapView, window: Window, alignment: Alignment, keep_clear: list[QRectF]
    ) -> None:
        painter.save()
        painter.setClipRect(view.rect, Qt.ClipOperation.IntersectClip)
        if self.chosen:
            self.chosen.paint(painter, view, alignment.frame, keep_clear)
        elif self.land:
            self.land.paint(painter, view)
        around = view.rect.height() / window.along  # past a sharp angle, the next leg comes back into view
        start, end = window.chainage(view.rect.left()) - around, window.chainage(view.rect.right()) + around
        spans = spans_between(self.result.verdict, start, end)
        easements = filter(None, (self.easements.get(span.from_number) for span in spans))
        for strip in single_parts(merge_easements(easements)):
            strip.transform(view.transform())
            outline = strip.constGet().asQPainterPath()
            if self.chosen:
                painter.strokePath(outline, halo(2.2))
            painter.setPen(pen(EASEMENT, 0.9, EASEMENT_DASHES))
            painter.setBrush(tint(EASEMENT, 0.1))
            painter.drawPath(outline)
        paint_line(painter, view, alignment, spans)
        painter.restore()

    def _place_towers(self, labels: Labels, window: Window, profile: Profile) -> None:
        """Adds the towers with their numbers, and the turns."""
        rect, y = labels.bounds, labels.bounds.center().y()
        labels.reserve(QRectF(rect.left(), y - HEAD - 1, rect.width(), 2 * HEAD + 2))
        towers = towers_between(self.result.verdict, window.start, window.end)
        for tower in towers:
            x, near = window.x(tower.chainage), [y - 8 - labels.line, y + 8]
            colour = LIGHT.error if tower.broken else LIGHT.ink
            labels.place([str(tower.number)], x, near[::-1] if tower.angle < 0 else near, colour, bold=True)
        for point in (point for point in profile.angle_points if window.start <= point.chainage <= window.end):
            _place_turn(labels, QPointF(window.x(point.chainage), y), point)
        for tower in towers:
            x = window.x(tower.chainage)
            paint = partial(paint_tower_from_above, at=QPointF(x, y), tower=tower)
            labels.add_symbol(QRectF(x - HEAD, y - HEAD, 2 * HEAD, 2 * HEAD), paint)

    def _place_widths(self, labels: Labels, window: Window) -> None:
        y, unit = labels.bounds.center().y(), self.design.unit
        for span in spans_between(self.result.verdict, window.start, window.end):
            easement, middle = self.easements.get(span.from_number), (span.start + span.end) / 2
            if easement and window.start < middle < window.end:
                text, aside = f"{unit.show(easement.width, 1)} wide", easement.width / 2 * window.along + 2
                if labels.width(text) < span.length * window.along:
                    labels.place([text], window.x(middle), [y + aside, y + HEAD + 2], EASEMENT)


def _legs(alignment: Alignment, window: Window, rect: QRectF) -> Iterator[Leg]:
    """Yields the part of the map for each leg in the window. The first and last leg reach past the route's ends."""
    inner = alignment.chainages[1:-1]
    edges = [window.start, *inner[(inner > window.start) & (inner < window.end)].tolist(), window.end]
    for start, end in zip(edges, edges[1:]):
        middle, part = (
            (start + end) / 2,
            QRectF(window.x(start), rect.top(), (end - start) * window.along, rect.height()),
        )
        ahead = alignment.directions[np.searchsorted(inner, middle, "right")]
        yield Leg(middle, MapView(part, alignment.xy(middle)[0], ahead, window.along))


def _paint_profiles_land(painter: QPainter, window: Window, profile: Profile, y: float) -> None:
    """Marks the land at its chainages: the profile does not say how far to the side a thing lies."""
    for flags, half, colour in (
        (np.isfinite(profile.crossing), 15, tint(LIGHT.crossing, 0.4)),
        (np.isfinite(profile.top) & profile.is_surface, 10, LIGHT.surface),
        (np.isfinite(profile.top) & ~profile.is_surface, 10, LIGHT.obstacle),
        (profile.no_tower, 3.5, LIGHT.no_tower),
    ):
        for band in bands(window, profile.runs(flags), 1):
            painter.fillRect(QRectF(band.left(), y - half, band.width(), 2 * half), QColor(colour))


def _place_turn(labels: Labels, at: QPointF, point: AnglePoint) -> None:
    """Adds an arrow along which the next leg really leaves, and the angle."""
    radius, turn = 0.6 * ARM, math.radians(point.angle)
    tip = at + QPointF(math.cos(turn), math.sin(turn)) * ARM

    def paint(painter: QPainter) -> None:
        painter.setPen(pen(LIGHT.ink, 0.8))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawArc(QRectF(at.x() - radius, at.y() - radius, 2 * radius, 2 * radius), 0, round(-16 * point.angle))
        paint_arrow(painter, at, point.angle, ARM)

    labels.add_symbol(QRectF(at, tip).normalized(), paint)
    text, aside = angle_text(point.angle), max(abs(tip.y() - at.y()), 14)
    x = max(tip.x(), at.x() + radius) + 3 + labels.width(text, True) / 2
    rows = (math.copysign(aside + row * labels.line, point.angle) for row in range(4))
    labels.place([text], x, [at.y() + row - labels.line / 2 for row in rows], LIGHT.ink, bold=True)


def _place_bearing(labels: Labels, leg: Leg, alignment: Alignment) -> None:
    """Adds a leg's north arrow and its bearing from true north, as far as the leg has room for them."""
    rect, north = leg.view.rect, true_north(alignment, leg.middle)
    if north is None or rect.width() < 2 * NORTH + 8:
        return
    heading = leg.view.heading(north)
    text = f"Bearing {round(-heading, 1) % 360:05.1f}°"
    half = labels.width(text) / 2 + 2 if rect.width() > labels.width(text) + 2 * NORTH + 16 else 0.0
    if place_north(labels, QPointF(rect.center().x() + half, rect.top() + NORTH + 3), heading) and half:
        labels.place([text], rect.center().x() - NORTH - 2, [rect.top() + 4], LIGHT.faint)
