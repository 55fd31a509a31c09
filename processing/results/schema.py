"""The layers of a result, and their fields. A new field goes last in its layer, with `since` and a `default`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgis.core import Qgis, QgsFeature, QgsField, QgsFields, QgsWkbTypes
from qgis.PyQt.QtCore import QMetaType, QVariant

from ..engine.design import Design

FORMAT = 2  # of the layers and the record

if Qgis.QGIS_VERSION_INT >= 33800:  # the older form is deprecated from here on, and the newer one fails before
    TEXT, INTEGER, REAL = QMetaType.Type.QString, QMetaType.Type.Int, QMetaType.Type.Double
else:
    TEXT, INTEGER, REAL = QVariant.String, QVariant.Int, QVariant.Double


class Column(NamedTuple):
    name: str
    type: Any
    label: str
    unit: str = ""  # may hold {length} and {currency}
    decimals: int = 0  # shown; the field itself holds every digit
    width: int = 0  # of a text that is one of a few words
    since: int = 1  # the format that brought it
    default: Any = None  # what an older result reads as

    def alias(self, design: Design) -> str:
        unit = self.unit.format(length=design.unit.name, currency=design.currency)
        return f"{self.label} ({unit})" if unit else self.label

    @property
    def is_users_text(self) -> bool:
        """Returns whether its cells may hold a name that the user chose."""
        return self.name in ("route", "tower", "message")


@dataclass(frozen=True)
class ResultLayer:
    key: str  # the algorithms' parameter
    title: str
    geometry: Any
    columns: tuple[Column, ...]

    @property
    def table(self) -> str:
        """Returns its name in the file RESULT."""
        return self.title.lower()

    def fields(self, longest_text: int = 0) -> QgsFields:
        """Returns the fields, with texts of at most this length; zero is no limit."""
        fields = QgsFields()
        for column in self.columns:
            width = (column.width or longest_text) if column.type == TEXT else 0
            fields.append(QgsField(column.name, column.type, len=width))
        return fields

    def describes(self, fields: QgsFields) -> bool:
        """Returns whether a layer has the fields that every format has, in any order or case."""
        return not self.missing_from(fields, 1)

    def missing_from(self, fields: QgsFields, layer_format: int) -> list[str]:
        """Returns the names of the fields that a layer of this format should have, and has not."""
        names = {name.lower() for name in fields.names()}
        return [column.name for column in self.columns if column.since <= layer_format and column.name not in names]

    def read_columns(self, features: Sequence[QgsFeature]) -> dict[str, Sequence[Any]]:
        """Returns each column's cells by name, with its default where the layer is too old to have it."""
        cells = dict(zip(map(str.lower, features[0].fields().names()), zip(*(f.attributes() for f in features))))
        return {column.name: cells.get(column.name, [column.default] * len(features)) for column in self.columns}


def _length(name: str, label: str, decimals: int = 1, since: int = 1) -> Column:
    return Column(name, REAL, label, "{length}", decimals, since=since)


def _word(name: str, label: str) -> Column:
    return Column(name, TEXT, label, width=16)


def _cost(name: str, label: str, since: int = 1, default: float | None = None) -> Column:
    return Column(name, REAL, label, "{currency}", since=since, default=default)


_ROUTE = Column("route", TEXT, "Route")
_SECTION = Column("section", INTEGER, "Section")
_FROM, _TO = Column("from_no", INTEGER, "From tower"), Column("to_no", INTEGER, "To tower")
_CHAINAGE = _length("chainage", "Chainage")
_GROUND = _length("ground", "Ground level", 2)
_STATUS = Column("status", TEXT, "Status")
_STAMP = _word("stamp", "Run stamp")

TOWERS = ResultLayer(
    "OUTPUT",
    "Towers",
    QgsWkbTypes.Type.PointZ,
    (
        _ROUTE,
        _SECTION,
        Column("number", INTEGER, "Number"),
        _CHAINAGE,
        _word("kind", "Kind"),
        Column("tower", TEXT, "Tower type"),
        _length("height", "Height to lowest conductor", 2),
        _GROUND,
        Column("angle", REAL, "Angle to the right", "°", 2),
        _cost("cost", "Cost"),
        _word("fixed", "Fixed"),
        _length("span_ahead", "Span ahead"),
        _length("wind_span", "Wind span"),
        _length("wt_span", "Weight span"),
        Column("wt_ratio", REAL, "Weight ratio", "", 3),
        _STATUS,
        Column("pinned", INTEGER, "Pinned"),
        _STAMP,
        Column("swing", REAL, "Insulator swing", "°", 1, since=2),
        Column("warnings", TEXT, "Warnings", since=2),
        Column("place_pin", INTEGER, "Place pinned", since=2, default=0),
    ),
)
SPANS = ResultLayer(
    "SPANS",
    "Spans",
    QgsWkbTypes.Type.LineStringZ,
    (
        _ROUTE,
        _SECTION,
        _FROM,
        _TO,
        _length("length", "Length"),
        _length("sag", "Hot sag", 2),
        _length("c_hot", "Hot catenary constant", 0),
        _length("c_cold", "Cold catenary constant", 0),
        _length("margin", "Least margin", 2),
        _length("margin_at", "Least margin at"),
        _word("governs", "Governed by"),
        _STATUS,
        _STAMP,
        _length("side_marg", "Least margin under blow-out", 2, since=2),
        _length("side_at", "Least margin under blow-out at", since=2),
    ),
)
PROFILE = ResultLayer(
    "PROFILE",
    "Profile",
    QgsWkbTypes.Type.PointZ,
    (
        _ROUTE,
        _CHAINAGE,
        _GROUND,
        _length("floor", "Lowest allowed level", 2),
        _word("source", "Set by"),
        _length("top", "Top of obstacle", 2),
        _length("crossing", "Crossing clearance", 2),
        Column("no_tower", INTEGER, "No tower"),
        _length("high_gnd", "Highest ground under the conductors", 2),
        Column("surface", INTEGER, "Top is the surface model's"),
        _cost("extra_cost", "Extra cost of a tower"),
        _STAMP,
        _length("left_gnd", "Ground under the left conductor", 2, since=2),
        _length("right_gnd", "Ground under the right conductor", 2, since=2),
        Column("no_line", INTEGER, "No line", since=2, default=0),
        _cost("cost_km", "Extra cost per km", since=2, default=0.0),
        Column("side_floor", TEXT, "Floors under blow-out", since=2),
    ),
)
PROBLEMS = ResultLayer(
    "PROBLEMS",
    "Problems",
    QgsWkbTypes.Type.LineString,
    (
        _ROUTE,
        _length("from_ch", "From chainage"),
        _length("to_ch", "To chainage"),
        _word("severity", "Severity"),
        Column("rule", TEXT, "Rule"),
        Column("message", TEXT, "Message"),
        Column("remedy", TEXT, "Remedy"),
        _STAMP,
    ),
)
SUMMARY = ResultLayer(
    "SUMMARY",
    "Summary",
    QgsWkbTypes.Type.LineString,
    (
        _ROUTE,
        _STATUS,
        _length("length", "Length"),
        Column("towers", INTEGER, "Towers"),
        _cost("cost", "Cost"),
        _cost("cost_km", "Cost per km"),
        _length("min_margin", "Least margin", 2),
        Column("rank", INTEGER, "Rank"),
        _STAMP,
        _cost("line_cost", "Cost of length", since=2),
        _cost("total", "Total cost", since=2),
        Column("total_rank", INTEGER, "Rank by total", since=2),
        _cost("saving", "Saving on the route as drawn", since=2),
    ),
)
EASEMENT = ResultLayer(
    "EASEMENT",
    "Easement",
    QgsWkbTypes.Type.Polygon,
    (
        _ROUTE,
        _SECTION,
        _FROM,
        _TO,
        _length("width", "Greatest width"),
        Column("area", REAL, "Area", "{length}²"),
        _STAMP,
    ),
)
LAYERS = (TOWERS, PROBLEMS, SPANS, PROFILE, SUMMARY)  # as they are stacked on the map, topmost first
ALL_LAYERS = (*LAYERS, EASEMENT)  # with those that a result is complete without
