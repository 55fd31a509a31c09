"""A route's map and profile as inline SVG, the profile in strips short enough for every tower to be named."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

from qgis.PyQt.QtCore import QBuffer, QRectF, QSize
from qgis.PyQt.QtGui import QFontMetricsF, QPainter
from qgis.PyQt.QtSvg import QSvgGenerator

from ...engine.design import Design
from ...engine.progress import Progress
from ...route_result import RouteResult
from ..drawing.axes import paint_axes, plot_area
from ..drawing.labels import document_font
from ..drawing.legend import paint_legend
from ..drawing.profile import fitted_window, level_range, paint_profile
from ..drawing.theme import LIGHT
from ..maps.background import Background
from ..maps.overview import paint_overview
from .markup import Markup, join_html, tag

WIDTH, MIN_HEIGHT, MAX_HEIGHT, TEXT = 1120, 320, 620, 11
MAST = 26  # pixels that a tower should keep: in hills a strip grows taller for it
MAP_HEIGHT = 440
SPANS_PER_STRIP = 12
OVERLAP = 0.025  # of a strip's length, at each end


class Pictures:
    """Draws maps and profiles that share one style sheet, which is complete once all are drawn."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._metrics = QFontMetricsF(document_font(TEXT))
        self._classes: dict[str, str] = {}

    def style(self) -> str:
        rules = (f".{name}{{{declarations}}}" for declarations, name in self._classes.items())
        return "svg{font-family:Arial,Helvetica,sans-serif;white-space:pre}" + "\n".join(rules)

    def profile(self, result: RouteResult, max_strips: int) -> Markup:
        profile, spans, design = result.profile, result.verdict.spans, self._design
        if profile is None:
            return Markup()
        length = profile.end - profile.start
        usual = sum(span.length for span in spans) / len(spans) if spans else design.rules.max_span
        strips = min(math.ceil(length / usual / SPANS_PER_STRIP - 1e-9), max_strips)
        key: list[str] = []
        with self._drawing(key) as painter:
            rect = plot_area(QRectF(0, 0, WIDTH, MIN_HEIGHT), self._metrics)
            height = paint_legend(painter, rect, result, design, LIGHT) + rect.top()
        parts = [tag("svg", *key, viewBox=f"0 0 {WIDTH} {height:.0f}")]
        for k in range(strips):
            start, end = (profile.start + share * length / strips for share in (k - OVERLAP, k + 1 + OVERLAP))
            parts.append(self._strip(result, start, end))
        return join_html([tag("h3", "Profile"), tag("figure", *parts)])

    def map(self, result: RouteResult, background: Background, progress: Progress) -> Markup:
        if result.alignment is None:
            return Markup()
        drawing: list[str] = []
        with self._drawing(drawing) as painter:
            paint_overview(
                painter, QRectF(0, 0, WIDTH, MAP_HEIGHT), result, self._design.unit, background, (), progress
            )
        picture = tag(
            "svg", *drawing, kind="map", viewBox=f"0 0 {WIDTH} {MAP_HEIGHT}", role="img", **{"aria-label": "Map"}
        )
        key = [" The dashed line is the route as it was drawn."] if result.drawn else []
        for title, colour in {layer.title: layer.colour for layer in background.land}.items():
            key += [" ", tag("span", "■", style=f"color:{colour}"), f"\N{NO-BREAK SPACE}{title}"]
        caption = tag("figcaption", "The towers, by number.", *key, kind="note")
        return join_html([tag("h3", "Map"), tag("figure", picture, caption)])

    def _strip(self, result: RouteResult, start: float, end: float) -> Markup:
        design = self._design
        low, high = level_range(result, design, start, end) or (0.0, 0.0)
        tower = median(tower.height for tower in design.catalogue)
        height = round(min(max(MIN_HEIGHT / 2 + MAST * (high - low) / tower, MIN_HEIGHT), MAX_HEIGHT))
        rect = plot_area(QRectF(0, 0, WIDTH, height), self._metrics)
        window = fitted_window(rect, result, design, start, end, self._metrics)
        axes: list[str] = []
        inside: list[str] = []
        with self._drawing(axes) as painter:
            paint_axes(painter, window, design.unit, LIGHT)
        with self._drawing(inside) as painter:
            paint_profile(painter, window, result, design, LIGHT)
        # Qt writes no clipping into SVG, but an inner picture clips itself.
        box = {name: f"{value:g}" for name, value in zip(("x", "y", "width", "height"), rect.getRect())}
        plot = tag("svg", *inside, viewBox=" ".join(box.values()), **box)
        return tag("svg", *axes, plot, viewBox=f"0 0 {WIDTH} {height}", role="img", **{"aria-label": "Long profile"})

    @contextmanager
    def _drawing(self, into: list[str]) -> Iterator[QPainter]:
        memory, generator = QBuffer(), QSvgGenerator()
        generator.setOutputDevice(memory)
        generator.setSize(QSize(WIDTH, MAX_HEIGHT))
        painter = QPainter(generator)
        try:
            painter.setFont(document_font(TEXT))
            yield painter
        finally:
            painter.end()
        into.append(self._compact(bytes(memory.data()).decode("utf-8", "replace")))

    def _compact(self, svg: str) -> Markup:
        """Shortens Qt's SVG, nine tenths of which spells out the painter's state at each change.

        It escapes the text that is drawn, so whatever stands between angle brackets is its own.
        """
        svg = svg[svg.index("</defs>") + len("</defs>") : svg.rindex("</svg>")]
        svg = re.sub(r"<g [^>]*>\s*</g>", "", svg)
        svg = re.sub(r"<(\w+) ([^>]*?)(/?)>", self._element, svg)
        return Markup(re.sub(r">\s+<", "><", svg))

    def _element(self, match: re.Match[str]) -> str:
        name, kept, style = match[1], [], []
        for key, value in re.findall(r'([\w:-]+)="([^"]*)"', match[2]):
            if key in ("d", "points", "x", "y", "width", "height", "cx", "cy", "r", "rx", "ry"):
                kept.append(f' {key}="{_FINE.sub("", value).strip()}"')
            elif key == "transform" and value != "matrix(1,0,0,1,0,0)":
                kept.append(f' {key}="{value}"')
            elif key not in ("transform", "font-family", "xml:space", "vector-effect", "fill-rule"):
                style.append(f"{key}:{value}px" if key == "font-size" else f"{key}:{value}")
        if style:
            kept.append(f" class={self._classes.setdefault(';'.join(style), f's{len(self._classes)}')} ")
        return f"<{name}{''.join(kept)}{match[3]}>"


_FINE = re.compile(r"(?<=\.\d)\d+")  # digits beyond a tenth of a pixel
