"""Lines and text on named layers of a DXF file.

OGR writes the file. It sets no unit or view, and would let a name's braces and per cent signs act as formatting codes,
so a second pass fills these in.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ...engine.progress import Progress
from ...engine.units import METRE, Unit
from ...survey.crs.coordinates import line_through

BOTTOM_LEFT, BOTTOM_CENTRE, MIDDLE_RIGHT, TOP_CENTRE = 1, 2, 6, 8  # OGR's label anchors
_MAX_VALUE_LENGTH = 250  # of one group; more goes into groups before it
_LETTER_WIDTH = 0.8  # in text heights


class Canvas:
    """Takes lines and text for a DXF file. `colours` holds each layer's AutoCAD colour number."""

    def __init__(self, layer: Any, colours: dict[str, int], progress: Progress) -> None:
        self._layer, self.colours, self._progress = layer, colours, progress
        self.texts: list[str] = []
        self.low, self.high = np.full(2, np.inf), np.full(2, -np.inf)

    def line(self, layer: str, points: Any) -> None:
        xy = np.asarray(points, float)
        if len(xy) > 1:
            self._add(layer, ogr.CreateGeometryFromWkb(bytes(line_through(xy).asWkb())), xy)

    def text(self, layer: str, text: str, x: float, y: float, height: float, anchor: int) -> None:
        point = ogr.Geometry(ogr.wkbPoint)
        point.AddPoint_2D(float(x), float(y))
        width = _LETTER_WIDTH * height * len(text) if anchor == BOTTOM_LEFT else 0.0
        style = f'LABEL(f:"Arial",s:{height:.4f}g,t:"{len(self.texts)}",p:{anchor})'
        self._add(layer, point, np.array([(x, y), (x + width, y + height)]), style)
        self.texts.append(text)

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
    raw = path.with_name(f"raw-{path.name}")
    try:
        dataset = ogr.GetDriverByName("DXF").CreateDataSource(str(raw))
        if dataset is None:
            raise OSError("OGR could not start a DXF file")
        try:
            canvas = Canvas(dataset.CreateLayer("entities"), colours, progress)
            yield canvas
        finally:
            close = dataset.Close if hasattr(dataset, "Close") else dataset.Destroy  # Close came with GDAL 3.8
            close()
        with path.open("w", encoding="ascii", errors="replace", newline="\r\n") as file:
            file.writelines(
                f"{code:>3}\n{value}\n" for code, value in _finish(_read_groups(raw, progress), canvas, unit)
            )
    except RuntimeError as error:  # OGR's way once any plugin has asked it for exceptions
        raise OSError(str(error)) from error
    finally:
        raw.unlink(missing_ok=True)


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


def _finish(groups: Iterator[tuple[int, str]], canvas: Canvas, unit: Unit) -> Iterator[tuple[int, Any]]:
    (left, bottom), (right, top) = canvas.low, canvas.high
    units = {"$INSUNITS": 6 if unit == METRE else 2, "$MEASUREMENT": int(unit == METRE)}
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
