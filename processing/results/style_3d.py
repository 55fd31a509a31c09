"""How a result looks in QGIS's 3D view: each tower as a mast, and the conductors where they hang."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsVectorLayer
from qgis.PyQt.QtGui import QColor, QMatrix4x4

from ..engine.design import Design
from .schema import SPANS, TOWERS, ResultLayer

try:
    from qgis import _3d as qgis_3d
except ImportError:  # QGIS was built without it
    qgis_3d = None

MAST_RADIUS = 1.2  # metres
UP = (0, 0, 1) if Qgis.QGIS_VERSION_INT >= 34200 else (0, 1, 0)  # in a 3D symbol's transform
STEEL = "#56616d"
LINE_WIDTH = 3.0  # pixels


def apply_3d_style(layer: QgsVectorLayer, role: ResultLayer, design: Design, colour: str, broken_colour: str) -> None:
    """Gives the towers and the spans their 3D symbols, at their own levels. Other layers have none."""
    if qgis_3d is None or role not in (TOWERS, SPANS):
        return
    root, is_broken = qgis_3d.QgsRuleBased3DRenderer.Rule(None), "coalesce(\"status\", 'ok') <> 'ok'"
    if role is SPANS:
        rules = [(_wire(colour), f"NOT {is_broken}"), (_wire(broken_colour), is_broken)]
    else:
        # A 3D point symbol has one size, so each height of the catalogue has its own, and takes any just below it.
        heights = sorted({design.unit.from_metres(tower.height) for tower in design.catalogue})
        bounds = [0.0, *(height + 0.01 for height in heights[:-1]), 1e9]
        radius = design.unit.from_metres(MAST_RADIUS)
        rules = [
            (_mast(height, radius), f'"height" > {low} AND "height" <= {high}')
            for height, low, high in zip(heights, bounds, bounds[1:])
        ]
    for symbol, expression in rules:
        root.appendChild(qgis_3d.QgsRuleBased3DRenderer.Rule(symbol, expression))
    renderer = qgis_3d.QgsRuleBased3DRenderer(root)
    renderer.setLayer(layer)
    layer.setRenderer3D(renderer)


def _wire(colour: str) -> Any:
    symbol = qgis_3d.QgsLine3DSymbol()
    symbol.setRenderAsSimpleLines(True)
    symbol.setWidth(LINE_WIDTH)
    material = qgis_3d.QgsSimpleLineMaterialSettings()
    material.setAmbient(QColor(colour))
    return _finish(symbol, material)


def _mast(height: float, radius: float) -> Any:
    symbol, lift = qgis_3d.QgsPoint3DSymbol(), QMatrix4x4()  # a cylinder, about its middle
    symbol.setShapeProperties({"length": height, "radius": radius})
    lift.translate(*(height / 2 * part for part in UP))
    symbol.setTransform(lift)
    material = qgis_3d.QgsPhongMaterialSettings()
    material.setDiffuse(QColor(STEEL))
    material.setAmbient(QColor(STEEL))
    return _finish(symbol, material)


def _finish(symbol: Any, material: Any) -> Any:
    if hasattr(symbol, "setMaterialSettings"):
        symbol.setMaterialSettings(material)
    else:
        symbol.setMaterial(material)
    clamping = getattr(Qgis, "AltitudeClamping", None)  # from QGIS 3.26
    symbol.setAltitudeClamping(qgis_3d.Qgs3DTypes.AltClampAbsolute if clamping is None else clamping.Absolute)
    return symbol
