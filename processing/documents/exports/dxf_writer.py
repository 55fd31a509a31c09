"""Lines and text on named layers of a DXF file.

OGR writes the file. It sets no unit or view, and would let a name's braces and per cent signs act as formatting codes,
so a second pass fills these in.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr
from qgis.core import QgsRectangle, QgsSpatialIndex

from ...engine.progress import Progress
from ...engine.units import FOOT, METRE, US_FOOT, Unit
from ...survey.crs.coordinates import line_through

BOTTOM_LEFT, BOTTOM_CENTRE, MIDDLE_CENTRE, MIDDLE_RIGHT, TOP_CENTRE = 1, 2, 5, 6, 8  # OGR's label anchors
_MAX_VALUE_LENGTH = 250  # of one group; more goes into groups before it
_UNIT_CODES = {METRE: 6, FOOT: 2, US_FOOT: 2}  # this version of DXF knows only one foot; 0 is no unit
_LETTER_WIDTH = 0.9  # in text heights


def text_size(text: str, height: float) -> np.ndarray:
    """Returns about how wide and high a line of text is, with what hangs below it."""
    return np.array([_LETTER_WIDTH * len(text), 1.35]) * height


class Canvas:
    """Takes lines and text for a DXF file. `colours` holds each layer's AutoCAD colour number."""

    def __init__(self, layer: Any, unit: Unit, colours: dict[str, int], progress: Progress) -> None:
        self._layer, self.unit, self.colours, self._progress = layer, unit, colours, progress
        self.texts: list[str] = []
        self._taken = QgsSpatialIndex()
        self.low, self.high = np.full(2, np.inf), np.full(2, -np.inf)

    def line(self, layer: str, points: Any) -> None:
        xy = np.asarray(points, float)
        if len(xy) > 1:
            self._add(layer, ogr.CreateGeometryFromWkb(bytes(line_through(xy).asWkb())), xy)

    def point(self, layer: str, place: np.ndarray) -> None:
        self._add(layer, _point(place), np.array([place]))

    def text(self, layer: str, text: str, places: Iterable[Any], height: float, anchor: int) -> np.ndarray:
        """Writes at the first of the places where the text hides no other, or else at the last. Returns that place."""
        size = text_size(text, height)
        for place in places:
            low = place - size * divmod(anchor - 1, 3)[::-1] / 2
            if not self._taken.intersects(QgsRectangle(*low.tolist(), *(low + size).tolist())):
                break
        self.reserve(low, low + size)
        style = f'LABEL(f:"Arial",s:{height:.4f}g,t:"{len(self.texts)}",p:{anchor})'
        self._add(layer, _point(place), np.array([low, low + size]), style)
        self.texts.append(text)
        return np.asarray(place)

    def reserve(self, low: np.ndarray, high: np.ndarray) -> None:
        """Keeps later text out of the box between two corners."""
        self._taken.addFeature(len(self.texts), QgsRectangle(*low.tolist(), *high.tolist()))

    def _add(self, layer: str, geometry: Any, bounds: np.ndarray, style: str = "") -> None:
        self._progress.report()
        feature = ogr.Feature(self._layer.GetLayerDefn())
        feature.SetField("Layer", layer)
        feature.SetGeometry(geometry)
        if style:
            feature.SetStyleString(style)
        if self._layer.CreateFeature(feature):
            raise OSError("OGR could not add to the drawing")
        self.low, self.high = np.minimum(self.low, bounds.min(0)), np.maximum(self.high, bounds.max(0))


@contextmanager
def dxf_canvas(path: Path, unit: Unit, colours: dict[str, int], progress: Progress) -> Iterator[Canvas]:
    """Yields a canvas, and then writes what was drawn on it. The file declares the canvas's `unit` as it is by then."""
    raw = path.with_name(f"raw-{path.name}")
    try:
        dataset = ogr.GetDriverByName("DXF").CreateDataSource(str(raw))
        if dataset is None:
            raise OSError("OGR could not start a DXF file")
        try:
            canvas = Canvas(dataset.CreateLayer("entities"), unit, colours, progress)
            yield canvas
        finally:
            close = dataset.Close if hasattr(dataset, "Close") else dataset.Destroy  # Close came with GDAL 3.8
            close()
        with path.open("w", encoding="ascii", errors="replace", newline="\r\n") as file:
            file.writelines(f"{code:>3}\n{value}\n" for code, value in _finish(_read_groups(raw, progress), canvas))
    except RuntimeError as error:  # OGR's way once any plugin has asked it for exceptions
        raise OSError(str(error)) from error
    finally:
        raw.unlink(missing_ok=True)


def _point(place: Any) -> Any:
    point = ogr.Geometry(ogr.wkbPoint)
    point.AddPoint_2D(*map(float, place))
    return point


def _read_groups(path: Path, progress: Progress) -> Iterator[tuple[int, str]]:
    last = ""
    with path.open(encoding="latin-1") as file:
        for code, value in zip(file, file):
            last = value.rstrip("\n")
            if last == "AcDbEntity":
                progress.report()
            yield int(code), last
    if last != "EOF":
        raise OSError("the drawing was cut short, as on a full disk")


def _finish(groups: Iterator[tuple[int, str]], canvas: Canvas) -> Iterator[tuple[int, Any]]:
    (left, bottom), (right, top) = canvas.low, canvas.high
    units = {"$INSUNITS": _UNIT_CODES.get(canvas.unit, 0), "$MEASUREMENT": int(canvas.unit == METRE)}
    changes = {
        "$EXTMIN": {10: left, 20: bottom},
        "$EXTMAX": {10: right, 20: top},
        "VPORT": {12: (left + right) / 2, 22: (bottom + top) / 2, 40: 1.1 * max(top - bottom, (right - left) / 1.5)},
    }
    record, layer = "", ""
    for code, value in groups:
        record = value if code in (0, 9) else record
        if record == "MTEXT" and code == 1:
            yield from _text_groups(canvas.texts[int(value)])
        elif record == "LAYER" and code == 62:
            yield code, canvas.colours.get(layer, value)
        elif record not in units:
            yield code, changes.get(record, {}).get(code, value)
        if code == 2:
            layer = value
        if (record, code) == ("$ACADVER", 1):
            for name, number in units.items():
                yield from ((9, name), (70, number))


def _text_groups(text: str) -> Iterator[tuple[int, str]]:
    pieces = [""]
    for letter in re.sub(r"[\x00-\x1f]", " ", text):
        escaped = _escape(letter, pieces[-1].endswith("%"))
        if len(pieces[-1] + escaped) > _MAX_VALUE_LENGTH:
            pieces.append("")
        pieces[-1] += escaped
    yield from ((3, piece) for piece in pieces[:-1])
    yield 1, pieces[-1]


def _escape(letter: str, after_per_cent: bool) -> str:
    if letter in "\\{}":
        return f"\\{letter}"
    if after_per_cent and letter in "%<":  # %%d is a degree sign, and %< opens a field
        return f"{{{letter}}}"
    if letter == "^":
        return "^ "
    if letter.isascii():
        return letter
    return f"\\U+{ord(letter):04X}" if ord(letter) <= 0xFFFF else "?"
