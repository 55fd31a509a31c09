"""How a result looks on the map. Whatever is broken differs in shape as well as in colour."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from qgis.core import (
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor, QFont, QFontInfo, QFontMetrics

from ..engine.design import KINDS, Design
from ..engine.money import money_decimals
from ..survey.crs.coordinates import line_through
from .record import Record
from .schema import EASEMENT, PROBLEMS, PROFILE, REAL, SPANS, SUMMARY, TOWERS, ResultLayer
from .style_3d import apply_3d_style

INK, RED, AMBER, GREY = "#1c2733", "#d7191c", "#f0a202", "#7b8794"
SOUND, BROKEN = "coalesce(\"status\", 'ok') = 'ok'", "\"status\" <> 'ok'"
WARNED = f"{SOUND} AND coalesce(\"warnings\", '') <> ''"
SUSPENDED = "\"kind\" = 'suspension'"
SPAN_NAME = 'concat("route", \': \', "from_no", \' to \', "to_no")'
EDITABLE = ("route", "kind", "tower", "height", "pinned", "place_pin")
LETTERS = {
    "route": 18,
    "kind": 14,
    "status": 16,
    "warnings": 16,
    "rule": 20,
    "message": 120,
    "remedy": 24,
}  # columns' least widths
NEAR, FAR = 50_000, 120_000  # the scales beyond which labels would hide the line: of suspension towers, and of all


def apply_style(layer: QgsVectorLayer, role: ResultLayer, record: Record, colour: str) -> None:
    """Gives a layer its fields' names, its symbols and its look in 3D. `colour` is the result's own."""
    _name_fields(layer, role, record.design)
    if layer.isSpatial():
        looks = {
            TOWERS: lambda: _style_towers(layer, colour),
            SPANS: lambda: _style_spans(layer, colour),
            PROFILE: lambda: _style_profile(layer),
            PROBLEMS: lambda: _style_problems(layer),
            SUMMARY: lambda: _style_summary(layer, colour, record),
            EASEMENT: lambda: _style_easement(layer, colour),
        }
        looks[role]()
        apply_3d_style(layer, role, record.design, colour, RED)
    layer.triggerRepaint()


def _name_fields(layer: QgsVectorLayer, role: ResultLayer, design: Design) -> None:
    form, table = layer.editFormConfig(), layer.attributeTableConfig()
    table.update(layer.fields())
    letter = QFontMetrics(QFont()).averageCharWidth()
    for column in role.columns:
        index = layer.fields().lookupField(column.name)
        if index < 0:
            continue
        alias = column.alias(design)
        layer.setFieldAlias(index, alias)
        # A form would write back the rounded figures that it shows, and the checker's figures are not for typing.
        form.setReadOnly(index, role is not TOWERS or column.name not in EDITABLE)
        position = [entry.name for entry in table.columns()].index(layer.fields()[index].name())
        table.setColumnWidth(position, letter * max(len(alias) + 5, LETTERS.get(column.name, 0)))
        table.setColumnHidden(position, column.name in ("stamp", "side_floor"))
        if column.type == REAL:
            decimals = money_decimals(design) if column.unit == "{currency}" else column.decimals
            shown = {"Precision": decimals, "AllowNull": True, "Min": -1e15, "Max": 1e15, "Style": "SpinBox"}
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Range", shown))
    layer.setEditFormConfig(form)
    layer.setAttributeTableConfig(table)


def _style_towers(layer: QgsVectorLayer, colour: str) -> None:
    markers = (
        _marker("circle", 2.4, "white", colour, 0.45),
        _marker("square", 3.2, colour, "white"),
        _marker("diamond", 4.6, INK, "white"),
    )
    for marker in markers:
        size = f"{marker.size()} * if(@map_scale > {FAR}, 0.55, 1)"
        marker.symbolLayer(0).setDataDefinedProperty(
            QgsSymbolLayer.Property.PropertySize, QgsProperty.fromExpression(size)
        )
    rules = [(kind.capitalize(), f"\"kind\" = '{kind}'", marker) for kind, marker in zip(KINDS, markers)]
    rules.append(("No kind given", f"coalesce(\"kind\", '') NOT IN {KINDS}", _marker("triangle", 2.9, GREY)))
    broken, halo = _marker("circle", 5.8, "transparent", RED, 0.8), _marker("circle", 5.8, "transparent", "white", 1.4)
    broken.insertSymbolLayer(0, halo.takeSymbolLayer(0))
    if layer.fields().lookupField("warnings") >= 0:  # the towers of format 1 have no such field
        rules.append(("Has a warning", WARNED, _marker("equilateral_triangle", 7.4, "transparent", AMBER, 0.7)))
    _render(layer, [*rules, ("Breaks a rule", BROKEN, broken)])
    text = f"concat(\"number\", '  ', \"tower\", if({BROKEN}, '\\n' || \"status\", ''))"
    settings = _labels(text, f"if({BROKEN}, '{RED}', '{QColor(colour).darker(130).name()}')")
    settings.placement, settings.dist = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint, 3.0
    for key, expression in (
        (QgsPalLayerSettings.Property.Priority, f"if({BROKEN}, 10, if({SUSPENDED}, 5, 7))"),
        (QgsPalLayerSettings.Property.Show, f"{BROKEN} OR @map_scale < if({SUSPENDED}, {NEAR}, {FAR})"),
    ):
        settings.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(expression))
    _label(layer, settings)
    layer.setDisplayExpression('concat("route", \': \', "number", \' \', "tower")')


def _style_spans(layer: QgsVectorLayer, colour: str) -> None:
    _render(
        layer,
        [
            ("Sound", SOUND, _add_casing(_line(colour, 0.6))),
            ("Breaks a rule", BROKEN, _add_casing(_line(RED, 1.1, "dash"))),
        ],
    )
    layer.setDisplayExpression(SPAN_NAME)


def _style_profile(layer: QgsVectorLayer) -> None:
    rules = [
        ("Obstacle or surface", "\"source\" IN ('obstacle', 'surface')", _marker("square", 1.6, "#8a6a5c", width=0)),
        ("Crossing", "\"source\" = 'crossing'", _marker("diamond", 2.0, "#5b9fcf", width=0)),
        ("Unknown ground", '"ground" IS NULL', _marker("cross2", 1.8, RED, RED)),
        ("Ground", "\"source\" = 'ground'", _marker("circle", 0.9, GREY, GREY, 0)),
    ]
    _render(layer, rules)


def _style_problems(layer: QgsVectorLayer) -> None:
    def flag_line(colour: str, width: float, shape: str) -> QgsLineSymbol:
        """Returns a band with a flag, which keeps a short problem in sight at any scale."""
        band, flag = _line(colour, width), _marker(shape, 4.2, colour, "white")
        band.symbolLayer(0).setColor(QColor(*QColor(colour).getRgb()[:3], 110))
        flags = QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", "rotate": "0", "offset": "-5"})
        flags.setSubSymbol(flag)
        band.appendSymbolLayer(flags)
        return band

    error, warning = flag_line(RED, 3.0, "cross_fill"), flag_line(AMBER, 1.6, "equilateral_triangle")
    error.symbolLayer(1).subSymbol().setAngle(45)
    _render(layer, [("Error", "\"severity\" = 'error'", error), ("Warning", "\"severity\" = 'warning'", warning)])
    layer.setDisplayExpression('"message"')


def _style_summary(layer: QgsVectorLayer, colour: str, record: Record) -> None:
    rules = [("Sound", SOUND, _line(GREY, 0.3)), ("Not sound", BROKEN, _line(RED, 0.5, "dot"))]
    if drawn := {route.summary.name: route.drawn.line for route in record.routes if route.drawn}:
        rules.insert(0, ("Route as drawn", "", _draw_other_lines(drawn)))
    _render(layer, rules)
    rank = "rank" if layer.fields().lookupField("total_rank") < 0 else "total_rank"
    ranked = f"' (rank ' || \"{rank}\" || ')'" if len(record.routes) > 1 else "''"
    text = f'concat("route", if({BROKEN}, \': \' || "status", {ranked}))'
    settings = _labels(text, f"if({BROKEN}, '{RED}', '{colour}')")
    settings.placement, settings.dist = QgsPalLayerSettings.Placement.Line, 2.0
    settings.scaleVisibility, settings.maximumScale = True, FAR
    _label(layer, settings)
    layer.setDisplayExpression('"route"')


def _draw_other_lines(lines: Mapping[str, Sequence[Sequence[float]]]) -> QgsLineSymbol:
    """Returns a symbol that draws, in place of a route's own line, the one given for its name."""
    texts = (text for name, line in lines.items() for text in (name, line_through(np.array(line)).asWkt(8)))
    table = ", ".join(map(QgsExpression.quotedString, texts))
    shape = f'geom_from_wkt(map_get(map({table}), "route"))'
    generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": shape, "SymbolType": "Line"})
    generator.setSubSymbol(_add_casing(_line(INK, 0.4, "dash")))
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, generator)  # the constructor would not take it over from Python
    return symbol


def _style_easement(layer: QgsVectorLayer, colour: str) -> None:
    band = QgsFillSymbol.createSimple({"outline_color": colour, "outline_width": "0.2"})
    band.setColor(QColor(*QColor(colour).getRgb()[:3], 45))
    _render(layer, [("Easement", "", band)])
    layer.setDisplayExpression(SPAN_NAME)


def _marker(shape: str, size: float, fill: str, outline: str = INK, width: float = 0.35) -> QgsMarkerSymbol:
    properties = {"name": shape, "size": size, "color": fill, "outline_color": outline, "outline_width": width}
    return QgsMarkerSymbol.createSimple({key: str(value) for key, value in properties.items()})


def _line(colour: str, width: float, pattern: str = "solid") -> QgsLineSymbol:
    return QgsLineSymbol.createSimple({"color": colour, "width": str(width), "line_style": pattern, "capstyle": "flat"})


def _add_casing(line: QgsLineSymbol) -> QgsLineSymbol:
    """Puts the line on a white band, which keeps it in sight over a dark DEM or a photograph."""
    band = _line("white", line.width() + 0.5)
    line.insertSymbolLayer(0, band.takeSymbolLayer(0))
    return line


def _render(layer: QgsVectorLayer, rules: Sequence[tuple[str, str, QgsSymbol]]) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for label, expression, symbol in rules:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, expression, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _labels(text: str, colour: str) -> QgsPalLayerSettings:
    look = QgsTextFormat()
    # Without a display, Qt's default family may not be installed, and QGIS warns of that whenever the style is loaded.
    look.setFont(QFont(QFontInfo(look.font()).family()))
    look.setSize(9)
    look.buffer().setEnabled(True)
    look.buffer().setSize(1.0)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = text, True
    settings.setFormat(look)
    settings.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.Color, QgsProperty.fromExpression(colour))
    return settings


def _label(layer: QgsVectorLayer, settings: QgsPalLayerSettings) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
